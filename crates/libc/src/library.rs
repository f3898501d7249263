//! Decides which of a module's calls go to the C library, since a program may use the library's names for its own
//! functions.

use std::cell::OnceCell;

use cordon_ir::{Call, Callee, Definition, GlobalId, Inline, Linkage, Module, TypeId};
use rustc_hash::FxHashMap;

use crate::{Function, Model, Quantity, Returned, Usage, Width};

/// The model, applied to one module as it was when this was made.
pub struct Library {
    model: Model,
    /// The module's functions that may be the library's, each parsed when it is first asked for.
    declared: FxHashMap<GlobalId, OnceCell<Option<Function>>>,
}

/// What a call reaches.
#[derive(Clone, Debug)]
pub enum Called {
    /// The model describes it, and the call's arguments have the shape that the model expects.
    Modelled(Function),
    /// A builtin, or a function from the C library's headers, of which the model knows nothing.
    Unmodelled,
    /// The program's own function, or any that is called through a pointer.
    Other,
}

impl Library {
    pub fn new(module: &Module) -> Library {
        let candidates = module.globals.keys().filter(|id| is_defined_elsewhere(module, *id));
        Library { model: Model::default(), declared: candidates.map(|id| (id, OnceCell::new())).collect() }
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The library function that this global declares. It may have a body, which is a header's inline wrapper.
    pub fn function(&self, module: &Module, id: GlobalId) -> Option<&Function> {
        let recognise = || {
            let function = self.model.find(module.symbol(id))?;
            (is_from_library_header(module, id) || is_declared_alike(module, id, &function)).then_some(function)
        };
        self.declared.get(&id)?.get_or_init(recognise).as_ref()
    }

    /// Whether this global is a function of the library, modelled or not.
    pub fn owns(&self, module: &Module, id: GlobalId) -> bool {
        self.function(module, id).is_some() || self.declared.contains_key(&id) && is_from_library_header(module, id)
    }

    pub fn called(&self, module: &Module, call: &Call) -> Called {
        let (function, is_system) = match call.callee {
            Callee::Direct(id) => {
                let is_system = self.declared.contains_key(&id) && is_from_library_header(module, id);
                (self.function(module, id).cloned(), is_system && module.globals[id].body().is_none())
            }
            Callee::Builtin(name) => (self.model.find(&module.names[name]), true),
            Callee::Indirect(_) | Callee::Runtime(_) => (None, false),
        };
        match function {
            Some(function) if fits_call(module, call, &function) => Called::Modelled(function),
            _ if is_system => Called::Unmodelled,
            _ => Called::Other,
        }
    }

    /// The model of what a call reaches, if there is one.
    pub fn modelled(&self, module: &Module, call: &Call) -> Option<Function> {
        match self.called(module, call) {
            Called::Modelled(function) => Some(function),
            Called::Unmodelled | Called::Other => None,
        }
    }
}

/// The C library's headers, and its folders of headers. Other libraries' headers are system headers too.
const HEADERS: &str = include_str!("../model/headers.txt");

fn is_from_library_header(module: &Module, id: GlobalId) -> bool {
    let file = &module.files[module.globals[id].loc.file];
    let mut parts = file.path.rsplit(|&byte| byte == b'/');
    let (name, folder) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    let is_top_level = folder == b"include" || folder.windows(7).any(|part| part == b"-linux-");
    file.system
        && HEADERS.split_ascii_whitespace().any(|header| match header.strip_suffix('/') {
            Some(header) => header.as_bytes() == folder,
            None => is_top_level && header.as_bytes() == name,
        })
}

fn is_defined_elsewhere(module: &Module, id: GlobalId) -> bool {
    let global = &module.globals[id];
    if module.types.signature(global.ty).is_none() {
        return false;
    }
    match global.definition {
        Definition::None => global.linkage == Linkage::External && !module.is_alias(id),
        // For clang, glibc's fortified wrappers are static and overloadable.
        _ if module.has_attribute(id, "overloadable") => is_from_library_header(module, id),
        _ => global.inline == Inline::Only && is_from_library_header(module, id),
    }
}

/// Whether a declaration that the user wrote is plausibly of the library's function, not of one in another file.
fn is_declared_alike(module: &Module, id: GlobalId, function: &Function) -> bool {
    let symbol = module.symbol(id);
    let Some(signature) = module.types.signature(module.globals[id].ty) else { return false };
    let is_reserved = symbol.starts_with("__");
    // Many programs have a `warn` or an `error` of their own, with other conversions.
    let has_common_name = function.format().is_some() && !symbol.ends_with("printf") && !symbol.ends_with("scanf");
    if !is_reserved && (symbol != function.name || has_common_name) {
        return false;
    }
    if !signature.prototyped || is_reserved {
        return true;
    }
    let gives_pointer = !matches!(function.result, Returned::Value | Returned::Count);
    signature.variadic == function.variadic
        && signature.parameters.len() == function.parameters.len()
        && (gives_pointer || !module.types.is_pointer(signature.result))
        && function.parameters.iter().zip(&signature.parameters).all(|(it, ty)| suits(module, &it.usage, *ty))
}

fn suits(module: &Module, usage: &Usage, ty: TypeId) -> bool {
    let pointee = module.types.pointee(ty);
    match usage {
        Usage::Value => pointee.is_none(),
        Usage::VaList => true,
        Usage::String { width: Width::Narrow, .. } => pointee.is_some_and(|it| module.types.size_of(it) == Some(1)),
        // A program's own `connect` or `pipe` takes one of its structs, not a run of bytes or numbers.
        Usage::Read(extent) | Usage::Write(extent) | Usage::Update(extent) | Usage::Fill(Some(extent))
            if extent.count != Quantity::Constant(1) =>
        {
            pointee.is_some_and(|it| !module.types.is_aggregate(it))
        }
        _ => pointee.is_some(),
    }
}

/// A call without a prototype may pass anything: a configure probe calls `memcpy()`.
fn fits_call(module: &Module, call: &Call, function: &Function) -> bool {
    let unprototyped = match call.callee {
        Callee::Direct(id) => module.types.signature(module.globals[id].ty).is_some_and(|it| !it.prototyped),
        _ => false,
    };
    let has_spare = call.arguments.len() > function.parameters.len() && !function.variadic;
    call.arguments.len() >= function.parameters.len()
        && !(unprototyped && has_spare)
        && function.parameters.iter().zip(&call.arguments).all(|(parameter, argument)| {
            let is_pointer = module.types.is_pointer(module.type_of(*argument));
            match parameter.usage {
                Usage::Value => !unprototyped || !is_pointer,
                // A list may be a struct, and a socket's address a transparent union.
                _ => is_pointer || !unprototyped || module.exprs.as_int(*argument) == Some(0),
            }
        })
}
