//! Promotions, the usual arithmetic conversions, conversion as if by assignment, and casts (C11 6.3).

use super::*;

/// Why a value is converted as if by assignment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Assignment,
    Initialization,
    /// With its position, from 0.
    Argument(usize),
    Return,
}

impl Typer<'_> {
    /// Makes a conversion explicit, without judging it. Constants fold.
    pub(super) fn convert(&mut self, value: ExprId, ty: TypeId) -> ExprId {
        let (from, ty) = (self.ty(value), self.module.types.unqualified(ty));
        let types = self.types();
        if types.is_invalid(from) || types.is_invalid(ty) {
            return self.invalid(self.loc(value));
        }
        // Arm's vectors of polynomials differ from those of integers only by their names.
        if from == ty || types.canonical(from) == types.canonical(ty) && !types.is_vector(ty) {
            return value;
        }
        self.conversion(value, ty, self.loc(value))
    }

    fn conversion(&mut self, value: ExprId, ty: TypeId, loc: Loc) -> ExprId {
        match self.converted_constant(value, ty) {
            Some(constant) => self.int(constant, ty, loc),
            None => self.node(ExprKind::Convert(value), ty, loc),
        }
    }

    pub(super) fn zero(&mut self, ty: TypeId, loc: Loc) -> ExprId {
        let zero = self.int(0, TypeId::INT, loc);
        self.convert(zero, ty)
    }

    /// Every implicit conversion of an assignment, initialiser, argument or result passes through here.
    pub(super) fn convert_as_assigned(&mut self, value: ExprId, ty: TypeId, purpose: Purpose) -> ExprId {
        self.vet_assignment(value, ty, purpose);
        if let Some(converted) = self.dependent_assignment(value, ty, purpose) {
            return converted;
        }
        if self.is_checked_c()
            && let Some(converted) = self.checked_assignment(value, ty, purpose)
        {
            return converted;
        }
        let (from, types) = (self.ty(value), self.types());
        if self.converts_between(from, ty) || self.are_like_vectors(from, ty) || types.same_unqualified(from, ty) {
            return self.convert(value, ty);
        }
        if let Some(passed) = self.through_transparent_union(value, purpose) {
            return self.convert_as_assigned(passed, ty, purpose);
        }
        self.reject(self.loc(value), self.conversion_failure(from, ty, purpose))
    }

    pub(super) fn conversion_failure(&self, from: TypeId, to: TypeId, purpose: Purpose) -> String {
        let (from, to) = (self.spell(from), self.spell(to));
        match purpose {
            Purpose::Assignment => format!("'{from}' cannot be assigned to '{to}'"),
            Purpose::Initialization => format!("'{from}' cannot initialize '{to}'"),
            Purpose::Argument(position) => format!("argument {} has the type '{from}', not '{to}'", position + 1),
            Purpose::Return => format!("'{from}' cannot be returned as '{to}'"),
        }
    }

    /// A transparent union that is itself an argument is passed as its first member.
    fn through_transparent_union(&mut self, value: ExprId, purpose: Purpose) -> Option<ExprId> {
        let (ty, loc) = (self.ty(value), self.loc(value));
        let passed = self.passed_type(ty);
        if !matches!(purpose, Purpose::Argument(_)) || passed == ty {
            return None;
        }
        let first = self.node(ExprKind::Field(value, 0), passed, loc);
        Some(self.value(first))
    }

    /// Whether two scalar types convert, at worst with a warning from the host.
    fn converts_between(&self, from: TypeId, to: TypeId) -> bool {
        let types = self.types();
        let address_like = |ty| types.is_address(ty) || types.is_integer(ty);
        types.is_invalid(from)
            || types.is_invalid(to)
            || types.is_arithmetic(from) && types.is_arithmetic(to)
            || address_like(from) && address_like(to)
    }

    /// Two vectors of one size, which differ only in how their bits are read.
    pub(super) fn are_like_vectors(&self, a: TypeId, b: TypeId) -> bool {
        let types = self.types();
        types.is_vector(a) && types.is_vector(b) && types.size_of(a) == types.size_of(b)
    }

    /// Every cast passes through here.
    pub(super) fn cast(&mut self, value: ExprId, ty: TypeId, loc: Loc) -> ExprId {
        let (from, ty) = (self.ty(value), self.module.types.unqualified(ty));
        let types = self.types();
        if types.is_invalid(from) || types.is_invalid(ty) {
            return self.invalid(loc);
        }
        if from == ty || types.is_aggregate(ty) && types.same_unqualified(from, ty) {
            return self.without_width(value);
        }
        let is_bits = |ty| types.is_vector(ty) || types.is_integer(ty);
        let same_bits = is_bits(from) && is_bits(ty) && types.size_of(from) == types.size_of(ty);
        if types.is_void(ty) || self.converts_between(from, ty) || same_bits {
            return self.conversion(value, ty, loc);
        }
        let is_union = types.is_union(ty);
        match types.fields(ty).iter().position(|field| is_union && self.compatible_unqualified(field.ty, from)) {
            Some(position) => {
                let value = self.convert(value, self.types().fields(ty)[position].ty);
                let object = self.literal_object(&initializer::Part::member(position as u64, value), ty, loc);
                self.value(object)
            }
            None => self.reject(loc, format!("'{}' cannot be cast to '{}'", self.spell(from), self.spell(ty))),
        }
    }

    pub(super) fn is_null_pointer_constant(&self, value: ExprId) -> bool {
        let types = self.types();
        let to_void = types.pointee(self.ty(value)).is_none_or(|pointee| types.canonical(pointee) == TypeId::VOID);
        self.as_int(value) == Some(0) && to_void
    }

    /// The width of the bit-field that a value comes from.
    pub(super) fn bit_field_width_of(&self, mut value: ExprId) -> Option<u32> {
        loop {
            value = match *self.kind(value) {
                ExprKind::Load(place) | ExprKind::Assign { target: place, .. } => return self.field_of(place)?.bits,
                ExprKind::Update { postfix: true, .. } if self.host() == Host::Clang => return None,
                ExprKind::Update { target, .. } => return self.field_of(target)?.bits,
                ExprKind::Comma(_, last) => last,
                ExprKind::Statements { value: Some(last), .. } if self.host() == Host::Gcc => last,
                _ => return self.function.narrow_results.get(&value).copied(),
            };
        }
    }

    /// The value as an operator gives it: it has its whole type, even if it comes straight from a bit-field.
    pub(super) fn without_width(&mut self, value: ExprId) -> ExprId {
        if self.bit_field_width_of(value).is_some() {
            self.conversion(value, self.ty(value), self.loc(value))
        } else {
            value
        }
    }

    fn promoted_type(&mut self, value: ExprId) -> TypeId {
        let (ty, int_bits) = (self.ty(value), u32::from(self.types().target.int_size) * 8);
        match self.bit_field_width_of(value) {
            _ if matches!(self.types().int_kind(ty), Some(IntKind::BitInt { .. })) => ty,
            Some(bits) if bits < int_bits || bits == int_bits && self.types().is_signed(ty) => TypeId::INT,
            Some(bits) if bits == int_bits => self.module.types.int(IntKind::UnsignedInt),
            _ => self.promotion_of(ty),
        }
    }

    fn promotion_of(&mut self, ty: TypeId) -> TypeId {
        match *self.types().kind(ty) {
            TypeKind::Int(IntKind::BitInt { .. }) => ty,
            TypeKind::Int(_) | TypeKind::Enum(_) if self.types().bits(ty) < self.types().bits(TypeId::INT) => {
                TypeId::INT
            }
            TypeKind::Enum(id) => self.module.types.int(self.types().enums[id].underlying),
            TypeKind::Float(FloatKind::Fp16) => self.module.types.intern(TypeKind::Float(FloatKind::Float)),
            _ => ty,
        }
    }

    pub(super) fn promote(&mut self, value: ExprId) -> ExprId {
        let ty = self.promoted_type(value);
        self.convert(value, ty)
    }

    /// The default argument promotions, C11 6.5.2.2.
    pub(super) fn argument_promotion_of(&mut self, ty: TypeId) -> TypeId {
        match self.types().kind(ty) {
            TypeKind::Float(FloatKind::Float | FloatKind::Fp16) => {
                self.module.types.intern(TypeKind::Float(FloatKind::Double))
            }
            TypeKind::Nullptr => TypeId::VOID_POINTER,
            _ => self.promotion_of(ty),
        }
    }

    pub(super) fn promote_argument(&mut self, value: ExprId) -> ExprId {
        let value = self.promote(value);
        let ty = self.argument_promotion_of(self.ty(value));
        self.convert(value, ty)
    }

    /// The type of the usual arithmetic conversions, C11 6.3.1.8.
    pub(super) fn common_type(&mut self, left: ExprId, right: ExprId) -> TypeId {
        let (a, b) = (self.promoted_type(left), self.promoted_type(right));
        if self.types().canonical(a) == self.types().canonical(b) {
            return a;
        }
        // To gcc a wide bit-field is a type of its own width, which any wider one outranks.
        for (field, other, ty) in [(left, right, b), (right, left, a)] {
            let width = self.bit_field_width_of(other).or(self.types().bits(ty));
            if self.narrow_width(field).is_some_and(|narrow| Some(narrow) < width) {
                return ty;
            }
        }
        let real = self.common_real_type(self.types().real_part(a), self.types().real_part(b));
        let complex = self.types().is_complex(a) || self.types().is_complex(b);
        if complex { self.module.types.intern(TypeKind::Complex(real)) } else { real }
    }

    pub(super) fn common_real_type(&mut self, a: TypeId, b: TypeId) -> TypeId {
        let types = self.types();
        let (high, low) = if self.rank(a) >= self.rank(b) { (a, b) } else { (b, a) };
        match types.int_kind(high) {
            Some(kind) if types.is_signed(high) && !types.is_signed(low) && types.bits(high) == types.bits(low) => {
                self.module.types.int(kind.unsigned())
            }
            _ => high,
        }
    }

    /// Orders real types: any floating type above any integer, then by precision, then by C's preference.
    pub(super) fn rank(&self, ty: TypeId) -> (bool, u32, u8) {
        let Some(kind) = self.types().float_kind(ty) else {
            let preference = match self.types().int_kind(ty) {
                Some(IntKind::BitInt { .. }) => 0,
                Some(IntKind::Long | IntKind::UnsignedLong) => 2,
                Some(IntKind::LongLong | IntKind::UnsignedLongLong) => 3,
                _ => 1,
            };
            return (false, self.types().bits(ty).unwrap_or(0), preference);
        };
        let preference = match kind {
            FloatKind::Float32x | FloatKind::Float64x => 0,
            FloatKind::Float | FloatKind::Double => 1,
            FloatKind::LongDouble => 2,
            _ => 3,
        };
        (true, self.precision(kind), preference)
    }
}
