//! Function definitions: their parameters, locals and labels.

use cordon_ir::{Label, LabelId};

use super::declarator::{Declared, Role};
use super::entity::{Code, Redeclaration};
use super::*;

#[derive(Default)]
pub(super) struct FunctionState {
    pub tree: tree::Function,
    /// `None` at file scope.
    pub entity: Option<EntityId>,
    pub control: statement::Control,
    /// The rules that the source asks for here.
    pub scope: cordon_ir::Scope,
    /// The labels of the whole function.
    labels: FxHashMap<Symbol, LabelId>,
    /// Those that `__label__` declared, innermost last.
    pub local_labels: Vec<(Symbol, LabelId)>,
    /// For each label, where it was first named and where it was defined.
    label_places: PrimaryMap<LabelId, (Loc, Option<Loc>)>,
    /// The `const` locals with constant values, which the hosts fold.
    pub constants: FxHashMap<LocalId, cordon_ir::Init>,
    /// The results of arithmetic that gcc does in the width of a wide bit-field.
    pub narrow_results: FxHashMap<ExprId, u32>,
    /// The undeclared names that have been reported.
    pub undeclared: FxHashSet<Symbol>,
    pub checked: checked::InFunction,
}

impl<'a> Typer<'a> {
    pub(super) fn function_definition(&mut self, id: ast::FunctionId) {
        let ast::FunctionDefinition { specifiers, declarator, .. } = &self.ast[id];
        self.under_specifiers(specifiers, declarator.name, |typer| typer.define_function(id));
    }

    fn define_function(&mut self, id: ast::FunctionId) {
        let ast::FunctionDefinition { specifiers, declarator, .. } = &self.ast[id];
        let Some(name) = declarator.name else { return };
        let base = self.specified_type(specifiers, false);
        let defer = self.module.files[name.loc.file].system
            && (specifiers.inline || specifiers.storage == Some(ast::StorageClass::Static))
            && specifiers.checked.is_none()
            && self.pragmas.pack.is_none();
        let mut declared =
            self.declarator(base, specifiers, declarator, if defer { Role::Plain } else { Role::Definition });
        if !self.types().is_function(declared.ty) {
            return self.ordinary.bind(name.symbol, Binding::Invalid);
        }
        if self.is_checked_c() {
            self.vet_function(declarator, &mut declared);
        }
        let mut attributes = self.kept_attributes(&declared.attributes, &[]);
        self.add_options(&mut attributes);
        let replaces = self.entities.linked.get(&name.symbol).is_some_and(|&old| self.is_replaceable_inline(old));
        let ty = self.type_for_merging(name.symbol, declared.ty);
        let entity = self.declare_linked(Redeclaration { name, ty, specifiers, attributes, asm_label: None });
        self.after_declarator(name.symbol, specifiers);
        if replaces && !specifiers.inline {
            let names = ["always_inline", "artificial", "gnu_inline"];
            self.entities[entity].global.attributes.remove(&self.module.names, &names);
            self.entities[entity].inline = entity::InlineSpellings::default();
        } else if self.entities[entity].code.is_some() && !replaces {
            self.report_redefinition(entity, name.loc);
        }
        self.entities[entity].inline.definition_is_inline = specifiers.inline;
        self.define(entity, Definition::None, name.loc);
        if defer {
            self.entities[entity].code = Some(Code::Deferred(id, base));
        } else {
            self.function_body(entity, id, declared);
        }
    }

    /// GNU C lets an old-style definition follow any prototype with its result, even one of narrow parameters.
    fn type_for_merging(&self, name: Symbol, ty: TypeId) -> TypeId {
        let Some(&earlier) = self.entities.linked.get(&name) else { return ty };
        let earlier = &self.entities[earlier];
        match (self.types().signature(earlier.global.ty), self.types().signature(ty)) {
            (Some(old), Some(new))
                if !earlier.implicit && !new.prototyped && self.compatible(old.result, new.result) =>
            {
                earlier.global.ty
            }
            _ => ty,
        }
    }

    /// Types a system header's function, now that it is known to be needed.
    pub(super) fn deferred_body(&mut self, entity: EntityId, id: ast::FunctionId, base: TypeId) {
        let ast::FunctionDefinition { specifiers, declarator, .. } = &self.ast[id];
        let declared = self.declarator(base, specifiers, declarator, Role::Definition);
        self.function_body(entity, id, declared);
    }

    fn function_body(&mut self, entity: EntityId, id: ast::FunctionId, declared: Declared<'a>) {
        let definition = &self.ast[id];
        let Global { name, ty, loc, .. } = self.entities[entity].global;
        let Some(mut signature) = self.types().signature(ty).cloned() else { return };
        if !self.types().is_void(signature.result) && !self.types().is_complete(signature.result) {
            self.error(
                loc,
                format!("'{}' returns the incomplete type '{}'", self.text(name), self.spell(signature.result)),
            );
            signature.result = TypeId::INVALID;
        }
        self.function.entity = Some(entity);
        self.function.control.result = Some(signature.result);
        self.begin_dependent_body(entity);
        let outer_scope = self.scope_kind();
        self.set_scope_kind(definition.body_scope.unwrap_or(outer_scope));
        self.in_scope(|typer| {
            typer.restore_scope(declared.parameters.scope);
            let mut statements = Vec::new();
            for pragma in typer.pragmas.floating_point.clone() {
                typer.emit(StmtKind::Pragma(pragma), loc, &mut statements);
            }
            let variables = typer.old_style_parameters(definition).unwrap_or(declared.parameters.locals);
            typer.receive_parameters(&variables, &mut signature, &mut statements);
            typer.begin_checked_body();
            typer.place_lengths(0, &mut statements);
            let end = typer.statements_of(definition.body, &mut statements);
            if typer.text(name) == "main" && typer.types().same_unqualified(signature.result, TypeId::INT) {
                let zero = typer.int(0, TypeId::INT, end);
                typer.emit(StmtKind::Return(Some(zero)), end, &mut statements);
            }
            typer.vet_end_of_body(&mut statements, end);
            typer.function.tree.body = tree::Block { statements, end };
        });
        self.set_scope_kind(outer_scope);
        self.report_missing_labels();
        let (tree, ty) =
            (std::mem::take(&mut self.function).tree, self.module.types.intern(TypeKind::Function(signature)));
        self.entities[entity].code = Some(Code::Typed(Box::new(tree), ty));
        self.entities[entity].references = std::mem::take(&mut self.references);
    }

    pub(super) fn declare_parameter(&mut self, declarator: &ast::Declarator, declared: &Declared<'a>) -> LocalId {
        let ty = match declarator.name {
            Some(name) => self.require_complete(name, declared.ty),
            None if self.types().is_complete(declared.ty) => declared.ty,
            None => self.reject_type(declarator.loc, "a parameter of a definition has an incomplete type"),
        };
        let local = self.new_local(declarator.name.map(|name| name.symbol), ty, LocalKind::Parameter, declarator.loc);
        if let Some(name) = declarator.name {
            self.bind_once(name, Binding::Local(local));
        }
        local
    }

    /// The variables of a definition with a list of names. Those that it does not declare are `int`.
    fn old_style_parameters(&mut self, definition: &'a ast::FunctionDefinition) -> Option<Vec<LocalId>> {
        let outermost = definition.declarator.derivations.iter().rev().find_map(|derivation| match derivation {
            ast::Derivation::Function(function) => Some(&function.parameters),
            _ => None,
        });
        let ast::Parameters::Names(names) = outermost? else { return None };
        let listed: FxHashSet<Symbol> = names.iter().map(|name| name.symbol).collect();
        for &declaration in &definition.old_style_declarations {
            let ast::Declaration { specifiers, declarators } = &self.ast[declaration];
            let base = self.specified_type(specifiers, false);
            for ast::InitDeclarator { declarator, .. } in declarators {
                let declared = self.declarator(base, specifiers, declarator, Role::Parameter);
                if let Some(name) = declarator.name.filter(|name| !listed.contains(&name.symbol)) {
                    self.error(name.loc, format!("there is no parameter named '{}'", self.text(name.symbol)));
                }
                self.declare_parameter(declarator, &declared);
            }
        }
        let variable = |name: &ast::Name| match self.ordinary.find_here(name.symbol) {
            Some(Binding::Local(local)) => local,
            _ => {
                let local = self.new_local(Some(name.symbol), TypeId::INT, LocalKind::Parameter, name.loc);
                self.bind_once(*name, Binding::Local(local));
                local
            }
        };
        Some(names.iter().map(variable).collect())
    }

    /// Completes the signature, and converts each parameter that arrives as another type than its variable has:
    /// `f(c) char c; {` becomes `f(int t) { char c = t;`.
    fn receive_parameters(&mut self, variables: &[LocalId], signature: &mut Signature, out: &mut Vec<StmtId>) {
        let promised = std::mem::take(&mut signature.parameters);
        for (position, &variable) in variables.iter().enumerate() {
            if let Some(&promised) = promised.get(position) {
                self.inherit_interface(variable, promised);
                self.inherit_annotations(variable, promised);
            }
            let tree::Local { ty, loc, .. } = self.function.tree[variable];
            let passed = self.passed_type(ty);
            let promoted = self.argument_promotion_of(passed);
            let received = match promised.get(position) {
                Some(&promised) if self.compatible_unqualified(promised, passed) => passed,
                _ => promoted,
            };
            signature.parameters.push(received);
            if self.types().same_unqualified(received, ty) {
                self.function.tree.parameters.push(variable);
                continue;
            }
            let parameter = self.new_local(None, received, LocalKind::Parameter, loc);
            self.function.tree.parameters.push(parameter);
            self.function.tree.locals[variable].kind = LocalKind::Variable;
            let value = self.read_local(parameter, loc);
            let value = self.convert(value, passed);
            let path = if self.types().same_unqualified(passed, ty) { vec![] } else { vec![tree::Step::Field(0)] };
            let stores = vec![tree::Store { path: path.into(), value }];
            self.emit(StmtKind::Declare(variable, Some(tree::Initializer { zero_first: false, stores })), loc, out);
        }
        signature.prototyped = true;
    }

    pub(super) fn new_local(&mut self, name: Option<Symbol>, ty: TypeId, kind: LocalKind, loc: Loc) -> LocalId {
        self.function.tree.locals.push(tree::Local::new(name, ty, kind, loc))
    }

    pub(super) fn read_local(&mut self, local: LocalId, loc: Loc) -> ExprId {
        let place = self.node(ExprKind::Local(local), self.function.tree[local].ty, loc);
        self.value(place)
    }

    /// A new temporary, and the assignment of a scalar or vector value to it.
    pub(super) fn save_in_temporary(&mut self, value: ExprId) -> (LocalId, ExprId) {
        let (ty, loc) = (self.ty(value), self.loc(value));
        let local = self.new_local(None, ty, LocalKind::Temporary, loc);
        let target = self.node(ExprKind::Local(local), ty, loc);
        (local, self.node(ExprKind::Assign { target, value }, ty, loc))
    }

    pub(super) fn new_label(&mut self, name: ast::Name) -> LabelId {
        self.function.label_places.push((name.loc, None));
        self.function.tree.labels.push(Label { name: Some(name.symbol), address_taken: false })
    }

    pub(super) fn label(&mut self, name: ast::Name) -> LabelId {
        let local = self.function.local_labels.iter().rfind(|(symbol, _)| *symbol == name.symbol);
        let known = local.map(|&(_, label)| label).or_else(|| self.function.labels.get(&name.symbol).copied());
        known.unwrap_or_else(|| {
            let label = self.new_label(name);
            self.function.labels.insert(name.symbol, label);
            label
        })
    }

    /// A label that something jumps to or takes the address of, so that it must be defined.
    pub(super) fn used_label(&mut self, name: ast::Name) -> LabelId {
        let label = self.label(name);
        self.function.control.used_labels.push(label);
        label
    }

    pub(super) fn define_label(&mut self, name: ast::Name) -> LabelId {
        let label = self.label(name);
        if let Some(earlier) = self.function.label_places[label].1.replace(name.loc) {
            let message = format!("duplicate label '{}'", self.text(name.symbol));
            self.diagnostics.error(name.loc, message).note(earlier, "the first one is here");
        }
        label
    }

    fn report_missing_labels(&mut self) {
        for label in std::mem::take(&mut self.function.control.used_labels) {
            let (named, defined) = &mut self.function.label_places[label];
            if let (None, Some(name)) = (defined.replace(*named), self.function.tree.labels[label].name) {
                let loc = *named;
                self.error(loc, format!("the label '{}' is used but not defined", self.text(name)));
            }
        }
    }
}
