//! Tells a variadic function what it was passed, so that `va_arg` and forwarded formats can be checked.
//!
//! ```c
//! announce(f, "pid"); f(s, 1, 2.0);
//! void f(char *s, ...) { call = enter(f); va_start(list, s); key = start(list, call); …; leave(key); }
//! ```

use cordon_ir::*;
use cordon_libc::{Called, Role};

use crate::memory::instrument::Instrumenter;
use crate::shared::bodies::on_each_return;
use crate::shared::library::LibraryCall;
use crate::shared::library::classes::{describe_call, is_argument_pack};
use crate::shared::pointers::holds_pointers;
use crate::shared::signature;
use crate::shared::walker::Walker;

/// Runs just before a call that is not of the C library.
pub(super) fn announce(caller: &mut Instrumenter<'_>, call: &Call) {
    // An indirect call has by now been given the target that passed its check.
    let Some(StmtKind::Call(Call { callee, .. })) = caller.current.map(|id| &caller.body[id].kind) else { return };
    let module = &mut *caller.module;
    let target = match *callee {
        Callee::Indirect(target) => target,
        Callee::Direct(function) if has_address(module, function) => address_of_function(module, function),
        Callee::Direct(_) | Callee::Builtin(_) | Callee::Runtime(_) => return,
    };
    let signature = module.types.pointee(module.type_of(target)).and_then(|ty| module.types.signature(ty));
    if !signature.is_some_and(|signature| signature.variadic)
        || call.arguments.iter().any(|&argument| is_argument_pack(module, argument))
        || matches!(caller.plan.library.called(module, call), Called::Unmodelled)
    {
        return;
    }
    let arguments = vec![module.convert(target, TypeId::VOID_POINTER), describe_call(caller, &call.arguments)];
    caller.runtime_effect("__cordon_va_announce", arguments);
}

/// A function that must be inlined may have no symbol to refer to.
fn has_address(module: &Module, function: GlobalId) -> bool {
    !module.has_attribute(function, "always_inline") && module.globals[function].inline != Inline::Only
}

fn address_of_function(module: &mut Module, function: GlobalId) -> ExprId {
    let place = module.global_place(function);
    module.address_of(place)
}

/// Runs on entry to every function. One that starts a list takes its caller's announcement, attaches it to each list,
/// and withdraws it on every way out.
pub fn enter(function: &mut Instrumenter<'_>) {
    let (module, id) = (&*function.module, function.plan.function);
    if !module.types.signature(module.globals[id].ty).is_some_and(|it| it.variadic) || !has_address(module, id) {
        return;
    }
    let started_list = |body: &Body, id: StmtId| match &body[id].kind {
        StmtKind::Call(call @ Call { callee: Callee::Builtin(_), .. }) => {
            let role = function.plan.library.modelled(module, call)?.role;
            (role == Some(Role::VaStart)).then(|| (id, call.arguments[0]))
        }
        _ => None,
    };
    let starts: Vec<_> = function.body.walk().into_iter().filter_map(|id| started_list(function.body, id)).collect();
    if starts.is_empty() {
        return;
    }
    let own = address_of_function(function.module, id);
    let own = function.module.convert(own, TypeId::VOID_POINTER);
    let call = function.runtime_value(TypeId::VOID_POINTER, "__cordon_va_enter", vec![own]);
    let (key, zero) = (function.body.temporary(TypeId::SIZE, Storage::Register), function.module.size(0));
    function.emit(StmtKind::Set(key, zero));

    let (module, body) = (&mut *function.module, &mut *function.body);
    let (key_value, named) = (module.read(body, key), module.size(body.parameters.len() as u64));
    let leave = module.runtime_call(None, "__cordon_va_leave", vec![key_value]);
    body.rewrite(|body, id, out| {
        out.push(id);
        if let Some(&(_, list)) = starts.iter().find(|(start, _)| *start == id) {
            let start = module.runtime_call(Some(key), "__cordon_va_start", vec![list, call, named, key_value]);
            out.push(body.generated(start, body[id].loc));
        }
    });
    on_each_return(body, &[leave]);
}

impl LibraryCall<'_, Instrumenter<'_>> {
    /// `va_arg`. Gives the handle of a pointer that it reads.
    pub fn next_variadic_argument(&mut self) -> Option<ExprId> {
        let result = self.call.result?;
        let (list, ty) = (self.arguments[0], self.caller.body[result].ty);
        if !self.caller.judges() {
            self.make_call();
            return None;
        }
        let class = signature::class(&self.caller.module.types, ty);
        self.name = self.caller.module.names.intern(&class);
        let site = self.site(Action::Read);
        let handle = self.caller.runtime_value(TypeId::SIZE, "__cordon_va_next", vec![site, list]);
        self.make_call();
        let module = &mut *self.caller.module;
        if module.types.is_aggregate(ty) && holds_pointers(&module.types, ty, false) {
            let (copy, size) = (module.local_place(self.caller.body, result), module.types.size_of(ty).unwrap_or(0));
            let arguments = vec![list, module.address_of(copy), module.size(size)];
            self.caller.runtime_effect("__cordon_va_passed", arguments);
        } else if !["i", "l", "p", "d", "e"].contains(&&*class) {
            let arguments = vec![list, module.int(0, TypeId::VOID_POINTER), module.size(0)];
            self.caller.runtime_effect("__cordon_va_passed", arguments);
        }
        Some(handle)
    }
}
