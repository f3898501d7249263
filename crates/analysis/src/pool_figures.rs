//! How much of a pool-typed program has a known type.

use cordon_ir::{GlobalId, Module, StmtKind};
use rustc_hash::FxHashSet;

use crate::pool_types::{Cell, Field, Node, NodeId, PoolTypes, Source};

/// How much is known of a node or a field, in the worst of its contexts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Typing {
    /// All accesses agree on one layout, and all of them are known.
    Typed,
    /// Those through this node agree, but it may share objects with any other open node.
    Open,
    Untyped,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub typed: usize,
    pub open: usize,
    pub untyped: usize,
}

impl FromIterator<Typing> for Counts {
    fn from_iter<I: IntoIterator<Item = Typing>>(typings: I) -> Counts {
        let mut counts = Counts::default();
        for typing in typings {
            match typing {
                Typing::Typed => counts.typed += 1,
                Typing::Open => counts.open += 1,
                Typing::Untyped => counts.untyped += 1,
            }
        }
        counts
    }
}

impl Typing {
    fn new(is_mixed: bool, is_open: bool) -> Typing {
        match (is_mixed, is_open) {
            (true, _) => Typing::Untyped,
            (false, true) => Typing::Open,
            (false, false) => Typing::Typed,
        }
    }
}

impl Node {
    pub fn typing(&self) -> Typing {
        Typing::new(self.is_untyped, self.is_open)
    }

    /// The offset that stands for this one.
    pub fn reduce(&self, offset: i64) -> i64 {
        offset.checked_rem_euclid(self.period).unwrap_or(offset)
    }
}

impl PoolTypes {
    /// The same byte, in the view of the innermost member that holds it.
    pub fn innermost(&self, cell: Cell) -> Cell {
        let node = &self.nodes[cell.node];
        let offset = node.reduce(cell.offset);
        match node.members.range(..=offset).next_back() {
            Some((start, member)) if offset - start < member.length => self.innermost(member.view.plus(offset - start)),
            _ => Cell { offset, ..cell },
        }
    }

    /// The field that holds this byte, within any members.
    pub fn field_at(&self, cell: Cell) -> Option<&Field> {
        let Cell { node, offset } = self.innermost(cell);
        let (start, field) = self.nodes[node].fields.range(..=offset).next_back()?;
        (offset - start < field.scalar.size).then_some(field)
    }

    /// The cell of each of a function's loads and stores.
    fn accessed(&self, module: &Module, function: GlobalId) -> Vec<Cell> {
        let (Some(body), Some(cells)) = (module.globals[function].body(), self.functions.get(&function)) else {
            return Vec::new();
        };
        let accessed = body.walk().into_iter().filter_map(|id| match body[id].kind {
            StmtKind::Load(_, place) | StmtKind::Store(place, _) => Some(cells.places[&place]),
            _ => None,
        });
        accessed.collect()
    }

    fn is_mixed(&self, cell: Cell) -> bool {
        self.field_at(cell).is_none_or(|field| field.is_mixed)
    }

    /// What is known of the field at each of a function's loads and stores.
    pub fn accesses(&self, module: &Module, function: GlobalId) -> Vec<Typing> {
        let typing = |cell| Typing::new(self.is_mixed(cell), self.nodes[cell.node].is_open);
        self.accessed(module, function).into_iter().map(typing).collect()
    }

    /// How many loads and stores have a known type: those that are typed, and those that are open only to foreign code,
    /// which is trusted to keep to the types of such objects as `argv` and `stderr`.
    pub fn accesses_of_known_type(&self, module: &Module) -> usize {
        let accessed = self.functions.keys().flat_map(|&function| self.accessed(module, function));
        accessed.filter(|&cell| !self.is_mixed(cell) && !self.nodes[cell.node].is_untracked).count()
    }

    pub fn all_accesses(&self, module: &Module) -> Counts {
        self.functions.keys().flat_map(|&function| self.accesses(module, function)).collect()
    }

    /// The nodes with heap blocks, each counted in the outermost function that it reaches.
    pub fn heap_nodes(&self) -> Counts {
        let targets = self.functions.values().flat_map(|it| it.calls.values()).flat_map(|call| &call.targets);
        let bindings = targets.flat_map(|target| &target.nodes);
        let copied: FxHashSet<NodeId> = bindings.filter(|(node, there)| *node != there.node).map(|it| it.0).collect();
        let outermost = self.nodes.iter().filter(|(id, _)| !copied.contains(id)).map(|(_, node)| node);
        outermost
            .filter(|node| node.objects.iter().any(|it| matches!(it, Source::Heap(..))))
            .map(Node::typing)
            .collect()
    }
}
