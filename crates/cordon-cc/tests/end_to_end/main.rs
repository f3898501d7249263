//! Tests of the installed programs. Each file of `tests/cases/`, `tests/driver/` and `tests/runtime/` is one named test.

mod cases;
mod marks;
mod process;
mod scripts;

use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};

const COMPILER: &str = env!("CARGO_BIN_EXE_cordon-cc");

fn main() {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests").canonicalize().expect("tests/ exists");
    let mut trials = Vec::new();
    for path in files_in(&tests.join("cases"), "c") {
        trials.push(cases::trial(test_name(&tests, &path), path));
    }
    for path in ["driver", "runtime"].iter().flat_map(|folder| files_in(&tests.join(folder), "sh")) {
        trials.push(scripts::trial(test_name(&tests, &path), path));
    }
    for (name, reader) in xtask::fuzz::READERS {
        let fuzzer = move || xtask::fuzz::Fuzzer::new(Path::new(COMPILER), reader);
        let try_all =
            move || fuzzer().and_then(|it| (1..=reader.quick_seeds()).try_for_each(|seed| it.try_seed(seed).map(drop)));
        trials.push(Trial::test(format!("fuzz/{name}"), move || Ok(try_all()?)));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn test_name(tests: &Path, path: &Path) -> String {
    path.strip_prefix(tests).unwrap_or(path).with_extension("").display().to_string()
}

/// The tests at any depth in `folder`. A file whose name starts with `_` only serves the others.
fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap_or_else(|error| panic!("cannot list {}: {error}", folder.display()));
    let mut files = Vec::new();
    for entry in entries.flatten().filter(|entry| !entry.file_name().to_string_lossy().starts_with('_')) {
        let path = entry.path();
        if path.is_dir() {
            files.extend(files_in(&path, extension));
        } else if path.extension().is_some_and(|found| found == extension) {
            files.push(path);
        }
    }
    files.sort();
    files
}

/// The words of an environment variable, or of `default`.
fn setting(name: &str, default: &str) -> Vec<String> {
    let text = std::env::var(name).ok().filter(|text| !text.is_empty());
    shlex::split(text.as_deref().unwrap_or(default)).unwrap_or_else(|| panic!("${name} has unbalanced quotes"))
}

fn host() -> Vec<String> {
    setting("CORDON_CC", "cc")
}

fn host_family() -> &'static str {
    if host().iter().any(|word| word.contains("clang")) { "clang" } else { "gcc" }
}
