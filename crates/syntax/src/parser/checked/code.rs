//! The expressions and statements of Checked C.

use crate::ast::{BoundsCast, CheckedExpr, CheckedStmt, ExprId, ExprKind, ScopeKind, StmtKind};
use crate::lexer::{CheckedWord, Punct};
use crate::parser::{Parsed, Parser};

/// The precedence of the shifts: inside angle brackets, a constant has only operators that bind tighter.
const SHIFT_PRECEDENCE: u8 = 8;

impl Parser<'_> {
    pub(in crate::parser) fn checked_primary(&mut self, word: CheckedWord) -> Parsed<ExprKind> {
        let rule: fn(&mut Self) -> Parsed<CheckedExpr> = match word {
            CheckedWord::ReturnValue => |_| Ok(CheckedExpr::ReturnValue),
            CheckedWord::DynamicCheck => {
                |parser| parser.parenthesized(Self::assignment_expression).map(CheckedExpr::DynamicCheck)
            }
            CheckedWord::InBounds => |parser| parser.parenthesized(Self::expression).map(CheckedExpr::InBounds),
            CheckedWord::DynamicCast => |parser| parser.bounds_cast(false),
            CheckedWord::AssumeCast => |parser| parser.bounds_cast(true),
            CheckedWord::OpaqueCast => |parser| {
                let ty = parser.angled(Self::type_name)?;
                Ok(CheckedExpr::OpaqueCast { ty, operand: parser.parenthesized(Self::expression)? })
            },
            CheckedWord::Pack => |parser| parser.parenthesized(Self::pack_operands),
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        rule(self).map(|node| ExprKind::Checked(Box::new(node)))
    }

    fn bounds_cast(&mut self, assumed: bool) -> Parsed<CheckedExpr> {
        let start = self.tokens[self.position - 1].start;
        let (ty, alignment) = self.angled(|parser| {
            parser.erase_from(start, "((");
            let (ty, end) = (parser.type_name()?, parser.offset());
            let constant = |parser: &mut Parser<'_>| parser.binary_expression(SHIFT_PRECEDENCE);
            let alignment = if parser.eat(Punct::Comma) { Some(parser.type_or(constant)?) } else { None };
            parser.erase_closing_angle(end, ")");
            Ok((ty, alignment))
        })?;
        self.parenthesized(|parser| {
            let (operand, end) = (parser.assignment_expression()?, parser.offset());
            let bounds = if parser.eat(Punct::Comma) { Some(parser.bounds()?) } else { None };
            parser.erase_from(end, ")");
            Ok(CheckedExpr::BoundsCast(BoundsCast { assumed, ty, alignment, operand, bounds }))
        })
    }

    fn pack_operands(&mut self) -> Parsed<CheckedExpr> {
        Ok(CheckedExpr::Pack {
            value: self.assignment_expression()?,
            package: self.after_comma(Self::type_name)?,
            hidden: self.after_comma(Self::type_name)?,
        })
    }

    /// No operand of `<` starts with a type, so this needs no knowledge of which functions are generic.
    pub(in crate::parser) fn at_type_arguments(&self) -> bool {
        self.at(CheckedWord::TypeArguments)
            || self.at(Punct::Less) && (self.starts_specifiers(1) || self.at_ahead(1, Punct::Greater))
    }

    pub(in crate::parser) fn type_application(&mut self, function: ExprId) -> Parsed<ExprKind> {
        let arguments = self.type_arguments()?;
        Ok(ExprKind::Checked(Box::new(CheckedExpr::Apply { function, arguments })))
    }

    /// Whether a checked or unchecked block starts so far ahead.
    pub(in crate::parser) fn starts_scope(&self, ahead: usize) -> bool {
        let brace = ahead + 1 + usize::from(self.at_ahead(ahead + 1, CheckedWord::BoundsOnly));
        matches!(self.checked_word(ahead), Some(CheckedWord::Checked | CheckedWord::Unchecked))
            && self.at_ahead(brace, Punct::LeftBrace)
    }

    /// Consumes the keywords before the brace of a checked or unchecked block.
    pub(in crate::parser) fn block_scope(&mut self) -> Option<ScopeKind> {
        self.starts_scope(0).then(|| self.scope_kind())
    }

    pub(in crate::parser) fn at_checked_block(&self) -> bool {
        self.at(CheckedWord::Bundled) || self.starts_scope(0)
    }

    pub(in crate::parser) fn checked_block(&mut self) -> Parsed<StmtKind> {
        let statement = match self.block_scope() {
            Some(kind) => CheckedStmt::Scope { kind, body: self.compound_statement()? },
            None => {
                self.advance();
                CheckedStmt::Bundle(self.compound_statement()?)
            }
        };
        Ok(StmtKind::Checked(Box::new(statement)))
    }

    /// An expression, a where clause or both, without the semicolon.
    pub(in crate::parser) fn expression_statement(&mut self) -> Parsed<StmtKind> {
        let value = if self.at(CheckedWord::Where) { None } else { Some(self.expression()?) };
        Ok(match value {
            Some(value) if !self.at(CheckedWord::Where) => StmtKind::Expr(value),
            _ => StmtKind::Checked(Box::new(CheckedStmt::Where { value, facts: self.where_clause() })),
        })
    }
}
