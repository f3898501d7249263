//! `cordon-cc --help`.

use std::fmt::Write;

use crate::args::OWN_FLAGS;

pub fn compiler_usage() -> String {
    let mut text = String::from(
        "Usage: cordon-cc [FLAG]... FILE...\n\
         Compiles C as gcc does, and stops its memory errors at their line.\n\
         Any flag not listed here goes to the host compiler.\n\n",
    );
    for flag in OWN_FLAGS {
        let _ = writeln!(text, "  {:26} {}", flag.usage, flag.help);
    }
    text + "\n$CORDON_FLAGS is read before the command line.\nFor more, run: cordon manual | man -l -\n"
}
