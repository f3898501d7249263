//! Decides which part defines each global. The plan depends only on the program, so builds are reproducible.
//!
//! Parts follow the order of the link, which keeps that of constructors and of named sections.

use cordon_base::IndexMap;
use cordon_ir::{GlobalId, Linkage, Module, Origin, Verbatim};
use cranelift_entity::SecondaryMap;

use super::UnitOptions;
use super::graph::Graph;
use crate::Program;

/// A part of this many statements takes the host a few seconds to optimise.
const SMALLEST_LIMIT: usize = 12_000;
/// A larger program gets larger parts, rather than more of them than this.
const MOST_PARTS: usize = 64;

pub struct Planned {
    /// Those whose code it has. They all have the same flags.
    pub units: Vec<usize>,
    pub globals: Vec<GlobalId>,
    weight: usize,
}

pub fn plan(program: &Program, graph: &Graph, options: &[UnitOptions]) -> Vec<Planned> {
    let total: usize = graph.globals.iter().map(|&id| graph.weight[id]).sum();
    let count = total.div_ceil(SMALLEST_LIMIT).clamp(1, MOST_PARTS);
    let limit = total.div_ceil(count) + total / count / 8;
    let mut clusters_of: Vec<Vec<Vec<GlobalId>>> = vec![Vec::new(); options.len()];
    for (leader, cluster) in clusters(program, graph, limit) {
        clusters_of[graph.unit[leader]].push(cluster);
    }
    let weigh = |globals: &[GlobalId]| globals.iter().map(|&id| graph.weight[id]).sum::<usize>();

    let mut parts: Vec<Planned> = Vec::new();
    for (unit, mut clusters) in clusters_of.into_iter().enumerate() {
        let weight: usize = clusters.iter().map(|cluster| weigh(cluster)).sum();
        // The debugger expects to find an unoptimised file's statics under their own names.
        let may_mix = |unit: usize| options[unit].optimizes && !program.units[unit].stands_alone;
        if !may_mix(unit) || weight <= limit + limit / 2 {
            clusters = vec![clusters.concat()];
        }
        if weight == 0 && !program.units[unit].stands_alone {
            continue;
        }
        for globals in clusters {
            let weight = weigh(&globals);
            let is_like =
                |other: usize| may_mix(unit) && may_mix(other) && are_compiled_alike(program, options, unit, other);
            match parts.last_mut().filter(|part| part.weight + weight <= limit && is_like(part.units[0])) {
                Some(part) => {
                    part.units.extend((part.units.last() != Some(&unit)).then_some(unit));
                    part.globals.extend(globals);
                    part.weight += weight;
                }
                None => parts.push(Planned { units: vec![unit], globals, weight }),
            }
        }
    }
    if parts.is_empty() {
        parts.push(Planned { units: vec![0], globals: Vec::new(), weight: 0 });
    }
    parts[0].globals.extend(graph.globals.iter().filter(|&&id| is_laid_out_by_a_pass(&program.module, id)));
    parts
}

/// A pass can arrange variables in sections of its own, with assembly. All of that goes to the first part.
fn is_laid_out_by_a_pass(module: &Module, id: GlobalId) -> bool {
    let global = &module.globals[module.attribute_target(id, "alias").unwrap_or(id)];
    let section = global.attributes.string(&module.names, "section").unwrap_or_default();
    section.windows(8).any(|part| part == b".cordon.") && module.label_owner(id).is_none()
}

pub fn are_compiled_alike(program: &Program, options: &[UnitOptions], a: usize, b: usize) -> bool {
    let pragmas = |unit: usize| {
        program.units[unit].verbatim.iter().filter_map(|verbatim| match verbatim {
            Verbatim::Pragma(text) if !text.windows(10).any(|word| word == b"diagnostic") => Some(text),
            _ => None,
        })
    };
    a == b || options[a].class == options[b].class && pragmas(a).eq(pragmas(b))
}

/// The groups that no cut may divide, each under the member that decides its unit.
fn clusters(program: &Program, graph: &Graph, limit: usize) -> IndexMap<GlobalId, Vec<GlobalId>> {
    let module = &program.module;
    let is_placed = |id: GlobalId| !graph.shared.contains(id) && !is_laid_out_by_a_pass(module, id);
    let defined = || graph.globals.iter().copied().filter(|&id| is_placed(id));
    let mut sets = Sets { leaders: SecondaryMap::new(), weights: graph.weight.clone() };
    let mut users = SecondaryMap::<GlobalId, Vec<GlobalId>>::new();
    let mut first_in_order = vec![None; program.units.len()];
    for id in defined() {
        let owner = if let Origin::Local(function) = module.globals[id].origin { Some(function) } else { None };
        let is_ordered = ["constructor", "destructor", "section"].iter().any(|name| module.has_attribute(id, name));
        let ties = [
            owner.filter(|function| graph.globals.contains(function)),
            module.attribute_target(id, "alias"),
            module.attribute_target(id, "ifunc"),
            is_ordered.then(|| *first_in_order[graph.unit[id]].get_or_insert(id)),
        ];
        ties.into_iter().flatten().filter(|&it| is_placed(it)).for_each(|leader| sets.join(id, leader));
        graph.named[id].iter().filter(|&&named| named != id).for_each(|&named| users[named].push(id));
    }
    // The host inlines a function that has one caller, and folds data that it can see.
    for id in defined().filter(|&id| module.globals[id].linkage == Linkage::Internal) {
        let mut in_unit = users[id].iter().filter(|&&user| graph.unit[user] == graph.unit[id]);
        if let Some(&user) = in_unit.next().filter(|_| module.globals[id].body().is_none() || in_unit.next().is_none())
            && sets.weight(id) + sets.weight(user) <= limit / 2
        {
            sets.join(id, user);
        }
    }
    let mut clusters = IndexMap::<GlobalId, Vec<GlobalId>>::default();
    defined().for_each(|id| clusters.entry(sets.leader(id)).or_default().push(id));
    clusters
}

struct Sets {
    leaders: SecondaryMap<GlobalId, Option<GlobalId>>,
    weights: SecondaryMap<GlobalId, usize>,
}

impl Sets {
    fn leader(&mut self, mut id: GlobalId) -> GlobalId {
        while let Some(next) = self.leaders[id] {
            self.leaders[id] = self.leaders[next].or(Some(next));
            id = next;
        }
        id
    }

    fn weight(&mut self, id: GlobalId) -> usize {
        let leader = self.leader(id);
        self.weights[leader]
    }

    fn join(&mut self, follower: GlobalId, leader: GlobalId) {
        let (follower, leader) = (self.leader(follower), self.leader(leader));
        if follower != leader {
            self.leaders[follower] = Some(leader);
            self.weights[leader] += self.weights[follower];
        }
    }
}
