//! Chooses the inlined C that stands before a guarded file.

use cordon_ir::Module;

use super::Unit;
use crate::guards::Base;
use crate::runtime;

/// What the guards call in `inline_dependent.h`.
const DEPENDENT_FUNCTIONS: [&str; 3] = ["__cordon_seek", "__cordon_is_zero", "__cordon_judge_format"];

impl Unit<'_> {
    pub(super) fn prelude(&self, module: &Module) -> Vec<u8> {
        let mut parts = Vec::new();
        if self.guards.needs_runtime() {
            parts.extend(["interface", if self.guards.base == Base::Pools { "pools" } else { "memory" }, "library"]);
        } else if !module.sites.is_empty() {
            let is_freestanding = !self.build.line.common_words_starting(&["-ffreestanding"]).is_empty();
            parts.extend(["interface", if is_freestanding { "freestanding" } else { "hosted" }]);
        }
        if DEPENDENT_FUNCTIONS.iter().any(|name| module.names.find(name).is_some()) {
            parts.extend(parts.is_empty().then_some("interface"));
            parts.push("dependent");
        }
        parts.extend(self.policies.iter().flat_map(|_| ["tags", "grains"]));
        let files = parts.into_iter().flat_map(|part| runtime::file(&format!("include/inline_{part}.h")));
        files.copied().chain(self.policies.iter().flat_map(|policies| policies.helpers().bytes())).collect()
    }
}
