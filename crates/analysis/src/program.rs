//! Several modules seen as one program: each use of a global is resolved to the definition that a linker would choose.
//!
//! The modules keep their own types and expressions, so linking costs time only for each global.

use cordon_base::{IndexMap, Loc};
use cordon_ir::reach::Reach;
use cordon_ir::{AttributeArgument, Body, Definition, Global, GlobalId, Inline, Linkage, Module};
use cordon_libc::Library;
use cranelift_entity::{EntityRef, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;

/// A function or variable of the whole program.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EntityId(u32);
entity_impl!(EntityId, "entity");

/// A module's position in the program, and one of its globals.
type Declaration = (usize, GlobalId);

pub struct Program<'a> {
    units: Vec<Unit<'a>>,
    /// The chosen declaration of each entity, and whether some external symbol names it.
    entities: IndexMap<Declaration, bool>,
}

/// One module within a program.
pub struct Unit<'a> {
    pub module: &'a Module,
    pub library: Library,
    reach: Reach,
    resolved: SecondaryMap<GlobalId, Option<EntityId>>,
}

#[derive(Clone, Copy)]
pub struct Entity<'a> {
    pub unit: &'a Unit<'a>,
    pub id: GlobalId,
    pub global: &'a Global,
    pub is_exported: bool,
}

/// A place in the source that means something without its module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Position {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

/// A symbol with two definitions, neither of which gives way.
#[derive(Clone, Debug)]
pub struct Duplicate {
    pub symbol: String,
    pub first: Position,
    pub second: Position,
}

/// Of the declarations of one symbol, the strongest is chosen.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    Declared,
    InlineOnly,
    Weak,
    Tentative,
    Strong,
}

impl<'a> Program<'a> {
    pub fn link(modules: &'a [Module]) -> Result<Program<'a>, Duplicate> {
        let mut units: Vec<Unit<'a>> = modules.iter().map(Unit::new).collect();
        let chosen = choose_definitions(&units)?;
        let mut entities = IndexMap::<Declaration, bool>::default();
        for (index, unit) in units.iter_mut().enumerate() {
            for id in unit.reach.globals() {
                let named = follow(unit.module, id, "weakref");
                let is_external = unit.module.globals[named].linkage == Linkage::External;
                let by_symbol = chosen.get(unit.module.symbol(named)).filter(|_| is_external);
                let (owner, definition) = by_symbol.copied().unwrap_or((index, named));
                let entry = entities.entry((owner, follow(&modules[owner], definition, "alias")));
                unit.resolved[id] = Some(EntityId::new(entry.index()));
                *entry.or_default() |= is_external;
            }
        }
        Ok(Program { units, entities })
    }

    pub fn entity(&self, entity: EntityId) -> Entity<'_> {
        let (&(unit, id), &is_exported) = self.entities.get_index(entity.index()).expect("it is of this program");
        let unit = &self.units[unit];
        Entity { unit, id, global: &unit.module.globals[id], is_exported }
    }

    pub fn entities(&self) -> impl Iterator<Item = (EntityId, Entity<'_>)> {
        (0..self.entities.len()).map(EntityId::new).map(|id| (id, self.entity(id)))
    }
}

fn choose_definitions<'a>(units: &[Unit<'a>]) -> Result<FxHashMap<&'a str, Declaration>, Duplicate> {
    let mut chosen = FxHashMap::<&str, Declaration>::default();
    for (index, unit) in units.iter().enumerate() {
        for id in unit.reach.globals().filter(|&id| unit.module.globals[id].linkage == Linkage::External) {
            let symbol = unit.module.symbol(id);
            let best = chosen.entry(symbol).or_insert((index, id));
            let (rival_unit, rival) = (&units[best.0], best.1);
            if unit.strength(id) > rival_unit.strength(rival) {
                *best = (index, id);
            } else if unit.strength(id) == Strength::Strong && *best != (index, id) {
                let first = rival_unit.position(rival_unit.module.globals[rival].loc);
                let second = unit.position(unit.module.globals[id].loc);
                return Err(Duplicate { symbol: symbol.into(), first, second });
            }
        }
    }
    Ok(chosen)
}

/// The end of a chain of globals that name one another in this attribute.
fn follow(module: &Module, mut id: GlobalId, attribute: &str) -> GlobalId {
    // The count ends a cycle.
    for _ in 0..module.globals.len() {
        match module.globals[id].attributes.find(&module.names, attribute).and_then(|it| it.arguments.first()) {
            Some(&AttributeArgument::Global(target)) => id = target,
            _ => break,
        }
    }
    id
}

impl<'a> Unit<'a> {
    fn new(module: &'a Module) -> Unit<'a> {
        Unit { module, library: Library::new(module), reach: Reach::new(module), resolved: SecondaryMap::new() }
    }

    /// The entity of a global that this module's definitions name.
    pub fn resolve(&self, id: GlobalId) -> EntityId {
        self.resolved[id].expect("whatever a needed definition names is needed too")
    }

    pub fn position(&self, loc: Loc) -> Position {
        let file = String::from_utf8_lossy(&self.module.files[loc.file].path).into_owned();
        Position { file, line: loc.line, column: loc.column }
    }

    fn strength(&self, id: GlobalId) -> Strength {
        let (global, has) = (&self.module.globals[id], |name| self.module.has_attribute(id, name));
        match global.definition {
            Definition::None if !has("alias") && !has("ifunc") => Strength::Declared,
            // A header's wrapper round a function of the C library defines nothing.
            Definition::Code(_) if self.library.function(self.module, id).is_some() => Strength::Declared,
            _ if global.inline == Inline::Only => Strength::InlineOnly,
            _ if has("weak") => Strength::Weak,
            Definition::Tentative => Strength::Tentative,
            Definition::None | Definition::Data(_) | Definition::Code(_) => Strength::Strong,
        }
    }
}

impl<'a> Entity<'a> {
    pub fn name(self) -> &'a str {
        &self.unit.module.names[self.global.name]
    }

    pub fn is_function(self) -> bool {
        self.unit.module.types.signature(self.global.ty).is_some()
    }

    /// What the model says of it, if it is a function of the C library.
    pub fn model(self) -> Option<&'a cordon_libc::Function> {
        self.unit.library.function(self.unit.module, self.id)
    }

    /// Its code, if it is one of the program's own functions.
    pub fn body(self) -> Option<&'a Body> {
        self.global.body().filter(|_| self.model().is_none())
    }
}
