//! What is known of each function before any call is followed: the cells of its values, and its calls.

use cordon_base::IndexMap;
use cordon_ir::{GlobalId, Signature, StmtId, TypeId, Types};

use super::graph::Graph;
use super::node::Flags;
use super::shape::{Passing, Shape};
use crate::pool_types::{self, Cell, NodeId, Scalar};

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

    /// What the cell holds, which a load gives and a store adds to.
    pub fn read(&mut self, cell: Cell, scalar: Scalar) -> Value {
        self.access(cell, scalar).map_or(Value::Number, Value::Pointer)
    }

    /// Notes a copy of one item. Its pointers' targets are merged, but the two objects stay apart.
    pub fn copy_item(&mut self, sides: [Cell; 2], shape: &Shape) {
        match *shape {
            Shape::Scalar(scalar) => {
                let [to, from] = sides.map(|side| self.read(side, scalar));
                self.pass(to, from);
            }
            Shape::Array { length, stride, ref element } => {
                let views = sides.map(|side| self.view(side, length, true));
                views.iter().for_each(|&view| self.repeat(view, stride));
                self.copy_item(views, element);
            }
            Shape::Record(ref parts) => {
                parts.iter().for_each(|(offset, part)| self.copy_item(sides.map(|side| side.plus(*offset)), part));
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Argument {
    pub value: Value,
    pub passing: Passing,
    pub constant: Option<i64>,
    /// It is a pointer, or one that is cast to a number here.
    pub is_address: bool,
    /// What a pointer's type says that it points to, if that is a scalar.
    pub pointee: Option<Scalar>,
    pub pointee_size: Option<i64>,
}

#[derive(Clone, Copy)]
pub enum Target {
    Named(GlobalId),
    Through(Cell),
    /// The C library calls it through a pointer, and so cannot tell it which nodes its own stand for.
    ByLibrary(Cell),
}

impl Target {
    pub fn pointer(self) -> Option<Cell> {
        match self {
            Target::Named(_) => None,
            Target::Through(cell) | Target::ByLibrary(cell) => Some(cell),
        }
    }
}

pub struct CallSite {
    pub caller: GlobalId,
    pub statement: StmtId,
    pub target: Target,
    pub arguments: Vec<Argument>,
    pub result: Value,
    /// What the callee is taken to return, whether or not that is used.
    pub result_type: TypeId,
}

impl CallSite {
    /// Whether a function of this type finds its parameters where the call puts them. Spare arguments are harmless.
    pub fn suits(&self, types: &Types, callee: &Signature) -> bool {
        let passing = |&ty: &TypeId| Passing::of(types, ty);
        let results = [self.result_type, callee.result].each_ref().map(passing);
        let is_ignored = matches!(self.result, Value::Nothing) && !results.iter().any(|it| it.in_memory);
        callee.parameters.iter().map(passing).eq(self
            .arguments
            .iter()
            .take(callee.parameters.len())
            .map(|it| it.passing))
            && (results[0] == results[1] || is_ignored)
    }

    /// Notes that the callee does what it likes with the arguments, and may return anything.
    pub fn escape(&self, graph: &mut Graph, flags: Flags) {
        for value in self.arguments.iter().map(|argument| argument.value).chain([self.result]) {
            graph.mark_value(value, flags);
        }
    }
}

/// A call such as `memcpy`. It relates its two sides only if one of them turns out to hold pointers.
pub struct ByteCopy {
    pub to: Cell,
    pub from: Cell,
    /// The type of the one item that it copies, if the source shows that.
    pub item: Option<Shape>,
}

impl ByteCopy {
    pub fn apply(&self, graph: &mut Graph, moves_pointers: bool) {
        match &self.item {
            _ if !moves_pointers => graph.mark(self.to, Flags::HOLDS_BYTES),
            Some(item) => graph.copy_item([self.to, self.from], item),
            None => graph.unify(self.to, self.from),
        }
    }
}

/// One of the ways in which values go between a function and its caller.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Port {
    Parameter(usize),
    Result,
    /// The variadic arguments.
    Rest,
}

pub struct Function {
    pub parameters: Vec<Value>,
    pub result: Value,
    /// Its cells, in the graph's own numbering and not yet found.
    pub cells: pool_types::Function,
    /// Its part of [`Constraints::calls`].
    pub calls: std::ops::Range<usize>,
}

impl Function {
    pub fn ports(&self) -> Vec<Port> {
        (0..self.parameters.len()).map(Port::Parameter).chain([Port::Result, Port::Rest]).collect()
    }

    pub fn value(&self, port: Port) -> Value {
        match port {
            Port::Parameter(position) => self.parameters[position],
            Port::Result => self.result,
            Port::Rest => self.cells.rest.map_or(Value::Nothing, Value::Pointer),
        }
    }

    pub fn nodes(&self, ports: &[Port]) -> Vec<NodeId> {
        ports.iter().filter_map(|&port| Some(self.value(port).cell()?.node)).collect()
    }

    /// The nodes that a caller can see directly.
    pub fn interface(&self) -> Vec<NodeId> {
        self.nodes(&self.ports())
    }

    /// The caller's values that go through a port.
    pub fn actuals(&self, call: &CallSite, port: Port) -> Vec<Value> {
        let arguments = call.arguments.iter();
        match port {
            Port::Parameter(position) => arguments.skip(position).take(1).map(|it| it.value).collect(),
            Port::Result => vec![call.result],
            Port::Rest => {
                let rest = arguments.skip(self.parameters.len()).filter(|_| self.cells.rest.is_some());
                rest.filter(|it| it.is_address || it.value.cell().is_some()).map(|it| it.value).collect()
            }
        }
    }
}

#[derive(Default)]
pub struct Constraints {
    pub functions: IndexMap<GlobalId, Function>,
    pub initialisers: IndexMap<GlobalId, pool_types::Function>,
    pub variables: IndexMap<GlobalId, Cell>,
    /// Every call but those of builtins.
    pub calls: Vec<CallSite>,
    pub byte_copies: Vec<ByteCopy>,
    /// The functions that foreign code can call without being given their addresses.
    pub entries: Vec<GlobalId>,
}
