//! The object of a file under `pools`. It has the IR in a section, and a stub for each symbol, so that `ar`, `nm` and
//! the linker's search of archives work as they would on code.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use cordon_base::Arch;
use cordon_ir::reach::Reach;
use cordon_ir::{Call, Callee, Linkage, Module, StmtKind, Verbatim};
use cordon_program::{Binding, LinkerSymbol, SymbolKind, linker_symbols, stored};
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, SymbolScope};

use super::Unit;
use crate::args::{Mode, Role};
use crate::driver::Build;
use crate::failure::{Context, Result, fail};
use crate::guards::{Base, Guards};
use crate::link::{bounds, record};
use crate::pipeline;
use crate::scratch::{self, Buffer, Scratch};

pub const IR_SECTION: &str = ".cordon.ir";
/// Starts the names of the sections that hold the stubs.
pub const STUB_SECTIONS: &str = ".cordon.stub.";
/// Every stub needs this symbol and nothing defines it, so another driver's link fails with these words.
pub const UNLINKABLE: &str = "__this_object_was_built_with_fcordon_pools__link_it_with_cordon_cc";
/// Holds the use of that symbol, since no linker discards a note.
pub const STUB_NOTE: &str = ".note.cordon.stub";

/// Whether a target builtin may be used is known only to the host's code generator.
const TARGET_BUILTINS: [&str; 4] = ["__builtin_ia32_", "__builtin_aarch64_", "__builtin_neon_", "__builtin_arm_"];

impl Unit<'_> {
    pub(super) fn write_stub(&self, mut module: Module, output: &Path) -> Result {
        let line = &self.build.line;
        self.record_visibility(&mut module);
        let mut symbols = BTreeMap::new();
        let is_opaque = needs_the_host(&module);
        let from_host = if is_opaque { self.timed("host compile", || self.host_symbols(&module))? } else { Vec::new() };
        for symbol in linker_symbols(&module).into_iter().chain(from_host) {
            let rank = |symbol: &LinkerSymbol| (symbol.kind != SymbolKind::Undefined, symbol.binding);
            if symbols.get(&symbol.name).is_none_or(|known| rank(&symbol) > rank(known)) {
                symbols.insert(symbol.name.clone(), symbol);
            }
        }
        let ir = stored::write(&self.recipe(is_opaque)?, &module);
        let mut text: String = symbols.values().map(|symbol| stub(symbol, self.facts.target.arch)).collect();
        text += &format!(".section {STUB_NOTE},\"\",%note\n.balign 4\n.long 0,8,0\n.quad {UNLINKABLE}\n");
        text += &format!(".hidden {UNLINKABLE}\n.section .note.GNU-stack,\"\",%progbits\n");
        text += &record::section(IR_SECTION, "\"\",%progbits", &ir);
        text += &(record::guards(&self.guards) + &bounds::records(&module));
        if line.mode() == Mode::Assembly {
            return scratch::write_output(output, text.as_bytes());
        }
        let mut words = line.target_words();
        let for_assembler = line.flags().filter(|flag| ["-Wa,", "-Xassembler"].contains(&flag.name));
        words.extend(for_assembler.flat_map(|flag| flag.words.clone()).chain(self.facts.tolerate_unused_flags()));
        words.extend(["-c", "-x", "assembler", "-", "-o"].map(OsString::from));
        let input = Buffer::holding(text.as_bytes())?.share()?;
        let assemble =
            |path: &Path| self.build.host.with([words, vec![path.into()]].concat())?.stdin(Some(input)).run();
        self.timed("assemble", || scratch::produce_atomically(output, assemble))
    }

    /// Writes `-fvisibility` into the definitions, since it decides what the linker exports.
    fn record_visibility(&self, module: &mut Module) {
        let flag = self.build.line.flags().rev().find_map(|flag| flag.text().strip_prefix("-fvisibility="));
        let Some(visibility) = flag else { return };
        for id in module.globals.keys() {
            let is_exported = module.globals[id].linkage == Linkage::External && cordon_program::is_defined(module, id);
            if is_exported && !module.has_attribute(id, "visibility") {
                let argument = cordon_ir::AttributeArgument::String(visibility.as_bytes().into());
                module.globals[id].attributes.add(module.names.intern("visibility"), vec![argument]);
            }
        }
    }

    /// Has the host make code that is thrown away, for its errors and for the symbols in assembly.
    fn host_symbols(&self, module: &Module) -> Result<Vec<LinkerSymbol>> {
        let scratch = Scratch::new()?;
        let path = scratch.path().join("code.o");
        let attempt = |extra: &[&str], is_quiet: bool| {
            let mut words = self.build.line.words(&[Role::Common, Role::Backend]);
            words.retain(|word| !word.as_encoded_bytes().starts_with(b"-flto"));
            words.extend(extra.iter().map(OsString::from));
            let build = Build::for_code(crate::args::CommandLine::parse(words)?, self.build.host.clone());
            let guards = Guards { base: Base::Declared, ..self.guards.clone() };
            let input = Path::new("code").to_path_buf().into();
            let unit = Unit::new(&build, &input, guards, self.facts.clone())?;
            let mut module = module.clone();
            pipeline::finish(&unit, &mut module);
            unit.write_object(module, &path, is_quiet)
        };
        // Some constraints of assembly are met only by optimised code.
        attempt(&["-O0", "-g0"], true).or_else(|_| attempt(&["-g0"], false))?;
        let data = fs::read(&path).cannot("read", &path)?;
        let Ok(file) = object::File::parse(&*data) else { fail!("cannot read the object that the host has made") };
        Ok(file.symbols().filter(ObjectSymbol::is_global).filter_map(|it| from_object(&file, &it)).collect())
    }
}

fn needs_the_host(module: &Module) -> bool {
    let is_opaque = |kind: &StmtKind| match kind {
        StmtKind::Asm(asm) => !asm.template.is_empty(),
        StmtKind::Call(Call { callee: Callee::Builtin(name), .. }) => {
            TARGET_BUILTINS.iter().any(|prefix| module.names[*name].starts_with(prefix))
        }
        _ => false,
    };
    module.verbatim.iter().any(|verbatim| matches!(verbatim, Verbatim::Asm(_)))
        || Reach::new(module).globals().any(|id| {
            ["target", "target_clones", "symver"].iter().any(|name| module.has_attribute(id, name))
                || module.globals[id].body().is_some_and(|it| it.statements.values().any(|it| is_opaque(&it.kind)))
        })
}

fn from_object(file: &object::File<'_>, symbol: &object::Symbol<'_, '_>) -> Option<LinkerSymbol> {
    let section = symbol.section_index().and_then(|index| file.section_by_index(index).ok());
    Some(LinkerSymbol {
        name: symbol.name().ok().filter(|&name| name != "_GLOBAL_OFFSET_TABLE_")?.into(),
        kind: match section.map(|section| section.kind()) {
            _ if symbol.is_undefined() => SymbolKind::Undefined,
            Some(SectionKind::Text) => SymbolKind::Function,
            _ => SymbolKind::Data,
        },
        binding: match () {
            _ if symbol.is_weak() => Binding::Weak,
            _ if symbol.is_common() => Binding::Common(symbol.size()),
            _ => Binding::Strong,
        },
        thread_local: symbol.kind() == object::SymbolKind::Tls,
        visibility: (symbol.scope() == SymbolScope::Linkage).then(|| "hidden".into()),
    })
}

fn stub(symbol: &LinkerSymbol, arch: Arch) -> String {
    let name = format!("\"{}\"", symbol.name.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"));
    let mut text = format!("{} {name}\n", if symbol.binding == Binding::Weak { ".weak" } else { ".globl" });
    let (section, ty) = match symbol.kind {
        SymbolKind::Undefined if symbol.thread_local => return format!("{text}.type {name},%tls_object\n"),
        SymbolKind::Undefined => return text,
        _ if symbol.thread_local => ("tdata,\"awT\",%progbits", "tls_object"),
        SymbolKind::Function => ("text,\"ax\",%progbits", "function"),
        SymbolKind::Data => ("data,\"aw\",%progbits", "object"),
        SymbolKind::Constant => ("rodata,\"a\",%progbits", "object"),
        SymbolKind::Zeroes => ("bss,\"aw\",%nobits", "object"),
    };
    if let Some(visibility @ ("hidden" | "protected" | "internal")) = symbol.visibility.as_deref() {
        let _ = writeln!(text, ".{visibility} {name}");
    }
    if let Binding::Common(size) = symbol.binding {
        return format!("{text}.comm {name},{},16\n", size.max(1));
    }
    // Either is an instruction that traps.
    let fill = if symbol.kind == SymbolKind::Function && arch == Arch::X86_64 { 0xcc } else { 0 };
    format!("{text}.section {STUB_SECTIONS}{section}\n.balign 16\n.type {name},%{ty}\n{name}:.fill 16,1,{fill}\n")
}
