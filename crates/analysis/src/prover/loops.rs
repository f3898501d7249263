//! Finds a body's loops, however they were written, and what each one changes.

use cordon_base::IndexMap;
use cordon_ir::cfg::{Cfg, NodeId};
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

/// The loops of a body may together be this many times its size before the rest are left unexamined.
const NESTING_ALLOWANCE: usize = 24;
const MAX_STATED: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trend {
    Rising,
    Falling,
}

#[derive(Default)]
pub(super) struct Loop {
    /// The registers that it sets, each with the way in which it seems to move. That is a guess, which needs proof.
    pub assigned: IndexMap<LocalId, Option<Trend>>,
    /// Conditions that the source states in it, over named registers. That they hold at its head is a guess too.
    pub stated: Vec<ExprId>,
    pub writes_memory: bool,
}

/// The loop of each node that a later one jumps back to. It is `None` if the loop has a second entry, or the allowance
/// has run out.
pub(super) fn find(module: &Module, body: &Body, cfg: &Cfg, order: &[NodeId]) -> IndexMap<NodeId, Option<Loop>> {
    let mut rank = SecondaryMap::<NodeId, Option<usize>>::new();
    order.iter().enumerate().for_each(|(position, &node)| rank[node] = Some(position));
    let mut allowance = NESTING_ALLOWANCE * (body.statements.len() + cfg.nodes.len());
    let mut visited_for = SecondaryMap::<NodeId, Option<NodeId>>::new();
    let mut loops = IndexMap::default();
    for &head in order {
        let predecessors = |node: NodeId| cfg.nodes[node].predecessors.iter().copied();
        let mut pending: Vec<NodeId> = predecessors(head).filter(|&node| rank[node] >= rank[head]).collect();
        if pending.is_empty() {
            continue;
        }
        pending.push(head);
        let mut found = Some(Loop::default());
        while let (Some(node), Some(summary)) = (pending.pop(), &mut found) {
            if visited_for[node].replace(head) == Some(head) {
                continue;
            }
            allowance = allowance.saturating_sub(1 + cfg.nodes[node].statements.len());
            if allowance == 0 || rank[node] < rank[head] {
                found = None;
                break;
            }
            cfg.nodes[node].statements.iter().for_each(|&id| summary.include(module, body, &body[id].kind));
            if node != head {
                pending.extend(predecessors(node).filter(|&other| rank[other].is_some()));
            }
        }
        loops.insert(head, found);
    }
    loops
}

/// Something that may be true each time that control is at a loop's head.
#[derive(Clone, Copy)]
pub(super) enum Guess {
    Trend(LocalId),
    Stated(ExprId),
}

impl Loop {
    pub fn has_guesses(&self) -> bool {
        !self.stated.is_empty() || self.assigned.values().any(Option::is_some)
    }

    pub fn give_up(&mut self, guess: Guess) {
        match guess {
            Guess::Trend(local) => self.assigned[&local] = None,
            Guess::Stated(condition) => self.stated.retain(|&other| other != condition),
        }
    }

    pub fn give_up_all(&mut self) {
        self.stated.clear();
        self.assigned.values_mut().for_each(|trend| *trend = None);
    }

    fn include(&mut self, module: &Module, body: &Body, statement: &StmtKind) {
        let trend = match *statement {
            StmtKind::Set(local, value) if body[local].name.is_some() => trend_of(module, value),
            _ => None,
        };
        statement.results(|local| {
            let known = self.assigned.entry(local).or_insert(trend);
            *known = known.filter(|_| *known == trend);
        });
        if let StmtKind::Check(Check { condition: Condition::Holds(condition), site, .. }) = *statement
            && module.site(site).fault == Fault::FailedCheck
            && self.stated.len() < MAX_STATED
            && !self.stated.contains(&condition)
        {
            let mut is_named = true;
            module.exprs.registers(Operand::Value(condition), |local| is_named &= body[local].name.is_some());
            self.stated.extend(is_named.then_some(condition));
        }
        self.writes_memory |= match *statement {
            StmtKind::Load(_, place) => module.types.qualifiers(module.exprs[place].ty).contains(Qualifiers::ATOMIC),
            StmtKind::Store(..) | StmtKind::Copy { .. } | StmtKind::Zero(_) | StmtKind::Call(_) | StmtKind::Asm(_) => {
                true
            }
            _ => false,
        };
    }
}

fn trend_of(module: &Module, mut value: ExprId) -> Option<Trend> {
    while let ExprKind::Convert(inner) = module.exprs[value].kind {
        value = inner;
    }
    let (step, adds) = match module.exprs[value].kind {
        ExprKind::Binary(BinaryOp::Add, _, step) | ExprKind::Offset(_, step) => (step, true),
        ExprKind::Binary(BinaryOp::Subtract, _, step) => (step, false),
        _ => return None,
    };
    Some(if (module.exprs.as_int(step)? > 0) == adds { Trend::Rising } else { Trend::Falling })
}
