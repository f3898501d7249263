//! The nodes of every function, in one union-find structure whose links carry offsets.

use std::collections::BTreeSet;
use std::mem::take;
use std::ops::{BitOr, BitOrAssign};

use cordon_base::IndexSet;
use cordon_ir::{LocalId, StmtId};
use cranelift_entity::{PrimaryMap, entity_impl};

use super::layout::{Array, Field, Layout, Pending, Scalar, ScalarKind};
use crate::program::EntityId;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);
entity_impl!(NodeId, "node");

/// What a pointer points to: an offset in a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    pub node: NodeId,
    pub offset: i64,
}

impl Cell {
    pub fn plus(self, distance: i64) -> Cell {
        Cell { offset: self.offset.wrapping_add(distance), ..self }
    }
}

/// Where objects come from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// A variable, a literal or a function.
    Static(EntityId),
    Local(EntityId, LocalId),
    Alloca(EntityId, StmtId),
    Heap(EntityId, StmtId),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Flags = Flags(0);
    /// It is one node in all contexts, so it is never copied. Whatever it points to is shared too.
    pub const SHARED: Flags = Flags(1);
    /// Foreign code may have its address.
    pub const FOREIGN: Flags = Flags(2);
    /// Its address may be held in something other than a pointer, or come from there.
    pub const UNTRACKED: Flags = Flags(4);
    /// Foreign code may read or write the pointers in it, but does not keep its address.
    pub const HOLDS_FOREIGN: Flags = Flags(8);
    /// Some pointer into it is moved by a constant.
    pub const SHIFTED: Flags = Flags(16);
    /// Some pointer to the first element of a member array stands for one to any element.
    pub const ROVING: Flags = Flags(32);
    /// It is collapsed in some context.
    pub const UNTYPED: Flags = Flags(64);
    pub const OPEN: Flags = Flags(Flags::FOREIGN.0 | Flags::UNTRACKED.0);

    pub fn contains(self, other: Flags) -> bool {
        self.only(other) == other
    }

    pub fn only(self, other: Flags) -> Flags {
        Flags(self.0 & other.0)
    }

    pub fn is_open(self) -> bool {
        self.only(Flags::OPEN) != Flags::NONE
    }
}

impl BitOr for Flags {
    type Output = Flags;

    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}

impl BitOrAssign for Flags {
    fn bitor_assign(&mut self, other: Flags) {
        self.0 |= other.0;
    }
}

#[derive(Clone, Default)]
pub struct Node {
    pub layout: Layout,
    pub flags: Flags,
    pub sources: BTreeSet<Source>,
    /// Where its offset 0 is, once it has been merged into another node. It is empty from then on.
    merged_into: Option<Cell>,
    /// How many nodes have been merged into it. The larger absorbs the smaller, which keeps paths short.
    absorbed: u32,
}

#[derive(Clone)]
pub struct Graph {
    nodes: PrimaryMap<NodeId, Node>,
    pending: Pending,
    pointer: Scalar,
}

impl Graph {
    pub fn new(pointer_size: u8) -> Graph {
        let pointer = Scalar { kind: ScalarKind::Pointer, size: pointer_size.into() };
        Graph { nodes: PrimaryMap::new(), pending: Vec::new(), pointer }
    }

    pub fn fresh(&mut self, flags: Flags) -> Cell {
        Cell { node: self.nodes.push(Node { flags, ..Node::default() }), offset: 0 }
    }

    pub fn object(&mut self, source: Source, flags: Flags) -> Cell {
        let cell = self.fresh(flags);
        self.nodes[cell.node].sources.insert(source);
        cell
    }

    /// The same cell, in a node that has not been merged into another.
    pub fn find(&self, mut cell: Cell) -> Cell {
        while let Some(parent) = self.nodes[cell.node].merged_into {
            cell = parent.plus(cell.offset);
        }
        cell
    }

    pub fn root(&self, node: NodeId) -> NodeId {
        self.find(Cell { node, offset: 0 }).node
    }

    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[self.root(node)]
    }

    pub fn roots(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        self.nodes.iter().filter(|(_, node)| node.merged_into.is_none())
    }

    /// The nodes that this one points to.
    pub fn successors(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        self.node(node).layout.targets().map(|target| self.find(target).node)
    }

    /// Changes a node, given the cell's offset in it, and makes the merges that follow.
    fn change(&mut self, cell: Cell, change: impl FnOnce(&mut Node, i64, &mut Pending)) {
        let Cell { node, offset } = self.find(cell);
        change(&mut self.nodes[node], offset, &mut self.pending);
        self.nodes[node].check_roving(&mut self.pending);
        self.settle();
    }

    pub fn mark(&mut self, cell: Cell, flags: Flags) {
        self.change(cell, |node, _, _| node.flags |= flags);
    }

    pub fn access(&mut self, cell: Cell, scalar: Scalar) {
        self.change(cell, |node, offset, pending| {
            node.layout.add_field(offset, Field { scalar, target: None }, pending);
        });
    }

    /// Notes that a pointer to this cell may move by any multiple of the distance.
    pub fn repeat(&mut self, cell: Cell, distance: i64) {
        self.change(cell, |node, _, pending| node.layout.repeat(distance, pending));
    }

    pub fn index(&mut self, start: Cell, length: i64, stride: i64) {
        self.change(start, |node, start, pending| node.layout.add_array(Array { start, length, stride }, pending));
    }

    /// What the pointer that is stored at this cell points to.
    pub fn load(&mut self, cell: Cell) -> Cell {
        let Cell { node, offset } = self.find(cell);
        let unused = Cell { node: self.nodes.next_key(), offset: 0 };
        let Node { layout, flags, .. } = &mut self.nodes[node];
        let sharing = flags.only(Flags::SHARED);
        let field = layout.add_field(offset, Field { scalar: self.pointer, target: None }, &mut self.pending);
        let target = *field.expect("every layout takes a pointer").target.get_or_insert(unused);
        if target == unused {
            self.fresh(sharing);
        }
        self.settle();
        target
    }

    pub fn store(&mut self, cell: Cell, value: Cell) {
        let target = self.load(cell);
        self.unify(target, value);
    }

    pub fn unify(&mut self, a: Cell, b: Cell) {
        self.pending.push((a, b));
        self.settle();
    }

    fn settle(&mut self) {
        while let Some((a, b)) = self.pending.pop() {
            let (a, b) = (self.find(a), self.find(b));
            if a.node == b.node {
                self.nodes[a.node].layout.repeat(a.offset.wrapping_sub(b.offset), &mut self.pending);
            } else if self.nodes[a.node].absorbed >= self.nodes[b.node].absorbed {
                self.merge(a, b);
            } else {
                self.merge(b, a);
            }
        }
    }

    fn merge(&mut self, kept: Cell, lost: Cell) {
        if (self.nodes[kept.node].flags | self.nodes[lost.node].flags).contains(Flags::SHARED) {
            self.share(vec![kept.node, lost.node]);
        }
        let origin = kept.plus(lost.offset.wrapping_neg());
        let mut old = take(&mut self.nodes[lost.node]);
        self.nodes[lost.node].merged_into = Some(origin);
        let node = &mut self.nodes[kept.node];
        node.absorbed += old.absorbed + 1;
        node.flags |= old.flags;
        if node.sources.len() < old.sources.len() {
            std::mem::swap(&mut node.sources, &mut old.sources);
        }
        node.sources.extend(old.sources);
        node.layout.absorb(old.layout, origin.offset, &mut self.pending);
        node.check_roving(&mut self.pending);
    }

    /// Makes these nodes, and all that they lead to, the same in every context.
    pub fn share(&mut self, mut unvisited: Vec<NodeId>) {
        while let Some(node) = unvisited.pop() {
            let node = self.root(node);
            if !self.nodes[node].flags.contains(Flags::SHARED) {
                self.nodes[node].flags |= Flags::SHARED;
                unvisited.extend(self.successors(node));
            }
        }
    }

    /// The unshared nodes that these lead to, unless their fields and sources number more than the limit.
    pub fn private_part(&self, roots: &[NodeId], limit: usize) -> Option<IndexSet<NodeId>> {
        let (mut found, mut size) = (IndexSet::default(), 0);
        let mut unvisited: Vec<NodeId> = roots.iter().map(|&root| self.root(root)).collect();
        while let Some(id) = unvisited.pop() {
            let node = &self.nodes[id];
            if !node.flags.contains(Flags::SHARED) && found.insert(id) {
                size += node.layout.fields.len() + node.sources.len();
                if size > limit {
                    return None;
                }
                unvisited.extend(self.successors(id));
            }
        }
        Some(found)
    }

    /// Copies the nodes, with the edges among them. The copies are in the same order.
    pub fn copy(&mut self, originals: &IndexSet<NodeId>) -> Vec<NodeId> {
        let copies: Vec<NodeId> = originals.iter().map(|_| self.fresh(Flags::NONE).node).collect();
        for (&original, &copy) in originals.iter().zip(&copies) {
            let mut node = Node { absorbed: 0, ..self.nodes[original].clone() };
            for target in node.layout.fields.values_mut().filter_map(|field| field.target.as_mut()) {
                *target = self.in_copy(*target, originals, &copies);
            }
            self.nodes[copy] = node;
        }
        copies
    }

    /// The cell that corresponds to this one after [`Graph::copy`].
    pub fn in_copy(&self, cell: Cell, originals: &IndexSet<NodeId>, copies: &[NodeId]) -> Cell {
        let cell = self.find(cell);
        originals.get_index_of(&cell.node).map_or(cell, |index| Cell { node: copies[index], ..cell })
    }
}

impl Node {
    /// One step back from an unknown element is an element, but one step back from the first is another member.
    fn check_roving(&mut self, pending: &mut Pending) {
        if self.flags.contains(Flags::SHIFTED | Flags::ROVING) {
            self.layout.collapse(pending);
        }
    }
}
