//! Locals whose declared bounds may become false unseen, because they read a global or memory that other code changes.
//!
//! Such a local keeps the range that was last checked, and reaches only what both that and its declaration allow.

use cordon_ir::*;

use super::checker::Checker;
use super::range::{Carried, Counted, Range, Reach};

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
            TermKind::Local(local) => self.variables[local].address_taken && types.is_aggregate(self.body[local].ty),
            kind => matches!(kind, TermKind::Deref(_)),
        })
    }

    /// Decides, as a local comes into scope, whether it needs a verified range.
    pub fn plan_verified(&mut self, local: LocalId) {
        let declaration = self.variables[local].declaration.filter(|it| !it.declared.is_interface);
        let own = declaration.map(|it| it.declared.bounds);
        let may_stray = declaration.is_some_and(|declaration| self.may_stray(&declaration));
        if !may_stray
            && !self
                .extents
                .stated_bounds(local)
                .into_iter()
                .chain(own)
                .flat_map(Bounds::terms)
                .any(|it| self.is_changeable(it))
        {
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
