//! What a call of the C library or of a builtin does to the graph, as the model describes it.

use cordon_libc::{Extent, Family, Function, Parameter, Quantity, Reach, Returned, Role, Unit, Usage};

use super::constraints::{Argument, Value};
use super::graph::Graph;
use super::node::Flags;
use super::shape::Shape;
use crate::pool_types::{Cell, ScalarKind, Source};

const WIDE_SIZE: i64 = 4;

pub struct LibraryCall<'a> {
    pub function: &'a Function,
    /// At least as many as the function has parameters.
    pub arguments: &'a [Argument],
    pub result: Value,
    /// What to call a block that it makes.
    pub block: Source,
}

impl LibraryCall<'_> {
    /// Where it copies bytes to and from.
    pub fn copies(&self) -> impl Iterator<Item = (Cell, Cell)> + '_ {
        let pointer = |position: usize| self.arguments[position].value.pointer();
        self.function.copies.iter().filter_map(move |copied| pointer(copied.to).zip(pointer(copied.from)))
    }

    /// Notes all its effects but those copies, and gives the block that it makes, if it makes one.
    pub fn apply(&self, graph: &mut Graph) -> Option<Cell> {
        match self.function.role {
            Some(Role::AtomicLoad | Role::AtomicStore | Role::AtomicExchange | Role::AtomicUpdate) => {
                self.apply_atomic(graph);
                return None;
            }
            Some(Role::Realloc) => graph.pass(self.arguments[0].value, self.result),
            // The result is said to be the library's, but is part of the string.
            Some(Role::Tokenise) => graph.mark_value(self.arguments[0].value, Flags::FOREIGN),
            _ => {}
        }
        let mut block = None;
        for (position, parameter) in self.function.parameters.iter().enumerate() {
            block = self.apply_parameter(graph, position, parameter).or(block);
        }
        if self.function.variadic {
            self.arguments[self.function.parameters.len()..].iter().for_each(|it| self.apply_variadic(graph, it));
        }
        match self.result {
            Value::Pointer(result) => return self.give(graph, &self.function.result, result).or(block),
            Value::Record(result) => graph.mark(result, Flags::HOLDS_FOREIGN | Flags::HOLDS_BYTES),
            // Without a prototype, a pointer comes back as a number.
            Value::Number if let Some(source) = self.function.result_source() => {
                graph.mark_value(self.arguments[source].value, Flags::UNTRACKED);
            }
            Value::Number | Value::Nothing => {}
        }
        block
    }

    fn apply_parameter(&self, graph: &mut Graph, position: usize, parameter: &Parameter) -> Option<Cell> {
        let argument = &self.arguments[position];
        let cell = match argument.value {
            Value::Record(cell) if !(parameter.usage == Usage::VaList && self.prints()) => {
                graph.mark(cell, Flags::HOLDS_FOREIGN);
                return None;
            }
            Value::Pointer(cell) => cell,
            _ => return None,
        };
        graph.mark(cell, Flags::FOREIGN.when(parameter.kept));
        if let Some(stored) = &parameter.stores {
            let target = graph.load(cell);
            return self.give(graph, stored, target);
        }
        let is_copied = self.function.copies.iter().any(|copied| copied.to == position || copied.from == position);
        let (length, exposes_pointers) = match &parameter.usage {
            Usage::Address => return None,
            Usage::VaList if self.prints() => return None,
            Usage::Value | Usage::Unknown | Usage::Callback | Usage::Handle => {
                graph.mark(cell, Flags::FOREIGN);
                return None;
            }
            Usage::String { .. } | Usage::Format(..) => (None, false),
            Usage::Fill(_) if parameter.terminated || self.prints() => (None, false),
            Usage::Read(extent) | Usage::Write(extent) | Usage::Update(extent) | Usage::Fill(Some(extent)) => {
                // Bytes that the library only computes with, as `memset` and `memcmp` do, carry no pointers.
                let is_builtin = self.function.name.starts_with("__");
                let is_exposed = extent.unit == Unit::Item || self.function.reach == Reach::Outside || is_builtin;
                (self.length(extent, argument), is_exposed && !is_copied)
            }
            Usage::Cursor { .. } | Usage::Source(_) | Usage::Sink(_) => (Some(graph.pointer.size), true),
            Usage::VaList | Usage::MessageOut | Usage::MessageIn => (argument.pointee_size, true),
            Usage::Fill(None) | Usage::Strings | Usage::Gather(_) | Usage::Scatter(_) => (None, true),
        };
        let writes_bytes = parameter.is_written() && !is_copied && !self.zeroes();
        graph.touch(cell, length);
        graph.mark(cell, Flags::HOLDS_FOREIGN.when(exposes_pointers) | Flags::HOLDS_BYTES.when(writes_bytes));
        None
    }

    fn apply_variadic(&self, graph: &mut Graph, argument: &Argument) {
        let length = argument.pointee_size.filter(|&size| size > 1);
        match (self.function.format(), argument.value) {
            (Some((_, Family::Print, _)), Value::Pointer(cell)) if argument.pointee_size == Some(1) => {
                graph.touch(cell, None);
            }
            (Some((_, Family::Print, _)), _) => {}
            (Some((_, Family::Scan, _)), Value::Pointer(cell)) => {
                graph.touch(cell, length);
                graph.mark(cell, Flags::HOLDS_FOREIGN | Flags::HOLDS_BYTES);
            }
            _ => graph.mark_value(argument.value, Flags::FOREIGN),
        }
    }

    fn prints(&self) -> bool {
        matches!(self.function.format(), Some((_, Family::Print, _)))
    }

    /// Zeroes are of every type.
    fn zeroes(&self) -> bool {
        let name = &self.function.name;
        name.ends_with("bzero") || name.starts_with("memset") && self.arguments[1].constant == Some(0)
    }

    /// In bytes, if it is a constant.
    fn length(&self, extent: &Extent, argument: &Argument) -> Option<i64> {
        self.count(&extent.count)?.checked_mul(match extent.unit {
            Unit::Byte => 1,
            Unit::Wide => WIDE_SIZE,
            Unit::Item => argument.pointee_size?,
        })
    }

    fn count(&self, quantity: &Quantity) -> Option<i64> {
        match quantity {
            Quantity::Constant(count) => i64::try_from(*count).ok(),
            Quantity::Argument(position) => self.arguments[*position].constant,
            Quantity::Sum(a, b) => self.count(a)?.checked_add(self.count(b)?),
            Quantity::Product(a, b) => self.count(a)?.checked_mul(self.count(b)?),
            _ => None,
        }
    }

    /// Makes `receiver` what the function gives back, and gives it too if it is a new block.
    fn give(&self, graph: &mut Graph, returned: &Returned, receiver: Cell) -> Option<Cell> {
        if let Some(source) = returned.source() {
            graph.pass(self.arguments[source].value, Value::Pointer(receiver));
        }
        match returned {
            Returned::Argument(_) => {}
            Returned::Into(_) => graph.repeat(receiver, if self.is_wide() { WIDE_SIZE } else { 1 }),
            Returned::Fresh(_) | Returned::FreshString => {
                let flags = match self.function.role {
                    Some(Role::Malloc | Role::Calloc | Role::Realloc | Role::Memalign | Role::Alloca) => Flags::NONE,
                    Some(Role::Duplicate) => Flags::HOLDS_BYTES,
                    // The library takes it from its own allocator, and may go on using it.
                    _ => Flags::FOREIGN,
                };
                let block = graph.object(self.block, flags);
                graph.unify(receiver, block);
                return Some(block);
            }
            Returned::Maybe(_) | Returned::Static | Returned::StaticString | Returned::Value | Returned::Count => {
                graph.mark(receiver, Flags::FOREIGN);
            }
        }
        None
    }

    fn is_wide(&self) -> bool {
        self.arguments.first().is_some_and(|it| it.pointee_size == Some(WIDE_SIZE))
    }

    /// An atomic builtin is a load and a store of what its first argument points to.
    fn apply_atomic(&self, graph: &mut Graph) {
        let (object, operands) = (&self.arguments[0], &self.arguments[1..]);
        let (Value::Pointer(cell), Some(scalar)) = (object.value, object.pointee) else {
            let values = self.arguments.iter().map(|argument| argument.value).chain([self.result]);
            return values.for_each(|value| graph.mark_value(value, Flags::UNTRACKED));
        };
        let held = graph.read(cell, scalar);
        for (parameter, operand) in self.function.parameters[1..].iter().zip(operands) {
            match (parameter.name, operand.value) {
                ("expected", Value::Pointer(expected)) => graph.copy_item([expected, cell], &Shape::Scalar(scalar)),
                ("value", value) => graph.pass(held, value),
                _ => {}
            }
        }
        // Any other result is a truth value, or the number that was held.
        if self.result.cell().is_some() {
            graph.pass(held, self.result);
        }
        if self.function.role == Some(Role::AtomicUpdate) && scalar.kind == ScalarKind::Pointer {
            graph.mark_value(held, Flags::UNTRACKED);
        }
    }
}
