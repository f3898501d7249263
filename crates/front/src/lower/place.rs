//! Lvalues and their addresses.
//!
//! The IR has no array of variable size but a whole local. The place of one is that of its first part of fixed size, and
//! subscripts are scaled: with `int (*p)[n]`, `p[i][j]` becomes `*(p + i * n + j)`.

use cordon_ir::{BinaryOp, ExprId, PlaceId, PlaceKind, StmtKind, Storage, TypeId};

use super::Lowering;
use crate::tree::{self, ExprKind};
use crate::variable_length::{self, Factor};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Access,
    Address,
}

impl Lowering<'_> {
    /// Emits what finding the object does, and gives where it is. It must not be a register.
    pub(super) fn place(&mut self, lvalue: tree::ExprId) -> PlaceId {
        self.locate(lvalue, Purpose::Access)
    }

    pub(super) fn address(&mut self, lvalue: tree::ExprId) -> ExprId {
        let place = self.locate(lvalue, Purpose::Address);
        self.address_of(place)
    }

    pub(super) fn decay(&mut self, array: tree::ExprId) -> ExprId {
        let place = self.locate(array, Purpose::Address);
        if self.has_variable_size(array) { self.address_of(place) } else { self.module.decay(place) }
    }

    pub(super) fn address_of(&mut self, place: PlaceId) -> ExprId {
        match self.module.exprs[place].kind {
            PlaceKind::Deref(pointer) => pointer,
            _ => self.module.address_of(place),
        }
    }

    fn has_variable_size(&self, expr: tree::ExprId) -> bool {
        variable_length::has_variable_size(&self.module.types, self.tree[expr].ty)
    }

    fn locate(&mut self, expr: tree::ExprId, purpose: Purpose) -> PlaceId {
        let tree = self.tree;
        self.at(tree[expr].loc, |this| match tree[expr].kind {
            ExprKind::Local(local) => {
                let place = this.local_place(local);
                if !matches!(this.body[local].storage, Storage::Dynamic { .. }) {
                    return place;
                }
                let zero = this.module.int(0, TypeId::PTRDIFF);
                this.module.index(place, zero)
            }
            ExprKind::Global(global) => this.module.global_place(global),
            ExprKind::Deref(pointer) => {
                let pointer = this.value(pointer);
                this.module.deref(pointer)
            }
            ExprKind::Field(record, position) => {
                let record = this.locate(record, purpose);
                this.module.field(record, position)
            }
            ExprKind::Index(array, index) => {
                let (whole, index) = (this.locate(array, purpose), this.value(index));
                if this.has_variable_size(array) {
                    let units = this.scale(index, tree[expr].ty);
                    this.displace(whole, units)
                } else {
                    this.module.index(whole, index)
                }
            }
            ExprKind::CompoundLiteral(local, ref initializer) => this.compound_literal(local, initializer),
            _ => this.materialize(expr, purpose),
        })
    }

    /// Puts a value in memory, so that a part of it can be named, as in `f().array`.
    fn materialize(&mut self, expr: tree::ExprId, purpose: Purpose) -> PlaceId {
        if self.is_record(expr) {
            let mut place = self.record(expr);
            // The value may be in the user's own object, or in a local that must have no address.
            if purpose == Purpose::Address {
                let copy = self.copy_to_slot(place);
                place = self.local_place(copy);
            }
            return place;
        }
        let value = self.value(expr);
        let slot = self.slot(self.module.type_of(value));
        let place = self.local_place(slot);
        self.emit(StmtKind::Store(place, value));
        place
    }

    /// The place so many units further into the same variable-length array.
    fn displace(&mut self, first: PlaceId, units: ExprId) -> PlaceId {
        if let PlaceKind::Index(array, start) = self.module.exprs[first].kind {
            let units = self.convert(units, TypeId::PTRDIFF);
            let is_first = self.module.exprs.as_int(start) == Some(0);
            let index = if is_first { units } else { self.module.binary(BinaryOp::Add, start, units) };
            return self.module.index(array, index);
        }
        let start = self.address_of(first);
        let pointer = self.module.offset(start, units);
        self.module.deref(pointer)
    }

    /// How many parts of fixed size make one `array`, as a `ty`; or `None` if its own size is fixed.
    pub(super) fn unit_count(&mut self, array: TypeId, ty: TypeId) -> Option<ExprId> {
        let mut product = None;
        for factor in variable_length::factors(&self.module.types, array).1 {
            let factor = match factor {
                Factor::Fixed(length) => self.module.size(length),
                Factor::Local(length) => self.read(length),
            };
            let factor = self.convert(factor, ty);
            product = Some(product.map_or(factor, |product| self.module.binary(BinaryOp::Multiply, product, factor)));
        }
        product
    }

    /// Turns a count of elements into one of their parts of fixed size.
    pub(super) fn scale(&mut self, index: ExprId, element: TypeId) -> ExprId {
        let Some(count) = self.unit_count(element, TypeId::PTRDIFF) else { return index };
        let index = self.convert(index, TypeId::PTRDIFF);
        self.module.binary(BinaryOp::Multiply, index, count)
    }
}
