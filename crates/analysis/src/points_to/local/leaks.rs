//! Finds the conversions of a pointer to a number from which the address could be made again.
//!
//! Most such numbers are only compared, hashed or tested for alignment, and never leave the function's registers.

use cordon_ir::*;
use cordon_libc::{Family, Library};
use rustc_hash::{FxHashMap, FxHashSet};

/// No object lies this close to address 0, on either side.
pub const SMALL: i64 = 1 << 16;

/// The expressions whose whole value may be stored, passed, returned or made into a pointer.
pub fn kept_numbers(module: &Module, library: &Library, body: &Body) -> FxHashSet<ExprId> {
    let (mut pending, mut definitions) = (Vec::new(), FxHashMap::<LocalId, Vec<ExprId>>::default());
    let mut outputs = Vec::new();
    for id in body.walk() {
        let statement = &body[id].kind;
        match statement {
            StmtKind::Set(register, value) => definitions.entry(*register).or_default().push(*value),
            StmtKind::Store(_, value) | StmtKind::Return(Some(value)) => pending.push(*value),
            StmtKind::Call(call) if !prints(module, library, call) => pending.extend(&call.arguments),
            StmtKind::Asm(asm) => {
                for operand in asm.outputs.iter().chain(&asm.inputs) {
                    match operand.value {
                        AsmValue::Input(value) => pending.push(value),
                        AsmValue::Output(register) => outputs.push(register),
                        AsmValue::Memory(_) => {}
                    }
                }
            }
            _ => {}
        }
        statement
            .operands(|operand| module.exprs.walk(operand, &mut |part| pending.extend(made_pointer(module, part))));
    }
    // An output of assembly may be read first, though no expression names it there.
    pending.extend(outputs.iter().filter_map(|register| definitions.remove(register)).flatten());
    let mut kept = FxHashSet::default();
    while let Some(value) = pending.pop() {
        if module.types.is_pointer(module.type_of(value)) || !kept.insert(value) {
            continue;
        }
        match module.exprs[value].kind {
            ExprKind::Local(register) => pending.extend(definitions.remove(&register).unwrap_or_default()),
            _ if loses_address(module, value) => drop(kept.remove(&value)),
            _ => module.exprs.parts(Operand::Value(value), |part| {
                if let Operand::Value(operand) = part {
                    pending.push(operand);
                }
            }),
        }
    }
    kept
}

fn prints(module: &Module, library: &Library, call: &Call) -> bool {
    let Callee::Direct(callee) = call.callee else { return false };
    library.function(module, callee).is_some_and(|it| matches!(it.format(), Some((_, Family::Print, _))))
}

/// The number that an expression makes into a pointer.
fn made_pointer(module: &Module, part: Operand) -> Option<ExprId> {
    let Operand::Value(value) = part else { return None };
    match module.exprs[value].kind {
        ExprKind::Convert(number) if module.types.is_pointer(module.type_of(value)) => Some(number),
        ExprKind::Offset(base, number) if is_constant(module, base) => Some(number),
        _ => None,
    }
}

fn loses_address(module: &Module, value: ExprId) -> bool {
    let is_small = |mask| module.exprs.as_int(mask).is_some_and(|mask| (0..SMALL.into()).contains(&mask));

    match module.exprs[value].kind {
        ExprKind::Unary(UnaryOp::Not, _) | ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..) => true,
        ExprKind::Binary(BinaryOp::Remainder, ..) => true,
        ExprKind::Binary(BinaryOp::BitAnd, a, b) => is_small(a) || is_small(b),

        ExprKind::Binary(operator, ..) => operator.is_comparison(),
        ExprKind::Distance(_, from) => !is_constant(module, from),
        // The upper half of an address has been shifted before it is narrowed.
        ExprKind::Convert(operand) => is_narrow(module, value) && is_address(module, operand),
        _ => false,
    }
}

/// An expression, and what it was converted from at each remove.
pub fn conversions(module: &Module, value: ExprId) -> impl Iterator<Item = ExprId> + '_ {
    std::iter::successors(Some(value), |&value| match module.exprs[value].kind {
        ExprKind::Convert(operand) => Some(operand),
        _ => None,
    })
}

/// Whether it is a pointer, or one that has only been converted.
pub fn is_address(module: &Module, value: ExprId) -> bool {
    conversions(module, value).any(|it| module.types.is_pointer(module.type_of(it)))
}

pub fn constant(module: &Module, value: ExprId) -> Option<i128> {
    conversions(module, value).find_map(|it| module.exprs.as_int(it))
}

fn is_constant(module: &Module, value: ExprId) -> bool {
    constant(module, value).is_some()
}

/// Whether its type is too small for an address.
pub fn is_narrow(module: &Module, value: ExprId) -> bool {
    module.types.size_of(module.type_of(value)).is_some_and(|size| size < module.types.target.pointer_size.into())
}
