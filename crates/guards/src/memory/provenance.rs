//! Carries handles beside pointers: through registers, and into and out of memory.

use cordon_ir::*;

use super::instrument::Instrumenter;
use crate::shared::extents::Extents;
use crate::shared::pointers::{Source, source};
use crate::shared::walker::Walker;

impl Instrumenter<'_> {
    /// The register that holds the handle of a pointer register.
    pub(super) fn handle_register(&mut self, pointer: LocalId) -> LocalId {
        *self.handles[pointer].get_or_insert_with(|| self.body.temporary(TypeId::SIZE, Storage::Register))
    }

    /// Gives the pointer that has just been put in a register its object. The handle may be zero.
    pub fn set_handle(&mut self, pointer: LocalId, handle: ExprId) {
        let register = self.handle_register(pointer);
        if self.module.exprs.as_local(handle) != Some(register) {
            self.emit(StmtKind::Set(register, handle));
        }
        self.settle(pointer);
    }

    /// The pointer that has just been put in a register belongs to the object at its address.
    pub fn found_by_address(&mut self, pointer: LocalId) {
        let zero = self.module.size(0);
        self.set_handle(pointer, zero);
    }

    /// The pointer in the register has just come from a location, or from a slot.
    pub fn loaded_from(&mut self, location: ExprId, pointer: LocalId) {
        let (handle, value) = (self.handle_register(pointer), self.module.read(self.body, pointer));
        let call = self.module.primitive_call(Some(handle), Primitive::Recorded, vec![location, value]);
        self.emit(call);
        self.settle(pointer);
    }

    pub(super) fn settle(&mut self, pointer: LocalId) {
        if self.eager {
            self.resolve_register(pointer);
        }
    }

    /// The pointer is about to be stored at a location, or in a slot.
    pub fn record(&mut self, location: ExprId, pointer: ExprId) {
        if self.module.exprs.as_int(pointer).is_some() {
            return;
        }
        let handle = match self.lies_in_named_object(pointer) {
            true => self.module.size(0),
            false => self.handle_or_zero(pointer),
        };
        self.expose(pointer);
        let call = self.module.primitive_call(None, Primitive::Record, vec![location, pointer, handle]);
        self.emit(call);
    }

    /// The pointer goes where no handle follows it, so its object must be findable by address.
    pub fn expose(&mut self, pointer: ExprId) {
        self.tables.expose_in(self.module, Operand::Value(pointer));
    }

    fn lies_in_named_object(&self, pointer: ExprId) -> bool {
        let Address { base, offset } = self.module.split_pointer(pointer);
        let ty = match base {
            Base::Local(local) => self.body[local].ty,
            Base::Global(global) => self.module.globals[global].ty,
            Base::Value(_) | Base::Element(_) => return false,
        };
        offset == 0 || u64::try_from(offset).is_ok_and(|offset| Some(offset) <= self.module.types.size_of(ty))
    }

    /// A register that holds the handle of a pointer's object, which is not zero.
    pub fn handle(&mut self, pointer: ExprId) -> ExprId {
        self.handle_of(source(self.module, Operand::Value(pointer)).0)
    }

    pub(super) fn handle_of(&mut self, source: Source) -> ExprId {
        match source {
            Source::Register(pointer) => self.resolve_register(pointer),
            Source::Local(local) => self.local_handle(local),
            Source::Global(global) => match self.tables.descriptor_handle(self.module, global) {
                Some(handle) => self.in_new_register(handle),
                None => {
                    let place = self.module.global_place(global);
                    let address = self.module.address_of(place);
                    self.runtime_value(TypeId::SIZE, Primitive::Lookup.name(), vec![address])
                }
            },
            Source::Address(pointer) => self.runtime_value(TypeId::SIZE, Primitive::Lookup.name(), vec![pointer]),
            Source::Choice(condition, then, otherwise) => {
                let chosen = self.choose(condition, [then, otherwise], Self::handle);
                self.in_new_register(chosen)
            }
        }
    }

    /// The handle of a pointer's object, or an expression that is zero if the pointer's own address will find it.
    pub fn handle_or_zero(&mut self, pointer: ExprId) -> ExprId {
        match source(self.module, Operand::Value(pointer)) {
            (Source::Register(register), false) => {
                let handle = self.handle_register(register);
                self.module.read(self.body, handle)
            }
            (Source::Address(_), false) => self.module.size(0),
            (Source::Global(global), false) if !self.tables.can_describe(self.module, global) => self.module.size(0),
            (Source::Choice(condition, then, otherwise), false) => {
                self.choose(condition, [then, otherwise], Self::handle_or_zero)
            }
            (source, _) => self.handle_of(source),
        }
    }

    /// The handle of whichever side the condition picks. Both are found, without a branch, unless that could trap.
    fn choose(&mut self, condition: ExprId, sides: [ExprId; 2], handle: fn(&mut Self, ExprId) -> ExprId) -> ExprId {
        if !sides.iter().any(|&side| divides(self.module, side)) {
            let [then, otherwise] = sides.map(|side| cordon_base::recurse(|| handle(self, side)));
            return self.module.select(condition, then, otherwise);
        }
        let chosen = self.body.temporary(TypeId::SIZE, Storage::Register);
        let [then, otherwise] = sides.map(|side| {
            let before = std::mem::take(&mut self.out);
            let found = cordon_base::recurse(|| handle(self, side));
            self.emit(StmtKind::Set(chosen, found));
            self.body.block(std::mem::replace(&mut self.out, before))
        });
        self.emit(StmtKind::If { condition, then, otherwise });
        self.module.read(self.body, chosen)
    }

    fn resolve_register(&mut self, pointer: LocalId) -> ExprId {
        let register = self.handle_register(pointer);
        let (handle, pointer) = (self.module.read(self.body, register), self.module.read(self.body, pointer));
        let call = self.module.primitive_call(Some(register), Primitive::Resolve, vec![handle, pointer]);
        self.emit(call);
        handle
    }

    fn local_handle(&mut self, local: LocalId) -> ExprId {
        let place = self.module.local_place(self.body, local);
        let start = self.module.address_of(place);
        if self.plan.kept.contains(local) {
            // It is about to become a heap block, whose handle is its address.
            let handle = self.module.convert(start, TypeId::SIZE);
            return self.in_new_register(handle);
        }
        let descriptor = self.descriptors[local].unwrap_or_else(|| self.new_descriptor());
        self.descriptors[local] = Some(descriptor);
        let descriptor = self.module.local_place(self.body, descriptor);
        let declaration = self.declaration(Base::Local(local));
        let arguments =
            vec![self.module.decay(descriptor), start, self.module.size_of_local(self.body, local), declaration];
        self.runtime_value(TypeId::SIZE, Primitive::Describe.name(), arguments)
    }

    /// Room in this frame for a descriptor: three words, aligned so that bit 3 of its handle is set.
    fn new_descriptor(&mut self) -> LocalId {
        let ty = self.module.types.array_of(TypeId::SIZE, 3);
        let descriptor = self.body.temporary(ty, Storage::Memory);
        self.body[descriptor].attributes.add(self.module.names.intern("aligned"), vec![AttributeArgument::Int(16)]);
        descriptor
    }

    /// A handle for the part of an object that lies in the `size` bytes at `start`. See [`Primitive::Narrow`].
    pub fn narrow(&mut self, handle: ExprId, start: ExprId, size: ExprId, declaration: ExprId) -> ExprId {
        let descriptor = self.new_descriptor();
        let descriptor = self.module.local_place(self.body, descriptor);
        let arguments = vec![self.module.decay(descriptor), handle, start, size, declaration];
        self.runtime_value(TypeId::SIZE, Primitive::Narrow.name(), arguments)
    }
}

fn divides(module: &Module, value: ExprId) -> bool {
    let mut found = false;
    module.exprs.walk(Operand::Value(value), &mut |part| {
        if let Operand::Value(part) = part {
            found |= matches!(module.exprs[part].kind, ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, ..));
        }
    });
    found
}
