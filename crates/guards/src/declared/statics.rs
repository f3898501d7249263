//! Checks the initialisers of static objects (4.6), and records the declarations of globals for every function.
//!
//! The checks go in a body that never runs, so one that cannot be proved is an error.

use cordon_base::{Diagnostics, Loc, recurse};
use cordon_ir::*;

use super::checker::{Checker, Unit};
use super::obligation::{Occasion, Refusal, Topic};
use super::range::Reach;
use super::require::Demand;

pub(super) fn check(module: &mut Module, unit: &mut Unit, diagnostics: &mut Diagnostics) {
    let mut body = Body::new(Loc::GENERATED);
    let mut checker = Checker::new(module, &mut body, unit, diagnostics);
    for global in checker.module.globals.keys() {
        checker.global_declaration(global).into_iter().for_each(|declaration| checker.watch(declaration));
        let Global { definition: Definition::Data(init), loc, .. } = &checker.module.globals[global] else { continue };
        if !matches!(init, Init::Units(_)) {
            let init = init.clone();
            checker.loc = *loc;
            let whole = checker.module.global_place(global);
            checker.check_init(whole, &init);
        }
    }
    checker.finish_statics();
}

impl Checker<'_> {
    /// Leaves the declarations of globals to every function, and has each obligation so far proved.
    pub fn finish_statics(&mut self) {
        self.unit.dependents = std::mem::take(&mut self.dependents);
        for obligation in self.obligations.values_mut().filter(|it| !matches!(it.topic, Topic::Assumption)) {
            obligation.refusal = Refusal::IfUnproved;
        }
        let root = self.body.root;
        self.body[root].statements = std::mem::take(&mut self.out);
        self.resolve();
    }

    fn check_init(&mut self, place: PlaceId, init: &Init) {
        recurse(|| match init {
            Init::Units(_) => {}
            Init::Scalar(value) => self.check_first_value(place, *value),
            Init::Elements(ranges) => {
                for range in ranges {
                    let index = self.module.size(range.first);
                    let element = self.module.index(place, index);
                    self.check_init(element, &range.value);
                }
            }
            Init::Fields(fields) => {
                for (position, init) in fields {
                    let field = self.module.field(place, *position);
                    self.check_init(field, init);
                }
                self.check_flexible_member(place);
            }
        });
    }

    /// A flexible array member has just the elements that its initialiser gives.
    fn check_flexible_member(&mut self, record: PlaceId) {
        let Some((array, declaration)) = self.flexible_member(record) else { return };
        let size = self.element_size(declaration.declared.ty);
        let length = match self.initializer_of(array).flatten() {
            Some(Init::Elements(ranges)) => ranges.last().map_or(0, |range| range.last + 1),
            Some(Init::Units(bytes)) => bytes.len() as u64 / size,
            _ => 0,
        };
        let (first, lower) = (self.module.decay(array), self.address_of(array));
        let (given, declared) = (self.fixed(lower, length, size, declaration.name), self.claimed(&declaration, first));
        self.require(Demand::new(Occasion::Assignment(declaration.name), first, Reach::Within(given), declared));
    }

    fn check_first_value(&mut self, place: PlaceId, value: ExprId) {
        if !self.can_have_bounds(self.module.exprs[place].ty) || self.constant(value) == Some(0) {
            return;
        }
        let declaration = self.declaration_of(place);
        match declaration.filter(|it| !it.declared.is_interface || self.is_from_checked(value)) {
            Some(declaration) => {
                let (reach, declared) = (self.infer(value), self.claimed(&declaration, value));
                self.require(Demand::new(Occasion::Assignment(declaration.name), value, reach, declared));
            }
            None => self.scan(value),
        }
    }

    /// The value that a scalar in a static object starts with, if this module gives it one.
    pub fn initial_value(&mut self, place: PlaceId) -> Option<ExprId> {
        let ty = self.module.types.unqualified(self.module.exprs[place].ty);
        match self.initializer_of(place)? {
            Some(&Init::Scalar(value)) => Some(value),
            Some(_) => None,
            None => self.module.types.bits(ty).map(|_| self.module.int(0, ty)),
        }
    }

    /// `Some(None)` for a part that the initialiser leaves out.
    fn initializer_of(&self, place: PlaceId) -> Option<Option<&Init>> {
        let outer = match self.module.exprs[place].kind {
            PlaceKind::Global(global) => match &self.module.globals[global].definition {
                Definition::Data(init) => return Some(Some(init)),
                Definition::Tentative => return Some(None),
                Definition::None | Definition::Code(_) => return None,
            },
            PlaceKind::Field(outer, _) | PlaceKind::Index(outer, _) => recurse(|| self.initializer_of(outer))?,
            PlaceKind::Local(_) | PlaceKind::Deref(_) => return None,
        };
        match (outer, self.module.exprs[place].kind) {
            (None, _) => Some(None),
            (Some(Init::Fields(fields)), PlaceKind::Field(_, wanted)) => {
                Some(fields.binary_search_by_key(&wanted, |field| field.0).ok().map(|at| &fields[at].1))
            }
            (Some(Init::Elements(ranges)), PlaceKind::Index(_, index)) => {
                let index = u64::try_from(self.constant(index)?).ok()?;
                let range = ranges.get(ranges.partition_point(|range| range.last < index));
                Some(range.filter(|range| range.first <= index).map(|range| &range.value))
            }
            _ => None,
        }
    }
}
