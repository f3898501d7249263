//! The pool-typed program as a reader wants it: names and places, and only the nodes that some variable leads to.

use std::collections::BTreeSet;

use cordon_analysis::pool_figures::{Counts, Typing};
use cordon_analysis::pool_types::{self, Cell, NodeId, PoolTypes, Scalar, Source};
use cordon_base::IndexSet;
use cordon_ir::{GlobalId, Module, Origin, StmtId, Storage};
use cordon_program::Position;

pub struct PointsTo {
    pub nodes: Vec<Node>,
    pub globals: Vec<Variable>,
    /// Those that the program defines, and those outside it that it may call.
    pub functions: Vec<Function>,
    /// Code outside the program may use its external symbols by name.
    pub exports_are_foreign: bool,
    pub heap_nodes: Counts,
    pub accesses: Counts,
    pub accesses_of_known_type: usize,
}

/// An offset in one of [`PointsTo::nodes`].
#[derive(Clone, Copy)]
pub struct Pointer {
    pub node: usize,
    pub offset: i64,
}

pub struct Node {
    pub typing: Typing,
    pub is_shared: bool,
    pub is_foreign: bool,
    pub is_untracked: bool,
    pub period: Option<i64>,
    /// With those of its members.
    pub fields: Vec<Field>,
    pub members: Vec<Member>,
    /// With those that have it as a member.
    pub objects: Vec<Object>,
}

pub struct Field {
    pub offset: i64,
    pub scalar: Scalar,
    pub is_mixed: bool,
    pub target: Option<Pointer>,
}

pub struct Member {
    pub offset: i64,
    /// `None` if it goes on to the end of its object.
    pub size: Option<i64>,
    pub view: Pointer,
}

pub struct Object {
    pub kind: ObjectKind,
    pub name: Option<String>,
    pub position: Position,
}

#[derive(Clone, Copy, PartialEq, Eq)]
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

pub fn describe(module: &Module, types: &PoolTypes, exports_are_foreign: bool) -> PointsTo {
    let functions = types.functions.keys().copied().collect();
    let mut describer = Describer { module, types, nodes: IndexSet::default(), functions };
    let globals = types.globals.iter().map(|(&id, &cell)| Variable {
        name: module.names[module.globals[id].name].into(),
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
    let (heap_nodes, accesses) = (types.heap_nodes(), types.all_accesses(module));
    let accesses_of_known_type = types.accesses_of_known_type(module);
    PointsTo { nodes, globals, functions, exports_are_foreign, heap_nodes, accesses, accesses_of_known_type }
}

struct Describer<'a> {
    module: &'a Module,
    types: &'a PoolTypes,
    nodes: IndexSet<NodeId>,
    functions: IndexSet<GlobalId>,
}

impl Describer<'_> {
    fn pointer(&mut self, Cell { node, offset }: Cell) -> Pointer {
        Pointer { node: self.nodes.insert_full(node).0, offset: self.types.nodes[node].reduce(offset) }
    }

    fn node(&mut self, id: NodeId) -> Node {
        let (node, mut fields) = (&self.types.nodes[id], Vec::new());
        self.add_fields(node, None, &mut fields);
        fields.sort_by_key(|field| field.offset);
        let members = node.members.iter().map(|(&offset, member)| Member {
            offset,
            size: Some(member.length).filter(|&length| length < pool_types::ENDLESS),
            view: self.pointer(member.view),
        });
        Node {
            members: members.collect(),
            typing: if fields.iter().any(|field| field.is_mixed) { Typing::Untyped } else { node.typing() },
            fields,
            is_shared: node.is_shared,
            is_foreign: node.is_foreign,
            is_untracked: node.is_untracked,
            period: Some(node.period).filter(|&period| period != 0),
            objects: self.sources(id).into_iter().map(|source| self.object(source)).collect(),
        }
    }

    /// For a view, `member` has where its member starts in the outermost node and in the view itself.
    fn add_fields(&mut self, node: &pool_types::Node, member: Option<(i64, i64)>, fields: &mut Vec<Field>) {
        let outermost = |offset| member.map_or(offset, |(outer, inner)| outer + node.reduce(offset - inner));
        for (&offset, field) in &node.fields {
            let target = field.target.map(|target| self.pointer(target));
            fields.push(Field { offset: outermost(offset), scalar: field.scalar, is_mixed: field.is_mixed, target });
        }
        for (&offset, member) in &node.members {
            self.add_fields(&self.types.nodes[member.view.node], Some((outermost(offset), member.view.offset)), fields);
        }
    }

    fn sources(&self, id: NodeId) -> BTreeSet<Source> {
        let (mut nodes, mut visited) = (IndexSet::from_iter([id]), 0);
        while let Some(&node) = nodes.get_index(visited) {
            nodes.extend(&self.types.nodes[node].hosts);
            visited += 1;
        }
        nodes.iter().flat_map(|&node| &self.types.nodes[node].objects).copied().collect()
    }

    fn object(&self, source: Source) -> Object {
        let module = self.module;
        let made_by = |kind, function, call| Object { kind, name: None, position: self.position(function, call) };
        match source {
            Source::Heap(function, call) => made_by(ObjectKind::Heap, function, call),
            Source::Alloca(function, call) => made_by(ObjectKind::Stack, function, call),
            Source::Local(function, local) => {
                let local = &module.globals[function].body().expect("only a body has locals")[local];
                let name = local.name.map(|name| module.names[name].into());
                Object { kind: ObjectKind::Stack, name, position: Position::new(module, local.loc) }
            }
            Source::Static(id) => {
                let global = &module.globals[id];
                let kind = match global.origin {
                    Origin::String | Origin::Generated => ObjectKind::Literal,
                    _ if module.types.signature(global.ty).is_some() => ObjectKind::Function,
                    Origin::File | Origin::Local(_) => ObjectKind::Global,
                };
                let name = (kind != ObjectKind::Literal).then(|| module.names[global.name].into());
                Object { kind, name, position: Position::new(module, global.loc) }
            }
        }
    }

    fn position(&self, function: GlobalId, statement: StmtId) -> Position {
        let body = self.module.globals[function].body().expect("only a body has statements");
        Position::new(self.module, body[statement].loc)
    }

    fn function(&mut self, id: GlobalId) -> Function {
        let (global, known) = (&self.module.globals[id], self.types.functions.get(&id));
        Function {
            name: self.module.names[global.name].into(),
            position: Position::new(self.module, global.loc),
            is_defined: known.is_some(),
            variables: known.map(|function| self.variables(id, function)).unwrap_or_default(),
            result: known.and_then(|function| function.result).map(|cell| self.pointer(cell)),
            calls: known.into_iter().flat_map(|it| &it.calls).map(|(&at, call)| self.call(id, at, call)).collect(),
            accesses: self.types.accesses(self.module, id).into_iter().collect(),
        }
    }

    fn variables(&mut self, id: GlobalId, function: &pool_types::Function) -> Vec<Variable> {
        let locals = self.module.globals[id].body().into_iter().flat_map(|body| &body.locals);
        let described = locals.filter_map(|(id, local)| {
            let (name, cell) = (self.module.names[local.name?].into(), *function.locals.get(&id)?);
            Some(Variable { name, is_in_memory: local.storage != Storage::Register, pointer: self.pointer(cell) })
        });
        described.collect()
    }

    fn call(&mut self, function: GlobalId, statement: StmtId, call: &pool_types::Call) -> Call {
        let targets = call.targets.iter().map(|target| target.callee);
        let reached: BTreeSet<GlobalId> = targets.chain(call.open_targets.iter().copied()).collect();
        Call {
            position: self.position(function, statement),
            is_indirect: call.is_indirect,
            is_open: call.is_open,
            callees: reached.into_iter().map(|callee| self.functions.insert_full(callee).0).collect(),
        }
    }
}
