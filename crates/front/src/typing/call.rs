//! Calls: finding the function, and converting the arguments for it.

use super::builtin::Wanted;
use super::*;

impl Typer<'_> {
    pub(super) fn call(&mut self, callee: ast::ExprId, arguments: &[ast::ExprId], wanted: Wanted, loc: Loc) -> ExprId {
        let ast::ExprKind::Name(name) = self.ast[callee].kind else {
            let callee = self.value_of(callee);
            return self.call_through(callee, arguments, loc);
        };
        let binding = self.ordinary.find(name);
        let may_be_builtin = match binding {
            Some(Binding::Entity(entity)) => {
                let global = &self.entities[entity].global;
                global.linkage == Linkage::External && self.types().is_function(global.ty)
            }
            other => other.is_none(),
        };
        if may_be_builtin && let Some(result) = self.builtin_call(name, arguments, wanted, binding.is_some(), loc) {
            return result;
        }
        let callee = match binding {
            Some(Binding::Overloads) => return self.overloaded_call(name, arguments, loc),
            Some(_) => self.expression(callee),
            None => {
                self.warn_of_implicit_declaration(name, loc);
                let entity = self.declare_implicitly(name, loc);
                self.entity_expression(entity, loc)
            }
        };
        let callee = self.value(callee);
        self.call_through(callee, arguments, loc)
    }

    fn call_through(&mut self, callee: ExprId, arguments: &[ast::ExprId], loc: Loc) -> ExprId {
        let parameters = self.signature_of(callee).map(|signature| signature.parameters.clone()).unwrap_or_default();
        let typed = |(position, &argument)| match parameters.get(position) {
            Some(&ty) => self.expecting(argument, ty),
            None => self.value_of(argument),
        };
        let arguments = arguments.iter().enumerate().map(typed).collect();
        self.finish_call(callee, arguments, loc)
    }

    pub(super) fn signature_of(&self, pointer: ExprId) -> Option<&Signature> {
        self.types().signature(self.types().pointee(self.ty(pointer))?)
    }

    /// The global that a call goes to by name.
    pub(super) fn direct_callee(&self, callee: ExprId) -> Option<GlobalId> {
        let ExprKind::AddressOf(function) = *self.kind(callee) else { return None };
        let ExprKind::Global(id) = *self.kind(function) else { return None };
        Some(id)
    }

    /// The name of the callee, if the host would take it for the C library's.
    pub(super) fn library_callee(&self, callee: ExprId) -> Option<Symbol> {
        let global = self.global(self.direct_callee(callee)?);
        (self.module.dialect.hosted && global.linkage == Linkage::External).then_some(global.name)
    }

    /// The callee and the arguments are values.
    pub(super) fn finish_call(&mut self, callee: ExprId, mut arguments: Vec<ExprId>, loc: Loc) -> ExprId {
        if !self.is_checked_c() {
            return self.plain_call(callee, arguments, loc);
        }
        let callee = self.before_call(callee, &mut arguments, loc);
        let call = self.plain_call(callee, arguments, loc);
        self.after_call(call)
    }

    fn plain_call(&mut self, callee: ExprId, arguments: Vec<ExprId>, loc: Loc) -> ExprId {
        let Some(mut signature) = self.signature_of(callee).cloned() else {
            if self.is_invalid(callee) {
                return callee;
            }
            return self.reject(loc, format!("a value of type '{}' cannot be called", self.spell_type_of(callee)));
        };
        let direct = self.direct_callee(callee);
        // The host only warns when a call disagrees with the type that it gave an undeclared library function.
        if direct.and_then(|id| self.entities.by_global.get(&id)).is_some_and(|&it| self.entities[it].implicit) {
            signature.prototyped = false;
        }
        let name = direct.map(|id| self.global(id).name);
        let Some(arguments) = self.converted_arguments(&signature, arguments, name, loc) else {
            return self.invalid(loc);
        };
        if !self.types().is_void(signature.result) && !self.types().is_complete(signature.result) {
            return self
                .reject(loc, format!("the call returns the incomplete type '{}'", self.spell(signature.result)));
        }
        self.node(ExprKind::Call { callee, arguments }, signature.result, loc)
    }

    pub(super) fn converted_arguments(
        &mut self,
        signature: &Signature,
        arguments: Vec<ExprId>,
        name: Option<Symbol>,
        loc: Loc,
    ) -> Option<Box<[ExprId]>> {
        let (given, needed) = (arguments.len(), signature.parameters.len());
        let forwards_pack = arguments.last().is_some_and(|&last| self.is_argument_pack(last));
        if signature.prototyped && (given < needed && !forwards_pack || given > needed && !signature.variadic) {
            let callee = name.map_or("the function".into(), |name| format!("'{}'", self.text(name)));
            let (least, plural) =
                (if signature.variadic { "at least " } else { "" }, if needed == 1 { "" } else { "s" });
            self.error(loc, format!("{callee} takes {least}{needed} argument{plural}, but is given {given}"));
            return None;
        }
        let convert = |(position, argument)| match signature.parameters.get(position) {
            _ if self.types().is_void(self.ty(argument)) => {
                self.reject(self.loc(argument), "an argument cannot be 'void'")
            }
            Some(&ty) => self.convert_as_assigned(argument, ty, Purpose::Argument(position)),
            None => self.promote_argument(argument),
        };
        Some(arguments.into_iter().enumerate().map(convert).collect())
    }

    fn is_argument_pack(&self, argument: ExprId) -> bool {
        matches!(*self.kind(argument), ExprKind::Builtin { name, .. } if self.text(name) == "__builtin_va_arg_pack")
    }

    /// clang's `overloadable`, on which its `<tgmath.h>` stands: the function whose arguments change least.
    fn overloaded_call(&mut self, name: Symbol, arguments: &[ast::ExprId], loc: Loc) -> ExprId {
        let arguments: Vec<ExprId> = arguments.iter().map(|&argument| self.value_of(argument)).collect();
        let candidates = self.entities.overloads[&name].clone();
        let costs = candidates.into_iter().filter_map(|it| Some((self.overload_cost(it, &arguments)?, it)));
        let Some((_, best)) = costs.min_by_key(|&(cost, _)| cost) else {
            return self.reject(loc, format!("no overload of '{}' takes these arguments", self.text(name)));
        };
        let callee = self.entity_expression(best, loc);
        let callee = self.value(callee);
        self.finish_call(callee, arguments, loc)
    }

    fn overload_cost(&mut self, candidate: EntityId, arguments: &[ExprId]) -> Option<u32> {
        let signature = self.types().signature(self.entities[candidate].global.ty)?.clone();
        let spare = arguments.len().checked_sub(signature.parameters.len())?;
        let mut cost = (spare == 0 || signature.variadic).then_some(spare as u32 * 8)?;
        for (&argument, &parameter) in arguments.iter().zip(&signature.parameters) {
            let from = self.ty(argument);
            let (promoted, types) = (self.argument_promotion_of(from), self.types());
            cost += match (types.pointee(from), types.pointee(parameter)) {
                _ if self.compatible_unqualified(from, parameter) => 0,
                _ if self.compatible_unqualified(promoted, parameter) => 1,
                (Some(a), Some(b)) if self.compatible_unqualified(a, b) => 1,
                (Some(a), Some(b)) if types.is_void(a) || types.is_void(b) => 2,
                (Some(_), Some(_)) => 6,
                (None, Some(_)) if self.is_null_pointer_constant(argument) => 2,
                _ if !types.is_arithmetic(from) || !types.is_arithmetic(parameter) => return None,
                _ if types.is_complex(from) == types.is_complex(parameter) => 2,
                _ => 3,
            };
        }
        Some(cost)
    }
}
