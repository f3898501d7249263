//! The text of function bodies.

use cordon_base::Loc;
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Parsed;
use super::expression::Atom;
use super::lexer::{GLOBAL, LABEL, LOCAL, Name, POSITION, Token};
use super::reader::{self, Reader};
use super::syntax::{Options, Syntax};
use super::writer::{self, Writer};
use crate::*;

/// The highest number that a local may have, since all those below it are made too.
const HIGHEST_LOCAL: u32 = 1 << 22;
/// Deeper blocks are indented no further, so that the text stays linear in size.
const DEEPEST_INDENT: usize = 30;

fn plain_local(types: &Types, ty: TypeId) -> Local {
    let storage = if types.is_aggregate(ty) { Storage::Memory } else { Storage::Register };
    Local { name: None, ty, storage, attributes: Attributes::default(), on_unwind: None, loc: Loc::GENERATED }
}

fn plain_statement(kind: StmtKind) -> Stmt {
    Stmt { kind, loc: Loc::GENERATED, scope: Scope::Unchecked, safety: Safety::Unguarded }
}

/// A local's number is its id. Annotations outside the function know it only by that.
impl Syntax for LocalId {
    fn write(&self, writer: &mut Writer<'_>) {
        let (module, function) = (writer.module, writer.function.as_ref());
        let name = function.and_then(|function| function.body.locals.get(*self)?.name);
        let is_unique = function.zip(name).is_some_and(|(function, name)| !function.shared_names.contains(&name));
        let number = (!is_unique || module.annotated).then_some(self.as_u32());
        writer.text(Name { sigil: LOCAL, text: name.map(|name| module.names[name].to_owned()), number });
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let name = reader.name(LOCAL)?;
        let unknown = plain_local(&reader.module.types, TypeId::INVALID);
        match name.number {
            Some(number @ ..=HIGHEST_LOCAL) => Ok(LocalId::new(number as usize)),
            Some(_) => reader.error("this local's number is too high"),
            None => {
                let function = reader.function()?;
                Ok(*function.locals.entry(name).or_insert_with(|| function.body.locals.push(unknown)))
            }
        }
    }
}

impl Syntax for LabelId {
    fn write(&self, writer: &mut Writer<'_>) {
        let module = writer.module;
        let (name, number) = match &mut writer.function {
            Some(function) => {
                let next = function.labels.len();
                (
                    function.body.labels.get(*self).and_then(|label| label.name),
                    *function.labels.entry(*self).or_insert(next),
                )
            }
            None => (None, self.index()),
        };
        let text = name.map(|name| module.names[name].to_owned());
        writer.text(Name { sigil: LABEL, text, number: Some(number as u32) });
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let name = reader.name(LABEL)?;
        let (label, function) = (Label { name: reader.symbol(&name), address_taken: false }, reader.function()?);
        Ok(*function.labels.entry(name).or_insert_with(|| function.body.labels.push(label)))
    }
}

/// A local with its type and options.
struct Declared(LocalId);

impl Syntax for Declared {
    fn write(&self, writer: &mut Writer<'_>) {
        let local = &writer.body()[self.0];
        writer.put(&self.0).text(": ").put(&local.ty);
        local.write_options(&plain_local(&writer.module.types, local.ty), writer);
        writer.at(local.loc);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let start = reader.position;
        let (name, id) = (reader.name(LOCAL)?, reader.rewind(start).before::<LocalId>(":")?);
        let ty = reader.get()?;
        let mut local = Local { name: reader.symbol(&name), ..plain_local(&reader.module.types, ty) };
        local.read_options(reader)?;
        local.loc = reader.at()?;
        reader.function()?.body[id] = local;
        Ok(Declared(id))
    }
}

impl Syntax for BlockId {
    fn write(&self, writer: &mut Writer<'_>) {
        let Block { locals, statements } = &writer.body()[*self];
        writer.text("{").in_function().depth += 1;
        locals.iter().for_each(|&local| _ = writer.new_line().text("let ").put(&Declared(local)).text(";"));
        statements.iter().for_each(|&id| writer.new_line().statement(id));
        writer.in_function().depth -= 1;
        if !(locals.is_empty() && statements.is_empty()) {
            writer.new_line();
        }
        writer.text("}");
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let mut block = Block::default();
        reader.expect("{")?;
        while !reader.take("}") {
            if reader.take("let") {
                block.locals.push(reader.before::<Declared>(";")?.0);
            } else {
                block.statements.push(reader.statement()?);
            }
        }
        Ok(reader.function()?.body.blocks.push(block))
    }
}

impl Syntax for Callee {
    fn write(&self, writer: &mut Writer<'_>) {
        match self {
            Callee::Direct(function) => writer.put(function),
            Callee::Indirect(pointer) => writer.text("(*").put(&Atom(*pointer)).text(")"),
            Callee::Builtin(name) => writer.text("builtin ").put(name),
            Callee::Runtime(name) => writer.text("runtime ").put(name),
        };
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        if reader.sees_name(GLOBAL) {
            reader.get().map(Callee::Direct)
        } else if reader.take("builtin") {
            reader.get().map(Callee::Builtin)
        } else if reader.take("runtime") {
            reader.get().map(Callee::Runtime)
        } else {
            Ok(Callee::Indirect(reader.expect("(")?.expect("*")?.before::<Atom>(")")?.0))
        }
    }
}

impl<'m> Writer<'m> {
    /// Makes `body` the one that locals and labels belong to.
    pub fn enter(&mut self, body: &'m Body) {
        let in_blocks = body.all_blocks().into_iter().flat_map(|block| &body[block].locals);
        let mut seen = FxHashSet::default();
        let names = body.parameters.iter().chain(in_blocks).filter_map(|&local| body[local].name);
        let shared_names = names.filter(|&name| !seen.insert(name)).collect();
        let (mut guarded, mut labels) = (FxHashMap::default(), FxHashMap::default());
        for id in body.walk() {
            match body[id].kind {
                StmtKind::Check(Check { guarded: Some(access), .. }) => {
                    let next = guarded.len();
                    guarded.entry(access).or_insert(next);
                }
                StmtKind::Label(label) => _ = labels.insert(label, labels.len()),
                _ => {}
            }
        }
        self.function = Some(writer::Function { body, shared_names, guarded, labels, depth: 0 });
    }

    /// The parameters, the root block and the place of its end.
    pub fn code(&mut self, body: &'m Body) {
        self.enter(body);
        let parameters: Vec<_> = body.parameters.iter().map(|&parameter| Declared(parameter)).collect();
        self.list(" (", &parameters, ") ").put(&body.root).at(body.end);
    }

    fn in_function(&mut self) -> &mut writer::Function<'m> {
        self.function.as_mut().expect("only a function has blocks")
    }

    fn body(&mut self) -> &'m Body {
        self.in_function().body
    }

    fn new_line(&mut self) -> &mut Self {
        let depth = self.in_function().depth.min(DEEPEST_INDENT);
        self.text("\n").text("    ".repeat(depth))
    }

    fn statement(&mut self, id: StmtId) {
        let statement = &self.body()[id];
        if let Some(&number) = self.in_function().guarded.get(&id) {
            self.text(POSITION).text(number).text(" ");
        }
        self.head(&statement.kind);
        statement.write_options(&plain_statement(StmtKind::Break), self);
        self.at(statement.loc);
        let is_empty = |block: &Block| block.locals.is_empty() && block.statements.is_empty();
        let mut blocks = statement.kind.blocks();
        match blocks.next() {
            Some(first) => self.text(" ").put(&first),
            None => self.text(";"),
        };
        if let Some(second) = blocks.next().filter(|&second| !is_empty(&self.body()[second])) {
            self.text(if matches!(statement.kind, StmtKind::If { .. }) { " else " } else { " step " }).put(&second);
        }
    }

    /// A statement up to its options.
    fn head(&mut self, kind: &StmtKind) {
        match kind {
            StmtKind::Set(local, value) => self.put(local).text(" = ").put(value),
            StmtKind::Load(local, place) => self.put(local).text(" = load ").put(place),
            StmtKind::Store(place, value) => self.text("store ").put(place).text(" = ").put(value),
            StmtKind::Copy { to, from } => self.text("copy ").put(to).text(" = ").put(from),
            StmtKind::Zero(place) => self.text("zero ").put(place),
            StmtKind::Call(Call { result, callee, arguments }) => {
                result.iter().for_each(|result| _ = self.put(result).text(" = "));
                self.text("call ").put(callee).list("(", arguments, ")")
            }
            StmtKind::Asm(asm) => self.text("asm(").put(&**asm).text(")"),
            StmtKind::Check(Check { condition, site, guarded }) => {
                self.text("check ").put(condition).text(" else (").put(site).text(")");
                let Some(number) = guarded.map(|access| self.in_function().guarded[&access]) else { return };
                self.text(" for ").text(POSITION).text(number)
            }
            StmtKind::Block(_) => self.text("block"),
            StmtKind::If { condition, .. } => self.text("if (").put(condition).text(")"),
            StmtKind::Loop { pragmas, .. } if pragmas.is_empty() => self.text("loop"),
            StmtKind::Loop { pragmas, .. } => self.text("loop ").put(pragmas),
            StmtKind::Switch { value, .. } => self.text("switch (").put(value).text(")"),
            StmtKind::Case(low, high) if low == high => self.text("case ").put(low),
            StmtKind::Case(low, high) => self.text("case ").put(low).text(" ... ").put(high),
            StmtKind::Default => self.text("default"),
            StmtKind::Label(id) => {
                let label = &self.body()[*id];
                label.write_options(&Label { address_taken: false, ..*label }, self.text("label(").put(id));
                self.text(")")
            }
            StmtKind::Goto(label) => self.text("goto ").put(label),
            StmtKind::ComputedGoto(target) => self.text("goto (").put(target).text(")"),
            StmtKind::Break => self.text("break"),
            StmtKind::Continue => self.text("continue"),
            StmtKind::Return(None) => self.text("return"),
            StmtKind::Return(Some(value)) => self.text("return (").put(value).text(")"),
            StmtKind::Pragma(text) => self.text("pragma ").put(text),
            StmtKind::Note(note) => self.text("note ").put(note),
        };
    }
}

impl Reader {
    /// Parses the body whose tokens end at `end`, and leaves it as the current function.
    pub fn code(&mut self, end: usize) -> Parsed<()> {
        let numbers = self.tokens(self.position..end).filter_map(|token| match token {
            Token::Name(Name { sigil: LOCAL, number, .. }) => *number,
            _ => None,
        });
        let numbered = numbers.max().map_or(0, |highest| highest.min(HIGHEST_LOCAL) + 1);
        let mut body = Body::new(Loc::GENERATED);
        body.locals.extend((0..numbered).map(|_| plain_local(&self.module.types, TypeId::INVALID)));
        let (locals, labels, guarded) = Default::default();
        self.function = Some(reader::Function { body, locals, labels, guarded });
        let parameters = self.list("(", ")")?.into_iter().map(|Declared(parameter)| parameter).collect();
        let (root, end) = (self.get()?, self.at()?);
        let body = &mut self.function()?.body;
        (body.parameters, body.root, body.end) = (parameters, root, end);
        Ok(())
    }

    /// The statement that `#number` stands for, which may be yet to come.
    fn guarded(&mut self) -> Parsed<StmtId> {
        let (name, function) = (self.name(POSITION)?, self.function()?);
        let stand_in = plain_statement(StmtKind::Break);
        Ok(*function.guarded.entry(name).or_insert_with(|| function.body.statements.push(stand_in)))
    }

    fn statement(&mut self) -> Parsed<StmtId> {
        let reserved = if self.sees_name(POSITION) { Some(self.guarded()?) } else { None };
        let mut statement = plain_statement(self.head()?);
        statement.read_options(self)?;
        statement.loc = self.at()?;
        match &mut statement.kind {
            StmtKind::Block(body) | StmtKind::Switch { body, .. } => *body = self.get()?,
            StmtKind::If { then, otherwise, .. } => (*then, *otherwise) = (self.get()?, self.second_block("else")?),
            StmtKind::Loop { body, step, .. } => (*body, *step) = (self.get()?, self.second_block("step")?),
            _ => _ = self.expect(";")?,
        }
        let body = &mut self.function()?.body;
        let Some(id) = reserved else { return Ok(body.statements.push(statement)) };
        body[id] = statement;
        Ok(id)
    }

    fn second_block(&mut self, word: &str) -> Parsed<BlockId> {
        if self.take(word) { self.get() } else { Ok(self.function()?.body.block(Vec::new())) }
    }

    /// A statement up to its options. Its blocks are filled in later.
    fn head(&mut self) -> Parsed<StmtKind> {
        if self.sees_name(LOCAL) {
            return self.assignment();
        }
        let (start, later) = (self.position, self.function()?.body.root);
        let Token::Word(word) = self.advance() else { return self.rewind(start).expected("a statement") };
        Ok(match &*word {
            "store" => StmtKind::Store(self.before("=")?, self.get()?),
            "copy" => StmtKind::Copy { to: self.before("=")?, from: self.get()? },
            "zero" => StmtKind::Zero(self.get()?),
            "call" => self.call(None)?,
            "asm" => StmtKind::Asm(Box::new(self.expect("(")?.before(")")?)),
            "check" => {
                let (condition, site) = (self.before("else")?, self.expect("(")?.before(")")?);
                let guarded = if self.take("for") { Some(self.guarded()?) } else { None };
                StmtKind::Check(Check { condition, site, guarded })
            }
            "block" => StmtKind::Block(later),
            "if" => StmtKind::If { condition: self.expect("(")?.before(")")?, then: later, otherwise: later },
            "loop" if self.sees("[") => StmtKind::Loop { body: later, step: later, pragmas: self.get()? },
            "loop" => StmtKind::Loop { body: later, step: later, pragmas: Vec::new() },
            "switch" => StmtKind::Switch { value: self.expect("(")?.before(")")?, body: later },
            "case" => {
                let low = self.get()?;
                StmtKind::Case(low, if self.take("...") { self.get()? } else { low })
            }
            "default" => StmtKind::Default,
            "label" => self.label()?,
            "goto" if self.take("(") => StmtKind::ComputedGoto(self.before(")")?),
            "goto" => StmtKind::Goto(self.get()?),
            "break" => StmtKind::Break,
            "continue" => StmtKind::Continue,
            "return" => StmtKind::Return(if self.take("(") { Some(self.before(")")?) } else { None }),
            "pragma" => StmtKind::Pragma(self.get()?),
            "note" => StmtKind::Note(self.get()?),
            _ => return self.rewind(start).expected("a statement"),
        })
    }

    fn assignment(&mut self) -> Parsed<StmtKind> {
        let local = self.before("=")?;
        if self.take("load") {
            Ok(StmtKind::Load(local, self.get()?))
        } else if self.take("call") {
            self.call(Some(local))
        } else {
            Ok(StmtKind::Set(local, self.get()?))
        }
    }

    fn call(&mut self, result: Option<LocalId>) -> Parsed<StmtKind> {
        Ok(StmtKind::Call(Call { result, callee: self.get()?, arguments: self.list("(", ")")? }))
    }

    fn label(&mut self) -> Parsed<StmtKind> {
        let id: LabelId = self.expect("(")?.get()?;
        let mut label = self.function()?.body[id].clone();
        label.read_options(self)?;
        self.expect(")")?.function()?.body[id] = label;
        Ok(StmtKind::Label(id))
    }
}
