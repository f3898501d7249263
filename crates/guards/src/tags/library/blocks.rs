//! The functions that begin and end heap blocks and mappings.

use cordon_ir::*;
use cordon_libc::{Returned, Role, Usage};
use cordon_policy::Point;

use super::LibraryCall;
use crate::tags::rule::Input;
use crate::tags::shadow::Range;
use crate::tags::tagger::Slot;

const MAP_FIXED: u64 = 0x10;

impl LibraryCall<'_, '_, '_> {
    fn named(&mut self, parameter: &str) -> ExprId {
        let value = self.function.position(parameter).map(|position| self.arguments[position].value);
        value.map(|value| self.tagger.word(value)).unwrap_or_else(|| self.tagger.zero())
    }

    fn pages(&mut self, parameter: &str) -> ExprId {
        let size = self.named(parameter);
        self.tagger.word_from("__cordon_tags_pages", vec![size])
    }

    /// The size of a block. Unless a later guard will, this stops the program if it is not one.
    fn block_size(&mut self, block: ExprId) -> ExprId {
        let site = if self.tagger.program.settings.stands_alone { self.tagger.site() } else { self.tagger.zero() };
        let arguments = vec![self.tagger.pointer(site), self.tagger.word(block)];
        self.tagger.word_from("__cordon_tags_block_size", arguments)
    }

    /// The pointer that an argument points to, and the bytes that hold it.
    fn stored_pointer(&mut self, position: usize) -> (ExprId, Range) {
        let (argument, size) = (self.arguments[position], self.tagger.module.size(8));
        let arguments = vec![self.tagger.word(argument.value), size];
        (self.tagger.word_from("__cordon_tags_integer_at", arguments), Range::new(argument.value, size, argument.tag))
    }

    /// Ends what the call will free. For a block that moves, gives the run-time library's copy of its tags.
    pub(super) fn release(&mut self) -> Option<ExprId> {
        let first = *self.arguments.first()?;
        let (start, tag, size) = match self.function.role {
            Some(Role::Free | Role::Realloc) => (first.value, first.tag, self.block_size(first.value)),
            Some(Role::Unmap) => (first.value, first.tag, self.pages("n")),
            Some(Role::Remap) => (first.value, first.tag, self.pages("old_size")),
            Some(Role::Map) => {
                // A mapping at a fixed address overwrites what was there.
                let (is_fixed, size, zero) = (self.is_fixed(), self.pages("n"), self.tagger.zero());
                self.tagger.when(is_fixed, |tagger| tagger.store_range(Range::new(first.value, size, first.tag), zero));
                return None;
            }
            _ if matches!(self.function.parameters.first()?, it if it.freed && matches!(it.usage, Usage::Sink(_))) => {
                let (block, cell) = self.stored_pointer(0);
                (block, self.tagger.load_range(cell), self.block_size(block))
            }
            _ => return None,
        };
        let mut held = None;
        if matches!(self.function.role, Some(Role::Realloc | Role::Remap)) {
            self.tagger.reload(Range::new(start, size, tag));
            let arguments = vec![self.tagger.word(start), size];
            held = Some(self.tagger.word_from("__cordon_tags_hold", arguments));
        }
        self.tagger.end_object(Point::Free, Range::new(start, size, tag));
        held
    }

    fn is_fixed(&mut self) -> ExprId {
        let (flags, fixed) = (self.named("flags"), self.tagger.module.size(MAP_FIXED));
        self.tagger.module.binary(BinaryOp::BitAnd, flags, fixed)
    }

    /// Gives a moved block the value tags that it had. If the call failed, the old block has all its tags back.
    pub(super) fn carry_over(&mut self, held: Option<ExprId>, result: ExprId) {
        let Some(held) = held else { return };
        let size = match &self.function.result {
            Returned::Fresh(Some(extent)) => self.bytes(0, extent),
            _ => self.named("n"),
        };
        let planes = self.tagger.program.planes;
        let first = planes.first().map_or(0, |plane| plane.number);
        let (values, end) = (first + self.tagger.policy.locations.len() as u64, first + planes.len() as u64);
        let mut arguments = vec![held, self.tagger.word(result), size];
        arguments.extend([first, values, end].map(|plane| self.tagger.module.size(plane)));
        self.tagger.effect("__cordon_tags_restore", arguments);
    }

    fn begin(&mut self, start: ExprId, size: ExprId) -> Range {
        let mut size_tag = self.tagger.zero();
        for (parameter, argument) in self.function.parameters.iter().zip(self.arguments) {
            if parameter.usage == Usage::Value {
                size_tag = self.tagger.merge(size_tag, argument.tag);
            }
        }
        let inputs = vec![("name", Input::Name(self.labels.clone())), ("st", Input::Tag(size_tag))];
        Range::new(start, size, self.tagger.begin_object(Point::Malloc, inputs, start, size))
    }

    /// Gives the tag of a pointer to the new block.
    pub(super) fn begin_block(&mut self, returned: &Returned, start: ExprId, computed: ExprId) -> ExprId {
        let (size, zero) = match returned {
            Returned::Fresh(Some(extent)) => (self.bytes(0, extent), self.tagger.zero()),
            _ => (self.block_size(start), self.tagger.zero()),
        };
        let size = self.tagger.module.select(start, size, zero);
        let size = self.tagger.snapshot(size);
        let block = self.begin(start, size);
        match self.function.role {
            Some(Role::Alloca) => self.note_alloca(block),
            Some(Role::Calloc) if self.tagger.policy.has_rule(Point::Malloc) => {
                self.tagger.fill_values(block, zero, false)
            }
            _ if *returned == Returned::FreshString => {
                let pointer = self.tagger.pointer(start);
                let string = Range { size: self.tagger.word_from("__cordon_tags_string_size", vec![pointer]), ..block };
                self.tagger.fill_values(string, computed, false);
            }
            _ => {}
        }
        block.tag
    }

    /// Widens the part of the stack that ends with the function.
    fn note_alloca(&mut self, block: Range) {
        let tagger = &mut *self.tagger;
        let (start, old_end) = (tagger.word(block.start), tagger.get(Slot::AllocaEnd));
        let end = tagger.module.binary(BinaryOp::Add, start, block.size);
        let end = tagger.module.select(old_end, old_end, end);
        tagger.set(Slot::AllocaEnd, end);
        tagger.set(Slot::AllocaStart, start);
    }

    /// For a function that leaves a new block through an argument, as `asprintf` and `posix_memalign` do.
    pub(super) fn begin_stored_block(
        &mut self,
        position: usize,
        returned: &Returned,
        computed: ExprId,
        result: Option<ExprId>,
    ) {
        let parameter = &self.function.parameters[position];
        // A stream stores its buffer later, and keeps it.
        if parameter.kept {
            return;
        }
        let (mut block, cell) = self.stored_pointer(position);
        if let Some(result) = result.filter(|_| !parameter.freed) {
            let module = &mut *self.tagger.module;
            let (none, zero) = (module.int(0, module.type_of(result)), module.size(0));
            let test = if *returned == Returned::FreshString { BinaryOp::Less } else { BinaryOp::NotEqual };
            let has_failed = module.binary(test, result, none);
            block = module.select(has_failed, zero, block);
        }
        let tag = self.begin_block(returned, block, computed);
        self.tagger.store_range(cell, tag);
    }

    pub(super) fn begin_mapping(&mut self, start: ExprId) -> ExprId {
        let (address, failed, zero) = (self.tagger.word(start), self.unlimited(), self.tagger.zero());
        let is_fixed = if self.function.role == Some(Role::Map) { self.is_fixed() } else { zero };
        let has_failed = self.tagger.module.binary(BinaryOp::Equal, address, failed);
        let (is_old, pages) = (self.tagger.module.binary(BinaryOp::Or, has_failed, is_fixed), self.pages("n"));
        let size = self.tagger.module.select(is_old, zero, pages);
        let tag = self.begin(start, size).tag;
        self.tagger.module.select(is_old, self.arguments[0].tag, tag)
    }
}
