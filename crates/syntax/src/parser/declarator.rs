//! Declarators and type names (C11 6.7.6, 6.7.7).

use super::scope::Meaning;
use super::{NESTING_LIMIT, Parsed, Parser};
use crate::ast::{
    Argument, ArrayDerivation, ArrayLength, Attribute, Declarator, Derivation, ExprId, FunctionDerivation, Parameter,
    Parameters, PointerDerivation, Qualifiers, StorageClass, TypeName, TypeNameId,
};
use crate::lexer::{Keyword, Punct, Specifier, TokenKind, has_final_c23};

/// Whether a declarator has a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    Named,
    Abstract,
    Optional,
}

impl Parser<'_> {
    pub(super) fn type_name(&mut self) -> Parsed<TypeNameId> {
        if !self.starts_specifiers(0) && !self.at_unknown_type() {
            return Err(self.expected("a type"));
        }
        self.binding_type_variables(|parser| {
            let specifiers = parser.nested(Self::specifiers)?;
            let declarator = parser.declarator(Naming::Abstract)?;
            Ok(parser.ast.type_names.push(TypeName { specifiers, declarator }))
        })
    }

    pub(super) fn type_or(&mut self, expression: fn(&mut Self) -> Parsed<ExprId>) -> Parsed<Argument> {
        if self.starts_specifiers(0) {
            self.type_name().map(Argument::Type)
        } else {
            expression(self).map(Argument::Expr)
        }
    }

    /// With the attributes before and after it.
    pub(super) fn declarator(&mut self, naming: Naming) -> Parsed<Declarator> {
        let attributes = self.attributes()?;
        let mut declarator =
            Declarator { loc: self.loc(), name: None, derivations: Vec::new(), attributes, annotations: None };
        self.nested(|parser| parser.derivations(&mut declarator, naming))?;
        self.append_attributes(&mut declarator.attributes)?;
        Ok(declarator)
    }

    /// Reads `pointers (inner) suffixes`, which apply in the order: pointers, suffixes from the right, inner.
    fn derivations(&mut self, declarator: &mut Declarator, naming: Naming) -> Parsed<()> {
        while self.at(Punct::Star) {
            let mut pointer = PointerDerivation {
                loc: self.advance(),
                checked: None,
                qualifiers: Qualifiers::default(),
                attributes: Vec::new(),
            };
            self.qualifier_list(&mut pointer.qualifiers, &mut pointer.attributes)?;
            pointer.checked = self.pointer_kind();
            self.qualifier_list(&mut pointer.qualifiers, &mut pointer.attributes)?;
            declarator.derivations.push(Derivation::Pointer(pointer));
        }
        let before_inner = declarator.derivations.len();
        declarator.loc = self.loc();
        if self.at_inner_declarator(naming) {
            self.parenthesized(|parser| {
                let attributes = parser.attributes()?;
                if !attributes.is_empty() {
                    declarator.derivations.push(Derivation::Attributes(attributes));
                }
                parser.nested(|parser| parser.derivations(declarator, naming))?;
                parser.append_attributes(&mut declarator.attributes)
            })?;
        } else if naming != Naming::Abstract {
            declarator.name = if naming == Naming::Named { Some(self.name()?) } else { self.optional_name() };
            self.append_standard_attributes(&mut declarator.attributes)?;
        }
        let mut suffixes = Vec::new();
        while let Some(suffix) = self.declarator_suffix()? {
            let mut attributes = Vec::new();
            self.append_standard_attributes(&mut attributes)?;
            if !attributes.is_empty() {
                suffixes.push(Derivation::Attributes(attributes));
            }
            suffixes.push(suffix);
        }
        declarator.derivations.splice(before_inner..before_inner, suffixes.into_iter().rev());
        if declarator.derivations.len() > NESTING_LIMIT { Err(self.too_deep()) } else { Ok(()) }
    }

    /// Whether a parenthesis comes next that groups a declarator, and does not open parameters (C11 6.7.6.3p11).
    fn at_inner_declarator(&self, naming: Naming) -> bool {
        if !self.at(Punct::LeftParen) {
            return false;
        }
        let first = self.past_attributes(1);
        let is_empty = matches!(self.peek_at(first), TokenKind::Punct(Punct::RightParen | Punct::Ellipsis));
        naming == Naming::Named || !(is_empty || self.starts_specifiers(first))
    }

    fn qualifier_list(&mut self, qualifiers: &mut Qualifiers, attributes: &mut Vec<Attribute>) -> Parsed<()> {
        loop {
            self.append_attributes(attributes)?;
            if !self.qualifier(qualifiers) {
                return Ok(());
            }
        }
    }

    fn declarator_suffix(&mut self) -> Parsed<Option<Derivation>> {
        Ok(match self.peek() {
            TokenKind::Punct(Punct::LeftBracket) => Some(Derivation::Array(self.array_suffix()?)),
            TokenKind::Punct(Punct::LeftParen) => {
                let loc = self.loc();
                let (parameters, annotations) =
                    self.scoped(|parser| Ok((parser.parenthesized(Self::parameters)?, parser.annotations())))?;
                Some(Derivation::Function(FunctionDerivation { loc, parameters, annotations }))
            }
            _ if self.array_kind(0).is_some() => Some(Derivation::Array(self.array_suffix()?)),
            _ => None,
        })
    }

    fn array_suffix(&mut self) -> Parsed<ArrayDerivation> {
        let checked = self.array_kind(0);
        if checked.is_some() {
            self.advance();
        }
        let loc = self.expect(Punct::LeftBracket)?;
        let (mut qualifiers, mut attributes) = (Qualifiers::default(), Vec::new());
        self.qualifier_list(&mut qualifiers, &mut attributes)?;
        let is_static = self.eat(Keyword::Specifier(Specifier::Storage(StorageClass::Static)));
        self.qualifier_list(&mut qualifiers, &mut attributes)?;
        let length = if self.at(Punct::RightBracket) && !is_static {
            ArrayLength::Unspecified
        } else if self.at_ahead(1, Punct::RightBracket) && self.eat(Punct::Star) {
            ArrayLength::Star
        } else {
            ArrayLength::Expr(self.assignment_expression()?)
        };
        self.expect(Punct::RightBracket)?;
        Ok(ArrayDerivation { loc, checked, length, is_static, qualifiers, attributes })
    }

    fn parameters(&mut self) -> Parsed<Parameters> {
        if self.at_ahead(self.past_attributes(0), Punct::RightParen) {
            self.attributes()?;
            return Ok(if has_final_c23(self.target, self.dialect) {
                Parameters::Prototype { parameters: Vec::new(), variadic: false }
            } else {
                Parameters::Names(Vec::new())
            });
        }
        let is_name_list = matches!(self.peek(), TokenKind::Identifier(_))
            && !self.starts_specifiers(0)
            && matches!(self.peek_at(1), TokenKind::Punct(Punct::Comma | Punct::RightParen));
        if is_name_list {
            return self.comma_separated(Self::name).map(Parameters::Names);
        }
        let mut parameters = Vec::new();
        loop {
            if self.eat(Punct::Ellipsis) {
                return Ok(Parameters::Prototype { parameters, variadic: true });
            }
            parameters.push(self.binding_type_variables(Self::parameter)?);
            if !self.eat(Punct::Comma) {
                return Ok(Parameters::Prototype { parameters, variadic: false });
            }
        }
    }

    fn parameter(&mut self) -> Parsed<Parameter> {
        if !self.starts_specifiers(self.past_attributes(0)) && !self.at_attribute() && !self.at_unknown_type() {
            return Err(self.expected("a parameter's type"));
        }
        let specifiers = self.specifiers()?;
        let mut declarator = self.declarator(Naming::Optional)?;
        self.declare(&declarator, Meaning::Value);
        declarator.annotations = self.parameter_annotations();
        self.append_attributes(&mut declarator.attributes)?;
        Ok(Parameter { specifiers, declarator })
    }

    pub(super) fn declare(&mut self, declarator: &Declarator, meaning: Meaning) {
        if let Some(name) = declarator.name {
            self.scopes.declare(name.symbol, meaning);
        }
    }
}
