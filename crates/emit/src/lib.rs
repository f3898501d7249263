//! Prints a module as preprocessed C, which the host compiles as a `.i` file with `-w`.
//!
//! It assumes a module that passes the verifier and has no `Check` left. Types and declarations are printed when a
//! definition first names them, so nothing unused reaches the host. The text uses only those spellings of GNU C that
//! both hosts accept under every `-std`.

mod attribute;
mod code;
mod data;
mod literal;
mod names;
mod output;
mod plan;
mod printer;
mod types;

use cordon_ir::Module;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    /// C with no directives, printed first as the system file `<cordon>`. It declares every `Callee::Runtime`.
    pub prelude: &'a [u8],
    /// Gives lines to types and variables too, and to each call within a statement.
    pub debug_info: bool,
    /// Pairs of an old and a new prefix for the paths in sites. The last that matches wins.
    pub prefix_map: &'a [(Vec<u8>, Vec<u8>)],
    /// Leaves paths and names out of sites.
    pub anonymous_sites: bool,
    /// The name of the translation unit, in the symbol table and in debug information.
    pub main_file: &'a [u8],
}

pub fn print(module: &Module, options: &Options<'_>) -> Vec<u8> {
    printer::Printer::new(module, *options).unit()
}
