//! Gives a loop a second copy, for when its pointers' declared bounds lie in live objects as it begins.
//!
//! The accesses that were held to those bounds are left unjudged in that copy. It frees nothing, so the objects still
//! live. Otherwise the first copy runs, and stops at the access that is at fault.

use cordon_analysis::effects::Effects;
use cordon_analysis::nesting::Nesting;
use cordon_base::IndexMap;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use crate::splice::{copyable_loop, split_loop};

const LONGEST_LOOP: usize = 400;

/// The result of a `Covers`, and its pointer.
fn as_question(module: &Module, statement: &StmtKind) -> Option<(LocalId, Option<LocalId>)> {
    match statement {
        StmtKind::Call(call) if module.primitive(call) == Some(Primitive::Covers) => {
            Some((call.result?, module.exprs.as_local(call.arguments[0])))
        }
        _ => None,
    }
}

pub fn asks_for_cover(module: &Module, body: &Body) -> bool {
    body.statements.values().any(|statement| as_question(module, &statement.kind).is_some())
}

pub fn split_covered_loops(module: &mut Module, body: &mut Body, effects: &Effects) {
    if !asks_for_cover(module, body) {
        return;
    }
    let nesting = Nesting::new(body);
    let definitions = body.times_set(|_| true);
    let is_trusted = |it: &Stmt| it.scope == Scope::Trusted || matches!(it.safety, Safety::Trusted(_));
    let mut copied_until = 0;
    for (position, &id) in nesting.order.iter().enumerate() {
        if position < copied_until {
            continue;
        }
        let Some(statements) = copyable_loop(module, body, &nesting, effects, id, LONGEST_LOOP) else { continue };
        if statements.iter().any(|&it| is_trusted(&body[it])) {
            continue;
        }
        let before = nesting.order[..position].iter().rev().take_while(|&&it| nesting.holder[it] == nesting.holder[id]);
        let (mut covered, mut answers): (Vec<StmtId>, _) = (Vec::new(), Vec::new());
        for (answer, pointer) in before.map_while(|&it| as_question(module, &body[it].kind)) {
            let family =
                pointer.map(|pointer| family(module, body, statements, pointer, &definitions)).unwrap_or_default();
            let count = covered.len();
            covered.extend(statements.iter().filter(|&&it| goes_through(module, &body[it], &family)));
            answers.extend((covered.len() > count).then_some(answer));
        }
        if !answers.is_empty() {
            let edit = |it: StmtId, scope| Some(if covered.contains(&it) { Scope::Generated } else { scope });
            body[id].kind = split_loop(module, body, id, &answers, &edit);
            copied_until = position + 1 + statements.len();
        }
    }
    let mut is_read: SecondaryMap<LocalId, bool> = SecondaryMap::new();
    for id in body.walk() {
        body[id].kind.operands(|operand| module.exprs.registers(operand, |register| is_read[register] = true));
    }
    body.rewrite(|body, id, out| {
        out.extend(as_question(module, &body[id].kind).is_none_or(|it| is_read[it.0]).then_some(id))
    });
}

/// The register that a pointer is a step from, with no change of type.
fn origin(module: &Module, mut pointer: ExprId) -> Option<LocalId> {
    let pointee = |value| module.types.pointee(module.type_of(value));
    loop {
        pointer = match module.exprs[pointer].kind {
            ExprKind::Local(register) => return Some(register),
            ExprKind::Offset(inner, _) => inner,
            ExprKind::Convert(inner) if module.types.same_unqualified(pointee(inner)?, pointee(pointer)?) => inner,
            _ => return None,
        };
    }
}

/// The registers that hold nothing in the loop but steps from `root`, whose bounds are therefore within its own.
fn family(
    module: &Module,
    body: &Body,
    statements: &[StmtId],
    root: LocalId,
    definitions: &SecondaryMap<LocalId, u32>,
) -> Vec<LocalId> {
    let mut sources: IndexMap<LocalId, Vec<Option<LocalId>>> = IndexMap::default();
    for &id in statements {
        let source = if let StmtKind::Set(_, value) = body[id].kind { origin(module, value) } else { None };
        body[id].kind.results(|register| sources.entry(register).or_default().push(source));
    }
    let is_new = |register: LocalId| {
        !body.parameters.contains(&register) && sources[&register].len() == definitions[register] as usize
    };
    let is_candidate = |&it: &LocalId| it != root && body[it].name.is_none() && is_new(it);
    let mut family: Vec<LocalId> = sources.keys().copied().filter(is_candidate).chain([root]).collect();
    let is_adopted = |family: &[LocalId], it: LocalId| {
        sources.get(&it).into_iter().flatten().any(|from| from.is_none_or(|from| !family.contains(&from)))
    };
    while let Some(position) = family.iter().position(|&it| is_adopted(&family, it)) {
        if family.swap_remove(position) == root {
            return Vec::new();
        }
    }
    family
}

/// Whether the statement is an access that has been held to the bounds of one of these pointers.
fn goes_through(module: &Module, statement: &Stmt, family: &[LocalId]) -> bool {
    let (StmtKind::Load(_, place) | StmtKind::Store(place, _)) = statement.kind else { return false };
    let PlaceKind::Deref(pointer) = module.exprs[module.exprs.root(place)].kind else { return false };
    matches!(statement.safety, Safety::Proved | Safety::Checked)
        && origin(module, pointer).is_some_and(|register| family.contains(&register))
}
