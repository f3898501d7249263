//! Runs compilers and programs under a limit, and spreads seeds over the cores.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::Mutex;
use std::thread;

use clap::{Arg, ArgMatches, value_parser};

pub type Result<T = ()> = std::result::Result<T, String>;

pub const BUILD_SECONDS: u32 = 300;

/// The options that every seeded task has.
pub fn seed_options() -> [Arg; 3] {
    [
        path_option("cc", "target/release/cordon-cc").help("The compiler under test"),
        Arg::new("seeds").long("seeds").default_value("1-20").value_parser(parse_range).help("FIRST-LAST, or one seed"),
        Arg::new("jobs").long("jobs").short('j').value_parser(value_parser!(usize)).help("[default: every core]"),
    ]
}

pub fn path_option(name: &'static str, default: &'static str) -> Arg {
    Arg::new(name).long(name).default_value(default).value_parser(value_parser!(PathBuf))
}

pub fn path<'a>(matches: &'a ArgMatches, name: &str) -> &'a Path {
    matches.get_one::<PathBuf>(name).expect("it has a default")
}

/// The compiler under test, by a path that holds in any folder.
pub fn compiler(matches: &ArgMatches) -> Result<PathBuf> {
    let path = path(matches, "cc");
    path.canonicalize().map_err(|error| format!("{}: {error}", path.display()))
}

fn parse_range(text: &str) -> Result<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let number = |text: &str| text.parse().map_err(|_| format!("'{text}' is not a seed"));
    Ok(number(first)?..=number(last)?)
}

pub fn seeds(matches: &ArgMatches) -> RangeInclusive<u64> {
    matches.get_one::<RangeInclusive<u64>>("seeds").expect("it has a default").clone()
}

/// Tries each seed, prints why any fails, and gives the outcomes in no particular order.
pub fn for_each_seed<T: Send>(matches: &ArgMatches, try_seed: impl Fn(u64) -> Result<T> + Sync) -> Vec<Result<T>> {
    in_parallel(matches, seeds(matches), |seed| try_seed(seed).inspect_err(|reason| println!("seed {seed}: {reason}")))
}

/// Spreads tasks over the cores, and gives their outcomes in no particular order.
pub fn in_parallel<T, U: Send>(
    matches: &ArgMatches,
    tasks: impl Iterator<Item = T> + Send,
    perform: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let tasks = Mutex::new(tasks);
    let next_task = || tasks.lock().expect("no worker panics").next();
    let outcomes = Mutex::new(Vec::new());
    let jobs = matches.get_one("jobs").copied().unwrap_or(thread::available_parallelism().map_or(1, usize::from));
    thread::scope(|scope| {
        for _ in 0..jobs {
            scope.spawn(|| {
                while let Some(task) = next_task() {
                    let outcome = perform(task);
                    outcomes.lock().expect("no worker panics").push(outcome);
                }
            });
        }
    });
    outcomes.into_inner().expect("no worker panics")
}

/// The limit is on CPU time, so that a busy machine gives the same results.
pub fn observe(folder: &Path, seconds: u32, program: &Path, arguments: &[&str]) -> Result<Output> {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -c 0; ulimit -t {seconds}; exec \"$@\""), "sh"]).arg(program).args(arguments);
    shell.current_dir(folder).stdin(Stdio::null()).output().map_err(|error| error.to_string())
}

/// The standard output of a program that must succeed.
pub fn execute(folder: &Path, seconds: u32, program: &Path, arguments: &[&str]) -> Result<String> {
    let output = observe(folder, seconds, program, arguments)?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let complaint = String::from_utf8_lossy(&output.stderr).lines().take(5).collect::<Vec<_>>().join("\n    ");
    Err(format!("{} ended with {}\n    {complaint}", program.display(), output.status))
}
