//! The rules on declaring functions and variables: their annotations (3.2), their scopes and their first values (2.6).

use cordon_ir::Contract;

use super::bounds::Subject;
use super::declarator::Declared;
use super::kinds::Content;
use super::term::{map_fact, terms_of};
use super::*;

impl<'a> Typer<'a> {
    /// Types a declaration or a definition under its own scope keyword and type variables.
    pub fn under_specifiers<R>(
        &mut self,
        specifiers: &'a ast::Specifiers,
        name: Option<ast::Name>,
        work: impl FnOnce(&mut Self) -> R,
    ) -> R {
        if !self.is_checked_c() {
            return work(self);
        }
        let checked = specifiers.checked.as_deref();
        let tag = if let ast::TypeSpecifier::Record(record) = specifiers.ty { self.ast[record].tag } else { None };
        let loc = name.or(tag).map_or(specifiers.loc, |name| name.loc);
        let in_system_header = self.at_file_scope() && self.module.files[loc.file].system;
        let kind = checked.and_then(|it| it.scope).or(in_system_header.then_some(ScopeKind::Unchecked));
        if let Some(variable) = checked.and_then(|it| it.unpacked) {
            self.declare_unpacked_variable(variable);
        }
        let quantifier = checked.and_then(|it| it.quantifier.as_ref());
        self.with_scope_kind(kind, |typer| typer.quantifying(quantifier, work))
    }

    /// Types the bounds and where clauses of a function type, in the scope of its parameters.
    /// `locals` are the parameters of a definition.
    pub fn annotate_signature(
        &mut self,
        signature: &mut Signature,
        written: &'a ast::FunctionDerivation,
        locals: Option<&[LocalId]>,
    ) {
        if !signature.prototyped && locals.is_none() && self.holds(signature.result, Content::NeedsPrototype) {
            let message = format!("a function that returns '{}' needs a prototype", self.spell(signature.result));
            signature.result = self.reject_type(written.loc, message);
        }
        let parameters = match &written.parameters {
            ast::Parameters::Prototype { parameters, .. } => &parameters[..signature.parameters.len()],
            ast::Parameters::Names(_) => &[],
        };
        if written.annotations.is_none() && parameters.iter().all(|it| it.declarator.annotations.is_none()) {
            return;
        }
        let (subjects, contract) = self.in_scope(|typer| typer.signature_annotations(signature, parameters, written));
        let bounds = subjects.iter().filter_map(|subject| self.types().declared_bounds(subject.ty));
        let facts = contract.requires.iter().chain(&contract.ensures).flat_map(|&fact| terms_of(fact));
        let terms: Vec<TermId> = bounds.flat_map(Bounds::terms).chain(facts).collect();
        if self.leaves(terms).iter().any(|leaf| matches!(leaf, TermKind::Local(_))) {
            return self.error(written.loc, "the bounds in a function type cannot name a local variable");
        }
        for (ty, subject) in signature.parameters.iter_mut().chain([&mut signature.result]).zip(&subjects) {
            *ty = subject.ty;
        }
        for (&local, subject) in locals.unwrap_or_default().iter().zip(&subjects) {
            let (annotation, local) = (self.types().annotation_of(subject.ty), &mut self.function.tree.locals[local]);
            if annotation != self.module.types.annotation_of(local.ty) {
                local.ty = self.module.types.with_annotation(local.ty, annotation);
            }
        }
        signature.contract = contract;
    }

    /// Gives a subject for each parameter, and then one for the result.
    fn signature_annotations(
        &mut self,
        signature: &Signature,
        parameters: &'a [ast::Parameter],
        written: &'a ast::FunctionDerivation,
    ) -> (Vec<Subject>, Contract) {
        let mut subjects = Vec::new();
        for ((parameter, &ty), position) in parameters.iter().zip(&signature.parameters).zip(0..) {
            let term = match parameter.declarator.name {
                Some(name) => self.bind_term(name.symbol, TermKind::Parameter(position), ty),
                None => self.module.types.term(TermKind::Parameter(position), ty),
            };
            subjects.push(Subject::new(term, ty));
        }
        let outer = self.checked.result.take();
        let mut contract = Contract::default();
        for (own, parameter) in parameters.iter().enumerate() {
            if let Some(annotations) = &parameter.declarator.annotations {
                contract.requires.extend(self.annotate(&mut subjects, own, annotations));
            }
        }
        let result = self.with_result_interface(signature.result, written);
        subjects.push(Subject::new(self.module.types.term(TermKind::Result, result), result));
        if let Some(annotations) = &written.annotations {
            self.checked.result = Some(result);
            for fact in self.annotate(&mut subjects, parameters.len(), annotations) {
                let is_promise =
                    matches!(fact, Fact::Data { .. }) || self.leaves(terms_of(fact)).contains(&TermKind::Result);
                if is_promise { &mut contract.ensures } else { &mut contract.requires }.push(fact);
            }
        }
        self.checked.result = outer;
        (subjects, contract)
    }

    /// Judges a function's declarator by its scope. Parts that are refused become invalid, to spare further errors.
    pub fn vet_function(&mut self, declarator: &ast::Declarator, declared: &mut Declared<'a>) {
        if let Some(annotations) = &declarator.annotations {
            self.error(annotations.loc, "a function's bounds must directly follow its parameters");
        }
        let (Some(name), Some(mut signature)) = (declarator.name, self.types().signature(declared.ty).cloned()) else {
            return;
        };
        let earlier = self.entities.linked.get(&name.symbol).map(|&entity| self.entities[entity].global.ty);
        let has_prototype =
            signature.prototyped || earlier.and_then(|ty| self.types().signature(ty)).is_some_and(|it| it.prototyped);
        if !has_prototype && self.in_checked_scope() {
            self.error(name.loc, format!("'{}' needs a prototype in a checked scope", self.text(name.symbol)));
        } else if !has_prototype && self.is_generic_declaration() {
            self.error(name.loc, format!("the generic function '{}' needs a prototype", self.text(name.symbol)));
        }
        let written = match declarator.derivations.last() {
            Some(ast::Derivation::Function(ast::FunctionDerivation {
                parameters: ast::Parameters::Prototype { parameters, .. },
                ..
            })) => &parameters[..],
            _ => &[],
        };
        self.checked.parameter_places = written.iter().map(|parameter| parameter.declarator.loc).collect();
        if !self.in_checked_scope() {
            return;
        }
        if signature.variadic {
            self.error(name.loc, "a function with variable arguments cannot be checked");
        }
        self.allowed_in_scope(signature.result, name.loc, |_| "the result".into());
        for (position, ty) in signature.parameters.iter_mut().enumerate() {
            let loc = written.get(position).map_or(name.loc, |it| it.declarator.loc);
            *ty = self.allowed_in_scope(*ty, loc, |_| "this parameter".into());
            if let Some(&local) = declared.parameters.locals.get(position).filter(|_| self.types().is_invalid(*ty)) {
                self.function.tree.locals[local].ty = *ty;
            }
        }
        if self.types().signature(declared.ty) != Some(&signature) {
            declared.ty = self.module.types.intern(TypeKind::Function(signature));
        }
    }

    /// Judges what any declarator of a declaration declares, before its name is bound. A static variable gets its
    /// bounds here, and an automatic one from [`Typer::annotate_local`].
    pub fn vet_declarator(
        &mut self,
        specifiers: &'a ast::Specifiers,
        written: &'a ast::InitDeclarator,
        declared: &mut Declared<'a>,
    ) {
        use ast::StorageClass::{Extern, Static, Typedef};
        let Some(name) = written.declarator.name else { return };
        let (checked, annotations) = (specifiers.checked.as_deref(), written.declarator.annotations.as_deref());
        let is_typedef = specifiers.storage == Some(Typedef);
        let is_function = self.types().is_function(declared.ty);
        let pointee = self.types().pointee(declared.ty).filter(|_| self.at_file_scope());
        let is_function_pointer = pointee.is_some_and(|pointee| self.types().is_function(pointee));
        let misplaced = match checked {
            Some(it) if it.scope.is_some() && (is_typedef || !is_function) => {
                Some("only a function or a block can be '_Checked' or '_Unchecked'")
            }
            Some(it) if it.quantifier.is_some() && !is_typedef && !is_function && !is_function_pointer => {
                Some("only a variable at file scope that points to a function can be generic")
            }
            Some(it) if it.opacity.is_some() && !is_typedef => Some("only a typedef can be '_Opaque' or '_Reveal'"),
            _ if is_typedef && annotations.is_some() => Some("a typedef cannot have bounds or an interface"),
            _ => None,
        };
        if let Some(message) = misplaced {
            self.error(name.loc, message);
        } else if is_function && !is_typedef {
            self.vet_function(&written.declarator, declared);
        } else if !is_typedef && (self.at_file_scope() || matches!(specifiers.storage, Some(Extern | Static))) {
            let is_local = !self.at_file_scope() && specifiers.storage == Some(Static);
            let ty = if is_local { self.local_type(declared.ty, annotations) } else { declared.ty };
            let ty = self.annotate_static(name, ty, written);
            declared.ty = self.allowed_in_scope(ty, name.loc, |typer| format!("'{}'", typer.text(name.symbol)));
            if !self.is_generic_declaration() && self.has_free_variable(declared.ty) {
                let message = format!("'{}' is static, so its type cannot use a type variable", self.text(name.symbol));
                declared.ty = self.reject_type(name.loc, message);
            }
        } else if !is_typedef {
            let ty = self.local_type(declared.ty, annotations);
            declared.ty = self.allowed_in_scope(ty, name.loc, |typer| format!("'{}'", typer.text(name.symbol)));
        }
    }

    /// Interfaces are for what other code sees, so a local has none.
    fn local_type(&mut self, ty: TypeId, annotations: Option<&ast::Annotations>) -> TypeId {
        let is_plain = self.types().referent(ty).is_some() && self.types().checked_kind(ty).is_none();
        match annotations {
            _ if self.types().is_invalid(ty) => ty,
            Some(it) if it.interface.is_some() => self.reject_type(it.loc, "a local variable cannot have an 'itype'"),
            Some(it) if it.bounds.is_some() && is_plain => {
                self.reject_type(it.loc, "a local variable needs a checked type to have bounds")
            }
            _ => ty,
        }
    }

    /// The annotations of one variable: gives its type, and the facts that this cannot hold.
    fn variable_annotations(&mut self, subject: Subject, written: &'a ast::InitDeclarator) -> (TypeId, Vec<Fact>) {
        let mut subjects = [subject];
        let annotations = written.declarator.annotations.as_deref();
        let mut facts = annotations.map(|it| self.annotate(&mut subjects, 0, it)).unwrap_or_default();
        self.declare_facts(&mut subjects, Some(subject.term), &written.facts, &mut facts);
        if let Some(bounds) = self.types().declared_bounds(subjects[0].ty) {
            self.note_variables_in_bounds(bounds);
        }
        (subjects[0].ty, facts)
    }

    fn annotate_static(&mut self, name: ast::Name, ty: TypeId, written: &'a ast::InitDeclarator) -> TypeId {
        if written.declarator.annotations.is_none() && written.facts.is_empty() {
            return ty;
        }
        let (ty, facts) = self.in_scope(|typer| {
            let own = typer.pointer_type_of(ty);
            let own = typer.bind_term(name.symbol, TermKind::This, own);
            typer.variable_annotations(Subject::new(own, ty), written)
        });
        let bounds = self.types().declared_bounds(ty).into_iter().flat_map(Bounds::terms);
        let leaves = self.leaves(bounds.chain(facts.iter().flat_map(|&fact| terms_of(fact))));
        if leaves.iter().any(|leaf| matches!(leaf, TermKind::Local(_))) {
            return self.reject_type(name.loc, "the bounds of a static variable cannot name an automatic one");
        }
        match facts[..] {
            [] => {}
            [fact @ Fact::Bounds { subject, .. }]
                if self.types()[subject].kind == TermKind::This && self.types().is_integer(ty) =>
            {
                self.checked.integer_bounds = Some(fact);
            }
            _ => self.error(name.loc, "the where clause of a static variable can only declare its bounds, once"),
        }
        ty
    }

    /// The type itself, or the pointer that an array converts to.
    fn pointer_type_of(&mut self, ty: TypeId) -> TypeId {
        let TypeKind::Array { element, annotation, .. } = *self.types().kind(ty) else { return ty };
        let pointer = self.module.types.intern(TypeKind::Pointer { pointee: element, annotation: AnnotationId::PLAIN });
        let kind = self.types().annotation(annotation).kind;
        self.module.types.with_kind(pointer, (kind != PointerKind::Plain).then_some(CheckedKind::Array))
    }

    /// Records what could not be recorded before the name of a static variable, a function or a typedef was bound.
    pub fn after_declarator(&mut self, name: Symbol, specifiers: &ast::Specifiers) {
        if !self.is_checked_c() {
            return;
        }
        let (binding, integer_bounds) = (self.ordinary.find(name), self.checked.integer_bounds.take());
        self.note_quantifier(binding, specifiers);
        let (Some(Binding::Entity(entity)), Some(fact)) = (binding, integer_bounds) else { return };
        let global = self.global_id(entity);
        self.checked.mentioned.push(entity);
        let types = &mut self.module.types;
        let mut as_global = |types: &mut Types, term: TermId| match types[term].kind {
            TermKind::This => types.term(TermKind::Global(global), types[term].ty),
            _ => term,
        };
        let fact = map_fact(fact, |term| types.map_term(term, &mut as_global));
        if !self.module.facts.contains(&fact) {
            self.module.facts.push(fact);
        }
    }

    /// Gives a new local its bounds, and gives the facts that follow its initialiser.
    pub fn annotate_local(&mut self, local: LocalId, written: &'a ast::InitDeclarator) -> Vec<Fact> {
        let tree::Local { ty, loc, .. } = self.function.tree[local];
        let mut facts = Vec::new();
        if written.declarator.annotations.is_some() || !written.facts.is_empty() {
            let own = self.module.types.term(TermKind::Local(local), ty);
            (self.function.tree.locals[local].ty, facts) = self.variable_annotations(Subject::new(own, ty), written);
            if let Some(&Fact::Bounds { subject, bounds }) = facts.first()
                && subject == own
                && self.types().is_integer(ty)
            {
                self.function.tree.integer_bounds.insert(local, bounds);
                self.note_variables_in_bounds(bounds);
                facts.remove(0);
            }
            facts.retain(|&fact| self.is_statement_fact(fact, loc));
        }
        let ty = self.function.tree[local].ty;
        let gives_access = self.function.tree.integer_bounds.contains_key(&local)
            || self.holds(ty, Content::Access)
            || self.in_checked_scope() && self.holds(ty, Content::InterfaceAccess);
        if let Some(name) = written.declarator.name.filter(|_| gives_access && written.initializer.is_none()) {
            let message =
                format!("'{}' needs an initializer, since memory can be reached through it", self.text(name.symbol));
            self.diagnostics.error(loc, message).help("'= 0' or '= { 0 }' will do");
        }
        facts
    }

    /// A null-terminated array has its terminator from the start, even with no initialiser.
    pub fn implicit_terminators(&mut self, ty: TypeId, loc: Loc) -> Option<tree::Initializer> {
        if let (Some(CheckedKind::Terminated), &TypeKind::Array { element, length: Length::Fixed(length), .. }) =
            (self.types().checked_kind(ty), self.types().kind(ty))
        {
            let element = self.module.types.unqualified(element);
            let value = self.node(ExprKind::Int(0), element, loc);
            let last = tree::Store { path: [tree::Step::Index(length.saturating_sub(1))].into(), value };
            return Some(tree::Initializer { zero_first: false, stores: vec![last] });
        }
        self.holds(ty, Content::TerminatedArray).then(|| tree::Initializer { zero_first: true, stores: Vec::new() })
    }
}
