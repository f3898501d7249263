//! Reporting syntax errors, and finding where to go on so that one mistake gives one error.

use cordon_base::Loc;

use super::{NESTING_LIMIT, Parsed, Parser, Reported};
use crate::lexer::{Keyword, Malformed, Punct, TokenKind};

/// After this many errors the input is probably not C.
const ERROR_LIMIT: usize = 50;
/// The most of a token that a message quotes, in bytes.
const QUOTE_LIMIT: usize = 40;

impl Parser<'_> {
    pub(super) fn error(&mut self, loc: Loc, message: impl Into<String>) -> Reported {
        if self.position >= self.quiet_until {
            self.quiet_until = self.position + 1;
            let is_last = self.diagnostics.error_count() + 1 >= ERROR_LIMIT;
            let error = self.diagnostics.error(loc, message);
            if is_last {
                error.help("too many errors: the rest of the file was not read");
                self.give_up();
            }
        }
        Reported
    }

    fn give_up(&mut self) {
        self.position = self.tokens.len() - 1;
        self.quiet_until = usize::MAX;
    }

    pub(super) fn too_deep(&mut self) -> Reported {
        if self.quiet_until != usize::MAX {
            self.diagnostics.error(self.loc(), format!("nested more than {NESTING_LIMIT} levels deep"));
        }
        self.give_up();
        Reported
    }

    /// Reports that the next token is not `what`.
    pub(super) fn expected(&mut self, what: &str) -> Reported {
        self.expected_at(self.loc(), what)
    }

    fn expected_at(&mut self, loc: Loc, what: &str) -> Reported {
        let quoted = self.quoted_token();
        let message = match self.peek() {
            TokenKind::End => format!("expected {what} at the end of the input"),
            TokenKind::Invalid(Malformed::StrayByte) => format!("stray '{quoted}' in the program"),
            TokenKind::Invalid(Malformed::UnterminatedLiteral) => "literal has no closing quote".into(),
            TokenKind::Invalid(Malformed::UnterminatedComment) => "comment has no end".into(),
            TokenKind::Invalid(Malformed::BadIdentifier) => format!("'{quoted}' is not a valid name"),
            TokenKind::Invalid(Malformed::TooLarge) => "the preprocessed file is larger than 4 GiB".into(),
            _ => format!("expected {what} before '{quoted}'"),
        };
        self.error(loc, message)
    }

    pub(super) fn quoted_token(&self) -> String {
        let spelling = &self.spelling()[..self.spelling().len().min(QUOTE_LIMIT)];
        match str::from_utf8(spelling) {
            Ok(text) if !text.contains(char::is_control) => text.to_owned(),
            _ => spelling.escape_ascii().to_string(),
        }
    }

    /// Reports a missing punctuator. One that belongs at the end of a line is reported there.
    pub(super) fn missing(&mut self, punct: Punct) -> Reported {
        let belongs_to_previous = matches!(punct, Punct::Semicolon | Punct::RightParen | Punct::RightBracket);
        let loc = self.end_of_previous_line().filter(|_| belongs_to_previous).unwrap_or(self.loc());
        self.expected_at(loc, &format!("'{}'", punct.spelling()))
    }

    /// The place after the previous token, if the next one is sound and starts another line.
    fn end_of_previous_line(&self) -> Option<Loc> {
        let previous = self.tokens[self.position.checked_sub(1)?];
        let applies =
            previous.loc.line != self.tokens[self.position].loc.line && !matches!(self.peek(), TokenKind::Invalid(_));
        applies
            .then(|| Loc { column: previous.loc.column.saturating_add(previous.end - previous.start), ..previous.loc })
    }

    /// Expects `;`. If it was only forgotten at the end of a line, parsing goes on as if it were there.
    pub(super) fn semicolon(&mut self) -> Parsed<()> {
        match self.expect(Punct::Semicolon) {
            Err(reported) if self.end_of_previous_line().is_none() && !self.at(Punct::RightBrace) => Err(reported),
            _ => Ok(()),
        }
    }

    /// Runs a rule for one statement, member or item. If it fails, skips the rest of that.
    pub(super) fn recovering<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        let start = self.position;
        let result = rule(self).ok();
        // At the end of the input every enclosing construct fails too, and each would scan the file again.
        if result.is_none() && !self.at(TokenKind::End) {
            self.position = self.end_of_construct(start);
        }
        if self.position == start && !self.at(Punct::RightBrace) {
            self.advance();
        }
        if result.is_none() && self.at(TokenKind::End) {
            self.give_up();
        }
        result
    }

    /// Where the statement or declaration that starts at `start` seems to end, at or after the parser's position.
    fn end_of_construct(&self, start: usize) -> usize {
        let kind = |index: usize| self.tokens[index].kind;
        let mut header_semicolons = if kind(start) == Keyword::For.into() { 2 } else { 0 };
        let mut braces = 0usize;
        let mut in_body = false;
        let last = self.tokens.len() - 1;
        for index in start..last {
            let ends = match kind(index) {
                TokenKind::Punct(Punct::LeftBrace) => {
                    if braces == 0 {
                        in_body = index == start || introduces_body(kind(index - 1));
                    }
                    braces += 1;
                    false
                }
                TokenKind::Punct(Punct::RightBrace) if braces == 0 && index >= self.position => return index,
                TokenKind::Punct(Punct::RightBrace) => {
                    braces = braces.saturating_sub(1);
                    braces == 0
                        && in_body
                        && !matches!(kind(index + 1), TokenKind::Punct(Punct::RightParen | Punct::Comma))
                }
                TokenKind::Punct(Punct::Semicolon) if braces == 0 && header_semicolons > 0 => {
                    header_semicolons -= 1;
                    false
                }
                TokenKind::Punct(Punct::Semicolon) => braces == 0,
                // The literal swallowed the rest of its line, with the semicolon.
                TokenKind::Invalid(Malformed::UnterminatedLiteral) => braces == 0,
                _ => false,
            };
            if ends && index >= self.position && kind(index + 1) != Keyword::Else.into() {
                return index + 1;
            }
        }
        last
    }

    /// Skips the rest of the initialiser that starts at `start`, so that its declaration is not lost.
    pub(super) fn skip_initializer(&mut self, start: usize) {
        let mut depth: isize = self.tokens[start..self.position].iter().map(|token| token.kind.nesting()).sum();
        loop {
            match self.peek() {
                TokenKind::End | TokenKind::Punct(Punct::Semicolon) => break,
                TokenKind::Punct(Punct::Comma | Punct::RightBrace) if depth <= 0 => break,
                kind => depth += kind.nesting(),
            }
            self.advance();
            if self.tokens[self.position - 1].kind == TokenKind::Invalid(Malformed::UnterminatedLiteral) && depth <= 0 {
                break;
            }
        }
        self.quiet_until = self.quiet_until.max(self.position + 1);
    }
}

/// Whether a brace after this token opens statements, which need no semicolon after them.
fn introduces_body(previous: TokenKind) -> bool {
    matches!(previous, TokenKind::Punct(Punct::RightParen) | TokenKind::Keyword(Keyword::Else | Keyword::Checked(_)))
}
