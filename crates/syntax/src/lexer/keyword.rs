//! Which words are keywords, for each standard and host.

use cordon_base::{Arch, Dialect, Host, Names, Standard, Symbol, Target};
use cranelift_entity::SecondaryMap;

use super::checked::{self, CheckedWord};
use crate::ast::{FloatType, Segment, StorageClass};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    /// A word that can start declaration specifiers.
    Specifier(Specifier),
    Checked(CheckedWord),
    Alignof,
    Asm,
    Attribute,
    BitCast,
    Break,
    Case,
    ChooseExpr,
    Continue,
    ConvertVector,
    Default,
    Do,
    Else,
    Extension,
    False,
    For,
    Generic,
    GnuAlignof,
    Goto,
    HasAttribute,
    If,
    Imaginary,
    Label,
    Nullptr,
    Offsetof,
    Real,
    Return,
    Sizeof,
    StaticAssert,
    Switch,
    True,
    TypesCompatible,
    VaArg,
    While,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Specifier {
    Storage(StorageClass),
    Qualifier(Qualifier),
    Word(TypeWord),
    Alignas,
    AutoType,
    BitInt,
    Complex,
    Constexpr,
    Enum,
    Inline,
    Noreturn,
    Struct,
    ThreadLocal,
    Typeof,
    TypeofUnqual,
    Union,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Qualifier {
    Atomic,
    Const,
    Restrict,
    Segment(Segment),
    Volatile,
    /// One of clang's that changes nothing in the compiled program, such as `_Nullable`.
    Inert,
}

/// The words that combine to spell a basic type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeWord {
    Bool,
    Char,
    Float(FloatType),
    Int,
    Int128,
    Long,
    Short,
    Signed,
    Unsigned,
    Void,
}

const fn specifier(specifier: Specifier) -> Keyword {
    Keyword::Specifier(specifier)
}

const fn storage(class: StorageClass) -> Keyword {
    specifier(Specifier::Storage(class))
}

const fn qualifier(qualifier: Qualifier) -> Keyword {
    specifier(Specifier::Qualifier(qualifier))
}

const fn word(word: TypeWord) -> Keyword {
    specifier(Specifier::Word(word))
}

const fn float(ty: FloatType) -> Keyword {
    word(TypeWord::Float(ty))
}

/// Spellings, separated by spaces, and their meaning.
type Table = &'static [(&'static str, Keyword)];

const EVERYWHERE: Table = &[
    ("auto", storage(StorageClass::Auto)),
    ("extern", storage(StorageClass::Extern)),
    ("register", storage(StorageClass::Register)),
    ("static", storage(StorageClass::Static)),
    ("typedef", storage(StorageClass::Typedef)),
    ("_Atomic", qualifier(Qualifier::Atomic)),
    ("const __const __const__", qualifier(Qualifier::Const)),
    ("__restrict __restrict__", qualifier(Qualifier::Restrict)),
    ("volatile __volatile __volatile__", qualifier(Qualifier::Volatile)),
    ("_Bool", word(TypeWord::Bool)),
    ("char", word(TypeWord::Char)),
    ("int", word(TypeWord::Int)),
    ("__int128", word(TypeWord::Int128)),
    ("long", word(TypeWord::Long)),
    ("short", word(TypeWord::Short)),
    ("signed __signed __signed__", word(TypeWord::Signed)),
    ("unsigned", word(TypeWord::Unsigned)),
    ("void", word(TypeWord::Void)),
    ("float", float(FloatType::Float)),
    ("double", float(FloatType::Double)),
    ("_Float16", float(FloatType::Float16)),
    ("_Decimal32", float(FloatType::Decimal32)),
    ("_Decimal64", float(FloatType::Decimal64)),
    ("_Decimal128", float(FloatType::Decimal128)),
    ("_Alignas", specifier(Specifier::Alignas)),
    ("__auto_type", specifier(Specifier::AutoType)),
    ("_BitInt", specifier(Specifier::BitInt)),
    ("_Complex __complex __complex__", specifier(Specifier::Complex)),
    ("enum", specifier(Specifier::Enum)),
    ("__inline __inline__", specifier(Specifier::Inline)),
    ("_Noreturn", specifier(Specifier::Noreturn)),
    ("struct", specifier(Specifier::Struct)),
    ("_Thread_local __thread", specifier(Specifier::ThreadLocal)),
    ("__typeof __typeof__", specifier(Specifier::Typeof)),
    ("__typeof_unqual __typeof_unqual__", specifier(Specifier::TypeofUnqual)),
    ("union", specifier(Specifier::Union)),
    ("_Alignof", Keyword::Alignof),
    ("__alignof __alignof__", Keyword::GnuAlignof),
    ("__asm __asm__", Keyword::Asm),
    ("__attribute __attribute__", Keyword::Attribute),
    ("break", Keyword::Break),
    ("case", Keyword::Case),
    ("continue", Keyword::Continue),
    ("default", Keyword::Default),
    ("do", Keyword::Do),
    ("else", Keyword::Else),
    ("__extension__", Keyword::Extension),
    ("for", Keyword::For),
    ("_Generic", Keyword::Generic),
    ("goto", Keyword::Goto),
    ("if", Keyword::If),
    ("__imag __imag__", Keyword::Imaginary),
    ("__label__", Keyword::Label),
    ("__real __real__", Keyword::Real),
    ("return", Keyword::Return),
    ("sizeof", Keyword::Sizeof),
    ("_Static_assert", Keyword::StaticAssert),
    ("switch", Keyword::Switch),
    ("while", Keyword::While),
    ("__builtin_choose_expr", Keyword::ChooseExpr),
    ("__builtin_convertvector", Keyword::ConvertVector),
    ("__builtin_offsetof", Keyword::Offsetof),
    ("__builtin_types_compatible_p", Keyword::TypesCompatible),
    ("__builtin_va_arg", Keyword::VaArg),
];

const C23: Table = &[
    ("alignas", specifier(Specifier::Alignas)),
    ("alignof", Keyword::Alignof),
    ("bool", word(TypeWord::Bool)),
    ("constexpr", specifier(Specifier::Constexpr)),
    ("false", Keyword::False),
    ("nullptr", Keyword::Nullptr),
    ("static_assert", Keyword::StaticAssert),
    ("thread_local", specifier(Specifier::ThreadLocal)),
    ("true", Keyword::True),
    ("typeof", specifier(Specifier::Typeof)),
    ("typeof_unqual", specifier(Specifier::TypeofUnqual)),
];

/// Under clang, glibc declares the `_Float` names as typedefs.
const GCC: Table = &[
    ("_Float32", float(FloatType::Float32)),
    ("_Float64", float(FloatType::Float64)),
    ("_Float128", float(FloatType::Float128)),
    ("_Float32x", float(FloatType::Float32x)),
    ("_Float64x", float(FloatType::Float64x)),
    ("__int128__", word(TypeWord::Int128)),
    ("__builtin_has_attribute", Keyword::HasAttribute),
];

const GCC_ON_X86: Table = &[
    ("__float80", float(FloatType::GnuFloat80)),
    ("__seg_fs", qualifier(Qualifier::Segment(Segment::Fs))),
    ("__seg_gs", qualifier(Qualifier::Segment(Segment::Gs))),
];

const CLANG: Table = &[
    ("_ExtInt", specifier(Specifier::BitInt)),
    ("_Nonnull _Nullable _Nullable_result _Null_unspecified __cdecl", qualifier(Qualifier::Inert)),
    ("__builtin_bit_cast", Keyword::BitCast),
];

/// Whether the host has the keywords and the `auto` of the final C23. Earlier ones take `-std=c2x` without them.
pub fn has_final_c23(target: &Target, dialect: &Dialect) -> bool {
    let since = match target.host {
        Host::Gcc => 13,
        Host::Clang => 15,
    };
    dialect.standard >= Standard::C23 && target.host_version >= since
}

/// The keyword that each name is, if any.
pub fn keywords(target: &Target, dialect: &Dialect, names: &mut Names) -> SecondaryMap<Symbol, Option<Keyword>> {
    let gcc = target.host == Host::Gcc;
    let x86 = matches!(target.arch, Arch::X86 | Arch::X86_64);
    let c99 = dialect.standard >= Standard::C99;
    let tables: &[(bool, &[(&str, Keyword)])] = &[
        (true, EVERYWHERE),
        (true, checked::KEYWORDS),
        (has_final_c23(target, dialect), C23),
        (gcc, GCC),
        (gcc && x86, GCC_ON_X86),
        (!gcc, CLANG),
        (c99, &[("restrict", qualifier(Qualifier::Restrict))]),
        (c99 || dialect.gnu, &[("inline", specifier(Specifier::Inline))]),
        (dialect.gnu, &[("asm", Keyword::Asm), ("typeof", specifier(Specifier::Typeof))]),
        (!matches!(target.arch, Arch::Aarch64 | Arch::Arm), &[("__float128", float(FloatType::GnuFloat128))]),
        (!gcc || !x86, &[("__fp16", float(FloatType::Half))]),
        (!gcc || !x86 || target.host_version >= 13, &[("__bf16", float(FloatType::BrainFloat16))]),
    ];
    let mut keywords = SecondaryMap::new();
    for (spellings, keyword) in tables.iter().filter(|(applies, _)| *applies).flat_map(|(_, table)| *table) {
        for spelling in spellings.split(' ') {
            keywords[names.intern(spelling)] = Some(*keyword);
        }
    }
    keywords
}
