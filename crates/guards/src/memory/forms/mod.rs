//! Chooses the *form* in which each pointer register holds its handle, which decides what its checks must test.
//!
//! Any choice is safe, since a handle is converted wherever it passes to another form. Only `Inside` states a fact. The
//! choice aims to spare the test of an object's start, without making a detour of a pointer that is meant to be stray.

mod graph;
mod survey;

use cordon_ir::*;
use cordon_libc::Library;
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;

use super::entry::DirectEntries;
use super::steps::Steps;
use graph::Graph;
use survey::Survey;

/// A pointer that takes a larger step round a loop could wrap in a reasonable time.
pub const LARGEST_REPEATED_STEP: u64 = 1 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// The pointer may lie anywhere, and the handle is never a detour.
    Exact,
    /// The pointer is not below its object, or the handle is a detour.
    Above,
    /// The pointer is not stray, or the handle is a detour.
    Inside,
}

/// A pointer register of a function, or with `None` its result.
pub type Holder = (GlobalId, Option<LocalId>);

#[derive(Default)]
pub struct Forms {
    /// A function's nodes are its result and then its locals.
    nodes: SecondaryMap<GlobalId, std::ops::Range<usize>>,
    parameters: SecondaryMap<GlobalId, Vec<LocalId>>,
    exact: FixedBitSet,
    inside: FixedBitSet,
    circulating: FixedBitSet,
    resolved: FixedBitSet,
}

impl Forms {
    pub fn choose(module: &Module, library: &Library, functions: &[GlobalId], direct: &DirectEntries) -> Forms {
        let bodies = || functions.iter().filter_map(|&id| Some((id, module.globals[id].body()?)));
        let (mut forms, mut count) = (Forms::default(), 0);
        for (id, body) in bodies() {
            forms.nodes[id] = count..count + 1 + body.locals.len();
            forms.parameters[id] = body.parameters.clone();
            count = forms.nodes[id].end;
        }
        let mut graph = Graph::new(count);
        for (function, body) in bodies() {
            let (forms, graph, steps) = (&forms, &mut graph, Steps::new(module, body));
            Survey { module, library, direct, forms, graph, function, body, steps, is_likely: true }.run();
        }
        graph.solve(&mut forms);
        forms
    }

    fn node(&self, (function, local): Holder) -> Option<usize> {
        let nodes = &self.nodes[function];
        Some(nodes.start + local.map_or(0, |local| local.index() + 1)).filter(|node| nodes.contains(node))
    }

    pub fn parameter(&self, function: GlobalId, position: usize) -> Holder {
        (function, Some(self.parameters[function][position]))
    }

    pub fn of(&self, holder: Holder) -> Form {
        match self.node(holder) {
            Some(node) if self.inside.contains(node) => Form::Inside,
            Some(node) if !self.exact.contains(node) => Form::Above,
            _ => Form::Exact,
        }
    }

    /// Whether a pointer may come back to this holder, round a loop or by recursion.
    pub fn circulates(&self, holder: Holder) -> bool {
        self.node(holder).is_some_and(|node| self.circulating.contains(node))
    }

    /// Whether callers must give this parameter a handle that is not zero. They can share their look-ups.
    pub fn is_resolved(&self, parameter: Holder) -> bool {
        self.node(parameter).is_some_and(|node| self.resolved.contains(node))
    }
}
