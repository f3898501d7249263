//! Puts a function's obligations to the prover, and acts on its verdicts.

use cordon_analysis::prover::{Facts, Step, Verdict, examine};
use cordon_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::Checker;
use super::obligation::{Obligation, Refusal, Topic};
use super::sweep::sweep;
use super::wrapping::Overflows;

impl Checker<'_> {
    pub fn resolve(&mut self) {
        let is_checked = |id: StmtId| self.body[id].scope == Scope::Checked;
        let has_checks = self.obligations.values().any(|it| !matches!(it.topic, Topic::Assumption));
        let mut dropped = FxHashSet::default();
        if has_checks || self.body.walk().into_iter().any(is_checked) {
            let (verdicts, overflows) = self.judge();
            overflows.rewrite(self.module, self.body);
            for (id, obligation) in std::mem::take(&mut self.obligations) {
                dropped.extend((!self.settle(id, obligation, verdicts.get(&id).copied())).then_some(id));
            }
        } else {
            dropped.extend(self.obligations.keys());
        }
        sweep(self.module, self.body, &dropped, self.first_statement, self.first_local);
    }

    /// An obligation that plainly cannot be reached gets no verdict.
    fn judge(&self) -> (FxHashMap<StmtId, Verdict>, Overflows) {
        let (mut verdicts, mut overflows) = (FxHashMap::default(), Overflows::default());
        let mut without_context = Facts::new(self.module, self.body);
        examine(self.module, self.body, |facts, id| {
            let statement = &self.body[id].kind;
            overflows.find(self.module, facts, id, statement);
            let Some(obligation) = self.obligations.get(&id) else {
                return if self.sets_null(statement) { Step::Skip } else { Step::Run };
            };
            let verdict = verdict(facts, &mut without_context, obligation, statement);
            verdicts.insert(id, verdict);
            // Errors after a cast or a store that must fail are still worth reporting.
            let is_doomed = self.constant(obligation.holds) == Some(0)
                && matches!(obligation.topic, Topic::Terminator(_) | Topic::Bounds(_));
            if verdict == Verdict::Disproved || is_doomed { Step::Skip } else { Step::Run }
        });
        let is_waivable = |id: &StmtId| self.obligations[id].refusal == Refusal::IfDisprovedUnlessWaived;
        if verdicts.iter().any(|(id, &verdict)| verdict == Verdict::Disproved && is_waivable(id)) {
            examine(self.module, self.body, |facts, id| {
                if verdicts.get(&id) != Some(&Verdict::Disproved) {
                    return Step::Run;
                }
                if is_waivable(&id) && facts.proves(self.obligations[&id].waiver) {
                    verdicts.insert(id, Verdict::Unknown);
                }
                Step::Skip
            });
        }
        (verdicts, overflows)
    }

    /// A declaration is disproved if it is false for every non-null pointer, so the prover is not told which are null.
    fn sets_null(&self, statement: &StmtKind) -> bool {
        let value = match *statement {
            StmtKind::Set(local, value) if self.body[local].name.is_some() => value,
            StmtKind::Store(_, value) => value,
            _ => return false,
        };
        self.constant(value) == Some(0) && self.module.types.is_pointer(self.module.type_of(value))
    }

    /// Reports what must be reported, and says whether the check stays.
    fn settle(&mut self, id: StmtId, obligation: Obligation, verdict: Option<Verdict>) -> bool {
        let Obligation { topic, refusal, .. } = obligation;
        if matches!(topic, Topic::Assumption) || verdict == Some(Verdict::Proved) {
            return false;
        }
        self.loc = self.body[id].loc;
        match (verdict, refusal) {
            (Some(Verdict::Disproved), _) => self.error(self.spell_failure(topic, true), None),
            (Some(_), Refusal::IfUnproved) => {
                self.error(
                    self.spell_failure(topic, false),
                    Some("this must be proved, since it is not checked at run time"),
                );
            }
            (Some(_), _) if topic.is_declaration() => {
                let message = format!("{}; this is checked at run time", self.spell_failure(topic, false));
                self.diagnostics.warning("cordon-unproved", self.loc, message);
            }
            _ => {}
        }
        let text = self.spell_failure(topic, true);
        let text = Some(self.module.names.intern(&text));
        let inner = self.body[id].kind.blocks().flat_map(|block| self.body.statements_in(block));
        for id in inner.chain([id]).collect::<Vec<_>>() {
            if let StmtKind::Check(check) = &mut self.body[id].kind {
                check.site = self.module.add_site(Site { loc: self.loc, text, ..self.module.site(check.site) });
                if let Some(access) = check.guarded.filter(|&access| self.body[access].safety == Safety::Proved) {
                    self.body[access].safety = Safety::Checked;
                }
            }
        }
        true
    }
}

/// `Disproved` only where that is an error. Any other check that must fail stays, and ends the path.
fn verdict(
    facts: &mut Facts<'_>,
    without_context: &mut Facts<'_>,
    obligation: &Obligation,
    statement: &StmtKind,
) -> Verdict {
    let Obligation { topic, refusal, holds, waiver } = *obligation;
    let proved = match (topic, statement) {
        (Topic::Assumption, _) => false,
        (_, StmtKind::Check(check)) => facts.proves_check(check.condition),
        (_, &StmtKind::If { condition: unmet, .. }) => facts.disproves(unmet, None),
        _ => unreachable!("an obligation is a check, or the test before a search"),
    };
    if proved {
        return Verdict::Proved;
    }
    let disproved = match refusal {
        Refusal::Never => false,
        Refusal::IfPlainlyFalse => without_context.disproves(holds, Some(waiver)),
        Refusal::IfDisproved | Refusal::IfDisprovedUnlessWaived | Refusal::IfUnproved => {
            facts.disproves(holds, Some(waiver))
        }
    };
    match disproved {
        _ if (disproved || refusal == Refusal::IfUnproved) && !facts.may_be_reached() => Verdict::Proved,
        true => Verdict::Disproved,
        false => Verdict::Unknown,
    }
}
