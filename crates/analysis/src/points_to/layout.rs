//! The type of a node, as its accesses show it: which scalar lies at each offset, and where the pointers lead.
//!
//! Offsets are relative to an arbitrary point in the objects, so they may be negative. Those that a run cannot tell
//! apart, such as the elements of an array, are folded onto one. Accesses that disagree collapse the layout.

use std::collections::BTreeMap;
use std::mem::take;

use super::graph::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub kind: ScalarKind,
    pub size: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScalarKind {
    Integer,
    /// Real or complex.
    Float,
    Vector,
    Pointer,
}

#[derive(Clone, Copy)]
pub struct Field {
    pub scalar: Scalar,
    pub target: Option<Cell>,
}

/// A member array that is indexed by a variable. Its first `stride` bytes stand for all the rest.
#[derive(Clone, Copy)]
pub struct Array {
    pub start: i64,
    pub length: i64,
    pub stride: i64,
}

/// The length of an array that goes on to the end of its object.
pub const ENDLESS: i64 = 1 << 60;

/// Pairs of cells that have been found to be one, and are yet to be merged.
pub type Pending = Vec<(Cell, Cell)>;

#[derive(Clone, Default)]
pub struct Layout {
    /// They do not overlap. A collapsed layout has at most one, at 0, which stands for all its pointers.
    pub fields: BTreeMap<i64, Field>,
    /// They do not overlap, and each is shorter than the period.
    pub arrays: Vec<Array>,
    /// Offsets that differ by a multiple of this are one. 0 if none are.
    pub period: i64,
    pub is_collapsed: bool,
}

impl Layout {
    /// Notes an access, and gives the field that it falls on. A collapsed layout has fields only for pointers.
    pub fn add_field(&mut self, offset: i64, field: Field, pending: &mut Pending) -> Option<&mut Field> {
        let offset = self.position(offset, field.scalar).unwrap_or_else(|| {
            self.collapse(pending);
            0
        });
        if self.is_collapsed && field.scalar.kind != ScalarKind::Pointer {
            return None;
        }
        let known = self.fields.entry(offset).or_insert(Field { target: None, ..field });
        match (known.target, field.target) {
            (Some(old), Some(new)) => pending.push((old, new)),
            (old, new) => known.target = old.or(new),
        }
        Some(known)
    }

    /// The offset that stands for this one.
    pub fn fold(&self, offset: i64) -> i64 {
        if self.is_collapsed {
            return 0;
        }
        let within = |array: &Array| Some(array.start.wrapping_add(self.depth_in(array, offset)? % array.stride));
        self.wrap(self.arrays.iter().find_map(within).unwrap_or(offset))
    }

    /// Where such a scalar goes, unless it would overlap a different one or cross the edge of something folded.
    fn position(&self, offset: i64, scalar: Scalar) -> Option<i64> {
        let start = self.fold(offset);
        if self.is_collapsed || self.fields.get(&start).is_some_and(|known| known.scalar == scalar) {
            return Some(start);
        }
        let end = start.checked_add(scalar.size)?;
        let overlaps = self.fields.range(..end).next_back().is_some_and(|(at, it)| at + it.scalar.size > start);
        let crosses = |array: &Array| match self.depth_in(array, start) {
            Some(depth) => depth + scalar.size > array.stride,
            None => (0..scalar.size).contains(&self.wrap(array.start.wrapping_sub(start))),
        };
        let wraps = self.period != 0 && end > self.period;
        (!overlaps && !wraps && !self.arrays.iter().any(crosses)).then_some(start)
    }

    fn wrap(&self, offset: i64) -> i64 {
        offset.checked_rem_euclid(self.period).unwrap_or(offset)
    }

    /// How far into the array an offset is, if it is in it.
    fn depth_in(&self, array: &Array, offset: i64) -> Option<i64> {
        Some(self.wrap(offset.wrapping_sub(array.start))).filter(|depth| (0..array.length).contains(depth))
    }

    /// Notes that a pointer may move by any multiple of this distance.
    pub fn repeat(&mut self, distance: i64, pending: &mut Pending) {
        let period = gcd(self.period, distance);
        if period != self.period && !self.is_collapsed {
            let old = std::mem::replace(self, Layout { period, ..Layout::default() });
            self.absorb(old, 0, pending);
        }
    }

    pub fn add_array(&mut self, mut array: Array, pending: &mut Pending) {
        if self.is_collapsed {
            return;
        }
        array.start = self.wrap(array.start);
        if let Some(index) = self.arrays.iter().position(|known| known.start == array.start) {
            let known = self.arrays[index];
            array.length = array.length.max(known.length);
            array.stride = gcd(array.stride, known.stride);
            if (array.length, array.stride) == (known.length, known.stride) {
                return;
            }
            self.arrays.remove(index);
        }
        if self.period != 0 && array.length >= self.period {
            return self.repeat(array.stride, pending);
        }
        let overlaps = |it: &Array| self.depth_in(it, array.start).or(self.depth_in(&array, it.start)).is_some();
        if self.arrays.iter().any(overlaps) {
            return self.collapse(pending);
        }
        self.arrays.push(array);
        self.place_fields_again(pending);
    }

    pub fn collapse(&mut self, pending: &mut Pending) {
        if !self.is_collapsed {
            *self = Layout { fields: take(&mut self.fields), is_collapsed: true, ..Layout::default() };
            self.place_fields_again(pending);
        }
    }

    fn place_fields_again(&mut self, pending: &mut Pending) {
        for (offset, field) in take(&mut self.fields) {
            self.add_field(offset, field, pending);
        }
    }

    /// Adds all that is known of another layout, whose offset 0 is at `shift` in this one.
    pub fn absorb(&mut self, other: Layout, shift: i64, pending: &mut Pending) {
        if other.is_collapsed {
            self.collapse(pending);
        }
        self.repeat(other.period, pending);
        for array in other.arrays {
            self.add_array(Array { start: array.start.wrapping_add(shift), ..array }, pending);
        }
        for (offset, field) in other.fields {
            self.add_field(offset.wrapping_add(shift), field, pending);
        }
    }

    pub fn targets(&self) -> impl Iterator<Item = Cell> + '_ {
        self.fields.values().filter_map(|field| field.target)
    }
}

fn gcd(a: i64, b: i64) -> i64 {
    let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
    while b != 0 {
        (a, b) = (b, a % b);
    }
    // Only 2^63 does not fit, and a divisor of a period is a period too.
    i64::try_from(a).unwrap_or(ENDLESS)
}
