//! Variably modified types, and how they are erased for the IR.
//!
//! In `Length::Variable(n)`, `n` is the index of a `size_t` temporary that ordinary assignments in the tree set before
//! the type is used. Pointer arithmetic and indexing are not scaled in the tree. The types of globals are erased
//! before any body is lowered.

use cordon_base::recurse;
use cordon_ir::{Length, LocalId, TypeId, TypeKind, Types};
use cranelift_entity::EntityRef;

/// The length in a prototype, which no local holds and nothing asks for.
pub const UNSPECIFIED: Length = Length::Variable(u32::MAX);

/// One factor of the size of a variable-length array.
#[derive(Clone, Copy, Debug)]
pub enum Factor {
    Fixed(u64),
    Local(LocalId),
}

/// Whether the type is an array whose size is known only at run time.
pub fn has_variable_size(types: &Types, mut ty: TypeId) -> bool {
    while let TypeKind::Array { element, length, .. } = *types.kind(ty) {
        if matches!(length, Length::Variable(_)) {
            return true;
        }
        ty = element;
    }
    false
}

/// Splits a type into its largest part of fixed size, and the factors that count those parts: `int[2][n][3]` is
/// `int[3]`, `2` and `n`.
pub fn factors(types: &Types, mut ty: TypeId) -> (TypeId, Vec<Factor>) {
    let (mut unit, mut needed, mut factors) = (ty, 0, Vec::new());
    while let TypeKind::Array { element, length, .. } = *types.kind(ty) {
        match length {
            Length::Fixed(length) => factors.push(Factor::Fixed(length)),
            Length::Unknown => {}
            Length::Variable(local) => {
                if length != UNSPECIFIED {
                    factors.push(Factor::Local(LocalId::new(local as usize)));
                }
                (unit, needed) = (element, factors.len());
            }
        }
        ty = element;
    }
    factors.truncate(needed);
    (unit, factors)
}

/// Replaces each array of variable size, at any depth, by its largest part of fixed size.
pub fn erase(types: &mut Types, ty: TypeId) -> TypeId {
    if !types.is_variably_modified(ty) {
        return ty;
    }
    recurse(|| {
        if has_variable_size(types, ty) {
            let (unit, _) = factors(types, ty);
            return erase(types, unit);
        }
        let mut kind = types.kind(ty).clone();
        match &mut kind {
            TypeKind::Array { element: part, .. } | TypeKind::Pointer { pointee: part, .. } => {
                *part = erase(types, *part);
            }
            TypeKind::Function(signature) => {
                for part in signature.parameters.iter_mut().chain([&mut signature.result]) {
                    *part = erase(types, *part);
                }
            }
            _ => {}
        }
        types.intern_qualified(kind, types.qualifiers(ty))
    })
}
