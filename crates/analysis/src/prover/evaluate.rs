//! Gives the IR's expressions and places their values at the current point.

use cordon_base::recurse;
use cordon_ir::*;

use super::arithmetic::Value;
use super::facts::Facts;
use super::linear::Interval;
use super::logic::FormulaId;
use super::memory::{Location, Object};

impl Facts<'_> {
    /// The values of an integer or pointer type of at most 64 bits. Nothing is known of other types.
    pub(super) fn range_of(&self, ty: TypeId) -> Option<Interval> {
        let types = &self.module.types;
        types.bits(ty).filter(|&bits| bits <= 64).map(|bits| Interval::of_bits(bits, types.is_signed(ty)))
    }

    pub(super) fn addresses(&self) -> Interval {
        Interval::of_bits(u32::from(self.module.types.target.pointer_size) * 8, false)
    }

    pub(super) fn register(&mut self, local: LocalId) -> Option<Value> {
        if self.state.registers.get(local).is_none() {
            self.forget_register(local);
        }
        self.state.registers.get(local).cloned()
    }

    pub(super) fn forget_register(&mut self, local: LocalId) {
        let value = self.range_of(self.body[local].ty).map(|range| self.arithmetic.unknown(range));
        self.state.registers.set(local, value);
    }

    pub(super) fn value(&mut self, expr: ExprId) -> Option<Value> {
        let range = self.range_of(self.module.type_of(expr))?;
        let known = recurse(|| self.known_value(expr, range));
        Some(known.unwrap_or_else(|| self.arithmetic.unknown(range)))
    }

    fn known_value(&mut self, expr: ExprId, range: Interval) -> Option<Value> {
        let module = self.module;
        let exact = match module.exprs[expr].kind {
            ExprKind::Int(constant) => Value::constant(constant),
            ExprKind::Local(local) => self.register(local)?,
            ExprKind::AddressOf(place) => self.address(place)?,
            _ if self.is_test(expr) => {
                let truth = self.truth(expr);
                self.arithmetic.truth_value(truth)
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => self.value(operand)?.times(-1)?,
            ExprKind::Unary(UnaryOp::Complement, operand) => Value::constant(-1).plus(&self.value(operand)?, -1)?,
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.arithmetic.operate(op, &left, &right, range)
            }
            ExprKind::Offset(pointer, index) => {
                let size = self.element_size(pointer)?;
                self.value(pointer)?.plus(&self.value(index)?, size)?
            }
            ExprKind::Distance(end, start) => {
                let bytes = self.value(end)?.plus(&self.value(start)?, -1)?;
                let bytes = self.arithmetic.wrap(&bytes, range)?;
                self.arithmetic.quotient(&bytes, self.element_size(end).filter(|&size| size > 0)?)?
            }
            ExprKind::Convert(operand) => self.value(operand)?,
            ExprKind::Select(condition, then, otherwise) => {
                let (condition, then, otherwise) = (self.truth(condition), self.value(then)?, self.value(otherwise)?);
                self.arithmetic.choose(condition, then, otherwise)
            }
            ExprKind::Builtin(name, ref arguments) if &module.names[name] == "__builtin_expect" => {
                self.value(*arguments.first()?)?
            }
            ExprKind::Unary(..)
            | ExprKind::Float(_)
            | ExprKind::LabelAddress(_)
            | ExprKind::Compose(_)
            | ExprKind::Builtin(..)
            | ExprKind::TypeOperand
            | ExprKind::Site(_) => return None,
        };
        self.arithmetic.wrap(&exact, range)
    }

    fn element_size(&self, pointer: ExprId) -> Option<i128> {
        let types = &self.module.types;
        types.size_of(types.pointee(self.module.type_of(pointer))?).map(i128::from)
    }

    /// Whether the expression's value is the 0 or 1 of a test.
    fn is_test(&self, expr: ExprId) -> bool {
        let Expr { ref kind, ty } = self.module.exprs[expr];
        match kind {
            ExprKind::Unary(op, _) => *op == UnaryOp::Not,
            ExprKind::Binary(op, ..) => op.is_comparison() || matches!(op, BinaryOp::And | BinaryOp::Or),
            ExprKind::Convert(_) => self.module.types.int_kind(ty) == Some(IntKind::Bool),
            _ => false,
        }
    }

    /// That a scalar is not zero.
    pub(super) fn truth(&mut self, expr: ExprId) -> FormulaId {
        recurse(|| self.known_truth(expr)).unwrap_or_else(|| self.arithmetic.logic.unknown_truth())
    }

    fn known_truth(&mut self, expr: ExprId) -> Option<FormulaId> {
        Some(match self.module.exprs[expr].kind {
            _ if !self.is_test(expr) => {
                let value = self.value(expr)?;
                self.arithmetic.non_zero(&value)
            }
            ExprKind::Convert(operand) => self.truth(operand),
            ExprKind::Unary(_, operand) => {
                let truth = self.truth(operand);
                self.arithmetic.logic.not(truth)
            }
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let sides = [self.truth(left), self.truth(right)];
                if op == BinaryOp::And { self.arithmetic.logic.all(sides) } else { self.arithmetic.logic.any(sides) }
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.arithmetic.compare(op, &left, &right)
            }
            _ => return None,
        })
    }

    /// That a check passes, as far as its condition is about numbers alone.
    pub(super) fn passes(&mut self, condition: Condition) -> FormulaId {
        let known = match condition {
            Condition::Holds(scalar) => return self.truth(scalar),
            Condition::InExtent { offset, size, extent, .. } => self.lies_in_extent(offset, size, extent),
            Condition::InObject { .. } => None,
        };
        known.unwrap_or_else(|| self.arithmetic.logic.unknown_truth())
    }

    fn lies_in_extent(&mut self, offset: ExprId, size: ExprId, extent: ExprId) -> Option<FormulaId> {
        let (zero, start, extent) = (Value::constant(0), self.value(offset)?, self.value(extent)?);
        let end = start.plus(&self.value(size)?, 1)?;
        let ends = [(&zero, &start), (&end, &extent)].map(|(a, b)| self.arithmetic.compare(BinaryOp::LessEqual, a, b));
        Some(self.arithmetic.logic.all(ends))
    }

    fn address(&mut self, place: PlaceId) -> Option<Value> {
        let module = self.module;
        let Place { kind, ty } = module.exprs[place];
        let exact = match kind {
            PlaceKind::Local(local) if matches!(self.body[local].storage, Storage::Dynamic { .. }) => return None,
            PlaceKind::Local(_) | PlaceKind::Global(_) => return Some(self.object_address(kind, ty)),
            PlaceKind::Deref(pointer) => return self.value(pointer),
            PlaceKind::Field(record, _) => {
                let offset = Value::constant((module.field_of(place)?.bit_offset / 8).into());
                recurse(|| self.address(record))?.plus(&offset, 1)?
            }
            PlaceKind::Index(array, index) => {
                recurse(|| self.address(array))?.plus(&self.value(index)?, module.types.size_of(ty)?.into())?
            }
        };
        self.arithmetic.wrap(&exact, self.addresses())
    }

    fn object_address(&mut self, object: PlaceKind, ty: TypeId) -> Value {
        let module = self.module;
        let may_be_absent = matches!(object, PlaceKind::Global(global)
            if module.has_attribute(global, "weak") || module.has_attribute(global, "weakref"));
        let size = i128::from(module.types.size_of(ty).unwrap_or(0));
        let range = Interval { low: (!may_be_absent).into(), high: (self.addresses().high - size).max(1) };
        self.objects.entry(object).or_insert_with(|| self.arithmetic.unknown(range)).clone()
    }

    pub(super) fn location(&mut self, place: PlaceId) -> Location {
        let module = self.module;
        let object = match module.exprs[module.exprs.root(place)].kind {
            PlaceKind::Local(local) if self.address_taken[local] => Object::Local(local),
            PlaceKind::Local(local) => Object::Private(local),
            PlaceKind::Global(global) if !module.has_attribute(global, "alias") => Object::Global(global),
            _ => Object::Unknown,
        };
        let member = match module.exprs[place].kind {
            PlaceKind::Field(outer, position) => match *module.types.kind(module.exprs[outer].ty) {
                TypeKind::Record(record) if !module.types.records[record].is_union => Some((record, position)),
                _ => None,
            },
            _ => None,
        };
        let is_bit_field = module.field_of(place).is_some_and(|field| field.bits.is_some());
        let size = module.types.size_of(module.exprs[place].ty).filter(|_| !is_bit_field);
        let address = self.address(place).unwrap_or_else(|| self.arithmetic.unknown(self.addresses())).sum;
        Location { object, address, size, member }
    }
}
