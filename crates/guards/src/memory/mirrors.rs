//! Keeps a copy, in a register, of each much-read pointer in a local whose address is only ever lent to calls.
//!
//! Nothing else can change such a pointer, so the copy keeps its handle and need not be looked up at each load. Memory
//! is still written, and the copy is read back after each call that was lent the local.

use cordon_analysis::functions::is_reentered;
use cordon_analysis::nesting::Nesting;
use cordon_base::IndexMap;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::escape::Kept;

/// How many pointers of one local are mirrored, which bounds the code after each call.
const CAPACITY: usize = 12;
/// How many loads make a mirror worth its keep. One in a loop does.
const WORTHWHILE: u32 = 2;

struct Mirror {
    place: PlaceId,
    offset: i64,
    register: LocalId,
}

pub fn mirror_lent_locals(module: &mut Module, body: &mut Body, kept: &Kept) {
    let mut mirrors: IndexMap<LocalId, Vec<Mirror>> = IndexMap::default();
    for ((local, offset), place) in worthwhile_pointers(module, body, kept) {
        let of_local = mirrors.entry(local).or_default();
        if of_local.len() < CAPACITY {
            let register = body.temporary(module.types.unqualified(module.exprs[place].ty), Storage::Register);
            of_local.push(Mirror { place, offset, register });
        }
    }
    if mirrors.is_empty() {
        return;
    }
    body.rewrite(|body, id, out| Rewriter { module, body, mirrors: &mirrors, out }.statement(id));
    let (root, loc) = (body.root, body.end);
    for mirror in body.parameters.clone().iter().filter_map(|parameter| mirrors.get(parameter)).flatten() {
        let load = body.generated(StmtKind::Load(mirror.register, mirror.place), loc);
        body[root].statements.insert(0, load);
    }
}

fn worthwhile_pointers(module: &Module, body: &Body, kept: &Kept) -> Vec<((LocalId, i64), PlaceId)> {
    let is_load = |it: &Stmt| matches!(it.kind, StmtKind::Load(_, place) if slot(module, place).is_some());
    if !body.statements.values().any(is_load) || is_reentered(module, body) {
        return Vec::new();
    }
    let nesting = Nesting::new(body);
    let mut loads: IndexMap<(LocalId, i64), (PlaceId, u32)> = IndexMap::default();
    let mut aliased: SecondaryMap<LocalId, bool> = SecondaryMap::new();
    for &id in &nesting.order {
        let kind = &body[id].kind;
        if let StmtKind::Load(_, place) = *kind
            && let Some(slot) = slot(module, place)
        {
            loads.entry(slot).or_insert((place, 0)).1 += if nesting.is_in_loop(body, id) { WORTHWHILE } else { 1 };
        }
        let only_lends = match kind {
            StmtKind::Call(call) => call.result.is_none_or(|result| !module.types.is_data_pointer(body[result].ty)),
            _ => matches!(kind, StmtKind::Check(_) | StmtKind::If { .. }),
        };
        let is_assembly = matches!(kind, StmtKind::Asm(_));
        kind.operands(|operand| {
            module.exprs.walk(operand, &mut |part| match part {
                Operand::Value(value)
                    if let ExprKind::AddressOf(place) = module.exprs[value].kind
                        && !only_lends =>
                {
                    module.exprs.root_local(place).into_iter().for_each(|local| aliased[local] = true);
                }
                Operand::Place(place) if is_assembly => {
                    module.exprs.root_local(place).into_iter().for_each(|local| aliased[local] = true);
                }
                _ => {}
            });
        });
    }
    let is_private = |local| !aliased[local] && !kept.contains(local) && body[local].storage == Storage::Memory;
    let wanted = loads.into_iter().filter(|&((local, _), (_, count))| count >= WORTHWHILE && is_private(local));
    wanted.map(|(slot, (place, _))| (slot, place)).collect()
}

/// The local and the offset of a plain pointer whose access needs no check.
fn slot(module: &Module, place: PlaceId) -> Option<(LocalId, i64)> {
    let (types, ty) = (&module.types, module.exprs[place].ty);
    if !types.is_data_pointer(ty) || types.is_observable(ty) {
        return None;
    }
    let mut part = place;
    loop {
        part = match module.exprs[part].kind {
            PlaceKind::Local(local) => return Some((local, module.split_place(place).offset)),
            PlaceKind::Field(outer, _) => outer,
            PlaceKind::Index(outer, index) => {
                let [each, all] = [part, outer].map(|it| types.size_of(module.exprs[it].ty));
                let index = u64::try_from(module.exprs.as_int(index)?).ok()?;
                (index.checked_mul(each?)? < all?).then_some(outer)?
            }
            PlaceKind::Global(_) | PlaceKind::Deref(_) => return None,
        };
    }
}

struct Rewriter<'a> {
    module: &'a mut Module,
    body: &'a mut Body,
    mirrors: &'a IndexMap<LocalId, Vec<Mirror>>,
    out: &'a mut Vec<StmtId>,
}

impl Rewriter<'_> {
    fn statement(&mut self, id: StmtId) {
        match self.body[id].kind.clone() {
            StmtKind::Load(result, place) if let Some(register) = self.register(place) => {
                let value = self.module.read(self.body, register);
                self.body[id].kind = StmtKind::Set(result, self.module.convert(value, self.body[result].ty));
                self.out.push(id);
            }
            StmtKind::Store(place, value) if let Some(register) = self.register(place) => {
                let copy = StmtKind::Set(register, self.module.convert(value, self.body[register].ty));
                self.out.push(self.body.generated(copy, self.body[id].loc));
                let value = self.module.read(self.body, register);
                self.body[id].kind = StmtKind::Store(place, self.module.convert(value, self.module.exprs[place].ty));
                self.out.push(id);
                self.after_write(id, place, Some(register));
            }
            StmtKind::Store(place, _) | StmtKind::Copy { to: place, .. } | StmtKind::Zero(place) => {
                self.out.push(id);
                self.after_write(id, place, None);
            }
            StmtKind::Call(call) => {
                self.out.push(id);
                let mut lent: Vec<LocalId> = call.result.into_iter().collect();
                for &argument in &call.arguments {
                    self.module.exprs.locals(Operand::Value(argument), |local| lent.push(local));
                }
                lent.sort();
                lent.dedup();
                lent.into_iter().for_each(|local| self.read_back(id, local, |_| true));
            }
            _ => self.out.push(id),
        }
    }

    fn register(&self, place: PlaceId) -> Option<LocalId> {
        let (local, offset) = slot(self.module, place)?;
        self.mirrors.get(&local)?.iter().find(|mirror| mirror.offset == offset).map(|mirror| mirror.register)
    }

    fn after_write(&mut self, id: StmtId, place: PlaceId, current: Option<LocalId>) {
        let Some(local) = self.module.exprs.root_local(place) else { return };
        let Address { base, offset } = self.module.split_place(place);
        let size = self.module.access_size(place).filter(|_| base == Base::Local(local));
        let word = self.module.types.size_of(TypeId::VOID_POINTER).unwrap_or(8) as i64;
        let overlaps =
            |at: i64| size.is_none_or(|size| offset < at + word && at < offset.saturating_add_unsigned(size));
        self.read_back(id, local, |mirror| Some(mirror.register) != current && overlaps(mirror.offset));
    }

    fn read_back(&mut self, id: StmtId, local: LocalId, is_changed: impl Fn(&Mirror) -> bool) {
        for mirror in self.mirrors.get(&local).into_iter().flatten().filter(|mirror| is_changed(mirror)) {
            self.out.push(self.body.generated(StmtKind::Load(mirror.register, mirror.place), self.body[id].loc));
        }
    }
}
