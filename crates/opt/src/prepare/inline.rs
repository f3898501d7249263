//! Inlines the small functions that handle pointers, so that their look-ups and checks can be shared with the caller's.
//! A system header's wrapper, such as an intrinsic, is always inlined, so that its faults are reported at the user's call.

use cordon_analysis::effects::is_final;
use cordon_analysis::functions::{Uses, agrees, is_alloca, is_reentered, uses};
use cordon_ir::*;
use cordon_libc::Library;
use cranelift_entity::SecondaryMap;

use crate::Options;
use crate::splice;

/// The most statements that are inlined from a plain function, from one declared `inline`, and from one that the host
/// would inline anyway: it is `always_inline`, or called once.
const PLAIN_LIMIT: usize = 14;
const HINT_LIMIT: usize = 40;
const FORCED_LIMIT: usize = 400;
/// The limits are this many times higher for a call that is lent a local with pointers, which may then leave memory.
const LENDING_FACTOR: usize = 3;
/// A caller stops growing at this size.
const CALLER_LIMIT: usize = 20_000;

const HARMLESS_ATTRIBUTES: &[&str] = &[
    "access",
    "always_inline",
    "artificial",
    "const",
    "gnu_inline",
    "hot",
    "leaf",
    "min_vector_width",
    "nodebug",
    "nonnull",
    "nothrow",
    "pure",
    "returns_nonnull",
    "target",
    "unused",
    "visibility",
    "warn_unused_result",
];

/// The functions that have bodies, each after those that it calls unless they call it back.
pub fn callees_first(module: &Module) -> Vec<GlobalId> {
    fn visit(module: &Module, id: GlobalId, seen: &mut SecondaryMap<GlobalId, bool>, order: &mut Vec<GlobalId>) {
        let Some(body) = module.globals[id].body().filter(|_| !std::mem::replace(&mut seen[id], true)) else { return };
        for statement in body.walk() {
            if let StmtKind::Call(Call { callee: Callee::Direct(callee), .. }) = body[statement].kind {
                cordon_base::recurse(|| visit(module, callee, seen, order));
            }
        }
        order.push(id);
    }
    let (mut seen, mut order) = (SecondaryMap::new(), Vec::new());
    module.globals.keys().for_each(|id| visit(module, id, &mut seen, &mut order));
    order
}

pub struct Inliner<'a> {
    options: &'a Options,
    library: Library,
    uses: SecondaryMap<GlobalId, Uses>,
    /// The size of each finished function that can be inlined.
    sizes: SecondaryMap<GlobalId, Option<usize>>,
}

impl<'a> Inliner<'a> {
    pub fn new(module: &Module, options: &'a Options) -> Inliner<'a> {
        Inliner { options, library: Library::new(module), uses: uses(module), sizes: SecondaryMap::new() }
    }

    /// Notes that a function has reached its final form.
    pub fn offer(&mut self, module: &Module, id: GlobalId) {
        let global = &module.globals[id];
        let (Some(body), Some(signature)) = (global.body(), module.types.signature(global.ty)) else { return };
        let statements = body.walk();
        let is_bound_to_its_frame = |&id: &StmtId| match &body[id].kind {
            StmtKind::Call(call) => {
                is_alloca(module, call)
                    || matches!(call.callee, Callee::Builtin(name) if names_frame(&module.names[name]))
            }
            StmtKind::Asm(asm) => !asm.labels.is_empty() || asm.template.contains(&b':'),
            StmtKind::Pragma(_) => true,
            kind => {
                let mut found = false;
                kind.operands(|operand| {
                    module.exprs.walk(operand, &mut |part| {
                        found |= matches!(part, Operand::Value(it) if matches!(module.exprs[it].kind, ExprKind::Builtin(name, _) if names_frame(&module.names[name])));
                    });
                });
                found
            }
        };
        let suitable = is_final(module, id, self.options.interposable)
            && !signature.variadic
            && signature.parameters.iter().chain([&signature.result]).any(|&ty| module.types.is_data_pointer(ty))
            && global.attributes.0.iter().all(|it| HARMLESS_ATTRIBUTES.contains(&&module.names[it.name]))
            && self.library.function(module, id).is_none()
            && !body.labels.values().any(|label| label.address_taken)
            && body.locals.values().all(|it| it.on_unwind.is_none() && !matches!(it.storage, Storage::Dynamic { .. }))
            && !is_reentered(module, body)
            && !statements.iter().any(is_bound_to_its_frame);
        let does_work =
            |id: &&StmtId| !matches!(body[**id].kind, StmtKind::Block(_) | StmtKind::Label(_) | StmtKind::Set(..));
        self.sizes[id] = suitable.then(|| statements.iter().filter(does_work).count().max(statements.len() / 3));
    }

    /// Without `for_speed`, only system headers' wrappers are inlined.
    pub fn inline_into(&self, module: &mut Module, caller: GlobalId, body: &mut Body, for_speed: bool) {
        body.rewrite(|body, id, out| {
            if let StmtKind::Call(call @ Call { callee: Callee::Direct(callee), .. }) = &body[id].kind
                && let Some(size) = self.sizes[*callee].filter(|_| agrees(module, body, call, *callee))
                && (is_header_wrapper(module, *callee)
                    || for_speed
                        && self.is_worthwhile(module, caller, body, *callee, size / lending_factor(module, body, call)))
                && let Some(inner) = module.globals[*callee].body().cloned()
            {
                let place = is_header_wrapper(module, *callee).then_some(body[id].loc);
                let call = call.clone();
                body[id].kind = StmtKind::Block(splice::inline_call(module, body, &inner, place, id, &call));
            }
            out.push(id);
        });
    }

    fn is_worthwhile(&self, module: &Module, caller: GlobalId, body: &Body, callee: GlobalId, size: usize) -> bool {
        let target = |id: GlobalId| module.globals[id].attributes.find(&module.names, "target");
        let uses = self.uses[callee];
        let is_only_call = uses.calls == 1 && !uses.mentioned && module.globals[callee].linkage == Linkage::Internal;
        let limit = match module.globals[callee].inline {
            _ if is_only_call || module.has_attribute(callee, "always_inline") => FORCED_LIMIT,
            Inline::Hint | Inline::Only => HINT_LIMIT,
            Inline::No => PLAIN_LIMIT,
        };
        size <= limit
            && body.statements.len() < CALLER_LIMIT
            && (target(callee).is_none() || target(callee) == target(caller))
    }
}

fn lending_factor(module: &Module, body: &Body, call: &Call) -> usize {
    let lends = |&argument: &ExprId| match module.split_pointer(argument).base {
        Base::Local(local) => module.types.any_part(body[local].ty, &mut |part| module.types.is_data_pointer(part)),
        _ => false,
    };
    if call.arguments.iter().any(lends) { LENDING_FACTOR } else { 1 }
}

fn is_header_wrapper(module: &Module, id: GlobalId) -> bool {
    module.files[module.globals[id].loc.file].system && module.has_attribute(id, "always_inline")
}

fn names_frame(builtin: &str) -> bool {
    ["va_", "frame_address", "return_address", "dwarf_cfa", "apply", "stack_", "unwind_init", "eh_return"]
        .iter()
        .any(|part| builtin.trim_start_matches("__builtin_").starts_with(part))
}
