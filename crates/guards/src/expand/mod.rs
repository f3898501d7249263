//! The last pass: turns checks and primitives into plain statements and calls of the prelude.
//!
//! It leaves no `Check`. Each register that holds a handle gains another, with the first address of its object.

mod x86_64;

use cordon_base::Loc;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use crate::Options;
use crate::shared::bodies::add_unreachable_label;

pub fn expand(module: &mut Module, options: &Options) {
    for function in module.guarded_functions() {
        module.edit_body(function, |module, body| {
            let lowers = lower_registers(module, body);
            Expander {
                module,
                body,
                options,
                lowers,
                found_lower: None,
                stopped: None,
                loc: Loc::GENERATED,
                out: Vec::new(),
            }
            .run();
        });
    }
}

/// A register for the start of the object of each handle that a check or a record uses, or that is copied to one.
fn lower_registers(module: &Module, body: &mut Body) -> SecondaryMap<LocalId, Option<LocalId>> {
    let mut copied_from: SecondaryMap<LocalId, Vec<LocalId>> = SecondaryMap::new();
    let mut pending = Vec::new();
    for id in body.walk() {
        match &body[id].kind {
            StmtKind::Check(Check {
                condition: Condition::InObject { object, settled: None | Some(Side::End), .. },
                ..
            }) => {
                pending.extend(module.exprs.as_local(*object));
            }
            StmtKind::Call(call) => match module.primitive(call) {
                Some(Primitive::Record) if RecordTests::of(module, call) & RecordTests::START != 0 => {
                    pending.extend(module.exprs.as_local(call.arguments[2]));
                }
                Some(Primitive::Vet) => pending.extend(module.exprs.as_local(call.arguments[0])),
                Some(Primitive::Resolve | Primitive::Resolved) if let Some(result) = call.result => {
                    copied_from[result].extend(module.exprs.as_local(call.arguments[0]));
                }
                _ => {}
            },
            StmtKind::Set(register, value) => copied_from[*register].extend(module.exprs.as_local(*value)),
            _ => {}
        }
    }
    let mut lowers: SecondaryMap<LocalId, Option<LocalId>> = SecondaryMap::new();
    while let Some(handle) = pending.pop() {
        if lowers[handle].is_none() {
            lowers[handle] = Some(body.temporary(TypeId::SIZE, Storage::Register));
            pending.extend(&copied_from[handle]);
        }
    }
    lowers
}

struct Expander<'a> {
    module: &'a mut Module,
    body: &'a mut Body,
    options: &'a Options,
    lowers: SecondaryMap<LocalId, Option<LocalId>>,
    found_lower: Option<LocalId>,
    /// Where a check in assembly says that it may jump.
    stopped: Option<LabelId>,
    loc: Loc,
    out: Vec<StmtId>,
}

impl Expander<'_> {
    fn run(mut self) {
        for block in self.body.all_blocks() {
            let statements = std::mem::take(&mut self.body[block].statements);
            if block == self.body.root {
                self.loc = statements.first().map_or(self.body.end, |&id| self.body[id].loc);
                self.body.parameters.clone().into_iter().for_each(|parameter| self.derive_lower(parameter));
            }
            for id in statements {
                self.loc = self.body[id].loc;
                self.statement(id);
            }
            self.body[block].statements = std::mem::take(&mut self.out);
        }
        if let Some(label) = self.stopped {
            add_unreachable_label(self.module, self.body, label);
        }
    }

    fn statement(&mut self, id: StmtId) {
        match self.body[id].kind.clone() {
            StmtKind::Check(check) => self.check(check),
            StmtKind::Call(call) if let Some(primitive) = self.module.primitive(&call) => {
                self.primitive(id, primitive, call)
            }
            StmtKind::Set(handle, value) if let Some(lower) = self.lowers[handle] => {
                self.out.push(id);
                match self.module.exprs[value].kind {
                    ExprKind::Local(_) | ExprKind::Int(0) => {
                        let start = self.lower_of(value);
                        self.emit(StmtKind::Set(lower, start));
                    }
                    _ => self.derive_lower(handle),
                }
            }
            kind => {
                self.out.push(id);
                kind.results(|register| self.derive_lower(register));
            }
        }
    }

    fn primitive(&mut self, id: StmtId, primitive: Primitive, mut call: Call) {
        match (primitive, call.result) {
            (Primitive::Resolve, Some(handle)) => {
                let [old, pointer] = call.arguments[..] else { return self.out.push(id) };
                if self.module.exprs.as_local(old) != Some(handle) {
                    let copy = self.body.generated(StmtKind::Set(handle, old), self.loc);
                    self.statement(copy);
                }
                let known = self.module.read(self.body, handle);
                self.unless(known, |this| {
                    this.look_up(Primitive::Lookup, handle, vec![pointer]);
                });
            }
            (Primitive::LookupVariable, Some(handle)) => {
                let (cache, known) = (self.module.deref(call.arguments[0]), self.module.read(self.body, handle));
                self.emit(StmtKind::Load(handle, cache));
                self.unless(known, |this| {
                    this.look_up(Primitive::Lookup, handle, vec![call.arguments[1]]);
                    this.call("__cordon_remember", vec![call.arguments[0], known]);
                });
                // A variable is never a heap block.
                let start = self.word_at(known);
                self.lowers[handle].into_iter().for_each(|lower| self.emit(StmtKind::Load(lower, start)));
            }
            (Primitive::Fits, _) => {
                call.arguments[0] = self.word(call.arguments[0]);
                let is_settled = self.module.exprs.as_int(call.arguments[3]) != Some(0);
                call.arguments[3] = if is_settled { call.arguments[0] } else { self.lower_of(call.arguments[2]) };
                self.emit(StmtKind::Call(call));
            }
            (Primitive::Envelope, _) => {}
            (Primitive::Stepped, _) => {
                let asm = Asm { volatile: true, inline: true, ..Asm::default() };
                self.emit(StmtKind::Asm(Box::new(asm)));
            }
            (Primitive::Resolved, Some(handle)) => {
                let copy = self.body.generated(StmtKind::Set(handle, call.arguments[0]), self.loc);
                self.statement(copy);
            }
            (Primitive::Vet, Some(handle)) => {
                let (old, pointer, lower) = (call.arguments[0], call.arguments[1], self.lower_of(call.arguments[0]));
                if self.options.assembly {
                    self.vet_in_assembly(handle, old, pointer, lower);
                } else {
                    call.arguments.push(lower);
                    self.emit(StmtKind::Call(call));
                }
                self.lowers[handle].into_iter().for_each(|register| self.emit(StmtKind::Set(register, lower)));
            }
            (Primitive::Exact, Some(handle)) if self.options.assembly => {
                self.exact_in_assembly(handle, call.arguments[0])
            }
            (Primitive::Record, _) => {
                let (tests, handle) = (RecordTests::of(self.module, &call), call.arguments[2]);
                let lower = if tests & RecordTests::START != 0 { self.lower_of(handle) } else { self.module.size(0) };
                if self.options.assembly {
                    return self.record_in_assembly(call.arguments[0], call.arguments[1], handle, tests, lower);
                }
                call.arguments.push(lower);
                self.emit(StmtKind::Call(call));
            }
            (Primitive::Describe, Some(handle)) if let Some(lower) = self.lowers[handle] => {
                let start = self.module.convert(call.arguments[1], TypeId::SIZE);
                self.out.push(id);
                self.emit(StmtKind::Set(lower, start));
            }
            (Primitive::Lookup | Primitive::LookupLoaded | Primitive::Recorded, Some(handle)) => {
                self.look_up(primitive, handle, call.arguments)
            }
            (_, result) => {
                self.out.push(id);
                result.into_iter().for_each(|handle| self.derive_lower(handle));
            }
        }
    }

    fn look_up(&mut self, primitive: Primitive, handle: LocalId, mut arguments: Vec<ExprId>) {
        if self.options.assembly {
            return self.look_up_in_assembly(primitive, handle, &arguments);
        }
        // It has a second result, which it leaves in memory until the host has inlined it.
        let found = *self.found_lower.get_or_insert_with(|| self.body.temporary(TypeId::SIZE, Storage::Memory));
        let found = self.module.local_place(self.body, found);
        arguments.push(self.module.address_of(found));
        let call = self.module.primitive_call(Some(handle), primitive, arguments);
        self.emit(call);
        self.lowers[handle].into_iter().for_each(|lower| self.emit(StmtKind::Load(lower, found)));
    }

    /// Sets the register that goes with a handle that has just been set, if it has one.
    fn derive_lower(&mut self, handle: LocalId) {
        let sets_constant = |&id: &StmtId| matches!(self.body[id].kind, StmtKind::Set(_, value) if matches!(self.module.exprs[value].kind, ExprKind::Convert(_)));
        // The host can work out the start of a variable's own object.
        let is_constant = self.out.last().is_some_and(sets_constant);
        if let Some(lower) = self.lowers[handle] {
            let handle = self.module.read(self.body, handle);
            if self.options.assembly && !is_constant {
                return self.lower_in_assembly(lower, handle);
            }
            let call = self.module.primitive_call(Some(lower), Primitive::Lower, vec![handle]);
            self.emit(call);
        }
    }

    fn lower_of(&mut self, handle: ExprId) -> ExprId {
        let lower = match self.module.exprs[handle].kind {
            ExprKind::Int(0) => return handle,
            ExprKind::Local(register) if let Some(lower) = self.lowers[register] => lower,
            _ => {
                let lower = self.body.temporary(TypeId::SIZE, Storage::Register);
                let call = self.module.primitive_call(Some(lower), Primitive::Lower, vec![handle]);
                self.emit(call);
                lower
            }
        };
        self.module.read(self.body, lower)
    }

    fn check(&mut self, Check { condition, site, .. }: Check) {
        let site = self.module.site_address(site);
        let recover = self.options.recover;
        match condition {
            Condition::Holds(value) => self.require(value, site),
            Condition::InExtent { offset, size, extent, object } => {
                let inside = self.in_extent(offset, size, extent);
                let report = if recover { "__cordon_log_index" } else { "__cordon_bad_index" };
                self.unless(inside, |this| this.call(report, vec![site, offset, size, extent, object]));
            }
            Condition::InObject { address, size, object, settled } => {
                let small = self.module.exprs.as_int(size).filter(|size| (1..1 << 30).contains(size));
                if let Some(size) = small.filter(|_| self.options.assembly && !recover) {
                    return self.check_in_assembly(site, address, size as u64, object, settled);
                }
                let address = self.word(address);
                let function = match (recover, small, settled) {
                    (true, ..) => "__cordon_check_and_log",
                    (false, None, _) => "__cordon_check_range",
                    (false, _, Some(Side::Start)) => {
                        return self.call("__cordon_check_end", vec![site, address, size, object]);
                    }
                    (false, _, Some(Side::Both)) => {
                        return self.call("__cordon_check_detour", vec![site, address, object]);
                    }
                    (false, _, None | Some(Side::End)) => "__cordon_check",
                };
                let lower =
                    if matches!(settled, Some(Side::Start | Side::Both)) { address } else { self.lower_of(object) };
                self.call(function, vec![site, address, size, object, lower]);
            }
        }
    }

    /// Spelt as a comparison of the index where it can be, which the host's range analysis understands best.
    fn in_extent(&mut self, offset: ExprId, size: ExprId, extent: ExprId) -> ExprId {
        let constant = |module: &Module, value| module.exprs.as_int(value).map(|value| value as u64);
        let offset = match self.module.exprs[offset].kind {
            ExprKind::Convert(inner) if self.module.type_of(inner) == TypeId::SIZE => inner,
            _ => self.word(offset),
        };
        let sizes = constant(self.module, extent).zip(constant(self.module, size));
        let Some(mut last) = sizes.and_then(|(extent, size)| extent.checked_sub(size)) else {
            let (room, zero) = (self.module.binary(BinaryOp::Subtract, extent, offset), self.module.size(0));
            let inside = self.all_at_most(&[(offset, extent), (size, room)]);
            let empty = self.module.binary(BinaryOp::Equal, size, zero);
            return self.module.binary(BinaryOp::Or, inside, empty);
        };
        let (mut scaled, mut skipped) = (offset, 0);
        if let ExprKind::Binary(BinaryOp::Add, rest, bytes) = self.module.exprs[offset].kind {
            (scaled, skipped) = constant(self.module, bytes).map_or((offset, 0), |bytes| (rest, bytes));
        }
        let mut compared = offset;
        if let ExprKind::Binary(BinaryOp::Multiply, index, stride) = self.module.exprs[scaled].kind
            && let Some(stride) = constant(self.module, stride).filter(|&stride| skipped < stride && skipped <= last)
        {
            (compared, last) = (index, (last - skipped) / stride);
        }
        let last = self.module.size(last);
        self.module.binary(BinaryOp::LessEqual, compared, last)
    }

    fn all_at_most(&mut self, pairs: &[(ExprId, ExprId)]) -> ExprId {
        let tests: Vec<ExprId> = pairs.iter().map(|&(a, b)| self.module.binary(BinaryOp::LessEqual, a, b)).collect();
        let all = tests.into_iter().reduce(|all, test| self.module.binary(BinaryOp::And, all, test));
        all.unwrap_or_else(|| self.module.int(1, TypeId::INT))
    }

    fn require(&mut self, condition: ExprId, site: ExprId) {
        let report = match (self.options.runtime, self.options.recover) {
            (true, false) => "__cordon_bad_check",
            (true, true) => "__cordon_log_check",
            (false, false) => "__cordon_stop",
            (false, true) => "__cordon_log",
        };
        self.unless(condition, |this| this.call(report, vec![site]));
    }

    fn unless(&mut self, condition: ExprId, fill: impl FnOnce(&mut Self)) {
        let before = std::mem::take(&mut self.out);
        fill(self);
        let inside = std::mem::replace(&mut self.out, before);
        let (then, otherwise) = (self.body.block(inside), self.body.block(Vec::new()));
        let condition = self.module.not(condition);
        self.emit(StmtKind::If { condition, then, otherwise });
    }

    fn word_at(&mut self, handle: ExprId) -> PlaceId {
        let word = self.module.types.pointer_to(TypeId::SIZE);
        let address = self.module.convert(handle, word);
        self.module.deref(address)
    }

    fn word(&mut self, value: ExprId) -> ExprId {
        self.module.convert(value, TypeId::SIZE)
    }

    fn call(&mut self, function: &str, arguments: Vec<ExprId>) {
        let call = self.module.runtime_call(None, function, arguments);
        self.emit(call);
    }

    fn emit(&mut self, kind: StmtKind) {
        let id = self.body.generated(kind, self.loc);
        self.out.push(id);
    }
}
