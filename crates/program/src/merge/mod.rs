//! Makes one module of many, as a linker makes one program of many objects.
//!
//! A definition stays external only if something outside the modules can name it, and goes if nothing needs it.

mod records;
mod resolve;

use std::collections::BTreeSet;

use cordon_base::{Dialect, Files, Loc, Names, Target};
use cordon_ir::*;
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::import::{Destination, Imported, Importer};
use crate::symbols::{Binding, binding, is_defined};
use resolve::{Declaration, Resolution};

/// The attributes that only a definition may have.
pub const OF_DEFINITIONS: &[&str] = &[
    "alias",
    "always_inline",
    "common",
    "constructor",
    "destructor",
    "externally_visible",
    "flatten",
    "ifunc",
    "naked",
    "nocommon",
    "optimize",
    "retain",
    "section",
    "symver",
    "target",
    "target_clones",
    "used",
    "weak",
];

/// What the rest of the link does with symbols. By default it can name them all.
#[derive(Clone, Debug, Default)]
pub struct Surroundings {
    /// The only ones that foreign code can name.
    pub sees: Option<BTreeSet<String>>,
    /// Those that it defines in place of the modules' weak definitions.
    pub replaces: BTreeSet<String>,
    /// Those that nothing defines.
    pub lacks: BTreeSet<String>,
}

pub struct Program {
    /// A pass may change it and add to it, but each global must keep its id.
    pub module: Module,
    pub(crate) units: Vec<Unit>,
    /// The position among the modules of each global's own.
    pub(crate) homes: SecondaryMap<GlobalId, Option<usize>>,
    /// The internal globals that must or can keep their symbols: assembly names them, or they were external.
    pub(crate) keep_symbols: EntitySet<GlobalId>,
}

/// What is left of one module.
pub(crate) struct Unit {
    pub target: Target,
    pub dialect: Dialect,
    pub shares_generic_code: bool,
    pub verbatim: Vec<Verbatim>,
    /// Its code must be a file of its own.
    pub stands_alone: bool,
}

/// A place in the source that means something without its module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Position {
    pub file: String,
    pub line: u32,
    pub column: u32,
}

impl Position {
    pub fn new(module: &Module, loc: Loc) -> Position {
        let file = String::from_utf8_lossy(&module.files[loc.file].path).into_owned();
        Position { file, line: loc.line, column: loc.column }
    }
}

impl std::fmt::Display for Position {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// A symbol with two definitions, neither of which gives way.
#[derive(Clone, Debug)]
pub struct Duplicate {
    pub symbol: String,
    pub first: Position,
    pub second: Position,
}

impl std::fmt::Display for Duplicate {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "'{}' is defined twice: at {}, and at {}", self.symbol, self.first, self.second)
    }
}

/// There must be at least one module, and all must be for one machine.
pub fn merge(modules: &[Module], outside: &Surroundings) -> Result<Program, Duplicate> {
    let resolution = Resolution::new(modules, outside)?;
    let classes = records::classes(modules);
    let mut to = Destination::new(empty_like(modules));
    let mut imported: Vec<Imported> = modules.iter().map(|_| Imported::default()).collect();
    let mut copies = FxHashMap::<Declaration, GlobalId>::default();
    for &(unit, id) in &resolution.needed {
        let class_of = &|record: RecordId| classes[unit][record.index()];
        let mut importer = Importer { from: &modules[unit], to: &mut to, done: &mut imported[unit], class_of };
        copies.insert((unit, id), importer.declare(id));
    }
    for declaration @ (unit, id) in resolution.declarations() {
        imported[unit].globals.extend(copies.get(&resolution.resolve(declaration)).map(|&copy| (id, copy)));
    }

    let (mut units, mut homes, mut keep_symbols) = (Vec::new(), SecondaryMap::new(), EntitySet::new());
    for (unit, (from, mut done)) in modules.iter().zip(imported).enumerate() {
        let class_of = &|record: RecordId| classes[unit][record.index()];
        let mut importer = Importer { from, to: &mut to, done: &mut done, class_of };
        let own = |id: GlobalId| copies.get(&(unit, id)).copied();
        for &(_, id) in resolution.needed.range((unit, GlobalId::new(0))..(unit + 1, GlobalId::new(0))) {
            let copy = copies[&(unit, id)];
            define(&mut importer, id, &own, resolution.is_replaced((unit, id)));
            if settle_linkage(&mut importer.to.module, copy, from, (unit, id), &resolution) {
                keep_symbols.insert(copy);
            }
            homes[copy] = Some(unit);
        }
        importer.finish();
        let merged = &mut to.module;
        merged.order.extend(from.order.iter().filter_map(|&id| own(id)));
        merged.verbatim.extend(from.verbatim.iter().cloned());
        units.push(Unit {
            target: from.types.target.clone(),
            dialect: from.dialect.clone(),
            shares_generic_code: from.shares_generic_code,
            verbatim: from.verbatim.clone(),
            stands_alone: resolution.assemblies[unit].is_binding,
        });
    }
    Ok(Program { module: to.module, units, homes, keep_symbols })
}

/// Its dialect assumes only what holds in every module.
fn empty_like(modules: &[Module]) -> Module {
    let any = |test: fn(&Module) -> bool| modules.iter().any(test);
    let dialect = Dialect {
        wrapping: any(|module| module.dialect.wrapping),
        exceptions: any(|module| module.dialect.exceptions),
        openmp: any(|module| module.dialect.openmp),
        hosted: !any(|module| !module.dialect.hosted),
        common: false,
        dependent: false,
        ..modules[0].dialect
    };
    let mut module = Module::new(modules[0].types.target.clone(), dialect, Names::default(), Files::default());
    module.shares_generic_code = any(|module| module.shares_generic_code);
    module
}

/// `own` gives the copy of a definition, which is not what its name means if that was weak.
fn define(importer: &mut Importer<'_>, id: GlobalId, own: &dyn Fn(GlobalId) -> Option<GlobalId>, is_replaced: bool) {
    let (from, copy) = (importer.from, own(id).expect("it has been declared"));
    let mut attributes = importer.attributes(&from.globals[id].attributes);
    let definition = if is_replaced { Definition::None } else { importer.definition(id) };
    let module = &mut importer.to.module;
    for name in ["alias", "ifunc"] {
        if let Some(target) = from.attribute_target(id, name).and_then(own) {
            attributes.remove(&module.names, &[name]);
            attributes.add(module.names.intern(name), vec![AttributeArgument::Global(target)]);
        }
    }
    let global = &mut module.globals[copy];
    if is_replaced {
        attributes.remove(&module.names, OF_DEFINITIONS);
        global.inline = Inline::No;
    }
    if let Origin::Local(function) = from.globals[id].origin {
        global.origin = own(function).map_or(Origin::Generated, Origin::Local);
    }
    (global.attributes, global.definition) = (attributes, definition);
}

/// Says whether the copy is internal and keeps its symbol.
fn settle_linkage(
    module: &mut Module,
    copy: GlobalId,
    from: &Module,
    declaration @ (_, id): Declaration,
    resolution: &Resolution<'_>,
) -> bool {
    let (global, names, symbol) = (&mut module.globals[copy], &mut module.names, resolution.symbol(declaration));
    if global.linkage == Linkage::Internal || global.in_machine_register {
        return resolution.assemblies[declaration.0].words.contains(symbol);
    }
    let is_definition = is_defined(from, id) && !resolution.is_replaced(declaration);
    if is_definition && !resolution.visible.contains(&declaration) {
        global.attributes.remove(names, &["weak", "visibility", "common", "nocommon"]);
        (global.linkage, global.symbol) = (Linkage::Internal, None);
        return resolution.is_own(declaration) && symbol == &names[global.name];
    }
    if !is_definition && resolution.is_required(symbol) {
        global.attributes.remove(names, &["weak"]);
    }
    if is_definition && matches!(binding(from, id), Binding::Common(_)) && !global.attributes.has(names, "common") {
        global.attributes.add(names.intern("common"), Vec::new());
    }
    if is_definition && resolution.is_hidden(symbol) {
        hide(&mut global.attributes, names);
    }
    false
}

pub(crate) fn hide(attributes: &mut Attributes, names: &mut Names) {
    attributes.remove(names, &["visibility"]);
    attributes.add(names.intern("visibility"), vec![AttributeArgument::String(b"hidden"[..].into())]);
}
