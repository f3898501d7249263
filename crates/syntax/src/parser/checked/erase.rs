//! Notes how to turn Checked C into plain C, which the host can read for its warnings.

use super::*;
use crate::ast::Erasure;

impl Parser<'_> {
    /// Where the next token starts in the text.
    pub(super) fn offset(&self) -> u32 {
        self.tokens[self.position].start
    }

    /// Notes that plain C has `plain` for the text from `start` up to the next token.
    pub(super) fn erase_from(&mut self, start: u32, plain: &'static str) {
        self.ast.erasures.push(Erasure { start, end: self.offset(), plain: Some(plain) });
    }

    /// Runs a rule whose text plain C does without.
    pub(super) fn erased<T>(&mut self, rule: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.offset();
        let result = rule(self);
        if self.offset() > start {
            self.erase_from(start, "");
        }
        result
    }

    /// Notes that plain C has `plain` for the text from `start` up to and including the `>` that comes next.
    pub(super) fn erase_closing_angle(&mut self, start: u32, plain: &'static str) {
        self.ast.erasures.push(Erasure { start, end: self.offset() + 1, plain: Some(plain) });
    }

    /// Notes the keywords that need no context, once all has been parsed.
    pub(in crate::parser) fn erase_keywords(&mut self) {
        use CheckedWord::*;
        for token in &self.tokens {
            let TokenKind::Keyword(Keyword::Checked(word)) = token.kind else { continue };
            let plain = match word {
                Star(_) | BoundsOnly | Bundled | Checked | InBounds | NtChecked | Unchecked => Some(""),
                DynamicCheck => Some("(void)"),
                Exists | Opaque | OpaqueCast | Pack | Reveal | Unpack => None,
                _ => continue,
            };
            self.ast.erasures.push(Erasure { start: token.start, end: token.end, plain });
        }
    }
}
