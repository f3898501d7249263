//! Names of functions, their type arguments, and calls (4.8, 5.3, 6.4, 6.6).
//!
//! `f<int>` is `f` seen through a pointer to its instance's type. A call converts its arguments for that type, and then
//! reinterprets them for the one copy of the code.

use super::kinds::Content;
use super::*;

impl Typer<'_> {
    /// What a name stands for where no type arguments follow it.
    pub fn checked_name(&mut self, name: Symbol, loc: Loc) -> ExprId {
        let designator = self.generic_designator(name, loc);
        let (quantifier, is_library) = (self.quantifier_of(designator), self.library_needs_type_argument(designator));
        match quantifier {
            // A pointer to a generic function is a value like any other, until it is called.
            Some(_) if !self.types().is_function(self.ty(designator)) => designator,
            Some(quantifier) if quantifier.is_interface && !self.in_checked_scope() => {
                let ty = self.substitute(self.ty(designator), &self.void_arguments(&quantifier));
                self.seen_as(designator, ty)
            }
            None if !is_library || !self.in_checked_scope() => designator,
            _ => self.reject(loc, format!("'{0}' is generic, so it needs type arguments: '{0}<...>'", self.text(name))),
        }
    }

    fn generic_designator(&mut self, name: Symbol, loc: Loc) -> ExprId {
        if let Some(Binding::Entity(entity)) = self.ordinary.find(name) {
            self.attach_library_interface(entity);
        }
        let designator = self.name(name, loc);
        if self.kind(designator).is_lvalue() { self.used_in_scope(designator, name) } else { designator }
    }

    pub(super) fn entity_of(&self, designator: ExprId) -> Option<EntityId> {
        let ExprKind::Global(id) = self.kind(designator) else { return None };
        self.entities.by_global.get(id).copied()
    }

    fn quantifier_of(&self, designator: ExprId) -> Option<generic::Quantifier> {
        let declared = self.entity_of(designator).and_then(|entity| self.function_quantifier(entity));
        declared.or_else(|| self.typedef_quantifier(self.ty(designator))).cloned()
    }

    pub(super) fn applied_function(
        &mut self,
        function: ast::ExprId,
        arguments: &[ast::TypeNameId],
        loc: Loc,
    ) -> ExprId {
        let designator = match self.ast[function].kind {
            ast::ExprKind::Name(name) => self.generic_designator(name, loc),
            _ => self.expression(function),
        };
        let ty = self.ty(designator);
        let instance = match self.quantifier_of(designator) {
            _ if self.is_invalid(designator) => return designator,
            Some(quantifier) => {
                let function = self.types().pointee(ty).unwrap_or(ty);
                self.type_arguments(&quantifier, arguments, loc).map(|it| self.substitute(function, &it))
            }
            None => self.library_instance(designator, arguments, loc),
        };
        match instance {
            Some(instance) => self.seen_as(designator, instance),
            None => self.invalid(loc),
        }
    }

    /// A designator of the same function, with the type of an instance.
    fn seen_as(&mut self, function: ExprId, instance: TypeId) -> ExprId {
        let (generic, loc) = (self.value(function), self.loc(function));
        let instance = self.types().pointee(instance).unwrap_or(instance);
        let plain = self.module.types.pointer_to(instance);
        let ty = self.module.types.with_kind(plain, self.types().checked_kind(self.ty(generic)));
        let pointer = self.node(ExprKind::Convert(generic), ty, loc);
        self.function.checked.applications.insert(pointer, generic);
        self.node(ExprKind::Deref(pointer), instance, loc)
    }

    /// Judges a call whose arguments are still as they were written, and gives the callee that suits them.
    pub fn before_call(&mut self, mut callee: ExprId, arguments: &mut [ExprId], loc: Loc) -> ExprId {
        let Some(signature) = self.signature_of(callee).cloned() else { return callee };
        if !self.function.checked.applications.contains_key(&callee)
            && self.typedef_quantifier(self.ty(callee)).is_some_and(|it| !it.is_interface)
        {
            return self.reject(loc, "this function is generic, so it needs type arguments");
        }
        self.pass_by_reference(&signature, arguments);
        if !signature.prototyped && self.in_checked_scope() {
            return self.reject(loc, "a checked scope cannot call a function that has no prototype");
        }
        for argument in arguments.iter_mut().filter(|_| !signature.prototyped) {
            if self.holds(self.ty(*argument), Content::NeedsPrototype) {
                let message =
                    format!("'{}' cannot be passed to a function that has no prototype", self.spell_type_of(*argument));
                *argument = self.reject(self.loc(*argument), message);
            }
        }
        self.refuse_changes_in_bounds(&signature, arguments);
        let function = match *self.kind(*self.function.checked.applications.get(&callee).unwrap_or(&callee)) {
            ExprKind::AddressOf(function) => function,
            _ => return callee,
        };
        if self.in_checked_scope() && signature.variadic {
            self.check_format(function, arguments, loc);
        }
        if let Some(instance) = self.library_instance_for_arguments(function, signature, arguments) {
            let designator = self.seen_as(function, instance);
            callee = self.value(designator);
        }
        callee
    }

    /// An argument that a checked argument's bounds depend on must not be an assignment (4.8).
    fn refuse_changes_in_bounds(&mut self, signature: &Signature, arguments: &mut [ExprId]) {
        let is_checked = |&(&parameter, &argument): &(&TypeId, &ExprId)| {
            self.types().is_checked_pointer(parameter) || self.types().is_checked_pointer(self.ty(argument))
        };
        let checked = signature.parameters.iter().zip(&*arguments).filter(is_checked);
        let terms =
            checked.filter_map(|(&parameter, _)| self.types().declared_bounds(parameter)).flat_map(Bounds::terms);
        for leaf in self.leaves(terms) {
            if let TermKind::Parameter(position) = leaf
                && let Some(argument) = arguments.get_mut(position as usize)
                && self.types().is_integer(self.ty(*argument))
                && self.assigns(*argument)
            {
                *argument = self.reject(
                    self.loc(*argument),
                    "bounds depend on this argument, so it cannot contain an assignment, '++' or '--'",
                );
            }
        }
    }

    /// A builtin that touches no memory takes a checked pointer as the address that it is.
    pub fn pass_bare_addresses(&mut self, arguments: &mut [ExprId]) {
        for argument in arguments {
            if self.types().is_checked_pointer(self.ty(*argument)) {
                let address = self.retype(*argument, TypeId::SIZE);
                *argument = self.retype(address, TypeId::VOID_POINTER);
            }
        }
    }

    /// Redirects the call of an instance to the generic function.
    pub fn after_call(&mut self, call: ExprId) -> ExprId {
        let tree::Expr { kind: ExprKind::Call { callee, arguments }, ty, loc } = self.function.tree[call].clone()
        else {
            return call;
        };
        let Some(&generic) = self.function.checked.applications.get(&callee) else { return call };
        let (Some(signature), Some(instance)) =
            (self.signature_of(generic).cloned(), self.types().pointee(self.ty(callee)))
        else {
            return call;
        };
        let pass =
            |(position, &argument): (usize, &ExprId)| match (signature.parameters.get(position), self.kind(argument)) {
                // The guard must see the checked value go straight to the parameter that has the interface.
                (Some(&ty), &ExprKind::Convert(inner)) if self.types().interface(self.ty(argument)).is_some() => {
                    self.retype(inner, ty)
                }
                (Some(&ty), _) => self.reinterpret(argument, ty),
                (None, _) => argument,
            };
        let arguments = arguments.iter().enumerate().map(pass).collect();
        let call = self.node(ExprKind::Call { callee: generic, arguments }, signature.result, loc);
        self.function.tree.instances.insert(call, instance);
        self.reinterpret(call, ty)
    }
}
