//! Turns the model of the C library into checks at each call.

use cordon_base::IndexMap;
use cordon_ir::{Call, GlobalId, Module, StmtId};

use super::instrument::Instrumenter;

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

/// Whether calls of this function are the model's to guard, even if a header gave it a body.
pub fn is_modelled(_module: &Module, _function: GlobalId) -> bool {
    false
}

/// For any call but one of the run-time library or of a function with a direct entry.
pub fn retention(_module: &Module, _call: &Call, _position: usize) -> Retention {
    Retention::Kept
}

/// Runs before anything else in the guard. For each library function whose address is taken, it makes a function that
/// calls it (see `entry::forwarding_body`), which is then guarded like any other.
pub fn substitutes(_module: &mut Module) -> IndexMap<GlobalId, GlobalId> {
    IndexMap::default()
}

/// Guards a call of the library or of a builtin, and says whether it was one. If so it has pushed the call, or what
/// replaces it, and given a pointer result its handle.
pub fn guard_call(_function: &mut Instrumenter<'_>, _id: StmtId, _call: &Call) -> bool {
    false
}

/// Runs on entry to every function, once its parameters have their handles.
pub fn enter(_function: &mut Instrumenter<'_>) {}

/// Runs just before any other call that keeps the host's calling convention.
pub fn before_user_call(_function: &mut Instrumenter<'_>, _call: &Call) {}
