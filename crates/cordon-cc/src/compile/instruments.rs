//! Keeps Cordon's own code out of sight of the host's coverage, profilers and sanitizers.

use cordon_ir::{AttributeArgument, Module, Origin};

use crate::host::Facts;

/// How the prelude's inlined functions begin.
const INLINED: &str = "extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__))";

const PROFILER_EXEMPTIONS: [&str; 2] = ["no_instrument_function", "no_profile_instrument_function"];

/// The host would instrument an inlined check as a part of its caller. As functions, the checks can opt out.
pub fn hide_prelude(prelude: &[u8], facts: &Facts) -> Vec<u8> {
    let sanitizers = if facts.is_clang() {
        r#"__no_sanitize__("undefined", "integer", "coverage")"#
    } else {
        r#"__no_sanitize__("undefined"), __no_sanitize_coverage__"#
    };
    let profilers = PROFILER_EXEMPTIONS.join(", ");
    let hidden = format!("static __inline__ __attribute__((__noinline__, {profilers}, {sanitizers}))");
    String::from_utf8_lossy(prelude).replace(INLINED, &hidden).into_bytes()
}

/// Exempts the functions that guards have added, such as constructors.
pub fn hide_generated_functions(module: &mut Module) {
    let generated = module.globals.values_mut().filter(|global| global.origin == Origin::Generated);
    for function in generated.filter(|global| global.body().is_some()) {
        for name in PROFILER_EXEMPTIONS {
            function.attributes.add(module.names.intern(name), Vec::new());
        }
        let sanitizer = AttributeArgument::String(b"undefined"[..].into());
        function.attributes.add(module.names.intern("no_sanitize"), vec![sanitizer]);
    }
}
