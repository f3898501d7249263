//! Atoms with what defines them, and interned formulas over their sums.

use cordon_base::IndexMap;
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};

use super::linear::{Atom, Interval, Linear};

/// A formula with more comparisons than this is replaced by an unknown truth value.
const MAX_COMPARISONS: u32 = 96;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct FormulaId(u32);
entity_impl!(FormulaId, "formula");

impl FormulaId {
    pub const TRUE: FormulaId = FormulaId(0);
    pub const FALSE: FormulaId = FormulaId(1);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Formula {
    NonNegative(Linear),
    All(Vec<FormulaId>),
    Any(Vec<FormulaId>),
}

#[derive(Default)]
struct FormulaSummary {
    atoms: Vec<Atom>,
    comparisons: u32,
    negation: Option<FormulaId>,
}

pub(super) struct AtomData {
    pub range: Interval,
    /// True wherever the atom exists.
    pub definition: FormulaId,
    /// A simpler way to say that the atom is not zero.
    pub non_zero: Option<FormulaId>,
}

pub(super) struct Logic {
    pub atoms: PrimaryMap<Atom, AtomData>,
    formulas: IndexMap<Formula, FormulaSummary>,
}

impl Logic {
    pub fn new() -> Logic {
        let constants = [Formula::All(Vec::new()), Formula::Any(Vec::new())];
        Logic { atoms: PrimaryMap::new(), formulas: constants.into_iter().map(|it| (it, Default::default())).collect() }
    }

    pub fn atom(&mut self, range: Interval) -> Atom {
        self.atoms.push(AtomData { range, definition: FormulaId::TRUE, non_zero: None })
    }

    pub fn range(&self, sum: &Linear) -> Option<Interval> {
        sum.range(|atom| self.atoms[atom].range)
    }

    pub fn formula(&self, id: FormulaId) -> &Formula {
        self.formulas.get_index(id.index()).expect("formulas are never removed").0
    }

    pub fn atoms_of(&self, id: FormulaId) -> &[Atom] {
        &self.formulas[id.index()].atoms
    }

    pub fn unknown_truth(&mut self) -> FormulaId {
        let atom = self.atom(Interval::TRUTH);
        self.non_negative(Linear::atom(atom).shifted(-1))
    }

    pub fn non_negative(&mut self, sum: Linear) -> FormulaId {
        match self.range(&sum) {
            Some(range) if range.low >= 0 => FormulaId::TRUE,
            Some(range) if range.high < 0 => FormulaId::FALSE,
            _ => self.intern(Formula::NonNegative(sum.tightened())),
        }
    }

    /// `small + margin <= large`.
    pub fn at_most(&mut self, small: &Linear, margin: i128, large: &Linear) -> FormulaId {
        match large.minus(small) {
            Some(difference) => self.non_negative(difference.shifted(-margin)),
            None => self.unknown_truth(),
        }
    }

    pub fn equal(&mut self, a: &Linear, b: &Linear) -> FormulaId {
        let sides = [self.at_most(a, 0, b), self.at_most(b, 0, a)];
        self.all(sides)
    }

    pub fn within(&mut self, sum: &Linear, range: Interval) -> FormulaId {
        let above = self.non_negative(sum.clone().shifted(-range.low));
        let below = self.non_negative(sum.clone().negated().shifted(range.high));
        self.all([above, below])
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = FormulaId>) -> FormulaId {
        self.connect(parts, true)
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = FormulaId>) -> FormulaId {
        self.connect(parts, false)
    }

    pub fn implies(&mut self, premise: FormulaId, conclusion: FormulaId) -> FormulaId {
        let excuse = self.not(premise);
        self.any([excuse, conclusion])
    }

    /// `condition ? then : otherwise`.
    pub fn either(&mut self, condition: FormulaId, then: FormulaId, otherwise: FormulaId) -> FormulaId {
        let opposite = self.not(condition);
        let sides = match (then, otherwise) {
            (FormulaId::TRUE, _) => [condition, otherwise],
            (_, FormulaId::TRUE) => [opposite, then],
            _ => [self.all([condition, then]), self.all([opposite, otherwise])],
        };
        self.any(sides)
    }

    pub fn not(&mut self, id: FormulaId) -> FormulaId {
        if let Some(known) = self.formulas[id.index()].negation {
            return known;
        }
        let negation = match self.formula(id).clone() {
            Formula::NonNegative(sum) => self.intern(Formula::NonNegative(sum.negated().shifted(-1))),
            Formula::All(parts) => self.connect_negations(parts, false),
            Formula::Any(parts) => self.connect_negations(parts, true),
        };
        self.formulas[id.index()].negation = Some(negation);
        self.formulas[negation.index()].negation.get_or_insert(id);
        negation
    }

    fn connect_negations(&mut self, mut parts: Vec<FormulaId>, conjunction: bool) -> FormulaId {
        parts.iter_mut().for_each(|part| *part = self.not(*part));
        self.connect(parts, conjunction)
    }

    fn connect(&mut self, parts: impl IntoIterator<Item = FormulaId>, conjunction: bool) -> FormulaId {
        let decisive = if conjunction { FormulaId::FALSE } else { FormulaId::TRUE };
        let mut flat = Vec::new();
        for part in parts {
            match (self.formula(part), conjunction) {
                _ if part == decisive => return decisive,
                (Formula::All(inner), true) | (Formula::Any(inner), false) => flat.extend(inner),
                _ => flat.push(part),
            }
        }
        flat.sort_unstable();
        flat.dedup();
        let summary = |part: &FormulaId| &self.formulas[part.index()];
        match flat[..] {
            [only] => only,
            _ if flat.iter().filter_map(|part| summary(part).negation).any(|it| flat.binary_search(&it).is_ok()) => {
                decisive
            }
            _ if flat.iter().map(|part| summary(part).comparisons).sum::<u32>() > MAX_COMPARISONS => {
                self.unknown_truth()
            }
            _ => self.intern(if conjunction { Formula::All(flat) } else { Formula::Any(flat) }),
        }
    }

    fn intern(&mut self, formula: Formula) -> FormulaId {
        if let Some(index) = self.formulas.get_index_of(&formula) {
            return FormulaId::new(index);
        }
        let mut summary = FormulaSummary::default();
        match &formula {
            Formula::NonNegative(sum) => {
                summary.atoms.extend(sum.terms.iter().map(|term| term.0));
                summary.comparisons = 1;
            }
            Formula::All(parts) | Formula::Any(parts) => {
                for part in parts {
                    summary.atoms.extend(self.atoms_of(*part));
                    summary.comparisons += self.formulas[part.index()].comparisons;
                }
                summary.atoms.sort_unstable();
                summary.atoms.dedup();
            }
        }
        FormulaId::new(self.formulas.insert_full(formula, summary).0)
    }
}
