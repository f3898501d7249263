//! Chooses the block that declares each local.
//!
//! A temporary register moves in to the innermost block that holds all its mentions, which keeps it out of the
//! debugger's sight elsewhere. It stays where the IR has it if a use might see a
//! value from an earlier visit to that block.

use cordon_base::recurse;
use cordon_ir::{BlockId, Body, LocalId, Module, StmtId, StmtKind, Storage};
use cranelift_entity::{EntitySet, SecondaryMap};

use super::{Plan, Tail, is_temporary, is_temporary_register};

#[derive(Clone, Copy, Default)]
struct Scope {
    parent: Option<BlockId>,
    depth: u32,
    is_open: bool,
    /// It is printed with no braces, so it can declare nothing.
    is_dissolved: bool,
}

#[derive(Clone, Copy, Default)]
struct Mentions {
    /// The innermost block round all of them so far.
    within: Option<BlockId>,
    /// The block in which it was last assigned for sure, and the epoch then.
    assigned: Option<(BlockId, u32)>,
    may_carry_a_value: bool,
}

struct Placer<'a> {
    module: &'a Module,
    body: &'a Body,
    plan: &'a Plan,
    scopes: SecondaryMap<BlockId, Scope>,
    current: BlockId,
    mentions: SecondaryMap<LocalId, Mentions>,
    /// The locals that each block assigns for sure.
    assigned_in: SecondaryMap<BlockId, Vec<LocalId>>,
    /// Advances wherever a jump can arrive, past the assignments seen so far.
    epoch: u32,
    holding_labels: EntitySet<BlockId>,
}

pub fn place(module: &Module, body: &Body, blocks: &[BlockId], plan: &Plan) -> SecondaryMap<BlockId, Vec<LocalId>> {
    let mut placer = Placer {
        module,
        body,
        plan,
        scopes: SecondaryMap::new(),
        current: body.root,
        mentions: SecondaryMap::new(),
        assigned_in: SecondaryMap::new(),
        epoch: 0,
        holding_labels: blocks_holding_labels(body, blocks),
    };
    placer.scopes[body.root].is_open = true;
    plan.statements[body.root].iter().for_each(|&id| placer.statement(id));
    let mut declared = SecondaryMap::<BlockId, Vec<LocalId>>::new();
    for &block in blocks {
        for &local in &body[block].locals {
            if let Some(home) = placer.home(local, block) {
                declared[home].push(local);
            }
        }
    }
    declared
}

fn is_jump_target(statement: &StmtKind) -> bool {
    matches!(statement, StmtKind::Label(_) | StmtKind::Case(..) | StmtKind::Default)
}

/// The blocks with a label or a case in them, at any depth.
fn blocks_holding_labels(body: &Body, blocks: &[BlockId]) -> EntitySet<BlockId> {
    let mut holding = EntitySet::new();
    for &block in blocks.iter().rev() {
        let mut kinds = body[block].statements.iter().map(|&id| &body[id].kind);
        if kinds.any(|kind| is_jump_target(kind) || kind.blocks().any(|inner| holding.contains(inner))) {
            holding.insert(block);
        }
    }
    holding
}

impl Placer<'_> {
    fn home(&self, local: LocalId, declared_in: BlockId) -> Option<BlockId> {
        let Mentions { within, may_carry_a_value, .. } = self.mentions[local];
        if !is_temporary_register(self.body, local) {
            let is_needless = within.is_none() && is_temporary(self.body, local);
            return (!is_needless).then_some(declared_in);
        }
        let mut home = within?;
        if may_carry_a_value && self.scopes[declared_in].depth < self.scopes[home].depth {
            home = declared_in;
        }
        while self.scopes[home].is_dissolved {
            home = self.scopes[home].parent?;
        }
        Some(home)
    }

    fn block(&mut self, block: BlockId, last: Option<StmtId>) {
        for &local in &self.body[block].locals {
            if let Storage::Dynamic { count } = self.body[local].storage {
                self.read(count);
            }
        }
        let outer = std::mem::replace(&mut self.current, block);
        let depth = self.scopes[outer].depth + 1;
        self.scopes[block] = Scope { parent: Some(outer), depth, is_open: true, is_dissolved: false };
        recurse(|| self.plan.statements[block].iter().for_each(|&id| self.statement(id)));
        last.into_iter().for_each(|test| self.operands(test));
        self.scopes[block].is_open = false;
        self.current = outer;
    }

    fn statement(&mut self, id: StmtId) {
        self.operands(id);
        match self.body[id].kind {
            StmtKind::If { then, otherwise, .. } => self.branches(then, otherwise),
            StmtKind::Loop { body, step, .. } => self.repetition(id, body, step),
            StmtKind::Block(inner) | StmtKind::Switch { body: inner, .. } => self.block(inner, None),
            ref kind => self.epoch += u32::from(is_jump_target(kind)),
        }
    }

    fn branches(&mut self, then: BlockId, otherwise: BlockId) {
        let epoch = self.epoch;
        self.block(then, None);
        let mut in_then = std::mem::take(&mut self.assigned_in[then]);
        self.block(otherwise, None);
        in_then.retain(|&local| self.mentions[local].assigned == Some((otherwise, epoch)) && epoch == self.epoch);
        in_then.into_iter().for_each(|local| self.assign(local));
    }

    fn repetition(&mut self, id: StmtId, body: BlockId, step: BlockId) {
        let form = &self.plan.loops[&id];
        // A jump to a label late in the loop reaches its early uses on the next round.
        self.epoch += u32::from(self.holding_labels.contains(body) || self.holding_labels.contains(step));
        let head = form.before_test.iter().copied().chain(form.test.map(|test| test.statement));
        head.for_each(|id| self.operands(id));
        self.block(body, None);
        self.block(step, if let Tail::DoWhile(test) = form.tail { Some(test.statement) } else { None });
        self.scopes[step].is_dissolved = !matches!(form.tail, Tail::Inside);
    }

    fn operands(&mut self, id: StmtId) {
        let (module, body, plan) = (self.module, self.body, self.plan);
        plan.locals_used(module, body, id, &mut |local| self.read(local));
        body[id].kind.results(|local| self.assign(local));
    }

    fn is_assigned(&self, local: LocalId) -> bool {
        self.mentions[local].assigned.is_some_and(|(block, epoch)| self.scopes[block].is_open && epoch == self.epoch)
    }

    fn read(&mut self, local: LocalId) {
        self.mention(local);
        self.mentions[local].may_carry_a_value |= !self.is_assigned(local);
    }

    fn assign(&mut self, local: LocalId) {
        self.mention(local);
        if !self.is_assigned(local) {
            self.mentions[local].assigned = Some((self.current, self.epoch));
            self.assigned_in[self.current].push(local);
        }
    }

    fn mention(&mut self, local: LocalId) {
        let mut within = self.mentions[local].within.unwrap_or(self.current);
        while let Scope { is_open: false, parent: Some(parent), .. } = self.scopes[within] {
            within = parent;
        }
        self.mentions[local].within = Some(within);
    }
}
