//! Tells the run-time library which functions keep tags, and checks and redirects indirect calls.
//!
//! A pointer to a foreign function keeps its value, but a call through it goes to a wrapper, in which the function's name
//! and model apply as they do to a direct call.

use cordon_base::{IndexMap, Loc};
use cordon_ir::*;
use cordon_libc::Library;

use super::Settings;
use super::layout::Layout;
use super::plan::Plan;
use super::statics::run_at_start;
use crate::shared::entry::forwarding_body;
use crate::shared::signature;
use crate::shared::tables::{procedure, row, start_of};

/// Before any variable is tagged.
const PRIORITY: i128 = 40;

/// Gives each function that may be foreign and whose address is taken, with its wrapper.
pub fn wrap_foreign_functions(module: &mut Module, library: &Library, taken: &[GlobalId]) -> Vec<(GlobalId, GlobalId)> {
    let mut wrappers = Vec::new();
    for &id in taken {
        let ty = module.globals[id].ty;
        let is_absent =
            matches!(module.globals[id].definition, Definition::None) && !module.has_attribute(id, "weakref");
        let is_foreign = is_absent || library.owns(module, id);
        let can_forward = module.types.signature(ty).is_some_and(|it| it.prototyped && !it.variadic);
        if is_foreign && can_forward && !module.symbol(id).ends_with("setjmp") && !module.has_attribute(id, "weak") {
            let name = module.names.intern("__cordon_tagged");
            let mut wrapper = Global::new(name, ty, Linkage::Internal, Origin::Generated, Loc::GENERATED);
            wrapper.definition = Definition::Code(Box::new(forwarding_body(module, id, Loc::GENERATED)));
            wrappers.push((id, module.globals.push(wrapper)));
        }
    }
    wrappers
}

pub fn finish(
    module: &mut Module,
    settings: &Settings<'_>,
    plans: &IndexMap<GlobalId, Plan>,
    taken: &[GlobalId],
    layout: &Layout,
) {
    let arguments = [layout.widths, layout.grained, layout.chunk_bits].map(|word| module.size(word)).to_vec();
    let mut calls = vec![module.runtime_call(None, "__cordon_tags_start", arguments)];
    for (&id, plan) in plans {
        module.edit_body(id, |module, body| redirect_calls(module, body, settings.stands_alone));
        if plan.has_address {
            let arguments = vec![start_of(module, plan.stands_for), start_of(module, id)];
            calls.push(module.runtime_call(None, "__cordon_tags_add_function", arguments));
        }
    }
    let start = procedure(module, "__cordon_start_tags", calls);
    run_at_start(module, start, PRIORITY);
    if !settings.stands_alone {
        return;
    }
    for &id in taken.iter().chain(plans.values().filter(|plan| plan.has_address).map(|plan| &plan.stands_for)) {
        crate::shared::tables::list_function(module, id, None);
    }
    if settings.recover {
        row(module, "cordon_recover", &[], 1);
    }
}

fn redirect_calls(module: &mut Module, body: &mut Body, checks: bool) {
    body.rewrite(|body, id, out| {
        if let StmtKind::Call(call @ Call { callee: Callee::Indirect(target), .. }) = body[id].kind.clone() {
            let (address, loc) = (module.convert(target, TypeId::VOID_POINTER), body[id].loc);
            if checks {
                let text = signature::of_call(module, body, &call);
                let (key, text) = (module.size(signature::key(&text)), Some(module.names.intern(&text)));
                let site = module.add_site(Site::new(loc, Fault::BadCall, Action::Call, text));
                let arguments = vec![module.site_address(site), address, key];
                out.push(body.generated(module.primitive_call(None, Primitive::Callable, arguments), loc));
            }
            let entry = body.temporary(TypeId::VOID_POINTER, Storage::Register);
            out.push(body.generated(module.runtime_call(Some(entry), "__cordon_tags_callee", vec![address]), loc));
            let entry = module.read(body, entry);
            let callee = Callee::Indirect(module.convert(entry, module.type_of(target)));
            body[id].kind = StmtKind::Call(Call { callee, ..call });
        }
        out.push(id);
    });
}
