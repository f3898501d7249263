//! Runs one shell script of `tests/driver/` in an empty folder, with Cordon's programs on the path.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use libtest_mimic::Trial;

use crate::process::execute;
use crate::{COMPILER, host, host_family};

pub fn trial(name: String, path: PathBuf) -> Trial {
    let text = fs::read_to_string(&path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()));
    let marks = |key: &'static str| text.lines().filter_map(move |line| line.strip_prefix(key));
    let can_run = marks("# needs: ").flat_map(str::split_whitespace).all(is_installed)
        && marks("# host: ").all(|family| family == host_family());

    let test = move || {
        let (work, temporary) = (tempfile::tempdir()?, tempfile::tempdir()?);
        let programs = Path::new(COMPILER).with_file_name("");
        let mut shell = Command::new("bash");
        shell.args(["-c", r#"source "$1"; source "$2""#, "test"]).arg(path.with_file_name("_common.sh")).arg(&path);
        shell.env("PATH", env::join_paths([programs].into_iter().chain(search_path()))?);
        shell.env("HOST", host().join(" ")).env("TMPDIR", temporary.path()).env_remove("CORDON_FLAGS");
        let outcome = execute(shell.current_dir(&work))?;
        if outcome.status.success() { Ok(()) } else { Err(format!("{outcome}{}", outcome.stdout).into()) }
    };
    Trial::test(name, test).with_ignored_flag(!can_run)
}

fn search_path() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}

fn is_installed(program: &str) -> bool {
    search_path().iter().any(|folder| folder.join(program).is_file())
}
