//! What each of a module's symbols stands for, and which of them foreign code can use or replace.

use cordon_ir::*;
use cordon_libc::Library;

/// Attributes by which the loader, the linker or assembly finds a global.
const ENTRY_ATTRIBUTES: [&str; 6] = ["constructor", "destructor", "used", "retain", "section", "symver"];

pub struct Symbols<'a> {
    pub module: &'a Module,
    pub library: Library,
}

impl<'a> Symbols<'a> {
    pub fn new(module: &'a Module) -> Symbols<'a> {
        Symbols { module, library: Library::new(module) }
    }

    /// The end of a chain of aliases.
    pub fn resolve(&self, id: GlobalId) -> GlobalId {
        let chain = std::iter::successors(Some(id), |&id| {
            self.module.attribute_target(id, "alias").or(self.module.attribute_target(id, "weakref"))
        });
        // The count ends a cycle.
        chain.take(self.module.globals.len()).last().unwrap_or(id)
    }

    pub fn signature(&self, id: GlobalId) -> Option<&'a Signature> {
        self.module.types.signature(self.module.globals[id].ty)
    }

    /// What the model says of it, if it is a function of the C library.
    pub fn model(&self, id: GlobalId) -> Option<&cordon_libc::Function> {
        self.library.function(self.module, id)
    }

    /// Its code, if it is one of the program's own functions.
    pub fn body(&self, id: GlobalId) -> Option<&'a Body> {
        self.module.globals[id].body().filter(|_| self.model(id).is_none())
    }

    /// Whether foreign code can use it without being given its address.
    pub fn is_visible(&self, id: GlobalId) -> bool {
        let global = &self.module.globals[id];
        global.linkage == Linkage::External && global.inline != Inline::Only
            || global.in_machine_register
            || ENTRY_ATTRIBUTES.iter().any(|name| self.module.has_attribute(id, name))
    }

    /// Whether a call of it may run a foreign definition instead.
    pub fn is_replaceable(&self, id: GlobalId) -> bool {
        let global = &self.module.globals[id];
        global.linkage == Linkage::External && (global.inline == Inline::Only || self.module.has_attribute(id, "weak"))
    }
}
