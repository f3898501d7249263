//! Chooses the inlined C that stands before a guarded file.

use cordon_base::Arch;
use cordon_ir::Module;

use super::Unit;
use crate::runtime;

impl Unit<'_> {
    pub(super) fn prelude(&self, module: &Module) -> Vec<u8> {
        let line = &self.build.line;
        let mut parts = Vec::new();
        if self.guards.needs_runtime() {
            // The assembly is in AT&T's syntax, and reaches its data as the small code models allow.
            let unusual = !line.common_words_starting(&["-masm=intel", "-mcmodel=large"]).is_empty();
            let in_assembly = self.facts.target.arch == Arch::X86_64 && self.facts.is_at_least(9, 11) && !unusual;
            let machine = if in_assembly { "machine_x86_64" } else { "machine_portable" };
            parts.extend(["interface", "handles", machine, "memory", "library"]);
        } else if !module.sites.is_empty() {
            parts.extend(["interface", "hosted"]);
        }
        parts.into_iter().flat_map(|part| runtime::file(&format!("include/inline_{part}.h"))).copied().collect()
    }
}
