//! Which conversions and which arithmetic a pointer's type allows. Whatever needs bounds is left to the guard.

use super::*;

impl Typer<'_> {
    fn is_exempt(&self, loc: Loc) -> bool {
        !self.is_dependent() || self.function.scope != Scope::Unchecked || self.module.files[loc.file].system
    }

    fn is_trusted(&self, ty: TypeId) -> bool {
        self.annotation(ty).kind == PointerKind::Trusted
    }

    /// Reports an implicit conversion that could break what a type promises.
    pub fn vet_assignment(&mut self, value: ExprId, to: TypeId, purpose: Purpose) {
        // The guard relates `&p, &n` to the parameters that they go to.
        let exchanges = |ty| {
            let bounds = self.types().pointee(ty).and_then(|inner| self.annotation(inner).bounds);
            let names = self.leaves(bounds.into_iter().flat_map(Bounds::terms));
            names.iter().any(|name| matches!(name, TermKind::Parameter(_)))
        };
        if self.is_dependent() && !(matches!(purpose, Purpose::Argument(_)) && exchanges(to)) {
            self.vet_conversion(value, to, false, self.loc(value));
        }
    }

    /// The implicit conversions that are not C's own.
    pub fn dependent_assignment(&mut self, value: ExprId, to: TypeId, purpose: Purpose) -> Option<ExprId> {
        let (from, loc) = (self.ty(value), self.loc(value));
        let (old, new) = self.types().pointee(from).zip(self.types().pointee(to)).filter(|_| self.is_dependent())?;
        let (source, target) = (self.annotation(from), self.annotation(to));
        if self.types().is_checked_pointer(from) && is_written(target) {
            let keeps_terminator = target.terminator.is_none() || target.terminator == source.terminator;
            let is_alike = self.compatible_unqualified(old, new) || self.types().is_void(new);
            return (keeps_terminator && is_alike && !is_wide(target)).then(|| self.convert(value, to));
        }
        let is_string = source.terminator == Some(0) && source.notation != Notation::CheckedC && !is_wide(source);
        if is_string
            && self.types().is_checked_pointer(to)
            && target.terminator.is_some()
            && self.compatible_unqualified(old, new)
        {
            return Some(self.convert(value, to));
        }
        // Where pointers are unsafe by default, clang's locals are too. So a member from a header that was never annotated
        // may be copied to one and indexed.
        let is_member = matches!(*self.kind(value), ExprKind::Load(place) if self.field_of(place).is_some());
        let is_unannotated = source == Annotation::default() && target == Annotation::default();
        if !(is_member
            && is_unannotated
            && matches!(purpose, Purpose::Initialization | Purpose::Assignment)
            && self.assumes_unsafe(loc))
        {
            return None;
        }
        let unsafe_type = self.with_default(from, loc);
        let trusted = self.marked(value, unsafe_type, Cast::Assumed, loc);
        Some(self.convert(trusted, to))
    }

    fn vet_conversion(&mut self, value: ExprId, to: TypeId, is_cast: bool, loc: Loc) {
        let (from, target) = (self.ty(value), self.annotation(to));
        let needs_nothing = matches!(target.kind, PointerKind::Trusted | PointerKind::Sentinel);
        if self.is_exempt(loc) || needs_nothing || self.as_int(value) == Some(0) || self.is_invalid(value) {
            return;
        }
        let Some(new) = self.types().pointee(to) else { return };
        let is_unsafe =
            self.is_trusted(from) && matches!(self.annotation(from).notation, Notation::Ptrcheck | Notation::Implied);
        let stays_unsafe = target == Annotation::default() && (is_cast || self.assumes_unsafe(loc));
        let is_function = |ty| self.types().is_function(ty);
        let lenient = self.dependent.ptrcheck;
        let trust = "to vouch for it, write 'TC(e)' or '__unsafe_forge_single(T, e)'";
        let (problem, help) = match self.types().pointee(from) {
            _ if is_unsafe && !stays_unsafe && !is_function(new) => (
                "the pointer is '__unsafe_indexable', so it has no bounds to give",
                "state them with '__unsafe_forge_single(T, p)' or '__unsafe_forge_bidi_indexable(T, p, bytes)'",
            ),
            _ if self.is_trusted(from) => return,
            // A constant such as `(void *)-1` may be compared, so in a function the guard judges it where it is used.
            None if self.as_int(value).is_some() && self.context != Context::Static => return,
            None if !self.types().is_integer(from) || self.assumes_unsafe(loc) => return,
            None => ("a pointer cannot be made from an integer", trust),
            Some(old) if self.types().is_void(old) || self.types().is_void(new) => return,
            Some(old)
                if (self.is_wide_cell(old) || self.is_wide_cell(new)) && !self.compatible_unqualified(old, new) =>
            {
                self.diagnostics
                    .error(loc, "these inner pointers differ in width or type, so one cannot stand for the other")
                    .help(
                        "write 'SEQ', '__bidi_indexable' or their kin after the first '*' on both sides, or on neither",
                    );
                return;
            }
            Some(_) if is_cast && lenient => return,
            Some(old) if self.compatible_unqualified(old, new) => {
                if self.annotations_agree(old, new) {
                    return;
                }
                return self.report_disagreement(old, new, loc);
            }
            Some(_) if lenient => return,
            Some(old) if is_function(old) || is_function(new) => ("a function is called only by its own type", trust),
            Some(old) if self.may_view(old, new) => return,
            Some(old) if self.begins_with_count(old) => ("an annotation depends on its first member", trust),
            Some(_) => ("data that holds pointers can be viewed only as its first member or as 'const' bytes", trust),
        };
        let message = match (self.spell(from), self.spell(to)) {
            (from, to) if from == to => format!("this '{from}' cannot become a checked pointer: {problem}"),
            (from, to) => format!("'{from}' cannot be converted to '{to}': {problem}"),
        };
        self.diagnostics.error(loc, message).help(help);
    }

    /// Whether a structure's first member is a count, an end or a tag.
    fn begins_with_count(&self, record: TypeId) -> bool {
        self.types().fields(record).iter().any(|field| {
            let facts =
                self.types().record(field.ty).and_then(|it| it.layout.as_ref()).into_iter().flat_map(|it| &it.facts);
            let conditions = facts.filter_map(|fact| match *fact {
                cordon_ir::Fact::When { condition, .. } => Some(condition),
                _ => None,
            });
            self.named_in_bounds(field.ty).contains(&TermKind::Member { outward: 0, position: 0 })
                || self.leaves(conditions).contains(&TermKind::Member { outward: 1, position: 0 })
        })
    }

    fn may_view(&self, mut old: TypeId, new: TypeId) -> bool {
        let types = self.types();
        let holds_pointers = |ty| types.any_part(ty, &mut |part| types.is_pointer(part));
        let is_constant_byte = types.size_of(new) == Some(1) && types.qualifiers(new).contains(Qualifiers::CONST);
        if is_constant_byte || !holds_pointers(old) && !holds_pointers(new) {
            return true;
        }
        while let Some(first) = types.fields(old).first().map(|field| field.ty).or(types.element(old)) {
            if types.is_union(old) || self.begins_with_count(old) && !types.qualifiers(new).contains(Qualifiers::CONST)
            {
                return false;
            }
            if self.compatible_unqualified(first, new) {
                return self.annotations_agree(first, new);
            }
            old = first;
        }
        false
    }

    /// A cast that has annotations, or whose operand is trusted. Any other is an ordinary one, once it is vetted.
    pub fn dependent_cast(&mut self, operand: ExprId, ty: TypeId, loc: Loc) -> Option<ExprId> {
        if !self.is_dependent() || !self.types().is_pointer(ty) || !self.types().is_scalar(self.ty(operand)) {
            return None;
        }
        if self.dependent.vouched.contains(&loc) && self.annotation(ty) == Annotation::default() {
            return None;
        }
        self.vet_conversion(operand, ty, true, loc);
        let (target, source) = (self.annotation(ty), self.annotation(self.ty(operand)));
        let ty = self.module.types.unqualified(ty);
        match target.kind {
            PointerKind::Trusted if self.as_int(operand) != Some(0) => {
                Some(self.marked(operand, ty, Cast::Assumed, loc))
            }
            PointerKind::Plain if source.kind == PointerKind::Trusted => {
                let ty = self.module.types.with_annotation(ty, source);
                Some(self.cast(operand, ty, loc))
            }
            PointerKind::Trusted | PointerKind::Automatic { .. } => None,
            _ => is_written(target).then(|| self.marked(operand, ty, Cast::Dynamic, loc)),
        }
    }

    /// Converts to the type with the mark, and then to the type itself.
    pub(super) fn marked(&mut self, operand: ExprId, ty: TypeId, cast: Cast, loc: Loc) -> ExprId {
        let marked = self.change_annotation(ty, |it| it.cast = Some(cast));
        let inner = self.node(ExprKind::Convert(operand), marked, loc);
        self.node(ExprKind::Convert(inner), ty, loc)
    }

    /// Reports arithmetic, or a subscript, that `__single` or `__null_terminated` forbids.
    pub fn vet_step(&mut self, pointer: TypeId, step: ExprId, backwards: bool, is_subscript: bool, loc: Loc) {
        let own = self.annotation(pointer);
        if !matches!(own.notation, Notation::Ptrcheck | Notation::Implied) || self.is_exempt(loc) {
            return;
        }
        let step = self.fold(step).filter(|&step| step == 0 || !backwards);
        let (message, help) = match (own.kind, own.terminator, step) {
            (_, _, Some(0)) => return,
            (PointerKind::Single, ..) => (
                "a '__single' pointer points to one element, so it allows no arithmetic and no subscript but 0",
                "declare its length after its '*', as in '__counted_by(n)'",
            ),
            (_, Some(_), Some(1)) if !is_subscript => return,
            (_, Some(_), _) if own.bounds.is_none() => (
                "a terminated pointer can only be read, or stepped forwards by one",
                "copy it to a local, or measure it with '__null_terminated_to_indexable(p)'",
            ),
            _ => return,
        };
        if self.diagnostics.iter().last().is_none_or(|last| last.loc != loc) {
            self.diagnostics.error(loc, message).help(help);
        }
    }
}
