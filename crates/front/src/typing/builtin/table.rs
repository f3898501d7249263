//! The builtins that have one signature each, named without `__builtin_`.
//!
//! A signature is a letter for the result and then one for each parameter, and `.` if more may follow:
//!
//! | Letters | Types |
//! | --- | --- |
//! | `v`, `b`, `z` | `void`, `_Bool`, `size_t` |
//! | `i`, `l`, `q` and `u`, `L`, `Q` | `int`, `long`, `long long` and their unsigned forms |
//! | `c`, `h`, `w`, `j` | `uint8_t`, `uint16_t`, `uint64_t`, `intmax_t` |
//! | `d`, `e` | `double`, `long double` |
//! | `p`, `P`, `s`, `S`, `I` | `void *`, `const void *`, `char *`, `const char *`, `int *` |
//! | `a` | `va_list` |
//! | `T`, `C`, `t` | the floating type that the name's suffix picks, its complex type, a pointer to it |

use super::*;

/// Names, separated by spaces, and their signature.
type Table = &'static [(&'static str, &'static str)];

/// With no effects, and reading no memory.
const PURE: Table = &[
    ("bswap16 bitreverse16", "hh"),
    ("bswap32 bitreverse32", "uu"),
    ("bswap64 bitreverse64", "ww"),
    ("bitreverse8", "cc"),
    ("rotateleft8 rotateright8", "ccc"),
    ("rotateleft16 rotateright16", "hhh"),
    ("rotateleft32 rotateright32", "uuu"),
    ("rotateleft64 rotateright64", "www"),
    ("clzs ctzs", "ih"),
    ("clz ctz popcount parity", "iu"),
    ("clzl ctzl popcountl parityl", "iL"),
    ("clzll ctzll popcountll parityll", "iQ"),
    ("clrsb", "ii"),
    ("clrsbl", "il"),
    ("clrsbll", "iq"),
    ("expect", "lll"),
    ("expect_with_probability", "llld"),
    ("unpredictable", "ll"),
    ("assume_aligned", "pPz."),
    ("va_arg_pack va_arg_pack_len", "i"),
    ("extract_return_addr frob_return_addr", "pp"),
];

const PURE_LIBRARY: Table =
    &[("abs ffs", "ii"), ("labs", "ll"), ("llabs", "qq"), ("imaxabs", "jj"), ("ffsl", "il"), ("ffsll", "iq")];

const WITH_EFFECTS: Table = &[
    ("trap debugtrap unreachable unwind_init cpu_init", "v"),
    ("assume", "vb"),
    ("prefetch", "vP."),
    ("return_address frame_address", "pu"),
    ("dwarf_cfa thread_pointer stack_address", "p"),
    ("alloca alloca_uninitialized", "pz"),
    ("alloca_with_align", "pzz"),
    ("alloca_with_align_and_max", "pzzz"),
    ("__clear_cache", "vpp"),
    ("setjmp", "ip"),
    ("longjmp", "vpi"),
    ("flt_rounds", "i"),
    ("readcyclecounter readsteadycounter", "Q"),
    ("memcpy_inline", "vpPz"),
    ("memset_inline", "vpiz"),
    ("sadd_overflow ssub_overflow smul_overflow", "biip"),
    ("saddl_overflow ssubl_overflow smull_overflow", "bllp"),
    ("saddll_overflow ssubll_overflow smulll_overflow", "bqqp"),
    ("uadd_overflow usub_overflow umul_overflow", "buup"),
    ("uaddl_overflow usubl_overflow umull_overflow", "bLLp"),
    ("uaddll_overflow usubll_overflow umulll_overflow", "bQQp"),
    ("addc subc", "uuuup"),
    ("addcl subcl", "LLLLp"),
    ("addcll subcll", "QQQQp"),
    ("__memcpy_chk __memmove_chk __mempcpy_chk", "ppPzz"),
    ("__memset_chk", "ppizz"),
    ("__strcpy_chk __stpcpy_chk __strcat_chk", "ssSz"),
    ("__strncpy_chk __stpncpy_chk __strncat_chk", "ssSzz"),
    ("__sprintf_chk", "isizS."),
    ("__snprintf_chk", "iszizS."),
    ("__vsprintf_chk", "isizSa"),
    ("__vsnprintf_chk", "iszizSa"),
    ("__printf_chk", "iiS."),
    ("__fprintf_chk", "ipiS."),
    ("__vprintf_chk", "iiSa"),
    ("__vfprintf_chk", "ipiSa"),
];

/// The hosts also give these their types when they are called without a declaration.
const LIBRARY: Table = &[
    ("abort", "v"),
    ("exit _exit _Exit", "vi"),
    ("malloc", "pz"),
    ("calloc aligned_alloc", "pzz"),
    ("realloc", "ppz"),
    ("free", "vp"),
    ("memcpy memmove mempcpy", "ppPz"),
    ("memset", "ppiz"),
    ("memcmp bcmp", "iPPz"),
    ("memchr", "pPiz"),
    ("bcopy", "vPpz"),
    ("bzero", "vpz"),
    ("strlen", "zS"),
    ("strnlen", "zSz"),
    ("strcpy stpcpy strcat", "ssS"),
    ("strncpy stpncpy strncat", "ssSz"),
    ("strcmp strcasecmp", "iSS"),
    ("strncmp strncasecmp", "iSSz"),
    ("strchr strrchr index rindex", "sSi"),
    ("strstr strpbrk", "sSS"),
    ("strspn strcspn", "zSS"),
    ("strdup", "sS"),
    ("strndup", "sSz"),
    ("isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper", "ii"),
    ("isxdigit toascii tolower toupper putchar", "ii"),
    ("puts", "iS"),
    ("fputs", "iSp"),
    ("fputc putc", "iip"),
    ("fwrite", "zPzzp"),
    ("printf scanf", "iS."),
    ("fprintf fscanf", "ipS."),
    ("sprintf", "isS."),
    ("sscanf", "iSS."),
    ("snprintf", "iszS."),
    ("vprintf vscanf", "iSa"),
    ("vfprintf vfscanf", "ipSa"),
    ("vsprintf", "isSa"),
    ("vsscanf", "iSSa"),
    ("vsnprintf", "iszSa"),
];

/// Families with a member for each floating type. These never set `errno`.
const PURE_MATHEMATICS: Table = &[
    ("inf huge_val", "T"),
    ("nan nans", "TS"),
    ("fabs", "TT"),
    ("copysign fmax fmin", "TTT"),
    ("creal cimag", "TC"),
    ("conj", "CC"),
    ("powi", "TTi"),
    ("isnan isinf finite signbit", "iT"),
];

const MATHEMATICS: Table = &[
    ("acos acosh asin asinh atan atanh cbrt ceil cos cosh erf erfc exp exp10 exp2 expm1 floor gamma j0 j1", "TT"),
    ("lgamma log log10 log1p log2 logb nearbyint rint round roundeven significand sin sinh sqrt tan tanh", "TT"),
    ("tgamma trunc y0 y1", "TT"),
    ("atan2 drem fdim fmod hypot nextafter pow remainder scalb", "TTT"),
    ("fma", "TTTT"),
    ("ldexp scalbn", "TTi"),
    ("scalbln", "TTl"),
    ("nexttoward", "TTe"),
    ("jn yn", "TiT"),
    ("ilogb iceil ifloor irint iround", "iT"),
    ("lrint lround lceil lfloor", "lT"),
    ("llrint llround llceil llfloor", "qT"),
    ("frexp", "TTI"),
    ("modf", "TTt"),
    ("remquo", "TTTI"),
    ("sincos", "vTtt"),
    ("cabs carg", "TC"),
    ("cacos cacosh casin casinh catan catanh ccos ccosh cexp clog clog10 cproj csin csinh csqrt ctan ctanh", "CC"),
    ("cpow", "CCC"),
    ("cexpi", "CT"),
];

const SUFFIXES: &[(&str, FloatKind)] = &[
    ("", FloatKind::Double),
    ("f", FloatKind::Float),
    ("l", FloatKind::LongDouble),
    ("q", FloatKind::Float128),
    ("f16", FloatKind::Float16),
    ("f32", FloatKind::Float32),
    ("f64", FloatKind::Float64),
    ("f128", FloatKind::Float128),
    ("f32x", FloatKind::Float32x),
    ("f64x", FloatKind::Float64x),
    ("d32", FloatKind::Decimal32),
    ("d64", FloatKind::Decimal64),
    ("d128", FloatKind::Decimal128),
];

fn find(table: Table, name: &str) -> Option<(&'static str, FloatKind)> {
    let row = table.iter().find(|(names, _)| names.split(' ').any(|candidate| candidate == name));
    row.map(|&(_, signature)| (signature, FloatKind::Double))
}

fn find_in_family(table: Table, name: &str) -> Option<(&'static str, FloatKind)> {
    SUFFIXES.iter().find_map(|&(suffix, kind)| Some((find(table, name.strip_suffix(suffix)?)?.0, kind)))
}

impl Typer<'_> {
    /// The signature, and whether the builtin is pure.
    pub(super) fn tabled_signature(&mut self, name: &str) -> Option<(Signature, bool)> {
        let pure =
            find(PURE, name).or_else(|| find(PURE_LIBRARY, name)).or_else(|| find_in_family(PURE_MATHEMATICS, name));
        let found = pure.or_else(|| find(WITH_EFFECTS, name)).or_else(|| find(LIBRARY, name));
        let (letters, float) = found.or_else(|| find_in_family(MATHEMATICS, name))?;
        Some((self.signature_from(letters, float), pure.is_some()))
    }

    /// The type of a C library function that the host knows without a declaration.
    pub(in crate::typing) fn library_signature(&mut self, name: &str) -> Option<Signature> {
        let found =
            find(LIBRARY, name).or_else(|| find(PURE_LIBRARY, name)).or_else(|| find_in_family(MATHEMATICS, name));
        let (letters, float) =
            found.or_else(|| find_in_family(PURE_MATHEMATICS, name).filter(|(it, _)| it.len() > 1))?;
        Some(self.signature_from(letters, float))
    }

    /// Whether the host can evaluate the function or builtin, given constants.
    pub(in crate::typing) fn is_mathematical(&self, name: Symbol) -> bool {
        let name = self.text(name).trim_start_matches("__builtin_");
        find_in_family(MATHEMATICS, name).or_else(|| find_in_family(PURE_MATHEMATICS, name)).is_some()
    }

    fn signature_from(&mut self, letters: &str, float: FloatKind) -> Signature {
        let mut types = letters.trim_end_matches('.').chars().map(|letter| self.type_from(letter, float));
        let (result, parameters) = (types.next().unwrap_or(TypeId::VOID), types.collect());
        Signature { variadic: letters.ends_with('.'), ..Signature::new(result, parameters) }
    }

    pub(super) fn type_from(&mut self, letter: char, float: FloatKind) -> TypeId {
        let list = self.predefined("__builtin_va_list").unwrap_or(TypeId::INVALID);
        let types = &mut self.module.types;
        let wide = |types: &Types, signed| TypeKind::Int(types.integer_of_size(8, signed).unwrap_or(IntKind::LongLong));
        let pointer = |pointee| TypeKind::Pointer { pointee, annotation: AnnotationId::PLAIN };
        let kind = match letter {
            'v' => return TypeId::VOID,
            'b' => return TypeId::BOOL,
            'z' => return TypeId::SIZE,
            'i' => return TypeId::INT,
            'l' => TypeKind::Int(IntKind::Long),
            'q' => TypeKind::Int(IntKind::LongLong),
            'u' => TypeKind::Int(IntKind::UnsignedInt),
            'L' => TypeKind::Int(IntKind::UnsignedLong),
            'Q' => TypeKind::Int(IntKind::UnsignedLongLong),
            'c' => TypeKind::Int(IntKind::UnsignedChar),
            'h' => TypeKind::Int(IntKind::UnsignedShort),
            'w' => wide(types, false),
            'j' => wide(types, true),
            'd' => TypeKind::Float(FloatKind::Double),
            'e' => TypeKind::Float(FloatKind::LongDouble),
            'p' => return TypeId::VOID_POINTER,
            'P' => pointer(types.qualified(TypeId::VOID, Qualifiers::CONST)),
            's' => return TypeId::CHAR_POINTER,
            'S' => pointer(types.qualified(TypeId::CHAR, Qualifiers::CONST)),
            'I' => pointer(TypeId::INT),
            'a' if let Some(element) = types.element(list) => pointer(element),
            'a' => return list,
            'T' => TypeKind::Float(float),
            'C' => TypeKind::Complex(types.intern(TypeKind::Float(float))),
            't' => pointer(types.intern(TypeKind::Float(float))),
            _ => unreachable!("the tables use no other letter"),
        };
        types.intern(kind)
    }
}
