//! The `printf` and `scanf` families.
//!
//! A plain literal format that agrees with its arguments is settled here, and leaves only its strings to be checked.
//! Any other goes to the run-time library, so a wrong format is reported only if its call is reached.

use cordon_ir::*;
use cordon_libc::{Amount, Family, Usage, Width, conversions};

use super::quantities::character_size;
use super::{Caller, LibraryCall};
use super::{classes, strings};

// `enum flavour` of `runtime/library/scanning.c`.
const FROM_STRING: u8 = 1;
const WIDE: u8 = 2;
const DIALECT_C99: u8 = 4;
const DIALECT_C23: u8 = 8;

/// What a conversion asks of its argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Wanted {
    /// An integer or a pointer.
    General,
    Double,
    LongDouble,
    /// With its precision.
    String(Width, Option<Amount>),
}

/// Whether a `printf` format is sure to write through none of its arguments.
pub fn is_plain(text: &[u8]) -> bool {
    plain_conversions(text).is_some()
}

/// The arguments that a `printf` format takes, unless it has positions, `%n` or anything rare.
fn plain_conversions(text: &[u8]) -> Option<Vec<Wanted>> {
    let mut wanted = Vec::new();
    for conversion in conversions(text, Family::Print) {
        wanted.extend(conversion.stars().map(|_| Wanted::General));
        wanted.extend(match (conversion.length, conversion.letter) {
            _ if conversion.has_position => return None,
            (b"", b'%' | b'm') => None,
            (_, b'd' | b'i' | b'o' | b'u' | b'x' | b'X' | b'c' | b'p') => Some(Wanted::General),
            (b"" | b"l", _) if conversion.float_kind().is_some() => Some(Wanted::Double),
            (b"L", _) if conversion.float_kind().is_some() => Some(Wanted::LongDouble),
            (b"", b's') => Some(Wanted::String(Width::Narrow, conversion.precision)),
            (b"l", b's') => Some(Wanted::String(Width::Wide, conversion.precision)),
            _ => return None,
        });
    }
    Some(wanted)
}

impl<C: Caller> LibraryCall<'_, C> {
    /// Checks the arguments that the format describes. The format itself has been checked as a string.
    pub fn check_format(&mut self) {
        let Some((position, family, width)) = self.function.format() else { return };
        let (format, rest) = (self.arguments[position], &self.arguments[position + 1..]);
        let is_opaque = rest.iter().any(|&argument| classes::is_argument_pack(self.caller.module(), argument));
        match family {
            _ if is_opaque => {}
            Family::Scan => self.scan(position, width),
            Family::Print if self.function.variadic && self.check_plain_format(format, width, rest) => {}
            Family::Print => {
                let mut arguments = vec![self.site(Action::Read), format, self.int(character_size(width))];
                arguments.extend(self.described(rest));
                let check = if self.function.variadic { "__cordon_check_printf" } else { "__cordon_check_vprintf" };
                self.caller.runtime_effect(check, arguments);
            }
        }
        if self.function.parameters[0].usage == Usage::Fill(None) {
            let more = self.arguments[position..].to_vec();
            let arguments = self.check_operands(self.arguments[0], Action::Write, more);
            self.replace_by(if self.function.variadic { "__cordon_sprintf" } else { "__cordon_vsprintf" }, arguments);
        }
        if is_opaque {
            self.trusted = Some("arguments forwarded by __builtin_va_arg_pack");
        }
    }

    /// Says whether the format is a plain literal that agrees with the arguments, and if so checks their strings.
    fn check_plain_format(&mut self, format: ExprId, width: Width, arguments: &[ExprId]) -> bool {
        let module = self.caller.module();
        let text = strings::literal(module, format).and_then(|it| it.text()).filter(|_| width == Width::Narrow);
        let Some(wanted) = text.and_then(plain_conversions) else { return false };
        let agrees = |(wanted, &argument): (&Wanted, &ExprId)| {
            let class = classes::argument_class(module, argument);
            match wanted {
                Wanted::General => {
                    ["i", "z", "l", "p"].contains(&&*class) && !module.types.is_aggregate(module.type_of(argument))
                }
                Wanted::Double => class == "d",
                Wanted::LongDouble => class == "e",
                Wanted::String(..) => class == "p",
            }
        };
        if wanted.len() > arguments.len() || !wanted.iter().zip(arguments).all(agrees) {
            return false;
        }
        for (position, wanted) in wanted.into_iter().enumerate() {
            let Wanted::String(width, precision) = wanted else { continue };
            let limit = precision.map(|precision| match precision {
                Amount::Fixed(limit) => self.caller.edit().size(limit),
                // A negative precision is none, and becomes a huge limit.
                Amount::Argument(index) => {
                    let precision = self.caller.edit().convert(arguments[index], TypeId::INT);
                    self.caller.edit().convert(precision, TypeId::SIZE)
                }
            });
            self.check_printed_string(arguments[position], width, limit);
        }
        true
    }

    /// What follows the format, as the run-time library takes it: the list, or the classes and two words for each.
    fn described(&mut self, arguments: &[ExprId]) -> Vec<ExprId> {
        if !self.function.variadic {
            return arguments[..1].to_vec();
        }
        let zero = self.caller.edit().size(0);
        let mut words = vec![classes::describe_call(self.caller, arguments)];
        for &argument in arguments {
            let module = self.caller.edit();
            let ty = module.type_of(argument);
            let is_word = module.types.is_integer(ty) || module.types.is_pointer(ty);
            words.push(if is_word { module.convert(argument, TypeId::SIZE) } else { zero });
            words.push(if module.types.is_data_pointer(ty) { self.caller.argument_handle(argument) } else { zero });
        }
        words
    }

    fn scan(&mut self, position: usize, width: Width) {
        let symbol = match self.call.callee {
            Callee::Direct(function) => self.caller.module().symbol(function),
            _ => "",
        };
        let is_from_string = matches!(self.function.parameters[0].usage, Usage::String { .. });
        let bits = [
            (is_from_string, FROM_STRING),
            (width == Width::Wide, WIDE),
            (symbol.starts_with("__isoc99_"), DIALECT_C99),
            (symbol.starts_with("__isoc23_"), DIALECT_C23),
        ];
        let flavour: u8 = bits.into_iter().filter(|(holds, _)| *holds).map(|(_, bit)| bit).sum();
        let source = if position == 0 { self.caller.edit().int(0, TypeId::VOID_POINTER) } else { self.arguments[0] };
        let mut arguments = vec![self.site(Action::Write), self.int(flavour), source, self.arguments[position]];
        arguments.extend(self.described(&self.arguments[position + 1..]));
        self.replace_by(if self.function.variadic { "__cordon_scanf" } else { "__cordon_vscanf" }, arguments);
    }
}

#[cfg(test)]
mod tests {
    use super::Wanted::*;
    use super::*;

    #[test]
    fn plain_formats_give_their_arguments() {
        let string = |precision| String(Width::Narrow, precision);
        assert_eq!(plain_conversions(b"100%% %-8.3lld %m %Lg %e"), Some(vec![General, LongDouble, Double]));
        assert_eq!(plain_conversions(b"%*.*s"), Some(vec![General, General, string(Some(Amount::Argument(1)))]));
        assert_eq!(plain_conversions(b"%.4s%s"), Some(vec![string(Some(Amount::Fixed(4))), string(None)]));
        assert_eq!(plain_conversions(b"%.s"), Some(vec![string(Some(Amount::Fixed(0)))]));
        assert_eq!(plain_conversions(b"%.99999999999999999999s"), Some(vec![string(Some(Amount::Fixed(u64::MAX)))]));
    }

    #[test]
    fn other_formats_are_left_to_run_time() {
        for format in ["%2$s", "%*1$d", "%n", "%", "%*5d", "%Q"] {
            assert_eq!(plain_conversions(format.as_bytes()), None, "{format}");
        }
    }
}
