//! Locals whose declared bounds may become false without a failure. Such a local keeps the range that was last checked,
//! and reaches only what both that and its declaration allow.
//!
//! - Its bounds read a global, memory, or a variable whose address a checked scope takes: other code can change those.
//! - Its count is decremented in a condition, so `while (n--)` leaves it wrapped.
//! - It is a string whose range is written from itself, `bounds(s, s + n)`, and so moves with each step.
//! - It is stepped in an `_Unchecked` block: see [`super::escape`].

use cordon_ir::*;

use super::checker::Checker;
use super::declaration::Declaration;
use super::range::{Carried, Counted, Range, Reach};
use super::update::Pending;

#[derive(Clone, Copy)]
pub(super) enum Verified {
    /// For a local that always has one counted declaration.
    Count(LocalId),
    /// For one that always has one range: which of its two ends may change.
    Ends(Carried, [bool; 2]),
    Range(Carried),
}

impl Checker<'_> {
    /// Whether code other than the function's own assignments may change a global while it runs.
    pub fn runs_other_code(&self) -> bool {
        self.body.walk().into_iter().any(|id| match &self.body[id].kind {
            StmtKind::Call(Call { callee: Callee::Direct(function), .. }) => {
                !["noreturn", "const", "pure"].iter().any(|attribute| self.module.has_attribute(*function, attribute))
            }
            StmtKind::Call(_) | StmtKind::Asm(_) => true,
            _ => false,
        })
    }

    fn is_changeable(&mut self, term: TermId) -> bool {
        let (name, mut parts) = (self.name_of_term(term), Vec::new());
        self.parts_read(name, &mut parts);
        let types = &self.module.types;
        parts.into_iter().any(|part| match self.kind(part) {
            TermKind::Global(global) => {
                let ty = self.module.globals[global].ty;
                !types.qualifiers(ty).contains(Qualifiers::CONST) && (self.calls_out || types.is_aggregate(ty))
            }
            TermKind::Local(local) if types.is_aggregate(self.body[local].ty) => self.variables[local].address_taken,
            TermKind::Local(local) => self.variables[local].address_taken_when_checked,
            kind => matches!(kind, TermKind::Deref(_)),
        })
    }

    /// Finds each `n--` or `--n` that ends the condition of an `if` or a loop.
    pub fn find_countdowns(&mut self) {
        for block in self.body.all_blocks() {
            for window in self.body[block].statements.clone().windows(3) {
                let [first, end, test] = [0, 1, 2].map(|at| &self.body[window[at]]);
                if let (&StmtKind::Set(length, value), StmtKind::Note(Note::End), &StmtKind::If { condition, .. }) =
                    (&first.kind, &end.kind, &test.kind)
                    && end.loc == test.loc
                {
                    let scope = first.scope;
                    let (own, one) = (self.name_of_local(length), self.name(TermKind::Int(1)));
                    let (value, condition) = (self.name_of_value(value), self.name_of_value(condition));
                    if self.kind(value) == TermKind::Binary(BinaryOp::Subtract, own, one) && self.reads(condition, own)
                    {
                        self.countdowns.insert(window[0], (length, scope));
                    }
                }
            }
        }
    }

    fn is_counted_by(&self, declaration: &Declaration, length: LocalId) -> bool {
        let (Bounds::Count(mut count) | Bounds::Bytes(mut count)) = declaration.declared.bounds else { return false };
        while let TermKind::Convert(inner) = self.kind(count) {
            count = inner;
        }
        self.kind(count) == TermKind::Local(length)
    }

    /// Whether the current statement is such a decrement of the declaration's count, which then needs no check.
    pub fn is_countdown(&self, declaration: &Declaration) -> bool {
        let Some(&(length, _)) = self.current.and_then(|id| self.countdowns.get(&id)) else { return false };
        let TermKind::Local(local) = self.kind(declaration.subject) else { return false };
        matches!(self.variables[local].verified, Some(Verified::Count(_))) && self.is_counted_by(declaration, length)
    }

    fn moves_with_steps(&mut self, declaration: &Declaration) -> bool {
        let Bounds::Range { upper, .. } = declaration.declared.bounds else { return false };
        let upper = self.name_of_term(upper);
        matches!(self.kind(declaration.subject), TermKind::Local(_))
            && self.terminator(declaration).is_some()
            && self.reads(upper, declaration.name)
    }

    /// The range that a pending declaration's subject must now have, and the one that it then keeps as verified.
    pub fn required_and_kept(&mut self, pending: &Pending, value: ExprId) -> (Reach, Reach) {
        let declaration = &pending.declaration;
        let declared = self.claimed(declaration, value);
        let (Reach::Within(before), Reach::Within(now), TermKind::Local(local), Bounds::Range { lower, upper, .. }) =
            (pending.reach, declared, self.kind(declaration.subject), declaration.declared.bounds)
        else {
            return (declared, declared);
        };
        if pending.is_step && pending.assigned == [declaration.name] && self.moves_with_steps(declaration) {
            return self.after_step(declaration, value, before);
        }
        let is_same_object = pending.value.is_none() || pending.is_step;
        let Some(Verified::Ends(carried, changes)) =
            self.variables[local].verified.filter(|_| is_same_object && now.counted.is_none())
        else {
            return (declared, declared);
        };
        // An end that may change unseen, and that no assignment has touched, is as good as it was.
        let [lower_stays, upper_stays] = [(lower, changes[0]), (upper, changes[1])].map(|(end, may_change)| {
            let name = self.name_of_term(end);
            may_change && !pending.assigned.iter().any(|&part| self.reads(name, part))
        });
        let mix = |old: Range| {
            let lower = if lower_stays { old.lower } else { now.lower };
            Reach::Within(Range { lower, upper: if upper_stays { old.upper } else { now.upper }, ..now })
        };
        (mix(before), mix(self.carried(carried, now.origin)))
    }

    /// Such a string need only stay within its sequence, and keeps the upper bound that it had.
    fn after_step(&mut self, string: &Declaration, value: ExprId, before: Range) -> (Reach, Reach) {
        let at = self.address(value);
        let required = self.fixed(at, 0, self.element_size(string.declared.ty), string.name);
        let is_inside = self.compare(BinaryOp::Less, at, before.upper);
        let upper = self.module.select(is_inside, before.upper, at);
        (Reach::Within(required), Reach::Within(Range { upper, counted: None, ..required }))
    }

    /// Decides, as a local comes into scope, whether it needs a verified range.
    pub fn plan_verified(&mut self, local: LocalId) {
        let Some(declaration) = self.variables[local].declaration else { return };
        let own = Some(declaration.declared.bounds);
        let may_stray = self.may_stray(&declaration) || self.moves_with_steps(&declaration);
        let terms = own.filter(|_| !declaration.declared.is_interface).into_iter();
        let mut terms = self.extents.stated_bounds(local).into_iter().chain(terms).flat_map(Bounds::terms);
        let is_counted_down = self.countdowns.values().any(|&(length, scope)| {
            self.is_counted_by(&declaration, length) && (scope == Scope::Checked || !declaration.declared.is_interface)
        });
        if !may_stray && !is_counted_down && !terms.any(|it| self.is_changeable(it)) {
            return;
        }
        let only = own.filter(|_| !may_stray && !self.extents.is_flow_sensitive(local));
        self.variables[local].verified = Some(match only {
            Some(Bounds::Count(_) | Bounds::Bytes(_)) => Verified::Count(self.register(TypeId::SIZE)),
            Some(Bounds::Range { lower, upper, .. }) => {
                Verified::Ends(self.new_carried(), [lower, upper].map(|end| self.is_changeable(end)))
            }
            _ => Verified::Range(self.new_carried()),
        });
        self.record_verified(local, Reach::Unknown);
    }

    pub fn record_verified(&mut self, local: LocalId, reach: Reach) {
        match self.variables[local].verified {
            Some(Verified::Range(carried) | Verified::Ends(carried, _)) => self.carry(carried, reach),
            Some(Verified::Count(register)) => {
                let count =
                    if let Reach::Within(Range { counted: Some(it), .. }) = reach { it.count } else { self.literal(0) };
                let count = self.unsigned(count);
                self.emit(StmtKind::Set(register, count));
            }
            None => {}
        }
    }

    /// That the count of the local with this name is now more than was last checked. Its accesses still test for that.
    pub fn has_grown_unseen(&mut self, name: TermId) -> ExprId {
        if let TermKind::Local(local) = self.kind(name)
            && let Some(Verified::Count(register)) = self.variables[local].verified
            && let Some(Bounds::Count(count) | Bounds::Bytes(count)) =
                self.variables[local].declaration.map(|it| it.declared.bounds)
        {
            let (then, now) = (self.read(register), self.value_of(count));
            let now = self.unsigned(now);
            return self.compare(BinaryOp::Less, then, now);
        }
        self.truth(false)
    }

    pub fn limit_to_verified(&mut self, range: Range, verified: Verified, value: ExprId) -> Range {
        match (verified, range.counted) {
            (Verified::Count(register), Some(Counted { count, size, .. })) => {
                let (then, now) = (self.read(register), self.unsigned(count));
                let has_shrunk = self.compare(BinaryOp::Less, now, then);
                let count = self.module.select(has_shrunk, now, then);
                Range { divides: range.divides, ..self.elements(range.lower, count, size, range.origin) }
            }
            (Verified::Ends(carried, changes), None) => {
                let verified = self.carried(carried, range.origin);
                let both = self.intersection(range, verified);
                let lower = if changes[0] { both.lower } else { range.lower };
                let limited = Range { lower, upper: if changes[1] { both.upper } else { range.upper }, ..range };
                // An element that starts inside the range ends inside the verified one, which is aligned.
                let checked =
                    Range { lower: if changes[0] { verified.lower } else { lower }, upper: verified.upper, ..range };
                let ways = [self.is_zero(value), self.is_possible(&checked, value)];
                let possible = self.any(ways);
                self.assume(possible);
                limited
            }
            (Verified::Range(carried) | Verified::Ends(carried, _), _) => {
                let verified = self.carried(carried, range.origin);
                self.intersection(range, verified)
            }
            (Verified::Count(_), None) => unreachable!("the local's one declaration is a count"),
        }
    }
}
