//! One guarded source file, from the host's preprocessor through Cordon to the host's code generator.

mod backend;
mod dependencies;
mod host_check;
mod instruments;
mod prelude;
mod preprocess;
pub mod recipe;
mod refusals;
pub mod stub;
mod tags;
mod warnings;

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use cordon_base::Diagnostics;
use cordon_ir::Module;

use crate::args::{Input, Mode};
use crate::driver::Build;
use crate::failure::{Context, Failure, Result, fail, print_error};
use crate::guards::{Base, Guards};
use crate::host::Facts;
use crate::pipeline;
use crate::render::Sources;
use crate::scratch::{self, Buffer};
pub use backend::EMITTED_SUFFIX;
use host_check::{HostCheck, Verdict};
pub use refusals::check_sanitizers;

pub struct Unit<'a> {
    pub build: &'a Build,
    pub input: &'a Input,
    pub guards: Guards,
    pub facts: Facts,
    policies: Option<tags::Policies>,
    /// The source, if it is a stream. Several steps read it, and a stream can be read only once.
    streamed: Option<Vec<u8>>,
}

impl<'a> Unit<'a> {
    pub fn new(build: &'a Build, input: &'a Input, guards: Guards, mut facts: Facts) -> Result<Unit<'a>> {
        facts.dialect.dependent = guards.has(crate::guards::Addition::Dependent);
        let mut streamed = None;
        if scratch::is_standard_stream(&input.path) || input.path == Path::new("/dev/stdin") {
            if input.lacks_language() && build.line.mode() > Mode::Preprocess {
                fail!("'-E' or '-x' required when input is from standard input");
            }
            io::stdin().read_to_end(streamed.insert(Vec::new())).cannot("read", "standard input")?;
        }
        Ok(Unit { policies: tags::Policies::new(build, &guards)?, build, input, guards, facts, streamed })
    }

    pub fn is(&self, input: &Input) -> bool {
        std::ptr::eq(self.input, input)
    }

    /// Whether the source is a named pipe, which only the preprocessor gets to read.
    fn is_read_once(&self) -> bool {
        self.streamed.is_none() && fs::metadata(&self.input.path).is_ok_and(|file| file.file_type().is_fifo())
    }

    fn standard_input(&self) -> Result<Option<File>> {
        self.streamed.as_deref().map(|text| Buffer::holding(text)?.share()).transpose()
    }

    pub fn timed<T>(&self, stage: &str, work: impl FnOnce() -> T) -> T {
        pipeline::timed_for(&self.input.path, &self.build.line, stage, work)
    }

    /// The guarded IR. Errors and warnings, Cordon's and the host's, have been printed.
    pub fn analyse(&self) -> Result<Module> {
        let module = self.check()?;
        if self.guards.base == Base::Pools { pipeline::guard_alone(self, module) } else { Ok(module) }
    }

    /// Likewise, but without what `pools` leaves for the link.
    pub fn check(&self) -> Result<Module> {
        self.run_passes(pipeline::passes(self))
    }

    /// Likewise, but the IR is as the front end left it.
    pub fn translate(&self) -> Result<Module> {
        self.run_passes(Vec::new())
    }

    fn run_passes(&self, passes: Vec<pipeline::Pass>) -> Result<Module> {
        refusals::check(self)?;
        let preprocessed = self.timed("preprocess", || self.preprocess())?;
        let check = HostCheck::start(self)?;

        let mut sources = Sources::new(self.streamed.as_deref());
        let mut diagnostics = Diagnostics::default();
        let mut module = pipeline::run(self, passes.clone(), &preprocessed.text, &sources, &mut diagnostics)?;
        if module.is_checked_c
            && let Some(text) = self.without_implicit_interfaces(&preprocessed.text, &module.files, &sources)?
        {
            diagnostics = Diagnostics::default();
            module = pipeline::run(self, passes, &text, &sources, &mut diagnostics)?;
        }

        let verdict = match module.is_checked_c {
            true if diagnostics.has_errors() => Verdict::Absent,
            true => self.timed("host check", || HostCheck::of_checked_c(self, &preprocessed.text))?,
            false => self.timed("host check", || check.finish(self, &preprocessed.text, diagnostics.has_errors()))?,
        };
        if module.is_checked_c || matches!(verdict, Verdict::Absent) {
            print_error(&preprocessed.warnings);
        }
        match &verdict {
            Verdict::Rejected(messages, status) => {
                print_error(messages);
                return Err(Failure::check(*status).err().unwrap_or(Failure::REPORTED));
            }
            Verdict::Accepted(messages) => print_error(messages),
            Verdict::Absent => {}
        }
        let host_has_spoken = !matches!(verdict, Verdict::Absent);
        warnings::report(&diagnostics, &module.files, &self.build.line, host_has_spoken, &mut sources)?;
        Ok(module)
    }
}
