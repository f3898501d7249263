//! Evaluates floating constants exactly, where an integer or a truth comes of them. The tree keeps their spellings.

use cordon_base::LongDouble;
use rustc_apfloat::ieee::{Double, Half, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Round, Status};

use super::*;

/// A step whose result is rounded to a type. Every binary format is exact in a `Quad`.
enum Step<'a> {
    Literal(&'a str),
    Integer(i128, bool),
    Convert(Quad),
    Binary(BinaryOp, Quad, Quad),
}

fn rounded<F>(step: Step<'_>) -> Option<Quad>
where
    F: Float + FloatConvert<Quad>,
    Quad: FloatConvert<F>,
{
    let narrow = |value: Quad| -> F { value.convert(&mut false).value };
    let result = match step {
        Step::Literal(digits) => F::from_str_r(digits, Round::NearestTiesToEven).ok()?.value,
        Step::Integer(value, true) => F::from_i128(value).value,
        Step::Integer(value, false) => F::from_u128(value as u128).value,
        Step::Convert(value) => narrow(value),
        Step::Binary(BinaryOp::Add, a, b) => (narrow(a) + narrow(b)).value,
        Step::Binary(BinaryOp::Subtract, a, b) => (narrow(a) - narrow(b)).value,
        Step::Binary(BinaryOp::Multiply, a, b) => (narrow(a) * narrow(b)).value,
        Step::Binary(BinaryOp::Divide, a, b) => (narrow(a) / narrow(b)).value,
        Step::Binary(..) => return None,
    };
    Some(result.convert(&mut false).value)
}

impl Typer<'_> {
    /// In bits of the significand.
    pub(super) fn precision(&self, kind: FloatKind) -> u32 {
        use FloatKind::*;
        match (kind, self.types().target.long_double) {
            (BFloat16, _) => 8,
            (Float16 | Fp16, _) => 11,
            (Decimal32, _) => 23,
            (Float | Float32, _) => 24,
            (Double | Float64 | Float32x, _) | (LongDouble, self::LongDouble::Double) => 53,
            (Decimal64, _) => 54,
            (LongDouble | Float64x, self::LongDouble::X87) => 64,
            (LongDouble | Float64x | Float128, _) => 113,
            (Decimal128, _) => 114,
        }
    }

    fn float_value(&self, value: ExprId) -> Option<Quad> {
        let kind = self.types().float_kind(self.ty(value))?;
        let step = recurse(|| {
            Some(match *self.kind(value) {
                ExprKind::Float(spelling) => Step::Literal(&self.text(spelling)[..*self.float_digits.get(&spelling)?]),
                ExprKind::Convert(operand) => match self.as_int(operand) {
                    Some(integer) => Step::Integer(integer, self.types().is_signed(self.ty(operand))),
                    None => Step::Convert(self.float_value(operand)?),
                },
                ExprKind::Unary(UnaryOp::Negate, operand) => Step::Convert(-self.float_value(operand)?),
                ExprKind::Binary(op, left, right) => {
                    Step::Binary(op, self.float_value(left)?, self.float_value(right)?)
                }
                ExprKind::Builtin { name, .. } if self.text(name).starts_with("__builtin_huge_val") => {
                    Step::Convert(Quad::INFINITY)
                }
                ExprKind::Builtin { name, .. } if self.text(name).starts_with("__builtin_inf") => {
                    Step::Convert(Quad::INFINITY)
                }
                _ => return None,
            })
        })?;
        match self.precision(kind) {
            11 => rounded::<Half>(step),
            24 => rounded::<Single>(step),
            53 => rounded::<Double>(step),
            64 => rounded::<X87DoubleExtended>(step),
            113 => rounded::<Quad>(step),
            _ => None,
        }
    }

    pub(super) fn float_truth(&self, value: ExprId) -> Option<bool> {
        self.float_value(value).map(|value| !value.is_zero())
    }

    /// A value that the integer type cannot hold is left to the host.
    pub(super) fn truncated_float(&self, value: ExprId, ty: TypeId) -> Option<i128> {
        let value = self.float_value(value)?;
        if self.types().int_kind(ty)? == IntKind::Bool {
            return Some((!value.is_zero()).into());
        }
        let bits = self.types().bits(ty)? as usize;
        let result = if self.types().is_signed(ty) {
            value.to_i128_r(bits, Round::TowardZero, &mut false)
        } else {
            value.to_u128_r(bits, Round::TowardZero, &mut false).map(|integer| integer as i128)
        };
        (!result.status.contains(Status::INVALID_OP)).then_some(result.value)
    }

    pub(super) fn compare_floats(&self, op: BinaryOp, left: ExprId, right: ExprId) -> Option<bool> {
        Some(constant::holds(op, self.float_value(left)?.partial_cmp(&self.float_value(right)?)))
    }
}
