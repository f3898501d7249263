//! Statements (C11 6.8).

use cordon_base::Loc;

use super::declaration::Declared;
use super::{Parsed, Parser};
use crate::ast::{ExprId, Stmt, StmtId, StmtKind};
use crate::lexer::{Keyword, Punct, TokenKind};

impl Parser<'_> {
    fn add_stmt(&mut self, loc: Loc, kind: StmtKind) -> StmtId {
        self.ast.stmts.push(Stmt { loc, kind })
    }

    /// Runs a rule, and gives its statement the place of the first token.
    fn located(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<StmtKind>) -> Parsed<StmtId> {
        let loc = self.loc();
        rule(self).map(|kind| self.add_stmt(loc, kind))
    }

    pub(super) fn compound_statement(&mut self) -> Parsed<StmtId> {
        self.located(Self::block)
    }

    fn block(&mut self) -> Parsed<StmtKind> {
        self.expect(Punct::LeftBrace)?;
        let mut items = Vec::new();
        self.scoped(|parser| {
            loop {
                if let Some(pragma) = parser.pragma_statement() {
                    items.push(pragma);
                } else if parser.at(Punct::RightBrace) || parser.at(TokenKind::End) {
                    break;
                } else {
                    items.extend(parser.recovering(|parser| parser.located(Self::block_item)));
                }
            }
        });
        Ok(StmtKind::Compound { items, closing_brace: self.expect(Punct::RightBrace)? })
    }

    fn pragma_statement(&mut self) -> Option<StmtId> {
        self.pragma().map(|pragma| self.add_stmt(pragma.loc, StmtKind::Pragma(pragma)))
    }

    fn block_item(&mut self) -> Parsed<StmtKind> {
        if self.at_label() {
            self.label()
        } else if self.at_declaration() {
            self.nested(Self::declaration_statement)
        } else if self.at_attribute() {
            self.attributes().map(StmtKind::Attributes)
        } else if self.eat(Keyword::Label) {
            let labels = self.comma_separated(Self::name)?;
            self.semicolon().map(|()| StmtKind::LocalLabels(labels))
        } else {
            self.nested(Self::unlabeled_statement)
        }
    }

    fn at_declaration(&self) -> bool {
        let first = self.past_attributes(0);
        self.at_ahead(first, Keyword::StaticAssert) || self.starts_specifiers(first) || self.at_unknown_type()
    }

    fn declaration_statement(&mut self) -> Parsed<StmtKind> {
        while self.eat(Keyword::Extension) {}
        if self.at(Keyword::StaticAssert) {
            return self.static_assert().map(StmtKind::StaticAssert);
        }
        Ok(match self.declaration_or_definition()? {
            Declared::Declaration(declaration) => StmtKind::Declaration(declaration),
            Declared::Function(function) => StmtKind::Function(function),
        })
    }

    fn at_label(&self) -> bool {
        match self.peek() {
            TokenKind::Identifier(_) => self.at_ahead(1, Punct::Colon),
            TokenKind::Keyword(Keyword::Case | Keyword::Default) => true,
            _ => false,
        }
    }

    fn label(&mut self) -> Parsed<StmtKind> {
        let mut label = if self.eat(Keyword::Default) {
            StmtKind::Default
        } else if self.eat(Keyword::Case) {
            let first = self.conditional_expression()?;
            let last = if self.eat(Punct::Ellipsis) { Some(self.conditional_expression()?) } else { None };
            StmtKind::Case { first, last }
        } else {
            StmtKind::Label { name: self.name()?, attributes: Vec::new() }
        };
        self.expect(Punct::Colon)?;
        if let StmtKind::Label { attributes, .. } = &mut label
            && !self.at_declaration()
        {
            self.append_gnu_attributes(attributes)?;
        }
        Ok(label)
    }

    /// The one statement that another controls, in braces if labels, attributes or pragmas come before it.
    fn secondary_block(&mut self) -> Parsed<StmtId> {
        let loc = self.loc();
        let mut items = Vec::new();
        loop {
            items.push(if let Some(pragma) = self.pragma_statement() {
                pragma
            } else if self.at_label() {
                self.located(Self::label)?
            } else if self.at_attribute() {
                self.located(|parser| parser.attributes().map(StmtKind::Attributes))?
            } else {
                break;
            });
        }
        let statement = self.located(|parser| parser.scoped(|parser| parser.nested(Self::unlabeled_statement)))?;
        if items.is_empty() {
            return Ok(statement);
        }
        items.push(statement);
        Ok(self.add_stmt(loc, StmtKind::Compound { items, closing_brace: self.tokens[self.position - 1].loc }))
    }

    fn unlabeled_statement(&mut self) -> Parsed<StmtKind> {
        let statement = match self.peek() {
            TokenKind::Punct(Punct::LeftBrace) => return self.block(),
            TokenKind::Keyword(Keyword::If) => return self.scoped(Self::if_statement),
            TokenKind::Keyword(Keyword::Switch) => return self.scoped(Self::switch_statement),
            TokenKind::Keyword(Keyword::While) => return self.scoped(Self::while_statement),
            TokenKind::Keyword(Keyword::For) => return self.scoped(Self::for_statement),
            TokenKind::Keyword(Keyword::Do) => self.scoped(Self::do_statement)?,
            TokenKind::Keyword(Keyword::Asm) => StmtKind::Asm(Box::new(self.asm_statement()?)),
            TokenKind::Punct(Punct::Semicolon) => StmtKind::Empty,
            _ if self.at_checked_block() => return self.checked_block(),
            _ if self.eat(Keyword::Break) => StmtKind::Break,
            _ if self.eat(Keyword::Continue) => StmtKind::Continue,
            _ if self.eat(Keyword::Return) => StmtKind::Return(self.expression_before(Punct::Semicolon)?),
            _ if self.eat(Keyword::Goto) => {
                if self.eat(Punct::Star) {
                    StmtKind::ComputedGoto(self.expression()?)
                } else {
                    StmtKind::Goto(self.name()?)
                }
            }
            _ => self.expression_statement()?,
        };
        self.semicolon().map(|()| statement)
    }

    fn expression_before(&mut self, end: Punct) -> Parsed<Option<ExprId>> {
        if self.at(end) { Ok(None) } else { self.expression().map(Some) }
    }

    /// A keyword, then an expression in parentheses, then the statement that they control.
    fn controlled(&mut self) -> Parsed<(ExprId, StmtId)> {
        self.advance();
        Ok((self.parenthesized(Self::expression)?, self.secondary_block()?))
    }

    /// A whole `else if` ladder is read by one loop, so its length does not count as nesting.
    fn if_statement(&mut self) -> Parsed<StmtKind> {
        let (condition, then) = self.controlled()?;
        let mut rungs = Vec::new();
        let mut otherwise = None;
        while otherwise.is_none() && self.eat(Keyword::Else) {
            if self.at(Keyword::If) {
                rungs.push((self.loc(), self.controlled()?));
            } else {
                otherwise = Some(self.secondary_block()?);
            }
        }
        while let Some((loc, (condition, then))) = rungs.pop() {
            otherwise = Some(self.add_stmt(loc, StmtKind::If { condition, then, otherwise }));
        }
        Ok(StmtKind::If { condition, then, otherwise })
    }

    fn switch_statement(&mut self) -> Parsed<StmtKind> {
        self.controlled().map(|(value, body)| StmtKind::Switch { value, body })
    }

    fn while_statement(&mut self) -> Parsed<StmtKind> {
        self.controlled().map(|(condition, body)| StmtKind::While { condition, body })
    }

    fn do_statement(&mut self) -> Parsed<StmtKind> {
        self.advance();
        let body = self.secondary_block()?;
        if !self.eat(Keyword::While) {
            return Err(self.expected("'while'"));
        }
        Ok(StmtKind::DoWhile { body, condition: self.parenthesized(Self::expression)? })
    }

    fn for_statement(&mut self) -> Parsed<StmtKind> {
        self.advance();
        self.expect(Punct::LeftParen)?;
        let init = if self.eat(Punct::Semicolon) { None } else { Some(self.located(Self::for_init)?) };
        let condition = self.expression_before(Punct::Semicolon)?;
        self.expect(Punct::Semicolon)?;
        let step = self.expression_before(Punct::RightParen)?;
        self.expect(Punct::RightParen)?;
        Ok(StmtKind::For { init, condition, step, body: self.secondary_block()? })
    }

    fn for_init(&mut self) -> Parsed<StmtKind> {
        if self.at_declaration() {
            return self.declaration_statement();
        }
        let statement = self.expression_statement()?;
        self.expect(Punct::Semicolon).map(|_| statement)
    }
}
