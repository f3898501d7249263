//! Requires a value's inferred bounds to cover declared ones (4.5, and rulings 2 and 4).

use cordon_ir::*;

use super::checker::Checker;
use super::obligation::{Claim, Obligation, Occasion, Refusal, Topic};
use super::range::{Counted, Range, Reach};

#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub occasion: Occasion,
    pub value: ExprId,
    pub inferred: Reach,
    pub declared: Reach,
    pub refusal: Refusal,
    /// When the demand does not apply, beside when the value is null.
    pub waiver: Option<ExprId>,
    /// For a string that may be searched to meet the demand: the type of its elements, and its terminator.
    pub search: Option<(TypeId, i128)>,
}

impl Demand {
    pub fn new(occasion: Occasion, value: ExprId, inferred: Reach, declared: Reach) -> Demand {
        Demand { occasion, value, inferred, declared, refusal: Refusal::IfDisproved, waiver: None, search: None }
    }
}

impl Checker<'_> {
    pub fn search_of(&mut self, string: TypeId) -> Option<(TypeId, i128)> {
        let types = &mut self.module.types;
        Some((types.pointee(string).map(|it| types.unqualified(it))?, types.annotation_of(string).terminator?))
    }

    pub fn report_unknown(&mut self, name: TermId, need: &str) {
        if self.scope == Scope::Trusted {
            return;
        }
        let lost = if let TermKind::Local(local) = self.kind(name) { self.why_lost(local) } else { None };
        let message = format!("'{}' has unknown bounds, but {need} needs bounds", self.spell(name));
        let advice = "declare its bounds, as in ': count(n)', or state them with '_Assume_bounds_cast'";
        self.error(message, Some(lost.unwrap_or(advice)));
    }

    pub fn check_meaningful(&mut self, range: &Range, waiver: ExprId) {
        self.oblige_unless(waiver, Topic::NullArithmetic(range.origin.subject), Refusal::Never, range.base_is_set);
        self.oblige_unless(waiver, Topic::Division, Refusal::Never, range.divides);
    }

    pub fn require(&mut self, demand: Demand) {
        let value = self.name_of_value(demand.value);
        let ways = [self.is_zero(demand.value), demand.waiver.unwrap_or_else(|| self.truth(false))];
        let waiver = self.any(ways);
        let (source, target) = match (demand.inferred, demand.declared) {
            (Reach::Any | Reach::Trusted, _) | (_, Reach::Unknown | Reach::Trusted) => return,
            (Reach::Unknown, _) => return self.report_unknown(value, &self.spell_occasion(demand.occasion)),
            (Reach::Within(source), Reach::Any) => {
                let claim = Claim { occasion: demand.occasion, value, declared: Bounds::Any, inferred: source.origin };
                let never = self.truth(false);
                return self.oblige_unless(waiver, Topic::Bounds(claim), demand.refusal, never);
            }
            (Reach::Within(source), Reach::Within(target)) => (source, target),
        };
        self.check_meaningful(&source, waiver);
        self.check_meaningful(&target, waiver);
        if source.opaque && target.counted.is_some_and(|counted| self.constant(counted.count) == Some(1)) {
            return;
        }
        let claim = Claim { occasion: demand.occasion, value, declared: target.origin.bounds, inferred: source.origin };
        let holds = self.meets(&source, &target, demand.value);
        match demand.search.filter(|_| self.function.is_some() && self.scope != Scope::Trusted) {
            Some(search) => {
                let obligation = Obligation { topic: Topic::Bounds(claim), refusal: Refusal::Never, holds, waiver };
                self.search(obligation, &source, &target, demand.value, search);
            }
            None => self.oblige_unless(waiver, Topic::Bounds(claim), demand.refusal, holds),
        }
    }

    /// That a value whose range is `source` may be given the range `target`.
    pub fn meets(&mut self, source: &Range, target: &Range, value: ExprId) -> ExprId {
        let conditions = [self.covers(source, target), self.keeps_alignment(source, target, value)];
        self.all(conditions)
    }

    pub fn covers(&mut self, source: &Range, target: &Range) -> ExprId {
        let at_most = BinaryOp::LessEqual;
        let Some(Counted { count: wanted, size, .. }) = target.counted else {
            let ends = [(source.lower, target.lower), (target.upper, source.upper)];
            let ends = ends.map(|(a, b)| self.compare(at_most, a, b));
            return self.all(ends);
        };
        let is_count = self.non_negative(wanted);
        let (inside, room, unit) = match source.counted {
            Some(Counted { count, size: unit, index: Some(index) }) => {
                if unit == size && self.constant(index) == Some(0) {
                    let fits = self.ordered(wanted, at_most, count);
                    return self.all([is_count, fits]);
                }
                let inside = [self.non_negative(index), self.ordered(index, at_most, count)];
                (inside, self.modular(BinaryOp::Subtract, count, index), unit)
            }
            _ => {
                let ends = [(source.lower, target.lower), (target.lower, source.upper)];
                let inside = ends.map(|(a, b)| self.compare(at_most, a, b));
                (inside, self.modular(BinaryOp::Subtract, source.upper, target.lower), 1)
            }
        };
        let room = if unit % size == 0 {
            self.by_constant(BinaryOp::Multiply, room, unit / size)
        } else {
            let bytes = self.by_constant(BinaryOp::Multiply, room, unit);
            self.by_constant(BinaryOp::Divide, bytes, size)
        };
        let fits = self.ordered(wanted, at_most, room);
        self.all([inside[0], inside[1], is_count, fits])
    }

    /// A count is aligned by its nature, and so is an end that an aligned range has too.
    fn keeps_alignment(&mut self, source: &Range, target: &Range, value: ExprId) -> ExprId {
        if target.counted.is_some() {
            return self.truth(true);
        }
        let inherits = source.alignment.is_multiple_of(target.alignment);
        let (aligned, address) = (self.aligned_ends(target, value), self.address(value));
        let ends = [(target.lower, source.lower, aligned[0]), (target.upper, source.upper, aligned[1])];
        let ends = ends.map(|(end, known, aligned)| {
            let is_known = if inherits { self.compare(BinaryOp::Equal, end, known) } else { self.truth(false) };
            let is_value = self.compare(BinaryOp::Equal, end, address);
            self.any([is_known, is_value, aligned])
        });
        self.all(ends)
    }

    fn aligned_ends(&mut self, range: &Range, value: ExprId) -> [ExprId; 2] {
        if range.alignment == 1 {
            return [self.truth(true); 2];
        }
        let address = self.address(value);
        [(address, range.lower), (range.upper, address)].map(|(high, low)| {
            let distance = self.modular(BinaryOp::Subtract, high, low);
            let remainder = if range.alignment.is_power_of_two() {
                self.by_constant(BinaryOp::BitAnd, distance, range.alignment - 1)
            } else {
                let (distance, unit) = (self.module.convert(distance, TypeId::PTRDIFF), self.literal(range.alignment));
                self.module.binary(BinaryOp::Remainder, distance, unit)
            };
            self.is_zero(remainder)
        })
    }

    /// What is true of every range that a check has accepted.
    pub fn is_possible(&mut self, range: &Range, value: ExprId) -> ExprId {
        let Some(Counted { count, size, .. }) = range.counted else {
            let ends = self.aligned_ends(range, value);
            return if range.alignment.is_power_of_two() { self.all(ends) } else { self.truth(true) };
        };
        let (is_count, limit) = (self.non_negative(count), self.literal(self.max_size() / size));
        let is_small = self.ordered(count, BinaryOp::LessEqual, limit);
        let ascends = self.compare(BinaryOp::LessEqual, range.lower, range.upper);
        self.all([is_count, is_small, ascends])
    }

    /// The range with one more element of `size` bytes.
    pub fn extended(&mut self, range: Range, size: u64) -> Range {
        let counted = self.in_units(&range, size).map(|(count, index)| {
            let more = self.by_constant(BinaryOp::Add, count, 1);
            Counted { count: self.module.convert(more, self.module.type_of(count)), size, index: Some(index) }
        });
        Range { upper: self.by_constant(BinaryOp::Add, range.upper, size), counted, ..range }
    }

    /// Where the obligation is not met as it stands, steps over the elements that it lacks:
    ///
    /// ```text
    /// if (!met) { check(the ranges start in order); for (at = upper; at < wanted; at++) check(*at != terminator); }
    /// ```
    fn search(
        &mut self,
        mut obligation: Obligation,
        source: &Range,
        target: &Range,
        value: ExprId,
        by: (TypeId, i128),
    ) {
        let at_most = BinaryOp::LessEqual;
        let starts = [(source.lower, target.lower), (source.lower, source.upper), (target.lower, target.upper)];
        let [above, is_range, ascends] = starts.map(|(a, b)| self.compare(at_most, a, b));
        let possible = self.is_possible(target, value);
        if let Some((start, end)) = self.expression.measured {
            let ends = [(start, source.upper), (target.upper, end)].map(|(a, b)| self.compare(at_most, a, b));
            let measured = self.all([above, possible, ends[0], ends[1]]);
            obligation.holds = self.any([obligation.holds, measured]);
        }
        let met = self.any([obligation.waiver, obligation.holds]);
        if self.constant(met).is_some_and(|known| known != 0) {
            return;
        }
        let unmet = self.is_zero(met);
        let id = self.emit_if(unmet, |this| {
            let sensible = this.all([above, is_range, ascends, possible]);
            this.emit_check(sensible, obligation.topic);
            let cursor = this.register(TypeId::SIZE);
            this.emit(StmtKind::Set(cursor, source.upper));
            let body = this.detached(|this| this.search_step(cursor, target.upper, value, by, obligation.topic));
            let (body, step) = (this.body.block(body), this.body.block(Vec::new()));
            this.emit(StmtKind::Loop { body, step, pragmas: Vec::new() });
        });
        self.obligations.insert(id, obligation);
    }

    fn search_step(&mut self, cursor: LocalId, end: ExprId, value: ExprId, by: (TypeId, i128), topic: Topic) {
        let (at, start) = (self.read(cursor), self.address(value));
        let finished = self.compare(BinaryOp::LessEqual, end, at);
        self.emit_if(finished, |this| _ = this.emit(StmtKind::Break));
        // By way of the user's pointer, so that another guard knows which object is read.
        let distance = self.modular(BinaryOp::Subtract, at, start);
        let distance = self.module.convert(distance, TypeId::PTRDIFF);
        let (pointer, ty) = (self.module.byte_offset(value, distance), self.module.types.pointer_to(by.0));
        let pointer = self.module.convert(pointer, ty);
        let (element, place) = (self.register(by.0), self.module.deref(pointer));
        let load = self.emit(StmtKind::Load(element, place));
        self.body[load].scope = Scope::Unchecked;
        let (element, terminator) = (self.read(element), self.module.int(by.1, by.0));
        let goes_on = self.compare(BinaryOp::NotEqual, element, terminator);
        self.emit_check(goes_on, topic);
        let next = self.by_constant(BinaryOp::Add, at, self.element_size(ty));
        self.emit(StmtKind::Set(cursor, next));
    }
}
