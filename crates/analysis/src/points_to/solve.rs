//! Joins the functions' graphs along the call graph, from callees to callers, and grows the call graph until it is whole.

use std::collections::BTreeSet;

use cordon_base::IndexSet;
use rustc_hash::FxHashMap;

use super::components::components;
use super::constraints::{CallSite, Constraints, Function, Target, Value};
use super::context::Context;
use super::graph::{Cell, Flags, Graph, NodeId, Source};
use super::library::LibraryCall;
use crate::program::{EntityId, Program};

/// A function whose callers would each copy more fields and sources than this is given one context for them all.
/// Without a limit, the copies can double with each level of calls.
const COPY_LIMIT: usize = 256;

/// If the call graph is still growing after this many rounds, every indirect call is made open, which ends its growth.
const ROUND_LIMIT: usize = 32;

/// What is known so far of one call.
#[derive(Clone, Default)]
pub struct Callees {
    /// Those that get the call's arguments by unification.
    pub bound: BTreeSet<EntityId>,
    /// The pointer is open in these ways, and so the arguments are too. That covers every callee in an open node, whose
    /// parameters are open as well.
    pub openness: Flags,
}

pub struct Solution {
    pub graph: Graph,
    pub context: Context,
    /// For each of [`Constraints::calls`].
    pub callees: Vec<Callees>,
}

pub fn solve(program: &Program<'_>, local: &Graph, constraints: &Constraints) -> Solution {
    let named = |call: &CallSite| match call.target {
        Target::Named(callee) if constraints.functions.contains_key(&callee) => BTreeSet::from([callee]),
        Target::Named(_) | Target::Through(_) => BTreeSet::new(),
    };
    let mut callees: Vec<Callees> =
        constraints.calls.iter().map(|call| Callees { bound: named(call), openness: Flags::NONE }).collect();
    let mut rounds = 0;
    loop {
        let (summaries, copies) = (FxHashMap::default(), Vec::new());
        let mut round = Round { program, constraints, graph: local.clone(), summaries, copies };
        if rounds >= ROUND_LIMIT {
            round.open_indirect_calls(&mut callees);
        }
        rounds += 1;
        round.run(&callees);
        let context = Context::new(&round.graph, constraints, &round.copies);
        let mut solution = Solution { graph: round.graph, context, callees };
        if !solution.find_more_callees(program, constraints) {
            return solution;
        }
        callees = solution.callees;
    }
}

impl Solution {
    fn find_more_callees(&mut self, program: &Program<'_>, constraints: &Constraints) -> bool {
        let mut has_grown = false;
        let mut closed_functions = FxHashMap::default();
        for (call, known) in constraints.calls.iter().zip(&mut self.callees) {
            let Target::Through(pointer) = call.target else { continue };
            let node = self.graph.root(pointer.node);
            let before = (known.bound.len(), known.openness);
            let candidates = closed_functions
                .entry(node)
                .or_insert_with(|| self.context.functions(program, &self.graph, node, |flags| !flags.is_open()));
            known.bound.extend(candidates.iter().filter(|&&callee| accepts(program, callee, call)));
            known.openness |= self.context.flags(node).only(Flags::OPEN);
            has_grown |= before != (known.bound.len(), known.openness);
        }
        has_grown
    }
}

/// Spare arguments are harmless, but a call with too few is an error.
pub fn accepts(program: &Program<'_>, callee: EntityId, call: &CallSite) -> bool {
    let entity = program.entity(callee);
    let signature = entity.unit.module.types.signature(entity.global.ty);
    signature.is_some_and(|signature| signature.parameters.len() <= call.arguments.len())
}

/// One pass over the program, with a fixed call graph.
struct Round<'a> {
    program: &'a Program<'a>,
    constraints: &'a Constraints,
    graph: Graph,
    /// For each finished function, the nodes that a caller copies.
    summaries: FxHashMap<EntityId, IndexSet<NodeId>>,
    /// Each node that was copied, with its copy.
    copies: Vec<(NodeId, NodeId)>,
}

impl Round<'_> {
    fn open_indirect_calls(&mut self, callees: &mut [Callees]) {
        for (call, known) in self.constraints.calls.iter().zip(callees) {
            if let Target::Through(pointer) = call.target {
                self.graph.mark(pointer, Flags::OPEN);
                known.openness = Flags::OPEN;
            }
        }
    }

    fn run(&mut self, callees: &[Callees]) {
        let functions = &self.constraints.functions;
        let called_by = |function: &Function| {
            let all = callees[function.calls.clone()].iter().flat_map(|callees| &callees.bound);
            all.filter_map(|callee| functions.get_index_of(callee)).collect()
        };
        for component in components(&functions.values().map(called_by).collect::<Vec<_>>()) {
            let members: Vec<_> = component.iter().filter_map(|&index| functions.get_index(index)).collect();
            for index in members.iter().flat_map(|(_, function)| function.calls.clone()) {
                let call = &self.constraints.calls[index];
                call.escape(&mut self.graph, callees[index].openness);
                callees[index].bound.iter().for_each(|&callee| self.bind(call, callee));
            }
            self.summarise(&members);
        }
    }

    fn summarise(&mut self, members: &[(&EntityId, &Function)]) {
        for (_, function) in members {
            let interface = function.interface();
            if self.graph.private_part(&interface, COPY_LIMIT).is_none() {
                self.graph.share(interface);
            }
        }
        // Only now is it settled which nodes are shared, since the members have nodes in common.
        for (id, function) in members {
            let summary = self.graph.private_part(&function.interface(), COPY_LIMIT).expect("sharing only shrinks it");
            self.summaries.insert(**id, summary);
        }
    }

    fn bind(&mut self, call: &CallSite, callee: EntityId) {
        let Some(function) = self.constraints.functions.get(&callee) else { return self.bind_outside(call, callee) };
        // A callee with no summary is in the caller's own cycle, and its nodes are used as they are.
        let nothing = IndexSet::default();
        let originals = self.summaries.get(&callee).unwrap_or(&nothing);
        let copies = self.graph.copy(originals);
        self.copies.extend(originals.iter().copied().zip(copies.iter().copied()));

        let copied = |cell: Cell| self.graph.in_copy(cell, originals, &copies);
        let parameters: Vec<Value> = function.parameters.iter().map(|parameter| parameter.map(copied)).collect();
        let (result, rest) = (function.result.map(copied), function.rest.map(copied));
        self.graph.pass(call.result, result);
        for (position, argument) in call.arguments.iter().enumerate() {
            match (parameters.get(position), rest, argument.value) {
                (Some(&parameter), _, value) => self.graph.pass(parameter, value),
                (None, Some(rest), Value::Pointer(cell)) => self.graph.store(rest, cell),
                (None, Some(_), Value::Record(cell)) => self.graph.mark(cell, Flags::UNTRACKED),
                (None, ..) => {}
            }
        }
    }

    /// A call through a pointer to a function that the program does not define.
    fn bind_outside(&mut self, call: &CallSite, callee: EntityId) {
        match self.program.entity(callee).model() {
            Some(function) if function.parameters.len() <= call.arguments.len() => {
                let block = Source::Heap(call.caller, call.statement);
                LibraryCall { function, arguments: &call.arguments, result: call.result, block }.apply(&mut self.graph);
            }
            _ => call.escape(&mut self.graph, Flags::FOREIGN),
        }
    }
}
