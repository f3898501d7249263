//! A policy as it was written.

use std::collections::BTreeMap;

use crate::Point;

#[derive(Clone, Debug, Default)]
pub struct Word {
    pub text: String,
    pub offset: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub name: String,
    pub tables: Vec<Table>,
    /// Top-level keys of the config file.
    pub settings: Vec<Column>,
    pub(crate) types: Vec<TagType>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) rules: Vec<Rule>,
    /// Every string in an expression but the columns' choices. A config file may use these though they name nothing.
    pub words: Vec<String>,
    /// The types of the tags that messages print, by their offsets.
    pub(crate) printed: BTreeMap<usize, usize>,
}

/// The `[[name]]` sections of the config file.
#[derive(Clone, Debug)]
pub struct Table {
    pub name: Word,
    pub columns: Vec<Column>,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: Word,
    pub kind: ColumnKind,
    pub optional: bool,
}

#[derive(Clone, Debug)]
pub enum ColumnKind {
    /// Patterns for things in the program.
    Names,
    Files,
    /// One string, by which other tables refer to the row.
    Key,
    /// One of these strings. The first is the default.
    Choice(Vec<String>),
    /// Keys of this table, or one of these other strings.
    Keys(Word, Vec<String>),
}

#[derive(Clone, Debug)]
pub struct TagType {
    pub name: Word,
    pub is_set: bool,
    pub members: Vec<Word>,
    pub tail: Tail,
}

/// The values that a type has besides its members.
#[derive(Clone, Debug)]
pub enum Tail {
    None,
    Fresh,
    Names,
    Rows(Word),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Value,
    Location,
    Counter,
}

/// A tag that every value, every byte or the program counter carries.
#[derive(Clone, Debug)]
pub struct Variable {
    pub class: Class,
    pub name: Word,
    pub ty: Word,
    /// A location tag whose members only spare the rules work.
    pub is_cache: bool,
    /// If this is false of the config file, the tag keeps its default and takes no room.
    pub when: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Word,
    pub parameters: Vec<Word>,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub points: Vec<Point>,
    pub body: Vec<Statement>,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Let(Word, Expr),
    Assign(Word, Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    Fail { kind: Option<Word>, message: Vec<Part> },
    Retire(Expr),
}

#[derive(Clone, Debug)]
pub enum Part {
    Text(String),
    Variable(Word),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub offset: usize,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// `x`, or `x.y` as one word.
    Variable(Word),
    Number(u64),
    Text(String),
    List(Vec<String>),
    EmptySet,
    Call(Word, Vec<Expr>),
    Not(Expr),
    Binary(Binary, Expr, Expr),
    If(Expr, Expr, Expr),
    Query {
        form: Query,
        row: Word,
        table: Word,
        test: Expr,
    },
}

#[derive(Clone, Debug)]
pub enum Query {
    Set,
    Any,
    FirstOr(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    Greater,
    In,
    Union,
    Without,
    Intersection,
}

impl Policy {
    pub(crate) fn type_named(&self, name: &str) -> Option<usize> {
        self.types.iter().position(|ty| ty.name.text == name)
    }

    pub(crate) fn table_named(&self, name: &str) -> Option<usize> {
        self.tables.iter().position(|table| table.name.text == name)
    }

    pub(crate) fn variables_of(&self, class: Class) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(move |variable| variable.class == class)
    }

    pub(crate) fn definition(&self, name: &str) -> Option<&Definition> {
        self.definitions.iter().find(|definition| definition.name.text == name)
    }

    pub(crate) fn rules_for(&self, point: Point) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.points.contains(&point))
    }

    /// The type of a member of an enumeration or a set, and its position there.
    pub(crate) fn member(&self, name: &str) -> Option<(usize, usize)> {
        let mut types = self.types.iter().enumerate();
        types.find_map(|(index, ty)| Some((index, ty.members.iter().position(|member| member.text == name)?)))
    }
}
