//! Function boundaries: the entry, calls (4.8, 9.2.5) and returns (4.9).

use cordon_ir::*;
use cordon_libc::Role;

use super::checker::Checker;
use super::declaration::{Declaration, Declared};
use super::evaluate::Binding;
use super::obligation::{Occasion, Refusal, Topic};
use super::range::Reach;
use super::require::Demand;

impl Checker<'_> {
    pub fn own_signature(&self) -> Option<Signature> {
        self.module.types.signature(self.module.globals[self.function?].ty).cloned()
    }

    /// The bounds that facts give to a parameter or the result.
    fn stated(&self, facts: &[Fact], wanted: TermKind) -> Option<Bounds> {
        facts.iter().find_map(|fact| match *fact {
            Fact::Bounds { subject, bounds } if self.kind(subject) == wanted => Some(bounds),
            _ => None,
        })
    }

    fn declared_in(&mut self, ty: TypeId, facts: &[Fact], subject: TermKind) -> Option<Declared> {
        let stated = self.stated(facts, subject).map(|bounds| self.declared_as(ty, bounds));
        stated.or_else(|| self.declared(ty)).filter(|declared| declared.bounds != Bounds::Unknown)
    }

    /// The declarations among facts that are about what a parameter points to (8.3), with that parameter's position.
    fn by_reference(&mut self, facts: &[Fact], binding: Binding<'_>) -> Vec<(usize, Declaration)> {
        let declaration = |fact: &Fact| {
            let Fact::Bounds { subject, bounds } = *fact else { return None };
            let TermKind::Deref(pointer) = self.kind(self.root_of(subject)) else { return None };
            let position = if let TermKind::Parameter(position) = self.kind(pointer) { position as usize } else { 0 };
            let (declared, subject) =
                (self.declared_as(self.module.types[subject].ty, bounds), self.close(subject, binding)?);
            Some((position, self.bind(declared, subject, binding)?))
        };
        facts.iter().filter_map(declaration).collect()
    }

    /// Takes what the caller was held to as true.
    pub fn enter(&mut self) {
        let requires = self.own_signature().map(|signature| signature.contract.requires).unwrap_or_default();
        for (position, parameter) in (0..).zip(self.body.parameters.clone()) {
            self.declare(parameter, self.stated(&requires, TermKind::Parameter(position)));
            if let Some(declaration) = self.variables[parameter].verified.and(self.variables[parameter].declaration) {
                let value = self.value_of(declaration.subject);
                let reach = self.claimed(&declaration, value);
                self.record_verified(parameter, reach);
            }
        }
        for (_, declaration) in self.by_reference(&requires, Binding::default()) {
            self.watch(declaration);
        }
        self.assume_facts(&requires, Binding::default());
        self.start_measures();
    }

    /// A parameter that the result's bounds or facts mention keeps its value (3.2.2).
    pub fn check_may_assign(&mut self, target: TermId) {
        self.check_suspension_kept(target);
        let TermKind::Local(local) = self.kind(target) else { return };
        let Some(position) = self.body.parameters.iter().position(|&parameter| parameter == local) else { return };
        let Some(signature) = self.own_signature() else { return };
        let result = self.declared_in(signature.result, &signature.contract.ensures, TermKind::Result);
        let result = result.filter(|declared| !declared.is_interface || self.scope == Scope::Checked);
        let facts = signature
            .contract
            .ensures
            .iter()
            .filter_map(|it| if let Fact::True(term) = *it { Some(term) } else { None });
        let mut is_mentioned = false;
        for term in result.into_iter().flat_map(|declared| declared.bounds.terms()).chain(facts) {
            let is_it = |part| self.kind(part) == TermKind::Parameter(position as u32);
            self.module.types.walk_term(term, &mut |part| is_mentioned |= is_it(part));
        }
        if is_mentioned {
            let name = self.spell(target);
            let message = format!("'{name}' cannot be changed, since what is declared of the result depends on it");
            self.error(message, Some("copy it to a local variable"));
        }
    }

    pub fn leave(&mut self, id: StmtId, value: Option<ExprId>) {
        let signature = self.own_signature();
        let facts = signature.as_ref().map_or(&[][..], |signature| &signature.contract.ensures);
        let declared = signature.as_ref().and_then(|it| self.declared_in(it.result, facts, TermKind::Result));
        self.commit_all();
        self.check_none_suspended("a function cannot return");
        let Some(value) = value else { return self.check_facts(facts, Binding::default()) };
        let is_enforced =
            |it: &Declared| !it.is_interface || self.scope == Scope::Checked || self.is_from_checked(value);
        let declared = declared.filter(is_enforced);
        if declared.is_none() && facts.is_empty() {
            return self.scan(value);
        }
        let reach = self.infer(value);
        let subject = self.value_term(value);
        let binding = Binding { result: Some(subject), ..Binding::default() };
        if let Some(declaration) = declared.and_then(|declared| self.bind(declared, subject, binding)) {
            let declared = self.claimed(&declaration, value);
            self.require(Demand::new(Occasion::Return, value, reach, declared));
        }
        self.current = Some(id);
        self.check_facts(facts, binding);
    }

    pub fn call(&mut self, id: StmtId, call: Call) {
        let own = match call.callee {
            Callee::Direct(function) => Some(self.module.globals[function].ty),
            Callee::Indirect(pointer) => {
                self.scan(pointer);
                self.test_pointer(Some(pointer).filter(|_| self.annotation(pointer).kind == PointerKind::Single));
                self.module.types.pointee(self.module.type_of(pointer))
            }
            Callee::Builtin(_) | Callee::Runtime(_) => None,
        };
        let instance = self.expression.instance.take();
        let signature = instance.or(own).and_then(|ty| self.module.types.signature(ty));
        let signature = signature.filter(|signature| signature.parameters.len() <= call.arguments.len()).cloned();
        let role = self.role_of(&call);
        self.prepare_for_callee(&call, role);
        let Some(signature) = signature.filter(|signature| self.declares_anything(signature, &call)) else {
            call.arguments.iter().for_each(|&argument| self.scan(argument));
            return self.out.push(id);
        };
        let arguments = self.check_arguments(&call, &signature);
        let mut binding = Binding { arguments: Some(&arguments), ..Binding::default() };
        let references = self.by_reference(&signature.contract.requires, binding);
        references
            .iter()
            .for_each(|&(position, it)| self.exchange(&it, Occasion::Argument(position, call.callee), false));
        self.check_facts(&signature.contract.requires, binding);
        self.check_data_arguments(&signature.contract.requires, &call.arguments);
        self.trust_data_claims(&signature.contract.ensures);
        self.allocate(id, &call, role.filter(|_| instance.is_some()), signature.result);
        references.iter().for_each(|(_, it)| self.exchange(it, Occasion::Assignment(it.name), true));
        let Some(result) = call.result else { return };
        let subject = self.local_term(result);
        binding.result = Some(subject);
        let declared = self.declared_in(signature.result, &signature.contract.ensures, TermKind::Result);
        let value = self.read(result);
        let declaration = declared.and_then(|declared| self.bind(declared, subject, binding));
        let reach = declaration.map_or(Reach::Unknown, |declaration| self.granted(&declaration, value));
        self.give(result, reach);
        self.assume_facts(&signature.contract.ensures, binding);
        if let (Some(Role::Length), &[string]) = (role, &call.arguments[..]) {
            self.record_length(string, value);
        }
    }

    fn role_of(&self, call: &Call) -> Option<Role> {
        let Callee::Direct(function) = call.callee else { return None };
        self.library().function(self.module, function)?.role
    }

    fn declares_anything(&mut self, signature: &Signature, call: &Call) -> bool {
        let spare = call.arguments[signature.parameters.len()..].iter().map(|&it| self.module.type_of(it));
        let types: Vec<TypeId> = signature.parameters.iter().copied().chain([signature.result]).chain(spare).collect();
        signature.contract != Contract::default()
            || types.into_iter().any(|ty| self.module.types.annotation_of(ty).non_null || self.declared(ty).is_some())
    }

    /// The callee takes for granted the declarations of all that it can reach. The library's allocators reach none.
    fn prepare_for_callee(&mut self, call: &Call, role: Option<Role>) {
        if matches!(call.callee, Callee::Direct(_) | Callee::Indirect(_)) {
            self.check_none_suspended("a function cannot be called");
        }
        use Role::{Calloc, Duplicate, Free, Length, Malloc, Memalign, Realloc};
        if matches!(role, Some(Malloc | Calloc | Realloc | Memalign | Free | Duplicate | Length)) {
            return;
        }
        let is_reachable = |&name: &TermId| match self.kind(self.root_of(name)) {
            TermKind::Local(local) if self.body[local].storage == Storage::Register => false,
            TermKind::Local(local) => {
                self.variables[local].address_taken
                    || call.arguments.iter().any(|&argument| self.module.exprs.as_local(argument) == Some(local))
            }
            _ => true,
        };
        self.pending
            .keys()
            .copied()
            .filter(is_reachable)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|it| self.commit(it));
        for &argument in &call.arguments {
            if let ExprKind::Local(local) = self.module.exprs[argument].kind
                && self.body[local].storage == Storage::Memory
            {
                let whole = self.module.local_place(self.body, local);
                self.check_not_suspended(whole);
            }
        }
    }

    /// A closed term for an argument. `&x` stays as it is, so that `*parameter` is seen to be `x`.
    fn argument_term(&mut self, argument: ExprId, by_reference: bool) -> TermId {
        let (ty, mut inner) = (self.module.type_of(argument), argument);
        while let ExprKind::Convert(operand) = self.module.exprs[inner].kind {
            inner = operand;
        }
        match self.module.exprs[inner].kind {
            ExprKind::AddressOf(place) if by_reference && self.module.types.is_pointer(ty) => {
                let place = self.place_term(place);
                self.module.types.term(TermKind::AddressOf(place), ty)
            }
            _ => self.value_term(argument),
        }
    }

    /// Gives the arguments as closed terms.
    fn check_arguments(&mut self, call: &Call, signature: &Signature) -> Vec<TermId> {
        let requires = &signature.contract.requires;
        let by_reference = requires.iter().any(|fact| matches!(fact, Fact::Bounds { .. }));
        let terms: Vec<TermId> = call.arguments.iter().map(|&it| self.argument_term(it, by_reference)).collect();
        let binding = Binding { arguments: Some(&terms), ..Binding::default() };
        let parameters = (0..).zip(&signature.parameters);
        let declared: Vec<_> =
            parameters.map(|(at, &ty)| self.declared_in(ty, requires, TermKind::Parameter(at))).collect();
        let checked = declared.iter().zip(&call.arguments).filter(|&(_, &argument)| self.is_from_checked(argument));
        let mut shared: Vec<TermId> =
            checked.flat_map(|(declared, _)| declared).flat_map(|it| it.bounds.terms()).collect();
        shared.retain(|&term| !matches!(self.kind(term), TermKind::Int(_)));
        for (position, &argument) in call.arguments.iter().enumerate() {
            let occasion = Occasion::Argument(position, call.callee);
            let Some(declared) = declared.get(position) else {
                self.check_spare(occasion, argument);
                continue;
            };
            self.check_non_null(occasion, argument, signature.parameters[position], binding);
            let is_strict = self.scope == Scope::Checked || self.is_from_checked(argument);
            // A plain argument is held to a length that it shares with a checked one (6.3.7).
            let is_shared = |bounds: Bounds| bounds.terms().any(|term| shared.contains(&term));
            let declared = declared.filter(|it| !it.is_interface || is_strict || is_shared(it.bounds));
            match declared.and_then(|declared| self.bind(declared, terms[position], binding)) {
                Some(declaration) => {
                    let reach = self.infer(argument);
                    let declared = self.claimed(&declaration, argument);
                    self.require(Demand::new(occasion, argument, reach, declared));
                }
                None => self.scan(argument),
            }
        }
        terms
    }

    /// Other dialects can forbid null, and their functions rely on it.
    fn check_non_null(&mut self, occasion: Occasion, argument: ExprId, ty: TypeId, binding: Binding<'_>) {
        let Annotation { non_null: true, notation, bounds, .. } = self.module.types.annotation_of(ty) else { return };
        let mut is_empty = self.truth(false);
        if let (Notation::Ptrcheck, Some(Bounds::Count(count) | Bounds::Bytes(count))) = (notation, bounds)
            && let Some(count) = self.close(count, binding)
        {
            let count = self.value_of(count);
            is_empty = self.is_zero(count);
        }
        let (name, is_set) = (self.name_of_value(argument), self.is_not_zero(argument));
        let text = format!("'{}' is null, which {} cannot be", self.spell(name), self.spell_occasion(occasion));
        let topic = Topic::Told { fault: Fault::BadBounds, text: self.module.names.intern(&text), help: None };
        self.oblige_unless(is_empty, topic, Refusal::Never, is_set);
    }

    /// A string among variadic arguments must start no later than its terminator.
    fn check_spare(&mut self, occasion: Occasion, argument: ExprId) {
        let ty = self.module.type_of(argument);
        let Some(search) = self.search_of(ty) else { return self.scan(argument) };
        let reach = self.infer(argument);
        if reach != Reach::Unknown || self.scope == Scope::Checked {
            let (lower, name) = (self.address(argument), self.name_of_value(argument));
            let declared = Reach::Within(self.fixed(lower, 0, self.element_size(ty), name));
            self.require(Demand { search: Some(search), ..Demand::new(occasion, argument, reach, declared) });
        }
    }

    /// What is passed by reference must meet the callee's declaration before the call, and its own after.
    fn exchange(&mut self, callees: &Declaration, occasion: Occasion, after: bool) {
        let mut state = self.evaluation(None);
        let (place, _) = self.designate(callees.subject, &mut state);
        let value = self.value_of(callees.subject);
        let Some(own) = self.declaration_of(place) else { return };
        let (inferred, declared) = if after {
            (self.granted(callees, value), self.claimed(&own, value))
        } else {
            (self.reach_of(&own, value), self.claimed(callees, value))
        };
        self.require(Demand {
            refusal: Refusal::IfDisprovedUnlessWaived,
            ..Demand::new(occasion, value, inferred, declared)
        });
        if after && let TermKind::Local(local) = self.kind(own.subject) {
            self.record_verified(local, declared);
        }
    }
}
