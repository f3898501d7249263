//! The builtins whose results are integer constants when their arguments are.

use super::*;

impl Typer<'_> {
    /// `name` is that of a builtin or of its library function. The result is not yet wrapped to its type.
    pub(in crate::typing) fn builtin_constant(
        &self,
        name: Symbol,
        arguments: &[ExprId],
        integer: impl Fn(ExprId) -> Option<i128>,
    ) -> Option<i128> {
        let name = self.text(name).trim_start_matches("__builtin_");
        let (&first, rest) = arguments.split_first()?;
        match (name, rest) {
            ("strlen", []) => return Some(self.string_contents(first)?.len() as i128),
            ("strcmp", &[second]) => {
                return Some(self.string_contents(first)?.cmp(self.string_contents(second)?) as i128);
            }
            ("expect", &[second]) => return integer(second).and(integer(first)),
            (_, []) => {}
            _ => return None,
        }
        let width = self
            .types()
            .bits(self.ty(first))
            .filter(|&width| width <= 64 && self.types().is_integer(self.ty(first)))?;
        let signed = integer(first)?;
        let bits = signed as u64 & u64::MAX >> (64 - width);
        Some(match name {
            "abs" | "labs" | "llabs" | "imaxabs" => signed.abs(),
            "bswap16" | "bswap32" | "bswap64" => (bits.swap_bytes() >> (64 - width)).into(),
            "clz" | "clzl" | "clzll" | "clzg" if bits != 0 => (bits.leading_zeros() - (64 - width)).into(),
            "ctz" | "ctzl" | "ctzll" | "ctzg" if bits != 0 => bits.trailing_zeros().into(),
            "ffs" | "ffsl" | "ffsll" => if bits == 0 { 0 } else { bits.trailing_zeros() + 1 }.into(),
            "popcount" | "popcountl" | "popcountll" | "popcountg" => bits.count_ones().into(),
            "parity" | "parityl" | "parityll" => (bits.count_ones() % 2).into(),
            _ => return None,
        })
    }
}
