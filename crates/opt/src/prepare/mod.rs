//! Reshapes the program before the guards, as the host would later, so that fewer pointers need looking up.
//!
//! The host cannot do this afterwards: a look-up of a loaded pointer names the pointer's location, which keeps it in
//! memory. Each access that remains has its own place in the source, and each fault is still a fault.

mod alias;
mod covered;
mod forward;
mod inline;
mod split;

use cordon_analysis::effects::Effects;
use cordon_analysis::functions::is_reentered;
use cordon_ir::{GlobalId, Module};

use crate::Options;

/// `stays_apart` names the functions whose code must not be mixed with any other's.
pub fn prepare(module: &mut Module, options: &Options, stays_apart: &dyn Fn(&Module, GlobalId) -> bool) {
    let mut inliner = inline::Inliner::new(module, options);
    let asks = |global: &cordon_ir::Global| global.body().is_some_and(|body| covered::asks_for_cover(module, body));
    let effects = (module.dialect.dependent && module.globals.values().any(asks))
        .then(|| Effects::new(module, options.interposable));
    for function in inline::callees_first(module) {
        if stays_apart(module, function) {
            continue;
        }
        module.edit_body(function, |module, body| {
            let reshape = options.reshape && !is_reentered(module, body);
            inliner.inline_into(module, function, body, reshape && options.inline);
            if let Some(effects) = effects.as_ref().filter(|_| reshape && !options.recover) {
                covered::split_covered_loops(module, body, effects);
            }
            if reshape {
                // The attribute may turn the rules of types off.
                let strict_aliasing = options.strict_aliasing && !module.has_attribute(function, "optimize");
                forward::name_stored_pointers(module, body);
                forward::forward(module, body, strict_aliasing);
                if split::split_locals(module, body) {
                    forward::forward(module, body, strict_aliasing);
                }
            }
        });
        inliner.offer(module, function);
    }
}
