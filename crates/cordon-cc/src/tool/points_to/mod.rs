//! `cordon audit --points-to`: analyses the files as one program, and prints its graphs.

mod graphviz;
mod json;
mod report;

use cordon_analysis::pool_figures::Typing;
use cordon_analysis::pool_types::ScalarKind;
use cordon_analysis::{points_to, pool_check};
use cordon_ir::Module;

use self::report::{ObjectKind, PointsTo};
use crate::driver::{Build, try_all};
use crate::failure::{Failure, Result};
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
        let (module, exports_are_foreign) = super::program::join(&self.modules, self.is_partial)?;
        let types = points_to::infer(&module);
        pool_check::check(&module, &types).map_err(|refusal| Failure::Message(format!("internal error: {refusal}")))?;
        Ok(report::describe(&module, &types, exports_are_foreign))
    }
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
