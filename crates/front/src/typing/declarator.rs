//! Derives pointer, array and function types from declarators.

use super::attribute::Written;
use super::scope::SavedScope;
use super::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    Member,
    /// An array or function becomes a pointer.
    Parameter,
    /// It heads a function's body, so its parameters are locals.
    Definition,
}

/// Whether a derivation makes a type, as attributes in parentheses do not.
pub(super) fn derives(derivation: &ast::Derivation) -> bool {
    !matches!(derivation, ast::Derivation::Attributes(_))
}

/// What one declarator declares.
pub(super) struct Declared<'a> {
    pub ty: TypeId,
    /// Those that did not go into the type.
    pub attributes: Written<'a>,
    /// For [`Role::Definition`].
    pub parameters: DefinedParameters,
}

#[derive(Default)]
pub(super) struct DefinedParameters {
    /// The variables that the body sees.
    pub locals: Vec<LocalId>,
    pub scope: SavedScope,
}

impl<'a> Typer<'a> {
    /// Every declarator's type is made here. Variable lengths in it are left pending.
    pub(super) fn declarator(
        &mut self,
        base: TypeId,
        specifiers: &'a ast::Specifiers,
        declarator: &'a ast::Declarator,
        role: Role,
    ) -> Declared<'a> {
        let mut attributes: Written<'a> = specifiers.attributes.iter().chain(&declarator.attributes).collect();
        let mut ty = self.apply_vector_attributes(base, &mut attributes);
        let mut parameters = DefinedParameters::default();
        let outermost = declarator.derivations.iter().rposition(derives);
        if declarator.name.is_none() && outermost.is_some() && role == Role::Plain {
            ty = self.with_access_attributes(ty, &attributes);
            attributes.retain(|it| !matches!(self.text(it.name.symbol), "aligned" | "may_alias"));
        }
        let (mut bracket_qualifiers, mut interface) = (Qualifiers::NONE, None);
        for (position, derivation) in declarator.derivations.iter().enumerate() {
            ty = self.annotate_inner(ty, (specifiers, declarator, role), position);
            match derivation {
                ast::Derivation::Pointer(pointer) => {
                    ty = self.pointer_type(ty, pointer);
                    attributes.extend(&pointer.attributes);
                }
                ast::Derivation::Array(array) => {
                    ty = self.array_type(ty, array);
                    if self.is_checked_c() {
                        ty = self.checked_array(ty, &declarator.derivations[position..], array.loc);
                    }
                    bracket_qualifiers = specifier::qualifiers(array.qualifiers);
                    let is_adjusted = role == Role::Parameter && Some(position) == outermost;
                    if (array.is_static || bracket_qualifiers != Qualifiers::NONE) && !is_adjusted {
                        self.error(array.loc, "only a parameter's first brackets can hold qualifiers or 'static'");
                    }
                }
                ast::Derivation::Function(function) => {
                    let defined = role == Role::Definition && Some(position) == outermost;
                    ty = self.function_type(ty, function, defined.then_some(&mut parameters));
                    let locals = if defined { &parameters.locals[..] } else { &[] };
                    ty = self.annotate_function(ty, (specifiers, declarator), position, locals);
                    interface = self.take_pointer_interface().or(interface);
                }
                ast::Derivation::Attributes(more) => attributes.extend(more),
            }
        }
        ty = self.apply_type_attributes(ty, &mut attributes);
        if role == Role::Parameter {
            let written = self.annotate_outermost(ty, (specifiers, declarator, role));
            ty = self.adjust_parameter(written, bracket_qualifiers);
            ty = self.annotate_adjusted(ty, written, declarator);
        } else {
            ty = self.annotate_outermost(ty, (specifiers, declarator, role));
        }
        if let Some((interface, loc)) = interface {
            ty = self.with_judged_interface(ty, interface, loc);
        }
        ty = self.with_written_interface(ty, declarator.annotations.as_deref(), role);
        Declared { ty, attributes, parameters }
    }

    fn pointer_type(&mut self, pointee: TypeId, pointer: &ast::PointerDerivation) -> TypeId {
        if self.types().is_invalid(pointee) {
            return TypeId::INVALID;
        }
        let kind = TypeKind::Pointer { pointee, annotation: AnnotationId::PLAIN };
        let plain = self.module.types.intern_qualified(kind, specifier::qualifiers(pointer.qualifiers));
        pointer.checked.map_or(plain, |kind| self.checked_pointer(plain, kind, pointer.loc))
    }

    fn array_type(&mut self, element: TypeId, array: &ast::ArrayDerivation) -> TypeId {
        let length = match array.length {
            ast::ArrayLength::Unspecified => Some(Length::Unknown),
            ast::ArrayLength::Star => Some(variable_length::UNSPECIFIED),
            ast::ArrayLength::Expr(length) => self.array_length(length),
        };
        let Some(length) = length.filter(|_| !self.types().is_invalid(element)) else { return TypeId::INVALID };
        if !self.types().is_complete(element) {
            return self
                .reject_type(array.loc, format!("an array cannot have elements of type '{}'", self.spell(element)));
        }
        if let (Length::Fixed(count), Some(size)) = (length, self.types().size_of(element))
            && count.checked_mul(size).is_none_or(|total| total > self.largest_object())
        {
            return self.reject_type(array.loc, "the array is too large");
        }
        self.module.types.intern(TypeKind::Array { element, length, annotation: AnnotationId::PLAIN })
    }

    pub(super) fn largest_object(&self) -> u64 {
        u64::MAX >> (65 - 8 * u32::from(self.types().target.pointer_size))
    }

    fn array_length(&mut self, length: ast::ExprId) -> Option<Length> {
        let loc = self.ast[length].loc;
        let length = self.integer_value(length, "the length of an array")?;
        if let Some(count) = self.fold(length) {
            if count < 0 && self.types().is_signed(self.ty(length)) {
                self.error(loc, "the length of an array is negative");
                return None;
            }
            return Some(Length::Fixed(u64::try_from(count).unwrap_or(u64::MAX)));
        }
        if self.context == Context::Prototype {
            return Some(variable_length::UNSPECIFIED);
        }
        if self.at_file_scope() {
            self.error(loc, "the length of an array at file scope must be constant");
            return None;
        }
        let length = self.convert(length, TypeId::SIZE);
        let (local, assignment) = self.save_in_temporary(length);
        self.pending_lengths.push(assignment);
        Some(Length::Variable(local.as_u32()))
    }

    fn function_type(
        &mut self,
        result: TypeId,
        function: &'a ast::FunctionDerivation,
        mut defined: Option<&mut DefinedParameters>,
    ) -> TypeId {
        let mut result = self.module.types.unqualified(result);
        if self.types().is_array(result) || self.types().is_function(result) {
            result = self.reject_type(function.loc, format!("a function cannot return '{}'", self.spell(result)));
        }
        let mut signature = Signature::unprototyped(result);
        if let ast::Parameters::Prototype { parameters, variadic } = &function.parameters {
            (signature.variadic, signature.prototyped) = (*variadic, true);
            signature.parameters = self.in_scope(|typer| match &mut defined {
                Some(defined) => {
                    let types = typer.parameter_list(parameters, Some(&mut defined.locals));
                    defined.scope = typer.save_scope();
                    types
                }
                None => typer.unevaluated(|typer| {
                    let earlier = typer.pending_lengths.len();
                    let types = typer.in_context(Context::Prototype, |typer| typer.parameter_list(parameters, None));
                    typer.pending_lengths.truncate(earlier);
                    types
                }),
            });
        }
        if self.is_checked_c() {
            self.annotate_signature(&mut signature, function, defined.map(|it| &it.locals[..]));
        }
        self.module.types.intern(TypeKind::Function(signature))
    }

    fn parameter_list(&mut self, list: &'a [ast::Parameter], mut locals: Option<&mut Vec<LocalId>>) -> Vec<TypeId> {
        let mut types = Vec::with_capacity(list.len());
        for ast::Parameter { specifiers, declarator } in list {
            let base = self.specified_type(specifiers, false);
            let mut declared = self.declarator(base, specifiers, declarator, Role::Parameter);
            if self.types().is_void(declared.ty) {
                if list.len() == 1 && declarator.name.is_none() {
                    break;
                }
                declared.ty = self.reject_type(declarator.loc, "'void' must be the only parameter, and have no name");
            }
            types.push(self.passed_type(declared.ty));
            match (&mut locals, declarator.name) {
                (Some(locals), _) => locals.push(self.declare_parameter(declarator, &declared)),
                (None, Some(name)) => self.bind_once(name, Binding::PrototypeParameter(declared.ty)),
                (None, None) => {}
            }
        }
        types
    }

    /// C11 6.7.6.3.
    fn adjust_parameter(&mut self, ty: TypeId, bracket_qualifiers: Qualifiers) -> TypeId {
        match *self.types().kind(ty) {
            TypeKind::Array { element, annotation, .. } => {
                let pointer = TypeKind::Pointer { pointee: element, annotation };
                let pointer = self.module.types.intern_qualified(pointer, bracket_qualifiers);
                self.with_length_as_count(pointer, ty)
            }
            TypeKind::Function(_) => self.module.types.pointer_to(ty),
            _ => ty,
        }
    }

    /// The type that a parameter has in its function's type. A transparent union is passed as its first member.
    pub(super) fn passed_type(&mut self, ty: TypeId) -> TypeId {
        let first = self.types().fields(ty).first().filter(|_| self.is_transparent_union(ty));
        self.module.types.unqualified(first.map_or(ty, |field| field.ty))
    }

    fn is_transparent_union(&self, mut ty: TypeId) -> bool {
        let transparent = |attributes: &Attributes| attributes.has(&self.module.names, "transparent_union");
        let Some(record) = self.types().record(ty).filter(|record| record.is_union) else { return false };
        while let TypeKind::Typedef(typedef) = self.types().written(ty).kind {
            if transparent(&self.types().typedefs[typedef].attributes) {
                return true;
            }
            ty = self.types().typedefs[typedef].ty;
        }
        record.layout.as_ref().is_some_and(|layout| transparent(&layout.attributes))
    }
}
