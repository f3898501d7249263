//! A first link, of the stubs, whose output is thrown away. The linker itself thus chooses the members of archives,
//! joins their IR, and says in its cross-reference table who else names each symbol.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use cordon_program::{Surroundings, words_in};
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol};

use super::stubs;
use crate::args::joined;
use crate::compile::stub::{IR_SECTION, UNLINKABLE};
use crate::failure::{Context, Failure, Result, fail, print_error};
use crate::host::HostCompiler;
use crate::link::bounds;
use crate::link::objects::{Data, contents, each_object};

const TABLE_HEADING: &[u8] = b"\nCross Reference Table\n";

pub struct Trial {
    /// The frames of the objects that the linker took, in its order.
    pub ir: Vec<u8>,
    pub bounds: Vec<u8>,
    /// The other code of those that a partial link has joined with foreign objects.
    pub remains: Vec<Vec<u8>>,
    exported: BTreeSet<String>,
    /// The files that define or use each symbol.
    table: BTreeMap<String, Vec<OsString>>,
    /// The files that hold nothing but IR.
    pure: BTreeSet<OsString>,
    /// The table names it for the symbols that the linker defines.
    output: OsString,
}

impl Trial {
    /// `None` if the linker takes no IR.
    pub fn run(host: &HostCompiler, words: Vec<OsString>, scratch: &Path) -> Result<Option<Trial>> {
        let (output, map) = (scratch.join("trial"), scratch.join("trial.map"));
        let options = format!("-Wl,--defsym={UNLINKABLE}=0,--no-gc-sections,--no-fatal-warnings,--no-demangle,--cref");
        let words =
            [words, vec![options.into(), "-Xlinker".into(), joined("-Map=", &map), "-o".into(), (&output).into()]];
        let link = |extra: &[OsString]| host.with([&words.concat(), extra].concat())?.in_english().output();
        let mut run = link(&[])?;
        // Stubs are not in the sections that their definitions name, so foreign code finds no bounds of those.
        let sections = sections_wanted(&String::from_utf8_lossy(&run.stderr));
        if !run.status.success() && !sections.is_empty() {
            let path = scratch.join("sections.s");
            fs::write(&path, sections + ".section .note.GNU-stack\n").cannot("write", &path)?;
            run = link(&["-x".into(), "assembler".into(), path.into()])?;
        }
        Failure::check(run.status).inspect_err(|_| print_error(&run.stderr))?;
        let Ok(data) = fs::read(&output) else { return Ok(None) };
        let Ok(file) = object::File::parse(&*data) else { fail!("under 'pools', the linker's output must be ELF") };
        let section = |name| file.section_by_name(name).and_then(|it| it.data().ok()).unwrap_or_default().to_vec();
        if file.section_by_name(IR_SECTION).is_none() {
            return Ok(None);
        }
        let exported = file.dynamic_symbols().filter(|symbol| !symbol.is_undefined());
        let mut trial = Trial {
            ir: section(IR_SECTION),
            bounds: section(bounds::SECTION),
            remains: Vec::new(),
            exported: exported.filter_map(|symbol| symbol.name().ok().map(String::from)).collect(),
            table: cross_references(&fs::read(&map).cannot("read", &map)?),
            pure: BTreeSet::new(),
            output: output.into(),
        };
        trial.sort_carriers()?;
        Ok(Some(trial))
    }

    fn sort_carriers(&mut self) -> Result {
        let Some(carriers) = self.table.get(UNLINKABLE) else {
            fail!("'pools' needs a linker that prints a table for --cref, such as GNU ld or gold");
        };
        self.pure = carriers.iter().cloned().collect();
        each_named(carriers, |name, data| {
            if stubs::has_other_code(data) {
                self.pure.remove(name);
                self.remains.push(stubs::without_ir(contents(data)));
            }
        })
    }

    fn foreign_files<'a>(&'a self, symbol: &str) -> impl Iterator<Item = &'a OsString> {
        self.table.get(symbol).into_iter().flatten().filter(|file| !self.pure.contains(*file))
    }

    /// Whether code that is neither IR nor the tool chain's goes into the output.
    pub fn has_foreign_objects(&self) -> bool {
        let files: BTreeSet<&OsString> = self.table.values().flatten().filter(|it| !self.pure.contains(*it)).collect();
        files.into_iter().any(|file| *file != self.output && !is_library_or_system(file))
    }

    /// `defined` has each symbol that the IR defines, and whether only weakly. `needed` has those that it must find.
    pub fn surroundings(&self, defined: &BTreeMap<String, bool>, needed: &BTreeSet<String>) -> Result<Surroundings> {
        let is_foreign = |symbol: &&String| self.foreign_files(symbol).next().is_some();
        let weak = defined.iter().filter(|(_, is_weak)| **is_weak).map(|(symbol, _)| symbol);
        let rivals: BTreeSet<OsString> = weak.flat_map(|symbol| self.foreign_files(symbol)).cloned().collect();
        let mut replaces = BTreeSet::new();
        each_named(&rivals, |_, data| {
            let Some(file) = object::File::parse(data).ok().filter(|it| it.kind() != ObjectKind::Dynamic) else {
                return;
            };
            let is_strong = |it: &object::Symbol<'_, '_, _>| it.is_global() && !it.is_weak() && !it.is_undefined();
            let names = file.symbols().filter(is_strong).filter_map(|symbol| symbol.name().ok());
            replaces.extend(names.filter(|name| defined.get(*name) == Some(&true)).map(String::from));
        })?;
        let is_lacking = |symbol: &&String| !defined.contains_key(*symbol) && !is_foreign(symbol);
        Ok(Surroundings {
            sees: Some(defined.keys().filter(is_foreign).chain(&self.exported).cloned().collect()),
            lacks: needed.iter().filter(is_lacking).cloned().collect(),
            replaces,
        })
    }
}

/// Assembly that makes each section whose `__start_` or `__stop_` symbol the linker complains of.
fn sections_wanted(messages: &str) -> String {
    let names = words_in(messages).filter_map(|word| word.strip_prefix("__start_").or(word.strip_prefix("__stop_")));
    let names: BTreeSet<&str> = names.collect();
    names.into_iter().map(|name| format!(".section {name},\"aw\"\n.balign 16\n.byte 0\n")).collect()
}

/// Each row is a symbol and a file, or is indented and has only another file.
fn cross_references(map: &[u8]) -> BTreeMap<String, Vec<OsString>> {
    let start = memchr::memmem::rfind(map, TABLE_HEADING).map_or(map.len(), |at| at + TABLE_HEADING.len());
    let (mut table, mut symbol) = (BTreeMap::<String, Vec<OsString>>::new(), String::new());
    for row in map[start..].split(|&byte| byte == b'\n').filter(|row| !row.is_empty()).skip(1) {
        let (name, file) = row.split_at(memchr::memchr(b' ', row).unwrap_or(row.len()));
        if !name.is_empty() {
            symbol = String::from_utf8_lossy(&name[..memchr::memchr(b'@', name).unwrap_or(name.len())]).into_owned();
        }
        let file = Some(file.trim_ascii_start()).filter(|file| !file.is_empty());
        table.entry(symbol.clone()).or_default().extend(file.map(|file| OsStr::from_bytes(file).into()));
    }
    table
}

/// Opens the files that the linker calls `PATH` or `ARCHIVE(MEMBER)`. Members may share a name.
fn each_named<'a>(names: impl IntoIterator<Item = &'a OsString>, mut visit: impl FnMut(&OsString, Data<'_>)) -> Result {
    let mut wanted = cordon_base::IndexMap::<&Path, BTreeMap<Option<&OsStr>, &OsString>>::default();
    for name in names {
        let (bytes, path) = (name.as_bytes(), |bytes| Path::new(OsStr::from_bytes(bytes)));
        let bracket =
            memchr::memchr_iter(b'(', bytes).find(|&at| bytes.ends_with(b")") && path(&bytes[..at]).is_file());
        let member = bracket.and_then(|at| path(&bytes[at + 1..bytes.len() - 1]).file_name());
        wanted.entry(path(&bytes[..bracket.unwrap_or(bytes.len())])).or_default().insert(member, name);
    }
    wanted.into_iter().try_for_each(|(path, members)| {
        each_object(path, |member, data| {
            let member = member.and_then(|member| Path::new(OsStr::from_bytes(member)).file_name());
            members.get(&member).inspect(|name| visit(name, data));
            Ok(())
        })
    })
}

/// Shared libraries, start-up files, and the archives of the C library, the compiler and Cordon.
fn is_library_or_system(file: &OsStr) -> bool {
    const ARCHIVES: [&str; 10] = [
        "libc.a",
        "libc_nonshared.a",
        "libm.a",
        "libm-",
        "libmvec.a",
        "libgcc",
        "libclang_rt.",
        "libcordon",
        "libpthread",
        "libdl.a",
    ];
    const START_UP: [&str; 6] = ["crt1.o", "Scrt1.o", "rcrt1.o", "gcrt1.o", "crti.o", "crtn.o"];
    let file = file.to_string_lossy();
    let path = file.strip_suffix(')').and_then(|file| file.rsplit_once('(')).map_or(&*file, |(archive, _)| archive);
    let name = path.rsplit('/').next().unwrap_or(path);
    ARCHIVES.iter().chain(&["crtbegin", "crtend", "crtfastmath"]).any(|prefix| name.starts_with(prefix))
        || START_UP.contains(&name)
        || name.ends_with(".so")
        || name.contains(".so.")
}
