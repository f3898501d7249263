//! Calls. Those of the C library and of foreign code take effect at once, and the rest are noted for the solver.

use cordon_ir::*;
use cordon_libc::{Called, Role};

use super::Builder;
use crate::points_to::constraints::{Argument, CallSite, Target, Value};
use crate::points_to::graph::{Flags, Source};
use crate::points_to::library::LibraryCall;
use crate::points_to::shape::{self, Shape};

impl Builder<'_> {
    pub(super) fn call(&mut self, statement: StmtId, call: &Call) {
        let target = match call.callee {
            Callee::Direct(id) => Some(Target::Named(self.unit.resolve(id))),
            Callee::Indirect(pointer) => {
                let cell = self.value(pointer).pointer();
                Some(Target::Through(cell.unwrap_or_else(|| self.graph.fresh(Flags::UNTRACKED))))
            }
            Callee::Builtin(_) | Callee::Runtime(_) => None,
        };
        let is_followed = match target {
            Some(Target::Named(callee)) => self.program.entity(callee).body().is_some(),
            Some(Target::Through(_)) => true,
            None => false,
        };
        let arguments: Vec<Argument> = call.arguments.iter().map(|&argument| self.argument(argument)).collect();
        let result = call.result.map_or(Value::Nothing, |local| self.local_value(local));
        if !is_followed {
            self.call_outside(statement, call, &arguments, result);
        }
        if let Some(target) = target {
            self.constraints.calls.push(CallSite { caller: self.owner, statement, target, arguments, result });
        }
    }

    fn call_outside(&mut self, statement: StmtId, call: &Call, arguments: &[Argument], result: Value) {
        let called = self.unit.library.called(self.module, call);
        let Called::Modelled(function) = &called else {
            self.constraints.exports_are_foreign |= matches!(called, Called::Other);
            let values = arguments.iter().map(|argument| argument.value).chain([result]);
            return values.for_each(|value| self.graph.mark_value(value, Flags::FOREIGN));
        };
        self.constraints.exports_are_foreign |= matches!(function.name.as_str(), "dlopen" | "dlsym");
        let block = match function.role {
            Some(role @ (Role::VaStart | Role::VaArg | Role::VaCopy | Role::VaEnd)) => {
                return self.variadic(role, arguments, result);
            }
            Some(Role::Sort) => return self.sort(statement, arguments),
            Some(Role::Alloca) => Source::Alloca(self.owner, statement),
            _ => Source::Heap(self.owner, statement),
        };
        LibraryCall { function, arguments, result, block }.apply(self.graph);
    }

    /// A `va_list` is taken to start with a pointer to its function's variadic arguments.
    fn variadic(&mut self, role: Role, arguments: &[Argument], result: Value) {
        let lists = arguments.iter().filter_map(|argument| argument.value.pointer());
        let held: Vec<_> = lists.map(|list| self.graph.load(list)).collect();
        match (role, held.as_slice(), self.rest, result) {
            (Role::VaStart, &[held], Some(rest), _) => self.graph.unify(held, rest),
            (Role::VaCopy, &[to, from], ..) => self.graph.unify(to, from),
            (Role::VaArg, &[held], _, Value::Pointer(result)) => self.graph.store(held, result),
            (Role::VaArg, _, _, Value::Record(result)) => self.graph.mark(result, Flags::UNTRACKED),
            _ => {}
        }
    }

    /// `qsort` moves whole elements, and calls the comparison with two of them and any context.
    fn sort(&mut self, statement: StmtId, arguments: &[Argument]) {
        let [base, _, size, compare, context @ ..] = arguments else { return };
        if let Value::Pointer(elements) = base.value {
            self.graph.repeat(elements, size.constant.unwrap_or(1));
        }
        if let Value::Pointer(compare) = compare.value {
            let arguments = [base, base].into_iter().chain(context).cloned().collect();
            let (caller, target) = (self.owner, Target::Through(compare));
            self.constraints.calls.push(CallSite { caller, statement, target, arguments, result: Value::Number });
        }
    }

    fn argument(&mut self, argument: ExprId) -> Argument {
        let types = &self.module.types;
        let pointee = types.pointee(self.module.type_of(argument)).and_then(|pointee| shape::scalar(types, pointee));
        let (constant, pointers) = (self.constant(argument), self.pointers_within(argument));
        Argument { value: self.value(argument), constant, pointee, pointers }
    }

    /// The offsets of the pointers in what an argument points to, going by its type before any casts.
    fn pointers_within(&self, mut argument: ExprId) -> Option<Vec<i64>> {
        let Module { types, exprs, .. } = self.module;
        while let ExprKind::Convert(inner) = exprs[argument].kind {
            argument = inner;
        }
        let pointee = types.pointee(exprs[argument].ty)?;
        // A pointer to bytes may point to anything, unless they are named here.
        if types.size_of(pointee)? == 1 && !matches!(exprs[argument].kind, ExprKind::AddressOf(_)) {
            return None;
        }
        let shape = Shape::of(types, pointee)?;
        let is_repeated = |offset: i64| shape.arrays.iter().any(|it| (0..it.length).contains(&(offset - it.offset)));
        shape.pointers().map(|offset| (!is_repeated(offset)).then_some(offset)).collect()
    }
}
