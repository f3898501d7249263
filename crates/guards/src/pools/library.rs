//! Calls of the C library: their arguments are checked as the model says, and their blocks come from pools.

use cordon_analysis::pool_types::Cell;
use cordon_base::Symbol;
use cordon_ir::*;
use cordon_libc::{Extent, Family, Function, Returned, Role, Unit, Usage};

use super::access::Reached;
use super::frame::new_descriptor;
use super::strays::{NULL_LIMIT, size_of};
use super::uses::{Uses, fact};
use super::walk::{Mode, Rewriter};
use crate::shared::extents::Extents;
use crate::shared::library::{Caller, LibraryCall, formats, strings};
use crate::shared::tables::start_of;
use crate::shared::walker::Walker;

/// A handle is the address of a descriptor's second word.
const HANDLE_OFFSET: u64 = 8;
/// These pass a callback only what the program gave them, and never their own locals.
const PLAIN_CALLERS: &[&str] = &[
    "atexit",
    "at_quick_exit",
    "bsearch",
    "call_once",
    "lfind",
    "lsearch",
    "on_exit",
    "pthread_atfork",
    "pthread_create",
    "pthread_key_create",
    "pthread_once",
    "signal",
    "thrd_create",
    "tss_create",
];

impl Caller for Rewriter<'_> {
    fn check_range(&mut self, pointer: ExprId, size: ExprId, action: Action, text: Option<Symbol>) {
        let size = self.module.convert(size, TypeId::SIZE);
        let constant = self.module.exprs.as_int(size).map(|size| size as u64);
        self.mark(Safety::Proved);
        if constant == Some(0) {
            return;
        }
        let mut reached = Reached {
            pointer,
            envelope: constant.filter(|&it| it < 1 << 32).map(|it| (0, it)),
            address: pointer,
            size,
            action,
            text,
        };
        // The bytes have been confined to the member, so it is the pointer to its struct that matters.
        if let Some((pointer, envelope)) = self.named_member(pointer).and_then(|member| self.member_of_pointer(member))
        {
            (reached.pointer, reached.envelope) = (pointer, Some(envelope));
        }
        self.reach(reached);
    }

    fn argument_handle(&mut self, pointer: ExprId) -> ExprId {
        let descriptor = match self.bounds_of(pointer) {
            Some((start, size)) => self.describe(start, size),
            None => self.descriptor(self.cell_of(pointer), fact::CHECKED),
        };
        let (descriptor, offset) = (self.module.convert(descriptor, TypeId::SIZE), self.module.size(HANDLE_OFFSET));
        self.module.binary(BinaryOp::Add, descriptor, offset)
    }

    fn check_live(&mut self, pointer: ExprId, required: bool, _: Symbol) {
        self.note(self.cell_of(pointer), fact::OPEN);
        if required {
            self.check_not_null(pointer, false, Action::Read);
        }
    }

    /// The analysis has made it foreign, which is what a pointer with no cell is taken for.
    fn loaded_through(&mut self, _: ExprId, _: LocalId) {}
}

impl Rewriter<'_> {
    pub fn call_library(&mut self, id: StmtId, call: &Call, function: &Function) {
        self.note_effects(call, function);
        let mut guarded = LibraryCall::new(self, function, id, call);
        if guarded.caller.judges() {
            guarded.check_arguments();
            guarded.check_callbacks();
        } else if function.parameters.iter().any(|parameter| parameter.is_pointer()) {
            guarded.caller.trust("an exempt function");
        }
        match (function.role, guarded.lengths.first().copied().flatten()) {
            (Some(Role::Length), Some(length)) => return guarded.give(length),
            _ => guarded.allocate(),
        }
        match guarded.redirections.is_empty() {
            true => guarded.make_call(),
            false => guarded.make_and_settle(|_| {}, |_| {}),
        }
    }

    /// The pointer that a member is reached through, and where the member lies from it.
    fn member_of_pointer(&self, member: PlaceId) -> Option<(ExprId, (u64, u64))> {
        let PlaceKind::Deref(pointer) = self.module.exprs[self.module.exprs.root(member)].kind else { return None };
        Some((pointer, self.strays.envelope(self.module, self.current, member)?))
    }

    /// The array member, or the member that is a number, that an argument names.
    fn named_part(&self, pointer: ExprId) -> Option<PlaceId> {
        let part = self.named_member(pointer).or_else(|| {
            let ExprKind::AddressOf(place) = self.module.exprs[self.uncast(pointer)].kind else { return None };
            let ty = self.module.exprs[place].ty;
            let is_scalar = !self.module.types.is_aggregate(ty) && size_of(self.module, place) > 1;
            (self.module.field_of(place).is_some() && is_scalar && self.uncast(pointer) == pointer).then_some(place)
        });
        part.filter(|&part| self.strays.envelope(self.module, self.current, part).is_some())
    }

    /// Bounds that are narrower than the pool's, and that need no look at the pool where the call is made.
    fn bounds_of(&mut self, pointer: ExprId) -> Option<(ExprId, ExprId)> {
        let Some(part) = self.named_part(pointer) else {
            let (base, size) = self.named_object(pointer)?;
            return Some((self.module.join_address(self.body, Address { base, offset: 0 }), size));
        };
        let (address, size) = (self.module.address_of(part), self.module.size(size_of(self.module, part)));
        if let Some((pointer, envelope)) = self.member_of_pointer(part) {
            self.reach(Reached { pointer, envelope: Some(envelope), address, size, action: Action::Read, text: None });
        }
        Some((address, size))
    }

    fn describe(&mut self, start: ExprId, size: ExprId) -> ExprId {
        let Mode::Apply { pools, .. } = self.mode else { return start };
        let (descriptor, kind) =
            (new_descriptor(self.module, self.body), start_of(self.module, pools.descriptors.plain_kind));
        self.runtime_effect("__cordon_pool_of_variable", vec![descriptor, kind, start, size]);
        descriptor
    }

    /// Notes that the library writes an unknown number of bytes through an argument.
    fn note_writing(&mut self, argument: ExprId) {
        if !self.module.types.is_pointer(self.module.type_of(argument)) {
            return;
        }
        match self.named_part(argument).map(|part| self.member_of_pointer(part)) {
            Some(Some((pointer, _))) if self.is_stray(pointer) => {
                self.note(self.cell_of(pointer), fact::WILDLY_WRITTEN)
            }
            Some(Some((pointer, _))) => self.note(self.cell_of(pointer), fact::WRITTEN),
            Some(None) => {}
            None => self.note(self.cell_of(argument), fact::WILDLY_WRITTEN | fact::UNALIGNED),
        }
        self.note(self.cell_of(argument), fact::RAGGED);
    }

    /// What the checks of its arguments do not show of a call.
    fn note_effects(&mut self, call: &Call, function: &Function) {
        let is_pooled = is_pooled(function);
        for (parameter, &argument) in function.parameters.iter().zip(&call.arguments) {
            let cell = self.cell_of(argument);
            match &parameter.usage {
                Usage::Value if !self.let_go(argument) => self.note(self.cell_of(call.arguments[0]), fact::LOOSE),
                Usage::Fill(_) => self.note_writing(argument),
                Usage::String { .. } if parameter.edited => self.note_writing(argument),
                Usage::Write(Extent { unit: Unit::Byte | Unit::Wide, .. })
                | Usage::Update(Extent { unit: Unit::Byte | Unit::Wide, .. }) => {
                    let size = function.position("size").or(function.position("n")).map(|it| call.arguments[it]);
                    let facts =
                        if size.is_some_and(|size| is_whole_words(self.module, size)) { 0 } else { fact::RAGGED };
                    let write_starts = cell.map_or(0, |cell| 1 << cell.offset.rem_euclid(8));
                    self.note_uses(cell, Uses { facts, write_starts, ..Uses::default() });
                }
                Usage::Cursor { .. } | Usage::Source(_) | Usage::Sink(_) => self.note(cell, fact::LOOSE),
                _ => {}
            }
            let stores_stray = parameter.stores.is_some() && !is_pooled
                || function.role == Some(Role::AtomicUpdate) && self.points_to_pointer(argument);
            self.note(cell.filter(|_| stores_stray), fact::LOOSE);
            self.note(
                cell.filter(|_| parameter.freed && !is_pooled && !matches!(parameter.usage, Usage::Sink(_))),
                fact::OPEN,
            );
        }
        if let Some((position, family, _)) = function.format() {
            let text = strings::literal(self.module, call.arguments[position]).and_then(|literal| literal.text());
            let may_count = !text.is_some_and(formats::is_plain);
            if function.variadic && (family == Family::Scan || may_count) {
                call.arguments[position + 1..].iter().for_each(|&argument| self.note_writing(argument));
            }
        }
        if !is_pooled && function.role != Some(Role::Alloca) {
            self.note(self.block(), fact::OPEN);
        }
        if let Mode::Survey(survey) = &mut self.mode {
            let is_plain = function.role == Some(Role::Sort) || PLAIN_CALLERS.contains(&function.name.as_str());
            survey.meets_foreign |= function.calls_back() && !is_plain || function.name == "fopencookie";
        }
    }

    fn points_to_pointer(&self, argument: ExprId) -> bool {
        self.module.types.pointee(self.module.type_of(argument)).is_some_and(|it| self.module.types.is_pointer(it))
    }

    /// Where the block that the current statement allocates begins.
    fn block(&self) -> Option<Cell> {
        self.types.blocks.get(&self.current?).copied()
    }
}

fn is_pooled(function: &Function) -> bool {
    function.role.is_some_and(|role| role.gives_new_block() || role == Role::Free)
}

/// Whether a size is plainly a multiple of a pointer's.
fn is_whole_words(module: &Module, size: ExprId) -> bool {
    match module.exprs[size].kind {
        ExprKind::Int(bytes) => bytes % 8 == 0,
        ExprKind::Convert(inner) => module.types.is_integer(module.type_of(inner)) && is_whole_words(module, inner),
        ExprKind::Binary(BinaryOp::Multiply, a, b) => is_whole_words(module, a) || is_whole_words(module, b),
        ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, a, b) => {
            is_whole_words(module, a) && is_whole_words(module, b)
        }
        _ => false,
    }
}

impl LibraryCall<'_, Rewriter<'_>> {
    fn check_callbacks(&mut self) {
        for (parameter, &pointer) in self.function.parameters.iter().zip(self.arguments) {
            let module = &mut *self.caller.module;
            if parameter.usage != Usage::Callback || !module.types.is_pointer(module.type_of(pointer)) {
                continue;
            }
            if self.function.role == Some(Role::Sort) {
                self.caller.check_comparison(pointer);
            } else if !matches!(module.split_pointer(pointer).base, Base::Global(_))
                && module.exprs.as_int(pointer).is_none()
            {
                // Small numbers stand for such as `SIG_IGN`.
                let (number, limit) =
                    (module.convert(pointer, TypeId::PTRDIFF), module.int(NULL_LIMIT.into(), TypeId::PTRDIFF));
                let is_token = module.binary(BinaryOp::Less, number, limit);
                self.caller.check_open_target(pointer, is_token);
            }
        }
    }

    /// Sends a call that makes or frees a block to its pool.
    fn allocate(&mut self) {
        let Some(role) = self.function.role.filter(|&role| is_pooled(self.function) || role == Role::Alloca) else {
            return;
        };
        let mut arguments = self.arguments[..self.function.parameters.len()].to_vec();
        let block = self.caller.block();
        let extent = match (&self.function.result, &self.function.parameters[0].stores) {
            (Returned::Fresh(Some(extent)), _) | (_, Some(Returned::Fresh(Some(extent)))) => {
                Some(self.bytes(0, extent))
            }
            _ => None,
        };
        if let Some(cell) = block {
            let constant = |it: ExprId| self.caller.module.exprs.as_int(it).map(|it| it as u64);
            // The alignment of `alloca` is in bits.
            let align = self.function.position("alignment").map_or(Some(0), |it| constant(arguments[it]));
            let align = align.map(|align| {
                if role == Role::Alloca {
                    (align / 8).max(self.caller.module.types.target.biggest_alignment.into())
                } else {
                    align
                }
            });
            self.caller.note_uses(block, Uses::of_block(cell, extent.and_then(constant), align));
        }
        // Without a prototype the result is an `int`, and so the block is in the open pool, as `malloc`'s own are.
        let gives_block = role != Role::Free && self.function.parameters[0].stores.is_none();
        if role == Role::Alloca
            || self.call.result.is_some_and(|result| self.caller.is_data_pointer(result) != gives_block)
        {
            return;
        }
        let frees = matches!(role, Role::Free | Role::Realloc);
        let cell = if frees { self.caller.cell_of(arguments[0]).or(block) } else { block };
        let name = match (role, extent, self.lengths[0]) {
            (Role::Malloc, ..) => "__cordon_pool_malloc",
            (Role::Calloc, ..) => "__cordon_pool_calloc",
            (Role::Memalign, ..) if gives_block => "__cordon_pool_memalign",
            (Role::Memalign, ..) => "__cordon_pool_posix_memalign",
            (Role::Duplicate, _, length) => {
                let limit = arguments.get(1).copied().unwrap_or(self.unlimited());
                arguments = vec![arguments[0], length.unwrap_or(limit)];
                if length.is_some() { "__cordon_pool_duplicate" } else { "__cordon_pool_strndup" }
            }
            (Role::Realloc, Some(size), _) => {
                arguments = vec![arguments[0], size];
                "__cordon_pool_realloc"
            }
            _ => {
                arguments.truncate(1);
                "__cordon_pool_free"
            }
        };
        arguments.insert(0, self.caller.descriptor(cell, fact::MANAGED));
        if frees {
            let site = self.caller.site(Fault::InvalidFree, Action::Other, Some(self.name));
            arguments.push(self.caller.module.site_address(site));
            self.caller.mark(Safety::Checked);
        }
        self.replace_by(name, arguments);
    }
}
