//! How often each function may be running, and how it may be left. That decides how long its own pools can live.

use cordon_analysis::components;
use cordon_analysis::functions::{Uses, is_reentered, uses};
use cordon_analysis::nesting::Nesting;
use cordon_analysis::pool_types::PoolTypes;
use cordon_ir::*;
use cordon_libc::{Called, Library};
use cranelift_entity::{EntityRef, SecondaryMap};

/// Functions of the C library that abandon their callers' frames, or let others do so.
const JUMPS: [&str; 5] = ["longjmp", "pthread_exit", "thrd_exit", "pthread_cancel", "context"];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Activations {
    /// It is called at most once in a run.
    One,
    /// A thread is in it at most once at a time, and leaves it by returning.
    Orderly,
    #[default]
    Any,
}

pub struct CallGraph {
    pub uses: SecondaryMap<GlobalId, Uses>,
    /// It may be called from somewhere other than the calls that list it.
    pub is_entry: SecondaryMap<GlobalId, bool>,
    pub is_recursive: SecondaryMap<GlobalId, bool>,
    pub activations: SecondaryMap<GlobalId, Activations>,
    /// Each comes after its callers, unless it is recursive.
    pub callers_first: Vec<GlobalId>,
}

impl CallGraph {
    pub fn new(module: &Module, types: &PoolTypes, library: &Library) -> CallGraph {
        let uses = uses(module);
        let mut is_entry = SecondaryMap::new();
        types.entries.iter().for_each(|&entry| is_entry[entry] = true);
        types.functions.keys().for_each(|&function| is_entry[function] |= uses[function].named_by_attribute);
        let is_main = |id: GlobalId| module.symbol(id) == "main" && !uses[id].mentioned && uses[id].calls == 0;

        // One more vertex stands for foreign code, which may call any entry.
        let outside = module.globals.len();
        let mut callees = vec![Vec::new(); outside + 1];
        let mut jumps = vec![false; outside + 1];
        for (id, global) in module.globals.iter() {
            let is_used = uses[id].mentioned || uses[id].calls > 0;
            jumps[id.index()] = is_used && global.body().is_none() && is_jump(module.symbol(id));
            if jumps[id.index()] || is_entry[id] && !is_main(id) {
                callees[outside].push(id.index());
            }
        }
        let mut sites: SecondaryMap<GlobalId, Vec<(GlobalId, bool)>> = SecondaryMap::new();
        for (&id, function) in &types.functions {
            let Some(body) = module.globals[id].body() else { continue };
            let nesting = Nesting::new(body);
            let has_labels = !body.labels.is_empty() || is_reentered(module, body);
            for &statement in &nesting.order {
                let StmtKind::Call(call) = &body[statement].kind else { continue };
                let leaves = match (library.called(module, call), call.callee) {
                    (Called::Modelled(model), _) => model.calls_back() || model.reach > cordon_libc::Reach::Allocates,
                    (_, Callee::Direct(callee)) => module.globals[callee].body().is_none(),
                    _ => false,
                };
                jumps[id.index()] |= matches!(call.callee, Callee::Builtin(name) if is_jump(&module.names[name]));
                let typed = function.calls.get(&statement);
                callees[id.index()].extend((leaves || typed.is_some_and(|call| call.is_open)).then_some(outside));
                let repeats = has_labels || nesting.is_in_loop(body, statement) || leaves;
                for target in typed.iter().flat_map(|call| &call.targets) {
                    callees[id.index()].push(target.callee.index());
                    sites[target.callee].push((id, repeats));
                }
            }
        }

        let (mut is_recursive, mut callers_first) = (SecondaryMap::new(), Vec::new());
        for component in components(&callees) {
            let reaches = |&vertex: &usize| jumps[vertex] || callees[vertex].iter().any(|&callee| jumps[callee]);
            let may_jump = component.iter().any(reaches);
            for &vertex in &component {
                jumps[vertex] = may_jump;
                if vertex != outside && types.functions.contains_key(&GlobalId::new(vertex)) {
                    is_recursive[GlobalId::new(vertex)] = component.len() > 1 || callees[vertex].contains(&vertex);
                    callers_first.push(GlobalId::new(vertex));
                }
            }
        }
        callers_first.reverse();
        let mut activations = SecondaryMap::new();
        for &id in &callers_first {
            activations[id] = match sites[id][..] {
                _ if is_main(id) => Activations::One,
                _ if is_recursive[id] => Activations::Any,
                [(caller, false)] if !is_entry[id] && activations[caller] == Activations::One => Activations::One,
                _ if jumps[id.index()] => Activations::Any,
                _ => Activations::Orderly,
            };
        }
        CallGraph { uses, is_entry, is_recursive, activations, callers_first }
    }

    /// Whether the program names a function of the C library whose symbol passes the test.
    pub fn imports(&self, module: &Module, test: impl Fn(&str) -> bool) -> bool {
        let is_used = |id: GlobalId| self.uses[id].mentioned || self.uses[id].calls > 0;
        module.globals.iter().any(|(id, global)| global.body().is_none() && is_used(id) && test(module.symbol(id)))
    }
}

fn is_jump(symbol: &str) -> bool {
    JUMPS.iter().any(|name| symbol.contains(name))
}
