//! The sizes of variables with static storage, as far as one module can know them.

use cordon_ir::*;

/// The size of a variable or literal that this module defines for good, and that stands apart from its neighbours.
pub fn known_size(module: &Module, id: GlobalId) -> Option<u64> {
    defined_size(module, id).filter(|_| !may_be_replaced(module, id))
}

/// Whether the linker may choose another file's definition of a variable, with another size.
pub fn may_be_replaced(module: &Module, id: GlobalId) -> bool {
    let global = &module.globals[id];
    let may_merge = matches!(global.definition, Definition::Tentative)
        && global.linkage == Linkage::External
        && !global.thread_local;
    module.has_attribute(id, "weak") || may_merge && (module.dialect.common || module.has_attribute(id, "common"))
}

pub fn defined_size(module: &Module, id: GlobalId) -> Option<u64> {
    let global = &module.globals[id];
    let declared = module.types.size_of(global.ty)?;
    if module.has_attribute(id, "section") || global.in_machine_register {
        return None;
    }
    match &global.definition {
        Definition::Data(init) => Some(declared.max(flexible_end(module, global.ty, init))),
        Definition::Tentative => Some(declared),
        Definition::None | Definition::Code(_) => None,
    }
}

/// Where the initialised elements of a flexible array member end.
fn flexible_end(module: &Module, ty: TypeId, init: &Init) -> u64 {
    let element = module.types.element(ty).and_then(|element| module.types.size_of(element)).unwrap_or(0);
    match init {
        Init::Scalar(_) => 0,
        Init::Units(bytes) => bytes.len() as u64,
        Init::Elements(ranges) => ranges.last().map_or(0, |range| (range.last + 1) * element),
        Init::Fields(fields) => fields.last().map_or(0, |(position, init)| {
            let field = &module.types.fields(ty)[*position as usize];
            field.bit_offset / 8 + cordon_base::recurse(|| flexible_end(module, field.ty, init))
        }),
    }
}
