//! The rules for statements and initialisers.

use cordon_base::recurse;
use cordon_ir::*;

use super::{Checked, Checker, require};
use crate::pool_types::{Cell, Scalar, ScalarKind};

impl Checker<'_> {
    pub(super) fn statement(&self, body: &Body, id: StmtId) -> Checked {
        let is_pointer = |local: LocalId| self.module.types.is_pointer(body[local].ty);
        match body[id].kind {
            StmtKind::Set(local, value) if is_pointer(local) => self.flows(value, self.local(local)?),
            StmtKind::Load(local, place) => match self.access(place)? {
                Some(held) if is_pointer(local) => self.same(held, self.local(local)?),
                _ => Ok(()),
            },
            StmtKind::Store(place, value) => self.access(place)?.map_or(Ok(()), |held| self.flows(value, held)),
            StmtKind::Copy { to, from } => self.copy([self.place(to)?, self.place(from)?], self.module.exprs[to].ty),
            StmtKind::Zero(place) => self.place(place).map(drop),
            StmtKind::Call(ref call) => self.call(body, id, call),
            StmtKind::Return(Some(value)) => self.cells.result.map_or(Ok(()), |result| self.flows(value, result)),
            StmtKind::Asm(ref asm) => asm.outputs.iter().chain(&asm.inputs).try_for_each(|operand| {
                let cell = match operand.value {
                    AsmValue::Input(value) => self.value(value)?,
                    AsmValue::Output(local) => self.cells.locals.get(&local).copied(),
                    AsmValue::Memory(place) => Some(self.place(place)?),
                };
                cell.map_or(Ok(()), |cell| self.open(cell))
            }),
            StmtKind::Set(..)
            | StmtKind::Check(_)
            | StmtKind::Block(_)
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
            | StmtKind::Return(None)
            | StmtKind::Pragma(_)
            | StmtKind::Note(_) => Ok(()),
        }
    }

    /// Gives the target of what is loaded or stored, if that is a pointer.
    fn access(&self, place: PlaceId) -> Checked<Option<Cell>> {
        let cell = self.place(place)?;
        match (self.module.field_of(place).and_then(bit_field_bytes), self.scalar(self.module.exprs[place].ty)) {
            (Some(count), _) => self.bytes(&[cell], 0..count).map(|()| None),
            (None, Some(scalar)) => self.target(cell, scalar),
            (None, None) => self.open(cell).map(|()| None),
        }
    }

    fn bytes(&self, cells: &[Cell], mut offsets: impl Iterator<Item = i64>) -> Checked {
        const BYTE: Scalar = Scalar { kind: ScalarKind::Integer, size: 1 };
        offsets.try_for_each(|offset| cells.iter().try_for_each(|cell| self.field(cell.plus(offset), BYTE).map(drop)))
    }

    /// The cell that stands for every element of an array.
    fn elements(&self, array: Cell, ty: TypeId, element: TypeId) -> Checked<Cell> {
        let repeats = |view: &Cell| self.repeats(*view, self.size(element)).is_ok();
        self.inwards(array, self.size(ty)).find(repeats).ok_or("an array's layout does not repeat")
    }

    /// Both sides have each part of the type, and their pointers have the same targets.
    pub(super) fn copy(&self, sides: [Cell; 2], ty: TypeId) -> Checked {
        let (types, size) = (&self.module.types, self.size(ty));
        if size == 0 || self.same(sides[0], sides[1]).is_ok() {
            return Ok(());
        }
        if let Some(scalar) = self.scalar(ty) {
            let targets = self.target(sides[0], scalar)?.zip(self.target(sides[1], scalar)?);
            return targets.map_or(Ok(()), |(to, from)| self.same(to, from));
        }
        if let Some(element) = types.element(ty) {
            let views = [self.elements(sides[0], ty, element)?, self.elements(sides[1], ty, element)?];
            return recurse(|| self.copy(views, element));
        }
        // No pointer fits between two bytes of padding that are accounted for.
        let (padding, mut end) = (|start, end| self.bytes(&sides, (start..end).rev().step_by(8)), 0);
        for field in types.fields(ty).iter().filter(|field| types.size_of(field.ty).is_some()) {
            let offset = (field.bit_offset / 8) as i64;
            if offset - end >= 8 {
                padding(end, offset)?;
            }
            match bit_field_bytes(field) {
                Some(count) => self.bytes(&sides, offset..offset + count)?,
                None => recurse(|| self.copy(sides.map(|side| side.plus(offset)), field.ty))?,
            }
            end = end.max(offset + bit_field_bytes(field).unwrap_or(self.size(field.ty)));
        }
        padding(end, size)
    }

    pub(super) fn initialiser(&self, cell: Cell, ty: TypeId, init: &Init) -> Checked {
        let types = &self.module.types;
        recurse(|| match init {
            Init::Scalar(value) if let Some(scalar) = self.scalar(ty) => match self.value(*value)? {
                Some(pointer) => self.same(self.pointer_at(cell)?, pointer),
                // The guard checks a constant that is used as an address.
                None if scalar.kind == ScalarKind::Pointer || self.module.exprs.as_int(*value) == Some(0) => Ok(()),
                None => self.field(cell, scalar).map(drop),
            },
            Init::Scalar(_) | Init::Units(_) => {
                let holds_bytes = self.inwards(cell, self.size(ty)).any(|cell| self.node(cell).holds_bytes);
                require(holds_bytes, "an initialiser's bytes are not accounted for")
            }
            Init::Elements(ranges) => {
                let element = types.element(ty).ok_or("elements are given to what is no array")?;
                let view = self.elements(cell, ty, element)?;
                ranges.iter().try_for_each(|range| self.initialiser(view, element, &range.value))
            }
            Init::Fields(fields) => fields.iter().try_for_each(|(position, init)| {
                let field = &types.fields(ty)[*position as usize];
                let start = cell.plus((field.bit_offset / 8) as i64);
                match bit_field_bytes(field) {
                    Some(count) => self.bytes(&[start], 0..count),
                    None => self.initialiser(start, field.ty, init),
                }
            }),
        })
    }
}

fn bit_field_bytes(field: &Field) -> Option<i64> {
    Some((field.bit_offset % 8 + u64::from(field.bits?)).div_ceil(8) as i64)
}
