//! Compatible and composite types (C11 6.2.7).

use super::*;

impl Typer<'_> {
    pub(super) fn compatible(&self, a: TypeId, b: TypeId) -> bool {
        let types = self.types();
        let either_invalid = types.is_invalid(a) || types.is_invalid(b);
        either_invalid || types.object_qualifiers(a) == types.object_qualifiers(b) && self.compatible_unqualified(a, b)
    }

    /// Ignores the outermost qualifiers, which for an array are those of its elements.
    pub(super) fn compatible_unqualified(&self, a: TypeId, b: TypeId) -> bool {
        let types = self.types();
        if types.same_unqualified(a, b) {
            return true;
        }
        recurse(|| match (types.kind(a), types.kind(b)) {
            (TypeKind::Invalid, _) | (_, TypeKind::Invalid) => true,
            _ if types.checked_kind(a) != types.checked_kind(b) => false,
            (TypeKind::Enum(_), TypeKind::Int(_)) | (TypeKind::Int(_), TypeKind::Enum(_)) => {
                types.int_kind(a) == types.int_kind(b)
            }
            (TypeKind::Pointer { pointee: a, .. }, TypeKind::Pointer { pointee: b, .. }) => self.compatible(*a, *b),
            (TypeKind::Array { element: a, length: m, .. }, TypeKind::Array { element: b, length: n, .. }) => {
                !matches!((m, n), (Length::Fixed(m), Length::Fixed(n)) if m != n) && self.compatible_unqualified(*a, *b)
            }
            (TypeKind::Function(a), TypeKind::Function(b)) => self.compatible_signatures(a, b),
            _ => false,
        })
    }

    fn compatible_signatures(&self, a: &Signature, b: &Signature) -> bool {
        let survives_promotion = |&ty: &TypeId| {
            let narrow = self.types().is_integer(ty) && self.types().bits(ty) < self.types().bits(TypeId::INT);
            !narrow && self.types().float_kind(ty) != Some(FloatKind::Float)
        };
        self.declarations_agree(a.result, b.result)
            && self.contracts_agree(a, b)
            && if a.prototyped && b.prototyped {
                a.variadic == b.variadic
                    && a.parameters.len() == b.parameters.len()
                    && a.parameters.iter().zip(&b.parameters).all(|(&a, &b)| self.declarations_agree(a, b))
            } else {
                !a.variadic && !b.variadic && a.parameters.iter().chain(&b.parameters).all(survives_promotion)
            }
    }

    /// What two compatible types say together. Where they say the same, it is spelt as `new` is.
    pub(super) fn composite(&mut self, old: TypeId, new: TypeId) -> TypeId {
        if self.types().canonical(old) == self.types().canonical(new) {
            return new;
        }
        let mut kind = self.types().kind(new).clone();
        recurse(|| match (self.types().kind(old).clone(), &mut kind) {
            (TypeKind::Pointer { pointee: old, annotation: earlier }, TypeKind::Pointer { pointee, annotation }) => {
                *annotation = composite_annotation(earlier, *annotation);
                *pointee = self.composite(old, *pointee);
            }
            (
                TypeKind::Array { element: old, length: known, annotation: earlier },
                TypeKind::Array { element, length, annotation },
            ) => {
                *annotation = composite_annotation(earlier, *annotation);
                *element = self.composite(old, *element);
                if *length == Length::Unknown || matches!(known, Length::Fixed(_)) {
                    *length = known;
                }
            }
            (TypeKind::Function(old), TypeKind::Function(new)) => self.merge_signature(old, new),
            _ => {}
        });
        let qualifiers = self.types().qualifiers(new);
        self.module.types.intern_qualified(kind, qualifiers)
    }

    fn merge_signature(&mut self, old: Signature, new: &mut Signature) {
        new.result = self.composite(old.result, new.result);
        attribute::merge(&mut new.attributes, old.attributes);
        if new.prototyped {
            for (&old, new) in old.parameters.iter().zip(&mut new.parameters) {
                *new = self.composite(old, *new);
            }
        } else {
            (new.parameters, new.variadic, new.prototyped) = (old.parameters, old.variadic, old.prototyped);
        }
    }
}

/// What only the earlier type declares still holds.
fn composite_annotation(old: AnnotationId, new: AnnotationId) -> AnnotationId {
    if new == AnnotationId::PLAIN { old } else { new }
}
