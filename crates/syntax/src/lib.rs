//! Preprocessed C to a syntax tree. This crate knows which names are typedefs, and nothing else about meaning.

pub mod ast;

pub use ast::Ast;
