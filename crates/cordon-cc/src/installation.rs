//! Finishes what `cargo install` cannot: rustc refuses a `+` in a program's name.

use std::env;
use std::os::unix::fs::symlink;

/// Gives `cordon-cxx` its usual name beside it. Only cargo's own folders are touched: a package has the link already.
pub fn complete() {
    let Ok(program) = env::current_exe() else { return };
    let is_cargos = program.ancestors().nth(2).is_some_and(|root| root.join(".crates.toml").exists());
    if is_cargos && program.with_file_name("cordon-cxx").exists() {
        // It fails if the link is there already, or if the folder is another user's.
        let _ = symlink("cordon-cxx", program.with_file_name("cordon-c++"));
    }
}
