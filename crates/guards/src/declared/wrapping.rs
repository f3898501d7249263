//! Makes signed arithmetic wrap (2.12) in a function that has checks or a checked scope.
//!
//! The prover takes overflow to wrap, and an access must compute the index that its check did. An operation that
//! cannot overflow is left as it is, so that the host keeps what it can infer from it.

use cordon_analysis::prover::Facts;
use cordon_base::IndexMap;
use cordon_ir::*;
use rustc_hash::FxHashSet;

/// For each statement with an operation that may overflow, those that cannot.
#[derive(Default)]
pub(super) struct Overflows(IndexMap<StmtId, Exact>);

/// Wraps all other operations, and so also one whose operand it has wrapped.
struct Exact(FxHashSet<ExprId>);

impl Overflows {
    pub fn find(&mut self, module: &Module, facts: &mut Facts<'_>, id: StmtId, statement: &StmtKind) {
        let (mut exact, mut may_overflow) = (FxHashSet::default(), false);
        let mut consider = |operand| match operand {
            Operand::Value(value) if could_overflow(module, value) => {
                let is_exact = match module.exprs[value].kind {
                    ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) => {
                        !facts.may_equal(divisor, -1)
                    }
                    _ => facts.proves_exact(value),
                };
                exact.extend(is_exact.then_some(value));
                may_overflow |= !is_exact;
            }
            _ => {}
        };
        statement.operands(|operand| module.exprs.walk(operand, &mut consider));
        if may_overflow {
            self.0.insert(id, Exact(exact));
        }
    }

    pub fn rewrite(self, module: &mut Module, body: &mut Body) {
        for (id, mut exact) in self.0 {
            module.substitute_in(&mut body[id].kind, &mut exact);
        }
    }
}

impl Substitution for Exact {
    fn value(&mut self, module: &mut Module, value: ExprId) -> ExprId {
        if could_overflow(module, value) && !self.0.contains(&value) { wrapped(module, value) } else { value }
    }
}

/// Whether some operands would make an operation of this kind overflow.
fn could_overflow(module: &Module, value: ExprId) -> bool {
    use BinaryOp::*;
    module.types.is_signed(module.type_of(value))
        && match module.exprs[value].kind {
            ExprKind::Unary(UnaryOp::Negate, _) | ExprKind::Binary(Add | Subtract | Multiply | ShiftLeft, ..) => {
                !module.dialect.wrapping
            }
            ExprKind::Binary(Divide | Remainder, _, divisor) => module.exprs.as_int(divisor).is_none_or(|it| it == -1),
            _ => false,
        }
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
