//! What a guard can do as it walks a function, and writes statements in place of each one.

use cordon_base::{Loc, Symbol};
use cordon_ir::*;

pub struct Parts<'a> {
    pub module: &'a mut Module,
    pub body: &'a mut Body,
    /// What replaces the current statement, so far.
    pub out: &'a mut Vec<StmtId>,
}

pub trait Walker {
    fn parts(&mut self) -> Parts<'_>;
    fn module(&self) -> &Module;
    fn body(&self) -> &Body;
    /// The statement being guarded, or none on entry to the function.
    fn current(&self) -> Option<StmtId>;
    fn loc(&self) -> Loc;
    /// The user has asked for the function's accesses to be trusted.
    fn is_exempt(&self) -> bool;
    /// A struct's array member is bounded where the source names it.
    fn bounds_members(&self) -> bool;

    fn edit(&mut self) -> &mut Module {
        self.parts().module
    }

    fn read(&mut self, local: LocalId) -> ExprId {
        let Parts { module, body, .. } = self.parts();
        module.read(body, local)
    }

    fn is_data_pointer(&self, register: LocalId) -> bool {
        self.module().types.is_data_pointer(self.body()[register].ty)
    }

    fn emit(&mut self, kind: StmtKind) {
        let (loc, Parts { body, out, .. }) = (self.loc(), self.parts());
        out.push(body.generated(kind, loc));
    }

    /// Calls the run-time library or the prelude, and gives the result.
    fn runtime_value(&mut self, ty: TypeId, name: &str, arguments: Vec<ExprId>) -> ExprId {
        let result = self.parts().body.temporary(ty, Storage::Register);
        let call = self.edit().runtime_call(Some(result), name, arguments);
        self.emit(call);
        self.read(result)
    }

    fn in_new_register(&mut self, value: ExprId) -> ExprId {
        let ty = self.module().type_of(value);
        let register = self.parts().body.temporary(ty, Storage::Register);
        self.emit(StmtKind::Set(register, value));
        self.read(register)
    }

    /// A site at the current statement.
    fn site(&mut self, fault: Fault, action: Action, text: Option<Symbol>) -> SiteId {
        let site = Site::new(self.loc(), fault, action, text);
        self.edit().add_site(site)
    }

    /// Whether the current statement's accesses are this guard's to judge.
    fn judges(&self) -> bool {
        !self.is_exempt() && self.current().is_some_and(|id| self.body()[id].scope != Scope::Generated)
    }

    /// Records how the current statement is kept safe. The least assuring word on it stands.
    fn mark(&mut self, safety: Safety) {
        let Some(id) = self.current().filter(|&id| self.body()[id].scope != Scope::Generated) else { return };
        let old = &mut self.parts().body[id].safety;
        match (*old, safety) {
            (Safety::Checked | Safety::Trusted(_), Safety::Proved) => {}
            _ => *old = safety,
        }
    }

    fn trust(&mut self, reason: &str) {
        let reason = self.edit().names.intern(reason);
        self.mark(Safety::Trusted(reason));
    }

    fn runtime_effect(&mut self, name: &str, arguments: Vec<ExprId>) {
        let call = self.edit().runtime_call(None, name, arguments);
        self.emit(call);
    }

    /// The address of a place, unless it has no ordinary one.
    fn location(&mut self, place: PlaceId) -> Option<ExprId> {
        let in_segment = Qualifiers::SEG_FS | Qualifiers::SEG_GS;
        let address = self.module().split_place(place);
        let in_register =
            matches!(address.base, Base::Global(global) if self.module().globals[global].in_machine_register);
        let ordinary =
            !in_register && !self.module().types.qualifiers(self.module().exprs[place].ty).intersects(in_segment);
        let Parts { module, body, .. } = self.parts();
        ordinary.then(|| module.join_address(body, address))
    }
}

/// Lists every access of a function that can hold no checks.
pub fn trust_throughout(module: &mut Module, body: &mut Body) {
    let reason = module.names.intern("a naked function or an ifunc resolver");
    for id in body.walk() {
        if matches!(body[id].kind, StmtKind::Load(..) | StmtKind::Store(..) | StmtKind::Copy { .. } | StmtKind::Asm(_))
        {
            body[id].safety = Safety::Trusted(reason);
        }
    }
}
