//! Operators (C11 6.5.2 to 6.5.17). Chains are read by loops, so their length does not count as nesting.

use cordon_base::Loc;

use super::{Parsed, Parser};
use crate::ast::{Argument, BinaryOp, Expr, ExprId, ExprKind, TypeNameId, UnaryOp};
use crate::lexer::{Keyword, Punct, TokenKind};

/// The operator, and its precedence: a higher one binds tighter.
fn binary_operator(token: TokenKind) -> Option<(BinaryOp, u8)> {
    let TokenKind::Punct(punct) = token else { return None };
    Some(match punct {
        Punct::OrOr => (BinaryOp::Or, 1),
        Punct::AndAnd => (BinaryOp::And, 2),
        Punct::Or => (BinaryOp::BitOr, 3),
        Punct::Caret => (BinaryOp::BitXor, 4),
        Punct::And => (BinaryOp::BitAnd, 5),
        Punct::EqualEqual => (BinaryOp::Equal, 6),
        Punct::NotEqual => (BinaryOp::NotEqual, 6),
        Punct::Less => (BinaryOp::Less, 7),
        Punct::Greater => (BinaryOp::Greater, 7),
        Punct::LessEqual => (BinaryOp::LessEqual, 7),
        Punct::GreaterEqual => (BinaryOp::GreaterEqual, 7),
        Punct::ShiftLeft => (BinaryOp::ShiftLeft, 8),
        Punct::ShiftRight => (BinaryOp::ShiftRight, 8),
        Punct::Plus => (BinaryOp::Add, 9),
        Punct::Minus => (BinaryOp::Subtract, 9),
        Punct::Star => (BinaryOp::Multiply, 10),
        Punct::Slash => (BinaryOp::Divide, 10),
        Punct::Percent => (BinaryOp::Remainder, 10),
        _ => return None,
    })
}

/// For an assignment operator, the operation that it combines with, if any.
fn assignment_operator(token: TokenKind) -> Option<Option<BinaryOp>> {
    let TokenKind::Punct(punct) = token else { return None };
    Some(match punct {
        Punct::Assign => None,
        Punct::StarAssign => Some(BinaryOp::Multiply),
        Punct::SlashAssign => Some(BinaryOp::Divide),
        Punct::PercentAssign => Some(BinaryOp::Remainder),
        Punct::PlusAssign => Some(BinaryOp::Add),
        Punct::MinusAssign => Some(BinaryOp::Subtract),
        Punct::ShiftLeftAssign => Some(BinaryOp::ShiftLeft),
        Punct::ShiftRightAssign => Some(BinaryOp::ShiftRight),
        Punct::AndAssign => Some(BinaryOp::BitAnd),
        Punct::CaretAssign => Some(BinaryOp::BitXor),
        Punct::OrAssign => Some(BinaryOp::BitOr),
        _ => return None,
    })
}

fn prefix_operator(token: TokenKind) -> Option<UnaryOp> {
    Some(match token {
        TokenKind::Punct(Punct::Plus) => UnaryOp::Plus,
        TokenKind::Punct(Punct::Minus) => UnaryOp::Negate,
        TokenKind::Punct(Punct::Tilde) => UnaryOp::BitNot,
        TokenKind::Punct(Punct::Not) => UnaryOp::Not,
        TokenKind::Punct(Punct::Star) => UnaryOp::Deref,
        TokenKind::Punct(Punct::And) => UnaryOp::AddressOf,
        TokenKind::Punct(Punct::PlusPlus) => UnaryOp::PreIncrement,
        TokenKind::Punct(Punct::MinusMinus) => UnaryOp::PreDecrement,
        TokenKind::Keyword(Keyword::Real) => UnaryOp::Real,
        TokenKind::Keyword(Keyword::Imaginary) => UnaryOp::Imaginary,
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn add_expr(&mut self, loc: Loc, kind: ExprKind) -> ExprId {
        self.ast.exprs.push(Expr { loc, kind })
    }

    pub(super) fn expression(&mut self) -> Parsed<ExprId> {
        let mut left = self.assignment_expression()?;
        while self.at(Punct::Comma) {
            let loc = self.advance();
            let right = self.assignment_expression()?;
            left = self.add_expr(loc, ExprKind::Comma(left, right));
        }
        Ok(left)
    }

    pub(super) fn assignment_expression(&mut self) -> Parsed<ExprId> {
        let mut assignments = Vec::new();
        let mut value = self.conditional_expression()?;
        while let Some(op) = assignment_operator(self.peek()) {
            assignments.push((self.advance(), op, value));
            value = self.conditional_expression()?;
        }
        while let Some((loc, op, target)) = assignments.pop() {
            value = self.add_expr(loc, ExprKind::Assign { op, target, value });
        }
        Ok(value)
    }

    pub(super) fn conditional_expression(&mut self) -> Parsed<ExprId> {
        let mut arms = Vec::new();
        let mut otherwise = self.binary_expression(0)?;
        while self.at(Punct::Question) {
            let loc = self.advance();
            let then = if self.at(Punct::Colon) { None } else { Some(self.nested(Self::expression)?) };
            self.expect(Punct::Colon)?;
            arms.push((loc, otherwise, then));
            otherwise = self.binary_expression(0)?;
        }
        while let Some((loc, condition, then)) = arms.pop() {
            otherwise = self.add_expr(loc, ExprKind::Conditional { condition, then, otherwise });
        }
        Ok(otherwise)
    }

    /// Operands joined by operators that bind tighter than `floor`.
    pub(super) fn binary_expression(&mut self, floor: u8) -> Parsed<ExprId> {
        let mut left = self.cast_expression()?;
        while let Some((op, precedence)) = binary_operator(self.peek()).filter(|&(_, precedence)| precedence > floor) {
            let loc = self.advance();
            let right = self.binary_expression(precedence)?;
            left = self.add_expr(loc, ExprKind::Binary(op, left, right));
        }
        Ok(left)
    }

    fn at_parenthesized_type(&self) -> bool {
        self.at(Punct::LeftParen) && self.starts_specifiers(1)
    }

    pub(super) fn cast_expression(&mut self) -> Parsed<ExprId> {
        self.nested(|parser| {
            if !parser.at_parenthesized_type() {
                return parser.unary_expression();
            }
            let loc = parser.loc();
            let ty = parser.parenthesized(Self::type_name)?;
            if parser.at(Punct::LeftBrace) {
                return parser.compound_literal(loc, ty);
            }
            parser.refuse_storage_class(ty);
            let operand = parser.cast_expression()?;
            Ok(parser.add_expr(loc, ExprKind::Cast { ty, operand }))
        })
    }

    fn refuse_storage_class(&mut self, ty: TypeNameId) {
        let specifiers = &self.ast[ty].specifiers;
        if specifiers.storage.is_some() {
            self.error(specifiers.loc, "a type name cannot have a storage class");
        }
    }

    /// The braces of a compound literal, and any postfix operators.
    fn compound_literal(&mut self, loc: Loc, ty: TypeNameId) -> Parsed<ExprId> {
        let initializer = self.braced_initializer()?;
        let literal = self.add_expr(loc, ExprKind::CompoundLiteral { ty, initializer });
        self.postfix_operators(literal)
    }

    fn unary_expression(&mut self) -> Parsed<ExprId> {
        let loc = self.loc();
        let kind = if let Some(op) = prefix_operator(self.peek()) {
            self.advance();
            ExprKind::Unary(op, self.cast_expression()?)
        } else if self.eat(Keyword::Extension) {
            return self.cast_expression();
        } else if self.eat(Punct::AndAnd) {
            ExprKind::LabelAddress(self.name()?)
        } else if self.eat(Keyword::Sizeof) {
            ExprKind::Sizeof(self.sizeof_operand()?)
        } else if self.eat(Keyword::Alignof) {
            ExprKind::Alignof { operand: self.sizeof_operand()?, preferred: false }
        } else if self.eat(Keyword::GnuAlignof) {
            ExprKind::Alignof { operand: self.sizeof_operand()?, preferred: true }
        } else {
            let primary = self.primary_expression()?;
            return self.postfix_operators(primary);
        };
        Ok(self.add_expr(loc, kind))
    }

    fn sizeof_operand(&mut self) -> Parsed<Argument> {
        if !self.at_parenthesized_type() {
            return self.cast_expression().map(Argument::Expr);
        }
        let loc = self.loc();
        let ty = self.parenthesized(Self::type_name)?;
        if self.at(Punct::LeftBrace) {
            return self.compound_literal(loc, ty).map(Argument::Expr);
        }
        self.refuse_storage_class(ty);
        Ok(Argument::Type(ty))
    }

    fn postfix_operators(&mut self, mut base: ExprId) -> Parsed<ExprId> {
        loop {
            let mut loc = self.loc();
            let kind = match self.peek() {
                TokenKind::Punct(Punct::LeftBracket) if !self.starts_standard_attribute(0) => {
                    self.advance();
                    let index = self.expression()?;
                    self.expect(Punct::RightBracket)?;
                    ExprKind::Index { base, index }
                }
                TokenKind::Punct(Punct::LeftParen) => {
                    loc = self.callee_name(base).unwrap_or(loc);
                    ExprKind::Call { callee: base, arguments: self.parenthesized(Self::arguments)? }
                }
                TokenKind::Punct(punct @ (Punct::Dot | Punct::Arrow)) => {
                    self.advance();
                    ExprKind::Member { base, member: self.name()?, arrow: punct == Punct::Arrow }
                }
                _ if self.eat(Punct::PlusPlus) => ExprKind::Unary(UnaryOp::PostIncrement, base),
                _ if self.eat(Punct::MinusMinus) => ExprKind::Unary(UnaryOp::PostDecrement, base),
                _ if self.at_type_arguments() => {
                    loc = self.ast[base].loc;
                    self.type_application(base)?
                }
                _ => return Ok(base),
            };
            base = self.add_expr(loc, kind);
        }
    }

    fn callee_name(&self, callee: ExprId) -> Option<Loc> {
        match self.ast[callee].kind {
            ExprKind::Name(_) | ExprKind::Checked(_) => Some(self.ast[callee].loc),
            ExprKind::Member { member, .. } => Some(member.loc),
            _ => None,
        }
    }

    fn arguments(&mut self) -> Parsed<Vec<ExprId>> {
        if self.at(Punct::RightParen) { Ok(Vec::new()) } else { self.comma_separated(Self::assignment_expression) }
    }
}
