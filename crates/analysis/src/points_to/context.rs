//! What holds for each node in any of its function's contexts.
//!
//! A callee's node stands for each of its copies in the callers, so it is open or untyped if any copy is. Openness also
//! spreads to whatever an open node points to, and to the interface of any function in it.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::constraints::Constraints;
use super::graph::{Flags, Graph, NodeId, Source};
use crate::program::{EntityId, Program};

/// Its keys are the roots of one finished graph.
pub struct Context {
    flags: SecondaryMap<NodeId, Flags>,
    copies: FxHashMap<NodeId, Vec<NodeId>>,
}

impl Context {
    /// `copied` pairs each node that was copied with its copy.
    pub fn new(graph: &Graph, constraints: &Constraints, copied: &[(NodeId, NodeId)]) -> Context {
        let mut context = Context { flags: SecondaryMap::new(), copies: FxHashMap::default() };
        let mut originals = FxHashMap::<NodeId, Vec<NodeId>>::default();
        for &(original, copy) in copied {
            let (original, copy) = (graph.root(original), graph.root(copy));
            context.copies.entry(original).or_default().push(copy);
            originals.entry(copy).or_default().push(original);
        }
        let mut pending = seeds(graph, constraints);
        while let Some((node, flags)) = pending.pop() {
            let node = graph.root(node);
            if context.flags[node].contains(flags) {
                continue;
            }
            context.flags[node] |= flags;
            pending.extend(originals.get(&node).into_iter().flatten().map(|&original| (original, flags)));
            if flags.is_open() {
                let functions = statics(graph, node).filter_map(|entity| constraints.functions.get(&entity));
                let reached = graph.successors(node).chain(functions.flat_map(|function| function.interface()));
                pending.extend(reached.map(|next| (next, flags.only(Flags::OPEN))));
            }
        }
        context
    }

    pub fn flags(&self, root: NodeId) -> Flags {
        self.flags[root]
    }

    /// Whether some caller has a copy of it.
    pub fn is_copied(&self, root: NodeId) -> bool {
        self.copies.contains_key(&root)
    }

    /// The functions in a node and in its copies at any remove, of those nodes whose flags pass the test.
    pub fn functions(
        &self,
        program: &Program<'_>,
        graph: &Graph,
        root: NodeId,
        test: impl Fn(Flags) -> bool,
    ) -> BTreeSet<EntityId> {
        let (mut found, mut seen, mut unvisited) = (BTreeSet::new(), FxHashSet::default(), vec![root]);
        while let Some(node) = unvisited.pop() {
            if seen.insert(node) {
                unvisited.extend(self.copies.get(&node).into_iter().flatten());
                if test(self.flags[node]) {
                    found.extend(statics(graph, node).filter(|&entity| program.entity(entity).is_function()));
                }
            }
        }
        found
    }
}

fn statics(graph: &Graph, node: NodeId) -> impl Iterator<Item = EntityId> + '_ {
    graph.node(node).sources.iter().filter_map(|source| match *source {
        Source::Static(entity) => Some(entity),
        Source::Local(..) | Source::Alloca(..) | Source::Heap(..) => None,
    })
}

fn seeds(graph: &Graph, constraints: &Constraints) -> Vec<(NodeId, Flags)> {
    let mut seeds = Vec::new();
    for (id, node) in graph.roots() {
        if node.flags.is_open() {
            seeds.push((id, node.flags.only(Flags::OPEN)));
        }
        if node.flags.contains(Flags::HOLDS_FOREIGN) {
            seeds.extend(graph.successors(id).map(|target| (target, Flags::FOREIGN)));
        }
        // The pointers in untyped memory can be read and written as numbers, and so copied anywhere.
        if node.layout.is_collapsed {
            seeds.push((id, Flags::UNTYPED));
            seeds.extend(graph.successors(id).map(|target| (target, Flags::UNTRACKED)));
        }
    }
    for entity in &constraints.entries {
        let interface = constraints.functions.get(entity).into_iter().flat_map(|function| function.interface());
        let storage = constraints.variables.get(entity).map(|cell| cell.node);
        seeds.extend(interface.chain(storage).map(|node| (node, Flags::FOREIGN)));
    }
    seeds
}
