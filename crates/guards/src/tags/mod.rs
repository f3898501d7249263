//! The engine of tag policies: inlines each policy's rules at the control points of a module.
//!
//! It assumes verified IR in which no function has been inlined. It runs once for each policy, and passes over what it
//! wrote for the others. It leaves beside each register a register with its tag; the tags of memory are in the shadow
//! that `runtime/include/inline_tags.h` describes. A rule is first evaluated as far as compile time allows. What remains
//! becomes IR where it only combines tags, and otherwise a small C function for the prelude.

mod call;
mod control;
mod entry;
mod expression;
mod foreign;
mod helpers;
mod joins;
mod library;
mod names;
mod order;
mod plan;
mod rule;
mod scopes;
mod shadow;
mod statics;
mod tagger;
mod targets;

use std::collections::BTreeSet;

use cordon_analysis::functions::uses;
use cordon_base::IndexMap;
use cordon_ir::reach::Reach;
use cordon_ir::*;
use cordon_libc::Library;
use cordon_policy::Bound;

use helpers::{Helpers, Plane};
pub use order::defer_to_later_checks;
use plan::Plan;
use tagger::{Program, Tagger};

/// The run-time library keeps a frame for each policy.
pub const MAX_POLICIES: usize = 8;
/// The widths of the shadow's planes are told to the run-time library in one word.
pub const MAX_PLANES: usize = 16;

pub struct Settings<'a> {
    pub policies: &'a [Bound],
    /// The config file's patterns that match this file, or the file being compiled.
    pub file_patterns: &'a dyn Fn(&[u8]) -> Vec<String>,
    /// No later guard checks indirect calls and frees.
    pub stands_alone: bool,
    pub recover: bool,
    /// The host optimises, so the usual case of each access is worth having in line.
    pub optimize: bool,
}

#[derive(Default)]
pub struct Output {
    /// C that defines the functions that the module now calls.
    pub helpers: String,
    /// The config file's patterns that match something in this module.
    pub matched: BTreeSet<String>,
}

pub fn guard(module: &mut Module, settings: &Settings<'_>) -> Output {
    let (reach, library) = (Reach::new(module), Library::new(module));
    let untouched = crate::shared::entry::run_before_start_up(module);
    let reached: Vec<GlobalId> = module.globals.keys().filter(|&id| reach.contains(id)).collect();
    // A header's inline wrapper of a library function is judged at the user's call.
    let is_tagged = |id: &GlobalId| {
        module.globals[*id].body().is_some() && !untouched.contains(id) && library.function(module, *id).is_none()
    };
    let functions: Vec<GlobalId> = reached.iter().copied().filter(is_tagged).collect();
    let matched = names::matched(module, &reached, settings);
    let uses = uses(module);
    let taken: Vec<GlobalId> = reached.iter().copied().filter(|&id| uses[id].mentioned).collect();
    let wrappers = targets::wrap_foreign_functions(module, &library, &taken);
    let own = functions.iter().map(|&id| (id, id)).chain(wrappers);
    let plans: IndexMap<GlobalId, Plan> =
        own.map(|(stands_for, id)| (id, Plan::new(module, id, stands_for, uses[stands_for].mentioned))).collect();

    // The host would drop such a call, or what is written for it to read.
    for &id in &reached {
        if !library.owns(module, id) || plans.contains_key(&id) {
            module.globals[id].attributes.remove(&module.names, &["const", "pure", "leaf"]);
        }
    }

    let (mut helpers, mut planes) = (Helpers::default(), Vec::new());
    for (number, policy) in settings.policies.iter().enumerate() {
        let first_plane = planes.len();
        for shape in policy.locations.iter().chain(&policy.value) {
            let offset = planes.last().map_or(0, |last: &Plane| last.offset + last.width);
            planes.push(Plane { offset, width: shape.width });
        }
        let mut program = Program {
            policy,
            number,
            planes: &planes[first_plane..],
            settings,
            library: &library,
            plans: &plans,
            helpers: &mut helpers,
            pointer_tags: IndexMap::default(),
            begin_thread: None,
        };
        statics::begin(module, &mut program, &reached);
        for (&id, plan) in &plans {
            module.edit_body(id, |module, body| Tagger::new(module, body, &mut program, plan).run());
        }
    }
    targets::finish(module, settings, &plans, &taken, &planes);
    Output { helpers: helpers.into_text(), matched }
}
