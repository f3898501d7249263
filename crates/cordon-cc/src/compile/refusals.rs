//! Flags under which a guarded file would silently mean something else or not work, and files that are not text.

use std::fs::File;
use std::io::Read;

use cordon_base::Arch;

use super::Unit;
use crate::args::CommandLine;
use crate::failure::{Failure, Result, fail, print_error};
use crate::guards::{Base, Guards};
use crate::render;

/// These replace `malloc` or lay out the address space, as Cordon's run-time does.
#[rustfmt::skip]
const RIVAL_SANITIZERS: &[&str] = &[
    "address", "kernel-address", "hwaddress", "kernel-hwaddress", "thread", "memory", "kernel-memory", "leak",
    "dataflow", "scudo", "numerical", "type", "realtime", "memtag", "memtag-heap",
];

/// A file is taken for binary if its first bytes hold this many zeroes. The hosts let a stray one pass.
const BINARY_ZEROES: usize = 8;
const SAMPLE_BYTES: u64 = 16 << 10;

pub fn check(unit: &Unit<'_>) -> Result {
    let (line, guards, target) = (&unit.build.line, &unit.guards, &unit.facts.target);
    for flag in ["-fexec-charset=", "-fwide-exec-charset="] {
        let is_default = |name: &str| name.eq_ignore_ascii_case("UTF-8") && flag == "-fexec-charset=";
        if let Some(name) = line.value(flag).filter(|name| !name.to_str().is_some_and(is_default)) {
            fail!("{flag}{} is not supported: Cordon reads literals in the default encodings", name.display());
        }
    }
    if line.feature("coverage-mapping") == Some(true) {
        fail!("-fcoverage-mapping would map the code that Cordon writes, not your source; use --coverage");
    }
    let profiles = ["-fprofile-generate", "-fprofile-arcs", "-fprofile-use"].iter().any(|flag| line.has(flag));
    if guards.base == Base::Pools && (line.counts_lines() || profiles) {
        fail!("coverage and profiles are kept for each object, and under 'pools' only the link makes code");
    }
    let is_supported = matches!(target.arch, Arch::X86_64 | Arch::Aarch64) && target.pointer_size == 8;
    if guards.needs_runtime() && !(is_supported && unit.facts.is_elf) {
        fail!("the guard '{guards}' needs 64-bit Linux on x86-64 or aarch64; -fcordon=declared works on any target");
    }
    check_sanitizers(line, guards)?;
    if line.has("-finput-charset=") { Ok(()) } else { check_is_text(unit) }
}

/// gcc would print megabytes of complaints about a binary file before it gave up.
fn check_is_text(unit: &Unit<'_>) -> Result {
    let path = &unit.input.path;
    let mut sample = Vec::new();
    if path.is_file() {
        // The host will report a file that cannot be read.
        let _ = File::open(path).and_then(|file| file.take(SAMPLE_BYTES).read_to_end(&mut sample));
    }
    let zeroes: Vec<usize> = memchr::memchr_iter(0, &sample).take(BINARY_ZEROES).collect();
    if zeroes.len() < BINARY_ZEROES {
        return Ok(());
    }
    print_error(&render::error_at_offset(
        path,
        &sample,
        zeroes[0],
        "this file is binary, or in UTF-16; it is not C text",
    ));
    Err(Failure::REPORTED)
}

pub fn check_sanitizers(line: &CommandLine, guards: &Guards) -> Result {
    let mut active: Vec<&str> = Vec::new();
    for flag in line.flags() {
        let names = flag.value.to_str().unwrap_or_default().split(',');
        match flag.name {
            "-fsanitize=" => active.extend(names),
            "-fno-sanitize=" => names.for_each(|name| active.retain(|other| name != "all" && name != *other)),
            _ => {}
        }
    }
    if active.contains(&"safe-stack") && guards.needs_runtime() {
        fail!(
            "-fsanitize=safe-stack cannot be used with the guard '{guards}': stale pointers on its second stack would \
             be missed; drop it, or use -fcordon=declared"
        );
    }
    match active.iter().find(|name| RIVAL_SANITIZERS.contains(name)) {
        Some(name) if guards.needs_runtime() => fail!(
            "-fsanitize={name} cannot be used with the guard '{guards}': each needs to own the heap and its shadow \
             memory; drop the sanitizer, or use -fcordon=declared"
        ),
        _ => Ok(()),
    }
}
