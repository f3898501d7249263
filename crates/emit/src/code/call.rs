//! Calls of functions and builtins.

use cordon_base::Arch;
use cordon_ir::{Call, Callee, ExprId, GlobalId, Operand, Signature, TypeId};

use super::Precedence;
use crate::literal::quoted;
use crate::printer::Printer;
use crate::types::Constness;

const TAKING_A_LITERAL: [&str; 2] = ["__builtin_cpu_", "__builtin_nan"];

impl Printer<'_> {
    /// The call without its result's assignment. It binds as a postfix expression.
    pub(super) fn call(&mut self, call: &Call) {
        let module = self.module;
        match call.callee {
            Callee::Direct(id) => self.direct_callee(id, call),
            Callee::Indirect(pointer) => self.value(pointer, Precedence::Postfix),
            Callee::Builtin(name) | Callee::Runtime(name) => {
                let name = &module.names[name];
                self.out.text(name);
                let operation = name.strip_prefix("__builtin_").map(|rest| rest.trim_start_matches("ms_"));
                if let Some(operation @ ("va_start" | "va_arg" | "va_copy" | "va_end")) = operation {
                    return self.parenthesized(|printer| printer.variadic_operands(operation, call));
                }
                return self.builtin_operands(name, &call.arguments);
            }
        }
        self.parenthesized(|printer| printer.list(&call.arguments, Self::value));
    }

    /// Some builtins take only a literal, so they get one even where a guard has given the string a gap.
    pub(super) fn builtin_operands(&mut self, name: &str, operands: &[ExprId]) {
        let mut literal = None;
        if let (&[only], true) = (operands, TAKING_A_LITERAL.iter().any(|prefix| name.starts_with(prefix))) {
            self.module.globals_in(Operand::Value(only), &mut |id| literal = self.string_text(id));
        }
        self.parenthesized(|printer| match literal {
            Some(text) => printer.out.text(&quoted(text)),
            None => printer.list(operands, Self::value),
        });
    }

    /// A call whose result has the type `ty`.
    pub(super) fn call_as(&mut self, call: &Call, ty: TypeId, needed: Precedence) {
        let changes = self.module.signature_of(call).is_none_or(|signature| self.differs(signature.result, ty));
        self.cast_if(changes && !self.module.types.is_aggregate(ty), ty, needed, |printer, _| printer.call(call));
    }

    /// A call that saw no prototype goes through a type that has none, if the one that came later would refuse it.
    fn direct_callee(&mut self, id: GlobalId, call: &Call) {
        self.declare_global(id);
        let name = self.global_name(id);
        let Some(signature) = self.module.types.signature(self.module.globals[id].ty) else { return };
        let result = call.result.map_or(signature.result, |local| self.body()[local].ty);
        if self.module.types.passes_alike(result, signature.result) && self.fits(&call.arguments, signature) {
            return self.out.text(&name);
        }
        let unprototyped = self.declaration(result, "(*)()", Constness::Dropped);
        self.out.display(format_args!("(({unprototyped}){name})"));
    }

    fn fits(&self, arguments: &[ExprId], signature: &Signature) -> bool {
        let Signature { parameters, variadic, prototyped, .. } = signature;
        let enough = arguments.len() == parameters.len() || *variadic && arguments.len() > parameters.len();
        let mut pairs = arguments.iter().map(|&argument| self.module.type_of(argument)).zip(parameters);
        // Only a transparent union can be given a pointer, and it takes one by itself.
        let types = &self.module.types;
        !prototyped
            || enough && pairs.all(|(given, &wanted)| types.passes_alike(given, wanted) || types.is_union(wanted))
    }

    /// Puts back what the IR leaves out of `va_start` and its kin, and turns addresses back into lists.
    fn variadic_operands(&mut self, operation: &str, call: &Call) {
        self.list(&call.arguments, |printer, address, needed| {
            if printer.is_element_of_list(address) {
                printer.value(address, needed);
            } else {
                printer.prefixed("*", needed, |printer| printer.value(address, Precedence::Unary));
            }
        });
        match (operation, call.result) {
            ("va_start", _) => {
                let last = self.body().parameters.last().map_or("0".into(), |&last| self.local_name(last));
                self.out.display(format_args!(",{last}"));
            }
            ("va_arg", Some(result)) => {
                let ty = self.declaration(self.body()[result].ty, "", Constness::Dropped);
                self.out.display(format_args!(",{ty}"));
            }
            _ => {}
        }
    }

    /// Whether an address is that of the one element of a `va_list` that is an array.
    fn is_element_of_list(&self, address: ExprId) -> bool {
        let types = &self.module.types;
        let is_record = types.pointee(self.module.type_of(address)).and_then(|list| types.record(list)).is_some();
        is_record && !matches!(types.target.arch, Arch::Aarch64 | Arch::Arm)
    }
}
