//! The type names that the host declares by itself on AArch64, which are too many to list.

use cordon_base::{Arch, Host, Target};

use crate::ast::Pragma;

/// Gives a test for such a name. gcc declares `int8x8x2_t` and its kin only at a pragma in `<arm_neon.h>`.
pub fn arm_type_names(target: &Target, pragmas: &[(usize, Pragma)]) -> Option<impl Fn(&str) -> bool + use<>> {
    let is_gcc = target.host == Host::Gcc;
    let has_tuples = is_gcc && pragmas.iter().any(|(_, pragma)| pragma.text.ends_with(b"\"arm_neon.h\""));
    (target.arch == Arch::Aarch64).then_some(move |name: &str| {
        matches!(name, "__SVFloat32_t" | "__SVFloat64_t" | "__SVBool_t")
            || is_gcc && name.strip_prefix("__builtin_aarch64_simd_").is_some_and(|mode| mode.len() == 2)
            || is_gcc && dimensions(name, &["__Int", "__Uint", "__Poly", "__Float", "__Bfloat"]).is_some()
            || has_tuples && dimensions(name, &["int", "uint", "poly", "float", "bfloat"]) == Some(3)
    })
}

/// How many numbers a name such as `int8x16x2_t` has.
fn dimensions(name: &str, stems: &[&str]) -> Option<usize> {
    let numbers = stems.iter().find_map(|stem| name.strip_prefix(stem))?.strip_suffix("_t")?.split('x');
    numbers.clone().all(|number| number.parse::<u8>().is_ok()).then(|| numbers.count())
}
