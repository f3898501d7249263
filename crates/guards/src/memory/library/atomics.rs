//! Keeps stray records right across the atomic builtins.

use cordon_ir::*;

use crate::memory::instrument::Instrumenter;
use crate::shared::library::LibraryCall;
use crate::shared::walker::Walker;

impl LibraryCall<'_, Instrumenter<'_>> {
    /// Keeps stray records right across an atomic load, store or exchange. Gives the handle of a pointer that it reads.
    pub fn move_atomically(&mut self) -> Option<ExprId> {
        let module = &self.caller.module;
        let target = module.types.pointee(module.type_of(self.arguments[0]));
        if !target.is_some_and(|ty| module.types.is_data_pointer(ty)) {
            self.make_call();
            return None;
        }
        let location = self.caller.in_new_register(self.arguments[0]);
        let expected = self.function.position("expected").map(|position| self.arguments[position]);
        let expected = expected.map(|pointer| self.caller.in_new_register(pointer));
        // A record is for one value at one place, so one for a store that then fails does no harm.
        if let Some(value) = self.stored_pointer() {
            self.caller.record(location, value);
        }
        self.make_call();
        if let Some(expected) = expected {
            let seen = self.load_pointer(expected, location);
            let seen = self.caller.module.read(self.caller.body, seen);
            self.caller.record(expected, seen);
        }
        let result = self.call.result.filter(|&result| self.caller.is_data_pointer(result))?;
        self.caller.loaded_from(location, result);
        let result = self.caller.module.read(self.caller.body, result);
        Some(self.caller.handle_or_zero(result))
    }

    /// The bytes by which an atomic addition or subtraction moves a pointer, if that is what the call is.
    pub fn pointer_step(&mut self) -> Option<ExprId> {
        let (name, module) = (self.builtin_name()?, &mut *self.caller.module);
        let ty = module.types.pointee(module.type_of(self.arguments[0]))?;
        if !module.types.is_data_pointer(ty) || !(name.contains("add") || name.contains("sub")) {
            return None;
        }
        // Only clang's own builtins count in elements.
        let stride = if name.starts_with("__c11") { module.stride(ty).unwrap_or(1) } else { 1 };
        let stride = if name.contains("sub") { stride.wrapping_neg() } else { stride };
        let (count, stride) = (module.convert(self.arguments[1], TypeId::SIZE), module.size(stride));
        let bytes = module.binary(BinaryOp::Multiply, count, stride);
        Some(module.convert(bytes, TypeId::PTRDIFF))
    }

    /// A stray pointer must be recorded before another thread can see it, so the step becomes a loop that swaps.
    pub fn step_atomically(&mut self, step: ExprId) {
        let gives_new = self.builtin_name().is_some_and(|name| name.ends_with("_fetch"));
        let shared = self.caller.module.types.qualified(TypeId::VOID_POINTER, Qualifiers::VOLATILE);
        let shared = self.caller.module.types.pointer_to(shared);
        let location = self.caller.module.convert(self.arguments[0], shared);
        let before = std::mem::take(&mut self.caller.out);

        let old = self.load_pointer(location, location);
        let old = self.caller.module.read(self.caller.body, old);
        let new = self.caller.module.byte_offset(old, step);
        let new = self.caller.module.convert(new, TypeId::VOID_POINTER);
        self.caller.record(location, new);
        let (result, swapped) = (self.call.result, self.caller.body.temporary(TypeId::BOOL, Storage::Register));
        let callee = Callee::Builtin(self.caller.module.names.intern("__sync_bool_compare_and_swap"));
        self.call = Call { result: Some(swapped), callee, arguments: vec![location, old, new] };
        self.make_call();
        let caller = &mut *self.caller;
        let leave = caller.body.generated(StmtKind::Break, caller.loc);
        let (then, otherwise) = (caller.body.block(vec![leave]), caller.body.block(Vec::new()));
        let condition = caller.module.read(caller.body, swapped);
        caller.emit(StmtKind::If { condition, then, otherwise });

        let attempt = std::mem::replace(&mut caller.out, before);
        let (body, step) = (caller.body.block(attempt), caller.body.block(Vec::new()));
        caller.emit(StmtKind::Loop { body, step, pragmas: Vec::new() });
        if let Some(result) = result {
            let value = caller.module.convert(if gives_new { new } else { old }, caller.body[result].ty);
            let handle = caller.handle_or_zero(value);
            caller.emit(StmtKind::Set(result, value));
            caller.set_handle(result, handle);
        }
    }

    fn builtin_name(&self) -> Option<String> {
        match self.call.callee {
            Callee::Builtin(name) => Some(self.caller.module.names[name].to_owned()),
            Callee::Direct(_) | Callee::Indirect(_) | Callee::Runtime(_) => None,
        }
    }

    fn stored_pointer(&mut self) -> Option<ExprId> {
        if let Some(from) = self.function.position("from").map(|position| self.arguments[position]) {
            let value = self.load_pointer(from, from);
            return Some(self.caller.module.read(self.caller.body, value));
        }
        let value = self.arguments[self.function.position("value")?];
        self.caller.module.types.is_data_pointer(self.caller.module.type_of(value)).then_some(value)
    }

    /// Reads the pointer at `address`, with the handle that is recorded for it at `location`.
    fn load_pointer(&mut self, address: ExprId, location: ExprId) -> LocalId {
        let place = self.caller.module.deref(address);
        let ty = self.caller.module.types.unqualified(self.caller.module.exprs[place].ty);
        let pointer = self.caller.body.temporary(ty, Storage::Register);
        self.caller.emit(StmtKind::Load(pointer, place));
        self.caller.loaded_from(location, pointer);
        pointer
    }
}
