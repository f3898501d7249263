//! The initialisers of automatic variables and compound literals.

use cordon_base::IndexSet;
use cordon_ir::{BinaryOp, ExprId, LocalId, PlaceId, StmtKind, Storage, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use crate::tree::{self, Step};

/// What one part of an object is given.
#[derive(Clone, Copy)]
enum Source {
    Value(ExprId),
    Record(PlaceId),
}

impl Source {
    fn value_mut(&mut self) -> Option<&mut ExprId> {
        match self {
            Source::Value(value) => Some(value),
            Source::Record(_) => None,
        }
    }
}

/// The values that several stores have, as the pieces of a range that a later designator has cut. Each is computed once.
fn repeated_values(initializer: &tree::Initializer) -> FxHashMap<tree::ExprId, Option<Source>> {
    let mut seen = FxHashSet::default();
    initializer.stores.iter().filter(|store| !seen.insert(store.value)).map(|store| (store.value, None)).collect()
}

impl Lowering<'_> {
    /// Each part is stored as soon as it is computed, so that a later one may read it.
    pub(super) fn initialize(&mut self, local: LocalId, initializer: &tree::Initializer) {
        if self.body[local].storage == Storage::Register {
            for store in &initializer.stores {
                let value = self.value(store.value);
                self.set(local, value);
            }
            return;
        }
        if self.copy_from_template(local, initializer) {
            return;
        }
        let whole = self.start_filling(local, initializer);
        let mut repeated = repeated_values(initializer);
        for store in &initializer.stores {
            if store.path.is_empty() && self.is_record(store.value) {
                self.record_into(whole, store.value);
                continue;
            }
            let source = match repeated.get_mut(&store.value) {
                Some(known) => *known.get_or_insert_with(|| self.repeatable_source(store.value)),
                None => self.source(store.value),
            };
            self.fill(whole, &store.path, source, store.value);
        }
    }

    /// Every part is computed before any is stored, since they may read what the last evaluation left in the literal.
    pub(super) fn compound_literal(&mut self, local: LocalId, initializer: &tree::Initializer) -> PlaceId {
        self.body[self.owner].locals.push(local);
        if self.copy_from_template(local, initializer) {
            return self.local_place(local);
        }
        let values: IndexSet<_> = initializer.stores.iter().map(|store| store.value).collect();
        let sources = self.in_sequence(values.iter().copied(), Self::lasting_source, Source::value_mut);
        let whole = self.start_filling(local, initializer);
        let sources: FxHashMap<_, _> = values.into_iter().zip(sources).collect();
        for store in &initializer.stores {
            self.fill(whole, &store.path, sources[&store.value], store.value);
        }
        whole
    }

    fn start_filling(&mut self, local: LocalId, initializer: &tree::Initializer) -> PlaceId {
        let whole = self.local_place(local);
        if initializer.zero_first {
            self.emit(StmtKind::Zero(whole));
        }
        whole
    }

    fn source(&mut self, value: tree::ExprId) -> Source {
        if self.is_record(value) { Source::Record(self.record(value)) } else { Source::Value(self.value(value)) }
    }

    /// One that no store to memory can change.
    fn lasting_source(&mut self, value: tree::ExprId) -> Source {
        // An array comes only from a string literal.
        if self.module.types.is_array(self.tree[value].ty) {
            return self.source(value);
        }
        match self.source(value) {
            value @ Source::Value(_) => value,
            Source::Record(place) if self.passable(place).is_some_and(|local| self.is_temporary(local)) => {
                Source::Record(place)
            }
            Source::Record(place) => {
                let copy = self.at(self.tree[value].loc, |this| this.copy_to_slot(place));
                Source::Record(self.local_place(copy))
            }
        }
    }

    /// One that nothing can change.
    fn repeatable_source(&mut self, value: tree::ExprId) -> Source {
        match self.lasting_source(value) {
            Source::Value(value) if self.module.exprs.as_int(value).is_none() => Source::Value(self.snapshot(value)),
            source => source,
        }
    }

    /// Stores into the parts of `place` that `path` leads to.
    fn fill(&mut self, mut place: PlaceId, path: &[Step], source: Source, written: tree::ExprId) {
        for (position, &step) in path.iter().enumerate() {
            place = match step {
                Step::Field(field) => self.module.field(place, field),
                Step::Index(index) => {
                    let index = self.module.size(index);
                    self.module.index(place, index)
                }
                Step::Range(first, last) => {
                    return self.for_each_index(first, last, |this, index| {
                        let element = this.module.index(place, index);
                        this.at(this.loc, |this| this.fill(element, &path[position + 1..], source, written));
                    });
                }
            };
        }
        let store = match source {
            Source::Value(value) => StmtKind::Store(place, value),
            Source::Record(from) => StmtKind::Copy { to: place, from },
        };
        self.at(self.tree[written].loc, |this| this.emit(store));
    }

    /// `for (i = first; i <= last; i++) repeat`.
    fn for_each_index(&mut self, first: u64, last: u64, repeat: impl FnOnce(&mut Self, ExprId)) {
        let counter = self.register(TypeId::SIZE);
        let index = self.read(counter);
        let [first, last, one] = [first, last, 1].map(|value| self.module.size(value));
        let (finished, next) =
            (self.module.binary(BinaryOp::Greater, index, last), self.module.binary(BinaryOp::Add, index, one));
        self.emit(StmtKind::Set(counter, first));
        let body = self.plain_block(|this| {
            this.emit_if(finished, |this| _ = this.emit(StmtKind::Break), |_| {});
            repeat(this, index);
        });
        let step = self.plain_block(|this| _ = this.emit(StmtKind::Set(counter, next)));
        self.emit(StmtKind::Loop { body, step, pragmas: Vec::new() });
    }
}
