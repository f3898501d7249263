//! One pass over the program with a fixed call graph, which gives each call its own copy of the callee's nodes.

use cordon_base::IndexSet;
use cordon_ir::GlobalId;
use cordon_libc::Role;
use rustc_hash::FxHashMap;

use super::constraints::{Constraints, Function, Port, Target, Value};
use super::graph::Graph;
use super::library::LibraryCall;
use super::node::Flags;
use super::solve::{Callees, accepts};
use super::symbols::Symbols;
use crate::components;
use crate::pool_types::{Cell, NodeId, Source};

/// A port from which callers would each copy more parts and sources than this is given one context for them all.
/// Without a limit, the copies can double with each level of calls.
pub const COPY_LIMIT: usize = 256;

/// The callees of a call that has more than this many are each given one context, so that none has to be copied.
const TARGET_LIMIT: usize = 16;

/// One of [`Constraints::calls`], and one of its callees.
pub type Edge = (usize, GlobalId);

pub struct Round<'a> {
    pub symbols: &'a Symbols<'a>,
    pub constraints: &'a Constraints,
    pub graph: Graph,
    /// For each finished function, the nodes that a caller copies.
    pub summaries: FxHashMap<GlobalId, IndexSet<NodeId>>,
    /// Each node that was copied, with its copy. A node's own copies come after the entry that made it.
    pub copies: Vec<(Edge, NodeId, NodeId)>,
    /// The block that each indirect call of the C library makes.
    pub blocks: FxHashMap<usize, Cell>,
}

impl<'a> Round<'a> {
    pub fn run(symbols: &'a Symbols<'a>, constraints: &'a Constraints, graph: Graph, callees: &[Callees]) -> Round<'a> {
        let (summaries, blocks) = (FxHashMap::default(), FxHashMap::default());
        let mut round = Round { symbols, constraints, graph, summaries, copies: Vec::new(), blocks };
        let functions = &constraints.functions;
        for (call, known) in constraints.calls.iter().zip(callees) {
            call.escape(&mut round.graph, known.openness);
            if matches!(call.target, Target::ByLibrary(_)) || known.bound.len() > TARGET_LIMIT {
                known.bound.iter().filter_map(|it| functions.get(it)).for_each(|it| round.share(&it.interface()));
            }
        }
        let called_by = |function: &Function| {
            let all = callees[function.calls.clone()].iter().flat_map(|callees| &callees.bound);
            all.filter_map(|callee| functions.get_index_of(callee)).collect()
        };
        for component in components(&functions.values().map(called_by).collect::<Vec<_>>()) {
            let members: Vec<_> = component.iter().filter_map(|&index| functions.get_index(index)).collect();
            let calls = members.iter().flat_map(|(_, function)| function.calls.clone());
            let edges = calls.flat_map(|call| callees[call].bound.iter().map(move |&callee| (call, callee)));
            let in_cycle: Vec<Edge> = edges.filter(|&edge| !round.bind_finished(edge)).collect();
            let members: Vec<GlobalId> = members.iter().map(|(id, _)| **id).collect();
            let unsettled = round.bind_cycle(&members, &in_cycle);
            round.summarise(&members, &unsettled);
        }
        round
    }

    fn share(&mut self, nodes: &[NodeId]) {
        nodes.iter().for_each(|&node| self.graph.mark(Cell { node, offset: 0 }, Flags::SHARED));
    }

    /// `uncopied` has each member's ports that no call has copied yet.
    fn summarise(&mut self, members: &[GlobalId], uncopied: &FxHashMap<GlobalId, Vec<Port>>) {
        let functions = &self.constraints.functions;
        for id in members {
            let nodes = functions[id].nodes(&uncopied[id]);
            // The large ports go first, so that an allocator's result stays apart from its large context.
            for group in nodes.chunks(1).chain([&nodes[..]]) {
                if self.graph.private_part(group.iter().copied(), COPY_LIMIT).is_none() {
                    self.share(group);
                }
            }
        }
        // Only now is it settled which nodes are shared, since the members have nodes in common.
        for id in members {
            let summary = self.graph.private_part(functions[id].interface(), usize::MAX).expect("it has no limit");
            self.summaries.insert(*id, summary);
        }
    }

    /// Binds a call, unless the callee is in the caller's own cycle.
    fn bind_finished(&mut self, edge @ (_, callee): Edge) -> bool {
        let Some(function) = self.constraints.functions.get(&callee) else {
            self.bind_outside(edge);
            return true;
        };
        let Some(summary) = self.summaries.remove(&callee) else { return false };
        self.bind(edge, &function.ports(), &summary);
        self.summaries.insert(callee, summary);
        true
    }

    /// Passes a call's values through these ports, to a copy of those nodes and to the callee's other nodes as they are.
    pub fn bind(&mut self, edge: Edge, ports: &[Port], originals: &IndexSet<NodeId>) {
        let (call, function) = (&self.constraints.calls[edge.0], &self.constraints.functions[&edge.1]);
        let copies = self.graph.copy(originals);
        self.copies.extend(originals.iter().zip(&copies).map(|(&original, &copy)| (edge, original, copy)));
        // Without a prototype, a parameter may be given any argument, or what was left in a register.
        let is_garbled = !accepts(self.symbols, edge.1, call);
        for &port in ports {
            let formal = function.value(port).map(|cell| self.graph.in_copy(cell, originals, &copies));
            self.graph.mark_value(formal, Flags::UNTRACKED.when(is_garbled));
            for actual in function.actuals(call, port) {
                match (port, formal, actual) {
                    (Port::Rest, Value::Pointer(rest), Value::Pointer(cell)) => self.graph.store(rest, cell),
                    (Port::Rest, _, Value::Record(cell)) => self.graph.mark(cell, Flags::UNTRACKED),
                    (Port::Rest, Value::Pointer(rest), Value::Number) => {
                        let received = self.graph.load(rest);
                        self.graph.mark(received, Flags::UNTRACKED);
                    }
                    (Port::Rest, ..) => {}
                    (Port::Result, Value::Nothing, _) => self.graph.mark_value(actual, Flags::UNTRACKED),
                    _ => self.graph.pass(formal, actual),
                }
            }
        }
    }

    /// A call through a pointer to a function that the program does not define.
    fn bind_outside(&mut self, (index, callee): Edge) {
        let call = &self.constraints.calls[index];
        match self.symbols.model(callee) {
            Some(function)
                if function.parameters.len() <= call.arguments.len() && function.role != Some(Role::Sort) =>
            {
                let (arguments, block) = (&call.arguments, Source::Heap(call.caller, call.statement));
                let library_call = LibraryCall { function, arguments, result: call.result, block };
                library_call.copies().for_each(|(to, from)| self.graph.unify(to, from));
                self.blocks.extend(library_call.apply(&mut self.graph).map(|block| (index, block)));
            }
            _ => call.escape(&mut self.graph, Flags::FOREIGN),
        }
    }
}
