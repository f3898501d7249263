//! The grammar that Checked C adds: types and specifiers here, and the rest in the modules below.

mod annotation;
mod code;
mod erase;

use cordon_base::{Loc, Names, Symbol};

use super::scope::Meaning;
use super::{Parsed, Parser};
use crate::ast::{
    CheckedKind, CheckedSpecifiers, CheckedType, Name, Opacity, Quantifier, RecordGenerics, ScopeKind, Specifiers,
    TypeNameId, TypeSpecifier, TypeVariable,
};
use crate::lexer::{CheckedWord, Keyword, Lexed, Punct, Specifier, TokenKind};

/// What the parser remembers for Checked C.
#[derive(Default)]
pub(super) struct State {
    /// The type variables of the declarations being read, each with the meaning that it hides.
    type_variables: Vec<(Symbol, Meaning)>,
    /// The position of the colon that ends the type of a generic association, and so starts no bounds.
    association_colon: usize,
}

impl From<CheckedWord> for TokenKind {
    fn from(word: CheckedWord) -> Self {
        TokenKind::Keyword(Keyword::Checked(word))
    }
}

/// Makes names again of the short keywords that plain C is known to use, wherever they cannot be keywords.
/// Says whether the text has any keyword or pragma of Checked C.
pub(super) fn settle_keywords(lexed: &mut Lexed, text: &[u8], names: &mut Names) -> bool {
    let mut found = lexed.pragmas.iter().any(|(_, pragma)| pragma.text.starts_with(b"CHECKED_SCOPE"));
    let tokens = &mut lexed.tokens;
    for index in 0..tokens.len() {
        let TokenKind::Keyword(Keyword::Checked(word)) = tokens[index].kind else { continue };
        let is_keyword = match word {
            CheckedWord::Pointer(CheckedKind::Single) => tokens[index + 1].kind == Punct::Less.into(),
            CheckedWord::Count | CheckedWord::Bounds => tokens[index + 1].kind == Punct::LeftParen.into(),
            CheckedWord::Star(_) => matches!(
                tokens[index.saturating_sub(1)].kind,
                TokenKind::Punct(Punct::Star) | TokenKind::Keyword(Keyword::Specifier(Specifier::Qualifier(_)))
            ),
            _ => true,
        };
        found |= is_keyword;
        if !is_keyword {
            let name = names.intern(&String::from_utf8_lossy(tokens[index].spelling(text)));
            tokens[index].kind = TokenKind::Identifier(name);
        }
    }
    found
}

impl Parser<'_> {
    fn checked_word(&self, ahead: usize) -> Option<CheckedWord> {
        match self.peek_at(ahead) {
            TokenKind::Keyword(Keyword::Checked(word)) => Some(word),
            _ => None,
        }
    }

    /// The name that comes so far ahead, for the words that are keywords only in one place.
    fn word(&self, ahead: usize) -> &str {
        match self.peek_at(ahead) {
            TokenKind::Identifier(symbol) => &self.names[symbol],
            _ => "",
        }
    }

    pub(super) fn starts_checked_specifier(&self, word: CheckedWord, ahead: usize) -> bool {
        use CheckedWord::{Checked, Exists, ForAny, ItypeForAny, Opaque, Pointer, Reveal, Unchecked, Unpack};
        match word {
            Pointer(_) | Exists | ForAny | ItypeForAny | Opaque | Reveal | Unpack => true,
            Checked | Unchecked => !self.at_ahead(ahead + 1, Punct::LeftBracket) && !self.starts_scope(ahead),
            _ => false,
        }
    }

    /// Reads one specifier. It gives those that are types, and records the others.
    pub(super) fn checked_specifier(
        &mut self,
        word: CheckedWord,
        specifiers: &mut Specifiers,
    ) -> Parsed<Option<TypeSpecifier>> {
        let ty = match word {
            CheckedWord::Pointer(kind) => {
                let (start, loc) = (self.offset(), self.advance());
                self.angled(|parser| {
                    parser.erase_from(start, "__typeof__(__typeof__(");
                    let pointee = parser.type_name()?;
                    parser.erase_closing_angle(parser.offset(), ") *) ");
                    Ok(CheckedType::Pointer { loc, kind, pointee })
                })?
            }
            CheckedWord::Exists => {
                self.advance();
                self.parenthesized(|parser| parser.scoped(Self::existential))?
            }
            _ => return self.modifier(word, specifiers.checked.get_or_insert_default()).map(|()| None),
        };
        Ok(Some(TypeSpecifier::Checked(self.ast.checked_types.push(ty))))
    }

    fn existential(&mut self) -> Parsed<CheckedType> {
        let variable = self.type_variable_name()?;
        self.scopes.declare(variable.symbol, Meaning::Type);
        Ok(CheckedType::Exists { variable, body: self.after_comma(Self::type_name)? })
    }

    fn modifier(&mut self, word: CheckedWord, specifiers: &mut CheckedSpecifiers) -> Parsed<()> {
        let loc = self.loc();
        let conflicts = match word {
            CheckedWord::ForAny | CheckedWord::ItypeForAny => {
                specifiers.quantifier.replace(self.quantifier()?).is_some()
            }
            CheckedWord::Opaque | CheckedWord::Reveal => {
                self.advance();
                let opacity = if word == CheckedWord::Opaque { Opacity::Opaque } else { Opacity::Reveal };
                specifiers.opacity.replace(opacity).is_some()
            }
            CheckedWord::Unpack => {
                self.advance();
                let variable = self.parenthesized(Self::type_variable_name)?;
                self.scopes.declare(variable.symbol, Meaning::Type);
                specifiers.unpacked.replace(variable).is_some()
            }
            _ => {
                let kind = self.scope_kind();
                specifiers.scope.replace(kind).is_some_and(|earlier| earlier != kind)
            }
        };
        if conflicts {
            self.error(loc, "this specifier conflicts with an earlier one");
        }
        Ok(())
    }

    /// `_Unchecked`, `_Checked` or `_Checked _Bounds_only`.
    fn scope_kind(&mut self) -> ScopeKind {
        let is_unchecked = self.at(CheckedWord::Unchecked);
        self.advance();
        if is_unchecked {
            ScopeKind::Unchecked
        } else if self.eat(CheckedWord::BoundsOnly) {
            ScopeKind::BoundsOnly
        } else {
            ScopeKind::Checked
        }
    }

    /// Its variables are types until [`Parser::binding_type_variables`] returns.
    fn quantifier(&mut self) -> Parsed<Quantifier> {
        let is_interface = self.at(CheckedWord::ItypeForAny);
        let (start, loc) = (self.offset(), self.advance());
        let variables = self.parenthesized(|parser| parser.comma_separated(Self::type_variable))?;
        self.erase_from(start, "");
        Ok(Quantifier { loc, is_interface, variables })
    }

    fn type_variable(&mut self) -> Parsed<TypeVariable> {
        let name = self.type_variable_name()?;
        let mut representation = None;
        if self.eat(Punct::Colon) {
            if self.word(0) != "rep" {
                return Err(self.expected("'rep'"));
            }
            self.advance();
            representation = Some(self.parenthesized(Self::type_name)?);
        }
        self.checked.type_variables.push((name.symbol, self.scopes.meaning(name.symbol)));
        self.scopes.declare(name.symbol, Meaning::Type);
        Ok(TypeVariable { name, representation })
    }

    fn type_variable_name(&mut self) -> Parsed<Name> {
        self.optional_name().ok_or_else(|| self.expected("the name of a type variable"))
    }

    /// Runs a rule whose type variables end with it, though the other names that it declares do not.
    pub(super) fn binding_type_variables<T>(&mut self, rule: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.checked.type_variables.len();
        let result = rule(self);
        for (symbol, meaning) in self.checked.type_variables.drain(outer..).rev() {
            self.scopes.declare(symbol, meaning);
        }
        result
    }

    /// What follows a tag.
    pub(super) fn record_generics(&mut self) -> Parsed<Option<Box<RecordGenerics>>> {
        let generics = match self.checked_word(0) {
            Some(CheckedWord::ForAny | CheckedWord::ItypeForAny) => RecordGenerics::Variables(self.quantifier()?),
            _ if self.at(Punct::Less) => RecordGenerics::Arguments(self.type_arguments()?),
            _ => return Ok(None),
        };
        Ok(Some(Box::new(generics)))
    }

    /// A typedef name, with the type arguments that may follow it.
    pub(super) fn applied_typedef(&mut self, name: Name) -> Parsed<TypeSpecifier> {
        if self.checked.type_variables.iter().any(|variable| variable.0 == name.symbol) {
            self.erase_from(self.tokens[self.position - 1].start, "void ");
        }
        if !self.at(Punct::Less) {
            return Ok(TypeSpecifier::Typedef(name));
        }
        let arguments = self.type_arguments()?;
        Ok(TypeSpecifier::Checked(self.ast.checked_types.push(CheckedType::Applied { name, arguments })))
    }

    fn type_arguments(&mut self) -> Parsed<Vec<TypeNameId>> {
        self.ast.is_checked_c = true;
        self.erased(|parser| match parser.eat(CheckedWord::TypeArguments) {
            true => parser.parenthesized(|parser| parser.types_before(Punct::RightParen)),
            false => parser.angled(|parser| parser.types_before(Punct::Greater)),
        })
    }

    fn types_before(&mut self, end: Punct) -> Parsed<Vec<TypeNameId>> {
        if self.at(end) { Ok(Vec::new()) } else { self.comma_separated(Self::type_name) }
    }

    /// Between `<` and `>`, which may be the first character of a longer token.
    fn angled<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect(Punct::Less)?;
        let inside = rule(self)?;
        let rest = match self.peek() {
            TokenKind::Punct(Punct::ShiftRight) => Punct::Greater,
            TokenKind::Punct(Punct::GreaterEqual) => Punct::Assign,
            TokenKind::Punct(Punct::ShiftRightAssign) => Punct::GreaterEqual,
            _ => return self.expect(Punct::Greater).map(|_| inside),
        };
        let token = &mut self.tokens[self.position];
        token.kind = rest.into();
        token.start += 1;
        token.loc = Loc { column: token.loc.column.saturating_add(1), ..token.loc };
        Ok(inside)
    }

    /// Consumes `_Single`, `_Array` or `_Nt_array`, if one comes next.
    pub(super) fn pointer_kind(&mut self) -> Option<CheckedKind> {
        let Some(CheckedWord::Star(kind)) = self.checked_word(0) else { return None };
        self.advance();
        Some(kind)
    }

    /// The kind of the checked array whose suffix starts so far ahead.
    pub(super) fn array_kind(&self, ahead: usize) -> Option<CheckedKind> {
        match self.checked_word(ahead)? {
            CheckedWord::Checked if self.at_ahead(ahead + 1, Punct::LeftBracket) => Some(CheckedKind::Array),
            CheckedWord::NtChecked => Some(CheckedKind::Terminated),
            _ => None,
        }
    }
}
