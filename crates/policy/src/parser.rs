//! Parses a policy by recursive descent, as far as its first mistake.

use crate::lexer::{Token, tokens};
use crate::syntax::*;
use crate::{Mistake, Point, VERSION};

type Result<T> = std::result::Result<T, Mistake>;

/// How deep statements and expressions may nest, and how long a chain of operators may be.
const MAX_DEPTH: usize = 64;

/// The binary operators, from the loosest to the tightest. `not` comes after `and`.
const LEVELS: [&[(&str, Binary)]; 5] = [
    &[("or", Binary::Or)],
    &[("and", Binary::And)],
    &[("==", Binary::Equal), ("!=", Binary::NotEqual), ("<", Binary::Less), (">", Binary::Greater), ("in", Binary::In)],
    &[("|", Binary::Union), ("-", Binary::Without)],
    &[("&", Binary::Intersection)],
];
const COMPARISON_LEVEL: usize = 2;

pub fn parse(text: &[u8]) -> Result<Policy> {
    let mut parser = Parser { tokens: tokens(text)?, at: 0, depth: 0, policy: Policy::default() };
    parser.header()?;
    while *parser.peek() != Token::End {
        parser.declaration()?;
    }
    let Policy { words, tables, settings, .. } = &mut parser.policy;
    for column in tables.iter().flat_map(|table| &table.columns).chain(&*settings) {
        if let ColumnKind::Choice(choices) = &column.kind {
            words.retain(|word| !choices.contains(word));
        }
    }
    Ok(parser.policy)
}

struct Parser {
    tokens: Vec<(Token, usize)>,
    at: usize,
    depth: usize,
    policy: Policy,
}

impl Parser {
    fn peek(&self) -> &Token {
        &self.tokens[self.at].0
    }

    fn offset(&self) -> usize {
        self.tokens[self.at].1
    }

    fn accept(&mut self, spelling: &str) -> bool {
        let found = match self.peek() {
            Token::Word(word) => word == spelling,
            Token::Mark(mark) => *mark == spelling,
            Token::Number(_) | Token::Text(_) | Token::End => false,
        };
        self.at += usize::from(found);
        found
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let found = match self.peek() {
            Token::Word(word) => format!("'{word}'"),
            Token::Mark(mark) => format!("'{mark}'"),
            Token::Number(number) => format!("'{number}'"),
            Token::Text(_) => "a string".into(),
            Token::End => "the end of the file".into(),
        };
        Err(Mistake::new(self.offset(), format!("expected {what}, but found {found}")))
    }

    fn expect(&mut self, spelling: &str) -> Result<()> {
        if self.accept(spelling) { Ok(()) } else { self.expected(&format!("'{spelling}'")) }
    }

    fn word(&mut self) -> Result<Word> {
        let (Token::Word(text), offset) = self.tokens[self.at].clone() else { return self.expected("a name") };
        self.at += 1;
        Ok(Word { text, offset })
    }

    fn text(&mut self) -> Result<String> {
        let Token::Text(text) = self.peek().clone() else { return self.expected("a string") };
        self.at += 1;
        Ok(text)
    }

    fn separated<T>(&mut self, mark: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(mark) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn deeper(&mut self) -> Result<()> {
        self.depth += 1;
        match self.depth > MAX_DEPTH {
            true => Err(Mistake::new(self.offset(), format!("this nests more than {MAX_DEPTH} deep"))),
            false => Ok(()),
        }
    }

    fn header(&mut self) -> Result<()> {
        self.expect("policy")?;
        self.policy.name = self.word()?.text;
        self.expect("version")?;
        let Token::Number(version) = *self.peek() else { return self.expected("the language's version") };
        if version != VERSION {
            let message = format!("this Cordon reads version {VERSION} of the policy language, not {version}");
            return Err(Mistake::new(self.offset(), message));
        }
        self.at += 1;
        Ok(())
    }

    fn declaration(&mut self) -> Result<()> {
        let keyword = self.word().or_else(|_| self.expected("a declaration"))?;
        match keyword.text.as_str() {
            "table" => self.table(),
            "setting" => self.column().map(|setting| self.policy.settings.push(setting)),
            "tag" => self.tag_type(),
            "value" => self.variable(Class::Value, Word { text: "vt".into(), offset: keyword.offset }, false),
            "location" | "cache" | "pc" => {
                let name = self.word()?;
                self.expect(":")?;
                let class = if keyword.text == "pc" { Class::Counter } else { Class::Location };
                self.variable(class, name, keyword.text == "cache")
            }
            "def" => self.definition(),
            "rule" => {
                let rule = Rule { points: self.separated(",", Self::point)?, body: self.block()? };
                self.policy.rules.push(rule);
                Ok(())
            }
            _ => {
                let keywords = ["table", "setting", "tag", "value", "location", "cache", "pc", "def", "rule"];
                Err(Mistake::unknown("declaration", &keyword, keywords))
            }
        }
    }

    fn point(&mut self) -> Result<Point> {
        let word = self.word()?;
        let point = Point::ALL.iter().copied().find(|point| point.name() == word.text);
        point.ok_or_else(|| Mistake::unknown("control point", &word, Point::ALL.iter().map(|point| point.name())))
    }

    fn table(&mut self) -> Result<()> {
        let name = self.word()?;
        self.expect("{")?;
        let mut columns = vec![self.column()?];
        while !self.accept("}") {
            columns.push(self.column()?);
        }
        self.policy.tables.push(Table { name, columns });
        Ok(())
    }

    fn column(&mut self) -> Result<Column> {
        let name = self.word()?;
        self.expect(":")?;
        if matches!(self.peek(), Token::Text(_)) {
            return Ok(Column { name, kind: ColumnKind::Choice(self.separated("|", Self::text)?), optional: true });
        }
        let word = self.word()?;
        let kind = match word.text.as_str() {
            "names" => ColumnKind::Names,
            "files" => ColumnKind::Files,
            "key" => ColumnKind::Key,
            "keys" => {
                self.expect("of")?;
                let table = self.word()?;
                ColumnKind::Keys(table, if self.accept("|") { self.separated("|", Self::text)? } else { Vec::new() })
            }
            _ => return Err(Mistake::unknown("kind of column", &word, ["names", "files", "key", "keys"])),
        };
        Ok(Column { name, kind, optional: self.accept("?") })
    }

    fn tag_type(&mut self) -> Result<()> {
        let name = self.word()?;
        self.expect("=")?;
        let mut ty = TagType { name, is_set: self.accept("set"), members: Vec::new(), tail: Tail::None };
        if ty.is_set {
            self.expect("of")?;
        }
        loop {
            let word = self.word()?;
            match word.text.as_str() {
                "fresh" => ty.tail = Tail::Fresh,
                "name" => ty.tail = Tail::Names,
                "row" => ty.tail = Tail::Rows(self.word()?),
                _ => ty.members.push(word),
            }
            if !matches!(ty.tail, Tail::None) || !self.accept("|") {
                self.policy.types.push(ty);
                return Ok(());
            }
        }
    }

    fn variable(&mut self, class: Class, name: Word, is_cache: bool) -> Result<()> {
        let ty = self.word()?;
        let when = self.accept("when").then(|| self.expression()).transpose()?;
        self.policy.variables.push(Variable { class, name, ty, is_cache, when });
        Ok(())
    }

    fn definition(&mut self) -> Result<()> {
        let (name, mut parameters) = (self.word()?, Vec::new());
        if self.accept("(") {
            parameters = self.separated(",", Self::word)?;
            self.expect(")")?;
        }
        self.expect("=")?;
        let body = self.expression()?;
        self.policy.definitions.push(Definition { name, parameters, body });
        Ok(())
    }

    fn block(&mut self) -> Result<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.accept("}") {
            statements.push(self.statement()?);
        }
        Ok(statements)
    }

    fn statement(&mut self) -> Result<Statement> {
        self.deeper()?;
        let word = self.word().or_else(|_| self.expected("a statement or '}'"))?;
        let statement = match word.text.as_str() {
            "let" => {
                let name = self.word()?;
                self.expect("=")?;
                Statement::Let(name, self.expression()?)
            }
            "if" => {
                let (condition, then) = (self.expression()?, self.block()?);
                let otherwise = match self.accept("else") {
                    true if *self.peek() == Token::Word("if".into()) => vec![self.statement()?],
                    true => self.block()?,
                    false => Vec::new(),
                };
                Statement::If(condition, then, otherwise)
            }
            "fail" => self.failure()?,
            "retire" => Statement::Retire(self.expression()?),
            _ => {
                self.expect("=")?;
                Statement::Assign(word, self.expression()?)
            }
        };
        self.depth -= 1;
        Ok(statement)
    }

    fn failure(&mut self) -> Result<Statement> {
        let mut kind = None;
        if matches!(self.peek(), Token::Word(_)) {
            let offset = self.offset();
            let words: Vec<String> = self.separated("-", Self::word)?.into_iter().map(|word| word.text).collect();
            kind = Some(Word { text: words.join("-"), offset });
        }
        let (start, text) = (self.offset() + 1, self.text()?);
        let (mut message, mut rest) = (Vec::new(), text.as_str());
        while let Some((before, after)) = rest.split_once('{') {
            let offset = start + text.len() - after.len();
            let (name, after) = after.split_once('}').ok_or_else(|| Mistake::new(offset - 1, "this '{' has no '}'"))?;
            message.extend([Part::Text(before.into()), Part::Variable(Word { text: name.into(), offset })]);
            rest = after;
        }
        message.push(Part::Text(rest.into()));
        Ok(Statement::Fail { kind, message })
    }

    fn expression(&mut self) -> Result<Expr> {
        self.binary(0)
    }

    fn binary(&mut self, level: usize) -> Result<Expr> {
        let Some(operators) = LEVELS.get(level) else { return self.primary() };
        let (depth, mut offset) = (self.depth, self.offset());
        let mut left = if level == COMPARISON_LEVEL && self.accept("not") {
            self.deeper()?;
            Expr { kind: Box::new(ExprKind::Not(self.binary(level)?)), offset }
        } else {
            self.binary(level + 1)?
        };
        offset = self.offset();
        while let Some(&(_, operator)) = operators.iter().find(|operator| self.accept(operator.0)) {
            self.deeper()?;
            left = Expr { kind: Box::new(ExprKind::Binary(operator, left, self.binary(level + 1)?)), offset };
            offset = self.offset();
        }
        self.depth = depth;
        Ok(left)
    }

    fn primary(&mut self) -> Result<Expr> {
        self.deeper()?;
        let offset = self.offset();
        let kind = if let Token::Number(number) = *self.peek() {
            self.at += 1;
            ExprKind::Number(number)
        } else if let Ok(text) = self.text() {
            self.policy.words.push(text.clone());
            ExprKind::Text(text)
        } else if self.accept("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            *inner.kind
        } else if self.accept("[") {
            let items = self.separated(",", Self::text)?;
            self.expect("]")?;
            self.policy.words.extend(items.clone());
            ExprKind::List(items)
        } else if self.accept("{") {
            self.set()?
        } else {
            self.after_word()?
        };
        self.depth -= 1;
        Ok(Expr { kind: Box::new(kind), offset })
    }

    fn set(&mut self) -> Result<ExprKind> {
        if self.accept("}") {
            return Ok(ExprKind::EmptySet);
        }
        let (row, table, test) = self.rows()?;
        self.expect("}")?;
        Ok(ExprKind::Query { form: Query::Set, row, table, test })
    }

    /// `row in table: test`.
    fn rows(&mut self) -> Result<(Word, Word, Expr)> {
        let row = self.word()?;
        self.expect("in")?;
        let table = self.word()?;
        self.expect(":")?;
        Ok((row, table, self.expression()?))
    }

    fn after_word(&mut self) -> Result<ExprKind> {
        let mut word = self.word().or_else(|_| self.expected("an expression"))?;
        Ok(match word.text.as_str() {
            "if" => {
                let condition = self.expression()?;
                self.expect("then")?;
                let then = self.expression()?;
                self.expect("else")?;
                ExprKind::If(condition, then, self.expression()?)
            }
            "any" => {
                let (row, table, test) = self.rows()?;
                ExprKind::Query { form: Query::Any, row, table, test }
            }
            "first" => {
                let (row, table, test) = self.rows()?;
                self.expect("else")?;
                ExprKind::Query { form: Query::FirstOr(self.expression()?), row, table, test }
            }
            _ if self.accept("(") => {
                let arguments = self.separated(",", Self::expression)?;
                self.expect(")")?;
                ExprKind::Call(word, arguments)
            }
            _ => {
                if self.accept(".") {
                    word.text = format!("{}.{}", word.text, self.word()?.text);
                }
                ExprKind::Variable(word)
            }
        })
    }
}
