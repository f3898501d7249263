//! What annotations add to compatible and composite types (3.8, 6.3.5, 6.6).

use cordon_ir::Contract;

use super::kinds::Content;
use super::term::{same_bounds, same_fact};
use super::*;

impl Typer<'_> {
    /// Compatibility for the types of two declarations, of two parameters or of two results, whose bounds count.
    /// A plain type agrees with any that adds an interface to it, and one with an interface with that interface.
    pub fn declarations_agree(&self, a: TypeId, b: TypeId) -> bool {
        let types = self.types();
        let is_described = |ty| types.checked_kind(ty).is_some() || types.interface(ty).is_some();
        if !is_described(a) || !is_described(b) {
            return self.compatible_unqualified(a, b);
        }
        let both_plain = types.interface(a).is_some() && types.interface(b).is_some();
        let (view_a, view_b) = (types.checked_view(a), types.checked_view(b));
        (!both_plain || self.compatible_unqualified(a, b))
            && self.compatible_unqualified(view_a, view_b)
            && self.bounds_agree(view_a, view_b)
    }

    fn bounds_agree(&self, a: TypeId, b: TypeId) -> bool {
        let types = self.types();
        let is_implied = |ty: TypeId, bounds: Bounds| {
            let is_terminated = types.checked_kind(ty) == Some(CheckedKind::Terminated);
            let implied = match types.array_length(ty) {
                Some(Length::Fixed(length)) => Some(i128::from(length) - i128::from(is_terminated)),
                _ => is_terminated.then_some(0),
            };
            match (bounds, implied) {
                (Bounds::Count(count), Some(implied)) => types[count].kind == TermKind::Int(implied),
                (bounds, implied) => bounds == Bounds::Unknown && implied.is_none(),
            }
        };
        match (types.annotation_of(a).bounds, types.annotation_of(b).bounds) {
            (Some(a), Some(b)) => same_bounds(types, a, b),
            (Some(bounds), None) => is_implied(b, bounds),
            (None, Some(bounds)) => is_implied(a, bounds),
            (None, None) => true,
        }
    }

    /// What two function types must share beside their parameters and results.
    pub fn contracts_agree(&self, a: &Signature, b: &Signature) -> bool {
        let types = self.types();
        if !a.prototyped || !b.prototyped {
            return !a.parameters.iter().chain(&b.parameters).any(|&parameter| types.is_checked_pointer(parameter));
        }
        let covers = |a: &[Fact], b: &[Fact]| a.iter().all(|&a| b.iter().any(|&b| same_fact(types, a, b)));
        let same = |a: &[Fact], b: &[Fact]| covers(a, b) && covers(b, a);
        same(&a.contract.requires, &b.contract.requires) && same(&a.contract.ensures, &b.contract.ensures)
    }

    /// Prepares the merging of a declaration into an entity, and says whether to go on with it.
    pub fn prepare_redeclaration(&mut self, entity: EntityId, name: ast::Name, new: &mut TypeId) -> bool {
        if !self.is_checked_c() || self.entities[entity].implicit {
            return true;
        }
        *new = self.agreed_type(entity, name, *new);
        !self.types().is_invalid(*new)
    }

    fn agreed_type(&mut self, entity: EntityId, name: ast::Name, new: TypeId) -> TypeId {
        let new = self.in_earlier_variables(entity, name, new);
        self.yield_library_interface(entity, new);
        let Global { ty: old, loc: earlier, .. } = self.entities[entity].global;
        let types = self.types();
        if types.any_derivation(old, &|part| types.is_invalid(part)) {
            self.entities[entity].global.ty = new;
            return new;
        }
        let mut loc = name.loc;
        let (new, problem) = match (self.types().signature(old).cloned(), self.types().signature(new).cloned()) {
            (Some(old), Some(new)) => self.redeclared_function(entity, old, new, &mut loc),
            _ if self.compatible(old, new) && !self.declarations_agree(old, new) => {
                (new, Some("other bounds or another interface".to_owned()))
            }
            _ => (new, None),
        };
        let Some(problem) = problem else { return new };
        let message = format!("'{}' is declared again with {problem}", self.text(name.symbol));
        self.diagnostics.error(loc, message).note(earlier, "the earlier declaration is here");
        TypeId::INVALID
    }

    /// A where clause need be on only one of the declarations. `loc` moves to a parameter that disagrees.
    fn redeclared_function(
        &mut self,
        entity: EntityId,
        mut old: Signature,
        mut new: Signature,
        loc: &mut Loc,
    ) -> (TypeId, Option<String>) {
        if new.contract == Contract::default() {
            new.contract = old.contract.clone();
        } else if old.contract == Contract::default() {
            old.contract = new.contract.clone();
            self.entities[entity].global.ty = self.module.types.intern(TypeKind::Function(old.clone()));
        }
        let differs =
            |typer: &Self, old, new| typer.compatible_unqualified(old, new) && !typer.declarations_agree(old, new);
        let mut parameters = old.parameters.iter().zip(&new.parameters);
        let problem = if let Some(position) = parameters.position(|(&old, &new)| differs(self, old, new)) {
            *loc = self.checked.parameter_places.get(position).copied().unwrap_or(*loc);
            Some(format!("other bounds or another interface for parameter {}", position + 1))
        } else if differs(self, old.result, new.result) {
            Some("other bounds or another interface for its result".to_owned())
        } else if old.prototyped != new.prototyped || self.checked.unprototyped.contains(&entity) {
            self.checked.unprototyped.insert(entity);
            let mut parameters = old.parameters.iter().chain(&new.parameters);
            let needs = parameters.any(|&parameter| self.holds(parameter, Content::NeedsPrototype));
            needs.then(|| "checked parameters, though one of its declarations has no prototype".to_owned())
        } else {
            (!self.contracts_agree(&old, &new)).then(|| "another where clause".to_owned())
        };
        (self.module.types.intern(TypeKind::Function(new)), problem)
    }

    /// A definition's parameter has the interface that an earlier declaration gave it.
    pub fn inherit_interface(&mut self, parameter: LocalId, promised: TypeId) {
        let (types, local) = (&mut self.module.types, &mut self.function.tree.locals[parameter]);
        if let Some(interface) = types.interface(promised)
            && types.annotation_of(local.ty) == Annotation::default()
        {
            local.ty = types.with_interface(local.ty, interface);
        }
    }
}
