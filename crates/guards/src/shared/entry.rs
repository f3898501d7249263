//! Functions that stand in for others, and those that no guard may touch.

use cordon_base::Loc;
use cordon_ir::*;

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
        if let Some(attribute) = global.attributes.find(&module.names, "ifunc")
            && let Some(&AttributeArgument::Global(resolver)) = attribute.arguments.first()
        {
            found.push(resolver);
        }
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
