//! Drops the guards' computations whose results nothing uses.

use cordon_ir::*;
use cranelift_entity::SecondaryMap;

pub fn remove(module: &Module, body: &mut Body) {
    let mut definitions: SecondaryMap<LocalId, Vec<StmtId>> = SecondaryMap::new();
    let mut pending = Vec::new();
    for id in body.walk() {
        match removable_result(module, body, id) {
            Some(register) => definitions[register].push(id),
            None => pending.push(id),
        }
    }
    for local in body.locals.values() {
        if let Storage::Dynamic { count } = local.storage {
            pending.append(&mut definitions[count]);
        }
    }
    let mut needed: SecondaryMap<StmtId, bool> = SecondaryMap::new();
    while let Some(id) = pending.pop() {
        needed[id] = true;
        body[id].kind.operands(|operand| module.exprs.registers(operand, |it| pending.append(&mut definitions[it])));
        // An output whose constraint has `+` is read too.
        if let StmtKind::Asm(_) = body[id].kind {
            body[id].kind.results(|output| pending.append(&mut definitions[output]));
        }
    }
    body.retain(|id| needed[id]);
}

/// The nameless register that a statement sets, if it does nothing else.
fn removable_result(module: &Module, body: &Body, id: StmtId) -> Option<LocalId> {
    let register = match &body[id].kind {
        StmtKind::Set(register, _) => *register,
        StmtKind::Load(register, place) if body[id].scope == Scope::Generated && !module.is_observable(*place) => {
            *register
        }
        StmtKind::Call(call) if module.primitive(call).is_some_and(Primitive::is_pure) => call.result?,
        _ => return None,
    };
    body[register].name.is_none().then_some(register)
}
