//! Type-checks a policy. A rule is checked once for each of its points, and a definition at each use.
//!
//! A definition sees only its parameters and earlier definitions, and a query runs over a finite table, so every rule ends.

use std::collections::{BTreeMap, BTreeSet};

use crate::bound::FIRST_ROW;
use crate::syntax::*;
use crate::{Mistake, Point};

/// The kinds that `fail` may name.
const KINDS: &str = "out-of-bounds null use-after-free invalid-free forged-pointer bad-call format terminator \
    pointer-overflow failed-check bad-bounds bad-arithmetic union-tag compartment flow policy";
const OPERATORS: &str = "+ - * / % << >> & | ^ ~ ! == != < <= > >= && || distance real imag";
/// Bounds the size of a policy once its definitions and variables are written out.
const MAX_STEPS: usize = 100_000;
const MAX_DEPTH: usize = 256;
/// Each level multiplies the work by the length of a table.
const MAX_NESTED_QUERIES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Type {
    Bool,
    Number,
    /// Known at compile time.
    Name,
    /// A name that is known only at run time.
    Identity,
    Patterns,
    Row(usize),
    /// A set of this table's rows.
    Rows(usize),
    Tag(usize),
    EmptySet,
    Colour,
}

type Result<T> = std::result::Result<T, Mistake>;

struct Binding {
    name: String,
    ty: Type,
    assignable: bool,
    /// The size of its value, written out.
    steps: usize,
}

struct Checker<'a> {
    policy: &'a Policy,
    scope: Vec<Binding>,
    /// How many definitions may be used here.
    definitions: usize,
    steps: usize,
    depth: usize,
    queries: usize,
    /// The size of the conditions around the current statement, which become part of what it assigns.
    condition_steps: Option<usize>,
    printed: BTreeMap<usize, usize>,
    mistakes: BTreeSet<Mistake>,
}

/// Gives the types of the tags that messages print.
pub fn check(policy: &Policy) -> std::result::Result<BTreeMap<usize, usize>, Vec<Mistake>> {
    let (scope, printed, mistakes) = Default::default();
    let definitions = policy.definitions.len();
    let mut checker = Checker {
        policy,
        scope,
        definitions,
        steps: 0,
        depth: 0,
        queries: 0,
        condition_steps: None,
        printed,
        mistakes,
    };
    checker.declarations();
    if checker.mistakes.is_empty() {
        checker.rules();
    }
    let mut mistakes: Vec<Mistake> = checker.mistakes.into_iter().collect();
    mistakes.dedup_by_key(|mistake| mistake.offset);
    if mistakes.is_empty() { Ok(checker.printed) } else { Err(mistakes) }
}

impl Checker<'_> {
    fn note<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|mistake| self.mistakes.insert(mistake)).ok()
    }

    fn declarations(&mut self) {
        let policy = self.policy;
        let members = policy.types.iter().flat_map(|ty| &ty.members);
        let own = policy.variables.iter().filter(|it| it.class != Class::Value).map(|it| &it.name);
        let names = members.chain(own).chain(policy.definitions.iter().map(|it| &it.name));
        let given = Point::ALL.iter().flat_map(|point| point.sees()).chain(["function", "fresh", "true", "false"]);
        self.distinct(names.chain(policy.settings.iter().map(|it| &it.name)), given.filter(|&it| it != "lt").collect());
        self.distinct(policy.types.iter().map(|it| &it.name), BTreeSet::new());
        self.distinct(policy.tables.iter().map(|it| &it.name), BTreeSet::new());
        for table in &policy.tables {
            self.distinct(table.columns.iter().map(|it| &it.name), BTreeSet::new());
        }
        for column in policy.tables.iter().flat_map(|table| &table.columns).chain(&policy.settings) {
            if let ColumnKind::Keys(table, _) = &column.kind {
                self.note(self.table(table));
            }
        }
        for ty in &policy.types {
            self.note(self.tag_type(ty));
        }
        for variable in &policy.variables {
            if let Some(Type::Tag(ty)) = self.note(self.declared(variable))
                && variable.is_cache
                && !policy.types[ty].is_set
            {
                self.mistakes.insert(Mistake::new(variable.ty.offset, "a cache is a set"));
            }
        }
        if let Some(second) = policy.variables_of(Class::Value).nth(1) {
            self.mistakes.insert(Mistake::new(second.name.offset, "a policy has one value tag"));
        }
    }

    fn distinct<'w>(&mut self, words: impl Iterator<Item = &'w Word>, mut taken: BTreeSet<&'w str>) {
        for word in words.filter(|word| !taken.insert(&word.text)) {
            self.mistakes.insert(Mistake::new(word.offset, format!("the name '{}' is taken", word.text)));
        }
    }

    fn tag_type(&self, ty: &TagType) -> Result<()> {
        if let Tail::Rows(table) = &ty.tail {
            self.table(table)?;
        }
        let count = ty.members.len() as u64;
        let complaint = match (&ty.tail, ty.is_set) {
            (Tail::None | Tail::Rows(_), true) if count > 64 => "a set has at most 64 members",
            (Tail::Fresh | Tail::Names, true) => "a set cannot hold colours or names",
            (Tail::Names, false) if count > 0 => "a type of names has no other members",
            (Tail::Fresh | Tail::Rows(_), false) if count == 0 => "this type needs a first member, for its default",
            (Tail::Fresh | Tail::Rows(_), false) if count > FIRST_ROW => "this type may have at most 32 members",
            _ => return Ok(()),
        };
        Err(Mistake::new(ty.name.offset, complaint))
    }

    fn table(&self, word: &Word) -> Result<usize> {
        let names = self.policy.tables.iter().map(|table| &table.name.text);
        self.policy.table_named(&word.text).ok_or_else(|| Mistake::unknown("table", word, names))
    }

    fn declared(&self, variable: &Variable) -> Result<Type> {
        let names = self.policy.types.iter().map(|ty| &ty.name.text);
        let index = self.policy.type_named(&variable.ty.text);
        index.map(Type::Tag).ok_or_else(|| Mistake::unknown("tag type", &variable.ty, names))
    }

    fn rules(&mut self) {
        let policy = self.policy;
        for condition in policy.variables.iter().filter_map(|variable| variable.when.as_ref()) {
            let result = self.expect(condition, Type::Bool);
            self.note(result);
        }
        for &point in Point::ALL {
            self.enter(point);
            policy.rules_for(point).for_each(|rule| self.block(&rule.body));
        }
    }

    fn enter(&mut self, point: Point) {
        self.scope.clear();
        let policy = self.policy;
        let words = ["function", "fresh", "pc"].into_iter().chain(point.sees());
        for (word, assignable) in words.map(|it| (it, false)).chain(point.gives().map(|it| (it, true))) {
            let mut bind = |name: String, ty| self.scope.push(Binding { name, ty, assignable, steps: 0 });
            let tags = |class| {
                let typed = |it: &Variable| Some((it.name.text.clone(), Type::Tag(policy.type_named(&it.ty.text)?)));
                policy.variables_of(class).filter_map(typed)
            };
            match word {
                "lt" => tags(Class::Location).for_each(|(name, ty)| bind(name, ty)),
                "pc" => tags(Class::Counter).for_each(|(name, ty)| bind(name, ty)),
                "before" => tags(Class::Location).for_each(|(name, ty)| bind(format!("before.{name}"), ty)),
                "outer" => tags(Class::Counter).for_each(|(name, ty)| bind(format!("outer.{name}"), ty)),
                "pt" | "vt" | "st" | "old" | "left" | "right" | "contents" => {
                    tags(Class::Value).for_each(|(_, ty)| bind(word.into(), ty));
                }
                "function" | "name" | "callee" | "op" => bind(word.into(), Type::Name),
                "caller" => bind(word.into(), Type::Identity),
                "size" => bind(word.into(), Type::Number),
                "fresh" => bind(word.into(), Type::Colour),
                _ => bind(word.into(), Type::Bool),
            }
        }
    }

    fn block(&mut self, statements: &[Statement]) {
        let outer = self.scope.len();
        for statement in statements {
            let result = self.statement(statement);
            // What follows would only complain of the missing name.
            if self.note(result).is_none() && matches!(statement, Statement::Let(..)) {
                break;
            }
        }
        self.scope.truncate(outer);
    }

    fn statement(&mut self, statement: &Statement) -> Result<()> {
        let start = self.steps;
        match statement {
            Statement::Let(name, value) => {
                let ty = self.expression(value)?;
                if self.variable(name).is_ok() {
                    return Err(Mistake::new(name.offset, format!("the name '{}' is taken", name.text)));
                }
                self.scope.push(Binding { name: name.text.clone(), ty, assignable: false, steps: self.steps - start });
            }
            Statement::Assign(name, value) => {
                let ty = self.variable(name)?;
                if !self.scope.iter().any(|binding| binding.name == name.text && binding.assignable) {
                    return Err(Mistake::new(name.offset, format!("this control point does not give '{}'", name.text)));
                }
                let start = self.steps;
                self.expect(value, ty)?;
                if let Some(binding) = self.scope.iter_mut().rfind(|binding| binding.name == name.text) {
                    binding.steps = self.steps - start + self.condition_steps.map_or(0, |steps| steps + binding.steps);
                }
            }
            Statement::If(condition, then, otherwise) => {
                let (tested, outer) = (self.expect(condition, Type::Bool), self.condition_steps);
                self.condition_steps = Some(outer.unwrap_or(0) + self.steps - start);
                self.block(then);
                self.block(otherwise);
                self.condition_steps = outer;
                tested?;
            }
            Statement::Fail { kind, message } => {
                if let Some(kind) = kind.as_ref().filter(|kind| KINDS.split(' ').all(|known| known != kind.text)) {
                    return Err(Mistake::unknown("kind of failure", kind, KINDS.split(' ')));
                }
                for part in message {
                    if let Part::Variable(word) = part
                        && let ty = self.variable(word)?
                        && let Some(tag) = (0..self.policy.types.len()).find(|&tag| self.is_printed_as(ty, tag))
                    {
                        self.printed.insert(word.offset, tag);
                    }
                }
            }
            Statement::Retire(colour) => self.expect_colour(colour)?,
        }
        Ok(())
    }

    fn is_printed_as(&self, ty: Type, tag: usize) -> bool {
        ty != Type::Name && self.converts(ty, Type::Tag(tag))
    }

    fn converts(&self, from: Type, to: Type) -> bool {
        let Type::Tag(tag) = to else {
            return from == to || matches!((from, to), (Type::Name, Type::Identity) | (Type::EmptySet, Type::Rows(_)));
        };
        let ty = &self.policy.types[tag];
        match (from, &ty.tail) {
            (Type::EmptySet, _) => ty.is_set,
            (Type::Row(table) | Type::Rows(table), Tail::Rows(name)) => {
                self.policy.table_named(&name.text) == Some(table) && ty.is_set == matches!(from, Type::Rows(_))
            }
            (Type::Name | Type::Identity, Tail::Names) | (Type::Colour, Tail::Fresh) => true,
            _ => from == to,
        }
    }

    fn describe(&self, ty: Type) -> String {
        match ty {
            Type::Bool => "a condition".into(),
            Type::Number => "a number".into(),
            Type::Name => "a name".into(),
            Type::Identity => "a name that is known only at run time".into(),
            Type::Patterns => "a list of strings".into(),
            Type::Row(table) => format!("a row of '{}'", self.policy.tables[table].name.text),
            Type::Rows(table) => format!("a set of rows of '{}'", self.policy.tables[table].name.text),
            Type::Tag(tag) => format!("a tag of type '{}'", self.policy.types[tag].name.text),
            Type::EmptySet => "a set".into(),
            Type::Colour => "a colour".into(),
        }
    }

    fn mismatch(&self, expr: &Expr, wanted: Type, found: Type) -> Mistake {
        Mistake::new(expr.offset, format!("expected {}, but this is {}", self.describe(wanted), self.describe(found)))
    }

    fn expect(&mut self, expr: &Expr, wanted: Type) -> Result<()> {
        let found = self.expression(expr)?;
        if self.converts(found, wanted) { Ok(()) } else { Err(self.mismatch(expr, wanted, found)) }
    }

    fn expect_colour(&mut self, expr: &Expr) -> Result<()> {
        let found = self.expression(expr)?;
        if self.converts(Type::Colour, found) { Ok(()) } else { Err(self.mismatch(expr, Type::Colour, found)) }
    }

    /// The type that `first` and the type of `other` both convert to.
    fn common(&mut self, first: Type, other: &Expr) -> Result<Type> {
        match self.expression(other)? {
            second if self.converts(second, first) => Ok(first),
            second if self.converts(first, second) => Ok(second),
            second => Err(self.mismatch(other, first, second)),
        }
    }

    /// Tables are matched at compile time, so a choice at run time can only be between tags.
    fn chosen(&self, ty: Type, expr: &Expr) -> Result<Type> {
        match ty {
            Type::Name => Ok(Type::Identity),
            Type::Patterns | Type::Row(_) => {
                Err(Mistake::new(expr.offset, format!("a choice cannot give {}", self.describe(ty))))
            }
            _ => Ok(ty),
        }
    }

    fn variable(&mut self, word: &Word) -> Result<Type> {
        let policy = self.policy;
        let find = |name: &str| self.scope.iter().rfind(|binding| binding.name == name);
        if let Some(&Binding { ty, steps, .. }) = find(&word.text) {
            self.steps += steps;
            return Ok(ty);
        }
        if let Some((row, column)) = word.text.split_once('.')
            && let Some(Type::Row(table)) = find(row).map(|binding| binding.ty)
        {
            let columns = &policy.tables[table].columns;
            let names = columns.iter().map(|it| format!("{row}.{}", it.name.text));
            let found = columns.iter().find(|it| it.name.text == column);
            return found.map(column_type).ok_or_else(|| Mistake::unknown("column", word, names));
        }
        if let Some(setting) = policy.settings.iter().find(|setting| setting.name.text == word.text) {
            return Ok(column_type(setting));
        }
        match policy.member(&word.text) {
            Some((tag, _)) => Ok(Type::Tag(tag)),
            None if ["true", "false"].contains(&word.text.as_str()) => Ok(Type::Bool),
            None => self.call(word, &[]),
        }
    }

    fn call(&mut self, word: &Word, arguments: &[Expr]) -> Result<Type> {
        let policy = self.policy;
        match (word.text.as_str(), arguments) {
            ("retired", [colour]) => return self.expect_colour(colour).map(|()| Type::Bool),
            ("given" | "may_name_memory", [list]) => return self.expect(list, Type::Patterns).map(|()| Type::Bool),
            ("rows", [table])
                if let ExprKind::Variable(table) = &*table.kind
                    && policy.definition("rows").is_none() =>
            {
                return self.table(table).map(|_| Type::Number);
            }
            _ => {}
        }
        let visible = &policy.definitions[..self.definitions];
        let Some(position) = visible.iter().position(|it| it.name.text == word.text) else {
            let members = policy.types.iter().flat_map(|ty| &ty.members).chain(visible.iter().map(|it| &it.name));
            let names = self.scope.iter().map(|it| &it.name).chain(members.map(|it| &it.text));
            return Err(Mistake::unknown("name", word, names.collect::<BTreeSet<_>>()));
        };
        let Definition { parameters, body, .. } = &visible[position];
        if parameters.len() != arguments.len() {
            let message = format!("'{}' takes {} arguments, not {}", word.text, parameters.len(), arguments.len());
            return Err(Mistake::new(word.offset, message));
        }
        let mut scope = Vec::new();
        for (parameter, argument) in parameters.iter().zip(arguments) {
            let (start, ty) = (self.steps, self.expression(argument)?);
            scope.push(Binding { name: parameter.text.clone(), ty, assignable: false, steps: self.steps - start });
        }
        let outer = (std::mem::replace(&mut self.scope, scope), std::mem::replace(&mut self.definitions, position));
        let result = self.expression(body);
        (self.scope, self.definitions) = outer;
        result
    }

    fn expression(&mut self, expr: &Expr) -> Result<Type> {
        self.steps += 1;
        if self.steps > MAX_STEPS || self.depth > MAX_DEPTH {
            return Err(Mistake::new(0, "this policy is too large once its definitions and variables are written out"));
        }
        self.depth += 1;
        let result = self.type_of(expr);
        self.depth -= 1;
        result
    }

    fn type_of(&mut self, expr: &Expr) -> Result<Type> {
        match &*expr.kind {
            ExprKind::Variable(word) => self.variable(word),
            ExprKind::Number(_) => Ok(Type::Number),
            ExprKind::Text(_) => Ok(Type::Name),
            ExprKind::List(_) => Ok(Type::Patterns),
            ExprKind::EmptySet => Ok(Type::EmptySet),
            ExprKind::Call(word, arguments) => self.call(word, arguments),
            ExprKind::Not(operand) => self.expect(operand, Type::Bool).map(|()| Type::Bool),
            ExprKind::Binary(operator, left, right) => self.binary(*operator, left, right),
            ExprKind::If(condition, then, otherwise) => {
                self.expect(condition, Type::Bool)?;
                let first = self.expression(then)?;
                let ty = self.common(first, otherwise)?;
                self.chosen(ty, expr)
            }
            ExprKind::Query { form, row, table, test } => {
                let table = self.table(table)?;
                if self.queries == MAX_NESTED_QUERIES {
                    return Err(Mistake::new(expr.offset, format!("queries nest at most {MAX_NESTED_QUERIES} deep")));
                }
                self.scope.push(Binding { name: row.text.clone(), ty: Type::Row(table), assignable: false, steps: 0 });
                self.queries += 1;
                let tested = self.expect(test, Type::Bool);
                self.queries -= 1;
                self.scope.pop();
                tested?;
                match form {
                    Query::Set => Ok(Type::Rows(table)),
                    Query::Any => Ok(Type::Bool),
                    Query::FirstOr(otherwise) => {
                        self.common(Type::Row(table), otherwise).and_then(|ty| self.chosen(ty, expr))
                    }
                }
            }
        }
    }

    fn binary(&mut self, operator: Binary, left: &Expr, right: &Expr) -> Result<Type> {
        check_operators(left, right)?;
        let operands = match operator {
            Binary::Or | Binary::And => (Type::Bool, Type::Bool),
            Binary::Less | Binary::Greater => (Type::Number, Type::Number),
            Binary::In => (Type::Name, Type::Patterns),
            Binary::Equal | Binary::NotEqual => {
                let first = self.expression(left)?;
                return match self.common(first, right)? {
                    Type::Patterns => Err(Mistake::new(left.offset, "lists cannot be compared; use 'in'")),
                    _ => Ok(Type::Bool),
                };
            }
            Binary::Union | Binary::Without | Binary::Intersection => {
                let first = self.expression(left)?;
                let ty = self.common(first, right)?;
                let is_set = self.converts(Type::EmptySet, ty);
                return if is_set { Ok(ty) } else { Err(self.mismatch(left, Type::EmptySet, first)) };
            }
        };
        self.expect(left, operands.0)?;
        self.expect(right, operands.1).map(|()| Type::Bool)
    }
}

/// A misspelt operator would switch its rule off.
fn check_operators(left: &Expr, right: &Expr) -> Result<()> {
    let spellings = match (&*left.kind, &*right.kind) {
        (ExprKind::Variable(word), ExprKind::Text(text)) if word.text == "op" => std::slice::from_ref(text),
        (ExprKind::Variable(word), ExprKind::List(items)) if word.text == "op" => items,
        _ => return Ok(()),
    };
    spellings.iter().find(|&text| OPERATORS.split(' ').all(|known| known != text)).map_or(Ok(()), |text| {
        Err(Mistake::unknown("operator", &Word { text: text.clone(), offset: right.offset }, OPERATORS.split(' ')))
    })
}

fn column_type(column: &Column) -> Type {
    match column.kind {
        ColumnKind::Key | ColumnKind::Choice(_) => Type::Name,
        ColumnKind::Names | ColumnKind::Files | ColumnKind::Keys(..) => Type::Patterns,
    }
}
