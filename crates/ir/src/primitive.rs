//! The functions of the prelude whose meaning the optimiser knows. None of them frees or synchronises.

use crate::{Call, Callee, ExprId, LocalId, Module, StmtKind, TypeId};

macro_rules! primitives {
    ($($(#[$doc:meta])* $variant:ident $name:literal $pure:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Primitive {
            $($(#[$doc])* $variant,)*
        }

        impl Primitive {
            pub fn name(self) -> &'static str {
                match self {
                    $(Primitive::$variant => $name,)*
                }
            }

            fn named(name: &str) -> Option<Primitive> {
                match name {
                    $($name => Some(Primitive::$variant),)*
                    _ => None,
                }
            }

            /// Whether a call can be dropped if its result is not used.
            pub fn is_pure(self) -> bool {
                match self {
                    $(Primitive::$variant => $pure,)*
                }
            }
        }
    };
}

primitives! {
    /// `(pointer)`: the handle of the object at that address.
    Lookup "__cordon_lookup" true,
    /// `(cache, address)`: the same for another file's variable, remembered in a word of this file.
    LookupVariable "__cordon_lookup_variable" true,
    /// `(handle, pointer)`: the handle if it is not zero, and otherwise `Lookup`. It is safe for any address.
    Resolve "__cordon_resolve" true,
    /// `(location, pointer, as_detour)`: the handle in the record of a stray pointer that was just loaded, or zero.
    Recorded "__cordon_recorded" true,
    /// `(location, pointer, as_detour)`: `Recorded`, then `Resolve`.
    LookupLoaded "__cordon_lookup_loaded" true,
    /// `(handle, pointer)`: the handle, or its detour if the pointer lies below its object.
    Vet "__cordon_vet" true,
    /// `(handle)`: the handle that a detour stands for, and any other as it is.
    Exact "__cordon_exact" true,
    /// `(handle)`: the handle, which is known not to be zero.
    Resolved "__cordon_resolved" true,
    /// `()`: keeps the host from working out the end of a loop that steps a pointer, which might then wrap at once.
    Stepped "__cordon_stepped" false,
    /// `(location, pointer, handle, tests)`: keeps the records right for a pointer that is about to be stored.
    Record "__cordon_record" false,
    /// `(to, from, size)`: keeps the records right for bytes that are about to be copied.
    CopyRecords "__cordon_copy_records" false,
    /// `(descriptor, start, size, site)`: fills in a descriptor in this frame, and gives its handle.
    Describe "__cordon_describe" true,
    /// `(descriptor, handle, start, size, site)`: a handle for the part of an object that is also in that range. It does
    /// not die with the object, so it must not outlive a call that may free.
    Narrow "__cordon_narrow" true,
    /// `(start, size)`: only a hint, that the next statement checks bytes which are known to lie in this range.
    Envelope "__cordon_envelope" false,
    /// `(pointer, lower, upper)`, just before a loop: whether the pointer's live object covers its declared bounds. The
    /// guard that knows objects adds the handle.
    Covers "__cordon_covers" true,
    /// `(address, size, handle, start_is_settled)`: whether a check of those bytes would pass its inlined test.
    Fits "__cordon_passes" true,
    /// `(block)`: the handle of what an allocator has just given, even of null.
    Fresh "__cordon_fresh_handle" true,
    /// `(handle)`: the object's first address.
    Lower "__cordon_lower" true,
    /// `(site, target, key)`: checks an indirect call, and gives the function to call.
    Callable "__cordon_callable" false,
    /// `(size, align, site, previous)`: a heap block for a local whose address may be kept.
    BeginLocal "__cordon_local_begin" false,
}

/// The bits that say how a [`Primitive::Record`] must make sure that its pointer is not stray.
pub struct RecordTests;

impl RecordTests {
    pub const START: i128 = 1;
    pub const END: i128 = 2;
    /// The handle may be zero, and then there is nothing to test.
    pub const ZERO: i128 = 4;

    pub fn of(module: &Module, record: &Call) -> i128 {
        module.exprs.as_int(record.arguments[3]).unwrap_or(-1)
    }

    pub fn remove(module: &mut Module, record: &mut Call, tests: i128) {
        record.arguments[3] = module.int(RecordTests::of(module, record) & !tests, TypeId::INT);
    }
}

impl Module {
    pub fn primitive(&self, call: &Call) -> Option<Primitive> {
        match call.callee {
            Callee::Runtime(name) => Primitive::named(&self.names[name]),
            Callee::Direct(_) | Callee::Indirect(_) | Callee::Builtin(_) => None,
        }
    }

    pub fn primitive_call(
        &mut self,
        result: Option<LocalId>,
        primitive: Primitive,
        arguments: Vec<ExprId>,
    ) -> StmtKind {
        self.runtime_call(result, primitive.name(), arguments)
    }
}
