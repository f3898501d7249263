//! Carries handles beside pointers: through registers, and into and out of memory.

use cordon_ir::*;

use super::forms::{Form, Holder, LARGEST_REPEATED_STEP};
use super::instrument::Instrumenter;
use super::steps::{Path, Step};
use crate::shared::extents::Extents;
use crate::shared::pointers::Source;
use crate::shared::walker::Walker;

/// How a handle is to be handed over.
#[derive(Clone, Copy)]
struct Wanted {
    form: Form,
    /// It must not be zero.
    resolved: bool,
    /// Its pointer may come round again.
    circulates: bool,
}

impl Wanted {
    fn exact(resolved: bool) -> Wanted {
        Wanted { form: Form::Exact, resolved, circulates: false }
    }
}

impl Instrumenter<'_> {
    /// The register that holds the handle of a pointer register.
    pub(super) fn handle_register(&mut self, pointer: LocalId) -> LocalId {
        *self.handles[pointer].get_or_insert_with(|| self.body.temporary(TypeId::SIZE, Storage::Register))
    }

    pub(super) fn holder(&self, pointer: LocalId) -> Holder {
        (self.plan.function, Some(pointer))
    }

    fn form(&self, pointer: LocalId) -> Form {
        self.plan.forms.of(self.holder(pointer))
    }

    /// Gives the pointer that has just been put in a register its object. The handle may be zero.
    pub fn set_handle(&mut self, pointer: LocalId, handle: ExprId) {
        let handle = match self.form(pointer) {
            Form::Above if self.module.exprs.as_int(handle).is_none() => {
                let value = self.read(pointer);
                self.vet(handle, value)
            }
            _ => handle,
        };
        self.adopt_handle(pointer, handle);
    }

    /// Likewise, for a handle that is in the register's form already.
    pub fn adopt_handle(&mut self, pointer: LocalId, handle: ExprId) {
        let register = self.handle_register(pointer);
        if self.module.exprs.as_local(handle) != Some(register) {
            self.emit(StmtKind::Set(register, handle));
        }
        self.settle(pointer);
    }

    /// The pointer that has just been put in a register belongs to the object at its address.
    pub fn found_by_address(&mut self, pointer: LocalId) {
        let zero = self.module.size(0);
        self.adopt_handle(pointer, zero);
    }

    /// The pointer in the register has just come from a location, or from a slot.
    pub fn loaded_from(&mut self, location: ExprId, pointer: LocalId) {
        let (handle, value) = (self.handle_register(pointer), self.read(pointer));
        let as_detour = self.module.int((self.form(pointer) != Form::Exact).into(), TypeId::INT);
        let call = self.module.primitive_call(Some(handle), Primitive::Recorded, vec![location, value, as_detour]);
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
        let (handle, form) = match self.lies_in_named_object(pointer) {
            true => (self.module.size(0), Form::Inside),
            false => {
                let path = self.steps.path(self.module, Operand::Value(pointer));
                (self.held(path, false), self.form_after(path))
            }
        };
        let tests = match form {
            Form::Inside => 0,
            Form::Above => RecordTests::ZERO | RecordTests::END,
            Form::Exact => RecordTests::ZERO | RecordTests::END | RecordTests::START,
        };
        self.expose(pointer);
        let arguments = vec![location, pointer, handle, self.module.int(tests, TypeId::INT)];
        let call = self.module.primitive_call(None, Primitive::Record, arguments);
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

    /// A register that holds the handle of a pointer's object, which is neither zero nor a detour.
    pub fn handle(&mut self, pointer: ExprId) -> ExprId {
        self.converted(pointer, Wanted::exact(true))
    }

    /// The same, or an expression that is zero if the pointer's own address will find its object.
    pub fn handle_or_zero(&mut self, pointer: ExprId) -> ExprId {
        self.converted(pointer, Wanted::exact(false))
    }

    /// The handle that goes with a pointer into a register, a parameter or a result.
    pub(super) fn handle_for(&mut self, pointer: ExprId, holder: Holder, resolved: bool) -> ExprId {
        let (form, circulates) = (self.plan.forms.of(holder), self.plan.forms.circulates(holder));
        self.converted(pointer, Wanted { form, resolved, circulates })
    }

    fn converted(&mut self, pointer: ExprId, wanted: Wanted) -> ExprId {
        let path = self.steps.path(self.module, Operand::Value(pointer));
        if let (Source::Choice(condition, then, otherwise), Step::None) = (path.source, path.step) {
            let chosen = self.choose(condition, [then, otherwise], wanted);
            return if wanted.resolved { self.in_new_register(chosen) } else { chosen };
        }
        let handle = self.held(path, wanted.resolved);
        let (source, form) = (self.form_after(Path { step: Step::None, ..path }), self.form_after(path));
        debug_assert!(wanted.form != Form::Inside || form == Form::Inside);
        match (wanted.form, path.step) {
            (Form::Exact, _) if source == Form::Exact || !matches!(path.source, Source::Register(_)) => handle,
            (Form::Exact, _) => self.runtime_value(TypeId::SIZE, Primitive::Exact.name(), vec![handle]),
            _ if form == Form::Exact => self.vet(handle, pointer),
            (_, Step::Forward(bytes)) if wanted.circulates && bytes > LARGEST_REPEATED_STEP => {
                self.vet(handle, pointer)
            }
            (_, Step::Forward(_)) if wanted.circulates => {
                self.runtime_effect(Primitive::Stepped.name(), Vec::new());
                handle
            }
            _ => handle,
        }
    }

    fn vet(&mut self, handle: ExprId, pointer: ExprId) -> ExprId {
        let handle = self.snapshot(handle);
        self.runtime_value(TypeId::SIZE, Primitive::Vet.name(), vec![handle, pointer])
    }

    /// What holds of an address and its source's handle, though that may be a detour even where this is `Exact`.
    pub(super) fn form_after(&self, path: Path) -> Form {
        let before = match path.source {
            Source::Register(pointer) => self.form(pointer),
            Source::Local(_) | Source::Global(_) | Source::Address(_) => Form::Inside,
            Source::Choice(..) => Form::Exact,
        };
        match path.step {
            Step::None => before,
            Step::Forward(_) => before.min(Form::Above),
            Step::Back | Step::Unknown => Form::Exact,
        }
    }

    /// The handle as the source holds it. It is zero only if it need not be `resolved`, and the pointer has not moved.
    fn held(&mut self, path: Path, resolved: bool) -> ExprId {
        match path.source {
            source if resolved || path.step != Step::None => self.handle_of(source),
            Source::Register(pointer) => {
                let handle = self.handle_register(pointer);
                self.read(handle)
            }
            Source::Address(_) => self.module.size(0),
            Source::Global(global) if !self.tables.can_describe(self.module, global) => self.module.size(0),
            Source::Choice(condition, then, otherwise) => {
                let wanted = Wanted::exact(false);
                let chosen = self.choose(condition, [then, otherwise], wanted);
                self.snapshot(chosen)
            }
            source => self.handle_of(source),
        }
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
                    match self.tables.handle_cache(self.module, global) {
                        Some(cache) => {
                            self.runtime_value(TypeId::SIZE, Primitive::LookupVariable.name(), vec![cache, address])
                        }
                        None => self.runtime_value(TypeId::SIZE, Primitive::Lookup.name(), vec![address]),
                    }
                }
            },
            Source::Address(pointer) => self.runtime_value(TypeId::SIZE, Primitive::Lookup.name(), vec![pointer]),
            Source::Choice(condition, then, otherwise) => {
                let wanted = Wanted::exact(true);
                let chosen = self.choose(condition, [then, otherwise], wanted);
                self.in_new_register(chosen)
            }
        }
    }

    /// The handle of whichever side the condition picks. Both are found, without a branch, unless that could trap, make
    /// a needless detour or run down a chain of choices.
    fn choose(&mut self, condition: ExprId, sides: [ExprId; 2], wanted: Wanted) -> ExprId {
        let is_simple = |path: Path| !matches!(path.source, Source::Choice(..)) && self.form_after(path) >= wanted.form;
        if sides.iter().all(|&side| is_simple(self.steps.path(self.module, Operand::Value(side))))
            && !sides.iter().any(|&side| divides(self.module, side))
        {
            let [then, otherwise] = sides.map(|side| cordon_base::recurse(|| self.converted(side, wanted)));
            return self.module.select(condition, then, otherwise);
        }
        let chosen = self.body.temporary(TypeId::SIZE, Storage::Register);
        let [then, otherwise] = sides.map(|side| {
            let before = std::mem::take(&mut self.out);
            let found = cordon_base::recurse(|| self.converted(side, wanted));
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
