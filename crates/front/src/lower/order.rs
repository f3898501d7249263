//! The order of evaluation, where C leaves it open. Programs come to rely on their compiler's, so this follows the host.

use cordon_base::{Arch, Host};
use cordon_ir::{self as ir, BinaryOp, ExprId, Operand, PlaceId, Storage};

use super::Lowering;
use crate::tree::{self, ExprKind};

impl Lowering<'_> {
    /// gcc evaluates arguments in the order that it would push them, which on x86 is from the right.
    pub(super) fn arguments(&mut self, arguments: &[tree::ExprId]) -> Vec<ExprId> {
        let from_right = self.host() == Host::Gcc && matches!(self.module.types.target.arch, Arch::X86_64 | Arch::X86);
        self.operands(arguments, from_right)
    }

    /// gcc moves a plain variable to the right of a commutative operator, so `global + f()` sees what `f` stored.
    pub(super) fn reads_left_last(&self, op: BinaryOp, left: tree::ExprId) -> bool {
        let ExprKind::Load(lvalue) = self.tree[left].kind else { return false };
        self.host() == Host::Gcc
            && (op.is_comparison() || op.commutes())
            && matches!(self.tree[lvalue].kind, ExprKind::Local(_) | ExprKind::Global(_))
    }

    /// Lowers operands from the left or from the right, and gives their values in the order that they were written.
    pub(super) fn operands(&mut self, operands: &[tree::ExprId], from_right: bool) -> Vec<ExprId> {
        if !from_right {
            return self.in_sequence(operands.iter().copied(), Self::operand, |value| Some(value));
        }
        let mut values = self.in_sequence(operands.iter().rev().copied(), Self::operand, |value| Some(value));
        values.reverse();
        values
    }

    /// Lowers each expression in turn. In `f(i, i++)` clang reads `i` at once, so an earlier value is saved before a later
    /// expression sets a register. gcc too computes at once, but reads a bare register only when it is needed.
    pub(super) fn in_sequence<T>(
        &mut self,
        exprs: impl IntoIterator<Item = tree::ExprId>,
        lower: fn(&mut Self, tree::ExprId) -> T,
        value_in: fn(&mut T) -> Option<&mut ExprId>,
    ) -> Vec<T> {
        let (mut results, mut settled) = (Vec::new(), 0);
        for expr in exprs {
            let (start, writes) = (self.out.len(), self.register_writes);
            let result = lower(self, expr);
            if self.register_writes != writes {
                let earlier = results[settled..].iter_mut().filter_map(value_in);
                let (snapshots, ()) = self.detached(|this| earlier.for_each(|value| *value = this.settled(*value)));
                self.out.splice(start..start, snapshots);
                settled = results.len();
            }
            results.push(result);
        }
        results
    }

    /// The value, made independent of the user's registers. A product stays one, or clang could not fuse it with a sum.
    fn settled(&mut self, value: ExprId) -> ExprId {
        if self.host() == Host::Gcc && self.module.exprs.as_local(value).is_some() {
            return value;
        }
        let ir::Expr { kind: ir::ExprKind::Binary(BinaryOp::Multiply, left, right), ty } = self.module.exprs[value]
        else {
            return self.snapshot_if_changeable(value);
        };
        let [left, right] = [left, right].map(|factor| self.snapshot_if_changeable(factor));
        self.module.exprs.value(ir::ExprKind::Binary(BinaryOp::Multiply, left, right), ty)
    }

    fn snapshot_if_changeable(&mut self, value: ExprId) -> ExprId {
        let mut may_change = false;
        self.module.exprs.registers(Operand::Value(value), |local| {
            may_change |= !self.is_temporary(local) && self.body[local].storage == Storage::Register;
        });
        if may_change { self.snapshot(value) } else { value }
    }

    /// clang evaluates the whole value before the target. gcc finds the target just before the value's last step, so in
    /// `*p = f(g())` it reads `p` between the two calls.
    pub(super) fn assignment_operands(&mut self, target: tree::ExprId, value: tree::ExprId) -> (PlaceId, ExprId) {
        let last_step = self.without_free_conversions(value);
        let (place, result) = match self.tree[last_step].kind {
            ExprKind::Call { .. } if self.host() == Host::Gcc => {
                let (call, place, ty) = (self.prepare_call(last_step), self.place(target), self.type_of(last_step));
                (place, self.call_for_value(call, ty))
            }
            ExprKind::Load(source) if self.host() == Host::Gcc && self.as_register(source).is_none() => {
                let (from, place) = (self.place(source), self.place(target));
                (place, self.at(self.tree[source].loc, |this| this.load(from)))
            }
            _ => {
                let value = self.value(value);
                return (self.place(target), value);
            }
        };
        (place, self.reapply_conversions(value, last_step, result))
    }

    /// Looks through conversions between pointers, for which gcc makes no step.
    fn without_free_conversions(&self, mut expr: tree::ExprId) -> tree::ExprId {
        let is_pointer = |expr: tree::ExprId| self.module.types.is_pointer(self.tree[expr].ty);
        while let ExprKind::Convert(operand) = self.tree[expr].kind
            && is_pointer(expr)
            && is_pointer(operand)
        {
            expr = operand;
        }
        expr
    }

    /// The value of `outer`, given that of the expression `inner` that it converts.
    fn reapply_conversions(&mut self, outer: tree::ExprId, inner: tree::ExprId, mut value: ExprId) -> ExprId {
        if let (ExprKind::Convert(operand), false) = (&self.tree[outer].kind, outer == inner) {
            value = cordon_base::recurse(|| self.reapply_conversions(*operand, inner, value));
        }
        let ty = self.type_of(outer);
        self.convert(value, ty)
    }

    /// Both hosts evaluate the right operand of `op=` first, but gcc only if it has effects.
    pub(super) fn update_operands(&mut self, target: tree::ExprId, operand: tree::ExprId) -> (PlaceId, ExprId) {
        let effects = self.effects;
        let (mut statements, operand) = self.detached(|this| this.value(operand));
        if self.effects != effects || self.host() == Host::Clang {
            self.out.append(&mut statements);
        }
        let place = self.place(target);
        self.out.append(&mut statements);
        (place, operand)
    }
}
