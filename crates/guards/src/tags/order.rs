//! Moves the rules for an access past the checks that a later guard put before the same access, so that a bad access is
//! reported as a memory error, and changes no tags.

use cordon_ir::*;

use super::helpers::PREFIX;

pub fn defer_to_later_checks(module: &mut Module) {
    for function in module.functions() {
        module.edit_body(function, |module, body| {
            for block in body.all_blocks() {
                let mut statements = std::mem::take(&mut body[block].statements);
                for last in 0..statements.len() {
                    (0..=last).rev().all(|end| defer_past_last(module, body, &mut statements[..=end]));
                }
                body[block].statements = statements;
            }
        });
    }
}

/// If the last statement checks an access, moves the nearest rule for that access to just after it, and says so.
fn defer_past_last(module: &Module, body: &Body, statements: &mut [StmtId]) -> bool {
    let Some(StmtKind::Check(Check { guarded: Some(access), .. })) = statements.last().map(|&id| &body[id].kind) else {
        return false;
    };
    let is_for_access = |id: &&StmtId| body[**id].scope == Scope::Generated && body[**id].loc == body[*access].loc;
    let is_rule = |id: &StmtId| {
        matches!(body[*id].kind, StmtKind::Call(Call { callee: Callee::Runtime(name), .. })
            if module.names[name].starts_with(PREFIX))
    };
    let Some(distance) = statements.iter().rev().take_while(is_for_access).position(is_rule) else { return false };
    let start = statements.len() - 1 - distance;
    let rule = &body[statements[start]].kind;
    // A rule may leave program-counter tags in memory, for a load to fetch.
    let is_apart = |id: &StmtId| {
        let other = &body[*id].kind;
        !matches!(other, StmtKind::Load(..)) && !feeds(module, rule, other) && !feeds(module, other, rule)
    };
    let can_move = statements[start + 1..].iter().all(is_apart);
    if can_move {
        statements[start..].rotate_left(1);
    }
    can_move
}

fn feeds(module: &Module, setter: &StmtKind, reader: &StmtKind) -> bool {
    let mut found = false;
    setter.results(|set| reader.operands(|operand| module.exprs.registers(operand, |read| found |= read == set)));
    found
}
