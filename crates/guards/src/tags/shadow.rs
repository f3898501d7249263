//! Applies rules to ranges of memory: loads, stores, copies, and the beginnings and ends of objects.

use cordon_ir::*;
use cordon_policy::{Point, Probe, Term};

use super::helpers::Walk;
use super::rule::{Input, Inputs, Operands};
use super::tagger::{Slot, Tagger};
use crate::shared::sizes::known_size;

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
    /// Only a hint.
    pub holds_pointer: bool,
}

/// A location tag that a variable has for all its life.
#[derive(Clone, Copy)]
pub enum Known {
    Constant(u64),
    /// That of its address.
    AsPointer,
}

impl Range {
    pub fn new(start: ExprId, size: ExprId, tag: ExprId) -> Range {
        Range { start, size, tag, named: false, volatile: false, holds_pointer: false }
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
    pub fn value_plane(&self) -> Option<usize> {
        self.policy.value.as_ref().map(|_| self.policy.locations.len())
    }

    /// The value tag that memory holds.
    fn held(&self) -> Term {
        self.value_plane().map_or(Term::ZERO, |plane| Term::Probe(Probe::Tag(plane)))
    }

    fn access_inputs(&mut self, range: Range, writes: bool) -> Inputs {
        let flags = [("writes", writes), ("named", range.named), ("volatile", range.volatile)];
        let flags = flags.into_iter().map(|(name, flag)| (name, Input::Flag(flag)));
        flags.chain([("pt", Input::Tag(range.tag))]).chain(self.known_locations(range)).collect()
    }

    /// The location tags of bytes that plainly lie in a variable need not be read back.
    fn known_locations(&mut self, range: Range) -> Option<(&'static str, Input)> {
        let Address { base, offset } = self.module.split_pointer(range.start);
        let (known, size) = match base {
            Base::Local(local) => (self.local_locations.get(&local)?, self.module.types.size_of(self.body[local].ty)),
            Base::Global(global) => (self.program.global_locations.get(&global)?, known_size(self.module, global)),
            Base::Value(_) | Base::Element(_) => return None,
        };
        if offset < 0 || i128::from(offset) + self.module.exprs.as_int(range.size)? > size?.into() {
            return None;
        }
        let tags = known.clone().into_iter().map(|known| match known {
            Known::Constant(tag) => Some(self.module.size(tag)),
            Known::AsPointer if let Base::Local(local) = base => Some(self.local_tag(local)),
            Known::AsPointer => {
                matches!(base, Base::Global(id) if self.global_tags.get(&range.tag) == Some(&id)).then_some(range.tag)
            }
        });
        Some(("lt", Input::Locations(tags.collect::<Option<_>>()?)))
    }

    /// With `stores`, the rule's `vt` goes to memory, and otherwise it is the result.
    fn plan_walk(&mut self, point: Point, inputs: Inputs, operands: &mut Operands, stores: bool) -> Walk {
        let mut held: Vec<Term> = (0..self.program.planes.len()).map(|plane| Term::Probe(Probe::Tag(plane))).collect();
        for (_, input) in &inputs {
            if let Input::Locations(tags) = input {
                held.iter_mut().zip(tags).for_each(|(held, &tag)| *held = operands.term(self.module, tag));
            }
        }
        let residual = self.coloured_residual(point, inputs, operands, |_| true);
        let mut walk = Walk::default();
        let shapes = self.policy.locations.iter().chain(self.policy.value.as_ref().filter(|_| stores));
        for (plane, shape) in shapes.enumerate() {
            let new = residual.output(&shape.name).filter(|&new| *new != held[plane]);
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

    pub fn read_word(&mut self, place: PlaceId) -> ExprId {
        let register = self.body.temporary(TypeId::SIZE, Storage::Register);
        self.emit(StmtKind::Load(register, place));
        self.module.read(self.body, register)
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
        let inputs = self.access_inputs(range, false);
        let walk = self.plan_load(inputs, &mut operands);
        self.run_walk(&walk, range, &operands)
    }

    /// The tag that a load would give, though the program makes none, so nothing can fail.
    pub fn peek(&mut self, range: Range) -> ExprId {
        let mut operands = Operands::default();
        let inputs = self.access_inputs(range, false);
        let walk = Walk { effects: Vec::new(), ..self.plan_load(inputs, &mut operands) };
        self.run_walk(&walk, range, &operands)
    }

    /// Gives each byte the value tag that a load of it would give, as when the bytes are about to move.
    pub fn reload(&mut self, range: Range) {
        let Some(plane) = self.value_plane() else { return };
        let mut operands = Operands::default();
        let inputs = self.access_inputs(range, false);
        let loaded = self.plan_load(inputs, &mut operands).result.filter(|loaded| *loaded != self.held());
        let writes = loaded.map(|loaded| (plane, loaded)).into_iter().collect();
        self.run_walk(&Walk { writes, ..Walk::default() }, range, &operands);
    }

    /// Applies `StoreT` to bytes that have their new value tags already.
    pub fn store_in_place(&mut self, range: Range) {
        let mut operands = Operands::default();
        let inputs = self.access_inputs(range, true);
        let walk = self.plan_store(inputs, self.held(), &mut operands);
        self.run_walk(&walk, range, &operands);
    }

    pub fn store_range(&mut self, range: Range, tag: ExprId) {
        self.store_adjusted(range, tag, |_, _| {});
    }

    /// Fails if a store would, but changes no tag.
    pub fn judge_store(&mut self, range: Range, tag: ExprId) {
        self.store_adjusted(range, tag, |_, walk| (walk.writes, walk.counters) = Default::default());
    }

    /// How many bytes of the range a store could reach before it failed, or -1 if it would not. `None` if none can fail.
    pub fn allowed_store(&mut self, range: Range, tag: ExprId) -> Option<ExprId> {
        let mut operands = Operands::default();
        let (value, inputs) = (operands.term(self.module, tag), self.access_inputs(range, true));
        let effects = self.plan_store(inputs, value, &mut operands).effects;
        let helper = self.program.helpers.allowance(self.shape(&operands), &effects)?;
        let arguments = [&[self.site(), self.pointer(range.start), range.size], &operands.0[..]].concat();
        Some(self.word_from(&helper, arguments))
    }

    fn store_adjusted(&mut self, range: Range, tag: ExprId, adjust: impl FnOnce(&Self, &mut Walk)) {
        let mut operands = Operands::default();
        let value = operands.term(self.module, tag);
        let inputs = self.access_inputs(range, true);
        let mut walk = self.plan_store(inputs, value, &mut operands);
        adjust(self, &mut walk);
        self.run_walk(&walk, range, &operands);
    }

    /// Moves the bytes' tags one by one, each merged with `added`.
    pub fn copy_range(&mut self, to: Range, from: Range, added: ExprId) {
        let mut operands = Operands::default();
        let (read, written) = (self.access_inputs(from, false), self.access_inputs(to, true));
        let load = self.plan_load(read, &mut operands);
        let (added, carried) = (operands.term(self.module, added), operands.reserve(self.module.size(0)));
        let value =
            if self.policy.value.is_some() { self.merge_terms(Term::Input(carried), added) } else { Term::ZERO };
        let store = self.plan_store(written, value, &mut operands);
        self.run_copy([&load, &store], carried, [from, to], &operands);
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
        self.run_copy([&read, &write], carried, [from, Range { start: to, ..from }], &operands);
    }

    /// Reads each of the buffers or, given a tag, writes it.
    pub fn walk_parts(&mut self, parts: Parts, stored: Option<ExprId>) -> ExprId {
        let (mut operands, zero) = (Operands::default(), self.zero());
        let pointer = operands.reserve(zero);
        let mut inputs = self.access_inputs(Range::new(zero, zero, zero), stored.is_some());
        inputs.extend(self.policy.value.as_ref().map(|_| ("pt", Input::Term(Term::Input(pointer)))));
        let walk = match stored.map(|tag| operands.term(self.module, tag)) {
            Some(value) => self.plan_store(inputs, value, &mut operands),
            None => self.plan_load(inputs, &mut operands),
        };
        if walk.is_idle() {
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
        // Only a cache can have been set for a global.
        writes.retain(|write| point != Point::Global || write.1 != Term::ZERO || self.program.planes[write.0].is_cache);
        self.run_walk(&Walk { writes, ..Walk::default() }, Range::new(start, size, tags[0]), &operands);
        self.remember_locations(point, start, &tags);
        tags[0]
    }

    /// `tags` are the pointer's, then the locations'.
    fn remember_locations(&mut self, point: Point, start: ExprId, tags: &[ExprId]) {
        let known = |&tag: &ExprId| match self.module.exprs.as_int(tag) {
            Some(constant) => Some(Known::Constant(constant as u64)),
            None => (tag == tags[0] && self.policy.value.is_some()).then_some(Known::AsPointer),
        };
        let known: Option<Vec<Known>> = tags[1..=self.policy.locations.len()].iter().map(known).collect();
        let Some(known) = known.filter(|_| self.program.settings.optimize && self.policy.locations_are_fixed()) else {
            return;
        };
        match (point, self.module.split_pointer(start).base) {
            (Point::Local, Base::Local(local)) => _ = self.local_locations.insert(local, known),
            (Point::Global, Base::Global(id)) if self.module.globals[id].linkage == Linkage::Internal => {
                self.program.global_locations.insert(id, known);
            }
            _ => {}
        }
    }

    /// Fires `DeallocT` or `FreeT`.
    pub fn end_object(&mut self, point: Point, range: Range) {
        let mut operands = Operands::default();
        let inputs = [("pt", Input::Tag(range.tag))].into_iter().chain(self.known_locations(range)).collect();
        let walk = self.plan_walk(point, inputs, &mut operands, true);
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
        let holds_pointer = self.module.types.is_data_pointer(self.module.exprs[place].ty);
        Some(Range { named, volatile, holds_pointer, ..Range::new(self.address(place), size, self.address_tag(place)) })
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
        let ty = self.module.exprs[to].ty;
        if let (Some(from), Some(to)) = (self.accessed(id, from), self.accessed(id, to)) {
            self.judge_volatile_members(ty, to, from);
            let zero = self.zero();
            self.copy_range(to, from, zero);
        }
    }

    /// A member that is volatile anywhere within counts whole.
    fn judge_volatile_members(&mut self, ty: TypeId, to: Range, from: Range) {
        let types = &self.module.types;
        let is_volatile = |ty| types.any_part(ty, &mut |part| types.qualifiers(part).contains(Qualifiers::VOLATILE));
        let bytes = |field: &Field| {
            let size = field.bits.map(|bits| (field.bit_offset % 8 + u64::from(bits)).div_ceil(8));
            Some((field.bit_offset / 8, size.or(types.size_of(field.ty))?))
        };
        let members = types.fields(ty).iter().filter(|field| !to.volatile && is_volatile(field.ty));
        for (offset, size) in members.filter_map(bytes).collect::<Vec<_>>() {
            let (offset, size) = (self.module.size(offset), self.module.size(size));
            let [to, from] = [to, from].map(|whole| Range {
                start: self.module.byte_offset(whole.start, offset),
                size,
                volatile: true,
                ..whole
            });
            let tag = self.load_range(from);
            self.judge_store(to, tag);
        }
    }

    /// All of a local that is in memory.
    pub fn local_range(&mut self, local: LocalId) -> Range {
        let (place, size) = (self.module.local_place(self.body, local), self.module.size_of_local(self.body, local));
        Range { named: true, ..Range::new(self.module.address_of(place), size, self.local_tag(local)) }
    }
}
