//! The classes of types that C's rules speak of (C11 6.2.5).

use crate::{FloatKind, IntKind, Length, TypeId, TypeKind, Types};

impl Types {
    pub fn is_void(&self, id: TypeId) -> bool {
        matches!(self.kind(id), TypeKind::Void)
    }

    pub fn is_integer(&self, id: TypeId) -> bool {
        self.int_kind(id).is_some()
    }

    pub fn is_pointer(&self, id: TypeId) -> bool {
        self.pointee(id).is_some()
    }

    /// A pointer to anything but a function.
    pub fn is_data_pointer(&self, id: TypeId) -> bool {
        self.pointee(id).is_some_and(|pointee| self.signature(pointee).is_none())
    }

    pub fn is_array(&self, id: TypeId) -> bool {
        matches!(self.kind(id), TypeKind::Array { .. })
    }

    /// A struct, a union or an array.
    pub fn is_aggregate(&self, id: TypeId) -> bool {
        matches!(self.kind(id), TypeKind::Array { .. } | TypeKind::Record(_))
    }

    pub fn is_signed(&self, id: TypeId) -> bool {
        use IntKind::*;
        match self.int_kind(id) {
            Some(Char) => self.target.char_is_signed,
            Some(SignedChar | Short | Int | Long | LongLong | Int128) => true,
            Some(BitInt { signed, .. }) => signed,
            _ => false,
        }
    }

    pub fn is_union(&self, ty: TypeId) -> bool {
        self.record(ty).is_some_and(|record| record.is_union)
    }

    pub fn is_invalid(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), TypeKind::Invalid)
    }

    pub fn is_function(&self, ty: TypeId) -> bool {
        self.signature(ty).is_some()
    }

    pub fn is_vector(&self, ty: TypeId) -> bool {
        self.lanes(ty).is_some()
    }

    pub fn is_complex(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), TypeKind::Complex(_))
    }

    pub fn is_real(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), TypeKind::Int(_) | TypeKind::Enum(_) | TypeKind::Float(_))
    }

    pub fn is_arithmetic(&self, ty: TypeId) -> bool {
        self.is_real(ty) || self.is_complex(ty)
    }

    /// A pointer, or the type of `nullptr`.
    pub fn is_address(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), TypeKind::Pointer { .. } | TypeKind::Nullptr)
    }

    pub fn is_scalar(&self, ty: TypeId) -> bool {
        self.is_arithmetic(ty) || self.is_address(ty)
    }

    /// An object type whose size is known, if only at run time.
    pub fn is_complete(&self, ty: TypeId) -> bool {
        match *self.kind(ty) {
            TypeKind::Void | TypeKind::Function(_) | TypeKind::Array { length: Length::Unknown, .. } => false,
            TypeKind::Record(record) => self.records[record].layout.is_some(),
            TypeKind::Enum(id) => self.enums[id].fixed || self.enums[id].enumerators.is_some(),
            _ => true,
        }
    }

    pub fn float_kind(&self, ty: TypeId) -> Option<FloatKind> {
        match *self.kind(ty) {
            TypeKind::Float(kind) => Some(kind),
            _ => None,
        }
    }

    pub fn array_length(&self, ty: TypeId) -> Option<Length> {
        match *self.kind(ty) {
            TypeKind::Array { length, .. } => Some(length),
            _ => None,
        }
    }

    pub fn lanes(&self, ty: TypeId) -> Option<u32> {
        match *self.kind(ty) {
            TypeKind::Vector { lanes, .. } => Some(lanes),
            _ => None,
        }
    }

    /// The part of a complex type; any other type itself.
    pub fn real_part(&self, ty: TypeId) -> TypeId {
        match *self.kind(ty) {
            TypeKind::Complex(part) => part,
            _ => ty,
        }
    }

    /// The standard integer type of so many bytes.
    pub fn integer_of_size(&self, size: u64, signed: bool) -> Option<IntKind> {
        use IntKind::*;
        let kind =
            [Int, SignedChar, Short, Long, LongLong, Int128].into_iter().find(|&it| self.int_size(it) == size)?;
        Some(if signed { kind } else { kind.unsigned() })
    }

    /// Whether an argument or result of one type can stand for the other in a call that converts it as C does.
    pub fn passes_alike(&self, a: TypeId, b: TypeId) -> bool {
        self.same_unqualified(a, b)
            || self.is_pointer(a) && self.is_pointer(b)
            || self.is_integer(a) && self.is_integer(b)
    }
}
