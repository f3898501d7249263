//! Systems of linear inequalities over the integers, refuted by bounds propagation and Fourier-Motzkin elimination.

use cranelift_entity::EntityRef;

use super::linear::{Atom, Interval, Linear};

const PROPAGATION_ROUNDS: usize = 3;
/// Elimination drops what it derives beyond this many rows, which can only lose a proof.
const MAX_ROWS: usize = 48;

/// The system has no solution.
pub(super) struct Contradiction;

/// The work that one question may still do, in rows handled.
pub(super) struct Budget(pub usize);

impl Budget {
    pub fn spend(&mut self, work: usize) -> bool {
        self.0 = self.0.saturating_sub(work);
        self.0 > 0
    }
}

/// Its atoms are numbered from zero.
#[derive(Clone)]
pub(super) struct System {
    ranges: Vec<Interval>,
    /// Each is non-negative, and had at least two atoms of unfixed value when it was added.
    rows: Vec<Linear>,
}

impl System {
    pub fn new(ranges: Vec<Interval>) -> System {
        System { ranges, rows: Vec::new() }
    }

    fn range(&self, sum: &Linear) -> Option<Interval> {
        sum.range(|atom| self.ranges[atom.index()])
    }

    /// Whether the sum is non-negative, if the ranges or one row show it.
    pub fn status(&self, sum: &Linear) -> Option<bool> {
        match self.range(sum) {
            Some(range) if range.low >= 0 => return Some(true),
            Some(range) if range.high < 0 => return Some(false),
            _ => {}
        }
        let opposite = |row: &Linear| row.terms.iter().zip(&sum.terms).all(|(a, b)| a.0 == b.0 && a.1 == -b.1);
        self.rows.iter().filter(|row| row.terms.len() == sum.terms.len()).find_map(|row| {
            if row.terms == sum.terms && row.constant <= sum.constant {
                Some(true)
            } else {
                (opposite(row) && row.constant + sum.constant < 0).then_some(false)
            }
        })
    }

    /// Requires a sum to be non-negative.
    pub fn add(&mut self, mut row: Linear) -> Result<(), Contradiction> {
        let mut constant = Some(row.constant);
        row.terms.retain(|&(atom, coefficient)| {
            let fixed = self.ranges[atom.index()].single();
            if let Some(value) = fixed {
                constant = constant.and_then(|sum| sum.checked_add(value.checked_mul(coefficient)?));
            }
            fixed.is_none()
        });
        let Some(constant) = constant.filter(|constant| constant.unsigned_abs() < 1 << 125) else { return Ok(()) };
        let row = Linear { constant, ..row }.tightened();
        match self.status(&row) {
            Some(true) => {}
            Some(false) => return Err(Contradiction),
            None if row.terms.len() == 1 => drop(self.narrow_by(&row)?),
            None => match self.rows.iter_mut().find(|old| old.terms == row.terms) {
                Some(old) => *old = row,
                None => self.rows.push(row),
            },
        }
        Ok(())
    }

    /// Narrows the range of each atom in a row, given those of the others. Says whether any changed.
    fn narrow_by(&mut self, row: &Linear) -> Result<bool, Contradiction> {
        let Some(Interval { high: slack, .. }) = self.range(row) else { return Ok(false) };
        if slack < 0 {
            return Err(Contradiction);
        }
        let mut changed = false;
        for &(atom, coefficient) in &row.terms {
            let range = &mut self.ranges[atom.index()];
            // `range` has computed this product, so it cannot overflow.
            if (range.high - range.low) * coefficient.abs() > slack {
                let room = slack / coefficient.abs();
                if coefficient > 0 {
                    range.low = range.high - room;
                } else {
                    range.high = range.low + room;
                }
                changed = true;
            }
        }
        Ok(changed)
    }

    pub fn propagate(&mut self, budget: &mut Budget) -> Result<(), Contradiction> {
        let rows = std::mem::take(&mut self.rows);
        for _ in 0..PROPAGATION_ROUNDS {
            budget.spend(rows.len());
            if !rows.iter().try_fold(false, |changed, row| Ok(changed | self.narrow_by(row)?))? {
                break;
            }
        }
        rows.into_iter().try_for_each(|row| self.add(row))
    }

    /// Eliminates every atom from a copy, and keeps the ranges that this finds. Says whether that fixed an atom.
    pub fn eliminate(&mut self, budget: &mut Budget) -> Result<bool, Contradiction> {
        let mut copy = self.clone();
        while let Some(atom) = copy.cheapest_atom().filter(|_| budget.spend(copy.rows.len())) {
            copy.project_away(atom, budget)?;
        }
        let fixed = |ranges: &[Interval]| ranges.iter().filter(|range| range.single().is_some()).count();
        let progress = fixed(&copy.ranges) > fixed(&self.ranges);
        self.ranges = copy.ranges;
        Ok(progress)
    }

    /// Atoms with large coefficients go last, since rounding tells most about them.
    fn cheapest_atom(&self) -> Option<Atom> {
        let mut uses = vec![(0usize, 0usize, 0u32); self.ranges.len()];
        for &(atom, coefficient) in self.rows.iter().flat_map(|row| &row.terms) {
            let (positive, negative, magnitude) = &mut uses[atom.index()];
            *if coefficient > 0 { positive } else { negative } += 1;
            *magnitude = (*magnitude).max(coefficient.abs().ilog2() / 8);
        }
        let used = uses.into_iter().enumerate().filter(|(_, (positive, negative, _))| positive + negative > 0);
        let cheapest = used.min_by_key(|&(_, (positive, negative, magnitude))| match positive * negative {
            0 => (0, 0),
            pairs => (magnitude, pairs),
        });
        cheapest.map(|(index, _)| Atom::new(index))
    }

    fn project_away(&mut self, atom: Atom, budget: &mut Budget) -> Result<(), Contradiction> {
        let Interval { low, high } = self.ranges[atom.index()];
        let mut lower = vec![Linear::atom(atom).shifted(-low)];
        let mut upper = vec![Linear::atom(atom).negated().shifted(high)];
        for row in self.rows.extract_if(.., |row| row.coefficient(atom) != 0) {
            if row.coefficient(atom) > 0 { &mut lower } else { &mut upper }.push(row);
        }
        for (above, below) in lower.iter().flat_map(|above| upper.iter().map(move |below| (above, below))).skip(1) {
            if self.rows.len() >= MAX_ROWS || !budget.spend(1) {
                break;
            }
            let (up, down) = (above.coefficient(atom), -below.coefficient(atom));
            let common = if up % down == 0 || down % up == 0 { up.min(down) } else { 1 };
            if let Some(row) = above.combined(down / common, below, up / common) {
                self.add(row)?;
            }
        }
        Ok(())
    }
}
