//! Which statements may end an object's life, themselves or by synchronising with a thread that does.

use cordon_ir::*;
use cordon_libc::{Called, Library};
use cranelift_entity::SecondaryMap;

use crate::functions::returns_twice;

pub struct Effects {
    library: Library,
    /// The functions of this module that are known to free nothing.
    harmless: SecondaryMap<GlobalId, bool>,
}

impl Effects {
    pub fn new(module: &Module, interposable: bool) -> Effects {
        let mut effects = Effects { library: Library::new(module), harmless: SecondaryMap::new() };
        let mut functions = module.functions();
        functions.retain(|&id| is_final(module, id, interposable));
        functions.iter().for_each(|&id| effects.harmless[id] = true);

        let mut callers: SecondaryMap<GlobalId, Vec<GlobalId>> = SecondaryMap::new();
        let mut freeing = Vec::new();
        for (id, body) in functions.iter().filter_map(|&id| Some((id, module.globals[id].body()?))) {
            for statement in body.walk() {
                if let StmtKind::Call(Call { callee: Callee::Direct(callee), .. }) = body[statement].kind {
                    callers[callee].push(id);
                }
                if effects.may_free(module, &body[statement].kind) && !ends_local(module, &body[statement].kind) {
                    freeing.push(id);
                }
            }
        }
        while let Some(id) = freeing.pop() {
            if std::mem::replace(&mut effects.harmless[id], false) {
                freeing.extend(&callers[id]);
            }
        }
        effects
    }

    pub fn may_free(&self, module: &Module, statement: &StmtKind) -> bool {
        match statement {
            StmtKind::Call(call) => self.call_may_free(module, call),
            StmtKind::Load(_, place) | StmtKind::Store(place, _) => module.is_observable(*place),
            StmtKind::Asm(asm) => asm.basic || asm.clobbers.iter().any(|clobber| **clobber == *b"memory"),
            _ => false,
        }
    }

    fn call_may_free(&self, module: &Module, call: &Call) -> bool {
        match (call.callee, self.library.called(module, call)) {
            _ if returns_twice(module, call) => true,
            (Callee::Runtime(name), _) => module.primitive(call).is_none() && !only_judges(&module.names[name]),
            (_, Called::Modelled(function)) => function.may_free(),
            (Callee::Direct(function), _) => !self.harmless[function] && !module.has_attribute(function, "noreturn"),
            (Callee::Builtin(name), _) => module.names[name].contains("fence") || module.names[name].contains("sync"),
            (Callee::Indirect(_), _) => true,
        }
    }
}

/// Whether every call of the function runs the body that this module has.
pub fn is_final(module: &Module, id: GlobalId, interposable: bool) -> bool {
    let global = &module.globals[id];
    let hidden = matches!(global.attributes.string(&module.names, "visibility"), Some(b"hidden" | b"internal"));
    match (global.linkage, global.inline) {
        (Linkage::Internal, _) => true,
        (Linkage::External, Inline::Only) => module.has_attribute(id, "always_inline"),
        (Linkage::External, _) => (hidden || !interposable) && !module.has_attribute(id, "weak"),
    }
}

/// A function's own locals were not alive when it was called, so no caller has checked them.
fn ends_local(module: &Module, statement: &StmtKind) -> bool {
    matches!(statement, StmtKind::Call(Call { callee: Callee::Runtime(name), .. }) if &module.names[*name] == "__cordon_local_leave")
}

/// The run-time library's functions that check or allocate, and do no more.
fn only_judges(name: &str) -> bool {
    let name = name.trim_start_matches("__cordon_");
    matches!(name, "zero" | "malloc" | "calloc" | "memalign" | "product")
        || ["check_", "fill_", "va_"].iter().any(|prefix| name.starts_with(prefix))
        || name.ends_with("_length")
}
