//! Tokens to a syntax tree, by recursive descent. Methods carry the names of the standard's grammar rules.
//!
//! A rule that cannot go on reports an error and returns `Err`, which unwinds to the nearest statement, member,
//! initialiser or item: see [`recovery`].

mod asm;
mod attribute;
mod checked;
mod declaration;
mod declarator;
mod expression;
mod predeclared;
mod primary;
mod recovery;
mod scope;
mod specifier;
mod statement;
mod tagged;

use std::iter::Peekable;
use std::vec;

use cordon_base::{Diagnostics, Dialect, Loc, Names, Target};

use crate::ast::{Ast, Name, PREDECLARED_TYPEDEFS, Pragma};
use crate::lexer::{Lexed, Punct, Token, TokenKind};
use scope::{Meaning, Scopes};

/// How deeply brackets, prefix operators, statements and declarators may nest. Flat chains do not count.
pub const NESTING_LIMIT: usize = 2048;

/// Proof that the user has been told of an error.
#[derive(Clone, Copy, Debug)]
struct Reported;

type Parsed<T> = Result<T, Reported>;

struct Parser<'a> {
    text: &'a [u8],
    tokens: Vec<Token>,
    position: usize,
    pragmas: Peekable<vec::IntoIter<(usize, Pragma)>>,
    target: &'a Target,
    dialect: &'a Dialect,
    names: &'a mut Names,
    diagnostics: &'a mut Diagnostics,
    scopes: Scopes,
    depth: usize,
    /// A syntax error before this position would only follow from the last one.
    quiet_until: usize,
    checked: checked::State,
    ast: Ast,
}

pub fn parse(
    text: &[u8],
    mut lexed: Lexed,
    target: &Target,
    dialect: &Dialect,
    names: &mut Names,
    diagnostics: &mut Diagnostics,
) -> Ast {
    let mut scopes = Scopes::default();
    for name in PREDECLARED_TYPEDEFS {
        scopes.declare(names.intern(name), Meaning::Type);
    }
    if let Some(is_type) = predeclared::arm_type_names(target, &lexed.pragmas) {
        for name in names.iter().filter(|name| is_type(name)).filter_map(|name| names.find(name)) {
            scopes.declare(name, Meaning::Type);
        }
    }
    let is_checked_c = checked::settle_keywords(&mut lexed, text, names);
    let mut parser = Parser {
        text,
        tokens: lexed.tokens,
        position: 0,
        pragmas: lexed.pragmas.into_iter().peekable(),
        target,
        dialect,
        names,
        diagnostics,
        scopes,
        depth: 0,
        quiet_until: 0,
        checked: checked::State::default(),
        ast: Ast { is_checked_c, ..Ast::default() },
    };
    parser.translation_unit();
    if parser.ast.is_checked_c {
        parser.erase_keywords();
    }
    parser.ast
}

impl<'a> Parser<'a> {
    fn peek(&self) -> TokenKind {
        self.tokens[self.position].kind
    }

    fn peek_at(&self, ahead: usize) -> TokenKind {
        self.tokens.get(self.position + ahead).map_or(TokenKind::End, |token| token.kind)
    }

    /// The place of the next token, or of the last one at the end of the input.
    fn loc(&self) -> Loc {
        self.tokens[self.position.min(self.tokens.len().saturating_sub(2))].loc
    }

    fn spelling(&self) -> &'a [u8] {
        self.tokens[self.position].spelling(self.text)
    }

    fn at(&self, kind: impl Into<TokenKind>) -> bool {
        self.peek() == kind.into()
    }

    fn at_ahead(&self, ahead: usize, kind: impl Into<TokenKind>) -> bool {
        self.peek_at(ahead) == kind.into()
    }

    /// Consumes one token, and gives its place.
    fn advance(&mut self) -> Loc {
        let loc = self.loc();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        loc
    }

    fn eat(&mut self, kind: impl Into<TokenKind>) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, punct: Punct) -> Parsed<Loc> {
        if self.at(punct) { Ok(self.advance()) } else { Err(self.missing(punct)) }
    }

    fn optional_name(&mut self) -> Option<Name> {
        let TokenKind::Identifier(symbol) = self.peek() else { return None };
        Some(Name { symbol, loc: self.advance() })
    }

    fn name(&mut self) -> Parsed<Name> {
        self.optional_name().ok_or_else(|| self.expected("a name"))
    }

    /// The next pragma that comes before the next token.
    fn pragma(&mut self) -> Option<Pragma> {
        let position = self.position;
        self.pragmas.next_if(|(before, _)| *before <= position).map(|(_, pragma)| pragma)
    }

    fn parenthesized<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect(Punct::LeftParen)?;
        let inside = rule(self)?;
        self.expect(Punct::RightParen)?;
        Ok(inside)
    }

    /// One or more, separated by commas.
    fn comma_separated<T>(&mut self, mut rule: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut list = vec![rule(self)?];
        while self.eat(Punct::Comma) {
            list.push(rule(self)?);
        }
        Ok(list)
    }

    fn after_comma<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect(Punct::Comma)?;
        rule(self)
    }

    /// Runs a rule one level deeper. Every cycle in the grammar passes through here.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= NESTING_LIMIT {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let result = cordon_base::recurse(|| rule(self));
        self.depth -= 1;
        result
    }

    /// Runs a rule in a scope of its own.
    fn scoped<T>(&mut self, rule: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.scopes.enter();
        let result = rule(self);
        self.scopes.leave(mark);
        result
    }

    /// How far ahead the token after a pair of brackets is, given how far ahead the opening one is.
    fn past_brackets(&self, mut ahead: usize) -> usize {
        let mut depth = 0;
        while !self.at_ahead(ahead, TokenKind::End) {
            depth += self.peek_at(ahead).nesting();
            ahead += 1;
            if depth <= 0 {
                break;
            }
        }
        ahead
    }
}
