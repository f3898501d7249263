//! Chooses the *form* in which each pointer register holds its handle, which decides what its checks must test.
//!
//! Any choice is safe, since a handle is converted wherever it passes to another form. Only `Inside` states a fact. The
//! choice aims to spare the test of an object's start, without making a detour of a pointer that is meant to be stray.

use cordon_analysis::nesting::Nesting;
use cordon_ir::*;
use cordon_libc::{Called, Library, Role};
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;

use super::entry::DirectEntries;
use super::steps::{Path, Step, Steps};
use crate::shared::pointers::Source;

/// A pointer that takes a larger step round a loop could wrap in a reasonable time.
pub const LARGEST_REPEATED_STEP: u64 = 1 << 10;
/// An access under more conditions than this may well not be reached.
const LIKELY_DEPTH: usize = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// The pointer may lie anywhere, and the handle is never a detour.
    Exact,
    /// The pointer is not below its object, or the handle is a detour.
    Above,
    /// The pointer is not stray, or the handle is a detour.
    Inside,
}

/// A pointer register of a function, or with `None` its result.
pub type Holder = (GlobalId, Option<LocalId>);

#[derive(Default)]
pub struct Forms {
    /// A function's nodes are its result and then its locals.
    nodes: SecondaryMap<GlobalId, std::ops::Range<usize>>,
    parameters: SecondaryMap<GlobalId, Vec<LocalId>>,
    exact: FixedBitSet,
    inside: FixedBitSet,
    circulating: FixedBitSet,
    resolved: FixedBitSet,
}

impl Forms {
    pub fn choose(module: &Module, library: &Library, functions: &[GlobalId], direct: &DirectEntries) -> Forms {
        let bodies = || functions.iter().filter_map(|&id| Some((id, module.globals[id].body()?)));
        let (mut forms, mut count) = (Forms::default(), 0);
        for (id, body) in bodies() {
            forms.nodes[id] = count..count + 1 + body.locals.len();
            forms.parameters[id] = body.parameters.clone();
            count = forms.nodes[id].end;
        }
        let mut graph = Graph::new(count);
        for (function, body) in bodies() {
            let (steps, nesting) = (Steps::new(module, body), Nesting::new(body));
            let (forms, graph) = (&forms, &mut graph);
            Survey { module, library, direct, forms, graph, function, body, steps, is_likely: true }.run(&nesting);
        }
        graph.solve(&mut forms);
        forms
    }

    fn node(&self, (function, local): Holder) -> Option<usize> {
        let nodes = &self.nodes[function];
        Some(nodes.start + local.map_or(0, |local| local.index() + 1)).filter(|node| nodes.contains(node))
    }

    pub fn parameter(&self, function: GlobalId, position: usize) -> Holder {
        (function, Some(self.parameters[function][position]))
    }

    pub fn of(&self, holder: Holder) -> Form {
        match self.node(holder) {
            Some(node) if self.inside.contains(node) => Form::Inside,
            Some(node) if !self.exact.contains(node) => Form::Above,
            _ => Form::Exact,
        }
    }

    /// Whether a pointer may come back to this holder, round a loop or by recursion.
    pub fn circulates(&self, holder: Holder) -> bool {
        self.node(holder).is_some_and(|node| self.circulating.contains(node))
    }

    /// Whether callers must give this parameter a handle that is not zero. They can share their look-ups.
    pub fn is_resolved(&self, parameter: Holder) -> bool {
        self.node(parameter).is_some_and(|node| self.resolved.contains(node))
    }
}

/// A pointer passes from one node to another.
#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    to: usize,
    step: Step,
    /// The step is from one element of an array to some other.
    indexes: bool,
    /// Both point to the same kind of thing, so `from` is no mere header of what `to` points to.
    is_alike: bool,
    is_local: bool,
    is_likely: bool,
}

impl Edge {
    fn is_short(&self) -> bool {
        matches!(self.step, Step::None | Step::Forward(_))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Along,
    Against,
}

struct Graph {
    edges: Vec<Edge>,
    /// Its handle is used by a check, or goes to memory or to other code.
    needed: FixedBitSet,
    /// It has accesses that would gain by the form `Above`.
    accessed: FixedBitSet,
    likely_accessed: FixedBitSet,
    tested_for_null: FixedBitSet,
    to_struct: FixedBitSet,
    /// How many of its uses take a step of unknown length, and how many a short one forwards.
    indexings: Vec<u32>,
    short_uses: Vec<u32>,
    exact: FixedBitSet,
    /// It is set by a subtraction.
    lowered: FixedBitSet,
    /// It is set to a variable's address with an unknown index.
    unvetted: FixedBitSet,
    maybe_stray: FixedBitSet,
}

impl Graph {
    fn new(count: usize) -> Graph {
        let none = || FixedBitSet::with_capacity(count);
        Graph {
            edges: Vec::new(),
            needed: none(),
            accessed: none(),
            likely_accessed: none(),
            tested_for_null: none(),
            to_struct: none(),
            indexings: vec![0; count],
            short_uses: vec![0; count],
            exact: none(),
            lowered: none(),
            unvetted: none(),
            maybe_stray: none(),
        }
    }

    fn solve(mut self, forms: &mut Forms) {
        let edges = Edges::new(self.edges);
        edges.spread(&mut self.needed, Direction::Against, |_| true);
        edges.spread(&mut self.accessed, Direction::Against, Edge::is_short);
        let is_copy = |edge: &Edge| edge.is_local && edge.step == Step::None;
        edges.spread(&mut self.tested_for_null, Direction::Against, is_copy);
        self.likely_accessed.difference_with(&self.tested_for_null);
        let is_followed = |edge: &Edge| edge.is_likely && !self.tested_for_null.contains(edge.from);
        edges.spread(&mut self.likely_accessed, Direction::Against, is_followed);

        for edge in &edges.along {
            if edge.indexes && edge.from != edge.to && self.needed[edge.to] {
                self.indexings[edge.from] += 1;
            } else if matches!(edge.step, Step::Forward(_)) && self.accessed[edge.to] {
                self.short_uses[edge.from] += 1;
            }
            self.lowered.set(edge.to, self.lowered[edge.to] || edge.step == Step::Back && edge.is_local);
            self.unvetted.set(edge.to, self.unvetted[edge.to] || !edge.is_short());
            self.maybe_stray.set(edge.to, self.maybe_stray[edge.to] || edge.step != Step::None);
        }
        // An array of structs is seldom indexed from a base outside it, least of all by a pointer that is also followed.
        let is_mostly_followed = |node: usize| self.to_struct[node] && self.short_uses[node] > self.indexings[node];
        self.exact.extend((0..self.indexings.len()).filter(|&it| self.indexings[it] > 0 && !is_mostly_followed(it)));
        let is_indexed_base = |edge: &Edge| edge.step == Step::None && edge.is_alike && !is_mostly_followed(edge.from);
        edges.spread(&mut self.exact, Direction::Against, is_indexed_base);
        edges.spread(&mut self.lowered, Direction::Along, |edge| edge.is_short() && edge.is_local);
        self.exact.union_with(&self.lowered);
        // Vetting is wasted on a pointer that is only passed on.
        self.unvetted.difference_with(&self.accessed);
        self.exact.union_with(&self.unvetted);
        edges.spread(&mut self.exact, Direction::Along, |edge| !self.accessed.contains(edge.to));

        self.maybe_stray.union_with(&self.exact);
        edges.spread(&mut self.maybe_stray, Direction::Along, |_| true);
        self.maybe_stray.toggle_range(..);
        forms.circulating = edges.on_or_between_cycles(self.exact.len());
        (forms.exact, forms.inside, forms.resolved) = (self.exact, self.maybe_stray, self.likely_accessed);
    }
}

/// Sorted by the node that they leave, and by the one that they enter.
struct Edges {
    along: Vec<Edge>,
    against: Vec<Edge>,
}

impl Edges {
    fn new(mut along: Vec<Edge>) -> Edges {
        let mut against = along.clone();
        along.sort_by_key(|edge| edge.from);
        against.sort_by_key(|edge| edge.to);
        Edges { along, against }
    }

    /// The edges that lead from a node in this direction, each with its far end.
    fn leading(&self, node: usize, direction: Direction) -> impl Iterator<Item = (&Edge, usize)> {
        let edges = if direction == Direction::Along { &self.along } else { &self.against };
        let ends =
            move |edge: &Edge| if direction == Direction::Along { (edge.from, edge.to) } else { (edge.to, edge.from) };
        let first = edges.partition_point(|edge| ends(edge).0 < node);
        edges[first..].iter().take_while(move |edge| ends(edge).0 == node).map(move |edge| (edge, ends(edge).1))
    }

    fn spread(&self, set: &mut FixedBitSet, direction: Direction, passes: impl Fn(&Edge) -> bool) {
        let mut pending: Vec<usize> = set.ones().collect();
        while let Some(node) = pending.pop() {
            for (edge, next) in self.leading(node, direction) {
                if passes(edge) && !set.put(next) {
                    pending.push(next);
                }
            }
        }
    }

    /// What is left when the nodes that no cycle leads to, and those that lead to none, are peeled away.
    fn on_or_between_cycles(&self, count: usize) -> FixedBitSet {
        let mut left = FixedBitSet::with_capacity(count);
        left.insert_range(..);
        for direction in [Direction::Along, Direction::Against] {
            let mut entering = vec![0u32; count];
            for edge in &self.along {
                entering[if direction == Direction::Along { edge.to } else { edge.from }] += 1;
            }
            let mut pending: Vec<usize> = (0..count).filter(|&node| entering[node] == 0).collect();
            while let Some(node) = pending.pop() {
                left.remove(node);
                for (_, next) in self.leading(node, direction) {
                    entering[next] -= 1;
                    pending.extend((entering[next] == 0).then_some(next));
                }
            }
        }
        left
    }
}

/// Adds one function to the graph.
struct Survey<'a> {
    module: &'a Module,
    library: &'a Library,
    direct: &'a DirectEntries,
    forms: &'a Forms,
    graph: &'a mut Graph,
    function: GlobalId,
    body: &'a Body,
    steps: Steps,
    is_likely: bool,
}

impl Survey<'_> {
    fn run(mut self, nesting: &Nesting) {
        for &parameter in self.body.parameters.iter().filter(|&&it| self.body[it].storage != Storage::Register) {
            self.graph.exact.insert(self.node(parameter));
        }
        for local in self.body.locals.keys() {
            self.graph.to_struct.set(self.node(local), self.points_to_struct(local));
        }
        let mut depths: SecondaryMap<BlockId, usize> = SecondaryMap::new();
        for &id in &nesting.order {
            let (kind, depth) = (&self.body[id].kind, nesting.holder[id].map_or(0, |block| depths[block]));
            let deeper = match kind {
                StmtKind::If { .. } => 1,
                StmtKind::Switch { .. } => 2,
                _ => 0,
            };
            kind.blocks().for_each(|inner| depths[inner] = depth + deeper);
            self.is_likely = depth <= LIKELY_DEPTH;
            self.statement(kind);
        }
    }

    fn node(&self, local: LocalId) -> usize {
        self.forms.nodes[self.function].start + 1 + local.index()
    }

    fn is_pointer(&self, value: ExprId) -> bool {
        self.module.types.is_data_pointer(self.module.type_of(value))
    }

    fn statement(&mut self, statement: &StmtKind) {
        match *statement {
            StmtKind::Set(register, value) if self.module.types.is_data_pointer(self.body[register].ty) => {
                self.pass(value, self.node(register), true);
            }
            StmtKind::Set(_, value) | StmtKind::If { condition: value, .. } => self.note_null_tests(value),
            StmtKind::Load(_, place) | StmtKind::Zero(place) => self.uses(Operand::Place(place), true),
            StmtKind::Store(place, value) => {
                self.uses(Operand::Place(place), true);
                self.gives_away(value);
            }
            StmtKind::Copy { to, from } => [to, from].into_iter().for_each(|it| self.uses(Operand::Place(it), true)),
            StmtKind::Return(Some(value)) if self.direct[self.function] && self.is_pointer(value) => {
                self.pass(value, self.forms.nodes[self.function].start, false);
            }
            StmtKind::Return(Some(value)) => self.gives_away(value),
            StmtKind::Call(ref call) => self.call(call),
            StmtKind::Asm(_) => statement.results(|register| self.graph.exact.insert(self.node(register))),
            _ => {}
        }
    }

    fn call(&mut self, call: &Call) {
        if let Callee::Direct(callee) = call.callee
            && self.direct[callee]
        {
            for (position, &argument) in call.arguments.iter().enumerate() {
                if let Some(parameter) = self.forms.node(self.forms.parameter(callee, position))
                    && self.is_pointer(argument)
                {
                    self.pass(argument, parameter, false);
                }
            }
            if let Some(result) = call.result.filter(|&it| self.module.types.is_data_pointer(self.body[it].ty)) {
                let (from, to, step) = (self.forms.nodes[callee].start, self.node(result), Step::None);
                let (is_alike, is_local, is_likely) = (true, false, false);
                self.graph.edges.push(Edge { from, to, step, indexes: false, is_alike, is_local, is_likely });
            }
            return;
        }
        let Called::Modelled(function) = self.library.called(self.module, call) else {
            return call.arguments.iter().for_each(|&argument| self.gives_away(argument));
        };
        for &argument in call.arguments.iter().filter(|&&it| self.module.types.is_data_pointer(self.module.type_of(it)))
        {
            self.uses(Operand::Value(argument), true);
        }
        if let Some(result) = call.result.filter(|_| !function.role.is_some_and(gives_new_block)) {
            self.graph.maybe_stray.insert(self.node(result));
        }
    }

    /// Each path by which a pointer or a place may be reached. Behind a choice, the step is unknown.
    fn paths(&self, operand: Operand) -> Vec<Path> {
        let (mut paths, mut pending) = (Vec::new(), vec![(operand, false)]);
        while let Some((operand, moved)) = pending.pop() {
            let mut path = self.steps.path(self.module, operand);
            path.step = if moved { Step::Unknown } else { path.step };
            match path.source {
                Source::Choice(_, then, otherwise) => {
                    pending.extend([then, otherwise].map(|side| (Operand::Value(side), path.step != Step::None)));
                }
                _ => paths.push(path),
            }
        }
        paths
    }

    fn pass(&mut self, value: ExprId, to: usize, is_local: bool) {
        for path in self.paths(Operand::Value(value)) {
            let Source::Register(register) = path.source else {
                self.graph.maybe_stray.set(to, self.graph.maybe_stray[to] || path.step != Step::None);
                self.graph.lowered.set(to, self.graph.lowered[to] || path.step == Step::Back && is_local);
                self.graph.unvetted.set(to, self.graph.unvetted[to] || matches!(path.step, Step::Back | Step::Unknown));
                continue;
            };
            let is_alike = self.is_made_of(register, self.module.stride(self.module.type_of(value)));
            let (from, indexes, is_likely) = (self.node(register), self.indexes(register, path), self.is_likely);
            self.graph.edges.push(Edge { from, to, step: path.step, indexes, is_alike, is_local, is_likely });
        }
    }

    /// Whether elements of this size are what a register points to, rather than a payload within or after that.
    fn is_made_of(&self, register: LocalId, size: Option<u64>) -> bool {
        !self.points_to_struct(register) || self.module.stride(self.body[register].ty) == size
    }

    fn points_to_struct(&self, register: LocalId) -> bool {
        let types = &self.module.types;
        types.pointee(self.body[register].ty).is_some_and(|pointee| types.record(pointee).is_some())
    }

    fn indexes(&self, register: LocalId, path: Path) -> bool {
        path.strides_over.is_some() && self.is_made_of(register, path.strides_over)
    }

    fn gives_away(&mut self, value: ExprId) {
        if self.is_pointer(value) {
            self.uses(Operand::Value(value), false);
        }
    }

    fn uses(&mut self, operand: Operand, is_access: bool) {
        for path in self.paths(operand) {
            let Source::Register(register) = path.source else { continue };
            let node = self.node(register);
            self.graph.needed.insert(node);
            if self.indexes(register, path) {
                self.graph.indexings[node] += 1;
            }
            if is_access && path.strides_over.is_none() && path.step != Step::Back {
                self.graph.accessed.insert(node);
                self.graph.short_uses[node] += 1;
            }
            if self.is_likely && (matches!(operand, Operand::Place(_)) || path.step != Step::None) {
                self.graph.likely_accessed.insert(node);
            }
        }
    }

    fn note_null_tests(&mut self, condition: ExprId) {
        let exprs = &self.module.exprs;
        let mut pending = vec![condition];
        while let Some(value) = pending.pop() {
            match exprs[value].kind {
                ExprKind::Local(register) => self.graph.tested_for_null.insert(self.node(register)),
                ExprKind::Convert(inner) | ExprKind::Unary(UnaryOp::Not, inner) => pending.push(inner),
                ExprKind::Builtin(_, ref arguments) => pending.extend(arguments.first()),
                ExprKind::Binary(BinaryOp::And | BinaryOp::Or, a, b) => pending.extend([a, b]),
                ExprKind::Binary(BinaryOp::Equal | BinaryOp::NotEqual, a, b) => {
                    pending
                        .extend([(a, b), (b, a)].into_iter().filter(|it| exprs.as_int(it.1) == Some(0)).map(|it| it.0));
                }
                _ => {}
            }
        }
    }
}

pub fn gives_new_block(role: Role) -> bool {
    matches!(role, Role::Malloc | Role::Calloc | Role::Realloc | Role::Memalign | Role::Duplicate)
}
