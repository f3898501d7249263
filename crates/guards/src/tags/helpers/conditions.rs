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
            let (tags, other) = if left.is_plain() { (&**right, &**left) } else { (&**left, &**right) };
            match (operator, tags) {
                _ if !other.is_plain() => None,
                (Operator::Equal, &Term::Probe(Probe::Tag(plane))) => {
                    Some(vec![Condition::AllAre(plane, other.clone())])
                }
                (Operator::Intersection, _) => {
                    let (plane, bits) = members_in_plane(tags, other.clone())?;
                    let is_sure = matches!(bits, Term::Constant(1..));
                    let some = (!is_sure).then(|| Condition::NonZero(bits.clone()));
                    Some(some.into_iter().chain([Condition::AllHave(plane, bits)]).collect())
                }
                _ => None,
            }
        }
        _ => None,
    }
}

/// The plane that holds a set, perhaps packed beside others, and the bits that some of the set's members have there.
fn members_in_plane(set: &Term, members: Term) -> Option<(usize, Term)> {
    match set {
        Term::Probe(Probe::Tag(plane)) => Some((*plane, members)),
        Term::Binary(Operator::Intersection, inner, mask) if mask.is_plain() => {
            members_in_plane(inner, Term::binary(Operator::Intersection, members, (**mask).clone()))
        }
        Term::Binary(Operator::ShiftRight, inner, shift) => {
            members_in_plane(inner, Term::binary(Operator::ShiftLeft, members, (**shift).clone()))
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
