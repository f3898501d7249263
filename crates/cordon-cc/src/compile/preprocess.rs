//! Runs the host's preprocessor with Cordon's macros: for Cordon itself, and for the user's `-E` and `-M`.

use std::ffi::OsString;
use std::fs;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use cordon_base::Files;

use super::{Unit, dependencies};
use crate::args::{Language, Mode, Role};
use crate::failure::{Context, Failure, Result, fail, print, print_error};
use crate::render::{Sources, without_byte_order_mark};
use crate::runtime;
use crate::scratch::{self, is_standard_stream};

/// A header among the public ones. See the comment in it.
pub const PREDEFINED_HEADER: &str = "cordon/predefined.h";

pub struct Preprocessed {
    pub text: Vec<u8>,
    /// Not yet shown, since the host's check of the source would repeat them.
    pub warnings: Vec<u8>,
}

impl Unit<'_> {
    /// Cordon's macros, which go first so that the user's `-U` can remove them.
    fn predefinitions(&self) -> Vec<OsString> {
        let part = |text: &str| text.parse::<u32>().unwrap_or(0);
        let version = part(env!("CARGO_PKG_VERSION_MAJOR")) * 10_000
            + part(env!("CARGO_PKG_VERSION_MINOR")) * 100
            + part(env!("CARGO_PKG_VERSION_PATCH"));
        let mut words = vec![format!("-D__CORDON__={version}"), "-D__checkedc=1".into()];
        words.extend(self.guards.names().map(|name| format!("-D__CORDON_{}__=1", name.to_uppercase())));
        if !self.facts.is_at_least(15, 0) || self.facts.dialect.dependent {
            words.extend(["-imacros".into(), PREDEFINED_HEADER.into()]);
        }
        words.into_iter().map(OsString::from).collect()
    }

    /// The flags with these roles, Cordon's macros and headers, and the source itself.
    pub(super) fn source_words(&self, roles: &[Role]) -> Result<Vec<OsString>> {
        let line = &self.build.line;
        let mut flags = line.words(roles);
        // clang refuses `-fsanitize=cfi` and `-fwhole-program-vtables` in any step that lacks `-flto`.
        if self.facts.is_clang() && line.has("-flto") {
            flags.push("-flto".into());
        }
        let (mut words, language) = match self.input.language {
            Language::PreprocessedC => (flags, "cpp-output"),
            _ => ([self.predefinitions(), flags, self.build.public_headers()?].concat(), "c"),
        };
        words.extend(["-x".into(), language.into(), self.input.path.clone().into()]);
        Ok(words)
    }

    pub(super) fn preprocess(&self) -> Result<Preprocessed> {
        if self.input.language == Language::PreprocessedC {
            let path = &self.input.path;
            let contents = self.streamed.clone().map_or_else(|| fs::read(path).cannot("read", path), Ok)?;
            let contents = without_byte_order_mark(&contents);
            return Ok(Preprocessed { text: [&line_marker(self.name()), contents].concat(), warnings: Vec::new() });
        }
        let mut words = self.source_words(&[Role::Common, Role::Preprocessor, Role::Dependency, Role::Warning])?;
        words.extend(dependencies::naming_flags(self));
        words.extend(self.facts.tolerate_unused_flags());
        words.push("-E".into());
        let output = self.build.host.with(words)?.stdin(self.standard_input()?).output()?;
        let mut warnings = output.stderr;
        if !output.status.success() || self.build.line.has("-v") || self.build.line.has("-H") {
            print_error(&std::mem::take(&mut warnings));
        }
        Failure::check(output.status)?;
        dependencies::tidy_file(self)?;
        Ok(Preprocessed { text: output.stdout, warnings })
    }

    /// For a file of Checked C that defines `NO_IMPLICIT_INCLUDE_CHECKED_HDRS`: its text, with a directive that says so.
    pub(super) fn without_implicit_interfaces(
        &self,
        text: &[u8],
        files: &Files,
        sources: &Sources<'_>,
    ) -> Result<Option<Vec<u8>>> {
        const MACRO: &str = "NO_IMPLICIT_INCLUDE_CHECKED_HDRS";
        let mut words = self.source_words(&[Role::Common, Role::Preprocessor])?;
        let mentions = |text: &[u8]| memchr::memmem::find(text, MACRO.as_bytes()).is_some();
        let mut own_files =
            files.iter().filter(|(_, file)| !file.system).filter_map(|(_, file)| sources.read(&file.path));
        if !words.iter().any(|word| mentions(word.as_bytes())) && !own_files.any(|text| mentions(&text)) {
            return Ok(None);
        }
        if self.is_read_once() {
            fail!("'{}' is a pipe, and with {MACRO} it must be read twice", self.input.path.display());
        }
        words.extend(self.facts.tolerate_unused_flags());
        words.extend(["-E".into(), "-dM".into()]);
        let macros = self.build.host.with(words)?.stdin(self.standard_input()?).output()?.stdout;
        let is_defined = macros.split(u8::is_ascii_whitespace).any(|word| word == MACRO.as_bytes());
        let directive = b"_Static_assert(__cordon_explicit_interfaces(), \"\");\n";
        Ok(is_defined.then(|| [&line_marker(self.name())[..], directive, text].concat()))
    }

    /// The source's name in line markers.
    pub(super) fn name(&self) -> &[u8] {
        if is_standard_stream(&self.input.path) { b"<stdin>" } else { self.input.path.as_os_str().as_bytes() }
    }

    /// `-E`, `-M` and precompiled headers: the host does all the work, with Cordon's macros.
    pub fn hand_to_host(&self) -> Result {
        let (build, line) = (self.build, &self.build.line);
        let mut words = build.words_for(self.input);
        if self.input.language != Language::PreprocessedC {
            words = [self.predefinitions(), words, build.public_headers()?].concat();
        }
        let step = build.host.with(words)?.stdin(self.standard_input()?);
        if line.mode() <= Mode::Preprocess {
            let tidy = if line.mode() == Mode::Dependencies { dependencies::tidy } else { hide_predefined_header };
            let output = step.output()?;
            print_error(&output.stderr);
            print(&tidy(output.stdout)?)?;
            Failure::check(output.status)?;
        } else {
            step.run()?;
        }
        if let Some(path) = line.output().filter(|path| line.mode() == Mode::Preprocess && is_plain_file(path)) {
            scratch::write_output(path, &hide_predefined_header(fs::read(path).cannot("read", path)?)?)?;
        }
        dependencies::tidy_file(self)?;
        if line.mode() == Mode::Preprocess && !line.has_role(Role::Listing) { self.name_config() } else { Ok(()) }
    }

    /// ccache takes the files that an object depends on from the line markers of `-E`, and hashes the markers too.
    fn name_config(&self) -> Result {
        let config = &self.build.config;
        let Some(path) = &config.path else { return Ok(()) };
        let contents = format!("<cordon config {}>", config.fingerprint);
        let markers = [line_marker(path.as_os_str().as_bytes()), line_marker(contents.as_bytes())].concat();
        match self.build.line.output().filter(|output| !is_standard_stream(output)) {
            None => print(&markers),
            Some(output) => {
                let file = fs::File::options().append(true).open(output);
                file.and_then(|mut file| file.write_all(&markers)).cannot("write", output)
            }
        }
    }
}

/// A probe may search all that `-E` prints for a word, as autoconf does for `defined`, so no marker names the header.
fn hide_predefined_header(text: Vec<u8>) -> Result<Vec<u8>> {
    let name = quoted(runtime::public_headers()?.join(PREDEFINED_HEADER).as_os_str().as_bytes());
    let (mut hidden, mut copied) = (Vec::with_capacity(text.len()), 0);
    for start in memchr::memmem::find_iter(&text, &name) {
        hidden.extend_from_slice(&text[copied..start]);
        hidden.extend_from_slice(b"\"<built-in>\"");
        copied = start + name.len();
    }
    hidden.extend_from_slice(&text[copied..]);
    Ok(hidden)
}

/// Not a link such as `/dev/stdout`, which is written through.
fn is_plain_file(path: &Path) -> bool {
    !is_standard_stream(path) && fs::symlink_metadata(path).is_ok_and(|file| file.is_file())
}

fn line_marker(path: &[u8]) -> Vec<u8> {
    [b"# 1 ", &quoted(path)[..], b"\n"].concat()
}

fn quoted(path: &[u8]) -> Vec<u8> {
    let mut text = vec![b'"'];
    for &byte in path {
        match byte {
            b'"' | b'\\' => text.extend([b'\\', byte]),
            b'\n' => text.extend(b"\\n"),
            _ => text.push(byte),
        }
    }
    text.push(b'"');
    text
}
