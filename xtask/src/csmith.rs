//! Differential testing: each program that csmith generates must print gcc's checksum when Cordon builds it.

use std::fs;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::process::{BUILD_SECONDS, Result, compiler, execute, for_each_seed, path, path_option, seed_options};

/// A program that runs longer than this, in CPU seconds, under the reference compiler is taken never to end.
const REFERENCE_SECONDS: u32 = 1;
const GUARDED_SECONDS: u32 = 60;

pub fn command() -> Command {
    let option = |name: &'static str, default: &'static str| Arg::new(name).long(name).default_value(default);
    Command::new("csmith").about("Compare Cordon with gcc on generated programs").args(seed_options()).args([
        option("guards", "").default_values(["declared", "memory"]).action(ArgAction::Append).help("May be repeated"),
        option("level", "2").short('O').action(ArgAction::Append).help("The optimisation level; may be repeated"),
        option("functions", "10").help("The most functions in a program; fewer are quicker to build"),
        path_option("include", "/usr/include/csmith").help("The folder of csmith.h"),
        path_option("keep", "target/csmith").help("Where failing programs are saved"),
    ])
}

struct Campaign {
    compiler: PathBuf,
    include: String,
    keep: PathBuf,
    functions: String,
    /// The flags of each build that a seed gets.
    builds: Vec<[String; 2]>,
}

pub fn run(matches: &ArgMatches) -> Result {
    let values = |name| matches.get_many::<String>(name).into_iter().flatten();
    let at_each_level = |guards| values("level").map(move |level| [format!("-fcordon={guards}"), format!("-O{level}")]);
    let campaign = Campaign {
        compiler: compiler(matches)?,
        include: format!(
            "-I{}",
            std::path::absolute(path(matches, "include")).map_err(|error| error.to_string())?.display()
        ),
        keep: path(matches, "keep").into(),
        functions: values("functions").cloned().collect(),
        builds: values("guards").flat_map(at_each_level).collect(),
    };
    let outcomes = for_each_seed(matches, |seed| campaign.try_seed(seed));
    let count = |wanted| outcomes.iter().filter(|outcome| outcome.as_ref().ok().copied() == wanted).count();
    let (agreed, endless, failed) = (count(Some(true)), count(Some(false)), count(None));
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
        execute(
            folder,
            BUILD_SECONDS,
            "csmith".as_ref(),
            &["--seed", &seed.to_string(), "--max-funcs", &self.functions, "--output", "program.c"],
        )?;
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
