//! Applies the rules to a call of the C library, by its model: the library acts for its caller.
//!
//! What it reads goes through `LoadT`, and what it writes through `StoreT`, with the tag that `ComputeT` gives.

mod blocks;
pub mod callbacks;
mod extents;
pub mod fills;
mod variadic;

use cordon_ir::*;
use cordon_libc::{Copied, Family, Function, Parameter, Reach, Returned, Role, Usage};
use cordon_policy::{Name, Point};

use super::call::Argument;
use super::rule::Input;
use super::shadow::Parts;
use super::tagger::Tagger;

/// The kinds of `struct __cordon_tags_parts`.
pub mod parts {
    pub const STRINGS: u64 = 0;
    pub const VECTORS: u64 = 1;
    pub const MESSAGE: u64 = 2;
    pub const BUFFER: u64 = 3;
    pub const CURSOR: u64 = 4;
    pub const FURTHER: u64 = 5;
    /// These three have `WIDE` added for a wide format.
    pub const PRINTED: u64 = 6;
    pub const COUNTED: u64 = 7;
    pub const SCANNED: u64 = 8;
    pub const WIDE: u64 = 16;
}

/// Given no buffer, these return a new block.
const ALLOCATE_FOR_NULL: [&str; 2] = ["getcwd", "realpath"];

struct LibraryCall<'t, 'a, 'p> {
    tagger: &'t mut Tagger<'a, 'p>,
    id: StmtId,
    call: Call,
    function: &'t Function,
    arguments: &'t [Argument],
    labels: Name,
}

impl Tagger<'_, '_> {
    pub fn library_call(&mut self, id: StmtId, call: &Call, function: &Function, arguments: &[Argument], labels: Name) {
        match function.role {
            Some(Role::VaStart) => self.start_list(id, arguments[0].value),
            Some(Role::VaArg) => self.take_from_list(id, call, arguments[0].value),
            Some(Role::VaCopy | Role::VaEnd) => self.out.push(id),
            _ => LibraryCall { tagger: self, id, call: call.clone(), function, arguments, labels }.apply(),
        }
    }
}

impl LibraryCall<'_, '_, '_> {
    fn apply(mut self) {
        let mut callee = Name::new(&self.function.name);
        callee.spellings.extend(self.tagger.callee_name(&self.call).spellings);
        let is_atomic = matches!(self.call.callee, Callee::Builtin(_)) && self.function.reach == Reach::Synchronises;
        let computes = self.function.reach <= Reach::Allocates || is_atomic;
        let mut merged = self.tagger.zero();
        for (position, argument) in self.arguments.iter().enumerate() {
            let mut inputs = Tagger::argument_inputs(&callee, computes, position, argument.tag);
            let is_copied = self.copies().any(|copy| copy.from == position);
            let contents = match is_copied && !self.tagger.needs_contents(Point::ExtArg, &inputs, true) {
                true => self.tagger.zero(),
                false => self.read(position),
            };
            inputs.push(("contents", Input::Tag(contents)));
            let tag = self.tagger.fire_for_tag(Point::ExtArg, inputs);
            let tag = self.tagger.merge(tag, contents);
            merged = self.tagger.merge(merged, tag);
        }
        let computed = self.tagger.call_outside(&callee, computes, merged);
        // Measured first, since a string may be written over.
        let limits: Vec<_> = (0..self.function.parameters.len()).map(|it| self.write_before(it, computed)).collect();
        self.write_formatted(Family::Print, computed, None);
        self.guard_scanned(computed);
        let held = self.release();
        if self.function.name.ends_with("longjmp") {
            self.tagger.effect("__cordon_tags_jumping", Vec::new());
        }
        let collects = (!computes || self.function.calls_back()) && self.await_callbacks();

        let result = self.make_call();
        match collects {
            true => self.after_comparisons(|this| this.finish(limits, held, computed, result)),
            false => self.finish(limits, held, computed, result),
        }
    }

    /// Writes what only the call could tell, and gives the result its tag.
    fn finish(&mut self, limits: Vec<Option<ExprId>>, held: Option<ExprId>, computed: ExprId, result: Option<ExprId>) {
        for (position, limit) in limits.into_iter().enumerate() {
            self.write_after(position, limit, computed, result);
        }
        self.write_formatted(Family::Scan, computed, result);
        if let Some(result) = result {
            let tag = self.returned_tag(&self.function.result, result, computed);
            self.carry_over(held, result);
            self.tagger.give_result(&self.call, tag);
        }
    }

    /// The moves that keep each byte's own tag. An atomic one does not, since its tags cannot move atomically.
    fn copies(&self) -> impl Iterator<Item = &Copied> {
        let sorted = (self.function.role == Some(Role::Sort)).then_some(&Copied { to: 0, from: 0 });
        self.function.copies.iter().filter(|_| self.function.reach == Reach::Computes).chain(sorted)
    }

    /// Makes the call, and gives its result even if the program does not want it.
    fn make_call(&mut self) -> Option<ExprId> {
        let tagger = &mut *self.tagger;
        if let (None, Callee::Direct(function)) = (self.call.result, self.call.callee)
            && let Some(ty) = tagger.module.types.signature(tagger.module.globals[function].ty).map(|it| it.result)
            && (tagger.module.types.is_integer(ty) || tagger.module.types.is_pointer(ty))
        {
            self.call.result = Some(tagger.body.temporary(ty, Storage::Register));
            tagger.body[self.id].kind = StmtKind::Call(self.call.clone());
        }
        tagger.out.push(self.id);
        self.call.result.map(|result| tagger.module.read(tagger.body, result))
    }

    fn is_pointer(&self, value: ExprId) -> bool {
        self.tagger.module.types.is_pointer(self.tagger.module.type_of(value))
    }

    /// The parameter, if its argument is a pointer that is not plainly null.
    fn pointer_parameter<'f>(&self, function: &'f Function, position: usize) -> Option<&'f Parameter> {
        let value = self.arguments[position].value;
        let parameter = function.parameters.get(position)?;
        (self.is_pointer(value) && !(parameter.nullable && self.tagger.is_zero(value))).then_some(parameter)
    }

    /// The buffers that an argument leads to through pointers in memory.
    fn parts(&mut self, position: usize) -> Option<Parts> {
        let (source, zero) = (self.arguments[position].value, self.tagger.zero());
        let (kind, limit) = match &self.function.parameters[position].usage {
            Usage::Strings => (parts::STRINGS, zero),
            Usage::Gather(count) | Usage::Scatter(count) => (parts::VECTORS, self.quantity(count)),
            Usage::MessageOut | Usage::MessageIn => (parts::MESSAGE, zero),
            Usage::Source(extent) | Usage::Sink(extent) => (parts::BUFFER, self.bytes(position, extent)),
            Usage::Cursor { width: cordon_libc::Width::Narrow, .. } => (parts::CURSOR, zero),
            _ => return None,
        };
        Some(Parts { kind, source, detail: zero, limit })
    }

    /// Reads what the function reads through an argument, and gives the tag of all of it.
    fn read(&mut self, position: usize) -> ExprId {
        let Argument { value, tag } = self.arguments[position];
        let usage = self.function.parameters.get(position).map(|parameter| &parameter.usage);
        if usage.is_none() || usage == Some(&Usage::VaList) {
            return self.read_formatted(position);
        }
        let Some(parameter) = self.pointer_parameter(self.function, position) else {
            return if self.is_pointer(value) { self.tagger.zero() } else { self.tagger.contents(value, tag) };
        };
        let size = match &parameter.usage {
            Usage::Read(extent) | Usage::Update(extent) if parameter.until.is_none() => self.bytes(position, extent),
            Usage::Read(_) | Usage::String { .. } | Usage::Format(..) => self.scanned(position),
            Usage::Unknown => {
                self.tagger.trust(self.id, "bytes that the model of the C library cannot name");
                return self.tagger.contents(value, tag);
            }
            Usage::Sink(_) | Usage::Scatter(_) | Usage::MessageIn => return self.tagger.zero(),
            _ => {
                return self
                    .parts(position)
                    .map(|it| self.tagger.walk_parts(it, None))
                    .unwrap_or_else(|| self.tagger.zero());
            }
        };
        let range = self.range(position, size);
        self.tagger.load_range(range)
    }

    /// Writes what is known beforehand, and gives the limit of what is not.
    fn write_before(&mut self, position: usize, computed: ExprId) -> Option<ExprId> {
        let parameter = self.pointer_parameter(self.function, position)?;
        match &parameter.usage {
            Usage::Write(extent) | Usage::Update(extent) => {
                let mut size = self.bytes(position, extent);
                // A stream writes its buffer only if its mode says so.
                if let Some(mode) = self
                    .function
                    .position("mode")
                    .filter(|&it| parameter.kept && self.is_pointer(self.arguments[it].value))
                {
                    size = self.tagger.word_from("__cordon_tags_if_writing", vec![self.arguments[mode].value, size]);
                }
                let range = self.range(position, size);
                let (source, kept) =
                    (self.copies().find(|copy| copy.to == position).copied(), parameter.stores.as_ref());
                match (source, kept.and_then(Returned::source)) {
                    (Some(copy), _) => {
                        let from = self.range(copy.from, size);
                        self.tagger.copy_range(range, from, computed);
                    }
                    (None, Some(object)) => {
                        let tag = self.tagger.merge(self.arguments[object].tag, computed);
                        self.tagger.store_range(range, tag);
                    }
                    (None, None) => self.tagger.store_range(range, computed),
                }
            }
            Usage::String { .. } if parameter.edited => {
                let mut range = match &parameter.grows_to {
                    Some(extent) => self.appended(position, extent),
                    None => {
                        let size = self.scanned(position);
                        self.range(position, size)
                    }
                };
                range.size = self.tagger.snapshot(range.size);
                self.tagger.store_range(range, computed);
            }
            Usage::Fill(extent) => {
                let (one, zero) = (self.tagger.module.size(1), self.tagger.zero());
                let limit = extent.as_ref().map(|it| self.bytes(position, it)).or_else(|| self.printed_size());
                let limit = limit.unwrap_or_else(|| self.unlimited());
                let (limit, first) = (self.tagger.snapshot(limit), self.tagger.module.select(limit, one, zero));
                let range = self.range(position, first);
                self.tagger.judge_store(range, computed);
                self.guard_fill(position, limit, extent.as_ref(), computed);
                return Some(limit);
            }
            Usage::Sink(_) | Usage::Scatter(_) | Usage::MessageIn if !parameter.freed => {
                let parts = self.parts(position)?;
                self.tagger.walk_parts(parts, Some(computed));
            }
            _ => {}
        }
        None
    }

    fn write_after(&mut self, position: usize, limit: Option<ExprId>, computed: ExprId, result: Option<ExprId>) {
        let Some(parameter) = self.pointer_parameter(self.function, position) else { return };
        if let Some(limit) = limit {
            let size = self.written(position, |this| this.filled(position, limit, result));
            let range = self.range(position, size);
            self.tagger.store_range(range, computed);
        }
        if parameter.usage == Usage::Unknown {
            self.tagger.note_foreign_write(self.arguments[position], None, computed);
        }
        if let Some(block @ (Returned::Fresh(Some(_)) | Returned::FreshString)) = &parameter.stores {
            self.begin_stored_block(position, block, computed, result);
        }
    }

    fn returned_tag(&mut self, returned: &Returned, value: ExprId, computed: ExprId) -> ExprId {
        match *returned {
            _ if !self.is_pointer(value) => computed,
            _ if matches!(self.function.role, Some(Role::Map | Role::Remap)) => self.begin_mapping(value),
            Returned::Argument(source) | Returned::Into(source) => {
                self.tagger.merge(self.arguments[source].tag, computed)
            }
            Returned::Fresh(Some(_)) | Returned::FreshString => self.begin_block(returned, value, computed),
            Returned::Maybe(buffer) if ALLOCATE_FOR_NULL.contains(&self.function.name.as_str()) => {
                let (buffer, null) =
                    (self.arguments[buffer], self.tagger.module.int(0, self.tagger.module.type_of(value)));
                let block = self.tagger.module.select(buffer.value, null, value);
                let fresh = self.begin_block(&Returned::FreshString, block, computed);
                let given = self.tagger.merge(buffer.tag, computed);
                self.tagger.module.select(buffer.value, given, fresh)
            }
            _ => self.tagger.adopt(value, computed),
        }
    }
}
