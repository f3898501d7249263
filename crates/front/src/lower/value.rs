//! Expressions that give a scalar or a vector, and those whose value is not used.

use cordon_ir::{self as ir, BinaryOp, ExprId, PlaceId, StmtKind, TypeId, UnaryOp};

use super::Lowering;
use crate::tree::{self, ExprKind};

impl Lowering<'_> {
    /// Emits what the expression does, and gives what it then comes to.
    pub(super) fn value(&mut self, expr: tree::ExprId) -> ExprId {
        self.at(self.tree[expr].loc, |this| {
            let ty = this.type_of(expr);
            let value = this.compute(expr, ty);
            this.convert(value, ty)
        })
    }

    fn compute(&mut self, expr: tree::ExprId, ty: TypeId) -> ExprId {
        let tree = self.tree;
        let kind = match tree[expr].kind {
            ExprKind::Int(value) => ir::ExprKind::Int(value),
            ExprKind::Float(spelling) => ir::ExprKind::Float(spelling),
            ExprKind::LabelAddress(label) => ir::ExprKind::LabelAddress(label),
            ExprKind::TypeOperand => ir::ExprKind::TypeOperand,
            ExprKind::Unary(op, operand) => ir::ExprKind::Unary(op, self.value(operand)),
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) if self.module.types.is_integer(ty) => {
                return self.short_circuit(op, left, right);
            }
            ExprKind::Binary(op, left, right) => {
                let values = self.operands(&[left, right], self.reads_left_last(op, left));
                ir::ExprKind::Binary(op, values[0], values[1])
            }
            ExprKind::Compose(ref parts) => ir::ExprKind::Compose(self.operands(parts, false).into()),
            ExprKind::Builtin { name, ref arguments, pure: true } => {
                ir::ExprKind::Builtin(name, self.arguments(arguments).into())
            }
            ExprKind::Query { name, ref arguments, fallback } => {
                match self.detached(|this| this.arguments(arguments)) {
                    (statements, arguments) if statements.is_empty() => ir::ExprKind::Builtin(name, arguments.into()),
                    _ => return self.module.int(fallback, ty),
                }
            }
            ExprKind::Load(lvalue) => match self.folded_constant(lvalue) {
                Some(value) => ir::ExprKind::Int(value),
                None => return self.load_lvalue(lvalue),
            },
            ExprKind::AddressOf(lvalue) => return self.address(lvalue),
            ExprKind::Decay(array) => return self.decay(array),
            ExprKind::Convert(operand) if self.is_bounds_cast(ty) => return self.bounds_cast(operand, ty),
            ExprKind::Convert(operand) => return self.operand(operand),
            ExprKind::Offset { pointer, index, subtract } => {
                let values = self.operands(&[pointer, index], false);
                return self.offset(values[0], tree[pointer].ty, values[1], subtract);
            }
            ExprKind::Distance(left, right) => return self.distance(left, right, ty),
            ExprKind::Assign { target, value } => return self.assign(target, value, true),
            ExprKind::Update { .. } => return self.update(expr, true),
            ExprKind::Conditional { condition, then, otherwise } => {
                let condition = self.value(condition);
                return self.choose(condition, ty, |this| this.value(then), |this| this.value(otherwise));
            }
            ExprKind::OrElse(first, second) => {
                let first = self.value(first);
                let first = self.shareable(first);
                return self.choose(first, ty, |this| this.convert(first, ty), |this| this.value(second));
            }
            ExprKind::Comma(first, second) => {
                self.discard(first);
                return self.value(second);
            }
            ExprKind::Call { .. } | ExprKind::Builtin { pure: false, .. } => {
                let call = self.prepare_call(expr);
                return self.call_for_value(call, ty);
            }
            ExprKind::Statements { ref block, value: Some(value) } => {
                let result = self.register(ty);
                self.emit_block(block, |this| {
                    let value = this.value(value);
                    this.emit(StmtKind::Set(result, value));
                });
                return self.read(result);
            }
            ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Deref(_)
            | ExprKind::Field(..)
            | ExprKind::Index(..)
            | ExprKind::CompoundLiteral(..)
            | ExprKind::Term(_)
            | ExprKind::Check(_)
            | ExprKind::Statements { value: None, .. }
            | ExprKind::Invalid => unreachable!("typing leaves a value wherever one is needed"),
        };
        self.module.exprs.value(kind, ty)
    }

    /// Emits only what the expression does.
    pub(super) fn discard(&mut self, expr: tree::ExprId) {
        let tree = self.tree;
        self.at(tree[expr].loc, |this| match tree[expr].kind {
            ExprKind::Convert(_) if this.is_bounds_cast(tree[expr].ty) => _ = this.value(expr),
            ExprKind::Check(condition) => this.dynamic_check(condition),
            ExprKind::Convert(operand) | ExprKind::Unary(_, operand) => this.discard(operand),
            ExprKind::Comma(first, second) => {
                this.discard(first);
                this.discard(second);
            }
            ExprKind::Load(lvalue) => this.discard_load(lvalue),
            ExprKind::Assign { target, value } if this.is_record(target) => {
                _ = this.assign_record(target, value, false)
            }
            ExprKind::Assign { target, value } => _ = this.assign(target, value, false),
            ExprKind::Update { .. } => _ = this.update(expr, false),
            ExprKind::Call { .. } | ExprKind::Builtin { pure: false, .. } => this.discard_call(expr),
            ExprKind::Builtin { ref arguments, pure: true, .. } => {
                arguments.iter().for_each(|&argument| this.discard(argument));
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let condition = this.value(condition);
                this.emit_if(condition, |this| this.discard(then), |this| this.discard(otherwise));
            }
            ExprKind::Binary(BinaryOp::And, first, second) => {
                let condition = this.value(first);
                this.emit_if(condition, |this| this.discard(second), |_| {});
            }
            ExprKind::Binary(BinaryOp::Or, first, second) | ExprKind::OrElse(first, second) => {
                let condition = this.value(first);
                this.emit_if(condition, |_| {}, |this| this.discard(second));
            }
            ExprKind::Statements { ref block, value } => {
                this.emit_block(block, |this| value.into_iter().for_each(|value| this.discard(value)));
            }
            ExprKind::Int(_) | ExprKind::TypeOperand | ExprKind::Query { .. } => {}
            _ if tree[expr].kind.is_lvalue() => this.discard_load(expr),
            _ => _ = this.operand(expr),
        });
    }

    /// The hosts drop an unused read, so programs may rely on `(void)p->x` with a null `p`. Annotated code may not.
    fn discard_load(&mut self, lvalue: tree::ExprId) {
        if self.as_register(lvalue).is_some() {
            return;
        }
        let place = self.place(lvalue);
        let (types, ty) = (&self.module.types, self.module.exprs[place].ty);
        let is_readable = !types.is_void(ty) && types.signature(ty).is_none() && types.size_of(ty).is_some();
        if !is_readable || !(self.module.is_observable(place) || self.module.annotated) {
            return;
        }
        if types.is_aggregate(ty) {
            self.copy_to_slot(place);
        } else {
            self.load(place);
        }
    }

    fn load_lvalue(&mut self, lvalue: tree::ExprId) -> ExprId {
        if let Some(register) = self.as_register(lvalue) {
            return self.read(register);
        }
        let place = self.place(lvalue);
        self.at(self.tree[lvalue].loc, |this| this.load(place))
    }

    pub(super) fn load(&mut self, place: PlaceId) -> ExprId {
        let register = self.register(self.module.exprs[place].ty);
        self.emit(StmtKind::Load(register, place));
        self.read(register)
    }

    /// The value in a form that can be used twice without being computed twice.
    pub(super) fn shareable(&mut self, value: ExprId) -> ExprId {
        match self.module.exprs[value].kind {
            ir::ExprKind::Int(_) | ir::ExprKind::Float(_) | ir::ExprKind::Local(_) => value,
            _ => self.snapshot(value),
        }
    }

    /// `pointer ± index`, where `written` is the pointer's type before erasure.
    pub(super) fn offset(&mut self, pointer: ExprId, written: TypeId, index: ExprId, subtract: bool) -> ExprId {
        let mut index = self.scale(index, self.module.types.pointee(written).unwrap_or(TypeId::CHAR));
        if subtract {
            let count = self.convert(index, TypeId::PTRDIFF);
            index = match self.module.exprs.as_int(count) {
                Some(count) => self.module.int(-count, TypeId::PTRDIFF),
                None => self.module.exprs.value(ir::ExprKind::Unary(UnaryOp::Negate, count), TypeId::PTRDIFF),
            };
        }
        self.module.offset(pointer, index)
    }

    fn distance(&mut self, left: tree::ExprId, right: tree::ExprId, ty: TypeId) -> ExprId {
        let values = self.operands(&[left, right], false);
        let units = self.module.exprs.value(ir::ExprKind::Distance(values[0], values[1]), ty);
        let element = self.module.types.pointee(self.tree[left].ty).unwrap_or(TypeId::CHAR);
        match self.unit_count(element, ty) {
            Some(count) => self.module.binary(BinaryOp::Divide, units, count),
            None => units,
        }
    }
}
