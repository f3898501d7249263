//! Calls of the C library: the shared checks of their arguments, and what they do to objects and handles.

mod allocators;
mod atomics;
mod call;
mod substitutes;
mod variadic;

use cordon_ir::*;
use cordon_libc::{Called, Function, Library, Returned, Usage};

use super::instrument::Instrumenter;
use crate::shared::library::{Caller, LibraryCall, strings};
use crate::shared::walker::Walker;
pub use substitutes::substitutes;
pub use variadic::enter;

/// What a callee does with a pointer argument once it has returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Retention {
    /// Nothing, and the guard gives it the handle: its object need not be findable by address.
    #[default]
    Dropped,
    /// Its result may point into the same object, and is given that handle.
    Returned,
    Kept,
}

/// For any call but one of the run-time library or of a function with a direct entry.
pub fn retention(module: &Module, library: &Library, call: &Call, position: usize) -> Retention {
    match library.modelled(module, call) {
        Some(function) => retention_by(module, &function, call, position),
        None => Retention::Kept,
    }
}

fn retention_by(module: &Module, function: &Function, call: &Call, position: usize) -> Retention {
    let is_stored = function.parameters.iter().zip(&call.arguments).any(|(parameter, &argument)| {
        parameter.stores.as_ref().and_then(Returned::source) == Some(position)
            && module.exprs.as_int(argument) != Some(0)
    });
    let is_kept = match function.parameters.get(position) {
        // A pointer that an atomic builtin takes as a value may be stored.
        Some(parameter) => parameter.kept || parameter.usage == Usage::Value,
        None => function.variadic && function.format().is_none(),
    };
    match function.result {
        _ if is_stored || is_kept => Retention::Kept,
        Returned::Maybe(source) if source == position => Retention::Kept,
        Returned::Argument(source) | Returned::Into(source) if source == position => Retention::Returned,
        _ => Retention::Dropped,
    }
}

/// Guards a call of the library or of a builtin, and says whether the model describes it. If so it has pushed the call,
/// or what replaces it, and given a pointer result its handle.
pub fn guard_call(caller: &mut Instrumenter<'_>, id: StmtId, call: &Call) -> bool {
    match caller.plan.library.called(caller.module, call) {
        Called::Modelled(function) => {
            LibraryCall::new(caller, &function, id, call).guard();
            return true;
        }
        Called::Unmodelled => guard_unmodelled(caller, call),
        Called::Other => {}
    }
    false
}

fn guard_unmodelled(caller: &mut Instrumenter<'_>, call: &Call) {
    let is_variable_pointer = |argument: &&ExprId| {
        let module = &caller.module;
        module.types.is_data_pointer(module.type_of(**argument))
            && module.exprs.as_int(**argument).is_none()
            && strings::literal(module, **argument).is_none()
    };
    let pointers: Vec<ExprId> = call.arguments.iter().filter(is_variable_pointer).copied().collect();
    for pointer in pointers {
        match call.callee {
            Callee::Direct(function) if caller.judges() => {
                caller.trust("a C library function that is not modelled");
                caller.check_live(pointer, false, caller.module.globals[function].name);
            }
            Callee::Builtin(_) => caller.trust("a builtin that is not modelled"),
            _ => caller.trust("an exempt function"),
        }
    }
}

/// Runs just before any other call that keeps the host's calling convention.
pub fn before_user_call(caller: &mut Instrumenter<'_>, call: &Call) {
    variadic::announce(caller, call);
}
