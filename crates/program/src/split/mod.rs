//! Cuts a program into modules of about equal size, which the host can compile side by side.
//!
//! A part has the code of units with the same flags. It also gets the small functions that it calls in other parts,
//! for inlining only. An internal global that another part names becomes external and hidden.

mod graph;
mod plan;

use std::collections::BTreeMap;

use cordon_base::{Files, Names, Target};
use cordon_ir::*;
use cranelift_entity::{EntityRef, EntitySet};
use rustc_hash::FxHashSet;

use crate::Program;
use crate::import::{Destination, Imported, Importer};
use crate::merge::{OF_DEFINITIONS, hide};
use graph::Graph;
use plan::Planned;

/// The most statements of a function that is lent to another part, and of one that is declared `inline`.
const LARGEST_LENT: usize = 30;
const LARGEST_LENT_INLINE: usize = 200;

/// What the command line of one unit means for the split.
#[derive(Clone, Copy, Debug)]
pub struct UnitOptions {
    /// Units of one class have the same flags.
    pub class: usize,
    pub optimizes: bool,
    /// A function of default visibility may be replaced at load time.
    pub interposable: bool,
}

pub struct Part {
    pub module: Module,
    /// The position of the unit whose flags it takes.
    pub unit: usize,
    /// It has code from several files, which may not agree on the types of the objects that they share.
    pub mixes_units: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Defined,
    /// Another part defines it, and this one has its body too.
    Lent,
    Declared,
}

/// `options` has an entry for each module that was merged.
pub fn split(program: &Program, options: &[UnitOptions]) -> Vec<Part> {
    let graph = Graph::new(program);
    let plan = plan::plan(program, &graph, options);
    let mut splitter = Splitter { program, graph, options, promoted: EntitySet::new() };
    let contents: Vec<_> = plan.iter().map(|planned| splitter.contents(planned)).collect();
    let elsewhere = contents.iter().flatten().filter(|&(_, &role)| role != Role::Defined).map(|(&id, _)| id);
    splitter.promoted.extend(elsewhere.filter(|&id| program.module.globals[id].linkage == Linkage::Internal));

    let mut parts: Vec<Part> =
        plan.iter().zip(&contents).map(|(planned, roles)| splitter.part(planned, roles)).collect();
    let of_units: FxHashSet<&Verbatim> = program.units.iter().flat_map(|unit| &unit.verbatim).collect();
    parts[0].module.verbatim.extend(program.module.verbatim.iter().filter(|it| !of_units.contains(it)).cloned());
    parts
}

struct Splitter<'a> {
    program: &'a Program,
    graph: Graph,
    options: &'a [UnitOptions],
    promoted: EntitySet<GlobalId>,
}

impl Splitter<'_> {
    fn contents(&self, planned: &Planned) -> BTreeMap<GlobalId, Role> {
        let (module, graph) = (&self.program.module, &self.graph);
        let mut pending = planned.globals.clone();
        if self.program.units[planned.units[0]].stands_alone {
            let is_register =
                |&id: &GlobalId| module.globals[id].in_machine_register && graph.unit[id] == planned.units[0];
            pending.extend(graph.globals.iter().copied().filter(is_register));
        }
        let mut roles: BTreeMap<GlobalId, Role> = pending.iter().map(|&id| (id, Role::Defined)).collect();
        while let Some(user) = pending.pop() {
            for &id in &graph.named[user] {
                if graph.shared.contains(id) && roles.insert(id, Role::Defined).is_none() {
                    pending.push(id);
                }
                roles.entry(id).or_insert(Role::Declared);
            }
            for &id in &graph.called[user] {
                if roles[&id] == Role::Declared && self.may_lend(id, planned.units[0]) {
                    roles.insert(id, Role::Lent);
                    pending.push(id);
                }
            }
        }
        roles
    }

    fn may_lend(&self, id: GlobalId, borrower: usize) -> bool {
        let (module, unit) = (&self.program.module, self.graph.unit[id]);
        let (global, has) = (&module.globals[id], |name: &&str| module.has_attribute(id, name));
        let limit = if global.inline == Inline::No { LARGEST_LENT } else { LARGEST_LENT_INLINE };
        let Some(body) = global.body().filter(|_| self.graph.weight[id] <= limit) else { return false };
        let is_default = global.attributes.string(&module.names, "visibility").is_none_or(|it| it == b"default");
        let may_be_replaced = global.linkage == Linkage::External && self.options[unit].interposable && is_default;
        let stays = ["weak", "noinline", "noipa", "target", "target_clones", "optimize", "naked", "section", "cold"];
        self.options[borrower].optimizes
            && plan::are_compiled_alike(self.program, self.options, unit, borrower)
            && !self.program.units[unit].stands_alone
            && !self.program.units[borrower].stands_alone
            && !may_be_replaced
            && !stays.iter().any(has)
            && module.types.signature(global.ty).is_some_and(|signature| !signature.variadic)
            && body.labels.values().all(|label| !label.address_taken)
            && !body.statements.values().any(|statement| matches!(statement.kind, StmtKind::Asm(_)))
    }

    fn part(&self, planned: &Planned, roles: &BTreeMap<GlobalId, Role>) -> Part {
        let (from, unit) = (&self.program.module, planned.units[0]);
        let mut to = Destination::new(self.empty_module(planned));
        let class_of = &|record: RecordId| record.index();
        let mut importer = Importer { from, to: &mut to, done: &mut Imported::default(), class_of };
        for &id in roles.keys() {
            let copy = importer.declare(id);
            importer.done.globals.insert(id, copy);
        }
        roles.keys().for_each(|&id| self.fill(&mut importer, id, roles));
        importer.finish();
        let mut defined = planned.globals.clone();
        defined.sort_by_key(|id| self.graph.globals.get_index_of(id));
        importer.to.module.order = defined.iter().map(|id| importer.done.globals[id]).collect();
        let borrows = roles.iter().any(|(&id, &role)| role == Role::Lent && self.graph.unit[id] != unit);
        Part { module: to.module, unit, mixes_units: planned.units.len() > 1 || borrows }
    }

    fn empty_module(&self, planned: &Planned) -> Module {
        let (from, units) = (&self.program.module, &self.program.units);
        let first = &units[planned.units[0]];
        let target = Target { char_is_signed: from.types.target.char_is_signed, ..first.target };
        let mut module = Module::new(target, first.dialect.clone(), Names::default(), Files::default());
        for unit in planned.units.iter().map(|&unit| &units[unit]) {
            module.shares_generic_code |= unit.shares_generic_code;
            module.verbatim.extend(unit.verbatim.iter().cloned());
        }
        module
    }

    fn fill(&self, importer: &mut Importer<'_>, id: GlobalId, roles: &BTreeMap<GlobalId, Role>) {
        let (original, role, copy) = (&importer.from.globals[id], roles[&id], importer.done.globals[&id]);
        let attributes = importer.attributes(&original.attributes);
        let definition = if role == Role::Declared { Definition::None } else { importer.definition(id) };
        let Module { globals, names, .. } = &mut importer.to.module;
        let global = &mut globals[copy];
        (global.attributes, global.definition) = (attributes, definition);
        if self.promoted.contains(id) {
            if !self.program.keep_symbols.contains(id) && global.symbol.is_none() {
                let stem: String =
                    names[global.name].chars().filter(|&it| it.is_ascii_alphanumeric() || it == '_').collect();
                global.symbol = Some(names.intern(&format!("_{stem}.cordon.{}", id.index())));
            }
            global.linkage = Linkage::External;
            global.inline = if global.inline == Inline::Only { Inline::Hint } else { global.inline };
            hide(&mut global.attributes, names);
        } else if let Origin::Local(function) = original.origin
            && roles.get(&function) == Some(&Role::Defined)
        {
            global.origin = Origin::Local(importer.done.globals[&function]);
        }
        if role != Role::Defined {
            global.attributes.remove(names, OF_DEFINITIONS);
            global.inline = if role == Role::Lent { Inline::Only } else { Inline::No };
            global.origin = if global.origin == Origin::String { Origin::Generated } else { global.origin };
        }
    }
}
