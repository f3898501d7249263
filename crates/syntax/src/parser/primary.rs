//! Primary expressions (C11 6.5.1), and the builtins that have a syntax of their own.

use super::{Parsed, Parser};
use crate::ast::{Designator, ExprId, ExprKind, GenericAssociation, StringLiteral};
use crate::lexer::{Keyword, Punct, TokenKind};
use crate::literal;

type Operands<'a> = fn(&mut Parser<'a>) -> Parsed<ExprKind>;

impl<'a> Parser<'a> {
    pub(super) fn primary_expression(&mut self) -> Parsed<ExprId> {
        let loc = self.loc();
        let kind = match self.peek() {
            TokenKind::Identifier(_) if !self.starts_specifiers(0) => return self.name_expression(),
            TokenKind::Number => self.constant(literal::number(self.spelling())),
            TokenKind::Char => self.constant(literal::character(self.spelling(), self.target).map(ExprKind::Char)),
            TokenKind::String => self.string_literal().map_or(ExprKind::Invalid, ExprKind::String),
            TokenKind::Keyword(Keyword::True) => self.constant(Ok(ExprKind::Bool(true))),
            TokenKind::Keyword(Keyword::False) => self.constant(Ok(ExprKind::Bool(false))),
            TokenKind::Keyword(Keyword::Nullptr) => self.constant(Ok(ExprKind::Nullptr)),
            TokenKind::Keyword(Keyword::Checked(word)) => self.checked_primary(word)?,
            TokenKind::Punct(Punct::LeftParen) if self.at_ahead(1, Punct::LeftBrace) => {
                ExprKind::Statement(self.parenthesized(Self::compound_statement)?)
            }
            TokenKind::Punct(Punct::LeftParen) => return self.parenthesized(Self::expression),
            // The operand is only missing, so what follows can still be read.
            TokenKind::Punct(Punct::Semicolon | Punct::Comma | Punct::RightParen | Punct::RightBracket) => {
                self.expected("an expression");
                ExprKind::Invalid
            }
            token => match Self::builtin_operands(token) {
                Some(operands) => {
                    self.advance();
                    self.parenthesized(operands)?
                }
                None => return Err(self.expected("an expression")),
            },
        };
        Ok(self.add_expr(loc, kind))
    }

    pub(super) fn name_expression(&mut self) -> Parsed<ExprId> {
        let name = self.name()?;
        Ok(self.add_expr(name.loc, ExprKind::Name(name.symbol)))
    }

    /// Consumes the token that was decoded.
    fn constant(&mut self, decoded: Result<ExprKind, String>) -> ExprKind {
        let loc = self.advance();
        decoded.unwrap_or_else(|message| {
            self.error(loc, message);
            ExprKind::Invalid
        })
    }

    fn string_literal(&mut self) -> Parsed<StringLiteral> {
        let (start, loc) = (self.position, self.loc());
        while self.eat(TokenKind::String) {}
        if self.position == start {
            return Err(self.expected("a string literal"));
        }
        let spellings = self.tokens[start..self.position].iter().map(|token| token.spelling(self.text));
        literal::string(spellings, self.target).map_err(|message| self.error(loc, message))
    }

    /// A string literal that is text for the compiler or the assembler.
    pub(super) fn string_bytes(&mut self) -> Parsed<Box<[u8]>> {
        Ok(self.string_literal()?.units.iter().map(|&unit| u8::try_from(unit).unwrap_or(b'?')).collect())
    }

    /// The rule for what is in the parentheses after this keyword.
    fn builtin_operands(token: TokenKind) -> Option<Operands<'a>> {
        let TokenKind::Keyword(keyword) = token else { return None };
        Some(match keyword {
            Keyword::Generic => Self::generic_selection,
            Keyword::Offsetof => Self::offsetof,
            Keyword::HasAttribute => Self::has_attribute,
            Keyword::VaArg => |parser| {
                Ok(ExprKind::VaArg { list: parser.assignment_expression()?, ty: parser.after_comma(Self::type_name)? })
            },
            Keyword::TypesCompatible => {
                |parser| Ok(ExprKind::TypesCompatible(parser.type_name()?, parser.after_comma(Self::type_name)?))
            }
            Keyword::ChooseExpr => |parser| {
                Ok(ExprKind::ChooseExpr {
                    condition: parser.assignment_expression()?,
                    then: parser.after_comma(Self::assignment_expression)?,
                    otherwise: parser.after_comma(Self::assignment_expression)?,
                })
            },
            Keyword::ConvertVector => |parser| {
                let operand = parser.assignment_expression()?;
                Ok(ExprKind::ConvertVector { operand, ty: parser.after_comma(Self::type_name)? })
            },
            Keyword::BitCast => |parser| {
                let ty = parser.type_name()?;
                Ok(ExprKind::BitCast { ty, operand: parser.after_comma(Self::assignment_expression)? })
            },
            _ => return None,
        })
    }

    fn generic_selection(&mut self) -> Parsed<ExprKind> {
        let controlling = self.type_or(Self::assignment_expression)?;
        self.expect(Punct::Comma)?;
        let associations = self.comma_separated(|parser| {
            parser.reserve_association_colon();
            let ty = if parser.eat(Keyword::Default) { None } else { Some(parser.type_name()?) };
            parser.expect(Punct::Colon)?;
            Ok(GenericAssociation { ty, value: parser.assignment_expression()? })
        })?;
        Ok(ExprKind::Generic { controlling, associations })
    }

    fn offsetof(&mut self) -> Parsed<ExprKind> {
        let ty = self.type_name()?;
        let first = self.after_comma(Self::name)?;
        let mut path = self.designators()?;
        if path.iter().any(|step| matches!(step, Designator::Range(..))) {
            return Err(self.error(first.loc, "'offsetof' cannot take a range"));
        }
        path.insert(0, Designator::Member(first));
        Ok(ExprKind::Offsetof { ty, path })
    }

    fn has_attribute(&mut self) -> Parsed<ExprKind> {
        let operand = self.type_or(Self::assignment_expression)?;
        let attribute = self.after_comma(Self::attribute_name)?;
        if self.at(Punct::LeftParen) {
            return Err(self.error(attribute.loc, "Cordon cannot test an attribute's arguments"));
        }
        Ok(ExprKind::HasAttribute { operand, attribute })
    }
}
