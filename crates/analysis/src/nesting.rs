//! Where each statement, block and label stands in a function's text.

use std::ops::Range;

use cordon_ir::{BlockId, Body, LabelId, LocalId, StmtId, StmtKind};
use cranelift_entity::SecondaryMap;

/// Statements are numbered in the order of the source, so a block is a range of numbers.
pub struct Nesting {
    pub order: Vec<StmtId>,
    pub position: SecondaryMap<StmtId, u32>,
    pub holder: SecondaryMap<StmtId, Option<BlockId>>,
    pub span: SecondaryMap<BlockId, Range<u32>>,
    /// The statement that a block is part of.
    pub owner: SecondaryMap<BlockId, Option<StmtId>>,
    /// The block that declares a local. A parameter has none.
    pub home: SecondaryMap<LocalId, Option<BlockId>>,
    pub label: SecondaryMap<LabelId, u32>,
    /// The positions of the first and the last statement that jump to a label by name.
    jumps: SecondaryMap<LabelId, Option<(u32, u32)>>,
    /// The positions of labels and of cases, ascending.
    landings: Vec<u32>,
}

impl Nesting {
    pub fn new(body: &Body) -> Nesting {
        let mut nesting = Nesting {
            order: Vec::new(),
            position: SecondaryMap::new(),
            holder: SecondaryMap::new(),
            span: SecondaryMap::new(),
            owner: SecondaryMap::new(),
            home: SecondaryMap::new(),
            label: SecondaryMap::new(),
            jumps: SecondaryMap::new(),
            landings: Vec::new(),
        };
        nesting.number(body, body.root);
        nesting
    }

    fn number(&mut self, body: &Body, block: BlockId) {
        let start = self.order.len() as u32;
        for &local in &body[block].locals {
            self.home[local] = Some(block);
        }
        for &id in &body[block].statements {
            let position = self.order.len() as u32;
            self.order.push(id);
            (self.position[id], self.holder[id]) = (position, Some(block));
            let targets = match &body[id].kind {
                StmtKind::Label(label) => {
                    self.label[*label] = position;
                    &[][..]
                }
                StmtKind::Goto(label) => std::slice::from_ref(label),
                StmtKind::Asm(asm) => &asm.labels,
                _ => &[],
            };
            for &label in targets {
                self.jumps[label] = Some((self.jumps[label].map_or(position, |(first, _)| first), position));
            }
            if matches!(body[id].kind, StmtKind::Label(_) | StmtKind::Case(..) | StmtKind::Default) {
                self.landings.push(position);
            }
            for inner in body[id].kind.blocks() {
                self.owner[inner] = Some(id);
                cordon_base::recurse(|| self.number(body, inner));
            }
        }
        self.span[block] = start..self.order.len() as u32;
    }

    /// The labels and cases within a block, at any depth.
    pub fn landings(&self, block: BlockId) -> impl Iterator<Item = StmtId> {
        self.landings_in(self.span[block].clone())
    }

    fn landings_in(&self, Range { start, end }: Range<u32>) -> impl Iterator<Item = StmtId> {
        let first = self.landings.partition_point(|&position| position < start);
        self.landings[first..].iter().take_while(move |&&at| at < end).map(|&at| self.order[at as usize])
    }

    /// Whether every statement that names the label is within the block.
    pub fn jumps_stay_within(&self, label: LabelId, block: BlockId) -> bool {
        self.jumps_lie_in(label, &self.span[block])
    }

    fn jumps_lie_in(&self, label: LabelId, span: &Range<u32>) -> bool {
        self.jumps[label].is_none_or(|(first, last)| span.contains(&first) && span.contains(&last))
    }

    /// Whether no jump from outside lands in the block.
    pub fn is_entered_only_from_above(&self, body: &Body, block: BlockId) -> bool {
        self.landings(block).all(|id| match body[id].kind {
            StmtKind::Label(label) => !body[label].address_taken && self.jumps_stay_within(label, block),
            _ => self.holds_switch_of(body, block, id),
        })
    }

    /// Whether a jump can land in the rest of a statement's block, from anywhere else.
    pub fn may_be_skipped(&self, body: &Body, id: StmtId) -> bool {
        let Some(block) = self.holder[id] else { return false };
        let rest = self.position[id]..self.span[block].end;
        self.landings_in(rest.clone()).any(|at| match body[at].kind {
            StmtKind::Label(label) => body[label].address_taken || !self.jumps_lie_in(label, &rest),
            _ => !self.holds_switch_of(body, block, at),
        })
    }

    pub fn holds_switch_of(&self, body: &Body, block: BlockId, case: StmtId) -> bool {
        let mut owners = self.enclosing(case).take_while(|&it| it != block).filter_map(|it| self.owner[it]);
        owners.any(|owner| matches!(body[owner].kind, StmtKind::Switch { .. }))
    }

    /// The blocks round a statement, from the innermost.
    pub fn enclosing(&self, id: StmtId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(self.holder[id], |&block| self.holder[self.owner[block]?])
    }

    pub fn is_in_loop(&self, body: &Body, id: StmtId) -> bool {
        let mut owners = self.enclosing(id).filter_map(|block| self.owner[block]);
        owners.any(|owner| matches!(body[owner].kind, StmtKind::Loop { .. }))
    }

    pub fn contains(&self, block: BlockId, id: StmtId) -> bool {
        self.span[block].contains(&self.position[id])
    }

    /// The blocks whose locals end when this statement jumps. A computed jump is known to leave only those that hold
    /// none of its possible targets.
    pub fn blocks_left(&self, body: &Body, id: StmtId) -> Vec<BlockId> {
        let mut left = Vec::new();
        for block in self.enclosing(id) {
            let owner = self.owner[block].map(|owner| &body[owner].kind);
            let is_target = |at: StmtId| matches!(body[at].kind, StmtKind::Label(label) if body[label].address_taken);
            let (leaves, last) = match body[id].kind {
                StmtKind::Return(_) => (true, false),
                StmtKind::Break => (true, matches!(owner, Some(StmtKind::Loop { .. } | StmtKind::Switch { .. }))),
                StmtKind::Continue => (true, matches!(owner, Some(StmtKind::Loop { .. }))),
                StmtKind::Goto(label) => (!self.span[block].contains(&self.label[label]), false),
                StmtKind::ComputedGoto(_) => (!self.landings(block).any(is_target), false),
                _ => (false, true),
            };
            if leaves {
                left.push(block);
            }
            if last || !leaves {
                break;
            }
        }
        left
    }
}
