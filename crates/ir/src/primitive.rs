//! The functions of the prelude whose meaning the optimiser knows. None of them frees or synchronises.

use crate::{Call, Callee, ExprId, LocalId, Module, StmtKind};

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
    /// `(handle, pointer)`: the handle if it is not zero, and otherwise `Lookup`. It is safe for any address.
    Resolve "__cordon_resolve" true,
    /// `(location, pointer)`: the handle in the record of a stray pointer that was just loaded, or zero.
    Recorded "__cordon_recorded" true,
    /// `(location, pointer)`: `Recorded`, then `Resolve`.
    LookupLoaded "__cordon_lookup_loaded" true,
    /// `(location, pointer, handle)`: keeps the records right for a pointer that is about to be stored.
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
    /// `(block)`: the handle of what an allocator has just given, even of null.
    Fresh "__cordon_fresh_handle" true,
    /// `(handle)`: the object's first address.
    Lower "__cordon_lower" true,
    /// `(site, target, key)`: checks an indirect call, and gives the function to call.
    Callable "__cordon_callable" false,
    /// `(size, align, site, previous)`: a heap block for a local whose address may be kept.
    BeginLocal "__cordon_local_begin" false,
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
