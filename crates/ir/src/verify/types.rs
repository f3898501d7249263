//! Which types the IR may hold, and which it takes for the same.

use cordon_base::recurse;

use super::Verifier;
use crate::*;

/// Whether two types are compatible in C, leaving qualifiers and annotations aside at every depth.
pub fn alike(types: &Types, a: TypeId, b: TypeId) -> bool {
    use TypeKind::*;
    let parts = |a: &TypeId, b: &TypeId| recurse(|| alike(types, *a, *b));
    match (types.kind(a), types.kind(b)) {
        (a, b) if a == b => true,
        (Int(_) | Enum(_), Int(_) | Enum(_)) => types.int_kind(a) == types.int_kind(b),
        (Pointer { pointee: a, .. }, Pointer { pointee: b, .. }) | (Complex(a), Complex(b)) => parts(a, b),
        (Vector { element: a, lanes: m }, Vector { element: b, lanes: n }) => m == n && parts(a, b),
        (Array { element: a, length: m, .. }, Array { element: b, length: n, .. }) => {
            (m == n || *m == Length::Unknown || *n == Length::Unknown) && parts(a, b)
        }
        (Function(a), Function(b)) => {
            let same_shape = a.variadic == b.variadic && a.parameters.len() == b.parameters.len();
            let same_parameters = || same_shape && a.parameters.iter().zip(&b.parameters).all(|(a, b)| parts(a, b));
            parts(&a.result, &b.result) && (!a.prototyped || !b.prototyped || same_parameters())
        }
        _ => false,
    }
}

/// Whether a register can hold the type.
pub fn fits_a_register(types: &Types, ty: TypeId) -> bool {
    types.is_scalar(ty) || types.is_vector(ty)
}

impl Verifier<'_> {
    pub(super) fn ty(&mut self, ty: TypeId) {
        if !self.sound_types.insert(ty) {
            return;
        }
        let types = &self.module.types;
        recurse(|| match types.kind(ty) {
            TypeKind::Invalid => _ = self.require(false, "the invalid type never reaches the IR"),
            TypeKind::Complex(part) | TypeKind::Pointer { pointee: part, .. } => self.ty(*part),
            TypeKind::Vector { element, .. } => self.ty(*element),
            TypeKind::Array { element, length, .. } => {
                self.require(!matches!(length, Length::Variable(_)), "variable lengths are erased from types");
                self.ty(*element);
            }
            TypeKind::Function(signature) => self.signature(signature),
            TypeKind::Record(_) => types.fields(ty).iter().for_each(|field| self.field(field)),
            TypeKind::Void
            | TypeKind::Int(_)
            | TypeKind::Float(_)
            | TypeKind::Nullptr
            | TypeKind::Enum(_)
            | TypeKind::Typedef(_) => {}
        });
    }

    fn signature(&mut self, signature: &Signature) {
        let types = &self.module.types;
        self.require(signature.prototyped || signature.parameters.is_empty(), "only a prototype has parameters");
        self.ty(signature.result);
        for &parameter in &signature.parameters {
            let is_adjusted = !types.is_array(parameter) && types.signature(parameter).is_none();
            self.require(is_adjusted, "a parameter that was an array or a function is a pointer");
            self.ty(parameter);
        }
    }

    fn field(&mut self, field: &Field) {
        let types = &self.module.types;
        self.require(field.bits.is_none() || types.is_integer(field.ty), "a bit-field is an integer");
        let may_be_nameless = field.bits.is_some() || types.record(field.ty).is_some();
        self.require(field.name.is_some() || may_be_nameless, "a nameless field is a record or a bit-field");
        self.ty(field.ty);
    }
}
