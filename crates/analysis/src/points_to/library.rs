//! What a call of the C library or of a builtin does to the graph, as the model describes it.

use cordon_libc::{Extent, Family, Function, Parameter, Quantity, Reach, Returned, Role, Unit, Usage};

use super::constraints::{Argument, Value};
use super::graph::{Cell, Flags, Graph, Source};
use super::layout::ScalarKind;

pub struct LibraryCall<'a> {
    pub function: &'a Function,
    /// At least as many as the function has parameters.
    pub arguments: &'a [Argument],
    pub result: Value,
    /// What to call a block that it makes.
    pub block: Source,
}

impl LibraryCall<'_> {
    pub fn apply(&self, graph: &mut Graph) {
        match self.function.role {
            Some(Role::AtomicLoad | Role::AtomicStore | Role::AtomicExchange | Role::AtomicUpdate) => {
                return self.apply_atomic(graph);
            }
            Some(Role::Realloc) => graph.pass(self.arguments[0].value, self.result),
            // The result is said to be the library's, but is part of the string.
            Some(Role::Tokenise) => graph.mark_value(self.arguments[0].value, Flags::FOREIGN),
            _ => {}
        }
        for copied in &self.function.copies {
            graph.pass(self.arguments[copied.to].value, self.arguments[copied.from].value);
        }
        for (position, parameter) in self.function.parameters.iter().enumerate() {
            if !self.function.copies.iter().any(|copied| copied.to == position || copied.from == position) {
                self.apply_parameter(graph, parameter, &self.arguments[position]);
            }
        }
        if self.function.variadic {
            self.arguments[self.function.parameters.len()..].iter().for_each(|it| self.apply_variadic(graph, it));
        }
        match self.result {
            Value::Pointer(result) => self.give(graph, &self.function.result, result),
            Value::Record(result) => graph.mark(result, Flags::HOLDS_FOREIGN),
            // Without a prototype, a pointer comes back as a number.
            Value::Number if let Some(source) = self.function.result_source() => {
                graph.mark_value(self.arguments[source].value, Flags::UNTRACKED);
            }
            Value::Number | Value::Nothing => {}
        }
    }

    fn apply_parameter(&self, graph: &mut Graph, parameter: &Parameter, argument: &Argument) {
        let cell = match argument.value {
            Value::Nothing | Value::Number => return,
            Value::Record(_) if parameter.usage == Usage::VaList && self.prints() => return,
            Value::Record(cell) => return graph.mark(cell, Flags::HOLDS_FOREIGN),
            Value::Pointer(cell) => cell,
        };
        if parameter.kept {
            graph.mark(cell, Flags::FOREIGN);
        }
        if let Some(stored) = &parameter.stores {
            if argument.pointee.is_some_and(|pointee| pointee.kind == ScalarKind::Pointer) {
                let target = graph.load(cell);
                return self.give(graph, stored, target);
            }
            let somewhere = graph.fresh(Flags::FOREIGN);
            self.give(graph, stored, somewhere);
            return graph.mark(cell, Flags::HOLDS_FOREIGN);
        }
        match &parameter.usage {
            Usage::Address | Usage::String { .. } | Usage::Format(..) => {}
            Usage::VaList if self.prints() => {}
            Usage::Handle if self.function.reach == Reach::Computes => {}
            Usage::Fill(_) if parameter.terminated || self.prints() => {}
            Usage::Read(extent) | Usage::Write(extent) | Usage::Update(extent) | Usage::Fill(Some(extent)) => {
                // Bytes that the library only computes with, as `memset` and `memcmp` do, carry no pointers.
                let is_builtin = self.function.name.starts_with("__");
                if extent.unit == Unit::Item || self.function.reach == Reach::Outside || is_builtin {
                    let is_one_item = matches!(extent, Extent { count: Quantity::Constant(1), unit: Unit::Item });
                    expose_contents(graph, cell, argument, is_one_item);
                }
            }
            Usage::Fill(None) | Usage::Strings | Usage::VaList | Usage::Handle => {
                graph.mark(cell, Flags::HOLDS_FOREIGN);
            }
            Usage::Cursor { .. } | Usage::Source(_) | Usage::Sink(_) => expose_contents(graph, cell, argument, true),
            Usage::Gather(_) | Usage::Scatter(_) | Usage::MessageOut | Usage::MessageIn => {
                graph.mark(cell, Flags::HOLDS_FOREIGN);
            }
            Usage::Value | Usage::Unknown | Usage::Callback => graph.mark(cell, Flags::FOREIGN),
        }
    }

    fn apply_variadic(&self, graph: &mut Graph, argument: &Argument) {
        match (self.function.format(), argument.value) {
            (Some((_, Family::Print, _)), _) => {}
            (Some((_, Family::Scan, _)), Value::Pointer(cell)) => expose_contents(graph, cell, argument, true),
            _ => graph.mark_value(argument.value, Flags::FOREIGN),
        }
    }

    fn prints(&self) -> bool {
        matches!(self.function.format(), Some((_, Family::Print, _)))
    }

    /// Makes `receiver` what the function gives back.
    fn give(&self, graph: &mut Graph, returned: &Returned, receiver: Cell) {
        if let Some(source) = returned.source() {
            graph.pass(self.arguments[source].value, Value::Pointer(receiver));
        }
        match returned {
            Returned::Argument(_) => {}
            Returned::Into(_) => graph.repeat(receiver, 1),
            Returned::Fresh(Some(_)) | Returned::FreshString => self.allocate(graph, receiver, Flags::NONE),
            // The library has filled it in, and may go on using it.
            Returned::Fresh(None) => self.allocate(graph, receiver, Flags::FOREIGN),
            Returned::Maybe(_) | Returned::Static | Returned::StaticString | Returned::Value | Returned::Count => {
                graph.mark(receiver, Flags::FOREIGN);
            }
        }
    }

    fn allocate(&self, graph: &mut Graph, receiver: Cell, flags: Flags) {
        let block = graph.object(self.block, flags);
        graph.unify(receiver, block);
    }

    /// An atomic builtin is a load and a store of what its first argument points to.
    fn apply_atomic(&self, graph: &mut Graph) {
        let (object, operands) = (&self.arguments[0], &self.arguments[1..]);
        let (Value::Pointer(cell), Some(scalar)) = (object.value, object.pointee) else {
            let values = self.arguments.iter().map(|argument| argument.value).chain([self.result]);
            return values.for_each(|value| graph.mark_value(value, Flags::UNTRACKED));
        };
        graph.access(cell, scalar);
        let held = if scalar.kind == ScalarKind::Pointer { Value::Pointer(graph.load(cell)) } else { Value::Number };
        for (parameter, operand) in self.function.parameters[1..].iter().zip(operands) {
            match (parameter.name, operand.value) {
                ("expected", Value::Pointer(expected)) => {
                    graph.access(expected, scalar);
                    held.pointer().into_iter().for_each(|held| graph.store(expected, held));
                }
                ("value", value) => graph.pass(held, value),
                _ => {}
            }
        }
        // Any other result is a truth value, or the number that was held.
        if self.result.cell().is_some() {
            graph.pass(held, self.result);
        }
        if let (Some(Role::AtomicUpdate), Value::Pointer(target)) = (self.function.role, held) {
            graph.repeat(target, 1);
        }
    }
}

/// Notes that the library reads or writes the pointers that are stored where an argument points.
fn expose_contents(graph: &mut Graph, cell: Cell, argument: &Argument, is_one_item: bool) {
    match &argument.pointers {
        Some(offsets) if is_one_item || offsets.is_empty() => {
            for &offset in offsets {
                let target = graph.load(cell.plus(offset));
                graph.mark(target, Flags::FOREIGN);
            }
        }
        _ => graph.mark(cell, Flags::HOLDS_FOREIGN),
    }
}
