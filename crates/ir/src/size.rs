//! The sizes and alignments of types on the target.

use cordon_base::{Arch, Host};

use crate::{FloatKind, IntKind, Length, Qualifiers, TypeId, TypeKind, Types};

impl Types {
    /// The size in bytes, or `None` if the type is incomplete or of variable length. As in GNU C, `void` and
    /// functions take one byte.
    pub fn size_of(&self, mut id: TypeId) -> Option<u64> {
        let mut count = 1u64;
        while let TypeKind::Array { element, length, .. } = *self.kind(id) {
            let Length::Fixed(length) = length else { return None };
            (count, id) = (count.checked_mul(length)?, element);
        }
        let size = match *self.kind(id) {
            TypeKind::Invalid | TypeKind::Void | TypeKind::Function(_) => 1,
            TypeKind::Int(kind) => self.int_size(kind),
            TypeKind::Float(kind) => self.float_size(kind),
            TypeKind::Complex(part) => 2 * self.size_of(part)?,
            TypeKind::Nullptr | TypeKind::Pointer { .. } => self.target.pointer_size.into(),
            TypeKind::Enum(id) => self.int_size(self.enums[id].underlying),
            TypeKind::Vector { element, lanes } => self.size_of(element)? * u64::from(lanes.next_power_of_two()),
            TypeKind::Record(record) => match self.records[record].layout.as_ref()?.size {
                // clang pads a small atomic record, so that one instruction can move it.
                size @ ..=16 if self.target.host == Host::Clang && self.qualifiers(id).contains(Qualifiers::ATOMIC) => {
                    size.next_power_of_two()
                }
                size => size,
            },
            TypeKind::Array { .. } | TypeKind::Typedef(_) => unreachable!("both were looked through"),
        };
        count.checked_mul(size)
    }

    /// The alignment that the type has as a member of a struct.
    pub fn align_of(&self, mut id: TypeId) -> u64 {
        let mut least = 1;
        loop {
            let written = self.written(id);
            // Over a typedef's `aligned`, gcc's `_Atomic` can only raise the alignment. clang's replaces it.
            if written.qualifiers.contains(Qualifiers::ATOMIC)
                && let Some(size) = self.size_of(id).filter(|size| size.is_power_of_two() && *size <= 16)
            {
                if self.target.host == Host::Clang {
                    return size;
                }
                least = least.max(size);
            }
            id = match written.kind {
                TypeKind::Typedef(name) => match self.typedefs[name].align {
                    Some(align) => return align.max(least),
                    None => self.typedefs[name].ty,
                },
                TypeKind::Array { element: part, .. } | TypeKind::Complex(part) => part,
                TypeKind::Record(record) => {
                    return self.records[record].layout.as_ref().map_or(1, |it| it.align).max(least);
                }
                _ => return self.scalar_align(id).max(least),
            };
        }
    }

    fn scalar_align(&self, id: TypeId) -> u64 {
        let size = self.size_of(id).unwrap_or(1);
        let limit = match (self.kind(id), self.target.arch) {
            (TypeKind::Vector { .. }, Arch::Aarch64) => 16,
            (TypeKind::Vector { .. }, Arch::Arm) => 8,
            (TypeKind::Vector { .. } | TypeKind::Float(FloatKind::Float128 | FloatKind::Decimal128), _) => size,
            (_, Arch::X86) => 4,
            (TypeKind::Int(IntKind::BitInt { .. }), Arch::X86_64) | (_, Arch::Arm) => 8,
            _ => 16,
        };
        size.min(limit)
    }

    pub fn int_size(&self, kind: IntKind) -> u64 {
        use IntKind::*;
        match kind {
            Bool | Char | SignedChar | UnsignedChar => 1,
            Short | UnsignedShort => 2,
            Int | UnsignedInt => self.target.int_size.into(),
            Long | UnsignedLong => self.target.long_size.into(),
            LongLong | UnsignedLongLong => 8,
            Int128 | UnsignedInt128 => 16,
            BitInt { bits: bits @ ..=64, .. } => u64::from(bits.div_ceil(8).next_power_of_two()),
            BitInt { bits, .. } if self.target.arch == Arch::Aarch64 => u64::from(bits.div_ceil(128)) * 16,
            BitInt { bits, .. } => u64::from(bits.div_ceil(64)) * 8,
        }
    }

    fn float_size(&self, kind: FloatKind) -> u64 {
        use FloatKind::*;
        match kind {
            Float16 | Fp16 | BFloat16 => 2,
            Float | Float32 | Decimal32 => 4,
            Double | Float64 | Float32x | Decimal64 => 8,
            LongDouble | Float64x => self.target.long_double_size.into(),
            Float128 | Decimal128 => 16,
        }
    }
}
