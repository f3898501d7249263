//! What the split needs to know of each global: what it names, how large it is, and which unit's flags it takes.

use cordon_base::{IndexSet, Loc};
use cordon_ir::reach::Reach;
use cordon_ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::Program;
use crate::symbols::is_defined;

/// The host makes data from this many initialised values in the time that it takes for one statement.
const VALUES_PER_STATEMENT: usize = 50;

pub struct Graph {
    /// Every global that is needed, with the definitions first and in their order.
    pub globals: IndexSet<GlobalId>,
    pub named: SecondaryMap<GlobalId, Vec<GlobalId>>,
    pub called: SecondaryMap<GlobalId, Vec<GlobalId>>,
    /// About the number of its statements.
    pub weight: SecondaryMap<GlobalId, usize>,
    pub unit: SecondaryMap<GlobalId, usize>,
    /// These have no one definition, so each part that needs one gets its own copy.
    pub shared: EntitySet<GlobalId>,
}

impl Graph {
    pub fn new(program: &Program) -> Graph {
        let (module, reach) = (&program.module, Reach::new(&program.module));
        let listed = module.order.iter().copied().filter(|&id| reach.contains(id));
        let mut graph = Graph {
            globals: listed.chain(reach.globals()).collect(),
            named: SecondaryMap::new(),
            called: SecondaryMap::new(),
            weight: SecondaryMap::new(),
            unit: SecondaryMap::new(),
            shared: EntitySet::new(),
        };
        let mut addressed = EntitySet::new();
        for id in reach.globals() {
            graph.measure(module, id, &mut addressed);
        }
        for id in reach.globals() {
            let global = &module.globals[id];
            let is_literal = global.origin == Origin::String && !global.gap_after;
            // It may be impossible to compile other than within its callers.
            let is_always_inlined = global.linkage == Linkage::Internal
                && module.has_attribute(id, "always_inline")
                && global.body().is_some_and(|body| body.labels.values().all(|label| !label.address_taken))
                && !addressed.contains(id)
                && !module.is_kept(id);
            if !is_defined(module, id) || is_literal || is_always_inlined {
                graph.shared.insert(id);
            }
        }
        graph.find_units(program);
        graph
    }

    fn measure(&mut self, module: &Module, id: GlobalId, addressed: &mut EntitySet<GlobalId>) {
        let mut mentions = FxHashMap::<GlobalId, usize>::default();
        module.globals_named_by(id, |named| *mentions.entry(named).or_default() += 1);
        self.named[id] = mentions.keys().copied().collect();
        self.named[id].sort_unstable();
        self.weight[id] = 1;
        match &module.globals[id].definition {
            Definition::None | Definition::Tentative => {}
            Definition::Data(init) => {
                let mut values = 0;
                init.values(&mut |_| values += 1);
                self.weight[id] += values / VALUES_PER_STATEMENT;
            }
            Definition::Code(body) => {
                for statement in body.walk() {
                    self.weight[id] += 1;
                    if let StmtKind::Call(Call { callee: Callee::Direct(callee), .. }) = body[statement].kind {
                        self.called[id].push(callee);
                        mentions.entry(callee).and_modify(|count| *count -= 1);
                    }
                }
            }
        }
        addressed.extend(mentions.into_iter().filter(|&(_, count)| count > 0).map(|(named, _)| named));
    }

    /// What a pass has added goes with what it was copied from, or else with what first names it.
    fn find_units(&mut self, program: &Program) {
        let module = &program.module;
        let mut unit_at = FxHashMap::<Loc, Option<usize>>::default();
        for (id, &home) in program.homes.iter().filter(|(id, _)| !module.globals[*id].loc.is_generated()) {
            let only = unit_at.entry(module.globals[id].loc).or_insert(home);
            *only = only.filter(|_| *only == home);
        }
        let mut units = SecondaryMap::<GlobalId, Option<usize>>::new();
        for &id in &self.globals {
            units[id] = program.homes[id].or_else(|| *unit_at.get(&module.globals[id].loc)?);
        }
        let mut pending: Vec<GlobalId> = self.globals.iter().rev().copied().filter(|&id| units[id].is_some()).collect();
        while let Some(user) = pending.pop() {
            for &named in &self.named[user] {
                if units[named].is_none() {
                    units[named] = units[user];
                    pending.push(named);
                }
            }
        }
        self.globals.iter().for_each(|&id| self.unit[id] = units[id].unwrap_or(0));
    }
}
