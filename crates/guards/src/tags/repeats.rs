//! Drops a look-up of a bias, or a check, where the same one has been made on every path and nothing has spoilt it.
//! A look-up for a pointer that a loop changes by small steps, or not at all, is first copied to before the loop.

use cordon_analysis::dataflow::forward;
use cordon_analysis::functions::returns_twice;
use cordon_base::{IndexMap, IndexSet};
use cordon_ir::cfg::Cfg;
use cordon_ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};
use fixedbitset::FixedBitSet;

use super::anchors::Anchor;
use super::steps::Step;

/// The facts at all the nodes of a function may take so many bits.
const MAX_BITS: usize = 1 << 30;

/// What the engine knows of the calls that it has written.
#[derive(Default)]
pub struct Repeats {
    /// Their second argument is the pointer.
    pub look_ups: IndexMap<StmtId, Anchor>,
    /// The look-ups for an access that is no more than a step from its anchor.
    pub at_anchors: IndexSet<StmtId>,
    /// These only read location tags. Their first argument is the site, and their fourth the bias.
    pub checks: IndexSet<StmtId>,
    /// Location tags may change at these, in this thread or in one that it waits for.
    pub retagging: IndexSet<StmtId>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    /// The bias is as good as new.
    LookUp(Anchor),
    /// It is that, or was one step ago.
    Followed(Anchor),
    Check(cordon_base::Symbol, Vec<ExprId>),
}

impl Repeats {
    pub fn remove(
        mut self,
        module: &mut Module,
        body: &mut Body,
        steps: &IndexMap<StmtId, Step>,
        biases: &IndexMap<Anchor, LocalId>,
    ) {
        if self.look_ups.is_empty() {
            return;
        }
        self.hoist(module, body, steps, biases);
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
        for anchor in steps.values().flat_map(|step| [step.to, step.from]) {
            keys.extend([Key::LookUp(anchor), Key::Followed(anchor)]);
        }
        let fact = |key| keys.get_index_of(&key);
        let cfg = Cfg::new(body);
        if keys.len().saturating_mul(cfg.nodes.len()) > MAX_BITS {
            return;
        }
        let (mut readers, mut checks) =
            (SecondaryMap::<LocalId, Vec<usize>>::new(), FixedBitSet::with_capacity(keys.len()));
        for (index, key) in keys.iter().enumerate() {
            let values = match key {
                Key::LookUp(Anchor::Pointer(value)) | Key::Followed(Anchor::Pointer(value)) => {
                    std::slice::from_ref(value)
                }
                Key::LookUp(_) | Key::Followed(_) => &[],
                Key::Check(_, values) => values,
            };
            values.iter().for_each(|&it| module.exprs.registers(Operand::Value(it), |read| readers[read].push(index)));
            checks.set(index, matches!(key, Key::Check(..)));
        }
        // Says whether the statement is a repeat or, for a step, whether it has a bias to pass on.
        let pass = |id: StmtId, made: &mut FixedBitSet| {
            if let Some(index) = number[id] {
                let followed = self.look_ups.get(&id).and_then(|&anchor| fact(Key::Followed(anchor)));
                let was_followed = followed.is_some_and(|index| made.put(index)) && self.at_anchors.contains(&id);
                return made.put(index) || was_followed;
            }
            let holds = |key| fact(key).is_some_and(|index| made.contains(index));
            let passed = steps.get(&id).map(|step| {
                let is_new = holds(Key::LookUp(step.from));
                (step.to, is_new && !step.moves, is_new || (!step.moves && holds(Key::Followed(step.from))))
            });
            match &body[id].kind {
                StmtKind::Call(call) if returns_twice(module, call) => made.clear(),
                _ if self.retagging.contains(&id) => made.difference_with(&checks),
                _ => {}
            }
            body[id].kind.results(|set| readers[set].iter().for_each(|&index| made.remove(index)));
            passed.is_some_and(|(to, is_new, is_followed)| {
                made.extend(fact(Key::LookUp(to)).filter(|_| is_new));
                made.extend(fact(Key::Followed(to)).filter(|_| is_followed));
                is_followed
            })
        };
        let transfer =
            |node, made: &mut FixedBitSet| cfg.nodes[node].statements.iter().for_each(|&id| _ = pass(id, made));
        let mut found = EntitySet::new();
        for (node, mut made) in forward(&cfg, FixedBitSet::with_capacity(keys.len()), transfer) {
            found.extend(cfg.nodes[node].statements.iter().copied().filter(|&id| pass(id, &mut made)));
        }
        body.rewrite(|body, id, out| match steps.get(&id) {
            _ if !found.contains(id) => out.push(id),
            Some(step) => {
                let copy = StmtKind::Set(biases[&step.to], module.read(body, biases[&step.from]));
                out.extend([id, body.generated(copy, body[id].loc)]);
            }
            None => {}
        });
    }

    /// A look-up is safe for any address.
    fn hoist(
        &mut self,
        module: &mut Module,
        body: &mut Body,
        steps: &IndexMap<StmtId, Step>,
        biases: &IndexMap<Anchor, LocalId>,
    ) {
        body.rewrite(|body, id, out| {
            if let StmtKind::Loop { body: first, step, .. } = body[id].kind {
                let inside = [body.statements_in(first), body.statements_in(step)].concat();
                let (mut varying, mut copies) = (EntitySet::new(), IndexMap::default());
                for &id in inside.iter().chain([&id]) {
                    match steps.get(&id) {
                        Some(step) if step.to == step.from => {}
                        // `*p++` goes through a temporary.
                        Some(step) if copies.get(&step.from) == Some(&step.to) => {}
                        step => {
                            copies.extend(step.map(|step| (step.to, step.from)));
                            body[id].kind.results(|set| _ = varying.insert(set));
                        }
                    }
                    body[id].kind.blocks().for_each(|block| varying.extend(body[block].locals.iter().copied()));
                }
                let mut hoisted = IndexSet::default();
                for look_up in inside {
                    let Some(mut anchor) = self.look_ups.get(&look_up).copied() else { continue };
                    let (mut kind, mut is_movable) = (body[look_up].kind.clone(), true);
                    if let Some(&original @ Anchor::Pointer(pointer)) = copies.get(&anchor)
                        && let StmtKind::Call(call) = &mut kind
                    {
                        let pointer = module.convert(pointer, TypeId::VOID_POINTER);
                        (anchor, call.result, call.arguments[1]) = (original, Some(biases[&original]), pointer);
                    }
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
