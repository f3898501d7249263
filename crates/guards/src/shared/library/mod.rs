//! Turns the model of the C library into checks of a call's arguments.
//!
//! A range whose size is known before the call is the guard's to check, and the call stays as it was, so that the host
//! can still expand it. What depends on the bytes themselves is left to `runtime/include/inline_library.h`.

pub mod classes;
mod fills;
pub mod formats;
mod lanes;
mod measures;
pub mod quantities;
pub mod strings;

use cordon_base::Symbol;
use cordon_ir::*;
use cordon_libc::{Extent, Function, Parameter, Quantity, Role, Usage};

use super::extents::Extents;
use super::walker::Walker;
use fills::Redirection;

/// How a guard bounds the pointers that a library function is given.
pub trait Caller: Walker {
    /// Checks the `size` bytes at a pointer. `text` names the function that touches them.
    fn check_range(&mut self, pointer: ExprId, size: ExprId, action: Action, text: Option<Symbol>);
    /// The handle, or zero, that bounds an argument for the run-time library.
    fn argument_handle(&mut self, pointer: ExprId) -> ExprId;
    /// Checks a pointer of which the model does not say how far it is followed. It may be null unless it is `required`.
    fn check_live(&mut self, pointer: ExprId, required: bool, function: Symbol);
    /// Notes that the register has just been loaded through this argument.
    fn loaded_through(&mut self, argument: ExprId, register: LocalId);
}

pub struct LibraryCall<'a, C> {
    pub caller: &'a mut C,
    pub function: &'a Function,
    id: StmtId,
    /// The statement has been pushed.
    is_made: bool,
    /// Something about it is trusted, whatever else is checked.
    trusted: Option<&'static str>,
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

impl<'a, C: Caller> LibraryCall<'a, C> {
    pub fn new(caller: &'a mut C, function: &'a Function, id: StmtId, call: &'a Call) -> Self {
        let name = caller.edit().names.intern(&function.name);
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
            trusted: None,
        }
    }

    /// Each step may rely on the earlier ones: a size may be read through a pointer, or be the length of a string.
    pub fn check_arguments(&mut self) {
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
            if self.caller.module().types.is_pointer(self.caller.module().type_of(self.arguments[position])) {
                self.check_argument(position, parameter);
            } else if parameter.usage != Usage::VaList && !self.is_null(position) {
                self.trusted = Some("an argument that is not passed as a pointer");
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
        if let Some(reason) = self.trusted {
            self.caller.trust(reason);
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
                self.trusted = Some("a C library function whose reach is not known");
            }
            // The format's check deals with the buffer of `sprintf` and with a list.
            Usage::Fill(None) | Usage::VaList | Usage::Value | Usage::Address | Usage::Callback => {}
        }
    }

    /// The variadic arguments of `execl` and its kin are strings. Those of others are at least not stale.
    fn check_spare_arguments(&mut self) {
        for &argument in &self.arguments[self.function.parameters.len()..] {
            let module = self.caller.module();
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
            this.check_range(this.arguments[position], size, action);
        });
    }

    /// Checks an argument that points to a pointer, and hands on that pointer unless it is null.
    fn through(&mut self, position: usize, check: impl FnOnce(&mut Self, ExprId)) {
        self.unless_null(position, |this| {
            let (size, outer) = (this.caller.module().types.target.pointer_size, this.arguments[position]);
            let size = this.caller.edit().size(size.into());
            this.check_range(outer, size, Action::Write);
            let caller = &mut *this.caller;
            let ty = caller.edit().types.pointer_to(TypeId::VOID_POINTER);
            let inner = caller.parts().body.temporary(TypeId::VOID_POINTER, Storage::Register);
            let location = caller.edit().convert(outer, ty);
            let place = caller.edit().deref(location);
            caller.emit(StmtKind::Load(inner, place));
            caller.loaded_through(outer, inner);
            let inner = caller.read(inner);
            this.when(inner, |this| check(this, inner));
        });
    }

    /// Checks a range, also against the array member that the argument names.
    fn check_range(&mut self, pointer: ExprId, size: ExprId, action: Action) {
        self.caller.check_named_member(pointer, size, action, Some(self.name));
        self.caller.check_range(pointer, size, action, Some(self.name));
    }

    /// Makes the call, between the statements of `before` and `after`, and checks what it wrote to scratch areas.
    pub fn make_and_settle(&mut self, before: impl FnOnce(&mut C), after: impl FnOnce(&mut C)) {
        // The arguments are needed again afterwards, and may use the register that is to get the result.
        let result = self.call.result;
        let ty = result.map_or(self.result_type(), |result| self.caller.body()[result].ty);
        let held = (!self.caller.module().types.is_void(ty))
            .then(|| self.caller.parts().body.temporary(ty, Storage::Register));
        self.call.result = held;
        before(self.caller);
        self.make_call();
        after(self.caller);
        self.settle_redirections(held);
        self.call.result = result;
        if let Some(held) = held {
            let value = self.caller.read(held);
            self.give(value);
        }
    }

    /// What the callee returns, or `void` for a builtin.
    pub fn result_type(&self) -> TypeId {
        let Callee::Direct(id) = self.call.callee else { return TypeId::VOID };
        let module = self.caller.module();
        module.types.signature(module.globals[id].ty).map_or(TypeId::VOID, |signature| signature.result)
    }

    pub fn make_call(&mut self) {
        self.caller.parts().body[self.id].kind = StmtKind::Call(self.call.clone());
        self.is_made = true;
        self.caller.parts().out.push(self.id);
    }

    /// Makes the call one of the run-time library.
    pub fn replace_by(&mut self, name: &str, arguments: Vec<ExprId>) {
        self.call.callee = Callee::Runtime(self.caller.edit().names.intern(name));
        self.call.arguments = arguments;
    }

    /// Sets the call's result, if it is used.
    pub fn give(&mut self, value: ExprId) {
        let Some(result) = self.call.result else { return };
        let ty = self.caller.body()[result].ty;
        let value = self.caller.edit().convert(value, ty);
        let set = StmtKind::Set(result, value);
        if self.is_made {
            return self.caller.emit(set);
        }
        // The statement stands for the call in the audit.
        self.caller.parts().body[self.id].kind = set;
        self.caller.parts().out.push(self.id);
    }

    pub fn is_null(&self, position: usize) -> bool {
        self.caller.module().exprs.as_int(self.arguments[position]) == Some(0)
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
        let module = self.caller.module();
        match (module.exprs.as_int(condition), module.split_pointer(condition).base) {
            (Some(0), _) => return,
            (Some(_), _) | (_, Base::Local(_)) => return guarded(self),
            _ => {}
        }
        let before = std::mem::take(self.caller.parts().out);
        guarded(self);
        let statements = std::mem::replace(self.caller.parts().out, before);
        if !statements.is_empty() {
            let (then, otherwise) =
                (self.caller.parts().body.block(statements), self.caller.parts().body.block(Vec::new()));
            self.caller.emit(StmtKind::If { condition, then, otherwise });
        }
    }

    /// The address of a site for this call, which counts as checked.
    pub fn site(&mut self, action: Action) -> ExprId {
        if self.trusted.is_none() {
            self.caller.mark(Safety::Checked);
        }
        let site = self.caller.site(Fault::OutOfBounds, action, Some(self.name));
        self.caller.edit().site_address(site)
    }

    /// A pointer and its handle, as the run-time library's checks take them.
    pub fn bounded(&mut self, pointer: ExprId) -> [ExprId; 2] {
        [self.caller.edit().convert(pointer, TypeId::VOID_POINTER), self.caller.argument_handle(pointer)]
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
        self.caller.edit().int(value.into(), TypeId::INT)
    }
}
