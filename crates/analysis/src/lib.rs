//! What can be known about a program without running it. Nothing here changes the IR.

mod persistent;
pub mod prover;

pub use persistent::PersistentMap;
