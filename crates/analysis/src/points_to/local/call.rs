//! Calls. Those of the C library and of foreign code take effect at once, and the rest are noted for the solver.

use cordon_ir::*;
use cordon_libc::{Called, Extent, Quantity, Role, Unit, Usage};
use rustc_hash::FxHashSet;

use super::{Builder, leaks};
use crate::points_to::constraints::{Argument, ByteCopy, CallSite, Target, Value};
use crate::points_to::library::LibraryCall;
use crate::points_to::node::Flags;
use crate::points_to::shape::{self, Passing, Shape};
use crate::pool_types::Source;

impl Builder<'_> {
    pub(super) fn call(&mut self, statement: StmtId, call: &Call) {
        let target = match call.callee {
            Callee::Direct(id) => Some(Target::Named(self.symbols.resolve(id))),
            Callee::Indirect(pointer) => {
                let cell = self.value(pointer).pointer();
                Some(Target::Through(cell.unwrap_or_else(|| self.graph.fresh(Flags::NONE))))
            }
            Callee::Builtin(_) | Callee::Runtime(_) => None,
        };
        let is_followed = match target {
            Some(Target::Named(callee)) => self.symbols.body(callee).is_some(),
            _ => target.is_some(),
        };
        let arguments: Vec<Argument> = call.arguments.iter().map(|&argument| self.argument(argument)).collect();
        let result = call.result.map_or(Value::Nothing, |local| self.local_value(local));
        let (caller, result_type) = (self.owner, self.result_type(call));
        let site = target.map(|target| CallSite {
            caller,
            statement,
            target,
            arguments: arguments.clone(),
            result,
            result_type,
        });
        if let (Some(site), Callee::Direct(named), true) = (&site, call.callee, is_followed) {
            site.escape(self.graph, Flags::FOREIGN.when(self.symbols.is_replaceable(named)));
        }
        let callback = if is_followed { None } else { self.call_outside(statement, call, &arguments, result) };
        self.constraints.calls.extend(callback.or(site));
    }

    fn result_type(&self, call: &Call) -> TypeId {
        let declared = self.module.signature_of(call).map_or(TypeId::VOID, |it| it.result);
        call.result.map_or(declared, |result| self.declaration(result).ty)
    }

    /// Gives the call that the library makes in turn, if that is followed.
    fn call_outside(&mut self, at: StmtId, call: &Call, arguments: &[Argument], result: Value) -> Option<CallSite> {
        let Called::Modelled(function) = &self.symbols.library.called(self.module, call) else {
            let values = arguments.iter().map(|argument| argument.value).chain([result]);
            values.for_each(|value| self.graph.mark_value(value, Flags::FOREIGN));
            return None;
        };
        let block = match function.role {
            Some(role @ (Role::VaStart | Role::VaArg | Role::VaCopy | Role::VaEnd)) => {
                self.variadic(role, call, arguments, result);
                return None;
            }
            Some(Role::Sort) => return self.sort(at, arguments),
            Some(Role::Alloca) => Source::Alloca(self.owner, at),
            _ => Source::Heap(self.owner, at),
        };
        let library_call = LibraryCall { function, arguments, result, block };
        for (to, from) in library_call.copies() {
            let copy = ByteCopy { to, from, item: self.copied_item(function, call) };
            match copy.item.as_ref().is_some_and(Shape::has_pointers) {
                true => copy.apply(self.graph, true),
                false => self.constraints.byte_copies.push(copy),
            }
        }
        let block = library_call.apply(self.graph);
        self.cells.blocks.extend(block.map(|block| (at, block)));
        None
    }

    /// A `va_list` is taken to start with a pointer to its function's variadic arguments.
    fn variadic(&mut self, role: Role, call: &Call, arguments: &[Argument], result: Value) {
        let lists = arguments.iter().filter_map(|argument| argument.value.pointer());
        let held: Vec<_> = lists.map(|list| self.graph.load(list)).collect();
        match (role, held.as_slice(), self.cells.rest, result) {
            (Role::VaStart, &[held], Some(rest), _) => self.graph.unify(held, rest),
            (Role::VaCopy, &[to, from], ..) => self.graph.unify(to, from),
            (Role::VaArg, &[held], _, Value::Pointer(result)) => self.graph.store(held, result),
            // The number that it reads may have been passed as a pointer.
            (Role::VaArg, &[held], _, Value::Number) if call.result.is_some_and(|it| self.may_become_pointer(it)) => {
                let passed = self.graph.load(held);
                self.graph.mark(passed, Flags::UNTRACKED);
            }
            (Role::VaArg, _, _, Value::Record(result)) => self.graph.mark(result, Flags::UNTRACKED),
            _ => {}
        }
    }

    fn may_become_pointer(&self, register: LocalId) -> bool {
        let (types, ty) = (&self.module.types, self.declaration(register).ty);
        let is_kept =
            |kept: &FxHashSet<ExprId>| kept.iter().any(|&it| self.module.exprs.as_local(it) == Some(register));
        types.is_integer(ty)
            && shape::size_of(types, ty) == Some(self.graph.pointer.size)
            && self.kept_numbers.as_ref().is_some_and(is_kept)
    }

    /// `qsort` moves whole elements, and calls the comparison with two of them and any context.
    fn sort(&mut self, statement: StmtId, arguments: &[Argument]) -> Option<CallSite> {
        let [base, _, size, compare, context @ ..] = arguments else { return None };
        if let Value::Pointer(elements) = base.value {
            self.graph.step(elements, None, size.constant.filter(|it| (1..leaks::SMALL).contains(it)).unwrap_or(1));
        }
        let arguments = [base, base].into_iter().chain(context).copied().collect();
        let target = Target::ByLibrary(compare.value.pointer()?);
        Some(CallSite {
            caller: self.owner,
            statement,
            target,
            arguments,
            result: Value::Number,
            result_type: TypeId::INT,
        })
    }

    fn argument(&mut self, argument: ExprId) -> Argument {
        let types = &self.module.types;
        let pointee = types.pointee(self.module.type_of(argument));
        Argument {
            value: self.value(argument),
            passing: Passing::of(types, self.module.type_of(argument)),
            constant: self.constant(argument),
            is_address: leaks::is_address(self.module, argument),
            pointee: pointee.and_then(|it| shape::scalar(types, it)),
            pointee_size: pointee.and_then(|it| shape::size_of(types, it)),
        }
    }

    /// What `memcpy` copies, where that is one item of a type that an argument had before any casts.
    fn copied_item(&self, function: &cordon_libc::Function, call: &Call) -> Option<Shape> {
        let (types, copied) = (&self.module.types, function.copies.first()?);
        let size = match function.parameters[copied.to].usage {
            Usage::Write(Extent { count: Quantity::Argument(size), unit: Unit::Byte }) => size,
            _ => return None,
        };
        let size = self.constant(call.arguments[size])?;
        let sides =
            [copied.to, copied.from].into_iter().flat_map(|it| leaks::conversions(self.module, call.arguments[it]));
        let items = sides.filter_map(|side| types.pointee(self.module.type_of(side)));
        let fitting = items.filter(|&item| !types.is_void(item) && shape::size_of(types, item) == Some(size));
        fitting.filter_map(|item| Shape::of(types, item)).max_by_key(Shape::has_pointers)
    }
}
