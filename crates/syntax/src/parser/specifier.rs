//! Declaration specifiers (C11 6.7.1 to 6.7.5), and the rules for combining them.

use super::scope::Meaning;
use super::{Parsed, Parser};
use crate::ast::{BasicType, ExprId, FloatType, Qualifiers, Specifiers, StorageClass, TypeSpecifier};
use crate::lexer::{Keyword, Punct, Qualifier, Specifier, TokenKind, TypeWord, has_final_c23};

/// The parts of a type that have been read so far.
#[derive(Default)]
struct TypeParts {
    base: Option<Base>,
    /// `signed` or `unsigned`.
    sign: Option<TypeWord>,
    shorts: usize,
    longs: usize,
    conflicting: bool,
}

#[derive(Clone, Copy)]
enum Base {
    Word(TypeWord),
    BitInt(ExprId),
    /// One that takes no modifier.
    Whole(TypeSpecifier),
}

impl TypeParts {
    fn is_empty(&self) -> bool {
        self.base.is_none() && self.sign.is_none() && self.shorts + self.longs == 0
    }

    fn set_base(&mut self, base: Base) {
        self.conflicting |= self.base.replace(base).is_some();
    }

    fn add_word(&mut self, word: TypeWord) {
        match word {
            TypeWord::Short => self.shorts += 1,
            TypeWord::Long => self.longs += 1,
            TypeWord::Signed | TypeWord::Unsigned => {
                self.conflicting |= self.sign.replace(word).is_some_and(|earlier| earlier != word);
            }
            _ => self.set_base(Base::Word(word)),
        }
    }

    /// The type, unless C11 6.7.2p2 does not list the combination.
    fn combine(&self) -> Option<TypeSpecifier> {
        let unsigned = self.sign == Some(TypeWord::Unsigned);
        let by_sign = |if_signed, if_unsigned| if unsigned { if_unsigned } else { if_signed };
        let base = self.base.unwrap_or(Base::Word(TypeWord::Int));
        let basic = match (base, self.sign, self.shorts, self.longs) {
            _ if self.conflicting => return None,
            (Base::Whole(specifier), None, 0, 0) => return Some(specifier),
            (Base::BitInt(width), _, 0, 0) => return Some(TypeSpecifier::BitInt { width, unsigned }),
            (Base::Word(TypeWord::Void), None, 0, 0) => BasicType::Void,
            (Base::Word(TypeWord::Bool), None, 0, 0) => BasicType::Bool,
            (Base::Word(TypeWord::Char), None, 0, 0) => BasicType::Char,
            (Base::Word(TypeWord::Char), _, 0, 0) => by_sign(BasicType::SignedChar, BasicType::UnsignedChar),
            (Base::Word(TypeWord::Int), _, 1, 0) => by_sign(BasicType::Short, BasicType::UnsignedShort),
            (Base::Word(TypeWord::Int), _, 0, 0) => by_sign(BasicType::Int, BasicType::UnsignedInt),
            (Base::Word(TypeWord::Int), _, 0, 1) => by_sign(BasicType::Long, BasicType::UnsignedLong),
            (Base::Word(TypeWord::Int), _, 0, 2) => by_sign(BasicType::LongLong, BasicType::UnsignedLongLong),
            (Base::Word(TypeWord::Int128), _, 0, 0) => by_sign(BasicType::Int128, BasicType::UnsignedInt128),
            (Base::Word(TypeWord::Float(FloatType::Double)), None, 0, 1) => BasicType::Float(FloatType::LongDouble),
            (Base::Word(TypeWord::Float(float)), None, 0, 0) => BasicType::Float(float),
            _ => return None,
        };
        Some(TypeSpecifier::Basic(basic))
    }
}

impl Parser<'_> {
    /// Whether the token so far ahead can start specifiers.
    pub(super) fn starts_specifiers(&self, ahead: usize) -> bool {
        match self.peek_at(ahead) {
            TokenKind::Keyword(Keyword::Specifier(_) | Keyword::Attribute) => true,
            TokenKind::Keyword(Keyword::Checked(word)) => self.starts_checked_specifier(word, ahead),
            TokenKind::Identifier(symbol) => self.scopes.meaning(symbol) == Meaning::Type,
            _ => false,
        }
    }

    /// Whether an undeclared name comes next that only a type could be, as in `name x` or `name *x = …`.
    pub(super) fn at_unknown_type(&self) -> bool {
        let TokenKind::Identifier(symbol) = self.peek() else { return false };
        if self.scopes.meaning(symbol) != Meaning::Undeclared {
            return false;
        }
        let stars = (1..).take_while(|&ahead| self.at_ahead(ahead, Punct::Star)).count();
        match self.peek_at(1 + stars) {
            TokenKind::Identifier(next) => stars == 0 || self.scopes.meaning(next) == Meaning::Undeclared,
            TokenKind::Keyword(Keyword::Specifier(Specifier::Qualifier(_))) => true,
            TokenKind::Punct(Punct::Comma | Punct::RightParen) => stars > 0,
            _ => false,
        }
    }

    /// Possibly none at all, which is an implicit `int`.
    pub(super) fn specifiers(&mut self) -> Parsed<Specifiers> {
        let mut specifiers = Specifiers {
            loc: self.loc(),
            storage: None,
            thread_local: false,
            constexpr: false,
            inline: false,
            noreturn: false,
            qualifiers: Qualifiers::default(),
            ty: TypeSpecifier::ImplicitInt,
            complex: false,
            alignments: Vec::new(),
            attributes: Vec::new(),
            checked: None,
        };
        let mut parts = TypeParts::default();
        let mut has_auto = false;
        loop {
            match self.peek() {
                TokenKind::Keyword(Keyword::Specifier(Specifier::Storage(StorageClass::Auto))) => {
                    has_auto = true;
                    self.advance();
                }
                TokenKind::Keyword(Keyword::Specifier(keyword)) => {
                    self.specifier(keyword, &mut specifiers, &mut parts)?
                }
                TokenKind::Keyword(Keyword::Checked(word)) if self.starts_specifiers(0) => {
                    if let Some(specifier) = self.checked_specifier(word, &mut specifiers)? {
                        parts.set_base(Base::Whole(specifier));
                    }
                }
                TokenKind::Keyword(Keyword::Extension) => drop(self.advance()),
                TokenKind::Identifier(_) if parts.is_empty() && !specifiers.complex => match self.typedef_name()? {
                    Some(specifier) => parts.set_base(Base::Whole(specifier)),
                    None => break,
                },
                _ if self.at_attribute() => self.append_attributes(&mut specifiers.attributes)?,
                _ => break,
            }
        }
        specifiers.ty = match parts.combine() {
            _ if parts.is_empty() && specifiers.complex => TypeSpecifier::Basic(BasicType::Float(FloatType::Double)),
            _ if parts.is_empty() && has_auto && has_final_c23(self.target, self.dialect) => {
                has_auto = false;
                TypeSpecifier::Inferred
            }
            _ if parts.is_empty() => TypeSpecifier::ImplicitInt,
            Some(specifier) => specifier,
            None => {
                self.error(specifiers.loc, "these type specifiers cannot be combined");
                TypeSpecifier::Invalid
            }
        };
        if has_auto {
            self.set_storage(&mut specifiers, StorageClass::Auto);
        }
        Ok(specifiers)
    }

    fn typedef_name(&mut self) -> Parsed<Option<TypeSpecifier>> {
        if self.starts_specifiers(0) {
            let name = self.name()?;
            return self.applied_typedef(name).map(Some);
        }
        if !self.at_unknown_type() {
            return Ok(None);
        }
        let name = self.name()?;
        self.error(name.loc, format!("unknown type name '{}'", &self.names[name.symbol]));
        Ok(Some(TypeSpecifier::Invalid))
    }

    fn specifier(&mut self, keyword: Specifier, specifiers: &mut Specifiers, parts: &mut TypeParts) -> Parsed<()> {
        let loc = self.advance();
        match keyword {
            Specifier::Storage(class) => self.set_storage(specifiers, class),
            Specifier::ThreadLocal => specifiers.thread_local = true,
            Specifier::Constexpr => specifiers.constexpr = true,
            Specifier::Inline => specifiers.inline = true,
            Specifier::Noreturn => specifiers.noreturn = true,
            Specifier::Complex => specifiers.complex = true,
            Specifier::Alignas => {
                specifiers.alignments.push(self.parenthesized(|parser| parser.type_or(Self::conditional_expression))?);
            }
            Specifier::Qualifier(Qualifier::Atomic) if self.at(Punct::LeftParen) => {
                parts.set_base(Base::Whole(TypeSpecifier::Atomic(self.parenthesized(Self::type_name)?)));
            }
            Specifier::Qualifier(qualifier) => qualify(&mut specifiers.qualifiers, qualifier),
            Specifier::Word(word) => parts.add_word(word),
            Specifier::BitInt => parts.set_base(Base::BitInt(self.parenthesized(Self::conditional_expression)?)),
            Specifier::AutoType => parts.set_base(Base::Whole(TypeSpecifier::Inferred)),
            Specifier::Typeof | Specifier::TypeofUnqual => {
                let operand = self.parenthesized(|parser| parser.type_or(Self::expression))?;
                let unqualified = keyword == Specifier::TypeofUnqual;
                parts.set_base(Base::Whole(TypeSpecifier::Typeof { operand, unqualified }));
            }
            Specifier::Struct | Specifier::Union => {
                let is_union = keyword == Specifier::Union;
                let record = self
                    .binding_type_variables(|parser| parser.nested(|parser| parser.record_specifier(loc, is_union)))?;
                parts.set_base(Base::Whole(TypeSpecifier::Record(record)));
            }
            Specifier::Enum => parts.set_base(Base::Whole(TypeSpecifier::Enum(self.enum_specifier(loc)?))),
        }
        Ok(())
    }

    fn set_storage(&mut self, specifiers: &mut Specifiers, class: StorageClass) {
        if *specifiers.storage.get_or_insert(class) != class {
            self.error(specifiers.loc, "a declaration can have only one storage class");
        }
    }

    /// Consumes a qualifier, if one comes next.
    pub(super) fn qualifier(&mut self, qualifiers: &mut Qualifiers) -> bool {
        let TokenKind::Keyword(Keyword::Specifier(Specifier::Qualifier(qualifier))) = self.peek() else { return false };
        qualify(qualifiers, qualifier);
        self.advance();
        true
    }
}

fn qualify(qualifiers: &mut Qualifiers, qualifier: Qualifier) {
    match qualifier {
        Qualifier::Atomic => qualifiers.is_atomic = true,
        Qualifier::Const => qualifiers.is_const = true,
        Qualifier::Restrict => qualifiers.is_restrict = true,
        Qualifier::Volatile => qualifiers.is_volatile = true,
        Qualifier::Segment(segment) => qualifiers.segment = Some(segment),
        Qualifier::Inert => {}
    }
}
