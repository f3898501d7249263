//! `__attribute__((…))` and `[[…]]`.

use cordon_base::Symbol;

use super::{Parsed, Parser};
use crate::ast::{Argument, Attribute, AttributeSyntax, Name};
use crate::lexer::{Keyword, Punct, TokenKind};

/// clang's attributes whose arguments have a grammar of their own.
const WITH_OWN_GRAMMAR: &[&str] = &["availability", "external_source_symbol"];

impl Parser<'_> {
    pub(super) fn starts_standard_attribute(&self, ahead: usize) -> bool {
        self.at_ahead(ahead, Punct::LeftBracket) && self.at_ahead(ahead + 1, Punct::LeftBracket)
    }

    pub(super) fn at_attribute(&self) -> bool {
        self.at(Keyword::Attribute) || self.starts_standard_attribute(0)
    }

    /// How far ahead the first token from `ahead` on is that belongs to no attribute and is not `__extension__`.
    pub(super) fn past_attributes(&self, mut ahead: usize) -> usize {
        loop {
            ahead = match self.peek_at(ahead) {
                TokenKind::Keyword(Keyword::Extension) => ahead + 1,
                TokenKind::Keyword(Keyword::Attribute) => self.past_brackets(ahead + 1),
                _ if self.starts_standard_attribute(ahead) => self.past_brackets(ahead),
                _ => return ahead,
            }
        }
    }

    /// Any number of attributes, of both syntaxes.
    pub(super) fn attributes(&mut self) -> Parsed<Vec<Attribute>> {
        let mut attributes = Vec::new();
        self.append_attributes(&mut attributes)?;
        Ok(attributes)
    }

    pub(super) fn append_attributes(&mut self, attributes: &mut Vec<Attribute>) -> Parsed<()> {
        while self.at_attribute() {
            self.append_gnu_attributes(attributes)?;
            self.append_standard_attributes(attributes)?;
        }
        Ok(())
    }

    pub(super) fn append_gnu_attributes(&mut self, attributes: &mut Vec<Attribute>) -> Parsed<()> {
        while self.eat(Keyword::Attribute) {
            self.attribute_list([Punct::LeftParen, Punct::RightParen], attributes, |parser| {
                let name = parser.attribute_name()?;
                parser.attribute(name, AttributeSyntax::Gnu)
            })?;
        }
        Ok(())
    }

    pub(super) fn append_standard_attributes(&mut self, attributes: &mut Vec<Attribute>) -> Parsed<()> {
        while self.starts_standard_attribute(0) {
            self.attribute_list([Punct::LeftBracket, Punct::RightBracket], attributes, |parser| {
                let first = parser.attribute_name()?;
                if !parser.eat(Punct::Colon) {
                    return parser.attribute(first, AttributeSyntax::Standard { vendor: None });
                }
                parser.expect(Punct::Colon)?;
                let name = parser.attribute_name()?;
                parser.attribute(name, AttributeSyntax::Standard { vendor: Some(first.symbol) })
            })?;
        }
        Ok(())
    }

    /// A list in doubled brackets, any element of which may be empty.
    fn attribute_list(
        &mut self,
        [open, close]: [Punct; 2],
        attributes: &mut Vec<Attribute>,
        attribute: impl Fn(&mut Self) -> Parsed<Attribute>,
    ) -> Parsed<()> {
        self.expect(open)?;
        self.expect(open)?;
        loop {
            if !self.at(Punct::Comma) && !self.at(close) {
                attributes.push(self.nested(&attribute)?);
            }
            if !self.eat(Punct::Comma) {
                break;
            }
        }
        self.expect(close)?;
        self.expect(close).map(drop)
    }

    /// A name or a keyword, such as `const`.
    pub(super) fn attribute_name(&mut self) -> Parsed<Name> {
        if !matches!(self.peek(), TokenKind::Identifier(_) | TokenKind::Keyword(_)) {
            return Err(self.expected("an attribute's name"));
        }
        let spelling = String::from_utf8_lossy(self.spelling());
        let bare = match spelling.strip_prefix("__") {
            Some(rest) if matches!(self.peek(), TokenKind::Keyword(_)) => rest.trim_end_matches('_'),
            Some(rest) => rest.strip_suffix("__").unwrap_or(&spelling),
            None => &spelling,
        };
        Ok(Name { symbol: self.names.intern(bare), loc: self.advance() })
    }

    /// What follows an attribute's name.
    fn attribute(&mut self, name: Name, syntax: AttributeSyntax) -> Parsed<Attribute> {
        let mut attribute = Attribute { name, syntax, arguments: Vec::new(), spelling: Box::default() };
        if !self.at(Punct::LeftParen) {
            return Ok(attribute);
        }
        let start = self.position + 1;
        if self.has_c_arguments(name.symbol, syntax) && !self.at_ahead(1, Punct::RightParen) {
            attribute.arguments = self.parenthesized(|parser| parser.comma_separated(Self::attribute_argument))?;
        } else {
            self.position += self.past_brackets(0) - 1;
            self.expect(Punct::RightParen)?;
        }
        let tokens = self.tokens[start..self.position - 1].iter();
        attribute.spelling = tokens.map(|token| token.spelling(self.text)).collect::<Vec<_>>().join(&b' ').into();
        Ok(attribute)
    }

    fn has_c_arguments(&self, name: Symbol, syntax: AttributeSyntax) -> bool {
        match syntax {
            AttributeSyntax::Standard { vendor: Some(vendor) } if !matches!(&self.names[vendor], "gnu" | "clang") => {
                false
            }
            _ => !WITH_OWN_GRAMMAR.contains(&&self.names[name]),
        }
    }

    fn attribute_argument(&mut self) -> Parsed<Argument> {
        // An annotation may name a parameter or member that is declared later, and so hides no typedef yet.
        let is_name = matches!(self.peek(), TokenKind::Identifier(_))
            && matches!(self.peek_at(1), TokenKind::Punct(Punct::Comma | Punct::RightParen));
        if is_name { self.name_expression().map(Argument::Expr) } else { self.type_or(Self::assignment_expression) }
    }
}
