//! Turns each function and each initialiser into nodes and edges, without looking into the functions that it calls.

mod call;
mod expression;

use cordon_base::recurse;
use cordon_ir::*;
use cordon_libc::Model;
use rustc_hash::FxHashMap;

use super::constraints::{Constraints, Function, Value};
use super::graph::{Cell, Flags, Graph, NodeId, Source};
use super::layout::{Scalar, ScalarKind};
use super::shape::{self, Shape};
use crate::program::{Entity, EntityId, Program, Unit};

/// Attributes by which the loader, the linker or assembly finds an entity.
const ENTRY_ATTRIBUTES: [&str; 6] = ["constructor", "destructor", "used", "retain", "section", "symver"];

pub fn constrain(program: &Program<'_>, is_partial: bool) -> (Graph, Constraints) {
    let pointer_size = program.entities().next().map_or(8, |(_, it)| it.unit.module.types.target.pointer_size);
    let mut graph = Graph::new(pointer_size);
    let has_main = program.entities().any(|(_, entity)| is_main(entity));
    let mut constraints = Constraints { exports_are_foreign: is_partial || !has_main, ..Constraints::default() };
    for (id, entity) in program.entities() {
        let mut builder = Builder {
            program,
            unit: entity.unit,
            module: entity.unit.module,
            owner: id,
            body: entity.body(),
            graph: &mut graph,
            constraints: &mut constraints,
            locals: FxHashMap::default(),
            rest: None,
            accesses: Vec::new(),
        };
        builder.entity(entity);
    }
    constraints.entries = entries(program, constraints.exports_are_foreign);
    (graph, constraints)
}

fn is_main(entity: Entity<'_>) -> bool {
    entity.is_exported && entity.name() == "main" && entity.body().is_some()
}

fn entries(program: &Program<'_>, exports_are_foreign: bool) -> Vec<EntityId> {
    let model = Model::default();
    let mut entries = Vec::new();
    for (id, entity) in program.entities() {
        let module = entity.unit.module;
        // The C library calls a program's own `malloc`, and reads its `environ`.
        let is_library_name =
            || module.files[entity.global.loc.file].system || model.find(module.symbol(entity.id)).is_some();
        if is_main(entity)
            || entity.is_exported && entity.global.inline != Inline::Only && (exports_are_foreign || is_library_name())
            || entity.global.in_machine_register
            || ENTRY_ATTRIBUTES.iter().any(|name| module.has_attribute(entity.id, name))
        {
            entries.push(id);
        }
        let resolver = entity.global.attributes.find(&module.names, "ifunc").and_then(|it| it.arguments.first());
        if let Some(&AttributeArgument::Global(resolver)) = resolver {
            entries.push(entity.unit.resolve(resolver));
        }
    }
    entries
}

/// Works on one function or variable.
struct Builder<'a> {
    program: &'a Program<'a>,
    unit: &'a Unit<'a>,
    module: &'a Module,
    owner: EntityId,
    body: Option<&'a Body>,
    graph: &'a mut Graph,
    constraints: &'a mut Constraints,
    /// The value of a register, or the address of any other local.
    locals: FxHashMap<LocalId, Cell>,
    rest: Option<Cell>,
    accesses: Vec<NodeId>,
}

impl<'a> Builder<'a> {
    fn entity(&mut self, entity: Entity<'a>) {
        match (&entity.global.definition, self.body) {
            (_, Some(body)) => self.function(entity.global, body),
            (Definition::Data(init), _) if entity.global.origin != Origin::String => {
                let cell = self.address_of_global(entity.id, self.owner);
                self.initialise(cell, entity.global.ty, init);
            }
            _ => {}
        }
    }

    /// Only pointers are entered. A number that is later read as a pointer is a constant, and so no object's address.
    fn initialise(&mut self, cell: Cell, ty: TypeId, init: &Init) {
        let types = &self.module.types;
        recurse(|| match init {
            Init::Units(_) => {}
            Init::Scalar(value) => match self.value(*value) {
                Value::Pointer(target) => self.graph.store(cell, target),
                Value::Number if self.names_global(*value) => self.access(cell, shape::scalar(types, ty)),
                Value::Number | Value::Nothing | Value::Record(_) => {}
            },
            Init::Elements(ranges) => {
                let Some(element) = types.element(ty) else { return };
                let stride = shape::size_of(types, element).unwrap_or(0);
                let count = ranges.last().map_or(0, |range| range.last.saturating_add(1)) as i64;
                self.index_array(cell, shape::size_of(types, ty).unwrap_or(count.saturating_mul(stride)), stride);
                ranges.iter().for_each(|range| self.initialise(cell, element, &range.value));
            }
            Init::Fields(fields) => {
                for (position, init) in fields {
                    let field = &types.fields(ty)[*position as usize];
                    self.initialise(cell.plus(shape::offset_of(field)), field.ty, init);
                }
            }
        });
    }

    fn names_global(&self, value: ExprId) -> bool {
        let mut found = false;
        self.module.globals_in(Operand::Value(value), &mut |_| found = true);
        found
    }

    fn function(&mut self, global: &Global, body: &'a Body) {
        let signature = self.module.types.signature(global.ty).expect("what has a body is a function");
        self.rest = signature.variadic.then(|| self.graph.fresh(Flags::NONE));
        let result = self.unknown_value(signature.result, Flags::NONE);
        let parameters = body.parameters.iter().map(|&parameter| self.received(parameter)).collect();
        let first_call = self.constraints.calls.len();
        for id in body.walk() {
            self.statement(id, &body[id].kind, result);
        }
        let named = body.locals.iter().filter(|(_, local)| local.name.is_some());
        let variables = named.filter_map(|(id, _)| Some((id, *self.locals.get(&id)?))).collect();
        let (accesses, calls) = (std::mem::take(&mut self.accesses), first_call..self.constraints.calls.len());
        let function = Function { parameters, result, rest: self.rest, variables, accesses, calls };
        self.constraints.functions.insert(self.owner, function);
    }

    /// What a parameter holds on entry.
    fn received(&mut self, parameter: LocalId) -> Value {
        let local = self.declaration(parameter);
        if local.storage == Storage::Register || self.module.types.is_aggregate(local.ty) {
            return self.local_value(parameter);
        }
        let cell = self.local_cell(parameter);
        self.read(cell, shape::scalar(&self.module.types, local.ty))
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
            StmtKind::Copy { to, from } => self.copy(to, from),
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
            // Zeroes are of every type, and the others move no data.
            StmtKind::Zero(_)
            | StmtKind::Check(_)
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
            Value::Pointer(cell) if !self.locals.contains_key(&register) => drop(self.locals.insert(register, cell)),
            _ => {
                let held = self.local_value(register);
                self.graph.pass(held, value);
            }
        }
    }

    /// What the place holds, which a load gives and a store adds to.
    fn load_or_store(&mut self, place: PlaceId) -> Value {
        let cell = self.place(place).cell;
        self.accesses.push(cell.node);
        match self.module.field_of(place) {
            Some(Field { bits: Some(_), .. }) => self.read(cell, Some(shape::BIT_FIELD)),
            _ => self.read(cell, shape::scalar(&self.module.types, self.module.exprs[place].ty)),
        }
    }

    fn read(&mut self, cell: Cell, scalar: Option<Scalar>) -> Value {
        if scalar.is_some_and(|scalar| scalar.kind == ScalarKind::Pointer) {
            return Value::Pointer(self.graph.load(cell));
        }
        self.access(cell, scalar);
        Value::Number
    }

    fn access(&mut self, cell: Cell, scalar: Option<Scalar>) {
        match scalar {
            Some(scalar) => self.graph.access(cell, scalar),
            // An atomic record, which is moved whole.
            None => self.graph.mark(cell, Flags::UNTRACKED),
        }
    }

    fn copy(&mut self, to: PlaceId, from: PlaceId) {
        let Some(shape) = Shape::of(&self.module.types, self.module.exprs[to].ty) else {
            let (to, from) = (self.address(to), self.address(from));
            return self.graph.unify(to, from);
        };
        let (to, from) = (self.place(to).cell, self.place(from).cell);
        for array in &shape.arrays {
            self.index_array(to.plus(array.offset), array.length, array.stride);
            self.index_array(from.plus(array.offset), array.length, array.stride);
        }
        for leaf in &shape.leaves {
            let [to, from] = [to, from].map(|side| self.read(side.plus(leaf.offset), Some(leaf.scalar)));
            self.graph.pass(to, from);
        }
    }

    fn index_array(&mut self, start: Cell, length: i64, stride: i64) {
        if 0 < stride && stride < length {
            self.graph.index(start, length, stride);
        }
    }

    fn declaration(&self, local: LocalId) -> &'a Local {
        &self.body.expect("only a body has locals")[local]
    }

    fn local_cell(&mut self, local: LocalId) -> Cell {
        let is_register = self.declaration(local).storage == Storage::Register;
        *self.locals.entry(local).or_insert_with(|| match is_register {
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

    /// `id` is this module's declaration of the entity.
    fn address_of_global(&mut self, id: GlobalId, entity_id: EntityId) -> Cell {
        let (entity, source) = (self.program.entity(entity_id), Source::Static(entity_id));
        let is_undefined = matches!(entity.global.definition, Definition::None);
        let is_of_library = || match entity.is_function() {
            true => self.unit.library.owns(self.module, id),
            false => self.module.files[self.module.globals[id].loc.file].system,
        };
        self.constraints.exports_are_foreign |= is_undefined && !is_of_library();
        // Nothing is stored in a function or a literal, so its uses need not share a node.
        if entity.is_function() || entity.global.origin == Origin::String {
            return self.graph.object(source, Flags::NONE);
        }
        let flags = if is_undefined { Flags::SHARED | Flags::FOREIGN } else { Flags::SHARED };
        *self.constraints.variables.entry(entity_id).or_insert_with(|| self.graph.object(source, flags))
    }
}
