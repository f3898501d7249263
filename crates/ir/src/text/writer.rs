//! The state of printing: the text so far, and the names that entities have been given.

use std::collections::VecDeque;
use std::fmt::{Display, Write};

use cordon_base::{FileId, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{GLOBAL, Name, TYPE};
use super::syntax::Syntax;
use crate::*;

/// Something that has a name and a definition at the top level.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Entity {
    Global(GlobalId),
    Record(RecordId),
    Enum(EnumId),
    Typedef(TypedefId),
}

pub struct Writer<'m> {
    pub module: &'m Module,
    pub out: String,
    /// The definitions of types, which come before all of `out`.
    pub type_definitions: String,
    /// What has been named and still lacks its definition.
    pub pending: VecDeque<Entity>,
    /// The file that a place may leave out.
    pub file: Option<FileId>,
    pub function: Option<Function<'m>>,
    names: FxHashMap<Entity, Name>,
    /// How many entities of each name space have had each name.
    namesakes: FxHashMap<(u8, Option<Symbol>), u32>,
}

/// The body being printed.
pub struct Function<'m> {
    pub body: &'m Body,
    /// The names that more than one local has.
    pub shared_names: FxHashSet<Symbol>,
    /// The numbers of the statements that checks guard.
    pub guarded: FxHashMap<StmtId, usize>,
    pub labels: FxHashMap<LabelId, usize>,
    pub depth: usize,
}

impl<'m> Writer<'m> {
    pub fn new(module: &'m Module) -> Self {
        Writer {
            module,
            out: String::new(),
            type_definitions: String::new(),
            pending: VecDeque::new(),
            file: None,
            function: None,
            names: FxHashMap::default(),
            namesakes: FxHashMap::default(),
        }
    }

    pub fn text(&mut self, text: impl Display) -> &mut Self {
        write!(self.out, "{text}").expect("writing to memory cannot fail");
        self
    }

    pub fn put(&mut self, value: &impl Syntax) -> &mut Self {
        cordon_base::recurse(|| value.write(self));
        self
    }

    /// Items with commas between them.
    pub fn each<T>(&mut self, items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut Self, T)) -> &mut Self {
        for (index, item) in items.into_iter().enumerate() {
            self.text(if index == 0 { "" } else { ", " });
            write(self, item);
        }
        self
    }

    pub fn list(&mut self, open: &str, items: &[impl Syntax], close: &str) -> &mut Self {
        self.text(open).each(items, |writer, item| _ = writer.put(item)).text(close)
    }

    /// Prints an entity's name, and tells whether that was its first mention.
    pub fn mention(&mut self, entity: Entity) -> bool {
        let is_new = !self.names.contains_key(&entity);
        let name = self.name(entity);
        self.text(name);
        is_new
    }

    pub fn name(&mut self, entity: Entity) -> Name {
        let module = self.module;
        let name = self.names.entry(entity).or_insert_with(|| {
            let (space, sigil, symbol) = match entity {
                Entity::Global(id) => (0, GLOBAL, Some(module.globals[id].name)),
                Entity::Typedef(id) => (1, TYPE, Some(module.types.typedefs[id].name)),
                Entity::Record(id) => (2, TYPE, module.types.records[id].tag),
                Entity::Enum(id) => (3, TYPE, module.types.enums[id].tag),
            };
            let count = self.namesakes.entry((space, symbol)).or_default();
            let number = (*count > 0 || symbol.is_none()).then_some(*count);
            *count += 1;
            Name { sigil, text: symbol.map(|symbol| module.names[symbol].to_owned()), number }
        });
        name.clone()
    }

    /// Adds to the definitions of types, even in the middle of other text.
    pub fn define_type(&mut self, write: impl FnOnce(&mut Self)) {
        let interrupted = (std::mem::take(&mut self.out), self.file.take(), self.function.take());
        write(self);
        self.type_definitions += &self.out;
        (self.out, self.file, self.function) = interrupted;
    }
}
