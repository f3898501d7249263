//! The run-time library and its headers: embedded in the binary, unpacked and compiled into the cache on first use.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

use cordon_base::Arch;

use crate::args::{CommandLine, joined};
use crate::failure::{Context, Result};
use crate::host::{Facts, HostCompiler};
use crate::{Personality, cache};

// `FILES`, the names and contents of `runtime/`, and `FINGERPRINT`, their hash.
include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

const LIBRARY: &str = "libcordon.a";
/// Built from `src/replace/`. It replaces `malloc` for the whole process.
const REPLACEMENT: &str = "libcordon_malloc.a";
/// Stays an object of its own. See the comment in it.
const EXPORTED: &str = "src/replace/exported.c";

// `runtime/README.md` gives the reasons for these flags.
#[rustfmt::skip]
const BUILD_FLAGS: &[&str] = &[
    "-std=gnu11", "-O2", "-g1", "-fPIC", "-fvisibility=hidden", "-D_GNU_SOURCE", "-U_FORTIFY_SOURCE",
    "-fno-stack-protector", "-fno-strict-aliasing", "-fno-builtin-malloc", "-fno-builtin-calloc",
    "-fasynchronous-unwind-tables", "-ffunction-sections",
];

/// Further flags for one source.
fn flags_for(name: &str, arch: Arch) -> &'static [&'static str] {
    match (name.starts_with("src/lookup/"), arch) {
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
}

/// The user's flags that start so choose the target or must hold for all the code of a program.
#[rustfmt::skip]
pub const TARGET_FLAGS: &[&str] = &[
    "-target", "--target", "--sysroot", "-isysroot", "-B", "-specs", "--specs", "--gcc-", "-gcc-toolchain", "--config",
    "-m32", "-m64", "-mx32", "-mabi=", "-fcf-protection", "-mbranch-protection=",
];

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
    let folder = compiled(line)?;
    Ok(match heap {
        Heap::Replaced => {
            vec!["-Wl,-u,__cordon_replacement".into(), folder.join(REPLACEMENT).into(), folder.join(LIBRARY).into()]
        }
        Heap::Inherited => vec!["-Wl,-u,__cordon_start".into(), folder.join(LIBRARY).into()],
    })
}

/// An object that stands in for the archive which replaces `malloc`, in a link that would hide its symbols.
pub fn exported_replacement(line: &CommandLine) -> Result<PathBuf> {
    Ok(compiled(line)?.join(object_name(EXPORTED)))
}

fn object_name(source: &str) -> PathBuf {
    Path::new(&source.replace('/', "-")).with_extension("o")
}

/// A folder that holds the archives for the command line's host and target.
fn compiled(line: &CommandLine) -> Result<PathBuf> {
    let host = HostCompiler::find(&line.settings, Personality::C)?;
    let flags = line.common_words_starting(TARGET_FLAGS);
    let facts = Facts::of(&host, &CommandLine::parse(flags.clone())?)?;
    let name = format!("runtime-{}", cache::fingerprint((FINGERPRINT, BUILD_FLAGS, &host, &flags, &facts.fingerprint)));
    cache::entry(&name, |entry| Builder { host, flags, arch: facts.target.arch, sources: sources()?, entry }.build())
}

struct Builder<'a> {
    host: HostCompiler,
    flags: Vec<OsString>,
    arch: Arch,
    sources: PathBuf,
    entry: &'a Path,
}

impl Builder<'_> {
    fn build(&self) -> Result {
        let names: Vec<&str> =
            FILES.iter().map(|file| file.0).filter(|name| name.ends_with(".c") || name.ends_with(".S")).collect();
        // The other jobs of a parallel build are waiting for this one, so their cores are free.
        let share = names.len().div_ceil(thread::available_parallelism().map_or(1, usize::from)).max(1);
        thread::scope(|scope| {
            let compile_all = |names: &[&str]| names.iter().try_for_each(|name| self.compile(name));
            let workers: Vec<_> = names.chunks(share).map(|names| scope.spawn(move || compile_all(names))).collect();
            workers.into_iter().try_for_each(|worker| worker.join().expect("the panic has been reported"))
        })?;
        let (replacement, library): (Vec<&str>, _) =
            names.iter().filter(|&&name| name != EXPORTED).partition(|name| name.starts_with("src/replace/"));
        self.archive(REPLACEMENT, &replacement)?;
        self.archive(LIBRARY, &library)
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
