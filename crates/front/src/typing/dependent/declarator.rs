//! Annotates each type that a declarator makes, as it is made.

use super::super::declarator::Role;
use super::bounds::Neighbours;
use super::*;

/// A declarator with its specifiers.
#[derive(Clone, Copy)]
pub struct Declaring<'a> {
    pub specifiers: &'a ast::Specifiers,
    pub declarator: &'a ast::Declarator,
}

impl<'a> Typer<'a> {
    /// Annotates the type that the derivation at `next` is about to derive from.
    pub fn annotate_inner(
        &mut self,
        ty: TypeId,
        (specifiers, declarator, role): (&'a ast::Specifiers, &'a ast::Declarator, Role),
        next: usize,
    ) -> TypeId {
        let it = Declaring { specifiers, declarator };
        if !derives(&declarator.derivations[next]) || !self.is_dependent() {
            return ty;
        }
        let is_result = matches!(declarator.derivations[next], ast::Derivation::Function(_));
        let written = if is_result { self.written_on_result(it, next) } else { self.written_below(declarator, next) };
        let mut ty = self.with_kind_written(ty, &written);
        let is_last = !declarator.derivations[next + 1..].iter().any(derives);
        // Under a parameter's own pointer, bounds may name other parameters, which come later.
        if !(is_result || role == Role::Parameter && is_last) {
            ty = self.with_bounds_written(ty, &written, Neighbours::None, None);
        }
        let is_static = specifiers.storage == Some(ast::StorageClass::Static) && is_last;
        if is_wide(self.annotation(ty)) && !is_result {
            return self.in_cell(ty);
        } else if is_wide(self.annotation(ty)) && !is_static {
            self.refuse_wide(declarator.loc);
        }
        self.with_default(ty, declarator.loc)
    }

    pub(super) fn written_below(&self, declarator: &'a ast::Declarator, next: usize) -> attribute::Written<'a> {
        self.written_at(declarator, declarator.derivations[..next].iter().rposition(derives).map_or(0, |it| it + 1))
    }

    pub(super) fn written_on_result(&self, it: Declaring<'a>, function: usize) -> attribute::Written<'a> {
        let mut written = self.written_below(it.declarator, function);
        if !it.declarator.derivations[function + 1..].iter().any(derives) {
            let around = self.written_around(it.specifiers, it.declarator);
            written.extend(around.into_iter().filter(|it| self.text(it.name.symbol) != "cordon_trusted"));
        }
        written
    }

    /// Annotates the type of the thing declared. The bounds of a parameter or a member wait for their neighbours.
    pub fn annotate_outermost(
        &mut self,
        ty: TypeId,
        (specifiers, declarator, role): (&'a ast::Specifiers, &'a ast::Declarator, Role),
    ) -> TypeId {
        use ast::StorageClass::{Extern, Static, Typedef};
        if let Some(signature) = self.types().signature(ty) {
            let has_wide = signature.parameters.iter().any(|&parameter| is_wide(self.annotation(parameter)));
            let is_static = specifiers.storage == Some(Static) && !signature.variadic;
            let is_redeclared = declarator.name.is_some_and(|name| self.entities.linked.contains_key(&name.symbol));
            if has_wide && !is_static && !is_redeclared {
                self.refuse_wide(declarator.loc);
            } else if specifiers.storage != Some(Static)
                && specifiers.storage != Some(Typedef)
                && !is_redeclared
                && !is_wide(self.annotation(signature.result))
            {
                self.vet_linked_type(ty, declarator.loc);
            }
            return ty;
        }
        let mut written = self.written_outermost(specifiers, declarator);
        let ty = self.with_kind_written(ty, &written);
        let neighbours = match specifiers.storage {
            _ if matches!(role, Role::Parameter | Role::Member) => return self.with_default(ty, declarator.loc),
            _ if declarator.name.is_none() => Neighbours::Variables,
            Some(Typedef) => Neighbours::None,
            Some(Static | Extern) => Neighbours::Globals,
            _ if self.at_file_scope() => Neighbours::Globals,
            _ => Neighbours::Locals,
        };
        if !self.is_dependent() {
            written.retain(|it| self.text(it.name.symbol) == "counted_by");
        }
        let ty = self.with_bounds_written(ty, &written, neighbours, declarator.name.map(|name| name.symbol));
        if neighbours == Neighbours::Globals {
            self.annotate_global(ty, declarator.loc);
        } else if !self.is_dependent() || !self.is_in_system_header(declarator.loc) {
            return ty;
        }
        self.with_default(ty, declarator.loc)
    }

    fn annotate_global(&mut self, ty: TypeId, loc: Loc) {
        self.vet_linked_type(ty, loc);
        for name in self.named_in_bounds(ty) {
            if let TermKind::Global(global) = name
                && let Some(&entity) = self.entities.by_global.get(&global)
            {
                self.entities[entity].global.ty = self.as_sentinel(self.entities[entity].global.ty);
            }
        }
    }

    pub(super) fn refuse_wide(&mut self, loc: Loc) {
        self.diagnostics
            .error(
                loc,
                "a wide pointer cannot be part of a global, a union, a function pointer or an external function",
            )
            .help("give this pointer a count or an end instead, as in 'COUNT(n)' or '__counted_by(n)'");
    }

    /// Prepares the operand of `&`. A local pointer stops being automatic, since others can now change it.
    pub fn before_address_taken(&mut self, operand: ExprId, loc: Loc) {
        if let ExprKind::Local(local) = *self.kind(operand) {
            let ty = self.with_default(self.function.tree[local].ty, loc);
            (self.function.tree.locals[local].ty, self.function.tree.exprs[operand].ty) = (ty, ty);
        }
    }
}
