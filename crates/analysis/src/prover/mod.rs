//! The prover: linear facts over machine integers.
//!
//! [`examine`] walks a body and hands out the [`Facts`] that hold before each statement. They come from assignments,
//! branches, earlier checks and counters that move one way. Every value is an exact sum over mathematical integers, in
//! which each wrap is a term of its own, so an answer is true of the machine whether or not anything overflows.
//!
//! Each question looks at a bounded number of facts and has a budget, so time is near linear in a body's size.
//! Running out of either gives [`Verdict::Unknown`], never a wrong answer.

mod arithmetic;
mod elimination;
mod evaluate;
mod facts;
mod linear;
mod logic;
mod loops;
mod memory;
mod path;
mod solver;
mod walk;

pub use facts::Facts;
pub use walk::{Step, examine};

/// What is known of a condition. Code that cannot be reached may get any verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// True on every run.
    Proved,
    /// False on every run.
    Disproved,
    Unknown,
}

/// What is believed of the memory that pointers or other threads can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SharedMemory {
    /// It changes only as C allows: nothing races, and structs of one type do not partly overlap.
    Orderly,
    /// Each load may give anything. A guard that promises safety for any program must assume this.
    Unruly,
}
