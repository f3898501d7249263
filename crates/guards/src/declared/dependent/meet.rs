//! Holds a value to what its new type declares: at an initialiser, an assignment, an argument, a `return` or a cast.

use super::bounded::Source;
use super::*;

impl Walker<'_> {
    /// `declaration` is that of the type's bounds, and `target` says what has the type.
    pub fn meet(
        &mut self,
        value: Bounded,
        pointer: ExprId,
        ty: TypeId,
        declaration: Option<Declaration>,
        target: &str,
    ) {
        let never = self.base.truth(false);
        self.meet_unless(never, (value, pointer), ty, declaration, target);
    }

    pub fn meet_unless(
        &mut self,
        excused: ExprId,
        (value, pointer): (Bounded, ExprId),
        ty: TypeId,
        declaration: Option<Declaration>,
        target: &str,
    ) {
        let promise = self.promise(ty);
        if !self.is_total || self.base.scope == Scope::Trusted {
            return;
        }
        let wanted = match (promise.kind, declaration) {
            (PointerKind::Single, _) if self.types().is_data_pointer(ty) => {
                let size = self.pointee_size(ty);
                Some(self.fixed_range(pointer, u64::from(size != Some(0)), size.unwrap_or(1)))
            }
            (PointerKind::Array, Some(it)) => Bounded::new(self.base.claimed(&it, pointer), Source::Declared).range(),
            _ => None,
        };
        let is_unexcused = self.base.constant(excused) == Some(0);
        if is_unexcused && wanted.is_some_and(|wanted| self.check_string_step(&value, pointer, promise, &wanted)) {
            return;
        }
        if is_unexcused && self.types().is_pointer(ty) {
            self.meet_non_null(promise, pointer, wanted, target);
        }
        let Some(wanted) = wanted else { return };
        let value = match value.reach {
            Reach::Any => return,
            Reach::Unknown => return self.refuse_address(pointer),
            Reach::Trusted => return self.list("a trusted pointer that is given bounds"),
            Reach::Within(_) if promise.kind == PointerKind::Single => value,
            Reach::Within(_) => self.with_flexible(value, pointer),
        };
        let is_null = if self.types().is_pointer(ty) { self.base.is_zero(pointer) } else { excused };
        let waiver = self.base.any([is_null, excused]);
        let Some(range) = self.cover(&value, pointer, (ty, wanted), waiver, target) else { return };
        if let Some(record) =
            self.types().pointee(ty).filter(|&it| self.has_counted_member(it) && value.flexible != Some(it))
            && let Some(elements) = self.counted_elements(record, pointer)
        {
            let fits = self.base.covers(&range, &elements);
            self.demand(Fault::BadBounds, [fits, waiver], None, |base| {
                format!(
                    "the count in '{}' claims more than {}",
                    base.spell_value(pointer),
                    Self::describe(base, &range)
                )
            });
        }
        if let Some(terminator) = promise.terminator {
            self.meet_terminator(value.with_range(range), pointer, (ty, terminator), [wanted.upper, waiver], target);
        }
    }

    pub fn meet_non_null(&mut self, promise: Annotation, pointer: ExprId, wanted: Option<Range>, target: &str) {
        if !promise.non_null {
            return;
        }
        let count =
            wanted.and_then(|it| it.counted).filter(|_| promise.notation == Notation::Ptrcheck).map(|it| it.count);
        let is_empty = if let Some(count) = count { self.base.is_zero(count) } else { self.base.truth(false) };
        let ways = [self.base.is_not_zero(pointer), is_empty];
        let (holds, never) = (self.base.any(ways), self.base.truth(false));
        let help =
            count.map(|_| "to allow null with any count, write '__counted_by_or_null' or '__sized_by_or_null'".into());
        self.demand(Fault::BadBounds, [holds, never], help, |base| {
            let unless = if count.is_some() { " unless its count is 0" } else { "" };
            format!("'{}' is null, which {target} cannot be{unless}", base.spell_value(pointer))
        });
    }

    /// Checks that the value's range covers the wanted one, and gives it as far as that has raised it.
    fn cover(
        &mut self,
        value: &Bounded,
        pointer: ExprId,
        (ty, wanted): (TypeId, Range),
        waiver: ExprId,
        target: &str,
    ) -> Option<Range> {
        let (own, promise) = (value.range()?, self.promise(ty));
        let mut range = own;
        let is_covered = self.base.covers(&range, &wanted);
        if let Some(tail) = value.tail.filter(|_| !self.is_true(is_covered)) {
            let is_constant =
                self.types().pointee(ty).is_some_and(|it| self.types().qualifiers(it).contains(Qualifiers::CONST));
            let is_exact =
                promise.terminator.is_some() || promise.notation == Notation::Deputy && promise.bounds.is_some();
            let needed = self.base.is_zero(waiver);
            range = self.raised(range, tail, wanted.upper, needed);
            range = if is_constant && !is_exact { self.with_terminator(range, tail) } else { range };
        }
        let mut conditions = [range.base_is_set, self.base.covers(&range, &wanted), self.base.truth(true)];
        if wanted.counted.is_none() {
            let address = self.base.address(pointer);
            conditions[2] = self.base.contains(&wanted, address, 1, true);
        }
        let (holds, help) = (self.base.all(conditions), self.advice(value));
        self.demand(Fault::BadBounds, [holds, waiver], help, |base| {
            let needs = match wanted.origin.bounds {
                Bounds::Range { lower, upper, .. } => Bounds::Range { lower, upper, alignment: None },
                other => other,
            };
            let (name, needs) = (base.spell_value(pointer), base.spell_bounds(needs));
            match own.origin == wanted.origin {
                true => format!("after the assignment, the '{needs}' of '{name}' is more than it had before"),
                false => {
                    format!("'{name}' lacks the '{needs}' that {target} needs: it has {}", Self::describe(base, &own))
                }
            }
        });
        Some(range)
    }

    /// Bounded memory becomes a string if a search from the new upper bound finds a terminator.
    fn meet_terminator(
        &mut self,
        value: Bounded,
        pointer: ExprId,
        (ty, terminator): (TypeId, i128),
        [from, waiver]: [ExprId; 2],
        target: &str,
    ) {
        let (Some(mut range), promise, size) = (value.range(), self.promise(ty), self.base.element_size(ty)) else {
            return;
        };
        let tail = value.tail.filter(|tail| tail.terminator == terminator && tail.size == size);
        let is_strict = matches!(promise.notation, Notation::Ptrcheck | Notation::Implied);
        if tail.is_none()
            && is_strict
            && matches!(value.source, Source::Declared | Source::Default | Source::Sentinel)
            && !self.is_constant_string(pointer, terminator)
        {
            let message = format!("'{}' is not terminated, as {target} must be", self.base.spell_value(pointer));
            return self.refuse(
                message,
                "declare it '__null_terminated', or convert it with '__unsafe_null_terminated_from_indexable(p)'",
            );
        }
        let never = self.base.truth(false);
        let mut is_string = tail.map_or(never, |tail| tail.exists);
        if promise.cast == Some(Cast::InBounds) {
            range = tail.map_or(range, |tail| self.with_terminator(range, tail));
            let past = self.base.by_constant(BinaryOp::Add, from, size);
            (range.upper, is_string) = (self.lesser(range.upper, past), never);
        }
        let settled = self.base.any([is_string, waiver]);
        let (searches, help) = (self.base.is_zero(settled), self.advice(&value));
        if self.base.function.is_none() {
            return self.check_static_string(pointer, searches, target);
        }
        if !self.is_true(is_string) && tail.is_none() {
            self.list("bounded memory that becomes a string");
        }
        self.when(searches, |this| {
            let (_, is_found) = this.find_terminator([from, range.upper], size, terminator);
            this.require(Fault::Terminator, is_found, |base| {
                let (name, advice) =
                    (base.spell_value(pointer), help.map_or(String::new(), |help| format!(": {help}")));
                format!(
                    "'{name}' has no terminator within {}, and {target} needs one{advice}",
                    Self::describe(base, &range)
                )
            });
        });
    }
}
