//! What is known of each function before any call is followed: its interface, its calls and its accesses.

use cordon_base::IndexMap;
use cordon_ir::{LocalId, StmtId};

use super::graph::{Cell, Flags, Graph, NodeId};
use super::layout::Scalar;
use crate::program::EntityId;

/// What an expression, a parameter or a result can carry.
#[derive(Clone, Copy)]
pub enum Value {
    /// A constant that is the address of no object, or no value at all.
    Nothing,
    Number,
    Pointer(Cell),
    /// A struct or union that is passed whole, as the cell of the local that holds it.
    Record(Cell),
}

impl Value {
    pub fn cell(self) -> Option<Cell> {
        match self {
            Value::Nothing | Value::Number => None,
            Value::Pointer(cell) | Value::Record(cell) => Some(cell),
        }
    }

    pub fn pointer(self) -> Option<Cell> {
        self.cell().filter(|_| matches!(self, Value::Pointer(_)))
    }

    pub fn map(self, change: impl FnOnce(Cell) -> Cell) -> Value {
        match self {
            Value::Nothing | Value::Number => self,
            Value::Pointer(cell) => Value::Pointer(change(cell)),
            Value::Record(cell) => Value::Record(change(cell)),
        }
    }
}

impl Graph {
    /// Notes that one value is passed as the other. Without a prototype, the two may be of different sorts.
    pub fn pass(&mut self, a: Value, b: Value) {
        match (a, b) {
            (Value::Nothing, _) | (_, Value::Nothing) => {}
            (Value::Pointer(a), Value::Pointer(b)) | (Value::Record(a), Value::Record(b)) => self.unify(a, b),
            _ => [a, b].into_iter().for_each(|value| self.mark_value(value, Flags::UNTRACKED)),
        }
    }

    pub fn mark_value(&mut self, value: Value, flags: Flags) {
        if let Some(cell) = value.cell() {
            self.mark(cell, flags);
        }
    }
}

#[derive(Clone)]
pub struct Argument {
    pub value: Value,
    pub constant: Option<i64>,
    /// What a pointer's type says that it points to, if that is a scalar.
    pub pointee: Option<Scalar>,
    /// The offsets of the pointers in the item that it points to, if the source shows them.
    pub pointers: Option<Vec<i64>>,
}

#[derive(Clone, Copy)]
pub enum Target {
    Named(EntityId),
    Through(Cell),
}

#[derive(Clone)]
pub struct CallSite {
    pub caller: EntityId,
    pub statement: StmtId,
    pub target: Target,
    pub arguments: Vec<Argument>,
    pub result: Value,
}

impl CallSite {
    /// Notes that the callee does what it likes with the arguments, and may return anything.
    pub fn escape(&self, graph: &mut Graph, flags: Flags) {
        for value in self.arguments.iter().map(|argument| argument.value).chain([self.result]) {
            graph.mark_value(value, flags);
        }
    }
}

pub struct Function {
    pub parameters: Vec<Value>,
    pub result: Value,
    /// Holds one pointer, which stands for all those among the variadic arguments.
    pub rest: Option<Cell>,
    /// The value of each named register that is a pointer, and the address of each named local in memory.
    pub variables: Vec<(LocalId, Cell)>,
    /// The node of each load and store.
    pub accesses: Vec<NodeId>,
    /// Its part of [`Constraints::calls`].
    pub calls: std::ops::Range<usize>,
}

impl Function {
    /// The nodes that a caller can see directly.
    pub fn interface(&self) -> Vec<NodeId> {
        let values = self.parameters.iter().chain([&self.result]);
        values.filter_map(|value| value.cell()).chain(self.rest).map(|cell| cell.node).collect()
    }
}

#[derive(Default)]
pub struct Constraints {
    pub functions: IndexMap<EntityId, Function>,
    pub variables: IndexMap<EntityId, Cell>,
    /// Every call but those of builtins.
    pub calls: Vec<CallSite>,
    /// Foreign code may use the external symbols by name.
    pub exports_are_foreign: bool,
    /// The entities that foreign code can use without being given their addresses.
    pub entries: Vec<EntityId>,
}
