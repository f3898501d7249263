//! The one model of the C library and of the host's builtins: what each function reads, writes, keeps, returns and
//! frees. The facts are data, in `model/*.txt`; `model/README.md` gives their notation.
//!
//! [`Model::find`] answers by symbol. [`Library`] answers for the calls of one module, where a name may also be the
//! user's own.

mod format;
mod function;
mod library;
mod model;
mod parse;

pub use format::{Amount, Conversion, conversions};
pub use function::*;
pub use library::{Called, Library};
pub use model::Model;
