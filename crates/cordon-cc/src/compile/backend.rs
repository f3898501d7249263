//! Prints the guarded IR as C, and has the host make code of it.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use cordon_ir::Module;

use super::{Unit, instruments};
use crate::args::{Form, Mode, Role, joined};
use crate::failure::{Context, Failure, Result};
use crate::guards::Base;
use crate::link::{bounds, record};
use crate::runtime;
use crate::scratch::{self, Buffer};

/// Ends the name of a file that holds the C that Cordon writes.
pub const EMITTED_SUFFIX: &str = ".cordon.i";

impl Unit<'_> {
    /// Writes the object, or the other form that the command line asks for.
    pub fn compile(&self, output: &Path) -> Result {
        let form = self.build.line.settings.emit;
        if self.guards.base == Base::Pools && form.is_none() {
            return self.write_stub(self.check()?, output);
        }
        let module = self.analyse()?;
        if form == Some(Form::Ir) {
            return scratch::write_output(output, cordon_ir::text::print(&module).as_bytes());
        }
        if form == Some(Form::C) {
            return scratch::write_output(output, &self.timed("emit", move || self.c_text(module)));
        }
        self.write_object(module, output, false)
    }

    /// Has the host make the code of IR that has passed every stage. If `is_quiet`, its messages are dropped.
    pub fn write_object(&self, module: Module, output: &Path, is_quiet: bool) -> Result {
        let aliases_freely = module.shares_generic_code;
        let text = self.timed("emit", move || self.c_text(module));
        self.timed("host compile", || self.generate_code(text, aliases_freely, is_quiet, output))
    }

    fn c_text(&self, mut module: Module) -> Vec<u8> {
        let line = &self.build.line;
        let mut prelude = self.prelude(&module);
        if line.instruments_code() {
            prelude = instruments::hide_prelude(&prelude, &self.facts);
            instruments::hide_generated_functions(&mut module);
        }
        let options = cordon_emit::Options {
            prelude: &prelude,
            debug_info: line.wants_debug_info() || line.instruments_code(),
            prefix_map: &self.path_prefixes(),
            anonymous_sites: line.settings.anonymous,
            main_file: self.name(),
        };
        let mut text = cordon_emit::print(&module, &options);
        if self.facts.is_elf {
            text.extend(record::as_c(&(record::guards(&self.guards) + &bounds::records(&module))).into_bytes());
            text.extend(self.policies.iter().flat_map(|it| it.record(&self.build.config.programs).into_bytes()));
        }
        text
    }

    /// The paths in reports follow `__FILE__`.
    fn path_prefixes(&self) -> Vec<(Vec<u8>, Vec<u8>)> {
        let maps =
            self.build.line.flags().filter(|flag| ["-ffile-prefix-map=", "-fmacro-prefix-map="].contains(&flag.name));
        let split = |map: &[u8]| memchr::memrchr(b'=', map).map(|at| (map[..at].to_vec(), map[at + 1..].to_vec()));
        maps.filter_map(|flag| split(flag.value.as_encoded_bytes())).collect()
    }

    fn generate_code(&self, text: Vec<u8>, aliases_freely: bool, is_quiet: bool, output: &Path) -> Result {
        let line = &self.build.line;
        // On standard input the text has no temporary name that could reach the object.
        let mut source = OsString::from("-");
        if line.has("-save-temps") {
            source = joined(self.input.stem(), EMITTED_SUFFIX);
            scratch::write_output(source.as_ref(), &text)?;
        }
        let input = Buffer::holding(&text)?.share()?;
        drop(text);
        let generate = |path: &Path| {
            let mut words = self.backend_words(source, path)?;
            words.extend(aliases_freely.then(|| "-fno-strict-aliasing".into()));
            let step = self.build.host.with(words)?.stdin(Some(input));
            if is_quiet { Failure::check(step.output()?.status) } else { step.run() }
        };
        if !line.has_role(Role::SideFile) {
            return scratch::produce_atomically(output, generate);
        }
        if line.mode() != Mode::Link {
            return generate(output);
        }
        // The host names side files after the object, so for a moment the object must be where they belong.
        let program = line.output().unwrap_or(Path::new("a"));
        let object = joined(joined(joined(program, "-"), self.input.stem()), ".o");
        generate(object.as_ref())?;
        let copied = fs::copy(&object, output).map(drop).cannot("write", output);
        scratch::remove_stale(object.as_ref());
        copied
    }

    /// The command that compiles Cordon's own output.
    fn backend_words(&self, source: OsString, output: &Path) -> Result<Vec<OsString>> {
        let (line, facts) = (&self.build.line, &self.facts);
        let mut words = line.words(&[Role::Common, Role::Backend, Role::SideFile]);
        words.extend(facts.tolerate_unused_flags());
        words.push(joined(joined("-fdebug-prefix-map=", runtime::sources()?), "=/cordon"));
        // Warnings come from the original source. Some are errors by default, which `-w` does not silence.
        let mut extra = vec!["-w"];
        if facts.is_clang() {
            extra.extend(["-Wno-everything", "-undef", "-fbracket-depth=100000"]);
            // Otherwise clang takes the address of a member for proof that its struct's pointer is not null.
            extra.extend((self.guards.base == Base::Pools).then_some("-fno-delete-null-pointer-checks"));
        } else if facts.target.host_version >= 14 {
            extra.push("-fpermissive");
        }
        // The link reads the guards from an ordinary section, which an object of pure LTO data lacks.
        if line.has("-flto") {
            extra.push(if facts.is_at_least(5, 18) { "-ffat-lto-objects" } else { "-fno-lto" });
        }
        extra.extend([if line.mode() == Mode::Assembly { "-S" } else { "-c" }, "-x", "cpp-output"]);
        words.extend(extra.into_iter().map(OsString::from));
        words.extend([source, "-o".into(), output.into()]);
        Ok(words)
    }
}
