//! One run of `cordon-cc` or `cordon-c++`: which inputs are Cordon's, and which steps they go through.

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::args::{CommandLine, Form, Input, Language, Mode, Role, joined};
use crate::compile::{EMITTED_SUFFIX, Unit};
use crate::config::Config;
use crate::failure::{Context, Failure, Result, fail, print};
use crate::guards::{Base, Guards};
use crate::host::{self, Facts, HostCompiler};
use crate::scratch::{self, Scratch};
use crate::{Personality, help, link, runtime};

/// What all the steps of one run share.
pub struct Build {
    pub line: CommandLine,
    pub host: HostCompiler,
    pub config: Config,
    pub personality: Personality,
}

pub fn run(personality: Personality, words: Vec<OsString>) -> Result {
    if host::is_called_by_host() {
        let line = CommandLine::parse(words)?;
        return HostCompiler::find(&line.settings, personality)?.with(line.verbatim())?.run();
    }
    if words == ["--help"] {
        return print(help::compiler_usage().as_bytes());
    }
    let line = CommandLine::with_environment(words)?;
    if line.settings.print_libraries {
        return link::print_libraries(&line);
    }
    let names_something = line.inputs().next().is_some() || (line.mode() == Mode::Link && line.has_role(Role::Linker));
    if line.has_role(Role::Query) || !names_something {
        return HostCompiler::find(&line.settings, personality)?.with(line.verbatim())?.run();
    }
    Build::new(line, personality)?.run()
}

impl Build {
    pub fn new(line: CommandLine, personality: Personality) -> Result<Build> {
        let host = HostCompiler::find(&line.settings, personality)?;
        Ok(Build { config: Config::load(&line.settings)?, host, line, personality })
    }

    /// For making code of IR that has passed the front end.
    pub fn for_code(line: CommandLine, host: HostCompiler) -> Build {
        Build { line, host, config: Config::default(), personality: Personality::C }
    }

    pub fn run(&self) -> Result {
        let units = self.units()?;
        if let Some(output) = self.line.output() {
            refuse_to_overwrite(output, &self.line)?;
        }
        match self.line.mode() {
            Mode::Link => self.compile_and_link(&units),
            _ if units.is_empty() && self.line.settings.emit.is_some() => fail!("-fcordon-emit needs a guarded C file"),
            _ if units.is_empty() => self.host.with([self.line.verbatim(), self.public_headers()?].concat())?.run(),
            mode => self.compile_each(&units, mode),
        }
    }

    /// The inputs that Cordon reads, in order. The host gets the others as they are.
    pub fn units(&self) -> Result<Vec<Unit<'_>>> {
        let mut guarded: Vec<(&Input, Guards)> = Vec::new();
        for input in self.line.inputs().filter(|_| self.personality == Personality::C) {
            if input.is_c_source() || input.language == Language::CHeader {
                guarded.push((input, self.config.guards_for(&input.path, &self.line.settings)?));
            }
        }
        guarded.retain(|(_, guards)| guards.base != Base::None);
        if guarded.is_empty() {
            return Ok(Vec::new());
        }
        let facts = Facts::of(&self.host, &self.line)?;
        guarded.into_iter().map(|(input, guards)| Unit::new(self, input, guards, facts.clone())).collect()
    }

    /// The flag that lets any source, guarded or not, include `<cordon.h>`.
    pub fn public_headers(&self) -> Result<Vec<OsString>> {
        let reads_headers = |input: &Input| match input.language {
            Language::Linker | Language::PreprocessedC => false,
            Language::Foreign => input.path.extension().is_none_or(|suffix| suffix != "s" && suffix != "ii"),
            Language::C | Language::CHeader => true,
        };
        let needed = self.line.inputs().any(reads_headers);
        Ok(if needed { vec!["-isystem".into(), runtime::public_headers()?.into()] } else { Vec::new() })
    }

    /// The whole command line, but for one input only.
    pub fn words_for(&self, only: &Input) -> Vec<OsString> {
        let mut words = self.line.rewrite(|input| std::ptr::eq(input, only).then(|| input.clone()));
        words.extend(self.line.words(&[Role::Output]));
        words
    }

    /// Every mode that stops before the link. As in gcc, one file's failure does not stop the next.
    fn compile_each(&self, units: &[Unit<'_>], mode: Mode) -> Result {
        let sources = self.line.inputs().filter(|input| input.language != Language::Linker);
        if self.line.output().is_some() && mode != Mode::SyntaxOnly && sources.count() > 1 {
            fail!("cannot specify '-o' with '-c', '-S' or '-E' with multiple files");
        }
        try_all(self.line.inputs().map(|input| match units.iter().find(|unit| unit.is(input)) {
            None => self.host.with([self.words_for(input), self.public_headers()?].concat())?.run(),
            Some(unit) if mode <= Mode::Preprocess || input.language == Language::CHeader => unit.hand_to_host(),
            Some(unit) if mode == Mode::SyntaxOnly => unit.check().map(drop),
            Some(unit) => {
                let suffix = match (self.line.settings.emit, mode) {
                    (Some(Form::C), _) => EMITTED_SUFFIX,
                    (Some(Form::Ir), _) => ".ir",
                    (None, Mode::Assembly) => ".s",
                    (None, _) => ".o",
                };
                let output = self.line.output().map_or_else(|| joined(input.stem(), suffix).into(), PathBuf::from);
                unit.compile(&output).inspect_err(|_| scratch::remove_stale(&output))
            }
        }))
    }

    fn compile_and_link(&self, units: &[Unit<'_>]) -> Result {
        if !units.is_empty() && self.line.inputs().all(|input| input.language == Language::CHeader) {
            return try_all(units.iter().map(Unit::hand_to_host));
        }
        let output = self.line.output().unwrap_or(Path::new("a.out"));
        let sources: Vec<&Unit<'_>> = units.iter().filter(|unit| unit.input.is_c_source()).collect();
        let scratch = if sources.is_empty() { None } else { Some(Scratch::new()?) };
        let mut objects = Vec::new();
        for (number, unit) in sources.iter().enumerate() {
            let folder = scratch.iter().map(|scratch| scratch.path().join(number.to_string())).collect::<PathBuf>();
            fs::create_dir(&folder).cannot("write", &folder)?;
            objects.push((*unit, folder.join(joined(unit.input.stem(), ".o"))));
        }
        try_all(objects.iter().map(|(unit, object)| unit.compile(object)))?;
        link::link(self, &objects, output)
    }
}

/// Runs every step, and fails as the first failure did. A signal ends the run at once.
pub fn try_all(steps: impl IntoIterator<Item = Result>) -> Result {
    let mut outcome = Ok(());
    for step in steps {
        match step {
            Err(signal @ Failure::Signal(_)) => return Err(signal),
            step => outcome = outcome.and(step.map_err(|failure| failure.report("cordon-cc"))),
        }
    }
    outcome
}

/// The host cannot see this mistake, because it never writes to the user's own output.
fn refuse_to_overwrite(output: &Path, line: &CommandLine) -> Result {
    let identity = |path: &Path| fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|it| (it.dev(), it.ino()));
    let Some(target) = identity(output) else { return Ok(()) };
    match line.inputs().find(|input| identity(&input.path) == Some(target)) {
        Some(input) => fail!("input file '{}' is the same as output file", input.path.display()),
        None => Ok(()),
    }
}
