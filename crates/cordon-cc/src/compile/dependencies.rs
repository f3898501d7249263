//! The `-M` family: dependency files get the names and the contents that the host alone would give them.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::Unit;
use super::preprocess::PREDEFINED_HEADER;
use crate::args::{CommandLine, Mode, joined};
use crate::failure::{Context, Result};
use crate::{runtime, scratch};

/// The `-MF` and `-MQ` that the host would have derived from `-o`, which the preprocessing step does not have.
pub fn naming_flags(unit: &Unit<'_>) -> Vec<OsString> {
    let line = &unit.build.line;
    let mut words = Vec::new();
    if is_side_effect(line) && !line.has("-MF") {
        words.extend(["-MF".into(), default_file(unit).into()]);
    }
    // clang takes `-Wp,-MD,FILE` for `-MD -MF FILE`; gcc passes it on unread.
    let has_target = is_side_effect(line) || (unit.facts.is_clang() && passed_file(line).is_some());
    if let Some(output) = line.output().filter(|_| has_target && !line.has("-MT") && !line.has("-MQ")) {
        words.extend(["-MQ".into(), output.into()]);
    }
    words
}

fn is_side_effect(line: &CommandLine) -> bool {
    line.has("-MD") || line.has("-MMD")
}

fn default_file(unit: &Unit<'_>) -> PathBuf {
    let line = &unit.build.line;
    let name = joined(unit.input.stem(), ".d");
    let gcc_adds_prefix = !unit.facts.is_clang() && unit.facts.target.host_version >= 11;
    match line.output() {
        Some(output) => output.with_extension("d"),
        None if line.mode() == Mode::Link && gcc_adds_prefix => joined("a-", name).into(),
        None => name.into(),
    }
}

/// The file of `-Wp,-MD,FILE`.
fn passed_file(line: &CommandLine) -> Option<PathBuf> {
    line.flags().filter(|flag| flag.name == "-Wp,-M").find_map(|flag| {
        let mut parts = flag.value.as_bytes().split(|&byte| byte == b',');
        parts.next().filter(|rest| matches!(*rest, b"D" | b"MD"))?;
        Some(OsStr::from_bytes(parts.next()?).into())
    })
}

/// Applies [`tidy`] to the dependency file that the host has just written, if it wrote one.
pub fn tidy_file(unit: &Unit<'_>) -> Result {
    let line = &unit.build.line;
    let path = line.value("-MF").map(PathBuf::from).or_else(|| passed_file(line)).or_else(|| match line.mode() {
        Mode::Dependencies => line.output().map(PathBuf::from),
        _ => is_side_effect(line).then(|| default_file(unit)),
    });
    let Some(path) = path.filter(|path| path.is_file()) else { return Ok(()) };
    let written = fs::read(&path).cannot("read", &path)?;
    let tidied = tidy(written.clone())?;
    if tidied == written { Ok(()) } else { scratch::write_output(&path, &tidied) }
}

/// Removes the header that Cordon adds to every file. It is in the cache, and `make` would stop once that was cleared.
pub fn tidy(mut rules: Vec<u8>) -> Result<Vec<u8>> {
    let mut header = Vec::new();
    for &byte in runtime::public_headers()?.join(PREDEFINED_HEADER).as_os_str().as_bytes() {
        match byte {
            b' ' | b'\t' | b'#' => header.push(b'\\'),
            b'$' => header.push(b'$'),
            _ => {}
        }
        header.push(byte);
    }
    for (before, after) in [(&b" \\\n "[..], &b""[..]), (b" ", b""), (b"", b":\n")] {
        let mention = [before, &header, after].concat();
        if let Some(start) = memchr::memmem::find(&rules, &mention) {
            rules.drain(start..start + mention.len());
        }
    }
    Ok(rules)
}
