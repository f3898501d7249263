//! The flags of gcc and clang: how each is spelt, and which steps of a build it belongs to.

/// What a flag is for. A flag that the table lacks is [`Role::Common`] and takes no separate value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// For every step.
    Common,
    /// For the steps that read the original source.
    Preprocessor,
    /// The `-M` family, and whatever else only one of those steps may act on.
    Dependency,
    /// Changes the form of what `-E` prints, so it must not reach the text that Cordon reads.
    Listing,
    Warning,
    /// For the steps that make code.
    Backend,
    /// Like `Backend`, and writes or reads a file named after the output.
    SideFile,
    Linker,
    /// Stops the build early.
    Mode,
    Output,
    /// `-x`.
    Language,
    /// The host prints something and builds nothing.
    Query,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// `-c`
    Alone,
    /// `-std=c11`
    Joined,
    /// `-Xlinker -z`
    Separate,
    /// `-Idir` or `-I dir`
    Either,
    /// `--sysroot=dir` or `--sysroot dir`
    Long,
}

use Role::*;
use Shape::*;

#[rustfmt::skip]
const FLAGS: &[(Role, Shape, &[&str])] = &[
    (Mode, Alone, &["-E", "-S", "-c", "-fsyntax-only", "-M", "-MM"]),
    (Output, Either, &["-o"]),
    (Language, Either, &["-x"]),
    (Query, Alone, &["--version", "-dumpmachine", "-dumpversion", "-dumpfullversion", "-dumpspecs", "--target-help",
        "-###", "--help", "--analyze"]),
    (Query, Joined, &["-print-", "--print-", "--help="]),
    (Preprocessor, Either, &["-D", "-U", "-I", "-A", "-F", "-include", "-imacros", "-isystem", "-iquote", "-idirafter",
        "-iprefix", "-iwithprefix", "-iwithprefixbefore", "-imultilib", "-imultiarch", "-isystem-after"]),
    (Preprocessor, Separate, &["-Xpreprocessor", "-include-pch", "-ivfsoverlay"]),
    (Preprocessor, Joined, &["-Wp,", "-finput-charset=", "--embed-dir="]),
    (Preprocessor, Alone, &["-nostdinc", "-nostdlibinc", "-nobuiltininc", "-undef", "-trigraphs", "-traditional-cpp"]),
    (Dependency, Alone, &["-MD", "-MMD", "-MP", "-MG", "-H", "-v"]),
    (Dependency, Either, &["-MF", "-MT", "-MQ", "-MJ"]),
    (Dependency, Joined, &["-Wp,-M"]),
    (Listing, Alone, &["-P", "-C", "-CC", "-dM", "-dD", "-dN", "-dI", "-dU", "-fdirectives-only", "-fpch-preprocess",
        "-fdebug-cpp", "-frewrite-includes", "-fuse-line-directives", "-Wp,-P", "-Wp,-C"]),
    (Warning, Joined, &["-W", "-fanalyzer"]),
    (Warning, Alone, &["-w", "-pedantic", "-pedantic-errors"]),
    (Warning, Separate, &["--serialize-diagnostics"]),
    (Backend, Joined, &["-Wa,", "-fopt-info", "-ftime-report", "-Rpass", "-flto", "-fno-lto", "-ffat-lto-objects",
        "-fno-fat-lto-objects"]),
    (Backend, Separate, &["-Xassembler", "-mllvm"]),
    (Backend, Alone, &["-emit-llvm"]),
    (SideFile, Joined, &["-save-temps", "-fdump-", "-gsplit-dwarf", "-fprofile-generate", "-fprofile-use",
        "-fcallgraph-info", "-ftime-trace", "-fsave-optimization-record"]),
    (SideFile, Alone, &["--coverage", "-coverage", "-ftest-coverage", "-fprofile-arcs", "-fbranch-probabilities",
        "-fstack-usage"]),
    (SideFile, Separate, &["-dumpbase", "-dumpbase-ext", "-dumpdir"]),
    (Linker, Either, &["-l", "-L", "-T", "-z", "-u"]),
    (Linker, Separate, &["-Xlinker", "-e", "-rpath", "-Ttext", "-Tdata", "-Tbss"]),
    (Linker, Joined, &["-Wl,", "-fuse-ld=", "--ld-path=", "-static-", "-shared-", "-rtlib=", "--rtlib=", "-unwindlib=",
        "--unwindlib="]),
    (Linker, Alone, &["-shared", "-static", "-pie", "-no-pie", "-r", "-s", "-rdynamic", "-symbolic", "-nostdlib",
        "-nostartfiles", "-nodefaultlibs", "-nolibc"]),
    (Linker, Long, &["--entry"]),
    (Common, Either, &["-B", "-isysroot"]),
    (Common, Separate, &["-target", "-arch", "-Xclang", "-aux-info", "-wrapper", "-resource-dir", "-gcc-toolchain"]),
    (Common, Long, &["--sysroot", "--param", "--target", "--config", "-specs", "-std"]),
    (Common, Joined, &["-O", "-fsanitize=", "-fno-sanitize=", "-fpack-struct", "-ffile-prefix-map=",
        "-fmacro-prefix-map=", "-fexec-charset=", "-fwide-exec-charset=", "-object"]),
];

/// gcc's long spellings of flags in the table.
const ALIASES: &[(&str, &str)] = &[
    ("--assemble", "-S"),
    ("--compile", "-c"),
    ("--define-macro", "-D"),
    ("--dependencies", "-M"),
    ("--for-linker", "-Xlinker"),
    ("--imacros", "-imacros"),
    ("--include", "-include"),
    ("--include-directory", "-I"),
    ("--language", "-x"),
    ("--library-directory", "-L"),
    ("--no-warnings", "-w"),
    ("--output", "-o"),
    ("--pedantic", "-pedantic"),
    ("--pedantic-errors", "-pedantic-errors"),
    ("--preprocess", "-E"),
    ("--shared", "-shared"),
    ("--specs", "-specs"),
    ("--static", "-static"),
    ("--std", "-std"),
    ("--undefine-macro", "-U"),
    ("--user-dependencies", "-MM"),
    ("--verbose", "-v"),
    ("--write-dependencies", "-MD"),
    ("--write-user-dependencies", "-MMD"),
];

/// A word of the command line, as the table explains it.
#[derive(Debug, PartialEq, Eq)]
pub struct Match<'a> {
    pub name: &'static str,
    pub role: Role,
    /// `None` if the value is the next word.
    pub value: Option<&'a [u8]>,
}

fn rows() -> impl Iterator<Item = (&'static str, Role, Shape)> {
    FLAGS.iter().flat_map(|&(role, shape, names)| names.iter().map(move |&name| (name, role, shape)))
}

/// The longest spelling that fits `word`.
pub fn find(word: &[u8]) -> Option<Match<'_>> {
    let aliased = ALIASES.iter().filter(|_| word.starts_with(b"--")).find_map(|&(long, short)| {
        let rest = word.strip_prefix(long.as_bytes())?;
        let (name, role, shape) = rows().find(|row| row.0 == short)?;
        Some(Match { name, role, value: value_in(rest, if shape == Alone { Alone } else { Long })? })
    });
    aliased.or_else(|| {
        let fits = rows().filter_map(|(name, role, shape)| {
            Some(Match { name, role, value: value_in(word.strip_prefix(name.as_bytes())?, shape)? })
        });
        fits.max_by_key(|found| found.name.len())
    })
}

/// Given what follows a flag's name: `None` if that is not this flag, else as [`Match::value`].
fn value_in(rest: &[u8], shape: Shape) -> Option<Option<&[u8]>> {
    match (shape, rest) {
        (Separate | Either | Long, []) => Some(None),
        (Alone, []) | (Joined | Either, _) => Some(Some(rest)),
        (Long, [b'=', value @ ..]) => Some(Some(value)),
        (Alone | Separate | Long, _) => None,
    }
}
