//! Character constants and string literals (C11 6.4.4.4, 6.4.5).

use cordon_base::Target;

use crate::ast::{CharLiteral, Encoding, StringLiteral};

/// A literal without its prefix and quotes.
struct Quoted<'a> {
    encoding: Encoding,
    raw: bool,
    body: &'a [u8],
}

impl<'a> Quoted<'a> {
    /// `spelling` is a whole token, as the scanner cut it.
    fn new(spelling: &'a [u8]) -> Self {
        let (encoding, rest) = match spelling {
            [b'u', b'8', rest @ ..] => (Encoding::Utf8, rest),
            [b'u', rest @ ..] => (Encoding::Utf16, rest),
            [b'U', rest @ ..] => (Encoding::Utf32, rest),
            [b'L', rest @ ..] => (Encoding::Wide, rest),
            _ => (Encoding::Plain, spelling),
        };
        match (rest[0], memchr::memchr(b'(', rest)) {
            (b'R', Some(open)) => Quoted { encoding, raw: true, body: &rest[open + 1..rest.len() - open] },
            _ => Quoted { encoding, raw: false, body: &rest[1..rest.len() - 1] },
        }
    }
}

fn unit_bits(encoding: Encoding, target: &Target) -> u32 {
    match encoding {
        Encoding::Plain | Encoding::Utf8 => 8,
        Encoding::Utf16 => 16,
        Encoding::Utf32 => 32,
        Encoding::Wide => u32::from(target.wchar_size) * 8,
    }
}

pub fn character(spelling: &[u8], target: &Target) -> Result<CharLiteral, String> {
    let Quoted { encoding, body, .. } = Quoted::new(spelling);
    let mut decoder = Decoder { bits: unit_bits(encoding, target), units: Vec::new() };
    decoder.escaped(body)?;
    let extend = |unit: u32, bits: u32, signed: bool| {
        if signed { i64::from(unit) << (64 - bits) >> (64 - bits) } else { i64::from(unit) }
    };
    let value = match (encoding, &decoder.units[..]) {
        (_, []) => return Err("empty character constant".into()),
        (Encoding::Plain, &[unit]) => extend(unit, 8, target.char_is_signed),
        (Encoding::Plain, units) => {
            extend(units.iter().fold(0, |value, unit| value << 8 | unit), u32::from(target.int_size) * 8, true)
        }
        (Encoding::Wide, &[.., unit]) => extend(unit, decoder.bits, target.wchar_is_signed),
        (_, &[.., unit]) => i64::from(unit),
    };
    Ok(CharLiteral { encoding, value })
}

/// Joins adjacent string literals, all of which take the prefix that any has.
pub fn string<'a>(spellings: impl Iterator<Item = &'a [u8]> + Clone, target: &Target) -> Result<StringLiteral, String> {
    let pieces = spellings.map(Quoted::new);
    let mut prefixes = pieces.clone().map(|piece| piece.encoding).filter(|&encoding| encoding != Encoding::Plain);
    let encoding = prefixes.next().unwrap_or(Encoding::Plain);
    if prefixes.any(|other| other != encoding) {
        return Err("adjacent string literals have different prefixes".into());
    }
    let mut decoder = Decoder { bits: unit_bits(encoding, target), units: Vec::new() };
    for piece in pieces {
        if piece.raw {
            decoder.plain(piece.body)?;
        } else {
            decoder.escaped(piece.body)?;
        }
    }
    Ok(StringLiteral { encoding, units: decoder.units.into() })
}

/// The bytes that the inside of a plain string literal stands for.
pub fn unescape(body: &[u8]) -> Result<Vec<u8>, String> {
    let mut decoder = Decoder { bits: 8, units: Vec::with_capacity(body.len()) };
    decoder.escaped(body)?;
    Ok(decoder.units.iter().map(|&unit| unit as u8).collect())
}

/// Collects code units of one width.
struct Decoder {
    bits: u32,
    units: Vec<u32>,
}

impl Decoder {
    fn escaped(&mut self, mut text: &[u8]) -> Result<(), String> {
        while let Some(backslash) = memchr::memchr(b'\\', text) {
            self.plain(&text[..backslash])?;
            text = self.escape(&text[backslash + 1..])?;
        }
        self.plain(text)
    }

    /// A narrow literal keeps the source's bytes, whatever their encoding.
    fn plain(&mut self, text: &[u8]) -> Result<(), String> {
        if self.bits == 8 {
            self.units.extend(text.iter().map(|&byte| u32::from(byte)));
        } else {
            let text = str::from_utf8(text).map_err(|_| "a wide literal must be valid UTF-8")?;
            text.chars().for_each(|character| self.code_point(character));
        }
        Ok(())
    }

    fn code_point(&mut self, character: char) {
        match self.bits {
            8 => self.units.extend(character.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
            16 => self.units.extend(character.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit))),
            _ => self.units.push(character.into()),
        }
    }

    /// Decodes the escape that `text` starts with, after its backslash, and gives the text that follows.
    fn escape<'a>(&mut self, text: &'a [u8]) -> Result<&'a [u8], String> {
        let (value, rest) = match text {
            [] => return Err("incomplete escape sequence".into()),
            [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] => return Ok(rest),
            [b'0'..=b'7', ..] => digits(text, 8, 3),
            [letter @ (b'x' | b'o' | b'u'), b'{', rest @ ..] => {
                match digits(rest, if *letter == b'o' { 8 } else { 16 }, usize::MAX) {
                    (value, [b'}', after @ ..]) if after.len() + 1 < rest.len() => (value, after),
                    _ => return Err("malformed delimited escape sequence".into()),
                }
            }
            [b'x', rest @ ..] if rest.first().is_some_and(u8::is_ascii_hexdigit) => digits(rest, 16, usize::MAX),
            [b'x', ..] => return Err("\\x has no hexadecimal digits".into()),
            [letter @ (b'u' | b'U'), rest @ ..] => {
                let length = if *letter == b'u' { 4 } else { 8 };
                let (value, after) = digits(rest, 16, length);
                if rest.len() - after.len() < length {
                    return Err("incomplete universal character name".into());
                }
                (value, after)
            }
            // The hosts warn of an unknown escape, and drop its backslash.
            [0x80..=0xff, ..] => return Ok(text),
            [letter, rest @ ..] => (u32::from(simple_escape(*letter)), rest),
        };
        if matches!(text[0], b'u' | b'U') {
            self.code_point(char::from_u32(value).ok_or("invalid universal character name")?);
        } else {
            self.units.push(value & (u32::MAX >> (32 - self.bits)));
        }
        Ok(rest)
    }
}

fn simple_escape(letter: u8) -> u8 {
    match letter {
        b'a' => 7,
        b'b' => 8,
        b'e' | b'E' => 27,
        b'f' => 12,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'v' => 11,
        _ => letter,
    }
}

/// The value of up to `limit` leading digits, and the text after them.
fn digits(text: &[u8], radix: u32, limit: usize) -> (u32, &[u8]) {
    let digits = text.iter().take(limit).map_while(|&byte| char::from(byte).to_digit(radix));
    let (value, count) =
        digits.fold((0u32, 0), |(value, count), digit| (value.wrapping_mul(radix).wrapping_add(digit), count + 1));
    (value, &text[count..])
}
