//! `cordon policy`: checks a policy, or prints a built-in one.

use std::path::PathBuf;

use clap::{Arg, ArgMatches, Command, value_parser};
use cordon_policy::BUILT_IN;

use crate::config::policies;
use crate::driver::try_all;
use crate::failure::{Result, fail, print};
use crate::spelling::suggest;

pub fn command() -> Command {
    let files = Arg::new("files").value_name("FILE").required(true).num_args(1..).value_parser(value_parser!(PathBuf));
    let name = Arg::new("name").value_name("NAME").required(true).help(BUILT_IN.map(|policy| policy.0).join(", "));
    Command::new("policy")
        .about("Check a tag policy, or print a built-in one")
        .arg_required_else_help(true)
        .subcommand_required(true)
        .subcommand(Command::new("check").about("Report the mistakes in a policy").arg(files))
        .subcommand(Command::new("show").about("Print a built-in policy, to start from").arg(name))
}

pub fn run(matches: &ArgMatches) -> Result {
    match matches.subcommand() {
        Some(("check", matches)) => try_all(
            matches.get_many::<PathBuf>("files").into_iter().flatten().map(|it| policies::read_file(it).map(drop)),
        ),
        Some(("show", matches)) => {
            let name: &String = matches.get_one("name").expect("clap requires the name");
            match cordon_policy::built_in(name) {
                Some(text) => print(text.as_bytes()),
                None => fail!("unknown policy '{name}'{}", suggest(name, BUILT_IN.map(|policy| policy.0))),
            }
        }
        _ => unreachable!("clap requires a known subcommand"),
    }
}
