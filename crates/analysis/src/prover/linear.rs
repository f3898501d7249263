//! Sums of unknowns with integer coefficients. An operation whose numbers outgrow 128 bits gives `None`.

use std::cmp::Ordering;

use cranelift_entity::entity_impl;

/// An unknown mathematical integer.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Atom(u32);
entity_impl!(Atom, "atom");

/// No coefficient or constant is larger in size, so negation and small adjustments cannot overflow.
const LIMIT: i128 = 1 << 120;

fn limited(number: Option<i128>) -> Option<i128> {
    number.filter(|number| (-LIMIT..=LIMIT).contains(number))
}

/// Both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Interval {
    pub low: i128,
    pub high: i128,
}

impl Interval {
    pub const TRUTH: Interval = Interval { low: 0, high: 1 };

    pub fn exactly(value: i128) -> Interval {
        Interval { low: value, high: value }
    }

    pub fn of_bits(bits: u32, signed: bool) -> Interval {
        let low = if signed { -(1 << (bits - 1)) } else { 0 };
        Interval { low, high: low + (1 << bits) - 1 }
    }

    pub fn single(self) -> Option<i128> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, other: Interval) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn hull(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn meet(self, other: Interval) -> Interval {
        Interval { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn plus(self, other: Interval) -> Option<Interval> {
        Some(Interval {
            low: limited(self.low.checked_add(other.low))?,
            high: limited(self.high.checked_add(other.high))?,
        })
    }

    pub fn times(self, factor: i128) -> Option<Interval> {
        let (a, b) = (limited(self.low.checked_mul(factor))?, limited(self.high.checked_mul(factor))?);
        Some(Interval { low: a.min(b), high: a.max(b) })
    }

    /// Rounding down. The divisor is positive.
    pub fn divided(self, divisor: i128) -> Interval {
        Interval { low: self.low.div_euclid(divisor), high: self.high.div_euclid(divisor) }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Linear {
    /// By ascending atom. No coefficient is zero.
    pub terms: Vec<(Atom, i128)>,
    pub constant: i128,
}

impl Linear {
    pub fn constant(constant: i128) -> Linear {
        Linear { terms: Vec::new(), constant }
    }

    pub fn atom(atom: Atom) -> Linear {
        Linear { terms: vec![(atom, 1)], constant: 0 }
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub fn as_atom(&self) -> Option<Atom> {
        match self.terms[..] {
            [(atom, 1)] if self.constant == 0 => Some(atom),
            _ => None,
        }
    }

    pub fn coefficient(&self, atom: Atom) -> i128 {
        self.terms.iter().find(|term| term.0 == atom).map_or(0, |term| term.1)
    }

    pub fn shifted(mut self, by: i128) -> Linear {
        self.constant += by;
        self
    }

    pub fn negated(mut self) -> Linear {
        self.terms.iter_mut().for_each(|term| term.1 = -term.1);
        self.constant = -self.constant;
        self
    }

    /// `self * own_factor + other * other_factor`.
    pub fn combined(&self, own_factor: i128, other: &Linear, other_factor: i128) -> Option<Linear> {
        let mix = |a: i128, b: i128| limited(a.checked_mul(own_factor)?.checked_add(b.checked_mul(other_factor)?));
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        let (mut left, mut right) = (&self.terms[..], &other.terms[..]);
        loop {
            let order = match (left.first(), right.first()) {
                (Some(a), Some(b)) => a.0.cmp(&b.0),
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
                (None, None) => return Some(Linear { terms, constant: mix(self.constant, other.constant)? }),
            };
            let a = order.is_le().then(|| left.split_off_first()).flatten();
            let b = order.is_ge().then(|| right.split_off_first()).flatten();
            let coefficient = mix(a.map_or(0, |term| term.1), b.map_or(0, |term| term.1))?;
            if coefficient != 0 {
                terms.push((a.or(b)?.0, coefficient));
            }
        }
    }

    pub fn minus(&self, other: &Linear) -> Option<Linear> {
        self.combined(1, other, -1)
    }

    /// The values that the sum can take, given those of its atoms.
    pub fn range(&self, of: impl Fn(Atom) -> Interval) -> Option<Interval> {
        let start = Interval::exactly(self.constant);
        self.terms.iter().try_fold(start, |sum, &(atom, coefficient)| sum.plus(of(atom).times(coefficient)?))
    }

    /// The smallest sum that is non-negative for just the same integers: `4x - 1 >= 0` becomes `x - 1 >= 0`.
    pub fn tightened(mut self) -> Linear {
        let divisor = self.terms.iter().fold(0, |divisor, term| greatest_common_divisor(divisor, term.1.abs()));
        if divisor > 1 {
            self.terms.iter_mut().for_each(|term| term.1 /= divisor);
            self.constant = self.constant.div_euclid(divisor);
        }
        self
    }

    /// `(whole, rest)` such that the sum is `whole * modulus + rest`. Sums that are congruent share their `rest`.
    pub fn split(&self, modulus: i128) -> (Linear, Linear) {
        let mut whole = Linear::constant(self.constant.div_euclid(modulus));
        let mut rest = Linear::constant(self.constant.rem_euclid(modulus));
        for &(atom, coefficient) in &self.terms {
            let remainder = coefficient.rem_euclid(modulus);
            let nearest = if remainder > modulus / 2 { remainder - modulus } else { remainder };
            rest.terms.extend((nearest != 0).then_some((atom, nearest)));
            whole.terms.extend((nearest != coefficient).then_some((atom, (coefficient - nearest) / modulus)));
        }
        (whole, rest)
    }
}

fn greatest_common_divisor(mut a: i128, mut b: i128) -> i128 {
    while b != 0 && a != 1 {
        (a, b) = (b, if b == 1 { 0 } else { a % b });
    }
    a
}
