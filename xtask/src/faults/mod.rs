//! Differential testing of the optimiser: a fault that is planted in a correct program must give the same stop, at the
//! same line and after the same output, with the optimiser on and off.

mod generate;

use std::fs;
use std::ops::RangeInclusive;
use std::path::Path;

use clap::{ArgMatches, Command};

use crate::process::{BUILD_SECONDS, Result, compiler, execute, in_parallel, path, path_option, seed_options, seeds};

const RUN_SECONDS: u32 = 10;
/// How many programs share a file, and so the cost of starting the compilers and the linker.
const BATCH: u64 = 50;
const BUILDS: [(&str, &[&str]); 2] = [("on", &["-O2"]), ("off", &["-O0", "-fno-cordon-optimize"])];

pub fn command() -> Command {
    Command::new("faults")
        .about("Plant faults, and compare their stops with the optimiser on and off")
        .args(seed_options())
        .arg(path_option("keep", "target/faults").help("Where failing programs are saved"))
}

pub fn run(matches: &ArgMatches) -> Result {
    let (compiler, keep) = (compiler(matches)?, path(matches, "keep"));
    let shared = folder_with("harness.c", include_str!("harness.c"))?;
    for (name, flags) in BUILDS {
        execute(shared.path(), BUILD_SECONDS, &compiler, &[flags, &["-c", "harness.c", "-o", name]].concat())?;
    }
    let all = seeds(matches);
    let batches =
        all.clone().step_by(BATCH as usize).map(|first| first..=first.saturating_add(BATCH - 1).min(*all.end()));
    let outcomes = in_parallel(matches, batches, |batch| {
        let (text, name) = (generate::programs(batch.clone()), format!("{}-{}", batch.start(), batch.end()));
        let outcome = try_batch(&compiler, shared.path(), &text, batch);
        if let Err(reason) = &outcome {
            println!("seeds {name}: {reason}");
            // The reason is worth printing even if the programs cannot be saved.
            let _ = fs::create_dir_all(keep).and_then(|()| fs::write(keep.join(name + ".c"), text));
        }
        outcome
    });
    let stopped: usize = outcomes.iter().flatten().sum();
    let failed = outcomes.iter().filter(|outcome| outcome.is_err()).count();
    println!("{} programs, {stopped} of which were stopped alike; {failed} files of them fail", all.count());
    match (failed, stopped) {
        (0, 0) => Err("no fault was reached".into()),
        (0, _) => Ok(()),
        _ => Err(format!("they are in {}; link one with xtask/src/faults/harness.c", keep.display())),
    }
}

fn folder_with(name: &str, text: &str) -> Result<tempfile::TempDir> {
    let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
    fs::write(folder.path().join(name), text).map_err(|error| error.to_string())?;
    Ok(folder)
}

/// How many of the programs were stopped by a fault.
fn try_batch(compiler: &Path, harnesses: &Path, text: &str, seeds: RangeInclusive<u64>) -> Result<usize> {
    let folder = folder_with("programs.c", text)?;
    let [on, off] = BUILDS.map(|(name, flags)| {
        let harness = harnesses.join(name).display().to_string();
        execute(
            folder.path(),
            BUILD_SECONDS,
            compiler,
            &[flags, &["-w", "programs.c", &harness, "-o", name]].concat(),
        )?;
        execute(folder.path(), RUN_SECONDS, &folder.path().join(name), &[])
    });
    let (on, off) = (on?, off?);
    let [mut on, mut off] = [&on, &off].map(|log| log.split('\x0c').map(Ending::new));
    let (mut stopped, mut complaints) = (0, Vec::new());
    for seed in seeds {
        match on.next().zip(off.next()).ok_or("it was not run".to_owned()).and_then(|(on, off)| compare(&on, &off)) {
            Ok(is_stopped) => stopped += usize::from(is_stopped),
            Err(reason) => complaints.push(format!("\n    seed {seed}: {reason}")),
        }
    }
    if complaints.is_empty() { Ok(stopped) } else { Err(complaints.concat()) }
}

/// How a program ends: its output, and the place and kind in its report, if it has one.
#[derive(Debug, PartialEq, Eq)]
struct Ending<'a> {
    output: Vec<&'a str>,
    stop: Option<String>,
    status: &'a str,
}

impl Ending<'_> {
    fn new(log: &str) -> Ending<'_> {
        // `FILE:LINE:COLUMN: cordon: KIND: …`
        let as_stop = |line: &str| match line.split(':').collect::<Vec<_>>()[..] {
            [file, line, _, " cordon", kind, ..] => Some(format!("{file}:{line}:{kind}")),
            _ => None,
        };
        let output = log.lines().take_while(|line| as_stop(line).is_none()).collect();
        Ending { output, stop: log.lines().find_map(as_stop), status: log.lines().last().unwrap_or_default() }
    }
}

/// Whether both were stopped.
fn compare(on: &Ending, off: &Ending) -> Result<bool> {
    let complaint = match on {
        _ if on != off => return Err(format!("optimised: {on:?}, but plain: {off:?}")),
        _ if !on.output.iter().any(|line| line.starts_with("fault")) => "the correct program failed",
        _ if on.output.contains(&"missed") => "a fault was missed",
        Ending { stop: None, status, .. } if *status != "status 0" => "it ended with no report",
        _ => return Ok(on.stop.is_some()),
    };
    Err(format!("{complaint}: {on:?}"))
}
