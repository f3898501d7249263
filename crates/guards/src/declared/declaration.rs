//! Bounds declarations: finding the one that an lvalue has, those that depend on it, and the bounds that one gives.

use cordon_ir::*;

use super::checker::Checker;
use super::evaluate::Binding;
use super::extent::Extent;
use super::range::Reach;

/// What a type or a fact declares.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Declared {
    pub bounds: Bounds,
    /// The checked pointer or array type, or an integer type.
    pub ty: TypeId,
    /// The bounds are those of a bounds-safe interface, so plain code is not held to them.
    pub is_interface: bool,
}

/// The declaration of one lvalue. Its terms are closed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Declaration {
    pub subject: TermId,
    pub name: TermId,
    pub declared: Declared,
}

impl Checker<'_> {
    /// Nothing for a pointer to one element, whose type says it all, or for an array that has only its length.
    pub fn declared(&mut self, ty: TypeId) -> Option<Declared> {
        let interface = self.module.types.annotation_of(ty).interface;
        let ty = interface.unwrap_or(ty);
        let Annotation { kind, bounds, terminator, .. } = self.module.types.annotation_of(ty);
        let mut count = |count| Bounds::Count(self.module.types.term(TermKind::Int(count), TypeId::INT));
        let (zero, one) = (count(0), count(1));
        let bounds = match (kind, bounds) {
            (PointerKind::Array, Some(bounds)) => bounds,
            _ if !self.module.types.is_data_pointer(ty) => return None,
            (PointerKind::Array, None) if terminator.is_some() => zero,
            (PointerKind::Array, None) => Bounds::Unknown,
            (PointerKind::Single, _) if interface.is_some() => one,
            _ => return None,
        };
        Some(Declared { bounds, ty, is_interface: interface.is_some() })
    }

    /// Bounds that a fact gives to something of this type.
    pub fn declared_as(&mut self, ty: TypeId, bounds: Bounds) -> Declared {
        let Annotation { kind, interface, .. } = self.module.types.annotation_of(ty);
        let is_interface = kind == PointerKind::Plain && !self.module.types.is_integer(ty);
        Declared { bounds, ty: interface.unwrap_or(ty), is_interface }
    }

    pub fn bind(&mut self, declared: Declared, subject: TermId, binding: Binding<'_>) -> Option<Declaration> {
        let bounds = self.close_bounds(declared.bounds, binding)?;
        Some(Declaration { subject, name: self.name_of_term(subject), declared: Declared { bounds, ..declared } })
    }

    pub fn terminator(&self, declaration: &Declaration) -> Option<i128> {
        self.module.types.annotation_of(declaration.declared.ty).terminator
    }

    /// Such an array never reaches past its length, whatever its bounds say, so they may change freely.
    pub fn has_fixed_length(&self, declaration: &Declaration) -> bool {
        let ty = self.module.types[declaration.subject].ty;
        matches!(self.module.types.kind(ty), TypeKind::Array { length: Length::Fixed(1..), .. })
    }

    /// The names of what a declaration's truth depends on, its subject first.
    pub fn parts(&mut self, declaration: &Declaration) -> Vec<TermId> {
        let mut parts = Vec::new();
        self.parts_read(declaration.name, &mut parts);
        for term in declaration.declared.bounds.terms() {
            let name = self.name_of_term(term);
            self.parts_read(name, &mut parts);
        }
        parts
    }

    /// Brings a local or a parameter into scope. `bounds` are those that its type does not hold.
    pub fn declare(&mut self, local: LocalId, bounds: Option<Bounds>) {
        let (ty, subject) = (self.body[local].ty, self.local_term(local));
        let declared = bounds.map(|bounds| self.declared_as(ty, bounds)).or_else(|| self.declared(ty));
        let declaration = declared.and_then(|declared| self.bind(declared, subject, Binding::default()));
        self.variables[local].in_scope = true;
        self.variables[local].declaration = declaration;
        self.plan_verified(local);
        // A string keeps its declaration beneath any that a statement gives it.
        if let Some(declaration) = declaration
            && (self.terminator(&declaration).is_some() || !self.extents.is_flow_sensitive(local))
        {
            self.watch(declaration);
        }
    }

    /// Has assignments to a declaration's parts checked, until the current block ends.
    pub fn watch(&mut self, declaration: Declaration) {
        if declaration.declared.bounds == Bounds::Unknown || self.has_fixed_length(&declaration) {
            return;
        }
        let is_variable = matches!(self.kind(declaration.name), TermKind::Local(_));
        for part in self.parts(&declaration) {
            if let TermKind::Local(local) = self.kind(part) {
                self.variables[local].is_in_bounds |= part != declaration.name;
            }
            // What a local's bounds read through a pointer may change unseen anyway, so it has a verified range.
            if !(is_variable && matches!(self.kind(self.root_of(part)), TermKind::Deref(_))) {
                self.dependents.entry(part).or_default().push(declaration);
                self.watched.push(part);
            }
        }
    }

    pub fn global_declaration(&mut self, global: GlobalId) -> Option<Declaration> {
        let ty = self.module.globals[global].ty;
        let stated = self.unit.integer_globals.get(&global).copied();
        let declared = stated.map(|bounds| self.declared_as(ty, bounds)).or_else(|| self.declared(ty))?;
        let subject = self.module.types.term(TermKind::Global(global), ty);
        self.bind(declared, subject, Binding::default())
    }

    /// The declarations of variables that mention the lvalue with this name.
    pub fn dependents_of(&self, name: TermId) -> Vec<Declaration> {
        [&self.dependents, &self.unit.dependents]
            .into_iter()
            .filter_map(|it| it.get(&name))
            .flatten()
            .copied()
            .collect()
    }

    pub fn declaration_of(&mut self, place: PlaceId) -> Option<Declaration> {
        let Place { kind, ty } = self.module.exprs[place];
        let name = self.name_of_place(place);
        match kind {
            PlaceKind::Local(local) => return self.variables[local].declaration,
            PlaceKind::Global(global) => return self.global_declaration(global),
            PlaceKind::Field(..) => {
                let is_subject = |path: &Vec<u32>| path.is_empty();
                let own =
                    self.involvements(name).into_iter().rfind(|it| it.to_subject.as_ref().is_some_and(is_subject))?;
                let subject = self.place_term(place);
                return self.involved(&own, subject);
            }
            PlaceKind::Deref(_) | PlaceKind::Index(..) => {}
        }
        let stated = self.dependents.get(&name).and_then(|all| all.iter().rfind(|it| it.name == name)).copied();
        stated.or_else(|| {
            let (declared, subject) = (self.declared(ty)?, self.place_term(place));
            self.bind(declared, subject, Binding::default())
        })
    }

    /// The range that a declaration claims for its subject's value.
    pub fn claimed(&mut self, declaration: &Declaration, value: ExprId) -> Reach {
        let Declared { bounds, ty, .. } = declaration.declared;
        if self.module.types.annotation_of(ty).kind == PointerKind::Single {
            return Reach::Within(self.single(value, ty));
        }
        self.range_of(bounds, ty, declaration.subject, value)
    }

    /// The range that a declaration gives, which the prover may take to be one that could exist.
    pub fn granted(&mut self, declaration: &Declaration, value: ExprId) -> Reach {
        let reach = self.claimed(declaration, value);
        let Annotation { kind, notation, .. } = self.module.types.annotation_of(declaration.declared.ty);
        if let Reach::Within(range) = reach
            && kind != PointerKind::Single
            && notation != Notation::Attribute
        {
            let ways = [self.is_zero(value), self.is_possible(&range, value)];
            let possible = self.any(ways);
            self.assume(possible);
        }
        reach
    }

    /// The bounds that a declaration's subject has at this statement, when its value is `value`.
    pub fn reach_of(&mut self, declaration: &Declaration, value: ExprId) -> Reach {
        if let Some(reach) = self.suspended_reach(declaration).or_else(|| self.pending_reach(declaration)) {
            return reach;
        }
        let mut current = *declaration;
        let local = if let TermKind::Local(local) = self.kind(declaration.subject) { Some(local) } else { None };
        match local.and_then(|local| self.extent_of(local)) {
            Some(Extent::Stated(bounds)) => current.declared.bounds = bounds,
            Some(_) => return Reach::Unknown,
            None => {}
        }
        let verified = local.and_then(|local| self.variables[local].verified);
        let reach = if verified.is_some() { self.claimed(&current, value) } else { self.granted(&current, value) };
        let Reach::Within(mut range) = reach else { return reach };
        if let Some(verified) = verified {
            range = self.limit_to_verified(range, verified, value);
        }
        if self.terminator(declaration).is_some() {
            range = self.widen(range, declaration, local);
        }
        Reach::Within(range)
    }
}
