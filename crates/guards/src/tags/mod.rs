//! The engine of tag policies: inlines each policy's rules at the control points of a module.
//!
//! It assumes verified IR in which no function has been inlined. It runs once for each policy, and passes over what it
//! wrote for the others. It leaves beside each register a register with its tag; the tags of memory are in the shadow
//! that `runtime/include/inline_tags.h` describes. A rule is first evaluated as far as compile time allows. What remains
//! becomes IR where it only combines tags, and otherwise a small C function for the prelude.

mod alignment;
mod anchors;
mod assembly;
mod call;
mod control;
mod direct;
mod entry;
mod expression;
mod foreign;
mod helpers;
mod joins;
mod layout;
mod library;
mod names;
mod order;
mod plan;
mod repeats;
mod rule;
mod scopes;
mod shadow;
mod statics;
mod steps;
mod tagger;
mod targets;
mod walk;

use std::collections::BTreeSet;

use cordon_analysis::effects::Effects;
use cordon_analysis::functions::uses;
use cordon_base::IndexMap;
use cordon_ir::reach::Reach;
use cordon_ir::*;
use cordon_libc::Library;
use cordon_policy::Bound;

use helpers::Helpers;
use layout::Layout;
pub use layout::MAX_PLANES;
pub use order::defer_to_later_checks;
use plan::Plan;
use tagger::{Program, Tagger};

/// The run-time library keeps a frame for each policy.
pub const MAX_POLICIES: usize = 8;

pub struct Settings<'a> {
    pub policies: &'a [Bound],
    /// The config file's patterns that match this file, or the file being compiled.
    pub file_patterns: &'a dyn Fn(&[u8]) -> Vec<String>,
    /// Those that match the file being compiled.
    pub own_patterns: &'a [String],
    /// No later guard checks indirect calls and frees.
    pub stands_alone: bool,
    pub recover: bool,
    /// The host optimises, so code may be reshaped for speed.
    pub optimize: bool,
    /// A function of default visibility may be replaced at load time.
    pub interposable: bool,
    /// The target is x86-64, and the host takes inline assembly as gcc does.
    pub assembly: bool,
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
    let mut plans: IndexMap<GlobalId, Plan> =
        own.map(|(stands_for, id)| (id, Plan::new(module, id, stands_for, uses[stands_for].mentioned))).collect();
    if settings.optimize {
        direct::choose(module, &mut plans, &reached, &uses);
        let is_steered = |line: &Verbatim| matches!(line, Verbatim::Pragma(text) if text.starts_with(b"GCC optimize"));
        let takes_assembly = settings.assembly && !module.verbatim.iter().any(is_steered);
        let effects = Effects::new(module, settings.interposable);
        for plan in plans.values_mut() {
            plan.note_frees(module, &effects);
            plan.is_tuned = true;
            plan.takes_assembly = takes_assembly && !module.has_attribute(plan.function, "optimize");
        }
    }

    // The host would drop such a call, or what is written for it to read.
    for &id in &reached {
        if !library.owns(module, id) || plans.contains_key(&id) {
            module.globals[id].attributes.remove(&module.names, &["const", "pure", "leaf"]);
        }
    }

    let layout = Layout::new(settings.policies, module.types.target.arch);
    let (mut helpers, mut diversions) = (Helpers::default(), IndexMap::default());
    for (number, (policy, planes)) in settings.policies.iter().zip(&layout.planes).enumerate() {
        helpers.begin_policy();
        let mut program = Program {
            policy,
            number,
            planes,
            chunk_bits: layout.chunk_bits,
            steady: policy.counters.iter().map(|shape| policy.is_steady(&shape.name)).collect(),
            call_patterns: policy.patterns().into_keys().filter(|pattern| pattern.ends_with("()")).collect(),
            global_locations: IndexMap::default(),
            settings,
            library: &library,
            plans: &plans,
            helpers: &mut helpers,
            diversions: &mut diversions,
            known_callees: IndexMap::default(),
            pointer_tags: IndexMap::default(),
            begin_thread: None,
        };
        statics::begin(module, &mut program, &reached);
        for (&id, plan) in &plans {
            module.edit_body(id, |module, body| Tagger::new(module, body, &mut program, plan).run());
        }
    }
    for (&id, calls) in &diversions {
        module.edit_body(id, |module, body| library::fills::divert(module, body, calls));
    }
    let values = settings.policies.iter().zip(&layout.planes).filter_map(|(it, planes)| planes.get(it.locations.len()));
    let value_planes = values.fold(0, |mask, plane| mask | 1 << plane.number);
    for &id in plans.keys().filter(|_| value_planes != 0) {
        module
            .edit_body(id, |module, body| library::callbacks::move_tags_in_sorts(module, body, &library, value_planes));
    }
    targets::finish(module, settings, &plans, &taken, &layout);
    Output { helpers: helpers.into_text(), matched }
}
