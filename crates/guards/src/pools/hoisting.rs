//! Repeats before a loop the checks that its first round is sure to make, if their registers do not change in it.
//! [`super::redundant`] then drops those inside. A fault may so be reported a few stores early.
//!
//! ```c
//! while (test) { check(p); … }
//! // becomes
//! if (test) { check(p); do { check(p); … } while (test); }
//! ```

use cordon_ir::*;
use cranelift_entity::EntitySet;

use super::redundant::is_check;

/// No longer test is copied, and no longer loop examined, which keeps the work linear in deep nests.
const LONGEST_TEST: usize = 12;
const LONGEST_LOOP: usize = 1000;

pub fn hoist(module: &Module, body: &mut Body) {
    for block in body.all_blocks().into_iter().rev() {
        let mut out = Vec::new();
        for id in std::mem::take(&mut body[block].statements) {
            hoist_from(module, body, id, &mut out);
        }
        body[block].statements = out;
    }
}

fn hoist_from(module: &Module, body: &mut Body, id: StmtId, out: &mut Vec<StmtId>) {
    let StmtKind::Loop { body: inner, step, ref pragmas } = body[id].kind else { return out.push(id) };
    let statements = [body.statements_in(inner), body.statements_in(step)].concat();
    if !pragmas.is_empty() || statements.len() > LONGEST_LOOP || may_be_entered(body, &statements) {
        return out.push(id);
    }
    let mut changed = EntitySet::new();
    statements.iter().for_each(|&id| body[id].kind.results(|register| _ = changed.insert(register)));
    for block in statements.iter().flat_map(|&id| body[id].kind.blocks()).chain([inner, step]) {
        body[block].locals.iter().for_each(|&local| _ = changed.insert(local));
    }
    let is_invariant = |id: &StmtId| {
        let mut stays = is_check(module, &body[*id].kind);
        body[*id].kind.operands(|operand| module.exprs.locals(operand, |local| stays &= !changed.contains(local)));
        stays
    };
    let length = test_length(module, body, inner);
    let mut sure = Vec::new();
    collect_sure(module, body, &body[inner].statements[length..], &mut sure);
    sure.retain(is_invariant);
    if sure.is_empty() && !body[inner].statements[..length].iter().any(is_invariant) {
        return out.push(id);
    }
    let mut entry: Vec<StmtId> = sure.into_iter().map(|id| copy(body, id)).collect();
    entry.push(id);
    let test: Vec<StmtId> = body[inner].statements.drain(..length).collect();
    let Some((&exit, preparation)) = test.split_last() else { return out.extend(entry) };
    out.extend(preparation.iter().map(|&id| copy(body, id)));
    let StmtKind::If { condition, .. } = body[exit].kind else { unreachable!("a test ends in one") };
    let (then, otherwise) = (body.block(Vec::new()), body.block(entry));
    out.push(body.generated(StmtKind::If { condition, then, otherwise }, body[exit].loc));
    body[step].statements.extend(test);
}

/// The copy is no access of its own, for the audit.
fn copy(body: &mut Body, id: StmtId) -> StmtId {
    body.generated(body[id].kind.clone(), body[id].loc)
}

/// By a label, or by a case of a switch outside it.
fn may_be_entered(body: &Body, statements: &[StmtId]) -> bool {
    let is_case = |id: &&StmtId| matches!(body[**id].kind, StmtKind::Case(..) | StmtKind::Default);
    let own_cases = statements.iter().map(|&id| match body[id].kind {
        StmtKind::Switch { body: cases, .. } => body[cases].statements.iter().filter(is_case).count(),
        _ => 0,
    });
    own_cases.sum::<usize>() != statements.iter().filter(is_case).count()
        || statements.iter().any(|&id| matches!(body[id].kind, StmtKind::Label(_)))
}

/// Whether it goes on to the next statement, and does nothing that can be seen from outside.
fn is_quiet(module: &Module, statement: &StmtKind) -> bool {
    let is_plain = |place: PlaceId| !module.is_observable(place);
    match *statement {
        StmtKind::Set(..) | StmtKind::Check(_) => true,
        StmtKind::Load(_, place) | StmtKind::Store(place, _) | StmtKind::Zero(place) => is_plain(place),
        StmtKind::Copy { to, from } => is_plain(to) && is_plain(from),
        _ => is_check(module, statement),
    }
}

/// How many statements make up the test at the start of a loop, up to and with its `if (…) break;`.
fn test_length(module: &Module, body: &Body, inner: BlockId) -> usize {
    let Block { locals, statements } = &body[inner];
    let length = statements.iter().take_while(|&&id| is_quiet(module, &body[id].kind)).count() + 1;
    let Some(test) = statements.get(..length).filter(|_| length <= LONGEST_TEST) else { return 0 };
    let StmtKind::If { then, otherwise, .. } = body[test[length - 1]].kind else { return 0 };
    let mut is_movable = matches!(body[then].statements[..], [only] if matches!(body[only].kind, StmtKind::Break))
        && body[otherwise].statements.is_empty();
    for &id in test {
        body[id].kind.results(|local| is_movable &= !locals.contains(&local));
        body[id].kind.operands(|operand| module.exprs.locals(operand, |local| is_movable &= !locals.contains(&local)));
    }
    if is_movable { length } else { 0 }
}

/// Gathers the statements that are sure to be reached quietly, and says whether the end is too.
fn collect_sure(module: &Module, body: &Body, statements: &[StmtId], sure: &mut Vec<StmtId>) -> bool {
    statements.iter().all(|&id| match body[id].kind {
        StmtKind::Block(block) => cordon_base::recurse(|| collect_sure(module, body, &body[block].statements, sure)),
        StmtKind::If { then, otherwise, .. } => [then, otherwise]
            .iter()
            .all(|&arm| cordon_base::recurse(|| collect_sure(module, body, &body[arm].statements, &mut Vec::new()))),
        ref kind => {
            sure.push(id);
            is_quiet(module, kind)
        }
    })
}
