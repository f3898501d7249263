//! C's types, as data. The front end and the IR share them.

use std::borrow::Cow;
use std::ops::BitOr;

use cordon_base::{Loc, Symbol};
use cranelift_entity::entity_impl;

use crate::{AnnotationId, Attributes, Contract, Fact};

/// A type with its qualifiers. Two ids may differ only by typedef names: compare [`Types::canonical`] forms.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);
entity_impl!(TypeId, "type");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RecordId(u32);
entity_impl!(RecordId, "record");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EnumId(u32);
entity_impl!(EnumId, "enum");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypedefId(u32);
entity_impl!(TypedefId, "typedef");

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Qualifiers(pub u8);

impl Qualifiers {
    pub const NONE: Qualifiers = Qualifiers(0);
    pub const CONST: Qualifiers = Qualifiers(1);
    pub const VOLATILE: Qualifiers = Qualifiers(2);
    pub const RESTRICT: Qualifiers = Qualifiers(4);
    pub const ATOMIC: Qualifiers = Qualifiers(8);
    /// x86's named address spaces.
    pub const SEG_FS: Qualifiers = Qualifiers(16);
    pub const SEG_GS: Qualifiers = Qualifiers(32);

    pub fn contains(self, other: Qualifiers) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn intersects(self, other: Qualifiers) -> bool {
        self.0 & other.0 != 0
    }

    pub fn without(self, other: Qualifiers) -> Qualifiers {
        Qualifiers(self.0 & !other.0)
    }
}

impl BitOr for Qualifiers {
    type Output = Qualifiers;

    fn bitor(self, other: Qualifiers) -> Qualifiers {
        Qualifiers(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntKind {
    Bool,
    Char,
    SignedChar,
    UnsignedChar,
    Short,
    UnsignedShort,
    Int,
    UnsignedInt,
    Long,
    UnsignedLong,
    LongLong,
    UnsignedLongLong,
    Int128,
    UnsignedInt128,
    BitInt { bits: u32, signed: bool },
}

impl IntKind {
    /// The unsigned type of the same rank.
    pub fn unsigned(self) -> IntKind {
        use IntKind::*;
        match self {
            Char | SignedChar => UnsignedChar,
            Short => UnsignedShort,
            Int => UnsignedInt,
            Long => UnsignedLong,
            LongLong => UnsignedLongLong,
            Int128 => UnsignedInt128,
            BitInt { bits, .. } => BitInt { bits, signed: false },
            unsigned => unsigned,
        }
    }

    /// The name in C.
    pub fn spelling(self) -> Cow<'static, str> {
        let words = match self {
            IntKind::Bool => "_Bool",
            IntKind::Char => "char",
            IntKind::SignedChar => "signed char",
            IntKind::UnsignedChar => "unsigned char",
            IntKind::Short => "short",
            IntKind::UnsignedShort => "unsigned short",
            IntKind::Int => "int",
            IntKind::UnsignedInt => "unsigned int",
            IntKind::Long => "long",
            IntKind::UnsignedLong => "unsigned long",
            IntKind::LongLong => "long long",
            IntKind::UnsignedLongLong => "unsigned long long",
            IntKind::Int128 => "__int128",
            IntKind::UnsignedInt128 => "unsigned __int128",
            IntKind::BitInt { bits, signed } => {
                return format!("{}_BitInt({bits})", if signed { "" } else { "unsigned " }).into();
            }
        };
        words.into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatKind {
    Float,
    Double,
    LongDouble,
    Float16,
    /// Arm's storage-only `__fp16`.
    Fp16,
    BFloat16,
    Float32,
    Float64,
    Float32x,
    Float64x,
    /// `_Float128` and `__float128`.
    Float128,
    Decimal32,
    Decimal64,
    Decimal128,
}

impl FloatKind {
    /// The name in C, as gcc has it.
    pub fn spelling(self) -> &'static str {
        match self {
            FloatKind::Float => "float",
            FloatKind::Double => "double",
            FloatKind::LongDouble => "long double",
            FloatKind::Float16 => "_Float16",
            FloatKind::Fp16 => "__fp16",
            FloatKind::BFloat16 => "__bf16",
            FloatKind::Float32 => "_Float32",
            FloatKind::Float64 => "_Float64",
            FloatKind::Float32x => "_Float32x",
            FloatKind::Float64x => "_Float64x",
            FloatKind::Float128 => "_Float128",
            FloatKind::Decimal32 => "_Decimal32",
            FloatKind::Decimal64 => "_Decimal64",
            FloatKind::Decimal128 => "_Decimal128",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Fixed(u64),
    /// `T a[]`: incomplete, or a flexible array member.
    Unknown,
    /// Known at run time; the number is the front end's own. Lowering scales the arithmetic and erases these,
    /// so that in the IR a pointer to `int[n][3]` is a pointer to `int[3]`.
    Variable(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub result: TypeId,
    /// After adjustment: arrays and functions are pointers.
    pub parameters: Vec<TypeId>,
    pub variadic: bool,
    /// False for `f()` before C23, which then has no `parameters`.
    pub prototyped: bool,
    /// Those that are part of the type, such as `ms_abi`.
    pub attributes: Attributes,
    pub contract: Contract,
}

impl Signature {
    /// A prototype that takes no further arguments.
    pub fn new(result: TypeId, parameters: Vec<TypeId>) -> Signature {
        let (attributes, contract) = Default::default();
        Signature { result, parameters, variadic: false, prototyped: true, attributes, contract }
    }

    /// That of `result f()`.
    pub fn unprototyped(result: TypeId) -> Signature {
        Signature { prototyped: false, ..Signature::new(result, Vec::new()) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    /// The type of something already reported. It absorbs further errors and never reaches the IR.
    Invalid,
    Void,
    Int(IntKind),
    Float(FloatKind),
    /// Of a floating type or, in GNU C, an integer type.
    Complex(TypeId),
    Nullptr,
    Enum(EnumId),
    Pointer {
        pointee: TypeId,
        annotation: AnnotationId,
    },
    Array {
        element: TypeId,
        length: Length,
        annotation: AnnotationId,
    },
    /// `vector_size`, and its kin in clang and on Arm.
    Vector {
        element: TypeId,
        lanes: u32,
    },
    Record(RecordId),
    Function(Signature),
    /// A name for another type. [`Types::kind`] looks through it.
    Typedef(TypedefId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub kind: TypeKind,
    pub qualifiers: Qualifiers,
}

#[derive(Clone, Debug)]
pub struct Typedef {
    pub name: Symbol,
    pub ty: TypeId,
    /// From `aligned`, which on a typedef can also lower the alignment.
    pub align: Option<u64>,
    /// Those that change how values are accessed or passed: `may_alias`, `transparent_union`.
    pub attributes: Attributes,
    /// The host predefines the name, as with `__builtin_va_list`: it is printed, but never declared.
    pub builtin: bool,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub struct Enum {
    pub tag: Option<Symbol>,
    pub underlying: IntKind,
    /// The source gave the underlying type: `enum e : T`.
    pub fixed: bool,
    /// `None` while incomplete.
    pub enumerators: Option<Vec<(Symbol, i128)>>,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub struct Record {
    pub tag: Option<Symbol>,
    pub is_union: bool,
    /// `None` while incomplete.
    pub layout: Option<RecordLayout>,
    /// The host predefines it, inside a builtin typedef.
    pub builtin: bool,
    pub loc: Loc,
}

impl Record {
    pub fn keyword(&self) -> &'static str {
        if self.is_union { "union" } else { "struct" }
    }
}

/// A record's members, with what the source said about their places and where that put them.
#[derive(Clone, Debug, Default)]
pub struct RecordLayout {
    pub fields: Vec<Field>,
    pub size: u64,
    pub align: u64,
    /// The `#pragma pack` in force.
    pub pack: Option<u64>,
    /// `packed`, `aligned`, `may_alias`, `transparent_union` and the like.
    pub attributes: Attributes,
    /// What is declared about the members that their types cannot hold.
    pub facts: Vec<Fact>,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// `None` for an anonymous struct or union, and for an unnamed bit-field.
    pub name: Option<Symbol>,
    pub ty: TypeId,
    pub bit_offset: u64,
    /// The width of a bit-field.
    pub bits: Option<u32>,
    /// `packed` and `aligned`, which also stands for `_Alignas`.
    pub attributes: Attributes,
    pub loc: Loc,
}

impl Field {
    /// A plain member, before its record is laid out.
    pub fn new(name: Option<Symbol>, ty: TypeId, loc: Loc) -> Field {
        Field { name, ty, bit_offset: 0, bits: None, attributes: Attributes::default(), loc }
    }
}

impl TypeId {
    pub const INVALID: TypeId = TypeId(0);
    pub const VOID: TypeId = TypeId(1);
    pub const BOOL: TypeId = TypeId(2);
    pub const CHAR: TypeId = TypeId(3);
    pub const INT: TypeId = TypeId(4);
    /// The target's `size_t`, which is as wide as a pointer.
    pub const SIZE: TypeId = TypeId(5);
    pub const PTRDIFF: TypeId = TypeId(6);
    pub const VOID_POINTER: TypeId = TypeId(7);
    pub const CHAR_POINTER: TypeId = TypeId(8);
}
