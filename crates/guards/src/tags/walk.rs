//! Chooses the code for a rule that is applied to a range of memory.
//!
//! Where it can, it parts the rule's effects from the tags that it reads and writes. The host can then drop a read whose
//! tag is not used, and a check need not be repeated. Otherwise one loop does it all, a run of equal tags at a time.

use cordon_ir::*;
use cordon_policy::{Effect, Probe, Term};

use super::anchors::Nearby;
use super::helpers::grains::Span;
use super::helpers::{Condition, Gathered, Walk, for_silence, gathered, planes_read, x86_64};
use super::rule::Operands;
use super::shadow::Range;
use super::tagger::{Slot, Tagger};

/// A range is worked on in line if no plane has more bytes of tags for it than this.
const MAX_TAG_BYTES_IN_LINE: u64 = 64;

impl Tagger<'_, '_> {
    /// The size of a range that is worth working on in line.
    fn small_size(&self, range: Range) -> Option<u64> {
        let widest = self.program.planes.iter().map(|plane| plane.quick_width()).max()?;
        let size = u64::try_from(self.module.exprs.as_int(range.size)?).ok()?;
        (self.plan.is_tuned && (1..=MAX_TAG_BYTES_IN_LINE / widest).contains(&size)).then_some(size)
    }

    fn span(&self, range: Range, count: u64) -> Span {
        Span { count, alignment: self.alignment(range.start) }
    }

    pub fn run_walk(&mut self, walk: &Walk, range: Range, operands: &Operands) -> ExprId {
        if walk.is_idle() || self.is_zero(range.size) {
            return self.zero();
        }
        let result = match &walk.result {
            Some(result) => self.gatherable(result).map(Some),
            None => Some(None),
        };
        let is_plain = walk.counters.is_empty() && walk.writes.iter().all(|write| write.1.is_plain());
        let is_small = self.small_size(range).is_some();
        match result.filter(|_| is_plain && (is_small || walk.writes.is_empty())) {
            Some(result) => {
                self.judge(&walk.effects, range, operands);
                let tag = result.map(|result| self.gather(&result, range, operands));
                self.fill(&walk.writes, range, operands);
                tag.unwrap_or_else(|| self.zero())
            }
            None => self.run_whole(walk, range, operands),
        }
    }

    /// Other tags than sets are merged by taking the first, so only one source of them can be taken apart.
    fn gatherable(&self, result: &Term) -> Option<Gathered> {
        let is_quick = |&plane: &usize| Some(plane) == self.value_plane() || self.program.planes[plane].lane.is_none();
        let parts = gathered(result).filter(|it| it.planes.iter().all(is_quick));
        parts.filter(|it| self.value_is_set() || it.planes.is_empty() || matches!(result, Term::Probe(_)))
    }

    fn run_whole(&mut self, walk: &Walk, range: Range, operands: &Operands) -> ExprId {
        let tests =
            walk.effects.iter().map(|effect| if let Effect::When(test, _) = effect { Some(test) } else { None });
        let tests: Option<Vec<&Term>> = tests.collect();
        let mut planes = planes_read(self.shape(operands), walk).into_iter().chain(walk.writes.iter().map(|it| it.0));
        let is_simple = walk.counters.is_empty() && planes.all(|plane| self.program.planes[plane].lane.is_none());
        if let (Some(size), Some(tests), true) = (self.small_size(range), tests, is_simple) {
            let helper = self.program.helpers.quick_uniform(self.shape(operands), walk, &tests, size);
            let nearby = self.nearby(range.start);
            let tag = self.call_quick(&helper, nearby, &operands.0);
            self.note_writes(&walk.writes);
            return if walk.result.is_some() { tag } else { self.zero() };
        }
        let helper = self.program.helpers.walk(self.shape(operands), walk);
        let start = self.pointer(range.start);
        self.call_walk(&helper, walk, &[start, range.size], &[], operands)
    }

    /// These are the writes of the last statement.
    fn note_writes(&mut self, writes: &[(usize, Term)]) {
        if writes.iter().any(|write| write.0 < self.policy.locations.len()) {
            self.repeats.retagging.extend(self.out.last());
        }
    }

    fn call_quick(&mut self, helper: &str, nearby: Nearby, inputs: &[ExprId]) -> ExprId {
        let arguments = [&[self.site(), nearby.base, nearby.offset, nearby.bias], inputs].concat();
        self.word_from(helper, arguments)
    }

    /// Has these effects for each byte.
    fn judge(&mut self, effects: &[Effect], range: Range, operands: &Operands) {
        if effects.is_empty() {
            return;
        }
        // With only the inputs that they use, equal checks look equal.
        let mut used = Operands::default();
        let mut renumber = |leaf: &Term| match *leaf {
            Term::Input(number) => used.term(self.module, operands.0[number]),
            _ => leaf.clone(),
        };
        let walk =
            Walk { effects: effects.iter().map(|it| it.with_leaves(&mut renumber)).collect(), ..Walk::default() };
        let shape = self.shape(&used);
        // With no quick test, the run-time library may still know that an access of grains passes.
        let has_grains = || planes_read(shape, &walk).iter().any(|&plane| shape.planes[plane].lane.is_some());
        let conditions =
            for_silence(&walk.effects).or_else(|| has_grains().then(|| vec![Condition::NonZero(Term::ZERO)]));
        let Some(conditions) = conditions.filter(|_| self.plan.is_tuned) else {
            let is_plain = |effect: &Effect| matches!(effect, Effect::Retire(colour) if colour.is_plain());
            match walk.effects.iter().all(is_plain) && self.module.exprs.as_int(range.size).is_some() {
                true => self.call_scalar(&walk.effects, &Term::ZERO, &used, None),
                false => self.run_whole(&walk, range, &used),
            };
            return;
        };
        let Some(size) = self.small_size(range) else {
            let (helper, start) =
                (self.program.helpers.long_judge(shape, &walk, &conditions), self.pointer(range.start));
            self.call_walk(&helper, &walk, &[start, range.size], &[], &used);
            return;
        };
        let planes = || conditions.iter().filter_map(Condition::plane);
        let fits_assembly = self.plan.takes_assembly
            && used.0.len() <= x86_64::MAX_INPUTS
            && conditions.len() <= x86_64::MAX_CONDITIONS
            && planes()
                .map(|plane| shape.planes[plane])
                .all(|plane| plane.marks_objects || size * plane.width <= x86_64::MAX_TAG_BYTES);
        let span = self.span(range, size);
        let helper = match fits_assembly {
            true => self.program.helpers.judge_in_assembly(shape, &walk, &conditions, span, !self.blames_caller),
            false => self.program.helpers.quick_judge(shape, &walk, &conditions, span),
        };
        let nearby = if planes().next().is_some() { self.nearby(range.start) } else { self.without_bias(range.start) };
        self.call_quick(&helper, nearby, &used.0);
        // A check that fails for a harmless reason may still have other effects, and these are never skipped.
        if !self.program.settings.recover && walk.only_fails_on_locations(self.policy.locations.len()) {
            self.repeats.checks.extend(self.out.last());
        }
    }

    fn without_bias(&mut self, address: ExprId) -> Nearby {
        Nearby { base: self.pointer(address), offset: self.zero(), bias: self.zero() }
    }

    /// The merged tag of the bytes.
    fn gather(&mut self, gathered: &Gathered, range: Range, operands: &Operands) -> ExprId {
        let Some(size) = self.small_size(range).filter(|_| !gathered.planes.is_empty()) else {
            let (rest, zero) = (self.lower(&gathered.rest, operands, None), self.zero());
            let mut merged = if rest == zero { zero } else { self.module.select(range.size, rest, zero) };
            for &plane in &gathered.planes {
                let (plane, is_set) = (self.program.planes[plane], self.value_is_set().into());
                let mut arguments = vec![self.word(range.start), range.size];
                arguments.extend([plane.number, plane.width, is_set].map(|it| self.module.size(it)));
                let tag = self.word_from("__cordon_tags_merged", arguments);
                merged = self.merge(merged, tag);
            }
            return self.snapshot(merged);
        };
        let (shape, plane) = (self.shape(operands), self.program.planes[gathered.planes[0]]);
        let is_search = !shape.value_is_set && plane.bits > 1 && size > 1;
        let in_assembly = self.plan.takes_assembly && size <= 8 && size * plane.width <= x86_64::MAX_TAG_BYTES;
        let (span, helpers) = (self.span(range, size), &mut *self.program.helpers);
        let helper = match plane.lane {
            Some(lane) if in_assembly => helpers.first_of_grains_in_assembly(shape, lane, span),
            Some(lane) => helpers.first_of_grains(shape, lane, span),
            None if in_assembly && is_search => {
                helpers.first_in_assembly(shape, gathered.planes[0], size, range.holds_pointer)
            }
            None => helpers.quick_gather(shape, gathered, size),
        };
        let nearby = self.nearby(range.start);
        self.call_quick(&helper, nearby, &operands.0)
    }

    /// Writes tags that are the same for every byte of a small range.
    fn fill(&mut self, writes: &[(usize, Term)], range: Range, operands: &Operands) {
        let Some(size) = self.small_size(range) else { return };
        let (shape, span) = (self.shape(operands), self.span(range, size));
        let in_assembly = self.plan.takes_assembly && size <= x86_64::MAX_GRAINED_BYTES;
        for writes in writes.chunk_by(|a, b| shape.planes[a.0].lane == shape.planes[b.0].lane) {
            let (helpers, tag) = (&mut *self.program.helpers, &writes[0].1);
            let helper = match shape.planes[writes[0].0].lane {
                Some(lane) if in_assembly && writes[0].0 == self.policy.locations.len() => {
                    helpers.fill_grains_in_assembly(shape, lane, tag, span)
                }
                Some(lane) => helpers.fill_grains(shape, lane, tag, span),
                None => helpers.quick_fill(shape, writes, size),
            };
            let nearby = self.nearby(range.start);
            self.call_quick(&helper, nearby, &operands.0);
            self.note_writes(writes);
        }
    }

    /// Applies `load` to `from`, and with each byte's result as the input `carried`, `store` to `to`.
    pub fn run_copy(&mut self, [load, store]: [&Walk; 2], carried: usize, [from, to]: [Range; 2], operands: &Operands) {
        if (load.is_idle() && store.is_idle()) || self.is_zero(from.size) {
            return;
        }
        let Some(added) = self.added_by_copy(load, store, carried) else {
            let helper = self.program.helpers.copy(self.shape(operands), load, store, carried);
            let (start, to) = (self.pointer(from.start), self.pointer(to.start));
            self.call_walk(&helper, store, &[start, from.size], &[to], operands);
            return;
        };
        self.judge(&load.effects, from, operands);
        self.judge(&store.effects, to, operands);
        let Some(&(plane, _)) = store.writes.first() else { return };
        let added = self.lower(&added, operands, None);
        let Some(size) = self.small_size(from) else {
            let plane = self.program.planes[plane];
            let mut arguments = vec![self.word(to.start), self.word(from.start), from.size];
            arguments.extend([self.module.size(plane.number), self.module.size(plane.width), added]);
            return self.effect("__cordon_tags_move", arguments);
        };
        let source = self.nearby(from.start);
        let source = [self.word(source.base), source.offset, source.bias];
        let source = source.into_iter().reduce(|sum, it| self.module.binary(BinaryOp::Add, sum, it));
        let inputs = Operands(source.into_iter().chain([added]).collect());
        let (shape, spans) = (self.shape(&inputs), [to, from].map(|range| self.span(range, size)));
        let helper = match shape.planes[plane].lane {
            Some(lane) => self.program.helpers.move_grains(shape, lane, spans[0], spans[1]),
            None => self.program.helpers.quick_move(shape, plane, size),
        };
        let nearby = self.nearby(to.start);
        self.call_quick(&helper, nearby, &inputs.0);
    }

    /// If a copy only moves value tags, or has none to move, what it adds to each.
    fn added_by_copy(&self, load: &Walk, store: &Walk, carried: usize) -> Option<Term> {
        let (carried, value) = (Term::Input(carried), self.policy.locations.len());
        let held = Term::Probe(Probe::Tag(value));
        if !store.counters.is_empty() || store.effects.iter().any(|it| it.mentions(&carried) || it.mentions(&held)) {
            return None;
        }
        let stored = match &store.writes[..] {
            [] => return Some(Term::ZERO),
            [(plane, stored)] if *plane == value && stored.is_plain() => stored,
            _ => return None,
        };
        let loaded = load.result.as_ref()?;
        let moved = stored.with_leaves(&mut |leaf| if *leaf == carried { loaded.clone() } else { leaf.clone() });
        self.gatherable(&moved).filter(|it| it.planes == [value]).map(|it| it.rest)
    }

    /// Calls a helper whose parameters are the site, `before`, the place for new counters, `after` and the operands.
    pub fn call_walk(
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
        self.note_writes(&walk.writes);
        for (index, cell) in cells {
            let new = self.read_word(cell);
            self.set(Slot::Counter(index), new);
        }
        if walk.result.is_some() { result } else { self.zero() }
    }
}
