//! The run-time library and its headers: embedded in the binary, unpacked and compiled into the cache on first use.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

use cordon_base::Arch;

use crate::args::{CommandLine, joined};
use crate::failure::{Context, Result};
use crate::guards::Base;
use crate::host::{Facts, HostCompiler};
use crate::{Personality, cache};

// `FILES`, the names and contents of `runtime/`, and `FINGERPRINT`, their hash.
include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

/// Sources that are compiled together, into two archives.
#[derive(Hash)]
struct Part {
    library: &'static str,
    /// Built from the folder `replace/`. It replaces `malloc` for the whole process.
    replacement: &'static str,
    /// Stays an object of its own. See the comment in it.
    exported: &'static str,
}

const COMMON: Part =
    Part { library: "libcordon.a", replacement: "libcordon_malloc.a", exported: "src/replace/exported.c" };
/// Built from `pools/`, and only for programs that need it.
const POOLS: Part = Part {
    library: "libcordon_pools.a",
    replacement: "libcordon_pools_malloc.a",
    exported: "pools/replace/exported.c",
};

// `runtime/README.md` lists these flags too. Valgrind 3.19 gives up on the DWARF 5 that clang writes.
#[rustfmt::skip]
const BUILD_FLAGS: &[&str] = &[
    "-std=gnu11", "-O2", "-gdwarf-4", "-g1", "-fPIC", "-fvisibility=hidden", "-D_GNU_SOURCE", "-U_FORTIFY_SOURCE",
    "-fno-stack-protector", "-fno-strict-aliasing", "-fno-builtin-malloc", "-fno-builtin-calloc",
    "-fasynchronous-unwind-tables", "-ffunction-sections",
];

/// Further flags for one source.
fn flags_for(name: &str, arch: Arch) -> &'static [&'static str] {
    // Stubs call these with the program's values still in the vector registers.
    const BEHIND_STUBS: [&str; 5] =
        ["pools/membership.c", "tags/excuses.c", "tags/functions.c", "tags/islands.c", "tags/splits.c"];
    match (name.starts_with("src/lookup/") || BEHIND_STUBS.contains(&name), arch) {
        (true, Arch::Aarch64) => &["-mgeneral-regs-only", "-fno-builtin", "-mno-outline-atomics"],
        (true, _) => &["-mgeneral-regs-only", "-fno-builtin"],
        (false, _) => &[],
    }
}

/// Whose `malloc` a link's output uses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Heap {
    /// Cordon's, for the whole process.
    Replaced,
    /// Whichever the process has, as a shared library must.
    Inherited,
    /// As those two, under `pools`.
    Pools,
    PoolsInherited,
}

impl Heap {
    pub fn is_replaced(self) -> bool {
        matches!(self, Heap::Replaced | Heap::Pools)
    }

    pub fn has_pools(self) -> bool {
        matches!(self, Heap::Pools | Heap::PoolsInherited)
    }

    pub fn for_base(self, base: Base) -> Heap {
        match (self, base) {
            (Heap::Replaced, Base::Pools) => Heap::Pools,
            (Heap::Inherited, Base::Pools) => Heap::PoolsInherited,
            _ => self,
        }
    }

    fn part(self) -> &'static Part {
        if self.has_pools() { &POOLS } else { &COMMON }
    }
}

/// A folder that holds a copy of `runtime/`.
pub fn sources() -> Result<PathBuf> {
    cache::entry(&format!("sources-{FINGERPRINT}"), |entry| {
        FILES.iter().try_for_each(|(name, contents)| {
            let path = entry.join(name);
            fs::create_dir_all(path.parent().unwrap_or(entry))
                .and_then(|()| fs::write(&path, contents))
                .cannot("write", &path)
        })
    })
}

pub fn public_headers() -> Result<PathBuf> {
    Ok(sources()?.join("public"))
}

/// What a link of guarded code must add after its own inputs.
pub fn link_words(line: &CommandLine, heap: Heap) -> Result<Vec<OsString>> {
    let (part, folder) = (heap.part(), compiled(line, heap.part())?);
    // `__cordon_room` is what the checks of library calls would otherwise take from the `memory` guard.
    let mut words: Vec<OsString> = vec![match heap {
        Heap::Replaced => "-Wl,-u,__cordon_replacement".into(),
        Heap::Inherited => "-Wl,-u,__cordon_start".into(),
        Heap::Pools => "-Wl,-u,__cordon_pool_replacement,-u,__cordon_room".into(),
        Heap::PoolsInherited => "-Wl,-u,__cordon_room".into(),
    }];
    words.extend(heap.is_replaced().then(|| folder.join(part.replacement).into()));
    words.push(folder.join(part.library).into());
    if heap.has_pools() {
        words.push(compiled(line, &COMMON)?.join(COMMON.library).into());
    }
    Ok(words)
}

/// An object that stands in for the archive which replaces `malloc`, in a link that would hide its symbols.
pub fn exported_replacement(line: &CommandLine, heap: Heap) -> Result<PathBuf> {
    Ok(compiled(line, heap.part())?.join(object_name(heap.part().exported)))
}

fn object_name(source: &str) -> PathBuf {
    Path::new(&source.replace('/', "-")).with_extension("o")
}

/// A folder that holds the archives for the command line's host and target.
fn compiled(line: &CommandLine, part: &Part) -> Result<PathBuf> {
    let host = HostCompiler::find(&line.settings, Personality::C)?;
    let flags = line.target_words();
    let facts = Facts::of(&host, &CommandLine::parse(flags.clone())?)?;
    let name =
        format!("runtime-{}", cache::fingerprint((FINGERPRINT, BUILD_FLAGS, part, &host, &flags, &facts.fingerprint)));
    cache::entry(&name, |entry| {
        Builder { host, flags, arch: facts.target.arch, sources: sources()?, entry }.build(part)
    })
}

struct Builder<'a> {
    host: HostCompiler,
    flags: Vec<OsString>,
    arch: Arch,
    sources: PathBuf,
    entry: &'a Path,
}

impl Builder<'_> {
    fn build(&self, part: &Part) -> Result {
        let is_source = |name: &&str| name.ends_with(".c") || name.ends_with(".S");
        let is_in_part = |name: &&str| name.starts_with("pools/") == part.exported.starts_with("pools/");
        let names: Vec<&str> = FILES.iter().map(|file| file.0).filter(is_source).filter(is_in_part).collect();
        // The other jobs of a parallel build are waiting for this one, so their cores are free.
        let share = names.len().div_ceil(thread::available_parallelism().map_or(1, usize::from)).max(1);
        thread::scope(|scope| {
            let compile_all = |names: &[&str]| names.iter().try_for_each(|name| self.compile(name));
            let workers: Vec<_> = names.chunks(share).map(|names| scope.spawn(move || compile_all(names))).collect();
            workers.into_iter().try_for_each(|worker| worker.join().expect("the panic has been reported"))
        })?;
        let (replacement, library): (Vec<&str>, _) =
            names.iter().filter(|&&name| name != part.exported).partition(|name| name.contains("/replace/"));
        self.archive(part.replacement, &replacement)?;
        self.archive(part.library, &library)
    }

    fn object(&self, name: &str) -> PathBuf {
        self.entry.join(object_name(name))
    }

    fn compile(&self, name: &str) -> Result {
        let mut words = self.flags.clone();
        words.extend(BUILD_FLAGS.iter().chain(flags_for(name, self.arch)).map(OsString::from));
        // Neither the working directory nor the cache's place may reach users' binaries.
        words.push(joined(joined("-fdebug-prefix-map=", working_directory()?), "=/cordon"));
        words.push(joined(joined("-ffile-prefix-map=", &self.sources), "=/cordon"));
        // The host of `cordon-c++` may be a C++ compiler.
        words.extend(name.ends_with(".c").then(|| "-xc".into()));
        words.extend(["-c".into(), self.sources.join(name).into(), "-o".into(), self.object(name).into()]);
        self.host.with(words)?.capture_quietly().map(drop)
    }

    fn archive(&self, archive: &str, names: &[&str]) -> Result {
        let objects: Vec<PathBuf> = names.iter().map(|name| self.object(name)).collect();
        self.host.archive(self.flags.clone(), &self.entry.join(archive), &objects)?;
        objects.iter().try_for_each(|object| fs::remove_file(object).cannot("remove", object))
    }
}

/// As the hosts name it in debug information: by `$PWD`, if that is right.
pub fn working_directory() -> Result<PathBuf> {
    let real = env::current_dir().cannot("find", ".")?;
    let is_right = |named: &PathBuf| fs::canonicalize(named).is_ok_and(|named| named == real);
    Ok(env::var_os("PWD").map(PathBuf::from).filter(is_right).unwrap_or(real))
}

/// The contents of one file of `runtime/`.
pub fn file(name: &str) -> &'static [u8] {
    FILES.iter().find(|file| file.0 == name).map(|file| file.1).expect("the run-time library has the file")
}
