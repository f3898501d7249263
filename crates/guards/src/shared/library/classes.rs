//! Describes the arguments of a variadic call to the run-time library.

use cordon_ir::*;

use crate::shared::signature;
use crate::shared::walker::Walker;

pub fn is_argument_pack(module: &Module, argument: ExprId) -> bool {
    matches!(module.exprs[argument].kind, ExprKind::Builtin(name, _) if &module.names[name] == "__builtin_va_arg_pack")
}

/// A plain 0 has a class of its own, since people end lists of pointers with it.
pub fn argument_class(module: &Module, argument: ExprId) -> String {
    let class = signature::class(&module.types, module.type_of(argument));
    if class == "i" && module.exprs.as_int(argument) == Some(0) { "z".to_owned() } else { class }
}

/// The address of a site whose text has the classes of these arguments.
pub fn describe_call(caller: &mut impl Walker, arguments: &[ExprId]) -> ExprId {
    let text: String = arguments.iter().map(|&argument| argument_class(caller.module(), argument)).collect();
    let text = Some(caller.edit().names.intern(&text));
    let site = caller.site(Fault::Format, Action::Call, text);
    caller.edit().site_address(site)
}
