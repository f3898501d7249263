//! Cuts bytes into preprocessing tokens (C11 6.4). It serves both the preprocessed text and the original files.

use cordon_base::{Dialect, Standard};
use memchr::{memchr, memchr_iter, memmem};

use super::token::{Malformed, Punct};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Word,
    Number,
    Char,
    String,
    Punct(Punct),
    Invalid(Malformed),
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub shape: Shape,
    pub start: usize,
    pub end: usize,
    pub line: u32,
    pub column: u32,
    /// No token precedes it on its line.
    pub first: bool,
}

pub struct Scanner<'a> {
    text: &'a [u8],
    position: usize,
    line: u32,
    line_start: usize,
    at_line_start: bool,
    digit_separators: bool,
    raw_strings: bool,
}

fn is_word_byte(byte: u8) -> bool {
    matches!(byte, b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'$' | 0x80..)
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8], dialect: &Dialect) -> Self {
        let position = if text.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        Scanner {
            text,
            position,
            line: 1,
            line_start: position,
            at_line_start: true,
            digit_separators: dialect.standard >= Standard::C23,
            raw_strings: dialect.gnu && dialect.standard >= Standard::C99,
        }
    }

    /// Skips to the end of the line, and gives what was skipped.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let rest = &self.text[self.position..];
        let length = memchr(b'\n', rest).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    pub fn set_next_line(&mut self, line: u32) {
        self.line = line.wrapping_sub(1);
    }

    /// Moves to `end`, counting the lines on the way.
    fn pass(&mut self, end: usize) {
        for offset in memchr_iter(b'\n', &self.text[self.position..end]) {
            self.line = self.line.wrapping_add(1);
            self.line_start = self.position + offset + 1;
        }
        self.position = end;
    }

    /// Skips space, comments and line splices. It stops at a comment that has no end.
    fn skip_space(&mut self) {
        loop {
            match &self.text[self.position..] {
                [b' ' | b'\t' | b'\r' | b'\x0b' | b'\x0c', ..] => self.position += 1,
                [b'\n', ..] => {
                    self.position += 1;
                    self.line = self.line.wrapping_add(1);
                    self.line_start = self.position;
                    self.at_line_start = true;
                }
                [b'\\', b'\n', ..] => self.pass(self.position + 2),
                [b'\\', b'\r', b'\n', ..] => self.pass(self.position + 3),
                [b'/', b'/', ..] => {
                    self.rest_of_line();
                }
                [b'/', b'*', body @ ..] => match memmem::find(body, b"*/") {
                    Some(length) => self.pass(self.position + length + 4),
                    None => return,
                },
                _ => return,
            }
        }
    }

    fn word_end(&self, mut end: usize) -> usize {
        loop {
            match &self.text[end..] {
                [byte, ..] if is_word_byte(*byte) => end += 1,
                [b'\\', b'u' | b'U', ..] => end += 2,
                _ => return end,
            }
        }
    }

    fn number_end(&self, mut end: usize) -> usize {
        loop {
            match &self.text[end..] {
                [b'e' | b'E' | b'p' | b'P', b'+' | b'-', ..] => end += 2,
                [b'\'', next, ..] if self.digit_separators && next.is_ascii_alphanumeric() => end += 1,
                [byte, ..] if is_word_byte(*byte) || *byte == b'.' => end += 1,
                _ => return end,
            }
        }
    }

    /// A character constant or string literal whose opening quote is at `open`.
    fn quoted(&self, open: usize) -> (Shape, usize) {
        let quote = self.text[open];
        let mut end = open + 1;
        loop {
            match &self.text[end..] {
                [] | [b'\n', ..] => return (Shape::Invalid(Malformed::UnterminatedLiteral), end),
                [b'\\', b'\r', b'\n', ..] => end += 3,
                [b'\\', _, ..] => end += 2,
                [byte, ..] if *byte == quote => {
                    return (if quote == b'"' { Shape::String } else { Shape::Char }, end + 1);
                }
                _ => end += 1,
            }
        }
    }

    /// `R"delimiter(…)delimiter"`, whose opening quote is at `open`.
    fn raw_string(&self, open: usize) -> (Shape, usize) {
        const LONGEST_DELIMITER: usize = 16;
        let rest = &self.text[open + 1..];
        let Some(length) = rest.iter().take(LONGEST_DELIMITER + 1).position(|&byte| byte == b'(') else {
            return (Shape::Invalid(Malformed::UnterminatedLiteral), open + 1);
        };
        let closing = [b")", &rest[..length], b"\""].concat();
        match memmem::find(&rest[length..], &closing) {
            Some(offset) => (Shape::String, open + 1 + length + offset + closing.len()),
            None => (Shape::Invalid(Malformed::UnterminatedLiteral), self.text.len()),
        }
    }

    fn word_or_prefixed_literal(&self, start: usize) -> (Shape, usize) {
        let end = self.word_end(start);
        match (self.text.get(end), &self.text[start..end]) {
            (Some(b'"' | b'\''), b"L" | b"u" | b"U" | b"u8") => self.quoted(end),
            (Some(b'"'), b"R" | b"LR" | b"uR" | b"UR" | b"u8R") if self.raw_strings => self.raw_string(end),
            _ => (Shape::Word, end),
        }
    }
}

impl Iterator for Scanner<'_> {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        self.skip_space();
        let start = self.position;
        let rest = &self.text[start..];
        let (shape, end) = match rest {
            [] => return None,
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Shape::Number, self.number_end(start)),
            [byte, ..] if is_word_byte(*byte) => self.word_or_prefixed_literal(start),
            [b'\\', b'u' | b'U', ..] => (Shape::Word, self.word_end(start)),
            [b'"' | b'\'', ..] => self.quoted(start),
            [b'/', b'*', ..] => (Shape::Invalid(Malformed::UnterminatedComment), self.text.len()),
            _ => match Punct::scan(rest) {
                Some((punct, length)) => (Shape::Punct(punct), start + length),
                None => (Shape::Invalid(Malformed::StrayByte), start + 1),
            },
        };
        let column = u32::try_from(start - self.line_start + 1).unwrap_or(u32::MAX);
        let piece = Piece { shape, start, end, line: self.line, column, first: self.at_line_start };
        self.at_line_start = false;
        match shape {
            Shape::Word | Shape::Number | Shape::Punct(_) => self.position = end,
            Shape::Char | Shape::String | Shape::Invalid(_) => self.pass(end),
        }
        Some(piece)
    }
}
