//! The whole program at link time. Objects carry their modules in the [`stored`] form; [`merge`] makes one module of
//! them for the analyses and guards that need it; [`split`] cuts that into parts for the host.
//!
//! Each step erases annotations, so the `declared` guard must have run if they are to count.

mod assembly;
mod import;
mod merge;
mod split;
pub mod stored;
mod symbols;

pub use assembly::words_in;
pub use merge::{Duplicate, Position, Program, Surroundings, merge};
pub use split::{Part, UnitOptions, split};
pub use symbols::{Binding, LinkerSymbol, SymbolKind, is_defined, linker_symbols};
