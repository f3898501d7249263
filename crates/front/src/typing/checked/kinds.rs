//! Checked pointer and array types (2.2 to 2.4), and what a type contains of them.

use cordon_ir::Notation;

use super::*;

pub trait Checkedness {
    /// That of a checked pointer, or of the pointer that a checked array converts to.
    fn checked_kind(&self, ty: TypeId) -> Option<CheckedKind>;
    fn is_checked_pointer(&self, ty: TypeId) -> bool;
    fn interface(&self, ty: TypeId) -> Option<TypeId>;
    /// The type as a checked scope sees it: its interface, or else itself.
    fn checked_view(&self, ty: TypeId) -> TypeId;
    /// Those of the type itself or of its interface, unless they are unknown.
    fn declared_bounds(&self, ty: TypeId) -> Option<Bounds>;
    /// Drops every other annotation.
    fn with_kind(&mut self, ty: TypeId, kind: Option<CheckedKind>) -> TypeId;
    fn with_bounds(&mut self, ty: TypeId, bounds: Option<Bounds>) -> TypeId;
    fn with_interface(&mut self, ty: TypeId, interface: TypeId) -> TypeId;
    /// Drops the bounds of the type and of its interface, which mean nothing away from their declaration.
    fn without_bounds(&mut self, ty: TypeId) -> TypeId;
    /// A pointer's pointee or an array's element.
    fn referent(&self, ty: TypeId) -> Option<TypeId>;
    /// Whether the test holds of the type or of any that it is derived from. It does not look into records.
    fn any_derivation(&self, ty: TypeId, test: &impl Fn(TypeId) -> bool) -> bool;
    /// Whether it is derived from a checked pointer or array (6.3.1).
    fn is_checked_type(&self, ty: TypeId) -> bool;
}

impl Checkedness for Types {
    fn checked_kind(&self, ty: TypeId) -> Option<CheckedKind> {
        match self.annotation_of(ty) {
            Annotation { notation: Notation::CheckedC, kind: PointerKind::Single, .. } => Some(CheckedKind::Single),
            Annotation { notation: Notation::CheckedC, kind: PointerKind::Array, terminator, .. } => {
                Some(if terminator.is_some() { CheckedKind::Terminated } else { CheckedKind::Array })
            }
            _ => None,
        }
    }

    fn is_checked_pointer(&self, ty: TypeId) -> bool {
        self.is_pointer(ty) && self.checked_kind(ty).is_some()
    }

    fn interface(&self, ty: TypeId) -> Option<TypeId> {
        self.annotation_of(ty).interface
    }

    fn checked_view(&self, ty: TypeId) -> TypeId {
        self.interface(ty).unwrap_or(ty)
    }

    fn declared_bounds(&self, ty: TypeId) -> Option<Bounds> {
        self.annotation_of(self.checked_view(ty)).bounds.filter(|bounds| *bounds != Bounds::Unknown)
    }

    fn with_kind(&mut self, ty: TypeId, kind: Option<CheckedKind>) -> TypeId {
        let (kind, terminator) = match kind {
            None => (PointerKind::Plain, None),
            Some(CheckedKind::Single) => (PointerKind::Single, None),
            Some(CheckedKind::Array) => (PointerKind::Array, None),
            Some(CheckedKind::Terminated) => (PointerKind::Array, Some(0)),
        };
        self.with_annotation(ty, Annotation { kind, terminator, ..Annotation::default() })
    }

    fn with_bounds(&mut self, ty: TypeId, bounds: Option<Bounds>) -> TypeId {
        let annotation = self.annotation_of(ty);
        if annotation.bounds == bounds { ty } else { self.with_annotation(ty, Annotation { bounds, ..annotation }) }
    }

    fn with_interface(&mut self, ty: TypeId, interface: TypeId) -> TypeId {
        self.with_annotation(ty, Annotation { interface: Some(interface), ..Annotation::default() })
    }

    fn without_bounds(&mut self, ty: TypeId) -> TypeId {
        let Some(interface) = self.interface(ty) else { return self.with_bounds(ty, None) };
        let interface = self.with_bounds(interface, None);
        self.with_interface(ty, interface)
    }

    fn referent(&self, ty: TypeId) -> Option<TypeId> {
        match *self.kind(ty) {
            TypeKind::Pointer { pointee: part, .. } | TypeKind::Array { element: part, .. } => Some(part),
            _ => None,
        }
    }

    fn any_derivation(&self, ty: TypeId, test: &impl Fn(TypeId) -> bool) -> bool {
        let mut seen = FxHashSet::default();
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            if test(ty) {
                return true;
            }
            pending.extend(self.referent(ty));
            if let Some(signature) = self.signature(ty).filter(|_| seen.insert(ty)) {
                pending.extend(signature.parameters.iter().chain([&signature.result]));
            }
        }
        false
    }

    fn is_checked_type(&self, ty: TypeId) -> bool {
        self.any_derivation(ty, &|part| self.checked_kind(part).is_some())
    }
}

/// Something that an object may hold, itself or in an element or member at any depth.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Content {
    /// A checked pointer, or an integer with bounds.
    CheckedPointer,
    /// Something through which memory can be reached, so that it must not start with any value (2.6).
    Access,
    /// A plain pointer that its interface makes such a thing in a checked scope.
    InterfaceAccess,
    TerminatedArray,
    /// What a function without a prototype may not be given (6.6).
    NeedsPrototype,
}

impl Typer<'_> {
    /// Makes a plain pointer type a checked one.
    pub fn checked_pointer(&mut self, plain: TypeId, kind: CheckedKind, loc: Loc) -> TypeId {
        let Some(pointee) = self.types().pointee(plain) else { return plain };
        if kind != CheckedKind::Single && self.types().is_function(pointee) {
            return self.reject_type(loc, "a function has no size, so only a '_Ptr' can point to one");
        }
        if kind == CheckedKind::Terminated && !self.can_be_terminator(pointee, loc) {
            return TypeId::INVALID;
        }
        self.module.types.with_kind(plain, Some(kind))
    }

    /// Gives the array type of one derivation the kind that it, or a dimension outside it, was written with (2.3.2).
    pub fn checked_array(&mut self, plain: TypeId, derivations: &[ast::Derivation], loc: Loc) -> TypeId {
        let TypeKind::Array { element, length, .. } = *self.types().kind(plain) else { return plain };
        let mut dimensions = derivations.iter().map_while(|derivation| match derivation {
            ast::Derivation::Array(array) => Some(array.checked),
            _ => None,
        });
        let own = dimensions.next().flatten();
        let kind = own.or_else(|| dimensions.flatten().next().map(|_| CheckedKind::Array));
        if self.types().is_array(element) && kind.is_some() != self.types().checked_kind(element).is_some() {
            return self.reject_type(loc, "the dimensions of an array must be all checked or all unchecked");
        }
        if kind.is_some() && matches!(length, Length::Variable(_)) {
            return self.reject_type(loc, "a checked array cannot have a variable length");
        }
        if kind == Some(CheckedKind::Terminated) {
            if length == Length::Fixed(0) {
                return self.reject_type(loc, "a null-terminated array needs room for its terminator");
            }
            if !self.can_be_terminator(element, loc) {
                return TypeId::INVALID;
            }
        }
        if kind.is_some() { self.module.types.with_kind(plain, kind) } else { plain }
    }

    fn can_be_terminator(&mut self, element: TypeId, loc: Loc) -> bool {
        let can = self.types().is_integer(element) || self.types().is_pointer(element);
        if !can {
            let element = self.spell(element);
            self.error(loc, format!("only integers and pointers can be null-terminated, and '{element}' is neither"));
        }
        can
    }

    /// An array parameter keeps its length as a count.
    pub fn with_length_as_count(&mut self, pointer: TypeId, array: TypeId) -> TypeId {
        let (Some(kind), Some(Length::Fixed(length))) =
            (self.types().checked_kind(array), self.types().array_length(array))
        else {
            return pointer;
        };
        let count = self.constant_term(length.saturating_sub((kind == CheckedKind::Terminated).into()).into());
        self.module.types.with_bounds(pointer, Some(Bounds::Count(count)))
    }

    pub(super) fn holds(&mut self, ty: TypeId, content: Content) -> bool {
        let types = self.types();
        match *types.kind(ty) {
            TypeKind::Array { element, .. } => {
                let kind = types.checked_kind(ty);
                content == Content::NeedsPrototype && kind.is_some()
                    || content == Content::TerminatedArray && kind == Some(CheckedKind::Terminated)
                    || recurse(|| self.holds(element, content))
            }
            TypeKind::Pointer { pointee, .. } => match content {
                Content::CheckedPointer => types.checked_kind(ty).is_some(),
                Content::Access => gives_access(types, ty),
                Content::InterfaceAccess => types.declared_bounds(ty).is_some(),
                Content::TerminatedArray => false,
                Content::NeedsPrototype => types.checked_kind(ty).is_some() || self.needs_prototype(pointee),
            },
            TypeKind::Record(record) => {
                let Some(layout) = &types.records[record].layout else { return false };
                let members = layout.fields.iter().map(|field| field.ty).collect();
                !layout.facts.is_empty() && content != Content::TerminatedArray || self.any_holds(ty, members, content)
            }
            _ => false,
        }
    }

    /// Whether it is a function type that would be called wrongly without its prototype.
    fn needs_prototype(&mut self, ty: TypeId) -> bool {
        let Some(signature) = self.types().signature(ty) else { return false };
        let parts = signature.parameters.iter().copied().chain([signature.result]).collect();
        self.any_holds(ty, parts, Content::NeedsPrototype)
    }

    fn any_holds(&mut self, whole: TypeId, parts: Vec<TypeId>, content: Content) -> bool {
        let key = (self.types().canonical(whole), content);
        if let Some(&known) = self.checked.contents.get(&key) {
            return known;
        }
        // A member's function type may lead back to the record.
        self.checked.contents.insert(key, false);
        let found = parts.into_iter().any(|part| recurse(|| self.holds(part, content)));
        self.checked.contents.insert(key, found);
        found
    }
}

fn gives_access(types: &Types, pointer: TypeId) -> bool {
    match types.checked_kind(pointer) {
        None => false,
        Some(CheckedKind::Array) => types.declared_bounds(pointer).is_some(),
        Some(CheckedKind::Single | CheckedKind::Terminated) => {
            types.annotation_of(pointer).bounds != Some(Bounds::Unknown)
        }
    }
}
