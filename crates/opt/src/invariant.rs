//! Takes the checks that are the same in every round out of a short loop. They become a question before it, and if the
//! answer is no, a copy that still has them runs instead, so that any stop comes at its own access.

use cordon_analysis::effects::Effects;
use cordon_analysis::nesting::Nesting;
use cordon_base::IndexMap;
use cordon_ir::*;

use crate::range::ConstantRange;
use crate::splice::{copyable_loop, split_loop};

const LONGEST_LOOP: usize = 160;
/// A loop is copied only if it loses a check for every so many statements.
const STATEMENTS_FOR_A_CHECK: usize = 40;

/// Bytes that cover several checks through one pointer, and whether the form of its handle settles their start.
struct Question {
    range: ConstantRange,
    start_is_settled: bool,
}

pub fn hoist(module: &mut Module, body: &mut Body, effects: &Effects) {
    if !body.statements.values().any(|statement| matches!(statement.kind, StmtKind::Loop { .. })) {
        return;
    }
    let nesting = Nesting::new(body);
    let plans: Vec<_> =
        nesting.order.iter().filter_map(|&id| Some((id, plan(module, body, &nesting, effects, id)?))).collect();
    for (id, (questions, checks)) in plans {
        let (mut statements, mut answers) = (Vec::new(), Vec::new());
        for Question { range, start_is_settled } in questions {
            let address = module.join_address(body, Address { base: range.base, offset: range.start });
            let (size, handle) = (module.size((range.end - range.start) as u64), module.read(body, range.object));
            let arguments = vec![address, size, handle, module.int(start_is_settled.into(), TypeId::INT)];
            let answer = body.temporary(TypeId::INT, Storage::Register);
            statements
                .push(body.generated(module.primitive_call(Some(answer), Primitive::Fits, arguments), body[id].loc));
            answers.push(answer);
        }
        let kind = split_loop(module, body, id, &answers, &|it, scope| (!checks.contains(&it)).then_some(scope));
        statements.push(body.statements.push(Stmt { kind, ..body[id] }));
        body[id].kind = StmtKind::Block(body.block(statements));
    }
}

/// The questions for an innermost loop, and the checks that they answer.
fn plan(
    module: &Module,
    body: &Body,
    nesting: &Nesting,
    effects: &Effects,
    id: StmtId,
) -> Option<(Vec<Question>, Vec<StmtId>)> {
    let statements = copyable_loop(module, body, nesting, effects, id, LONGEST_LOOP)?;
    let mut changing = Vec::new();
    for &id in statements.iter().chain([&id]) {
        body[id].kind.results(|register| changing.push(register));
        changing.extend(body[id].kind.blocks().flat_map(|block| &body[block].locals));
    }
    if statements.iter().any(|&it| matches!(body[it].kind, StmtKind::Loop { .. })) {
        return None;
    }
    let (mut questions, mut checks): (IndexMap<_, Question>, Vec<_>) = Default::default();
    for (position, &id) in statements.iter().enumerate() {
        let kind = &body[id].kind;
        let StmtKind::Check(Check { condition: Condition::InObject { settled, .. }, .. }) = *kind else { continue };
        // Any other base might trap, or have no value yet, before the loop.
        let is_invariant = |range: &ConstantRange| match range.base {
            Base::Value(pointer) => {
                module.exprs.as_local(pointer).is_some_and(|it| !changing.contains(&it))
                    && !changing.contains(&range.object)
            }
            _ => false,
        };
        let enveloped = || ConstantRange::enveloped(module, &body[statements[position.checked_sub(1)?]].kind, kind);
        let Some(range) =
            ConstantRange::checked_by(module, kind).filter(is_invariant).or_else(|| enveloped().filter(is_invariant))
        else {
            continue;
        };
        let start_is_settled = matches!(settled, Some(Side::Start | Side::Both)) && range.start >= 0;
        let question = questions.entry((range.base, range.object)).or_insert(Question { range, start_is_settled });
        question.start_is_settled &= start_is_settled;
        (question.range.start, question.range.end) =
            (question.range.start.min(range.start), question.range.end.max(range.end));
        checks.push(id);
    }
    (!checks.is_empty() && checks.len() * STATEMENTS_FOR_A_CHECK >= statements.len())
        .then(|| (questions.into_values().collect(), checks))
}
