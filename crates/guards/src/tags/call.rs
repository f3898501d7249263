//! The caller's side of a call. Tags travel in a frame on the caller's stack, so the calling convention is the host's.

use cordon_analysis::functions::returns_twice;
use cordon_ir::*;
use cordon_libc::Called;
use cordon_policy::{Name, Point, identity};
use cranelift_entity::EntityRef;

use super::names;
use super::rule::Input;
use super::shadow::Range;
use super::statics::word_variable;
use super::tagger::{Slot, Tagger};

/// The positions of a frame's words, as `inline_tags.h` describes them.
pub mod field {
    pub const TOKEN: u64 = 0;
    pub const SITE: u64 = 1;
    pub const CALLER: u64 = 2;
    pub const RESULT: u64 = 3;
    pub const COUNT: u64 = 4;
    pub const ARGUMENTS_AT: u64 = 5;
    pub const COUNTERS: u64 = 6;
    /// A token that no function has.
    pub const COLLECTS: u64 = 1;
    /// Within an argument's words.
    pub const VALUE: u64 = 0;
    pub const TAG: u64 = 1;
    pub const EXTENT: u64 = 2;
    pub const ARGUMENT_WORDS: u64 = 3;
}

#[derive(Clone, Copy)]
pub struct Argument {
    pub value: ExprId,
    pub tag: ExprId,
}

impl Tagger<'_, '_> {
    pub fn call(&mut self, id: StmtId, call: &Call) {
        if matches!(call.callee, Callee::Runtime(_)) {
            let zero = self.zero();
            self.out.push(id);
            return self.give_result(call, zero);
        }
        let mut arguments = Vec::new();
        let direct = match call.callee {
            Callee::Direct(function) => self.program.plans.get(&function).filter(|plan| plan.takes_hidden_arguments),
            _ => None,
        };
        // Any further ones are another policy's.
        for &value in call.arguments.iter().take(direct.map_or(usize::MAX, |plan| plan.parameter_count)) {
            let tag = self.tag(value);
            self.named_record(value).into_iter().for_each(|record| self.reload(record));
            // The call's result may replace a register that an argument reads.
            let mut is_replaced = false;
            self.module.exprs.registers(Operand::Value(value), |register| is_replaced |= Some(register) == call.result);
            arguments.push(Argument { value: if is_replaced { self.snapshot(value) } else { value }, tag });
        }
        let labels = self.site_name(id, call);
        let before_site = self.enter_site(&labels);
        let before_jump = returns_twice(self.module, call).then(|| self.keep_counters_in_memory());
        match self.program.library.called(self.module, call) {
            Called::Modelled(function) => self.library_call(id, call, &function, &arguments, labels),
            Called::Unmodelled => self.foreign_call(id, call, &arguments),
            Called::Other if let Some(plan) = direct => self.direct_call(id, call, plan.function, &arguments),
            Called::Other => self.frame_call(id, call, &arguments),
        }
        let result = call.result.map(|result| self.module.read(self.body, result));
        result.and_then(|it| self.named_record(it)).into_iter().for_each(|record| self.store_in_place(record));
        if let Some(cells) = before_jump {
            for (index, cell) in cells.into_iter().enumerate() {
                if !self.constant_counters.contains_key(&index) {
                    let counter = self.read_word(cell);
                    self.set(Slot::Counter(index), counter);
                }
            }
            self.effect("__cordon_tags_landed", Vec::new());
            self.publish_counters();
        }
        before_site.into_iter().for_each(|(index, old)| self.set(Slot::Counter(index), old));
    }

    /// `f:LABEL` for each labelled statement that holds this one, and `f:callee()` if the config file has that name.
    fn site_name(&self, id: StmtId, call: &Call) -> Name {
        let holding = self.body.labelled.iter().filter(|(_, statements)| statements.contains(&id.index()));
        let labels = holding.filter_map(|&(label, _)| names::label(self.module, self.body, &self.name, label));
        let is_named = |name: &String| self.program.call_patterns.iter().any(|it| Name::new(name).is_matched_by(it));
        let by_callee = names::call(self.module, &self.name, call).filter(is_named);
        Name { spellings: labels.chain(by_callee).collect(), files: self.name.files.clone() }
    }

    /// Fires `SiteT`, and gives the old values of the program-counter tags that it set.
    fn enter_site(&mut self, labels: &Name) -> Vec<(usize, ExprId)> {
        if labels.spellings.is_empty() || !self.policy.has_rule(Point::Site) {
            return Vec::new();
        }
        let saved = self.saved_counters();
        self.fire(Point::Site, vec![("name", Input::Name(labels.clone()))], None, &[]);
        self.changed_counters.iter().map(|&index| (index, saved[index])).collect()
    }

    /// A register that changes after `setjmp` has no known value after `longjmp`.
    fn keep_counters_in_memory(&mut self) -> Vec<PlaceId> {
        let ty = self.module.types.qualified(TypeId::SIZE, Qualifiers::VOLATILE);
        let mut cells = Vec::new();
        for counter in self.get_each(Slot::Counter) {
            let cell = self.body.temporary(ty, Storage::Memory);
            cells.push(self.module.local_place(self.body, cell));
            self.emit(StmtKind::Store(cells[cells.len() - 1], counter));
        }
        cells
    }

    /// The number by which a frame names its callee: the hash of its symbol, or its address.
    pub fn token(&mut self, function: GlobalId, by_name: bool) -> ExprId {
        if by_name {
            return self.module.size(identity(self.module.symbol(function)));
        }
        let address = crate::shared::tables::start_of(self.module, function);
        self.word(address)
    }

    pub fn arguments_at(&self) -> u64 {
        field::COUNTERS + self.policy.counters.len() as u64
    }

    fn frame_cell(&mut self, index: u64) -> PlaceId {
        let words = self.arguments_at() + field::ARGUMENT_WORDS * self.plan.most_arguments as u64;
        let ty = self.module.types.array_of(TypeId::SIZE, words);
        let frame = *self.frame.get_or_insert_with(|| self.body.temporary(ty, Storage::Memory));
        let (frame, index) = (self.module.local_place(self.body, frame), self.module.size(index));
        self.module.index(frame, index)
    }

    fn set_frame_word(&mut self, index: u64, value: ExprId) {
        let cell = self.frame_cell(index);
        self.emit(StmtKind::Store(cell, value));
    }

    fn get_frame_word(&mut self, index: u64) -> ExprId {
        let cell = self.frame_cell(index);
        self.read_word(cell)
    }

    /// Lets callbacks find the program-counter tags.
    pub fn publish_counters(&mut self) {
        let zero = self.zero();
        self.publish(zero);
    }

    /// The same, and has them report what they return. If none does, `collected` gives this tag.
    pub fn publish_collector(&mut self, unreported: ExprId) {
        let token = self.module.size(field::COLLECTS);
        self.set_frame_word(field::RESULT, unreported);
        self.publish(token);
    }

    pub fn collected(&mut self) -> ExprId {
        self.get_frame_word(field::RESULT)
    }

    /// Describes a callback that another thread will make. The run-time library hands that thread a copy of the frame.
    pub fn publish_thread(&mut self, start: ExprId, argument: Argument) {
        let (site, at, token) = (self.site(), self.arguments_at(), self.word(start));
        let words = [
            (field::SITE, self.word(site)),
            (field::CALLER, self.module.size(identity(""))),
            (field::RESULT, self.zero()),
            (field::COUNT, self.module.size(1)),
            (field::ARGUMENTS_AT, self.module.size(at)),
            (at + field::VALUE, self.zero()),
            (at + field::TAG, argument.tag),
        ];
        words.into_iter().for_each(|(index, word)| self.set_frame_word(index, word));
        self.publish(token);
    }

    fn publish(&mut self, token: ExprId) {
        self.set_frame_word(field::TOKEN, token);
        for (index, counter) in self.get_each(Slot::Counter).into_iter().enumerate() {
            self.set_frame_word(field::COUNTERS + index as u64, counter);
        }
        let first = self.frame_cell(0);
        let first = self.module.address_of(first);
        let arguments = vec![self.module.size(self.program.number as u64), self.word(first)];
        self.effect("__cordon_tags_publish", arguments);
    }

    /// The bytes of a record that is passed or returned whole.
    pub fn whole_record(&mut self, value: ExprId) -> Option<Range> {
        let local = self.module.exprs.as_local(value).filter(|&local| self.body[local].storage != Storage::Register)?;
        Some(self.local_range(local))
    }

    /// The same, if it is one of the program's variables. No statement loads or stores it.
    pub fn named_record(&mut self, value: ExprId) -> Option<Range> {
        self.body[self.module.exprs.as_local(value)?].name?;
        self.whole_record(value)
    }

    pub fn result_record(&mut self, call: &Call) -> Option<Range> {
        let result = self.module.read(self.body, call.result?);
        self.whole_record(result)
    }

    /// Gives one tag to all of a call's result.
    pub fn give_result(&mut self, call: &Call, tag: ExprId) {
        match (self.result_record(call), call.result) {
            (Some(record), _) => self.fill_values(record, tag, false),
            (None, Some(register)) => self.assign(register, tag),
            (None, None) => {}
        }
    }

    fn fill_frame(&mut self, call: &Call, arguments: &[Argument], fixed: usize) {
        let site = self.site();
        let record = self.result_record(call).map(|record| self.word(record.start));
        let mut words =
            vec![(field::SITE, self.word(site)), (field::CALLER, self.module.size(identity(self.name.text())))];
        if self.policy.value.is_some() || arguments.len() > fixed {
            words.push((field::RESULT, record.unwrap_or_else(|| self.zero())));
            words.push((field::ARGUMENTS_AT, self.module.size(self.arguments_at())));
            for (position, argument) in arguments.iter().enumerate() {
                let at = self.arguments_at() + field::ARGUMENT_WORDS * position as u64;
                let (record, is_further) = (self.whole_record(argument.value), position >= fixed);
                let value = record.map(|it| it.start).or(is_further.then_some(argument.value));
                words.push((at + field::VALUE, value.map(|it| self.word(it)).unwrap_or_else(|| self.zero())));
                words.push((at + field::TAG, argument.tag));
                if is_further {
                    let extent = self.pointee_size(argument.value).unwrap_or(u64::MAX);
                    words.push((at + field::EXTENT, record.map_or_else(|| self.module.size(extent), |it| it.size)));
                }
            }
            words.push((field::COUNT, self.module.size(arguments.len() as u64)));
        } else {
            words.push((field::COUNT, self.zero()));
        }
        words.into_iter().for_each(|(index, word)| self.set_frame_word(index, word));
    }

    /// A call of the program's own function, or of one that only the run can tell from a foreign one.
    fn frame_call(&mut self, id: StmtId, call: &Call, arguments: &[Argument]) {
        let (mut outer, is_own) =
            (None, matches!(call.callee, Callee::Direct(it) if self.program.plans.contains_key(&it)));
        let (token, ty) = match call.callee {
            Callee::Direct(function) => (self.token(function, is_own), Some(self.module.globals[function].ty)),
            Callee::Indirect(target) => {
                let tag = self.tag(target);
                outer = Some(self.saved_counters());
                self.fire(Point::Split, vec![("vt", Input::Tag(tag))], None, &[]);
                (self.word(target), self.module.types.pointee(self.module.type_of(target)))
            }
            Callee::Builtin(_) | Callee::Runtime(_) => return self.foreign_call(id, call, arguments),
        };
        let signature = ty.and_then(|ty| self.module.types.signature(ty));
        let fixed = signature.filter(|it| it.variadic).map_or(usize::MAX, |it| it.parameters.len());
        let mut computed = None;
        if !is_own {
            let (judging, tag) = self.detached(|this| this.before_foreign(call, arguments));
            if !judging.is_empty() {
                self.unless_guarded(call, token, judging);
            }
            computed = Some(tag);
        }
        self.fill_frame(call, arguments, fixed);
        self.publish(token);
        self.out.push(id);

        let (returned, ()) = self.detached(|this| this.take_result(call));
        match computed {
            Some(computed) => {
                let is_unclaimed = self.get_frame_word(field::TOKEN);
                let is_unclaimed = self.module.unlikely(is_unclaimed);
                let (foreign, ()) = self.detached(|this| this.after_foreign(call, arguments, computed));
                self.branch(is_unclaimed, foreign, returned);
            }
            None => self.out.extend(returned),
        }
        if let Some(outer) = outer {
            self.fire_label(Name::default(), outer);
        }
    }

    /// Runs these statements if the callee, at `address`, is foreign.
    fn unless_guarded(&mut self, call: &Call, address: ExprId, statements: Vec<StmtId>) {
        let Callee::Direct(function) = call.callee else {
            let is_guarded = self.word_from("__cordon_tags_find_function", vec![address]);
            let is_foreign = self.module.not(is_guarded);
            let is_foreign = self.module.unlikely(is_foreign);
            return self.branch(is_foreign, statements, Vec::new());
        };
        let new_flag = || word_variable(self.module, "__cordon_keeps_tags", Linkage::Internal, false);
        let flag = *self.program.known_callees.entry(function).or_insert_with(new_flag);
        let flag = self.module.global_place(flag);
        let is_known = self.read_word(flag);
        let is_unknown = self.module.not(is_known);
        self.when(is_unknown, |this| {
            let arguments = vec![this.module.address_of(flag), address];
            let is_guarded = this.word_from("__cordon_tags_learn", arguments);
            this.branch(is_guarded, Vec::new(), statements);
        });
    }

    fn take_result(&mut self, call: &Call) {
        for index in self.unsteady_counters() {
            let counter = self.get_frame_word(field::COUNTERS + index as u64);
            self.set(Slot::Counter(index), counter);
        }
        if self.policy.value.is_some() && call.result.is_some() && self.result_record(call).is_none() {
            let tag = self.get_frame_word(field::RESULT);
            self.give_result(call, tag);
        }
    }
}
