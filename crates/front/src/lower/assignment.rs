//! `=`, `op=`, `++` and `--` on scalars and vectors.

use cordon_ir::{self as ir, BinaryOp, Call, ExprId, IntKind, LocalId, PlaceId, Qualifiers, StmtKind, TypeId};

use super::Lowering;
use crate::tree::{self, ExprKind};

/// The operation of `op=`, with its right operand evaluated.
#[derive(Clone, Copy)]
pub struct Operation {
    pub op: BinaryOp,
    pub operand: ExprId,
    /// Before erasure.
    pub computation: TypeId,
}

impl Lowering<'_> {
    /// `target = value`. Its result is right only if it is `used`.
    pub(super) fn assign(&mut self, target: tree::ExprId, value: tree::ExprId, used: bool) -> ExprId {
        if let Some(register) = self.as_register(target) {
            let value = self.value(value);
            return self.set(register, value);
        }
        let (place, value) = self.assignment_operands(target, value);
        self.store(target, place, value, used)
    }

    /// Sets one of the user's registers, and gives its value.
    pub(super) fn set(&mut self, register: LocalId, value: ExprId) -> ExprId {
        let value = self.convert(value, self.body[register].ty);
        if !self.redirect_last_result(value, register) {
            self.emit(StmtKind::Set(register, value));
        }
        self.read(register)
    }

    /// Turns `t = *p; x = t` into `x = *p`. Declared bounds are checked at the `Set`, so annotated code keeps it.
    fn redirect_last_result(&mut self, value: ExprId, register: LocalId) -> bool {
        let root = self.body.root;
        let newest = self.body[root].locals.last().copied().filter(|&local| self.is_temporary(local));
        let (Some(temporary), Some(&last)) = (newest, self.out.last()) else { return false };
        if self.module.exprs.as_local(value) != newest || self.module.annotated {
            return false;
        }
        match &mut self.body[last].kind {
            StmtKind::Load(result, _) | StmtKind::Call(Call { result: Some(result), .. }) if *result == temporary => {
                *result = register;
            }
            _ => return false,
        }
        self.body[root].locals.pop();
        self.register_writes += 1;
        self.effects += 1;
        true
    }

    /// If the result is `used`, it is what the place then holds, with no second read.
    fn store(&mut self, target: tree::ExprId, place: PlaceId, value: ExprId, used: bool) -> ExprId {
        let value = if used { self.shareable(value) } else { value };
        self.at(self.tree[target].loc, |this| this.emit(StmtKind::Store(place, value)));
        let bits = self.module.field_of(place).and_then(|field| field.bits).filter(|_| used);
        bits.map_or(value, |bits| self.truncate(value, bits))
    }

    /// What an integer becomes in a bit-field of its type.
    fn truncate(&mut self, value: ExprId, bits: u32) -> ExprId {
        let (types, ty) = (&mut self.module.types, self.module.exprs[value].ty);
        let (signed, unsigned, width) = match types.bits(ty) {
            Some(width) if width <= bits => return value,
            Some(..=64) | None => (IntKind::LongLong, IntKind::UnsignedLongLong, 64),
            Some(..=128) => (IntKind::Int128, IntKind::UnsignedInt128, 128),
            Some(bits) => (IntKind::BitInt { bits, signed: true }, IntKind::BitInt { bits, signed: false }, bits),
        };
        let extended = types.int(if types.is_signed(ty) { signed } else { unsigned });
        let unsigned = types.int(unsigned);
        let spare = self.module.int((width - bits).into(), TypeId::INT);
        let value = self.convert(value, unsigned);
        let raised = self.module.binary(BinaryOp::ShiftLeft, value, spare);
        let raised = self.convert(raised, extended);
        let lowered = self.module.binary(BinaryOp::ShiftRight, raised, spare);
        self.convert(lowered, ty)
    }

    /// Lowers an [`ExprKind::Update`]. Its result is right only if it is `used`.
    pub(super) fn update(&mut self, expr: tree::ExprId, used: bool) -> ExprId {
        let ExprKind::Update { target, op, operand, computation, postfix } = self.tree[expr].kind else {
            unreachable!("the caller has seen that it is an update")
        };
        if let Some(register) = self.as_register(target) {
            let operation = Operation { op, operand: self.value(operand), computation };
            let old = self.read(register);
            let kept = (postfix && used).then(|| self.snapshot(old));
            let new = self.apply(operation, old);
            let new = self.set(register, new);
            return kept.unwrap_or(new);
        }
        let (place, operand) = self.update_operands(target, operand);
        let operation = Operation { op, operand, computation };
        if self.module.types.qualifiers(self.module.exprs[place].ty).contains(Qualifiers::ATOMIC) {
            return self.at(self.tree[target].loc, |this| this.atomic_update(place, operation, postfix));
        }
        let old = self.at(self.tree[target].loc, |this| this.load(place));
        let new = self.apply(operation, old);
        let assigned = self.store(target, place, new, used && !postfix);
        if postfix { old } else { assigned }
    }

    /// `(T)((computation)old op operand)`.
    pub(super) fn apply(&mut self, Operation { op, operand, computation }: Operation, old: ExprId) -> ExprId {
        if self.module.types.is_pointer(computation) {
            return self.offset(old, computation, operand, op == BinaryOp::Subtract);
        }
        let types = &self.module.types;
        let domain =
            if types.is_complex(self.module.type_of(old)) { computation } else { types.real_part(computation) };
        let left = self.convert(old, domain);
        let result = self.module.exprs.value(ir::ExprKind::Binary(op, left, operand), computation);
        self.convert(result, self.module.type_of(old))
    }
}
