//! Keeps a program's `malloc` in sight of the C library when the link is told to hide symbols.
//!
//! Were it hidden, the C library would allocate from its own heap, and the program's `free` would refuse those blocks.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use object::{Object, ObjectSymbol};

use crate::args::CommandLine;
use crate::failure::{Result, fail};
use crate::runtime::{self, Heap};

const HIDING_OPTIONS: &[&str] = &["-version-script", "-exclude-libs"];

pub fn may_hide(linker_words: &[OsString]) -> bool {
    linker_words.iter().any(|word| HIDING_OPTIONS.iter().any(|option| word.to_string_lossy().contains(option)))
}

/// Linkers differ in what they hide, so the linked `program` is asked. `relink` links it again with one more object.
pub fn restore_malloc(
    line: &CommandLine,
    heap: Heap,
    program: &Path,
    relink: impl FnOnce(OsString) -> Result,
) -> Result {
    if !hides_malloc(program) {
        return Ok(());
    }
    relink(runtime::exported_replacement(line, heap)?.into())?;
    if hides_malloc(program) {
        fail!(
            "this linker hides the program's malloc from the C library, which must share Cordon's heap; \
             link with -fuse-ld=bfd, or take 'local: *' out of the version script"
        );
    }
    Ok(())
}

/// Whether the program loads the C library and offers it no `malloc`.
fn hides_malloc(program: &Path) -> bool {
    let Some(bytes) = program.is_file().then(|| fs::read(program).ok()).flatten() else { return false };
    let Ok(file) = object::File::parse(&*bytes) else { return false };
    file.section_by_name(".interp").is_some()
        && !file.dynamic_symbols().any(|symbol| symbol.name() == Ok("malloc") && symbol.is_definition())
}
