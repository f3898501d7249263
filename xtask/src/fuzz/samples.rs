//! The sound inputs that are damaged, all from the project's own tests and examples, and the command for each.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::mutate;
use crate::process::{BUILD_SECONDS, Result, execute};

/// Stands for the damaged file in a command.
pub const INPUT: &str = "{}";
/// Goes through every stage but the host's.
const TRANSLATE: [&str; 4] = ["-w", "-fcordon-emit=c", "-o", "/dev/null"];

const CONFIG: &str = r#"version = 1
guards = "memory"
programs = ["a.out"]
[[file]]
files = ["*.i", "vendor/*"]
guards = "declared,flow"
[[compartment]]
name = "inner"
functions = ["walk", "sum*"]
[[flow]]
from = "walk.return"
to = ["extern", "table"]
"#;

pub struct Sample {
    pub contents: Vec<u8>,
    /// Those that may be changed, if it is text.
    pub tokens: Vec<Range<usize>>,
    /// The name to give the damaged copy.
    pub name: &'static str,
    pub folder: PathBuf,
    pub command: Vec<String>,
}

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("")
}

/// The files in these folders and below them.
pub fn files(folders: &[&str], extension: &str) -> Vec<PathBuf> {
    let (mut pending, mut found) = (folders.iter().map(|folder| root().join(folder)).collect::<Vec<_>>(), Vec::new());
    while let Some(path) = pending.pop() {
        pending.extend(path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()));
        found.extend(path.extension().is_some_and(|it| it == extension).then_some(path));
    }
    found.sort();
    found
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|error| format!("{}: {error}", path.display()))
}

fn words(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.into()).collect()
}

/// A case, preprocessed under its own flags. Only its own lines may change.
pub fn c(compiler: &Path, path: &Path) -> Result<Sample> {
    let (source, folder) = (String::from_utf8_lossy(&read(path)?).into_owned(), path.with_file_name(""));
    let flags = source.lines().find_map(|line| line.strip_prefix("// cordon: ")).unwrap_or_default();
    let flags: Vec<&str> = flags.split_whitespace().collect();
    let name = path.to_string_lossy();
    let contents = execute(&folder, BUILD_SECONDS, compiler, &[&flags[..], &["-E", &name]].concat())?.into_bytes();
    let (mut tokens, mut start, mut is_own) = (Vec::new(), 0, true);
    for line in contents.split_inclusive(|&byte| byte == b'\n') {
        if line.starts_with(b"# ") {
            is_own = !line.rsplit(|&byte| byte == b'"').next().is_some_and(|flags| flags.contains(&b'3'));
        } else if is_own {
            tokens.extend(mutate::tokens(&contents, start..start + line.len()));
        }
        start += line.len();
    }
    let command = words(&[&flags[..], &TRANSLATE, &["-O2", INPUT]].concat());
    Ok(Sample { contents, tokens, name: "damaged.i", folder, command })
}

/// A program that needs no header, and has most constructs.
fn program() -> String {
    root().join("crates/program/tests/sample.i").to_string_lossy().into_owned()
}

fn text(contents: Vec<u8>, name: &'static str, flags: &[&str]) -> Sample {
    let lines = contents.split_inclusive(|&byte| byte == b'\n');
    let contents = lines.filter(|line| !matches!(line.trim_ascii_start(), [b'#', ..] | [b'/', b'/', ..])).flatten();
    let contents: Vec<u8> = contents.copied().collect();
    let command = words(&[flags, &TRANSLATE, &[&program()]].concat());
    Sample { tokens: mutate::tokens(&contents, 0..contents.len()), contents, name, folder: root(), command }
}

pub fn policy(path: &Path) -> Result<Sample> {
    let mut contents = read(path)?;
    if ["strict", "pvi", "pnvi"].iter().any(|name| path.file_stem().is_some_and(|stem| stem == *name)) {
        contents.extend(read(&path.with_file_name("colours.policy"))?);
    }
    Ok(text(contents, "damaged.policy", &["-fcordon=declared", "-fcordon-policy={}"]))
}

pub fn config(path: &Path) -> Result<Sample> {
    let own = read(path)?;
    let policies = files(&["examples"], "policy").into_iter().map(|it| format!("-fcordon-policy={}", it.display()));
    let is_for_users = own.windows(7).any(|word| word == b"[policy");
    let mut flags: Vec<String> = policies.filter(|_| is_for_users).collect();
    flags.extend(words(&["-fcordon=compartments,flow", "-fcordon-config={}"]));
    let contents = if is_for_users || !own.starts_with(b"[[") { own } else { [CONFIG.as_bytes(), &own].concat() };
    Ok(text(contents, "damaged.toml", &flags.iter().map(String::as_str).collect::<Vec<_>>()))
}

/// An object with each of Cordon's sections, alone or in an archive. The link is partial, to need no run-time library.
pub fn object(compiler: &Path, scratch: &Path, flags: &str, archiver: Option<&str>) -> Result<Sample> {
    execute(scratch, BUILD_SECONDS, compiler, &[flags, "-w", "-c", &program(), "-o", "sound.o"])?;
    archiver.map(|mode| execute(scratch, BUILD_SECONDS, Path::new("ar"), &[mode, "sound.a", "sound.o"])).transpose()?;
    let contents = read(&scratch.join(if archiver.is_some() { "sound.a" } else { "sound.o" }))?;
    let mut command = words(&["-r", "-Wl,--whole-archive", INPUT, "-o", "{}.out"]);
    command.extend(flags.contains("pools").then(|| "-flinker-output=nolto-rel".into()));
    Ok(Sample { contents, tokens: Vec::new(), name: "damaged.o", folder: scratch.into(), command })
}
