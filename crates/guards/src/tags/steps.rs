//! Lets a bias follow its pointer through copies and small steps, as in `*p++`, in place of a new look-up.
//!
//! A bias stays right for as long as the pointer is near memory that it has reached, since neighbouring chunks that are in
//! use have one bias. So a pointer may take one step, and must then be accessed before it takes another.

use cordon_base::IndexMap;
use cordon_ir::*;

use super::anchors::Anchor;
use super::tagger::Tagger;

/// Where chunks are shorter, the run-time library maps tags only for those that have been looked up.
const SHORTEST_CHUNK_BITS: u64 = 30;

pub fn is_step(offset: i64) -> bool {
    offset.unsigned_abs() <= 1 << 16
}

/// A statement that sets a pointer to another, or to itself, and has been given a copy of the bias.
#[derive(Clone, Copy)]
pub struct Step {
    pub to: Anchor,
    pub from: Anchor,
    pub moves: bool,
}

impl Tagger<'_, '_> {
    pub fn follow_steps(&mut self) -> IndexMap<StmtId, Step> {
        let mut steps = IndexMap::default();
        if self.program.chunk_bits < SHORTEST_CHUNK_BITS || self.biases.is_empty() {
            return steps;
        }
        for id in self.body.walk() {
            if let StmtKind::Set(register, value) = self.body[id].kind
                && self.module.types.is_data_pointer(self.body[register].ty)
                && let Address { base: Base::Value(from), offset } = self.module.split_pointer(value)
                && self.module.exprs.as_local(from).is_some()
                && is_step(offset)
            {
                let to = Anchor::Pointer(self.module.read(self.body, register));
                steps.insert(id, Step { to, from: Anchor::Pointer(from), moves: offset != 0 });
            }
        }
        // A pointer with no bias of its own may still pass one on.
        for step in steps.values().rev() {
            if self.biases.contains_key(&step.to) {
                self.biases.entry(step.from).or_insert_with(|| self.body.temporary(TypeId::SIZE, Storage::Register));
            }
        }
        steps.retain(|_, step| self.biases.contains_key(&step.to) && self.biases.contains_key(&step.from));
        steps
    }
}
