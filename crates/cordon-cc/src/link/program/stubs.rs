//! Takes the stubs out of a link, and puts the real code in their place.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use object::elf::{SHF_ALLOC, SHF_EXCLUDE, STB_WEAK};
use object::{Object, ObjectSection, ObjectSymbol, SectionFlags, SectionKind, SymbolSection};

use crate::args::{Argument, CommandLine, joined};
use crate::compile::stub::{IR_SECTION, STUB_SECTIONS, UNLINKABLE};
use crate::failure::{Context, Result};
use crate::host::HostCompiler;
use crate::link::objects::{Data, contents, each_object};

const EMPTY_ARCHIVE: &[u8] = b"!<arch>\n";

fn carries_ir(data: Data<'_>) -> bool {
    object::File::parse(data).is_ok_and(|file| file.section_by_name(IR_SECTION).is_some())
}

/// Whether a partial link has joined stubs with foreign code.
pub fn has_other_code(data: Data<'_>) -> bool {
    let Ok(file) = object::File::parse(data) else { return false };
    let mut others = file.sections().filter(|it| !it.name().is_ok_and(|name| name.starts_with(STUB_SECTIONS)));
    let is_loaded = |flags| matches!(flags, SectionFlags::Elf { sh_flags, .. } if sh_flags.contains(SHF_ALLOC));
    carries_ir(data) && others.any(|it| it.size() > 0 && it.kind() != SectionKind::Note && is_loaded(it.flags()))
}

/// Such an object, changed so that it uses the symbols of its stubs and no longer defines them.
pub fn without_ir(original: &[u8]) -> Vec<u8> {
    // The sizes of ELF64's section headers and symbols, and the offsets of fields in them and in the file's header.
    const SECTION_SIZE: u64 = 64;
    const SYMBOL_SIZE: u64 = 24;
    const E_SHOFF: usize = 0x28;
    const SH_FLAGS: u64 = 8;
    const ST_INFO: u64 = 4;
    const ST_SHNDX: u64 = 6;

    let mut copy = original.to_vec();
    let mut patch =
        |at: u64, bytes: &[u8]| copy.iter_mut().skip(at as usize).zip(bytes).for_each(|(old, new)| *old = *new);
    let (Ok(file), Some(&headers)) =
        (object::File::parse(original), original.get(E_SHOFF..).and_then(<[u8]>::first_chunk))
    else {
        return copy;
    };
    for section in file.sections().filter(|section| section.name() == Ok(IR_SECTION)) {
        let header = u64::from_le_bytes(headers) + section.index().0 as u64 * SECTION_SIZE;
        patch(header + SH_FLAGS, &SHF_EXCLUDE.0.to_le_bytes());
    }
    let table = file.section_by_name(".symtab").and_then(|table| table.file_range()).map_or(0, |range| range.0);
    let is_stub =
        |index| file.section_by_index(index).and_then(|it| it.name()).is_ok_and(|it| it.starts_with(STUB_SECTIONS));
    for symbol in file.symbols().filter(ObjectSymbol::is_global) {
        let entry = table + symbol.index().0 as u64 * SYMBOL_SIZE;
        if symbol.name() == Ok(UNLINKABLE) {
            patch(entry + ST_INFO, &[STB_WEAK.0 << 4]);
        } else if matches!(symbol.section(), SymbolSection::Section(index) if is_stub(index)) {
            patch(entry + ST_SHNDX, &[0; (SYMBOL_SIZE - ST_SHNDX) as usize]);
        }
    }
    copy
}

/// The command line with `code` where the first of the `carriers` stood, and each of those less its objects with IR.
pub fn replace(
    line: &CommandLine,
    host: &HostCompiler,
    carriers: &[PathBuf],
    code: Vec<PathBuf>,
    scratch: &Path,
) -> Result<CommandLine> {
    let (mut stand_ins, mut words) = (HashMap::new(), Vec::new());
    for (number, carrier) in carriers.iter().enumerate() {
        let folder = scratch.join(format!("input-{number}"));
        let (stand_in, is_archive) = stand_in(line, host, carrier, &folder)?;
        // This is how `-l` finds it.
        words.extend(is_archive.then(|| joined("-L", folder)));
        stand_ins.insert(carrier.as_os_str(), stand_in);
    }
    let libraries: Vec<&OsStr> = carriers.iter().filter_map(|carrier| carrier.file_name()).collect();
    let is_library = |name: &[u8]| {
        let file = name.strip_prefix(b":").map_or_else(|| [b"lib", name, b".a"].concat(), <[u8]>::to_vec);
        libraries.contains(&OsStr::from_bytes(&file))
    };

    let mut new = CommandLine { settings: line.settings.clone(), ..CommandLine::parse(words)? };
    let (mut first, front) = (None, new.arguments.len());
    for mut argument in line.arguments.iter().cloned() {
        let mut is_carrier = false;
        let mut replaced = |word: &[u8]| -> OsString {
            let stand_in = stand_ins.get(OsStr::from_bytes(word));
            is_carrier |= stand_in.is_some() || word.strip_prefix(b"-l").is_some_and(is_library);
            stand_in.map_or(OsStr::from_bytes(word), |path| path.as_os_str()).into()
        };
        match &mut argument {
            Argument::Input(input) => input.path = replaced(input.path.as_os_str().as_bytes()).into(),
            Argument::Flag(flag) if flag.name == "-l" => _ = replaced(joined("-l", &flag.value).as_bytes()),
            Argument::Flag(flag) if flag.name == "-Xlinker" => {
                flag.words = vec!["-Xlinker".into(), replaced(flag.value.as_bytes())];
            }
            Argument::Flag(flag) if flag.name == "-Wl," => {
                let parts = flag.value.as_bytes().split(|&byte| byte == b',');
                flag.words = parts.flat_map(|part| ["-Xlinker".into(), replaced(part)]).collect();
            }
            Argument::Flag(_) => {}
        }
        first = first.or(is_carrier.then_some(new.arguments.len()));
        new.arguments.push(argument);
    }
    let at = first.unwrap_or(front);
    new.arguments.splice(at..at, code.into_iter().map(|path| Argument::Input(path.into())));
    Ok(new)
}

/// An archive of the file's other objects, and whether the file was an archive too.
fn stand_in(line: &CommandLine, host: &HostCompiler, carrier: &Path, folder: &Path) -> Result<(PathBuf, bool)> {
    let (mut members, mut is_archive) = (Vec::new(), false);
    fs::create_dir(folder).cannot("write", folder)?;
    each_object(carrier, |name, data| {
        is_archive |= name.is_some();
        let Some(name) = name.filter(|_| !carries_ir(data)) else { return Ok(()) };
        let own_folder = folder.join(members.len().to_string());
        let path = own_folder.join(Path::new(OsStr::from_bytes(name)).file_name().unwrap_or("member".as_ref()));
        fs::create_dir(own_folder).and_then(|()| fs::write(&path, contents(data))).cannot("write", &path)?;
        members.push(path);
        Ok(())
    })?;
    let path = folder.join(carrier.file_name().filter(|_| is_archive).unwrap_or("nothing.a".as_ref()));
    if members.is_empty() {
        fs::write(&path, EMPTY_ARCHIVE).cannot("write", &path)?;
    } else {
        host.archive(line.target_words(), &path, &members)?;
    }
    Ok((path, is_archive))
}
