//! What Checked C adds to the tree. The erasable spellings give the same nodes as the others.

use cordon_base::Loc;

use super::{Argument, ExprId, Name, StmtId, TypeNameId};

/// The kind of a checked pointer. A checked array has the kind of the pointer that it converts to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CheckedKind {
    Single,
    Array,
    Terminated,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ScopeKind {
    #[default]
    Unchecked,
    /// Checked, but for the rules on `void` pointers.
    BoundsOnly,
    Checked,
}

/// The declaration specifiers of Checked C that are not types.
#[derive(Debug, Default)]
pub struct CheckedSpecifiers {
    pub scope: Option<ScopeKind>,
    pub quantifier: Option<Quantifier>,
    pub opacity: Option<Opacity>,
    /// The type variable of `_Unpack (U)`.
    pub unpacked: Option<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opacity {
    Opaque,
    Reveal,
}

/// `_For_any(T, U)` or `_Itype_for_any(T, U)`.
#[derive(Debug)]
pub struct Quantifier {
    pub loc: Loc,
    pub is_interface: bool,
    pub variables: Vec<TypeVariable>,
}

#[derive(Clone, Copy, Debug)]
pub struct TypeVariable {
    pub name: Name,
    /// `T : rep(type)`.
    pub representation: Option<TypeNameId>,
}

/// What may follow the tag of a `struct` or `union`.
#[derive(Debug)]
pub enum RecordGenerics {
    Variables(Quantifier),
    Arguments(Vec<TypeNameId>),
}

/// A type specifier of Checked C.
#[derive(Debug)]
pub enum CheckedType {
    Pointer {
        loc: Loc,
        kind: CheckedKind,
        pointee: TypeNameId,
    },
    Exists {
        variable: Name,
        body: TypeNameId,
    },
    /// A generic typedef with its type arguments.
    Applied {
        name: Name,
        arguments: Vec<TypeNameId>,
    },
}

/// What follows a declarator, or the parameters of a function for its result.
#[derive(Debug)]
pub struct Annotations {
    pub loc: Loc,
    pub bounds: Option<Bounds>,
    /// `itype(T)`.
    pub interface: Option<TypeNameId>,
    pub facts: Vec<Fact>,
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub loc: Loc,
    pub kind: BoundsKind,
}

#[derive(Clone, Copy, Debug)]
pub enum BoundsKind {
    Count(ExprId),
    ByteCount(ExprId),
    /// The alignment is the operand of `rel_align` or `rel_align_value`.
    Range {
        lower: ExprId,
        upper: ExprId,
        alignment: Option<Argument>,
    },
    Unknown,
    Any,
    /// An error has been reported.
    Invalid,
}

/// One part of a where clause.
#[derive(Debug)]
pub struct Fact {
    pub loc: Loc,
    pub kind: FactKind,
}

#[derive(Clone, Copy, Debug)]
pub enum FactKind {
    /// Without a subject, the bounds are those of what the clause follows.
    Bounds {
        subject: Option<ExprId>,
        bounds: Bounds,
    },
    Condition(ExprId),
    /// The value of the parameter that it follows: `size_t size : sizeof(T)`.
    Equals(ExprId),
    Aligned {
        pointer: ExprId,
        alignment: ExprId,
    },
    Suspends(ExprId),
    Holds(ExprId),
    Data {
        subject: ExprId,
        state: DataState,
        range: Option<(ExprId, ExprId)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataState {
    Uninitialized,
    Initialized,
    Zero,
}

#[derive(Debug)]
pub enum CheckedExpr {
    ReturnValue,
    DynamicCheck(ExprId),
    InBounds(ExprId),
    BoundsCast(BoundsCast),
    OpaqueCast {
        ty: TypeNameId,
        operand: ExprId,
    },
    /// `f<int, char>`.
    Apply {
        function: ExprId,
        arguments: Vec<TypeNameId>,
    },
    Pack {
        value: ExprId,
        package: TypeNameId,
        hidden: TypeNameId,
    },
}

/// `_Dynamic_bounds_cast<ty, alignment>(operand, bounds)`, or `_Assume_bounds_cast`.
#[derive(Clone, Copy, Debug)]
pub struct BoundsCast {
    pub assumed: bool,
    pub ty: TypeNameId,
    pub alignment: Option<Argument>,
    pub operand: ExprId,
    pub bounds: Option<Bounds>,
}

#[derive(Debug)]
pub enum CheckedStmt {
    /// The body is a compound statement.
    Scope { kind: ScopeKind, body: StmtId },
    /// Holds a compound statement.
    Bundle(StmtId),
    /// `value _Where facts;`.
    Where { value: Option<ExprId>, facts: Vec<Fact> },
}

/// A range of the preprocessed text that is Checked C. Two are apart, or one holds the other.
#[derive(Clone, Copy, Debug)]
pub struct Erasure {
    pub start: u32,
    pub end: u32,
    /// What plain C has in its place, if it can say anything like it.
    pub plain: Option<&'static str>,
}

/// The text as plain C, line for line.
pub fn erase(text: &[u8], mut erasures: Vec<Erasure>) -> Option<Vec<u8>> {
    erasures.sort_by_key(|it| (it.start, std::cmp::Reverse(it.end)));
    let (mut plain, mut done) = (Vec::with_capacity(text.len()), 0);
    for erasure in erasures {
        let (start, end) = (erasure.start as usize, erasure.end as usize);
        if start < done {
            continue;
        }
        plain.extend([&text[done..start], b" ", erasure.plain?.as_bytes()].concat());
        for line in text.get(start..end)?.split(|&byte| byte == b'\n').skip(1) {
            plain.push(b'\n');
            plain.extend(if line.starts_with(b"#") { line } else { b"" });
        }
        done = end;
    }
    plain.extend(&text[done..]);
    Some(plain)
}
