//! The rules for nodes alone, and the questions that the other rules ask of them.

use cordon_ir::{GlobalId, Module};
use rustc_hash::FxHashSet;

use super::{Checked, Checker, require};
use crate::pool_types::{Cell, Field, Function, Node, NodeId, PoolTypes, Scalar, ScalarKind, Source};

pub fn check_all(module: &Module, types: &PoolTypes, entries: &FxHashSet<GlobalId>) -> Checked {
    let functions = types.functions.values().chain(types.initialisers.values());
    let mut named = functions.flat_map(mentioned).chain(types.globals.values().map(|cell| cell.node));
    let exists = |node| types.nodes.is_valid(node);
    require(named.all(exists) && types.nodes.values().flat_map(successors).all(exists), "a node does not exist")?;
    for (id, node) in &types.nodes {
        check_layout(types, id, node)?;
        check_flags(types, node)?;
        for object in node.objects.iter().filter(|_| node.is_open) {
            let is_hidden =
                |id| module.globals.is_valid(id) && types.functions.contains_key(&id) && !entries.contains(&id);
            require(!matches!(*object, Source::Static(id) if is_hidden(id)), "an open function is not an entry")?;
        }
    }
    Ok(())
}

fn mentioned(function: &Function) -> impl Iterator<Item = NodeId> + '_ {
    let tables = [&function.result, &function.rest].into_iter().chain(&function.parameters).flatten();
    let tables = tables.chain(function.locals.values()).chain(function.values.values());
    let tables = tables.chain(function.places.values()).chain(function.blocks.values());
    let bindings = function.calls.values().flat_map(|call| &call.targets).flat_map(|target| &target.nodes);
    let bindings = bindings.flat_map(|(callee, caller)| [*callee, caller.node]);
    tables.map(|cell| cell.node).chain(bindings).chain(function.escaping.iter().copied())
}

pub fn successors(node: &Node) -> impl Iterator<Item = NodeId> + '_ {
    let below = node.fields.values().filter_map(|it| it.target).chain(node.members.values().map(|it| it.view));
    below.map(|cell| cell.node).chain(node.hosts.iter().copied())
}

/// The start and end of each field and member.
fn spans(node: &Node) -> impl Iterator<Item = (i64, i64)> + '_ {
    let fields = node.fields.iter().map(|(&start, field)| (start, start.saturating_add(field.scalar.size)));
    fields.chain(node.members.iter().map(|(&start, member)| (start, start.saturating_add(member.length))))
}

fn check_layout(types: &PoolTypes, id: NodeId, node: &Node) -> Checked {
    let mut sorted: Vec<(i64, i64)> = spans(node).collect();
    sorted.sort_unstable();
    require(sorted.iter().all(|(start, end)| start < end), "a field or member is empty")?;
    require(sorted.windows(2).all(|pair| pair[0].1 <= pair[1].0), "fields or members overlap")?;
    let is_within = |&(start, end): &(i64, i64)| 0 <= start && end <= node.period;
    require(node.period == 0 || node.period > 0 && sorted.iter().all(is_within), "a layout exceeds its period")?;
    for member in node.members.values() {
        let (view, start) = (&types.nodes[member.view.node], member.view.offset);
        let is_within = |(from, to)| start <= from && to <= start.saturating_add(member.length);
        let fits = if view.period == 0 { spans(view).all(is_within) } else { view.period <= member.length };
        // Members get shorter on the way in, so the way ends.
        require(fits && view.members.values().all(|it| it.length < member.length), "a view exceeds its member")?;
        require(view.hosts.binary_search(&id).is_ok(), "a view does not list its host")?;
    }
    Ok(())
}

fn check_flags(types: &PoolTypes, node: &Node) -> Checked {
    require(node.is_open || !node.is_open_everywhere, "a node is open everywhere but not open")?;
    require(node.is_open_everywhere || !(node.is_open && node.is_shared), "a shared node is open only in places")?;
    for next in successors(node).map(|next| &types.nodes[next]) {
        require(next.is_shared || !node.is_shared, "a shared node leads to an unshared one")?;
        let is_as_open = next.is_open >= node.is_open && next.is_open_everywhere >= node.is_open_everywhere;
        require(is_as_open, "an open node leads to a closed one")?;
    }
    for field in node.fields.values() {
        let is_written = field.is_mixed_everywhere || node.holds_bytes && field.target.is_some();
        require(field.is_mixed >= is_written && node.is_untyped >= field.is_mixed, "a mixed field is not marked")?;
        let is_closed = field.target.is_some_and(|target| !types.nodes[target.node].is_open_everywhere);
        require(!(node.holds_foreign && is_closed), "foreign code can read a pointer to a closed node")?;
    }
    for view in node.members.values().map(|member| &types.nodes[member.view.node]) {
        let is_as_exposed = view.holds_bytes >= node.holds_bytes && view.holds_foreign >= node.holds_foreign;
        require(is_as_exposed, "the C library reaches a node but not its member")?;
    }
    Ok(())
}

impl<'a> Checker<'a> {
    pub(super) fn node(&self, cell: Cell) -> &'a Node {
        &self.types.nodes[cell.node]
    }

    fn reduced(&self, cell: Cell) -> i64 {
        cell.offset.checked_rem_euclid(self.node(cell).period).unwrap_or(cell.offset)
    }

    pub(super) fn same(&self, a: Cell, b: Cell) -> Checked {
        require(a.node == b.node && self.reduced(a) == self.reduced(b), "a pointer moves between different cells")
    }

    pub(super) fn open(&self, cell: Cell) -> Checked {
        require(self.node(cell).is_open_everywhere, "foreign code reaches a closed node")
    }

    pub(super) fn holds(&self, cell: Cell, object: Source) -> Checked {
        require(self.node(cell).objects.binary_search(&object).is_ok(), "a node does not list its object")
    }

    /// A step of this size leads to the same cell.
    pub(super) fn repeats(&self, cell: Cell, stride: i64) -> Checked {
        let holds = stride == 0 || stride.checked_rem(self.node(cell).period) == Some(0);
        require(holds, "a pointer steps over a node whose layout does not repeat")
    }

    /// The cell, then the same bytes in the view of each member that contains them all.
    pub(super) fn inwards(&self, cell: Cell, length: i64) -> impl Iterator<Item = Cell> + '_ {
        std::iter::successors(Some(cell), move |&cell| {
            let offset = self.reduced(cell);
            let (start, member) = self.node(cell).members.range(..=offset).next_back()?;
            let depth = offset.checked_sub(*start)?;
            (depth.saturating_add(length.max(1)) <= member.length).then(|| member.view.plus(depth))
        })
    }

    /// `inner` stands for the bytes at `outer`.
    pub(super) fn lies_at(&self, inner: Cell, outer: Cell, length: i64) -> Checked {
        require(self.inwards(outer, length).any(|cell| self.same(cell, inner).is_ok()), "a member is in the wrong node")
    }

    /// The field that an access falls on. It has the access's type, or is known to have no one type.
    pub(super) fn field(&self, cell: Cell, scalar: Scalar) -> Checked<&'a Field> {
        let cell = self.inwards(cell, scalar.size).last().unwrap_or(cell);
        let (node, offset) = (self.node(cell), self.reduced(cell));
        let (&start, field) = node.fields.range(..=offset).next_back().ok_or("an access finds no field")?;
        let is_covered = node.period == 1 || offset.saturating_add(scalar.size) <= start + field.scalar.size;
        let agrees = (start, field.scalar) == (offset, scalar) || field.is_mixed_everywhere && is_covered;
        require(agrees, "an access disagrees with its field")?;
        require(scalar.kind != ScalarKind::Pointer || field.target.is_some(), "a pointer has no target")?;
        Ok(field)
    }

    /// What an access finds there, if it is a pointer.
    pub(super) fn target(&self, cell: Cell, scalar: Scalar) -> Checked<Option<Cell>> {
        Ok(self.field(cell, scalar)?.target.filter(|_| scalar.kind == ScalarKind::Pointer))
    }

    pub(super) fn pointer_at(&self, cell: Cell) -> Checked<Cell> {
        let size = self.module.types.target.pointer_size.into();
        self.target(cell, Scalar { kind: ScalarKind::Pointer, size })?.ok_or("a pointer has no target")
    }
}
