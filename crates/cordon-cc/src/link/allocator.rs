//! Finds the allocators that a link brings, whose blocks Cordon would take for trusted memory.
//!
//! One that is named `malloc` keeps its place. A jemalloc whose names have a prefix, as projects bundle it, has its
//! entry points redirected to `runtime/src/replace/replace_jemalloc.c`.

use std::collections::BTreeMap;
use std::ffi::OsString;

use crate::failure::warn;

/// The functions of jemalloc that give or take a block, for which the run-time library has a stand-in.
#[rustfmt::skip]
const REDIRECTED: &[&str] = &[
    "malloc", "calloc", "realloc", "free", "posix_memalign", "aligned_alloc", "memalign", "valloc", "mallocx",
    "rallocx", "xallocx", "sallocx", "dallocx", "sdallocx", "nallocx", "malloc_usable_size", "free_sized",
    "free_aligned_sized", "get_defrag_hint",
];
/// The rest of its interface, which stays and speaks of an empty heap.
const KEPT: &[&str] =
    &["mallctl", "mallctlnametomib", "mallctlbymib", "malloc_stats_print", "malloc_conf", "malloc_message"];
/// The entry points of other well-known allocators that work beside `malloc`.
const OTHERS: &[&str] = &["mi_malloc", "tc_malloc", "dlmalloc", "rpmalloc", "scalable_malloc", "GC_malloc"];

/// A file on the command line. An archive counts as one.
#[derive(Clone, PartialEq, Eq)]
pub struct Owner {
    pub name: String,
    pub is_shared: bool,
}

#[derive(Default)]
pub struct Allocators {
    /// The first file that defines each symbol that may be an allocator's.
    definitions: BTreeMap<String, Owner>,
    /// The files that use each symbol without defining it.
    users: BTreeMap<String, Vec<Owner>>,
}

impl Allocators {
    pub fn add_definition(&mut self, symbol: &str, owner: &Owner) {
        if OTHERS.contains(&symbol) || REDIRECTED.iter().chain(KEPT).any(|name| symbol.ends_with(name)) {
            self.definitions.entry(symbol.into()).or_insert_with(|| owner.clone());
        }
    }

    pub fn add_use(&mut self, symbol: &str, owner: &Owner) {
        let users = self.users.entry(symbol.into()).or_default();
        if users.last() != Some(owner) {
            users.push(owner.clone());
        }
    }

    pub fn user_of(&self, symbol: &str) -> Option<&Owner> {
        self.users.get(symbol)?.first()
    }

    /// Gives the flags that redirect what can be, and warns of each other allocator that is in use.
    pub fn guard(&self, may_redirect: bool) -> Vec<OsString> {
        let mut words = Vec::new();
        for (prefix, owner) in self.jemallocs() {
            let stand_ins = REDIRECTED.iter().filter(|name| self.definitions.contains_key(&format!("{prefix}{name}")));
            if let Some(symbol) = self.unknown_entry(prefix, owner) {
                warn(&format!(
                    "'{}' is a jemalloc with an unknown '{symbol}', and its blocks are not guarded",
                    owner.name
                ));
            } else if may_redirect && !owner.is_shared {
                words.extend(stand_ins.map(|name| format!("-Wl,--defsym={prefix}{name}=__cordon_jemalloc_{name}")));
            } else {
                warn_of(&format!("{prefix}malloc"), owner);
            }
        }
        for &symbol in OTHERS.iter().filter(|&&symbol| self.users.contains_key(symbol)) {
            self.definitions.get(symbol).inspect(|owner| warn_of(symbol, owner));
        }
        words.into_iter().map(OsString::from).collect()
    }

    /// Each prefix under which a jemalloc is both defined and used.
    fn jemallocs(&self) -> impl Iterator<Item = (&str, &Owner)> {
        self.definitions.iter().filter_map(|(symbol, owner)| {
            let prefix = symbol.strip_suffix("mallctl").filter(|prefix| !prefix.is_empty())?;
            let is_used = REDIRECTED.iter().any(|name| self.users.contains_key(&format!("{prefix}{name}")));
            (is_used && self.definitions.contains_key(&format!("{prefix}mallocx"))).then_some((prefix, owner))
        })
    }

    /// A function that the project has added to its jemalloc, and might hand one of Cordon's blocks to.
    fn unknown_entry(&self, prefix: &str, owner: &Owner) -> Option<&str> {
        let is_unknown = |name: &str| !REDIRECTED.contains(&name) && !KEPT.contains(&name);
        let mut used = self.users.iter().filter(|(_, users)| users.iter().any(|user| user != owner));
        used.find(|(symbol, _)| symbol.strip_prefix(prefix).is_some_and(is_unknown)).map(|(symbol, _)| symbol.as_str())
    }
}

fn warn_of(symbol: &str, owner: &Owner) {
    warn(&format!("'{}' defines its own {symbol}, and blocks from that heap are not guarded", owner.name));
}
