//! `cordon audit --points-to`: analyses the files as one program, and prints its graphs.

mod graphviz;
mod json;
mod report;

use cordon_analysis::pool_figures::Typing;
use cordon_analysis::pool_types::ScalarKind;
use cordon_analysis::{points_to, pool_check};
use cordon_ir::reach::Reach;
use cordon_ir::{Linkage, Module};
use cordon_libc::{Library, Model};
use cordon_program::{Duplicate, Surroundings, is_defined, merge};

use self::report::{ObjectKind, PointsTo};
use crate::driver::{Build, try_all};
use crate::failure::{Failure, Result, print_error};
pub use graphviz::graphviz;
pub use json::json;

/// The files of the program so far.
#[derive(Default)]
pub struct Files {
    modules: Vec<Module>,
    /// Some file's guard is `none`, so it is foreign code.
    is_partial: bool,
}

impl Files {
    pub fn add_build(&mut self, build: &Build) -> Result {
        let units = build.units()?;
        self.is_partial |= build.line.inputs().filter(|input| input.is_c_source()).count() > units.len();
        try_all(units.iter().map(|unit| unit.translate().map(|module| self.modules.push(module))))
    }

    pub fn analyse(&self) -> Result<PointsTo> {
        let mut module = merge(&self.modules, &Surroundings::default()).map_err(report_duplicate)?.module;
        let exports_are_foreign = self.is_partial || !is_whole(&module);
        if !exports_are_foreign {
            hide_exports(&mut module);
        }
        let types = points_to::infer(&module);
        pool_check::check(&module, &types).map_err(|refusal| Failure::Message(format!("internal error: {refusal}")))?;
        Ok(report::describe(&module, &types, exports_are_foreign))
    }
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

fn typing_name(typing: Typing) -> &'static str {
    match typing {
        Typing::Typed => "typed",
        Typing::Open => "open",
        Typing::Untyped => "untyped",
    }
}

fn object_name(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Heap => "heap",
        ObjectKind::Stack => "stack",
        ObjectKind::Global => "global",
        ObjectKind::Literal => "literal",
        ObjectKind::Function => "function",
    }
}

fn scalar_name(kind: ScalarKind) -> &'static str {
    match kind {
        ScalarKind::Integer => "integer",
        ScalarKind::Float => "float",
        ScalarKind::Vector => "vector",
        ScalarKind::Pointer => "pointer",
    }
}
