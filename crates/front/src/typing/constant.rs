//! Integer constants. Operators fold as they are typed; where C needs a constant, [`Typer::fold`] goes as far as the
//! hosts do, through `const` variables and addresses.

use super::*;

pub(super) fn unary(op: UnaryOp, value: i128) -> i128 {
    match op {
        UnaryOp::Negate => value.wrapping_neg(),
        UnaryOp::Complement => !value,
        UnaryOp::Not => (value == 0).into(),
        UnaryOp::Real => value,
        UnaryOp::Imaginary => 0,
    }
}

pub(super) fn holds(op: BinaryOp, order: Option<std::cmp::Ordering>) -> bool {
    let Some(order) = order else { return op == BinaryOp::NotEqual };
    match op {
        BinaryOp::Equal => order.is_eq(),
        BinaryOp::Less => order.is_lt(),
        BinaryOp::LessEqual => order.is_le(),
        BinaryOp::Greater => order.is_gt(),
        BinaryOp::GreaterEqual => order.is_ge(),
        _ => order.is_ne(),
    }
}

/// What becomes of `__builtin_constant_p` and its kin, whose answers the host may yet improve.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Queries {
    Answer,
    Leave,
}

/// An offset in bytes from an object, or from zero.
type Address = (Option<Object>, i128);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Object {
    Global(GlobalId),
    Local(LocalId),
}

impl Typer<'_> {
    pub(super) fn int(&mut self, value: i128, ty: TypeId, loc: Loc) -> ExprId {
        self.node(ExprKind::Int(self.types().wrap(value, ty)), ty, loc)
    }

    pub(super) fn fits(&self, value: i128, ty: TypeId) -> bool {
        self.types().wrap(value, ty) == value
    }

    /// Arithmetic on a `_BitInt` of more than 128 bits is left to the host.
    fn is_foldable(&self, ty: TypeId) -> bool {
        self.types().is_address(ty) || self.types().bits(ty).is_some_and(|bits| bits <= 128)
    }

    pub(super) fn as_int(&self, value: ExprId) -> Option<i128> {
        match *self.kind(value) {
            ExprKind::Int(constant) if self.is_foldable(self.ty(value)) => Some(constant),
            _ => None,
        }
    }

    /// The truth of a constant number.
    pub(super) fn plain_truth(&self, value: ExprId) -> Option<bool> {
        self.as_int(value).map(|constant| constant != 0).or_else(|| self.float_truth(value))
    }

    /// The truth of a condition that may still have effects, such as `f() && 0`.
    pub(super) fn known_truth(&self, value: ExprId) -> Option<bool> {
        recurse(|| match *self.kind(value) {
            ExprKind::Comma(_, last) => self.known_truth(last),
            ExprKind::Unary(UnaryOp::Not, operand) => self.known_truth(operand).map(|truth| !truth),
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let (decisive, left, right) =
                    (Some(op == BinaryOp::Or), self.known_truth(left), self.known_truth(right));
                if left == decisive || right == decisive { decisive } else { left.and(right) }
            }
            _ => self.plain_truth(value),
        })
    }

    /// Whether a value is made of literals alone, so that evaluating it twice is harmless.
    pub(super) fn is_constant_number(&self, value: ExprId) -> bool {
        recurse(|| match *self.kind(value) {
            ExprKind::Int(_) | ExprKind::Float(_) => true,
            ExprKind::Unary(_, operand) | ExprKind::Convert(operand) => self.is_constant_number(operand),
            ExprKind::Binary(_, left, right) => self.is_constant_number(right) && self.is_constant_number(left),
            ExprKind::Compose(ref parts) => parts.iter().all(|&part| self.is_constant_number(part)),
            _ => false,
        })
    }

    /// What converting a constant to an integer or a pointer gives, before it is wrapped.
    pub(super) fn converted_constant(&self, value: ExprId, ty: TypeId) -> Option<i128> {
        if !self.is_foldable(ty) {
            return None;
        }
        let from = self.ty(value);
        if self.types().is_pointer(from) && self.types().is_integer(ty) {
            return self.fold_known(value).map(|address| self.types().extend(address, from));
        }
        self.as_int(value).or_else(|| self.truncated_float(value, ty))
    }

    pub(super) fn binary_constant(&self, op: BinaryOp, left: ExprId, right: ExprId) -> Option<i128> {
        match (self.as_int(left), self.as_int(right)) {
            (Some(a), Some(b)) => self.arithmetic(op, a, b, self.ty(left)),
            _ if op.is_comparison() => self.compare_floats(op, left, right).map(i128::from),
            _ => None,
        }
    }

    /// What is undefined at run time, such as `1 / 0` or a shift by the width, is not folded.
    pub(super) fn arithmetic(&self, op: BinaryOp, a: i128, b: i128, ty: TypeId) -> Option<i128> {
        let signed = self.types().is_signed(ty);
        let count = || u32::try_from(b).ok().filter(|&count| Some(count) < self.types().bits(ty));
        Some(match op {
            BinaryOp::Add => a.wrapping_add(b),
            BinaryOp::Subtract => a.wrapping_sub(b),
            BinaryOp::Multiply => a.wrapping_mul(b),
            BinaryOp::Divide if signed => a.checked_div(b)?,
            BinaryOp::Divide => (a as u128).checked_div(b as u128)? as i128,
            BinaryOp::Remainder if signed => a.checked_rem(b)?,
            BinaryOp::Remainder => (a as u128).checked_rem(b as u128)? as i128,
            BinaryOp::ShiftLeft => a << count()?,
            BinaryOp::ShiftRight if signed => a >> count()?,
            BinaryOp::ShiftRight => (a as u128 >> count()?) as i128,
            BinaryOp::BitAnd => a & b,
            BinaryOp::BitOr => a | b,
            BinaryOp::BitXor => a ^ b,
            BinaryOp::And => (a != 0 && b != 0).into(),
            BinaryOp::Or => (a != 0 || b != 0).into(),
            _ => holds(op, Some(if signed { a.cmp(&b) } else { (a as u128).cmp(&(b as u128)) })).into(),
        })
    }

    /// Types an expression that must have an integer type. `what` names it in an error.
    pub(super) fn integer_value(&mut self, expr: ast::ExprId, what: &str) -> Option<ExprId> {
        let value = self.value_of(expr);
        if self.types().is_integer(self.ty(value)) {
            return Some(value);
        }
        if !self.is_invalid(value) {
            self.error(self.loc(value), format!("{what} must be an integer, not '{}'", self.spell_type_of(value)));
        }
        None
    }

    pub(super) fn typed_integer_constant(&mut self, expr: ast::ExprId, what: &str) -> Option<(i128, TypeId)> {
        let value = self.unevaluated(|typer| typer.integer_value(expr, what))?;
        let constant = self.fold(value);
        if constant.is_none() {
            self.error(self.loc(value), format!("{what} must be constant"));
        }
        Some((constant?, self.ty(value)))
    }

    pub(super) fn integer_constant(&mut self, expr: ast::ExprId, what: &str) -> Option<i128> {
        self.typed_integer_constant(expr, what).map(|(value, _)| value)
    }

    /// The value of an integer or pointer, where C needs a constant.
    pub(super) fn fold(&self, value: ExprId) -> Option<i128> {
        self.evaluate(value, Queries::Answer)
    }

    /// The value of an integer or pointer, where running it could give no other.
    pub(super) fn fold_known(&self, value: ExprId) -> Option<i128> {
        self.evaluate(value, Queries::Leave)
    }

    pub(super) fn fold_truth(&self, value: ExprId) -> Option<bool> {
        self.truth(value, Queries::Answer)
    }

    fn truth(&self, value: ExprId, queries: Queries) -> Option<bool> {
        if !self.types().is_pointer(self.ty(value)) {
            return self.evaluate(value, queries).map(|constant| constant != 0).or_else(|| self.float_truth(value));
        }
        match self.pointer_value(value, queries)? {
            (Some(Object::Global(id)), _) if self.may_be_absent(id) => None,
            (object, offset) => Some(object.is_some() || offset != 0),
        }
    }

    pub(super) fn may_be_absent(&self, id: GlobalId) -> bool {
        let attributes = &self.global(id).attributes;
        attributes.has(&self.module.names, "weak") || attributes.has(&self.module.names, "weakref")
    }

    fn evaluate(&self, value: ExprId, queries: Queries) -> Option<i128> {
        let ty = self.ty(value);
        if self.types().is_pointer(ty) {
            let (None, offset) = self.pointer_value(value, queries)? else { return None };
            return Some(self.types().wrap(offset, ty));
        }
        if !self.is_foldable(ty) {
            return None;
        }
        let constant = recurse(|| match *self.kind(value) {
            ExprKind::Int(constant) => Some(constant),
            ExprKind::Load(place) => self.constant_integer_in(place),
            ExprKind::Query { fallback, .. } if queries == Queries::Answer => Some(fallback),
            ExprKind::Unary(UnaryOp::Not, operand) => self.truth(operand, queries).map(|truth| (!truth).into()),
            ExprKind::Unary(op, operand) => self.evaluate(operand, queries).map(|operand| unary(op, operand)),
            ExprKind::Convert(operand) if ty == TypeId::BOOL => self.truth(operand, queries).map(i128::from),
            ExprKind::Convert(operand) => {
                self.evaluate(operand, queries).map(|it| self.types().extend(it, self.ty(operand)))
            }
            ExprKind::Binary(op, left, right) => self.evaluate_binary(op, left, right, queries),
            ExprKind::Distance(left, right) => {
                let (a, b) = (self.pointer_value(left, queries)?, self.pointer_value(right, queries)?);
                (a.0 == b.0).then(|| a.1.wrapping_sub(b.1).checked_div(self.stride(left)?))?
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                self.evaluate(if self.truth(condition, queries)? { then } else { otherwise }, queries)
            }
            ExprKind::OrElse(first, second) => {
                self.evaluate(if self.truth(first, queries)? { first } else { second }, queries)
            }
            ExprKind::Builtin { name, ref arguments, .. } => {
                self.builtin_constant(name, arguments, |argument| self.evaluate(argument, queries))
            }
            ExprKind::Call { callee, ref arguments } if queries == Queries::Answer => {
                self.builtin_constant(self.library_callee(callee)?, arguments, |argument| {
                    self.evaluate(argument, queries)
                })
            }
            _ => None,
        })?;
        Some(self.types().wrap(constant, ty))
    }

    fn evaluate_binary(&self, op: BinaryOp, left: ExprId, right: ExprId, queries: Queries) -> Option<i128> {
        if matches!(op, BinaryOp::And | BinaryOp::Or) {
            let first = self.truth(left, queries)?;
            return Some(if first == (op == BinaryOp::Or) { first } else { self.truth(right, queries)? }.into());
        }
        if self.types().is_pointer(self.ty(left)) {
            let (a, b) = (self.pointer_value(left, queries)?, self.pointer_value(right, queries)?);
            if a.0 != b.0 && b == (None, 0) && matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) {
                return Some((self.truth(left, queries)? == (op == BinaryOp::NotEqual)).into());
            }
            return (a.0 == b.0).then(|| holds(op, Some(a.1.cmp(&b.1))).into());
        }
        let (a, b, ty) = (self.evaluate(left, queries)?, self.evaluate(right, queries)?, self.ty(left));
        match op {
            // Where gcc must have a value for a shift by the width or more, it shifts every bit out.
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight if queries == Queries::Answer && self.host() == Host::Gcc => {
                let all_out = (op == BinaryOp::ShiftRight && self.types().is_signed(ty) && a < 0).then_some(-1);
                self.arithmetic(op, a, b, ty).or((b > 0).then_some(all_out.unwrap_or(0)))
            }
            _ => self.arithmetic(op, a, b, ty),
        }
    }

    fn stride(&self, pointer: ExprId) -> Option<i128> {
        self.types().size_of(self.types().pointee(self.ty(pointer))?).map(i128::from)
    }

    fn pointer_value(&self, pointer: ExprId, queries: Queries) -> Option<Address> {
        recurse(|| match *self.kind(pointer) {
            ExprKind::Int(constant) => Some((None, constant)),
            ExprKind::AddressOf(place) | ExprKind::Decay(place) => self.place_address(place, queries),
            ExprKind::Convert(operand) if self.types().is_pointer(self.ty(operand)) => {
                self.pointer_value(operand, queries)
            }
            ExprKind::Convert(operand) => Some((None, self.evaluate(operand, queries)?)),
            ExprKind::Offset { pointer, index, subtract } => {
                let bytes = self.evaluate(index, queries)?.wrapping_mul(self.stride(pointer)?);
                let (object, start) = self.pointer_value(pointer, queries)?;
                Some((object, if subtract { start.wrapping_sub(bytes) } else { start.wrapping_add(bytes) }))
            }
            _ => None,
        })
    }

    fn place_address(&self, place: ExprId, queries: Queries) -> Option<Address> {
        let (whole, bytes) = match *self.kind(place) {
            ExprKind::Global(id) => return Some((Some(Object::Global(id)), 0)),
            ExprKind::Local(local) => return Some((Some(Object::Local(local)), 0)),
            ExprKind::Deref(pointer) => return self.pointer_value(pointer, queries),
            ExprKind::Field(whole, _) => (whole, (self.field_of(place)?.bit_offset / 8).into()),
            ExprKind::Index(whole, index) => {
                (whole, self.evaluate(index, queries)?.wrapping_mul(self.types().size_of(self.ty(place))?.into()))
            }
            _ => return None,
        };
        let (object, start) = recurse(|| self.place_address(whole, queries))?;
        Some((object, start.wrapping_add(bytes)))
    }
}
