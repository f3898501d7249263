//! Carries facts through a body's control flow, in one pass over its nodes.
//!
//! At a loop's head, what the loop sets is forgotten, except that a counter stays on one side of its first value
//! and that a fact stated in the loop may hold there. Such guesses are proved by trial passes before any fact is handed out.

use cordon_base::IndexMap;
use cordon_ir::cfg::{Cfg, NodeId};
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::SharedMemory;
use super::arithmetic::Value;
use super::facts::{Facts, State};
use super::linear::Interval;
use super::logic::FormulaId;
use super::loops::{self, Guess, Loop, Trend};
use super::memory::Memory;

/// A guess that fails may take others with it. After this many trial passes, all are given up.
const MAX_TRIALS: usize = 3;
/// The `default` of a switch with more cases learns nothing.
const MAX_EXCLUDED_CASES: usize = 16;

/// What becomes of the statement that a visitor has just seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Run,
    /// Learn nothing from it: what it sets becomes unknown, and what it checks is no fact.
    Skip,
}

/// Visits each statement once, with the facts that hold before it. A statement that plainly cannot be reached is left
/// out. The condition of a check is a fact afterwards, so a check that others rely on must stay unless it is proved.
pub fn examine(
    module: &Module,
    body: &Body,
    shared: SharedMemory,
    mut visit: impl FnMut(&mut Facts<'_>, StmtId) -> Step,
) {
    let cfg = Cfg::new(body);
    let order = cfg.reverse_postorder();
    let mut loops = loops::find(module, body, &cfg, &order);
    for trial in 1..=MAX_TRIALS {
        if !loops.values().flatten().any(Loop::has_guesses) {
            break;
        }
        let failed = Pass::new(Facts::new(module, body, shared), &cfg, &loops, true).run(&order, &mut |_, _| Step::Run);
        if failed.is_empty() {
            break;
        }
        for (head, guess) in failed {
            loops[&head].iter_mut().for_each(|summary| summary.give_up(guess));
        }
        if trial == MAX_TRIALS {
            loops.values_mut().flatten().for_each(Loop::give_up_all);
        }
    }
    Pass::new(Facts::new(module, body, shared), &cfg, &loops, false).run(&order, &mut visit);
}

struct Pass<'a> {
    facts: Facts<'a>,
    cfg: &'a Cfg,
    loops: &'a IndexMap<NodeId, Option<Loop>>,
    arriving: SecondaryMap<NodeId, Vec<State>>,
    /// For each loop head that has been passed, the guesses made there, with the first value of each counter.
    guessed: IndexMap<NodeId, Vec<(LocalId, Trend, Value)>>,
    is_trial: bool,
    failed: Vec<(NodeId, Guess)>,
}

impl<'a> Pass<'a> {
    fn new(facts: Facts<'a>, cfg: &'a Cfg, loops: &'a IndexMap<NodeId, Option<Loop>>, is_trial: bool) -> Pass<'a> {
        let mut arriving = SecondaryMap::<NodeId, Vec<State>>::new();
        arriving[Cfg::ENTRY].push(facts.state.clone());
        Pass { facts, cfg, loops, arriving, guessed: IndexMap::default(), is_trial, failed: Vec::new() }
    }

    /// On a trial, gives the guesses that could not be proved.
    fn run(mut self, order: &[NodeId], visit: &mut dyn FnMut(&mut Facts<'_>, StmtId) -> Step) -> Vec<(NodeId, Guess)> {
        let (cfg, body) = (self.cfg, self.facts.body);

        for &node in order.iter().filter(|&&node| node != Cfg::EXIT) {
            let entered = self.enter(node);
            let mut survives = |&id: &StmtId| match visit(&mut self.facts, id) {
                Step::Run => self.facts.run(&body[id].kind),
                Step::Skip => {
                    self.facts.skip(&body[id].kind);
                    true
                }
            };
            if !entered || !cfg.nodes[node].statements.iter().all(&mut survives) {
                continue;
            }
            let conditions = self.edge_conditions(node);
            let before = self.facts.state.clone();
            for (&next, condition) in cfg.nodes[node].successors.iter().zip(conditions) {
                self.facts.state = before.clone();
                if next == Cfg::EXIT || condition == FormulaId::FALSE {
                    continue;
                }
                self.facts.state.point = self.facts.paths.extend(&self.facts.arithmetic.logic, before.point, condition);
                if self.guessed.contains_key(&next) {
                    self.try_guesses(next);
                } else {
                    self.arriving[next].push(self.facts.state.clone());
                }
            }
        }
        self.failed
    }

    /// On a trial, tries a loop's guesses on a way into its head.
    fn try_guesses(&mut self, head: NodeId) {
        let Some(summary) = self.loops[&head].as_ref().filter(|_| self.is_trial) else { return };
        for (local, trend, first) in self.guessed.get(&head).into_iter().flatten() {
            let kept = keeps_trend(&mut self.facts, *local, *trend, first);
            self.failed.extend((!self.facts.entails(kept)).then_some((head, Guess::Trend(*local))));
        }
        let unproved = summary.stated.iter().filter(|&&condition| !self.facts.proves(condition));
        self.failed.extend(unproved.map(|&condition| (head, Guess::Stated(condition))));
    }

    /// Sets up the state at the start of a node. False if nothing reaches it.
    fn enter(&mut self, node: NodeId) -> bool {
        let mut arriving = std::mem::take(&mut self.arriving[node]).into_iter().rev();
        let summary = self.loops.get(&node);
        if let Some(None) = summary {
            self.facts.state = State::unknown(self.facts.body);
            self.guessed.insert(node, Vec::new());
            return true;
        }
        let Some(last) = arriving.next() else { return false };
        self.facts.state = last;
        arriving.for_each(|other| self.facts.join(&other));
        if let Some(Some(summary)) = summary {
            self.enter_loop(node, summary);
        }
        true
    }

    fn enter_loop(&mut self, head: NodeId, summary: &Loop) {
        self.try_guesses(head);
        let mut guesses = Vec::new();
        for (&local, &trend) in &summary.assigned {
            let Some(first) = self.facts.state.registers.get(local).cloned() else { continue };
            self.facts.forget_register(local);
            if let Some(trend) = trend {
                let kept = keeps_trend(&mut self.facts, local, trend, &first);
                self.facts.add(kept);
                guesses.push((local, trend, first));
            }
        }
        for &condition in &summary.stated {
            self.facts.assume(condition);
        }
        if summary.writes_memory {
            self.facts.state.memory = Memory::default();
        }
        self.guessed.insert(head, guesses);
    }

    /// What is true on the way to each successor.
    fn edge_conditions(&mut self, node: NodeId) -> Vec<FormulaId> {
        let (cfg, body) = (self.cfg, self.facts.body);
        let successors = &cfg.nodes[node].successors;
        match cfg.nodes[node].statements.last().map(|&id| &body[id].kind) {
            Some(&StmtKind::If { condition, .. }) => {
                let truth = self.facts.truth(condition);
                return vec![truth, self.facts.arithmetic.logic.not(truth)];
            }
            Some(&StmtKind::Switch { value, .. }) => {
                if let Some(value) = self.facts.value(value) {
                    return self.case_conditions(&value, successors);
                }
            }
            _ => {}
        }
        vec![FormulaId::TRUE; successors.len()]
    }

    fn case_conditions(&mut self, value: &Value, successors: &[NodeId]) -> Vec<FormulaId> {
        let (cfg, body, logic) = (self.cfg, self.facts.body, &mut self.facts.arithmetic.logic);
        let case = |&node: &NodeId| match body[*cfg.nodes[node].statements.first()?].kind {
            StmtKind::Case(low, high) => Some(logic.within(&value.sum, Interval { low, high })),
            _ => None,
        };
        let cases: Vec<Option<FormulaId>> = successors.iter().map(case).collect();
        let taken = logic.any(cases.iter().flatten().copied().filter(|_| cases.len() <= MAX_EXCLUDED_CASES));
        let otherwise = logic.not(taken);
        cases.into_iter().map(|case| case.unwrap_or(otherwise)).collect()
    }
}

fn keeps_trend(facts: &mut Facts<'_>, local: LocalId, trend: Trend, first: &Value) -> FormulaId {
    let op = if trend == Trend::Rising { BinaryOp::GreaterEqual } else { BinaryOp::LessEqual };
    facts.register(local).map_or(FormulaId::TRUE, |now| facts.arithmetic.compare(op, &now, first))
}
