//! The callee's side of a call: takes tags from the caller's frame, and gives them back.
//!
//! Only a function's own file knows all its names, so `CallT` and `ArgT` fire here, and blame the caller's site.

use std::collections::BTreeSet;

use cordon_ir::*;
use cordon_policy::{Point, identity};

use super::call::field;
use super::library::parts;
use super::names;
use super::rule::{Input, Inputs};
use super::shadow::{Parts, Range};
use super::tagger::{Slot, Tagger};

impl Tagger<'_, '_> {
    /// A word of a frame, or zero if there is no frame.
    fn frame_word(&mut self, frame: Slot, index: u64) -> ExprId {
        let arguments = vec![self.get(frame), self.module.size(index)];
        self.word_from("__cordon_tags_read", arguments)
    }

    /// The words in which the caller takes back tags, and the index there of the result's or of a program-counter tag.
    fn result_word(&mut self, counter: Option<usize>) -> Vec<ExprId> {
        let (words, index) = match &self.hidden {
            Some(hidden) => (hidden.results, Self::result_index(counter)),
            None => {
                (Some(self.get(Slot::CallerFrame)), counter.map_or(field::RESULT, |it| field::COUNTERS + it as u64))
            }
        };
        vec![words.unwrap_or_else(|| self.zero()), self.module.size(index)]
    }

    fn give_back(&mut self, counter: Option<usize>, tag: ExprId) {
        let arguments = [self.result_word(counter), vec![tag]].concat();
        self.effect("__cordon_tags_write", arguments);
    }

    /// Gives the call's site, its caller, and the program-counter tags.
    fn claim_frame(&mut self) -> (ExprId, ExprId, Vec<ExprId>) {
        let by_name = self.token(self.plan.stands_for, true);
        let by_address = self.token(self.plan.stands_for, !self.plan.has_address);
        let arguments = vec![self.get(Slot::OuterFrame), by_name, by_address];
        let frame = self.word_from("__cordon_tags_claim", arguments);
        self.set(Slot::CallerFrame, frame);
        let counters =
            (0..self.policy.counters.len() as u64).map(|it| self.frame_word(Slot::OuterFrame, field::COUNTERS + it));
        let counters = counters.collect();
        self.blames_caller = false;
        let (own, callers) = (self.site(), self.frame_word(Slot::CallerFrame, field::SITE));
        let own = self.word(own);
        let (known, nobody) = (self.frame_word(Slot::CallerFrame, field::CALLER), self.module.size(identity("")));
        (self.module.select(frame, callers, own), self.module.select(frame, known, nobody), counters)
    }

    pub fn enter(&mut self) {
        let number = self.module.size(self.program.number as u64);
        let outer = self.word_from("__cordon_tags_top", vec![number]);
        self.set(Slot::OuterFrame, outer);
        self.hidden = self.plan.takes_hidden_arguments.then(|| self.take_hidden_parameters());
        let (site, caller, counters) = match &self.hidden {
            Some(hidden) => (hidden.site, hidden.caller, hidden.counters.clone()),
            None => self.claim_frame(),
        };
        self.set_each(Slot::Counter, &counters);
        self.set_each(Slot::Outer, &counters);
        self.set(Slot::CallerSite, site);

        self.blames_caller = true;
        if !self.plan.transparent {
            let inputs = vec![("caller", Input::Tag(caller)), ("callee", Input::Name(self.name.clone()))];
            self.fire(Point::Call, inputs, None, &[]);
        }
        if let Some(begin) = self.program.begin_thread {
            self.emit(StmtKind::Call(Call { result: None, callee: Callee::Direct(begin), arguments: Vec::new() }));
        }
        for (position, parameter) in self.own_parameters().into_iter().enumerate() {
            self.begin_local(parameter);
            self.bind(position, parameter);
        }
        self.judge_further_arguments();
        self.blames_caller = self.plan.transparent;
    }

    fn own_parameters(&self) -> Vec<LocalId> {
        self.body.parameters[..self.plan.parameter_count].to_vec()
    }

    fn argument_word(&mut self, position: usize, which: u64) -> ExprId {
        if self.policy.value.is_none() {
            return self.zero();
        }
        if let Some(hidden) = &self.hidden {
            return hidden.arguments[position];
        }
        let index = self.arguments_at() + field::ARGUMENT_WORDS * position as u64 + which;
        let arguments = vec![self.get(Slot::CallerFrame), self.module.size(position as u64), self.module.size(index)];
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
        if self.hidden.is_none() {
            let (mut adoption, adopted) = self.detached(|this| this.adopt(value, passed));
            if let Some(tag) = self.module.exprs.as_local(passed).filter(|_| adopted != passed) {
                adoption.push(self.body.generated(StmtKind::Set(tag, adopted), self.loc));
            }
            self.branch(frame, Vec::new(), adoption);
        }
        let tag = self.pass_through(Point::Arg, inputs, Some(value), passed);
        if in_memory {
            let range = self.local_range(parameter);
            self.fill_values(range, tag, false);
        } else {
            self.set_local_tag(parameter, tag);
        }
    }

    /// The arguments that match `...` have no parameters, so `ArgT` sees them all at once, as the first of them. It
    /// also sees, alone, any later one whose position the config file names.
    fn judge_further_arguments(&mut self) {
        if !self.is_variadic() || self.plan.transparent {
            return;
        }
        let fixed = self.body.parameters.len();
        self.judge_arguments(fixed, u64::MAX);
        let numbers = self.policy.patterns().into_keys().filter_map(|pattern| pattern.split_once('.')?.1.parse().ok());
        for number in numbers.filter(|&number| number > fixed + 1).collect::<BTreeSet<usize>>() {
            self.judge_arguments(number - 1, 1);
        }
    }

    fn judge_arguments(&mut self, first: usize, most: u64) {
        let mut inputs = vec![("name", Input::Name(names::part(&self.name, first + 1)))];
        if self.needs_contents(Point::Arg, &inputs, true) {
            let (source, detail) = (self.get(Slot::CallerFrame), self.module.size(first as u64));
            let parts = Parts { kind: parts::FURTHER, source, detail, limit: self.module.size(most) };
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
        let (outer, constants) = (Input::Counters(self.get_each(Slot::Outer)), self.constant_counters.clone());
        let inputs = vec![("name", Input::Name(names::part(&self.name, "return"))), ("outer", outer)];
        value.and_then(|value| self.named_record(value)).into_iter().for_each(|record| self.reload(record));
        let record = value.and_then(|value| self.whole_record(value));
        if let Some(record) = record.filter(|_| self.policy.value.is_some()) {
            let arguments = self.result_word(None);
            let (wanted, own) = (self.word_from("__cordon_tags_read", arguments), self.word(record.start));
            let to = self.module.select(wanted, wanted, own);
            self.transfer((!self.plan.transparent).then(|| (Point::Ret, inputs.clone())), record, to);
        }
        let tag = value.map(|value| self.tag(value)).unwrap_or_else(|| self.zero());
        let tag = self.pass_through(Point::Ret, inputs, value.filter(|_| record.is_none()), tag);
        if record.is_none() && self.policy.value.is_some() {
            self.give_back(None, tag);
        }
        let may_compare = value.is_some_and(|it| self.module.types.is_integer(self.module.type_of(it)));
        if may_compare && self.plan.has_address && self.plan.parameter_count >= 2 && self.heeds_branches() {
            let is_set = self.module.size(self.value_is_set().into());
            let arguments = vec![self.get(Slot::OuterFrame), tag, is_set];
            self.effect("__cordon_tags_report", arguments);
        }
        for index in self.unsteady_counters() {
            let counter = self.get(Slot::Counter(index));
            self.give_back(Some(index), counter);
        }
        blocks.iter().for_each(|&block| self.end_block(block));
        self.own_parameters().into_iter().for_each(|parameter| self.end_local(parameter));
        let (start, end) = (self.get(Slot::AllocaStart), self.get(Slot::AllocaEnd));
        if self.plan.calls_alloca {
            let size = self.module.binary(BinaryOp::Subtract, end, start);
            let zero = self.zero();
            self.end_object(Point::Dealloc, Range::new(start, size, zero));
        }
        let arguments = vec![self.module.size(self.program.number as u64), self.get(Slot::OuterFrame)];
        self.effect("__cordon_tags_publish", arguments);
        self.unpublishing.extend(self.out.last());
        if self.is_variadic() {
            let frame = self.get(Slot::CallerFrame);
            self.effect("__cordon_tags_release", vec![frame]);
        }
        // What follows in the text is reached some other way.
        self.constant_counters = constants;
    }

    fn is_variadic(&self) -> bool {
        self.module.types.signature(self.module.globals[self.plan.function].ty).is_some_and(|it| it.variadic)
    }
}
