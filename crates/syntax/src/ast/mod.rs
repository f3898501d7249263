//! The syntax tree: what the user wrote, with literals decoded and alternative spellings merged.
//!
//! The nodes that nest without bound live in the arenas of [`Ast`] behind typed ids, so dropping a tree never recurses
//! deeply. Chains such as `a + b + c` and `else if` are as deep as they are long: walk them with `cordon_base::recurse`.

mod checked;
mod declaration;
mod expression;
mod literal;
mod statement;

use std::ops::Index;

use cordon_base::{Loc, Symbol};
use cranelift_entity::{PrimaryMap, entity_impl};

pub use checked::*;
pub use declaration::*;
pub use expression::*;
pub use literal::*;
pub use statement::*;

/// One translation unit.
#[derive(Debug, Default)]
pub struct Ast {
    pub items: Vec<Item>,
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub stmts: PrimaryMap<StmtId, Stmt>,
    pub declarations: PrimaryMap<DeclarationId, Declaration>,
    pub type_names: PrimaryMap<TypeNameId, TypeName>,
    pub records: PrimaryMap<RecordId, Record>,
    pub enums: PrimaryMap<EnumId, Enum>,
    pub initializers: PrimaryMap<InitializerId, Initializer>,
    pub functions: PrimaryMap<FunctionId, FunctionDefinition>,
    pub checked_types: PrimaryMap<CheckedTypeId, CheckedType>,
    /// The text has syntax or a pragma of Checked C, so the host cannot read it.
    pub is_checked_c: bool,
    pub erasures: Vec<Erasure>,
}

macro_rules! arenas {
    ($($id:ident => $node:ident in $field:ident;)*) => {$(
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $id(u32);
        entity_impl!($id, stringify!($field));

        impl Index<$id> for Ast {
            type Output = $node;

            fn index(&self, id: $id) -> &$node {
                &self.$field[id]
            }
        }
    )*};
}

arenas! {
    ExprId => Expr in exprs;
    StmtId => Stmt in stmts;
    DeclarationId => Declaration in declarations;
    TypeNameId => TypeName in type_names;
    RecordId => Record in records;
    EnumId => Enum in enums;
    InitializerId => Initializer in initializers;
    FunctionId => FunctionDefinition in functions;
    CheckedTypeId => CheckedType in checked_types;
}

/// An identifier where it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name {
    pub symbol: Symbol,
    pub loc: Loc,
}

/// Something at file scope.
#[derive(Debug)]
pub enum Item {
    Declaration(DeclarationId),
    Function(FunctionId),
    StaticAssert(StaticAssert),
    Asm { loc: Loc, text: Box<[u8]> },
    Pragma(Pragma),
}

/// A `#pragma` line. One written inside an expression or a declarator moves to the next item, member or statement.
#[derive(Clone, Debug)]
pub struct Pragma {
    pub loc: Loc,
    /// What follows the word `pragma`, without surrounding space.
    pub text: Box<[u8]>,
}

#[derive(Debug)]
pub struct StaticAssert {
    pub loc: Loc,
    pub condition: ExprId,
    pub message: Option<Box<[u8]>>,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    /// Without its surrounding double underscores: `__packed__` is `packed`.
    pub name: Name,
    pub syntax: AttributeSyntax,
    /// Empty also where the arguments are not C, as in clang's `availability`.
    pub arguments: Vec<Argument>,
    /// The tokens between the parentheses, joined by spaces.
    pub spelling: Box<[u8]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeSyntax {
    /// `__attribute__((name))`.
    Gnu,
    /// `[[name]]` or `[[vendor::name]]`. The vendor has lost its double underscores too.
    Standard { vendor: Option<Symbol> },
}

/// An operand that may be either an expression or a type. In an attribute, a lone identifier is always an
/// [`ExprKind::Name`], even if it names a typedef or nothing at all: `mode(byte)`, `format(printf, 1, 2)`.
#[derive(Clone, Copy, Debug)]
pub enum Argument {
    Expr(ExprId),
    Type(TypeNameId),
}
