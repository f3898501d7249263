//! Lets a policy's caches share one byte of the shadow. The engine sees one location tag, and the rules see each.

use crate::{Operator, Residual, Shape, Term, Value};

/// No tag of a policy can have this name.
const PACKED: &str = "(caches)";

/// The first plane is the quickest to reach, so caches come first.
pub fn pack_caches(locations: Vec<Shape>) -> Vec<Shape> {
    let (mut caches, others): (Vec<Shape>, Vec<Shape>) = locations.into_iter().partition(|shape| shape.is_cache);
    let bits = caches.iter().map(|shape| shape.bits).sum();
    if caches.len() > 1 && bits <= 8 {
        let first = caches[0].clone();
        caches = vec![Shape { name: PACKED.into(), bits, parts: caches, ..first }];
    }
    [caches, others].concat()
}

/// Each part's name, the position of its bits, and their mask.
fn fields(packed: &Shape) -> impl Iterator<Item = (&str, Term, Term)> {
    packed.parts.iter().scan(0, |next, part| {
        let shift = std::mem::replace(next, *next + part.bits);
        Some((part.name.as_str(), Term::Constant(shift), Term::Constant((1 << part.bits) - 1)))
    })
}

fn unpacked(whole: &Term, shift: Term, mask: Term) -> Term {
    Term::binary(Operator::Intersection, Term::binary(Operator::ShiftRight, whole.clone(), shift), mask)
}

pub fn fire_unpacked(
    packed: &Shape,
    inputs: Vec<(String, Value)>,
    fire: impl FnOnce(Vec<(String, Value)>) -> Residual,
) -> Residual {
    let (mut apart, mut old) = (Vec::new(), Term::ZERO);
    for (name, value) in inputs {
        let (Some(prefix), Value::Term(whole)) = (name.strip_suffix(PACKED), &value) else {
            apart.push((name, value));
            continue;
        };
        let part = |(part, shift, mask)| (format!("{prefix}{part}"), Value::Term(unpacked(whole, shift, mask)));
        apart.extend(fields(packed).map(part));
        if prefix.is_empty() {
            old = whole.clone();
        }
    }
    let mut residual = fire(apart);
    let (mut new, mut is_unchanged) = (Term::ZERO, true);
    for (name, shift, mask) in fields(packed) {
        let Some(index) = residual.outputs.iter().position(|output| output.0 == name) else { return residual };
        let part = residual.outputs.remove(index).1;
        is_unchanged &= part == unpacked(&old, shift.clone(), mask);
        new = Term::binary(Operator::Union, new, Term::binary(Operator::ShiftLeft, part, shift));
    }
    residual.outputs.push((PACKED.into(), if is_unchanged { old } else { new }));
    residual
}
