//! Plain facts about functions and the ways that they are used.

use cordon_base::Arch;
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

/// Whether a function may return this type by writing where a hidden argument says.
pub fn is_returned_in_memory(types: &Types, ty: TypeId) -> bool {
    let Some(size) = types.size_of(ty) else { return false };
    // System V x86-64 psABI 3.2.3: a small aggregate too, with a misaligned member or with a `long double` that is not alone.
    let is_x87 = |part| *types.kind(part) == TypeKind::Float(FloatKind::LongDouble);
    let is_other = |part| !types.is_aggregate(part) && !is_x87(part);
    size > 16
        || types.target.arch == Arch::X86_64
            && types.is_aggregate(ty)
            && (is_misaligned(types, ty, 0)
                || types.any_part(ty, &mut |part| is_x87(part)) && types.any_part(ty, &mut |part| is_other(part)))
}

fn is_misaligned(types: &Types, ty: TypeId, offset: u64) -> bool {
    cordon_base::recurse(|| match *types.kind(ty) {
        TypeKind::Record(_) => types
            .fields(ty)
            .iter()
            .any(|it| it.bits.is_none() && is_misaligned(types, it.ty, offset + it.bit_offset / 8)),
        TypeKind::Array { element, .. } | TypeKind::Complex(element) => {
            types.size_of(ty) > Some(0) && is_misaligned(types, element, offset)
        }
        _ => types.size_of(ty).is_some_and(|size| !offset.is_multiple_of(size.max(1))),
    })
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
