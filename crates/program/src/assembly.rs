//! What can be told about a module's assembly without reading it as an assembler would.

use cordon_ir::reach::Reach;
use cordon_ir::{Linkage, Module, StmtKind, Verbatim};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Assembly {
    /// Every word that could be a symbol.
    pub words: FxHashSet<String>,
    /// The module's code depends on being one file: it may share macros, local symbols or registers.
    pub is_binding: bool,
}

impl Assembly {
    pub fn of(module: &Module, reach: &Reach) -> Assembly {
        let mut assembly = Assembly::default();
        for verbatim in &module.verbatim {
            if let Verbatim::Asm(text) = verbatim {
                assembly.add(text, true);
            }
        }
        for body in reach.globals().filter_map(|id| module.globals[id].body()) {
            for id in body.walk() {
                if let StmtKind::Asm(asm) = &body[id].kind {
                    assembly.add(&asm.template, asm.basic);
                }
            }
        }
        assembly.is_binding |= assembly.words.contains("macro");
        assembly.is_binding |= reach.globals().any(|id| {
            let global = &module.globals[id];
            let needs_its_name = global.symbol.is_some() || assembly.words.contains(module.symbol(id));
            global.in_machine_register || global.linkage == Linkage::Internal && needs_its_name
        });
        assembly
    }

    fn add(&mut self, text: &[u8], is_basic: bool) {
        self.is_binding |= is_basic && text.iter().any(|byte| b":.".contains(byte));
        self.words.extend(words_in(&String::from_utf8_lossy(text)).map(String::from));
    }
}

/// All that could be a symbol of C in a text.
pub fn words_in(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty())
}
