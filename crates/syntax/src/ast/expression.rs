//! Expressions.

use cordon_base::{Loc, Symbol};

use super::{
    Argument, CharLiteral, CheckedExpr, Designator, ExprId, FloatLiteral, InitializerId, IntegerLiteral, Name, StmtId,
    StringLiteral, TypeNameId,
};

#[derive(Debug)]
pub struct Expr {
    /// The place of the operator, or else of the first token. A call has the place of its callee's name.
    pub loc: Loc,
    pub kind: ExprKind,
}

/// Parentheses and `__extension__` leave no node. A builtin whose arguments are all expressions is a `Call`, and
/// `__func__` is a `Name`.
#[derive(Debug)]
pub enum ExprKind {
    Name(Symbol),
    Integer(IntegerLiteral),
    Float(FloatLiteral),
    Char(CharLiteral),
    String(StringLiteral),
    /// C23's `true` and `false`.
    Bool(bool),
    Nullptr,
    Unary(UnaryOp, ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    /// `target = value`, or `target op= value`.
    Assign {
        op: Option<BinaryOp>,
        target: ExprId,
        value: ExprId,
    },
    /// `then` is absent in `a ?: b`.
    Conditional {
        condition: ExprId,
        then: Option<ExprId>,
        otherwise: ExprId,
    },
    Comma(ExprId, ExprId),
    Call {
        callee: ExprId,
        arguments: Vec<ExprId>,
    },
    Index {
        base: ExprId,
        index: ExprId,
    },
    /// `base.member`, or `base->member`.
    Member {
        base: ExprId,
        member: Name,
        arrow: bool,
    },
    Cast {
        ty: TypeNameId,
        operand: ExprId,
    },
    /// C23 allows a storage class among the type's specifiers.
    CompoundLiteral {
        ty: TypeNameId,
        initializer: InitializerId,
    },
    Sizeof(Argument),
    /// `preferred` is GNU's `__alignof__`, which exceeds `_Alignof` for `double` on 32-bit x86.
    Alignof {
        operand: Argument,
        preferred: bool,
    },
    Generic {
        controlling: Argument,
        associations: Vec<GenericAssociation>,
    },
    /// `({ … })`, holding a compound statement. Its value is that of the last statement that is not a pragma.
    Statement(StmtId),
    /// `&&label`.
    LabelAddress(Name),
    VaArg {
        list: ExprId,
        ty: TypeNameId,
    },
    /// The path starts with a member, and has no ranges.
    Offsetof {
        ty: TypeNameId,
        path: Vec<Designator>,
    },
    TypesCompatible(TypeNameId, TypeNameId),
    ChooseExpr {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    ConvertVector {
        operand: ExprId,
        ty: TypeNameId,
    },
    BitCast {
        ty: TypeNameId,
        operand: ExprId,
    },
    /// gcc's `__builtin_has_attribute`, with the attribute's name.
    HasAttribute {
        operand: Argument,
        attribute: Name,
    },
    Checked(Box<CheckedExpr>),
    /// An error has been reported.
    Invalid,
}

#[derive(Clone, Copy, Debug)]
pub struct GenericAssociation {
    /// `None` for `default`.
    pub ty: Option<TypeNameId>,
    pub value: ExprId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Plus,
    Negate,
    BitNot,
    Not,
    Deref,
    AddressOf,
    PreIncrement,
    PreDecrement,
    PostIncrement,
    PostDecrement,
    Real,
    Imaginary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    Less,
    Greater,
    LessEqual,
    GreaterEqual,
    Equal,
    NotEqual,
    BitAnd,
    BitXor,
    BitOr,
    And,
    Or,
}
