//! Puts a function's obligations to the prover, and acts on its verdicts.

use cordon_analysis::prover::{Facts, SharedMemory, Step, Verdict, examine};
use cordon_ir::*;
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::Checker;
use super::obligation::{Obligation, Refusal, Topic};
use super::sweep::sweep;
use super::wrapping::Overflows;

/// A function of at most this many statements, with no calls, is one that the host would inline but for its checks.
const SMALL_FUNCTION: usize = 40;

/// What the prover made of a body.
#[derive(Default)]
struct Findings {
    /// An obligation that plainly cannot be reached has none.
    verdicts: FxHashMap<StmtId, Verdict>,
    /// For an unproved check, the conjuncts of its obligation that are not proved either.
    residues: FxHashMap<StmtId, Vec<ExprId>>,
    overflows: Overflows,
}

impl Checker<'_> {
    pub fn resolve(&mut self) {
        let is_checked = |id: StmtId| self.body[id].scope == Scope::Checked;
        let has_checks = self.obligations.values().any(|it| !matches!(it.topic, Topic::Assumption));
        let mut dropped = FxHashSet::default();
        if has_checks || self.body.walk().into_iter().any(is_checked) {
            let Findings { verdicts, residues, overflows } = self.judge();
            let obligations = std::mem::take(&mut self.obligations);
            for (&id, &obligation) in &obligations {
                dropped.extend((!self.settle(id, obligation, verdicts.get(&id).copied())).then_some(id));
                residues.get(&id).into_iter().for_each(|residue| self.narrow_check(id, obligation.waiver, residue));
            }
            overflows.rewrite(self.module, self.body);
            if dropped.len() < obligations.len() {
                self.keep_inlinable();
            }
        } else {
            dropped.extend(self.obligations.keys());
        }
        sweep(self.module, self.body, &dropped, self.first_statement, self.first_local);
    }

    fn judge(&self) -> Findings {
        let mut findings = Findings::default();
        let mut without_context = Facts::new(self.module, self.body, SharedMemory::Orderly);
        examine(self.module, self.body, SharedMemory::Orderly, |facts, id| {
            let statement = &self.body[id].kind;
            findings.overflows.find(self.module, facts, id, statement);
            let Some(obligation) = self.obligations.get(&id) else {
                return if self.sets_null(statement) { Step::Skip } else { Step::Run };
            };
            let mut verdict = verdict(facts, &mut without_context, obligation, statement);
            let mut residue = self.conjuncts(obligation.holds);
            let is_check = matches!(statement, StmtKind::Check(_)) && !matches!(obligation.topic, Topic::Assumption);
            if is_check && verdict == Verdict::Unknown && residue.len() > 1 {
                residue.retain(|&conjunct| !facts.proves_unless(conjunct, obligation.waiver));
                verdict = if residue.is_empty() { Verdict::Proved } else { verdict };
                findings.residues.insert(id, residue);
            }
            findings.verdicts.insert(id, verdict);
            // Errors after a cast or a store that must fail are still worth reporting.
            let is_doomed = self.constant(obligation.holds) == Some(0)
                && matches!(obligation.topic, Topic::Terminator(_) | Topic::Bounds(_));
            if verdict == Verdict::Disproved || is_doomed { Step::Skip } else { Step::Run }
        });
        self.excuse_null_pointers(&mut findings.verdicts);
        findings
    }

    /// Looks again, now knowing which pointers are null, at the lengths that were disproved.
    fn excuse_null_pointers(&self, verdicts: &mut FxHashMap<StmtId, Verdict>) {
        let is_waivable = |id: &StmtId| self.obligations[id].refusal == Refusal::IfDisprovedUnlessWaived;
        if !verdicts.iter().any(|(id, &verdict)| verdict == Verdict::Disproved && is_waivable(id)) {
            return;
        }
        examine(self.module, self.body, SharedMemory::Orderly, |facts, id| {
            if verdicts.get(&id) != Some(&Verdict::Disproved) {
                return Step::Run;
            }
            if is_waivable(&id) && facts.proves(self.obligations[&id].waiver) {
                verdicts.insert(id, Verdict::Proved);
            }
            Step::Skip
        });
    }

    fn conjuncts(&self, condition: ExprId) -> Vec<ExprId> {
        let (mut found, mut pending) = (Vec::new(), vec![condition]);
        while let Some(condition) = pending.pop() {
            match self.module.exprs[condition].kind {
                ExprKind::Binary(BinaryOp::And, left, right) => pending.extend([right, left]),
                _ => found.push(condition),
            }
        }
        found
    }

    fn narrow_check(&mut self, id: StmtId, waiver: ExprId, residue: &[ExprId]) {
        let always = self.truth(true);
        let holds = residue.iter().fold(always, |earlier, &conjunct| self.all([earlier, conjunct]));
        let condition = Condition::Holds(self.any([waiver, holds]));
        if let StmtKind::Check(check) = &mut self.body[id].kind {
            check.condition = condition;
        }
    }

    /// The host counts the cold code of checks when it decides what to inline.
    fn keep_inlinable(&mut self) {
        let Some(function) = self.function else { return };
        let mut own = self.body.walk();
        own.retain(|id| id.index() < self.first_statement);
        let is_leaf = !own.iter().any(|&id| matches!(self.body[id].kind, StmtKind::Call(_) | StmtKind::Asm(_)));
        let is_ordinary =
            self.module.symbol(function) != "main" && self.module.globals[function].attributes.0.is_empty();
        if is_leaf && is_ordinary && own.len() <= SMALL_FUNCTION && self.module.globals[function].inline == Inline::No {
            self.module.globals[function].inline = Inline::Hint;
        }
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
            (Some(Verdict::Disproved), _) => {
                let help = if let Topic::Told { help, .. } = topic { help } else { None };
                let help = help.map(|help| self.module.names[help].to_owned());
                self.error(self.spell_failure(topic, true), help.as_deref())
            }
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
        let mut text = self.spell_failure(topic, true);
        if let Topic::Told { help: Some(help), .. } = topic {
            text = format!("{text}: {}", &self.module.names[help]);
        }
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
