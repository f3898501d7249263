//! The tags of further arguments: through a `va_list`, and through the formats of `printf` and `scanf`.
//!
//! They stay in the caller's frame. The run-time library knows a list's place in that frame by the list's bytes, so a
//! list can be copied and passed on in any way.

use cordon_ir::*;
use cordon_libc::{Family, Usage, Width};

use super::{LibraryCall, parts};
use crate::tags::call::field;
use crate::tags::shadow::{Parts, Range};
use crate::tags::tagger::{Slot, Tagger};

impl Tagger<'_, '_> {
    pub(super) fn start_list(&mut self, id: StmtId, list: ExprId) {
        self.out.push(id);
        let (number, fixed) = (self.module.size(self.program.number as u64), self.body.parameters.len() as u64);
        let arguments = vec![number, self.word(list), self.get(Slot::CallerFrame), self.module.size(fixed)];
        self.effect("__cordon_tags_note_list", arguments);
    }

    pub(super) fn take_from_list(&mut self, id: StmtId, call: &Call, list: ExprId) {
        let (number, list) = (self.module.size(self.program.number as u64), self.word(list));
        let place = self.word_from("__cordon_tags_find_list", vec![number, list]);
        self.out.push(id);
        let argument = self.word_from("__cordon_tags_advance_list", vec![number, list, place]);
        let Some(result) = call.result.map(|result| self.module.read(self.body, result)) else { return };
        let record = self.whole_record(result);
        let index = self.module.size(if record.is_some() { field::VALUE } else { field::TAG });
        let word = self.word_from("__cordon_tags_read", vec![argument, index]);
        match record {
            Some(record) => self.when(word, |this| this.transfer(None, Range { start: word, ..record }, record.start)),
            None if self.policy.value.is_some() => self.give_result(call, word),
            None => {}
        }
    }
}

impl LibraryCall<'_, '_, '_> {
    /// The format, and `kind` made to suit its width.
    fn format(&self, family: Family, kind: u64) -> Option<(ExprId, u64)> {
        let (position, _, width) = self.function.format().filter(|format| format.1 == family)?;
        Some((self.arguments[position].value, kind + if width == Width::Wide { parts::WIDE } else { 0 }))
    }

    /// The bytes that a format reads or writes through one further argument.
    fn converted(&mut self, position: usize, (format, kind): (ExprId, u64), result: ExprId) -> Range {
        let index = (position - self.function.parameters.len()) as u64;
        let values = [format, self.arguments[position].value, self.arguments[position - 1].value, result];
        let mut arguments = vec![self.tagger.module.size(kind), self.tagger.module.size(index)];
        arguments.extend(values.map(|value| self.tagger.word(value)));
        let size = self.tagger.word_from("__cordon_tags_converted", arguments);
        self.range(position, size)
    }

    fn listed(&mut self, position: usize, (format, kind): (ExprId, u64), result: ExprId) -> Parts {
        let (value, number) =
            (self.arguments[position].value, self.tagger.module.size(self.tagger.program.number as u64));
        let list = self.tagger.whole_record(value).map_or(value, |record| record.start);
        let list = self.tagger.word(list);
        let source = self.tagger.word_from("__cordon_tags_find_list", vec![number, list]);
        Parts { kind, source, detail: format, limit: self.tagger.word(result) }
    }

    /// Reads what the function does through a further argument, or through a list of them.
    pub(super) fn read_formatted(&mut self, position: usize) -> ExprId {
        let (argument, zero) = (self.arguments[position], self.tagger.zero());
        match self.format(Family::Print, parts::PRINTED) {
            Some(format) if position < self.function.parameters.len() => {
                let parts = self.listed(position, format, zero);
                self.tagger.walk_parts(parts, None)
            }
            Some(format) if self.function.variadic && self.is_pointer(argument.value) => {
                let range = self.converted(position, format, zero);
                self.tagger.load_range(range)
            }
            None if self.function.variadic && self.function.format().is_none() => {
                self.tagger.contents(argument.value, argument.tag)
            }
            _ => zero,
        }
    }

    /// Writes the targets of `%n` in a format that prints, or those of all conversions in one that scans.
    pub(super) fn write_formatted(&mut self, family: Family, computed: ExprId, result: Option<ExprId>) {
        let Some(format) = self.format(family, if family == Family::Print { parts::COUNTED } else { parts::SCANNED })
        else {
            return;
        };
        let result = result.unwrap_or_else(|| self.unlimited());
        if let Some(list) = self.function.parameters.iter().position(|parameter| parameter.usage == Usage::VaList) {
            let parts = self.listed(list, format, result);
            self.tagger.walk_parts(parts, Some(computed));
        }
        for position in (self.function.parameters.len()..self.arguments.len()).filter(|_| self.function.variadic) {
            if self.is_pointer(self.arguments[position].value) {
                let size = self.written(position, |this| this.converted(position, format, result).size);
                let range = self.range(position, size);
                self.tagger.store_range(range, computed);
            }
        }
    }

    /// Judges, before the call, the most that each conversion of a format that scans may write.
    pub(super) fn guard_scanned(&mut self, computed: ExprId) {
        let Some(format) = self.format(Family::Scan, parts::SCANNED).filter(|_| self.function.variadic) else { return };
        let not_yet = self.tagger.module.size(i32::MAX as u64);
        for position in self.function.parameters.len()..self.arguments.len() {
            if self.is_pointer(self.arguments[position].value) {
                let limit = self.converted(position, format, not_yet).size;
                let limit = self.tagger.snapshot(limit);
                self.guard_fill(position, limit, None, computed);
            }
        }
    }
}
