//! Keeps the host from a kind of inlining that only seeing the whole program allows, and that does harm.

use cordon_ir::*;

use super::Program;

/// A larger struct is passed and returned in memory on every target.
const LARGEST_IN_REGISTERS: u64 = 32;

/// A function that takes a large struct and returns one stays a call where it was one, in another file. Inlined, its
/// stores to single members are followed at once by the wide loads of the next copy, which stall the processor.
pub fn keep_struct_calls(module: &mut Module, program: &Program<'_>) {
    for (&caller, function) in &program.types.functions {
        for callee in function.calls.values().flat_map(|call| &call.targets).map(|target| target.callee) {
            let (global, types) = (&module.globals[callee], &module.types);
            let is_large = |&ty: &TypeId| types.is_aggregate(ty) && types.size_of(ty) > Some(LARGEST_IN_REGISTERS);
            if global.body().is_some()
                && global.inline == Inline::No
                && global.loc.file != module.globals[caller].loc.file
                && types
                    .signature(global.ty)
                    .is_some_and(|it| is_large(&it.result) && it.parameters.iter().any(is_large))
                && !["always_inline", "noinline"].iter().any(|name| module.has_attribute(callee, name))
            {
                module.globals[callee].attributes.add(module.names.intern("noinline"), Vec::new());
            }
        }
    }
}
