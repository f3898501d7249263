//! Makes a pointer that was never set null, by zeroing the locals that hold pointers as their lives begin.

use cordon_analysis::nesting::Nesting;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::pointers::holds_pointers;

/// Above this size, a struct has only its pointers zeroed.
const WHOLE_STRUCT_BYTES: u64 = 64;

pub fn start_pointers_null(module: &mut Module, body: &mut Body) {
    declare_before_switches(module, body);
    let nesting = Nesting::new(body);
    let first_mention = first_mentions(module, body, &nesting);
    let mut hoisted = Vec::new();
    for block in body.all_blocks().into_iter().rev() {
        let has_landings = nesting.landings(block).next().is_some();
        let mut zeroing = Vec::new();
        let mut locals = std::mem::take(&mut body[block].locals);
        if block == body.root {
            locals.append(&mut hoisted);
        }
        locals.retain(|&local| {
            let Some(first) = first_mention[local].filter(|_| needs_zeroes(module, &body[local])) else { return true };
            let no_jump_passes = nesting.landings(block).next().is_none_or(|it| only_cases(body, &nesting, block, it));
            if no_jump_passes && nesting.holder[first] == Some(block) && sets_whole(module, &body[first].kind, local) {
                return true;
            }
            // A jump into the block would pass the zeroing by.
            let fixed = !matches!(body[local].storage, Storage::Dynamic { .. });
            if has_landings && fixed && block != body.root && !nesting.is_entered_only_from_above(body, block) {
                hoisted.push(local);
                return false;
            }
            zero_local(module, body, local, &mut zeroing);
            true
        });
        body[block].locals = locals;
        body[block].statements.splice(0..0, zeroing);
    }
}

/// Makes a function that fails to return its pointer return null.
pub fn return_null_by_default(module: &mut Module, body: &mut Body, function: GlobalId) {
    let result = module.types.signature(module.globals[function].ty).map(|signature| signature.result);
    let Some(result) = result.filter(|&ty| module.types.is_data_pointer(ty)) else { return };
    let (result, root) = (module.types.unqualified(result), body.root);
    if !body[root].statements.last().is_some_and(|&last| matches!(body[last].kind, StmtKind::Return(_))) {
        let last = body.generated(StmtKind::Return(None), body.end);
        body[root].statements.push(last);
    }
    for id in body.walk() {
        if let StmtKind::Return(value @ None) = &mut body[id].kind {
            *value = Some(module.int(0, result));
        }
    }
}

/// Control never passes the start of a switch's body, so the locals to be zeroed there move to a block round the switch.
fn declare_before_switches(module: &Module, body: &mut Body) {
    for id in body.walk() {
        let StmtKind::Switch { body: cases, .. } = body[id].kind else { continue };
        let (locals, others): (Vec<LocalId>, _) = body[cases].locals.iter().partition(|&&local| {
            needs_zeroes(module, &body[local]) && !matches!(body[local].storage, Storage::Dynamic { .. })
        });
        if !locals.is_empty() {
            body[cases].locals = others;
            let statements = vec![body.statements.push(body[id].clone())];
            body[id].kind = StmtKind::Block(body.blocks.push(Block { locals, statements }));
        }
    }
}

/// Lowering sets each nameless local before it reads it.
fn needs_zeroes(module: &Module, local: &Local) -> bool {
    local.name.is_some() && holds_pointers(&module.types, local.ty, true)
}

fn first_mentions(module: &Module, body: &Body, nesting: &Nesting) -> SecondaryMap<LocalId, Option<StmtId>> {
    let mut first: SecondaryMap<LocalId, Option<StmtId>> = SecondaryMap::new();
    for &id in nesting.order.iter().rev() {
        body[id].kind.results(|local| first[local] = Some(id));
        body[id].kind.operands(|operand| module.exprs.locals(operand, |local| first[local] = Some(id)));
    }
    first
}

/// Whether the block has no labels, and only the cases of switches that it holds. `first` is its first landing.
fn only_cases(body: &Body, nesting: &Nesting, block: BlockId, first: StmtId) -> bool {
    nesting.holds_switch_of(body, block, first)
        && nesting.landings(block).all(|at| !matches!(body[at].kind, StmtKind::Label(_)))
}

/// Whether the statement gives all of the local a value, without reading it.
fn sets_whole(module: &Module, statement: &StmtKind, local: LocalId) -> bool {
    let (mut sets, mut mentions) = (false, 0);
    statement.results(|result| sets |= result == local);
    statement.operands(|operand| module.exprs.locals(operand, |it| mentions += u32::from(it == local)));
    match *statement {
        StmtKind::Store(to, _) | StmtKind::Copy { to, .. } | StmtKind::Zero(to) => {
            module.exprs[to].kind == PlaceKind::Local(local) && mentions == 1
        }
        StmtKind::Asm(_) => false,
        _ => sets && mentions == 0,
    }
}

fn zero_local(module: &mut Module, body: &mut Body, local: LocalId, out: &mut Vec<StmtId>) {
    let Local { ty, storage, loc, .. } = body[local];
    let mut kinds = Vec::new();
    match storage {
        Storage::Register => {
            let ty = module.types.unqualified(ty);
            kinds.push(StmtKind::Set(local, module.int(0, ty)));
        }
        Storage::Memory => {
            let place = module.local_place(body, local);
            zero_pointers(module, place, &mut kinds);
        }
        Storage::Dynamic { .. } => {
            let place = module.local_place(body, local);
            let arguments = vec![module.address_of(place), module.size_of_local(body, local)];
            kinds.push(module.runtime_call(None, "__cordon_zero", arguments));
        }
    }
    out.extend(kinds.into_iter().map(|kind| body.generated(kind, loc)));
}

fn zero_pointers(module: &mut Module, place: PlaceId, out: &mut Vec<StmtKind>) {
    let ty = module.exprs[place].ty;
    let Some(size) = module.types.size_of(ty) else { return };
    if module.types.is_pointer(ty) {
        let ty = module.types.unqualified(ty);
        out.push(StmtKind::Store(place, module.int(0, ty)));
    } else if size > WHOLE_STRUCT_BYTES && module.types.record(ty).is_some_and(|record| !record.is_union) {
        for position in 0..module.types.fields(ty).len() {
            if holds_pointers(&module.types, module.types.fields(ty)[position].ty, true) {
                let field = module.field(place, position as u32);
                cordon_base::recurse(|| zero_pointers(module, field, out));
            }
        }
    } else {
        out.push(StmtKind::Zero(place));
    }
}
