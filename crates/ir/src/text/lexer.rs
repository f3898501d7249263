//! The tokens of the text form.

use std::fmt;

use super::{ParseError, Parsed};

/// Longer marks come before their prefixes.
const MARKS: [&str; 34] = [
    "...", "->", "::", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "(", ")", "[", "]", "{", "}", ",", ";", ":",
    ".", "=", "+", "-", "*", "/", "%", "&", "|", "^", "~", "!", "<", ">",
];

pub const GLOBAL: char = '@';
pub const LOCAL: char = '%';
pub const TYPE: char = '$';
pub const LABEL: char = '\'';
/// Before a number that stands for a statement or a nameless field.
pub const POSITION: char = '#';

/// `%total`, `%i.4`, `%7` or `@"odd name"`. The number tells apart those with one name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub sigil: char,
    pub text: Option<String>,
    pub number: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token {
    Word(String),
    Number(u128),
    Bytes(Vec<u8>),
    Name(Name),
    Mark(&'static str),
    End,
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// The text itself if it is a word, and otherwise in quotes.
pub fn word_or_quoted(text: &str) -> String {
    let is_word = text.bytes().next().is_some_and(|first| !first.is_ascii_digit()) && text.bytes().all(is_word_byte);
    if is_word { text.to_owned() } else { quoted(text.as_bytes()) }
}

pub fn quoted(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for &byte in bytes {
        match byte {
            b'\n' => text.push_str("\\n"),
            b' '..=b'~' if byte != b'"' && byte != b'\\' => text.push(char::from(byte)),
            _ => text.push_str(&format!("\\{byte:02x}")),
        }
    }
    text + "\""
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", self.sigil, self.text.as_deref().map(word_or_quoted).unwrap_or_default())?;
        let dot = if self.text.is_some() { "." } else { "" };
        self.number.map_or(Ok(()), |number| write!(formatter, "{dot}{number}"))
    }
}

impl fmt::Display for Token {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Token::Word(word) => write!(formatter, "'{word}'"),
            Token::Number(number) => write!(formatter, "'{number}'"),
            Token::Bytes(bytes) => formatter.write_str(&quoted(bytes)),
            Token::Name(name) => write!(formatter, "'{name}'"),
            Token::Mark(mark) => write!(formatter, "'{mark}'"),
            Token::End => formatter.write_str("the end of the text"),
        }
    }
}

/// Each token with its line. The last is `End`.
pub fn tokens(text: &str) -> Parsed<Vec<(Token, u32)>> {
    let mut tokens = Vec::new();
    let mut number = 0;
    for line in text.lines() {
        number += 1;
        let mut rest = line.trim_start();
        while !rest.is_empty() && !rest.starts_with("//") {
            let token = token(&mut rest).map_err(|message| ParseError { line: number, message: message.to_owned() })?;
            tokens.push((token, number));
            rest = rest.trim_start();
        }
    }
    tokens.push((Token::End, number));
    Ok(tokens)
}

type Lexed<T> = Result<T, &'static str>;

fn token(rest: &mut &str) -> Lexed<Token> {
    let bytes = rest.as_bytes();
    let (first, second) = (char::from(bytes[0]), bytes.get(1).copied().unwrap_or(b' '));
    if [GLOBAL, LOCAL, TYPE, LABEL, POSITION].contains(&first) && (is_word_byte(second) || second == b'"') {
        *rest = &rest[1..];
        return name(first, rest).map(Token::Name);
    }
    match bytes[0] {
        b'0'..=b'9' => number(rest).map(Token::Number),
        b'"' => string(rest).map(Token::Bytes),
        byte if is_word_byte(byte) => Ok(Token::Word(word(rest).to_owned())),
        _ => {
            let mark = MARKS.iter().find(|mark| rest.starts_with(**mark)).ok_or("this character has no meaning")?;
            *rest = &rest[mark.len()..];
            Ok(Token::Mark(mark))
        }
    }
}

fn word<'t>(rest: &mut &'t str) -> &'t str {
    let (word, after) = rest.split_at(rest.bytes().take_while(|&byte| is_word_byte(byte)).count());
    *rest = after;
    word
}

fn number<T: std::str::FromStr>(rest: &mut &str) -> Lexed<T> {
    word(rest).parse().map_err(|_| "this number is malformed or too large")
}

fn name(sigil: char, rest: &mut &str) -> Lexed<Name> {
    let starts_with_digit = |text: &str| text.starts_with(|first: char| first.is_ascii_digit());
    if starts_with_digit(rest) {
        return Ok(Name { sigil, text: None, number: Some(number(rest)?) });
    }
    let text = match rest.starts_with('"') {
        true => String::from_utf8(string(rest)?).map_err(|_| "a name must be UTF-8")?,
        false => word(rest).to_owned(),
    };
    let Some(after_dot) = rest.strip_prefix('.').filter(|after| starts_with_digit(after)) else {
        return Ok(Name { sigil, text: Some(text), number: None });
    };
    *rest = after_dot;
    Ok(Name { sigil, text: Some(text), number: Some(number(rest)?) })
}

fn string(rest: &mut &str) -> Lexed<Vec<u8>> {
    let (inside, after) = rest[1..].split_once('"').ok_or("this string has no end")?;
    *rest = after;
    let mut pieces = inside.split('\\');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let hexadecimal = || Some((u8::from_str_radix(piece.get(..2)?, 16).ok()?, &piece[2..]));
        let escape = piece.strip_prefix('n').map(|plain| (b'\n', plain)).or_else(hexadecimal);
        let (byte, plain) = escape.ok_or("an escape is \\n or two hexadecimal digits")?;
        bytes.push(byte);
        bytes.extend(plain.bytes());
    }
    Ok(bytes)
}
