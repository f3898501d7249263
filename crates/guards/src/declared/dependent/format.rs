//! Compares a `printf` format with its arguments: now if it is a literal, and otherwise at run time.

use cordon_base::Target;
use cordon_libc::{Amount, Family, conversions};

use super::*;
use crate::shared::library::strings::literal;

/// How an argument is passed. The prelude's `__cordon_judge_format` has the same numbers.
#[derive(Clone, Copy, PartialEq)]
enum Class {
    /// Of so many bytes.
    Integer(u64),
    Double,
    LongDouble,
    Pointer,
    Other,
}

impl Class {
    fn number(self) -> u64 {
        match self {
            Class::Other => 0,
            Class::Integer(size) => size,
            Class::Double => 32,
            Class::LongDouble => 33,
            Class::Pointer => 34,
        }
    }

    fn describe(self) -> String {
        match self {
            Class::Integer(size) => format!("an integer of {} bits", 8 * size),
            Class::Double => "a 'double'".into(),
            Class::LongDouble => "a 'long double'".into(),
            Class::Pointer => "a pointer".into(),
            Class::Other => "of a type that no format takes".into(),
        }
    }
}

#[derive(Clone, Copy)]
enum Wanted {
    Value(Class),
    /// With the size of a character.
    String(u64, Option<Amount>),
    /// `%n`, with the size of what it stores.
    Count(u64),
}

/// What a `printf` format takes, each with its position among the arguments after the format. `None` if a conversion
/// is not known.
fn wanted_by(format: &[u8], target: &Target) -> Option<Vec<(usize, Wanted)>> {
    let (int, mut all) = (u64::from(target.int_size), Vec::new());
    for conversion in conversions(format, Family::Print) {
        all.extend(conversion.stars().map(|position| (position, Wanted::Value(Class::Integer(int)))));
        let Some(position) = conversion.argument else { continue };
        let wanted = match (conversion.letter, conversion.float_kind()) {
            _ if conversion.is_integer() => Wanted::Value(Class::Integer(conversion.integer_size(target).max(int))),
            (_, Some(FloatKind::LongDouble)) => Wanted::Value(Class::LongDouble),
            (_, Some(_)) => Wanted::Value(Class::Double),
            (b'c' | b'C', _) => Wanted::Value(Class::Integer(int)),
            (b's' | b'S', _) => Wanted::String(conversion.character_size(target), conversion.precision),
            (b'p', _) => Wanted::Value(Class::Pointer),
            (b'n', _) => Wanted::Count(conversion.integer_size(target)),
            _ => return None,
        };
        all.push((position, wanted));
    }
    Some(all)
}

/// What each conversion of a `scanf` format stores, up to the first that is not known: so many bytes, where the format
/// says, and whether that is a string.
fn stored_by(format: &[u8], target: &Target) -> Vec<(Option<u64>, bool)> {
    let stores = conversions(format, Family::Scan).filter(|it| it.argument.is_some()).map_while(|conversion| {
        let width = conversion.fixed_width();
        Some(match (conversion.letter, conversion.length) {
            _ if conversion.has_position => return None,
            (letter, _) if conversion.is_integer() || letter == b'n' => (Some(conversion.integer_size(target)), false),
            (_, length @ (b"" | b"l")) if conversion.float_kind().is_some() => (Some(4 << length.len()), false),
            (b'c', b"") => (width.or(Some(1)), false),
            (b's' | b'[', b"") => (width.map(|it| it.saturating_add(1)), true),
            _ => return None,
        })
    });
    stores.collect()
}

impl Walker<'_> {
    fn class_of(&self, argument: ExprId) -> Class {
        let (types, ty) = (self.types(), self.type_of(argument));
        match *types.kind(ty) {
            TypeKind::Pointer { .. } | TypeKind::Nullptr => Class::Pointer,
            TypeKind::Float(FloatKind::Double | FloatKind::Float64) => Class::Double,
            TypeKind::Float(FloatKind::LongDouble) => Class::LongDouble,
            _ => {
                types.size_of(ty).filter(|&size| size < 32 && types.is_integer(ty)).map_or(Class::Other, Class::Integer)
            }
        }
    }

    fn literal_text(&self, pointer: ExprId) -> Option<&[u8]> {
        literal(self.base.module, pointer)?.text()
    }

    pub fn check_format(&mut self, format: ExprId, arguments: &[ExprId]) {
        if self.base.scope == Scope::Trusted {
            return self.mark_proved();
        }
        let Some(rest) = self.literal_text(format) else { return self.check_format_later(format, arguments) };
        let Some(all) = wanted_by(rest, &self.types().target) else {
            return self.list("a format with a conversion that is not known");
        };
        for (position, wanted) in all {
            let needed = if let Wanted::Value(class) = wanted { class } else { Class::Pointer };
            let given = arguments.get(position).map(|&argument| self.class_of(argument));
            if given != Some(needed) {
                let (number, needed) = (position + 1, needed.describe());
                let given = given.map_or("missing".into(), Class::describe);
                if self.is_total {
                    self.refuse(
                        format!("the format's argument {number} must be {needed}, but is {given}"),
                        "make the conversion and its argument agree",
                    );
                }
                return;
            }
            match wanted {
                Wanted::Value(_) => {}
                Wanted::String(size, precision) => {
                    let limit = precision.and_then(|precision| self.precision(precision, arguments));
                    self.check_string(arguments[position], size, limit, false);
                }
                Wanted::Count(size) => {
                    let (size, never) = (self.base.module.size(size), self.base.truth(false));
                    let callee = Callee::Builtin(self.base.module.names.intern("%n"));
                    self.check_range(callee, arguments[position], size, never);
                }
            }
        }
    }

    /// Checks the room for what a literal format stores. A string without a width is left on trust.
    pub fn check_scan(&mut self, callee: Callee, format: ExprId, arguments: &[ExprId]) {
        let stores = self.literal_text(format).map(|text| stored_by(text, &self.types().target)).unwrap_or_default();
        let mut is_judged = stores.len() == arguments.len();
        for (&(bytes, is_string), &argument) in stores.iter().zip(arguments) {
            let Some(bytes) = bytes.filter(|_| self.class_of(argument) == Class::Pointer) else {
                is_judged = false;
                continue;
            };
            let (bytes, is_string) = (self.base.module.size(bytes), self.base.truth(is_string));
            self.check_range(callee, argument, bytes, is_string);
        }
        if !is_judged {
            self.list("a variadic call");
        }
    }

    /// A negative precision is none, and as a size it is beyond any string.
    fn precision(&mut self, precision: Amount, arguments: &[ExprId]) -> Option<ExprId> {
        match precision {
            Amount::Fixed(limit) => Some(self.base.module.size(limit)),
            Amount::Argument(position) => {
                let limit = self.base.module.convert(*arguments.get(position)?, TypeId::INT);
                Some(self.base.unsigned(limit))
            }
        }
    }

    /// Hands the prelude a table with three words for each argument: its class, its value, and the bytes that it can reach.
    fn check_format_later(&mut self, format: ExprId, arguments: &[ExprId]) {
        if !self.is_total {
            return;
        }
        let ty = self.base.module.types.array_of(TypeId::SIZE, 3 * arguments.len() as u64 + 1);
        let table = self.base.body.temporary(ty, Storage::Memory);
        let (table, zero) = (self.base.module.local_place(self.base.body, table), self.base.module.size(0));
        for (row, &argument) in (0..).zip(arguments) {
            let class = self.class_of(argument);
            let value =
                if matches!(class, Class::Integer(_) | Class::Pointer) { self.base.unsigned(argument) } else { zero };
            let room = if class == Class::Pointer { self.room_at(argument) } else { zero };
            for (column, word) in (0..).zip([self.base.module.size(class.number()), value, room]) {
                let index = self.base.literal(3 * row + column);
                let cell = self.base.module.index(table, index);
                self.base.emit(StmtKind::Store(cell, word));
            }
        }
        let (verdict, count) = (self.base.register(TypeId::SIZE), self.base.module.size(arguments.len() as u64));
        let operands = vec![self.base.address(format), self.base.address_of(table), count];
        self.call_prelude(verdict, "__cordon_judge_format", operands);
        let (verdict, one, two) = (self.base.read(verdict), self.base.module.size(1), self.base.module.size(2));
        let (agrees, ends) =
            (self.base.compare(BinaryOp::NotEqual, verdict, one), self.base.compare(BinaryOp::NotEqual, verdict, two));
        self.mark_proved();
        self.require(Fault::Format, agrees, |base| {
            format!("the format '{}' disagrees with its arguments", base.spell_value(format))
        });
        self.require(Fault::Terminator, ends, |_| {
            "a string that the format prints does not end within its bounds".into()
        });
    }

    /// The bytes that can be read from a pointer on.
    pub fn room_at(&mut self, pointer: ExprId) -> ExprId {
        let value = self.infer(pointer);
        let value = self.string_cast(Cast::Expand, value, pointer);
        let value = self.string_cast(Cast::DropAfterTerminator, value, pointer);
        let ([lower, upper], address) = (self.ends(&value, pointer), self.base.address(pointer));
        let sides = [
            self.base.compare(BinaryOp::LessEqual, lower, address),
            self.base.compare(BinaryOp::LessEqual, address, upper),
        ];
        let (is_inside, room) = (self.base.all(sides), self.base.modular(BinaryOp::Subtract, upper, address));
        let zero = self.base.module.size(0);
        self.base.module.select(is_inside, room, zero)
    }
}
