//! Implicit conversions from and to checked pointers (6.2), and the operators that take them (2.5).

use super::initializer::Part;
use super::kinds::Content;
use super::*;

impl Typer<'_> {
    /// Conversion as if by assignment, where it involves checked types. `None` leaves it to the rules of plain C.
    pub fn checked_assignment(&mut self, value: ExprId, ty: TypeId, purpose: Purpose) -> Option<ExprId> {
        if let Some(inside) = self.boxed_type(ty).filter(|_| !self.types().same_unqualified(self.ty(value), ty)) {
            let value = self.convert_as_assigned(value, inside, purpose);
            return Some(self.wrap_value(value, ty));
        }
        let (types, from) = (self.types(), self.ty(value));
        let uses_interface = self.in_checked_scope()
            || types.is_checked_pointer(from)
            || types.is_checked_type(from) && self.mismatch(from, ty).is_some();
        let (types, target) = (self.types(), self.types().interface(ty).filter(|_| uses_interface).unwrap_or(ty));
        if !types.is_checked_type(from) && !types.is_checked_type(target)
            || types.is_invalid(from)
            || types.is_invalid(target)
            || types.int_kind(target) == Some(IntKind::Bool)
            || self.is_null_for(value, target)
        {
            self.warn_of_conversion(value, target, true);
            return None;
        }
        let is_terminated = types.checked_kind(target) == Some(CheckedKind::Terminated);
        let value = if is_terminated { self.as_terminated_literal(value) } else { value };
        let interface = self.types().interface(from);
        let reason = match self.mismatch(self.ty(value), target) {
            Some(_) if interface.is_some_and(|interface| self.mismatch(interface, target).is_none()) => None,
            reason => reason,
        };
        let Some(reason) = reason.or_else(|| self.doubtful_function(value, target)) else {
            self.warn_of_conversion(value, target, false);
            return Some(self.convert(value, ty));
        };
        let message = format!("{}: {reason}", self.conversion_failure(from, target, purpose));
        Some(self.reject(self.loc(value), message))
    }

    pub(super) fn is_null_for(&self, value: ExprId, ty: TypeId) -> bool {
        self.types().is_pointer(ty) && self.is_null_pointer_constant(value)
    }

    /// Why one type does not convert to the other by itself, if it does not.
    fn mismatch(&mut self, from: TypeId, to: TypeId) -> Option<&'static str> {
        let types = self.types();
        let (Some(source), Some(target)) = (types.pointee(from), types.pointee(to)) else {
            return Some("only one of them is a pointer");
        };
        let (from_kind, to_kind) = (types.checked_kind(from), types.checked_kind(to));
        if from_kind.is_some() && to_kind.is_none() {
            return Some("a checked pointer becomes a plain one only by a cast or at a bounds-safe interface");
        }
        if to_kind == Some(CheckedKind::Terminated) && from_kind != to_kind {
            return Some("it may have no terminator");
        }
        let data = match (types.is_void(source), types.is_void(target)) {
            (true, true) => return None,
            (true, false) if from_kind == Some(CheckedKind::Single) => {
                return Some("the size of its object is unknown");
            }
            (true, false) => target,
            (false, true) => source,
            (false, false) => return (!self.is_assignable(target, source)).then_some("they point to different types"),
        };
        if types.is_function(data) && to_kind.is_some() {
            return Some("only one of them points to a function");
        }
        self.hides_pointers_in_void(data)
            .then_some("in a checked scope, 'void' cannot stand for data with checked pointers")
    }

    fn hides_pointers_in_void(&mut self, data: TypeId) -> bool {
        self.scope_kind() == ScopeKind::Checked && self.holds(data, Content::CheckedPointer)
    }

    /// Whether a pointer to `source` can be used as one to `target`, which may add checking to arrays (6.2).
    pub(super) fn is_assignable(&self, target: TypeId, source: TypeId) -> bool {
        let types = self.types();
        match (types.kind(target), types.kind(source)) {
            (&TypeKind::Array { element: a, length: m, .. }, &TypeKind::Array { element: b, length: n, .. }) => {
                let kinds = (types.checked_kind(target), types.checked_kind(source));
                (kinds.0 == kinds.1 || kinds == (Some(CheckedKind::Array), None))
                    && !matches!((m, n), (Length::Fixed(m), Length::Fixed(n)) if m != n)
                    && recurse(|| self.is_assignable(a, b))
            }
            (&TypeKind::Int(a), &TypeKind::Int(b)) => a.unsigned() == b.unsigned(),
            _ => self.compatible_unqualified(target, source),
        }
    }

    /// Whether two arrays are alike but for one being checked.
    pub fn differ_in_checking(&self, a: TypeId, b: TypeId) -> bool {
        self.types().checked_kind(a) != self.types().checked_kind(b)
            && (self.is_assignable(a, b) || self.is_assignable(b, a))
    }

    /// The type of a string literal or of `__func__` (2.8).
    pub fn literal_type(&mut self, array: TypeId) -> TypeId {
        if self.in_checked_scope() { self.module.types.with_kind(array, Some(CheckedKind::Terminated)) } else { array }
    }

    /// A literal that ends in a terminator is null-terminated where that is expected (2.8).
    pub(super) fn as_terminated_literal(&mut self, value: ExprId) -> ExprId {
        let ExprKind::Decay(literal) = *self.kind(value) else { return value };
        let (plain, loc) = (self.ty(literal), self.loc(literal));
        if self.types().checked_kind(plain) == Some(CheckedKind::Terminated) {
            return value;
        }
        let ty = self.module.types.with_kind(plain, Some(CheckedKind::Terminated));
        let is_terminated = self.function.checked.terminated_literals.contains(&literal);
        let literal = match self.kind(literal).clone() {
            ExprKind::Global(id) => match self.global(id) {
                Global {
                    origin: Origin::String, definition: Definition::Data(cordon_ir::Init::Units(bytes)), ..
                } => self.string_object(bytes.clone(), ty, loc),
                _ if is_terminated => {
                    let entity = self.entities.by_global[&id];
                    self.entities[entity].global.ty = ty;
                    self.node(ExprKind::Global(id), ty, loc)
                }
                _ => return value,
            },
            kind @ ExprKind::CompoundLiteral(local, _) if is_terminated => {
                self.function.tree.locals[local].ty = ty;
                self.node(kind, ty, loc)
            }
            _ => return value,
        };
        self.value(literal)
    }

    /// Judges a compound literal.
    pub fn vet_literal(&mut self, literal: ExprId, value: &Part) -> ExprId {
        let (ty, loc) = (self.ty(literal), self.loc(literal));
        self.require_terminators(value, ty, loc);
        let element = self.types().element(ty).filter(|&it| self.types().bits(it).is_some());
        if element.is_some() && self.ends_in_zero(value, ty) {
            self.function.checked.terminated_literals.insert(literal);
        }
        literal
    }

    /// A compound literal's type. In a checked scope, an array is a checked one however it is written.
    pub fn compound_literal_type(&mut self, mut ty: TypeId, loc: Loc) -> TypeId {
        if self.in_checked_scope() && self.types().is_array(ty) && self.types().checked_kind(ty).is_none() {
            ty = bounds::implied_interface(&mut self.module.types, ty);
        }
        self.allowed_in_scope(ty, loc, |_| "this literal".into())
    }

    /// The last element of each null-terminated array must start as zero (2.8.2).
    pub fn require_terminators(&mut self, value: &Part, ty: TypeId, loc: Loc) {
        if !self.holds(ty, Content::TerminatedArray) {
            return;
        }
        if self.types().checked_kind(ty) == Some(CheckedKind::Terminated) {
            if !self.ends_in_zero(value, ty) {
                self.error(loc, format!("the initializer of '{}' must end in a terminator", self.spell(ty)));
            }
        } else if let Part::Parts(parts) = value {
            for (&position, (_, part)) in &parts.ranges {
                let ty = self.part_type(ty, position).unwrap_or(TypeId::INVALID);
                recurse(|| self.require_terminators(part, ty, loc));
            }
        }
    }

    fn ends_in_zero(&self, value: &Part, array: TypeId) -> bool {
        let TypeKind::Array { element, length: Length::Fixed(length @ 1..), .. } = *self.types().kind(array) else {
            return false;
        };
        match value {
            Part::Units(bytes) => self.decode(bytes, length - 1, element) == 0,
            Part::Value(whole) => self.types().checked_kind(self.ty(*whole)) == Some(CheckedKind::Terminated),
            Part::Parts(parts) => match parts.ranges.last_key_value() {
                Some((_, &(last, Part::Value(value)))) if last == length - 1 => {
                    self.is_invalid(value) || self.fold(value) == Some(0)
                }
                _ => true,
            },
        }
    }

    /// The annotation of the pointer that an array converts to (2.5.2).
    pub fn decayed_annotation(&mut self, array: TypeId, annotation: AnnotationId) -> AnnotationId {
        let types = &mut self.module.types;
        let Some(&TypeKind::Array { element, annotation, .. }) = types.interface(array).map(|it| types.kind(it)) else {
            return annotation;
        };
        let pointee = types.qualified(element, types.object_qualifiers(array));
        let interface = Some(types.intern(TypeKind::Pointer { pointee, annotation }));
        types.annotate(Annotation { interface, ..Annotation::default() })
    }

    /// Stores a checked pointer through a plain one whose interface says that it may go there (6.3.6).
    pub fn assigned_through_interface(&mut self, target: ExprId, value: ExprId) -> ExprId {
        let ty = self.ty(target);
        let is_bare = self.types().is_pointer(ty) && self.types().annotation_of(ty) == Annotation::default();
        let applies = is_bare && self.types().is_checked_pointer(self.ty(value));
        match applies.then(|| self.interface_of_place(target)).flatten() {
            Some(interface) => {
                let described = self.module.types.with_interface(ty, interface);
                self.convert_as_assigned(value, described, Purpose::Assignment)
            }
            None => value,
        }
    }

    /// Reports arithmetic that a checked pointer does not take. Two `_Ptr`s do have a distance.
    pub fn allows_arithmetic(&mut self, pointer: TypeId, moves: bool, loc: Loc) -> bool {
        let types = self.types();
        let reason = match types.checked_kind(pointer) {
            Some(CheckedKind::Single) if moves => "it points to one object",
            Some(_) if types.pointee(pointer).is_some_and(|pointee| types.is_void(pointee)) => "'void' has no size",
            _ => return true,
        };
        self.error(loc, format!("'{}' takes no arithmetic and no subscript: {reason}", self.spell(pointer)));
        false
    }

    /// The type of `?:` where a side is a checked pointer (6.2.2).
    pub fn checked_conditional_type(&mut self, then: ExprId, otherwise: ExprId, loc: Loc) -> Option<TypeId> {
        let (a, b) = (self.ty(then), self.ty(otherwise));
        if !self.types().is_checked_pointer(a) && !self.types().is_checked_pointer(b) {
            return None;
        }
        let common = if self.is_null_for(otherwise, a) {
            Some(a)
        } else if self.is_null_for(then, b) {
            Some(b)
        } else {
            self.common_pointer(a, b)
                .filter(|&ty| [then, otherwise].iter().all(|&it| self.doubtful_function(it, ty).is_none()))
        };
        Some(match common {
            Some(ty) => self.module.types.without_bounds(ty),
            None => self.reject_type(
                loc,
                format!("the sides of '?:' have the types '{}' and '{}'", self.spell(a), self.spell(b)),
            ),
        })
    }

    fn common_pointer(&mut self, a: TypeId, b: TypeId) -> Option<TypeId> {
        use CheckedKind::{Array, Single, Terminated};
        let types = self.types();
        let (x, y) = (types.pointee(a)?, types.pointee(b)?);
        let (first, second) = (types.checked_kind(a), types.checked_kind(b));
        let kind = match (first, second) {
            (Some(Single), Some(Array | Terminated)) | (Some(Array | Terminated), Some(Single)) => return None,
            (Some(Single), _) | (_, Some(Single)) => Single,
            (Some(Terminated), Some(Terminated)) => Terminated,
            _ => Array,
        };
        let qualifiers = types.object_qualifiers(x) | types.object_qualifiers(y);
        let pointee = match (types.is_void(x), types.is_void(y)) {
            (true, true) => x,
            (true, false) => {
                (first.is_some() && !types.is_function(y) && !self.hides_pointers_in_void(y)).then_some(x)?
            }
            (false, true) => {
                (second.is_some() && !types.is_function(x) && !self.hides_pointers_in_void(x)).then_some(y)?
            }
            (false, false) if self.is_assignable(x, y) => x,
            (false, false) => self.is_assignable(y, x).then_some(y)?,
        };
        let pointee = self.qualify(pointee, qualifiers);
        let plain = self.module.types.pointer_to(pointee);
        Some(self.module.types.with_kind(plain, Some(kind)))
    }
}
