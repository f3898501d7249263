//! The classes of types that C's rules speak of (C11 6.2.5).

use super::*;

pub(super) trait Classify {
    fn is_invalid(&self, ty: TypeId) -> bool;
    fn is_function(&self, ty: TypeId) -> bool;
    fn is_vector(&self, ty: TypeId) -> bool;
    fn is_complex(&self, ty: TypeId) -> bool;
    fn is_real(&self, ty: TypeId) -> bool;
    fn is_arithmetic(&self, ty: TypeId) -> bool;
    /// A pointer, or the type of `nullptr`.
    fn is_address(&self, ty: TypeId) -> bool;
    fn is_scalar(&self, ty: TypeId) -> bool;
    /// An object type whose size is known, if only at run time.
    fn is_complete(&self, ty: TypeId) -> bool;
    fn float_kind(&self, ty: TypeId) -> Option<FloatKind>;
    fn array_length(&self, ty: TypeId) -> Option<Length>;
    fn lanes(&self, ty: TypeId) -> Option<u32>;
    /// The part of a complex type; any other type itself.
    fn real_part(&self, ty: TypeId) -> TypeId;
    /// The standard integer type of so many bytes.
    fn integer_of_size(&self, size: u64, signed: bool) -> Option<IntKind>;
}

impl Classify for Types {
    fn is_invalid(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), TypeKind::Invalid)
    }

    fn is_function(&self, ty: TypeId) -> bool {
        self.signature(ty).is_some()
    }

    fn is_vector(&self, ty: TypeId) -> bool {
        self.lanes(ty).is_some()
    }

    fn is_complex(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), TypeKind::Complex(_))
    }

    fn is_real(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), TypeKind::Int(_) | TypeKind::Enum(_) | TypeKind::Float(_))
    }

    fn is_arithmetic(&self, ty: TypeId) -> bool {
        self.is_real(ty) || self.is_complex(ty)
    }

    fn is_address(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), TypeKind::Pointer { .. } | TypeKind::Nullptr)
    }

    fn is_scalar(&self, ty: TypeId) -> bool {
        self.is_arithmetic(ty) || self.is_address(ty)
    }

    fn is_complete(&self, ty: TypeId) -> bool {
        match *self.kind(ty) {
            TypeKind::Void | TypeKind::Function(_) | TypeKind::Array { length: Length::Unknown, .. } => false,
            TypeKind::Record(record) => self.records[record].layout.is_some(),
            TypeKind::Enum(id) => self.enums[id].fixed || self.enums[id].enumerators.is_some(),
            _ => true,
        }
    }

    fn float_kind(&self, ty: TypeId) -> Option<FloatKind> {
        match *self.kind(ty) {
            TypeKind::Float(kind) => Some(kind),
            _ => None,
        }
    }

    fn array_length(&self, ty: TypeId) -> Option<Length> {
        match *self.kind(ty) {
            TypeKind::Array { length, .. } => Some(length),
            _ => None,
        }
    }

    fn lanes(&self, ty: TypeId) -> Option<u32> {
        match *self.kind(ty) {
            TypeKind::Vector { lanes, .. } => Some(lanes),
            _ => None,
        }
    }

    fn real_part(&self, ty: TypeId) -> TypeId {
        match *self.kind(ty) {
            TypeKind::Complex(part) => part,
            _ => ty,
        }
    }

    fn integer_of_size(&self, size: u64, signed: bool) -> Option<IntKind> {
        use IntKind::*;
        let kind =
            [Int, SignedChar, Short, Long, LongLong, Int128].into_iter().find(|&it| self.int_size(it) == size)?;
        Some(if signed { kind } else { unsigned_counterpart(kind) })
    }
}

pub(super) fn unsigned_counterpart(kind: IntKind) -> IntKind {
    use IntKind::*;
    match kind {
        Char | SignedChar => UnsignedChar,
        Short => UnsignedShort,
        Int => UnsignedInt,
        Long => UnsignedLong,
        LongLong => UnsignedLongLong,
        Int128 => UnsignedInt128,
        BitInt { bits, .. } => BitInt { bits, signed: false },
        unsigned => unsigned,
    }
}
