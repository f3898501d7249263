//! The typed tree of one function's body: what typing leaves and lowering takes.
//!
//! Names are resolved, every conversion is explicit and integer constant expressions are folded. `sizeof`, `_Generic`,
//! typedefs and `static` locals are gone, and so is code under a constant condition that no label leads into. Only a
//! tree without errors is lowered, by `lower::function(&mut Module, GlobalId, &Function, &mut Diagnostics) -> Body`,
//! once every global has its final type. The arenas hold dropped nodes too, so walk from [`Function::body`].
//!
//! Types may contain variable lengths: see [`crate::variable_length`].

use std::ops::Index;

use cordon_base::{IndexMap, Loc, Symbol};
use cordon_ir::{
    Attributes, BinaryOp, Bounds, Fact, GlobalId, Label, LabelId, LocalId, Scope, TermId, TypeId, UnaryOp,
};
use cranelift_entity::{PrimaryMap, entity_impl};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExprId(u32);
entity_impl!(ExprId, "typed_expr");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StmtId(u32);
entity_impl!(StmtId, "typed_stmt");

#[derive(Debug, Default)]
pub struct Function {
    /// As the function receives them. The body begins by converting those of an old-style definition.
    pub parameters: Vec<LocalId>,
    /// The outermost block. That of `main` ends in `return 0`.
    pub body: Block,
    pub locals: PrimaryMap<LocalId, Local>,
    /// The IR keeps these ids, since static initialisers refer to them.
    pub labels: PrimaryMap<LabelId, Label>,
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub stmts: PrimaryMap<StmtId, Stmt>,
    /// For each call of a generic function, its type with the type arguments put in.
    pub instances: IndexMap<ExprId, TypeId>,
    /// The declared bounds of integer locals, whose types cannot hold them.
    pub integer_bounds: IndexMap<LocalId, Bounds>,
}

/// Statements that share a scope.
#[derive(Clone, Debug)]
pub struct Block {
    pub statements: Vec<StmtId>,
    /// The closing brace.
    pub end: Loc,
}

impl Default for Block {
    fn default() -> Self {
        Block { statements: Vec::new(), end: Loc::GENERATED }
    }
}

#[derive(Clone, Debug)]
pub struct Local {
    pub name: Option<Symbol>,
    pub ty: TypeId,
    pub kind: LocalKind,
    /// `&` is applied to it or to a part of it, or an array in it decays. An `asm` operand does not count.
    pub address_taken: bool,
    /// For the IR's local. `cleanup` is not among them.
    pub attributes: Attributes,
    /// The function of a `cleanup` attribute. Its parameter may be any pointer type.
    pub cleanup: Option<GlobalId>,
    /// `register … asm("r10")`.
    pub machine_register: Option<Symbol>,
    pub loc: Loc,
}

impl Local {
    pub fn new(name: Option<Symbol>, ty: TypeId, kind: LocalKind, loc: Loc) -> Local {
        let attributes = Attributes::default();
        Local { name, ty, kind, address_taken: false, attributes, cleanup: None, machine_register: None, loc }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalKind {
    Parameter,
    /// A [`StmtKind::Declare`] introduces it.
    Variable,
    /// An [`ExprKind::CompoundLiteral`] introduces it.
    CompoundLiteral,
    /// A scalar that typing made, such as an array's length. Nothing introduces it: it lives throughout the function.
    Temporary,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// An lvalue's has its qualifiers. A value's has none, and is never an array or a function.
    pub ty: TypeId,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    // Lvalues and function designators. They appear only where a comment asks for an lvalue.
    Local(LocalId),
    /// A variable, a string literal or a function. Its final type may be more complete than this expression's.
    Global(GlobalId),
    /// `*pointer`. `p[i]` on a pointer is `Deref(Offset(p, i))`.
    Deref(ExprId),
    /// A field by position; an anonymous member is a step of its own. The record is an lvalue, or a value as in `f().x`.
    Field(ExprId, u32),
    /// An element of an array lvalue, whose length may be variable. Also a lane of a vector or part 0 or 1 of a complex
    /// number, which is an lvalue or a value.
    Index(ExprId, ExprId),
    /// Fills the local, which lives to the end of the user's enclosing block, and designates it.
    CompoundLiteral(LocalId, Box<Initializer>),
    /// A name that only an annotation can see, such as a member. It is never in a body.
    Term(TermId),

    // Values.
    /// An integer or a pointer, as in the IR.
    Int(i128),
    /// The spelling, suffix included.
    Float(Symbol),
    /// Reads an lvalue, which may be a struct or union. A bit-field gives its declared type.
    Load(ExprId),
    /// The address of an lvalue or a function.
    AddressOf(ExprId),
    /// The address of an array lvalue's first element.
    Decay(ExprId),
    LabelAddress(LabelId),
    Unary(UnaryOp, ExprId),
    /// The operands are converted as the IR asks, and either may have effects. `&&` and `||` are here too.
    Binary(BinaryOp, ExprId, ExprId),
    /// `pointer + index`, or `pointer - index`. The index has any integer type.
    Offset {
        pointer: ExprId,
        index: ExprId,
        subtract: bool,
    },
    /// `pointer - pointer`.
    Distance(ExprId, ExprId),
    /// To this expression's type. If that is `void`, the operand is any value and is evaluated for its effects.
    Convert(ExprId),
    /// A vector from all its lanes, or a complex number from its two parts.
    Compose(Box<[ExprId]>),
    /// The target is an lvalue, and the value has its type. A bit-field's result is what the field then holds.
    Assign {
        target: ExprId,
        value: ExprId,
    },
    /// `target = (T)((computation)target op operand)`, with the lvalue `target` evaluated once: `op=`, `++` and `--`.
    /// The operand has the type `computation`, unless it is a shift's count or that type is a pointer. A real
    /// operand of a complex operation stays real, on either side.
    Update {
        target: ExprId,
        op: BinaryOp,
        operand: ExprId,
        computation: TypeId,
        /// The result is the old value.
        postfix: bool,
    },
    /// Both sides have this expression's type, which may be `void` or a record.
    Conditional {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    /// `a ?: b`. The first is evaluated once and tested in its own type, then converted. The second is converted already.
    OrElse(ExprId, ExprId),
    Comma(ExprId, ExprId),
    /// The callee is a pointer to a function: `AddressOf(Global)` for a direct call. The arguments are converted for
    /// the type that the call saw.
    Call {
        callee: ExprId,
        arguments: Box<[ExprId]>,
    },
    /// A builtin of the host, with the arguments that the IR asks for: `ExprKind::Builtin` if `pure`, or else
    /// `Callee::Builtin`. `va_arg` and its kin are here, with the addresses of their lists.
    Builtin {
        name: Symbol,
        arguments: Box<[ExprId]>,
        pure: bool,
    },
    /// `__builtin_constant_p` or `__builtin_object_size`: a pure builtin whose arguments must not run. Where they
    /// cannot be lowered without statements, the answer is `fallback`.
    Query {
        name: Symbol,
        arguments: Box<[ExprId]>,
        fallback: i128,
    },
    /// This expression's type, as an argument of a builtin.
    TypeOperand,
    /// `({ … })`. The value is evaluated last, inside the block.
    Statements {
        block: Box<Block>,
        value: Option<ExprId>,
    },
    /// `_Dynamic_check`, of a scalar. Its type is `void`.
    Check(ExprId),
    /// An error has been reported.
    Invalid,
}

impl ExprKind {
    /// Whether it designates an object or a function. A part of a value counts, though it cannot be assigned.
    pub fn is_lvalue(&self) -> bool {
        use ExprKind::*;
        matches!(self, Local(_) | Global(_) | Deref(_) | Field(..) | Index(..) | CompoundLiteral(..) | Term(_))
    }
}

/// The stores that give an automatic object its first value, in order.
#[derive(Clone, Debug, Default)]
pub struct Initializer {
    /// The stores leave something out, so the whole object is zeroed first.
    pub zero_first: bool,
    pub stores: Vec<Store>,
}

#[derive(Clone, Debug)]
pub struct Store {
    /// From the object to the part; empty for the whole.
    pub path: Box<[Step]>,
    /// Of the part's type. As the one exception to the rule for values, an array takes the `Load` of a string literal
    /// that has its very type. A value that several stores have is evaluated once.
    pub value: ExprId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Field(u32),
    Index(u64),
    /// `[first ... last]`. The value is evaluated once.
    Range(u64, u64),
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub loc: Loc,
    pub scope: Scope,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// A value, evaluated for its effects.
    Expr(ExprId),
    /// The local lives to the end of the enclosing block. A variable-length array's lengths have been set just before.
    Declare(LocalId, Option<Initializer>),
    Block(Block),
    If {
        condition: ExprId,
        then: Block,
        otherwise: Option<Block>,
    },
    /// `while`, `do` and `for`. The first clause of a `for` stands before it, in a block round both.
    Loop {
        condition: Option<ExprId>,
        /// False for `do`.
        test_first: bool,
        step: Option<ExprId>,
        body: Block,
        /// The lines that must stand just before it, without `#pragma`.
        pragmas: Vec<Box<[u8]>>,
    },
    /// The value is promoted.
    Switch {
        value: ExprId,
        body: Block,
    },
    /// Both ends included, in the type of the switch's value.
    Case(i128, i128),
    Default,
    Label(LabelId),
    Goto(LabelId),
    ComputedGoto(ExprId),
    Break,
    Continue,
    /// The value has the function's result type, which is not `void`. Old C may leave it out.
    Return(Option<ExprId>),
    Asm(Box<Asm>),
    Pragma(Box<[u8]>),
    /// Expression statements, declarations and where clauses, between which declared bounds need not hold.
    Bundle(Vec<StmtId>),
    /// It is always in a bundle, after the effects that it speaks of.
    Where(Vec<Fact>),
}

#[derive(Clone, Debug)]
pub struct Asm {
    pub template: Box<[u8]>,
    pub basic: bool,
    pub volatile: bool,
    pub inline: bool,
    pub outputs: Vec<AsmOperand>,
    pub inputs: Vec<AsmOperand>,
    pub clobbers: Vec<Box<[u8]>>,
    pub labels: Vec<LabelId>,
}

#[derive(Clone, Debug)]
pub struct AsmOperand {
    pub name: Option<Symbol>,
    pub constraint: Box<[u8]>,
    /// An output is an lvalue. An input is an lvalue if it must stay in memory, and otherwise a value.
    pub value: ExprId,
}

impl Index<ExprId> for Function {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id]
    }
}

impl Index<StmtId> for Function {
    type Output = Stmt;

    fn index(&self, id: StmtId) -> &Stmt {
        &self.stmts[id]
    }
}

impl Index<LocalId> for Function {
    type Output = Local;

    fn index(&self, id: LocalId) -> &Local {
        &self.locals[id]
    }
}
