//! What can be known about a program without running it. Nothing here changes the IR.

pub mod dataflow;
pub mod functions;
pub mod nesting;
mod persistent;
pub mod points_to;
pub mod pool_types;
pub mod program;
pub mod prover;

pub use persistent::PersistentMap;
