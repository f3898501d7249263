//! The run-time library and its headers: embedded in the binary, unpacked and compiled into the cache on first use.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::args::{CommandLine, Role, joined};
use crate::failure::{Context, Failure, Result};
use crate::host::{Facts, HostCompiler};
use crate::{Personality, cache};

// `FILES`, the names and contents of `runtime/`, and `FINGERPRINT`, their hash.
include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

const ARCHIVE: &str = "libcordon.a";

#[rustfmt::skip]
const BUILD_FLAGS: &[&str] = &["-std=gnu11", "-O2", "-g1", "-fPIC", "-fvisibility=hidden", "-w", "-I.", "-Iinclude", "-Ipublic"];

/// The user's flags that start so choose the target or must hold for all the code of a program.
#[rustfmt::skip]
const TARGET_FLAGS: &[&str] = &[
    "-target", "--target", "--sysroot", "-isysroot", "-B", "-specs", "--specs", "--gcc-", "-gcc-toolchain", "--config",
    "-m32", "-m64", "-mx32", "-mabi=", "-fcf-protection", "-mbranch-protection=",
];

/// A folder that holds a copy of `runtime/`.
pub fn sources() -> Result<PathBuf> {
    cache::entry(&format!("sources-{FINGERPRINT}"), |entry| {
        FILES.iter().try_for_each(|(name, contents)| {
            let path = entry.join(name);
            fs::create_dir_all(path.parent().unwrap_or(entry))
                .and_then(|()| fs::write(&path, contents))
                .cannot("write", &path)
        })
    })
}

pub fn public_headers() -> Result<PathBuf> {
    Ok(sources()?.join("public"))
}

/// What a link of guarded code must add after its own inputs.
pub fn link_words(line: &CommandLine) -> Result<Vec<OsString>> {
    Ok(vec![library(line)?.into()])
}

fn library(line: &CommandLine) -> Result<PathBuf> {
    let host = HostCompiler::find(&line.settings, Personality::C)?;
    let chosen = line
        .flags()
        .filter(|flag| flag.role == Role::Common && TARGET_FLAGS.iter().any(|prefix| flag.text().starts_with(prefix)));
    let flags: Vec<OsString> = chosen.flat_map(|flag| flag.words.clone()).collect();
    let facts = Facts::of(&host, &CommandLine::parse(flags.clone())?)?;
    let name = format!("runtime-{}", cache::fingerprint((FINGERPRINT, BUILD_FLAGS, &host, &flags, facts.fingerprint)));
    Ok(cache::entry(&name, |entry| build(&host, &flags, entry))?.join(ARCHIVE))
}

fn build(host: &HostCompiler, target_flags: &[OsString], entry: &Path) -> Result {
    let sources = sources()?;
    let mut objects = Vec::new();
    for (name, _) in FILES.iter().filter(|(name, _)| name.ends_with(".c") || name.ends_with(".S")) {
        let object = entry.join(name.replace('/', "-")).with_extension("o");
        let mut words: Vec<OsString> = target_flags.to_vec();
        words.extend(BUILD_FLAGS.iter().map(|flag| match flag.strip_prefix("-I") {
            Some(folder) => joined("-I", sources.join(folder)),
            None => flag.into(),
        }));
        // Neither the cache's place nor the working directory may reach users' binaries.
        words.push(joined(joined("-ffile-prefix-map=", &sources), "=/cordon"));
        words.push(joined(joined("-fdebug-prefix-map=", std::env::current_dir().cannot("find", ".")?), "=/cordon"));
        words.extend(["-c".into(), sources.join(name).into(), "-o".into(), object.clone().into()]);
        host.with(words)?.capture_quietly()?;
        objects.push(object);
    }
    let archiver = host.query(target_flags.to_vec(), "-print-prog-name=ar")?;
    let archiver = OsStr::from_bytes(&archiver);
    let status = Command::new(archiver).arg("rcsD").arg(entry.join(ARCHIVE)).args(&objects).status();
    Failure::check(status.cannot("run", archiver)?)?;
    objects.iter().try_for_each(|object| fs::remove_file(object).cannot("remove", object))
}
