//! `struct`, `union` and `enum` specifiers (C11 6.7.2.1, 6.7.2.2).

use cordon_base::Loc;

use super::declarator::Naming;
use super::scope::Meaning;
use super::{Parsed, Parser};
use crate::ast::{Declarator, Enum, EnumId, Enumerator, Fact, FieldDeclarator, Member, Record, RecordId, TypeName};
use crate::lexer::{CheckedWord, Keyword, Punct, TokenKind};

impl Parser<'_> {
    /// What follows the keyword at `loc`.
    pub(super) fn record_specifier(&mut self, loc: Loc, is_union: bool) -> Parsed<RecordId> {
        let attributes = self.attributes()?;
        let (tag, generics, scope) = (self.optional_name(), self.record_generics()?, self.block_scope());
        let mut record = Record { loc, is_union, tag, generics, scope, members: None, facts: Vec::new(), attributes };
        if self.eat(Punct::LeftBrace) {
            record.members = Some(self.members(&mut record.facts)?);
            self.append_gnu_attributes(&mut record.attributes)?;
        } else if record.tag.is_none() {
            return Err(self.expected("a tag or '{'"));
        }
        Ok(self.ast.records.push(record))
    }

    fn members(&mut self, facts: &mut Vec<Fact>) -> Parsed<Vec<Member>> {
        let mut members = Vec::new();
        loop {
            if let Some(pragma) = self.pragma() {
                members.push(Member::Pragma(pragma));
            } else if self.at(Punct::RightBrace) || self.at(TokenKind::End) {
                return self.expect(Punct::RightBrace).map(|_| members);
            } else if self.at(CheckedWord::Where) {
                facts.append(&mut self.where_clause());
            } else if !self.eat(Punct::Semicolon) && !self.eat(Keyword::Extension) {
                members.extend(self.recovering(|parser| parser.binding_type_variables(Self::member)));
            }
        }
    }

    fn member(&mut self) -> Parsed<Member> {
        if self.at(Keyword::StaticAssert) {
            return self.static_assert().map(Member::StaticAssert);
        }
        if !self.starts_specifiers(0) && !self.at_attribute() && !self.at_unknown_type() {
            return Err(self.expected("a member's type"));
        }
        let specifiers = self.specifiers()?;
        if specifiers.storage.is_some() || specifiers.thread_local || specifiers.inline {
            self.error(specifiers.loc, "a member cannot have a storage class or a function specifier");
        }
        let is_anonymous = self.at(Punct::Semicolon) || self.at(Punct::RightBrace);
        let declarators = if is_anonymous { Vec::new() } else { self.comma_separated(Self::field_declarator)? };
        // The hosts only warn when the last member has no semicolon.
        if !self.at(Punct::RightBrace) {
            self.semicolon()?;
        }
        Ok(Member::Fields { specifiers, declarators })
    }

    fn field_declarator(&mut self) -> Parsed<FieldDeclarator> {
        let is_unnamed = self.at_ahead(self.past_attributes(0), Punct::Colon);
        let mut declarator = self.declarator(if is_unnamed { Naming::Abstract } else { Naming::Named })?;
        if !self.at_width() {
            declarator.annotations = self.annotations();
        }
        let width = if self.eat(Punct::Colon) { Some(self.conditional_expression()?) } else { None };
        self.append_attributes(&mut declarator.attributes)?;
        Ok(FieldDeclarator { declarator, width })
    }

    /// What follows the keyword at `loc`.
    pub(super) fn enum_specifier(&mut self, loc: Loc) -> Parsed<EnumId> {
        let attributes = self.attributes()?;
        let mut node = Enum { loc, tag: self.optional_name(), underlying: None, enumerators: None, attributes };
        // Before anything but a type, the colon is that of a bit-field or a generic association.
        if self.at(Punct::Colon) && self.starts_specifiers(1) {
            self.advance();
            let specifiers = self.nested(Self::specifiers)?;
            let declarator = Declarator {
                loc: self.loc(),
                name: None,
                derivations: Vec::new(),
                attributes: Vec::new(),
                annotations: None,
            };
            node.underlying = Some(self.ast.type_names.push(TypeName { specifiers, declarator }));
        }
        if self.eat(Punct::LeftBrace) {
            let mut enumerators = vec![self.enumerator()?];
            while self.eat(Punct::Comma) && !self.at(Punct::RightBrace) {
                enumerators.push(self.enumerator()?);
            }
            self.expect(Punct::RightBrace)?;
            node.enumerators = Some(enumerators);
            self.append_gnu_attributes(&mut node.attributes)?;
        } else if node.tag.is_none() {
            return Err(self.expected("a tag or '{'"));
        }
        Ok(self.ast.enums.push(node))
    }

    fn enumerator(&mut self) -> Parsed<Enumerator> {
        let name = self.name()?;
        let attributes = self.attributes()?;
        let value = if self.eat(Punct::Assign) { Some(self.conditional_expression()?) } else { None };
        self.scopes.declare(name.symbol, Meaning::Value);
        Ok(Enumerator { name, value, attributes })
    }
}
