//! Fires one rule: binds its inputs, and turns what is left of it into code.

use cordon_ir::*;
use cordon_policy::{Effect, Name, Operator, Point, Probe, Residual, Term, Value};

use super::helpers::Shape;
use super::tagger::{Slot, Tagger};

#[derive(Clone)]
pub enum Input {
    Tag(ExprId),
    Term(Term),
    Flag(bool),
    Name(Name),
    /// A value for each program-counter tag.
    Counters(Vec<ExprId>),
    /// A value for each location tag, in place of what the shadow holds.
    Locations(Vec<ExprId>),
}

pub type Inputs = Vec<(&'static str, Input)>;

/// The values that a residual's `Term::Input`s stand for.
#[derive(Default)]
pub struct Operands(pub Vec<ExprId>);

impl Operands {
    pub fn term(&mut self, module: &Module, value: ExprId) -> Term {
        if let Some(constant) = module.exprs.as_int(value) {
            return Term::Constant(constant as u64);
        }
        let known = self.0.iter().position(|&operand| operand == value);
        Term::Input(known.unwrap_or_else(|| self.reserve(value)))
    }

    /// An input of its own, whatever its value.
    pub fn reserve(&mut self, value: ExprId) -> usize {
        self.0.push(value);
        self.0.len() - 1
    }
}

impl<'p> Tagger<'_, 'p> {
    pub fn value_is_set(&self) -> bool {
        self.policy.value.as_ref().is_some_and(|shape| shape.is_set)
    }

    pub fn shape(&self, operands: &Operands) -> Shape<'p> {
        Shape { planes: self.program.planes, inputs: operands.0.len(), value_is_set: self.value_is_set() }
    }

    /// Sets are united. Of two other tags, the first that is not the default stands.
    pub fn merge_terms(&self, first: Term, second: Term) -> Term {
        if self.value_is_set() || first == Term::ZERO || second == Term::ZERO {
            return Term::binary(Operator::Union, first, second);
        }
        Term::select(first.clone().negated(), second, first)
    }

    pub fn merge(&mut self, first: ExprId, second: ExprId) -> ExprId {
        let mut operands = Operands::default();
        let (first, second) = (operands.term(self.module, first), operands.term(self.module, second));
        let merged = self.merge_terms(first, second);
        self.lower(&merged, &operands, None)
    }

    /// Evaluates a rule at compile time. `pc` among the inputs replaces the current program-counter tags.
    pub fn residual(&mut self, point: Point, inputs: &Inputs, operands: &mut Operands) -> Residual {
        let policy = self.policy;
        let mut bound = vec![("function".to_owned(), Value::Name(self.name.clone()))];
        let current =
            inputs.iter().all(|input| input.0 != "pc").then(|| ("pc", Input::Counters(self.get_each(Slot::Counter))));
        for (name, input) in current.iter().chain(inputs) {
            let value = match input {
                Input::Tag(tag) => Value::Term(operands.term(self.module, *tag)),
                Input::Term(term) => Value::Term(term.clone()),
                Input::Flag(flag) => Value::Term(Term::truth(*flag)),
                Input::Name(name) => Value::Name(name.clone()),
                Input::Counters(tags) => {
                    let prefix = if *name == "pc" { "" } else { "outer." };
                    for (shape, &tag) in policy.counters.iter().zip(tags) {
                        bound.push((format!("{prefix}{}", shape.name), Value::Term(operands.term(self.module, tag))));
                    }
                    continue;
                }
                Input::Locations(tags) => {
                    for (shape, &tag) in policy.locations.iter().zip(tags) {
                        bound.push((shape.name.clone(), Value::Term(operands.term(self.module, tag))));
                    }
                    continue;
                }
            };
            bound.push(((*name).to_owned(), value));
        }
        for word in point.sees() {
            let mut probe = |name: String, probe| bound.push((name, Value::Term(Term::Probe(probe))));
            let locations = policy.locations.iter().enumerate();
            match word {
                "lt" if inputs.iter().any(|input| input.0 == "lt") => {}
                "lt" => locations.for_each(|(plane, it)| probe(it.name.clone(), Probe::Tag(plane))),
                "before" => {
                    locations.for_each(|(plane, it)| probe(format!("before.{}", it.name), Probe::TagBefore(plane)))
                }
                "null" => probe(word.into(), Probe::Null),
                "at_start" => probe(word.into(), Probe::AtStart),
                "errno" => probe(word.into(), Probe::Errno),
                "reserved" => probe(word.into(), Probe::Reserved),
                _ => {}
            }
        }
        policy.fire(point, bound)
    }

    /// The same, with a new colour made if the effects or the outputs that are `wanted` need one.
    pub fn coloured_residual(
        &mut self,
        point: Point,
        mut inputs: Inputs,
        operands: &mut Operands,
        wanted: impl Fn(&str) -> bool,
    ) -> Residual {
        let mut residual = self.residual(point, &inputs, operands);
        residual.outputs.retain(|output| wanted(&output.0));
        if residual.mentions(&Term::Fresh) {
            inputs.push(("fresh", Input::Tag(self.word_from("__cordon_tags_fresh", Vec::new()))));
            residual = self.residual(point, &inputs, operands);
        }
        residual
    }

    /// Fires a rule once, sets the program-counter tags, and gives the outputs that are `wanted`.
    pub fn fire(&mut self, point: Point, inputs: Inputs, address: Option<ExprId>, wanted: &[&str]) -> Vec<ExprId> {
        let (policy, mut operands) = (self.policy, Operands::default());
        if !policy.has_rule(point) {
            let given = |name: &&str| match inputs.iter().find(|input| input.0 == *name) {
                Some((_, Input::Tag(tag))) => *tag,
                _ => self.module.size(0),
            };
            return wanted.iter().map(given).collect();
        }
        let is_wanted = |name: &str| wanted.contains(&name) || policy.counters.iter().any(|it| it.name == name);
        let residual = self.coloured_residual(point, inputs, &mut operands, is_wanted);
        if !residual.effects.is_empty() {
            self.call_scalar(&residual.effects, &Term::ZERO, &operands, address);
        }
        let lowered = |this: &mut Self, name: &str| Some(this.lower(residual.output(name)?, &operands, address));
        let mut outputs: Vec<ExprId> =
            wanted.iter().map(|name| lowered(self, name).unwrap_or_else(|| self.zero())).collect();
        let mut changes = Vec::new();
        for (index, shape) in policy.counters.iter().enumerate() {
            let old = self.get(Slot::Counter(index));
            changes.extend(lowered(self, &shape.name).filter(|&new| new != old).map(|new| (index, new)));
        }
        if !changes.is_empty() {
            outputs.iter_mut().chain(changes.iter_mut().map(|it| &mut it.1)).for_each(|it| *it = self.snapshot(*it));
        }
        self.changed_counters = changes.iter().map(|change| change.0).collect();
        changes.into_iter().for_each(|(index, new)| self.set(Slot::Counter(index), new));
        outputs
    }

    pub fn fire_for_tag(&mut self, point: Point, inputs: Inputs) -> ExprId {
        self.fire(point, inputs, None, &["vt"])[0]
    }

    /// Whether the rule, given these inputs, would look at `contents`.
    pub fn needs_contents(&mut self, point: Point, inputs: &Inputs, only_to_judge: bool) -> bool {
        let unknown = Term::Input(usize::MAX);
        let inputs = inputs.iter().cloned().chain([("contents", Input::Term(unknown.clone()))]).collect();
        let mut residual = self.residual(point, &inputs, &mut Operands::default());
        residual.outputs.retain(|_| !only_to_judge);
        self.policy.value.is_some() && residual.mentions(&unknown)
    }

    /// Whether the tag of a branch's condition can matter.
    pub fn heeds_branches(&mut self) -> bool {
        let unknown = Term::Input(usize::MAX);
        let residual =
            self.residual(Point::Split, &vec![("vt", Input::Term(unknown.clone()))], &mut Operands::default());
        self.policy.value.is_some() && residual.mentions(&unknown)
    }

    pub fn call_scalar(
        &mut self,
        effects: &[Effect],
        result: &Term,
        operands: &Operands,
        address: Option<ExprId>,
    ) -> ExprId {
        let helper = self.program.helpers.scalar(self.shape(operands), effects, result);
        let address = address.unwrap_or_else(|| self.zero());
        let mut arguments = vec![self.site(), self.pointer(address)];
        arguments.extend(&operands.0);
        self.word_from(&helper, arguments)
    }

    /// A constant or a register, so that using it twice costs nothing.
    pub fn lower(&mut self, term: &Term, operands: &Operands, address: Option<ExprId>) -> ExprId {
        match (term, self.expression(term, operands)) {
            (Term::Constant(_) | Term::Input(_), Some(value)) => value,
            (_, Some(value)) => self.snapshot(value),
            (_, None) => self.call_scalar(&[], term, operands, address),
        }
    }

    fn expression(&mut self, term: &Term, operands: &Operands) -> Option<ExprId> {
        let value = match term {
            Term::Constant(value) => self.module.size(*value),
            Term::Input(number) => operands.0[*number],
            Term::Probe(_) | Term::Fresh | Term::Retired(_) => return None,
            Term::Binary(operator, left, right) => {
                let (left, mut right) = (self.expression(left, operands)?, self.expression(right, operands)?);
                if *operator == Operator::Without {
                    right = self.module.exprs.value(ExprKind::Unary(UnaryOp::Complement, right), TypeId::SIZE);
                }
                let operator = match operator {
                    Operator::Or | Operator::Union => BinaryOp::BitOr,
                    Operator::And | Operator::Intersection | Operator::Without => BinaryOp::BitAnd,
                    Operator::Equal => BinaryOp::Equal,
                    Operator::Less => BinaryOp::Less,
                    Operator::ShiftLeft => BinaryOp::ShiftLeft,
                    Operator::ShiftRight => BinaryOp::ShiftRight,
                };
                self.module.binary(operator, left, right)
            }
            Term::Select(test, then, otherwise) => {
                let [test, then, otherwise] = [test, then, otherwise].map(|term| self.expression(term, operands));
                self.module.select(test?, then?, otherwise?)
            }
        };
        Some(self.module.convert(value, TypeId::SIZE))
    }
}
