//! Calls of functions, and of builtins that have effects.

use cordon_base::Loc;
use cordon_ir::{Call, Callee, ExprId, LocalId, Note, PlaceId, StmtKind, TypeId};

use super::Lowering;
use crate::tree::{self, ExprKind};

/// A call whose callee and arguments have been evaluated.
pub struct PreparedCall {
    callee: Callee,
    arguments: Vec<ExprId>,
    /// The type of a generic callee at this call.
    instance: Option<TypeId>,
    loc: Loc,
}

impl Lowering<'_> {
    pub(super) fn prepare_call(&mut self, expr: tree::ExprId) -> PreparedCall {
        let tree = self.tree;
        let (callee, arguments) = match &tree[expr].kind {
            ExprKind::Call { callee, arguments } => (self.callee(*callee), arguments),
            ExprKind::Builtin { name, arguments, .. } => (Callee::Builtin(*name), arguments),
            _ => unreachable!("the caller has seen that it is a call"),
        };
        let instance = tree.instances.get(&expr).copied();
        PreparedCall { callee, arguments: self.arguments(arguments), instance, loc: tree[expr].loc }
    }

    fn callee(&mut self, pointer: tree::ExprId) -> Callee {
        if let ExprKind::AddressOf(function) = self.tree[pointer].kind
            && let ExprKind::Global(function) = self.tree[function].kind
        {
            return Callee::Direct(function);
        }
        Callee::Indirect(self.value(pointer))
    }

    fn emit_call(&mut self, call: PreparedCall, result: Option<LocalId>) {
        let PreparedCall { callee, arguments, instance, loc } = call;
        self.at(loc, |this| {
            if let Some(ty) = instance {
                this.note(Note::Instance(ty));
            }
            this.emit(StmtKind::Call(Call { result, callee, arguments }));
        });
    }

    pub(super) fn call_for_value(&mut self, call: PreparedCall, ty: TypeId) -> ExprId {
        let result = self.register(ty);
        self.emit_call(call, Some(result));
        self.read(result)
    }

    /// Makes a call that returns a struct or union.
    pub(super) fn call_into(&mut self, call: PreparedCall, to: PlaceId) {
        if let Some(result) = self.passable(to) {
            return self.emit_call(call, Some(result));
        }
        let from = self.slot_like(to);
        self.emit_call(call, self.passable(from));
        self.emit(StmtKind::Copy { to, from });
    }

    pub(super) fn discard_call(&mut self, expr: tree::ExprId) {
        // The type of the result is all that says how far `va_arg` moves.
        if matches!(self.tree[expr].kind, ExprKind::Builtin { name, .. } if &self.module.names[name] == "__builtin_va_arg")
        {
            self.operand(expr);
        } else {
            let call = self.prepare_call(expr);
            self.emit_call(call, None);
        }
    }

    /// Calls a builtin that the source did not name.
    pub(super) fn call_builtin(&mut self, name: &str, arguments: Vec<ExprId>, ty: TypeId) -> ExprId {
        let callee = Callee::Builtin(self.module.names.intern(name));
        self.call_for_value(PreparedCall { callee, arguments, instance: None, loc: self.loc }, ty)
    }
}
