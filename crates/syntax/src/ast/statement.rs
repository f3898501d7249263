//! Statements.

use cordon_base::Loc;

use super::{Attribute, CheckedStmt, DeclarationId, ExprId, FunctionId, Name, Pragma, StaticAssert, StmtId};

#[derive(Debug)]
pub struct Stmt {
    /// The place of the first token.
    pub loc: Loc,
    pub kind: StmtKind,
}

/// Labels, pragmas and declarations are statements of their own, directly inside a compound statement. Where C allows
/// only one statement, the parser adds the braces: `if (c) done: f();` is read as `if (c) { done: f(); }`.
#[derive(Debug)]
pub enum StmtKind {
    /// `;`, or a statement in which an error has been reported.
    Empty,
    Expr(ExprId),
    Compound {
        items: Vec<StmtId>,
        closing_brace: Loc,
    },
    Declaration(DeclarationId),
    /// gcc's nested function.
    Function(FunctionId),
    StaticAssert(StaticAssert),
    Pragma(Pragma),
    /// Attributes on the next statement, which is empty for `fallthrough`.
    Attributes(Vec<Attribute>),
    /// `__label__ a, b;`.
    LocalLabels(Vec<Name>),
    Label {
        name: Name,
        attributes: Vec<Attribute>,
    },
    /// `case first:`, or `case first ... last:`.
    Case {
        first: ExprId,
        last: Option<ExprId>,
    },
    Default,
    If {
        condition: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    Switch {
        value: ExprId,
        body: StmtId,
    },
    While {
        condition: ExprId,
        body: StmtId,
    },
    DoWhile {
        body: StmtId,
        condition: ExprId,
    },
    /// `init` is a declaration, a static assertion or an expression statement.
    For {
        init: Option<StmtId>,
        condition: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
    },
    Goto(Name),
    /// `goto *address;`.
    ComputedGoto(ExprId),
    Break,
    Continue,
    Return(Option<ExprId>),
    Asm(Box<Asm>),
    Checked(Box<CheckedStmt>),
}

#[derive(Debug)]
pub struct Asm {
    pub is_volatile: bool,
    pub is_inline: bool,
    pub is_goto: bool,
    /// There is a colon, so `%` in the template is special.
    pub is_extended: bool,
    pub template: Box<[u8]>,
    pub outputs: Vec<AsmOperand>,
    pub inputs: Vec<AsmOperand>,
    pub clobbers: Vec<Box<[u8]>>,
    pub labels: Vec<Name>,
}

#[derive(Debug)]
pub struct AsmOperand {
    /// `[name]`.
    pub name: Option<Name>,
    pub constraint: Box<[u8]>,
    pub value: ExprId,
}
