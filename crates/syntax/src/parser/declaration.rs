//! The translation unit, declarations, function definitions and initialisers (C11 6.7, 6.9).

use super::declarator::Naming;
use super::scope::Meaning;
use super::{Parsed, Parser};
use crate::ast::{
    Declaration, DeclarationId, Declarator, Derivation, Designator, ExprKind, FunctionDefinition, FunctionId,
    InitDeclarator, Initializer, InitializerElement, InitializerId, Item, Parameters, Specifiers, StaticAssert,
    StorageClass, TypeSpecifier,
};
use crate::lexer::{Keyword, Punct, TokenKind};

/// What starts with specifiers.
pub enum Declared {
    Declaration(DeclarationId),
    Function(FunctionId),
}

/// The parameters, if the declarator declares a function without the help of a typedef.
fn own_parameters(declarator: &Declarator) -> Option<&Parameters> {
    match declarator.derivations.iter().rfind(|derivation| !matches!(derivation, Derivation::Attributes(_)))? {
        Derivation::Function(function) => Some(&function.parameters),
        _ => None,
    }
}

impl Parser<'_> {
    pub(super) fn translation_unit(&mut self) {
        loop {
            if let Some(pragma) = self.pragma() {
                self.ast.items.push(Item::Pragma(pragma));
            } else if self.at(TokenKind::End) {
                return;
            } else if self.at(Punct::RightBrace) {
                self.expected("a declaration");
                self.advance();
            } else if !self.eat(Punct::Semicolon) && !self.eat(Keyword::Extension) {
                let item = self.recovering(Self::external_declaration);
                self.ast.items.extend(item);
            }
        }
    }

    fn external_declaration(&mut self) -> Parsed<Item> {
        match self.peek() {
            TokenKind::Keyword(Keyword::StaticAssert) => return self.static_assert().map(Item::StaticAssert),
            TokenKind::Keyword(Keyword::Asm) => return self.file_scope_asm(),
            // Old C needs no specifiers: `main() {}`.
            TokenKind::Identifier(_) | TokenKind::Punct(Punct::Star | Punct::LeftParen) => {}
            _ if self.starts_specifiers(0) || self.at_attribute() => {}
            _ => return Err(self.expected("a declaration")),
        }
        Ok(match self.declaration_or_definition()? {
            Declared::Declaration(declaration) => Item::Declaration(declaration),
            Declared::Function(function) => Item::Function(function),
        })
    }

    pub(super) fn static_assert(&mut self) -> Parsed<StaticAssert> {
        let loc = self.advance();
        let assertion = self.parenthesized(|parser| {
            let condition = parser.conditional_expression()?;
            let message = if parser.eat(Punct::Comma) { Some(parser.string_bytes()?) } else { None };
            Ok(StaticAssert { loc, condition, message })
        })?;
        self.semicolon().map(|()| assertion)
    }

    pub(super) fn declaration_or_definition(&mut self) -> Parsed<Declared> {
        self.binding_type_variables(Self::specifiers_and_declarators)
    }

    fn specifiers_and_declarators(&mut self) -> Parsed<Declared> {
        let specifiers = self.specifiers()?;
        let mut declarators = Vec::new();
        if !self.at(Punct::Semicolon) {
            let declarator = self.declaring_declarator(&specifiers)?;
            if self.at_function_body(&declarator) {
                return self.function_definition(specifiers, declarator).map(Declared::Function);
            }
            declarators.push(self.init_declarator(declarator)?);
        }
        while self.eat(Punct::Comma) {
            let declarator = self.declaring_declarator(&specifiers)?;
            declarators.push(self.init_declarator(declarator)?);
        }
        self.semicolon()?;
        Ok(Declared::Declaration(self.ast.declarations.push(Declaration { specifiers, declarators })))
    }

    fn declaration(&mut self) -> Parsed<DeclarationId> {
        let loc = self.loc();
        match self.nested(Self::declaration_or_definition)? {
            Declared::Declaration(declaration) => Ok(declaration),
            Declared::Function(_) => Err(self.error(loc, "a function cannot be defined here")),
        }
    }

    /// A declarator, whose name is in scope from its end (C11 6.2.1p7).
    fn declaring_declarator(&mut self, specifiers: &Specifiers) -> Parsed<Declarator> {
        let mut declarator = self.declarator(Naming::Named)?;
        let is_typedef = specifiers.storage == Some(StorageClass::Typedef);
        self.declare(&declarator, if is_typedef { Meaning::Type } else { Meaning::Value });
        declarator.annotations = self.annotations();
        Ok(declarator)
    }

    fn at_function_body(&self, declarator: &Declarator) -> bool {
        match own_parameters(declarator) {
            Some(Parameters::Names(names)) if !names.is_empty() && self.starts_specifiers(0) => true,
            Some(_) => self.at(Punct::LeftBrace) || self.starts_scope(0),
            None => false,
        }
    }

    fn function_definition(&mut self, specifiers: Specifiers, declarator: Declarator) -> Parsed<FunctionId> {
        self.scoped(|parser| {
            match own_parameters(&declarator) {
                Some(Parameters::Prototype { parameters, .. }) => {
                    parameters
                        .iter()
                        .for_each(|parameter| parser.declare_parameter(&parameter.specifiers, &parameter.declarator));
                }
                Some(Parameters::Names(names)) => {
                    names.iter().for_each(|name| parser.scopes.declare(name.symbol, Meaning::Value));
                }
                None => {}
            }
            let mut old_style_declarations = Vec::new();
            while parser.starts_specifiers(0) || parser.at_unknown_type() {
                old_style_declarations.push(parser.declaration()?);
            }
            let body_scope = parser.block_scope();
            let body = parser.compound_statement()?;
            Ok(parser.ast.functions.push(FunctionDefinition {
                specifiers,
                declarator,
                old_style_declarations,
                body,
                body_scope,
            }))
        })
    }

    /// Brings back into scope, for the function's body, the names that a parameter's declaration introduced.
    fn declare_parameter(&mut self, specifiers: &Specifiers, declarator: &Declarator) {
        if let TypeSpecifier::Enum(id) = specifiers.ty {
            for enumerator in self.ast[id].enumerators.iter().flatten() {
                self.scopes.declare(enumerator.name.symbol, Meaning::Value);
            }
        }
        self.declare(declarator, Meaning::Value);
    }

    /// What follows a declarator in a declaration.
    fn init_declarator(&mut self, mut declarator: Declarator) -> Parsed<InitDeclarator> {
        let asm_label = if self.eat(Keyword::Asm) { Some(self.parenthesized(Self::string_bytes)?) } else { None };
        self.append_attributes(&mut declarator.attributes)?;
        let initializer = self.eat(Punct::Assign).then(|| {
            let start = self.position;
            self.initializer().unwrap_or_else(|_| {
                self.skip_initializer(start);
                let invalid = self.add_expr(declarator.loc, ExprKind::Invalid);
                self.ast.initializers.push(Initializer::Expr(invalid))
            })
        });
        Ok(InitDeclarator { declarator, asm_label, initializer, facts: self.where_clause() })
    }

    fn initializer(&mut self) -> Parsed<InitializerId> {
        if self.at(Punct::LeftBrace) {
            return self.braced_initializer();
        }
        let value = self.assignment_expression()?;
        Ok(self.ast.initializers.push(Initializer::Expr(value)))
    }

    pub(super) fn braced_initializer(&mut self) -> Parsed<InitializerId> {
        let loc = self.expect(Punct::LeftBrace)?;
        let mut elements = Vec::new();
        while !self.at(Punct::RightBrace) {
            let designators = self.designation()?;
            elements.push(InitializerElement { designators, value: self.nested(Self::initializer)? });
            if !self.eat(Punct::Comma) {
                break;
            }
        }
        self.expect(Punct::RightBrace)?;
        Ok(self.ast.initializers.push(Initializer::List { loc, elements }))
    }

    /// Also GNU's old forms `member: value` and `[index] value`.
    fn designation(&mut self) -> Parsed<Vec<Designator>> {
        if matches!(self.peek(), TokenKind::Identifier(_)) && self.at_ahead(1, Punct::Colon) {
            let member = self.name()?;
            self.advance();
            return Ok(vec![Designator::Member(member)]);
        }
        let designators = self.designators()?;
        match designators[..] {
            [] => {}
            [Designator::Index(_) | Designator::Range(..)] if !self.at(Punct::Assign) => {}
            _ => drop(self.expect(Punct::Assign)?),
        }
        Ok(designators)
    }

    pub(super) fn designators(&mut self) -> Parsed<Vec<Designator>> {
        let mut designators = Vec::new();
        loop {
            if self.eat(Punct::Dot) {
                designators.push(Designator::Member(self.name()?));
            } else if self.eat(Punct::LeftBracket) {
                let first = self.conditional_expression()?;
                designators.push(if self.eat(Punct::Ellipsis) {
                    Designator::Range(first, self.conditional_expression()?)
                } else {
                    Designator::Index(first)
                });
                self.expect(Punct::RightBracket)?;
            } else {
                return Ok(designators);
            }
        }
    }
}
