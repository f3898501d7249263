//! C's types, reduced to the scalars and arrays that they hold.

use cordon_base::recurse;
use cordon_ir::{Field, TypeId, TypeKind, Types};

use super::graph::FARTHEST;
use crate::functions::is_returned_in_memory;
use crate::pool_types::{Scalar, ScalarKind};

/// An aggregate with more parts than this is not taken apart.
const PART_LIMIT: usize = 512;

/// On every target that has pools.
const POINTER_SIZE: usize = 8;

/// Bit-fields share bytes, so each counts as the bytes that it has bits in. So does padding, where it matters.
pub const BYTE: Scalar = Scalar { kind: ScalarKind::Integer, size: 1 };

pub enum Shape {
    Scalar(Scalar),
    Array { length: i64, stride: i64, element: Box<Shape> },
    Record(Vec<(i64, Shape)>),
}

/// No object is so large that the limit matters.
pub fn size_of(types: &Types, ty: TypeId) -> Option<i64> {
    types.size_of(ty).map(|size| size.min(FARTHEST as u64) as i64)
}

pub fn offset_of(field: &Field) -> i64 {
    (field.bit_offset / 8).min(FARTHEST as u64) as i64
}

/// How many bytes a bit-field has bits in.
pub fn bytes_of(field: &Field) -> Option<i64> {
    field.bits.map(|bits| (field.bit_offset % 8 + u64::from(bits)).div_ceil(8) as i64)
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

/// Values that are alike in this go in the same registers, or in as much of the stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Passing {
    words: u64,
    has_floats: bool,
    /// As a result, it may be written through a hidden pointer.
    pub in_memory: bool,
}

impl Passing {
    pub fn of(types: &Types, ty: TypeId) -> Passing {
        let size = types.size_of(ty).filter(|_| !types.is_void(ty)).unwrap_or(1);
        let mut is_float =
            |part| scalar(types, part).is_some_and(|it| matches!(it.kind, ScalarKind::Float | ScalarKind::Vector));
        Passing {
            words: size.div_ceil(POINTER_SIZE as u64),
            has_floats: types.any_part(ty, &mut is_float),
            in_memory: is_returned_in_memory(types, ty),
        }
    }
}

impl Shape {
    /// `None` if the type is incomplete or has too many parts.
    pub fn of(types: &Types, ty: TypeId) -> Option<Shape> {
        Shape::within(types, ty, &mut { PART_LIMIT })
    }

    fn within(types: &Types, ty: TypeId, budget: &mut usize) -> Option<Shape> {
        *budget = budget.checked_sub(1)?;
        let length = size_of(types, ty)?;
        if let Some(scalar) = scalar(types, ty) {
            return Some(Shape::Scalar(scalar));
        }
        if let Some(mut element) = types.element(ty).filter(|_| length > 0) {
            while let TypeKind::Array { element: inner, .. } = *types.kind(element) {
                element = inner;
            }
            let (stride, element) = (size_of(types, element)?, recurse(|| Shape::within(types, element, budget))?);
            return Some(Shape::Array { length, stride, element: Box::new(element) });
        }
        let (mut parts, mut end) = (Vec::new(), 0);
        // A flexible member is no part of its struct's value.
        for field in types.fields(ty).iter().filter(|field| types.size_of(field.ty).is_some()) {
            let offset = offset_of(field);
            add_padding(&mut parts, end, offset, false, budget)?;
            match bytes_of(field) {
                Some(bytes) => parts.extend((offset..offset + bytes).map(|offset| (offset, Shape::Scalar(BYTE)))),
                None => parts.push((offset, recurse(|| Shape::within(types, field.ty, budget))?)),
            }
            end = end.max(offset + bytes_of(field).or(size_of(types, field.ty))?);
        }
        add_padding(&mut parts, end, length, true, budget)?;
        Some(Shape::Record(parts))
    }

    pub fn has_pointers(&self) -> bool {
        match self {
            Shape::Scalar(scalar) => scalar.kind == ScalarKind::Pointer,
            Shape::Array { element, .. } => element.has_pointers(),
            Shape::Record(parts) => parts.iter().any(|(_, part)| part.has_pointers()),
        }
    }
}

/// A copy moves padding too, so enough of its bytes are listed that another type's pointer cannot hide among the rest.
fn add_padding(parts: &mut Vec<(i64, Shape)>, start: i64, end: i64, is_last: bool, budget: &mut usize) -> Option<()> {
    if is_last || end - start >= POINTER_SIZE as i64 {
        for offset in (start..end).rev().step_by(POINTER_SIZE) {
            *budget = budget.checked_sub(1)?;
            parts.push((offset, Shape::Scalar(BYTE)));
        }
    }
    Some(())
}
