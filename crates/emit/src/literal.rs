//! The spelling of strings and integers.

use cordon_ir::{IntKind, TypeId, TypeKind, Types};

/// A string literal in ASCII, which no trigraph or following digit can change.
pub fn quoted(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len() + 2);
    text.push('"');
    for (index, &byte) in bytes.iter().enumerate() {
        match byte {
            b'"' | b'\\' => text.extend(['\\', char::from(byte)]),
            b'?' if text.ends_with('?') => text.push_str("\\?"),
            b' '..=b'~' => text.push(char::from(byte)),
            b'\n' => text.push_str("\\n"),
            0 if !bytes.get(index + 1).is_some_and(u8::is_ascii_digit) => text.push_str("\\0"),
            _ => text.extend([b'\\', b'0' + (byte >> 6), b'0' + (byte >> 3 & 7), b'0' + (byte & 7)].map(char::from)),
        }
    }
    text.push('"');
    text
}

/// The suffix that gives a literal this type, if one does.
pub fn suffix(types: &Types, ty: TypeId) -> Option<&'static str> {
    match types.kind(ty) {
        TypeKind::Int(IntKind::Int) => Some(""),
        TypeKind::Int(IntKind::UnsignedInt) => Some("U"),
        TypeKind::Int(IntKind::Long) => Some("L"),
        TypeKind::Int(IntKind::UnsignedLong) => Some("UL"),
        TypeKind::Int(IntKind::LongLong) => Some("LL"),
        TypeKind::Int(IntKind::UnsignedLongLong) => Some("ULL"),
        _ => None,
    }
}

/// A constant of the type that has this suffix and width. It binds as a unary expression does.
pub fn suffixed(value: i128, suffix: &str, bits: u32) -> String {
    // The least value's magnitude is too large for its type, so negating it would give a wider one.
    if value == -1 << (bits - 1) { format!("({}{suffix}-1)", value + 1) } else { format!("{value}{suffix}") }
}

/// A constant with this value, of whichever type holds it. It binds as a unary expression does.
pub fn untyped(value: i128, signed: bool) -> String {
    if i32::try_from(value).is_ok() && (signed || value >= 0) {
        suffixed(value, "", 32)
    } else if u64::try_from(value).is_ok() {
        format!("{value}ULL")
    } else if signed && i64::try_from(value).is_ok() {
        suffixed(value, "LL", 64)
    } else {
        let (sign, high, low) = (if signed { "" } else { "unsigned " }, (value >> 64) as u64, value as u64);
        format!("({sign}__int128)((unsigned __int128){high}ULL<<64|{low}ULL)")
    }
}
