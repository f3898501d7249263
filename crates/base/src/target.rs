//! Facts about the machine, the host compiler and the dialect of C that the command line selects.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arch {
    X86_64,
    X86,
    Aarch64,
    Arm,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Host {
    Gcc,
    Clang,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LongDouble {
    Double,
    X87,
    Quad,
}

/// What decides sizes, layouts and the order of evaluation. Sizes and alignments are in bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub arch: Arch,
    pub host: Host,
    /// The host's major version.
    pub host_version: u32,
    pub big_endian: bool,
    pub char_is_signed: bool,
    pub int_size: u8,
    pub long_size: u8,
    pub pointer_size: u8,
    pub wchar_size: u8,
    pub wchar_is_signed: bool,
    pub long_double: LongDouble,
    pub long_double_size: u8,
    /// `__BIGGEST_ALIGNMENT__`, which a bare `aligned` attribute means.
    pub biggest_alignment: u8,
    /// `-fshort-enums`.
    pub short_enums: bool,
    /// `-fpack-struct[=N]`.
    pub pack_struct: Option<u8>,
}

impl Target {
    /// Linux on x86-64, with the host's default flags.
    pub fn x86_64(host: Host) -> Target {
        Target {
            arch: Arch::X86_64,
            host,
            host_version: if host == Host::Gcc { 12 } else { 19 },
            big_endian: false,
            char_is_signed: true,
            int_size: 4,
            long_size: 8,
            pointer_size: 8,
            wchar_size: 4,
            wchar_is_signed: true,
            long_double: LongDouble::X87,
            long_double_size: 16,
            biggest_alignment: 16,
            short_enums: false,
            pack_struct: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standard {
    C89,
    C99,
    C11,
    C17,
    C23,
}

/// The language that the command line selects.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub standard: Standard,
    /// `-std=gnu*`: `asm` and `typeof` are keywords.
    pub gnu: bool,
    /// `inline` has its GNU C89 meaning.
    pub gnu89_inline: bool,
    /// `-fms-extensions`: a named struct type may be an anonymous member.
    pub ms_extensions: bool,
    /// `-fwrapv` or `-fno-strict-overflow`.
    pub wrapping: bool,
    /// `-fcommon`: tentative definitions may be merged at the link.
    pub common: bool,
    /// Neither `-ffreestanding` nor `-fno-builtin`: the C library's names mean its functions.
    pub hosted: bool,
    /// `-fopenmp` or `-fopenmp-simd`.
    pub openmp: bool,
    /// `-fexceptions`: `cleanup` functions also run on unwinding.
    pub exceptions: bool,
    /// The `dependent` guard: every pointer is bounded by its type, annotated or not.
    pub dependent: bool,
    /// The user's functions are translated even if nothing calls them, so that an audit can count their accesses.
    pub keeps_unused: bool,
}

impl Default for Dialect {
    fn default() -> Self {
        Dialect {
            standard: Standard::C17,
            gnu: true,
            gnu89_inline: false,
            ms_extensions: false,
            wrapping: false,
            common: false,
            hosted: true,
            openmp: false,
            exceptions: false,
            dependent: false,
            keeps_unused: false,
        }
    }
}
