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
            ("add_overflow_p" | "sub_overflow_p" | "mul_overflow_p", &[second, model]) => {
                let [a, b] = [first, second].map(|it| Some(self.exact_value(integer(it)?, self.ty(it))));
                let (a, b, _) = (a?, b?, integer(model)?);
                let result = match name {
                    "add_overflow_p" => a.plus(b),
                    "sub_overflow_p" => a.plus(Exact { is_negative: !b.is_negative, ..b }),
                    _ => a.times(b),
                };
                return Some(result.is_none_or(|result| !self.holds_exactly(result, self.ty(model))).into());
            }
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
            "clrsb" | "clrsbl" | "clrsbll" => ((signed ^ signed >> 127).leading_zeros() - (129 - width)).into(),
            "ffs" | "ffsl" | "ffsll" => if bits == 0 { 0 } else { bits.trailing_zeros() + 1 }.into(),
            "popcount" | "popcountl" | "popcountll" | "popcountg" => bits.count_ones().into(),
            "parity" | "parityl" | "parityll" => (bits.count_ones() % 2).into(),
            _ => return None,
        })
    }

    fn exact_value(&self, constant: i128, ty: TypeId) -> Exact {
        let is_negative = constant < 0 && self.types().is_signed(ty);
        Exact { is_negative, magnitude: if is_negative { constant.unsigned_abs() } else { constant as u128 } }
    }

    fn holds_exactly(&self, value: Exact, ty: TypeId) -> bool {
        let bits = if value.is_negative { value.magnitude.wrapping_neg() } else { value.magnitude };
        value.magnitude == 0 || self.exact_value(self.types().wrap(bits as i128, ty), ty) == value
    }
}

/// An integer of either signedness. An operation gives `None` where the result is too big for every type.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Exact {
    is_negative: bool,
    magnitude: u128,
}

impl Exact {
    fn plus(self, other: Exact) -> Option<Exact> {
        if self.is_negative == other.is_negative {
            return Some(Exact { magnitude: self.magnitude.checked_add(other.magnitude)?, ..self });
        }
        let larger = if self.magnitude >= other.magnitude { self } else { other };
        Some(Exact { magnitude: self.magnitude.abs_diff(other.magnitude), ..larger })
    }

    fn times(self, other: Exact) -> Option<Exact> {
        let magnitude = self.magnitude.checked_mul(other.magnitude)?;
        Some(Exact { is_negative: self.is_negative != other.is_negative, magnitude })
    }
}
