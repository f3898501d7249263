//! Joins the files of an audit into one program, as a link would.

use cordon_ir::reach::Reach;
use cordon_ir::{Linkage, Module};
use cordon_libc::{Library, Model};
use cordon_program::{Duplicate, Surroundings, is_defined, merge};

use crate::failure::{Failure, Result, print_error};

/// Also says whether foreign code may use its external symbols. `is_partial` says that it has more files than these.
pub fn join(modules: &[Module], is_partial: bool) -> Result<(Module, bool)> {
    let mut module = merge(modules, &Surroundings::default()).map_err(report_duplicate)?.module;
    let exports_are_foreign = is_partial || !is_whole(&module);
    if !exports_are_foreign {
        hide_exports(&mut module);
    }
    Ok((module, exports_are_foreign))
}

/// Whether it has a `main`, and needs nothing but the C library, through which it loads no more code.
fn is_whole(module: &Module) -> bool {
    let (library, reach) = (Library::new(module), Reach::new(module));
    let is_foreign = |id| match module.types.signature(module.globals[id].ty) {
        Some(_) => !library.owns(module, id) || matches!(module.symbol(id), "dlopen" | "dlsym"),
        None => !module.files[module.globals[id].loc.file].system,
    };
    reach.globals().any(|id| module.symbol(id) == "main" && module.globals[id].body().is_some())
        && reach.globals().all(|id| is_defined(module, id) || !is_foreign(id))
}

/// Makes internal what no foreign code names. The C library calls a program's own `malloc`, and reads its `environ`.
fn hide_exports(module: &mut Module) {
    let model = Model::default();
    for id in module.globals.keys() {
        let (symbol, is_of_library) = (module.symbol(id), module.files[module.globals[id].loc.file].system);
        if is_defined(module, id) && symbol != "main" && !is_of_library && model.find(symbol).is_none() {
            module.globals[id].linkage = Linkage::Internal;
        }
    }
}

fn report_duplicate(Duplicate { symbol, first, second }: Duplicate) -> Failure {
    let error = format!("{second}: error: '{symbol}' is defined twice, so these files are not one program");
    print_error(format!("{error}\n{first}: note: the first definition\n").as_bytes());
    Failure::REPORTED
}
