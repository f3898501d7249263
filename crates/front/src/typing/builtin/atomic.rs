//! The `__atomic_*`, `__c11_atomic_*` and `__sync_*` builtins, which work on what their first argument points to.

use super::*;

/// An operation's result, where that is not the value of its object.
fn fixed_result(family: &str, operation: &str) -> Option<TypeId> {
    match operation {
        "thread_fence" | "signal_fence" | "synchronize" | "init" | "store" | "store_n" | "clear" | "lock_release" => {
            Some(TypeId::VOID)
        }
        "load" | "exchange" if family == "__atomic_" => Some(TypeId::VOID),
        "test_and_set" | "is_lock_free" | "always_lock_free" | "bool_compare_and_swap" => Some(TypeId::BOOL),
        _ => operation.starts_with("compare_exchange").then_some(TypeId::BOOL),
    }
}

fn yields_object(operation: &str) -> bool {
    let named = ["load", "load_n", "exchange", "exchange_n", "val_compare_and_swap", "lock_test_and_set", "swap"];
    named.contains(&operation) || operation.starts_with("fetch_") || operation.ends_with("_fetch")
}

impl Typer<'_> {
    pub(super) fn atomic_builtin(&mut self, name: &str, call: BuiltinCall<'_>) -> Option<ExprId> {
        let families = ["__atomic_", "__c11_atomic_", "__sync_"];
        let (family, operation) = families.into_iter().find_map(|it| Some((it, name.strip_prefix(it)?)))?;
        // A suffix gives the size of the object in bytes, in place of its type.
        let (operation, size) = match operation.rsplit_once('_').and_then(|(it, size)| Some((it, size.parse().ok()?))) {
            Some((operation, size)) => (operation, self.types().integer_of_size(size, false)),
            None => (operation, None),
        };
        let fixed = fixed_result(if size.is_some() { "" } else { family }, operation);
        if fixed.is_none() && !yields_object(operation) {
            return None;
        }
        let Some(arguments) = self.at_least(usize::from(operation != "synchronize"), call) else {
            return Some(self.invalid(call.loc));
        };
        if let Some(answer) = self.lock_freedom(operation, &arguments) {
            return Some(self.int(answer.into(), TypeId::BOOL, call.loc));
        }
        let sized = size.map(|kind| self.module.types.int(kind));
        Some(match fixed.or(sized).or_else(|| self.types().pointee(self.ty(arguments[0]))) {
            Some(ty) => self.builtin(call, arguments, ty, false),
            None => self.reject_first_argument(call, self.ty(arguments[0])),
        })
    }

    /// An aligned object up to the size of a pointer never needs a lock, and C may need that as a constant.
    fn lock_freedom(&self, operation: &str, arguments: &[ExprId]) -> Option<bool> {
        let (&size, pointers) = arguments.split_first().filter(|_| operation.ends_with("lock_free"))?;
        let small =
            self.as_int(size).is_some_and(|it| it.count_ones() == 1 && it <= self.types().target.pointer_size.into());
        (small && pointers.iter().all(|&pointer| self.as_int(pointer) == Some(0))).then_some(true)
    }
}
