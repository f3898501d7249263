//! What the host's predefined macros and the command line say about the target and the dialect.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;

use cordon_base::{Arch, Dialect, Host, LongDouble, Standard, Target};

use super::HostCompiler;
use crate::args::CommandLine;
use crate::cache;
use crate::failure::{Context, Failure, Result, fail};

/// Flags that start so can change a macro that is read here.
#[rustfmt::skip]
const TELLING_FLAGS: &[&str] = &[
    "-m", "-std", "--std", "-ansi", "-target", "--target", "-arch", "-B", "-specs", "--specs", "--config",
    "-fsigned-char", "-funsigned-char", "-fno-signed-char", "-fno-unsigned-char", "-fshort-wchar", "-fno-short-wchar",
    "-fgnu89-inline", "-fno-gnu89-inline",
];

#[derive(Clone, Debug)]
pub struct Facts {
    pub target: Target,
    pub dialect: Dialect,
    pub is_elf: bool,
    /// Changes with the host's version and target.
    pub fingerprint: String,
}

impl Facts {
    /// Runs the host only the first time that it is seen with these flags.
    pub fn of(host: &HostCompiler, line: &CommandLine) -> Result<Facts> {
        let flags = line.common_words_starting(TELLING_FLAGS);
        let ask = || {
            let question = ["-w", "-E", "-dM", "-x", "c", "/dev/null"].map(OsString::from);
            host.with(flags.iter().cloned().chain(question).collect())?.capture_quietly()
        };
        // `-march=native` differs between machines that share a cache.
        let is_portable = !flags.iter().any(|flag| flag.as_encoded_bytes().ends_with(b"=native"));
        let text = match host.identity().filter(|_| is_portable) {
            Some(identity) => {
                let name = format!("macros-{}", cache::fingerprint((identity, &flags)));
                let fill = |entry: &std::path::Path| fs::write(entry.join("macros.h"), ask()?).cannot("write", entry);
                let path = cache::entry(&name, fill)?.join("macros.h");
                fs::read(&path).cannot("read", &path)?
            }
            None => ask()?,
        };
        let text = String::from_utf8_lossy(&text);
        let macros = Macros(text.lines().filter_map(|line| line.strip_prefix("#define ")?.split_once(' ')).collect());
        let target = target(&macros, line)?;
        Ok(Facts {
            dialect: dialect(&macros, line, &target),
            is_elf: macros.has("__ELF__"),
            fingerprint: cache::fingerprint((macros.0.get("__VERSION__"), target.arch, target.pointer_size)),
            target,
        })
    }

    pub fn is_clang(&self) -> bool {
        self.target.host == Host::Clang
    }

    /// Whether the host is gcc of at least the first version, or clang of at least the second.
    pub fn is_at_least(&self, gcc: u32, clang: u32) -> bool {
        self.target.host_version >= if self.is_clang() { clang } else { gcc }
    }

    /// clang complains of flags that one step of a split build has no use for.
    pub fn tolerate_unused_flags(&self) -> Option<OsString> {
        self.is_clang().then(|| "-Qunused-arguments".into())
    }
}

struct Macros<'a>(HashMap<&'a str, &'a str>);

impl Macros<'_> {
    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    fn number<T: std::str::FromStr>(&self, name: &str) -> Result<T> {
        let value = self.0.get(name).and_then(|value| value.trim_end_matches('L').parse().ok());
        value.ok_or_else(|| Failure::Message(format!("the host compiler does not define {name}; use gcc or clang")))
    }
}

fn target(macros: &Macros<'_>, line: &CommandLine) -> Result<Target> {
    let architectures =
        [("__x86_64__", Arch::X86_64), ("__i386__", Arch::X86), ("__aarch64__", Arch::Aarch64), ("__arm__", Arch::Arm)];
    let (host, version) =
        if macros.has("__clang__") { (Host::Clang, "__clang_major__") } else { (Host::Gcc, "__GNUC__") };
    let pack_struct = match line.value("-fpack-struct").map(|value| value.to_string_lossy()) {
        None => None,
        Some(value) if value.is_empty() => line.feature("pack-struct").unwrap_or(true).then_some(1),
        Some(value) => match value.trim_start_matches('=').parse() {
            Ok(alignment) => Some(alignment),
            Err(_) => fail!("invalid alignment in -fpack-struct{value}"),
        },
    };
    Ok(Target {
        arch: architectures.iter().find(|(name, _)| macros.has(name)).map_or(Arch::Other, |row| row.1),
        host,
        host_version: macros.number(version)?,
        big_endian: macros.0.get("__BYTE_ORDER__") == Some(&"__ORDER_BIG_ENDIAN__"),
        char_is_signed: !macros.has("__CHAR_UNSIGNED__"),
        int_size: macros.number("__SIZEOF_INT__")?,
        long_size: macros.number("__SIZEOF_LONG__")?,
        pointer_size: macros.number("__SIZEOF_POINTER__")?,
        wchar_size: macros.number("__SIZEOF_WCHAR_T__")?,
        wchar_is_signed: !macros.0.get("__WCHAR_TYPE__").is_some_and(|name| name.contains("unsigned")),
        long_double: match macros.number("__LDBL_MANT_DIG__")? {
            ..=53u32 => LongDouble::Double,
            64 => LongDouble::X87,
            _ => LongDouble::Quad,
        },
        long_double_size: macros.number("__SIZEOF_LONG_DOUBLE__")?,
        biggest_alignment: macros.number("__BIGGEST_ALIGNMENT__")?,
        short_enums: line.feature("short-enums").unwrap_or(macros.number("__ARM_SIZEOF_MINIMAL_ENUM") == Ok(1u8)),
        pack_struct,
    })
}

fn dialect(macros: &Macros<'_>, line: &CommandLine, target: &Target) -> Dialect {
    let on = |feature| line.feature(feature) == Some(true);
    let off = |feature| line.feature(feature) == Some(false);
    let merges_by_default = target.host_version < if target.host == Host::Gcc { 10 } else { 11 };
    Dialect {
        standard: match macros.number("__STDC_VERSION__").unwrap_or(0u32) {
            ..199901 => Standard::C89,
            199901..201112 => Standard::C99,
            201112..201710 => Standard::C11,
            201710 => Standard::C17,
            _ => Standard::C23,
        },
        gnu: line.feature("asm").unwrap_or(!macros.has("__STRICT_ANSI__")),
        gnu89_inline: macros.has("__GNUC_GNU_INLINE__"),
        ms_extensions: on("ms-extensions") || on("plan9-extensions"),
        wrapping: line.feature("wrapv").unwrap_or(off("strict-overflow")),
        common: line.feature("common").unwrap_or(merges_by_default),
        hosted: !on("freestanding") && !off("hosted") && !off("builtin"),
        openmp: on("openmp") || on("openmp-simd") || line.flags().any(|flag| flag.text().starts_with("-fopenmp=")),
        dependent: false,
        exceptions: on("exceptions") || on("non-call-exceptions"),
        keeps_unused: false,
    }
}
