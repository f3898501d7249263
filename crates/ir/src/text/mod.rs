//! The IR as text, for people and for tests. Printing what was parsed gives the same text again.
//!
//! ```text
//! struct $node with(size = 16, align = 8) { value: int; next: *struct $node with(bit_offset = 64); }
//! global @first: fn(*struct $node) -> int at "list.c":3:5 (%list: *struct $node) {
//!     let %1: int;
//!     %1 = load (*%list).value at 4:17;
//!     return (%1 + 1) at 4:5;
//! }
//! ```
//!
//! Each construct's printing and parsing stand side by side, as one [`syntax::Syntax`]. `docs/ir.md` has the grammar.

mod body;
mod expression;
mod item;
mod lexer;
mod reader;
mod syntax;
mod tables;
mod types;
mod writer;

use std::fmt;

use crate::Module;

/// Leaves out the declarations, types and system headers' definitions that nothing names.
pub fn print(module: &Module) -> String {
    item::write_module(module)
}

/// The result is well formed only as text: [`crate::verify`] judges the rest.
pub fn parse(text: &str) -> Result<Module, ParseError> {
    item::read_module(lexer::tokens(text)?)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    pub line: u32,
    pub message: String,
}

impl fmt::Display for ParseError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for ParseError {}

type Parsed<T> = Result<T, ParseError>;
