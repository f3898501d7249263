//! The analysis's result, as plain data that needs none of the modules.

use std::collections::BTreeSet;

use cordon_base::IndexSet;
use cordon_ir::{Origin, StmtId, Storage};
use rustc_hash::FxHashMap;

use super::constraints::{self, Constraints, Target};
use super::graph::{Cell, Flags, NodeId, Source};
use super::layout::Scalar;
use super::solve::{Solution, accepts};
use crate::program::{EntityId, Position, Program};

pub struct PointsTo {
    /// Those that some variable or result leads to.
    pub nodes: Vec<Node>,
    pub globals: Vec<Variable>,
    /// Those that the program defines, and those outside it that it may call.
    pub functions: Vec<Function>,
    /// Code outside the program may use its external symbols by name.
    pub exports_are_foreign: bool,
    /// The nodes with heap blocks, each counted in the outermost function that it reaches.
    pub heap_nodes: Counts,
    pub accesses: Counts,
}

/// How much is known of a node, in the worst of its contexts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Typing {
    /// All accesses agree on one layout, and all of them are known.
    Typed,
    /// Those through this node agree, but it may share objects with any other open node.
    Open,
    Untyped,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub typed: usize,
    pub open: usize,
    pub untyped: usize,
}

/// An offset in one of [`PointsTo::nodes`].
#[derive(Clone, Copy)]
pub struct Pointer {
    pub node: usize,
    pub offset: i64,
}

pub struct Node {
    pub typing: Typing,
    /// It is the same node in every function and every call.
    pub is_shared: bool,
    pub is_foreign: bool,
    pub is_untracked: bool,
    /// The layout repeats at this distance.
    pub period: Option<i64>,
    pub fields: Vec<Field>,
    pub objects: Vec<Object>,
}

pub struct Field {
    pub offset: i64,
    pub scalar: Scalar,
    pub target: Option<Pointer>,
}

pub struct Object {
    pub kind: ObjectKind,
    pub name: Option<String>,
    pub position: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    Heap,
    Stack,
    Global,
    Literal,
    Function,
}

pub struct Variable {
    pub name: String,
    /// The variable lies at `pointer`. Otherwise it is a register, and that is its value.
    pub is_in_memory: bool,
    pub pointer: Pointer,
}

pub struct Function {
    pub name: String,
    pub position: Position,
    pub is_defined: bool,
    pub variables: Vec<Variable>,
    pub result: Option<Pointer>,
    pub calls: Vec<Call>,
    pub accesses: Counts,
}

pub struct Call {
    pub position: Position,
    pub is_indirect: bool,
    /// It may also reach foreign code, or any function in an open node.
    pub is_open: bool,
    /// Positions in [`PointsTo::functions`].
    pub callees: Vec<usize>,
}

impl FromIterator<Typing> for Counts {
    fn from_iter<I: IntoIterator<Item = Typing>>(typings: I) -> Counts {
        let mut counts = Counts::default();
        for typing in typings {
            match typing {
                Typing::Typed => counts.typed += 1,
                Typing::Open => counts.open += 1,
                Typing::Untyped => counts.untyped += 1,
            }
        }
        counts
    }
}

pub(super) fn describe(program: &Program<'_>, constraints: &Constraints, solution: &Solution) -> PointsTo {
    let mut describer = Describer {
        program,
        constraints,
        solution,
        nodes: IndexSet::default(),
        functions: constraints.functions.keys().copied().collect(),
        functions_in: FxHashMap::default(),
    };
    let globals = constraints.variables.iter().map(|(&id, &cell)| Variable {
        name: program.entity(id).name().into(),
        is_in_memory: true,
        pointer: describer.pointer(cell),
    });
    let globals = globals.collect();
    // Describing a function or a node may number more of them.
    let (mut functions, mut nodes) = (Vec::new(), Vec::new());
    while let Some(&id) = describer.functions.get_index(functions.len()) {
        functions.push(describer.function(id));
    }
    while let Some(&id) = describer.nodes.get_index(nodes.len()) {
        nodes.push(describer.node(id));
    }
    let outermost = solution.graph.roots().filter(|&(id, _)| !solution.context.is_copied(id));
    let heap = outermost.filter(|(_, node)| node.sources.iter().any(|source| matches!(source, Source::Heap(..))));
    let accessed = constraints.functions.values().flat_map(|function| &function.accesses);
    PointsTo {
        nodes,
        globals,
        functions,
        exports_are_foreign: constraints.exports_are_foreign,
        heap_nodes: heap.map(|(id, _)| describer.typing(id)).collect(),
        accesses: accessed.map(|&node| describer.typing(node)).collect(),
    }
}

struct Describer<'a> {
    program: &'a Program<'a>,
    constraints: &'a Constraints,
    solution: &'a Solution,
    nodes: IndexSet<NodeId>,
    functions: IndexSet<EntityId>,
    functions_in: FxHashMap<NodeId, BTreeSet<EntityId>>,
}

impl Describer<'_> {
    fn pointer(&mut self, cell: Cell) -> Pointer {
        let graph = &self.solution.graph;
        let Cell { node, offset } = graph.find(cell);
        Pointer { node: self.nodes.insert_full(node).0, offset: graph.node(node).layout.fold(offset) }
    }

    fn typing(&self, node: NodeId) -> Typing {
        match self.solution.context.flags(self.solution.graph.root(node)) {
            flags if flags.contains(Flags::UNTYPED) => Typing::Untyped,
            flags if flags.is_open() => Typing::Open,
            _ => Typing::Typed,
        }
    }

    fn node(&mut self, id: NodeId) -> Node {
        let (node, flags) = (self.solution.graph.node(id), self.solution.context.flags(id));
        let fields = node.layout.fields.iter().map(|(&offset, field)| Field {
            offset,
            scalar: field.scalar,
            target: field.target.map(|target| self.pointer(target)),
        });
        Node {
            fields: fields.collect(),
            typing: self.typing(id),
            is_shared: node.flags.contains(Flags::SHARED),
            is_foreign: flags.contains(Flags::FOREIGN),
            is_untracked: flags.contains(Flags::UNTRACKED),
            period: Some(node.layout.period).filter(|&period| period != 0),
            objects: node.sources.iter().map(|&source| self.object(source)).collect(),
        }
    }

    fn object(&self, source: Source) -> Object {
        let made_by = |kind, function, call| Object { kind, name: None, position: self.position(function, call) };
        match source {
            Source::Heap(function, call) => made_by(ObjectKind::Heap, function, call),
            Source::Alloca(function, call) => made_by(ObjectKind::Stack, function, call),
            Source::Local(function, local) => {
                let entity = self.program.entity(function);
                let local = &entity.body().expect("only a body has locals")[local];
                let name = local.name.map(|name| entity.unit.module.names[name].into());
                Object { kind: ObjectKind::Stack, name, position: entity.unit.position(local.loc) }
            }
            Source::Static(id) => {
                let entity = self.program.entity(id);
                let kind = match entity.global.origin {
                    Origin::String | Origin::Generated => ObjectKind::Literal,
                    Origin::File | Origin::Local(_) if entity.is_function() => ObjectKind::Function,
                    Origin::File | Origin::Local(_) => ObjectKind::Global,
                };
                let name = (kind != ObjectKind::Literal).then(|| entity.name().into());
                Object { kind, name, position: entity.unit.position(entity.global.loc) }
            }
        }
    }

    fn position(&self, function: EntityId, statement: StmtId) -> Position {
        let entity = self.program.entity(function);
        entity.unit.position(entity.body().expect("only a body has statements")[statement].loc)
    }

    fn function(&mut self, id: EntityId) -> Function {
        let (entity, known) = (self.program.entity(id), self.constraints.functions.get(&id));
        Function {
            name: entity.name().into(),
            position: entity.unit.position(entity.global.loc),
            is_defined: known.is_some(),
            variables: known.map(|function| self.variables(id, function)).unwrap_or_default(),
            result: known.and_then(|function| function.result.cell()).map(|cell| self.pointer(cell)),
            calls: known.into_iter().flat_map(|it| it.calls.clone()).map(|index| self.call(index)).collect(),
            accesses: known.into_iter().flat_map(|it| &it.accesses).map(|&node| self.typing(node)).collect(),
        }
    }

    fn variables(&mut self, id: EntityId, function: &constraints::Function) -> Vec<Variable> {
        let entity = self.program.entity(id);
        let described = function.variables.iter().filter_map(|&(local, cell)| {
            let local = &entity.body()?[local];
            let name = entity.unit.module.names[local.name?].into();
            Some(Variable { name, is_in_memory: local.storage != Storage::Register, pointer: self.pointer(cell) })
        });
        described.collect()
    }

    fn call(&mut self, index: usize) -> Call {
        let Solution { graph, context, callees } = self.solution;
        let call = &self.constraints.calls[index];
        let reached: Vec<EntityId> = match call.target {
            Target::Named(callee) => vec![callee],
            Target::Through(pointer) => {
                let node = graph.root(pointer.node);
                let all = || context.functions(self.program, graph, node, |_| true);
                let candidates = self.functions_in.entry(node).or_insert_with(all).iter().copied();
                candidates.filter(|&callee| accepts(self.program, callee, call)).collect()
            }
        };
        Call {
            position: self.position(call.caller, call.statement),
            is_indirect: matches!(call.target, Target::Through(_)),
            is_open: callees[index].openness.is_open(),
            callees: reached.into_iter().map(|callee| self.functions.insert_full(callee).0).collect(),
        }
    }
}
