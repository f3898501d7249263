//! What holds for each node in any of its function's contexts.
//!
//! A callee's node stands for each of its copies in the callers, so it is open if any copy is, and its field is mixed if
//! any copy's is. Foreign code may call the functions in an open node, so their interfaces are open in that context.

use std::collections::BTreeSet;

use cordon_base::IndexSet;
use cordon_ir::GlobalId;
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use super::node::{Field, Flags, Part};
use super::round::Round;
use crate::pool_types::{Cell, NodeId, Source};

/// Its keys are the roots of one finished graph.
pub struct Context {
    flags: SecondaryMap<NodeId, Flags>,
    copies: FxHashMap<NodeId, Vec<NodeId>>,
    originals: FxHashMap<NodeId, Vec<NodeId>>,
    pub entries: IndexSet<GlobalId>,
}

impl Context {
    pub fn new(round: &Round<'_>) -> Context {
        let (graph, functions) = (&round.graph, &round.constraints.functions);
        let entries = round.constraints.entries.iter().copied().collect();
        let (copies, originals) = Default::default();
        let mut context = Context { flags: SecondaryMap::new(), copies, originals, entries };
        for &(_, original, copy) in &round.copies {
            context.copies.entry(original).or_default().push(graph.root(copy));
            context.originals.entry(graph.root(copy)).or_default().push(original);
        }
        let open = graph.roots().map(|(id, node)| (id, node.flags.only(Flags::OPEN))).filter(|it| it.1.is_open());
        let entered = context.entries.iter().flat_map(|entry| functions[entry].interface());
        let mut pending: Vec<_> = open.chain(entered.map(|node| (node, Flags::FOREIGN))).collect();
        while let Some((node, flags)) = pending.pop() {
            let node = graph.root(node);
            if context.flags[node].contains(flags) {
                continue;
            }
            context.flags[node] |= flags;
            let next = context.originals.get(&node).into_iter().flatten().copied().chain(graph.successors(node));
            pending.extend(next.map(|next| (next, flags)));
            for (&id, function) in statics(round, node).filter_map(|id| functions.get_key_value(&id)) {
                context.entries.insert(id);
                pending.extend(function.interface().into_iter().map(|next| (next, flags)));
            }
        }
        context
    }

    pub fn flags(&self, root: NodeId) -> Flags {
        self.flags[root]
    }

    /// The nodes that have a pointer in them or in a member, in some context.
    pub fn pointer_holders(&self, round: &Round<'_>) -> EntitySet<NodeId> {
        let is_pointer = |part: &Part| matches!(part, Part::Field(Field { target: Some(_), .. }));
        let holding = round.graph.roots().filter(|(_, node)| node.parts.values().any(is_pointer));
        let (mut found, mut unvisited) = (EntitySet::new(), holding.map(|(id, _)| id).collect::<Vec<_>>());
        while let Some(node) = unvisited.pop() {
            if found.insert(node) {
                unvisited.extend(self.originals.get(&node).into_iter().flatten());
                unvisited.extend(round.graph.node(node).hosts.iter().map(|&host| round.graph.root(host)));
            }
        }
        found
    }

    /// The functions in a node and in its copies at any remove, of the open ones among those nodes or of the others.
    pub fn functions(&self, round: &Round<'_>, root: NodeId, of_open: bool) -> BTreeSet<GlobalId> {
        let (mut found, mut seen, mut unvisited) = (BTreeSet::new(), FxHashSet::default(), vec![root]);
        while let Some(node) = unvisited.pop() {
            if seen.insert(node) {
                unvisited.extend(self.copies.get(&node).into_iter().flatten());
                if self.flags[node].is_open() == of_open {
                    found.extend(statics(round, node).filter(|&id| round.symbols.signature(id).is_some()));
                }
            }
        }
        found
    }
}

fn statics<'a>(round: &'a Round<'_>, node: NodeId) -> impl Iterator<Item = GlobalId> + 'a {
    round.graph.node(node).sources.iter().map_while(|source| match *source {
        Source::Static(id) => Some(id),
        // They are sorted after the statics.
        Source::Local(..) | Source::Alloca(..) | Source::Heap(..) => None,
    })
}

/// The starts of the fields that are mixed in some context.
pub fn mixed_fields(round: &Round<'_>) -> FxHashSet<Cell> {
    let graph = &round.graph;
    let fields = |node| {
        graph.node(node).parts.iter().filter_map(move |(&offset, part)| match *part {
            Part::Field(field) => Some((Cell { node, offset }, field)),
            Part::Member(_) => None,
        })
    };
    let is_mixed = |(cell, field): &(Cell, Field)| {
        field.is_mixed || field.target.is_some() && graph.node(cell.node).flags.contains(Flags::HOLDS_BYTES)
    };
    let mut mixed: FxHashSet<Cell> =
        graph.roots().flat_map(|(id, _)| fields(id)).filter(is_mixed).map(|it| it.0).collect();
    // Callers come last, so one pass does it, but for cycles.
    loop {
        let before = mixed.len();
        for &(_, original, copy) in round.copies.iter().rev() {
            for (cell, _) in fields(original) {
                let (there, ..) = graph.field_at(Cell { node: copy, ..cell }).expect("a copy keeps its fields");
                if mixed.contains(&there) {
                    mixed.insert(cell);
                }
            }
        }
        if mixed.len() == before {
            return mixed;
        }
    }
}
