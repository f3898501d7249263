//! Values of struct and union type, which the IR keeps in places.

use cordon_base::Host;
use cordon_ir::{ExprId, LocalId, PlaceId, PlaceKind, StmtKind};

use super::Lowering;
use crate::tree::{self, ExprKind};

impl Lowering<'_> {
    /// Emits what the expression does, and gives a place that holds its value until the next store or call.
    pub(super) fn record(&mut self, expr: tree::ExprId) -> PlaceId {
        let tree = self.tree;
        self.at(tree[expr].loc, |this| match tree[expr].kind {
            ExprKind::Load(lvalue) => {
                let place = this.place(lvalue);
                if !this.module.is_observable(place) {
                    return place;
                }
                let copy = this.copy_to_slot(place);
                this.local_place(copy)
            }
            ExprKind::Convert(operand) => this.record(operand),
            ExprKind::Assign { target, value } => this.assign_record(target, value, true),
            ExprKind::Comma(first, second) => {
                this.discard(first);
                this.record(second)
            }
            _ => {
                let ty = this.type_of(expr);
                let slot = this.slot(ty);
                let place = this.local_place(slot);
                this.record_into(place, expr);
                place
            }
        })
    }

    /// Emits what the expression does, ending with the store of its value.
    pub(super) fn record_into(&mut self, to: PlaceId, expr: tree::ExprId) {
        let tree = self.tree;
        self.at(tree[expr].loc, |this| match tree[expr].kind {
            ExprKind::Call { .. } | ExprKind::Builtin { .. } => {
                let call = this.prepare_call(expr);
                this.call_into(call, to);
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let condition = this.value(condition);
                this.emit_if(condition, |this| this.record_into(to, then), |this| this.record_into(to, otherwise));
            }
            ExprKind::Statements { ref block, value: Some(value) } => {
                this.emit_block(block, |this| this.record_into(to, value));
            }
            ExprKind::Load(_) | ExprKind::Convert(_) | ExprKind::Assign { .. } | ExprKind::Comma(..) => {
                let from = this.record(expr);
                this.emit(StmtKind::Copy { to, from });
            }
            _ => unreachable!("no other expression gives a struct or union"),
        });
    }

    /// `target = value`. If the result is `used`, the place that it gives holds that.
    pub(super) fn assign_record(&mut self, target: tree::ExprId, value: tree::ExprId, used: bool) -> PlaceId {
        let mut to = (self.host() == Host::Clang).then(|| self.place(target));
        let from = if matches!(self.tree[value].kind, ExprKind::Call { .. }) {
            let call = self.prepare_call(value);
            let to = *to.get_or_insert_with(|| self.place(target));
            let from = if self.passable(to).is_some() { to } else { self.slot_like(to) };
            self.call_into(call, from);
            from
        } else {
            self.record(value)
        };
        let to = to.unwrap_or_else(|| self.place(target));
        if to == from && self.passable(to).is_some() {
            return to;
        }
        if !used || !self.module.is_observable(to) {
            // One statement has one place: that of the side that can fail.
            let side =
                if matches!(self.tree[target].kind, ExprKind::Local(_) | ExprKind::Global(_)) { value } else { target };
            self.at(self.tree[side].loc, |this| this.emit(StmtKind::Copy { to, from }));
            return to;
        }
        let copy = self.copy_to_slot(from);
        let from = self.local_place(copy);
        self.emit(StmtKind::Copy { to, from });
        from
    }

    /// A value of any type. That of a struct or union is a local with no address.
    pub(super) fn operand(&mut self, expr: tree::ExprId) -> ExprId {
        if !self.is_record(expr) {
            return self.value(expr);
        }
        let place = self.record(expr);
        let local =
            self.passable(place).unwrap_or_else(|| self.at(self.tree[expr].loc, |this| this.copy_to_slot(place)));
        self.read(local)
    }

    /// The local that the place is, if it can be passed, returned or set by a call as a whole.
    pub(super) fn passable(&self, place: PlaceId) -> Option<LocalId> {
        let PlaceKind::Local(local) = self.module.exprs[place].kind else { return None };
        (self.is_temporary(local) || !(self.has_address(local) || self.module.is_observable(place))).then_some(local)
    }

    pub(super) fn slot_like(&mut self, place: PlaceId) -> PlaceId {
        let slot = self.slot(self.module.exprs[place].ty);
        self.local_place(slot)
    }

    pub(super) fn copy_to_slot(&mut self, from: PlaceId) -> LocalId {
        let slot = self.slot(self.module.exprs[from].ty);
        let to = self.local_place(slot);
        self.emit(StmtKind::Copy { to, from });
        slot
    }
}
