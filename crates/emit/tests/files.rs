//! Takes each IR file in `files/` through the verifier, the text form and the printer, and has each host run it.
//!
//! A file's marks are comments: `stdout:` is a line of the program's output, `prints:` and `lacks:` are pieces of the C,
//! and `flags:` is one more set of flags to build with.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use cordon_base::Host;
use cordon_ir::text;
use libtest_mimic::{Arguments, Failed, Trial};

const PRELUDE: &str = "
int printf(const char *, ...);
struct site { unsigned line; unsigned short column; unsigned char fault, action; unsigned size; int file, text;
              unsigned offset; int next; };
static void show(long value) { printf(\"%ld\\n\", value); }
static void show_site(void *address) {
    struct site *site = address;
    char *start = address;
    printf(\"%s:%u:%d %d %d %u %s +%u\\n\", site->file ? start + site->file : \"-\", site->line, site->column,
           site->fault, site->action, site->size, site->text ? start + site->text : \"-\", site->offset);
    if (site->next) show_site(start + site->next);
}";

fn marks<'t>(source: &'t str, name: &'t str) -> impl Iterator<Item = &'t str> {
    source.lines().filter_map(move |line| line.strip_prefix("// ")?.strip_prefix(name)?.strip_prefix(": "))
}

fn printed(source: &str, host: Host) -> Result<String, Failed> {
    let mut module = text::parse(source)?;
    module.types.target.host = host;
    cordon_ir::verify(&module).map_err(|faults| faults.join("\n"))?;
    let once = text::print(&module);
    assert_eq!(once, text::print(&text::parse(&once)?), "the text form is a round trip");
    let prefix_map = [(b"/build/".to_vec(), b"src/".to_vec())];
    let options = cordon_emit::Options { prelude: PRELUDE.as_bytes(), prefix_map: &prefix_map, ..Default::default() };
    Ok(String::from_utf8(cordon_emit::print(&module, &options))?)
}

fn check(path: &Path, host: Host, compiler: &str) -> Result<(), Failed> {
    let source = fs::read_to_string(path)?;
    let c = printed(&source, host)?;
    marks(&source, "prints").for_each(|piece| assert!(c.contains(piece), "no '{piece}' in:\n{c}"));
    marks(&source, "lacks").for_each(|piece| assert!(!c.contains(piece), "'{piece}' in:\n{c}"));
    let directory = tempfile::tempdir()?;
    let (unit, program) = (directory.path().join("unit.i"), directory.path().join("program"));
    fs::write(&unit, &c)?;
    let expected: String = marks(&source, "stdout").flat_map(|line| [line, "\n"]).collect();
    for flags in ["-O0 -std=c89 -pedantic-errors", "-O2"].into_iter().chain(marks(&source, "flags")) {
        let build =
            Command::new(compiler).arg("-w").args(flags.split(' ')).arg(&unit).arg("-o").arg(&program).output()?;
        let messages = String::from_utf8_lossy(&build.stderr);
        assert!(build.status.success() && messages.is_empty(), "with {flags}: {messages}\n{c}");
        let output = Command::new(&program).output()?;
        assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "with {flags}:\n{c}");
    }
    Ok(())
}

fn is_installed(compiler: &&str) -> bool {
    Command::new(compiler).arg("--version").output().is_ok()
}

fn main() {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files")).expect("the folder of tests");
    let mut paths: Vec<PathBuf> = folder.map(|entry| entry.expect("an entry").path()).collect();
    paths.sort();
    let mut trials = Vec::new();
    for (host, names) in [(Host::Gcc, &["gcc"][..]), (Host::Clang, &["clang-19", "clang"])] {
        let compiler = names.iter().copied().find(is_installed);
        for path in paths.clone() {
            let name = format!("{}::{}", names[0], path.file_stem().unwrap_or_default().display());
            let only_x86 = name.ends_with("x86-64") && !cfg!(target_arch = "x86_64");
            let trial = Trial::test(name, move || check(&path, host, compiler.unwrap_or_default()));
            trials.push(trial.with_ignored_flag(compiler.is_none() || only_x86));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
