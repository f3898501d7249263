//! Guards one call of a modelled function: its arguments, then the call, then its result.

use cordon_base::Symbol;
use cordon_ir::*;
use cordon_libc::{Parameter, Returned, Role, Unit, Usage};

use super::{Retention, retention_by};
use crate::memory::instrument::Instrumenter;
use crate::shared::library::{Caller, LibraryCall, strings};
use crate::shared::walker::Walker;

impl LibraryCall<'_, Instrumenter<'_>> {
    pub fn guard(mut self) {
        for (position, &argument) in self.arguments.iter().enumerate() {
            if retention_by(self.caller.module, self.function, &self.call, position) == Retention::Kept {
                self.caller.expose(argument);
            }
        }
        if self.caller.judges() {
            self.check_arguments();
        } else if self.function.parameters.iter().any(Parameter::is_pointer) {
            self.caller.trust("an exempt function");
        }
        if self.function.role == Some(Role::AtomicUpdate)
            && let Some(step) = self.pointer_step()
        {
            return self.step_atomically(step);
        }
        let inherited = self.inherited_handle();
        let handle = match self.function.role {
            Some(Role::Length) if let Some(length) = self.lengths[0] => {
                self.give(length);
                None
            }
            Some(Role::Malloc | Role::Calloc | Role::Realloc | Role::Memalign | Role::Free | Role::Duplicate) => {
                self.allocate()
            }
            Some(Role::Sort) => self.sort(),
            Some(Role::Map | Role::Unmap | Role::Remap) => self.map(),
            Some(Role::VaArg) => self.next_variadic_argument(),
            Some(Role::AtomicLoad | Role::AtomicStore | Role::AtomicExchange) => self.move_atomically(),
            _ => self.copy_and_call(),
        };
        let Some(result) = self.call.result.filter(|&result| self.caller.is_data_pointer(result)) else { return };
        let zero = self.caller.module.size(0);
        let handle = match (handle, inherited) {
            (Some(handle), _) => handle,
            (None, Some(handle)) if self.function.nullable => {
                let pointer = self.caller.module.read(self.caller.body, result);
                self.caller.module.select(pointer, handle, zero)
            }
            (None, inherited) => inherited.unwrap_or(zero),
        };
        match self.function.role.is_some_and(Role::gives_new_block) {
            true => self.caller.adopt_handle(result, handle),
            false => self.caller.set_handle(result, handle),
        }
    }

    fn inherited_handle(&mut self) -> Option<ExprId> {
        let (Returned::Argument(source) | Returned::Into(source)) = self.function.result else { return None };
        self.call.result.filter(|&result| self.caller.is_data_pointer(result))?;
        let handle = self.caller.handle_or_zero(self.arguments[source]);
        Some(self.caller.in_new_register(handle))
    }

    fn copy_and_call(&mut self) -> Option<ExprId> {
        if self.function.position("expected").is_some() {
            return self.move_atomically();
        }
        for copy in &self.function.copies {
            self.copy_records(copy.to, copy.from);
        }
        if !self.function.waits && self.redirections.is_empty() {
            self.make_call();
            return None;
        }
        let waits = self.function.waits;
        let tell = |name| {
            move |caller: &mut Instrumenter<'_>| {
                if waits {
                    caller.runtime_effect(name, Vec::new());
                }
            }
        };
        self.make_and_settle(tell("__cordon_wait_begin"), tell("__cordon_wait_end"));
        None
    }

    /// Keeps stray records right for a copy between two arguments.
    pub fn copy_records(&mut self, to: usize, from: usize) {
        let (Usage::Write(extent) | Usage::Update(extent)) = &self.function.parameters[to].usage else { return };
        let (target, source) = (self.arguments[to], self.arguments[from]);
        let module = &self.caller.module;
        match module.types.pointee(module.type_of(target)) {
            Some(item) if extent.unit == Unit::Item => self.caller.copy_records_of(item, target, source),
            Some(_)
                if module.types.is_pointer(module.type_of(source)) && strings::literal(module, source).is_none() =>
            {
                let size = self.bytes(to, extent);
                self.caller.copy_records(target, source, size);
            }
            _ => {}
        }
    }
}

impl Caller for Instrumenter<'_> {
    fn check_range(&mut self, pointer: ExprId, size: ExprId, action: Action, text: Option<Symbol>) {
        Instrumenter::check_range(self, pointer, size, action, text);
    }

    fn argument_handle(&mut self, pointer: ExprId) -> ExprId {
        Instrumenter::argument_handle(self, pointer)
    }

    fn loaded_through(&mut self, argument: ExprId, register: LocalId) {
        self.loaded_from(argument, register);
    }

    /// Checks that a pointer which `function` is given is not stale, nor null if it is `required`.
    fn check_live(&mut self, pointer: ExprId, required: bool, function: Symbol) {
        if matches!(self.module.split_pointer(pointer).base, Base::Local(_) | Base::Global(_)) {
            return self.mark(Safety::Proved);
        }
        let site = self.site(Fault::UseAfterFree, Action::Read, Some(function));
        let (site, required) = (self.module.site_address(site), self.module.int(required.into(), TypeId::INT));
        let arguments =
            vec![site, self.module.convert(pointer, TypeId::VOID_POINTER), self.handle_or_zero(pointer), required];
        self.runtime_effect("__cordon_check_live", arguments);
        if !self.current.is_some_and(|id| matches!(self.body[id].safety, Safety::Trusted(_))) {
            self.mark(Safety::Checked);
        }
    }
}
