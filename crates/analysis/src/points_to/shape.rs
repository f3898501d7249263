//! C's types, reduced to the scalars that they hold.

use cordon_base::recurse;
use cordon_ir::{Field, TypeId, TypeKind, Types};

use super::layout::{ENDLESS, Scalar, ScalarKind};

/// An aggregate with more parts than this is not taken apart.
const PART_LIMIT: usize = 512;

/// A scalar within an aggregate. Of an array, only the first element is listed.
pub struct Leaf {
    pub offset: i64,
    pub scalar: Scalar,
}

/// An array within an aggregate.
pub struct Repetition {
    pub offset: i64,
    pub length: i64,
    pub stride: i64,
}

#[derive(Default)]
pub struct Shape {
    pub leaves: Vec<Leaf>,
    pub arrays: Vec<Repetition>,
    parts: usize,
}

pub fn size_of(types: &Types, ty: TypeId) -> Option<i64> {
    types.size_of(ty).map(|size| size.min(ENDLESS as u64) as i64)
}

pub fn offset_of(field: &Field) -> i64 {
    (field.bit_offset / 8) as i64
}

pub fn scalar(types: &Types, ty: TypeId) -> Option<Scalar> {
    let kind = match types.kind(ty) {
        TypeKind::Int(_) | TypeKind::Enum(_) => ScalarKind::Integer,
        TypeKind::Float(_) | TypeKind::Complex(_) => ScalarKind::Float,
        TypeKind::Vector { .. } => ScalarKind::Vector,
        TypeKind::Pointer { .. } | TypeKind::Nullptr => ScalarKind::Pointer,
        TypeKind::Array { .. } | TypeKind::Record(_) => return None,
        TypeKind::Invalid | TypeKind::Void | TypeKind::Function(_) | TypeKind::Typedef(_) => return None,
    };
    Some(Scalar { kind, size: size_of(types, ty)? })
}

/// Bit-fields share bytes, so each counts as the byte that it starts in.
pub const BIT_FIELD: Scalar = Scalar { kind: ScalarKind::Integer, size: 1 };

impl Shape {
    /// `None` if the type is incomplete or has too many parts.
    pub fn of(types: &Types, ty: TypeId) -> Option<Shape> {
        let mut shape = Shape::default();
        types.size_of(ty)?;
        shape.add(types, ty, 0)?;
        Some(shape)
    }

    fn add(&mut self, types: &Types, ty: TypeId, offset: i64) -> Option<()> {
        self.parts += 1;
        if self.parts > PART_LIMIT {
            return None;
        }
        if let Some(scalar) = scalar(types, ty) {
            self.leaves.push(Leaf { offset, scalar });
        } else if let Some(mut element) = types.element(ty) {
            while let TypeKind::Array { element: inner, .. } = *types.kind(element) {
                element = inner;
            }
            // A flexible member is no part of its struct's value.
            let Some(length) = size_of(types, ty).filter(|&length| length > 0) else { return Some(()) };
            self.arrays.push(Repetition { offset, length, stride: size_of(types, element)? });
            recurse(|| self.add(types, element, offset))?;
        }
        for field in types.fields(ty) {
            let offset = offset.wrapping_add(offset_of(field));
            match field.bits {
                Some(0) => {}
                Some(_) => self.leaves.push(Leaf { offset, scalar: BIT_FIELD }),
                None => recurse(|| self.add(types, field.ty, offset))?,
            }
        }
        Some(())
    }

    pub fn pointers(&self) -> impl Iterator<Item = i64> + '_ {
        self.leaves.iter().filter(|leaf| leaf.scalar.kind == ScalarKind::Pointer).map(|leaf| leaf.offset)
    }
}
