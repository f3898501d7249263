//! Copies globals from one module into another, with all that they need.

mod code;
mod types;

use cordon_base::{FileId, Loc, Symbol};
use cordon_ir::*;
use rustc_hash::FxHashMap;

pub use code::without_dead_code;
pub use types::char_in;

/// A module that is being filled. Equal types from different sources become one.
pub struct Destination {
    pub module: Module,
    records: FxHashMap<usize, RecordId>,
    typedefs: FxHashMap<types::TypedefKey, TypedefId>,
    enums: FxHashMap<types::EnumKey, EnumId>,
}

impl Destination {
    pub fn new(module: Module) -> Destination {
        Destination { module, records: Default::default(), typedefs: Default::default(), enums: Default::default() }
    }
}

/// What one source has given a destination so far.
#[derive(Default)]
pub struct Imported {
    /// What each use of a global becomes. The caller fills it before it asks for a definition.
    pub globals: FxHashMap<GlobalId, GlobalId>,
    files: FxHashMap<FileId, FileId>,
    types: FxHashMap<TypeId, TypeId>,
    values: FxHashMap<ExprId, ExprId>,
    places: FxHashMap<PlaceId, PlaceId>,
    /// Records whose members have yet to be copied.
    hollow: Vec<(RecordId, RecordId)>,
}

pub struct Importer<'a> {
    pub from: &'a Module,
    pub to: &'a mut Destination,
    pub done: &'a mut Imported,
    /// Records of one class become one record.
    pub class_of: &'a dyn Fn(RecordId) -> usize,
}

impl Importer<'_> {
    /// A new global with the name, type and linkage of this one.
    pub fn declare(&mut self, id: GlobalId) -> GlobalId {
        let global = &self.from.globals[id];
        let origin = if let Origin::Local(_) = global.origin { Origin::Generated } else { global.origin };
        let declared = Global {
            symbol: global.symbol.map(|symbol| self.name(symbol)),
            thread_local: global.thread_local,
            inline: global.inline,
            in_machine_register: global.in_machine_register,
            gap_after: global.gap_after,
            ..Global::new(self.name(global.name), self.ty(global.ty), global.linkage, origin, self.loc(global.loc))
        };
        self.to.module.globals.push(declared)
    }

    /// Those that name a global which was left behind are dropped.
    pub fn attributes(&mut self, attributes: &Attributes) -> Attributes {
        let copy = |attribute: &Attribute| {
            let arguments = attribute.arguments.iter().map(|argument| {
                Some(match argument {
                    AttributeArgument::Word(word) => AttributeArgument::Word(self.name(*word)),
                    AttributeArgument::Global(id) => AttributeArgument::Global(*self.done.globals.get(id)?),
                    AttributeArgument::Int(_) | AttributeArgument::String(_) => argument.clone(),
                })
            });
            Some(Attribute { arguments: arguments.collect::<Option<_>>()?, name: self.name(attribute.name) })
        };
        Attributes(attributes.0.iter().filter_map(copy).collect())
    }

    fn name(&mut self, name: Symbol) -> Symbol {
        self.to.module.names.intern(&self.from.names[name])
    }

    fn optional_name(&mut self, name: Option<Symbol>) -> Option<Symbol> {
        name.map(|name| self.name(name))
    }

    fn loc(&mut self, loc: Loc) -> Loc {
        let (file, files) = (&self.from.files[loc.file], &mut self.to.module.files);
        Loc { file: *self.done.files.entry(loc.file).or_insert_with(|| files.intern(&file.path, file.system)), ..loc }
    }
}
