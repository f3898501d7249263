//! Finds the locals whose addresses may be *kept*: stored in memory, turned into integers, given to unknown code or held
//! beyond their block. Those must be findable by address and must go stale, so they move to the heap.

use std::ops::Range;

use cordon_analysis::nesting::Nesting;
use cordon_ir::*;
use cordon_libc::Library;
use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;

use super::entry::DirectEntries;
use super::library::{self, Retention};
use crate::shared::pointers::{Source, made_integer, source};

/// The kept locals of one function, by their ids.
#[derive(Clone, Default)]
pub struct Kept(FixedBitSet);

impl Kept {
    pub fn contains(&self, local: LocalId) -> bool {
        self.0.contains(local.index())
    }

    pub fn iter(&self) -> impl Iterator<Item = LocalId> {
        self.0.ones().map(LocalId::new)
    }
}

pub fn kept_locals(
    module: &Module,
    library: &Library,
    functions: &[GlobalId],
    direct: &DirectEntries,
) -> SecondaryMap<GlobalId, Kept> {
    let bodies = functions.iter().filter_map(|&id| Some((id, module.globals[id].body()?)));
    let flows: Vec<(GlobalId, Flows<'_>)> =
        bodies.map(|(id, body)| (id, Flows::new(module, library, body, direct))).collect();
    let mut callers: SecondaryMap<GlobalId, Vec<usize>> = SecondaryMap::new();
    for (position, (_, flows)) in flows.iter().enumerate() {
        flows.passed.iter().for_each(|passed| callers[passed.callee].push(position));
    }

    let mut summaries = Summaries::new();
    let mut pending: Vec<usize> = (0..flows.len()).rev().collect();
    let mut is_pending = vec![true; flows.len()];
    while let Some(position) = pending.pop() {
        is_pending[position] = false;
        let (id, flows) = &flows[position];
        let retention = flows.solve(&summaries, direct[*id]).0;
        let summary: Vec<Retention> = flows.body.parameters.iter().map(|&parameter| retention[parameter]).collect();
        if summary != summaries[*id] {
            summaries[*id] = summary;
            pending.extend(callers[*id].iter().filter(|&&caller| !std::mem::replace(&mut is_pending[caller], true)));
        }
    }

    let mut kept = SecondaryMap::new();
    for (id, flows) in &flows {
        kept[*id] = flows.kept(&summaries, direct[*id]);
    }
    kept
}

/// What each function does with each of its parameters. A missing entry keeps nothing, so far.
type Summaries = SecondaryMap<GlobalId, Vec<Retention>>;

/// For each register, the registers and locals whose pointers it may be given.
type Givers = SecondaryMap<LocalId, Vec<LocalId>>;

/// How pointers move in one function. A node is a pointer register, or the address of a local in memory.
struct Flows<'a> {
    module: &'a Module,
    library: &'a Library,
    body: &'a Body,
    givers: Givers,
    sinks: Vec<(LocalId, Retention)>,
    passed: Vec<Passed>,
}

/// An argument of a function with a direct entry.
struct Passed {
    node: LocalId,
    callee: GlobalId,
    position: usize,
    result: Option<LocalId>,
}

impl<'a> Flows<'a> {
    fn new(module: &'a Module, library: &'a Library, body: &'a Body, direct: &DirectEntries) -> Flows<'a> {
        let mut flows = Flows { module, library, body, givers: Givers::new(), sinks: Vec::new(), passed: Vec::new() };
        for id in body.walk() {
            flows.statement(&body[id].kind, direct);
        }
        flows
    }

    fn statement(&mut self, statement: &StmtKind, direct: &DirectEntries) {
        match statement {
            StmtKind::Set(register, value) if self.module.types.is_data_pointer(self.body[*register].ty) => {
                let nodes = self.nodes(*value);
                self.givers[*register].extend(nodes);
            }
            StmtKind::Set(_, value) | StmtKind::Store(_, value) => self.sink(*value, Retention::Kept),
            StmtKind::Return(Some(value)) => self.sink(*value, Retention::Returned),
            StmtKind::Call(call) => self.call(call, direct),
            StmtKind::Asm(asm) => {
                for operand in &asm.inputs {
                    if let AsmValue::Input(value) = operand.value {
                        self.sink(value, Retention::Kept);
                    }
                }
                statement.results(|register| self.sinks.push((register, Retention::Kept)));
            }
            // A condition or a check only looks at a pointer.
            StmtKind::If { .. } | StmtKind::Switch { .. } | StmtKind::Check(_) => return,
            _ => {}
        }
        statement.operands(|operand| self.sink_integers(operand));
    }

    fn call(&mut self, call: &Call, direct: &DirectEntries) {
        for (position, &argument) in call.arguments.iter().enumerate() {
            for node in self.nodes(argument) {
                let retention = match call.callee {
                    Callee::Direct(callee) if direct[callee] => {
                        self.passed.push(Passed { node, callee, position, result: call.result });
                        continue;
                    }
                    Callee::Runtime(_) => Retention::Dropped,
                    _ => library::retention(self.module, self.library, call, position),
                };
                match (retention, call.result) {
                    (Retention::Kept, _) => self.sinks.push((node, retention)),
                    (Retention::Returned, Some(result)) => self.givers[result].push(node),
                    (Retention::Returned, None) | (Retention::Dropped, _) => {}
                }
            }
        }
    }

    fn nodes(&self, value: ExprId) -> Vec<LocalId> {
        let (mut nodes, mut pending) = (Vec::new(), vec![value]);
        while let Some(value) = pending.pop() {
            if self.module.types.is_pointer(self.module.type_of(value)) {
                match source(self.module, Operand::Value(value)).0 {
                    Source::Register(local) | Source::Local(local) => nodes.push(local),
                    Source::Choice(_, then, otherwise) => pending.extend([then, otherwise]),
                    Source::Global(_) | Source::Address(_) => {}
                }
            }
        }
        nodes
    }

    fn sink(&mut self, value: ExprId, retention: Retention) {
        self.sinks.extend(self.nodes(value).into_iter().map(|node| (node, retention)));
    }

    /// Keeps each pointer that becomes an integer from which it could be rebuilt.
    fn sink_integers(&mut self, operand: Operand) {
        let module = self.module;
        if let Operand::Value(value) = operand {
            let is_small = |mask| module.exprs.as_int(mask).is_some_and(|mask| (0..4096).contains(&mask));
            let is_wide = || module.types.bits(module.type_of(value)) >= Some(32);
            match module.exprs[value].kind {
                ExprKind::Binary(op, ..) if op.is_comparison() => return,
                ExprKind::Binary(BinaryOp::BitAnd | BinaryOp::Remainder, _, mask) if is_small(mask) => return,
                _ if let Some(pointer) = made_integer(module, value).filter(|_| is_wide()) => {
                    self.sink(pointer, Retention::Kept);
                }
                _ => {}
            }
        }
        cordon_base::recurse(|| module.exprs.parts(operand, |part| self.sink_integers(part)));
    }

    /// What becomes of each node, and the flows that the summaries of callees add up to.
    fn solve(&self, summaries: &Summaries, returns_handle: bool) -> (SecondaryMap<LocalId, Retention>, Givers) {
        let mut givers = self.givers.clone();
        let strengthen = |&(node, retention)| (node, if returns_handle { retention } else { Retention::Kept });
        let mut pending: Vec<(LocalId, Retention)> = self.sinks.iter().map(strengthen).collect();
        for passed in &self.passed {
            match (summaries[passed.callee].get(passed.position), passed.result) {
                (Some(Retention::Kept), _) => pending.push((passed.node, Retention::Kept)),
                (Some(Retention::Returned), Some(result)) => givers[result].push(passed.node),
                _ => {}
            }
        }
        let mut found: SecondaryMap<LocalId, Retention> = SecondaryMap::new();
        while let Some((node, retention)) = pending.pop() {
            if retention > found[node] {
                found[node] = retention;
                pending.extend(givers[node].iter().map(|&giver| (giver, retention)));
            }
        }
        (found, givers)
    }

    fn kept(&self, summaries: &Summaries, returns_handle: bool) -> Kept {
        let (retention, givers) = self.solve(summaries, returns_handle);
        let nesting = Nesting::new(self.body);
        let held = self.held_ranges(&nesting, &givers);
        let mut kept = FixedBitSet::with_capacity(self.body.locals.len());
        for (local, _) in self.body.locals.iter().filter(|(_, local)| local.storage != Storage::Register) {
            let life = &nesting.span[nesting.home[local].unwrap_or(self.body.root)];
            let outlived = held[local].as_ref().is_some_and(|held| held.start < life.start || held.end > life.end);
            kept.set(local.index(), outlived || retention[local] != Retention::Dropped);
        }
        Kept(kept)
    }

    /// For each node, the statements over which some register may hold its pointer.
    fn held_ranges(&self, nesting: &Nesting, givers: &Givers) -> SecondaryMap<LocalId, Option<Range<u32>>> {
        let mut held: SecondaryMap<LocalId, Option<Range<u32>>> = SecondaryMap::new();
        let mut widen = |local: LocalId, by: &Range<u32>| {
            let old = held[local].clone();
            let new = old.as_ref().map_or(by.clone(), |old| old.start.min(by.start)..old.end.max(by.end));
            (old.as_ref() != Some(&new)).then(|| held[local].insert(new).clone())
        };
        let mut pending = Vec::new();
        for (position, &id) in nesting.order.iter().enumerate() {
            let mut mention = |local: LocalId| {
                // A temporary is set before each use, but a variable may carry a pointer round a loop.
                let range = match self.body[local].name {
                    None => position as u32..position as u32 + 1,
                    Some(_) => nesting.span[nesting.home[local].unwrap_or(self.body.root)].clone(),
                };
                pending.extend((!givers[local].is_empty()).then_some((local, range)));
            };
            self.body[id].kind.results(&mut mention);
            self.body[id].kind.operands(|operand| self.module.exprs.registers(operand, &mut mention));
        }
        // Taking the widest first keeps each node from being widened many times.
        pending.sort_by_key(|(_, range)| range.len());
        while let Some((node, range)) = pending.pop() {
            if let Some(range) = widen(node, &range) {
                pending.extend(givers[node].iter().map(|&giver| (giver, range.clone())));
            }
        }
        held
    }
}
