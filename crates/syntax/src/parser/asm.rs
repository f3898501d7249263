//! GNU inline assembly.

use super::{Parsed, Parser};
use crate::ast::{Asm, AsmOperand, Item};
use crate::lexer::{Keyword, Punct, Qualifier, Specifier, TokenKind};

impl Parser<'_> {
    pub(super) fn file_scope_asm(&mut self) -> Parsed<Item> {
        let loc = self.advance();
        let text = self.parenthesized(Self::string_bytes)?;
        self.semicolon().map(|()| Item::Asm { loc, text })
    }

    /// Up to the closing parenthesis.
    pub(super) fn asm_statement(&mut self) -> Parsed<Asm> {
        self.advance();
        let (mut is_volatile, mut is_inline, mut is_goto) = (false, false, false);
        loop {
            match self.peek() {
                TokenKind::Keyword(Keyword::Specifier(Specifier::Qualifier(Qualifier::Volatile))) => is_volatile = true,
                TokenKind::Keyword(Keyword::Specifier(Specifier::Inline)) => is_inline = true,
                TokenKind::Keyword(Keyword::Goto) => is_goto = true,
                _ => break,
            }
            self.advance();
        }
        self.parenthesized(|parser| {
            Ok(Asm {
                is_volatile,
                is_inline,
                is_goto,
                template: parser.string_bytes()?,
                is_extended: parser.at(Punct::Colon),
                outputs: parser.asm_section(Self::asm_operand)?,
                inputs: parser.asm_section(Self::asm_operand)?,
                clobbers: parser.asm_section(Self::string_bytes)?,
                labels: if is_goto { parser.asm_section(Self::name)? } else { Vec::new() },
            })
        })
    }

    /// A colon and a list, either of which may be absent.
    fn asm_section<T>(&mut self, element: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if !self.eat(Punct::Colon) || self.at(Punct::Colon) || self.at(Punct::RightParen) {
            return Ok(Vec::new());
        }
        self.comma_separated(element)
    }

    fn asm_operand(&mut self) -> Parsed<AsmOperand> {
        let mut name = None;
        if self.eat(Punct::LeftBracket) {
            name = Some(self.name()?);
            self.expect(Punct::RightBracket)?;
        }
        Ok(AsmOperand { name, constraint: self.string_bytes()?, value: self.parenthesized(Self::expression)? })
    }
}
