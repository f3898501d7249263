//! Drops a look-up of a bias, or a check, where the same one has been made on every path and nothing has spoilt it.
//! A look-up that a loop does not change is first copied to before the loop.

use cordon_analysis::dataflow::forward;
use cordon_analysis::functions::returns_twice;
use cordon_base::{IndexMap, IndexSet};
use cordon_ir::cfg::Cfg;
use cordon_ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};
use fixedbitset::FixedBitSet;

use super::anchors::Anchor;

/// The facts at all the nodes of a function may take so many bits.
const MAX_BITS: usize = 1 << 30;

/// What the engine knows of the calls that it has written.
#[derive(Default)]
pub struct Repeats {
    pub look_ups: IndexMap<StmtId, Anchor>,
    /// These only read location tags. Their first argument is the site, and their fourth the bias.
    pub checks: IndexSet<StmtId>,
    /// These change no location tag.
    pub harmless: IndexSet<StmtId>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    LookUp(Anchor),
    Check(cordon_base::Symbol, Vec<ExprId>),
}

impl Repeats {
    pub fn remove(mut self, module: &Module, body: &mut Body) {
        if self.look_ups.is_empty() {
            return;
        }
        self.hoist(module, body);
        let (mut keys, mut number) = (IndexSet::default(), SecondaryMap::<StmtId, Option<usize>>::new());
        for &id in self.look_ups.keys().chain(&self.checks) {
            let key = match (&body[id].kind, self.look_ups.get(&id)) {
                (_, Some(&anchor)) => Key::LookUp(anchor),
                (StmtKind::Call(Call { callee: Callee::Runtime(name), arguments, .. }), None) => {
                    Key::Check(*name, [&arguments[1..3], &arguments[4..]].concat())
                }
                _ => continue,
            };
            number[id] = Some(keys.insert_full(key).0);
        }
        let cfg = Cfg::new(body);
        if keys.len().saturating_mul(cfg.nodes.len()) > MAX_BITS {
            return;
        }
        let (mut readers, mut checks) =
            (SecondaryMap::<LocalId, Vec<usize>>::new(), FixedBitSet::with_capacity(keys.len()));
        for (index, key) in keys.iter().enumerate() {
            let values = match key {
                Key::LookUp(Anchor::Pointer(value)) => std::slice::from_ref(value),
                Key::LookUp(Anchor::Stack | Anchor::Data) => &[],
                Key::Check(_, values) => values,
            };
            values.iter().for_each(|&it| module.exprs.registers(Operand::Value(it), |read| readers[read].push(index)));
            checks.set(index, matches!(key, Key::Check(..)));
        }
        // Says whether the statement is a repeat.
        let pass = |id: StmtId, made: &mut FixedBitSet| {
            if let Some(index) = number[id] {
                return made.put(index);
            }
            match &body[id].kind {
                StmtKind::Call(call) if returns_twice(module, call) => made.clear(),
                _ if self.may_retag(module, body, id) => made.difference_with(&checks),
                _ => {}
            }
            body[id].kind.results(|set| readers[set].iter().for_each(|&index| made.remove(index)));
            false
        };
        let transfer =
            |node, made: &mut FixedBitSet| cfg.nodes[node].statements.iter().for_each(|&id| _ = pass(id, made));
        let mut repeated = EntitySet::new();
        for (node, mut made) in forward(&cfg, FixedBitSet::with_capacity(keys.len()), transfer) {
            repeated.extend(cfg.nodes[node].statements.iter().copied().filter(|&id| pass(id, &mut made)));
        }
        body.retain(|id| !repeated.contains(id));
    }

    /// Whether location tags may change here, in this thread or in one that it waits for.
    fn may_retag(&self, module: &Module, body: &Body, id: StmtId) -> bool {
        match body[id].kind {
            StmtKind::Call(_) => !self.harmless.contains(&id),
            StmtKind::Asm(_) => true,
            StmtKind::Load(_, place) => module.is_observable(place),
            _ => false,
        }
    }

    /// A look-up is safe for any address.
    fn hoist(&mut self, module: &Module, body: &mut Body) {
        body.rewrite(|body, id, out| {
            if let StmtKind::Loop { body: first, step, .. } = body[id].kind {
                let inside = [body.statements_in(first), body.statements_in(step)].concat();
                let mut varying = EntitySet::new();
                for &id in inside.iter().chain([&id]) {
                    body[id].kind.results(|set| _ = varying.insert(set));
                    body[id].kind.blocks().for_each(|block| varying.extend(body[block].locals.iter().copied()));
                }
                let mut hoisted = IndexSet::default();
                for look_up in inside {
                    let Some(&anchor) = self.look_ups.get(&look_up) else { continue };
                    let (kind, mut is_movable) = (body[look_up].kind.clone(), true);
                    kind.operands(|operand| {
                        module.exprs.locals(operand, |local| is_movable &= !varying.contains(local));
                        module.exprs.walk(operand, &mut |part| is_movable &= !may_trap(module, part));
                    });
                    if is_movable && hoisted.insert(anchor) {
                        out.push(body.generated(kind, body[id].loc));
                        self.look_ups.insert(out[out.len() - 1], anchor);
                    }
                }
            }
            out.push(id);
        });
    }
}

fn may_trap(module: &Module, part: Operand) -> bool {
    let Operand::Value(value) = part else { return false };
    matches!(module.exprs[value].kind, ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, ..))
}
