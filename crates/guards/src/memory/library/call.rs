//! Guards one call of a modelled function: its arguments, then the call, then its result.

use cordon_base::Symbol;
use cordon_ir::*;
use cordon_libc::{Extent, Function, Parameter, Quantity, Returned, Role, Unit, Usage};

use super::fills::Redirection;
use super::{Retention, retention_by, strings};
use crate::memory::instrument::Instrumenter;

pub(super) struct LibraryCall<'a, 'b> {
    pub caller: &'a mut Instrumenter<'b>,
    pub function: &'a Function,
    id: StmtId,
    /// The statement has been pushed.
    is_made: bool,
    /// The function's plain name, for reports.
    pub name: Symbol,
    /// The arguments as the source gave them.
    pub arguments: &'a [ExprId],
    /// The call that will be made.
    pub call: Call,
    /// The length of each string argument that has been measured.
    pub lengths: Vec<Option<ExprId>>,
    /// The buffers for which the call may be given a scratch area.
    pub redirections: Vec<Redirection>,
}

impl<'a, 'b> LibraryCall<'a, 'b> {
    pub fn new(caller: &'a mut Instrumenter<'b>, function: &'a Function, id: StmtId, call: &'a Call) -> Self {
        let name = caller.module.names.intern(&function.name);
        let (arguments, lengths) = (&call.arguments, vec![None; call.arguments.len()]);
        LibraryCall {
            caller,
            function,
            id,
            name,
            arguments,
            call: call.clone(),
            lengths,
            redirections: Vec::new(),
            is_made: false,
        }
    }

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
        self.caller.set_handle(result, handle);
    }

    /// Each step may rely on the earlier ones: a size may be read through a pointer, or be the length of a string.
    fn check_arguments(&mut self) {
        let function = self.function;
        let present =
            function.parameters.iter().enumerate().filter(|&(position, parameter)| {
                parameter.is_pointer() && !(parameter.nullable && self.is_null(position))
            });
        let mut present: Vec<_> = present.collect();
        present.sort_by_key(|(_, parameter)| match &parameter.usage {
            Usage::Read(extent) | Usage::Update(extent) if extent.count == Quantity::Constant(1) => 0,
            Usage::String { .. } | Usage::Format(..) if parameter.until.is_none() => 1,
            Usage::String { .. } | Usage::Read(_) => 2,
            Usage::Fill(_) | Usage::Scatter(_) | Usage::MessageIn => 4,
            _ => 3,
        });
        for &(position, parameter) in &present {
            if self.caller.module.types.is_pointer(self.caller.module.type_of(self.arguments[position])) {
                self.check_argument(position, parameter);
            } else if parameter.usage != Usage::VaList && !self.is_null(position) {
                self.caller.trust("an argument that is not passed as a pointer");
            }
        }
        for &(position, parameter) in &present {
            if let Some(extent) = &parameter.grows_to {
                self.check_extent(position, extent, Action::Write);
            }
        }
        match function.role {
            Some(Role::Tokenise) => self.check_token(),
            Some(Role::MaskedLoad | Role::MaskedStore) => self.check_lanes(),
            _ if function.format().is_some() => self.check_format(),
            _ if function.variadic => self.check_spare_arguments(),
            _ => {}
        }
    }

    fn check_argument(&mut self, position: usize, parameter: &Parameter) {
        let pointer = self.arguments[position];
        match &parameter.usage {
            Usage::Read(extent) if parameter.until.is_some() => self.check_searched_range(position, extent),
            Usage::Read(extent) => self.check_extent(position, extent, Action::Read),
            Usage::Write(extent) | Usage::Update(extent) => self.check_extent(position, extent, Action::Write),
            Usage::Fill(Some(extent)) => self.redirect_fill(position, extent),
            Usage::String { .. } if self.function.role == Some(Role::Tokenise) && position == 0 => {}
            Usage::String { width, limit } => self.check_string_argument(position, *width, limit.as_ref()),
            Usage::Format(_, width) => self.check_string_argument(position, *width, None),
            Usage::Strings => self.unless_null(position, |this| {
                this.check_by("__cordon_check_strings", pointer, Action::Read, Vec::new());
            }),
            Usage::Cursor { width, limit } => self.through(position, |this, string| {
                this.check_string(position, string, *width, limit.as_ref());
            }),
            Usage::Source(extent) | Usage::Sink(extent) => self.through(position, |this, buffer| {
                let action = if matches!(parameter.usage, Usage::Sink(_)) { Action::Write } else { Action::Read };
                let size = this.bytes(position, extent);
                this.caller.check_range(buffer, size, action, Some(this.name));
            }),
            Usage::Gather(count) | Usage::Scatter(count) => self.check_vectors(position, count),
            Usage::MessageOut | Usage::MessageIn => self.check_message(position),
            Usage::Handle => self.caller.check_live(pointer, !parameter.nullable, self.name),
            Usage::Unknown if matches!(self.function.role, Some(Role::MaskedLoad | Role::MaskedStore)) => {}
            Usage::Unknown => {
                self.caller.check_live(pointer, false, self.name);
                self.caller.trust("a C library function whose reach is not known");
            }
            // The format's check deals with the buffer of `sprintf` and with a list.
            Usage::Fill(None) | Usage::VaList | Usage::Value | Usage::Address | Usage::Callback => {}
        }
    }

    /// The variadic arguments of `execl` and its kin are strings. Those of others are at least not stale.
    fn check_spare_arguments(&mut self) {
        for &argument in &self.arguments[self.function.parameters.len()..] {
            let module = &self.caller.module;
            let pointee = module.types.pointee(module.type_of(argument));
            let Some(pointee) = pointee.filter(|_| module.exprs.as_int(argument).is_none()) else { continue };
            if self.function.name.starts_with("execl") && module.types.same_unqualified(pointee, TypeId::CHAR) {
                self.check_printed_string(argument, cordon_libc::Width::Narrow, None);
            } else if self.function.role.is_none() {
                self.caller.check_live(argument, false, self.name);
            }
        }
    }

    fn check_extent(&mut self, position: usize, extent: &Extent, action: Action) {
        self.unless_null(position, |this| {
            let size = this.bytes(position, extent);
            this.caller.check_argument_range(this.arguments[position], size, action, Some(this.name));
        });
    }

    /// Checks an argument that points to a pointer, and hands on that pointer unless it is null.
    fn through(&mut self, position: usize, check: impl FnOnce(&mut Self, ExprId)) {
        self.unless_null(position, |this| {
            let (caller, outer) = (&mut *this.caller, this.arguments[position]);
            let size = caller.module.size(caller.module.types.target.pointer_size.into());
            caller.check_argument_range(outer, size, Action::Write, Some(this.name));
            let ty = caller.module.types.pointer_to(TypeId::VOID_POINTER);
            let (inner, outer) =
                (caller.body.temporary(TypeId::VOID_POINTER, Storage::Register), caller.module.convert(outer, ty));
            let place = caller.module.deref(outer);
            caller.emit(StmtKind::Load(inner, place));
            caller.loaded_from(outer, inner);
            let inner = caller.module.read(caller.body, inner);
            this.when(inner, |this| check(this, inner));
        });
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
        // The arguments are needed again afterwards, and may use the register that is to get the result.
        let result = self.call.result;
        let ty = result.map_or(self.result_type(), |result| self.caller.body[result].ty);
        let held = (!self.caller.module.types.is_void(ty)).then(|| self.caller.body.temporary(ty, Storage::Register));
        self.call.result = held;
        if self.function.waits {
            self.caller.runtime_effect("__cordon_wait_begin", Vec::new());
        }
        self.make_call();
        if self.function.waits {
            self.caller.runtime_effect("__cordon_wait_end", Vec::new());
        }
        self.settle_redirections(held);
        self.call.result = result;
        if let Some(held) = held {
            let value = self.caller.module.read(self.caller.body, held);
            self.give(value);
        }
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

    /// What the callee returns, or `void` for a builtin.
    pub fn result_type(&self) -> TypeId {
        let Callee::Direct(id) = self.call.callee else { return TypeId::VOID };
        let module = &self.caller.module;
        module.types.signature(module.globals[id].ty).map_or(TypeId::VOID, |signature| signature.result)
    }

    pub fn make_call(&mut self) {
        self.caller.body[self.id].kind = StmtKind::Call(self.call.clone());
        self.is_made = true;
        self.caller.out.push(self.id);
    }

    /// Makes the call one of the run-time library.
    pub fn replace_by(&mut self, name: &str, arguments: Vec<ExprId>) {
        self.call.callee = Callee::Runtime(self.caller.module.names.intern(name));
        self.call.arguments = arguments;
    }

    /// Sets the call's result, if it is used.
    pub fn give(&mut self, value: ExprId) {
        let Some(result) = self.call.result else { return };
        let value = self.caller.module.convert(value, self.caller.body[result].ty);
        let set = StmtKind::Set(result, value);
        if self.is_made {
            return self.caller.emit(set);
        }
        // The statement stands for the call in the audit.
        self.caller.body[self.id].kind = set;
        self.caller.out.push(self.id);
    }

    pub fn is_null(&self, position: usize) -> bool {
        self.caller.module.exprs.as_int(self.arguments[position]) == Some(0)
    }

    /// Emits what `guarded` emits, to run only if the argument is not null or is not allowed to be.
    pub fn unless_null(&mut self, position: usize, guarded: impl FnOnce(&mut Self)) {
        match self.function.parameters[position].nullable {
            true => self.when(self.arguments[position], guarded),
            false => guarded(self),
        }
    }

    /// Emits what `guarded` emits, to run only if the scalar is not zero.
    pub fn when(&mut self, condition: ExprId, guarded: impl FnOnce(&mut Self)) {
        let module = &self.caller.module;
        match (module.exprs.as_int(condition), module.split_pointer(condition).base) {
            (Some(0), _) => return,
            (Some(_), _) | (_, Base::Local(_)) => return guarded(self),
            _ => {}
        }
        let before = std::mem::take(&mut self.caller.out);
        guarded(self);
        let statements = std::mem::replace(&mut self.caller.out, before);
        if !statements.is_empty() {
            let (then, otherwise) = (self.caller.body.block(statements), self.caller.body.block(Vec::new()));
            self.caller.emit(StmtKind::If { condition, then, otherwise });
        }
    }

    /// The address of a site for this call, which counts as checked.
    pub fn site(&mut self, action: Action) -> ExprId {
        self.caller.mark(Safety::Checked);
        let site = self.caller.site(Fault::OutOfBounds, action, Some(self.name));
        self.caller.module.site_address(site)
    }

    /// A pointer and its handle, as the run-time library's checks take them.
    pub fn bounded(&mut self, pointer: ExprId) -> [ExprId; 2] {
        [self.caller.module.convert(pointer, TypeId::VOID_POINTER), self.caller.argument_handle(pointer)]
    }

    /// The site, the bounded pointer and `more`.
    pub fn check_operands(&mut self, pointer: ExprId, action: Action, more: Vec<ExprId>) -> Vec<ExprId> {
        std::iter::once(self.site(action)).chain(self.bounded(pointer)).chain(more).collect()
    }

    pub fn check_by(&mut self, check: &str, pointer: ExprId, action: Action, more: Vec<ExprId>) {
        let arguments = self.check_operands(pointer, action, more);
        self.caller.runtime_effect(check, arguments);
    }

    pub fn int(&mut self, value: impl Into<i128>) -> ExprId {
        self.caller.module.int(value.into(), TypeId::INT)
    }
}

impl Instrumenter<'_> {
    pub(super) fn runtime_effect(&mut self, name: &str, arguments: Vec<ExprId>) {
        let call = self.module.runtime_call(None, name, arguments);
        self.emit(call);
    }

    /// Checks that a pointer which `function` is given is not stale, nor null if it is `required`.
    pub(super) fn check_live(&mut self, pointer: ExprId, required: bool, function: Symbol) {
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
