//! The text of a module's top level: its settings, its globals and their initialisers.

use cordon_base::{Dialect, Files, Host, Loc, Names, Target};
use cranelift_entity::EntitySet;
use rustc_hash::FxHashMap;

use super::Parsed;
use super::lexer::{GLOBAL, POSITION, Token};
use super::reader::Reader;
use super::syntax::{Options, Syntax};
use super::writer::{Entity, Writer};
use crate::reach::Reach;
use crate::*;

fn empty_module(target: Target, dialect: Dialect) -> Module {
    Module::new(target, dialect, Names::default(), Files::default())
}

fn plain_global(like: &Global) -> Global {
    Global::new(like.name, like.ty, Linkage::External, Origin::File, Loc::GENERATED)
}

impl Syntax for GlobalId {
    fn write(&self, writer: &mut Writer<'_>) {
        if writer.mention(Entity::Global(*self)) {
            writer.pending.push_back(Entity::Global(*self));
        }
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let name = reader.name(GLOBAL)?;
        reader.globals.get(&name).map_or_else(|| reader.error(format!("{name} is not declared")), |&id| Ok(id))
    }
}

/// An expression, a string of units, `[0 ... 3 = init]` or `{#2 = init}`.
impl Syntax for Init {
    fn write(&self, writer: &mut Writer<'_>) {
        match self {
            Init::Scalar(value) => writer.put(value),
            Init::Units(units) => writer.put(units),
            Init::Elements(ranges) => writer.put(ranges),
            Init::Fields(fields) => writer
                .text("{")
                .each(fields, |writer, (position, init)| _ = writer.text(POSITION).put(position).text(" = ").put(init))
                .text("}"),
        };
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let field = |reader: &mut Reader| Ok((reader.field_position(TypeId::VOID)?, reader.expect("=")?.get()?));
        match reader.peek() {
            Token::Bytes(_) => reader.get().map(Init::Units),
            Token::Mark("[") => reader.get().map(Init::Elements),
            Token::Mark("{") => reader.expect("{")?.each("}", field).map(Init::Fields),
            _ => reader.get().map(Init::Scalar),
        }
    }
}

impl Syntax for ElementRange {
    fn write(&self, writer: &mut Writer<'_>) {
        if self.first != self.last {
            writer.put(&self.first).text(" ... ");
        }
        writer.put(&self.last).text(" = ").put(&self.value);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let first = reader.get()?;
        let last = if reader.take("...") { reader.get()? } else { first };
        Ok(ElementRange { first, last, value: reader.expect("=")?.get()? })
    }
}

pub fn write_module(module: &Module) -> String {
    let mut writer = Writer::new(module);
    writer.put(&module.types.target).text(";\n").put(&module.dialect).text(";\n");
    let settings = std::mem::take(&mut writer.out);
    let mut written = EntitySet::new();
    module.write_options(&empty_module(module.types.target.clone(), Dialect::default()), writer.text("module"));
    writer.text(";\n");
    module.verbatim.iter().for_each(|text| _ = writer.put(text).text(";\n"));
    for id in shown_unasked(module).into_iter().filter(|&id| written.insert(id)) {
        writer.global(id);
    }
    while let Some(entity) = writer.pending.pop_front() {
        match entity {
            Entity::Global(id) if written.insert(id) => writer.global(id),
            Entity::Record(id) => writer.define_type(|writer| writer.record_definition(id)),
            Entity::Enum(id) => writer.define_type(|writer| writer.enum_definition(id)),
            Entity::Global(_) | Entity::Typedef(_) => {}
        }
    }
    settings + &writer.type_definitions + &writer.out
}

/// The definitions that are used or the user's own, and then the aliases. With repeats.
fn shown_unasked(module: &Module) -> Vec<GlobalId> {
    let reach = Reach::new(module);
    let is_defined = |id: &GlobalId| !matches!(module.globals[*id].definition, Definition::None);
    let is_shown = |id: &GlobalId| reach.contains(*id) || !module.files[module.globals[*id].loc.file].system;
    let definitions = module.order.iter().copied().chain(module.globals.keys()).filter(is_defined).filter(is_shown);

    definitions
        .chain(reach.globals().filter(|&id| module.is_alias(id) || module.globals[id].in_machine_register))
        .collect()
}

impl Writer<'_> {
    fn global(&mut self, id: GlobalId) {
        let (module, global) = (self.module, &self.module.globals[id]);
        self.text(if global.body().is_some() { "\nglobal " } else { "global " }).mention(Entity::Global(id));
        global.write_options(&plain_global(global), self.text(": ").put(&global.ty));
        self.at(global.loc).file = Some(global.loc.file);
        match &global.definition {
            Definition::None => _ = self.text(";"),
            Definition::Tentative => _ = self.text(" = tentative;"),
            Definition::Data(init) => {
                let owner = module.label_owner(id).and_then(|function| module.globals[function].body());
                owner.into_iter().for_each(|body| self.enter(body));
                self.text(" = ").put(init).text(";");
            }
            Definition::Code(body) => self.code(body),
        }
        self.text("\n");
        (self.file, self.function) = (None, None);
    }
}

/// A definition that is parsed once all types and globals are known.
struct Deferred {
    global: GlobalId,
    tokens: std::ops::Range<usize>,
}

pub fn read_module(tokens: Vec<(Token, u32)>) -> Parsed<Module> {
    let mut reader = Reader::new(tokens, empty_module(Target::x86_64(Host::Gcc), Dialect::default()));
    let target = if reader.sees("target") { reader.before(";")? } else { reader.module.types.target.clone() };
    let dialect = if reader.sees("dialect") { reader.before(";")? } else { Dialect::default() };
    reader.module = empty_module(target, dialect);
    reader.make_globals()?;
    let mut deferred = Vec::new();
    while *reader.peek() != Token::End {
        reader.file = None;
        deferred.extend(reader.item()?);
    }
    reader.definitions(deferred)?;
    Ok(reader.module)
}

impl Reader {
    /// Gives every global its id first, so that any may be named before its line.
    fn make_globals(&mut self) -> Parsed<()> {
        let start = self.position;
        while *self.peek() != Token::End {
            if !(self.take("global") && self.sees_name(GLOBAL)) {
                self.advance();
                continue;
            }
            let name = self.name(GLOBAL)?;
            let Some(symbol) = self.symbol(&name) else { return self.error("a global needs a name") };
            let global = Global::new(symbol, TypeId::INVALID, Linkage::External, Origin::File, Loc::GENERATED);
            if self.globals.insert(name.clone(), self.module.globals.push(global)).is_some() {
                return self.error(format!("{name} is declared twice"));
            }
        }
        self.rewind(start);
        Ok(())
    }

    fn item(&mut self) -> Parsed<Option<Deferred>> {
        let start = self.position;
        let Token::Word(word) = self.advance() else { return self.rewind(start).expected("a definition") };
        match &*word {
            "global" => return self.global(),
            "typedef" => self.typedef_definition()?,
            "enum" => self.enum_definition()?,
            "struct" | "union" => self.record_definition(word == "union")?,
            "module" => {
                let mut settings = empty_module(self.module.types.target.clone(), Dialect::default());
                settings.read_options(self)?;
                (self.module.annotated, self.module.facts) = (settings.annotated, settings.facts);
                self.expect(";")?;
            }
            "asm" | "pragma" | "ident" => {
                let text = self.rewind(start).before(";")?;
                self.module.verbatim.push(text);
            }
            _ => return self.rewind(start).expected("a definition"),
        }
        Ok(None)
    }

    fn global(&mut self) -> Parsed<Option<Deferred>> {
        let id: GlobalId = self.before(":")?;
        let mut global = Global { ty: self.get()?, ..plain_global(&self.module.globals[id]) };
        global.read_options(self)?;
        self.module.globals[id] = Global { loc: self.at()?, ..global };
        if self.take(";") {
            return Ok(None);
        }
        self.module.order.push(id);
        let start = self.position;
        self.skip_definition()?;
        self.file = Some(self.module.globals[id].loc.file);
        self.at()?;
        Ok(Some(Deferred { global: id, tokens: start..self.position }))
    }

    /// Moves past an initialiser's `;`, or a body's last `}`.
    fn skip_definition(&mut self) -> Parsed<()> {
        let (last, mut depth) = (if self.sees("=") { ";" } else { "}" }, 0);
        loop {
            match self.advance() {
                Token::End => return self.expected(&format!("'{last}'")),
                Token::Mark(mark) => {
                    depth += i32::from(mark == "{") - i32::from(mark == "}");
                    if mark == last && depth <= 0 {
                        return Ok(());
                    }
                }
                _ => {}
            }
        }
    }

    /// Bodies come first, since a static local's initialiser may name their labels.
    fn definitions(&mut self, deferred: Vec<Deferred>) -> Parsed<()> {
        let is_data = |it: &Deferred| self.tokens(it.tokens.clone()).next() == Some(&Token::Mark("="));
        let (data, code): (Vec<_>, Vec<_>) = deferred.into_iter().partition(is_data);
        let mut functions = FxHashMap::default();
        for Deferred { global, tokens } in code {
            self.file = Some(self.module.globals[global].loc.file);
            self.rewind(tokens.start).code(tokens.end)?;
            functions.extend(self.function.take().map(|function| (global, function)));
        }
        for Deferred { global, tokens } in data {
            self.file = Some(self.module.globals[global].loc.file);
            let owner =
                if let Origin::Local(function) = self.module.globals[global].origin { function } else { global };
            self.function = functions.remove(&owner);
            let is_tentative = self.rewind(tokens.start).expect("=")?.take("tentative");
            let definition = if is_tentative { Definition::Tentative } else { Definition::Data(self.get()?) };
            self.expect(";")?.module.globals[global].definition = definition;
            functions.extend(self.function.take().map(|function| (owner, function)));
        }
        for (global, function) in functions {
            self.module.globals[global].definition = Definition::Code(Box::new(function.body));
        }
        Ok(())
    }
}
