//! The cells of expressions and places.

use cordon_base::recurse;
use cordon_ir::*;

use super::Builder;
use super::leaks::{self, SMALL};
use crate::points_to::constraints::Value;
use crate::points_to::node::Flags;
use crate::points_to::shape;
use crate::pool_types::{Cell, ENDLESS};

impl Builder<'_> {
    pub(super) fn value(&mut self, id: ExprId) -> Value {
        if let Some(&cell) = self.cells.values.get(&id) {
            return Value::Pointer(cell);
        }
        let value = recurse(|| self.evaluate(id));
        self.cells.values.extend(value.pointer().map(|cell| (id, cell)));
        value
    }

    fn evaluate(&mut self, value: ExprId) -> Value {
        let module = self.module;
        let (types, ty) = (&module.types, module.type_of(value));
        match module.exprs[value].kind {
            ExprKind::Int(_) if module.types.is_pointer(ty) => self.number_as_pointer(value),
            ExprKind::Int(0) | ExprKind::LabelAddress(_) | ExprKind::TypeOperand | ExprKind::Site(_) => Value::Nothing,
            ExprKind::Int(_) | ExprKind::Float(_) | ExprKind::Unary(UnaryOp::Not, _) => Value::Number,
            ExprKind::Local(local) => self.local_value(local),
            ExprKind::AddressOf(place) => Value::Pointer(self.address(place)),
            ExprKind::Binary(operator, ..) if operator.is_comparison() => Value::Number,
            ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..) => Value::Number,
            ExprKind::Unary(_, a) => self.number(&[a]),
            ExprKind::Binary(_, a, b) => self.number(&[a, b]),
            ExprKind::Distance(pointer, from) if leaks::constant(module, from).is_some() => self.leak(value, pointer),
            ExprKind::Distance(..) => Value::Number,
            ExprKind::Compose(ref parts) => self.number(parts),
            ExprKind::Offset(pointer, index) => {
                self.offset(pointer, index).map(|cell| self.slot(cell, index, types.pointee(ty)))
            }
            ExprKind::Convert(operand) => self.convert(value, operand),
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

    fn convert(&mut self, converted: ExprId, operand: ExprId) -> Value {
        let (types, ty) = (&self.module.types, self.module.type_of(converted));
        match (types.is_pointer(self.module.type_of(operand)), types.is_pointer(ty)) {
            (true, true) => self.value(operand).map(|cell| self.recast(cell, operand, ty)),
            (true, false) => self.leak(converted, operand),
            (false, true) => self.number_as_pointer(operand),
            (false, false) if types.is_aggregate(ty) => self.value(operand),
            (false, false) => self.number(&[operand]),
        }
    }

    /// In `(char *)(header + 1)`, what follows the struct is in effect a flexible array member.
    fn recast(&mut self, cell: Cell, operand: ExprId, ty: TypeId) -> Cell {
        let types = &self.module.types;
        let (Some(from), Some(to)) = (types.pointee(self.module.type_of(operand)), types.pointee(ty)) else {
            return cell;
        };
        if types.same_unqualified(from, to) {
            return cell;
        }
        self.graph.mark(cell, Flags::RECAST.when(types.is_aggregate(to) || types.is_pointer(to)));
        match self.is_past_header(operand) && types.record(from).is_some() {
            true => self.graph.view(cell, ENDLESS, true),
            false => cell,
        }
    }

    fn is_past_header(&self, pointer: ExprId) -> bool {
        let Address { base: Base::Value(base), offset } = self.module.split_pointer(pointer) else { return false };
        let header = self.module.types.pointee(self.module.type_of(base));
        header.is_some_and(|header| offset > 0 && shape::size_of(&self.module.types, header) == Some(offset))
    }

    fn leak(&mut self, number: ExprId, pointer: ExprId) -> Value {
        if self.kept_numbers.as_ref().is_none_or(|kept| kept.contains(&number)) {
            let pointer = self.value(pointer);
            self.graph.mark_value(pointer, Flags::UNTRACKED);
        }
        Value::Number
    }

    /// A small number in a pointer is a key or a sentinel, and no object's address.
    fn number_as_pointer(&mut self, number: ExprId) -> Value {
        let module = self.module;
        let constant = leaks::constant(module, number);
        if constant.is_some_and(|it| (-SMALL..SMALL).contains(&(it as i64)))
            || matches!(module.types.kind(module.type_of(number)), TypeKind::Nullptr)
        {
            return Value::Nothing;
        }
        if constant.is_none() {
            self.value(number);
        }
        let is_narrow = constant.is_none() && leaks::conversions(module, number).any(|it| leaks::is_narrow(module, it));
        Value::Pointer(self.graph.fresh(Flags::UNTRACKED.when(!is_narrow)))
    }

    fn builtin(&mut self, name: &str, operands: &[ExprId], ty: TypeId) -> Value {
        if let (Some(rest), "__builtin_va_arg_pack") = (self.cells.rest, name) {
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
        let types = &self.module.types;
        let stride = types.pointee(self.module.type_of(pointer)).and_then(|it| shape::size_of(types, it));
        self.value(index);
        match self.value(pointer).pointer() {
            Some(cell) => {
                let is_negated = |it: ExprId| matches!(self.module.exprs[it].kind, ExprKind::Unary(UnaryOp::Negate, _));
                let count = self.constant(index);
                let is_back =
                    count.is_some_and(i64::is_negative) || leaks::conversions(self.module, index).any(is_negated);
                self.graph.mark(cell, Flags::STEPS_BACK.when(is_back));
                Value::Pointer(self.graph.step(cell, count, stride.unwrap_or(1)))
            }
            None => self.number_as_pointer(index),
        }
    }

    /// In `link = &table[i]; … link = &(*link)->next`, the element gets a view as the member does. Otherwise the
    /// struct would be taken for an array, as the table is.
    fn slot(&mut self, cell: Cell, index: ExprId, element: Option<TypeId>) -> Cell {
        let types = &self.module.types;
        let is_link = element.and_then(|it| types.pointee(it)).is_some_and(|it| types.record(it).is_some());
        if is_link && self.constant(index).is_none() {
            self.graph.view(cell, self.graph.pointer.size, false)
        } else {
            cell
        }
    }

    /// What is accessed at once needs no slot.
    fn dereference(&mut self, pointer: ExprId) -> Cell {
        let value = match self.module.exprs[pointer].kind {
            ExprKind::Offset(base, index) if !self.cells.values.contains_key(&pointer) => self.offset(base, index),
            _ => self.value(pointer),
        };
        self.cells.values.extend(value.pointer().map(|cell| (pointer, cell)));
        value.pointer().unwrap_or_else(|| self.graph.fresh(Flags::NONE))
    }

    pub(super) fn constant(&self, value: ExprId) -> Option<i64> {
        self.module.exprs.as_int(value).map(|constant| constant as i64)
    }

    /// The cell of a place whose address is passed on. A member's address points to the member's own node.
    pub(super) fn address(&mut self, place: PlaceId) -> Cell {
        let (cell, Place { kind, ty }) = (self.place(place), self.module.exprs[place]);
        match (kind, shape::size_of(&self.module.types, ty)) {
            (PlaceKind::Field(..), Some(size @ 1..)) if !self.module.types.is_array(ty) => {
                self.graph.view(cell, size, false)
            }
            (PlaceKind::Index(_, index), _) => self.slot(cell, index, Some(ty)),
            (PlaceKind::Deref(pointer), _) if let ExprKind::Offset(_, index) = self.module.exprs[pointer].kind => {
                self.slot(cell, index, Some(ty))
            }
            _ => cell,
        }
    }

    pub(super) fn place(&mut self, place: PlaceId) -> Cell {
        if let Some(&cell) = self.cells.places.get(&place) {
            return cell;
        }
        let Place { kind, ty } = self.module.exprs[place];
        let cell = recurse(|| match kind {
            PlaceKind::Local(local) => self.local_cell(local),
            PlaceKind::Global(id) => self.address_of_global(id),
            PlaceKind::Deref(pointer) => self.dereference(pointer),
            PlaceKind::Field(record, _) => self.member(record, place),
            PlaceKind::Index(array, index) => {
                self.value(index);
                let (array, stride) = (self.place(array), shape::size_of(&self.module.types, ty));
                self.graph.step(array, self.constant(index), stride.unwrap_or(1))
            }
        });
        self.cells.places.insert(place, cell);
        cell
    }

    /// A member array has a node of its own, which pointers walk over without touching the other members.
    fn member(&mut self, record: PlaceId, member: PlaceId) -> Cell {
        let types = &self.module.types;
        let field = self.module.field_of(member).expect("it is a member");
        let outer = self.place(record);
        let cell = self.graph.step(outer, Some(shape::offset_of(field)), 1);
        match shape::size_of(types, field.ty) {
            _ if !types.is_array(field.ty) => cell,
            Some(length @ 1..) if !self.is_last(member, true) => self.graph.view(cell, length, true),
            // An empty array between members marks a place, and leads to all that follow.
            _ if !self.is_last(member, false) => cell,
            _ => self.graph.view(cell, ENDLESS, true),
        }
    }

    /// Whether no member follows it in its object. Only one that a pointer leads to can be longer than its type.
    fn is_last(&self, mut place: PlaceId, needs_pointer: bool) -> bool {
        let Module { types, exprs, .. } = self.module;
        while let PlaceKind::Field(record, position) = exprs[place].kind {
            let ty = exprs[record].ty;
            if position as usize + 1 != types.fields(ty).len() && !types.record(ty).is_some_and(|it| it.is_union) {
                return false;
            }
            place = record;
        }
        match exprs[place].kind {
            PlaceKind::Deref(_) => true,
            PlaceKind::Index(..) => false,
            _ => !needs_pointer,
        }
    }
}
