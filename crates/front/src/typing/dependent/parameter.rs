//! The bounds of parameters and results, which are typed once all the parameters are known.

use super::attribute::Written;
use super::bounds::Neighbours;
use super::declarator::Declaring;
use super::*;

impl<'a> Typer<'a> {
    /// Annotates the function type that the derivation at `position` has made, and the `locals` of its definition.
    pub fn annotate_function(
        &mut self,
        ty: TypeId,
        (specifiers, declarator): (&'a ast::Specifiers, &'a ast::Declarator),
        position: usize,
        locals: &[LocalId],
    ) -> TypeId {
        let ast::Derivation::Function(function) = &declarator.derivations[position] else { return ty };
        let list = match &function.parameters {
            ast::Parameters::Prototype { parameters, .. } => &parameters[..],
            ast::Parameters::Names(_) => &[],
        };
        let on_result = self.written_on_result(Declaring { specifiers, declarator }, position);
        let counts = self.is_dependent() && !self.is_in_system_header(function.loc);
        let is_annotated = |it: &'a ast::Parameter| !self.written_outermost(&it.specifiers, &it.declarator).is_empty();
        if on_result.is_empty() && !list.iter().any(is_annotated) && !self.is_dependent() {
            return ty;
        }
        let Some(mut signature) = self.types().signature(ty).cloned() else { return ty };
        let unannotated = signature.parameters.clone();
        self.in_scope(|typer| {
            for ((parameter, &ty), position) in list.iter().zip(&signature.parameters).zip(0..) {
                if let Some(name) = parameter.declarator.name {
                    typer.bind_term(name.symbol, TermKind::Parameter(position), ty);
                }
            }
            for (parameter, ty) in list.iter().zip(&mut signature.parameters) {
                *ty = typer.annotate_parameter(*ty, parameter, counts);
            }
            signature.result = typer.with_interface_bounds(signature.result, &on_result);
            let special = [typer.written_at(declarator, position + 1), on_result].concat();
            special.iter().for_each(|attribute| typer.annotate_special(&mut signature, attribute));
        });
        for name in signature.parameters.iter().flat_map(|&ty| self.named_in_bounds(ty)).collect::<Vec<_>>() {
            if let TermKind::Parameter(position) = name
                && let Some(ty) = signature.parameters.get_mut(position as usize)
            {
                *ty = self.as_sentinel(*ty);
            }
        }
        if declarator.name.is_some_and(|name| self.text(name.symbol) == "main") && self.is_dependent() {
            self.annotate_main(&mut signature);
        }
        for ((&local, &new), old) in locals.iter().zip(&signature.parameters).zip(unannotated) {
            if new != old {
                self.retype_parameter(local, new);
            }
        }
        self.module.types.intern(TypeKind::Function(signature))
    }

    fn retype_parameter(&mut self, local: LocalId, ty: TypeId) {
        let qualifiers = self.types().qualifiers(self.function.tree[local].ty);
        self.function.tree.locals[local].ty = self.module.types.qualified(ty, qualifiers);
    }

    /// A definition's parameter has the annotations that the function's declarations agreed on.
    pub fn inherit_annotations(&mut self, parameter: LocalId, promised: TypeId) {
        let own = self.function.tree[parameter].ty;
        let is_ours = self.module.annotated && !self.types().is_checked_type(promised);
        if is_ours
            && self.types().is_pointer(own)
            && (self.types().interface(promised).is_none() || is_written(self.annotation(promised)))
            && self.compatible_unqualified(own, promised)
        {
            self.retype_parameter(parameter, promised);
        }
    }

    /// Without `dependent`, bounds that cannot be used are ignored, as under any other compiler.
    fn with_interface_bounds(&mut self, ty: TypeId, written: &Written<'a>) -> TypeId {
        if self.is_dependent() || written.iter().any(|it| self.text(it.name.symbol) == "counted_by") {
            return self.with_bounds_written(ty, written, Neighbours::Parameters, None);
        }
        let narrows = !self.types().is_checked_type(ty)
            && self.types().interface(ty).is_none()
            && written.iter().all(|it| self.text(it.name.symbol) != "cordon_member_counted_by");
        let narrowed =
            narrows.then(|| self.quietly(|it| it.with_bounds_written(ty, written, Neighbours::Parameters, None)));
        let narrowed = narrowed.flatten().unwrap_or(ty);
        let Annotation { kind, bounds, notation, .. } = self.annotation(narrowed);
        if narrowed == ty || !self.is_checked_c() {
            return narrowed;
        }
        // To Checked C they are a bounds-safe interface, which plain callers are not held to.
        let interface =
            Some(self.module.types.with_annotation(ty, Annotation { kind, bounds, ..Annotation::default() }));
        self.module.types.with_annotation(ty, Annotation { interface, notation, ..Annotation::default() })
    }

    fn annotate_parameter(&mut self, mut ty: TypeId, parameter: &'a ast::Parameter, counts: bool) -> TypeId {
        let ast::Parameter { specifiers, declarator } = parameter;
        let Some(pointee) = self.types().pointee(ty) else { return ty };
        if let Some(last) = declarator.derivations.iter().rposition(derives).filter(|_| self.is_dependent())
            && !matches!(declarator.derivations[last], ast::Derivation::Function(_))
        {
            let written = self.written_below(declarator, last);
            let is_exchanged = written.iter().any(|it| matches!(self.spelling(it), Some((Notation::Ptrcheck, _))))
                && matches!(declarator.derivations[last], ast::Derivation::Pointer(_));
            let neighbours = if is_exchanged { Neighbours::Parameters } else { Neighbours::None };
            let annotated = self.with_bounds_written(pointee, &written, neighbours, None);
            ty = if annotated == pointee { ty } else { self.with_pointee(ty, annotated) };
        }
        ty = self.with_interface_bounds(ty, &self.written_outermost(specifiers, declarator));
        if counts && !self.assumes_unsafe(declarator.loc) && self.is_plain_parameter(ty, declarator) {
            self.with_variable_count(ty, declarator)
        } else {
            ty
        }
    }

    fn with_pointee(&mut self, pointer: TypeId, pointee: TypeId) -> TypeId {
        let (annotation, plain) = (self.annotation(pointer), self.module.types.pointer_to(pointee));
        self.module.types.with_annotation(plain, annotation)
    }

    /// `T a[4]` has that count. So has an array type that a typedef names.
    pub fn annotate_adjusted(&mut self, pointer: TypeId, array: TypeId, declarator: &ast::Declarator) -> TypeId {
        let loc = declarator.loc;
        let counts = self.is_dependent()
            && self.is_plain_parameter(pointer, declarator)
            && !self.assumes_unsafe(loc)
            && !self.is_in_system_header(loc);
        let (Some(Length::Fixed(length)), true) = (self.types().array_length(array), counts) else {
            return self.with_default(pointer, loc);
        };
        let count = i128::from(length) - i128::from(self.annotation(pointer).terminator.is_some());
        let count = self.constant_term(count.max(0));
        self.with_count(pointer, count)
    }

    /// Whether Checked C says nothing about it.
    fn is_plain_parameter(&self, ty: TypeId, declarator: &ast::Declarator) -> bool {
        declarator.annotations.is_none() && !self.types().is_checked_type(ty) && !self.in_checked_scope()
    }

    fn with_count(&mut self, pointer: TypeId, count: TermId) -> TypeId {
        let notation =
            Some(self.annotation(pointer)).filter(|&it| is_written(it)).map_or(Notation::Deputy, |it| it.notation);
        let (kind, bounds) = (PointerKind::Array, Some(Bounds::Count(count)));
        self.change_annotation(pointer, |it| {
            let terminator = it.terminator.filter(|_| is_written(*it));
            *it = Annotation { kind, bounds, notation, terminator, ..*it }
        })
    }

    /// `T a[n]` has that count. Rows of variable length become their elements in the IR, so they multiply it.
    fn with_variable_count(&mut self, ty: TypeId, declarator: &'a ast::Declarator) -> TypeId {
        let mut lengths = Vec::new();
        for (depth, derivation) in declarator.derivations.iter().filter(|it| derives(it)).rev().enumerate() {
            match derivation {
                ast::Derivation::Array(ast::ArrayDerivation { length: ast::ArrayLength::Expr(length), .. }) => {
                    let length =
                        self.quietly(|it| it.argument(*length, false, Notation::Deputy, Neighbours::Parameters));
                    let Some(length) = length.flatten() else { return ty };
                    lengths.push((depth, length));
                }
                ast::Derivation::Pointer(_) | ast::Derivation::Array(_) if depth == 0 => {}
                _ => break,
            }
        }
        let is_variable = |&(_, length): &(usize, TermId)| !matches!(self.types()[length].kind, TermKind::Int(_));
        let Some(last) = lengths.iter().rposition(is_variable) else { return ty };
        let own = self.annotation(ty);
        let mut count = match own.bounds {
            Some(Bounds::Count(count)) => count,
            None if is_written(own) && own.terminator.is_none() => return ty,
            None if lengths[0].0 == 0 => lengths[0].1,
            None => self.constant_term(1),
            Some(_) => return ty,
        };
        let operation = |types: &mut Types, op, operands: [TermId; 2]| {
            let [a, b] = operands.map(|it| types.term(TermKind::Convert(it), TypeId::PTRDIFF));
            types.term(TermKind::Binary(op, a, b), TypeId::PTRDIFF)
        };
        for &(_, length) in lengths[..=last].iter().filter(|(depth, _)| *depth > 0) {
            count = operation(&mut self.module.types, BinaryOp::Multiply, [count, length]);
        }
        if own.bounds.is_none() && own.terminator.is_some() && is_written(own) {
            let one = self.constant_term(1);
            count = operation(&mut self.module.types, BinaryOp::Subtract, [count, one]);
        }
        self.with_count(ty, count)
    }

    /// What `DALLOC`, `DFREE`, `DMEMCPY` and their kin say about a function's type.
    fn annotate_special(&mut self, signature: &mut Signature, attribute: &ast::Attribute) {
        use ast::Argument::Expr;
        let deputy = |kind, bounds| Annotation { kind, bounds, notation: Notation::Deputy, ..Annotation::default() };
        match (self.text(attribute.name.symbol), &attribute.arguments[..]) {
            ("cordon_allocates", &[Expr(bytes)]) => {
                let Some(bytes) = self.argument(bytes, false, Notation::Deputy, Neighbours::Parameters) else { return };
                let block = deputy(PointerKind::Array, Some(Bounds::Bytes(bytes)));
                signature.result = self.change_annotation(signature.result, |it| *it = block);
            }
            ("cordon_frees", &[Expr(block)]) => {
                let block = self.argument(block, true, Notation::Deputy, Neighbours::Parameters);
                if let Some(TermKind::Parameter(position)) = block.map(|it| self.types()[it].kind) {
                    let ty = &mut signature.parameters[position as usize];
                    *ty = self.change_annotation(*ty, |it| *it = deputy(PointerKind::Trusted, None));
                }
            }
            ("cordon_memcpy" | "cordon_memset" | "cordon_memcmp", &[Expr(first), Expr(second), Expr(size)]) => {
                let positions = [first, second, size].map(|it| self.parameter_position(it, signature));
                let [Some(first), Some(second), Some(size)] = positions else { return };
                if !self.types().is_integer(signature.parameters[size]) {
                    return self.error(attribute.name.loc, "the third position must be that of the size, an integer");
                }
                let size = self.module.types.term(TermKind::Parameter(size as u32), signature.parameters[size]);
                let range = deputy(PointerKind::Array, Some(Bounds::Bytes(size)));
                for position in [first, second] {
                    let ty = &mut signature.parameters[position];
                    *ty = self.change_annotation(*ty, |it| *it = range);
                }
            }
            ("cordon_printf", &[Expr(format)]) => _ = self.parameter_position(format, signature),
            _ => {}
        }
    }

    fn parameter_position(&mut self, written: ast::ExprId, signature: &Signature) -> Option<usize> {
        let number = self.integer_constant(written, "a parameter's position")?;
        let position = usize::try_from(number - 1).ok().filter(|&position| position < signature.parameters.len());
        if position.is_none() {
            self.error(self.ast[written].loc, format!("the function has no parameter {number}"));
        }
        position
    }

    /// `argv` starts as `char *NTS *NT COUNT(argc)`, and `envp` as `char *NTS *NTS`.
    fn annotate_main(&mut self, signature: &mut Signature) {
        let Some(&first) = signature.parameters.first().filter(|&&it| self.types().is_integer(it)) else { return };
        let (kind, notation) = (PointerKind::Array, Notation::Deputy);
        let string = Annotation { kind, notation, terminator: Some(0), ..Annotation::default() };
        let mut bounds = Some(Bounds::Count(self.module.types.term(TermKind::Parameter(0), first)));
        for ty in signature.parameters.iter_mut().skip(1).take(2) {
            let Some(element) = self.types().pointee(*ty).filter(|_| !is_written(self.annotation(*ty))) else { return };
            let element = self.module.types.with_annotation(element, string);
            let (list, bounds) = (self.module.types.pointer_to(element), bounds.take());
            *ty = self.change_annotation(list, |it| *it = Annotation { bounds, ..string });
        }
    }
}
