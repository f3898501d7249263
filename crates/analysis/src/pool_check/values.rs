//! The rules for expressions and places.

use cordon_ir::*;

use super::{Checked, Checker, require};
use crate::pool_types::{Cell, Scalar, ScalarKind, Source};

impl Checker<'_> {
    /// Each claim is checked against the claims for its operands.
    pub(super) fn tables(&self) -> Checked {
        self.cells.values.iter().try_for_each(|(&value, &cell)| self.derive_value(value, cell))?;
        self.cells.places.iter().try_for_each(|(&place, &cell)| self.derive_place(place, cell))
    }

    fn derive_value(&self, value: ExprId, cell: Cell) -> Checked {
        let Module { types, exprs, .. } = self.module;
        match exprs[value].kind {
            ExprKind::Local(local) => self.same(cell, self.local(local)?),
            ExprKind::AddressOf(place) => self.lies_at(cell, self.place(place)?, self.size(exprs[place].ty)),
            ExprKind::Convert(operand) if types.is_pointer(exprs[operand].ty) => {
                self.value(operand)?.map_or(Ok(()), |from| self.lies_at(cell, from, 1))
            }
            ExprKind::Offset(pointer, index) => {
                let stride = types.pointee(exprs[pointer].ty).filter(|&it| types.size_of(it).is_some());
                let stride = stride.map_or(1, |pointee| self.size(pointee));
                self.value(pointer)?.map_or(Ok(()), |base| self.steps(base, index, stride, cell))
            }
            ExprKind::Select(_, then, otherwise) => self.flows(then, cell).and(self.flows(otherwise, cell)),
            ExprKind::Int(_) | ExprKind::Convert(_) => Ok(()),
            _ => self.open(cell),
        }
    }

    fn derive_place(&self, place: PlaceId, cell: Cell) -> Checked {
        let Place { kind, ty } = self.module.exprs[place];
        match kind {
            PlaceKind::Local(local) => self.same(cell, self.local(local)?),
            PlaceKind::Global(id) if let Some(&variable) = self.types.globals.get(&id) => self.same(cell, variable),
            PlaceKind::Global(id) => {
                let is_function = self.module.types.signature(ty).is_some();
                require(is_function || self.node(cell).holds_bytes, "a literal's bytes are not accounted for")?;
                self.holds(cell, Source::Static(self.definition(id)))
            }
            PlaceKind::Deref(pointer) => self.flows(pointer, cell),
            PlaceKind::Field(record, _) => {
                let offset = self.module.field_of(place).map_or(0, |field| field.bit_offset / 8);
                self.lies_at(cell, self.place(record)?.plus(offset as i64), self.size(ty))
            }
            PlaceKind::Index(array, index) => self.steps(self.place(array)?, index, self.size(ty), cell),
        }
    }

    fn steps(&self, from: Cell, index: ExprId, stride: i64, to: Cell) -> Checked {
        let distance = self.module.exprs.as_int(index).and_then(|count| (count as i64).checked_mul(stride));
        match distance {
            Some(distance) => self.same(from.plus(distance), to),
            None => self.repeats(from, stride).and(self.lies_at(to, from, stride)),
        }
    }

    /// The cell of a pointer, or of a struct that is passed whole. A number has none, and nor has a constant.
    pub(super) fn value(&self, value: ExprId) -> Checked<Option<Cell>> {
        let Module { types, exprs, .. } = self.module;
        let (cell, mut origin) = (self.cells.values.get(&value).copied(), value);
        if cell.is_some() || !types.is_pointer(exprs[value].ty) && !types.is_aggregate(exprs[value].ty) {
            return Ok(cell);
        }
        while let ExprKind::Convert(operand) | ExprKind::Offset(operand, _) = exprs[origin].kind {
            origin = operand;
        }
        match exprs[origin].kind {
            ExprKind::Int(_) | ExprKind::LabelAddress(_) | ExprKind::Site(_) | ExprKind::TypeOperand => Ok(None),
            ExprKind::Local(local) if types.is_aggregate(exprs[origin].ty) => self.local(local).map(Some),
            _ if matches!(types.kind(exprs[origin].ty), TypeKind::Nullptr) => Ok(None),
            _ => Err("a pointer has no cell"),
        }
    }

    pub(super) fn flows(&self, value: ExprId, to: Cell) -> Checked {
        self.value(value)?.map_or(Ok(()), |from| self.same(from, to))
    }

    pub(super) fn local(&self, local: LocalId) -> Checked<Cell> {
        self.cells.locals.get(&local).copied().ok_or("a local has no cell")
    }

    pub(super) fn place(&self, place: PlaceId) -> Checked<Cell> {
        self.cells.places.get(&place).copied().ok_or("a place has no cell")
    }

    /// 0 if it has none.
    pub(super) fn size(&self, ty: TypeId) -> i64 {
        self.module.types.size_of(ty).map_or(0, |size| size.min(1 << 40) as i64)
    }

    pub(super) fn scalar(&self, ty: TypeId) -> Option<Scalar> {
        let kind = match self.module.types.kind(ty) {
            TypeKind::Int(_) | TypeKind::Enum(_) => ScalarKind::Integer,
            TypeKind::Float(_) | TypeKind::Complex(_) => ScalarKind::Float,
            TypeKind::Vector { .. } => ScalarKind::Vector,
            TypeKind::Pointer { .. } | TypeKind::Nullptr => ScalarKind::Pointer,
            _ => return None,
        };
        Some(Scalar { kind, size: self.size(ty) })
    }
}
