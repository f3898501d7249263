//! How a run goes wrong, and how the process then ends.

use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::panic::{self, UnwindSafe};
use std::path::Path;
use std::process::{self, ExitStatus};

/// The status that gcc gives for an internal compiler error.
const INTERNAL_ERROR: i32 = 4;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug, PartialEq, Eq)]
pub enum Failure {
    /// An error with no place in a file, which the user has not yet seen.
    Message(String),
    /// The user has been told why; the process ends with this status.
    Status(i32),
    /// A child died of this signal, and so does the process.
    Signal(i32),
}

impl Failure {
    /// Located errors have been printed.
    pub const REPORTED: Failure = Failure::Status(1);

    /// Passes a child's ending on.
    pub fn check(status: ExitStatus) -> Result {
        match (status.code(), status.signal()) {
            (Some(0), _) => Ok(()),
            (_, Some(signal)) => Err(Failure::Signal(signal)),
            (code, None) => Err(Failure::Status(code.unwrap_or(1))),
        }
    }

    /// Prints the message, if there is one, so that work on other files can go on.
    pub fn report(self, program: &str) -> Failure {
        let Failure::Message(message) = self else { return self };
        print_error(format!("{program}: error: {message}\n").as_bytes());
        Failure::REPORTED
    }
}

/// Returns a [`Failure::Message`], formatted as by `format!`.
macro_rules! fail {
    ($($message:tt)*) => { return Err($crate::failure::Failure::Message(format!($($message)*))) };
}
pub(crate) use fail;

pub trait Context<T> {
    /// Turns an I/O error into "cannot ACTION 'PATH': REASON".
    fn cannot(self, action: &str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> Context<T> for io::Result<T> {
    fn cannot(self, action: &str, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| Failure::Message(format!("cannot {action} '{}': {error}", path.as_ref().display())))
    }
}

/// Writes to standard error. If that is closed there is nobody left to tell.
pub fn print_error(text: &[u8]) {
    let _ = io::stderr().write_all(text);
}

pub fn warn(message: &str) {
    print_error(format!("cordon-cc: warning: {message}\n").as_bytes());
}

/// Writes to standard output. A reader that has left ends the process as it would end a C program.
pub fn print(text: &[u8]) -> Result {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Failure::Signal(signal_hook::consts::SIGPIPE)),
        written => written.cannot("write", "standard output"),
    }
}

/// Runs a whole program and ends the process as its result asks. A panic unwinds, so temporary files go.
pub fn finish(program: &'static str, work: impl FnOnce() -> Result + UnwindSafe) -> ! {
    let default_hook = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let reason = panic.payload_as_str().unwrap_or("unknown");
        let place = panic.location().map(|place| format!(" [{place}]")).unwrap_or_default();
        let advice = "this is a fault in Cordon; until it is fixed, build this file with -fcordon=none";
        print_error(format!("{program}: internal error: {reason}{place}\n{program}: note: {advice}\n").as_bytes());
        if std::env::var_os("RUST_BACKTRACE").is_some() {
            default_hook(panic);
        }
    }));
    let result = panic::catch_unwind(work).unwrap_or(Err(Failure::Status(INTERNAL_ERROR)));
    process::exit(match result.map_err(|failure| failure.report(program)) {
        Ok(()) => 0,
        Err(Failure::Status(status)) => status,
        Err(Failure::Message(_)) => 1,
        Err(Failure::Signal(signal)) => {
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            128 + signal
        }
    })
}
