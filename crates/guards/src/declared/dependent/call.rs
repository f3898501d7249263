//! Function boundaries: the entry, calls of the program's own functions, and returns.

use cordon_libc::Called;

use super::bounded::Source;
use super::library::Moves;
use super::local::Home;
use super::run::Assignment;
use super::wide::is_wide;
use super::*;

/// A pointer that is passed by reference beside its count.
struct Exchange {
    /// What the callee declares of it, and the type that declares it.
    declaration: Declaration,
    /// Where the caller keeps it.
    place: PlaceId,
}

impl Walker<'_> {
    /// The positions, from 0, that an attribute of the callee gives.
    pub fn marked_positions(&self, call: &Call, mark: &str) -> Option<Vec<usize>> {
        let Callee::Direct(function) = call.callee else { return None };
        let attribute = self.base.module.globals[function].attributes.find(&self.base.module.names, mark)?;
        let position = |argument: &AttributeArgument| match *argument {
            AttributeArgument::Int(number) => usize::try_from(number - 1).ok().filter(|&it| it < call.arguments.len()),
            _ => None,
        };
        attribute.arguments.iter().map(position).collect()
    }

    /// The declaration of what a parameter points to, if that names other parameters.
    fn by_reference(&mut self, ty: TypeId, position: usize, binding: Binding<'_>) -> Option<Declaration> {
        let inner = self.types().pointee(ty).filter(|&it| self.types().is_pointer(it))?;
        let declared = self.base.declared(inner)?;
        let parameter = self.base.module.types.term(TermKind::Parameter(position as u32), ty);
        let subject = self.base.module.types.term(TermKind::Deref(parameter), inner);
        let mut names = Vec::new();
        for term in declared.bounds.terms() {
            self.types().walk_term(term, &mut |part| names.push(self.base.kind(part)));
        }
        names.iter().find(|name| matches!(name, TermKind::Parameter(_)))?;
        let subject = self.base.close(subject, binding)?;
        self.base.bind(declared, subject, binding)
    }

    /// A parameter that has been made wide is so only in its function's type.
    pub fn parameter_type(&self, position: usize) -> TypeId {
        let signature = self.base.function.and_then(|it| self.types().signature(self.base.module.globals[it].ty));
        let passed = signature.and_then(|it| it.parameters.get(position)).filter(|&&ty| is_wide(self.types(), ty));
        passed.copied().unwrap_or(self.base.body[self.base.body.parameters[position]].ty)
    }

    pub fn enter(&mut self) {
        for (position, parameter) in self.base.body.parameters.clone().into_iter().enumerate() {
            let (ty, term) = (self.parameter_type(position), self.base.local_term(parameter));
            let value = (!self.types().is_aggregate(ty)).then(|| self.base.value_of(term));
            self.on_entry.push(value.map_or(term, |value| self.base.value_term(value)));
            self.declare(parameter);
            if let Some(pointer) = value.filter(|_| self.is_total && self.promise(ty).non_null) {
                self.assume_non_null(parameter, pointer);
            }
            if let Some(declaration) = self.by_reference(ty, position, Binding::default()) {
                let names = self.related_names(&declaration);
                self.passed_by_value
                    .extend(names.iter().filter(|&&it| matches!(self.base.kind(it), TermKind::Local(_))));
                self.grouped.extend(names);
                self.watch(declaration);
            }
            if let Some(pointer) = value.filter(|_| self.is_automatic(parameter) || is_wide(self.types(), ty)) {
                let declaration = self.local_declaration(parameter);
                let value = if is_wide(self.types(), ty) {
                    self.receive_wide(pointer, ty)
                } else {
                    self.granted(ty, declaration, pointer)
                };
                self.carry(parameter, value, pointer);
            } else if let Some(pointer) =
                value.filter(|_| !self.is_total && self.promise(ty).kind == PointerKind::Array)
            {
                let value = self.granted(ty, self.base.variables[parameter].declaration, pointer);
                self.homes[parameter] = Some(Home::Frozen(self.freeze(value)));
            }
        }
        if self.base.own_signature().is_some_and(|signature| is_wide(self.types(), signature.result)) {
            self.expect_wide_result();
        }
    }

    /// The caller was held to it.
    fn assume_non_null(&mut self, parameter: LocalId, pointer: ExprId) {
        let mut ways = [self.base.is_not_zero(pointer), self.base.truth(false)];
        if self.promise(self.base.body[parameter].ty).notation == Notation::Ptrcheck {
            let Some(counted) = self.local_value(parameter, pointer).range().and_then(|range| range.counted) else {
                return;
            };
            ways[1] = self.base.is_zero(counted.count);
        }
        let fact = self.base.any(ways);
        self.base.assume(fact);
    }

    /// A parameter that leads to a part of a group keeps its value. So does one that counts the caller's pointer.
    pub fn vet_reference_kept(&mut self, local: LocalId, value: ExprId) {
        let name = self.base.name_of_local(local);
        if self.passed_by_value.contains(&name) && self.base.name_of_value(value) != name {
            let message =
                format!("'{}' cannot be changed, since it bounds a pointer of the caller's", self.base.spell(name));
            self.refuse(message, "copy it to a local variable");
        }
        let target = self.base.name(TermKind::Deref(name));
        if self.is_total && self.grouped.contains(&target) {
            let message = format!(
                "'{}' cannot be changed, since an annotation depends on what it points to",
                self.base.spell(name)
            );
            self.refuse(message, "assign through it instead");
        }
    }

    pub fn leave(&mut self, result: Option<ExprId>) {
        self.end_all_runs();
        let (Some(pointer), Some(Signature { result: ty, .. })) = (result, self.base.own_signature()) else { return };
        if !self.types().is_pointer(ty) || !self.is_total {
            return;
        }
        let (value, parameters) = (self.infer(pointer), self.on_entry.clone());
        if is_wide(self.types(), ty) {
            return self.return_wide(value, pointer, ty);
        }
        let declaration =
            self.declaration_for(ty, pointer, Binding { arguments: Some(&parameters), ..Binding::default() });
        let is_allocator = self.base.function.is_some_and(|it| self.base.module.has_attribute(it, "alloc_size"));
        if is_allocator
            && declaration.is_none()
            && !parameters.iter().any(|&it| self.types().is_aggregate(self.types()[it].ty))
        {
            return self.check_allocated(value, pointer);
        }
        self.meet(value, pointer, ty, declaration, "the function's result");
    }

    pub fn call(&mut self, id: StmtId, call: Call) {
        let called = self.base.library().called(self.base.module, &call);
        let signature = self.base.module.signature_of(&call).cloned();
        match (called, signature) {
            (Called::Modelled(function), _) => self.call_library(id, &call, &function),
            (called, Some(signature)) => {
                self.before_call();
                if matches!(called, Called::Unmodelled) && self.passes_pointers(&call.arguments) {
                    self.list("a function of the C library that is not modelled");
                }
                self.call_declared(id, call, &signature);
            }
            (_, None) => {
                self.vet_addresses(&StmtKind::Call(call.clone()), &[]);
                self.before_call();
                if self.passes_pointers(&call.arguments) {
                    self.list("a builtin that is not modelled");
                }
                self.base.out.push(id);
                self.give_result(&call, |_, _| Bounded::UNLIMITED);
            }
        }
    }

    fn passes_pointers(&self, arguments: &[ExprId]) -> bool {
        arguments.iter().any(|&it| self.types().is_data_pointer(self.type_of(it)))
    }

    pub fn give_result(&mut self, call: &Call, bounds: impl FnOnce(&mut Self, ExprId) -> Bounded) {
        if let Some(result) = call.result.filter(|&it| self.is_automatic(it)) {
            let pointer = self.base.read(result);
            let value = bounds(self, pointer);
            self.give(result, value, pointer);
        }
    }

    /// The place whose address an argument is.
    fn referenced(&self, mut argument: ExprId) -> Option<PlaceId> {
        while let ExprKind::Convert(inner) = self.base.module.exprs[argument].kind {
            argument = inner;
        }
        if let ExprKind::AddressOf(place) = self.base.module.exprs[argument].kind { Some(place) } else { None }
    }

    /// The positions of the parameters that the signature's bounds read or write through.
    fn followed_parameters(&self, signature: &Signature) -> Vec<usize> {
        let (types, mut found) = (self.types(), Vec::new());
        for (position, &ty) in signature.parameters.iter().chain([&signature.result]).enumerate() {
            for (is_inner, ty) in [(false, Some(ty)), (true, types.pointee(ty))] {
                for term in ty.and_then(|ty| types.annotation_of(ty).bounds).into_iter().flat_map(Bounds::terms) {
                    types.walk_term(term, &mut |part| match types[part].kind {
                        TermKind::Deref(it) if let TermKind::Parameter(count) = types[it].kind => {
                            found.push(count as usize)
                        }
                        TermKind::Parameter(_) if is_inner => found.push(position),
                        _ => {}
                    });
                }
            }
        }
        found
    }

    /// A closed term for an argument. For one that is `followed`, `*parameter` is then seen to be the caller's variable.
    fn argument_term(&mut self, argument: ExprId, is_followed: bool) -> TermId {
        let ty = self.type_of(argument);
        match (self.referenced(argument), self.types().pointee(ty)) {
            (Some(place), _) if is_followed => {
                let place = self.base.place_term(place);
                self.base.module.types.term(TermKind::AddressOf(place), ty)
            }
            (None, Some(pointee)) if is_followed => self.nullable_term(argument, pointee),
            _ => self.base.value_term(argument),
        }
    }

    fn call_declared(&mut self, id: StmtId, mut call: Call, signature: &Signature) {
        let followed = self.followed_parameters(signature);
        let references: Vec<PlaceId> =
            followed.iter().filter_map(|&it| self.referenced(*call.arguments.get(it)?)).collect();
        self.vet_addresses(&StmtKind::Call(call.clone()), &references);
        if let (Callee::Indirect(target), true) = (call.callee, self.is_total) {
            let is_set = self.base.is_not_zero(target);
            self.require(Fault::Null, is_set, |base| format!("'{}' is null", base.spell_value(target)));
        }
        let terms: Vec<TermId> =
            call.arguments.iter().enumerate().map(|(at, &it)| self.argument_term(it, followed.contains(&at))).collect();
        let binding = Binding { arguments: Some(&terms), ..Binding::default() };
        if self.is_total {
            self.check_arguments(&call, signature, binding);
        }
        let mut hidden = self.wide_arguments(&call, signature);
        let exchanges =
            if self.is_total { self.begin_exchanges(&call, signature, binding, &followed) } else { Vec::new() };
        let room = is_wide(self.types(), signature.result).then(|| self.result_room());
        hidden.extend(room.map(|room| self.base.module.decay(room)));
        let size = self.allocated_size(&call).filter(|_| self.is_total).map(|factors| self.product(&factors));
        call.arguments.extend(hidden);
        self.base.body[id].kind = StmtKind::Call(call.clone());
        self.base.out.push(id);
        self.end_exchanges(exchanges, !followed.is_empty());
        self.give_result(&call, |this, pointer| {
            if let Some(room) = room {
                return this.wide_result(room, pointer, signature.result);
            }
            let declaration = this.declaration_for(signature.result, pointer, binding);
            let value = match size.filter(|_| declaration.is_none()) {
                Some(bytes) => this.block_of(pointer, bytes),
                None => this.granted(signature.result, declaration, pointer),
            };
            let is_reallocation = this.marked_positions(&call, "cordon_reallocator").is_some();
            if is_reallocation || size.is_some() || this.marked_positions(&call, "cordon_allocator").is_some() {
                this.start_block(pointer, &value, is_reallocation);
                return Bounded { source: Source::Fresh, ..value };
            }
            value
        });
    }

    fn check_arguments(&mut self, call: &Call, signature: &Signature, binding: Binding<'_>) {
        let mut judged = Vec::new();
        for (mark, moves) in
            [("cordon_memcpy", Moves::Copy), ("cordon_memset", Moves::Fill), ("cordon_memcmp", Moves::Nothing)]
        {
            if let Some(&[first, second, size]) = self.marked_positions(call, mark).as_deref() {
                self.check_block_operation(call.callee, moves, [first, second, size].map(|it| call.arguments[it]));
                judged.extend([first, second]);
            }
        }
        let rest = call.arguments.get(signature.parameters.len()..).unwrap_or_default();
        match self.marked_positions(call, "cordon_printf").as_deref() {
            Some(&[format]) => self.check_format(call.arguments[format], rest),
            _ if signature.variadic => self.list("a variadic call"),
            _ if self.passes_pointers(rest) => self.list("a call without a prototype"),
            _ => {}
        }
        for (position, (&argument, &ty)) in call.arguments.iter().zip(&signature.parameters).enumerate() {
            let is_unchecked = self.promise(ty).kind == PointerKind::Trusted && !self.promise(ty).non_null;
            if !self.types().is_pointer(ty)
                || !self.types().is_pointer(self.type_of(argument))
                || is_unchecked
                || is_wide(self.types(), ty)
                || judged.contains(&position)
            {
                continue;
            }
            let value = self.infer(argument);

            let declaration = self.declaration_for(ty, argument, binding);
            let target = self.base.spell_occasion(super::super::obligation::Occasion::Argument(position, call.callee));
            self.meet(value, argument, ty, declaration, &target);
        }
    }

    /// What is passed by reference must meet the callee's declaration. The call is then a run that assigns it.
    fn begin_exchanges(
        &mut self,
        call: &Call,
        signature: &Signature,
        binding: Binding<'_>,
        followed: &[usize],
    ) -> Vec<Exchange> {
        let mut exchanges = Vec::new();
        for (position, (&argument, &ty)) in call.arguments.iter().zip(&signature.parameters).enumerate() {
            let Some(declaration) = self.by_reference(ty, position, binding) else { continue };
            if self.base.constant(argument) == Some(0) {
                continue;
            }
            let mut uncast = argument;
            while let ExprKind::Convert(inner) = self.base.module.exprs[uncast].kind {
                uncast = inner;
            }
            let place = self.referenced(argument).unwrap_or_else(|| self.base.module.deref(uncast));
            if !self.types().is_pointer(self.place_type(place)) {
                self.refuse(
                    format!("argument {} must be the address of a pointer", position + 1),
                    "pass '&p' beside '&n'",
                );
                continue;
            }
            let pointer = self.base.value_of(declaration.subject);
            self.vet_exchange(&declaration);
            let value = self.exchanged_value(place, declaration.subject, pointer);
            self.meet(value, pointer, declaration.declared.ty, Some(declaration), "the parameter that it is passed to");
            exchanges.push(Exchange { declaration, place });
        }
        for &position in followed.iter().filter(|&&it| it < call.arguments.len()) {
            let Some(pointee) = self.types().pointee(self.type_of(call.arguments[position])) else { continue };
            let parameter = self.base.module.types.term(TermKind::Parameter(position as u32), TypeId::VOID_POINTER);
            let target = self.base.module.types.term(TermKind::Deref(parameter), pointee);
            let Some(target) = self.base.close(target, binding) else { continue };
            if self.assign_in_group(Assignment {
                target,
                place: None,
                value: Bounded::NULL,
                clears: false,
                source: None,
            }) {
                self.allow_partial_run();
            }
        }
        exchanges
    }

    /// The caller's own declaration of a pointer that it passes by reference.
    fn own_declaration(&mut self, subject: TermId) -> Option<Declaration> {
        let name = self.base.name_of_term(subject);
        match self.base.kind(name) {
            TermKind::Local(local) => self.base.variables[local].declaration,
            _ => self.declarations_at(subject).into_iter().find(|it| it.name == name),
        }
    }

    /// A count that is passed by reference must be the pointer's own, if that has one.
    fn vet_exchange(&mut self, callees: &Declaration) {
        let Some(own) = self.own_declaration(callees.subject) else { return };
        let passed = self.related_names(callees);
        if let Some(missing) = self.related_names(&own).into_iter().find(|name| !passed.contains(name)) {
            let (name, missing) = (self.base.spell(own.name), self.base.spell(missing));
            let message =
                format!("the address of '{name}' is passed without '{missing}', which an annotation relates to it");
            self.refuse(message, "pass both, to parameters that are related in the same way");
        }
    }

    fn exchanged_value(&mut self, place: PlaceId, subject: TermId, pointer: ExprId) -> Bounded {
        let declaration = self.own_declaration(subject);
        self.granted(self.place_type(place), declaration, pointer)
    }

    fn end_exchanges(&mut self, exchanges: Vec<Exchange>, has_runs: bool) {
        for Exchange { declaration, place } in exchanges {
            let pointer = self.base.value_of(declaration.subject);
            let value = self.granted(declaration.declared.ty, Some(declaration), pointer);
            if !self.replace_in_run(declaration.name, value) {
                let (own, target) =
                    (self.own_declaration(declaration.subject), format!("'{}'", self.base.spell(declaration.name)));
                self.meet(value, pointer, self.place_type(place), own, &target);
            }
        }
        if has_runs {
            self.end_all_runs();
        }
    }
}
