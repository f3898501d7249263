//! Declarations of typedef names, variables and functions, in any scope.

use ast::StorageClass;

use super::declarator::{Declared, Role};
use super::entity::Redeclaration;
use super::*;

/// One declarator of a declaration, once its type is known.
struct Declaring<'a> {
    name: ast::Name,
    declared: Declared<'a>,
    specifiers: &'a ast::Specifiers,
    written: &'a ast::InitDeclarator,
    /// The initialiser, where it had to be typed first to infer the type.
    inferred_from: Option<ExprId>,
}

impl<'a> Typer<'a> {
    pub(super) fn declaration(&mut self, declaration: ast::DeclarationId, out: &mut Vec<StmtId>) {
        let ast::Declaration { specifiers, declarators } = &self.ast[declaration];
        let first = declarators.first().and_then(|it| it.declarator.name);
        self.under_specifiers(specifiers, first, |typer| typer.declarators(specifiers, declarators, out));
    }

    fn declarators(
        &mut self,
        specifiers: &'a ast::Specifiers,
        declarators: &'a [ast::InitDeclarator],
        out: &mut Vec<StmtId>,
    ) {
        let earlier_lengths = self.pending_lengths.len();
        let inferred = matches!(specifiers.ty, ast::TypeSpecifier::Inferred);
        let shared_base = (!inferred).then(|| self.specified_type(specifiers, declarators.is_empty()));
        for written in declarators {
            let inferred_from = if inferred {
                self.inferring_value(specifiers, written)
            } else {
                self.unpacked_value(specifiers, written)
            };
            let base = match (shared_base, inferred_from) {
                (Some(base), _) => base,
                (None, Some(value)) => self.inferred_base(value, specifiers, &written.declarator),
                (None, None) => self.specified_type(specifiers, false),
            };
            let mut declared = self.declarator(base, specifiers, &written.declarator, Role::Plain);
            if self.is_checked_c() {
                self.vet_declarator(specifiers, written, &mut declared);
            }
            self.place_lengths(earlier_lengths, out);
            if let Some(name) = written.declarator.name {
                self.declare(Declaring { name, declared, specifiers, written, inferred_from }, out);
                self.after_declarator(name.symbol, specifiers);
            }
        }
        self.place_lengths(earlier_lengths, out);
    }

    pub(super) fn place_lengths(&mut self, earlier: usize, out: &mut Vec<StmtId>) {
        for length in self.pending_lengths.split_off(earlier) {
            self.emit(StmtKind::Expr(length), self.loc(length), out);
        }
    }

    fn inferring_value(&mut self, specifiers: &ast::Specifiers, written: &ast::InitDeclarator) -> Option<ExprId> {
        let ast::Initializer::Expr(value) = self.ast[written.initializer?] else { return None };
        let is_static = self.at_file_scope() || specifiers.storage == Some(StorageClass::Static);
        Some(
            self.in_context(if is_static { Context::Static } else { Context::Evaluated }, |typer| {
                typer.value_of(value)
            }),
        )
    }

    /// clang also infers from beneath pointers, as in `__auto_type *p = &x`.
    fn inferred_base(&mut self, value: ExprId, specifiers: &ast::Specifiers, declarator: &ast::Declarator) -> TypeId {
        let pointers = declarator.derivations.iter().filter(|it| matches!(it, ast::Derivation::Pointer(_)));
        let ty = pointers.fold(self.ty(value), |ty, _| self.types().pointee(ty).unwrap_or(ty));
        let ty = self.without_neighbours(ty);
        let constant = if specifiers.constexpr { Qualifiers::CONST } else { Qualifiers::NONE };
        self.qualify(ty, specifier::qualifiers(specifiers.qualifiers) | constant)
    }

    /// Every name that a declaration introduces passes through here.
    fn declare(&mut self, it: Declaring<'a>, out: &mut Vec<StmtId>) {
        let is_function = self.types().is_function(it.declared.ty);
        let storage = it.specifiers.storage;
        if it.written.initializer.is_some() && (is_function || storage == Some(StorageClass::Typedef)) {
            self.error(
                it.name.loc,
                format!("'{}' is not a variable, so it has no initializer", self.text(it.name.symbol)),
            );
        }
        match storage {
            Some(StorageClass::Typedef) => self.declare_typedef(it),
            _ if is_function => {
                let declaration = self.redeclaration(&it);
                self.declare_linked(declaration);
            }
            _ if self.at_file_scope() => self.declare_linked_variable(it),
            Some(StorageClass::Extern) => self.declare_linked_variable(it),
            Some(StorageClass::Static) => self.declare_static_local(it),
            Some(StorageClass::Auto | StorageClass::Register) | None => self.declare_automatic(it, out),
        }
    }

    fn redeclaration(&mut self, it: &Declaring<'a>) -> Redeclaration<'a> {
        let attributes = self.kept_attributes(&it.declared.attributes, &it.specifiers.alignments);
        let asm_label = it.written.asm_label.as_deref();
        Redeclaration { name: it.name, ty: it.declared.ty, specifiers: it.specifiers, attributes, asm_label }
    }

    fn declare_typedef(&mut self, it: Declaring<'a>) {
        let ty = it.declared.ty;
        if let Some(opacity) = it.specifiers.checked.as_ref().and_then(|checked| checked.opacity) {
            return self.declare_opaque(it.name, ty, opacity);
        }
        match self.ordinary.find_here(it.name.symbol) {
            Some(Binding::Typedef(old)) if !self.compatible(old, ty) => {
                let (name, new) = (self.text(it.name.symbol), self.spell(ty));
                let old = self.spell(self.types().canonical(old));
                self.error(it.name.loc, format!("conflicting types for '{name}': '{new}' here, but '{old}' before"));
            }
            Some(Binding::Typedef(_)) if it.declared.attributes.is_empty() => return,
            Some(Binding::Typedef(_)) | None => {}
            Some(other) => self.report_redeclaration(it.name, other),
        }
        let attributes = self.kept_attributes(&it.declared.attributes, &[]);
        let named = if self.types().is_invalid(ty) { ty } else { self.new_typedef(it.name, ty, attributes) };
        self.ordinary.bind(it.name.symbol, Binding::Typedef(named));
    }

    fn declare_linked_variable(&mut self, it: Declaring<'a>) {
        let declaration = self.redeclaration(&it);
        let entity = self.declare_linked(declaration);
        let global = &self.entities[entity].global;
        let defined_elsewhere = global.in_machine_register || global.attributes.has(&self.module.names, "alias");
        if it.written.initializer.is_some() {
            if !self.at_file_scope() {
                self.error(it.name.loc, "an 'extern' variable in a block cannot have an initializer");
            } else if matches!(global.definition, Definition::Data(_)) {
                self.report_redefinition(entity, it.name.loc);
            }
            self.initialize_static(entity, &it);
        } else if it.specifiers.storage != Some(StorageClass::Extern)
            && !defined_elsewhere
            && !global.attributes.has(&self.module.names, "weakref")
            && matches!(global.definition, Definition::None)
        {
            self.define(entity, Definition::Tentative, it.name.loc);
        }
    }

    fn declare_static_local(&mut self, it: Declaring<'a>) {
        let origin = match self.function.entity {
            Some(function) => Origin::Local(self.global_id(function)),
            None => Origin::Generated,
        };
        let mut ty = it.declared.ty;
        if variable_length::has_variable_size(self.types(), ty) {
            let message = format!("the size of the static array '{}' is not constant", self.text(it.name.symbol));
            ty = self.reject_type(it.name.loc, message);
        }
        let entity = self.entities.add(Global::new(it.name.symbol, ty, Linkage::Internal, origin, it.name.loc));
        let declaration = self.redeclaration(&it);
        self.add_properties(entity, declaration);
        self.bind_once(it.name, Binding::Entity(entity));
        if it.written.initializer.is_some() {
            self.initialize_static(entity, &it);
        } else {
            self.entities[entity].global.ty = self.require_complete(it.name, ty);
            self.define(entity, Definition::Tentative, it.name.loc);
        }
        self.entities[entity].references.extend(self.function.entity);
    }

    fn initialize_static(&mut self, entity: EntityId, it: &Declaring<'a>) {
        // An inferring value has left its references already.
        let earlier = if it.inferred_from.is_some() { 0 } else { self.references.len() };
        let declared = self.entities[entity].global.ty;
        let (data, ty) = self.in_context(Context::Static, |typer| {
            let (value, ty) = typer.first_value(declared, it);
            (typer.static_data(&value, ty), ty)
        });
        self.entities[entity].global.ty = ty;
        self.entities[entity].references = self.references[earlier..].to_vec();
        if it.inferred_from.is_none() {
            self.references.truncate(earlier);
        }
        self.define(entity, Definition::Data(data), it.name.loc);
    }

    pub(super) fn define(&mut self, entity: EntityId, definition: Definition, loc: Loc) {
        let global = &mut self.entities[entity].global;
        (global.definition, global.loc) = (definition, loc);
        self.entities.defined.push(entity);
    }

    /// A variable's initialiser, and its type as that completes it.
    fn first_value(&mut self, mut ty: TypeId, it: &Declaring<'a>) -> (initializer::Part, TypeId) {
        if !self.types().is_array(ty) {
            ty = self.require_complete(it.name, ty);
        }
        match (it.inferred_from, it.written.initializer) {
            (Some(value), _) => {
                (initializer::Part::Value(self.convert_as_assigned(value, ty, Purpose::Initialization)), ty)
            }
            (None, Some(written)) => {
                let (value, ty) = self.initializer(ty, written);
                if self.is_checked_c() {
                    self.require_terminators(&value, ty, it.name.loc);
                }
                (value, ty)
            }
            (None, None) => (initializer::Part::default(), ty),
        }
    }

    pub(super) fn require_complete(&mut self, name: ast::Name, ty: TypeId) -> TypeId {
        if self.types().is_complete(ty) {
            return ty;
        }
        self.reject_type(name.loc, format!("'{}' has the incomplete type '{}'", self.text(name.symbol), self.spell(ty)))
    }

    fn declare_automatic(&mut self, mut it: Declaring<'a>, out: &mut Vec<StmtId>) {
        let kept_as = self.local_storage_type(it.name.symbol, it.declared.ty);
        let cell = (kept_as != it.declared.ty).then_some(kept_as);
        let local = self.new_local(Some(it.name.symbol), kept_as, LocalKind::Variable, it.name.loc);
        for attribute in self.take_attributes(&mut it.declared.attributes, &["cleanup"]) {
            self.function.tree.locals[local].cleanup = self.cleanup_function(attribute);
            self.function.tree.locals[local].address_taken = true;
        }
        self.function.tree.locals[local].attributes = self.local_attributes(&it.declared, &it.specifiers.alignments);
        if let (Some(register), Some(StorageClass::Register)) = (&it.written.asm_label, it.specifiers.storage) {
            let register = self.module.names.intern(&String::from_utf8_lossy(register));
            self.function.tree.locals[local].machine_register = Some(register);
        }
        self.bind_once(it.name, Binding::Local(local));
        let (mut facts, mut stores) = (Vec::new(), None);
        if self.is_checked_c() {
            facts = self.annotate_local(local, it.written);
            it.declared.ty = self.function.tree[local].ty;
            stores = self.implicit_terminators(it.declared.ty, it.name.loc);
        }
        if it.written.initializer.is_some() {
            let (mut value, mut ty) = self.first_value(it.declared.ty, &it);
            if let Some(cell) = cell {
                (value, ty) = (
                    initializer::Part::Parts(initializer::Parts { base: None, ranges: [(0, (0, value))].into() }),
                    cell,
                );
            }
            self.function.tree.locals[local].ty = ty;
            self.remember_constant(local, &value, it.specifiers.constexpr);
            stores = Some(self.flatten(&value, ty, it.name.loc));
        } else {
            self.function.tree.locals[local].ty = self.require_complete(it.name, cell.unwrap_or(it.declared.ty));
        }
        self.declare_with_facts(StmtKind::Declare(local, stores), facts, it.name.loc, out);
    }

    pub(super) fn local_attributes(&mut self, declared: &Declared<'a>, alignments: &[ast::Argument]) -> Attributes {
        let mut attributes = self.kept_attributes(&declared.attributes, alignments);
        attributes.0.retain(|attribute| self.text(attribute.name) == "aligned");
        attributes
    }

    fn cleanup_function(&mut self, attribute: &ast::Attribute) -> Option<GlobalId> {
        if let Some(Binding::Entity(entity)) = self.word_argument(attribute).and_then(|name| self.ordinary.find(name))
            && let Some(signature) = self.types().signature(self.entities[entity].global.ty)
            && (!signature.prototyped || matches!(signature.parameters[..], [only] if self.types().is_pointer(only)))
        {
            return Some(self.refer_to(entity));
        }
        self.error(attribute.name.loc, "'cleanup' needs the name of a function that takes one pointer");
        None
    }

    pub(super) fn static_assert(&mut self, assertion: &ast::StaticAssert) {
        let condition = self.unevaluated(|typer| typer.condition(assertion.condition));
        match (self.fold_truth(condition), &assertion.message) {
            (Some(true), _) => {}
            (Some(false), None) => self.error(assertion.loc, "static assertion failed"),
            (Some(false), Some(message)) => {
                self.error(assertion.loc, format!("static assertion failed: {:?}", String::from_utf8_lossy(message)));
            }
            (None, _) if self.is_invalid(condition) => {}
            (None, _) => self.error(self.loc(condition), "the condition of a static assertion is not constant"),
        }
    }
}
