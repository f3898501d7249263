//! `cordon audit --points-to`: analyses the files as one program, and prints its graphs.

mod graphviz;
mod json;

use cordon_analysis::points_to::{self, ObjectKind, PointsTo, ScalarKind, Typing};
use cordon_analysis::program::{Duplicate, Position, Program};
use cordon_ir::Module;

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
        let program = Program::link(&self.modules).map_err(report_duplicate)?;
        Ok(points_to::analyse(&program, self.is_partial))
    }
}

fn report_duplicate(Duplicate { symbol, first, second }: Duplicate) -> Failure {
    let error = format!("{}: error: '{symbol}' is defined twice, so these files are not one program", place(&second));
    print_error(format!("{error}\n{}: note: the first definition\n", place(&first)).as_bytes());
    Failure::REPORTED
}

fn place(Position { file, line, column }: &Position) -> String {
    format!("{file}:{line}:{column}")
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
