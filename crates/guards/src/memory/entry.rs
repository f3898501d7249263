//! Chooses the functions that are given their pointers' handles as hidden arguments.
//!
//! Only a function whose every caller is in this module can have such a *direct entry*. Where others may call it too,
//! its name passes to a wrapper with the host's calling convention.

use cordon_analysis::functions::{Uses, uses};
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::is_exempt;
use crate::Options;
use crate::shared::entry::{forwarding_body, is_plainly_called, make_private};

/// Whether each function takes, after its own parameters, a handle for each of them that is a data pointer and then,
/// if it returns one, the address at which to leave the result's handle.
pub type DirectEntries = SecondaryMap<GlobalId, bool>;

/// Adds any wrappers that it makes to `functions`.
pub fn choose_direct_entries(module: &mut Module, functions: &mut Vec<GlobalId>, options: &Options) -> DirectEntries {
    let uses = uses(module);
    let mut direct = DirectEntries::new();
    let mut wrappers = Wrappers(SecondaryMap::new());
    let mut made = Vec::new();
    for &id in functions.iter() {
        if !would_gain(module, id, uses[id]) {
            continue;
        }
        let global = &module.globals[id];
        let internal = global.linkage == Linkage::Internal;
        let bound_here = matches!(global.attributes.string(&module.names, "visibility"), Some(b"hidden" | b"internal"));
        if global.inline == Inline::Only {
            // Such a body stands in for a function elsewhere, unless it must be inlined.
            direct[id] = !uses[id].mentioned && module.has_attribute(id, "always_inline");
            if direct[id] {
                make_private(module, id);
            }
        } else if internal && !uses[id].mentioned && global.symbol.is_none() {
            direct[id] = true;
        } else if options.optimize && (internal || bound_here || !options.interposable) {
            let wrapper = split_off_wrapper(module, id);
            (direct[id], wrappers.0[id]) = (true, Some(wrapper));
            made.push(wrapper);
        }
    }
    if !made.is_empty() {
        module.substitute_throughout(&mut wrappers);
    }
    functions.extend(made);
    direct
}

fn would_gain(module: &Module, id: GlobalId, uses: Uses) -> bool {
    let Some(signature) = module.types.signature(module.globals[id].ty) else { return false };
    is_plainly_called(module, id, uses)
        && signature.parameters.iter().chain([&signature.result]).any(|&ty| module.types.is_data_pointer(ty))
        && !is_exempt(module, id)
}

/// The body keeps the function's name in C, so that a debugger's breakpoint on it catches every call.
fn split_off_wrapper(module: &mut Module, id: GlobalId) -> GlobalId {
    let inner = &module.globals[id];
    let name = format!("__cordon_entry_{}", &module.names[inner.name]);
    let mut wrapper = Global::new(module.names.intern(&name), inner.ty, inner.linkage, inner.origin, inner.loc);
    wrapper.symbol = Some(inner.symbol.unwrap_or(inner.name));
    wrapper.attributes = inner.attributes.clone();
    wrapper.attributes.remove(&module.names, &["always_inline", "flatten"]);
    wrapper.definition = Definition::Code(Box::new(forwarding_body(module, id, wrapper.loc)));
    make_private(module, id);
    module.globals.push(wrapper)
}

/// Sends each mention of a function's address to its wrapper.
struct Wrappers(SecondaryMap<GlobalId, Option<GlobalId>>);

impl Substitution for Wrappers {
    fn place(&mut self, module: &mut Module, place: PlaceId) -> PlaceId {
        match module.exprs[place] {
            Place { kind: PlaceKind::Global(id), ty } if let Some(wrapper) = self.0[id] => {
                module.exprs.place(PlaceKind::Global(wrapper), ty)
            }
            _ => place,
        }
    }
}
