//! A policy together with the config file's tables, which fix the size of each tag.

use std::collections::BTreeMap;

use crate::evaluate::Evaluator;
use crate::syntax::{Class, ColumnKind, Policy, Tail, Variable};
use crate::{Piece, Point, Residual, Term, Value, packing};

/// In an enumeration, a table's rows are numbered from here.
pub const FIRST_ROW: u64 = 32;
const MAX_SET: u64 = 64;

/// The strings under one key, or `None` if it was left out.
pub type Cell = Option<Vec<String>>;
/// A cell for each of the table's columns.
pub type Row = Vec<Cell>;

/// What the config file gives one policy, in the order of its declarations.
#[derive(Clone, Debug, Default, Hash)]
pub struct Tables {
    pub rows: Vec<Vec<Row>>,
    pub settings: Row,
}

/// A tag that is in use.
#[derive(Clone, Debug)]
pub struct Shape {
    pub name: String,
    pub bits: u64,
    /// In bytes.
    pub width: u64,
    pub is_set: bool,
    /// Its values may be fresh colours.
    pub is_colour: bool,
    pub is_cache: bool,
    /// The tags that share it, from its lowest bits, if it is not one tag.
    pub(crate) parts: Vec<Shape>,
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub policy: Policy,
    pub tables: Tables,
    pub value: Option<Shape>,
    pub locations: Vec<Shape>,
    pub counters: Vec<Shape>,
    /// Each rule reports itself when it fires.
    pub traced: bool,
}

impl Bound {
    pub fn new(policy: Policy, tables: Tables, traced: bool) -> Result<Bound, String> {
        let mut bound = Bound { policy, tables, value: None, locations: Vec::new(), counters: Vec::new(), traced };
        for variable in bound.policy.variables.iter().filter(|it| bound.shape(it).is_some_and(|it| it.bits > MAX_SET)) {
            if let Some(ty) = bound.policy.type_named(&variable.ty.text).map(|index| &bound.policy.types[index])
                && let Tail::Rows(table) = &ty.tail
            {
                let most = MAX_SET - ty.members.len() as u64;
                return Err(format!("there can be at most {most} [[{}]] sections", table.text));
            }
        }
        let shapes = |class| bound.policy.variables_of(class).filter_map(|it| bound.shape(it)).collect::<Vec<_>>();
        (bound.value, bound.locations, bound.counters) =
            (shapes(Class::Value).pop(), packing::pack_caches(shapes(Class::Location)), shapes(Class::Counter));
        Ok(bound)
    }

    /// The location tags that are in use, as the policy names them.
    pub(crate) fn location_names(&self) -> impl Iterator<Item = &str> {
        let tags =
            self.locations.iter().flat_map(|it| if it.parts.is_empty() { std::slice::from_ref(it) } else { &it.parts });
        tags.map(|shape| shape.name.as_str())
    }

    pub(crate) fn rows(&self, table: &str) -> &[Row] {
        self.policy.table_named(table).and_then(|table| self.tables.rows.get(table)).map_or(&[], Vec::as_slice)
    }

    fn shape(&self, variable: &Variable) -> Option<Shape> {
        if variable.when.as_ref().is_some_and(|test| Evaluator::new(self).term(test) == Term::ZERO) {
            return None;
        }
        let index = self.policy.type_named(&variable.ty.text)?;
        let (ty, count) = (&self.policy.types[index], self.names_in(index).len() as u64);
        let bits = match ty.tail {
            Tail::Fresh => 32,
            Tail::Names => 64,
            _ if ty.is_set => count,
            _ => count.next_power_of_two().ilog2().into(),
        };
        let width = bits.div_ceil(8).next_power_of_two();
        (bits > 0).then(|| Shape {
            name: variable.name.text.clone(),
            bits,
            width,
            is_set: ty.is_set,
            is_colour: matches!(ty.tail, Tail::Fresh),
            is_cache: variable.is_cache,
            parts: Vec::new(),
        })
    }

    /// The names of a type's values, or of a set's bits. A row goes by its first column.
    fn names_in(&self, ty: usize) -> Vec<String> {
        let ty = &self.policy.types[ty];
        let mut names: Vec<String> = ty.members.iter().map(|member| member.text.clone()).collect();
        if let Tail::Rows(table) = &ty.tail {
            let rows = self.rows(&table.text).iter().map(|row| row[0].as_deref().unwrap_or_default().join(", "));
            if ty.is_set {
                return rows.chain(names).collect();
            }
            names.resize(FIRST_ROW as usize, String::new());
            names.extend(rows);
        }
        names
    }

    /// The value of a type's member. In a set, the rows have the first bits.
    pub(crate) fn member(&self, name: &str) -> Option<u64> {
        let (ty, position) = self.policy.member(name)?;
        let ty = &self.policy.types[ty];
        let rows = if let Tail::Rows(table) = &ty.tail { self.rows(&table.text).len() } else { 0 };
        Some(if ty.is_set { 1 << ((rows + position) % 64) } else { position as u64 })
    }

    pub(crate) fn piece(&self, term: Term, ty: Option<usize>) -> Piece {
        let names = ty.map_or_else(Vec::new, |ty| self.names_in(ty)).into();
        Piece::Tag { term, is_set: ty.is_some_and(|ty| self.policy.types[ty].is_set), names }
    }

    pub fn has_rule(&self, point: Point) -> bool {
        self.policy.rules_for(point).next().is_some()
    }

    /// Runs the rules for `point` as far as compile time allows. A variable that `inputs` leaves out has its default.
    pub fn fire(&self, point: Point, inputs: Vec<(String, Value)>) -> Residual {
        let Some(packed) = self.locations.iter().find(|shape| !shape.parts.is_empty()) else {
            return Evaluator::new(self).fire(point, inputs);
        };
        packing::fire_unpacked(packed, inputs, |inputs| Evaluator::new(self).fire(point, inputs))
    }

    /// The config file's patterns that should match something in a program, each with whether it is for files.
    pub fn patterns(&self) -> BTreeMap<&str, bool> {
        let tables = self.policy.tables.iter().zip(&self.tables.rows);
        let cells = tables.flat_map(|(table, rows)| rows.iter().flat_map(|row| table.columns.iter().zip(row)));
        let mut found = BTreeMap::new();
        for (column, cell) in cells.chain(self.policy.settings.iter().zip(&self.tables.settings)) {
            if matches!(column.kind, ColumnKind::Names | ColumnKind::Files) {
                let patterns = cell.iter().flatten().filter(|pattern| !self.policy.words.contains(pattern));
                found.extend(patterns.map(|pattern| (pattern.as_str(), matches!(column.kind, ColumnKind::Files))));
            }
        }
        found
    }
}
