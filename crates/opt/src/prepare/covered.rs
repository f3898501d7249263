//! Gives a loop a second copy, for when its pointers' declared bounds lie in live objects as it begins.
//!
//! The accesses that were held to those bounds are left unjudged in that copy. It frees nothing, so the objects still
//! live. Otherwise the first copy runs, and stops at the access that is at fault.

use cordon_analysis::nesting::Nesting;
use cordon_base::IndexMap;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::splice::duplicate_loop;
use crate::effects::Effects;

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
    let (original, nesting) = (body.clone(), Nesting::new(body));
    let mut definitions: SecondaryMap<LocalId, u32> = SecondaryMap::new();
    for &id in &nesting.order {
        body[id].kind.results(|register| definitions[register] += 1);
    }
    let mut copied_until = 0;
    let (mut copies, mut answered): (IndexMap<StmtId, _>, SecondaryMap<StmtId, bool>) = Default::default();
    for &id in &nesting.order {
        let (StmtKind::Loop { body: first, step, .. }, Some(holder)) = (&body[id].kind, nesting.holder[id]) else {
            continue;
        };
        let span = nesting.span[*first].start as usize..nesting.span[*step].end as usize;
        let is_suitable = span.start >= copied_until
            && span.len() <= LONGEST_LOOP
            && [*first, *step].iter().all(|&block| nesting.is_entered_only_from_above(body, block))
            && [id].iter().chain(&nesting.order[span.clone()]).all(|&it| has_plain_locals(body, it))
            && nesting.order[span.clone()].iter().all(|&it| is_tame(module, effects, body, it));
        if !is_suitable {
            continue;
        }
        let statements = &nesting.order[span.clone()];
        let before = nesting.order[..nesting.position[id] as usize]
            .iter()
            .rev()
            .take_while(|&&it| nesting.holder[it] == Some(holder));
        let (mut covered, mut answers) = (Vec::new(), Vec::new());
        for (question, (answer, pointer)) in before.map_while(|&it| Some((it, as_question(module, &body[it].kind)?))) {
            let Some(pointer) = pointer else { continue };
            let family = family(module, body, statements, pointer, &definitions);
            let count = covered.len();
            covered.extend(statements.iter().filter(|&&it| goes_through(module, &body[it], &family)));
            answered[question] = covered.len() > count;
            answers.extend(answered[question].then_some(answer));
        }
        if !covered.is_empty() {
            copies.insert(id, (covered, answers));
            copied_until = span.end;
        }
    }
    body.rewrite(|body, id, out| {
        if let Some((covered, answers)) = copies.get(&id) {
            let quick = duplicate_loop(module, body, &original, id, covered);
            let careful = body.statements.push(body[id].clone());
            let (then, otherwise) = (body.block(vec![quick]), body.block(vec![careful]));
            let mut condition = module.int(1, TypeId::INT);
            for &answer in answers {
                let answer = module.read(body, answer);
                condition = module.binary(BinaryOp::And, condition, answer);
            }
            body[id].kind = StmtKind::If { condition, then, otherwise };
        }
        out.push(id);
    });
    let mut is_read: SecondaryMap<LocalId, bool> = SecondaryMap::new();
    for id in body.walk() {
        body[id].kind.operands(|operand| module.exprs.registers(operand, |register| is_read[register] = true));
    }
    body.rewrite(|body, id, out| {
        out.extend(as_question(module, &body[id].kind).is_none_or(|it| is_read[it.0]).then_some(id))
    });
}

fn has_plain_locals(body: &Body, id: StmtId) -> bool {
    let mut locals = body[id].kind.blocks().flat_map(|block| &body[block].locals).map(|&local| &body[local]);
    locals.all(|local| local.on_unwind.is_none() && !matches!(local.storage, Storage::Dynamic { .. }))
}

fn is_tame(module: &Module, effects: &Effects, body: &Body, id: StmtId) -> bool {
    let statement = &body[id];
    let is_trusted = statement.scope == Scope::Trusted || matches!(statement.safety, Safety::Trusted(_));
    !is_trusted && !matches!(statement.kind, StmtKind::Asm(_)) && !effects.may_free(module, &statement.kind)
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
