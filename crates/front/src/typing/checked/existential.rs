//! Hidden types: `_Exists`, `_Pack` and `_Unpack`.
//!
//! A package is a record round its body. The hidden variable is named by how deeply packages nest inside that body,
//! so types that differ only in its name are one type.

use super::generic::Substitution;
use super::*;

#[derive(Default)]
pub struct Existentials {
    /// By the depth of the packages in a body.
    bound_variables: Vec<TypeId>,
    by_body: FxHashMap<TypeId, TypeId>,
    /// Each package's variable and body.
    bodies: FxHashMap<TypeId, (TypeId, TypeId)>,
    /// That of the latest `_Unpack`.
    unpacked: Option<TypeId>,
}

impl Typer<'_> {
    pub(super) fn hidden_body(&self, package: TypeId) -> Option<(TypeId, TypeId)> {
        self.checked.existentials.bodies.get(&self.record_as_type(package)?).copied()
    }

    pub(super) fn is_bound_variable(&self, variable: TypeId) -> bool {
        self.checked.existentials.bound_variables.contains(&variable)
    }

    fn bind_new_variable(&mut self, name: ast::Name) -> TypeId {
        let variable = self.new_type_variable("__hidden_type", None);
        let named = self.new_typedef(name, variable, Attributes::default());
        self.bind_once(name, Binding::Typedef(named));
        variable
    }

    pub(super) fn existential_type(&mut self, name: ast::Name, body: ast::TypeNameId) -> TypeId {
        let (variable, body) =
            self.in_scope(|typer| (typer.bind_new_variable(name), typer.unevaluated_type_name(body)));
        if self.types().is_invalid(body) {
            return body;
        }
        if self.types().is_variably_modified(body) || self.types().is_array(body) {
            return self.reject_type(name.loc, "a package cannot hold an array");
        }
        if !self.types().is_complete(body) {
            return self
                .reject_type(name.loc, format!("a package cannot hold the incomplete type '{}'", self.spell(body)));
        }
        self.package(variable, body)
    }

    /// `_Exists(variable, body)`, for a variable that is used nowhere else.
    fn package(&mut self, variable: TypeId, body: TypeId) -> TypeId {
        let inner: Vec<_> =
            self.mentioned_records(body).into_iter().filter_map(|it| Some(self.hidden_body(it)?.0)).collect();
        let known = &self.checked.existentials.bound_variables;
        let depth = known.iter().rposition(|bound| inner.contains(bound)).map_or(0, |deepest| deepest + 1);
        if depth == known.len() {
            let bound = self.new_type_variable("__hidden_type", None);
            self.checked.existentials.bound_variables.push(bound);
        }
        let bound = self.checked.existentials.bound_variables[depth];
        let body = self.substitute(body, &[(variable, bound)]);
        let body = self.types().canonical(body);
        if let Some(&package) = self.checked.existentials.by_body.get(&body) {
            return package;
        }
        let package = self.wrapper("__package", &[body], false);
        self.checked.existentials.by_body.insert(body, package);
        self.checked.existentials.bodies.insert(package, (bound, body));
        self.module.shares_generic_code = true;
        package
    }

    /// Any record that is not a package stays as it is.
    pub(super) fn substitute_existential(&mut self, record: TypeId, substitution: &Substitution) -> TypeId {
        let Some((bound, body)) = self.hidden_body(record) else { return record };
        let mut substitution: Vec<_> =
            substitution.iter().copied().filter(|&(variable, _)| variable != bound).collect();
        let mentioned = self.mentioned_records(body);
        if !substitution.iter().any(|(variable, _)| mentioned.contains(variable)) {
            return record;
        }
        let opened = self.new_type_variable("__hidden_type", None);
        substitution.push((bound, opened));
        let body = self.substitute(body, &substitution);
        self.package(opened, body)
    }

    pub(super) fn pack(
        &mut self,
        value: ast::ExprId,
        package: ast::TypeNameId,
        hidden: ast::TypeNameId,
        loc: Loc,
    ) -> ExprId {
        let value = self.value_of(value);
        let (package, hidden) = (self.unevaluated_type_name(package), self.unevaluated_type_name(hidden));
        if self.is_invalid(value) || self.types().is_invalid(package) || self.types().is_invalid(hidden) {
            return self.invalid(loc);
        }
        let Some((bound, body)) = self.hidden_body(package) else {
            return self
                .reject(loc, format!("'_Pack' makes an '_Exists' type, and '{}' is not one", self.spell(package)));
        };
        let open = self.substitute(body, &[(bound, hidden)]);
        if !self.compatible_unqualified(self.ty(value), open) {
            let (open, given) = (self.spell(open), self.spell_type_of(value));
            return self.reject(loc, format!("this package hides a value of type '{open}', not '{given}'"));
        }
        let value = self.reinterpret(value, body);
        self.wrap_value(value, package)
    }

    pub(super) fn declare_unpacked_variable(&mut self, name: ast::Name) {
        self.checked.existentials.unpacked = Some(self.bind_new_variable(name));
    }

    /// The first value of the variable that an `_Unpack` declares.
    pub fn unpacked_value(&mut self, specifiers: &ast::Specifiers, written: &ast::InitDeclarator) -> Option<ExprId> {
        let loc = specifiers.checked.as_ref()?.unpacked?.loc;
        let is_automatic = !self.at_file_scope() && specifiers.storage.is_none();
        let (Some(variable), Some(&ast::Initializer::Expr(package)), true) =
            (self.checked.existentials.unpacked.take(), written.initializer.map(|it| &self.ast[it]), is_automatic)
        else {
            return Some(self.reject(loc, "'_Unpack' declares one automatic variable, whose initializer is a package"));
        };
        let package = self.value_of(package);
        let Some((bound, body)) = self.hidden_body(self.ty(package)) else {
            let message = format!("'_Unpack' needs an '_Exists' type, not '{}'", self.spell_type_of(package));
            return Some(if self.is_invalid(package) { package } else { self.reject(self.loc(package), message) });
        };
        let (value, open) = (self.unwrap_value(package, 0), self.substitute(body, &[(bound, variable)]));
        Some(self.reinterpret(value, open))
    }
}
