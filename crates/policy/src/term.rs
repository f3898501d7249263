//! What is left of a rule for run time: terms over tags, and the effects that they guard.

use std::rc::Rc;

/// A word. A condition is 0 or 1, and every type's default tag is 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Constant(u64),
    /// One of the engine's values, by its number.
    Input(usize),
    /// Something that is read from the address concerned, only if it is needed.
    Probe(Probe),
    /// The one new colour of this firing.
    Fresh,
    Retired(Rc<Term>),
    Binary(Operator, Rc<Term>, Rc<Term>),
    Select(Rc<Term>, Rc<Term>, Rc<Term>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    /// The tag in this plane of the shadow.
    Tag(usize),
    /// The same, one byte earlier.
    TagBefore(usize),
    Null,
    Errno,
    Reserved,
    /// The bytes are the first of their range.
    AtStart,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Or,
    And,
    Equal,
    Less,
    Union,
    Intersection,
    Without,
    ShiftLeft,
    ShiftRight,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    When(Term, Vec<Effect>),
    Fail { kind: String, message: Vec<Piece> },
    Trace(Vec<Piece>),
    Retire(Term),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Text(String),
    /// `names` are those of the values in order or, for a set, of the bits.
    Tag {
        term: Term,
        is_set: bool,
        names: Rc<[String]>,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Residual {
    pub effects: Vec<Effect>,
    /// The last value of each variable that the point gives.
    pub outputs: Vec<(String, Term)>,
}

impl Residual {
    pub fn output(&self, name: &str) -> Option<&Term> {
        self.outputs.iter().find(|output| output.0 == name).map(|output| &output.1)
    }

    pub fn mentions(&self, wanted: &Term) -> bool {
        self.outputs.iter().any(|output| output.1.mentions(wanted)) || self.effects.iter().any(|it| it.mentions(wanted))
    }
}

impl Effect {
    /// Replaces each input, probe and fresh colour.
    pub fn with_leaves(&self, replace: &mut impl FnMut(&Term) -> Term) -> Effect {
        let mut pieces = |message: &[Piece]| {
            let mut message = message.to_vec();
            for piece in &mut message {
                if let Piece::Tag { term, .. } = piece {
                    *term = term.with_leaves(replace);
                }
            }
            message
        };
        match self {
            Effect::Fail { kind, message } => Effect::Fail { kind: kind.clone(), message: pieces(message) },
            Effect::Trace(message) => Effect::Trace(pieces(message)),
            Effect::When(test, effects) => {
                Effect::When(test.with_leaves(replace), effects.iter().map(|it| it.with_leaves(replace)).collect())
            }
            Effect::Retire(colour) => Effect::Retire(colour.with_leaves(replace)),
        }
    }

    pub fn mentions(&self, wanted: &Term) -> bool {
        match self {
            Effect::When(test, effects) => test.mentions(wanted) || effects.iter().any(|it| it.mentions(wanted)),
            Effect::Fail { message, .. } | Effect::Trace(message) => {
                message.iter().any(|piece| matches!(piece, Piece::Tag { term, .. } if term.mentions(wanted)))
            }
            Effect::Retire(term) => term.mentions(wanted),
        }
    }
}

impl Term {
    pub const ZERO: Term = Term::Constant(0);

    pub fn truth(value: bool) -> Term {
        Term::Constant(value.into())
    }

    pub fn negated(self) -> Term {
        Term::binary(Operator::Equal, self, Term::ZERO)
    }

    pub fn binary(operator: Operator, left: Term, right: Term) -> Term {
        use Operator::*;
        use Term::Constant;
        match (operator, left, right) {
            (_, Constant(a), Constant(b)) => Constant(match operator {
                Or | Union => a | b,
                And | Intersection => a & b,
                Equal => (a == b).into(),
                Less => (a < b).into(),
                Without => a & !b,
                ShiftLeft => a << b,
                ShiftRight => a >> b,
            }),
            (Or | Union, Constant(0), other) | (Or | Union | Without | ShiftLeft | ShiftRight, other, Constant(0)) => {
                other
            }
            (And, Constant(1), other) | (And, other, Constant(1)) => other,
            (Or, Constant(1), _) | (Or, _, Constant(1)) => Constant(1),
            (And | Intersection | Without, Constant(0), _) | (And | Intersection, _, Constant(0)) => Term::ZERO,
            (Or | And | Union | Intersection, a, b) if a == b => a,
            (Equal, a, b) if a == b => Constant(1),
            (_, a, b) => Term::Binary(operator, a.into(), b.into()),
        }
    }

    pub fn select(condition: Term, then: Term, otherwise: Term) -> Term {
        match condition {
            Term::Constant(0) => otherwise,
            Term::Constant(_) => then,
            _ if then == otherwise => then,
            _ => Term::Select(condition.into(), then.into(), otherwise.into()),
        }
    }

    /// Replaces each input, probe and fresh colour.
    pub fn with_leaves(&self, replace: &mut impl FnMut(&Term) -> Term) -> Term {
        match self {
            Term::Constant(_) => self.clone(),
            Term::Input(_) | Term::Probe(_) | Term::Fresh => replace(self),
            Term::Retired(a) => Term::Retired(a.with_leaves(replace).into()),
            Term::Binary(operator, a, b) => Term::binary(*operator, a.with_leaves(replace), b.with_leaves(replace)),
            Term::Select(a, b, c) => {
                Term::select(a.with_leaves(replace), b.with_leaves(replace), c.with_leaves(replace))
            }
        }
    }

    fn has_part(&self, fits: &impl Fn(&Term) -> bool) -> bool {
        fits(self)
            || match self {
                Term::Constant(_) | Term::Input(_) | Term::Probe(_) | Term::Fresh => false,
                Term::Retired(a) => a.has_part(fits),
                Term::Binary(_, a, b) => a.has_part(fits) || b.has_part(fits),
                Term::Select(a, b, c) => a.has_part(fits) || b.has_part(fits) || c.has_part(fits),
            }
    }

    pub fn mentions(&self, wanted: &Term) -> bool {
        self.has_part(&|part| part == wanted)
    }

    /// Whether it depends on nothing but the inputs, and so is the same for every byte.
    pub fn is_plain(&self) -> bool {
        !self.has_part(&|part| matches!(part, Term::Probe(_) | Term::Retired(_)))
    }
}
