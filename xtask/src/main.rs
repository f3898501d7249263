//! Development tasks, run as `cargo xtask TASK`.

use std::process::ExitCode;

use clap::Command;
use xtask::{csmith, faults, fuzz};

fn main() -> ExitCode {
    let tasks = Command::new("cargo xtask")
        .subcommand_required(true)
        .subcommand(csmith::command())
        .subcommand(faults::command())
        .subcommand(fuzz::command());
    let outcome = match tasks.get_matches().subcommand() {
        Some(("csmith", matches)) => csmith::run(matches),
        Some(("faults", matches)) => faults::run(matches),
        Some(("fuzz", matches)) => fuzz::run(matches),
        _ => unreachable!("clap requires a known task"),
    };
    outcome.map_or_else(
        |reason| {
            eprintln!("error: {reason}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
