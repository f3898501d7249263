//! Tokens and their spellings.

use cordon_base::{Loc, Symbol};

use super::keyword::Keyword;

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub loc: Loc,
    /// The bytes of the preprocessed text that spell it.
    pub start: u32,
    pub end: u32,
}

impl Token {
    pub fn spelling<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        &text[self.start as usize..self.end as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Identifier(Symbol),
    Keyword(Keyword),
    Punct(Punct),
    Number,
    Char,
    String,
    /// Not a token of C. The parser reports it if it gets there.
    Invalid(Malformed),
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Malformed {
    StrayByte,
    UnterminatedLiteral,
    UnterminatedComment,
    BadIdentifier,
    TooLarge,
}

impl From<Punct> for TokenKind {
    fn from(punct: Punct) -> Self {
        TokenKind::Punct(punct)
    }
}

impl From<Keyword> for TokenKind {
    fn from(keyword: Keyword) -> Self {
        TokenKind::Keyword(keyword)
    }
}

/// Longer spellings come first, since the first that matches is taken.
macro_rules! punctuators {
    ($($name:ident = $spelling:literal [$($($byte:literal)+),+];)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Punct {
            $($name,)*
        }

        impl Punct {
            pub fn spelling(self) -> &'static str {
                match self {
                    $(Punct::$name => $spelling,)*
                }
            }

            /// The punctuator that `text` starts with, and its length.
            pub fn scan(text: &[u8]) -> Option<(Punct, usize)> {
                match text {
                    $($([$($byte,)+ ..] => Some((Punct::$name, [$($byte),+].len())),)+)*
                    _ => None,
                }
            }
        }
    };
}

punctuators! {
    Ellipsis = "..." [b'.' b'.' b'.'];
    ShiftLeftAssign = "<<=" [b'<' b'<' b'='];
    ShiftRightAssign = ">>=" [b'>' b'>' b'='];
    Arrow = "->" [b'-' b'>'];
    PlusPlus = "++" [b'+' b'+'];
    MinusMinus = "--" [b'-' b'-'];
    ShiftLeft = "<<" [b'<' b'<'];
    ShiftRight = ">>" [b'>' b'>'];
    LessEqual = "<=" [b'<' b'='];
    GreaterEqual = ">=" [b'>' b'='];
    EqualEqual = "==" [b'=' b'='];
    NotEqual = "!=" [b'!' b'='];
    AndAnd = "&&" [b'&' b'&'];
    OrOr = "||" [b'|' b'|'];
    StarAssign = "*=" [b'*' b'='];
    SlashAssign = "/=" [b'/' b'='];
    PercentAssign = "%=" [b'%' b'='];
    PlusAssign = "+=" [b'+' b'='];
    MinusAssign = "-=" [b'-' b'='];
    AndAssign = "&=" [b'&' b'='];
    CaretAssign = "^=" [b'^' b'='];
    OrAssign = "|=" [b'|' b'='];
    LeftBracket = "[" [b'[', b'<' b':'];
    RightBracket = "]" [b']', b':' b'>'];
    LeftBrace = "{" [b'{', b'<' b'%'];
    RightBrace = "}" [b'}', b'%' b'>'];
    Hash = "#" [b'#', b'%' b':'];
    LeftParen = "(" [b'('];
    RightParen = ")" [b')'];
    Dot = "." [b'.'];
    And = "&" [b'&'];
    Star = "*" [b'*'];
    Plus = "+" [b'+'];
    Minus = "-" [b'-'];
    Tilde = "~" [b'~'];
    Not = "!" [b'!'];
    Slash = "/" [b'/'];
    Percent = "%" [b'%'];
    Less = "<" [b'<'];
    Greater = ">" [b'>'];
    Caret = "^" [b'^'];
    Or = "|" [b'|'];
    Question = "?" [b'?'];
    Colon = ":" [b':'];
    Semicolon = ";" [b';'];
    Assign = "=" [b'='];
    Comma = "," [b','];
}

impl TokenKind {
    /// How the token changes the depth of brackets of all kinds.
    pub fn nesting(self) -> isize {
        match self {
            TokenKind::Punct(Punct::LeftParen | Punct::LeftBracket | Punct::LeftBrace) => 1,
            TokenKind::Punct(Punct::RightParen | Punct::RightBracket | Punct::RightBrace) => -1,
            _ => 0,
        }
    }
}
