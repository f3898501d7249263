//! The cells of expressions and places.

use cordon_base::recurse;
use cordon_ir::*;

use super::Builder;
use crate::points_to::constraints::Value;
use crate::points_to::graph::{Cell, Flags};
use crate::points_to::layout::ENDLESS;
use crate::points_to::shape;

#[derive(Clone, Copy)]
pub(super) struct Located {
    pub cell: Cell,
    /// The start and length of the member that an index here stays within. Outside any member, that is the object.
    member: Option<(Cell, i64)>,
    /// Nothing is known to follow it in its object, so it may be longer than its type says.
    is_tail: bool,
    /// The path has a variable index into a member array, for which `cell` has the first element.
    is_roving: bool,
}

impl Builder<'_> {
    pub(super) fn value(&mut self, value: ExprId) -> Value {
        recurse(|| self.evaluate(value))
    }

    fn evaluate(&mut self, value: ExprId) -> Value {
        let module = self.module;
        let ty = module.type_of(value);
        match module.exprs[value].kind {
            ExprKind::Int(_)
            | ExprKind::Float(_)
            | ExprKind::LabelAddress(_)
            | ExprKind::TypeOperand
            | ExprKind::Site(_) => Value::Nothing,
            ExprKind::Local(local) => self.local_value(local),
            ExprKind::AddressOf(place) => Value::Pointer(self.address(place)),
            // A truth value says too little of an address to make it again.
            ExprKind::Unary(UnaryOp::Not, _) => Value::Number,
            ExprKind::Binary(operator, ..) if operator.is_comparison() => Value::Number,
            ExprKind::Convert(_) if module.types.int_kind(ty) == Some(IntKind::Bool) => Value::Number,
            ExprKind::Unary(_, a) => self.number(&[a]),
            ExprKind::Binary(_, a, b) | ExprKind::Distance(a, b) => self.number(&[a, b]),
            ExprKind::Compose(ref parts) => self.number(parts),
            ExprKind::Offset(pointer, index) => self.offset(pointer, index),
            ExprKind::Convert(operand) => self.convert(operand, ty),
            ExprKind::Select(_, then, otherwise) => self.either(&[then, otherwise], ty),
            ExprKind::Builtin(name, ref operands) => self.builtin(&module.names[name], operands, ty),
        }
    }

    /// The operands are visited for the pointers that they convert to integers.
    fn number(&mut self, operands: &[ExprId]) -> Value {
        for &operand in operands {
            self.value(operand);
        }
        Value::Number
    }

    fn either(&mut self, choices: &[ExprId], ty: TypeId) -> Value {
        let result = self.unknown_value(ty, Flags::NONE);
        for &choice in choices {
            let choice = self.value(choice);
            self.graph.pass(result, choice);
        }
        result
    }

    fn convert(&mut self, operand: ExprId, ty: TypeId) -> Value {
        match self.value(operand) {
            Value::Nothing => Value::Nothing,
            pointer @ Value::Pointer(_) if self.module.types.is_pointer(ty) => pointer,
            _ if self.module.types.is_void(ty) => Value::Nothing,
            value => {
                let result = self.unknown_value(ty, Flags::NONE);
                self.graph.pass(result, value);
                result
            }
        }
    }

    fn builtin(&mut self, name: &str, operands: &[ExprId], ty: TypeId) -> Value {
        if let (Some(rest), "__builtin_va_arg_pack") = (self.rest, name) {
            self.graph.mark(rest, Flags::UNTRACKED);
        }
        // A pointer that a builtin gives may be any operand, moved by any distance, or the host's own.
        let result = self.unknown_value(ty, Flags::UNTRACKED);
        for &operand in operands {
            let operand = self.value(operand);
            if result.cell().is_some() {
                self.graph.mark_value(operand, Flags::UNTRACKED);
            }
        }
        result
    }

    fn offset(&mut self, pointer: ExprId, index: ExprId) -> Value {
        let stride = self.module.stride(self.module.type_of(pointer)).map_or(1, |stride| stride as i64);
        self.value(index);
        match (self.value(pointer).pointer(), self.constant(index)) {
            (None, Some(_)) => Value::Nothing,
            (None, None) => Value::Pointer(self.graph.fresh(Flags::UNTRACKED)),
            (Some(cell), Some(0)) => Value::Pointer(cell),
            (Some(cell), Some(count)) => {
                self.graph.mark(cell, Flags::SHIFTED);
                Value::Pointer(cell.plus(count.wrapping_mul(stride)))
            }
            (Some(cell), None) => {
                self.graph.repeat(cell, stride);
                Value::Pointer(cell)
            }
        }
    }

    pub(super) fn constant(&self, value: ExprId) -> Option<i64> {
        self.module.exprs.as_int(value).map(|constant| constant as i64)
    }

    /// The cell of a place whose address is passed on.
    pub(super) fn address(&mut self, place: PlaceId) -> Cell {
        let Located { cell, is_roving, .. } = self.place(place);
        if is_roving {
            self.graph.mark(cell, Flags::ROVING);
        }
        cell
    }

    pub(super) fn place(&mut self, place: PlaceId) -> Located {
        let Place { kind, ty } = self.module.exprs[place];
        let root = |cell, is_tail| Located { cell, member: None, is_tail, is_roving: false };
        recurse(|| match kind {
            PlaceKind::Local(local) => root(self.local_cell(local), false),
            PlaceKind::Global(id) => root(self.address_of_global(id, self.unit.resolve(id)), false),
            PlaceKind::Deref(pointer) => {
                let cell = self.value(pointer).pointer();
                root(cell.unwrap_or_else(|| self.graph.fresh(Flags::UNTRACKED)), true)
            }
            PlaceKind::Field(record, position) => self.member(record, position as usize),
            PlaceKind::Index(array, index) => self.element(array, index, ty),
        })
    }

    fn member(&mut self, record: PlaceId, position: usize) -> Located {
        let (types, outer) = (&self.module.types, self.place(record));
        let ty = self.module.exprs[record].ty;
        let fields = types.fields(ty);
        let is_last = position + 1 == fields.len() || types.record(ty).is_some_and(|record| record.is_union);
        let (cell, is_tail) = (outer.cell.plus(shape::offset_of(&fields[position])), outer.is_tail && is_last);
        let length = shape::size_of(types, fields[position].ty).filter(|&length| length > 0 && !is_tail);
        Located { cell, member: Some((cell, length.unwrap_or(ENDLESS))), is_tail, ..outer }
    }

    fn element(&mut self, array: PlaceId, index: ExprId, ty: TypeId) -> Located {
        let mut located = Located { is_tail: false, ..self.place(array) };
        let stride = shape::size_of(&self.module.types, ty).unwrap_or(1);
        self.value(index);
        match (self.constant(index), located.member) {
            (Some(count), _) => located.cell = located.cell.plus(count.wrapping_mul(stride)),
            (None, None) => self.graph.repeat(located.cell, stride),
            (None, Some((start, length))) => {
                self.index_array(start, length, stride);
                located.is_roving = true;
            }
        }
        located
    }
}
