//! Differential testing: each program that csmith generates must print gcc's checksum when Cordon builds it.

use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::{self, Stdio};
use std::sync::Mutex;
use std::thread;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

/// A program that runs longer than this, in CPU seconds, under the reference compiler is taken never to end.
const REFERENCE_SECONDS: u32 = 1;
const GUARDED_SECONDS: u32 = 60;
const BUILD_SECONDS: u32 = 300;

type Result<T = ()> = std::result::Result<T, String>;

pub fn command() -> Command {
    let option = |name: &'static str, default: &'static str| Arg::new(name).long(name).default_value(default);
    let folder = |name, default| option(name, default).value_parser(value_parser!(PathBuf));
    Command::new("csmith").about("Compare Cordon with gcc on generated programs").args([
        option("seeds", "1-20").value_parser(parse_range).help("FIRST-LAST, or one seed"),
        option("guards", "").default_values(["declared", "memory"]).action(ArgAction::Append).help("May be repeated"),
        option("level", "2").short('O').action(ArgAction::Append).help("The optimisation level; may be repeated"),
        Arg::new("jobs").long("jobs").short('j').value_parser(value_parser!(usize)).help("[default: every core]"),
        folder("cc", "target/release/cordon-cc").help("The compiler under test"),
        folder("include", "/usr/include/csmith").help("The folder of csmith.h"),
        folder("keep", "target/csmith").help("Where failing programs are saved"),
    ])
}

fn parse_range(text: &str) -> Result<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let number = |text: &str| text.parse().map_err(|_| format!("'{text}' is not a seed"));
    Ok(number(first)?..=number(last)?)
}

struct Campaign {
    compiler: PathBuf,
    include: String,
    keep: PathBuf,
    /// The flags of each build that a seed gets.
    builds: Vec<[String; 2]>,
}

#[derive(Default)]
struct Tally {
    agreed: usize,
    endless: usize,
    failed: usize,
}

pub fn run(matches: &ArgMatches) -> Result {
    let path = |name| matches.get_one::<PathBuf>(name).expect("it has a default");
    let values = |name| matches.get_many::<String>(name).into_iter().flatten();
    let at_each_level = |guards| values("level").map(move |level| [format!("-fcordon={guards}"), format!("-O{level}")]);
    let campaign = Campaign {
        compiler: fs::canonicalize(path("cc")).map_err(|error| format!("{}: {error}", path("cc").display()))?,
        include: format!("-I{}", std::path::absolute(path("include")).map_err(|error| error.to_string())?.display()),
        keep: path("keep").clone(),
        builds: values("guards").flat_map(at_each_level).collect(),
    };
    let seeds = Mutex::new(matches.get_one::<RangeInclusive<u64>>("seeds").expect("it has a default").clone());
    let next_seed = || seeds.lock().expect("no worker panics").next();
    let tally = Mutex::new(Tally::default());
    let jobs = matches.get_one("jobs").copied().unwrap_or(thread::available_parallelism().map_or(1, usize::from));

    thread::scope(|scope| {
        for _ in 0..jobs {
            scope.spawn(|| {
                while let Some(seed) = next_seed() {
                    let outcome = campaign.try_seed(seed).inspect_err(|reason| println!("seed {seed}: {reason}"));
                    let mut tally = tally.lock().expect("no worker panics");
                    match outcome {
                        Ok(true) => tally.agreed += 1,
                        Ok(false) => tally.endless += 1,
                        Err(_) => tally.failed += 1,
                    }
                }
            });
        }
    });
    let Tally { agreed, endless, failed } = tally.into_inner().expect("no worker panics");
    println!("{agreed} programs agree with gcc, {failed} fail, and {endless} do not end under gcc");
    match (failed, agreed) {
        (0, 0) => Err("no program was compared".into()),
        (0, _) => Ok(()),
        _ => Err(format!("the failing programs are in {}", campaign.keep.display())),
    }
}

impl Campaign {
    /// False if the program does not end, and so has no checksum to compare.
    fn try_seed(&self, seed: u64) -> Result<bool> {
        let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
        let folder = scratch.path();
        execute(folder, BUILD_SECONDS, "csmith".as_ref(), &["--seed", &seed.to_string(), "--output", "program.c"])?;
        let build = |compiler: &Path, flags: &[&str]| {
            let words = [flags, &["-w", &self.include, "program.c", "-o", "program"]].concat();
            execute(folder, BUILD_SECONDS, compiler, &words)
        };
        build("gcc".as_ref(), &["-O0"])?;
        let Ok(expected) = execute(folder, REFERENCE_SECONDS, "./program".as_ref(), &[]) else { return Ok(false) };

        for [guards, level] in &self.builds {
            let printed = build(&self.compiler, &[guards, level])
                .and_then(|_| execute(folder, GUARDED_SECONDS, "./program".as_ref(), &[]));
            let reason = match printed {
                Ok(printed) if printed == expected => continue,
                Ok(printed) => format!("printed {printed:?}, not {expected:?}"),
                Err(reason) => reason,
            };
            let copy = |()| fs::copy(folder.join("program.c"), self.keep.join(format!("{seed}.c")));
            fs::create_dir_all(&self.keep).and_then(copy).map_err(|error| format!("cannot save it: {error}"))?;
            return Err(format!("{guards} {level}: {reason}"));
        }
        Ok(true)
    }
}

/// Standard output. The limit is on CPU time, so that a busy machine gives the same results.
fn execute(folder: &Path, seconds: u32, program: &Path, arguments: &[&str]) -> Result<String> {
    let mut shell = process::Command::new("sh");
    shell.args(["-c", &format!("ulimit -c 0; ulimit -t {seconds}; exec \"$@\""), "sh"]).arg(program).args(arguments);
    let output = shell.current_dir(folder).stdin(Stdio::null()).output().map_err(|error| error.to_string())?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let complaint = String::from_utf8_lossy(&output.stderr).lines().take(5).collect::<Vec<_>>().join("\n    ");
    Err(format!("{} ended with {}\n    {complaint}", program.display(), output.status))
}
