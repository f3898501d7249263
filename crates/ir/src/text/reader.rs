//! The state of parsing: the tokens that are left, and the entities that names stand for.

use cordon_base::{FileId, Symbol};
use rustc_hash::FxHashMap;

use super::lexer::{Name, Token};
use super::syntax::Syntax;
use super::{ParseError, Parsed};
use crate::*;

/// Deeper text is refused, since dropping an initialiser recurses.
const DEEPEST: u32 = 100_000;

pub struct Reader {
    pub module: Module,
    tokens: Vec<(Token, u32)>,
    pub position: usize,
    depth: u32,
    /// The file of a place that names none.
    pub file: Option<FileId>,
    pub globals: FxHashMap<Name, GlobalId>,
    pub records: FxHashMap<Name, RecordId>,
    pub enums: FxHashMap<Name, EnumId>,
    pub typedefs: FxHashMap<Name, TypedefId>,
    pub function: Option<Function>,
}

/// The body being parsed.
pub struct Function {
    pub body: Body,
    /// Those that have no number. A local's number is its id.
    pub locals: FxHashMap<Name, LocalId>,
    pub labels: FxHashMap<Name, LabelId>,
    pub guarded: FxHashMap<Name, StmtId>,
}

impl Reader {
    pub fn new(tokens: Vec<(Token, u32)>, module: Module) -> Reader {
        Reader {
            module,
            tokens,
            position: 0,
            depth: 0,
            file: None,
            globals: FxHashMap::default(),
            records: FxHashMap::default(),
            enums: FxHashMap::default(),
            typedefs: FxHashMap::default(),
            function: None,
        }
    }

    pub fn tokens(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = &Token> {
        self.tokens[range].iter().map(|(token, _)| token)
    }

    pub fn peek(&self) -> &Token {
        &self.tokens[self.position].0
    }

    pub fn advance(&mut self) -> Token {
        let token = self.peek().clone();
        self.position += usize::from(token != Token::End);
        token
    }

    pub fn rewind(&mut self, position: usize) -> &mut Self {
        self.position = position;
        self
    }

    pub fn error<T>(&self, message: impl Into<String>) -> Parsed<T> {
        Err(ParseError { line: self.tokens[self.position].1, message: message.into() })
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        self.error(format!("expected {what}, but found {}", self.peek()))
    }

    /// Whether the next token is this word or mark.
    pub fn sees(&self, text: &str) -> bool {
        match self.peek() {
            Token::Word(word) => word == text,
            Token::Mark(mark) => *mark == text,
            _ => false,
        }
    }

    pub fn sees_name(&self, sigil: char) -> bool {
        matches!(self.peek(), Token::Name(name) if name.sigil == sigil)
    }

    pub fn take(&mut self, text: &str) -> bool {
        let seen = self.sees(text);
        self.position += usize::from(seen);
        seen
    }

    pub fn expect(&mut self, text: &str) -> Parsed<&mut Self> {
        if self.take(text) { Ok(self) } else { self.expected(&format!("'{text}'")) }
    }

    pub fn get<T: Syntax>(&mut self) -> Parsed<T> {
        if self.depth == DEEPEST {
            return self.error("this is nested too deeply");
        }
        self.depth += 1;
        let value = cordon_base::recurse(|| T::read(self));
        self.depth -= 1;
        value
    }

    /// A value and the mark that follows it.
    pub fn before<T: Syntax>(&mut self, close: &str) -> Parsed<T> {
        let value = self.get()?;
        self.expect(close)?;
        Ok(value)
    }

    /// Items with commas between them, and the mark after them.
    pub fn each<T>(&mut self, close: &str, mut read: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.take(close) {
            items.push(read(self)?);
            if !self.sees(close) {
                self.expect(",")?;
            }
        }
        Ok(items)
    }

    pub fn list<T: Syntax>(&mut self, open: &str, close: &str) -> Parsed<Vec<T>> {
        self.expect(open)?.each(close, Reader::get)
    }

    pub fn name(&mut self, sigil: char) -> Parsed<Name> {
        match self.peek().clone() {
            Token::Name(name) if name.sigil == sigil => {
                self.position += 1;
                Ok(name)
            }
            _ => self.expected(&format!("a name that begins with {sigil}")),
        }
    }

    /// The user's name in a name of the text.
    pub fn symbol(&mut self, name: &Name) -> Option<Symbol> {
        name.text.as_ref().map(|text| self.module.names.intern(text))
    }

    pub fn function(&mut self) -> Parsed<&mut Function> {
        let line = self.tokens[self.position].1;
        self.function.as_mut().ok_or_else(|| ParseError { line, message: "this belongs in a function".to_owned() })
    }
}
