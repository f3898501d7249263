//! Drops the checks of indexes that the prover shows to be in range.

use cordon_analysis::prover::{self, SharedMemory, Step};
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

/// In a larger function the prover costs more than all the other passes, and the host's range analysis must do.
const LARGEST_BODY: usize = 6000;

pub fn remove(module: &Module, body: &mut Body) {
    let as_check = |body: &Body, id: StmtId| match body[id].kind {
        StmtKind::Check(check) => Some(check),
        _ => None,
    };
    // The guard that makes the other conditions has asked the prover already, and it knows nothing of objects.
    let is_index = |check: &Check| matches!(check.condition, Condition::InExtent { .. });
    let checks: Vec<(StmtId, Check)> =
        body.walk().into_iter().filter_map(|id| Some((id, as_check(body, id)?))).collect();
    if !checks.iter().any(|(_, check)| is_index(check)) || body.statements.len() > LARGEST_BODY {
        return;
    }
    let mut proved: SecondaryMap<StmtId, bool> = SecondaryMap::new();
    prover::examine(module, body, SharedMemory::Unruly, |facts, id| {
        proved[id] = as_check(body, id).filter(is_index).is_some_and(|check| facts.proves_check(check.condition));
        Step::Run
    });

    let mut still_checked: SecondaryMap<StmtId, bool> = SecondaryMap::new();
    for &(id, check) in &checks {
        check.guarded.into_iter().for_each(|access| still_checked[access] |= !proved[id]);
    }
    for access in checks.iter().filter_map(|(_, check)| check.guarded).filter(|&access| !still_checked[access]) {
        // A call may have checks that the run-time library makes.
        if body[access].safety == Safety::Checked && !matches!(body[access].kind, StmtKind::Call(_)) {
            body[access].safety = Safety::Proved;
        }
    }
    body.retain(|id| !proved[id]);
}
