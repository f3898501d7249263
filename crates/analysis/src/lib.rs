//! What can be known about a program without running it. Nothing here changes the IR.

mod components;
pub mod dataflow;
pub mod effects;
pub mod functions;
pub mod nesting;
mod persistent;
pub mod points_to;
pub mod pool_check;
pub mod pool_figures;
pub mod pool_types;
pub mod prover;

pub use components::components;
pub use persistent::PersistentMap;
