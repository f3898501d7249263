//! Function bodies: locals, blocks and statements.

use std::ops::{Index, IndexMut, Range};

use cordon_base::{Loc, Symbol};
use cranelift_entity::{PrimaryMap, entity_impl};

use crate::{Attributes, Check, ExprId, GlobalId, Note, PlaceId, Safety, TypeId};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocalId(u32);
entity_impl!(LocalId, "local");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LabelId(u32);
entity_impl!(LabelId, "label");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StmtId(u32);
entity_impl!(StmtId, "stmt");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

/// A parameter, an automatic variable, a compound literal or a temporary. A `static` local is a global.
#[derive(Clone, Debug)]
pub struct Local {
    /// The user's name, which the debugger shows. It need not be unique.
    pub name: Option<Symbol>,
    pub ty: TypeId,
    pub storage: Storage,
    /// `aligned`, which also stands for `_Alignas`, and the like. `cleanup` has been lowered to calls.
    pub attributes: Attributes,
    /// Under `-fexceptions`, the function that the host calls with this local's address whenever its block ends.
    /// Lowering makes it harmless on every way out but unwinding.
    pub on_unwind: Option<GlobalId>,
    pub loc: Loc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Not an aggregate, `volatile` or `_Atomic`, and never part of a place. It is read by `ExprKind::Local`.
    Register,
    /// Reached through places.
    Memory,
    /// A variable-length array. Its type is an array of unknown length whose element has a fixed size, and `count`
    /// is a register set before its block, which therefore begins where the array is declared.
    Dynamic { count: LocalId },
}

#[derive(Clone, Debug)]
pub struct Label {
    pub name: Option<Symbol>,
    /// Some expression or static initialiser takes its address, so any computed `goto` may reach it.
    pub address_taken: bool,
}

/// Statements in order, and the locals that live while control is among them. Locals start with no value.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub locals: Vec<LocalId>,
    pub statements: Vec<StmtId>,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// Where a failure of this statement is reported, and where the debugger stands.
    pub loc: Loc,
    pub scope: Scope,
    /// For a statement that touches memory, what the guards made of it.
    pub safety: Safety,
}

/// The rules that the source asked for around a statement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Scope {
    #[default]
    Unchecked,
    Checked,
    /// The user vouches for it, so no declared bound is checked.
    Trusted,
    /// A guard wrote it, so no other guard judges it.
    Generated,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// `register = value`. The types agree: conversions are explicit, here and everywhere.
    Set(LocalId, ExprId),
    /// `register = place`, of any type but an aggregate. A `volatile` or `_Atomic` place makes it that kind of access.
    Load(LocalId, PlaceId),
    /// `place = value`, likewise. A bit-field keeps the low bits.
    Store(PlaceId, ExprId),
    /// Copies a whole struct, union or array to a place of the same type.
    Copy {
        to: PlaceId,
        from: PlaceId,
    },
    /// Sets every byte of a place to zero.
    Zero(PlaceId),
    Call(Call),
    Asm(Box<Asm>),
    Check(Check),
    Block(BlockId),
    /// The condition is any scalar.
    If {
        condition: ExprId,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Runs `body`, then `step`, for ever. A test is an `If` round a `Break`: first in `body`, or last in `step` for
    /// a `do` loop. `pragmas` are the lines that must stand just before it, without `#pragma`.
    Loop {
        body: BlockId,
        step: BlockId,
        pragmas: Vec<Box<[u8]>>,
    },
    /// Jumps to one of the `Case` or `Default` statements, at any depth in `body`, that no inner `Switch` claims.
    Switch {
        value: ExprId,
        body: BlockId,
    },
    /// A range of values, both ends included, in the type of the switch's value.
    Case(i128, i128),
    Default,
    Label(LabelId),
    Goto(LabelId),
    ComputedGoto(ExprId),
    /// Leaves the innermost `Loop` or `Switch`.
    Break,
    /// Goes to the `step` of the innermost `Loop`, from its `body`.
    Continue,
    /// Control may also fall off the end of a body. `main` has its `return 0`.
    Return(Option<ExprId>),
    /// A pragma that applies from here on, without `#pragma`.
    Pragma(Box<[u8]>),
    /// For the `declared` guard, which runs first and removes it.
    Note(Note),
}

#[derive(Clone, Debug)]
pub struct Call {
    /// A register, or for a struct or union a local whose address is never taken. It has the result's type.
    pub result: Option<LocalId>,
    pub callee: Callee,
    /// Converted to the parameters' types, or promoted where there are none.
    pub arguments: Vec<ExprId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// By name. Where the call saw no prototype, the arguments may disagree with the function's final type.
    Direct(GlobalId),
    /// Through a pointer to a function.
    Indirect(ExprId),
    /// A builtin of the host with effects, spelt in full: `__builtin_memcpy`, `__builtin_alloca`, `__atomic_load_n`,
    /// `__builtin_ia32_*`. `__builtin_va_start`, `_arg`, `_copy` and `_end` take the address of each `va_list` (of its
    /// one element, where it is an array) and nothing else: `va_arg`'s type is that of its result, which it always has.
    Builtin(Symbol),
    /// A function of the run-time library or of the prelude, which declares it. Its arguments convert as in C.
    Runtime(Symbol),
}

#[derive(Clone, Debug, Default)]
pub struct Asm {
    pub template: Box<[u8]>,
    /// It has no colons, so `%` is not special in it.
    pub basic: bool,
    pub volatile: bool,
    pub inline: bool,
    pub outputs: Vec<AsmOperand>,
    pub inputs: Vec<AsmOperand>,
    pub clobbers: Vec<Box<[u8]>>,
    /// The targets of an `asm goto`, which the template names by their `Label::name`.
    pub labels: Vec<LabelId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AsmOperand {
    pub name: Option<Symbol>,
    pub constraint: Box<[u8]>,
    pub value: AsmValue,
    /// The operand was declared `register … asm("r10")`. It is moved there just before the statement, and back after.
    pub machine_register: Option<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AsmValue {
    Input(ExprId),
    /// An output to a register, which is also read if the constraint has `+`.
    Output(LocalId),
    /// An input or output that stays an lvalue, since its constraint allows memory.
    Memory(PlaceId),
}

/// One function's code. Passes leave dropped statements in the arena, so walk from `root`.
#[derive(Clone, Debug)]
pub struct Body {
    /// As the function receives them: an old-style `char` arrives as an `int`. No block lists them.
    pub parameters: Vec<LocalId>,
    pub root: BlockId,
    pub locals: PrimaryMap<LocalId, Local>,
    pub labels: PrimaryMap<LabelId, Label>,
    pub blocks: PrimaryMap<BlockId, Block>,
    pub statements: PrimaryMap<StmtId, Stmt>,
    /// For each of the user's labels, the numbers of the statements that its labelled statement was lowered to.
    pub labelled: Vec<(LabelId, Range<usize>)>,
    /// The closing brace.
    pub end: Loc,
}

impl Body {
    pub fn new(end: Loc) -> Body {
        let mut blocks = PrimaryMap::new();
        let root = blocks.push(Block::default());
        let (locals, labels, statements) = (PrimaryMap::new(), PrimaryMap::new(), PrimaryMap::new());
        Body { parameters: Vec::new(), root, locals, labels, blocks, statements, labelled: Vec::new(), end }
    }

    /// Makes a statement that no block holds yet.
    pub fn statement(&mut self, kind: StmtKind, loc: Loc, scope: Scope) -> StmtId {
        self.statements.push(Stmt { kind, loc, scope, safety: Safety::Unguarded })
    }

    /// Makes a guard's statement that no block holds yet.
    pub fn generated(&mut self, kind: StmtKind, loc: Loc) -> StmtId {
        self.statement(kind, loc, Scope::Generated)
    }

    pub fn block(&mut self, statements: Vec<StmtId>) -> BlockId {
        self.blocks.push(Block { locals: Vec::new(), statements })
    }

    /// Makes a nameless local that lives throughout the function.
    pub fn temporary(&mut self, ty: TypeId, storage: Storage) -> LocalId {
        let attributes = Attributes::default();
        let local =
            self.locals.push(Local { name: None, ty, storage, attributes, on_unwind: None, loc: Loc::GENERATED });
        self.blocks[self.root].locals.push(local);
        local
    }

    pub fn fresh_label(&mut self) -> LabelId {
        self.labels.push(Label { name: None, address_taken: false })
    }
}

macro_rules! index_body_by {
    ($($id:ty => $field:ident: $output:ty),*) => {$(
        impl Index<$id> for Body {
            type Output = $output;

            fn index(&self, id: $id) -> &$output {
                &self.$field[id]
            }
        }

        impl IndexMut<$id> for Body {
            fn index_mut(&mut self, id: $id) -> &mut $output {
                &mut self.$field[id]
            }
        }
    )*};
}

index_body_by!(LocalId => locals: Local, LabelId => labels: Label, BlockId => blocks: Block, StmtId => statements: Stmt);
