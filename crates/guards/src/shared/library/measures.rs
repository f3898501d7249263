//! How a call that is being checked measures its arguments.

use cordon_ir::*;
use cordon_libc::Extent;

use super::quantities::{self, Measures, at_least_zero};
use super::{Caller, LibraryCall};

impl<C: Caller> Measures for LibraryCall<'_, C> {
    fn edit(&mut self) -> &mut Module {
        self.caller.edit()
    }

    /// Without a prototype, a signed argument is an `int` on its way to being a `size_t`.
    fn argument_size(&mut self, position: usize) -> ExprId {
        let (argument, module) = (self.arguments[position], self.caller.edit());
        match self.call.callee {
            Callee::Direct(id) if module.types.signature(module.globals[id].ty).is_some_and(|it| it.prototyped) => {
                at_least_zero(module, argument)
            }
            _ => module.convert(argument, TypeId::SIZE),
        }
    }

    fn pointee(&mut self, position: usize) -> ExprId {
        let (pointer, zero) = (self.arguments[position], self.caller.edit().size(0));
        let Module { types, exprs, .. } = self.caller.edit();
        let pointee = types.pointee(exprs[pointer].ty).filter(|&ty| types.is_integer(ty));
        let Some(ty) = pointee.map(|ty| types.unqualified(ty)) else { return zero };
        let [loaded, size] = [ty, TypeId::SIZE].map(|ty| self.caller.parts().body.temporary(ty, Storage::Register));
        self.caller.emit(StmtKind::Set(size, zero));
        self.unless_null(position, |this| {
            let place = this.caller.edit().deref(pointer);
            this.caller.emit(StmtKind::Load(loaded, place));
            let value = this.caller.read(loaded);
            let value = at_least_zero(this.caller.edit(), value);
            this.caller.emit(StmtKind::Set(size, value));
        });
        self.caller.read(size)
    }

    fn length(&mut self, position: usize) -> ExprId {
        self.lengths[position].unwrap_or_else(|| self.caller.edit().size(0))
    }

    fn item_size(&self, position: usize) -> u64 {
        let module = self.caller.module();
        module.stride(module.type_of(self.arguments[position])).unwrap_or(1)
    }

    fn variable_product(&mut self, left: ExprId, right: ExprId) -> ExprId {
        self.caller.runtime_value(TypeId::SIZE, "__cordon_product", vec![left, right])
    }
}

impl<C: Caller> LibraryCall<'_, C> {
    pub fn bytes(&mut self, position: usize, extent: &Extent) -> ExprId {
        quantities::bytes(self, position, extent)
    }

    pub fn unlimited(&mut self) -> ExprId {
        self.caller.edit().size(u64::MAX)
    }
}
