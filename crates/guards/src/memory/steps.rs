//! How far, and which way, an address may lie from the pointer or variable that it was made from.

use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use crate::shared::pointers::{Move, Source, trace};

/// A wider index may be meant to reach an object from a base that lies far below it.
const LARGEST_INDEX: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    None,
    /// Upwards, by at most so many bytes.
    Forward(u64),
    /// The source wrote a subtraction, so the address may be meant to lie below the object.
    Back,
    Unknown,
}

#[derive(Clone, Copy)]
pub struct Path {
    pub source: Source,
    pub step: Step,
    /// The size of the elements over which a pointer takes a step that is not small, if it does.
    pub strides_over: Option<u64>,
}

/// What is known of one function's indexes.
pub struct Steps {
    largest: SecondaryMap<LocalId, Option<u64>>,
}

impl Steps {
    pub fn new(module: &Module, body: &Body) -> Steps {
        let mut steps = Steps { largest: SecondaryMap::new() };
        for (_, register, value) in body.sole_definitions() {
            steps.largest[register] = steps.largest(module, value);
        }
        steps
    }

    pub fn path(&self, module: &Module, operand: Operand) -> Path {
        let (mut constant, mut reach, mut subtracts, mut strides_over) = (0i128, Some(0i128), false, None);
        let source = trace(module, operand, |step| match step {
            Move::Bytes(bytes) => constant = constant.saturating_add(bytes),
            Move::Elements { index, size, of_pointer } => {
                let largest = self.largest(module, index).filter(|&largest| largest <= LARGEST_INDEX);
                let bytes = largest.zip(size).map(|(largest, size)| i128::from(largest) * i128::from(size));
                reach = reach.zip(bytes).map(|(reach, bytes)| reach.saturating_add(bytes));
                match difference(module, index).filter(|_| bytes.is_none()) {
                    Some(Difference::OfConstant) => subtracts = true,
                    Some(Difference::OfVariable) => subtracts |= !is_struct(module, operand),
                    None => {}
                }
                strides_over = if bytes.is_none() && of_pointer { size.or(Some(1)) } else { strides_over };
            }
            Move::Rounded => (reach, subtracts) = (None, true),
        });
        let step = match reach.and_then(|reach| u32::try_from(reach.saturating_add(constant)).ok()) {
            _ if constant < 0 || subtracts => Step::Back,
            Some(0) => Step::None,
            Some(bytes) => Step::Forward(bytes.into()),
            None => Step::Unknown,
        };
        Path { source, step, strides_over }
    }

    /// The largest value of an integer that is never negative.
    fn largest(&self, module: &Module, value: ExprId) -> Option<u64> {
        let ty = module.type_of(value);
        let bits = module.types.bits(ty).filter(|&bits| bits <= 64 && module.types.is_integer(ty))?;
        let is_signed = module.types.is_signed(ty);
        let limit = (u64::MAX >> (64 - bits)) >> u32::from(is_signed);
        let of = |part| cordon_base::recurse(|| self.largest(module, part));
        let shift = |count| module.exprs.as_int(count).and_then(|count| u32::try_from(count).ok());
        let found = match module.exprs[value].kind {
            ExprKind::Int(constant) => u64::try_from(constant).ok(),
            ExprKind::Local(register) => self.largest[register],
            ExprKind::Convert(inner) => of(inner),
            ExprKind::Select(_, then, otherwise) => of(then).zip(of(otherwise)).map(|(a, b)| a.max(b)),
            ExprKind::Unary(UnaryOp::Not, _) => Some(1),
            ExprKind::Binary(op, ..) if op.is_comparison() => Some(1),
            ExprKind::Binary(BinaryOp::BitAnd, a, b) => of(a).into_iter().chain(of(b)).min(),
            ExprKind::Binary(BinaryOp::Add | BinaryOp::BitOr | BinaryOp::BitXor, a, b) => {
                of(a).zip(of(b)).and_then(|(a, b)| a.checked_add(b))
            }
            ExprKind::Binary(BinaryOp::Multiply, a, b) => of(a).zip(of(b)).and_then(|(a, b)| a.checked_mul(b)),
            ExprKind::Binary(BinaryOp::ShiftLeft, a, count) => {
                of(a).zip(shift(count)).and_then(|(a, count)| a.checked_mul(1u64.checked_shl(count)?))
            }
            ExprKind::Binary(BinaryOp::ShiftRight, a, count) => {
                let count = shift(count).filter(|&count| u64::from(count) < u64::from(bits));
                of(a).zip(count).map(|(a, count)| a >> count)
            }
            _ => None,
        };
        found.filter(|&largest| largest <= limit).or((!is_signed).then_some(limit))
    }
}

enum Difference {
    OfConstant,
    OfVariable,
}

/// What an index subtracts last, if anything.
fn difference(module: &Module, mut index: ExprId) -> Option<Difference> {
    loop {
        match module.exprs[index].kind {
            ExprKind::Convert(inner) => index = inner,
            ExprKind::Binary(BinaryOp::Subtract, _, right) if module.exprs.as_int(right).is_some() => {
                return Some(Difference::OfConstant);
            }
            ExprKind::Unary(UnaryOp::Negate, _) | ExprKind::Binary(BinaryOp::Subtract, ..) | ExprKind::Distance(..) => {
                return Some(Difference::OfVariable);
            }
            _ => return None,
        }
    }
}

/// A pointer to a struct that is moved back by some amount is seldom meant as a base.
fn is_struct(module: &Module, operand: Operand) -> bool {
    let Operand::Value(pointer) = operand else { return false };
    module.types.pointee(module.type_of(pointer)).is_some_and(|pointee| module.types.record(pointee).is_some())
}
