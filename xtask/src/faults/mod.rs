//! Differential testing of the optimiser: a fault that is planted in a correct program must give the same stop, at the
//! same line and after the same output, with the optimiser on and off.

mod generate;

use std::fs;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgMatches, Command, value_parser};

use crate::process::{BUILD_SECONDS, Result, execute, for_each_seed, observe, seed_options};

const RUN_SECONDS: u32 = 10;

pub fn command() -> Command {
    let path = |name: &'static str, default: &'static str| {
        Arg::new(name).long(name).default_value(default).value_parser(value_parser!(PathBuf))
    };
    Command::new("faults")
        .about("Plant faults, and compare their stops with the optimiser on and off")
        .args(seed_options())
        .args([
            path("cc", "target/release/cordon-cc").help("The compiler under test"),
            path("keep", "target/faults").help("Where failing programs are saved"),
        ])
}

pub fn run(matches: &ArgMatches) -> Result {
    let path = |name| matches.get_one::<PathBuf>(name).expect("it has a default");
    let compiler = fs::canonicalize(path("cc")).map_err(|error| format!("{}: {error}", path("cc").display()))?;
    let outcomes = for_each_seed(matches, |seed| {
        let program = generate::program(seed);
        try_program(&compiler, &program).inspect_err(|_| {
            // The reason is worth printing even if the program cannot be saved.
            let _ = fs::create_dir_all(path("keep"))
                .and_then(|()| fs::write(path("keep").join(format!("{seed}.c")), &program.text));
        })
    });
    let (planted, stopped) = outcomes.iter().flatten().fold((0, 0), |sum, tally| (sum.0 + tally.0, sum.1 + tally.1));
    let failed = outcomes.iter().filter(|outcome| outcome.is_err()).count();
    println!(
        "{} programs, {failed} of which fail; {planted} faults planted, {stopped} of which were reached and stopped alike",
        outcomes.len()
    );
    match (failed, stopped) {
        (0, 0) => Err("no fault was reached".into()),
        (0, _) => Ok(()),
        _ => Err(format!("the failing programs are in {}", path("keep").display())),
    }
}

/// How a run ends: its output, and the place and kind in its report, if it has one.
#[derive(Debug, PartialEq, Eq)]
struct Ending {
    output: String,
    stop: Option<String>,
}

/// How many faults were planted, and how many of them stopped the program.
fn try_program(compiler: &Path, program: &generate::Program) -> Result<(usize, usize)> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let folder = scratch.path();
    fs::write(folder.join("program.c"), &program.text).map_err(|error| error.to_string())?;
    execute(folder, BUILD_SECONDS, compiler, &["-w", "-O2", "program.c", "-o", "on"])?;
    execute(folder, BUILD_SECONDS, compiler, &["-w", "-O0", "-fno-cordon-optimize", "program.c", "-o", "off"])?;
    let mut stopped = 0;
    for fault in 0..=program.faults {
        let [on, off] = ["./on", "./off"].map(|name| ending(folder, name, fault));
        let (on, off) = (on?, off?);
        if on != off {
            return Err(format!("with fault {fault}, optimised: {on:?}, but plain: {off:?}"));
        }
        if fault == 0 && on.stop.is_some() {
            return Err(format!("the correct program was stopped: {:?}", on.stop));
        }
        stopped += usize::from(on.stop.is_some());
    }
    Ok((program.faults, stopped))
}

fn ending(folder: &Path, program: &str, fault: usize) -> Result<Ending> {
    let run = observe(folder, RUN_SECONDS, program.as_ref(), &[&fault.to_string()])?;
    let errors = String::from_utf8_lossy(&run.stderr);
    // `program.c:LINE:COLUMN: cordon: KIND: …`
    let report: Vec<&str> = errors.lines().next().unwrap_or_default().split(':').collect();
    let stop = match report[..] {
        [_, line, _, " cordon", kind, ..] => Some(format!("line {line}:{kind}")),
        _ if run.status.success() => None,
        _ => return Err(format!("with fault {fault}, {program} ended with {} and no report", run.status)),
    };
    Ok(Ending { output: String::from_utf8_lossy(&run.stdout).into_owned(), stop })
}
