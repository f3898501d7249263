//! Honours the linker's `--wrap` for the C library functions that guarded code does not call by their own names.

use std::ffi::OsString;

use super::survey::Survey;
use crate::failure::{Result, fail};

/// Guarded code calls `__cordon_NAME`, and `runtime/src/heap/wrapped.c` can lead that back to `NAME`.
const FORWARDED: &[&str] = &["malloc", "calloc", "realloc", "free", "strdup"];

/// The run-time library's other stand-ins, each with the functions whose work it does.
const BYPASSED: &[(&str, &[&str])] = &[
    ("__cordon_memalign", &["memalign", "aligned_alloc"]),
    ("__cordon_posix_memalign", &["posix_memalign"]),
    ("__cordon_realloc", &["reallocarray"]),
    ("__cordon_duplicate", &["strndup"]),
    ("__cordon_string_length", &["strlen", "strnlen", "wcslen", "wcsnlen"]),
    ("__cordon_sprintf", &["sprintf"]),
    ("__cordon_vsprintf", &["vsprintf"]),
    ("__cordon_scanf", &["scanf", "fscanf", "sscanf", "wscanf", "fwscanf", "swscanf"]),
    ("__cordon_vscanf", &["vscanf", "vfscanf", "vsscanf", "vwscanf", "vfwscanf", "vswscanf"]),
];

/// The flags that bring guarded calls to the wrappers that the linker's words ask for.
pub fn forward(linker_words: &[OsString], survey: &Survey) -> Result<Vec<OsString>> {
    let mut words = Vec::new();
    for symbol in wrapped_symbols(linker_words) {
        let name = symbol.trim_start_matches("__isoc99_").trim_start_matches("__isoc23_");
        if FORWARDED.contains(&name) {
            // The wrapper may be in an archive that the linker passes before it meets the forwarder.
            if survey.allocators.user_of(&format!("__cordon_{name}")).is_some() {
                words.push(format!("-Wl,--wrap=__cordon_{name},-u,__wrap_{name}").into());
            }
        } else if let Some((stand_in, _)) = BYPASSED.iter().find(|(_, names)| names.contains(&name))
            && let Some(user) = survey.allocators.user_of(stand_in)
        {
            fail!(
                "--wrap={symbol} would miss any calls in '{}', which Cordon's run-time library makes in their place; \
                 build that code with -fcordon=declared",
                user.name
            );
        }
    }
    Ok(words)
}

pub fn wrapped_symbols(words: &[OsString]) -> impl Iterator<Item = &str> {
    words.iter().enumerate().filter_map(|(index, word)| {
        let word = word.to_str()?;
        match word.strip_prefix("--wrap").or(word.strip_prefix("-wrap"))? {
            "" => words.get(index + 1)?.to_str(),
            rest => rest.strip_prefix('='),
        }
    })
}
