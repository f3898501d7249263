//! What is worked out about a function once, before any policy has added to it.

use cordon_analysis::effects::Effects;
use cordon_analysis::functions::is_alloca;
use cordon_analysis::nesting::Nesting;
use cordon_base::{IndexMap, IndexSet};
use cordon_ir::*;

use super::joins::Joins;

pub struct Plan {
    pub function: GlobalId,
    /// The function itself or, for a wrapper, the function that it calls.
    pub stands_for: GlobalId,
    /// It acts for its caller, as the C library does: it is a wrapper, or comes from a system header.
    pub transparent: bool,
    /// It may be called by code that knows it only by its address.
    pub has_address: bool,
    /// Its callers are all in this file, and pass it tags with no frame.
    pub takes_hidden_arguments: bool,
    /// The host will optimise it and it may run often, so the usual case of each access is worth having in line.
    pub is_tuned: bool,
    /// That may be assembly for x86-64.
    pub takes_assembly: bool,
    pub parameter_count: usize,
    /// Statements and locals with later numbers are the engine's own.
    pub statement_count: usize,
    pub local_count: usize,
    pub most_arguments: usize,
    pub calls_alloca: bool,
    /// In a tuned function, the statements that may end an object's life, here or in a thread that they wait for.
    pub frees: Vec<StmtId>,
    /// Those, and every other call.
    pub calls_and_frees: Vec<StmtId>,
    pub nesting: Nesting,
    pub joins: Joins,
    /// The blocks that a jump to this label or case may enter, from the outermost.
    pub entered_at: IndexMap<StmtId, Vec<BlockId>>,
    pub entered_by_jumps: IndexSet<BlockId>,
}

impl Plan {
    pub fn new(module: &Module, function: GlobalId, stands_for: GlobalId, is_mentioned: bool) -> Plan {
        let global = &module.globals[function];
        let body = global.body().expect("only a function with a body is tagged");
        let nesting = Nesting::new(body);
        let (mut entered_at, mut most_arguments, mut calls_alloca) = (IndexMap::default(), 0, false);
        for &id in &nesting.order {
            if let StmtKind::Call(call) = &body[id].kind {
                most_arguments = most_arguments.max(call.arguments.len());
                calls_alloca |= is_alloca(module, call);
            }
            let blocks = blocks_entered(body, &nesting, id);
            if !blocks.is_empty() {
                entered_at.insert(id, blocks);
            }
        }
        Plan {
            function,
            stands_for,
            transparent: function != stands_for || module.files[global.loc.file].system,
            has_address: is_mentioned || (global.linkage == Linkage::External && global.inline != Inline::Only),
            takes_hidden_arguments: false,
            is_tuned: false,
            takes_assembly: false,
            parameter_count: body.parameters.len(),
            statement_count: body.statements.len(),
            local_count: body.locals.len(),
            most_arguments,
            calls_alloca,
            frees: Vec::new(),
            calls_and_frees: Vec::new(),
            joins: Joins::new(module, body, &nesting),
            entered_by_jumps: entered_at.values().flatten().copied().collect(),
            entered_at,
            nesting,
        }
    }

    pub fn note_frees(&mut self, module: &Module, effects: &Effects) {
        let Some(body) = module.globals[self.function].body() else { return };
        for &id in &self.nesting.order {
            let may_free = effects.may_free(module, &body[id].kind);
            self.frees.extend(may_free.then_some(id));
            self.calls_and_frees
                .extend((may_free || matches!(body[id].kind, StmtKind::Call(_) | StmtKind::Asm(_))).then_some(id));
        }
    }
}

fn blocks_entered(body: &Body, nesting: &Nesting, id: StmtId) -> Vec<BlockId> {
    let mut blocks = Vec::new();
    for block in nesting.enclosing(id) {
        match body[id].kind {
            StmtKind::Label(label) if !nesting.jumps_stay_within(label, block) => blocks.push(block),
            StmtKind::Case(..) | StmtKind::Default => {
                blocks.push(block);
                if nesting.owner[block].is_some_and(|owner| matches!(body[owner].kind, StmtKind::Switch { .. })) {
                    break;
                }
            }
            _ => break,
        }
    }
    blocks.retain(|&block| body[block].locals.iter().any(|&local| body[local].storage == Storage::Memory));
    blocks.reverse();
    blocks
}
