//! The callee's side of a call: takes tags from the caller's frame, and gives them back.
//!
//! Only a function's own file knows all its names, so `CallT` and `ArgT` fire here, and blame the caller's site.

use cordon_ir::*;
use cordon_policy::{Point, identity};

use super::call::field;
use super::names;
use super::rule::{Input, Inputs};
use super::shadow::Range;
use super::tagger::{Slot, Tagger};

impl Tagger<'_, '_> {
    /// A word of a frame, or zero if there is no frame.
    fn frame_word(&mut self, frame: Slot, index: u64) -> ExprId {
        let arguments = vec![self.get(frame), self.module.size(index)];
        self.word_from("__cordon_tags_read", arguments)
    }

    fn set_caller_word(&mut self, index: u64, value: ExprId) {
        let arguments = vec![self.get(Slot::CallerFrame), self.module.size(index), value];
        self.effect("__cordon_tags_write", arguments);
    }

    pub fn enter(&mut self) {
        let number = self.module.size(self.program.number as u64);
        let outer = self.word_from("__cordon_tags_top", vec![number]);
        self.set(Slot::OuterFrame, outer);
        let by_name = self.token(self.plan.stands_for, true);
        let by_address = self.token(self.plan.stands_for, !self.plan.has_address);
        let frame = self.word_from("__cordon_tags_claim", vec![outer, by_name, by_address]);
        self.set(Slot::CallerFrame, frame);
        for index in 0..self.policy.counters.len() {
            let counter = self.frame_word(Slot::OuterFrame, field::COUNTERS + index as u64);
            self.set(Slot::Counter(index), counter);
            self.set(Slot::Outer(index), counter);
        }
        self.blames_caller = false;
        let (own, callers) = (self.site(), self.frame_word(Slot::CallerFrame, field::SITE));
        let own = self.word(own);
        let site = self.module.select(frame, callers, own);
        self.set(Slot::CallerSite, site);

        self.blames_caller = true;
        if !self.plan.transparent {
            let (known, nobody) = (self.frame_word(Slot::CallerFrame, field::CALLER), self.module.size(identity("")));
            let caller = self.module.select(frame, known, nobody);
            self.fire(
                Point::Call,
                vec![("caller", Input::Tag(caller)), ("callee", Input::Name(self.name.clone()))],
                None,
                &[],
            );
        }
        if let Some(begin) = self.program.begin_thread {
            self.emit(StmtKind::Call(Call { result: None, callee: Callee::Direct(begin), arguments: Vec::new() }));
        }
        for (position, parameter) in self.body.parameters.clone().into_iter().enumerate() {
            self.begin_local(parameter);
            self.bind(position, parameter);
        }
        self.judge_further_arguments();
        self.blames_caller = self.plan.transparent;
    }

    fn argument_word(&mut self, position: usize, which: u64) -> ExprId {
        if self.policy.value.is_none() {
            return self.zero();
        }
        let arguments = vec![self.get(Slot::CallerFrame), self.module.size(position as u64), self.module.size(which)];
        self.word_from("__cordon_tags_argument", arguments)
    }

    fn bind(&mut self, position: usize, parameter: LocalId) {
        let size = self.module.size_of_local(self.body, parameter);
        let inputs = vec![("name", Input::Name(self.local_name(parameter))), ("size", Input::Tag(size))];
        if self.module.types.is_aggregate(self.body[parameter].ty) {
            let (own, passed) = (self.local_range(parameter), self.argument_word(position, field::VALUE));
            let own_start = self.word(own.start);
            let source = Range { start: self.module.select(passed, passed, own_start), ..own };
            let zero = self.zero();
            self.pass_through(Point::Arg, inputs.clone(), None, zero);
            return self.transfer((!self.plan.transparent).then_some((Point::Arg, inputs)), source, own.start);
        }
        let in_memory = self.body[parameter].storage != Storage::Register;
        let mut register = parameter;
        if in_memory {
            let (ty, place) =
                (self.module.types.unqualified(self.body[parameter].ty), self.module.local_place(self.body, parameter));
            register = self.body.temporary(ty, Storage::Register);
            self.emit(StmtKind::Load(register, place));
        }
        let (value, passed, frame) = (
            self.module.read(self.body, register),
            self.argument_word(position, field::TAG),
            self.get(Slot::CallerFrame),
        );
        let (mut adoption, adopted) = self.detached(|this| this.adopt(value, passed));
        if let Some(tag) = self.module.exprs.as_local(passed).filter(|_| adopted != passed) {
            adoption.push(self.body.generated(StmtKind::Set(tag, adopted), self.loc));
        }
        self.branch(frame, Vec::new(), adoption);
        let tag = self.pass_through(Point::Arg, inputs, Some(value), passed);
        if in_memory {
            let range = self.local_range(parameter);
            self.fill_values(range, tag, false);
        } else {
            self.set_local_tag(parameter, tag);
        }
    }

    /// The arguments that match `...` have no parameters, so `ArgT` sees them all at once, as the first of them.
    fn judge_further_arguments(&mut self) {
        let signature = self.module.types.signature(self.module.globals[self.plan.function].ty);
        if !signature.is_some_and(|signature| signature.variadic) || self.plan.transparent {
            return;
        }
        let (fixed, zero) = (self.body.parameters.len(), self.zero());
        let mut inputs = vec![("name", Input::Name(names::part(&self.name, fixed + 1)))];
        if self.needs_contents(Point::Arg, &inputs, true) {
            let (source, detail) = (self.get(Slot::CallerFrame), self.module.size(fixed as u64));
            let parts = super::shadow::Parts { kind: super::library::parts::FURTHER, source, detail, limit: zero };
            inputs.push(("contents", Input::Tag(self.walk_parts(parts, None))));
            self.fire(Point::Arg, inputs, None, &[]);
        }
    }

    /// Fires `ArgT` or `RetT`.
    fn pass_through(&mut self, point: Point, mut inputs: Inputs, value: Option<ExprId>, tag: ExprId) -> ExprId {
        if self.plan.transparent {
            return tag;
        }
        inputs.push(("vt", Input::Tag(tag)));
        if let Some(value) = value.filter(|_| self.needs_contents(point, &inputs, false)) {
            inputs.push(("contents", Input::Tag(self.contents(value, tag))));
        }
        self.fire_for_tag(point, inputs)
    }

    /// Returns `value`, and ends these blocks and the parameters.
    pub fn leave(&mut self, value: Option<ExprId>, blocks: &[BlockId]) {
        let outer = Input::Counters(self.get_each(Slot::Outer));
        let inputs = vec![("name", Input::Name(names::part(&self.name, "return"))), ("outer", outer)];
        let record = value.and_then(|value| self.whole_record(value));
        if let Some(record) = record.filter(|_| self.policy.value.is_some()) {
            let (wanted, own) = (self.frame_word(Slot::CallerFrame, field::RESULT), self.word(record.start));
            let to = self.module.select(wanted, wanted, own);
            self.transfer((!self.plan.transparent).then(|| (Point::Ret, inputs.clone())), record, to);
        }
        let tag = value.map(|value| self.tag(value)).unwrap_or_else(|| self.zero());
        let tag = self.pass_through(Point::Ret, inputs, value.filter(|_| record.is_none()), tag);
        if record.is_none() && self.policy.value.is_some() {
            self.set_caller_word(field::RESULT, tag);
        }
        for (index, counter) in self.get_each(Slot::Counter).into_iter().enumerate() {
            self.set_caller_word(field::COUNTERS + index as u64, counter);
        }
        blocks.iter().for_each(|&block| self.end_block(block));
        self.body.parameters.clone().into_iter().for_each(|parameter| self.end_local(parameter));
        let (start, end) = (self.get(Slot::AllocaStart), self.get(Slot::AllocaEnd));
        if self.plan.calls_alloca {
            let size = self.module.binary(BinaryOp::Subtract, end, start);
            let zero = self.zero();
            self.end_object(Point::Dealloc, Range::new(start, size, zero));
        }
        let arguments =
            vec![self.module.size(self.program.number as u64), self.get(Slot::OuterFrame), self.get(Slot::CallerFrame)];
        self.effect("__cordon_tags_leave", arguments);
    }
}
