//! The builtins that the headers' conversions and directives expand to.

use super::*;

impl Typer<'_> {
    pub fn dependent_builtin(&mut self, name: &str, arguments: &[ast::ExprId], loc: Loc) -> Option<ExprId> {
        let name =
            name.strip_prefix("__cordon_").filter(|&name| self.is_dependent() || name == "explicit_interfaces")?;
        let path = self.module.files[loc.file].path.clone();
        match (name, arguments) {
            ("explicit_interfaces", []) => self.withhold_library_interfaces(),
            ("ptrcheck", []) => self.dependent.ptrcheck = true,
            ("assume_unsafe", []) => _ = self.dependent.unsafe_files.insert(path),
            ("assume_single", []) => _ = self.dependent.unsafe_files.remove(&path),
            ("trusted_block", []) => self.function.scope = Scope::Trusted,
            ("trusted", &[operand]) => return Some(self.trusted(operand, loc)),
            ("forge", &[pointer, bytes]) => return Some(self.forge(pointer, bytes, loc)),
            ("expand", &[string]) => return Some(self.string_cast(string, Cast::Expand, loc)),
            ("drop", &[string]) => return Some(self.string_cast(string, Cast::Drop, loc)),
            ("drop_after_terminator", &[string]) => {
                return Some(self.string_cast(string, Cast::DropAfterTerminator, loc));
            }
            ("terminate", &[terminator, pointer, ref end @ ..]) if end.len() < 2 => {
                return Some(self.terminate(terminator, pointer, end.first().copied(), loc));
            }
            _ => return None,
        }
        Some(self.int(1, TypeId::INT, loc))
    }

    /// `TC(e)`. An integer becomes a `void *`.
    fn trusted(&mut self, written: ast::ExprId, loc: Loc) -> ExprId {
        let mut inner = written;
        while let ast::ExprKind::Cast { operand, .. } = self.ast[inner].kind {
            self.dependent.vouched.push(self.ast[inner].loc);
            inner = operand;
        }
        let operand = self.value_of(written);
        self.dependent.vouched.clear();
        let ty = match self.types().pointee(self.ty(operand)) {
            Some(pointee) => self.module.types.pointer_to(pointee),
            None if self.types().is_integer(self.ty(operand)) => TypeId::VOID_POINTER,
            None => return operand,
        };
        let ty = self.change_annotation(ty, |it| (it.kind, it.notation) = (PointerKind::Trusted, Notation::Deputy));
        self.marked(operand, ty, Cast::Assumed, loc)
    }

    /// A term for any value, with the assignment that must come before its use unless it is a constant.
    fn saved_term(&mut self, value: ExprId, effects: &mut Vec<ExprId>) -> TermId {
        let kind = self.as_int(value).map(TermKind::Int).unwrap_or_else(|| {
            let (local, assignment) = self.save_in_temporary(value);
            effects.push(assignment);
            TermKind::Local(local)
        });
        let ty = self.ty(value);
        self.module.types.term(kind, ty)
    }

    fn forge(&mut self, pointer: ast::ExprId, bytes: ast::ExprId, loc: Loc) -> ExprId {
        let (pointer, bytes) = (self.trusted(pointer, loc), self.integer_value(bytes, "a size"));
        let Some(bytes) = bytes.filter(|_| self.types().is_pointer(self.ty(pointer))) else {
            return self.reject(loc, "bounds are forged from a pointer or an address, and a size");
        };
        let (bytes, mut effects) = (self.convert(bytes, TypeId::SIZE), Vec::new());
        let bounds = Some(Bounds::Bytes(self.saved_term(bytes, &mut effects)));
        let forged =
            Annotation { kind: PointerKind::Array, bounds, notation: Notation::Deputy, ..Annotation::default() };
        let ty = self.module.types.with_annotation(TypeId::VOID_POINTER, forged);
        let forged = self.marked(pointer, ty, Cast::Assumed, loc);
        let forged = self.convert(forged, TypeId::VOID_POINTER);
        self.after(&effects, forged)
    }

    /// The operand as a plain pointer.
    fn plain_pointer(&mut self, written: ast::ExprId) -> Option<(ExprId, TypeId)> {
        let pointer = self.pointer_operand(written, "the operand of this conversion")?;
        let pointee = self.types().pointee(self.ty(pointer))?;
        Some((pointer, self.module.types.pointer_to(pointee)))
    }

    fn string_cast(&mut self, written: ast::ExprId, cast: Cast, loc: Loc) -> ExprId {
        let Some((string, plain)) = self.plain_pointer(written) else { return self.invalid(loc) };
        let ty = self.change_annotation(plain, |it| it.notation = Notation::Deputy);
        let converted = self.marked(string, ty, cast, loc);
        self.convert(converted, plain)
    }

    /// Bounded memory as a string. The terminator is searched for, unless `end` points at it.
    fn terminate(
        &mut self,
        terminator: ast::ExprId,
        pointer: ast::ExprId,
        end: Option<ast::ExprId>,
        loc: Loc,
    ) -> ExprId {
        let Some((pointer, plain)) = self.plain_pointer(pointer) else { return self.invalid(loc) };
        let terminator = Some(self.terminator(plain, Some(ast::Argument::Expr(terminator))));
        let string =
            Annotation { kind: PointerKind::Array, terminator, notation: Notation::Deputy, ..Annotation::default() };
        let (mut effects, mut bounds, mut cast) = (Vec::new(), None, Cast::Dynamic);
        if let Some((end, _)) = end.and_then(|end| self.plain_pointer(end)) {
            let (lower, upper) = (self.module.types.term(TermKind::This, plain), self.saved_term(end, &mut effects));
            (bounds, cast) = (Some(Bounds::Range { lower, upper, alignment: Some(1) }), Cast::InBounds);
        }
        let tested = self.module.types.with_annotation(plain, Annotation { bounds, ..string });
        let tested = self.marked(pointer, tested, cast, loc);
        let ty = self.module.types.with_annotation(plain, Annotation { notation: Notation::Ptrcheck, ..string });
        let string = self.convert(tested, ty);
        self.after(&effects, string)
    }
}
