//! `op=`, `++` and `--` on an `_Atomic` object, which are one indivisible step (C11 6.5.16.2).

use cordon_ir::{BinaryOp, ExprId, IntKind, PlaceId, Qualifiers, StmtKind, TypeId};

use super::Lowering;
use super::assignment::Operation;

/// `__ATOMIC_SEQ_CST`.
const SEQUENTIALLY_CONSISTENT: i128 = 5;

impl Lowering<'_> {
    /// Gives the old value if `postfix`, or else the new.
    pub(super) fn atomic_update(&mut self, place: PlaceId, operation: Operation, postfix: bool) -> ExprId {
        let types = &mut self.module.types;
        let qualifiers = types.qualifiers(self.module.exprs[place].ty).without(Qualifiers::ATOMIC);
        let ty = types.unqualified(self.module.exprs[place].ty);
        // clang's `__atomic` builtins refuse a pointer to an `_Atomic` type.
        let pointee = types.qualified(ty, qualifiers);
        let pointer = types.pointer_to(pointee);
        let address = self.address_of(place);
        let address = self.convert(address, pointer);
        let order = self.module.int(SEQUENTIALLY_CONSISTENT, TypeId::INT);
        let Some(verb) = self.fetch_verb(ty, operation) else {
            return self.compare_and_swap_loop(place, address, operation, postfix);
        };
        let name = if postfix { format!("__atomic_fetch_{verb}") } else { format!("__atomic_{verb}_fetch") };
        let operand = self.convert(operation.operand, ty);
        self.call_builtin(&name, vec![address, operand, order], ty)
    }

    /// The word in the name of the builtin that does the whole operation, if there is one.
    fn fetch_verb(&self, ty: TypeId, operation: Operation) -> Option<&'static str> {
        let types = &self.module.types;
        if matches!(types.int_kind(ty)?, IntKind::Bool | IntKind::BitInt { .. })
            || !types.is_integer(operation.computation)
        {
            return None;
        }
        match operation.op {
            BinaryOp::Add => Some("add"),
            BinaryOp::Subtract => Some("sub"),
            BinaryOp::BitAnd => Some("and"),
            BinaryOp::BitOr => Some("or"),
            BinaryOp::BitXor => Some("xor"),
            _ => None,
        }
    }

    /// ```c
    /// expected = *address;
    /// do desired = expected op operand; while (!__atomic_compare_exchange(address, &expected, &desired, …));
    /// ```
    fn compare_and_swap_loop(
        &mut self,
        place: PlaceId,
        address: ExprId,
        operation: Operation,
        postfix: bool,
    ) -> ExprId {
        let (expected, desired) = (self.slot_like(place), self.slot_like(place));
        let first = self.load(place);
        self.emit(StmtKind::Store(expected, first));
        let (attempt, result) = self.detached(|this| {
            let old = this.load(expected);
            let new = this.apply(operation, old);
            this.emit(StmtKind::Store(desired, new));
            let (expected, desired) = (this.address_of(expected), this.address_of(desired));
            let (weak, order) =
                (this.module.int(0, TypeId::INT), this.module.int(SEQUENTIALLY_CONSISTENT, TypeId::INT));
            let arguments = vec![address, expected, desired, weak, order, order];
            let swapped = this.call_builtin("__atomic_compare_exchange", arguments, TypeId::BOOL);
            this.emit_if(swapped, |this| _ = this.emit(StmtKind::Break), |_| {});
            if postfix { old } else { new }
        });
        let (body, step) = (self.body.block(attempt), self.body.block(Vec::new()));
        self.emit(StmtKind::Loop { body, step, pragmas: Vec::new() });
        result
    }
}
