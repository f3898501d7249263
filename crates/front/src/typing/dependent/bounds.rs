//! Puts annotations into a type: first what needs no names, and then the bounds, once their neighbours are in scope.

use super::attribute::Written;
use super::*;

/// What the arguments of an annotation may name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Neighbours {
    /// For an inner pointer or a typedef.
    None,
    Members,
    Parameters,
    Globals,
    Locals,
    /// For a cast.
    Variables,
}

impl Neighbours {
    fn include(self, name: TermKind) -> bool {
        match name {
            TermKind::Member { .. } => self == Neighbours::Members,
            TermKind::Parameter(_) => self == Neighbours::Parameters,
            TermKind::Global(_) => matches!(self, Neighbours::Globals | Neighbours::Variables),
            TermKind::Local(_) => matches!(self, Neighbours::Locals | Neighbours::Variables),
            _ => true,
        }
    }

    fn rule(self) -> &'static str {
        match self {
            Neighbours::None => "the annotation of an inner pointer or a typedef can name only constants and '__this'",
            Neighbours::Members => "a member's annotation can name only constants and members of its structure",
            Neighbours::Parameters => "a parameter's or result's annotation can name only constants and parameters",
            Neighbours::Globals => "a global's annotation can name only constants and globals",
            Neighbours::Locals => "a local's annotation can name only constants, parameters and locals",
            Neighbours::Variables => "a cast's annotation can name only constants and variables",
        }
    }
}

impl<'a> Typer<'a> {
    /// Applies all but the bounds. Without `dependent`, only bounds count.
    pub(super) fn with_kind_written(&mut self, mut ty: TypeId, written: &Written<'a>) -> TypeId {
        if !self.is_dependent() || self.types().is_invalid(ty) {
            return ty;
        }
        for attribute in written {
            let Some((notation, spelling)) = self.spelling(attribute) else { continue };
            let is_fitting = self.types().is_pointer(ty) || self.types().is_array(ty);
            match spelling {
                Spelling::When => {}
                _ if notation == Notation::Attribute => {}
                Spelling::Kind(PointerKind::Trusted) if !is_fitting => {}
                _ if !is_fitting => {
                    let message = format!("this annotation needs a pointer or an array, not '{}'", self.spell(ty));
                    self.diagnostics.error(attribute.name.loc, message).help("a pointer's annotation follows its '*'");
                }
                _ => ty = self.with_spelling(ty, notation, spelling, attribute),
            }
        }
        ty
    }

    fn with_spelling(
        &mut self,
        ty: TypeId,
        notation: Notation,
        spelling: Spelling,
        written: &ast::Attribute,
    ) -> TypeId {
        let mut new = Some(self.annotation(ty)).filter(|&it| is_written(it)).unwrap_or_default();
        let is_named = |position: usize, wanted: &str| {
            let name = written.arguments.get(position).and_then(|&argument| self.argument_name(argument));
            name.is_some_and(|name| self.text(name) == wanted)
        };
        match spelling {
            Spelling::Kind(kind) => (new.kind, new.bounds) = (kind, None),
            Spelling::Bounds(Extent::Range, _)
                if is_named(1, "__auto") && (is_named(0, "__auto") || is_named(0, "__this")) =>
            {
                new.kind = PointerKind::Automatic { forward_only: is_named(0, "__this") };
            }
            Spelling::Bounds(..) => new.kind = PointerKind::Array,
            Spelling::Terminated => new.terminator = Some(self.terminator(ty, written.arguments.first().copied())),
            Spelling::NonNull => new.non_null = true,
            Spelling::When => {}
        }
        if new.terminator.is_some() && matches!(new.kind, PointerKind::Plain | PointerKind::Single) {
            let is_one = new.kind == PointerKind::Single && new.notation != Notation::Ptrcheck;
            new.bounds = (is_one && notation == Notation::Deputy).then(|| Bounds::Count(self.constant_term(1)));
            new.kind = PointerKind::Array;
        }
        self.change_annotation(ty, |it| *it = Annotation { notation, ..new })
    }

    pub(super) fn terminator(&mut self, ty: TypeId, written: Option<ast::Argument>) -> i128 {
        let Some(ast::Argument::Expr(written)) = written else { return 0 };
        let value = self.unevaluated(|typer| typer.value_of(written));
        let element = self.types().referent(ty).filter(|&it| self.types().is_scalar(it)).unwrap_or(TypeId::INT);
        let value = self.convert(value, element);
        self.fold(value).unwrap_or_else(|| {
            self.error(self.ast[written].loc, "a terminator must be a constant");
            0
        })
    }

    /// Applies the bounds among the annotations. `own_name` is that of a variable whose bounds may name it.
    pub(super) fn with_bounds_written(
        &mut self,
        mut ty: TypeId,
        written: &Written<'a>,
        neighbours: Neighbours,
        own_name: Option<Symbol>,
    ) -> TypeId {
        for attribute in written {
            let Some((notation, Spelling::Bounds(extent, or_null))) = self.spelling(attribute) else { continue };
            if notation == Notation::Attribute && neighbours != Neighbours::Members {
                self.error(attribute.name.loc, "'counted_by' goes on a structure's flexible array or pointer member");
                continue;
            }
            if self.types().referent(ty).is_none() || is_wide(self.annotation(ty)) {
                continue;
            }
            let bounds = self.in_scope(|typer| {
                let pointer = typer.module.types.pointer_to(typer.types().referent(ty)?);
                for name in own_name.into_iter().chain([typer.module.names.intern("__this")]) {
                    typer.bind_term(name, TermKind::This, pointer);
                }
                typer.written_bounds(extent, attribute, notation, neighbours, pointer)
            });
            // After an error nothing more is said about the pointer.
            let kind = if bounds.is_some() { PointerKind::Array } else { PointerKind::Trusted };
            let notation = if bounds.is_some() { notation } else { Notation::System };
            ty = self.change_annotation(ty, |it| {
                *it = Annotation { kind, bounds, notation, non_null: it.non_null || !or_null, ..*it }
            });
        }
        ty
    }

    fn written_bounds(
        &mut self,
        extent: Extent,
        written: &ast::Attribute,
        notation: Notation,
        neighbours: Neighbours,
        pointer: TypeId,
    ) -> Option<Bounds> {
        let mut term = |argument| self.argument(argument, extent == Extent::Range, notation, neighbours);
        use ast::Argument::Expr;
        let (lower, upper) = match (extent, &written.arguments[..]) {
            (Extent::Count, &[Expr(count)]) => return term(count).map(Bounds::Count),
            (Extent::Bytes, &[Expr(count)]) => return term(count).map(Bounds::Bytes),
            (Extent::Range, &[Expr(lower), Expr(upper)]) => (term(lower)?, term(upper)?),
            (Extent::Range, &[Expr(upper)]) => {
                let upper = term(upper)?;
                (self.module.types.term(TermKind::This, pointer), upper)
            }
            _ => {
                self.error(written.name.loc, "this annotation has the wrong number of arguments");
                return None;
            }
        };
        Some(Bounds::Range { lower, upper, alignment: Some(1) })
    }

    /// A count, a condition or, if `is_end`, one end of a range.
    pub(super) fn argument(
        &mut self,
        written: ast::ExprId,
        is_end: bool,
        notation: Notation,
        neighbours: Neighbours,
    ) -> Option<TermId> {
        if is_end && self.argument_name(ast::Argument::Expr(written)).is_some_and(|name| self.text(name) == "__auto") {
            return self.automatic_end(neighbours, self.ast[written].loc);
        }
        let term = self.in_annotation(|typer| {
            let value = match is_end {
                true => typer.pointer_operand(written, "each end of a range")?,
                false => typer.integer_value(written, "this annotation's argument").map(|it| typer.promote(it))?,
            };
            typer.term(value, "an annotation")
        })?;
        let types = self.types();
        let (mut is_foreign, mut reads_memory, mut elements_read) = (false, false, 0);
        types.walk_term(term, &mut |part| match types[part].kind {
            TermKind::Deref(pointer) => {
                reads_memory |=
                    notation != Notation::Ptrcheck || !matches!(types[pointer].kind, TermKind::Parameter(_));
            }
            TermKind::AddressOf(place) if matches!(types[place].kind, TermKind::Index(..)) => elements_read -= 1,
            TermKind::Index(..) => elements_read += 1,
            name => is_foreign |= !neighbours.include(name),
        });
        let problem = match reads_memory || elements_read > 0 {
            _ if is_foreign => neighbours.rule(),
            true => "an annotation cannot read through a pointer or from an array",
            false => return Some(term),
        };
        self.error(self.ast[written].loc, problem);
        None
    }

    /// As in Deputy, `__auto` beside a declared end is a hidden local. The guard sets it at each assignment.
    fn automatic_end(&mut self, neighbours: Neighbours, loc: Loc) -> Option<TermId> {
        if neighbours != Neighbours::Locals {
            self.diagnostics
                .error(loc, "only a local can have an automatic end beside a declared one")
                .help("declare both ends, or write 'SEQ' or 'FSEQ'");
            return None;
        }
        let end = self.new_local(None, TypeId::SIZE, LocalKind::Temporary, loc);
        Some(self.module.types.term(TermKind::Local(end), TypeId::SIZE))
    }

    /// The type that `typeof` and `__auto_type` take from an expression. Bounds that name neighbours stay behind.
    pub fn without_neighbours(&mut self, ty: TypeId) -> TypeId {
        let own = self.annotation(ty);
        let is_relative = self.named_in_bounds(ty).iter().any(|name| !Neighbours::None.include(*name))
            || own.notation == Notation::Implied && own.kind == PointerKind::Sentinel;
        if is_relative && own.notation != Notation::CheckedC {
            self.module.types.with_annotation(ty, Annotation::default())
        } else {
            ty
        }
    }

    /// The neighbours whose own values are in the type's bounds.
    pub(super) fn named_in_bounds(&self, ty: TypeId) -> Vec<TermKind> {
        let (types, mut names, mut followed) = (self.types(), Vec::new(), Vec::new());
        for term in self.annotation(ty).bounds.into_iter().flat_map(Bounds::terms) {
            types.walk_term(term, &mut |part| match types[part].kind {
                TermKind::Deref(pointer) => followed.push(types[pointer].kind),
                name => names.push(name),
            });
        }
        names.retain(|name| !followed.contains(name));
        names
    }

    /// A pointer whose value is in another's bounds is `SNT` by default.
    pub(super) fn as_sentinel(&mut self, ty: TypeId) -> TypeId {
        let own = self.annotation(ty);
        let is_default = own == Annotation::default() || own.notation == Notation::Implied;
        if !self.is_dependent() || !is_default || !self.types().is_data_pointer(ty) {
            return ty;
        }
        let sentinel = Annotation { kind: PointerKind::Sentinel, notation: Notation::Implied, ..Annotation::default() };
        self.change_annotation(ty, |it| *it = sentinel)
    }
}
