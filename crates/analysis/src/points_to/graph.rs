//! The nodes of every function, in one union-find structure whose links carry offsets.
//!
//! A change to one node may call for changes to others. Those are queued, and all are made before a method returns.

use std::mem::take;

use cordon_base::IndexSet;
use cranelift_entity::PrimaryMap;

use super::node::{Field, Flags, Member, Node, Part, Span};
use crate::pool_types::{Cell, ENDLESS, NodeId, Scalar, ScalarKind, Source};

/// Offsets stay below this, so that sums of them and of lengths cannot overflow. One that does not becomes unknown.
pub const FARTHEST: i64 = ENDLESS >> 10;

#[derive(Clone, Copy)]
pub(super) enum Task {
    Unify(Cell, Cell),
    Place(Cell, Part),
    Mark(NodeId, Flags),
}

#[derive(Clone)]
pub struct Graph {
    pub(super) nodes: PrimaryMap<NodeId, Node>,
    pub(super) tasks: Vec<Task>,
    pub pointer: Scalar,
}

impl Graph {
    pub fn new(pointer_size: u8) -> Graph {
        let pointer = Scalar { kind: ScalarKind::Pointer, size: pointer_size.into() };
        Graph { nodes: PrimaryMap::new(), tasks: Vec::new(), pointer }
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

    /// The nodes that this one points to, its members' views and its hosts.
    pub fn successors(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        let node = self.node(node);
        let below = node.parts.values().filter_map(|part| Some(part.successor()?.node));
        below.chain(node.hosts.iter().copied()).map(|next| self.root(next))
    }

    /// The field that holds this cell, within any members, and where it starts. Also how far into it the cell is.
    pub fn field_at(&self, mut cell: Cell) -> Option<(Cell, Field, i64)> {
        loop {
            let Cell { node, offset } = self.find(cell);
            let offset = self.nodes[node].wrap(offset);
            match self.nodes[node].part_at(offset)? {
                (start, Part::Field(field)) => return Some((Cell { node, offset: start }, field, offset - start)),
                (start, Part::Member(member)) => cell = member.view.plus(offset - start),
            }
        }
    }

    pub fn mark(&mut self, cell: Cell, flags: Flags) {
        self.run(Task::Mark(cell.node, flags));
    }

    pub fn unify(&mut self, a: Cell, b: Cell) {
        self.run(Task::Unify(a, b));
    }

    /// Notes an access, and gives what the pointer points to if the scalar is one.
    pub fn access(&mut self, cell: Cell, scalar: Scalar) -> Option<Cell> {
        if let Some((_, field, 0)) = self.field_at(cell)
            && (field.scalar, field.is_mixed) == (scalar, false)
        {
            return field.target;
        }
        let target = (scalar.kind == ScalarKind::Pointer).then(|| self.fresh(Flags::NONE));
        self.run(Task::Place(cell, Part::Field(Field::new(scalar, target, self.pointer.size))));
        target
    }

    /// What the pointer that is stored at this cell points to.
    pub fn load(&mut self, cell: Cell) -> Cell {
        self.access(cell, self.pointer).expect("a pointer has a target")
    }

    pub fn store(&mut self, cell: Cell, value: Cell) {
        let target = self.load(cell);
        self.unify(target, value);
    }

    /// The start of the member that lies at this cell, in the member's own node.
    pub fn view(&mut self, cell: Cell, length: i64, is_array: bool) -> Cell {
        let view = self.fresh(Flags::NONE);
        self.run(Task::Place(cell, Part::Member(Member { length, view, is_array })));
        view
    }

    /// Notes that bytes from this cell on are touched as no particular type.
    pub fn touch(&mut self, cell: Cell, length: Option<i64>) {
        let Some(length) = length.filter(|length| (0..FARTHEST).contains(length)) else {
            return self.mark(cell, Flags::UNBOUNDED);
        };
        let Cell { node, offset } = self.find(cell);
        self.nodes[node].touch(Span::at(offset, length));
        self.nodes[node].longest_touch = self.nodes[node].longest_touch.max(length);
        self.refit(node);
        self.settle();
    }

    /// Notes that a pointer to this cell may move by any multiple of the distance.
    pub fn repeat(&mut self, cell: Cell, distance: i64) {
        self.divide_period(self.root(cell.node), distance);
        self.settle();
    }

    /// Where a pointer to this cell is after so many steps, or after any number.
    pub fn step(&mut self, cell: Cell, count: Option<i64>, stride: i64) -> Cell {
        let distance = count.and_then(|count| count.checked_mul(stride)).filter(|it| is_near(*it));
        let moved = distance.map(|distance| self.find(cell).plus(distance)).filter(|it| is_near(it.offset));
        moved.unwrap_or_else(|| {
            self.repeat(cell, stride);
            cell
        })
    }

    fn run(&mut self, task: Task) {
        self.tasks.push(task);
        self.settle();
    }

    fn settle(&mut self) {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Mark(node, flags) => self.add_flags(self.root(node), flags),
                Task::Place(cell, part) => self.place(self.find(cell), part),
                Task::Unify(a, b) => match (self.find(a), self.find(b)) {
                    (a, b) if a.node == b.node => self.divide_period(a.node, a.offset - b.offset),
                    (a, b) if self.nodes[a.node].absorbed >= self.nodes[b.node].absorbed => self.merge(a, b),
                    (a, b) => self.merge(b, a),
                },
            }
        }
    }

    fn add_flags(&mut self, id: NodeId, flags: Flags) {
        let node = &mut self.nodes[id];
        if node.flags.contains(flags) {
            return;
        }
        node.flags |= flags;
        let flags = node.flags;
        let below = node.parts.values().filter_map(|it| Some(Task::Mark(it.successor()?.node, it.passes_on(flags))));
        self.tasks.extend(below.chain(node.hosts.iter().map(|&host| Task::Mark(host, flags.only(Flags::INHERITED)))));
        self.refit(id);
    }

    fn merge(&mut self, kept: Cell, lost: Cell) {
        let mut origin = kept.plus(-lost.offset);
        if !is_near(origin.offset) {
            self.divide_period(kept.node, 1);
            origin.offset = 0;
        }
        let mut old = take(&mut self.nodes[lost.node]);
        self.nodes[lost.node].merged_into = Some(origin);
        let node = &mut self.nodes[kept.node];
        node.absorbed += old.absorbed + 1;
        node.longest_touch = node.longest_touch.max(old.longest_touch);
        if node.sources.len() < old.sources.len() {
            std::mem::swap(&mut node.sources, &mut old.sources);
        }
        node.sources.extend(old.sources);
        old.touched.into_iter().for_each(|span| node.touch(span.plus(origin.offset)));
        old.room.into_iter().for_each(|room| node.limit(room.plus(origin.offset)));
        self.tasks.extend(old.hosts.iter().map(|&host| Task::Mark(host, node.flags.only(Flags::INHERITED))));
        node.hosts.extend(old.hosts);
        self.tasks.extend(old.parts.into_iter().map(|(offset, part)| Task::Place(origin.plus(offset), part)));
        self.add_flags(kept.node, old.flags);
        self.divide_period(kept.node, old.period);
        self.refit(kept.node);
    }

    /// The unshared nodes that these lead to, unless their parts and sources number more than the limit.
    pub fn private_part(&self, roots: impl IntoIterator<Item = NodeId>, limit: usize) -> Option<IndexSet<NodeId>> {
        let (mut found, mut size) = (IndexSet::default(), 0);
        let mut unvisited: Vec<NodeId> = roots.into_iter().map(|root| self.root(root)).collect();
        while let Some(id) = unvisited.pop() {
            let node = &self.nodes[id];
            if !node.flags.contains(Flags::SHARED) && found.insert(id) {
                size += node.parts.len() + node.sources.len();
                if size > limit {
                    return None;
                }
                unvisited.extend(self.successors(id));
            }
        }
        Some(found)
    }

    /// Copies a private part, with the edges within it. The copies are in the same order.
    pub fn copy(&mut self, originals: &IndexSet<NodeId>) -> Vec<NodeId> {
        let copies: Vec<NodeId> = originals.iter().map(|_| self.fresh(Flags::NONE).node).collect();
        for (&original, &copy) in originals.iter().zip(&copies) {
            self.tidy_hosts(original);
            let mut node = Node { absorbed: 0, ..self.nodes[original].clone() };
            for next in node.parts.values_mut().filter_map(Part::successor_mut) {
                *next = self.in_copy(*next, originals, &copies);
            }
            for host in &mut node.hosts {
                *host = self.in_copy(Cell { node: *host, offset: 0 }, originals, &copies).node;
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

fn is_near(offset: i64) -> bool {
    (-FARTHEST..FARTHEST).contains(&offset)
}
