//! Unary and binary operators on numbers, pointers and vectors.

use super::*;

pub(super) fn binary_op(op: ast::BinaryOp) -> BinaryOp {
    match op {
        ast::BinaryOp::Multiply => BinaryOp::Multiply,
        ast::BinaryOp::Divide => BinaryOp::Divide,
        ast::BinaryOp::Remainder => BinaryOp::Remainder,
        ast::BinaryOp::Add => BinaryOp::Add,
        ast::BinaryOp::Subtract => BinaryOp::Subtract,
        ast::BinaryOp::ShiftLeft => BinaryOp::ShiftLeft,
        ast::BinaryOp::ShiftRight => BinaryOp::ShiftRight,
        ast::BinaryOp::Less => BinaryOp::Less,
        ast::BinaryOp::Greater => BinaryOp::Greater,
        ast::BinaryOp::LessEqual => BinaryOp::LessEqual,
        ast::BinaryOp::GreaterEqual => BinaryOp::GreaterEqual,
        ast::BinaryOp::Equal => BinaryOp::Equal,
        ast::BinaryOp::NotEqual => BinaryOp::NotEqual,
        ast::BinaryOp::BitAnd => BinaryOp::BitAnd,
        ast::BinaryOp::BitXor => BinaryOp::BitXor,
        ast::BinaryOp::BitOr => BinaryOp::BitOr,
        ast::BinaryOp::And => BinaryOp::And,
        ast::BinaryOp::Or => BinaryOp::Or,
    }
}

fn is_shift(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight)
}

impl Typer<'_> {
    pub(super) fn unary(&mut self, op: ast::UnaryOp, operand: ast::ExprId, loc: Loc) -> ExprId {
        use ast::UnaryOp::*;
        let operand = self.expression(operand);
        match op {
            AddressOf => self.address_of(operand, loc),
            Deref => {
                let pointer = self.value(operand);
                self.dereference(pointer, loc)
            }
            PreIncrement | PostIncrement | PreDecrement | PostDecrement => {
                let step = if matches!(op, PreIncrement | PostIncrement) { BinaryOp::Add } else { BinaryOp::Subtract };
                let one = self.int(1, TypeId::INT, loc);
                self.update(operand, step, one, matches!(op, PostIncrement | PostDecrement), loc)
            }
            Real | Imaginary => self.complex_part(operand, op == Imaginary, loc),
            Plus => self.arithmetic_unary(None, operand, loc),
            Negate => self.arithmetic_unary(Some(UnaryOp::Negate), operand, loc),
            BitNot => self.arithmetic_unary(Some(UnaryOp::Complement), operand, loc),
            Not => {
                let operand = self.value(operand);
                match self.plain_truth(operand) {
                    Some(truth) => self.int((!truth).into(), TypeId::INT, loc),
                    None if !self.types().is_scalar(self.ty(operand)) => self.reject_operand("!", operand, loc),
                    None => self.node(ExprKind::Unary(UnaryOp::Not, operand), TypeId::INT, loc),
                }
            }
        }
    }

    fn arithmetic_unary(&mut self, op: Option<UnaryOp>, operand: ExprId, loc: Loc) -> ExprId {
        let operand = self.value(operand);
        let (ty, types) = (self.ty(operand), self.types());
        let lane = if types.is_vector(ty) { types.element(ty).unwrap_or(ty) } else { ty };
        match op {
            Some(UnaryOp::Complement) if !types.is_integer(lane) && !types.is_complex(lane) => {
                return self.reject_operand("~", operand, loc);
            }
            _ if !types.is_arithmetic(lane) => {
                return self.reject_operand(if op.is_some() { "-" } else { "+" }, operand, loc);
            }
            _ => {}
        }
        let (narrow, operand) = (self.narrow_width(operand), self.promote(operand));
        let (Some(op), ty) = (op, self.ty(operand)) else { return operand };
        match self.as_int(operand) {
            Some(value) => self.int(constant::unary(op, value), ty, loc),
            None => {
                let result = self.node(ExprKind::Unary(op, operand), ty, loc);
                self.narrowed(result, narrow)
            }
        }
    }

    fn complex_part(&mut self, operand: ExprId, imaginary: bool, loc: Loc) -> ExprId {
        let ty = self.ty(operand);
        if self.types().is_real(ty) {
            if !imaginary {
                return operand;
            }
            let (effects, zero) = (self.effects_without_read(operand), self.zero(ty, loc));
            return if self.is_constant_number(operand) { zero } else { self.after(&[effects], zero) };
        }
        if !self.types().is_complex(ty) {
            return self.reject_operand(if imaginary { "__imag__" } else { "__real__" }, operand, loc);
        }
        match self.kind(operand) {
            ExprKind::Compose(parts) if self.is_constant_number(operand) => parts[usize::from(imaginary)],
            kind if kind.is_lvalue() => {
                let index = self.int(imaginary.into(), TypeId::INT, loc);
                self.element(operand, index, loc)
            }
            _ => {
                let op = if imaginary { UnaryOp::Imaginary } else { UnaryOp::Real };
                self.node(ExprKind::Unary(op, operand), self.types().real_part(ty), loc)
            }
        }
    }

    pub(super) fn complex(&mut self, real: ExprId, imaginary: ExprId, loc: Loc) -> ExprId {
        let ty = self.module.types.intern(TypeKind::Complex(self.ty(real)));
        self.node(ExprKind::Compose([real, imaginary].into()), ty, loc)
    }

    fn reject_operand(&mut self, op: &str, operand: ExprId, loc: Loc) -> ExprId {
        if self.is_invalid(operand) {
            return self.invalid(loc);
        }
        self.reject(loc, format!("'{op}' cannot be applied to '{}'", self.spell_type_of(operand)))
    }

    pub(super) fn reject_operands(&mut self, op: BinaryOp, left: ExprId, right: ExprId, loc: Loc) -> ExprId {
        let (left, right) = (self.spell_type_of(left), self.spell_type_of(right));
        self.reject(loc, format!("'{}' cannot be applied to '{left}' and '{right}'", op.spelling()))
    }

    /// Any binary operator but `&&` and `||`, on two values.
    pub(super) fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId, loc: Loc) -> ExprId {
        let (a, b, types) = (self.ty(left), self.ty(right), self.types());
        if types.is_invalid(a) || types.is_invalid(b) {
            return self.invalid(loc);
        }
        if types.is_address(a) || types.is_address(b) {
            return self.pointer_binary(op, left, right, loc);
        }
        let mixes_domains = types.is_complex(a) && types.is_real(b) || types.is_real(a) && types.is_complex(b);
        let by_parts = matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply)
            || op == BinaryOp::Divide && types.is_real(b);
        if mixes_domains && by_parts {
            return self.real_with_complex(op, left, right, loc);
        }
        let narrow = if is_shift(op) { self.narrow_width(left) } else { self.common_narrow_width(left, right) };
        let Some((mut left, mut right)) = self.arithmetic_operands(op, left, right) else {
            return self.reject_operands(op, left, right, loc);
        };
        if !is_shift(op) {
            (left, right) = (self.narrowed(left, narrow), self.narrowed(right, narrow));
        }
        let result = self.operation(op, left, right, loc);
        if op.is_comparison() { result } else { self.narrowed(result, narrow) }
    }

    /// The operands are converted already.
    fn operation(&mut self, op: BinaryOp, left: ExprId, right: ExprId, loc: Loc) -> ExprId {
        let operands = self.ty(left);
        let ty = if op.is_comparison() { self.comparison_type(operands) } else { operands };
        match self.binary_constant(op, left, right) {
            Some(value) => self.int(value, ty, loc),
            None => self.node(ExprKind::Binary(op, left, right), ty, loc),
        }
    }

    /// Vectors compare lane by lane, to signed integers as wide as their elements.
    fn comparison_type(&mut self, operands: TypeId) -> TypeId {
        let TypeKind::Vector { element, lanes } = *self.types().kind(operands) else { return TypeId::INT };
        let kind = self.types().integer_of_size(self.types().size_of(element).unwrap_or(1), true);
        let element = self.module.types.int(kind.unwrap_or(IntKind::Int));
        self.module.types.intern(TypeKind::Vector { element, lanes })
    }

    /// Converts numbers or vectors for an operator, if it applies to them.
    fn arithmetic_operands(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> Option<(ExprId, ExprId)> {
        use BinaryOp::*;
        let (a, b, types) = (self.ty(left), self.ty(right), self.types());
        let applies = |ty| {
            let ty = if types.is_vector(ty) { types.element(ty).unwrap_or(ty) } else { ty };
            match op {
                Add | Subtract | Multiply | Divide | Equal | NotEqual => types.is_arithmetic(ty),
                Less | LessEqual | Greater | GreaterEqual => types.is_real(ty),
                Remainder | ShiftLeft | ShiftRight | BitAnd | BitOr | BitXor | And | Or => types.is_integer(ty),
            }
        };
        if !applies(a) || !applies(b) {
            return None;
        }
        Some(match (types.is_vector(a), types.is_vector(b)) {
            (true, true) if is_shift(op) && types.lanes(a) == types.lanes(b) => (left, right),
            (true, true) => (left, self.are_like_vectors(a, b).then(|| self.convert(right, a))?),
            (_, false) if is_shift(op) => (self.promote(left), self.promote(right)),
            (true, false) => (left, self.splat(right, a)?),
            (false, true) => (self.splat(left, b)?, right),
            (false, false) => {
                let ty = self.common_type(left, right);
                (self.convert(left, ty), self.convert(right, ty))
            }
        })
    }

    /// The type that `old op= operand` is computed in, and the operand converted for it.
    pub(super) fn update_operand(&mut self, op: BinaryOp, old: ExprId, operand: ExprId) -> Option<(TypeId, ExprId)> {
        let narrow = self.common_narrow_width(old, operand).filter(|_| !is_shift(op));
        let (left, right) = self.arithmetic_operands(op, old, operand)?;
        let (computation, types) = (self.ty(left), self.types());
        if types.is_vector(computation) != types.is_vector(self.ty(old)) {
            return None;
        }
        if types.is_complex(computation) && types.is_real(self.ty(operand)) {
            return Some((computation, self.convert(operand, types.real_part(computation))));
        }
        Some((computation, self.narrowed(right, narrow)))
    }

    fn splat(&mut self, scalar: ExprId, vector: TypeId) -> Option<ExprId> {
        let TypeKind::Vector { element, lanes } = *self.types().kind(vector) else { return None };
        let scalar = self.types().is_real(self.ty(scalar)).then(|| self.convert(scalar, element))?;
        let mut setup = Vec::new();
        let lane = self.shared(scalar, &mut setup);
        let result = self.node(ExprKind::Compose(vec![lane; lanes as usize].into()), vector, self.loc(scalar));
        Some(self.after(&setup, result))
    }

    /// An expression for a value that may appear several times, once `setup` has run.
    fn shared(&mut self, value: ExprId, setup: &mut Vec<ExprId>) -> ExprId {
        if self.context == Context::Static || self.is_constant_number(value) {
            return value;
        }
        let (local, assignment) = self.save_in_temporary(value);
        setup.push(assignment);
        self.read_local(local, self.loc(value))
    }

    /// A real operand is not made complex (C11 G.5), since that would lose infinities and the signs of zeroes:
    /// `x * z` becomes `CMPLX(x * creal(z), x * cimag(z))`.
    fn real_with_complex(&mut self, op: BinaryOp, left: ExprId, right: ExprId, loc: Loc) -> ExprId {
        let ty = self.common_type(left, right);
        let (part, real_first) = (self.types().real_part(ty), self.types().is_real(self.ty(left)));
        let mut setup = Vec::new();
        let (left, right) = (self.shared(left, &mut setup), self.shared(right, &mut setup));
        let (real, complex) = if real_first { (left, right) } else { (right, left) };
        let real = self.convert(real, part);
        let [real_part, imaginary_part] = [false, true].map(|imaginary| {
            let own = self.complex_part(complex, imaginary, loc);
            let own = self.value(own);
            let own = self.convert(own, part);
            match op {
                BinaryOp::Subtract if imaginary && real_first => {
                    self.node(ExprKind::Unary(UnaryOp::Negate, own), part, loc)
                }
                BinaryOp::Add | BinaryOp::Subtract if imaginary => own,
                _ if real_first => self.operation(op, real, own, loc),
                _ => self.operation(op, own, real, loc),
            }
        });
        let result = self.complex(real_part, imaginary_part, loc);
        self.after(&setup, result)
    }

    /// gcc computes on a bit-field that is wider than `int` in the field's own width.
    pub(super) fn narrow_width(&self, value: ExprId) -> Option<u32> {
        let (ty, types) = (self.ty(value), self.types());
        let candidate = self.host() == Host::Gcc && types.bits(ty) > types.bits(TypeId::INT) && !types.is_signed(ty);
        let width = candidate.then(|| self.bit_field_width_of(value))?;
        width.filter(|&bits| Some(bits) > types.bits(TypeId::INT) && Some(bits) < types.bits(ty))
    }

    pub(super) fn common_narrow_width(&self, left: ExprId, right: ExprId) -> Option<u32> {
        let widest = self.narrow_width(left).max(self.narrow_width(right))?;
        let within = |value| {
            let ty = self.ty(value);
            self.types().is_integer(ty) && self.bit_field_width_of(value).or(self.types().bits(ty)) <= Some(widest)
        };
        (within(left) && within(right)).then_some(widest)
    }

    pub(super) fn narrowed(&mut self, value: ExprId, width: Option<u32>) -> ExprId {
        let (ty, loc) = (self.ty(value), self.loc(value));
        let Some(width) = width.filter(|_| !self.types().is_signed(ty) && self.types().is_integer(ty)) else {
            return value;
        };
        let mask = self.int((u128::MAX >> 128u32.saturating_sub(width)) as i128, ty, loc);
        let result = self.operation(BinaryOp::BitAnd, value, mask, loc);
        self.function.narrow_results.insert(result, width);
        result
    }

    fn pointer_binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId, loc: Loc) -> ExprId {
        let (a, b, types) = (self.ty(left), self.ty(right), self.types());
        let comparable = |ty| types.is_address(ty) || types.is_integer(ty);
        match (op, types.pointee(a), types.pointee(b)) {
            (BinaryOp::Add | BinaryOp::Subtract, Some(_), None) if types.is_integer(b) => {
                self.offset(left, right, op == BinaryOp::Subtract, loc)
            }
            (BinaryOp::Add, None, Some(_)) if types.is_integer(a) => self.offset(right, left, false, loc),
            (BinaryOp::Subtract, Some(x), Some(y))
                if self.compatible_unqualified(x, y) || self.differ_in_checking(x, y) =>
            {
                if ![a, b].iter().all(|&it| self.allows_arithmetic(it, false, loc))
                    || !self.has_steppable_pointee(a, loc)
                {
                    return self.invalid(loc);
                }
                let right = self.convert(right, a);
                let distance = self.node(ExprKind::Distance(left, right), TypeId::PTRDIFF, loc);
                self.fold_known(distance).map_or(distance, |value| self.int(value, TypeId::PTRDIFF, loc))
            }
            (_, x, y) if op.is_comparison() && comparable(a) && comparable(b) => {
                let ty = match (x, y) {
                    (Some(_), Some(_)) if self.is_null_pointer_constant(left) => b,
                    (Some(_), _) => a,
                    (None, Some(_)) => b,
                    (None, None) => TypeId::VOID_POINTER,
                };
                let (left, right) = (self.convert(left, ty), self.convert(right, ty));
                self.operation(op, left, right, loc)
            }
            _ => self.reject_operands(op, left, right, loc),
        }
    }

    pub(super) fn offset(&mut self, pointer: ExprId, index: ExprId, subtract: bool, loc: Loc) -> ExprId {
        if !self.allows_arithmetic(self.ty(pointer), true, loc) || !self.has_steppable_pointee(self.ty(pointer), loc) {
            return self.invalid(loc);
        }
        self.vet_step(self.ty(pointer), index, subtract, false, loc);
        let index = self.promote(index);
        self.node(ExprKind::Offset { pointer, index, subtract }, self.ty(pointer), loc)
    }

    /// Reports arithmetic on a pointer to something of no known size. In GNU C, `void` and functions have one.
    pub(super) fn has_steppable_pointee(&mut self, pointer: TypeId, loc: Loc) -> bool {
        let types = self.types();
        let Some(pointee) = types.pointee(pointer) else { return false };
        let steppable = types.is_complete(pointee) || types.is_void(pointee) || types.is_function(pointee);
        if !steppable {
            self.error(loc, format!("arithmetic on a pointer to the incomplete type '{}'", self.spell(pointee)));
        }
        steppable
    }
}
