//! Bounds declarations, interface types and where clauses (Checked C 3.3, 6.3.1, 9.1).

use crate::ast::{Annotations, Argument, Bounds, BoundsKind, DataState, ExprId, Fact, FactKind};
use crate::lexer::{CheckedWord, Keyword, Punct, TokenKind};
use crate::parser::{Parsed, Parser};

/// The precedence of `&&`, which separates facts.
const AND_PRECEDENCE: u8 = 2;

impl Parser<'_> {
    /// The annotation that starts so far ahead, in either spelling.
    fn annotation_word(&self, ahead: usize) -> Option<CheckedWord> {
        use CheckedWord::{Bounds, ByteCount, Count, Itype};
        let word = match (self.checked_word(ahead), self.word(ahead)) {
            (Some(word @ (Bounds | ByteCount | Count | Itype)), _) => word,
            (_, "bounds") => Bounds,
            (_, "byte_count") => ByteCount,
            (_, "count") => Count,
            (_, "itype") => Itype,
            _ => return None,
        };
        self.at_ahead(ahead + 1, Punct::LeftParen).then_some(word)
    }

    /// Whether a colon comes next that gives the width of a bit-field.
    pub(in crate::parser) fn at_width(&self) -> bool {
        self.at(Punct::Colon) && self.annotation_word(1).is_none()
    }

    /// Finds the colon after the type of the generic association that comes next.
    pub(in crate::parser) fn reserve_association_colon(&mut self) {
        let mut ahead = 0;
        while !matches!(self.peek_at(ahead), TokenKind::End | TokenKind::Punct(Punct::Colon | Punct::RightParen)) {
            ahead = self.past_brackets(ahead);
        }
        self.checked.association_colon = self.position + ahead;
    }

    /// What may follow a declarator or a list of parameters.
    pub(in crate::parser) fn annotations(&mut self) -> Option<Box<Annotations>> {
        let has_colon = self.at(Punct::Colon) && self.position != self.checked.association_colon;
        let has_inline = has_colon || self.checked_word(0).is_some() && self.annotation_word(0).is_some();
        if !has_inline && !self.at(CheckedWord::Where) {
            return None;
        }
        self.ast.is_checked_c = true;
        let (start, loc) = (self.position, self.loc());
        let mut annotations = Box::new(Annotations { loc, bounds: None, interface: None, facts: Vec::new() });
        if has_inline && self.nested(|parser| parser.inline_annotations(&mut annotations)).is_err() {
            annotations.bounds = Some(Bounds { loc, kind: BoundsKind::Invalid });
            self.skip_annotation(start);
        }
        annotations.facts = self.where_clause();
        self.erase_from(self.tokens[start].start, "");
        Some(annotations)
    }

    /// What may follow a parameter: also `: sizeof(T)`, which says what its value is.
    pub(in crate::parser) fn parameter_annotations(&mut self) -> Option<Box<Annotations>> {
        if !self.at(Punct::Colon) || !self.at_ahead(1, Keyword::Sizeof) {
            return self.annotations();
        }
        self.ast.is_checked_c = true;
        let start = self.position;
        let loc = self.advance();
        let size = self.cast_expression().inspect_err(|_| self.skip_annotation(start)).ok()?;
        let mut facts = vec![Fact { loc, kind: FactKind::Equals(size) }];
        facts.append(&mut self.where_clause());
        self.erase_from(self.tokens[start].start, "");
        Some(Box::new(Annotations { loc, bounds: None, interface: None, facts }))
    }

    fn inline_annotations(&mut self, annotations: &mut Annotations) -> Parsed<()> {
        self.eat(Punct::Colon);
        loop {
            let loc = self.loc();
            if self.annotation_word(0) == Some(CheckedWord::Itype) {
                self.advance();
                if annotations.interface.replace(self.parenthesized(Self::type_name)?).is_some() {
                    self.error(loc, "a declaration can have only one 'itype'");
                }
            } else if annotations.bounds.replace(self.bounds()?).is_some() {
                self.error(loc, "a declaration can have only one bounds expression");
            }
            if self.annotation_word(0).is_none() {
                return Ok(());
            }
        }
    }

    /// Skips the rest of the annotation that starts at `start`, so that its declaration is not lost.
    fn skip_annotation(&mut self, start: usize) {
        let mut depth: isize = self.tokens[start..self.position].iter().map(|token| token.kind.nesting()).sum();
        loop {
            match self.peek() {
                TokenKind::End | TokenKind::Punct(Punct::Semicolon | Punct::LeftBrace | Punct::RightBrace) => break,
                TokenKind::Punct(Punct::Comma | Punct::Assign | Punct::RightParen | Punct::Greater) if depth <= 0 => {
                    break;
                }
                kind => depth += kind.nesting(),
            }
            self.advance();
        }
        self.quiet_until = self.quiet_until.max(self.position + 1);
    }

    pub(super) fn bounds(&mut self) -> Parsed<Bounds> {
        let word = self.annotation_word(0).filter(|&word| word != CheckedWord::Itype);
        let Some(word) = word else { return Err(self.expected("'count(', 'byte_count(' or 'bounds('")) };
        let loc = self.advance();
        let kind = match word {
            CheckedWord::Count => BoundsKind::Count(self.parenthesized(Self::assignment_expression)?),
            CheckedWord::ByteCount => BoundsKind::ByteCount(self.parenthesized(Self::assignment_expression)?),
            _ => self.range_bounds()?,
        };
        Ok(Bounds { loc, kind })
    }

    fn range_bounds(&mut self) -> Parsed<BoundsKind> {
        let special = match self.word(1) {
            "unknown" => Some(BoundsKind::Unknown),
            "any" => Some(BoundsKind::Any),
            _ => None,
        };
        if let Some(kind) = special {
            self.parenthesized(Self::name)?;
            if let Some(loc) = self.relative_alignment()?.map(|_| self.loc()) {
                return Err(self.error(loc, "only a range can have a relative alignment"));
            }
            return Ok(kind);
        }
        let (lower, upper) = self.pair()?;
        Ok(BoundsKind::Range { lower, upper, alignment: self.relative_alignment()? })
    }

    fn pair(&mut self) -> Parsed<(ExprId, ExprId)> {
        self.parenthesized(|parser| {
            Ok((parser.assignment_expression()?, parser.after_comma(Self::assignment_expression)?))
        })
    }

    fn relative_alignment(&mut self) -> Parsed<Option<Argument>> {
        let rule: fn(&mut Self) -> Parsed<Argument> = match self.word(0) {
            "rel_align" => |parser| parser.type_name().map(Argument::Type),
            "rel_align_value" => |parser| parser.conditional_expression().map(Argument::Expr),
            _ => return Ok(None),
        };
        self.advance();
        self.parenthesized(rule).map(Some)
    }

    /// The facts of the where clause that comes next, if one does.
    pub(in crate::parser) fn where_clause(&mut self) -> Vec<Fact> {
        let mut facts = Vec::new();
        let start = self.position;
        if self.erased(|parser| parser.eat(CheckedWord::Where) && parser.facts(&mut facts).is_err()) {
            self.skip_annotation(start);
        }
        facts
    }

    fn facts(&mut self, facts: &mut Vec<Fact>) -> Parsed<()> {
        loop {
            if self.at_enclosed_facts() {
                self.parenthesized(|parser| parser.nested(|parser| parser.facts(facts)))?;
            } else {
                facts.push(Fact { loc: self.loc(), kind: self.fact()? });
            }
            if !self.eat(CheckedWord::And) && !self.eat(Punct::AndAnd) {
                return Ok(());
            }
        }
    }

    /// Whether a parenthesis comes next that encloses whole facts, and not the first operand of one.
    fn at_enclosed_facts(&self) -> bool {
        use Punct::{AndAnd, Assign, Comma, LeftBrace, RightBrace, RightParen, Semicolon};
        self.at(Punct::LeftParen) && {
            let after = self.past_brackets(0);
            matches!(self.checked_word(after), Some(CheckedWord::And | CheckedWord::Checked | CheckedWord::Unchecked))
                || matches!(
                    self.peek_at(after),
                    TokenKind::Punct(AndAnd | Assign | Comma | LeftBrace | RightBrace | RightParen | Semicolon)
                )
        }
    }

    fn fact(&mut self) -> Parsed<FactKind> {
        if self.eat(CheckedWord::Suspends) {
            return self.parenthesized(Self::assignment_expression).map(FactKind::Suspends);
        }
        if self.eat(CheckedWord::Holds) {
            return self.parenthesized(Self::assignment_expression).map(FactKind::Holds);
        }
        if self.word(0) == "aligned" && self.at_ahead(1, Punct::LeftParen) {
            self.advance();
            return self.pair().map(|(pointer, alignment)| FactKind::Aligned { pointer, alignment });
        }
        if self.annotation_word(0).is_some() {
            return Ok(FactKind::Bounds { subject: None, bounds: self.bounds()? });
        }
        let subject = self.binary_expression(AND_PRECEDENCE)?;
        let is_erasable = self.checked_word(0).is_some() && self.annotation_word(0).is_some();
        if !is_erasable && !self.eat(Punct::Colon) {
            return Ok(FactKind::Condition(subject));
        }
        let state = match self.word(0) {
            "_uninit_data" => DataState::Uninitialized,
            "_init_data" => DataState::Initialized,
            "_zero_data" => DataState::Zero,
            _ => return Ok(FactKind::Bounds { subject: Some(subject), bounds: self.bounds()? }),
        };
        self.advance();
        let range = if self.at(Punct::LeftParen) { Some(self.pair()?) } else { None };
        Ok(FactKind::Data { subject, state, range })
    }
}
