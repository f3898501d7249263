//! What every stage shares: places in the source, interned names, diagnostics and facts about the target.

mod diagnostic;
mod location;
mod names;
mod target;

pub use diagnostic::{Diagnostic, Diagnostics, Severity};
pub use location::{File, FileId, Files, Loc};
pub use names::{Names, Symbol};
pub use target::{Arch, Dialect, Host, LongDouble, Standard, Target};

/// An insertion-ordered map, so that output never depends on the order of a hash table.
pub type IndexMap<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
/// An insertion-ordered set.
pub type IndexSet<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

/// Runs one level of a recursive walk, on a fresh stack segment if the current one is nearly full.
#[inline]
pub fn recurse<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 << 10, 16 << 20, level)
}

/// The greatest common divisor.
pub fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// FNV-1a. Every file and every version of Cordon works it out alike, so guarded code can compare it at run time.
pub fn stable_hash(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
