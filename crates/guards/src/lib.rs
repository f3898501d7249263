//! The guards: passes from IR to IR that add checks. None knows of another, of syntax, or of printing.

pub mod declared;
pub mod expand;
pub mod memory;
pub mod pools;
mod shared;
pub mod tags;

/// What the command line says about guarding.
#[derive(Clone, Debug)]
pub struct Options {
    /// A struct's array member is bounded where the source names it.
    pub member_bounds: bool,
    /// A failed check is logged, and the program goes on.
    pub recover: bool,
    /// The host optimises, so code may be reshaped for speed.
    pub optimize: bool,
    /// A function of default visibility may be replaced at load time, as in a shared library.
    pub interposable: bool,
    /// The run-time library will be linked.
    pub runtime: bool,
    /// The target is x86-64, and the host takes inline assembly as gcc does.
    pub assembly: bool,
}
