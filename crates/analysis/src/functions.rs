//! Plain facts about functions and the ways that they are used.

use cordon_ir::*;
use cranelift_entity::SecondaryMap;

/// Whether control can come back to just after this call a second time, as it does after `setjmp`.
pub fn returns_twice(module: &Module, call: &Call) -> bool {
    let name = match call.callee {
        Callee::Direct(function) if module.has_attribute(function, "returns_twice") => return true,
        Callee::Direct(function) => &module.names[module.globals[function].name],
        Callee::Builtin(name) => module.names[name].trim_start_matches("__builtin_"),
        Callee::Indirect(_) | Callee::Runtime(_) => return false,
    };
    // The hosts know these by name.
    matches!(name.trim_start_matches('_'), "setjmp" | "sigsetjmp" | "savectx" | "vfork" | "getcontext")
}

/// Whether any call in the body returns twice.
pub fn is_reentered(module: &Module, body: &Body) -> bool {
    body.walk().into_iter().any(|id| matches!(&body[id].kind, StmtKind::Call(call) if returns_twice(module, call)))
}

/// Whether the call is of `alloca`, whose first argument is the size.
pub fn is_alloca(module: &Module, call: &Call) -> bool {
    let named = match call.callee {
        Callee::Builtin(name) => module.names[name].starts_with("__builtin_alloca"),
        Callee::Direct(function) => module.globals[function].body().is_none() && module.symbol(function) == "alloca",
        Callee::Indirect(_) | Callee::Runtime(_) => false,
    };
    named && !call.arguments.is_empty()
}

/// How the module uses one global.
#[derive(Clone, Copy, Debug, Default)]
pub struct Uses {
    pub calls: u32,
    /// Some call's arguments or result do not have the types that the function has.
    pub miscalled: bool,
    /// It appears in an expression or a place.
    pub mentioned: bool,
    /// An attribute names it, as `alias` and `cleanup` do.
    pub named_by_attribute: bool,
}

pub fn uses(module: &Module) -> SecondaryMap<GlobalId, Uses> {
    let mut uses: SecondaryMap<GlobalId, Uses> = SecondaryMap::new();
    let mention = |uses: &mut SecondaryMap<GlobalId, Uses>, operand| {
        module.globals_in(operand, &mut |global| uses[global].mentioned = true);
    };
    for global in module.globals.values() {
        for argument in global.attributes.0.iter().flat_map(|attribute| &attribute.arguments) {
            if let AttributeArgument::Global(named) = *argument {
                uses[named].named_by_attribute = true;
            }
        }
        match &global.definition {
            Definition::None | Definition::Tentative => {}
            Definition::Data(init) => init.values(&mut |value| mention(&mut uses, Operand::Value(value))),
            Definition::Code(body) => {
                for function in body.locals.values().filter_map(|local| local.on_unwind) {
                    uses[function].named_by_attribute = true;
                }
                for id in body.walk() {
                    body[id].kind.operands(|operand| mention(&mut uses, operand));
                    if let StmtKind::Call(call @ Call { callee: Callee::Direct(function), .. }) = &body[id].kind {
                        uses[*function].calls += 1;
                        uses[*function].miscalled |= !agrees(module, body, call, *function);
                    }
                }
            }
        }
    }
    uses
}

/// Whether a call passes and takes what the function's final type says.
pub fn agrees(module: &Module, body: &Body, call: &Call, function: GlobalId) -> bool {
    let types = &module.types;
    let Some(signature) = types.signature(module.globals[function].ty) else { return false };
    let alike = |a, b| types.same_unqualified(a, b) || (types.is_data_pointer(a) && types.is_data_pointer(b));
    signature.parameters.len() == call.arguments.len()
        && signature.parameters.iter().zip(&call.arguments).all(|(&ty, &value)| alike(ty, module.type_of(value)))
        && call.result.is_none_or(|result| alike(body[result].ty, signature.result))
}
