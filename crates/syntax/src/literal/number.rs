//! Integer and floating constants (C11 6.4.4.1, 6.4.4.2).

use std::borrow::Cow;

use crate::ast::{ExprKind, FloatLiteral, FloatType, IntegerLength, IntegerLiteral};

pub fn number(spelling: &[u8]) -> Result<ExprKind, String> {
    let mut spelling = String::from_utf8_lossy(spelling);
    if spelling.contains('\'') {
        spelling = Cow::Owned(spelling.replace('\'', ""));
    }
    let (radix, body) = match spelling.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &spelling[2..]),
        [b'0', b'b' | b'B', ..] => (2, &spelling[2..]),
        [b'0', ..] => (8, &spelling[..]),
        _ => (10, &spelling[..]),
    };
    let (digits, rest) = split_digits(body, radix.max(10));
    let is_float = match radix {
        16 => rest.starts_with(['.', 'p', 'P']),
        2 => false,
        _ => rest.starts_with(['.', 'e', 'E']),
    };
    if is_float {
        float(&spelling, digits, rest, radix == 16).map(ExprKind::Float)
    } else {
        integer(digits, rest, radix).map(ExprKind::Integer)
    }
}

fn split_digits(text: &str, radix: u32) -> (&str, &str) {
    text.split_at(text.find(|character: char| !character.is_digit(radix)).unwrap_or(text.len()))
}

fn integer(digits: &str, suffix: &str, radix: u32) -> Result<IntegerLiteral, String> {
    if digits.is_empty() {
        return Err("integer constant has no digits".into());
    }
    if let Some(digit) = digits.chars().find(|digit| !digit.is_digit(radix)) {
        return Err(format!("invalid digit '{digit}' in {} constant", if radix == 2 { "binary" } else { "octal" }));
    }
    let value = u128::from_str_radix(digits, radix).map_err(|_| "integer constant is too large for any type")?;
    let mut literal =
        IntegerLiteral { value, decimal: radix == 10, unsigned: false, length: IntegerLength::Plain, imaginary: false };
    let mut rest = suffix.as_bytes();
    loop {
        let plain = literal.length == IntegerLength::Plain;
        match rest {
            [] => return Ok(literal),
            [b'u' | b'U', after @ ..] if !literal.unsigned => (literal.unsigned, rest) = (true, after),
            [b'i' | b'I' | b'j' | b'J', after @ ..] if !literal.imaginary => (literal.imaginary, rest) = (true, after),
            [b'l', b'l', after @ ..] | [b'L', b'L', after @ ..] if plain => {
                (literal.length, rest) = (IntegerLength::LongLong, after);
            }
            [b'l' | b'L', after @ ..] if plain => (literal.length, rest) = (IntegerLength::Long, after),
            [b'w', b'b', after @ ..] | [b'W', b'B', after @ ..] if plain => {
                (literal.length, rest) = (IntegerLength::BitPrecise, after);
            }
            _ => return Err(format!("invalid suffix '{suffix}' on integer constant")),
        }
    }
}

/// `whole` is the digits before the point, and `rest` what follows them.
fn float(spelling: &str, whole: &str, rest: &str, hexadecimal: bool) -> Result<FloatLiteral, String> {
    let (radix, exponent_marks) = if hexadecimal { (16, ['p', 'P']) } else { (10, ['e', 'E']) };
    let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), |rest| split_digits(rest, radix));
    if whole.is_empty() && fraction.is_empty() {
        return Err("floating constant has no digits".into());
    }
    let suffix = match rest.strip_prefix(exponent_marks) {
        Some(exponent) => match split_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent), 10) {
            ("", _) => return Err("exponent has no digits".into()),
            (_, suffix) => suffix,
        },
        None if hexadecimal => return Err("hexadecimal floating constant has no exponent".into()),
        None => rest,
    };
    let lowercase = suffix.to_ascii_lowercase();
    let real = lowercase.strip_prefix(['i', 'j']).or(lowercase.strip_suffix(['i', 'j']));
    let ty = match real.unwrap_or(&lowercase) {
        "" | "d" => FloatType::Double,
        "f" => FloatType::Float,
        "l" => FloatType::LongDouble,
        "f16" => FloatType::Float16,
        "f32" => FloatType::Float32,
        "f64" => FloatType::Float64,
        "f128" => FloatType::Float128,
        "f32x" => FloatType::Float32x,
        "f64x" => FloatType::Float64x,
        "q" => FloatType::GnuFloat128,
        "w" => FloatType::GnuFloat80,
        "bf16" => FloatType::BrainFloat16,
        "df" => FloatType::Decimal32,
        "dd" => FloatType::Decimal64,
        "dl" => FloatType::Decimal128,
        _ => return Err(format!("invalid suffix '{suffix}' on floating constant")),
    };
    Ok(FloatLiteral { digits: spelling[..spelling.len() - suffix.len()].into(), ty, imaginary: real.is_some() })
}
