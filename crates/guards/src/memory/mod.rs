//! The `memory` guard: every access stays inside the live object that its pointer came from.
//!
//! It assumes verified IR with no annotation-only statements. It leaves a `Check` before each access that it cannot
//! prove, and beside each pointer register a register with the *handle* of the pointer's object, or zero if the
//! address itself will find it. `runtime/include/inline_interface.h` describes handles and stray records.
//! The code is plain and repetitive, since the optimiser shares look-ups and merges checks afterwards.

mod access;
mod call;
mod entry;
mod escape;
mod forms;
mod instrument;
mod library;
mod mirrors;
mod provenance;
mod steps;
mod tables;

use cordon_ir::reach::Reach;
use cordon_ir::{GlobalId, Module, Primitive};
use cordon_libc::Library;

use crate::Options;
pub use crate::shared::entry::is_exempt;
use crate::shared::entry::run_before_start_up;
use crate::shared::{kept, walker, zeroing};
use instrument::Instrumenter;
use tables::Tables;

pub fn guard(module: &mut Module, options: &Options) {
    let substitutes = library::substitutes(module);
    let reach = Reach::new(module);
    let untouched = run_before_start_up(module);
    let mut functions = module.functions();
    let is_counted = |id: GlobalId| module.dialect.keeps_unused && !module.files[module.globals[id].loc.file].system;
    let is_wanted = |id| reach.contains(id) || is_counted(id) || substitutes.values().any(|&it| it == id);
    functions.retain(|&id| !untouched.contains(&id) && is_wanted(id));

    // A header's inline wrapper of a library function is judged at the user's call.
    let library = Library::new(module);
    functions.retain(|&id| library.function(module, id).is_none());

    let direct = entry::choose_direct_entries(module, &mut functions, options);
    let mut tables = Tables::new(module, &reach, substitutes);
    for &function in &functions {
        module.edit_body(function, zeroing::start_pointers_null);
        if direct[function] {
            // Its caller will follow the handle of the result, even if it then ignores the pointer.
            module.edit_body(function, |module, body| zeroing::return_null_by_default(module, body, function));
        }
    }
    let kept = escape::kept_locals(module, &library, &functions, &direct);
    for &function in functions.iter().filter(|_| options.optimize) {
        module.edit_body(function, |module, body| mirrors::mirror_lent_locals(module, body, &kept[function]));
    }
    let forms = forms::Forms::choose(module, &library, &functions, &direct);
    for &function in &functions {
        let exempt = is_exempt(module, function);
        module.edit_body(function, |module, body| {
            let plan = instrument::Plan {
                function,
                options,
                exempt,
                library: &library,
                direct: &direct,
                kept: &kept[function],
                forms: &forms,
            };
            Instrumenter::new(module, body, &mut tables, plan).run();
            let kept: Vec<_> = kept[function].iter().collect();
            kept::move_to_heap(module, body, &kept, &mut |module, _, block| {
                let site = module.add_site(block.declaration);
                (Primitive::BeginLocal.name(), vec![block.size, block.align, module.site_address(site), block.previous])
            });
        });
        // The host drops an unused call of such a function, and its failure with it.
        module.globals[function].attributes.remove(&module.names, &["const", "pure", "cordon_exempt"]);
    }
    for &function in &untouched {
        module.edit_body(function, walker::trust_throughout);
    }
    tables.finish(module, options);
}
