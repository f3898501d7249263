//! Begins and ends locals, however control enters and leaves their blocks.

use cordon_ir::*;
use cordon_policy::Point;
use cranelift_entity::EntityRef;

use super::rule::Input;
use super::tagger::{Slot, Tagger};

impl Tagger<'_, '_> {
    fn own_locals(&self, block: BlockId) -> Vec<LocalId> {
        self.body[block].locals.iter().copied().filter(|local| local.index() < self.plan.local_count).collect()
    }

    pub fn begin_block(&mut self, block: BlockId) {
        self.own_locals(block).into_iter().for_each(|local| self.begin_local(local));
        if self.plan.entered_by_jumps.contains(&block) {
            self.set_flag(Slot::Begun(block), true);
        }
    }

    pub fn begin_local(&mut self, local: LocalId) {
        let is_register = self.body[local].storage == Storage::Register;
        if is_register && self.body[local].name.is_none() {
            return;
        }
        let size = self.module.size_of_local(self.body, local);
        let mut inputs = self.local_inputs(local);
        inputs.push(("size", Input::Tag(size)));
        let tag = if is_register {
            self.fire_for_tag(Point::Local, inputs)
        } else {
            self.align_to_grain(local);
            let start = self.local_range(local).start;
            self.begin_object(Point::Local, inputs, start, size)
        };
        self.set_local_tag(local, tag);
    }

    pub fn end_block(&mut self, block: BlockId) {
        self.own_locals(block).into_iter().for_each(|local| self.end_local(local));
        if self.plan.entered_by_jumps.contains(&block) {
            self.set_flag(Slot::Begun(block), false);
        }
    }

    pub fn end_local(&mut self, local: LocalId) {
        if self.body[local].storage != Storage::Register {
            let range = self.local_range(local);
            self.end_object(Point::Dealloc, range);
        }
    }

    /// Ends the blocks that a statement jumps out of, if any, and then makes it.
    pub fn jump(&mut self, id: StmtId) {
        self.plan.nesting.blocks_left(self.body, id).into_iter().for_each(|block| self.end_block(block));
        self.out.push(id);
    }

    /// Begins the blocks that a jump to this label has entered.
    pub fn land(&mut self, id: StmtId) {
        for &block in self.plan.entered_at.get(&id).into_iter().flatten() {
            let begun = self.get(Slot::Begun(block));
            let is_new = self.module.not(begun);
            self.when(is_new, |this| this.begin_block(block));
        }
    }
}
