//! Finds a body's loops, however they were written, and what each one changes.

use cordon_base::IndexMap;
use cordon_ir::cfg::{Cfg, NodeId};
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

/// The loops of a body may together be this many times its size before the rest are left unexamined.
const NESTING_ALLOWANCE: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trend {
    Rising,
    Falling,
}

#[derive(Default)]
pub(super) struct Loop {
    /// The registers that it sets, each with the way in which it seems to move. That is a guess, which needs proof.
    pub assigned: IndexMap<LocalId, Option<Trend>>,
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

impl Loop {
    fn include(&mut self, module: &Module, body: &Body, statement: &StmtKind) {
        let trend = match *statement {
            StmtKind::Set(local, value) if body[local].name.is_some() => trend_of(module, value),
            _ => None,
        };
        statement.results(|local| {
            let known = self.assigned.entry(local).or_insert(trend);
            *known = known.filter(|_| *known == trend);
        });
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
