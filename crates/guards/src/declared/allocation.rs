//! Zeroes new blocks that hold checked pointers (8.1), which could otherwise start as any address.

use cordon_base::{Loc, recurse};
use cordon_ir::*;
use cordon_libc::Role;

use super::checker::Checker;

/// Whether stale bytes in an object of this type could be taken for a pointer with bounds.
pub(super) fn holds_checked_pointers(types: &Types, ty: TypeId) -> bool {
    let annotation = types.annotation_of(ty);
    recurse(|| match *types.kind(ty) {
        TypeKind::Pointer { .. } => annotation.kind != PointerKind::Plain || annotation.interface.is_some(),
        TypeKind::Array { element, .. } => annotation.terminator.is_some() || holds_checked_pointers(types, element),
        _ => types.fields(ty).iter().any(|field| holds_checked_pointers(types, field.ty)),
    })
}

impl Checker<'_> {
    /// Emits a call. `result` is the type that its type arguments give its result.
    pub fn allocate(&mut self, id: StmtId, call: &Call, role: Option<Role>, result: TypeId) {
        let types = &self.module.types;
        let element = types.pointee(types.annotation_of(result).interface.unwrap_or(result));
        let must_zero =
            self.unit.options.zero_new_blocks && element.is_some_and(|it| holds_checked_pointers(types, it));
        match (role.filter(|_| must_zero), &call.arguments[..], call.result) {
            (Some(Role::Malloc), &[size], Some(block)) => {
                self.out.push(id);
                let zero = self.module.size(0);
                self.zero_block(block, zero, size);
            }
            (Some(Role::Realloc), &[old, size], Some(block)) => {
                // The old size is known only as what the allocator rounded it to, so that much is kept clean too.
                let before = self.usable_size(old);
                let shrinks = self.compare(BinaryOp::Less, size, before);
                let kept = self.module.select(shrinks, size, before);
                let kept = self.hold(kept);
                self.out.push(id);
                let new = self.read(block);
                let after = self.usable_size(new);
                self.zero_block(block, kept, after);
            }
            _ => self.out.push(id),
        }
    }

    fn usable_size(&mut self, block: ExprId) -> ExprId {
        let (size, block) = (self.register(TypeId::SIZE), self.module.convert(block, TypeId::VOID_POINTER));
        let function = *self.unit.usable_size.get_or_insert_with(|| declare_usable_size(self.module));
        self.emit(StmtKind::Call(Call {
            result: Some(size),
            callee: Callee::Direct(function),
            arguments: vec![block],
        }));
        self.read(size)
    }

    fn zero_block(&mut self, block: LocalId, from: ExprId, to: ExprId) {
        let block = self.read(block);
        self.emit_if(block, |this| {
            let (start, size) = (this.module.byte_offset(block, from), this.modular(BinaryOp::Subtract, to, from));
            this.clear(start, size);
        });
    }
}

/// Under a name of its own, so that it cannot disagree with a declaration in the source.
fn declare_usable_size(module: &mut Module) -> GlobalId {
    let ty = module.types.intern(TypeKind::Function(Signature {
        result: TypeId::SIZE,
        parameters: vec![TypeId::VOID_POINTER],
        variadic: false,
        prototyped: true,
        attributes: Attributes::default(),
        contract: Contract::default(),
    }));
    let name = module.names.intern("__cordon_usable_size");
    let global = Global::new(name, ty, Linkage::External, Origin::File, Loc::GENERATED);
    let symbol = Some(module.names.intern("malloc_usable_size"));
    module.globals.push(Global { symbol, ..global })
}
