//! Buffers of which only the call can tell how much it writes. If a policy would refuse a store to some byte within the
//! limit, the call writes to a scratch area, and only the bytes before that one are moved to the buffer.
//!
//! ```c
//! room = allowed(to, size);                        // each policy lowers it
//! area = room == -1 ? to : divert(room, size);
//! n = read(fd, area, size);
//! if (area != to) used = settle(to, area, room, n);
//! ```
//!
//! Each policy then applies its rule to the bytes that were written, and fails if they went beyond its room.

use cordon_base::IndexMap;
use cordon_ir::*;
use cordon_libc::{Extent, Family, Quantity, Returned, Usage};

use super::LibraryCall;

pub struct Diversion {
    room: LocalId,
    limit: ExprId,
    /// How many bytes the call says that it wrote, for each one in its result.
    told_unit: Option<ExprId>,
    used: LocalId,
}

/// By function, then by call and argument.
pub type Diversions = IndexMap<GlobalId, IndexMap<StmtId, IndexMap<usize, Diversion>>>;

impl LibraryCall<'_, '_, '_> {
    fn diversions(&mut self) -> &mut IndexMap<usize, Diversion> {
        self.tagger.program.diversions.entry(self.tagger.plan.function).or_default().entry(self.id).or_default()
    }

    /// The most that a function of the `sprintf` family will write, if it has no limit of its own.
    pub(super) fn printed_size(&mut self) -> Option<ExprId> {
        let (format, _, _) = self.function.format().filter(|format| format.1 == Family::Print)?;
        let is_listed = self.function.parameters.iter().any(|parameter| parameter.usage == Usage::VaList);
        let arguments = self.arguments[format..].iter().map(|argument| argument.value).collect();
        Some(
            self.tagger.word_from(
                if is_listed { "__cordon_tags_listed_size" } else { "__cordon_tags_printed_size" },
                arguments,
            ),
        )
    }

    /// Judges, before the call, a store of at most `limit` bytes through an argument.
    pub(super) fn guard_fill(&mut self, position: usize, limit: ExprId, extent: Option<&Extent>, tag: ExprId) {
        let range = self.range(position, limit);
        // A later guard keeps the call within the object, and an object's first byte mostly speaks for the rest.
        if !self.tagger.program.settings.stands_alone {
            return;
        }
        let Some(mut allowed) = self.tagger.allowed_store(range, tag) else { return };
        let room = match self.diversions().get(&position).map(|diversion| diversion.room) {
            Some(room) => {
                let (module, body) = (&mut *self.tagger.module, &*self.tagger.body);
                let old = module.read(body, room);
                let is_less = module.binary(BinaryOp::Less, allowed, old);
                allowed = module.select(is_less, allowed, old);
                room
            }
            None => {
                let [room, used] = [(); 2].map(|()| self.tagger.body.temporary(TypeId::SIZE, Storage::Register));
                let told_unit = extent.filter(|_| self.function.result == Returned::Count).map(|extent| {
                    let count = if let Quantity::Product(each, _) = &extent.count {
                        (**each).clone()
                    } else {
                        Quantity::Constant(1)
                    };
                    let unit = self.bytes(position, &Extent { count, unit: extent.unit });
                    self.tagger.snapshot(unit)
                });
                self.diversions().insert(position, Diversion { room, limit, told_unit, used });
                room
            }
        };
        self.tagger.emit(StmtKind::Set(room, allowed));
    }

    /// How much the call wrote through an argument. `measure` tells if it wrote to the buffer itself.
    pub(super) fn written(&mut self, position: usize, measure: impl FnOnce(&mut Self) -> ExprId) -> ExprId {
        let Some(&Diversion { room, used, .. }) = self.diversions().get(&position) else { return measure(self) };
        let (size, outer) =
            (self.tagger.body.temporary(TypeId::SIZE, Storage::Register), std::mem::take(&mut self.tagger.out));
        let measured = measure(self);
        self.tagger.emit(StmtKind::Set(size, measured));
        let direct = std::mem::replace(&mut self.tagger.out, outer);
        let (is_diverted, used) =
            (is_diverted(self.tagger.module, self.tagger.body, room), self.tagger.module.read(self.tagger.body, used));
        let (diverted, ()) = self.tagger.detached(|tagger| tagger.emit(StmtKind::Set(size, used)));
        self.tagger.branch(is_diverted, diverted, direct);
        self.tagger.module.read(self.tagger.body, size)
    }
}

fn is_diverted(module: &mut Module, body: &Body, room: LocalId) -> ExprId {
    let (room, unlimited) = (module.read(body, room), module.size(u64::MAX));
    module.binary(BinaryOp::NotEqual, room, unlimited)
}

/// Changes the calls, once every policy has seen them as they were.
pub fn divert(module: &mut Module, body: &mut Body, calls: &IndexMap<StmtId, IndexMap<usize, Diversion>>) {
    body.rewrite(|body, id, out| {
        let (Some(diversions), StmtKind::Call(call)) = (calls.get(&id), &body[id].kind) else { return out.push(id) };
        let (mut call, loc, mut after) = (call.clone(), body[id].loc, Vec::new());
        for (&position, diversion) in diversions {
            let [to, area] = [(); 2].map(|()| body.temporary(TypeId::VOID_POINTER, Storage::Register));
            let given = call.arguments[position];
            out.push(body.generated(StmtKind::Set(to, module.convert(given, TypeId::VOID_POINTER)), loc));
            let (to, room) = (module.read(body, to), module.read(body, diversion.room));
            out.push(body.generated(
                module.runtime_call(Some(area), "__cordon_tags_divert", vec![to, room, diversion.limit]),
                loc,
            ));
            let area = module.read(body, area);
            call.arguments[position] = module.convert(area, module.type_of(given));

            let result = call.result.map(|result| (result, module.read(body, result)));
            let (count, unit) = match (result, diversion.told_unit) {
                (Some((_, count)), Some(unit)) => (module.convert(count, TypeId::PTRDIFF), unit),
                _ => (module.size(0), module.size(0)),
            };
            after.push(module.runtime_call(
                Some(diversion.used),
                "__cordon_tags_settle",
                vec![to, area, room, count, unit],
            ));
            // A result that is the scratch area stands for the buffer.
            if let Some((result, value)) =
                result.filter(|result| module.types.is_data_pointer(module.type_of(result.1)))
            {
                let (address, buffer) =
                    (module.convert(value, TypeId::VOID_POINTER), module.convert(to, module.type_of(value)));
                let is_area = module.binary(BinaryOp::Equal, address, area);
                after.push(StmtKind::Set(result, module.select(is_area, buffer, value)));
            }
        }
        body[id].kind = StmtKind::Call(call);
        out.push(id);
        out.extend(after.into_iter().map(|kind| body.generated(kind, loc)));
    });
}
