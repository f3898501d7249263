//! Cuts a policy's text into tokens.

use crate::Mistake;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token {
    Word(String),
    Number(u64),
    Text(String),
    Mark(&'static str),
    End,
}

const MARKS: [&str; 18] = ["==", "!=", "{", "}", "(", ")", "[", "]", ",", ":", ".", "=", "|", "&", "-", "<", ">", "?"];

/// Each token with its offset. The last is `End`.
pub fn tokens(text: &[u8]) -> Result<Vec<(Token, usize)>, Mistake> {
    let mut found = Vec::new();
    let mut at = if text.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 };
    while let Some(&first) = text.get(at) {
        let rest = &text[at..];
        let run = |test: fn(&u8) -> bool| rest.iter().take_while(|byte| test(byte)).count();
        let spelling = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let (token, length) = match first {
            b'#' => (None, run(|&byte| byte != b'\n')),
            _ if first.is_ascii_whitespace() => (None, 1),
            b'"' => match rest[1..].iter().position(|&byte| byte == b'"' || byte.is_ascii_control()) {
                Some(end) if rest[end + 1] == b'"' => (Some(Token::Text(spelling(&rest[1..=end]))), end + 2),
                _ => return Err(Mistake::new(at, "this string does not end on its line")),
            },
            b'0'..=b'9' => {
                let length = run(u8::is_ascii_digit);
                let number = spelling(&rest[..length]).parse();
                (Some(Token::Number(number.map_err(|_| Mistake::new(at, "this number is too large"))?)), length)
            }
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
                let length = run(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
                (Some(Token::Word(spelling(&rest[..length]))), length)
            }
            _ => match MARKS.iter().find(|mark| rest.starts_with(mark.as_bytes())) {
                Some(mark) => (Some(Token::Mark(mark)), mark.len()),
                None => return Err(Mistake::new(at, format!("stray '{}'", first.escape_ascii()))),
            },
        };
        found.extend(token.map(|token| (token, at)));
        at += length;
    }
    found.push((Token::End, text.trim_ascii_end().len()));
    Ok(found)
}
