//! Obligations: the checks that the checker adds, with what to say and do once the prover has judged them.

use cordon_ir::*;

use super::checker::Checker;
use super::range::Origin;

#[derive(Clone, Copy)]
pub(super) struct Obligation {
    pub topic: Topic,
    pub refusal: Refusal,
    pub holds: ExprId,
    /// The obligation is also met if this is true, as when the pointer is null.
    pub waiver: ExprId,
}

/// When an obligation is a compile error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Refusal {
    Never,
    /// For an access, which is an error only if its own constants and variables show it false, whatever came before.
    IfPlainlyFalse,
    IfDisproved,
    /// For a length that changes alone, which it may while its pointer is null.
    IfDisprovedUnlessWaived,
    IfUnproved,
}

/// What an obligation is about, in names.
#[derive(Clone, Copy)]
pub(super) enum Topic {
    /// No check: a fact for the prover.
    Assumption,
    NullAccess(TermId),
    NullArithmetic(TermId),
    Overflow(TermId),
    Division,
    Access(TermId, Action, Origin),
    Terminator(TermId),
    Uninitialized(TermId),
    Suspended(TermId),
    Bounds(Claim),
    Fact(TermId),
    /// One that is put in words already, as false, with advice on how to meet it.
    Told {
        fault: Fault,
        text: cordon_base::Symbol,
        help: Option<cordon_base::Symbol>,
    },
}

/// That a value has the bounds that something declares.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub occasion: Occasion,
    pub value: TermId,
    pub declared: Bounds,
    pub inferred: Origin,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Occasion {
    /// To a part of the declaration of what has this name.
    Assignment(TermId),
    Clause(TermId),
    Argument(usize, Callee),
    Return,
    Conversion,
    DynamicCast,
}

impl Topic {
    fn site(self) -> (Fault, Action) {
        match self {
            Topic::NullAccess(_) | Topic::NullArithmetic(_) => (Fault::Null, Action::Other),
            Topic::Overflow(_) => (Fault::PointerOverflow, Action::Other),
            Topic::Told { fault, .. } => (fault, Action::Other),
            Topic::Division => (Fault::BadArithmetic, Action::Other),
            Topic::Access(_, action, _) => (Fault::OutOfBounds, action),
            Topic::Terminator(_) => (Fault::Terminator, Action::Write),
            Topic::Bounds(_) | Topic::Suspended(_) | Topic::Uninitialized(_) => (Fault::BadBounds, Action::Other),
            Topic::Assumption | Topic::Fact(_) => (Fault::FailedCheck, Action::Other),
        }
    }

    /// Whether it is a declaration that the user might make provable, and so is listed by `-Wcordon-unproved`.
    pub fn is_declaration(self) -> bool {
        matches!(self, Topic::Fact(_))
            || matches!(self, Topic::Bounds(claim) if claim.occasion != Occasion::DynamicCast)
    }
}

impl Checker<'_> {
    pub fn oblige(&mut self, topic: Topic, refusal: Refusal, holds: ExprId) {
        let waiver = self.truth(false);
        self.oblige_unless(waiver, topic, refusal, holds);
    }

    pub fn oblige_unless(&mut self, waiver: ExprId, topic: Topic, refusal: Refusal, holds: ExprId) {
        let condition = self.any([waiver, holds]);
        if self.scope != Scope::Trusted && self.constant(condition).is_none_or(|known| known == 0) {
            let id = self.emit_check(condition, topic);
            self.obligations.insert(id, Obligation { topic, refusal, holds, waiver });
        }
    }

    /// Its site gets its text if it stays.
    pub fn emit_check(&mut self, condition: ExprId, topic: Topic) -> StmtId {
        let (fault, action) = topic.site();
        let site = self.module.add_site(Site::new(cordon_base::Loc::GENERATED, fault, action, None));
        let is_access =
            matches!(topic, Topic::NullAccess(_) | Topic::Told { .. } | Topic::Access(..) | Topic::Terminator(_));
        let guarded = self.current.filter(|_| is_access);
        self.emit(StmtKind::Check(Check { condition: Condition::Holds(condition), site, guarded }))
    }

    pub fn assume(&mut self, fact: ExprId) {
        self.oblige(Topic::Assumption, Refusal::Never, fact);
    }

    pub fn trust(&mut self, reason: &str) {
        if let Some(id) = self.current {
            self.body[id].safety = Safety::Trusted(self.module.names.intern(reason));
        }
    }

    /// What needs bounds, as the subject of a sentence.
    pub fn spell_occasion(&self, occasion: Occasion) -> String {
        match occasion {
            Occasion::Assignment(subject) => format!("the declaration of '{}'", self.spell(subject)),
            Occasion::Clause(subject) => format!("the clause on '{}'", self.spell(subject)),
            Occasion::Argument(position, Callee::Indirect(_)) => format!("parameter {}", position + 1),
            Occasion::Argument(position, callee) => {
                format!("parameter {} of '{}'", position + 1, self.spell_callee(callee))
            }
            Occasion::Return => "the function's result".into(),
            Occasion::Conversion => "the conversion".into(),
            Occasion::DynamicCast => "the bounds cast".into(),
        }
    }

    /// Says that an obligation is false, or else that it may be.
    pub fn spell_failure(&self, topic: Topic, certain: bool) -> String {
        let (is, does_not) = if certain { ("is", "does not") } else { ("may be", "may not") };
        match topic {
            Topic::Assumption => unreachable!("an assumption is never checked"),
            Topic::NullAccess(pointer) => format!("'{}' {is} null", self.spell(pointer)),
            Topic::NullArithmetic(pointer) => format!("arithmetic on '{}', which {is} null", self.spell(pointer)),
            Topic::Overflow(sum) => format!("'{}' {is} beyond the address space", self.spell(sum)),
            Topic::Told { text, .. } if certain => self.module.names[text].into(),
            Topic::Told { text, .. } => format!("it may be that {}", &self.module.names[text]),
            Topic::Division => format!("the divisor {is} zero"),
            Topic::Access(place, _, origin) => {
                format!("'{}' {is} outside the bounds {}", self.spell(place), self.spell_origin(origin))
            }
            Topic::Terminator(place) => format!("'{}' {is} the string's terminator", self.spell(place)),
            Topic::Uninitialized(place) => {
                format!("'{}' {is} a checked pointer in data that is declared uninitialised", self.spell(place))
            }
            Topic::Suspended(member) => format!("'{}' {is} a member whose bounds are suspended", self.spell(member)),
            Topic::Fact(fact) => format!("'{}' {is} false", self.spell(fact)),
            Topic::Bounds(Claim { occasion, value, declared, inferred }) => format!(
                "'{}' {does_not} have the bounds '{}' that {} needs: its bounds are those of {}",
                self.spell(value),
                self.spell_bounds(declared),
                self.spell_occasion(occasion),
                self.spell_origin(inferred),
            ),
        }
    }
}
