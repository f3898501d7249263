//! The pool-typed program: for each pointer of a module, the node and offset that it points to.
//!
//! This is plain data. [`crate::points_to`] infers it, [`crate::pool_check`] checks it, and the `pools` guard makes it
//! hold at run time. `docs/points-to.md` lists the checks on which it relies.

use std::collections::BTreeMap;

use cordon_base::IndexMap;
use cordon_ir::{ExprId, GlobalId, LocalId, PlaceId, StmtId};
use cranelift_entity::{PrimaryMap, entity_impl};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);
entity_impl!(NodeId, "node");

/// What a pointer points to. The offset counts from an arbitrary point in the node, and is not reduced by its period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub node: NodeId,
    pub offset: i64,
}

impl Cell {
    pub fn plus(self, distance: i64) -> Cell {
        Cell { offset: self.offset.wrapping_add(distance), ..self }
    }
}

/// The length of a member array that goes on to the end of its object. No other distance is as great.
pub const ENDLESS: i64 = 1 << 50;

#[derive(Clone, Debug, Default)]
pub struct PoolTypes {
    pub nodes: PrimaryMap<NodeId, Node>,
    /// Where each variable lies. Literals and functions have a cell at each use instead.
    pub globals: IndexMap<GlobalId, Cell>,
    pub functions: IndexMap<GlobalId, Function>,
    /// The `values` and `places` of each variable's initialiser.
    pub initialisers: IndexMap<GlobalId, Function>,
    /// The functions that foreign code or an open call may enter. Their escaping nodes are open.
    pub entries: Vec<GlobalId>,
}

/// A set of objects, and what lies in them.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// It is the same node in every function and every call, as is all that it leads to.
    pub is_shared: bool,
    /// In some call, foreign code may have its address.
    pub is_foreign: bool,
    /// In some call, its address may be converted to or from a number.
    pub is_untracked: bool,
    /// In some call it is foreign or untracked. Any two open nodes may hold the same object.
    pub is_open: bool,
    /// It is open in every call, as is all that it leads to.
    pub is_open_everywhere: bool,
    /// One of its fields is mixed.
    pub is_untyped: bool,
    /// Bytes that no field describes are put in it, by the C library or an initialiser, so its pointers are mixed.
    pub holds_bytes: bool,
    /// Foreign code reads or writes the pointers in it, so their targets are open, but does not keep its address.
    pub holds_foreign: bool,
    /// Offsets that differ by a multiple of this are one, and fields and members lie below it. 0 if none are.
    pub period: i64,
    /// No two overlap, and none overlaps a member.
    pub fields: BTreeMap<i64, Field>,
    pub members: BTreeMap<i64, Member>,
    /// The nodes that have this one as a member. They are shared, open or escaping if it is, and the reverse.
    pub hosts: Vec<NodeId>,
    pub objects: Vec<Source>,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// Where accesses disagree, this spans them all, and is a pointer if one of them is.
    pub scalar: Scalar,
    pub target: Option<Cell>,
    /// In some call it is written as another type, so a pointer that is loaded from it may be anything.
    pub is_mixed: bool,
    /// Its function's own accesses disagree, or those of its callees.
    pub is_mixed_everywhere: bool,
}

/// A run of bytes that another node describes: a member array, or a member whose address is taken.
///
/// So a pointer to the member can be merged with others, or walk over an array, and the struct keeps its type.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub length: i64,
    /// Where its first byte is in the other node.
    pub view: Cell,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub kind: ScalarKind,
    pub size: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScalarKind {
    Integer,
    /// Real or complex.
    Float,
    Vector,
    Pointer,
}

/// Where objects come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Source {
    /// A variable, a literal or a function.
    Static(GlobalId),
    Local(GlobalId, LocalId),
    Alloca(GlobalId, StmtId),
    Heap(GlobalId, StmtId),
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    /// The value of each register that is a pointer, and the address of each local in memory.
    pub locals: IndexMap<LocalId, Cell>,
    /// The value of each expression that is a pointer, other than a constant.
    pub values: IndexMap<ExprId, Cell>,
    pub places: IndexMap<PlaceId, Cell>,
    /// The block that each statement allocates.
    pub blocks: IndexMap<StmtId, Cell>,
    /// The value of each parameter that is a pointer, and the contents of each that is a struct or union.
    pub parameters: Vec<Option<Cell>>,
    pub result: Option<Cell>,
    /// Holds one pointer, which stands for all those among the variadic arguments.
    pub rest: Option<Cell>,
    /// The unshared nodes that those three lead to, which each caller supplies. Its other unshared nodes are its own.
    pub escaping: Vec<NodeId>,
    /// Every call but those of builtins. For `qsort`, it is the call of the comparison.
    pub calls: IndexMap<StmtId, Call>,
}

#[derive(Clone, Debug, Default)]
pub struct Call {
    pub is_indirect: bool,
    /// It may also reach foreign code, or any of [`PoolTypes::entries`]. Its arguments and result are open everywhere.
    pub is_open: bool,
    pub targets: Vec<Target>,
    /// The functions in open nodes that the pointer is known to lead to. It may lead to others.
    pub open_targets: Vec<GlobalId>,
}

#[derive(Clone, Debug)]
pub struct Target {
    pub callee: GlobalId,
    /// For each of the callee's escaping nodes, where its offset 0 is in the caller.
    pub nodes: Vec<(NodeId, Cell)>,
}
