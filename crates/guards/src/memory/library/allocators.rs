//! The functions that make, end or rearrange objects: allocators, mappings and `qsort`.

use cordon_ir::*;
use cordon_libc::Role;

use crate::memory::instrument::Instrumenter;
use crate::shared::library::LibraryCall;
use crate::shared::walker::Walker;

impl LibraryCall<'_, Instrumenter<'_>> {
    fn named(&self, parameter: &str) -> Option<ExprId> {
        self.function.position(parameter).map(|position| self.arguments[position])
    }

    /// Sends the call to the run-time library's allocator with its place. Gives the handle of a new block.
    pub fn allocate(&mut self) -> Option<ExprId> {
        // Without a prototype the result is an `int`, and the program means to lose half of the pointer.
        let gives_block = self.function.role != Some(Role::Free) && self.function.parameters[0].stores.is_none();
        let is_mistyped = self.call.result.is_some_and(|result| self.caller.is_data_pointer(result) != gives_block);
        if !is_mistyped && let Some((name, mut arguments)) = self.allocator_call() {
            let site = self.caller.site(Fault::InvalidFree, Action::Other, Some(self.name));
            arguments.push(self.caller.module.site_address(site));
            self.replace_by(name, arguments);
        }
        self.make_call();
        let block = self.call.result.filter(|_| gives_block && matches!(self.call.callee, Callee::Runtime(_)))?;
        let block = self.caller.module.read(self.caller.body, block);
        Some(self.caller.runtime_value(TypeId::SIZE, Primitive::Fresh.name(), vec![block]))
    }

    /// The run-time library's function, and its arguments before the site.
    fn allocator_call(&mut self) -> Option<(&'static str, Vec<ExprId>)> {
        let all = self.arguments[..self.function.parameters.len()].to_vec();
        Some(match self.function.role? {
            Role::Malloc => ("__cordon_malloc", all),
            Role::Calloc => ("__cordon_calloc", all),
            Role::Memalign if all.len() == 3 => ("__cordon_posix_memalign", all),
            Role::Memalign => ("__cordon_memalign", all),
            Role::Duplicate if all.len() == 1 => ("__cordon_strdup", vec![all[0], self.lengths[0]?]),
            Role::Duplicate => ("__cordon_duplicate", vec![all[0], self.lengths[0]?]),
            Role::Free => ("__cordon_free", self.freed_block().to_vec()),
            Role::Realloc => {
                let cordon_libc::Returned::Fresh(Some(extent)) = &self.function.result else { return None };
                let ([block, handle], size) = (self.freed_block(), self.bytes(0, extent));
                ("__cordon_realloc", vec![block, handle, size])
            }
            _ => return None,
        })
    }

    fn freed_block(&mut self) -> [ExprId; 2] {
        let block = self.arguments[0];
        self.caller.mark(Safety::Checked);
        [self.caller.module.convert(block, TypeId::VOID_POINTER), self.caller.handle_or_zero(block)]
    }

    /// Tells the run-time library of a mapping's beginning or end.
    pub fn map(&mut self) -> Option<ExprId> {
        let site = self.caller.site(Fault::OutOfBounds, Action::Other, Some(self.name));
        let (site, address, length) = (self.caller.module.site_address(site), self.arguments[0], self.named("n")?);
        if self.function.role == Some(Role::Unmap) {
            self.caller.runtime_effect("__cordon_unmapping", vec![address, length]);
            self.make_call();
            return None;
        }
        let (result, ty) = (self.call.result, self.result_type());
        let held = self.caller.body.temporary(ty, Storage::Register);
        self.call.result = Some(held);
        self.make_call();
        self.call.result = result;
        let start = self.caller.module.read(self.caller.body, held);
        match self.named("old_size") {
            _ if !self.caller.is_data_pointer(held) => {}
            Some(old) => self.caller.runtime_effect("__cordon_remapped", vec![site, address, old, start, length]),
            None => self.caller.runtime_effect("__cordon_mapped", vec![site, start, length, self.named("flags")?]),
        }
        self.give(start);
        None
    }

    /// The library sorts the array itself, unless it holds stray pointers.
    pub fn sort(&mut self) -> Option<ExprId> {
        let null = self.caller.module.int(0, TypeId::VOID_POINTER);
        let compare = self.caller.module.convert(self.arguments[3], TypeId::VOID_POINTER);
        let arguments = self.arguments[..3].iter().copied().chain([compare, self.named("context").unwrap_or(null)]);
        let is_sorted = self.caller.runtime_value(TypeId::INT, "__cordon_sort_strays", arguments.collect());
        let is_unsorted = self.caller.module.not(is_sorted);
        self.when(is_unsorted, Self::make_call);
        None
    }
}
