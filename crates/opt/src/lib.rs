//! The one optimiser: removes, merges and hoists the checks of every guard, and shares their look-ups.
//!
//! It never changes whether a program is stopped. It may stop it a few statements early, when nothing that can be seen
//! from outside lies between, and the report then still names the access at fault. If those few statements have two
//! faults, it may name the second.

mod dead;
mod invariant;
mod lookups;
mod merge;
mod prepare;
mod proved;
mod range;
mod redundant;
mod sink;
mod splice;

use cordon_analysis::effects::Effects;
use cordon_ir::Module;

pub use prepare::prepare;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// A failed check returns, so each must stay at its own access.
    pub recover: bool,
    /// A function of default visibility may be replaced at load time.
    pub interposable: bool,
    /// The host may assume that accesses of unlike types do not overlap.
    pub strict_aliasing: bool,
    /// The host optimises, so nobody expects to find each variable and call in a debugger.
    pub reshape: bool,
    /// The user has not asked for calls to stay calls.
    pub inline: bool,
}

/// Runs after the guards.
pub fn optimize(module: &mut Module, options: &Options) {
    let functions = module.guarded_functions();
    if functions.is_empty() {
        return;
    }
    let effects = Effects::new(module, options.interposable);
    for function in functions {
        module.edit_body(function, |module, body| {
            dead::remove(module, body);
            proved::remove(module, body);
            lookups::share(module, body);
            if !options.recover {
                redundant::remove(module, body, &effects);
            }
            // A merged check stops early, which would mislead someone in a debugger.
            if !options.recover && options.reshape {
                invariant::hoist(module, body, &effects);
                merge::merge(module, body);
            }
            dead::remove(module, body);
        });
    }
}
