//! Finds tests on whole words of tags that, if all pass, show that a rule has no effect on any byte.
//!
//! They may be too strict, since the rule itself runs when one fails.

use cordon_policy::{Effect, Operator, Probe, Term};

/// No term here looks at memory.
#[derive(Clone, PartialEq)]
pub enum Condition {
    Zero(Term),
    NonZero(Term),
    /// Every tag in the plane is this one.
    AllAre(usize, Term),
    /// Every set in the plane has all of these.
    AllHave(usize, Term),
}

impl Condition {
    pub fn plane(&self) -> Option<usize> {
        match *self {
            Condition::Zero(_) | Condition::NonZero(_) => None,
            Condition::AllAre(plane, _) | Condition::AllHave(plane, _) => Some(plane),
        }
    }
}

pub fn for_silence(effects: &[Effect]) -> Option<Vec<Condition>> {
    let each = |effect: &Effect| if let Effect::When(test, _) = effect { never(test) } else { None };
    Some(effects.iter().map(each).collect::<Option<Vec<_>>>()?.concat())
}

/// Conditions under which the term is zero for every byte.
fn never(term: &Term) -> Option<Vec<Condition>> {
    match term {
        Term::Binary(Operator::Equal, inner, zero) if **zero == Term::ZERO => always(inner),
        Term::Binary(Operator::Or, left, right) => Some([never(left)?, never(right)?].concat()),
        _ if term.is_plain() => Some(vec![Condition::Zero(term.clone())]),
        // Of two reasons, the one that is about memory is the likelier to hold.
        Term::Binary(Operator::And, left, right) => {
            [left, right].into_iter().filter(|it| !it.is_plain()).find_map(|it| never(it))
        }
        _ => None,
    }
}

/// Conditions under which the term is zero for no byte.
fn always(term: &Term) -> Option<Vec<Condition>> {
    match term {
        Term::Binary(Operator::Equal, inner, zero) if **zero == Term::ZERO => never(inner),
        _ if term.is_plain() => Some(vec![Condition::NonZero(term.clone())]),
        Term::Binary(operator, left, right) => {
            let (plane, other) = match (&**left, &**right) {
                (Term::Probe(Probe::Tag(plane)), other) | (other, Term::Probe(Probe::Tag(plane)))
                    if other.is_plain() =>
                {
                    (*plane, other.clone())
                }
                _ => return None,
            };
            match (operator, &other) {
                (Operator::Equal, _) => Some(vec![Condition::AllAre(plane, other)]),
                (Operator::Intersection, Term::Constant(_)) => Some(vec![Condition::AllHave(plane, other)]),
                (Operator::Intersection, _) => {
                    Some(vec![Condition::NonZero(other.clone()), Condition::AllHave(plane, other)])
                }
                _ => None,
            }
        }
        _ => None,
    }
}

/// A tag as the union of some planes' tags and a term that does not look at memory.
pub struct Gathered {
    pub planes: Vec<usize>,
    pub rest: Term,
}

pub fn gathered(term: &Term) -> Option<Gathered> {
    match term {
        _ if term.is_plain() => Some(Gathered { planes: Vec::new(), rest: term.clone() }),
        Term::Probe(Probe::Tag(plane)) => Some(Gathered { planes: vec![*plane], rest: Term::ZERO }),
        Term::Binary(Operator::Union, left, right) => {
            let (left, right) = (gathered(left)?, gathered(right)?);
            let rest = Term::binary(Operator::Union, left.rest, right.rest);
            Some(Gathered { planes: [left.planes, right.planes].concat(), rest })
        }
        _ => None,
    }
}
