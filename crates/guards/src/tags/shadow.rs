//! Applies rules to ranges of memory: loads, stores, copies, and the beginnings and ends of objects.

use cordon_ir::*;
use cordon_policy::{Point, Probe, Term};

use super::helpers::Walk;
use super::rule::{Input, Inputs, Operands};
use super::tagger::{Slot, Tagger};

/// Ranges up to this size have their usual case in line.
const SMALL: i128 = 16;

/// Some bytes, and how the program reaches them.
#[derive(Clone, Copy)]
pub struct Range {
    pub start: ExprId,
    pub size: ExprId,
    /// The pointer's tag.
    pub tag: ExprId,
    /// A local, reached by its name.
    pub named: bool,
    pub volatile: bool,
}

impl Range {
    pub fn new(start: ExprId, size: ExprId, tag: ExprId) -> Range {
        Range { start, size, tag, named: false, volatile: false }
    }

    fn inputs(self, writes: bool) -> Inputs {
        let flags = [("writes", writes), ("named", self.named), ("volatile", self.volatile)];
        flags.into_iter().map(|(name, flag)| (name, Input::Flag(flag))).chain([("pt", Input::Tag(self.tag))]).collect()
    }
}

/// Buffers that the run-time library finds: `struct __cordon_tags_parts` has the meanings.
#[derive(Clone, Copy)]
pub struct Parts {
    pub kind: u64,
    pub source: ExprId,
    pub detail: ExprId,
    pub limit: ExprId,
}

impl Tagger<'_, '_> {
    fn value_plane(&self) -> Option<usize> {
        self.policy.value.as_ref().map(|_| self.policy.locations.len())
    }

    /// The value tag that memory holds.
    fn held(&self) -> Term {
        self.value_plane().map_or(Term::ZERO, |plane| Term::Probe(Probe::Tag(plane)))
    }

    /// With `stores`, the rule's `vt` goes to memory, and otherwise it is the result.
    fn plan_walk(&mut self, point: Point, inputs: Inputs, operands: &mut Operands, stores: bool) -> Walk {
        let residual = self.coloured_residual(point, inputs, operands, |_| true);
        let mut walk = Walk::default();
        let shapes = self.policy.locations.iter().chain(self.policy.value.as_ref().filter(|_| stores));
        for (plane, shape) in shapes.enumerate() {
            let new = residual.output(&shape.name).filter(|&new| *new != Term::Probe(Probe::Tag(plane)));
            walk.writes.extend(new.map(|new| (plane, new.clone())));
        }
        walk.result = residual.output("vt").filter(|_| !stores).cloned();
        for (index, shape) in self.policy.counters.iter().enumerate().filter(|_| stores) {
            let old = self.get(Slot::Counter(index));
            let new = residual.output(&shape.name).filter(|&new| *new != operands.term(self.module, old));
            walk.counters.extend(new.map(|new| (index, new.clone())));
        }
        Walk { effects: residual.effects, ..walk }
    }

    /// Calls a helper whose parameters are the site, `before`, the place for new counters, `after` and the operands.
    fn call_walk(
        &mut self,
        helper: &str,
        walk: &Walk,
        before: &[ExprId],
        after: &[ExprId],
        operands: &Operands,
    ) -> ExprId {
        let mut cells = Vec::new();
        let mut counters = self.module.int(0, TypeId::VOID_POINTER);
        if !walk.counters.is_empty() {
            let ty = self.module.types.array_of(TypeId::SIZE, self.policy.counters.len() as u64);
            let array = self.body.temporary(ty, Storage::Memory);
            let array = self.module.local_place(self.body, array);
            counters = self.module.decay(array);
            for &(index, _) in &walk.counters {
                let (position, old) = (self.module.size(index as u64), self.get(Slot::Counter(index)));
                cells.push((index, self.module.index(array, position)));
                self.emit(StmtKind::Store(cells[cells.len() - 1].1, old));
            }
        }
        let arguments = [&[self.site()], before, &[counters], after, &operands.0].concat();
        let result = self.word_from(helper, arguments);
        for (index, cell) in cells {
            let new = self.read_word(cell);
            self.set(Slot::Counter(index), new);
        }
        if walk.result.is_some() { result } else { self.zero() }
    }

    pub fn read_word(&mut self, place: PlaceId) -> ExprId {
        let register = self.body.temporary(TypeId::SIZE, Storage::Register);
        self.emit(StmtKind::Load(register, place));
        self.module.read(self.body, register)
    }

    fn run_walk(&mut self, walk: &Walk, range: Range, operands: &Operands) -> ExprId {
        if is_idle(walk) || self.is_zero(range.size) {
            return self.zero();
        }
        let is_small =
            self.program.settings.optimize && self.module.exprs.as_int(range.size).is_some_and(|size| size <= SMALL);
        let helper = self.program.helpers.walk(self.shape(operands), walk, is_small);
        let start = self.pointer(range.start);
        self.call_walk(&helper, walk, &[start, range.size], &[], operands)
    }

    fn plan_load(&mut self, mut inputs: Inputs, operands: &mut Operands) -> Walk {
        inputs.push(("vt", Input::Term(self.held())));
        self.plan_walk(Point::Load, inputs, operands, false)
    }

    fn plan_store(&mut self, mut inputs: Inputs, value: Term, operands: &mut Operands) -> Walk {
        inputs.extend([("old", Input::Term(self.held())), ("vt", Input::Term(value))]);
        self.plan_walk(Point::Store, inputs, operands, true)
    }

    pub fn load_range(&mut self, range: Range) -> ExprId {
        let mut operands = Operands::default();
        let walk = self.plan_load(range.inputs(false), &mut operands);
        self.run_walk(&walk, range, &operands)
    }

    /// The tag that a load would give, though the program makes none, so nothing can fail.
    pub fn peek(&mut self, range: Range) -> ExprId {
        let mut operands = Operands::default();
        let walk = Walk { effects: Vec::new(), ..self.plan_load(range.inputs(false), &mut operands) };
        self.run_walk(&walk, range, &operands)
    }

    pub fn store_range(&mut self, range: Range, tag: ExprId) {
        self.store_adjusted(range, tag, |_, _| {});
    }

    /// Fails if a store would, but changes no tag.
    pub fn judge_store(&mut self, range: Range, tag: ExprId) {
        self.store_adjusted(range, tag, |_, walk| (walk.writes, walk.counters) = Default::default());
    }

    fn store_adjusted(&mut self, range: Range, tag: ExprId, adjust: impl FnOnce(&Self, &mut Walk)) {
        let mut operands = Operands::default();
        let value = operands.term(self.module, tag);
        let mut walk = self.plan_store(range.inputs(true), value, &mut operands);
        adjust(self, &mut walk);
        self.run_walk(&walk, range, &operands);
    }

    /// Moves the bytes' tags one by one, each merged with `added`.
    pub fn copy_range(&mut self, to: Range, from: Range, added: ExprId) {
        let mut operands = Operands::default();
        let load = self.plan_load(from.inputs(false), &mut operands);
        let (added, carried) = (operands.term(self.module, added), operands.reserve(self.module.size(0)));
        let value =
            if self.policy.value.is_some() { self.merge_terms(Term::Input(carried), added) } else { Term::ZERO };
        let store = self.plan_store(to.inputs(true), value, &mut operands);
        self.run_copy([&load, &store], carried, from, to.start, &operands);
    }

    fn run_copy(&mut self, [load, store]: [&Walk; 2], carried: usize, from: Range, to: ExprId, operands: &Operands) {
        if !is_idle(load) || !is_idle(store) {
            let helper = self.program.helpers.copy(self.shape(operands), load, store, carried);
            let (start, to) = (self.pointer(from.start), self.pointer(to));
            self.call_walk(&helper, store, &[start, from.size], &[to], operands);
        }
    }

    /// Passes the value tags of `from` through a rule that is not about memory, or through none, and leaves them at `to`.
    pub fn transfer(&mut self, rule: Option<(Point, Inputs)>, from: Range, to: ExprId) {
        let Some(plane) = self.value_plane() else { return };
        let mut operands = Operands::default();
        let read = match rule {
            Some((point, mut inputs)) => {
                inputs.push(("vt", Input::Term(self.held())));
                self.plan_walk(point, inputs, &mut operands, false)
            }
            None => Walk { result: Some(self.held()), ..Walk::default() },
        };
        let carried = operands.reserve(self.module.size(0));
        let write = Walk { writes: vec![(plane, Term::Input(carried))], ..Walk::default() };
        self.run_copy([&read, &write], carried, from, to, &operands);
    }

    /// Reads each of the buffers or, given a tag, writes it.
    pub fn walk_parts(&mut self, parts: Parts, stored: Option<ExprId>) -> ExprId {
        let (mut operands, zero) = (Operands::default(), self.zero());
        let pointer = operands.reserve(zero);
        let mut inputs = Range::new(zero, zero, zero).inputs(stored.is_some());
        inputs.extend(self.policy.value.as_ref().map(|_| ("pt", Input::Term(Term::Input(pointer)))));
        let walk = match stored.map(|tag| operands.term(self.module, tag)) {
            Some(value) => self.plan_store(inputs, value, &mut operands),
            None => self.plan_load(inputs, &mut operands),
        };
        if is_idle(&walk) {
            return zero;
        }
        let plane = self.value_plane().map(|plane| self.program.planes[plane]);
        let helper = self.program.helpers.parts(self.shape(&operands), &walk, pointer, plane);
        let arguments = [self.module.size(parts.kind), self.word(parts.source), self.word(parts.detail), parts.limit];
        self.call_walk(&helper, &walk, &arguments, &[], &operands)
    }

    /// Sets the bytes' value tags with no rule. With `adding`, a set keeps what it had.
    pub fn fill_values(&mut self, range: Range, tag: ExprId, adding: bool) {
        let adding = adding && self.value_is_set();
        let Some(plane) = self.value_plane().filter(|_| !(adding && self.is_zero(tag))) else { return };
        let mut operands = Operands::default();
        let new = operands.term(self.module, tag);
        let writes = vec![(plane, if adding { self.merge_terms(new, self.held()) } else { new })];
        self.run_walk(&Walk { writes, ..Walk::default() }, range, &operands);
    }

    /// Fires `GlobalT`, `LocalT` or `MallocT`, tags the object, and gives the tag of a pointer to it.
    pub fn begin_object(&mut self, point: Point, inputs: Inputs, start: ExprId, size: ExprId) -> ExprId {
        let shapes = self.policy.locations.iter().chain(&self.policy.value);
        let wanted: Vec<&str> = std::iter::once("pt").chain(shapes.map(|shape| shape.name.as_str())).collect();
        let (tags, mut operands) = (self.fire(point, inputs, None, &wanted), Operands::default());
        let mut writes: Vec<_> = tags[1..].iter().map(|&tag| operands.term(self.module, tag)).enumerate().collect();
        // A global's tags have never been set.
        writes.retain(|write| point != Point::Global || write.1 != Term::ZERO);
        self.run_walk(&Walk { writes, ..Walk::default() }, Range::new(start, size, tags[0]), &operands);
        tags[0]
    }

    /// Fires `DeallocT` or `FreeT`.
    pub fn end_object(&mut self, point: Point, range: Range) {
        let mut operands = Operands::default();
        let walk = self.plan_walk(point, vec![("pt", Input::Tag(range.tag))], &mut operands, true);
        self.run_walk(&walk, range, &operands);
    }

    /// The bytes that an access touches, if they have a shadow.
    fn accessed(&mut self, id: StmtId, place: PlaceId) -> Option<Range> {
        let (qualifiers, root) =
            (self.module.types.qualifiers(self.module.exprs[place].ty), self.module.exprs.root(place));
        let root = self.module.exprs[root].kind;
        if qualifiers.intersects(Qualifiers::SEG_FS | Qualifiers::SEG_GS)
            || matches!(root, PlaceKind::Global(global) if self.module.globals[global].in_machine_register)
        {
            self.trust(id, "a place with no address");
            return None;
        }
        if self.body[id].safety == Safety::Unguarded {
            self.body[id].safety = Safety::Checked;
        }
        let size = match self.module.exprs[place].kind {
            PlaceKind::Local(local) => self.module.size_of_local(self.body, local),
            _ => self.module.size(self.module.access_size(place).unwrap_or(0)),
        };
        let (named, volatile) = (matches!(root, PlaceKind::Local(_)), qualifiers.contains(Qualifiers::VOLATILE));
        Some(Range { named, volatile, ..Range::new(self.address(place), size, self.address_tag(place)) })
    }

    pub fn load(&mut self, id: StmtId, place: PlaceId) -> ExprId {
        let range = self.accessed(id, place);
        range.map(|range| self.load_range(range)).unwrap_or_else(|| self.zero())
    }

    pub fn store(&mut self, id: StmtId, place: PlaceId, mut tag: ExprId) {
        let Some(range) = self.accessed(id, place) else { return };
        // A value and its tag do not change as one, so an atomic store is treated as the atomic builtins are.
        if self.module.types.qualifiers(self.module.exprs[place].ty).contains(Qualifiers::ATOMIC) {
            tag = self.computed(&cordon_policy::Name::new("__atomic_store"), true, tag);
        }
        let is_ragged =
            |field: &Field| field.bits.is_some_and(|bits| bits % 8 != 0 || !field.bit_offset.is_multiple_of(8));
        let shares_bytes = self.module.field_of(place).is_some_and(is_ragged) && self.value_is_set();
        self.store_adjusted(range, tag, |this, walk| {
            for (_, new) in walk.writes.iter_mut().filter(|write| shares_bytes && Some(write.0) == this.value_plane()) {
                *new = this.merge_terms(new.clone(), this.held());
            }
        });
    }

    pub fn copy(&mut self, id: StmtId, to: PlaceId, from: PlaceId) {
        if let (Some(from), Some(to)) = (self.accessed(id, from), self.accessed(id, to)) {
            let zero = self.zero();
            self.copy_range(to, from, zero);
        }
    }

    /// All of a local that is in memory.
    pub fn local_range(&mut self, local: LocalId) -> Range {
        let (place, size) = (self.module.local_place(self.body, local), self.module.size_of_local(self.body, local));
        Range { named: true, ..Range::new(self.module.address_of(place), size, self.local_tag(local)) }
    }
}

fn is_idle(walk: &Walk) -> bool {
    walk.effects.is_empty() && walk.writes.is_empty() && walk.counters.is_empty() && walk.result.is_none()
}
