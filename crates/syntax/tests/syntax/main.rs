//! Tests of the lexer and parser through their one entry point.

mod bad_input;
mod checked;
mod grammar;
mod literals;
mod places;

use cordon_base::{Diagnostics, Dialect, Files, Host, Names, Target};
use cordon_syntax::Ast;

struct Outcome {
    ast: Ast,
    names: Names,
    files: Files,
    /// As `LINE:COLUMN: message`.
    errors: Vec<String>,
}

fn parse_with(text: &[u8], original: &[u8], host: Host, dialect: &Dialect) -> Outcome {
    let (mut names, mut files, mut diagnostics) = (Names::default(), Files::default(), Diagnostics::default());
    let read_original = &mut |_: &[u8]| Some(original.to_vec());
    let target = Target::x86_64(host);
    let ast = cordon_syntax::parse(text, &target, dialect, read_original, &mut names, &mut files, &mut diagnostics);
    let errors = diagnostics.iter().map(|error| format!("{}:{}: {}", error.loc.line, error.loc.column, error.message));
    Outcome { ast, names, files, errors: errors.collect() }
}

fn parse(text: impl AsRef<[u8]>) -> Outcome {
    parse_with(text.as_ref(), text.as_ref(), Host::Gcc, &Dialect::default())
}

#[track_caller]
fn accept(text: &str) -> Outcome {
    let outcome = parse(text);
    assert_eq!(outcome.errors, [""; 0], "in {text:.200}");
    outcome
}
