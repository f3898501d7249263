//! The `declared` guard: enforces the bounds and facts that the source declares. It runs first, under every base.
//!
//! It assumes what [`cordon_ir::Annotation`]'s module asks of the front end. It leaves plain IR with checks of
//! `Condition::Holds` and no notes. Each function goes through three steps:
//!
//! 1. [`prepare`] reshapes it so that whatever needs a check is evaluated unconditionally by its statement.
//! 2. A [`checker::Checker`] walks it once, infers the bounds of each value as expressions over registers, and adds a
//!    check for every [`obligation::Obligation`]. It proves nothing.
//! 3. [`resolve`] puts each obligation to the prover. A proved one goes, with all that was computed for it; a disproved
//!    one is an error; the rest stay.

mod access;
mod allocation;
mod build;
mod call;
mod checker;
mod clause;
mod convert;
mod data;
mod declaration;
mod dependent;
mod escape;
mod evaluate;
mod extent;
mod infer;
mod interface;
mod jumps;
mod members;
mod name;
mod non_zero;
mod obligation;
mod prepare;
mod range;
mod require;
mod resolve;
mod run;
mod spell;
mod statics;
mod sweep;
mod update;
mod verified;
mod widening;
mod wrapping;

use cordon_base::Diagnostics;
use cordon_ir::Module;

use checker::{Checker, Unit};
pub use interface::{ExternalBounds, external_bounds};

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// No other guard zeroes new blocks, so this one must where they hold checked pointers.
    pub zero_new_blocks: bool,
    /// A later guard checks objects, and can spare a loop those checks if it is told the declared bounds.
    pub announces_bounds: bool,
}

pub fn guard(module: &mut Module, options: Options, diagnostics: &mut Diagnostics) {
    if !module.annotated {
        return;
    }
    let mut unit = Unit::new(module, options);
    let (is_dependent, has_checked_c) = (module.dialect.dependent, module.is_checked_c);
    if is_dependent {
        dependent::check_statics(module, &mut unit, diagnostics);
    } else if has_checked_c {
        statics::check(module, &mut unit, diagnostics);
    } else {
        dependent::widen_parameters(module);
    }
    let walks_twice = has_checked_c && !is_dependent && dependent::has_other_spellings(module);
    for function in module.functions() {
        module.edit_body(function, |module, body| {
            jumps::zero_skipped_locals(module, body);
            prepare::prepare(module, body);
            if !has_checked_c || is_dependent && !dependent::is_written_in_checked_c(module, function, body) {
                return dependent::guard_function(module, body, function, &mut unit, diagnostics);
            }
            let mut checker = Checker::new(module, body, &mut unit, diagnostics);
            checker.function(function);
            checker.resolve();
            if is_dependent {
                dependent::list_unjudged(module, body);
            } else if walks_twice && !diagnostics.has_errors() {
                dependent::guard_function(module, body, function, &mut unit, diagnostics);
            }
        });
    }
    dependent::finish(module);
}
