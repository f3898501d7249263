//! Carries handles across calls, and checks indirect ones.
//!
//! A function with a direct entry takes handles as hidden arguments. Any other keeps the host's calling convention, so a
//! stray argument or result leaves a record in one of the thread's slots.

use cordon_analysis::functions::is_alloca;
use cordon_ir::*;

use super::forms::Form;
use super::instrument::Instrumenter;
use super::library;
use crate::shared::bodies::new_parameter;
use crate::shared::signature;
use crate::shared::walker::Walker;

/// The distance between the slots of two arguments.
const SLOT_BYTES: u64 = 16384;
/// Slots are the numbers below this.
const SLOTS_END: u64 = 1 << 21;

impl Instrumenter<'_> {
    /// The slot of an argument, or with `None` of the result. The arguments beyond the last slot share it.
    pub fn slot(&mut self, argument: Option<usize>) -> ExprId {
        let number = (argument.map_or(1, |position| position as u64 + 2) * SLOT_BYTES).min(SLOTS_END - SLOT_BYTES);
        self.module.int(number.into(), TypeId::VOID_POINTER)
    }

    /// Gives each parameter its object.
    pub(super) fn enter(&mut self) {
        let direct = self.plan.direct[self.plan.function];
        let mut hidden = Vec::new();
        for (position, parameter) in self.body.parameters.clone().into_iter().enumerate() {
            let Local { ty, storage, .. } = self.body[parameter];
            if !self.is_data_pointer(parameter) {
                self.receive_aggregate(parameter, Some(position));
                continue;
            }
            let pointer = if storage == Storage::Register { parameter } else { self.read_parameter(parameter, ty) };
            if direct {
                hidden.push(new_parameter(self.body, TypeId::SIZE));
                let mut handle = self.module.read(self.body, hidden[hidden.len() - 1]);
                if self.plan.forms.is_resolved(self.holder(parameter)) {
                    handle = self.runtime_value(TypeId::SIZE, Primitive::Resolved.name(), vec![handle]);
                }
                self.adopt_handle(pointer, handle);
            } else {
                let slot = self.slot(Some(position));
                self.loaded_from(slot, pointer);
            }
            if pointer != parameter {
                let place = self.module.local_place(self.body, parameter);
                let (location, value) = (self.module.address_of(place), self.module.read(self.body, pointer));
                self.record(location, value);
            }
        }
        if direct {
            self.take_hidden_parameters(hidden);
        }
        library::enter(self);
    }

    fn read_parameter(&mut self, parameter: LocalId, ty: TypeId) -> LocalId {
        let ty = self.module.types.unqualified(ty);
        let (register, place) =
            (self.body.temporary(ty, Storage::Register), self.module.local_place(self.body, parameter));
        self.emit(StmtKind::Load(register, place));
        register
    }

    fn take_hidden_parameters(&mut self, mut hidden: Vec<LocalId>) {
        let ty = self.module.globals[self.plan.function].ty;
        let Some(mut signature) = self.module.types.signature(ty).cloned() else { return };
        if self.module.types.is_data_pointer(signature.result) {
            let ty = self.module.types.pointer_to(TypeId::SIZE);
            self.result_handle = Some(new_parameter(self.body, ty));
            hidden.extend(self.result_handle);
        }
        signature.parameters.extend(hidden.iter().map(|&parameter| self.body[parameter].ty));
        self.body.parameters.extend(hidden);
        self.module.globals[self.plan.function].ty = self.module.types.intern(TypeKind::Function(signature));
    }

    pub(super) fn give_result(&mut self, value: ExprId) {
        let Some(destination) = self.result_handle else { return self.pass(value, None) };
        let (handle, destination) = (self.handle_for(value, (self.plan.function, None), false), self.read(destination));
        let destination = self.module.deref(destination);
        self.emit(StmtKind::Store(destination, handle));
    }

    pub(super) fn call(&mut self, id: StmtId, call: &Call) {
        match call.callee {
            Callee::Direct(function) if self.plan.direct[function] => return self.call_directly(id, call, function),
            Callee::Runtime(_) if self.module.primitive(call) == Some(Primitive::Covers) => {
                let arguments = [&call.arguments[..], &[self.handle(call.arguments[0])]].concat();
                self.body[id].kind = StmtKind::Call(Call { arguments, ..*call });
            }
            Callee::Runtime(_) => {}
            _ if is_alloca(self.module, call) => {}
            _ if library::guard_call(self, id, call) => return,
            Callee::Builtin(_) => call.arguments.iter().for_each(|&argument| self.expose(argument)),
            Callee::Direct(_) | Callee::Indirect(_) => return self.call_by_convention(id, call),
        }
        self.out.push(id);
        if let Some(result) = call.result.filter(|&result| self.is_data_pointer(result)) {
            self.found_by_address(result);
        }
    }

    fn call_directly(&mut self, id: StmtId, call: &Call, function: GlobalId) {
        let mut arguments = call.arguments.clone();
        for (position, &argument) in call.arguments.iter().enumerate() {
            match self.module.types.is_data_pointer(self.module.type_of(argument)) {
                true => {
                    let parameter = self.plan.forms.parameter(function, position);
                    arguments.push(self.handle_for(argument, parameter, self.plan.forms.is_resolved(parameter)));
                }
                false => self.pass(argument, Some(position)),
            }
        }
        let signature = self.module.types.signature(self.module.globals[function].ty);
        let gives_pointer = signature.is_some_and(|signature| self.module.types.is_data_pointer(signature.result));
        let result_handle = gives_pointer.then(|| {
            let local = self.body.temporary(TypeId::SIZE, Storage::Memory);
            self.module.local_place(self.body, local)
        });
        arguments.extend(result_handle.map(|place| self.module.address_of(place)));
        self.body[id].kind = StmtKind::Call(Call { arguments, ..*call });
        self.out.push(id);
        match (call.result, result_handle) {
            (Some(result), Some(place)) => {
                let register = self.handle_register(result);
                self.emit(StmtKind::Load(register, place));
                let handle = self.read(register);
                match [(function, None), self.holder(result)].map(|it| self.plan.forms.of(it) == Form::Exact) {
                    [true, _] => self.set_handle(result, handle),
                    [false, true] => {
                        let exact = self.runtime_value(TypeId::SIZE, Primitive::Exact.name(), vec![handle]);
                        self.adopt_handle(result, exact);
                    }
                    [false, false] => self.settle(result),
                }
            }
            (Some(result), None) => self.receive_aggregate(result, None),
            (None, _) => {}
        }
    }

    fn call_by_convention(&mut self, id: StmtId, call: &Call) {
        if let Callee::Indirect(target) = call.callee {
            let callee = Callee::Indirect(self.callable(call, target));
            self.body[id].kind = StmtKind::Call(Call { callee, ..call.clone() });
        }
        for (position, &argument) in call.arguments.iter().enumerate() {
            self.pass(argument, Some(position));
        }
        library::before_user_call(self, call);
        self.out.push(id);
        match call.result {
            Some(result) if self.is_data_pointer(result) => {
                let slot = self.slot(None);
                self.loaded_from(slot, result);
            }
            Some(result) => self.receive_aggregate(result, None),
            None => {}
        }
    }

    /// Leaves the records of an argument, or of the result, in its slot.
    pub fn pass(&mut self, value: ExprId, argument: Option<usize>) {
        let (ty, slot) = (self.module.type_of(value), self.slot(argument));
        if self.module.types.is_data_pointer(ty) {
            self.record(slot, value);
        } else if let Some(whole) = self.module.exprs.as_local(value).filter(|_| self.module.types.is_aggregate(ty)) {
            let place = self.module.local_place(self.body, whole);
            let location = self.module.address_of(place);
            self.copy_records_of(ty, slot, location);
        }
    }

    fn receive_aggregate(&mut self, local: LocalId, argument: Option<usize>) {
        if self.module.types.is_aggregate(self.body[local].ty) {
            let (slot, place) = (self.slot(argument), self.module.local_place(self.body, local));
            let location = self.module.address_of(place);
            self.copy_records_of(self.body[local].ty, location, slot);
        }
    }

    /// Checks the target of an indirect call, and gives the function to call.
    fn callable(&mut self, call: &Call, target: ExprId) -> ExprId {
        if !self.judges() {
            self.trust("an exempt function");
            return target;
        }
        let text = signature::of_call(self.module, self.body, call);
        let key = self.module.size(signature::key(&text));
        let text = Some(self.module.names.intern(&text));
        let site = self.site(Fault::BadCall, Action::Call, text);
        let arguments = vec![self.module.site_address(site), self.module.convert(target, TypeId::VOID_POINTER), key];
        let function = self.runtime_value(TypeId::VOID_POINTER, Primitive::Callable.name(), arguments);
        self.mark(Safety::Checked);
        self.module.convert(function, self.module.type_of(target))
    }
}
