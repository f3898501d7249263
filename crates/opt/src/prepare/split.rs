//! Moves the pointers in a local struct, or a local pointer itself, to registers once nothing takes its address.

use cordon_base::IndexMap;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

/// A larger struct is left whole if it is ever copied.
const COPY_BYTES: u64 = 128;

/// Says whether anything moved.
pub fn split_locals(module: &mut Module, body: &mut Body) -> bool {
    let candidates = candidates(module, body);
    if !candidates.values().any(|&candidate| candidate) {
        return false;
    }
    let mut splitter = Splitter { module, candidates, registers: IndexMap::default() };
    body.rewrite(|body, id, out| splitter.statement(body, id, out));
    let mut added: SecondaryMap<LocalId, Vec<LocalId>> = SecondaryMap::new();
    splitter.registers.iter().for_each(|(&(local, _), &register)| added[local].push(register));
    for block in body.all_blocks() {
        let registers: Vec<LocalId> = body[block].locals.iter().flat_map(|&local| added[local].clone()).collect();
        body[block].locals.extend(registers);
    }
    !splitter.registers.is_empty()
}

/// Whether a value of this type has pointers that are reached by the members of structs alone.
fn has_splittable_pointer(types: &Types, ty: TypeId) -> bool {
    let is_struct = types.record(ty).is_some_and(|record| !record.is_union && !record.builtin);
    types.is_data_pointer(ty)
        || (is_struct
            && cordon_base::recurse(|| types.fields(ty).iter().any(|it| has_splittable_pointer(types, it.ty))))
}

fn ends_in_padding(types: &Types, ty: TypeId) -> bool {
    let Some(last) = types.fields(ty).last().filter(|_| has_splittable_pointer(types, ty)) else { return false };
    let end = types.size_of(last.ty).filter(|&size| size > 0).map(|size| last.bit_offset / 8 + size);
    last.bits.is_some() || end != types.size_of(ty) || cordon_base::recurse(|| ends_in_padding(types, last.ty))
}

fn candidates(module: &Module, body: &Body) -> SecondaryMap<LocalId, bool> {
    let mut candidates = SecondaryMap::new();
    for local in body.all_blocks().into_iter().flat_map(|block| &body[block].locals) {
        let Local { ty, storage, on_unwind, .. } = body[*local];
        candidates[*local] =
            storage == Storage::Memory && on_unwind.is_none() && has_splittable_pointer(&module.types, ty);
    }
    for id in body.walk() {
        let kind = &body[id].kind;
        let mut exclude = |local: Option<LocalId>| local.into_iter().for_each(|local| candidates[local] = false);
        kind.results(|local| exclude(Some(local)));
        kind.operands(|operand| {
            if let Operand::Place(place) = operand {
                let is_large = module.access_size(place).is_none_or(|size| size > COPY_BYTES);
                let is_awkward = matches!(kind, StmtKind::Asm(_)) || module.is_observable(place);
                exclude(module.exprs.root_local(place).filter(|_| is_awkward || is_large));
            }
            module.exprs.walk(operand, &mut |part| match part {
                Operand::Value(value) => match module.exprs[value].kind {
                    ExprKind::Local(local) => exclude(Some(local)),
                    ExprKind::AddressOf(place) => exclude(module.exprs.root_local(place)),
                    _ => {}
                },
                Operand::Place(_) => {}
            });
        });
    }
    candidates
}

struct Splitter<'a> {
    module: &'a mut Module,
    candidates: SecondaryMap<LocalId, bool>,
    /// By local and offset.
    registers: IndexMap<(LocalId, i64), LocalId>,
}

impl Splitter<'_> {
    fn statement(&mut self, body: &mut Body, id: StmtId, out: &mut Vec<StmtId>) {
        let mut kinds = Vec::new();
        match body[id].kind.clone() {
            StmtKind::Load(result, place) if let Some(register) = self.register(body, place) => {
                let value = self.module.read(body, register);
                kinds.push(StmtKind::Set(result, self.module.convert(value, body[result].ty)));
            }
            StmtKind::Store(place, value) if let Some(register) = self.register(body, place) => {
                kinds.push(StmtKind::Set(register, self.module.convert(value, body[register].ty)));
            }
            StmtKind::Zero(place) if self.is_split(place) => {
                kinds.push(StmtKind::Zero(place));
                self.zero(body, place, &mut kinds);
            }
            StmtKind::Copy { to, from } if self.is_split(to) || self.is_split(from) => {
                self.copy(body, to, from, &mut kinds);
                if let Some(byte) = self.last_padding(body, from) {
                    kinds.push(StmtKind::Load(body.temporary(self.module.exprs[byte].ty, Storage::Register), byte));
                }
                if let Some(byte) = self.last_padding(body, to) {
                    kinds.push(StmtKind::Store(byte, self.module.int(0, self.module.exprs[byte].ty)));
                }
            }
            _ => return out.push(id),
        }
        let Stmt { loc, scope, .. } = body[id];
        out.extend(kinds.into_iter().map(|kind| body.statement(kind, loc, scope)));
    }

    /// The candidate that a place is part of, by the members of structs alone.
    fn owner(&self, mut place: PlaceId) -> Option<LocalId> {
        loop {
            place = match self.module.exprs[place].kind {
                PlaceKind::Local(local) => return self.candidates[local].then_some(local),
                PlaceKind::Field(outer, _)
                    if self.module.types.record(self.module.exprs[outer].ty).is_some_and(|it| !it.is_union) =>
                {
                    outer
                }
                _ => return None,
            };
        }
    }

    fn is_split(&self, place: PlaceId) -> bool {
        self.owner(place).is_some() && has_splittable_pointer(&self.module.types, self.module.exprs[place].ty)
    }

    fn register(&mut self, body: &mut Body, place: PlaceId) -> Option<LocalId> {
        let ty = self.module.exprs[place].ty;
        let local = self.owner(place).filter(|_| self.module.types.is_data_pointer(ty))?;
        let key = (local, self.module.split_place(place).offset);
        let register = self.registers.entry(key).or_insert_with(|| {
            // A name makes it start as null, as the member would have.
            let member = self.module.field_of(place).and_then(|field| field.name);
            let name = body[local].name.map(|name| {
                let member = member.map_or("value", |member| &self.module.names[member]);
                let text = format!("{}_{member}", &self.module.names[name]);
                self.module.names.intern(&text)
            });
            let (ty, attributes) = (self.module.types.unqualified(ty), Attributes::default());
            body.locals.push(Local { name, ty, storage: Storage::Register, attributes, ..body[local] })
        });
        Some(*register)
    }

    fn zero(&mut self, body: &mut Body, place: PlaceId, out: &mut Vec<StmtKind>) {
        if let Some(register) = self.register(body, place) {
            return out.push(StmtKind::Set(register, self.module.int(0, body[register].ty)));
        }
        for position in 0..self.module.types.fields(self.module.exprs[place].ty).len() as u32 {
            let field = self.module.field(place, position);
            if self.is_split(field) {
                cordon_base::recurse(|| self.zero(body, field, out));
            }
        }
    }

    /// The last byte of a struct behind a pointer, if a copy of its members may not touch it. The object must still be
    /// large enough for the whole.
    fn last_padding(&mut self, body: &Body, place: PlaceId) -> Option<PlaceId> {
        let PlaceKind::Deref(_) = self.module.exprs[self.module.exprs.root(place)].kind else { return None };
        let ty = self.module.exprs[place].ty;
        let size = self.module.types.size_of(ty).filter(|_| ends_in_padding(&self.module.types, ty))?;
        let start = self.module.split_place(place);
        let last = self.module.join_address(body, Address { offset: start.offset + size as i64 - 1, ..start });
        Some(self.module.deref(last))
    }

    /// Copies member by member.
    fn copy(&mut self, body: &mut Body, to: PlaceId, from: PlaceId, out: &mut Vec<StmtKind>) {
        let ty = self.module.types.unqualified(self.module.exprs[from].ty);
        if !self.module.types.is_aggregate(ty) {
            let register = self.register(body, from).unwrap_or_else(|| {
                let temporary = body.temporary(ty, Storage::Register);
                out.push(StmtKind::Load(temporary, from));
                temporary
            });
            let value = self.module.read(body, register);
            return out.push(self.register(body, to).map_or(StmtKind::Store(to, value), |it| StmtKind::Set(it, value)));
        }
        if !has_splittable_pointer(&self.module.types, ty) {
            return out
                .extend(self.module.types.size_of(ty).filter(|&size| size > 0).map(|_| StmtKind::Copy { to, from }));
        }
        for position in 0..self.module.types.fields(ty).len() {
            let Field { name, bits, .. } = self.module.types.fields(ty)[position];
            if name.is_some() || bits.is_none() {
                let (to, from) = (self.module.field(to, position as u32), self.module.field(from, position as u32));
                cordon_base::recurse(|| self.copy(body, to, from, out));
            }
        }
    }
}
