//! Reads the conversions of a `printf` or `scanf` format. Each guard has its own rules for which it allows.

use cordon_base::Target;
use cordon_ir::FloatKind;

use crate::Family;

/// A width or a precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Amount {
    Fixed(u64),
    /// An `int`, by its index among the arguments after the format.
    Argument(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Conversion<'a> {
    family: Family,
    /// Its index among the arguments after the format, if it takes one.
    pub argument: Option<usize>,
    /// It, or a `*` in it, has `n$`.
    pub has_position: bool,
    pub width: Option<Amount>,
    pub precision: Option<Amount>,
    pub length: &'a [u8],
    /// 0 if the format ends first.
    pub letter: u8,
}

impl Conversion<'_> {
    /// The arguments that its `*`s take.
    pub fn stars(&self) -> impl Iterator<Item = usize> {
        [self.width, self.precision].into_iter().filter_map(|amount| match amount? {
            Amount::Argument(index) => Some(index),
            Amount::Fixed(_) => None,
        })
    }

    pub fn fixed_width(&self) -> Option<u64> {
        if let Some(Amount::Fixed(width)) = self.width { Some(width) } else { None }
    }

    pub fn is_integer(&self) -> bool {
        b"diouxXbB".contains(&self.letter)
    }

    /// The size of the integer that its length asks for, before any promotion.
    pub fn integer_size(&self, target: &Target) -> u64 {
        u64::from(match self.length {
            b"hh" => 1,
            b"h" => 2,
            b"l" => target.long_size,
            b"ll" | b"L" | b"q" | b"j" => 8,
            b"z" | b"Z" | b"t" => target.pointer_size,
            _ => target.int_size,
        })
    }

    /// The floating type that it prints or stores, if it is for one.
    pub fn float_kind(&self) -> Option<FloatKind> {
        b"aAeEfFgG".contains(&self.letter).then_some(match (self.family, self.length) {
            (_, b"L") | (Family::Scan, b"ll" | b"q") => FloatKind::LongDouble,
            (Family::Scan, b"" | b"h" | b"hh") => FloatKind::Float,
            _ => FloatKind::Double,
        })
    }

    /// The size of a character of the string that it prints or stores.
    pub fn character_size(&self, target: &Target) -> u64 {
        let is_narrow = matches!(self.length, b"" | b"h" | b"hh") && !b"CS".contains(&self.letter);
        if is_narrow { 1 } else { target.wchar_size.into() }
    }
}

pub fn conversions(format: &[u8], family: Family) -> impl Iterator<Item = Conversion<'_>> {
    let mut reader = Reader { rest: format, family, taken: 0, has_position: false };
    std::iter::from_fn(move || {
        reader.take_while(|byte| byte != b'%');
        reader.eat(b'%').then(|| reader.conversion())
    })
}

struct Reader<'a> {
    rest: &'a [u8],
    family: Family,
    /// How many arguments have been taken.
    taken: usize,
    has_position: bool,
}

impl<'a> Reader<'a> {
    fn conversion(&mut self) -> Conversion<'a> {
        self.has_position = false;
        let (family, position) = (self.family, self.position());
        let is_skipped = family == Family::Scan && self.eat(b'*');
        self.take_while(|byte| b"-+ #0'I".contains(&byte));
        let width = self.amount();
        let precision = self.eat(b'.').then(|| self.amount().unwrap_or(Amount::Fixed(0)));
        let length = self.take_while(|byte| b"hlLqjztZ".contains(&byte));
        let letter = self.rest.split_off_first().copied().unwrap_or(0);
        if letter == b'[' && family == Family::Scan {
            self.eat(b'^');
            self.eat(b']');
            self.take_while(|byte| byte != b']');
        }
        let takes_none = is_skipped || letter == b'%' || (letter == b'm' && family == Family::Print);
        let argument = (!takes_none).then(|| self.argument(position));
        Conversion { family, argument, has_position: self.has_position, width, precision, length, letter }
    }

    fn amount(&mut self) -> Option<Amount> {
        if self.family == Family::Print && self.eat(b'*') {
            let position = self.position();
            return Some(Amount::Argument(self.argument(position)));
        }
        self.number().map(Amount::Fixed)
    }

    fn argument(&mut self, position: Option<usize>) -> usize {
        self.taken += 1;
        position.unwrap_or(self.taken - 1)
    }

    /// `n$`, counted from 0.
    fn position(&mut self) -> Option<usize> {
        let start = self.rest;
        let position = self.number().filter(|_| self.eat(b'$')).and_then(|it| usize::try_from(it).ok()?.checked_sub(1));
        match position {
            Some(_) => self.has_position = true,
            None => self.rest = start,
        }
        position
    }

    fn number(&mut self) -> Option<u64> {
        let digits = self.take_while(|byte| byte.is_ascii_digit()).iter().map(|digit| u64::from(digit - b'0'));
        digits.reduce(|number, digit| number.saturating_mul(10).saturating_add(digit))
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.iter().take_while(|&&byte| test(byte)).count());
        taken
    }

    fn eat(&mut self, byte: u8) -> bool {
        self.rest.strip_prefix(&[byte]).map(|rest| self.rest = rest).is_some()
    }
}
