//! The host's own reading of the original source, which runs while Cordon works.
//!
//! Warnings and `-Werror` belong to what the user wrote, and a build's probes must fail where the host would fail them.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::process::ExitStatus;
use std::thread;
use std::time::{Duration, Instant};

use memchr::memmem;

use super::Unit;
use super::warnings::HOSTS_DEFAULTS;
use crate::args::{Language, Mode, Role};
use crate::failure::Result;
use crate::host::Running;
use crate::scratch::Buffer;

/// Once Cordon has found errors itself, it waits only this long to hear the host's.
const PATIENCE: Duration = Duration::from_secs(2);
/// A host that says more than this about a file that Cordon also rejects has lost its way.
const MAX_USEFUL_BYTES: usize = 64 << 10;

/// gcc finds these after parsing, so `-fsyntax-only` omits them.
const LATE_WARNINGS: &[&str] = &["all", "extra", "return-type", "unused", "implicit-fallthrough", "uninitialized"];

/// Checked C without its annotations has other columns, and variables that only its bounds used. Its macros are gone too.
const ERASED: &str = "-fno-show-column -Wno-attributes -Wno-unknown-pragmas -Wno-pedantic -Wno-unused-parameter \
    -Wno-unused-variable -Wno-unused-but-set-variable -Wno-unused-but-set-parameter -Wno-unused-const-variable \
    -Wno-empty-body -Wno-misleading-indentation -Wno-tautological-compare";
const ERASED_FOR_GCC: &str = "-fno-diagnostics-show-caret -Wno-implicit-fallthrough";
const ERASED_FOR_CLANG: &str = "-fno-caret-diagnostics -Qunused-arguments -Wno-unknown-warning-option -Wno-gnu-line-marker \
    -Wno-parentheses-equality -Wno-self-assign -Wno-unused-value -Wno-unneeded-internal-declaration -Wno-unused-function";

pub enum Verdict {
    /// With the host's warnings.
    Accepted(Vec<u8>),
    Rejected(Vec<u8>, ExitStatus),
    /// The host was not asked, or could not read the file.
    Absent,
}

impl Verdict {
    fn mentions(&self, word: &str) -> bool {
        match self {
            Verdict::Accepted(messages) | Verdict::Rejected(messages, _) => contains(messages, word),
            Verdict::Absent => false,
        }
    }
}

pub struct HostCheck(Option<(Running, Buffer)>);

impl HostCheck {
    pub fn start(unit: &Unit<'_>) -> Result<HostCheck> {
        // In other hosts some warnings are errors by default, and `-w` leaves those on.
        let is_silenced = unit.build.line.has("-w") && !unit.facts.is_at_least(14, 0);
        if is_silenced || unit.is_read_once() { Ok(HostCheck(None)) } else { HostCheck::with(unit, &[]) }
    }

    fn with(unit: &Unit<'_>, extra: &[&str]) -> Result<HostCheck> {
        let messages = Buffer::holding(&[])?;
        let words = [check_words(unit, false)?, extra.iter().map(OsString::from).collect()].concat();
        let step = unit.build.host.with(words)?.stdin(unit.standard_input()?).stderr(messages.share()?);
        Ok(HostCheck(Some((step.spawn()?, messages))))
    }

    /// `text` is the preprocessed source, and `has_errors` says whether Cordon rejects it.
    pub fn finish(self, unit: &Unit<'_>, text: &[u8], has_errors: bool) -> Result<Verdict> {
        let mut verdict = self.verdict(has_errors)?;
        if verdict.mentions("counted_by") && verdict.mentions("attributes") {
            verdict = HostCheck::with(unit, &["-Wno-attributes"])?.verdict(has_errors)?;
        }
        Ok(match verdict {
            Verdict::Rejected(..) if contains(text, "counted_by") => Verdict::Absent,
            verdict => verdict,
        })
    }

    /// The host's warnings about sound Checked C, from its preprocessed `text`. What else the host says does not count.
    pub fn of_checked_c(unit: &Unit<'_>, text: &[u8]) -> Result<Verdict> {
        let plain = (!unit.build.line.has("-w"))
            .then(|| cordon_front::as_plain_c(text, &unit.facts.target, &unit.facts.dialect));
        let Some(plain) = plain.flatten() else { return Ok(Verdict::Absent) };
        let (source, messages) = (Buffer::holding(&plain)?, Buffer::holding(&[])?);
        let step =
            unit.build.host.with(check_words(unit, true)?)?.stdin(Some(source.share()?)).stderr(messages.share()?);
        let are_warnings = |messages: &[u8]| {
            let mut errors = messages.split(|&byte| byte == b'\n').filter(|line| contains(line, "error: ")).peekable();
            errors.peek().is_some() && errors.all(|line| contains(line, "-Werror"))
        };
        Ok(match HostCheck(Some((step.spawn()?, messages))).verdict(false)? {
            Verdict::Rejected(messages, _) if !are_warnings(&messages) => Verdict::Absent,
            verdict => verdict,
        })
    }

    fn verdict(self, has_errors: bool) -> Result<Verdict> {
        let Some((mut run, mut messages)) = self.0 else { return Ok(Verdict::Absent) };
        let deadline = Instant::now() + PATIENCE;
        while has_errors && !run.has_ended() {
            if Instant::now() > deadline {
                return Ok(Verdict::Absent);
            }
            thread::sleep(Duration::from_millis(2));
        }
        let (status, messages) = (run.wait()?, messages.contents()?);
        let is_useful = status.code() == Some(1) && messages.len() < MAX_USEFUL_BYTES && has_located_error(&messages);
        Ok(match status.success() {
            true => Verdict::Accepted(messages),
            false if has_errors && !is_useful => Verdict::Absent,
            false => Verdict::Rejected(messages, status),
        })
    }
}

fn check_words(unit: &Unit<'_>, is_erased: bool) -> Result<Vec<OsString>> {
    let line = &unit.build.line;
    let mut roles = vec![Role::Common, Role::Preprocessor, Role::Warning];
    if line.mode() != Mode::Link {
        // clang warns that they are unused, and a probe may be asking just that.
        roles.push(Role::Linker);
    }
    let mut words = Vec::new();
    if io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb") {
        words.push("-fdiagnostics-color=always".into());
    }
    if is_erased {
        let own = if unit.facts.is_clang() { ERASED_FOR_CLANG } else { ERASED_FOR_GCC };
        words.extend(line.words(&[Role::Common, Role::Warning]));
        words.extend(HOSTS_DEFAULTS.iter().map(|name| format!("-Wno-{name}").into()));
        words.extend([own, ERASED, "-x cpp-output -"].into_iter().flat_map(str::split_whitespace).map(OsString::from));
    } else {
        words.extend((unit.input.language == Language::C).then(|| "-D__CORDON_HOST_CHECK__".into()));
        words.extend(unit.source_words(&roles)?);
    }
    words.extend(unit.policies.iter().filter(|policies| policies.name_labels()).map(|_| "-Wno-unused-label".into()));

    let wants_late_warnings = line.flags().filter(|flag| flag.name == "-W").any(|flag| {
        let name = flag.text().trim_start_matches("-W").trim_start_matches("error=");
        LATE_WARNINGS.iter().any(|late| name.starts_with(late))
    });
    // With `-flto`, gcc stops soon after those warnings, before it has done the costly part of its work.
    let goes_further = wants_late_warnings && !unit.facts.is_clang() && line.mode() != Mode::SyntaxOnly;
    let mode = if goes_further { &["-flto", "-g0", "-S", "-o", "/dev/null"][..] } else { &["-fsyntax-only"] };
    words.extend(mode.iter().map(OsString::from));
    Ok(words)
}

fn contains(text: &[u8], word: &str) -> bool {
    memmem::find(text, word.as_bytes()).is_some()
}

/// Whether some line has the form `FILE:LINE:COL: … error`.
fn has_located_error(messages: &[u8]) -> bool {
    messages.split(|&byte| byte == b'\n').filter(|line| contains(line, "error: ")).any(|line| {
        let fields: Vec<&[u8]> = line.split(|&byte| byte == b':').collect();
        let is_number = |field: &[u8]| !field.is_empty() && field.iter().all(u8::is_ascii_digit);
        fields.windows(2).any(|pair| is_number(pair[0]) && is_number(pair[1]))
    })
}
