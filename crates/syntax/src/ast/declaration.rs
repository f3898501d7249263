//! Declarations: specifiers, declarators, tagged types and initialisers.

use cordon_base::Loc;

use super::{
    Annotations, Argument, Attribute, CheckedKind, CheckedSpecifiers, CheckedTypeId, DeclarationId, EnumId, ExprId,
    Fact, InitializerId, Name, Pragma, RecordGenerics, RecordId, ScopeKind, StaticAssert, StmtId, TypeNameId,
};

#[derive(Debug)]
pub struct Declaration {
    pub specifiers: Specifiers,
    /// Empty in `struct s;`.
    pub declarators: Vec<InitDeclarator>,
}

#[derive(Debug)]
pub struct InitDeclarator {
    pub declarator: Declarator,
    /// `asm("symbol")`, or `asm("r10")` on a `register` variable.
    pub asm_label: Option<Box<[u8]>>,
    pub initializer: Option<InitializerId>,
    /// The where clause after the initialiser.
    pub facts: Vec<Fact>,
}

#[derive(Debug)]
pub struct FunctionDefinition {
    pub specifiers: Specifiers,
    /// Has a name, and its last derivation other than attributes is a function.
    pub declarator: Declarator,
    /// The declarations between `)` and `{` in an old-style definition.
    pub old_style_declarations: Vec<DeclarationId>,
    /// A [`super::StmtKind::Compound`], whose scope is that of the parameters.
    pub body: StmtId,
    /// `_Checked` or `_Unchecked` just before the body.
    pub body_scope: Option<ScopeKind>,
}

/// A type as written in a cast or `sizeof`.
#[derive(Debug)]
pub struct TypeName {
    pub specifiers: Specifiers,
    pub declarator: Declarator,
}

/// Declaration specifiers. The parser has checked that they may be combined.
#[derive(Debug)]
pub struct Specifiers {
    pub loc: Loc,
    pub storage: Option<StorageClass>,
    pub thread_local: bool,
    pub constexpr: bool,
    pub inline: bool,
    pub noreturn: bool,
    pub qualifiers: Qualifiers,
    pub ty: TypeSpecifier,
    /// `_Complex`. Written alone, it comes with `double`.
    pub complex: bool,
    /// The operands of `_Alignas`.
    pub alignments: Vec<Argument>,
    /// Those before and among the specifiers, but for the ones that belong to a [`Record`] or an [`Enum`].
    pub attributes: Vec<Attribute>,
    pub checked: Option<Box<CheckedSpecifiers>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StorageClass {
    Typedef,
    Extern,
    Static,
    Auto,
    Register,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Qualifiers {
    pub is_const: bool,
    pub is_volatile: bool,
    pub is_restrict: bool,
    pub is_atomic: bool,
    /// x86's `__seg_fs` and `__seg_gs`.
    pub segment: Option<Segment>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Segment {
    Fs,
    Gs,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeSpecifier {
    /// No type was written, which old C reads as `int`.
    ImplicitInt,
    Basic(BasicType),
    BitInt {
        width: ExprId,
        unsigned: bool,
    },
    /// A typedef name, or one that the host declares by itself: see [`PREDECLARED_TYPEDEFS`].
    Typedef(Name),
    Record(RecordId),
    Enum(EnumId),
    /// `typeof`, or `typeof_unqual`.
    Typeof {
        operand: Argument,
        unqualified: bool,
    },
    /// `_Atomic(T)`.
    Atomic(TypeNameId),
    /// `__auto_type`, or C23's `auto` with no other type.
    Inferred,
    Checked(CheckedTypeId),
    /// An error has been reported.
    Invalid,
}

/// The names that are typedefs before any declaration.
pub const PREDECLARED_TYPEDEFS: &[&str] =
    &["__builtin_va_list", "__builtin_ms_va_list", "__builtin_sysv_va_list", "__int128_t", "__uint128_t"];

/// A type that is spelt with keywords alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BasicType {
    Void,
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
    Float(FloatType),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatType {
    Float,
    Double,
    LongDouble,
    Float16,
    Float32,
    Float64,
    Float128,
    Float32x,
    Float64x,
    /// `__float128`, and the suffix `q`.
    GnuFloat128,
    /// `__float80`, and the suffix `w`.
    GnuFloat80,
    /// `__fp16`.
    Half,
    /// `__bf16`.
    BrainFloat16,
    Decimal32,
    Decimal64,
    Decimal128,
}

/// A `struct` or `union` specifier.
#[derive(Debug)]
pub struct Record {
    pub loc: Loc,
    pub is_union: bool,
    pub tag: Option<Name>,
    pub generics: Option<Box<RecordGenerics>>,
    /// `_Checked` or `_Unchecked` just before the members.
    pub scope: Option<ScopeKind>,
    /// `None` without braces.
    pub members: Option<Vec<Member>>,
    /// The where clauses that stand alone among the members.
    pub facts: Vec<Fact>,
    /// Those after the keyword and those after the closing brace.
    pub attributes: Vec<Attribute>,
}

#[derive(Debug)]
pub enum Member {
    /// With no declarators, it may be an anonymous struct or union.
    Fields {
        specifiers: Specifiers,
        declarators: Vec<FieldDeclarator>,
    },
    StaticAssert(StaticAssert),
    Pragma(Pragma),
}

#[derive(Debug)]
pub struct FieldDeclarator {
    /// Unnamed in `int : 3`. It also holds the attributes that follow the width.
    pub declarator: Declarator,
    pub width: Option<ExprId>,
}

#[derive(Debug)]
pub struct Enum {
    pub loc: Loc,
    pub tag: Option<Name>,
    /// `enum e : T`.
    pub underlying: Option<TypeNameId>,
    /// `None` without braces.
    pub enumerators: Option<Vec<Enumerator>>,
    pub attributes: Vec<Attribute>,
}

#[derive(Debug)]
pub struct Enumerator {
    pub name: Name,
    pub value: Option<ExprId>,
    pub attributes: Vec<Attribute>,
}

/// A declarator, with its parentheses resolved.
#[derive(Debug)]
pub struct Declarator {
    /// The place of the name, or of where it would be.
    pub loc: Loc,
    pub name: Option<Name>,
    /// In the order that they apply to the specifiers' type: `*a[3]` is a pointer and then an array.
    pub derivations: Vec<Derivation>,
    /// Those that belong to the declared entity: before the declarator, after its name and after its end.
    pub attributes: Vec<Attribute>,
    pub annotations: Option<Box<Annotations>>,
}

#[derive(Debug)]
pub enum Derivation {
    Pointer(PointerDerivation),
    Array(ArrayDerivation),
    Function(FunctionDerivation),
    /// Attributes on the type so far: after an opening parenthesis, or `[[…]]` after an array or function suffix.
    Attributes(Vec<Attribute>),
}

#[derive(Debug)]
pub struct PointerDerivation {
    pub loc: Loc,
    pub checked: Option<CheckedKind>,
    pub qualifiers: Qualifiers,
    /// Those after the `*`. The host moves one that cannot apply to a type on to the declared entity.
    pub attributes: Vec<Attribute>,
}

#[derive(Debug)]
pub struct ArrayDerivation {
    pub loc: Loc,
    pub checked: Option<CheckedKind>,
    pub length: ArrayLength,
    /// A parameter's `[static n]`.
    pub is_static: bool,
    /// The qualifiers and attributes inside a parameter's brackets.
    pub qualifiers: Qualifiers,
    pub attributes: Vec<Attribute>,
}

#[derive(Clone, Copy, Debug)]
pub enum ArrayLength {
    Unspecified,
    /// `[*]`.
    Star,
    Expr(ExprId),
}

#[derive(Debug)]
pub struct FunctionDerivation {
    pub loc: Loc,
    pub parameters: Parameters,
    /// The bounds and interface type of the result, and the function's own where clause.
    pub annotations: Option<Box<Annotations>>,
}

#[derive(Debug)]
pub enum Parameters {
    /// As written, so `(void)` has one parameter. From C23 on, `()` is an empty prototype.
    Prototype { parameters: Vec<Parameter>, variadic: bool },
    /// An old-style list of names, which is empty for `()`.
    Names(Vec<Name>),
}

#[derive(Debug)]
pub struct Parameter {
    pub specifiers: Specifiers,
    pub declarator: Declarator,
}

#[derive(Debug)]
pub enum Initializer {
    Expr(ExprId),
    List { loc: Loc, elements: Vec<InitializerElement> },
}

#[derive(Debug)]
pub struct InitializerElement {
    pub designators: Vec<Designator>,
    pub value: InitializerId,
}

#[derive(Clone, Copy, Debug)]
pub enum Designator {
    Member(Name),
    Index(ExprId),
    /// `[first ... last]`.
    Range(ExprId, ExprId),
}
