//! Response files (`@file`), with gcc's quoting.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use crate::failure::{Result, fail};
use crate::render::without_byte_order_mark;

/// gcc's own limit. It also ends a file that names itself.
const MAX_FILES: usize = 2000;

/// Replaces each `@file` by the words in it. As in gcc, one that cannot be read stays a word.
pub fn expand(mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    let mut expanded = Vec::with_capacity(words.len());
    let mut files = 0;
    words.reverse();
    while let Some(word) = words.pop() {
        match word.as_bytes().strip_prefix(b"@").and_then(|path| fs::read(OsStr::from_bytes(path)).ok()) {
            Some(_) if files == MAX_FILES => fail!("too many response files; does '{}' name itself?", word.display()),
            Some(text) => {
                files += 1;
                words.extend(split(&text).into_iter().rev());
            }
            None => expanded.push(word),
        }
    }
    Ok(expanded)
}

/// Unlike in a shell, a backslash escapes inside either kind of quotes.
pub fn split(text: &[u8]) -> Vec<OsString> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut open_quote = None;
    let mut bytes = without_byte_order_mark(text).iter().copied();
    while let Some(byte) = bytes.next() {
        match (byte, open_quote) {
            (b'\\', _) => word.get_or_insert_default().extend(bytes.next()),
            (_, Some(quote)) if byte == quote => open_quote = None,
            (b'"' | b'\'', None) => {
                open_quote = Some(byte);
                word.get_or_insert_default();
            }
            (_, None) if byte.is_ascii_whitespace() => words.extend(word.take().map(OsString::from_vec)),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.extend(word.map(OsString::from_vec));
    words
}

/// The text of a response file that holds these words.
pub fn join(words: &[OsString]) -> Vec<u8> {
    let mut text = Vec::new();
    for word in words {
        text.push(b'"');
        for &byte in word.as_bytes() {
            if matches!(byte, b'"' | b'\\') {
                text.push(b'\\');
            }
            text.push(byte);
        }
        text.extend(b"\"\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_as_gcc_does() {
        assert_eq!(split(b"a\r\n 'b c'd \"e\\\"\" f\\ g '' 'h\\'i'"), ["a", "b cd", "e\"", "f g", "", "h'i"]);
    }

    #[test]
    fn joining_is_undone_by_splitting() {
        let words = [&b""[..], b"a b", b"\\", b"'\"", b"\xff\n"].map(|word| OsString::from_vec(word.to_vec()));
        assert_eq!(split(&join(&words)), words);
    }
}
