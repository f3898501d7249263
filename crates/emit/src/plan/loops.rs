//! Finds the `for` and `do` statements in loops. Loop pragmas need them, and gcc takes a `goto` for unlikely.

use cordon_ir::{BlockId, Body, ExprId, Module, StmtId, StmtKind};
use rustc_hash::FxHashSet;

use super::Plan;

/// An `If` that leaves the loop.
#[derive(Clone, Copy)]
pub struct Test {
    pub statement: StmtId,
    pub condition: ExprId,
    /// The loop goes on while the condition is false.
    pub negated: bool,
}

/// What becomes of a loop's `step`.
#[derive(Clone, Copy, Default)]
pub enum Tail {
    /// The third clause of a `for`.
    #[default]
    Clause,
    /// The condition of a `do`, which ends with this test.
    DoWhile(Test),
    /// It follows the body inside the braces, and `continue` is a jump to it.
    Inside,
}

/// The statements named here have left the plan's lists, except those of the step.
#[derive(Clone, Default)]
pub struct Form {
    /// What the condition does before its test.
    pub before_test: Vec<StmtId>,
    pub test: Option<Test>,
    pub tail: Tail,
}

pub fn choose_forms(module: &Module, body: &Body, blocks: &[BlockId], plan: &mut Plan) {
    for &id in blocks.iter().flat_map(|&block| &body[block].statements) {
        if let StmtKind::Loop { body: inner, step, pragmas } = &body[id].kind {
            let mut form = Form::default();
            take_head(module, body, *inner, !pragmas.is_empty(), plan, &mut form);
            form.tail = take_tail(body, *step, form.test.is_none(), plan);
            plan.loops.insert(id, form);
        }
    }
}

/// Moves a leading test into the loop's condition. Only a pragma is worth moving the statements before it too.
fn take_head(module: &Module, body: &Body, block: BlockId, has_pragma: bool, plan: &mut Plan, form: &mut Form) {
    let statements = &plan.statements[block];
    let before = statements.iter().take_while(|&&id| has_pragma && is_expression(body, id)).count();
    let Some(test) = statements.get(before).and_then(|&id| as_test(body, id)) else { return };
    let inside: FxHashSet<_> = body[block].locals.iter().filter(|&&local| !plan.can_dissolve(body, local)).collect();
    let mut needs_the_block = false;
    for &id in &statements[..=before] {
        plan.locals_used(module, body, id, &mut |local| needs_the_block |= inside.contains(&local));
        body[id].kind.results(|local| needs_the_block |= inside.contains(&local));
    }
    if !needs_the_block {
        form.before_test = plan.statements[block].drain(..=before).take(before).collect();
        form.test = Some(test);
    }
}

fn take_tail(body: &Body, step: BlockId, may_test: bool, plan: &mut Plan) -> Tail {
    let statements = &plan.statements[step];
    let test = statements.last().and_then(|&last| as_test(body, last)).filter(|_| may_test);
    let before = &statements[..statements.len() - usize::from(test.is_some())];
    let dissolves = body[step].locals.iter().all(|&local| plan.can_dissolve(body, local));
    if !dissolves || !before.iter().all(|&id| is_expression(body, id)) {
        return Tail::Inside;
    }
    test.map_or(Tail::Clause, |test| {
        plan.statements[step].pop();
        Tail::DoWhile(test)
    })
}

fn is_expression(body: &Body, id: StmtId) -> bool {
    use StmtKind::*;
    matches!(body[id].kind, Set(..) | Load(..) | Store(..) | Copy { .. } | Zero(_) | Call(_))
}

fn as_test(body: &Body, statement: StmtId) -> Option<Test> {
    let StmtKind::If { condition, then, otherwise } = body[statement].kind else { return None };
    let (only, negated) = match (&body[then].statements[..], &body[otherwise].statements[..]) {
        (&[only], []) => (only, true),
        ([], &[only]) => (only, false),
        _ => return None,
    };
    matches!(body[only].kind, StmtKind::Break).then_some(Test { statement, condition, negated })
}
