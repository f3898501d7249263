//! Turns each function and each initialiser into nodes and edges, without looking into the functions that it calls.

mod call;
mod expression;
mod leaks;

use std::mem::take;

use cordon_base::recurse;
use cordon_ir::reach::Reach;
use cordon_ir::*;
use rustc_hash::FxHashSet;

use super::constraints::{Constraints, Function, Value};
use super::graph::Graph;
use super::node::Flags;
use super::shape::{self, Shape};
use super::symbols::Symbols;
use crate::pool_types::{self, Cell, ENDLESS, Source};

pub fn constrain(symbols: &Symbols<'_>) -> (Graph, Constraints) {
    let module = symbols.module;
    let (mut graph, mut constraints) = (Graph::new(module.types.target.pointer_size), Constraints::default());
    for id in Reach::new(module).globals() {
        let body = symbols.body(id);
        let mut builder = Builder {
            symbols,
            module,
            owner: id,
            body,
            kept_numbers: body.map(|body| leaks::kept_numbers(module, &symbols.library, body)),
            graph: &mut graph,
            constraints: &mut constraints,
            cells: pool_types::Function::default(),
        };
        match body {
            Some(body) => builder.function(body),
            None if symbols.signature(id).is_none() && module.globals[id].origin != Origin::String => {
                builder.variable()
            }
            None => {}
        }
        let entries =
            symbols.is_visible(id).then(|| symbols.resolve(id)).into_iter().chain(module.attribute_target(id, "ifunc"));
        constraints.entries.extend(entries.filter(|&entry| symbols.body(entry).is_some()));
    }
    (graph, constraints)
}

/// Works on one function or variable.
struct Builder<'a> {
    symbols: &'a Symbols<'a>,
    module: &'a Module,
    owner: GlobalId,
    body: Option<&'a Body>,
    /// In a function, the numbers from which an address could be made again. In an initialiser, all are.
    kept_numbers: Option<FxHashSet<ExprId>>,
    graph: &'a mut Graph,
    constraints: &'a mut Constraints,
    cells: pool_types::Function,
}

impl<'a> Builder<'a> {
    fn variable(&mut self) {
        let (global, cell) = (&self.module.globals[self.owner], self.address_of_global(self.owner));
        self.constraints.variables.insert(self.owner, cell);
        self.graph.mark(cell, Flags::FOREIGN.when(self.symbols.is_visible(self.owner)));
        if let Definition::Data(init) = &global.definition {
            self.initialise(cell, global.ty, init);
            self.constraints.initialisers.insert(self.owner, take(&mut self.cells));
        }
    }

    fn initialise(&mut self, cell: Cell, ty: TypeId, init: &Init) {
        let types = &self.module.types;
        recurse(|| match init {
            Init::Units(_) => self.graph.mark(cell, Flags::HOLDS_BYTES),
            Init::Scalar(value) => match (self.value(*value), shape::scalar(types, ty)) {
                (Value::Nothing, _) => {}
                (value, Some(scalar)) => {
                    let held = self.graph.read(cell, scalar);
                    self.graph.pass(held, value);
                }
                (_, None) => self.graph.mark(cell, Flags::HOLDS_BYTES),
            },
            Init::Elements(ranges) => {
                let Some(element) = types.element(ty) else { return };
                self.graph.repeat(cell, shape::size_of(types, element).unwrap_or(1));
                ranges.iter().for_each(|range| self.initialise(cell, element, &range.value));
            }
            Init::Fields(fields) => {
                for (position, init) in fields {
                    let field = &types.fields(ty)[*position as usize];
                    let mut start = cell.plus(shape::offset_of(field));
                    if types.is_array(field.ty) {
                        let length = shape::size_of(types, field.ty).filter(|&length| length > 0);
                        start = self.graph.view(start, length.unwrap_or(ENDLESS), true);
                    }
                    match shape::bytes_of(field) {
                        Some(bytes) => self.access_bytes(start, bytes),
                        None => self.initialise(start, field.ty, init),
                    }
                }
            }
        });
    }

    fn function(&mut self, body: &'a Body) {
        let signature = self.symbols.signature(self.owner).expect("what has a body is a function");
        self.cells.rest = signature.variadic.then(|| self.graph.fresh(Flags::NONE));
        let result = self.unknown_value(signature.result, Flags::NONE);
        let parameters: Vec<Value> = body.parameters.iter().map(|&parameter| self.received(parameter)).collect();
        let first_call = self.constraints.calls.len();
        for id in body.walk() {
            self.statement(id, &body[id].kind, result);
        }
        for (id, local) in &body.locals {
            if local.storage != Storage::Register || self.module.types.is_pointer(local.ty) {
                let cell = self.local_cell(id);
                // The host passes its address to the function, as it stands.
                self.graph.mark(cell, Flags::FOREIGN.when(local.on_unwind.is_some()));
                self.constraints.entries.extend(local.on_unwind.filter(|&it| self.symbols.body(it).is_some()));
            }
        }
        self.cells.parameters = parameters.iter().map(|parameter| parameter.cell()).collect();
        self.cells.result = result.cell();
        let (cells, calls) = (take(&mut self.cells), first_call..self.constraints.calls.len());
        self.constraints.functions.insert(self.owner, Function { parameters, result, cells, calls });
    }

    /// What a parameter holds on entry.
    fn received(&mut self, parameter: LocalId) -> Value {
        let local = self.declaration(parameter);
        if local.storage == Storage::Register {
            return self.local_value(parameter);
        }
        let cell = self.local_cell(parameter);
        match shape::scalar(&self.module.types, local.ty) {
            Some(scalar) => self.graph.read(cell, scalar),
            // The caller's struct is another object, so the parameter does not escape with it.
            None => {
                let passed = self.graph.fresh(Flags::NONE);
                self.copy(cell, passed, local.ty);
                Value::Record(passed)
            }
        }
    }

    fn statement(&mut self, id: StmtId, statement: &StmtKind, result: Value) {
        match *statement {
            StmtKind::Set(local, value) => {
                let value = self.value(value);
                self.set(local, value);
            }
            StmtKind::Load(local, place) => {
                let value = self.load_or_store(place);
                self.set(local, value);
            }
            StmtKind::Store(place, value) => {
                let (held, value) = (self.load_or_store(place), self.value(value));
                self.graph.pass(held, value);
            }
            StmtKind::Copy { to, from } => {
                let cells = [to, from].map(|place| self.place(place));
                self.copy(cells[0], cells[1], self.module.exprs[to].ty);
            }
            // Zeroes are of every type.
            StmtKind::Zero(place) => {
                let cell = self.place(place);
                self.graph.touch(cell, shape::size_of(&self.module.types, self.module.exprs[place].ty));
            }
            StmtKind::Call(ref call) => self.call(id, call),
            StmtKind::Asm(ref asm) => {
                for operand in asm.outputs.iter().chain(&asm.inputs) {
                    let value = match operand.value {
                        AsmValue::Input(value) => self.value(value),
                        AsmValue::Output(local) => self.local_value(local),
                        AsmValue::Memory(place) => Value::Pointer(self.address(place)),
                    };
                    self.graph.mark_value(value, Flags::FOREIGN);
                }
            }
            StmtKind::Return(Some(value)) => {
                let value = self.value(value);
                self.graph.pass(result, value);
            }
            StmtKind::Check(_)
            | StmtKind::Block(_)
            | StmtKind::If { .. }
            | StmtKind::Loop { .. }
            | StmtKind::Switch { .. }
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Label(_)
            | StmtKind::Goto(_)
            | StmtKind::ComputedGoto(_)
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Return(None)
            | StmtKind::Pragma(_)
            | StmtKind::Note(_) => {}
        }
    }

    fn set(&mut self, register: LocalId, value: Value) {
        match value {
            // Most registers are set once, and need no node of their own.
            Value::Pointer(cell) if !self.cells.locals.contains_key(&register) => {
                self.cells.locals.insert(register, cell);
            }
            _ => {
                let held = self.local_value(register);
                self.graph.pass(held, value);
            }
        }
    }

    /// What the place holds, which a load gives and a store adds to.
    fn load_or_store(&mut self, place: PlaceId) -> Value {
        let cell = self.place(place);
        let scalar = shape::scalar(&self.module.types, self.module.exprs[place].ty);
        match (self.module.field_of(place).and_then(shape::bytes_of), scalar) {
            (Some(bytes), _) => self.access_bytes(cell, bytes),
            (None, Some(scalar)) => return self.graph.read(cell, scalar),
            // An atomic record, which is moved whole.
            (None, None) => self.graph.mark(cell, Flags::UNTRACKED),
        }
        Value::Number
    }

    fn access_bytes(&mut self, start: Cell, count: i64) {
        for offset in 0..count {
            self.graph.access(start.plus(offset), shape::BYTE);
        }
    }

    fn copy(&mut self, to: Cell, from: Cell, ty: TypeId) {
        match Shape::of(&self.module.types, ty) {
            Some(shape) => self.graph.copy_item([to, from], &shape),
            None => {
                self.graph.touch(to, shape::size_of(&self.module.types, ty));
                self.graph.unify(to, from);
            }
        }
    }

    fn declaration(&self, local: LocalId) -> &'a Local {
        &self.body.expect("only a body has locals")[local]
    }

    fn local_cell(&mut self, local: LocalId) -> Cell {
        let is_register = self.declaration(local).storage == Storage::Register;
        *self.cells.locals.entry(local).or_insert_with(|| match is_register {
            true => self.graph.fresh(Flags::NONE),
            false => self.graph.object(Source::Local(self.owner, local), Flags::NONE),
        })
    }

    /// The value of a register, or of a record that is used whole.
    fn local_value(&mut self, local: LocalId) -> Value {
        self.value_of_type(self.declaration(local).ty, |builder| builder.local_cell(local))
    }

    fn unknown_value(&mut self, ty: TypeId, flags: Flags) -> Value {
        self.value_of_type(ty, |builder| builder.graph.fresh(flags))
    }

    fn value_of_type(&mut self, ty: TypeId, cell: impl FnOnce(&mut Self) -> Cell) -> Value {
        match self.module.types.kind(ty) {
            TypeKind::Pointer { .. } => Value::Pointer(cell(self)),
            TypeKind::Record(_) => Value::Record(cell(self)),
            TypeKind::Void | TypeKind::Nullptr => Value::Nothing,
            _ => Value::Number,
        }
    }

    fn address_of_global(&mut self, named: GlobalId) -> Cell {
        let id = self.symbols.resolve(named);
        let (global, source) = (&self.module.globals[id], Source::Static(id));
        // Nothing is stored in a function or a literal, so its uses need not share a node.
        if self.symbols.signature(id).is_some() {
            let is_replaceable = self.symbols.body(id).is_some() && self.symbols.is_replaceable(named);
            return self.graph.object(source, Flags::FOREIGN.when(is_replaceable));
        }
        if global.origin == Origin::String {
            return self.graph.object(source, Flags::HOLDS_BYTES);
        }
        let flags = Flags::SHARED | Flags::FOREIGN.when(matches!(global.definition, Definition::None));
        *self.constraints.variables.entry(id).or_insert_with(|| self.graph.object(source, flags))
    }
}
