//! Evaluates a checked rule at compile time. Names and tables are known; tags may be, or may be terms.

use crate::bound::FIRST_ROW;
use crate::syntax::*;
use crate::{Bound, Cell, Effect, Name, Operator, Piece, Point, Residual, Term, identity};

#[derive(Clone, Debug)]
pub enum Value {
    Term(Term),
    Name(Name),
    Patterns { cell: Cell, for_files: bool },
    Row { table: usize, index: usize },
}

impl Value {
    fn into_term(self) -> Term {
        match self {
            Value::Term(term) => term,
            Value::Name(name) => Term::Constant(identity(name.text())),
            Value::Row { index, .. } => Term::Constant(FIRST_ROW + index as u64),
            Value::Patterns { .. } => unreachable!("the checker lets no list stand for a tag"),
        }
    }
}

pub struct Evaluator<'a> {
    bound: &'a Bound,
    scope: Vec<(String, Value)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(bound: &'a Bound) -> Self {
        Evaluator { bound, scope: Vec::new() }
    }

    pub fn fire(mut self, point: Point, inputs: Vec<(String, Value)>) -> Residual {
        let bound = self.bound;
        let mut given: Vec<&str> = Vec::new();
        for word in point.gives() {
            match word {
                "lt" => given.extend(bound.location_names()),
                "pc" => given.extend(bound.counters.iter().map(|shape| shape.name.as_str())),
                _ => given.extend(bound.value.as_ref().map(|_| word)),
            }
        }
        let missing = given.iter().filter(|&&name| inputs.iter().all(|input| input.0 != name));
        self.scope = missing.map(|&name| (name.into(), Value::Term(Term::ZERO))).collect();
        let mut effects = Vec::from_iter((bound.traced && bound.has_rule(point)).then(|| self.trace(point, &inputs)));
        self.scope.extend(inputs);
        for rule in bound.policy.rules_for(point) {
            effects.extend(self.block(&rule.body, &given));
        }
        let outputs = given.iter().map(|&name| (name.into(), self.variable(name).into_term())).collect();
        Residual { effects, outputs }
    }

    fn trace(&self, point: Point, inputs: &[(String, Value)]) -> Effect {
        let policy = &self.bound.policy;
        let mut pieces = vec![Piece::Text(format!("{} {}", policy.name, point.name()))];
        for (name, value) in inputs {
            let is_value = ["pt", "vt", "st", "old", "left", "right", "contents"].contains(&name.as_str());
            let declared = if is_value { "vt" } else { name.rsplit('.').next().unwrap_or(name) };
            match (value, policy.variables.iter().find(|variable| variable.name.text == declared)) {
                (Value::Name(it), _) if !it.text().is_empty() => {
                    pieces.push(Piece::Text(format!(" {name}={}", it.text())))
                }
                (Value::Term(term), Some(variable)) => {
                    let tag = self.bound.piece(term.clone(), policy.type_named(&variable.ty.text));
                    pieces.extend([Piece::Text(format!(" {name}=")), tag]);
                }
                _ => {}
            }
        }
        Effect::Trace(pieces)
    }

    /// `given` are the variables in use that may be assigned. Any other keeps its default.
    fn block(&mut self, statements: &[Statement], given: &[&str]) -> Vec<Effect> {
        let (outer, mut effects) = (self.scope.len(), Vec::new());
        for statement in statements {
            match statement {
                Statement::Let(name, value) => {
                    let value = self.value(value);
                    self.scope.push((name.text.clone(), value));
                }
                Statement::Assign(name, value) if given.contains(&name.text.as_str()) => {
                    let value = Value::Term(self.term(value));
                    if let Some(binding) = self.scope.iter_mut().rev().find(|binding| binding.0 == name.text) {
                        binding.1 = value;
                    }
                }
                Statement::Assign(..) => {}
                Statement::If(condition, then, otherwise) => match self.term(condition) {
                    Term::Constant(0) => effects.extend(self.block(otherwise, given)),
                    Term::Constant(_) => effects.extend(self.block(then, given)),
                    condition => effects.extend(self.both_sides(&condition, then, otherwise, given)),
                },
                Statement::Fail { kind, message } => {
                    let kind = kind.as_ref().map_or("policy", |kind| &kind.text).into();
                    effects.push(Effect::Fail { kind, message: message.iter().map(|it| self.piece(it)).collect() });
                }
                Statement::Retire(colour) => effects.push(Effect::Retire(self.term(colour))),
            }
        }
        self.scope.truncate(outer);
        effects
    }

    fn both_sides(&mut self, test: &Term, then: &[Statement], otherwise: &[Statement], given: &[&str]) -> Vec<Effect> {
        let before = self.scope.clone();
        let if_true = self.block(then, given);
        let after_then = std::mem::replace(&mut self.scope, before);
        let if_false = self.block(otherwise, given);
        for ((_, value), (_, other)) in self.scope.iter_mut().zip(after_then) {
            if let (Value::Term(value), Value::Term(other)) = (value, other) {
                *value = Term::select(test.clone(), other, value.clone());
            }
        }
        let sides = [(test.clone(), if_true), (test.clone().negated(), if_false)].into_iter();
        sides.filter(|side| !side.1.is_empty()).map(|(test, effects)| Effect::When(test, effects)).collect()
    }

    fn piece(&mut self, part: &Part) -> Piece {
        match part {
            Part::Text(text) => Piece::Text(text.clone()),
            Part::Variable(word) => match self.variable(&word.text) {
                Value::Name(name) => Piece::Text(name.text().into()),
                Value::Patterns { cell, .. } => Piece::Text(cell.unwrap_or_default().join(", ")),
                other => self.bound.piece(other.into_term(), self.bound.policy.printed.get(&word.offset).copied()),
            },
        }
    }

    fn variable(&mut self, name: &str) -> Value {
        let (policy, tables) = (&self.bound.policy, &self.bound.tables);
        let find = |name: &str| self.scope.iter().rev().find(|binding| binding.0 == name).map(|binding| &binding.1);
        let cell_in = |columns: &[Column], row: &[Cell], name: &str| {
            let position = columns.iter().position(|column| column.name.text == name)?;
            Some(cell_value(&columns[position], row.get(position).cloned().flatten()))
        };
        let in_row = || match name.split_once('.').and_then(|(row, column)| Some((find(row)?, column)))? {
            (&Value::Row { table, index }, column) => {
                cell_in(&policy.tables[table].columns, &tables.rows[table][index], column)
            }
            _ => None,
        };
        let found = find(name).cloned().or_else(in_row).or_else(|| cell_in(&policy.settings, &tables.settings, name));
        found.unwrap_or_else(|| match (name, self.bound.member(name)) {
            (_, Some(number)) => Value::Term(Term::Constant(number)),
            ("true", _) => Value::Term(Term::truth(true)),
            ("fresh", _) => Value::Term(Term::Fresh),
            _ => self.call(name, Vec::new()),
        })
    }

    fn call(&mut self, name: &str, arguments: Vec<Value>) -> Value {
        let policy = &self.bound.policy;
        let may_name_memory = |pattern: &String| {
            let is_value = |(_, part): (&str, &str)| part == "return" || part.parse::<u32>().is_ok();
            !policy.words.contains(pattern) && !pattern.split_once('.').is_some_and(is_value)
        };
        match (name, &arguments[..]) {
            ("retired", [colour]) => return Value::Term(Term::Retired(colour.clone().into_term().into())),
            ("given", [Value::Patterns { cell, .. }]) => return Value::Term(Term::truth(cell.is_some())),
            ("may_name_memory", [Value::Patterns { cell, .. }]) => {
                return Value::Term(Term::truth(cell.iter().flatten().any(may_name_memory)));
            }
            _ => {}
        }
        // What is left is `false`, or a tag that is not in use.
        let Some(definition) = policy.definition(name) else {
            return Value::Term(Term::ZERO);
        };
        let scope = definition.parameters.iter().map(|parameter| parameter.text.clone()).zip(arguments).collect();
        Evaluator { bound: self.bound, scope }.value(&definition.body)
    }

    pub fn term(&mut self, expr: &Expr) -> Term {
        self.value(expr).into_term()
    }

    fn value(&mut self, expr: &Expr) -> Value {
        Value::Term(match &*expr.kind {
            ExprKind::Variable(word) => return self.variable(&word.text),
            ExprKind::Text(text) => return Value::Name(Name::new(text)),
            ExprKind::List(items) => return Value::Patterns { cell: Some(items.clone()), for_files: false },
            ExprKind::Call(word, arguments)
                if word.text == "rows"
                    && self.bound.policy.definition("rows").is_none()
                    && let ExprKind::Variable(table) = &*arguments[0].kind =>
            {
                Term::Constant(self.bound.rows(&table.text).len() as u64)
            }
            ExprKind::Call(word, arguments) => {
                let arguments = arguments.iter().map(|argument| self.value(argument)).collect();
                return self.call(&word.text, arguments);
            }
            ExprKind::Number(number) => Term::Constant(*number),
            ExprKind::EmptySet => Term::ZERO,
            ExprKind::Not(operand) => self.term(operand).negated(),
            ExprKind::Binary(operator, left, right) => self.binary(*operator, left, right),
            ExprKind::If(test, then, otherwise) => Term::select(self.term(test), self.term(then), self.term(otherwise)),
            ExprKind::Query { form, row, table, test } => self.query(form, row, table, test),
        })
    }

    fn query(&mut self, form: &Query, row: &Word, table: &Word, test: &Expr) -> Term {
        let mut result = match form {
            Query::Set | Query::Any => Term::ZERO,
            Query::FirstOr(otherwise) => self.term(otherwise),
        };
        let count = self.bound.rows(&table.text).len();
        let Some(table) = self.bound.policy.table_named(&table.text) else { return result };
        for index in (0..count).rev() {
            self.scope.push((row.text.clone(), Value::Row { table, index }));
            let holds = self.term(test);
            self.scope.pop();
            result = match form {
                Query::Set => {
                    let member = Term::select(holds, Term::Constant(1 << (index % 64)), Term::ZERO);
                    Term::binary(Operator::Union, member, result)
                }
                Query::Any => Term::binary(Operator::Or, holds, result),
                Query::FirstOr(_) => Term::select(holds, Value::Row { table, index }.into_term(), result),
            };
        }
        result
    }

    fn binary(&mut self, operator: Binary, left: &Expr, right: &Expr) -> Term {
        let is_written_out = matches!(*right.kind, ExprKind::List(_));
        let (left, right) = match (self.value(left), self.value(right)) {
            (Value::Name(name), Value::Patterns { cell, for_files }) => {
                let matches = |it: &String| match it.as_str() {
                    _ if for_files => name.files.contains(it),
                    // The operator, and no wildcard.
                    "*" if is_written_out => name.spellings.contains(it),
                    _ => name.is_matched_by(it),
                };
                return Term::truth(cell.iter().flatten().any(matches));
            }
            (Value::Name(left), Value::Name(right)) => {
                let same = left.spellings.iter().any(|spelling| right.spellings.contains(spelling));
                return Term::truth(same == (operator == Binary::Equal));
            }
            (left, right) => (left.into_term(), right.into_term()),
        };
        match operator {
            Binary::Or => Term::binary(Operator::Or, left, right),
            Binary::And => Term::binary(Operator::And, left, right),
            Binary::Equal => Term::binary(Operator::Equal, left, right),
            Binary::NotEqual => Term::binary(Operator::Equal, left, right).negated(),
            Binary::Less => Term::binary(Operator::Less, left, right),
            Binary::Greater => Term::binary(Operator::Less, right, left),
            Binary::Union => Term::binary(Operator::Union, left, right),
            Binary::Without => Term::binary(Operator::Without, left, right),
            Binary::Intersection => Term::binary(Operator::Intersection, left, right),
            Binary::In => unreachable!("the checker gives 'in' a name and a list"),
        }
    }
}

fn cell_value(column: &Column, cell: Cell) -> Value {
    match &column.kind {
        ColumnKind::Key => Value::Name(Name { spellings: cell.unwrap_or_default(), files: Vec::new() }),
        ColumnKind::Choice(choices) => Value::Name(Name::new(&cell.as_ref().unwrap_or(choices)[0])),
        ColumnKind::Files => Value::Patterns { cell, for_files: true },
        ColumnKind::Names | ColumnKind::Keys(..) => Value::Patterns { cell, for_files: false },
    }
}
