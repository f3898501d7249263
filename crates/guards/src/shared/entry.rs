//! Functions that stand in for others, and those that no guard may touch.

use cordon_analysis::functions::Uses;
use cordon_base::Loc;
use cordon_ir::*;

/// Attributes that say nothing of a function's symbol or of how it is called.
const HARMLESS_ATTRIBUTES: &[&str] = &[
    "access",
    "aligned",
    "alloc_align",
    "alloc_size",
    "always_inline",
    "artificial",
    "cold",
    "const",
    "cordon_exempt",
    "deprecated",
    "flatten",
    "format",
    "format_arg",
    "gnu_inline",
    "hot",
    "leaf",
    "malloc",
    "min_vector_width",
    "no_instrument_function",
    "no_sanitize",
    "no_sanitize_address",
    "no_sanitize_undefined",
    "noclone",
    "nodebug",
    "noinline",
    "nonnull",
    "noreturn",
    "nothrow",
    "optimize",
    "pure",
    "returns_nonnull",
    "target",
    "unused",
    "visibility",
    "warn_unused_result",
];

/// Whether the module's own calls of a function could pass it hidden arguments.
pub fn is_plainly_called(module: &Module, id: GlobalId, uses: Uses) -> bool {
    let global = &module.globals[id];
    let Some(signature) = module.types.signature(global.ty) else { return false };
    let harmless = |attribute: &Attribute| HARMLESS_ATTRIBUTES.contains(&&module.names[attribute.name]);
    uses.calls > 0
        && !uses.miscalled
        && !uses.named_by_attribute
        && !signature.variadic
        && signature.attributes.0.is_empty()
        && global.attributes.0.iter().all(harmless)
        && module.symbol(id) != "main"
}

/// Gives a function internal linkage, under a symbol that cannot clash with its own.
pub fn make_private(module: &mut Module, id: GlobalId) {
    let symbol = format!("{}.direct", module.symbol(id));
    let global = &mut module.globals[id];
    global.symbol = Some(module.names.intern(&symbol));
    global.linkage = Linkage::Internal;
    global.attributes.remove(&module.names, &["visibility", "gnu_inline"]);
    if global.inline == Inline::Only {
        global.inline = Inline::Hint;
    }
}

/// `return function(parameters…);`, for a function with a prototype.
pub fn forwarding_body(module: &mut Module, function: GlobalId, loc: Loc) -> Body {
    let signature = module.types.signature(module.globals[function].ty).cloned().expect("a function has a signature");
    let storage = |ty| if module.types.is_aggregate(ty) { Storage::Memory } else { Storage::Register };
    let mut body = Body::new(loc);
    body.parameters = signature.parameters.iter().map(|&ty| body.temporary(ty, storage(ty))).collect();
    let root = body.root;
    body[root].locals.clear();
    let gives_value = !module.types.is_void(signature.result);
    let result = gives_value.then(|| body.temporary(signature.result, storage(signature.result)));
    let arguments = body.parameters.iter().map(|&parameter| module.read(&body, parameter)).collect();
    let call = StmtKind::Call(Call { result, callee: Callee::Direct(function), arguments });
    let value = result.map(|result| module.read(&body, result));
    for kind in [call, StmtKind::Return(value)] {
        let id = body.statement(kind, loc, Scope::Unchecked);
        body[root].statements.push(id);
    }
    body
}

/// Functions that can hold no added code: `naked` ones, and `ifunc` resolvers, which run before relocation ends.
pub fn run_before_start_up(module: &Module) -> Vec<GlobalId> {
    let mut found = Vec::new();
    for (id, global) in module.globals.iter() {
        if global.attributes.has(&module.names, "naked") {
            found.push(id);
        }
        found.extend(module.attribute_target(id, "ifunc"));
    }
    found.retain(|&id| matches!(module.globals[id].definition, Definition::Code(_)));
    found
}

/// Whether the user asked for a function's accesses to be trusted, in Cordon's spelling or AddressSanitizer's.
pub fn is_exempt(module: &Module, function: GlobalId) -> bool {
    let names_address = |argument: &AttributeArgument| match argument {
        AttributeArgument::String(list) => list.split(|&byte| byte == b',').any(|name| name == b"address"),
        _ => false,
    };
    module.globals[function].attributes.0.iter().any(|attribute| match &module.names[attribute.name] {
        "cordon_exempt" | "no_sanitize_address" | "no_address_safety_analysis" => true,
        "no_sanitize" => attribute.arguments.iter().any(names_address),
        _ => false,
    })
}
