//! Finds the files that the linker will read: those named outright, by `-l`, and inside `-Wl,`.

use std::collections::HashSet;
use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::args::{Argument, Language, Role, joined, response};
use crate::driver::Build;
use crate::failure::Result;

/// The linker's own default, which the host does not list.
const LOCAL_LIBRARIES: &str = "/usr/local/lib";
/// The C library's parts hold no guarded code, and their `malloc` is the ordinary one.
const C_LIBRARY: &[&str] = &["c", "m", "dl", "rt", "pthread", "util", "gcc", "gcc_s", "gcc_eh"];
/// Linker options whose next word may name a file that is not an input.
const NAMING_OPTIONS: &[&str] = &["-o", "-h", "-soname", "--soname", "-Map", "-R", "-rpath", "-plugin", "--out-implib"];

pub fn linked_files(build: &Build, linker_words: &[OsString]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut folders = Vec::new();
    let mut libraries = Vec::new();
    let all_static = build.line.is_static();
    let mut only_static = all_static;
    let mut words = linker_words.iter().cloned();
    while let Some(word) = words.next() {
        let mut value = |rest: &[u8]| if rest.is_empty() { words.next() } else { Some(OsStr::from_bytes(rest).into()) };
        match word.as_bytes() {
            b"-Bstatic" | b"-dn" | b"-static" => only_static = true,
            b"-Bdynamic" | b"-dy" => only_static = all_static,
            [b'-', b'L', rest @ ..] => folders.extend(value(rest).map(PathBuf::from)),
            [b'-', b'l', rest @ ..] => libraries.extend(value(rest).map(|name| (name, only_static))),
            _ if NAMING_OPTIONS.iter().any(|option| word == *option) => drop(words.next()),
            [b'-', ..] => {}
            _ => files.push(PathBuf::from(word)),
        }
    }
    libraries.retain(|(name, _)| !C_LIBRARY.iter().any(|part| name == part));

    // Asking the host for its own folders costs a process, which most links can do without.
    if libraries.iter().any(|(name, only_static)| find_library(name, *only_static, &folders).is_none()) {
        folders.extend(host_folders(build)?);
    }
    files.extend(libraries.iter().filter_map(|(name, only_static)| find_library(name, *only_static, &folders)));
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(file.clone()));
    Ok(files)
}

/// The part of the command line that the linker sees, in its own syntax.
pub fn linker_words(build: &Build) -> Result<Vec<OsString>> {
    let mut words = Vec::new();
    for argument in &build.line.arguments {
        match argument {
            Argument::Input(input) if input.language == Language::Linker => words.push(input.path.clone().into()),
            Argument::Flag(flag) => match flag.name {
                "-l" | "-L" => words.push(joined(flag.name, &flag.value)),
                "-Xlinker" => words.push(flag.value.clone()),
                "-Wl," => {
                    let parts = flag.value.as_bytes().split(|&byte| byte == b',');
                    words.extend(parts.map(|part| OsStr::from_bytes(part).to_owned()));
                }
                _ => {}
            },
            Argument::Input(_) => {}
        }
    }
    response::expand(words)
}

fn find_library(name: &OsStr, only_static: bool, folders: &[PathBuf]) -> Option<PathBuf> {
    let names = match name.as_bytes().strip_prefix(b":") {
        Some(exact) => vec![OsStr::from_bytes(exact).to_owned()],
        None => {
            let suffixes = if only_static { &[".a"][..] } else { &[".so", ".a"] };
            suffixes.iter().map(|suffix| joined(joined("lib", name), suffix)).collect()
        }
    };
    folders.iter().flat_map(|folder| names.iter().map(|name| folder.join(name))).find(|path| path.is_file())
}

fn host_folders(build: &Build) -> Result<Vec<PathBuf>> {
    let answer = build.host.query(build.line.words(&[Role::Common]), "-print-search-dirs")?;
    // The labels are translated, but the libraries come last.
    let last = answer.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    let list = last.splitn(2, |&byte| byte == b'=').nth(1).unwrap_or_default();
    let from_environment = env::var_os("LIBRARY_PATH").unwrap_or_default();
    let folders = env::split_paths(OsStr::from_bytes(list)).chain(env::split_paths(&from_environment));
    Ok(folders.chain([LOCAL_LIBRARIES.into()]).collect())
}
