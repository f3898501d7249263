//! Preprocessed text to tokens. It follows line markers, sets pragmas aside and skips the other directives.

mod checked;
mod columns;
mod keyword;
mod scanner;
mod token;

use cordon_base::{Dialect, FileId, Files, Loc, Names, Symbol, Target};

use crate::ast::Pragma;
use crate::literal;
pub use checked::CheckedWord;
pub use columns::restore_columns;
pub use keyword::{Keyword, Qualifier, Specifier, TypeWord, has_final_c23};
use scanner::{Scanner, Shape};
pub use token::{Malformed, Punct, Token, TokenKind};

pub struct Lexed {
    /// The last is `End`.
    pub tokens: Vec<Token>,
    /// Each with the index of the token that follows it.
    pub pragmas: Vec<(usize, Pragma)>,
}

/// Columns are those of the preprocessed text: see [`restore_columns`].
pub fn lex(text: &[u8], target: &Target, dialect: &Dialect, names: &mut Names, files: &mut Files) -> Lexed {
    let keywords = keyword::keywords(target, dialect, names);
    let mut lexed = Lexed { tokens: Vec::with_capacity(text.len() / 8), pragmas: Vec::new() };
    let mut file = None;
    let mut scanner = Scanner::new(text, dialect);
    while let Some(piece) = scanner.next() {
        let is_directive = piece.first && piece.shape == Shape::Punct(Punct::Hash);
        let directive = if is_directive { scanner.rest_of_line().trim_ascii() } else { &[] };
        if let Some(marker) = LineMarker::parse(directive) {
            scanner.set_next_line(marker.line);
            file = marker.path.map(|path| files.intern(&path, marker.system)).or(file);
            continue;
        }
        let loc = Loc { file: *file.get_or_insert_with(|| unnamed(files)), line: piece.line, column: piece.column };
        if let Some(pragma) = directive.strip_prefix(b"pragma") {
            lexed.pragmas.push((lexed.tokens.len(), Pragma { loc, text: pragma.trim_ascii().into() }));
            continue;
        }
        if is_directive && is_inert(directive) {
            continue;
        }
        let (Ok(start), Ok(end)) = (u32::try_from(piece.start), u32::try_from(piece.end)) else {
            lexed.tokens.push(Token { kind: TokenKind::Invalid(Malformed::TooLarge), loc, start: 0, end: 0 });
            break;
        };
        let kind = match piece.shape {
            Shape::Word => match identifier(&text[piece.start..piece.end], names) {
                Some(symbol) => keywords[symbol].map_or(TokenKind::Identifier(symbol), TokenKind::Keyword),
                None => TokenKind::Invalid(Malformed::BadIdentifier),
            },
            Shape::Number => TokenKind::Number,
            Shape::Char => TokenKind::Char,
            Shape::String => TokenKind::String,
            Shape::Punct(punct) => TokenKind::Punct(punct),
            Shape::Invalid(malformed) => TokenKind::Invalid(malformed),
        };
        lexed.tokens.push(Token { kind, loc, start, end });
    }
    lexed.tokens.push(Token { kind: TokenKind::End, loc: Loc::GENERATED, start: 0, end: 0 });
    lexed
}

/// The file of text that comes before any line marker.
fn unnamed(files: &mut Files) -> FileId {
    files.intern(b"<input>", false)
}

/// Whether the preprocessor may leave this directive behind, with no meaning for the program.
fn is_inert(directive: &[u8]) -> bool {
    directive.is_empty()
        || ["define", "undef", "include", "ident", "sccs"].iter().any(|name| directive.starts_with(name.as_bytes()))
}

/// Interns a name, so that gcc's `\U000000e9` and clang's `é` are the same.
fn identifier(spelling: &[u8], names: &mut Names) -> Option<Symbol> {
    let spelling = str::from_utf8(spelling).ok()?;
    let Some((plain, escapes)) = spelling.split_once('\\') else {
        return Some(names.intern(spelling));
    };
    let mut name = plain.to_owned();
    for escape in escapes.split('\\') {
        let end = if escape.starts_with('u') { 5 } else { 9 };
        let character = char::from_u32(u32::from_str_radix(escape.get(1..end)?, 16).ok()?)?;
        if character.is_ascii() && character != '$' {
            return None;
        }
        name.push(character);
        name.push_str(&escape[end..]);
    }
    Some(names.intern(&name))
}

/// `# 12 "file.c" 1 3`, or `#line 12 "file.c"`.
struct LineMarker {
    line: u32,
    path: Option<Vec<u8>>,
    system: bool,
}

impl LineMarker {
    fn parse(directive: &[u8]) -> Option<LineMarker> {
        let directive = directive.strip_prefix(b"line").unwrap_or(directive).trim_ascii_start();
        let (digits, rest) = directive.split_at(directive.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let line = str::from_utf8(digits).ok()?.parse().ok()?;
        let Some(rest) = rest.trim_ascii_start().strip_prefix(b"\"") else {
            return Some(LineMarker { line, path: None, system: false });
        };
        let (path, flags) = rest.split_at(memchr::memrchr(b'"', rest)?);
        Some(LineMarker { line, path: Some(literal::unescape(path).ok()?), system: flags.contains(&b'3') })
    }
}
