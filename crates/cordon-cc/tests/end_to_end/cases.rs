//! Builds and runs one case at `-O0` and at `-O2`, and holds it to its marks.

use std::collections::BTreeSet;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::Trial;
use signal_hook::consts::SIGABRT;

use crate::marks::{Case, Place, located_messages};
use crate::process::{Outcome, execute};
use crate::{COMPILER, host, host_family, setting};

type Verdict<T = ()> = Result<T, String>;

pub fn trial(name: String, path: PathBuf) -> Trial {
    let case = Case::read(&path);
    let needs_other_host = case.host.as_ref().is_some_and(|family| family != host_family());
    let test = move || {
        for (flags, level) in case.trials.iter().flat_map(|flags| [(flags, "-O0"), (flags, "-O2")]) {
            let flags = [&[level.to_string()], &flags[..]].concat();
            let scratch = tempfile::tempdir()?;
            let attempt = Attempt { case: &case, flags: &flags, scratch: scratch.path() };
            attempt.run().map_err(|reason| format!("with {}: {reason}", flags.join(" ")))?;
        }
        Ok(())
    };
    Trial::test(name, test).with_ignored_flag(needs_other_host)
}

/// One case under one set of flags.
struct Attempt<'a> {
    case: &'a Case,
    flags: &'a [String],
    scratch: &'a Path,
}

impl Attempt<'_> {
    fn run(&self) -> Verdict {
        if !self.case.errors.is_empty() {
            return self.check_errors();
        }
        let program = self.build()?;
        self.check_good_run(&self.start(&program, &[])?)?;
        if self.case.stops.is_empty() && self.case.contained.is_none() {
            return Ok(());
        }
        self.check_bad_run(&self.start(&program, &["bad"])?)
    }

    fn command(&self, words: &[String]) -> Command {
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).current_dir(&self.case.folder);
        command
    }

    fn object(&self, source: &str) -> PathBuf {
        self.scratch.join(format!("{source}.o"))
    }

    fn compile(&self, source: &str) -> Verdict<Outcome> {
        let (compiler, flags) = match self.case.foreign_sources.iter().any(|foreign| foreign == source) {
            true => (host(), vec!["-O1"]),
            false => (vec![COMPILER.into()], self.flags.iter().map(String::as_str).collect()),
        };
        let flags = flags.into_iter().filter(|flag| !flag.starts_with("-l"));
        execute(self.command(&compiler).args(flags).args(["-c", source, "-o"]).arg(self.object(source)))
    }

    fn check_errors(&self) -> Verdict {
        let mut found = BTreeSet::new();
        for source in &self.case.sources {
            let outcome = self.compile(source)?;
            let is_error = |message: &str| message.trim_start_matches("fatal ").starts_with("error: ");
            let errors: Vec<_> = located_messages(&outcome.stderr).filter(|(_, message)| is_error(message)).collect();
            if outcome.status.code() != Some(i32::from(!errors.is_empty())) {
                return Err(format!("compiling {source} ended with {outcome}"));
            }
            found.extend(errors.into_iter().map(|(place, _)| place));
        }
        let missing: Vec<_> = self.case.errors.difference(&found).collect();
        let unexpected: Vec<_> = found.difference(&self.case.errors).collect();
        require(found == self.case.errors, || {
            format!("errors are missing at {missing:?}, unexpected at {unexpected:?}")
        })
    }

    fn build(&self) -> Verdict<PathBuf> {
        let program = self.scratch.join("program");
        let mut link = self.command(&[COMPILER.into()]);
        for source in self.case.sources.iter().chain(&self.case.foreign_sources) {
            let outcome = self.compile(source)?;
            require(outcome.status.success(), || format!("compiling {source} ended with {outcome}"))?;
            link.arg(self.object(source));
        }
        let outcome = execute(link.args(self.flags).arg("-o").arg(&program))?;
        require(outcome.status.success(), || format!("the link ended with {outcome}"))?;
        Ok(program)
    }

    fn start(&self, program: &Path, arguments: &[&str]) -> Verdict<Outcome> {
        let mut words = setting("CORDON_TEST_RUNNER", "");
        words.push(program.display().to_string());
        execute(self.command(&words).args(arguments))
    }

    fn check_good_run(&self, outcome: &Outcome) -> Verdict {
        let is_clean = outcome.status.success() && first_report(outcome).is_none();
        require(is_clean, || format!("the correct run ended with {outcome}"))?;
        let (printed, expected) = (&outcome.stdout, &self.case.stdout);
        require(printed == expected, || format!("the correct run printed {printed:?}, not {expected:?}"))
    }

    fn check_bad_run(&self, outcome: &Outcome) -> Verdict {
        let report = first_report(outcome).filter(|_| outcome.status.signal() == Some(SIGABRT));
        if let Some(last_line) = &self.case.contained {
            let is_harmless = outcome.status.success() && outcome.stdout.lines().last() == Some(last_line);
            return require(report.is_some() || is_harmless, || format!("the fault was not contained: {outcome}"));
        }
        let (place, kind) = report.ok_or_else(|| format!("the fault was not stopped: {outcome}"))?;
        let is_marked = self.case.stops.get(&place).is_some_and(|mark| mark.as_ref().is_none_or(|mark| mark == kind));
        require(is_marked, || format!("the marks are {:?}, but the run ended with {outcome}", self.case.stops))
    }
}

/// The place and kind of the first run-time failure.
fn first_report(outcome: &Outcome) -> Option<(Place, &str)> {
    located_messages(&outcome.stderr)
        .find_map(|(place, message)| Some((place, message.strip_prefix("cordon: ")?.split_once(": ")?.0)))
}

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(complaint()) }
}
