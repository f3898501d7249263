//! Walks one function, and guards each statement.

use cordon_analysis::functions::is_reentered;
use cordon_base::Loc;
use cordon_ir::*;
use cordon_libc::Library;
use cranelift_entity::SecondaryMap;

use super::entry::DirectEntries;
use super::escape::Kept;
use super::forms::Forms;
use super::steps::Steps;
use super::tables::Tables;
use crate::Options;
use crate::shared::pointers::holds_pointers;
use crate::shared::walker::{Parts, Walker};

/// No stack has room for more bytes than this.
const LARGEST_ARRAY: u64 = 1 << 40;

/// What has been decided about a function before it is guarded.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub function: GlobalId,
    pub options: &'a Options,
    /// Its accesses are trusted, though its pointers still keep their objects.
    pub exempt: bool,
    pub library: &'a Library,
    pub direct: &'a DirectEntries,
    pub kept: &'a Kept,
    pub forms: &'a Forms,
}

pub struct Instrumenter<'a> {
    pub module: &'a mut Module,
    pub body: &'a mut Body,
    pub tables: &'a mut Tables,
    pub plan: Plan<'a>,
    /// The statement being guarded, or none on entry to the function.
    pub current: Option<StmtId>,
    pub loc: Loc,
    /// What replaces the current statement, so far.
    pub out: Vec<StmtId>,
    pub(super) steps: Steps,
    /// The register that holds each pointer register's handle.
    pub(super) handles: SecondaryMap<LocalId, Option<LocalId>>,
    /// The descriptor of each local that stays on the stack and has needed one.
    pub(super) descriptors: SecondaryMap<LocalId, Option<LocalId>>,
    /// The variable-length array whose length a register holds.
    counted: SecondaryMap<LocalId, Option<LocalId>>,
    /// The hidden parameter that says where to leave the handle of the result.
    pub(super) result_handle: Option<LocalId>,
    /// After `longjmp` a handle must agree with its pointer, so it may change only when the pointer does.
    pub(super) eager: bool,
}

impl Walker for Instrumenter<'_> {
    fn parts(&mut self) -> Parts<'_> {
        Parts { module: self.module, body: self.body, out: &mut self.out }
    }

    fn module(&self) -> &Module {
        self.module
    }

    fn body(&self) -> &Body {
        self.body
    }

    fn current(&self) -> Option<StmtId> {
        self.current
    }

    fn loc(&self) -> Loc {
        self.loc
    }

    fn is_exempt(&self) -> bool {
        self.plan.exempt
    }

    fn bounds_members(&self) -> bool {
        self.plan.options.member_bounds
    }
}

impl<'a> Instrumenter<'a> {
    pub fn new(module: &'a mut Module, body: &'a mut Body, tables: &'a mut Tables, plan: Plan<'a>) -> Self {
        let mut counted = SecondaryMap::new();
        for (array, local) in body.locals.iter() {
            if let Storage::Dynamic { count } = local.storage {
                counted[count] = Some(array);
            }
        }
        Instrumenter {
            counted,
            steps: Steps::new(module, body),
            eager: is_reentered(module, body),
            loc: module.globals[plan.function].loc,
            module,
            body,
            tables,
            plan,
            current: None,
            out: Vec::new(),
            handles: SecondaryMap::new(),
            descriptors: SecondaryMap::new(),
            result_handle: None,
        }
    }

    pub fn run(mut self) {
        let blocks = self.body.all_blocks();
        self.enter();
        let entry = std::mem::take(&mut self.out);
        for block in blocks {
            for id in std::mem::take(&mut self.body[block].statements) {
                (self.current, self.loc) = (Some(id), self.body[id].loc);
                self.statement(id);
            }
            self.body[block].statements = std::mem::take(&mut self.out);
        }
        let root = self.body.root;
        self.body[root].statements.splice(0..0, entry);
    }

    fn statement(&mut self, id: StmtId) {
        self.body[id].kind.operands(|operand| self.tables.note_functions(self.module, operand));
        match self.body[id].kind.clone() {
            StmtKind::Set(register, value) if self.is_data_pointer(register) => {
                let handle = self.handle_for(value, self.holder(register), false);
                // The handle may be chosen by a test of the register that is about to change.
                let handle = self.snapshot(handle);
                self.out.push(id);
                self.adopt_handle(register, handle);
            }
            StmtKind::Set(count, _) if let Some(array) = self.counted[count] => {
                self.out.push(id);
                self.empty_if_impossible(array, count);
            }
            StmtKind::Load(register, place) => self.load(id, register, place),
            StmtKind::Store(place, value) => {
                self.check_place(place, Action::Write);
                if self.module.types.is_data_pointer(self.module.type_of(value))
                    && let Some(location) = self.location(place)
                {
                    self.record(location, value);
                }
                self.out.push(id);
            }
            StmtKind::Copy { to, from } => {
                self.check_place(from, Action::Read);
                self.check_place(to, Action::Write);
                if let (Some(target), Some(source)) = (self.location(to), self.location(from)) {
                    self.copy_records_of(self.module.exprs[to].ty, target, source);
                }
                self.out.push(id);
            }
            StmtKind::Zero(place) => {
                self.check_place(place, Action::Write);
                self.out.push(id);
            }
            StmtKind::Call(call) => self.call(id, &call),
            StmtKind::Return(Some(value)) => {
                self.give_result(value);
                self.out.push(id);
            }
            StmtKind::Asm(asm) => self.asm(id, &asm),
            StmtKind::ComputedGoto(_) => {
                self.trust("the target of a computed goto");
                self.out.push(id);
            }
            StmtKind::Set(..)
            | StmtKind::Check(_)
            | StmtKind::Block(_)
            | StmtKind::If { .. }
            | StmtKind::Loop { .. }
            | StmtKind::Switch { .. }
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Label(_)
            | StmtKind::Goto(_)
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Return(None)
            | StmtKind::Note(_)
            | StmtKind::Pragma(_) => self.out.push(id),
        }
    }

    /// A negative length would move the stack the wrong way, and make an array that holds every address.
    fn empty_if_impossible(&mut self, array: LocalId, count: LocalId) {
        let types = &self.module.types;
        let element = types.element(self.body[array].ty).and_then(|element| types.size_of(element)).unwrap_or(1);
        let (length, most) = (self.module.read(self.body, count), self.module.size(LARGEST_ARRAY / element.max(1)));
        let (wide, none) = (self.module.convert(length, TypeId::SIZE), self.module.int(0, self.body[count].ty));
        let possible = self.module.binary(BinaryOp::LessEqual, wide, most);
        let length = self.module.select(possible, length, none);
        self.emit(StmtKind::Set(count, length));
    }

    fn load(&mut self, id: StmtId, register: LocalId, place: PlaceId) {
        self.check_place(place, Action::Read);
        if !self.is_data_pointer(register) {
            return self.out.push(id);
        }
        let Some(location) = self.location(place) else {
            self.out.push(id);
            return self.found_by_address(register);
        };
        // In `p = p->next`, the location is gone after the load.
        let mut overwritten = false;
        self.module.exprs.registers(Operand::Value(location), |it| overwritten |= it == register);
        let location = if overwritten { self.in_new_register(location) } else { location };
        self.out.push(id);
        self.loaded_from(location, register);
    }

    fn asm(&mut self, id: StmtId, asm: &Asm) {
        if !asm.template.trim_ascii().is_empty() {
            self.trust("inline assembly");
        }
        let mut changed = Vec::new();
        for operand in asm.outputs.iter().chain(&asm.inputs) {
            match operand.value {
                AsmValue::Input(value) => self.expose(value),
                AsmValue::Output(register) if self.is_data_pointer(register) => {
                    let old = self.module.read(self.body, register);
                    changed.push((register, operand.constraint.contains(&b'+').then(|| self.in_new_register(old))));
                }
                AsmValue::Output(_) | AsmValue::Memory(_) => {}
            }
        }
        // A jump out of the assembly would pass by whatever followed it.
        if !asm.labels.is_empty() {
            let zero = self.module.size(0);
            for (register, _) in std::mem::take(&mut changed) {
                let handle = self.handle_register(register);
                self.emit(StmtKind::Set(handle, zero));
            }
        }
        self.out.push(id);
        for (register, old) in changed {
            let Some(old) = old else {
                self.found_by_address(register);
                continue;
            };
            // A pointer that passes through unchanged, as through a barrier, keeps its object.
            let (new, handle) = (self.module.read(self.body, register), self.handle_register(register));
            let same = self.module.binary(BinaryOp::Equal, new, old);
            let (handle, zero) = (self.module.read(self.body, handle), self.module.size(0));
            let handle = self.module.select(same, handle, zero);
            self.set_handle(register, handle);
        }
    }

    /// Keeps stray records right for a value of this type that is about to be copied between two locations.
    pub fn copy_records_of(&mut self, ty: TypeId, to: ExprId, from: ExprId) {
        if holds_pointers(&self.module.types, ty, false)
            && let Some(size) = self.module.types.size_of(ty)
        {
            let size = self.module.size(size);
            self.copy_records(to, from, size);
        }
    }

    /// Keeps stray records right for bytes that are about to be copied.
    pub fn copy_records(&mut self, to: ExprId, from: ExprId, size: ExprId) {
        let call = self.module.primitive_call(None, Primitive::CopyRecords, vec![to, from, size]);
        self.emit(call);
    }

    pub(super) fn snapshot(&mut self, handle: ExprId) -> ExprId {
        match self.module.exprs[handle].kind {
            ExprKind::Local(_) | ExprKind::Int(_) => handle,
            _ => self.in_new_register(handle),
        }
    }
}
