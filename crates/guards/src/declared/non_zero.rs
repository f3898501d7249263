//! Finds, by data flow, the elements of strings that tests have shown not to be zero.

use std::rc::Rc;

use cordon_analysis::dataflow;
use cordon_ir::cfg::{Cfg, NodeId};
use cordon_ir::*;
use rustc_hash::FxHashMap;

/// The oldest findings are dropped beyond this many.
const MAX_FINDINGS: usize = 96;

#[derive(Clone, Copy, PartialEq)]
enum When {
    Always,
    /// If the register is non-zero, or if it is zero.
    Register(LocalId, bool),
    /// If the `switch` just before has a non-zero value.
    Switched,
}

#[derive(Clone, Default)]
struct Known {
    /// When the element at each address is not zero.
    findings: Vec<(When, ExprId)>,
    /// Temporaries that hold a constant, and whether it is non-zero.
    constants: Vec<(LocalId, bool)>,
}

impl Known {
    fn implies(&self, (when, address): (When, ExprId)) -> bool {
        self.findings.iter().any(|&finding| finding == (when, address) || finding == (When::Always, address))
            || matches!(when, When::Register(local, truth) if self.constants.contains(&(local, !truth)))
    }

    fn add(&mut self, when: When, addresses: Vec<ExprId>) {
        for address in addresses {
            if !self.implies((when, address)) {
                self.findings.push((when, address));
            }
        }
        self.findings.drain(..self.findings.len().saturating_sub(MAX_FINDINGS));
    }

    fn under(&self, wanted: When) -> Vec<ExprId> {
        self.findings.iter().filter(|finding| finding.0 == wanted).map(|finding| finding.1).collect()
    }

    /// Forgets what a register's value would show.
    fn forget_value(&mut self, local: LocalId) {
        self.findings.retain(|finding| !matches!(finding.0, When::Register(other, _) if other == local));
        self.constants.retain(|constant| constant.0 != local);
    }

    /// The elements that are not zero if a scalar is non-zero, or if it is zero.
    fn shown_by(&self, module: &Module, scalar: ExprId, truth: bool) -> Vec<ExprId> {
        let shown = |part, truth| cordon_base::recurse(|| self.shown_by(module, part, truth));
        let bits = |value| module.types.bits(module.type_of(value));
        match module.exprs[scalar].kind {
            ExprKind::Local(local) => self.under(When::Register(local, truth)),
            ExprKind::Unary(UnaryOp::Not, operand) => shown(operand, !truth),
            ExprKind::Convert(operand) if truth || bits(scalar) == Some(1) || bits(scalar) >= bits(operand) => {
                shown(operand, truth)
            }
            ExprKind::Builtin(name, ref arguments) if &module.names[name] == "__builtin_expect" => {
                arguments.first().map_or(Vec::new(), |&tested| shown(tested, truth))
            }
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let (mut first, second) = (shown(left, truth), shown(right, truth));
                if truth == (op == BinaryOp::And) {
                    first.extend(second);
                } else {
                    first.retain(|address| second.contains(address));
                }
                first
            }
            ExprKind::Binary(op, left, right) if op.is_comparison() => {
                let (tested, a, b) = match (module.exprs.as_int(left), module.exprs.as_int(right)) {
                    (_, Some(constant)) => (left, 0, constant),
                    (Some(constant), _) => (right, constant, 0),
                    _ => return Vec::new(),
                };
                let if_zero = match op {
                    BinaryOp::Equal => a == b,
                    BinaryOp::NotEqual => a != b,
                    BinaryOp::Less => a < b,
                    BinaryOp::LessEqual => a <= b,
                    BinaryOp::Greater => a > b,
                    _ => a >= b,
                };
                match op {
                    _ if if_zero != truth => shown(tested, true),
                    BinaryOp::Equal | BinaryOp::NotEqual if a == b => shown(tested, false),
                    _ => Vec::new(),
                }
            }
            _ => Vec::new(),
        }
    }

    fn run(&mut self, module: &Module, body: &Body, statement: &StmtKind) {
        let mut new = Vec::new();
        match *statement {
            StmtKind::Set(local, value) => {
                new.extend(
                    [true, false].map(|truth| (When::Register(local, truth), self.shown_by(module, value, truth))),
                );
            }
            StmtKind::Load(local, place) => {
                new.push((When::Register(local, true), string_element(module, place).into_iter().collect()));
            }
            StmtKind::Switch { value, .. } => new.push((When::Switched, self.shown_by(module, value, true))),
            _ => {}
        }
        statement.results(|local| self.forget_value(local));
        new.into_iter().for_each(|(when, addresses)| self.add(when, addresses));
        statement.results(|local| {
            self.findings.retain(|&(_, address)| {
                let mut is_current = true;
                module.exprs.registers(Operand::Value(address), |other| is_current &= other != local);
                is_current
            });
        });
        if let StmtKind::Set(local, value) = *statement
            && let Some(constant) = module.exprs.as_int(value).filter(|_| body[local].name.is_none())
        {
            self.constants.push((local, constant != 0));
            self.constants.drain(..self.constants.len().saturating_sub(MAX_FINDINGS));
        }
    }

    /// Learns from the branch that led to a node.
    fn arrive(&mut self, module: &Module, body: &Body, cfg: &Cfg, node: NodeId) {
        let switched = self.under(When::Switched);
        self.findings.retain(|finding| finding.0 != When::Switched);
        let first = |node: NodeId| cfg.nodes[node].statements.first().map(|&id| &body[id].kind);
        let takes_zero = |node| matches!(first(node), Some(&StmtKind::Case(low, high)) if (low..=high).contains(&0));
        for &from in cfg.nodes[node].predecessors.iter().take(2) {
            let successors = &cfg.nodes[from].successors;
            match cfg.nodes[from].statements.last().map(|&id| &body[id].kind) {
                Some(&StmtKind::If { condition, .. }) => {
                    self.add(When::Always, self.shown_by(module, condition, successors[0] == node));
                    let mut tested = Vec::new();
                    module.exprs.registers(Operand::Value(condition), |local| tested.push(local));
                    tested.into_iter().filter(|&it| body[it].name.is_none()).for_each(|it| self.forget_value(it));
                }
                Some(StmtKind::Switch { .. }) => {
                    let excludes_zero = match first(node) {
                        Some(StmtKind::Case(..)) => !takes_zero(node),
                        _ => successors.iter().any(|&case| takes_zero(case)),
                    };
                    self.add(When::Always, if excludes_zero { switched.clone() } else { Vec::new() });
                }
                _ => {}
            }
        }
    }
}

impl dataflow::Facts for Known {
    fn meet(&mut self, other: &Known) -> bool {
        let mut common: Vec<_> = self.findings.iter().copied().filter(|&finding| other.implies(finding)).collect();
        let lost = common.len() < self.findings.len() || self.constants.iter().any(|it| !other.constants.contains(it));
        // What holds on one side, holds on both whenever a test excludes the other.
        let excluding = |side: &Known| {
            side.constants.iter().map(|&(local, truth)| When::Register(local, !truth)).collect::<Vec<_>>()
        };
        let conditional = [(&*self, other), (other, &*self)].into_iter().flat_map(|(own, others)| {
            let always = own.under(When::Always);
            excluding(others).into_iter().flat_map(move |when| always.clone().into_iter().map(move |it| (when, it)))
        });
        for finding in other.findings.iter().copied().chain(conditional) {
            let is_new = !common.contains(&finding) && !common.contains(&(When::Always, finding.1));
            if is_new && common.len() < MAX_FINDINGS && self.implies(finding) && other.implies(finding) {
                common.push(finding);
            }
        }
        self.findings = common;
        self.constants.retain(|constant| other.constants.contains(constant));
        lost
    }
}

/// The address of a place, if it is an element of a string that ends in zero. `p[0]` is `*p`.
pub(super) fn string_element(module: &Module, place: PlaceId) -> Option<ExprId> {
    let PlaceKind::Deref(pointer) = module.exprs[place].kind else { return None };
    (module.types.annotation_of(module.type_of(pointer)).terminator == Some(0)).then(|| {
        match module.exprs[pointer].kind {
            ExprKind::Offset(start, index) if module.exprs.as_int(index) == Some(0) => start,
            _ => pointer,
        }
    })
}

/// The addresses of such elements, before each statement.
pub(super) fn find(module: &Module, body: &Body) -> FxHashMap<StmtId, Rc<[ExprId]>> {
    let mut found = FxHashMap::default();
    let reads_string =
        |id: StmtId| matches!(body[id].kind, StmtKind::Load(_, place) if string_element(module, place).is_some());
    if !body.walk().into_iter().any(reads_string) {
        return found;
    }
    let cfg = Cfg::new(body);
    dataflow::forward(&cfg, Known::default(), |node, known| {
        known.arrive(module, body, &cfg, node);
        let mut shared: Rc<[ExprId]> = Rc::new([]);
        for &id in &cfg.nodes[node].statements {
            let always = known.under(When::Always);
            shared = if *shared == always[..] { shared } else { always.into() };
            found.insert(id, shared.clone());
            known.run(module, body, &body[id].kind);
        }
    });
    found
}
