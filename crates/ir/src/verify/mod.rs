//! Checks the invariants that the IR's comments state. A fault here is a bug in the pass that ran last.
//!
//! Types are compared as C would convert them silently: typedef names, qualifiers and annotations do not count.

mod body;
mod expression;
mod global;
mod statement;
mod types;

use cordon_base::Loc;
use cranelift_entity::EntitySet;

use crate::reach::Reach;
use crate::*;

/// More faults than this would only bury the first.
const MOST_FAULTS: usize = 50;

/// Each fault is a line that names the global, the place and the broken rule.
pub fn verify(module: &Module) -> Result<(), Vec<String>> {
    let mut verifier = Verifier {
        module,
        faults: Vec::new(),
        owner: None,
        loc: Loc::GENERATED,
        sound_types: EntitySet::new(),
        sound_values: EntitySet::new(),
        sound_places: EntitySet::new(),
        body: None,
    };
    let mut listed = EntitySet::new();
    for &id in &module.order {
        verifier.require(module.globals.is_valid(id) && listed.insert(id), "the order lists a global once at most");
    }
    // A header's unused declarations may keep types that only the front end knows.
    let reach = Reach::new(module);
    for (id, global) in &module.globals {
        if reach.contains(id) || global.body().is_some() {
            (verifier.owner, verifier.loc) = (Some(id), global.loc);
            verifier.global(id);
        }
    }
    if verifier.faults.is_empty() { Ok(()) } else { Err(verifier.faults) }
}

struct Verifier<'m> {
    module: &'m Module,
    faults: Vec<String>,
    /// The global being checked, and the place in it.
    owner: Option<GlobalId>,
    loc: Loc,
    /// What has been judged already, as far as that does not depend on a function.
    sound_types: EntitySet<TypeId>,
    sound_values: EntitySet<ExprId>,
    sound_places: EntitySet<PlaceId>,
    body: Option<body::Walk<'m>>,
}

impl Verifier<'_> {
    /// Notes a fault unless `holds`, and passes that on.
    fn require(&mut self, holds: bool, rule: &str) -> bool {
        if !holds && self.faults.len() < MOST_FAULTS {
            let module = self.module;
            let owner = self.owner.map_or("the module", |id| &module.names[module.globals[id].name]);
            let Loc { file, line, column } = self.loc;
            let path = String::from_utf8_lossy(&module.files[file].path);
            let place = if self.loc.is_generated() { String::new() } else { format!(" at {path}:{line}:{column}") };
            self.faults.push(format!("in {owner}{place}: {rule}"));
        }
        holds
    }

    fn require_alike(&mut self, a: TypeId, b: TypeId, rule: &str) {
        self.require(types::alike(&self.module.types, a, b), rule);
    }
}
