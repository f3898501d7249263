//! Decodes the spellings of literals. An error is a message, to which the parser adds the place.

mod number;
mod text;

pub use number::number;
pub use text::{character, string, unescape};
