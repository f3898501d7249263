//! Tests of typing through the front end's one entry point.

mod bad_input;
mod checked;
mod diagnostics;
mod globals;
mod layout;

use cordon_base::{Diagnostics, Dialect, Host, Target};
use cordon_ir::Module;

/// The module, and each error's line and message.
fn compile_for(text: &str, target: &Target) -> (Module, Vec<(u32, String)>) {
    let mut diagnostics = Diagnostics::default();
    let module = cordon_front::compile(text.as_bytes(), target, &Dialect::default(), &mut |_| None, &mut diagnostics);
    if !diagnostics.has_errors() {
        assert_eq!(cordon_ir::verify(&module), Ok(()), "in {text:.2000}");
    }
    (module, diagnostics.iter().map(|error| (error.loc.line, error.message.clone())).collect())
}

fn compile(text: &str) -> (Module, Vec<(u32, String)>) {
    compile_for(text, &Target::x86_64(Host::Gcc))
}

#[track_caller]
fn accept(text: &str) -> Module {
    let (module, errors) = compile(text);
    assert_eq!(errors, [], "in {text:.200}");
    module
}

/// A small seeded generator, so that a failure can be repeated.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }

    fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }
}
