//! Cuts the errors out of a function's tree, so that the rest can be lowered and its bounds judged in the same run.
//!
//! What comes of it is only for finding more errors, and is never printed.

use cordon_ir::{LabelId, TypeId, TypeKind, Types};
use rustc_hash::FxHashSet;

use crate::tree::{Expr, ExprId, ExprKind, Function, StmtKind};

/// Gives `false` if a jump has no target, which leaves the flow of control unknown.
pub fn remove_errors(function: &mut Function, types: &Types) -> bool {
    let is_invalid = |ty| matches!(types.kind(ty), TypeKind::Invalid);
    for id in function.stmts.keys() {
        let is_broken = |expr: ExprId| {
            function.any_part(expr, |part| is_invalid(part.ty) || matches!(part.kind, ExprKind::Invalid))
        };
        let declares_invalid =
            matches!(function[id].kind, StmtKind::Declare(local, _) if is_invalid(function[local].ty));
        if !declares_invalid && !function[id].kind.operands().into_iter().any(is_broken) {
            continue;
        }
        let either = unknown_truth(function);
        match &mut function.stmts[id].kind {
            StmtKind::Declare(_, initializer) => *initializer = None,
            StmtKind::If { condition: value, .. } | StmtKind::Switch { value, .. } => *value = either,
            StmtKind::Loop { condition, step, .. } => (*condition, *step) = (Some(either), None),
            StmtKind::Return(value) => *value = None,
            other => *other = StmtKind::Bundle(Vec::new()),
        }
    }
    function.locals.values_mut().filter(|local| is_invalid(local.ty)).for_each(|local| local.ty = TypeId::INT);
    jumps_have_targets(function)
}

/// The value of a temporary that nothing sets.
fn unknown_truth(function: &mut Function) -> ExprId {
    let (ty, loc) = (TypeId::INT, function.body.end);
    let local = function.locals.push(crate::tree::Local::new(None, ty, crate::tree::LocalKind::Temporary, loc));
    let place = function.exprs.push(Expr { kind: ExprKind::Local(local), ty, loc });
    function.exprs.push(Expr { kind: ExprKind::Load(place), ty, loc })
}

fn jumps_have_targets(function: &Function) -> bool {
    let (mut defined, mut used) = (FxHashSet::<LabelId>::default(), Vec::new());
    let mut pending: Vec<_> = function.body.statements.iter().map(|&id| (id, false, false)).collect();
    while let Some((id, in_loop, in_switch)) = pending.pop() {
        let kind = &function[id].kind;
        match *kind {
            StmtKind::Label(label) if !defined.insert(label) => return false,
            StmtKind::Goto(label) => used.push(label),
            StmtKind::Break if !in_loop && !in_switch => return false,
            StmtKind::Continue if !in_loop => return false,
            _ => {}
        }
        let inside =
            (in_loop || matches!(kind, StmtKind::Loop { .. }), in_switch || matches!(kind, StmtKind::Switch { .. }));
        pending.extend(kind.statements().into_iter().map(|id| (id, inside.0, inside.1)));
    }
    used.iter().all(|label| defined.contains(label))
}
