//! Gives a syntax tree its meaning: scopes, types and constants, and then lowering to the IR.

pub mod lower;
mod salvage;
pub mod tree;
mod typing;
mod variable_length;
mod walk;

use cordon_base::{Diagnostics, Dialect, Files, Names, Target};
use cordon_ir::{Definition, Module};

/// Translates preprocessed C. `read_original` gives the text of a file that a line marker names, for columns.
///
/// After an error the module's `files` still explain the diagnostics. It has code only if it is annotated: what could
/// be salvaged, for the `declared` guard to judge.
pub fn compile(
    text: &[u8],
    target: &Target,
    dialect: &Dialect,
    read_original: &mut dyn FnMut(&[u8]) -> Option<Vec<u8>>,
    diagnostics: &mut Diagnostics,
) -> Module {
    let (mut names, mut files) = (Names::default(), Files::default());
    let ast = cordon_syntax::parse(text, target, dialect, read_original, &mut names, &mut files, diagnostics);
    let mut module = Module::new(target.clone(), dialect.clone(), names, files);
    (module.annotated, module.is_checked_c) = (ast.is_checked_c || dialect.dependent, ast.is_checked_c);
    let functions = typing::translation_unit(&ast, &mut module, diagnostics);
    drop(ast);
    let is_sound = !diagnostics.has_errors();
    for (id, mut function) in functions {
        if is_sound || module.annotated && salvage::remove_errors(&mut function, &module.types) {
            let body = lower::function(&mut module, id, &function, diagnostics);
            module.globals[id].definition = Definition::Code(Box::new(body));
        }
    }
    module
}

/// Preprocessed Checked C without its annotations, unless it has types that plain C has nothing for.
pub fn as_plain_c(text: &[u8], target: &Target, dialect: &Dialect) -> Option<Vec<u8>> {
    let (mut names, mut files, mut diagnostics) = Default::default();
    let ast = cordon_syntax::parse(text, target, dialect, &mut |_| None, &mut names, &mut files, &mut diagnostics);
    cordon_syntax::ast::erase(text, ast.erasures)
}
