//! Makes the functions that an indirect call reaches in place of the C library's, and that check its arguments.

use cordon_analysis::functions::uses;
use cordon_base::{IndexMap, Loc};
use cordon_ir::*;
use cordon_libc::{Library, Parameter};

use crate::shared::entry::forwarding_body;

/// For each library function whose address is taken, makes a function that calls it, to be guarded like any other. Its
/// statements have no place, so their faults are reported at the indirect call.
pub fn substitutes(module: &mut Module) -> IndexMap<GlobalId, GlobalId> {
    let (uses, library) = (uses(module), Library::new(module));
    let mut made = IndexMap::default();
    for id in module.globals.keys().filter(|&id| uses[id].mentioned).collect::<Vec<_>>() {
        let Some(function) = library.function(module, id) else { continue };
        let ty = module.globals[id].ty;
        // `setjmp` cannot be wrapped, and a weak function may be missing.
        if !function.parameters.iter().any(Parameter::is_pointer)
            || !module.types.signature(ty).is_some_and(|signature| signature.prototyped)
            || function.name.ends_with("setjmp")
            || module.has_attribute(id, "weak")
        {
            continue;
        }
        let body = match (function.variadic, function.format()) {
            (false, _) => Some(forwarding_body(module, id, Loc::GENERATED)),
            (true, Some(_)) => list_forwarding_body(module, &library, id, &function.name),
            (true, None) => None,
        };
        let Some(body) = body else { continue };
        let name = module.names.intern(&format!("__cordon_checked_{}", function.name));
        let mut substitute = Global::new(name, ty, Linkage::Internal, Origin::Generated, Loc::GENERATED);
        substitute.definition = Definition::Code(Box::new(body));
        made.insert(id, module.globals.push(substitute));
    }
    made
}

/// Declares the form of a variadic function that takes a list, as `vprintf` is for `printf`, if the library has one.
fn declare_list_form(
    module: &mut Module,
    library: &Library,
    id: GlobalId,
    name: &str,
    list: TypeId,
) -> Option<GlobalId> {
    let symbol = format!("{}v{name}", module.symbol(id).strip_suffix(name)?);
    library.model().find(&symbol)?;
    let Global { ty, loc, .. } = module.globals[id];
    let mut signature = Signature { variadic: false, ..module.types.signature(ty)?.clone() };
    signature.parameters.push(list);
    let (name, ty) =
        (module.names.intern(&format!("__cordon_{symbol}")), module.types.intern(TypeKind::Function(signature)));
    let mut declaration = Global::new(name, ty, Linkage::External, Origin::File, loc);
    declaration.symbol = Some(module.names.intern(&symbol));
    Some(module.globals.push(declaration))
}

/// `va_start(list); return vprintf(parameters…, list);`.
fn list_forwarding_body(module: &mut Module, library: &Library, function: GlobalId, name: &str) -> Option<Body> {
    let (list_type, _) = module.types.typedefs.iter().find(|(_, it)| &module.names[it.name] == "__builtin_va_list")?;
    let list_type = module.types.intern(TypeKind::Typedef(list_type));
    let passed_type = if module.types.is_array(list_type) { TypeId::VOID_POINTER } else { list_type };
    let callee = declare_list_form(module, library, function, name, passed_type)?;

    let mut body = forwarding_body(module, function, Loc::GENERATED);
    let list = body.temporary(list_type, Storage::Memory);
    let place = module.local_place(&body, list);
    let (address, passed) = match module.types.is_array(list_type) {
        true => {
            let address = module.decay(place);
            (address, module.convert(address, passed_type))
        }
        // Only a struct whose address is never taken can be passed whole.
        false => {
            let copy = body.temporary(list_type, Storage::Memory);
            (module.address_of(place), module.read(&body, copy))
        }
    };
    let start = Callee::Builtin(module.names.intern("__builtin_va_start"));
    let mut before = vec![StmtKind::Call(Call { result: None, callee: start, arguments: vec![address] })];
    if let Some(copy) = module.exprs.as_local(passed) {
        before.push(StmtKind::Copy { to: module.local_place(&body, copy), from: place });
    }
    let (root, first) = (body.root, body[body.root].statements[0]);
    if let StmtKind::Call(call) = &mut body[first].kind {
        call.callee = Callee::Direct(callee);
        call.arguments.push(passed);
    }
    let before: Vec<_> =
        before.into_iter().map(|kind| body.statement(kind, Loc::GENERATED, Scope::Unchecked)).collect();
    body[root].statements.splice(0..0, before);
    Some(body)
}
