//! The `cordon` program and its subcommands.

mod audit;
mod database;
mod manual;
mod points_to;
mod policy;
mod program;

use std::ffi::OsString;
use std::path::PathBuf;
use std::{env, fs, process};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use clap_complete::Shell;

use crate::Personality;
use crate::args::{Argument, CommandLine, Mode, Role};
use crate::driver::{Build, try_all};
use crate::failure::{Context, Failure, Result, fail, print};
use crate::scratch::Scratch;

fn command() -> Command {
    let files = Arg::new("files").value_name("FILE").num_args(1..).value_parser(value_parser!(PathBuf));
    let rest = Arg::new("rest").num_args(0..).last(true).value_parser(value_parser!(OsString));
    let selection = [
        files.clone().required_unless_present("database").help("C sources; with -p, only these of its files"),
        Arg::new("database")
            .short('p')
            .value_name("PATH")
            .value_parser(value_parser!(PathBuf))
            .help("Take files and flags from compile_commands.json, or the folder that holds it"),
        rest.clone().value_name("FLAG").help("Compiler flags"),
    ];
    let run = Command::new("run").about("Build a program and run it").args([
        files.required(true).allow_hyphen_values(true).help("Sources, objects and compiler flags"),
        rest.value_name("ARG").help("The program's arguments"),
    ]);
    let audit = Command::new("audit")
        .about("Count proved, checked and trusted accesses, and list the trusted")
        .args(&selection)
        .arg(Arg::new("json").long("json").action(ArgAction::SetTrue).help("Print JSON"))
        .arg(
            Arg::new("points-to")
                .long("points-to")
                .action(ArgAction::SetTrue)
                .help("Analyse the files as one program, and print its points-to and call graphs for Graphviz"),
        );
    let shell = Arg::new("shell").value_name("SHELL").required(true).value_parser(value_parser!(Shell));
    Command::new("cordon")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Run, check and audit C programs. To build them, use cordon-cc in place of gcc.")
        .arg_required_else_help(true)
        .subcommand_required(true)
        .subcommand(run)
        .subcommand(Command::new("check").about("Report errors and warnings, and build nothing").args(&selection))
        .subcommand(audit)
        .subcommand(policy::command())
        .subcommand(Command::new("completions").about("Print a shell's completion script").arg(shell))
        .subcommand(Command::new("manual").about("Print the manual page, for `man -l -`"))
}

pub fn run(mut words: Vec<OsString>) -> Result {
    // `run` takes compiler flags among its files, so clap would take `--` for one more.
    let end = words.iter().position(|word| word == "--").unwrap_or(words.len());
    let rest: Vec<OsString> = words.drain(end..).skip(1).collect();
    let matches = command().get_matches_from([OsString::from("cordon")].into_iter().chain(words));
    match matches.subcommand() {
        Some(("run", matches)) => build_and_run(files(matches), rest),
        Some(("check", matches)) => {
            for_each_build(matches, &rest, |build| try_all(build.units()?.iter().map(|unit| unit.check().map(drop))))
        }
        Some(("audit", matches)) if matches.get_flag("points-to") => {
            let mut files = points_to::Files::default();
            for_each_build(matches, &rest, |build| files.add_build(build))?;
            let format = if matches.get_flag("json") { points_to::json } else { points_to::graphviz };
            print(format(&files.analyse()?).as_bytes())
        }
        Some(("audit", matches)) => {
            let mut report = audit::Report::default();
            for_each_build(matches, &rest, |build| report.add_build(build))?;
            report.add_program()?;
            print(if matches.get_flag("json") { report.json() } else { report.text() }.as_bytes())
        }
        Some(("policy", matches)) => policy::run(matches),
        Some(("completions", matches)) => {
            let shell = matches.get_one("shell").expect("clap requires the shell");
            print(&manual::completions(*shell, command()))
        }
        Some(("manual", _)) => print(manual::page(&command()).as_bytes()),
        _ => unreachable!("clap requires a known subcommand"),
    }
}

fn files(matches: &ArgMatches) -> Vec<OsString> {
    matches.get_many::<PathBuf>("files").into_iter().flatten().map(OsString::from).collect()
}

fn build_and_run(mut words: Vec<OsString>, arguments: Vec<OsString>) -> Result {
    let given = CommandLine::parse(words.clone())?;
    if given.mode() != Mode::Link || given.output().is_some() {
        fail!("'cordon run' chooses its own output; use cordon-cc to keep one");
    }
    let scratch = Scratch::new()?;
    let program = scratch.path().join(given.inputs().next().map_or("program".as_ref(), |input| input.stem()));
    words.insert(0, "-g".into());
    words.extend(["-lm".into(), "-o".into(), program.clone().into()]);
    Build::new(CommandLine::with_environment(words)?, Personality::C)?.run()?;
    Failure::check(process::Command::new(&program).args(arguments).status().cannot("run", &program)?)
}

/// Calls `visit` for the files of the command line, or for each C file of the database, in that file's own folder.
fn for_each_build(matches: &ArgMatches, flags: &[OsString], mut visit: impl FnMut(&Build) -> Result) -> Result {
    let files = files(matches);
    let Some(database) = matches.get_one::<PathBuf>("database") else {
        let build = analysis_build([&files, flags].concat())?;
        if let Some(other) = build.line.inputs().find(|input| !input.is_c_source()) {
            fail!("'{}' is not a C source", other.path.display());
        }
        return visit(&build);
    };
    let wanted: Vec<PathBuf> =
        files.iter().map(|file| fs::canonicalize(file).cannot("find", file)).collect::<Result<_>>()?;
    let mut entries = database::read(database)?;
    if let Some(missing) = wanted.iter().find(|file| entries.iter().all(|entry| entry.file != **file)) {
        fail!("'{}' is not in '{}'", missing.display(), database.display());
    }
    entries.retain(|entry| wanted.is_empty() || wanted.contains(&entry.file));
    try_all(entries.iter().map(|entry| {
        env::set_current_dir(&entry.directory).cannot("enter", &entry.directory)?;
        let build = analysis_build([&entry.arguments, flags].concat())?;
        if build.line.inputs().any(|input| input.is_c_source()) { visit(&build) } else { Ok(()) }
    }))
}

/// A build that writes nothing, whatever the flags ask for.
fn analysis_build(mut words: Vec<OsString>) -> Result<Build> {
    words.push("-c".into());
    let mut line = CommandLine::with_environment(words)?;
    line.arguments.retain(|argument| match argument {
        Argument::Flag(flag) => flag.name == "-c" || !matches!(flag.role, Role::Mode | Role::Dependency | Role::Linker),
        Argument::Input(_) => true,
    });
    Build::new(line, Personality::C)
}
