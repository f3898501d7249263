//! Decoded literals.

use super::FloatType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IntegerLiteral {
    pub value: u128,
    /// A decimal constant without `u` never takes an unsigned type (C11 6.4.4.1).
    pub decimal: bool,
    pub unsigned: bool,
    pub length: IntegerLength,
    /// GNU's suffix `i` or `j`.
    pub imaginary: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntegerLength {
    Plain,
    Long,
    LongLong,
    /// The suffix `wb`.
    BitPrecise,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FloatLiteral {
    /// The decimal or hexadecimal spelling, without suffix or digit separators.
    pub digits: Box<str>,
    pub ty: FloatType,
    pub imaginary: bool,
}

/// A literal's prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Plain,
    Utf8,
    Utf16,
    Utf32,
    Wide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CharLiteral {
    pub encoding: Encoding,
    /// The value in the constant's type: `'\377'` is -1 where `char` is signed, and `'ab'` is 0x6162.
    pub value: i64,
}

/// Adjacent string literals, joined.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StringLiteral {
    pub encoding: Encoding,
    /// The array's elements, without the terminator.
    pub units: Box<[u32]>,
}
