//! Resolves each use of a symbol as a linker would, and finds the definitions that the program needs.

use std::collections::BTreeSet;

use cordon_ir::reach::Reach;
use cordon_ir::{Global, GlobalId, Linkage, Module};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Duplicate, Position, Surroundings};
use crate::assembly::Assembly;
use crate::symbols::{Binding, binding, is_defined, weak_target};

/// A module's position in the link, and one of its globals.
pub type Declaration = (usize, GlobalId);

/// Declarations of a symbol that no module defines are merged if they agree in this. glibc's inline wrappers call the
/// very symbol that they stand for, under another name.
type ForeignKey<'a> = (&'a str, &'a str, bool);

pub struct Resolution<'a> {
    modules: &'a [Module],
    outside: &'a Surroundings,
    reaches: Vec<Reach>,
    pub assemblies: Vec<Assembly>,
    in_assembly: FxHashSet<String>,
    definitions: FxHashMap<&'a str, Declaration>,
    foreign: FxHashMap<ForeignKey<'a>, Declaration>,
    /// The symbols that some module needs, and so are not weak.
    required: FxHashSet<&'a str>,
    hidden: FxHashSet<&'a str>,
    /// The definitions that keep their symbols.
    pub visible: FxHashSet<Declaration>,
    pub needed: BTreeSet<Declaration>,
}

impl<'a> Resolution<'a> {
    pub fn new(modules: &'a [Module], outside: &'a Surroundings) -> Result<Resolution<'a>, Duplicate> {
        let reaches: Vec<Reach> = modules.iter().map(Reach::new).collect();
        let assemblies: Vec<_> = modules.iter().zip(&reaches).map(|(it, reach)| Assembly::of(it, reach)).collect();
        let mut resolution = Resolution {
            modules,
            outside,
            in_assembly: assemblies.iter().flat_map(|assembly| assembly.words.iter().cloned()).collect(),
            assemblies,
            reaches,
            definitions: Default::default(),
            foreign: Default::default(),
            required: Default::default(),
            hidden: Default::default(),
            visible: Default::default(),
            needed: Default::default(),
        };
        for declaration in resolution.declarations() {
            resolution.add(declaration)?;
        }
        resolution.find_needed();
        Ok(resolution)
    }

    pub fn declarations(&self) -> Vec<Declaration> {
        self.reaches.iter().enumerate().flat_map(|(unit, reach)| reach.globals().map(move |id| (unit, id))).collect()
    }

    fn global(&self, (unit, id): Declaration) -> &'a Global {
        &self.modules[unit].globals[id]
    }

    pub fn symbol(&self, (unit, id): Declaration) -> &'a str {
        self.modules[unit].symbol(id)
    }

    fn is_linked(&self, declaration: Declaration) -> bool {
        let global = self.global(declaration);
        global.linkage == Linkage::External && !global.in_machine_register
    }

    fn foreign_key(&self, declaration: Declaration) -> ForeignKey<'a> {
        let (global, names) = (self.global(declaration), &self.modules[declaration.0].names);
        let is_inline = global.body().is_some() && !is_defined(&self.modules[declaration.0], declaration.1);
        (self.symbol(declaration), &names[global.name], is_inline)
    }

    fn add(&mut self, declaration @ (unit, id): Declaration) -> Result<(), Duplicate> {
        if !self.is_linked(declaration) {
            return Ok(());
        }
        let (modules, module, symbol) = (self.modules, &self.modules[unit], self.symbol(declaration));
        let strength = |(unit, id): Declaration| binding(&modules[unit], id);
        if strength(declaration) != Binding::Weak {
            self.required.insert(symbol);
        }
        if module.globals[id].attributes.string(&module.names, "visibility") == Some(b"hidden") {
            self.hidden.insert(symbol);
        }
        // The C library's own declaration is the one that its model recognises.
        let quality = |(unit, id): Declaration| {
            let (module, global) = (&modules[unit], &modules[unit].globals[id]);
            (module.files[global.loc.file].system, module.types.signature(global.ty).is_none_or(|it| it.prototyped))
        };
        let best = self.foreign.entry(self.foreign_key(declaration)).or_insert(declaration);
        if quality(declaration) > quality(*best) {
            *best = declaration;
        }
        if !is_defined(module, id) || self.outside.replaces.contains(symbol) {
            return Ok(());
        }
        let best = self.definitions.entry(symbol).or_insert(declaration);
        if strength(declaration) > strength(*best) {
            *best = declaration;
        } else if strength(declaration) == Binding::Strong && *best != declaration {
            let position = |(unit, id): Declaration| Position::new(&modules[unit], modules[unit].globals[id].loc);
            return Err(Duplicate { symbol: symbol.into(), first: position(*best), second: position(declaration) });
        }
        Ok(())
    }

    /// What a use of this declaration means.
    pub fn resolve(&self, declaration @ (unit, id): Declaration) -> Declaration {
        let module = &self.modules[unit];
        let found = if let Some(target) = weak_target(module, id) {
            self.definitions.get(target).copied().unwrap_or(declaration)
        } else if !self.is_linked(declaration) {
            declaration
        } else {
            let defined = self.definitions.get(module.symbol(id));
            *defined.unwrap_or_else(|| &self.foreign[&self.foreign_key(declaration)])
        };
        match self.modules[found.0].attribute_target(found.1, "alias") {
            Some(target) if self.is_own(found) && !self.is_seen(found) => (found.0, target),
            _ => found,
        }
    }

    /// Whether this is a definition that is used for its symbol, or has none.
    pub fn is_own(&self, declaration @ (unit, id): Declaration) -> bool {
        let prevails = || self.definitions.get(self.symbol(declaration)) == Some(&declaration);
        is_defined(&self.modules[unit], id) && (!self.is_linked(declaration) || prevails())
    }

    /// Whether this is a weak definition that gives way to foreign code.
    pub fn is_replaced(&self, declaration @ (unit, id): Declaration) -> bool {
        is_defined(&self.modules[unit], id)
            && self.is_linked(declaration)
            && self.outside.replaces.contains(self.symbol(declaration))
    }

    pub fn is_required(&self, symbol: &str) -> bool {
        self.required.contains(symbol)
    }

    pub fn is_hidden(&self, symbol: &str) -> bool {
        self.hidden.contains(symbol)
    }

    fn is_seen(&self, declaration @ (unit, id): Declaration) -> bool {
        let symbol = self.symbol(declaration);
        self.is_linked(declaration)
            && (self.outside.sees.as_ref().is_none_or(|seen| seen.contains(symbol))
                || ["section", "used", "externally_visible", "symver"]
                    .iter()
                    .any(|it| self.modules[unit].has_attribute(id, it))
                || self.in_assembly.contains(symbol))
    }

    fn find_needed(&mut self) {
        let own: Vec<Declaration> = self.declarations().into_iter().filter(|&it| self.is_own(it)).collect();
        self.visible = own.iter().copied().filter(|&it| self.is_seen(it)).collect();
        let is_root = |&(unit, id): &Declaration| self.visible.contains(&(unit, id)) || self.modules[unit].is_kept(id);
        let registers = self.declarations().into_iter().filter(|&it| self.global(it).in_machine_register);
        self.need(own.iter().copied().filter(is_root).chain(registers).collect());

        // A build's probe counts on the link failing, even if nothing calls the function that holds the reference.
        let is_missing = |it: &Declaration| self.is_linked(*it) && self.outside.lacks.contains(self.symbol(*it));
        let broken: FxHashSet<usize> = self.declarations().into_iter().filter(is_missing).map(|it| it.0).collect();
        let is_unused = |it: &Declaration| broken.contains(&it.0) && self.is_linked(*it) && !self.needed.contains(it);
        let unused: Vec<Declaration> = own.into_iter().filter(is_unused).collect();
        self.visible.extend(&unused);
        self.need(unused);
    }

    fn need(&mut self, mut pending: Vec<Declaration>) {
        while let Some(declaration @ (unit, id)) = pending.pop() {
            if !self.needed.insert(declaration) || self.is_replaced(declaration) {
                continue;
            }
            let module = &self.modules[unit];
            let mut named = FxHashSet::default();
            module.globals_named_by(id, |global| _ = named.insert(global));
            pending.extend(named.into_iter().map(|global| self.resolve((unit, global))));
            let tied = ["alias", "ifunc"].into_iter().filter_map(|name| module.attribute_target(id, name));
            pending.extend(tied.chain(module.label_owner(id)).map(|global| (unit, global)));
        }
    }
}
