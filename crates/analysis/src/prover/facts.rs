//! What is known at one point of a body: the questions that it answers, and how a statement changes it.

use cordon_ir::*;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::arithmetic::{Arithmetic, Value};
use super::linear::Interval;
use super::logic::FormulaId;
use super::memory::{Location, Memory, Object};
use super::path::{Paths, Point};
use super::solver::refute;
use super::{SharedMemory, Verdict};
use crate::PersistentMap;
use crate::functions::returns_twice;

/// How many of the latest facts are tried in looking for one that cannot be true.
const REACHABILITY_DEPTH: usize = 24;

#[derive(Clone)]
pub(super) struct State {
    /// A register with no entry has an unknown value.
    pub registers: PersistentMap<LocalId, Value>,
    pub memory: Memory,
    pub point: Point,
}

impl State {
    pub fn unknown(body: &Body) -> State {
        State { registers: PersistentMap::new(body.locals.len()), memory: Memory::default(), point: Point::START }
    }
}

/// The facts at a point. A question may be any expression over the body's registers.
pub struct Facts<'a> {
    pub(super) module: &'a Module,
    pub(super) body: &'a Body,
    shared: SharedMemory,
    pub(super) address_taken: SecondaryMap<LocalId, bool>,
    pub(super) arithmetic: Arithmetic,
    pub(super) paths: Paths,
    /// The addresses of locals and globals.
    pub(super) objects: FxHashMap<PlaceKind, Value>,
    pub(super) state: State,
}

impl<'a> Facts<'a> {
    /// What is known on entry to a body, which is nothing but the types of its registers.
    pub fn new(module: &'a Module, body: &'a Body, shared: SharedMemory) -> Facts<'a> {
        let mut address_taken = SecondaryMap::new();
        let mut mark = |operand| {
            if let Operand::Value(value) = operand
                && let ExprKind::AddressOf(place) = module.exprs[value].kind
                && let PlaceKind::Local(local) = module.exprs[module.exprs.root(place)].kind
            {
                address_taken[local] = true;
            }
        };
        for id in body.walk() {
            body[id].kind.operands(|operand| module.exprs.walk(operand, &mut mark));
        }
        let (arithmetic, paths, objects) = (Arithmetic::new(), Paths::new(), FxHashMap::default());
        let mut facts =
            Facts { module, body, shared, address_taken, arithmetic, paths, objects, state: State::unknown(body) };
        body.parameters.iter().for_each(|&parameter| facts.forget_register(parameter));
        facts
    }

    /// Whether a scalar is non-zero.
    pub fn decide(&mut self, condition: ExprId) -> Verdict {
        self.decide_check(Condition::Holds(condition))
    }

    pub fn decide_check(&mut self, condition: Condition) -> Verdict {
        let passes = self.passes(condition);
        if self.entails(passes) {
            Verdict::Proved
        } else if self.excludes(passes) {
            Verdict::Disproved
        } else {
            Verdict::Unknown
        }
    }

    /// Half of [`Facts::decide`], at half the cost.
    pub fn proves(&mut self, condition: ExprId) -> bool {
        self.proves_check(Condition::Holds(condition))
    }

    pub fn proves_check(&mut self, condition: Condition) -> bool {
        let passes = self.passes(condition);
        self.entails(passes)
    }

    /// Whether a scalar is non-zero on every run on which `excuse` is zero.
    pub fn proves_unless(&mut self, condition: ExprId, excuse: ExprId) -> bool {
        let ways = [self.truth(condition), self.truth(excuse)];
        let either = self.arithmetic.logic.any(ways);
        self.entails(either)
    }

    /// Whether a scalar is zero on every run on which `excuse`, if there is one, is zero too.
    pub fn disproves(&mut self, condition: ExprId, excuse: Option<ExprId>) -> bool {
        let (holds, excused) = (self.truth(condition), excuse.map_or(FormulaId::FALSE, |excuse| self.truth(excuse)));
        let unexcused = self.arithmetic.logic.not(excused);
        let both = self.arithmetic.logic.all([holds, unexcused]);
        self.excludes(both)
    }

    /// Whether an addition, subtraction, multiplication, left shift or negation gives its mathematical result.
    pub fn proves_exact(&mut self, operation: ExprId) -> bool {
        self.exactness(operation).is_some_and(|exact| self.entails(exact))
    }

    fn exactness(&mut self, operation: ExprId) -> Option<FormulaId> {
        let range = self.range_of(self.module.type_of(operation))?;
        let exact = match self.module.exprs[operation].kind {
            ExprKind::Unary(UnaryOp::Negate, operand) => self.value(operand)?.times(-1)?,
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.arithmetic.exact(op, &left, &right, range)?
            }
            _ => return None,
        };
        let fits = range.contains(exact.range);
        Some(if fits { FormulaId::TRUE } else { self.arithmetic.logic.within(&exact.sum, range) })
    }

    /// False if an integer is proved not to have this value.
    pub fn may_equal(&mut self, integer: ExprId, constant: i128) -> bool {
        self.value(integer).is_none_or(|value| {
            let equal = self.arithmetic.compare(BinaryOp::Equal, &value, &Value::constant(constant));
            !self.excludes(equal)
        })
    }

    /// False if the facts contradict each other. It is costly, so ask only before reporting an error.
    pub fn may_be_reached(&mut self) -> bool {
        !self.paths.facts(self.state.point).take(REACHABILITY_DEPTH).any(|fact| self.excludes(fact))
    }

    /// Adds the fact that a scalar is non-zero. False if that is plainly impossible.
    pub fn assume(&mut self, condition: ExprId) -> bool {
        let truth = self.truth(condition);
        self.add(truth)
    }

    pub(super) fn add(&mut self, fact: FormulaId) -> bool {
        if !self.paths.has_recently(&self.arithmetic.logic, self.state.point, fact) {
            self.state.point = self.paths.extend(&self.arithmetic.logic, self.state.point, fact);
        }
        fact != FormulaId::FALSE
    }

    pub(super) fn entails(&mut self, formula: FormulaId) -> bool {
        let negation = self.arithmetic.logic.not(formula);
        self.paths.has_recently(&self.arithmetic.logic, self.state.point, formula) || self.excludes(negation)
    }

    fn excludes(&self, formula: FormulaId) -> bool {
        let logic = &self.arithmetic.logic;
        match formula {
            FormulaId::TRUE | FormulaId::FALSE => formula == FormulaId::FALSE,
            _ => refute(logic, &self.paths.relevant(logic, self.state.point, formula)),
        }
    }

    /// Moves past a statement, ignoring any branch. False if control cannot come out of it.
    pub(super) fn run(&mut self, statement: &StmtKind) -> bool {
        match *statement {
            StmtKind::Set(local, value) => {
                let value = self.value(value);
                self.state.registers.set(local, value);
            }
            StmtKind::Load(local, place) => {
                let value = self.load(place);
                self.state.registers.set(local, value);
            }
            StmtKind::Store(place, value) => {
                let (location, value) = (self.location(place), self.value(value));
                self.state.memory.overwrite(&location);
                if let (Some(ty), Some(value)) = (self.cell_type(place), value) {
                    self.remember(location, ty, value);
                }
            }
            StmtKind::Copy { to: place, .. } | StmtKind::Zero(place) => {
                let location = self.location(place);
                self.state.memory.overwrite(&location);
            }
            StmtKind::Call(ref call) => return self.call(call),
            StmtKind::Asm(_) => {
                self.state.memory = Memory::default();
                statement.results(|local| self.forget_register(local));
            }
            StmtKind::Check(Check { condition: Condition::InObject { .. }, .. }) => {}
            StmtKind::Check(check) => {
                let passes = self.passes(check.condition);
                return self.add(passes);
            }
            StmtKind::Block(_)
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
            | StmtKind::Return(_)
            | StmtKind::Pragma(_)
            | StmtKind::Note(_) => {}
        }
        true
    }

    /// Moves past a statement without learning anything from it.
    pub(super) fn skip(&mut self, statement: &StmtKind) {
        match *statement {
            StmtKind::Check(_) => {}
            StmtKind::Store(place, _) => _ = self.run(&StmtKind::Zero(place)),
            _ => {
                self.run(statement);
                statement.results(|local| self.forget_register(local));
            }
        }
    }

    fn remember(&mut self, location: Location, ty: Interval, value: Value) {
        if self.shared == SharedMemory::Orderly || matches!(location.object, Object::Private(_)) {
            self.state.memory.remember(location, ty, value);
        }
    }

    /// The range of a place's type, if what is read there is what was last written.
    fn cell_type(&self, place: PlaceId) -> Option<Interval> {
        let ty = self.module.exprs[place].ty;
        let unstable = Qualifiers::VOLATILE | Qualifiers::ATOMIC | Qualifiers::SEG_FS | Qualifiers::SEG_GS;
        let is_bit_field = self.module.field_of(place).is_some_and(|field| field.bits.is_some());
        self.range_of(ty).filter(|_| !is_bit_field && !self.module.types.qualifiers(ty).intersects(unstable))
    }

    fn load(&mut self, place: PlaceId) -> Option<Value> {
        let module = self.module;
        let Place { kind, ty } = module.exprs[place];
        let Some(range) = self.cell_type(place) else {
            // An atomic load may make other threads' stores visible.
            if module.types.qualifiers(ty).contains(Qualifiers::ATOMIC) {
                self.state.memory.forget_shared();
            }
            return self.range_of(ty).map(|range| self.arithmetic.unknown(range));
        };
        if let PlaceKind::Global(global) = kind
            && module.types.qualifiers(ty).contains(Qualifiers::CONST)
            && let Definition::Data(Init::Scalar(value)) = module.globals[global].definition
            && !module.has_attribute(global, "weak")
        {
            return self.value(value);
        }
        let location = self.location(place);
        Some(self.state.memory.recall(&location, range).cloned().unwrap_or_else(|| {
            let value = self.arithmetic.unknown(range);
            self.remember(location, range, value.clone());
            value
        }))
    }

    fn call(&mut self, call: &Call) -> bool {
        let module = self.module;
        self.state.memory.forget_shared();
        if returns_twice(module, call) {
            // The second return is no edge, and may come from anywhere.
            self.state = State::unknown(self.body);
        }
        match call.result {
            Some(result) if self.body[result].storage == Storage::Register => self.forget_register(result),
            Some(_) => self.state.memory = Memory::default(),
            None => {}
        }
        match call.callee {
            Callee::Direct(function) => !module.has_attribute(function, "noreturn"),
            Callee::Builtin(name) => {
                !matches!(&module.names[name], "__builtin_trap" | "__builtin_unreachable" | "__builtin_abort")
            }
            Callee::Indirect(_) | Callee::Runtime(_) => true,
        }
    }

    /// Becomes what is known where this path and another meet.
    pub(super) fn join(&mut self, other: &State) {
        let (point, selector) = self.paths.join(&mut self.arithmetic.logic, self.state.point, other.point);
        self.state.point = point;
        let mut merge = |first, second| self.arithmetic.choose(selector, first, second);
        for local in self.state.registers.differences(&other.registers) {
            let both = self.state.registers.get(local).cloned().zip(other.registers.get(local).cloned());
            self.state.registers.set(local, both.map(|(first, second)| merge(first, second)));
        }
        self.state.memory.join(&other.memory, merge);
    }
}
