//! Refutes a conjunction of formulas, by splitting on its disjunctions.

use cordon_base::IndexSet;
use cranelift_entity::EntityRef;

use super::elimination::{Budget, Contradiction, System};
use super::linear::{Atom, Linear};
use super::logic::{Formula, FormulaId, Logic};

const WORK_PER_QUESTION: usize = 3000;
const MAX_NESTED_SPLITS: usize = 5;

/// A formula over the atoms of one question, which are numbered from zero.
enum Clause {
    NonNegative(Linear),
    All(Vec<Clause>),
    Any(Vec<Clause>),
}

/// Whether the formulas were shown to have no common solution. Earlier ones are split on first.
pub(super) fn refute(logic: &Logic, formulas: &IndexSet<FormulaId>) -> bool {
    let mut atoms: Vec<Atom> = formulas.iter().flat_map(|&formula| logic.atoms_of(formula)).copied().collect();
    atoms.sort_unstable();
    atoms.dedup();
    let problem = Clause::All(formulas.iter().map(|&formula| renumber(logic, formula, &atoms)).collect());
    let system = System::new(atoms.iter().map(|&atom| logic.atoms[atom].range).collect());
    let start = Case { system, open: Vec::new() };
    start.explore(&problem, MAX_NESTED_SPLITS, &mut Budget(WORK_PER_QUESTION)).is_err()
}

fn renumber(logic: &Logic, formula: FormulaId, atoms: &[Atom]) -> Clause {
    let each = |parts: &[FormulaId]| parts.iter().map(|&part| renumber(logic, part, atoms)).collect();
    match logic.formula(formula) {
        Formula::NonNegative(sum) => {
            let term = |&(atom, coefficient)| (Atom::new(atoms.partition_point(|&other| other < atom)), coefficient);
            Clause::NonNegative(Linear { terms: sum.terms.iter().map(term).collect(), constant: sum.constant })
        }
        Formula::All(parts) => Clause::All(each(parts)),
        Formula::Any(parts) => Clause::Any(each(parts)),
    }
}

/// One way in which the formulas might all be true.
#[derive(Clone)]
struct Case<'a> {
    system: System,
    /// Disjunctions that are not settled yet.
    open: Vec<&'a [Clause]>,
}

impl<'a> Case<'a> {
    fn explore(mut self, clause: &'a Clause, splits: usize, budget: &mut Budget) -> Result<(), Contradiction> {
        // What this case brings is nearer to the question than what was open before.
        let older = std::mem::take(&mut self.open);
        self.assume(clause)?;
        self.open.extend(older);
        self.settle(budget)?;
        if self.system.eliminate(budget)? {
            self.settle(budget)?;
            self.system.eliminate(budget)?;
        }
        if self.open.is_empty() || splits == 0 {
            return Ok(());
        }
        let alternatives = self.open.remove(0);
        for alternative in alternatives {
            if !budget.spend(1) || self.clone().explore(alternative, splits - 1, budget).is_ok() {
                return Ok(());
            }
        }
        Err(Contradiction)
    }

    fn assume(&mut self, clause: &'a Clause) -> Result<(), Contradiction> {
        match clause {
            Clause::NonNegative(sum) => self.system.add(sum.clone()),
            Clause::All(parts) => parts.iter().try_for_each(|part| self.assume(part)),
            Clause::Any(parts) => {
                self.open.push(parts);
                Ok(())
            }
        }
    }

    /// Assumes the one alternative that is left of a disjunction, for as long as there is such a one.
    fn settle(&mut self, budget: &mut Budget) -> Result<(), Contradiction> {
        loop {
            self.system.propagate(budget)?;
            let mut progress = false;
            for alternatives in std::mem::take(&mut self.open) {
                budget.spend(alternatives.len());
                let statuses = alternatives.iter().map(|clause| (clause, self.status(clause)));
                let possible: Vec<_> = statuses.filter(|(_, status)| *status != Some(false)).collect();
                match possible[..] {
                    [] => return Err(Contradiction),
                    _ if possible.iter().any(|(_, status)| *status == Some(true)) => {}
                    [(only, _)] => {
                        self.assume(only)?;
                        progress = true;
                    }
                    _ => self.open.push(alternatives),
                }
            }
            if !progress {
                return Ok(());
            }
        }
    }

    fn status(&self, clause: &Clause) -> Option<bool> {
        let (parts, decisive) = match clause {
            Clause::NonNegative(sum) => return self.system.status(sum),
            Clause::All(parts) => (parts, false),
            Clause::Any(parts) => (parts, true),
        };
        let mut status = Some(!decisive);
        for part in parts {
            match self.status(part) {
                Some(known) if known == decisive => return Some(decisive),
                Some(_) => {}
                None => status = None,
            }
        }
        status
    }
}
