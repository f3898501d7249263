//! The host's builtin functions. Most are typed by [`table`]; the rest have rules of their own.

mod atomic;
mod fold;
mod generic;
mod table;
mod target;

use super::*;

/// What the surroundings of an expression will do with it, which is all that tells a target builtin's type.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    Unknown,
    Type(TypeId),
    /// It is an argument of another target builtin.
    Operand,
}

/// A call of a builtin, before its arguments are typed.
#[derive(Clone, Copy)]
struct BuiltinCall<'c> {
    name: Symbol,
    arguments: &'c [ast::ExprId],
    loc: Loc,
}

impl Typer<'_> {
    /// Gives `None` if the name is no builtin. One that the source has `declared` counts only if Cordon knows it.
    pub(super) fn builtin_call(
        &mut self,
        name: Symbol,
        arguments: &[ast::ExprId],
        wanted: Wanted,
        declared: bool,
        loc: Loc,
    ) -> Option<ExprId> {
        let (call, text) = (BuiltinCall { name, arguments, loc }, self.text(name));
        if text == "alloca" && (self.module.dialect.gnu && self.module.dialect.hosted) && arguments.len() == 1 {
            let name = self.module.names.intern("__builtin_alloca");
            return self.tabled_builtin("alloca", BuiltinCall { name, ..call });
        }
        if !text.starts_with("__") {
            return None;
        }
        let text = text.to_owned();
        if let Some(result) = self.dependent_builtin(&text, arguments, loc) {
            return Some(result);
        }
        let Some(stem) = text.strip_prefix("__builtin_") else {
            return if declared { None } else { self.atomic_builtin(&text, call) };
        };
        let known = self.generic_builtin(stem, call).or_else(|| self.tabled_builtin(stem, call));
        if known.is_some() || declared {
            return known;
        }
        let result = self.target_builtin(stem, call, wanted).or_else(|| self.library_twin(stem, call));
        Some(result.unwrap_or_else(|| self.reject(loc, format!("the builtin '{text}' is not supported"))))
    }

    fn tabled_builtin(&mut self, stem: &str, call: BuiltinCall<'_>) -> Option<ExprId> {
        let (signature, pure) = self.tabled_signature(stem)?;
        Some(self.call_with_signature(&signature, pure, call))
    }

    /// `__builtin_f` has the type of the function `f` that a header declared.
    fn library_twin(&mut self, stem: &str, call: BuiltinCall<'_>) -> Option<ExprId> {
        let twin = *self.entities.linked.get(&self.module.names.find(stem)?)?;
        let signature = self.types().signature(self.entities[twin].global.ty)?.clone();
        Some(self.call_with_signature(&signature, false, call))
    }

    fn call_with_signature(&mut self, signature: &Signature, pure: bool, call: BuiltinCall<'_>) -> ExprId {
        let mut arguments = self.argument_values(call);
        if pure || self.text(call.name) == "__builtin_prefetch" {
            self.pass_bare_addresses(&mut arguments);
        }
        match self.converted_arguments(signature, arguments, Some(call.name), call.loc) {
            Some(arguments) => self.builtin(call, arguments.into(), signature.result, pure),
            None => self.invalid(call.loc),
        }
    }

    fn argument_values(&mut self, call: BuiltinCall<'_>) -> Vec<ExprId> {
        call.arguments.iter().map(|&argument| self.value_of(argument)).collect()
    }

    /// The values of the arguments, if there are at least `least` of them and all are valid.
    fn at_least(&mut self, least: usize, call: BuiltinCall<'_>) -> Option<Vec<ExprId>> {
        let arguments = self.argument_values(call);
        if arguments.len() < least {
            self.error(call.loc, format!("too few arguments for '{}'", self.text(call.name)));
            return None;
        }
        arguments.iter().all(|&argument| !self.is_invalid(argument)).then_some(arguments)
    }

    fn builtin(&mut self, call: BuiltinCall<'_>, arguments: Vec<ExprId>, ty: TypeId, pure: bool) -> ExprId {
        let ty = self.module.types.unqualified(ty);
        if arguments.iter().any(|&argument| self.is_invalid(argument)) {
            return self.invalid(call.loc);
        }
        match self.builtin_constant(call.name, &arguments, |argument| self.as_int(argument)) {
            Some(value) => self.int(value, ty, call.loc),
            None => self.node(ExprKind::Builtin { name: call.name, arguments: arguments.into(), pure }, ty, call.loc),
        }
    }
}
