//! Type variables, generic functions and generic typedefs (5.3, 6.4).
//!
//! A type variable is a record of its own: incomplete, or as large as its representation. There is one for each
//! position among the variables in scope, so declarations that differ only in the variables' names have one type.

use super::term::map_fact;
use super::*;

#[derive(Clone, PartialEq, Eq)]
pub struct Quantifier {
    pub variables: Vec<TypeId>,
    /// `_Itype_for_any`: the type arguments may be left out in an unchecked scope.
    pub is_interface: bool,
}

#[derive(Default)]
pub struct Generics {
    /// How many variables are in scope.
    depth: usize,
    by_position: FxHashMap<(usize, Option<TypeId>), TypeId>,
    /// Every type variable, with its representation.
    variables: FxHashMap<TypeId, Option<TypeId>>,
    /// That of the declaration being typed.
    declaring: Option<Quantifier>,
    substituted: FxHashMap<(TypeId, Vec<(TypeId, TypeId)>), TypeId>,
    functions: FxHashMap<EntityId, Quantifier>,
    typedefs: FxHashMap<cordon_ir::TypedefId, Quantifier>,
}

/// Type variables, each with what takes its place.
pub type Substitution = [(TypeId, TypeId)];

impl<'a> Typer<'a> {
    pub(super) fn new_type_variable(&mut self, name: &str, representation: Option<TypeId>) -> TypeId {
        let variable = match representation {
            Some(representation) => self.wrapper(name, &[representation], false),
            None => self.new_record(name, false),
        };
        self.checked.generics.variables.insert(variable, representation);
        variable
    }

    pub(super) fn is_type_variable(&self, ty: TypeId) -> bool {
        self.record_as_type(ty).is_some_and(|record| self.checked.generics.variables.contains_key(&record))
    }

    pub(super) fn variable_at(&mut self, position: usize, representation: Option<TypeId>) -> TypeId {
        let key = (position, representation.map(|ty| self.types().canonical(ty)));
        let known = self.checked.generics.by_position.get(&key).copied();
        let variable = known.unwrap_or_else(|| self.new_type_variable("__type_variable", representation));
        self.checked.generics.by_position.insert(key, variable);
        variable
    }

    /// Binds the variables for the time of the work. Other names that it binds stay.
    pub(super) fn with_variables<R>(
        &mut self,
        written: Option<&'a ast::Quantifier>,
        work: impl FnOnce(&mut Self, Option<Quantifier>) -> R,
    ) -> R {
        let Some(written) = written else { return work(self, None) };
        let (mut variables, mut hidden) = (Vec::new(), Vec::new());
        for &ast::TypeVariable { name, representation } in &written.variables {
            if hidden.iter().any(|&(earlier, _)| earlier == name.symbol) {
                self.error(name.loc, format!("duplicate type variable '{}'", self.text(name.symbol)));
            }
            let representation = representation.map(|it| self.representation(it, name.loc));
            let variable = self.variable_at(self.checked.generics.depth, representation);
            let named = self.new_typedef(name, variable, Attributes::default());
            hidden.push((name.symbol, self.ordinary.cover(name.symbol, Binding::Typedef(named))));
            variables.push(variable);
            self.checked.generics.depth += 1;
        }
        let result = work(self, Some(Quantifier { variables, is_interface: written.is_interface }));
        self.checked.generics.depth -= hidden.len();
        hidden.into_iter().rev().for_each(|(name, covered)| self.ordinary.uncover(name, covered));
        result
    }

    fn representation(&mut self, written: ast::TypeNameId, loc: Loc) -> TypeId {
        let ty = self.unevaluated_type_name(written);
        if self.types().is_complete(ty) && self.types().size_of(ty).is_some() {
            return ty;
        }
        self.error(loc, format!("'{}' has no known size, so it cannot be a representation", self.spell(ty)));
        TypeId::VOID_POINTER
    }

    /// Types a declaration, whose functions and typedefs are generic if it has a quantifier.
    pub(super) fn quantifying<R>(
        &mut self,
        written: Option<&'a ast::Quantifier>,
        work: impl FnOnce(&mut Self) -> R,
    ) -> R {
        self.with_variables(written, |typer, quantifier| {
            let outer = std::mem::replace(&mut typer.checked.generics.declaring, quantifier);
            let result = work(typer);
            typer.checked.generics.declaring = outer;
            result
        })
    }

    pub(super) fn is_generic_declaration(&self) -> bool {
        self.checked.generics.declaring.is_some()
    }

    /// That of the generic typedef which the type is written as, or points to.
    pub(super) fn typedef_quantifier(&self, mut ty: TypeId) -> Option<&Quantifier> {
        while !self.checked.generics.typedefs.is_empty() {
            ty = match self.types().written(ty).kind {
                TypeKind::Typedef(name) => match self.checked.generics.typedefs.get(&name) {
                    Some(quantifier) => return Some(quantifier),
                    None => self.types().typedefs[name].ty,
                },
                TypeKind::Pointer { pointee, .. } if self.types().is_function(pointee) => pointee,
                _ => break,
            };
        }
        None
    }

    pub(super) fn function_quantifier(&self, entity: EntityId) -> Option<&Quantifier> {
        self.checked.generics.functions.get(&entity)
    }

    /// Makes generic what has just been declared.
    pub(super) fn note_quantifier(&mut self, declared: Option<Binding>, specifiers: &ast::Specifiers) {
        let inherited = match specifiers.ty {
            ast::TypeSpecifier::Typedef(name) => match self.ordinary.find(name.symbol) {
                Some(Binding::Typedef(ty)) if self.types().is_function(ty) => self.typedef_quantifier(ty),
                _ => None,
            },
            _ => None,
        };
        let own = self.checked.generics.declaring.as_ref();
        let Some(quantifier) = own.or(inherited).cloned() else { return };
        match declared {
            Some(Binding::Entity(entity))
                if own.is_some() || self.typedef_quantifier(self.entities[entity].global.ty).is_some() =>
            {
                self.checked.generics.functions.entry(entity).or_insert(quantifier);
            }
            Some(Binding::Typedef(ty)) if own.is_some() => {
                if let TypeKind::Typedef(name) = self.types().written(ty).kind {
                    self.checked.generics.typedefs.insert(name, quantifier);
                }
            }
            _ => return,
        }
        self.module.shares_generic_code = true;
    }

    /// A function's later declaration, with the type variables of the first in place of its own.
    pub(super) fn in_earlier_variables(&mut self, entity: EntityId, name: ast::Name, ty: TypeId) -> TypeId {
        let new = self.checked.generics.declaring.as_ref().or(self.typedef_quantifier(ty));
        let problem = match (self.function_quantifier(entity), new) {
            (Some(old), Some(new)) if old.is_interface != new.is_interface => "both '_For_any' and '_Itype_for_any'",
            (Some(old), Some(new)) if old.variables.len() != new.variables.len() => {
                "different numbers of type variables"
            }
            (Some(old), Some(new)) => {
                let renaming: Vec<_> = new.variables.iter().copied().zip(old.variables.iter().copied()).collect();
                let representation = |variable| self.checked.generics.variables.get(variable);
                if renaming.iter().all(|(new, old)| representation(new) == representation(old)) {
                    return self.substitute(ty, &renaming);
                }
                "different representations"
            }
            (Some(only), None) | (None, Some(only)) if !only.is_interface => "and without '_For_any'",
            _ => return ty,
        };
        self.reject_type(name.loc, format!("'{}' is declared with {problem}", self.text(name.symbol)))
    }

    pub(super) fn applied_typedef(&mut self, name: ast::Name, written: &[ast::TypeNameId]) -> TypeId {
        let Some(Binding::Typedef(ty)) = self.ordinary.find(name.symbol) else { return TypeId::INVALID };
        let Some(quantifier) = self.typedef_quantifier(ty).cloned() else {
            return self.reject_type(name.loc, format!("'{}' is not generic", self.text(name.symbol)));
        };
        let body = self.types().canonical(ty);
        self.type_arguments(&quantifier, written, name.loc).map_or(TypeId::INVALID, |it| self.substitute(body, &it))
    }

    pub(super) fn type_arguments(
        &mut self,
        quantifier: &Quantifier,
        written: &[ast::TypeNameId],
        loc: Loc,
    ) -> Option<Vec<(TypeId, TypeId)>> {
        let (wanted, given) = (quantifier.variables.len(), written.len());
        if wanted != given {
            self.error(loc, format!("the number of type arguments must be {wanted}, and is {given}"));
            return None;
        }
        let argument = |(&variable, &written)| Some((variable, self.type_argument(variable, written)?));
        quantifier.variables.iter().zip(written).map(argument).collect()
    }

    fn type_argument(&mut self, variable: TypeId, written: ast::TypeNameId) -> Option<TypeId> {
        let (ty, loc) = (self.unevaluated_type_name(written), self.ast[written].specifiers.loc);
        let ty = match self.checked.generics.variables.get(&variable) {
            _ if self.types().is_variably_modified(ty) => {
                self.reject_type(loc, "a type argument cannot have a variable length")
            }
            Some(&Some(representation)) => self.represented(ty, representation, loc),
            _ => ty,
        };
        (!self.types().is_invalid(ty)).then_some(ty)
    }

    /// What an interface is used with when no arguments are written.
    pub(super) fn void_arguments(&self, quantifier: &Quantifier) -> Vec<(TypeId, TypeId)> {
        let erased =
            |variable| self.checked.generics.variables.get(&variable).copied().flatten().unwrap_or(TypeId::VOID);
        quantifier.variables.iter().map(|&variable| (variable, erased(variable))).collect()
    }

    /// The records that the type mentions, also in interfaces, in packages and as type arguments.
    pub(super) fn mentioned_records(&self, ty: TypeId) -> Vec<TypeId> {
        let (types, mut records) = (self.types(), Vec::new());
        let (mut seen, mut pending) = (FxHashSet::default(), vec![ty]);
        while let Some(ty) = pending.pop() {
            if !seen.insert(types.canonical(ty)) {
                continue;
            }
            pending.extend(types.referent(ty).into_iter().chain(types.interface(ty)));
            pending.extend(types.signature(ty).into_iter().flat_map(|it| it.parameters.iter().chain([&it.result])));
            if let Some(record) = self.record_as_type(ty) {
                records.push(record);
                pending.extend(self.hidden_body(record).map(|(_, body)| body));
                pending.extend(self.instance_of(record).into_iter().flat_map(|(_, arguments)| arguments));
            }
        }
        records
    }

    pub(super) fn has_free_variable(&self, ty: TypeId) -> bool {
        let is_free = |record| self.is_type_variable(record) && !self.is_bound_variable(record);
        !self.checked.generics.variables.is_empty()
            && self.typedef_quantifier(ty).is_none()
            && self.mentioned_records(ty).into_iter().any(is_free)
    }

    pub(super) fn substitute(&mut self, ty: TypeId, substitution: &Substitution) -> TypeId {
        if substitution.iter().all(|(variable, argument)| variable == argument) {
            return ty;
        }
        // Types share their parts, so without a memory this could take exponential time.
        let key = (ty, substitution.to_vec());
        let known = self.checked.generics.substituted.get(&key).copied();
        let result = known.unwrap_or_else(|| self.substitute_parts(ty, substitution));
        self.checked.generics.substituted.insert(key, result);
        result
    }

    fn substitute_parts(&mut self, ty: TypeId, substitution: &Substitution) -> TypeId {
        let mut kind = self.types().kind(ty).clone();
        let qualifiers = self.types().qualifiers(ty);
        if let Some(record) = self.record_as_type(ty) {
            let replaced = recurse(|| self.substitute_record(record, substitution));
            return if replaced == record { ty } else { self.qualify(replaced, qualifiers) };
        }
        recurse(|| match &mut kind {
            TypeKind::Pointer { pointee: part, annotation } | TypeKind::Array { element: part, annotation, .. } => {
                *part = self.substitute(*part, substitution);
                let mut changed = *self.types().annotation(*annotation);
                changed.interface = changed.interface.map(|it| self.substitute(it, substitution));
                changed.bounds = changed.bounds.map(|it| it.map(|term| self.substitute_term(term, substitution)));
                *annotation = self.module.types.annotate(changed);
            }
            TypeKind::Function(signature) => {
                for part in signature.parameters.iter_mut().chain([&mut signature.result]) {
                    let replaced = self.substitute(*part, substitution);
                    *part = self.module.types.unqualified(replaced);
                }
                for fact in signature.contract.requires.iter_mut().chain(&mut signature.contract.ensures) {
                    *fact = map_fact(*fact, |term| self.substitute_term(term, substitution));
                }
            }
            _ => {}
        });
        if kind == *self.types().kind(ty) { ty } else { self.module.types.intern_qualified(kind, qualifiers) }
    }

    fn substitute_record(&mut self, record: TypeId, substitution: &Substitution) -> TypeId {
        if let Some(&(_, argument)) = substitution.iter().find(|(variable, _)| *variable == record) {
            argument
        } else if let Some((generic, arguments)) = self.instance_of(record).cloned() {
            let arguments = arguments.into_iter().map(|argument| self.substitute(argument, substitution)).collect();
            self.instance(generic, arguments)
        } else {
            self.substitute_existential(record, substitution)
        }
    }

    pub(super) fn substitute_term(&mut self, term: TermId, substitution: &Substitution) -> TermId {
        let cordon_ir::Term { mut kind, ty } = self.types()[term];
        for part in kind.parts_mut().into_iter().flatten() {
            *part = recurse(|| self.substitute_term(*part, substitution));
        }
        if let TermKind::SizeOf(variable) = kind {
            let argument = self.substitute(variable, substitution);
            kind = self.types().size_of(argument).map_or(TermKind::SizeOf(argument), |size| TermKind::Int(size.into()));
        }
        let ty = self.substitute(ty, substitution);
        self.module.types.term(kind, ty)
    }

    /// `sizeof(T)`, which only a fact can ask for (5.3).
    pub fn size_of_type_variable(&mut self, ty: TypeId, loc: Loc) -> Option<ExprId> {
        if !self.checked.in_fact || !self.is_type_variable(ty) || self.types().is_complete(ty) {
            return None;
        }
        let size = self.named_term(TermKind::SizeOf(self.record_as_type(ty)?), TypeId::SIZE, loc);
        Some(self.value(size))
    }
}
