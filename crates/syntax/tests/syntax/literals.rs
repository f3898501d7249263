//! The values of literals.

use cordon_syntax::ast::{ExprKind, FloatType, IntegerLength};

use crate::{accept, parse};

fn literal(spelling: &str) -> ExprKind {
    accept(&format!("int x = {spelling};")).ast.exprs.into_iter().next().unwrap().1.kind
}

#[test]
fn integers() {
    for (spelling, expected) in [
        ("0", (0, false, IntegerLength::Plain)),
        ("017u", (15, true, IntegerLength::Plain)),
        ("0xE1LLU", (225, true, IntegerLength::LongLong)),
        ("0b101l", (5, false, IntegerLength::Long)),
    ] {
        let ExprKind::Integer(found) = literal(spelling) else { panic!("{spelling}") };
        assert_eq!((found.value, found.unsigned, found.length), expected);
    }
}

#[test]
fn floats_keep_their_digits() {
    for (spelling, expected) in [
        ("09.e+1f", ("09.e+1", FloatType::Float, false)),
        ("0x1.fp-3L", ("0x1.fp-3", FloatType::LongDouble, false)),
        (".5iF", (".5", FloatType::Float, true)),
        ("1e3f32x", ("1e3", FloatType::Float32x, false)),
    ] {
        let ExprKind::Float(found) = literal(spelling) else { panic!("{spelling}") };
        assert_eq!((&*found.digits, found.ty, found.imaginary), expected);
    }
}

#[test]
fn characters() {
    for (spelling, expected) in
        [(r"'\377'", -1), ("'ab'", 0x6162), (r"'\''", 39), ("L'é'", 0xe9), (r"U'\xffffffff'", 0xffff_ffff)]
    {
        assert!(matches!(literal(spelling), ExprKind::Char(found) if found.value == expected), "{spelling}");
    }
}

#[test]
fn strings() {
    for (spelling, expected) in [
        (r#""\x1" "2\1234\e""#, &[1, 50, 83, 52, 27][..]),
        (r#""é\u00e9""#, &[0xc3, 0xa9, 0xc3, 0xa9]),
        (r#""é" u"\U0001F600""#, &[0xe9, 0xd83d, 0xde00]),
        (r#"R"x(\)")x""#, &[92, 41, 34]),
    ] {
        assert!(matches!(literal(spelling), ExprKind::String(found) if *found.units == *expected), "{spelling}");
    }
}

#[test]
fn malformed_literals_are_one_error_each() {
    for spelling in ["08", "0x", "1lul", "1e+", "0x1.8", "1.0ff", "''", r#""\x""#, r#""\u12""#, r#"u"" L"""#] {
        assert_eq!(parse(format!("int x = {spelling};")).errors.len(), 1, "{spelling}");
    }
}

#[test]
fn both_spellings_of_a_name_are_one_name() {
    accept(r"typedef int caf\U000000e9; café x;");
}
