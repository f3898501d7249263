//! The per-user cache. An entry's name is a fingerprint of all that went into it, and entries never change.

use std::fs::{self, DirBuilder, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{env, io};

use crate::failure::{Context, Result, fail};
use crate::scratch::Scratch;

pub fn fingerprint(inputs: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    inputs.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// The folder `name`, which `fill` makes if no run has yet. It appears whole or not at all.
pub fn entry(name: &str, fill: impl FnOnce(&Path) -> Result) -> Result<PathBuf> {
    let home = home_root();
    if let Some(found) = home.iter().map(|root| root.join(name)).find(|entry| entry.is_dir()) {
        return Ok(found);
    }
    let (root, stage) = match home.and_then(|root| Some((stage_in(&root)?, root))) {
        Some((stage, root)) => (root, stage),
        None => {
            let root = temporary_root()?;
            let stage = Scratch::inside(&root)?;
            (root, stage)
        }
    };
    let entry = root.join(name);
    // The lock only spares parallel builds from doing the work twice: the rename keeps them correct.
    let lock_path = root.join(format!("{name}.lock"));
    let _lock = File::create(&lock_path).and_then(|lock| lock.lock().map(|()| lock));
    let made = if entry.is_dir() { Ok(()) } else { publish(&stage, &entry, fill) };
    let _ = fs::remove_file(lock_path);
    made.map(|()| entry)
}

fn publish(stage: &Scratch, entry: &Path, fill: impl FnOnce(&Path) -> Result) -> Result {
    const STAGED: &str = "entry";
    let staged = stage.path().join(STAGED);
    fs::create_dir(&staged).cannot("write", &staged)?;
    fill(&staged)?;
    stage
        .move_out(STAGED, entry)
        .or_else(|error| if entry.is_dir() { Ok(()) } else { Err(error) })
        .cannot("write", entry)
}

fn stage_in(root: &Path) -> Option<Scratch> {
    fs::create_dir_all(root).ok()?;
    Scratch::inside(root).ok()
}

fn home_root() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let root = variable("CORDON_CACHE")
        .or_else(|| Some(variable("XDG_CACHE_HOME")?.join("cordon")))
        .or_else(|| Some(variable("HOME")?.join(".cache/cordon")))?;
    std::path::absolute(root).ok()
}

/// The fallback is in a folder that all users share, and its code is linked into programs: it must be ours alone.
fn temporary_root() -> Result<PathBuf> {
    let user = current_user();
    let root = env::temp_dir().join(format!("cordon-cache-{user}"));
    match DirBuilder::new().mode(0o700).create(&root) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
        made => made.cannot("make a cache in", &root)?,
    }
    let found = fs::symlink_metadata(&root).cannot("read", &root)?;
    if !found.is_dir() || found.uid() != user || found.mode() & 0o022 != 0 {
        fail!("'{}' is not private to this user; set CORDON_CACHE to a writable folder", root.display());
    }
    std::path::absolute(&root).cannot("find", &root)
}

pub fn current_user() -> u32 {
    rustix::process::geteuid().as_raw()
}
