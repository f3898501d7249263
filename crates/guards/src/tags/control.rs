//! Fires the rules at branches and where they join.
//!
//! A join keeps the program-counter tags from before the first branch that opened it. A flag says whether one has, since
//! control may also reach it by no branch of its own.

use cordon_ir::*;
use cordon_policy::{Name, Point};

use super::names;
use super::rule::Input;
use super::tagger::{Slot, Tagger};

impl Tagger<'_, '_> {
    /// Whether a branch can leave anything for its join to do.
    fn follows_branches(&self) -> bool {
        let is_interested = [Point::Split, Point::Label, Point::Unassigned].iter().any(|&it| self.policy.has_rule(it));
        is_interested && !self.policy.counters.is_empty()
    }

    pub fn split(&mut self, id: StmtId, condition: ExprId) {
        let tag = self.tag(condition);
        let join = self.plan.joins.of_branch.get(&id).copied().filter(|_| self.follows_branches());
        if let Some((join, _)) = join {
            let (is_open, counters) = (self.get(Slot::JoinIsOpen(join)), self.get_each(Slot::Counter));
            for (index, counter) in counters.into_iter().enumerate() {
                let kept = self.get(Slot::BeforeSplit(join, index));
                let before = self.module.select(is_open, kept, counter);
                self.set(Slot::BeforeSplit(join, index), before);
            }
            self.set_flag(Slot::JoinIsOpen(join), true);
        }
        self.fire(Point::Split, vec![("vt", Input::Tag(tag))], None, &[]);
        if let Some((join, group)) = join.filter(|&(join, group)| self.has_unassigned(join, group)) {
            let counters = self.get_each(Slot::Counter);
            self.set_each(|index| Slot::InsideGroup(join, group, index), &counters);
            self.set_flag(Slot::GroupIsOpen(join, group), true);
        }
    }

    fn has_unassigned(&self, join: StmtId, group: usize) -> bool {
        self.policy.has_rule(Point::Unassigned) && !self.plan.joins.at[&join][group].is_empty()
    }

    /// Closes the branches that join at this statement, and fires the rule for its label.
    pub fn join(&mut self, id: StmtId) {
        if let Some(groups) = self.plan.joins.at.get(&id).filter(|_| self.follows_branches()) {
            let is_open = self.get(Slot::JoinIsOpen(id));
            self.when(is_open, |this| {
                groups.iter().enumerate().for_each(|(group, locals)| this.close_group(id, group, locals));
                let outer = this.get_each(|index| Slot::BeforeSplit(id, index));
                this.fire_label(Name::default(), outer);
                this.set_flag(Slot::JoinIsOpen(id), false);
            });
        }
        if let StmtKind::Label(label) = self.body[id].kind
            && let Some(name) = names::label(self.module, self.body, &self.name, label)
        {
            let outer = self.get_each(Slot::Counter);
            self.fire_label(Name::new(name), outer);
        }
    }

    pub fn fire_label(&mut self, name: Name, outer: Vec<ExprId>) {
        self.fire(Point::Label, vec![("name", Input::Name(name)), ("outer", Input::Counters(outer))], None, &[]);
    }

    fn close_group(&mut self, join: StmtId, group: usize, locals: &[LocalId]) {
        if !self.has_unassigned(join, group) {
            return;
        }
        let (is_open, inside) =
            (self.get(Slot::GroupIsOpen(join, group)), self.get_each(|it| Slot::InsideGroup(join, group, it)));
        // A branch that changed no program-counter tag has nothing to pass on.
        let mut changed = self.module.int(0, TypeId::INT);
        for (index, &tag) in inside.iter().enumerate() {
            let before = self.get(Slot::BeforeSplit(join, index));
            let differs = self.module.binary(BinaryOp::NotEqual, tag, before);
            changed = self.module.binary(BinaryOp::BitOr, changed, differs);
        }
        let matters = self.module.binary(BinaryOp::And, is_open, changed);
        self.when(matters, |this| {
            for &local in locals {
                let mut inputs =
                    vec![("name", Input::Name(this.local_name(local))), ("pc", Input::Counters(inside.clone()))];
                if this.body[local].storage == Storage::Register {
                    inputs.push(("vt", Input::Tag(this.local_tag(local))));
                    let tag = this.fire_for_tag(Point::Unassigned, inputs);
                    this.set_local_tag(local, tag);
                } else {
                    let range = this.local_range(local);
                    this.transfer(Some((Point::Unassigned, inputs)), range, range.start);
                }
            }
        });
        self.set_flag(Slot::GroupIsOpen(join, group), false);
    }
}
