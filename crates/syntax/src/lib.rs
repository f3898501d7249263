//! Preprocessed C to a syntax tree. This crate knows which names are typedefs, and nothing else about meaning.

pub mod ast;
mod lexer;
mod literal;
mod parser;

use cordon_base::{Diagnostics, Dialect, Files, Names, Target};

pub use ast::Ast;
pub use parser::NESTING_LIMIT;

/// Reads a source file, given the path that a line marker names.
pub type ReadOriginal<'a> = dyn FnMut(&[u8]) -> Option<Vec<u8>> + 'a;

/// Parses the preprocessor's output. After an error the tree holds what could be read, with `Invalid` nodes.
///
/// The preprocessor loses columns, so `read_original` is asked once for each file that is not a system header.
pub fn parse(
    text: &[u8],
    target: &Target,
    dialect: &Dialect,
    read_original: &mut ReadOriginal,
    names: &mut Names,
    files: &mut Files,
    diagnostics: &mut Diagnostics,
) -> Ast {
    let mut lexed = lexer::lex(text, target, dialect, names, files);
    lexer::restore_columns(&mut lexed.tokens, text, dialect, files, read_original);
    parser::parse(text, lexed, target, dialect, names, diagnostics)
}
