//! Finding and running the host compiler.

mod facts;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::{env, fs};

pub use facts::Facts;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::Personality;
use crate::args::{self, Settings, joined, response};
use crate::failure::{Context, Failure, Result, fail, print_error};
use crate::scratch::Scratch;

/// Lists the hosts that are running above this process. If it is set, one of them was a wrapper round Cordon.
const CALLERS: &str = "CORDON_CALLED_THROUGH";

/// Arguments that take more bytes than this go in a response file.
const MAX_COMMAND_LINE: usize = 100_000;

/// One run of `ar` is given no more than this.
const MAX_MEMBERS: usize = 1000;

#[derive(Clone, Debug, Hash)]
pub struct HostCompiler {
    program: PathBuf,
    /// The rest of a command such as `ccache gcc`.
    leading: Vec<OsString>,
    /// Where it runs, if not here.
    directory: Option<PathBuf>,
}

/// Whether Cordon's own host has called it again, as `cc` does when it is a script that runs `cordon-cc`.
pub fn is_called_by_host() -> bool {
    env::var_os(CALLERS).is_some()
}

impl HostCompiler {
    pub fn find(settings: &Settings, personality: Personality) -> Result<HostCompiler> {
        let mut command = match &settings.host {
            Some(path) if Path::new(path).is_file() => vec![path.clone()],
            Some(text) => args::shell_words(text)?,
            None => args::words_of_variable("CORDON_CC")?,
        };
        let mut defaults = ["cc", "gcc", "clang"];
        if personality == Personality::Cxx {
            let named = args::words_of_variable("CORDON_CXX")?;
            command = if named.is_empty() { cxx_counterpart(command) } else { named };
            defaults = ["c++", "g++", "clang++"];
        }
        let (program, leading) = match command.split_first() {
            Some((name, leading)) => match search(name) {
                Some(program) => (program, leading.to_vec()),
                None => fail!("cannot find the host compiler '{}', or it is Cordon itself", name.display()),
            },
            None => match defaults.iter().find_map(|name| search(name.as_ref())) {
                Some(program) => (program, Vec::new()),
                None => fail!("cannot find a host compiler; install gcc or clang, or set CORDON_CC"),
            },
        };
        Ok(HostCompiler { program, leading, directory: None })
    }

    /// The same host in another directory, if that exists.
    pub fn working_in(self, directory: &Path) -> HostCompiler {
        HostCompiler { directory: directory.is_dir().then(|| directory.into()), ..self }
    }

    pub fn with(&self, words: Vec<OsString>) -> Result<Step> {
        let mut command = Command::new(&self.program);
        let callers = joined(joined(env::var_os(CALLERS).unwrap_or_default(), ":"), &self.program);
        command.args(&self.leading).env(CALLERS, callers);
        if let Some(directory) = &self.directory {
            command.current_dir(directory).env("PWD", directory);
        }
        let mut scratch = None;
        if words.iter().map(|word| word.len() + 1).sum::<usize>() > MAX_COMMAND_LINE {
            let path = scratch.insert(Scratch::new()?).path().join("arguments");
            fs::write(&path, response::join(&words)).cannot("write", &path)?;
            command.arg(joined("@", path));
        } else {
            command.args(words);
        }
        Ok(Step { command, _response_file: scratch })
    }

    /// Asks something like `-print-search-dirs`, and returns the answer without its last newline.
    pub fn query(&self, mut words: Vec<OsString>, question: &str) -> Result<Vec<u8>> {
        words.push(question.into());
        Ok(self.with(words)?.capture_quietly()?.trim_ascii_end().to_vec())
    }

    /// Makes a new archive with the `ar` that suits the target of `flags`.
    pub fn archive(&self, flags: Vec<OsString>, archive: &Path, objects: &[PathBuf]) -> Result {
        let archiver = self.query(flags, "-print-prog-name=ar")?;
        let archiver = OsStr::from_bytes(&archiver);
        let append = |objects| Command::new(archiver).arg("qcsD").arg(archive).args(objects).status();
        objects.chunks(MAX_MEMBERS).try_for_each(|some| Failure::check(append(some).cannot("run", archiver)?))
    }

    /// A value that changes when the compiler does. A wrapper has none: what it runs can change unseen.
    fn identity(&self) -> Option<impl std::hash::Hash + use<'_>> {
        let real = fs::canonicalize(&self.program).ok()?;
        let name = real.file_name()?.to_str()?;
        let file = fs::metadata(&real).ok()?;
        let mut magic = [0; 4];
        std::io::Read::read_exact(&mut fs::File::open(&real).ok()?, &mut magic).ok()?;
        let is_compiler = &magic == b"\x7fELF" && (name.contains("gcc") || name.contains("clang"));
        is_compiler.then_some((self, real, file.len(), file.mtime(), file.mtime_nsec()))
    }
}

/// One run of the host.
pub struct Step {
    command: Command,
    _response_file: Option<Scratch>,
}

impl Step {
    pub fn stdin(mut self, input: Option<fs::File>) -> Step {
        self.command.stdin(input.map_or_else(Stdio::inherit, Stdio::from));
        self
    }

    pub fn stderr(mut self, output: fs::File) -> Step {
        self.command.stderr(output);
        self
    }

    /// For output that Cordon reads.
    pub fn in_english(mut self) -> Step {
        self.command.env("LC_ALL", "C");
        self
    }

    /// Starts the run in a process group of its own, so that the programs that the host starts can be stopped with it.
    pub fn spawn(mut self) -> Result<Running> {
        let child = self.command.process_group(0).spawn().cannot("run", self.command.get_program())?;
        Ok(Running { child, step: self })
    }

    /// Runs with the user's own standard streams.
    pub fn run(mut self) -> Result {
        Failure::check(self.command.status().cannot("run", self.command.get_program())?)
    }

    pub fn output(mut self) -> Result<Output> {
        self.command.output().cannot("run", self.command.get_program())
    }

    /// Standard output. Standard error is shown only if the run fails.
    pub fn capture_quietly(self) -> Result<Vec<u8>> {
        let output = self.output()?;
        Failure::check(output.status).inspect_err(|_| print_error(&output.stderr))?;
        Ok(output.stdout)
    }
}

/// A run in the background, which is stopped if its result is never asked for.
pub struct Running {
    child: Child,
    step: Step,
}

impl Running {
    pub fn wait(&mut self) -> Result<ExitStatus> {
        self.child.wait().cannot("wait for", self.step.command.get_program())
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !self.has_ended() {
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::TERM);
            let _ = self.child.wait();
        }
    }
}

/// The first program of this name that does not lead back to Cordon.
fn search(name: &OsStr) -> Option<PathBuf> {
    let candidates = if name.as_bytes().contains(&b'/') {
        vec![PathBuf::from(name)]
    } else {
        let path = env::var_os("PATH").unwrap_or_else(|| "/usr/local/bin:/usr/bin:/bin".into());
        env::split_paths(&path).map(|folder| folder.join(name)).collect()
    };
    let callers: Vec<PathBuf> = env::split_paths(&env::var_os(CALLERS).unwrap_or_default()).collect();
    let runnable = candidates
        .into_iter()
        .filter(|path| fs::metadata(path).is_ok_and(|file| file.is_file() && file.mode() & 0o111 != 0));
    runnable.filter_map(|path| std::path::absolute(path).ok()).find(|path| !callers.contains(path) && !is_cordon(path))
}

fn is_cordon(path: &Path) -> bool {
    let real = fs::canonicalize(path).unwrap_or_default();
    real.file_name().is_some_and(|name| name.as_bytes().starts_with(b"cordon-c"))
}

/// `aarch64-linux-gnu-gcc-12` becomes `aarch64-linux-gnu-g++-12`, and so on.
fn cxx_counterpart(mut command: Vec<OsString>) -> Vec<OsString> {
    let renamed = |word: &OsStr| {
        let name = Path::new(word).file_name()?.to_str().filter(|name| !name.contains("++"))?;
        let mut parts: Vec<&str> = name.split('-').collect();
        let family = parts.iter_mut().rfind(|part| matches!(**part, "gcc" | "clang" | "cc"))?;
        *family = match *family {
            "gcc" => "g++",
            "clang" => "clang++",
            _ => "c++",
        };
        Some(Path::new(word).with_file_name(parts.join("-")).into_os_string())
    };
    for word in command.iter_mut().take_while(|word| !word.as_bytes().starts_with(b"-")) {
        if let Some(counterpart) = renamed(word) {
            *word = counterpart;
        }
    }
    command
}
