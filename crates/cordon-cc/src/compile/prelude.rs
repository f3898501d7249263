//! Chooses the inlined C that stands before a guarded file.

use cordon_ir::Module;

use super::Unit;
use crate::runtime;

impl Unit<'_> {
    pub(super) fn prelude(&self, module: &Module) -> Vec<u8> {
        let mut parts = Vec::new();
        if self.guards.needs_runtime() {
            parts.extend(["interface", "memory", "library"]);
        } else if !module.sites.is_empty() {
            parts.extend(["interface", "hosted"]);
        }
        parts.into_iter().flat_map(|part| runtime::file(&format!("include/inline_{part}.h"))).copied().collect()
    }
}
