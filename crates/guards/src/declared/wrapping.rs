//! Makes signed arithmetic wrap (2.12) in a function that has checks or a checked scope.
//!
//! The prover takes overflow to wrap, and an access must compute the index that its check did. An operation that
//! cannot overflow is left as it is, so that the host keeps what it can infer from it.

use cordon_analysis::prover::Facts;
use cordon_base::{IndexMap, recurse};
use cordon_ir::*;
use rustc_hash::FxHashSet;

/// For each statement, its operations that may overflow.
#[derive(Default)]
pub(super) struct Overflows(IndexMap<StmtId, FxHashSet<ExprId>>);

impl Overflows {
    pub fn find(&mut self, module: &Module, facts: &mut Facts<'_>, id: StmtId, statement: &StmtKind) {
        use BinaryOp::*;
        let mut consider = |operand| {
            let Operand::Value(value) = operand else { return };
            let may_overflow = module.types.is_signed(module.type_of(value))
                && match module.exprs[value].kind {
                    ExprKind::Unary(UnaryOp::Negate, _)
                    | ExprKind::Binary(Add | Subtract | Multiply | ShiftLeft, ..) => {
                        !module.dialect.wrapping && !facts.proves_exact(value)
                    }
                    ExprKind::Binary(Divide | Remainder, _, divisor) => facts.may_equal(divisor, -1),
                    _ => false,
                };
            if may_overflow {
                self.0.entry(id).or_default().insert(value);
            }
        };
        statement.operands(|operand| module.exprs.walk(operand, &mut consider));
    }

    pub fn rewrite(self, module: &mut Module, body: &mut Body) {
        for (id, operations) in self.0 {
            body[id].kind.operands_mut(|operand| match operand {
                OperandMut::Value(value) => *value = rewrite_value(module, *value, &operations),
                OperandMut::Place(place) => *place = rewrite_place(module, *place, &operations),
            });
        }
    }
}

fn rewrite_value(module: &mut Module, value: ExprId, operations: &FxHashSet<ExprId>) -> ExprId {
    let Expr { mut kind, ty } = module.exprs[value].clone();
    let mut each = |parts: &mut [&mut ExprId]| {
        parts.iter_mut().for_each(|part| **part = recurse(|| rewrite_value(module, **part, operations)));
    };
    match &mut kind {
        ExprKind::Unary(_, a) | ExprKind::Convert(a) => each(&mut [a]),
        ExprKind::Binary(_, a, b) | ExprKind::Offset(a, b) | ExprKind::Distance(a, b) => each(&mut [a, b]),
        ExprKind::Select(a, b, c) => each(&mut [a, b, c]),
        ExprKind::Compose(parts) | ExprKind::Builtin(_, parts) => each(&mut parts.iter_mut().collect::<Vec<_>>()),
        ExprKind::AddressOf(place) => *place = rewrite_place(module, *place, operations),
        _ => return value,
    }
    let rebuilt = module.exprs.value(kind, ty);
    if operations.contains(&value) { wrapped(module, rebuilt) } else { rebuilt }
}

fn rewrite_place(module: &mut Module, place: PlaceId, operations: &FxHashSet<ExprId>) -> PlaceId {
    let Place { mut kind, ty } = module.exprs[place];
    recurse(|| match &mut kind {
        PlaceKind::Local(_) | PlaceKind::Global(_) => {}
        PlaceKind::Deref(pointer) => *pointer = rewrite_value(module, *pointer, operations),
        PlaceKind::Field(outer, _) => *outer = rewrite_place(module, *outer, operations),
        PlaceKind::Index(outer, index) => {
            *outer = rewrite_place(module, *outer, operations);
            *index = rewrite_value(module, *index, operations);
        }
    });
    module.exprs.place(kind, ty)
}

/// `a + b` becomes `(int)((unsigned)a + (unsigned)b)`, and `a / b` becomes `b == -1 ? -a : a / b`, where `-a` wraps.
fn wrapped(module: &mut Module, operation: ExprId) -> ExprId {
    let Expr { kind, ty } = module.exprs[operation].clone();
    let unsigned = match module.types.int_kind(ty) {
        Some(IntKind::Long) => IntKind::UnsignedLong,
        Some(IntKind::LongLong) => IntKind::UnsignedLongLong,
        Some(IntKind::Int128) => IntKind::UnsignedInt128,
        Some(IntKind::BitInt { bits, .. }) => IntKind::BitInt { bits, signed: false },
        _ => IntKind::UnsignedInt,
    };
    let unsigned = module.types.int(unsigned);
    let modular = |module: &mut Module, op, a, b| {
        let a = module.convert(a, unsigned);
        let b = if op == BinaryOp::ShiftLeft { b } else { module.convert(b, unsigned) };
        let result = module.binary(op, a, b);
        module.convert(result, ty)
    };
    let zero = module.int(0, ty);
    match kind {
        ExprKind::Unary(_, a) => modular(module, BinaryOp::Subtract, zero, a),
        ExprKind::Binary(op @ (BinaryOp::Divide | BinaryOp::Remainder), a, b) => {
            let minus_one = module.int(-1, ty);
            let is_minus_one = module.binary(BinaryOp::Equal, b, minus_one);
            let result = if op == BinaryOp::Divide { modular(module, BinaryOp::Subtract, zero, a) } else { zero };
            module.select(is_minus_one, result, operation)
        }
        ExprKind::Binary(op, a, b) => modular(module, op, a, b),
        _ => operation,
    }
}
