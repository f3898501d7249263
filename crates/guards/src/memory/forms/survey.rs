//! Adds to the graph how one function passes and uses its pointers.

use cordon_analysis::nesting::Nesting;
use cordon_ir::*;
use cordon_libc::{Called, Library, Role};
use cranelift_entity::{EntityRef, SecondaryMap};

use super::Forms;
use super::graph::{Edge, Graph};
use crate::memory::entry::DirectEntries;
use crate::memory::steps::{Path, Step, Steps};
use crate::shared::pointers::Source;

/// An access under more conditions than this may well not be reached.
const LIKELY_DEPTH: usize = 1;

pub struct Survey<'a> {
    pub module: &'a Module,
    pub library: &'a Library,
    pub direct: &'a DirectEntries,
    pub forms: &'a Forms,
    pub graph: &'a mut Graph,
    pub function: GlobalId,
    pub body: &'a Body,
    pub steps: Steps,
    pub is_likely: bool,
}

impl Survey<'_> {
    pub fn run(mut self) {
        let nesting = Nesting::new(self.body);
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
        if let Some(result) = call.result.filter(|_| !function.role.is_some_and(Role::gives_new_block)) {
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
                self.graph.lowered.set(to, self.graph.lowered[to] || path.step == Step::Back);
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
