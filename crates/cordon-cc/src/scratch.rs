//! Temporary files that never outlive the run, and outputs that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{env, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::failure::{Context, Result};

/// The folders to remove if a signal ends the process. Signals belong to the process, so this does too.
static LIVE_FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn live_folders() -> MutexGuard<'static, Vec<PathBuf>> {
    LIVE_FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary folder, removed when dropped or when a signal ends the process.
pub struct Scratch(PathBuf);

impl Scratch {
    pub fn new() -> Result<Scratch> {
        in_temporary_folder(Scratch::inside)
    }

    pub fn inside(parent: &Path) -> Result<Scratch> {
        static WATCH: Once = Once::new();
        WATCH.call_once(clean_up_on_signals);
        let mut live = live_folders();
        let folder = tempfile::Builder::new().prefix(".cordon-").tempdir_in(parent).cannot("write in", parent)?.keep();
        live.push(folder.clone());
        Ok(Scratch(folder))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Moves something out of the folder, unless a signal has begun to remove it: then the process ends first.
    pub fn move_out(&self, name: impl AsRef<Path>, to: &Path) -> io::Result<()> {
        let _live = live_folders();
        fs::rename(self.0.join(name), to)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut live = live_folders();
        let _ = fs::remove_dir_all(&self.0);
        live.retain(|folder| *folder != self.0);
    }
}

/// Like the hosts, falls back to `/tmp` when `$TMPDIR` is of no use.
fn in_temporary_folder<T>(make: impl Fn(&Path) -> Result<T>) -> Result<T> {
    make(&env::temp_dir()).or_else(|failure| make(Path::new("/tmp")).or(Err(failure)))
}

fn clean_up_on_signals() {
    // A signal that was ignored, as under `nohup`, must stay so, for children too.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let heeded = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|signal| mask.unwrap_or(0) >> (signal - 1) & 1 == 0);
    let Ok(mut signals) = Signals::new(heeded) else { return };
    let _ = thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            let live = live_folders();
            for folder in live.iter() {
                let _ = fs::remove_dir_all(folder);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

/// A file with no name, as a child's input or output. Unlike a pipe it cannot fill up or be cut short.
pub struct Buffer(File);

impl Buffer {
    const NAME: &str = "a temporary file";

    pub fn holding(contents: &[u8]) -> Result<Buffer> {
        let mut file = in_temporary_folder(|folder| tempfile::tempfile_in(folder).cannot("write in", folder))?;
        file.write_all(contents).and_then(|()| file.rewind()).cannot("write", Buffer::NAME)?;
        Ok(Buffer(file))
    }

    pub fn share(&self) -> Result<File> {
        self.0.try_clone().cannot("open", Buffer::NAME)
    }

    pub fn contents(&mut self) -> Result<Vec<u8>> {
        let mut contents = Vec::new();
        self.0.rewind().and_then(|()| self.0.read_to_end(&mut contents)).cannot("read", Buffer::NAME)?;
        Ok(contents)
    }
}

/// Has `produce` write a stand-in beside `output`, and renames it into place if that succeeds.
///
/// Standard output, devices and symbolic links are written directly, since a rename would replace them.
pub fn produce_atomically(output: &Path, produce: impl FnOnce(&Path) -> Result) -> Result {
    let replaceable = !is_standard_stream(output) && fs::symlink_metadata(output).ok().is_none_or(|old| old.is_file());
    let parent = output.parent().map(|parent| if parent.as_os_str().is_empty() { Path::new(".") } else { parent });
    let stage = parent.filter(|_| replaceable).and_then(|parent| Scratch::inside(parent).ok());
    let (Some(stage), Some(name)) = (stage, output.file_name()) else { return produce(output) };
    let staged = stage.path().join(name);
    produce(&staged)?;
    // Some flags, such as -Wl,--version, make the host succeed without writing anything.
    if staged.exists() { stage.move_out(name, output).cannot("write", output) } else { Ok(()) }
}

/// Writes a whole file, or standard output for `-`.
pub fn write_output(output: &Path, contents: &[u8]) -> Result {
    if is_standard_stream(output) {
        return crate::failure::print(contents);
    }
    produce_atomically(output, |path| fs::write(path, contents).cannot("write", output))
}

/// Removes what an earlier build left, so that a failed step is not mistaken for a finished one.
pub fn remove_stale(output: &Path) {
    if !is_standard_stream(output) && fs::symlink_metadata(output).is_ok_and(|old| old.is_file()) {
        let _ = fs::remove_file(output);
    }
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}
