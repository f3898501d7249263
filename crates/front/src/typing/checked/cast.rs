//! Casts to checked pointers, and the operators that give a pointer new bounds (6.1).

use cordon_ir::Cast;

use super::*;

impl Typer<'_> {
    /// A cast that the source wrote. `None` leaves it to the rules of plain C.
    pub fn checked_cast(&mut self, value: ExprId, ty: TypeId, loc: Loc) -> Option<ExprId> {
        let (from, types) = (self.ty(value), self.types());
        if !self.is_checked_c() || types.is_void(ty) || types.is_invalid(ty) {
            return None;
        }
        let is_null = self.is_null_for(value, ty);
        let spells_null = is_null && types.pointee(ty).is_some_and(|pointee| types.is_void(pointee));
        let allowed = if spells_null { ty } else { self.allowed_in_scope(ty, loc, |_| "this cast".into()) };
        if self.types().is_invalid(allowed) || self.is_invalid(value) {
            return Some(self.invalid(loc));
        }
        if self.opaque_representation(from).or(self.opaque_representation(ty)).is_some() {
            return Some(self.cast_of_opaque(value, ty, loc));
        }
        let is_terminated = self.types().checked_kind(ty) == Some(CheckedKind::Terminated);
        let value = if is_terminated { self.as_terminated_literal(value) } else { value };
        let reason = self.doubtful_terminator(value, ty).or_else(|| self.doubtful_function(value, ty));
        Some(match reason {
            Some(reason) => {
                self.reject(loc, format!("'{}' cannot be cast to '{}': {reason}", self.spell(from), self.spell(ty)))
            }
            None => self.cast(value, ty, loc),
        })
    }

    fn doubtful_terminator(&self, value: ExprId, ty: TypeId) -> Option<&'static str> {
        let is_terminated = |ty| self.types().checked_kind(ty) == Some(CheckedKind::Terminated);
        let element = |ty| self.types().pointee(ty).and_then(|it| self.types().size_of(it));
        let keeps_terminator = is_terminated(self.ty(value)) && element(self.ty(value)) >= element(ty);
        (self.in_checked_scope() && is_terminated(ty) && !keeps_terminator && !self.is_null_for(value, ty))
            .then_some("it may have no terminator, and this is a checked scope")
    }

    /// A checked pointer to a function comes only from null, a function's name or another such pointer (6.1.2).
    pub(super) fn doubtful_function(&self, value: ExprId, ty: TypeId) -> Option<&'static str> {
        let types = self.types();
        let function = types.pointee(ty).filter(|&it| types.is_function(it) && types.is_checked_pointer(ty))?;
        let from = types.checked_view(self.ty(value));
        let is_known = match *self.kind(value) {
            ExprKind::Int(0) => return None,
            _ if types.is_checked_pointer(from) => true,
            ExprKind::AddressOf(place) => matches!(self.kind(place), ExprKind::Global(_)),
            _ if self.function.checked.applications.contains_key(&value) => true,
            ExprKind::Convert(operand) if types.bits(self.ty(operand)) == types.bits(ty) => {
                return recurse(|| self.doubtful_function(operand, ty));
            }
            ExprKind::Conditional { then, otherwise, .. } => {
                return recurse(|| self.doubtful_function(then, ty).or_else(|| self.doubtful_function(otherwise, ty)));
            }
            _ => false,
        };
        match types.pointee(from) {
            Some(source) if is_known && self.compatible_unqualified(source, function) => None,
            _ if is_known => Some("it does not point to a function of that type"),
            _ => Some("only a function's name, null or a checked pointer is known to lead to a function"),
        }
    }

    pub(super) fn bounds_cast(&mut self, written: ast::BoundsCast, loc: Loc) -> ExprId {
        let (ty, value) = (self.unevaluated_type_name(written.ty), self.value_of(written.operand));
        let mut bounds = written.bounds.map(|it| self.bounds(it).map(|bounds| (bounds, it.loc)));
        if written.assumed && self.in_checked_scope() {
            return self.reject(loc, "'_Assume_bounds_cast' is trusted, so a checked scope does not allow it");
        }
        let ty = self.allowed_in_scope(ty, loc, |_| "this cast".into());
        if self.types().is_invalid(ty) || bounds == Some(None) {
            return self.invalid(loc);
        }
        if let Some(problem) = self.bounds_cast_problem(value, ty, written) {
            return self.reject(
                loc,
                format!("'{}' cannot be cast to '{}': {problem}", self.spell_type_of(value), self.spell(ty)),
            );
        }
        if let (Some(written), Some(Some((Bounds::Range { alignment, .. }, _)))) = (written.alignment, &mut bounds) {
            *alignment = self.relative_alignment(written);
        }
        match bounds.flatten() {
            Some((bounds, loc)) if !self.can_have_bounds(ty, bounds, loc) => self.invalid(loc),
            bounds => {
                let cast = if written.assumed { Cast::Assumed } else { Cast::Dynamic };
                self.marked_cast(value, ty, cast, bounds.map(|(bounds, _)| bounds), loc)
            }
        }
    }

    fn bounds_cast_problem(&self, value: ExprId, ty: TypeId, written: ast::BoundsCast) -> Option<&'static str> {
        let (types, from) = (self.types(), self.ty(value));
        let is_array = matches!(types.checked_kind(ty), Some(CheckedKind::Array | CheckedKind::Terminated));
        match types.pointee(ty) {
            None => Some("a bounds cast makes a pointer"),
            Some(_) if is_array && written.bounds.is_none() => {
                Some("an array pointer needs bounds as a second operand")
            }
            Some(_) if !is_array && written.bounds.is_some() => Some("only an array pointer takes bounds"),
            Some(_) if types.is_invalid(from) => None,
            Some(_) if types.bits(from).is_none() => Some("the operand must be a pointer or an integer"),
            Some(pointee) => {
                match (types.is_function(pointee), types.pointee(from).filter(|&it| types.is_function(it))) {
                    (true, _) | (_, Some(_)) if !written.assumed => Some("a function has no bounds to check"),
                    (true, Some(source)) if !self.compatible_unqualified(source, pointee) => {
                        Some("the functions' types differ")
                    }
                    _ => self.doubtful_terminator(value, ty),
                }
            }
        }
    }

    /// Converts to `ty` through the type that tells the guard of the cast: see [`Cast`].
    pub(super) fn marked_cast(
        &mut self,
        value: ExprId,
        ty: TypeId,
        cast: Cast,
        bounds: Option<Bounds>,
        loc: Loc,
    ) -> ExprId {
        if self.is_invalid(value) {
            return value;
        }
        let ty = self.module.types.unqualified(ty);
        let marked = Annotation { cast: Some(cast), bounds, interface: None, ..self.types().annotation_of(ty) };
        let marked = self.module.types.with_annotation(ty, marked);
        let value = self.node(ExprKind::Convert(value), marked, loc);
        self.node(ExprKind::Convert(value), ty, loc)
    }

    /// `_In_bounds` (9.2.6).
    pub(super) fn in_bounds(&mut self, pointer: ast::ExprId, loc: Loc) -> ExprId {
        let Some(pointer) = self.pointer_operand(pointer, "the operand of '_In_bounds'") else {
            return self.invalid(loc);
        };
        let ty = self.module.types.without_bounds(self.ty(pointer));
        self.marked_cast(pointer, ty, Cast::InBounds, None, loc)
    }
}
