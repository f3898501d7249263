//! Decides what each pool is like, and which pointers need checks.
//!
//! Uses go from callees' nodes to their callers', until they reach a pool. There the rules below find what follows from
//! them, such as that the pointers in a pool cannot be trusted. What holds for the pools then goes back down, since a
//! function must be right for all its callers. That may call for more checks, so it is repeated until nothing changes.

use std::collections::{BTreeMap, BTreeSet};

use cordon_analysis::pool_types::{Cell, ENDLESS, Field, NodeId, ScalarKind, Source};
use cordon_base::{gcd, recurse};
use cordon_ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};

use super::call_graph::Activations;
use super::groups::GroupId;
use super::statics::{Placement, placement};
use super::uses::fact::{self, Facts};
use super::uses::{Survey, Uses};
use super::{Figures, Program, SLACK};
use crate::shared::kept::alignment_of;

/// What `malloc` aligns to, and the unit of a pool whose blocks have no one type.
const PLAIN_UNIT: u64 = 16;
/// A type with no pointers is not worth rounding blocks up to more than the first, and none to more than the second.
const LARGEST_UNITS: [u64; 2] = [64, 1 << 24];

/// A group that is a pool in its own right.
#[derive(Clone, Default)]
pub struct Pool {
    pub globals: Vec<GlobalId>,
    /// Those that stay on the stack.
    pub locals: Vec<(GlobalId, LocalId)>,
    /// It holds literals or functions.
    pub has_literals: bool,
    pub has_heap: bool,
    /// Of all its nodes together.
    pub facts: Facts,
    pub has_pointers: bool,
    pub unit: u64,
    /// Each call of its function creates and destroys it.
    pub is_temporary: bool,
}

impl Pool {
    pub fn has(&self, any: Facts) -> bool {
        self.facts & any != 0
    }

    /// It is one variable, whose bounds are its own.
    pub fn is_lone(&self) -> bool {
        !self.has_heap && !self.has(fact::OPEN) && self.globals.len() + self.locals.len() == 1
    }

    pub fn is_in_frame(&self) -> bool {
        self.is_temporary || !self.locals.is_empty()
    }
}

/// Where the objects start in a node with a period.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Position {
    pub period: i64,
    pub start: i64,
    /// Addresses count from the pool's first byte, not from zero.
    pub is_relative: bool,
}

/// What all of some values have in common.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Common<T> {
    #[default]
    NoneYet,
    Is(T),
    Nothing,
}

impl<T: PartialEq + Copy> Common<T> {
    fn and(self, other: Common<T>) -> Common<T> {
        match (self, other) {
            (Common::NoneYet, it) | (it, Common::NoneYet) => it,
            _ if self == other => self,
            _ => Common::Nothing,
        }
    }
}

/// What holds for a node in some call.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Seen {
    pub is_stray: bool,
    pub is_shifted: bool,
    /// Its pool may be a lone variable, which has no slack.
    pub is_exact: bool,
    /// A stray pointer to it must be checked for its position too.
    pub needs_position: bool,
    pub position: Common<Position>,
    /// The one pool with a static descriptor that it always is. `None` is the open pool.
    pub pool: Common<Option<GroupId>>,
}

pub struct Plan {
    pub pools: SecondaryMap<GroupId, Pool>,
    pub seen: SecondaryMap<NodeId, Seen>,
    /// For each function, the groups whose descriptors it is passed, and the locals that it moves to pools.
    pub parameters: SecondaryMap<GlobalId, Vec<GroupId>>,
    pub moved: SecondaryMap<GlobalId, Vec<LocalId>>,
    pub survey: Survey,
}

impl Plan {
    pub fn figures(&self) -> Figures {
        let (open, closed): (Vec<&Pool>, Vec<&Pool>) = self.pools.values().partition(|pool| pool.has(fact::OPEN));
        let count =
            |test: fn(&&Pool) -> bool| closed.iter().copied().filter(test).count() + usize::from(open.iter().any(test));
        let pools = count(|pool| pool.has_heap || !pool.globals.is_empty() || !pool.locals.is_empty());
        Figures { pools, heap_pools: count(|pool| pool.has_heap), ..Figures::default() }
    }
}

pub fn solve(module: &Module, program: &Program<'_>, survey: Survey) -> Plan {
    let (pools, seen, parameters, moved) = Default::default();
    let plan = Plan { pools, seen, parameters, moved, survey };
    let (uses, callers, callees, positions, risen, unsettled) = Default::default();
    let mut solver = Solver { module, program, plan, uses, callers, callees, positions, risen, unsettled };
    solver.start();
    loop {
        solver.rise();
        solver.descend();
        if !solver.add_checks() {
            return solver.finish();
        }
    }
}

fn is_trusted(field: &Field) -> bool {
    field.scalar.kind == ScalarKind::Pointer && !field.is_mixed
}

struct Solver<'a> {
    module: &'a Module,
    program: &'a Program<'a>,
    plan: Plan,
    /// Each node's own, and those of the callees' nodes that stand for it.
    uses: SecondaryMap<NodeId, Uses>,
    callers: SecondaryMap<NodeId, Vec<Cell>>,
    /// With the place of their offset 0.
    callees: SecondaryMap<NodeId, Vec<(NodeId, i64)>>,
    /// For the nodes of pools: a position that can be checked, and whether it must be.
    positions: SecondaryMap<NodeId, Option<(Position, bool)>>,
    /// The nodes whose callers have yet to hear of new uses, and the pools whose rules have yet to.
    risen: Vec<NodeId>,
    unsettled: BTreeSet<GroupId>,
}

impl Solver<'_> {
    fn add(&mut self, node: NodeId, uses: Uses) {
        if self.uses[node].absorb(uses, 0) {
            self.risen.push(node);
        }
    }

    fn raise(&mut self, node: NodeId, facts: Facts) {
        self.add(node, Uses::of(facts));
    }

    fn start(&mut self) {
        let Program { types, groups, .. } = self.program;
        let targets = types.functions.values().flat_map(|it| it.calls.values()).flat_map(|call| &call.targets);
        for &(node, cell) in targets.flat_map(|target| &target.nodes).filter(|(node, cell)| *node != cell.node) {
            self.callers[node].push(cell);
            self.callees[cell.node].push((node, cell.offset));
        }
        for (id, node) in types.nodes.iter() {
            self.add(id, self.plan.survey.nodes[id]);
            let is_pool = groups.all[groups.of(id)].is_pool();
            self.raise(id, if node.is_open_everywhere || node.is_open && is_pool { fact::OPEN } else { 0 });
            let is_literal =
                |source: &Source| matches!(*source, Source::Static(it) if !types.globals.contains_key(&it));
            self.plan.pools[groups.of(id)].has_literals |= is_pool && node.objects.iter().any(is_literal);
        }
        for &id in &self.plan.survey.exposed_globals {
            types.globals.get(&id).into_iter().for_each(|cell| self.plan.pools[groups.of(cell.node)].globals.push(id));
        }
        let untouched = &self.program.untouched;
        for (function, local) in self.plan.survey.exposed_locals.clone() {
            let Some(cell) = types.functions[&function].locals.get(&local).filter(|_| !untouched.contains(&function))
            else {
                continue;
            };
            let group = groups.of(cell.node);
            match groups.owned[function].contains(&group) && self.local(function, local).storage == Storage::Memory {
                true => self.plan.pools[group].locals.push((function, local)),
                false => self.move_local(function, local),
            }
        }
        self.unsettled.extend(groups.all.keys());
    }

    fn local(&self, function: GlobalId, local: LocalId) -> &Local {
        &self.module.globals[function].body().expect("only a body has locals")[local]
    }

    fn move_local(&mut self, function: GlobalId, id: LocalId) {
        let (cell, local) = (self.program.types.functions[&function].locals[&id], self.local(function, id));
        let block = Uses::of_block(cell, self.module.types.size_of(local.ty), Some(alignment_of(self.module, local)));
        self.plan.moved[function].push(id);
        self.add(cell.node, block);
    }

    fn rise(&mut self) {
        loop {
            while let Some(node) = self.risen.pop() {
                self.unsettled.insert(self.program.groups.of(node));
                let uses = self.uses[node];
                for caller in &self.callers[node] {
                    if self.uses[caller.node].absorb(uses, caller.offset) {
                        self.risen.push(caller.node);
                    }
                }
            }
            if self.unsettled.is_empty() {
                return;
            }
            for group in std::mem::take(&mut self.unsettled) {
                if self.program.groups.all[group].is_pool() {
                    self.apply_rules(group);
                }
            }
        }
    }

    fn apply_rules(&mut self, id: GroupId) {
        let Program { types, groups, calls, .. } = self.program;
        let group = &groups.all[id];
        let mut pool = std::mem::take(&mut self.plan.pools[id]);
        pool.facts = group.nodes.iter().fold(0, |all, &node| all | self.uses[node].facts);
        pool.has_heap = group.nodes.iter().any(|&node| self.uses[node].blocks.is_some());
        pool.has_pointers = group.nodes.iter().any(|&node| self.trusted_pointers(node).next().is_some());
        let activations = || group.owners.iter().map(|&owner| calls.activations[owner]);
        let is_own_heap = pool.has_heap && !group.is_shared && !pool.has(fact::OPEN);
        let is_reused = is_own_heap && activations().any(|it| it != Activations::One);
        pool.is_temporary = is_reused && activations().all(|it| it != Activations::Any);

        // A pool that addresses are tested against must have all its objects in ranges that are known.
        if pool.has(fact::OPEN) || pool.has(fact::CHECKED) && !pool.is_lone() {
            std::mem::take(&mut pool.locals).into_iter().for_each(|(function, local)| self.move_local(function, local));
        }
        let is_placed = |&global: &GlobalId| match placement(self.module, global, self.program.link) {
            Placement::Fixed { size } => pool.is_lone() && size.is_some(),
            Placement::PerThread => false,
            Placement::Constant | Placement::Movable => true,
        };
        if pool.has(fact::CHECKED) && !pool.globals.iter().all(is_placed) {
            pool.facts |= fact::OPEN;
        }

        // A pool that outlasts a call must not be trusted with pointers to that call's pools.
        let is_other = |node: NodeId| groups.of(node) != id && !types.nodes[node].is_shared;
        let outlasts = is_reused
            && !pool.is_temporary
            && group.nodes.iter().any(|&node| self.trusted_pointers(node).any(is_other));
        let unit = self.unit(id, &pool);
        let mut is_loose =
            pool.has(fact::OPEN | fact::LOOSE) || outlasts || pool.has_heap && pool.has_pointers && unit.is_none();
        for &node in &group.nodes {
            let (position, is_threatened) = (self.position(node, &pool, unit), self.is_threatened(node, &pool));
            // Steps that are multiples of a power of two stay so when they wrap.
            let may_be_off = |period: i64| period.count_ones() != 1 || self.uses[node].has(fact::FORGED);
            self.positions[node] = position.map(|position| (position, is_threatened && may_be_off(position.period)));
            is_loose |= is_threatened && (position.is_none() || self.uses[node].has(fact::UNALIGNED));
            is_loose |= self.may_be_torn(node);
        }
        // A block whose size is an odd number of words needs no more than a word's alignment, and so packs tighter.
        let packs = !pool.has(fact::VARIED) && !group.nodes.iter().any(|&node| self.has_tail(node));
        pool.unit = unit.filter(|_| !is_loose).unwrap_or(if packs { 8 } else { PLAIN_UNIT });

        let open = if pool.has(fact::OPEN) { fact::OPEN | fact::STRAY } else { 0 };
        for &node in &group.nodes {
            let (uses, layout) = (self.uses[node], &types.nodes[node]);
            let supply = if uses.blocks.is_some() { uses.supply.min(pool.unit.max(SLACK)) } else { uses.supply };
            let stray = if uses.reach > supply || uses.has(fact::STRAY) { fact::STRAY } else { 0 };
            self.raise(node, open | stray | if is_loose { fact::LOOSE } else { 0 });
            layout.members.values().for_each(|member| self.raise(member.view.node, stray));
            for field in layout.fields.values().filter(|field| is_loose || field.is_mixed || layout.holds_bytes) {
                field.target.into_iter().for_each(|target| self.raise(target.node, open | fact::STRAY | fact::FORGED));
            }
            if is_loose {
                self.positions[node] = None;
            }
        }
        self.plan.pools[id] = pool;
    }

    /// The targets of the pointers in a node that are only ever written as pointers.
    fn trusted_pointers(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let fields = self.program.types.nodes[node].fields.values();
        fields.filter(|field| is_trusted(field)).filter_map(|field| Some(field.target?.node))
    }

    /// Bit n is set if such a pointer, in the node or in a member of it, may start at an offset that is n modulo 8.
    fn pointer_starts(&self, id: NodeId, known: &mut BTreeMap<NodeId, u8>) -> u8 {
        if let Some(&starts) = known.get(&id) {
            return starts;
        }
        let node = &self.program.types.nodes[id];
        let mut starts = node
            .fields
            .iter()
            .filter(|(_, field)| is_trusted(field))
            .fold(0, |all, (at, _)| all | 1 << at.rem_euclid(8));
        for (at, member) in &node.members {
            let inner = recurse(|| self.pointer_starts(member.view.node, known));
            starts |= inner.rotate_left(at.wrapping_sub(member.view.offset).rem_euclid(8) as u32);
        }
        let starts = if starts != 0 && node.period % 8 != 0 { u8::MAX } else { starts };
        known.insert(id, starts);
        starts
    }

    fn leads_to_pointers(&self, node: NodeId) -> bool {
        self.pointer_starts(node, &mut BTreeMap::new()) != 0
    }

    /// The size of a block with a flexible member says nothing of its alignment.
    fn has_tail(&self, node: NodeId) -> bool {
        self.program.types.nodes[node].members.values().any(|member| member.length >= ENDLESS / 2)
    }

    /// Whether the library may write part of a trusted pointer.
    fn may_be_torn(&self, node: NodeId) -> bool {
        let uses = self.uses[node];
        if !uses.has(fact::RAGGED) && uses.write_starts == 0 {
            return false;
        }
        let starts = self.pointer_starts(node, &mut BTreeMap::new());
        starts != 0 && (uses.has(fact::RAGGED) || !(starts | uses.write_starts).is_power_of_two())
    }

    /// Whether an access at a wrong position could put a number in a trusted pointer, or take one for such.
    fn is_threatened(&self, node: NodeId, pool: &Pool) -> bool {
        let uses = self.uses[node];
        let is_wild = |wild, sound| uses.has(wild) || uses.has(fact::STRAY) && uses.has(sound);
        pool.has_pointers
            && !uses.has(fact::OPEN | fact::LOOSE)
            && (is_wild(fact::WILDLY_WRITTEN, fact::WRITTEN)
                || is_wild(fact::WILDLY_READ, fact::READ) && self.leads_to_pointers(node))
    }

    /// A distance at whose multiples blocks can lie, so that each byte of the heap keeps one type.
    fn unit(&self, id: GroupId, pool: &Pool) -> Option<u64> {
        let mut allocated =
            self.program.groups.all[id].nodes.iter().filter_map(|&it| Some((it, self.uses[it].blocks?)));
        let (node, blocks) = allocated.next()?;
        let layout = &self.program.types.nodes[node];
        let period = layout.period.unsigned_abs();
        let is_packed = |(&at, field): (&i64, &Field)| {
            field.scalar.kind == ScalarKind::Pointer
                && (at.wrapping_sub(blocks.start) % 8 != 0 || !period.is_multiple_of(8))
        };
        if allocated.next().is_some()
            || pool.has(fact::OVERALIGNED)
            || gcd(blocks.spacing, period) != period
            || layout.fields.iter().any(is_packed)
        {
            return None;
        }
        // No type is aligned to more than the largest power of two in its size.
        let align =
            if blocks.size.is_some_and(|size| size % PLAIN_UNIT == 8) && !self.has_tail(node) { 8 } else { PLAIN_UNIT };
        let unit = if period == 0 {
            let fields = layout.fields.iter().map(|(at, field)| at + field.scalar.size);
            let members =
                layout.members.iter().map(|(at, it)| at + if it.length < ENDLESS / 2 { it.length } else { 0 });
            let extent = fields.chain(members).map(|end| end.saturating_sub(blocks.start).max(0) as u64).max();
            extent.max(blocks.size).unwrap_or(0).max(self.uses[node].reach).checked_next_multiple_of(align)?
        } else {
            (period / gcd(period, align)).checked_mul(align)?
        };
        Some(unit.max(PLAIN_UNIT)).filter(|&unit| unit <= LARGEST_UNITS[usize::from(pool.has_pointers)])
    }

    /// Known if all the pool's memory is an array of the node's type. A heap that is used again may hold old pointers.
    fn position(&self, node: NodeId, pool: &Pool, unit: Option<u64>) -> Option<Position> {
        let types = &self.program.types;
        let period = types.nodes[node].period;
        if period == 0 || !types.nodes[node].hosts.is_empty() || pool.has_literals || pool.is_temporary {
            return None;
        }
        let first = match (&pool.globals[..], &pool.locals[..]) {
            ([], []) => Cell { node, offset: unit.and(self.uses[node].blocks)?.start },
            ([global], []) if pool.is_lone() => types.globals[global],
            ([], [(function, local)]) if pool.is_lone() => types.functions[function].locals[local],
            _ => return None,
        };
        (first.node == node).then_some(Position {
            period,
            start: first.offset.rem_euclid(period),
            is_relative: pool.is_lone(),
        })
    }

    fn descend(&mut self) {
        let mut seen: SecondaryMap<NodeId, Seen> = SecondaryMap::new();
        let mut pending = Vec::new();
        for (id, group) in self.program.groups.all.iter() {
            let pool = &self.plan.pools[id];
            for &node in &group.nodes {
                let (uses, position) = (self.uses[node], self.positions[node]);
                seen[node] =
                    Seen { is_stray: uses.has(fact::STRAY), is_shifted: uses.has(fact::SHIFTED), ..Seen::default() };
                if group.is_pool() {
                    seen[node].is_exact = pool.is_lone();
                    seen[node].needs_position = position.is_some_and(|(_, is_needed)| is_needed);
                    seen[node].position = position.map_or(Common::Nothing, |(position, _)| Common::Is(position));
                    let is_open = pool.has(fact::OPEN);
                    seen[node].pool =
                        if pool.is_in_frame() { Common::Nothing } else { Common::Is((!is_open).then_some(id)) };
                }
                pending.push(node);
            }
        }
        while let Some(node) = pending.pop() {
            let above = seen[node];
            for &(callee, shift) in &self.callees[node] {
                let (old, mut position) = (seen[callee], above.position);
                if let Common::Is(Position { start, period, .. }) = &mut position {
                    *start = start.wrapping_sub(shift).rem_euclid(*period);
                }
                seen[callee] = Seen {
                    is_stray: old.is_stray || above.is_stray,
                    is_shifted: old.is_shifted || above.is_shifted,
                    is_exact: old.is_exact || above.is_exact,
                    needs_position: old.needs_position || above.needs_position,
                    position: old.position.and(position),
                    pool: old.pool.and(above.pool),
                };
                pending.extend((seen[callee] != old).then_some(callee));
            }
        }
        self.plan.seen = seen;
    }

    /// Notes the checks that functions must make for the sake of some caller, and says whether any is new.
    fn add_checks(&mut self) -> bool {
        for node in self.program.types.nodes.keys() {
            let (own, seen) = (self.plan.survey.nodes[node], self.plan.seen[node]);
            if own.has(fact::WILDLY_READ | fact::WILDLY_WRITTEN) && own.has(fact::CHECKED)
                || seen.is_stray && own.has(fact::READ | fact::WRITTEN)
            {
                let disagrees = seen.needs_position && seen.position == Common::Nothing;
                self.raise(node, fact::CHECKED | if disagrees { fact::UNALIGNED } else { 0 });
            }
        }
        !self.risen.is_empty()
    }

    fn finish(mut self) -> Plan {
        let groups = &self.program.groups;
        let mut is_passed = EntitySet::new();
        for (id, group) in groups.all.iter() {
            let is_used = group.nodes.iter().any(|&node| self.uses[node].has(fact::CHECKED | fact::MANAGED));
            if is_used && self.plan.seen[group.nodes[0]].pool == Common::Nothing {
                is_passed.insert(id);
            }
        }
        for &function in self.program.types.functions.keys().filter(|&&it| !self.program.calls.is_entry[it]) {
            self.plan.parameters[function] =
                groups.escaping[function].iter().copied().filter(|&it| is_passed.contains(it)).collect();
        }
        self.plan
    }
}
