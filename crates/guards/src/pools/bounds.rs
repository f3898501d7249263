//! Proves indexes in range, so that they need no check and make no pointer stray.
//!
//! A pointer that is set once has the *room* of the array or block that it is set to. A parameter has the room that
//! every call is proved to give it: so many bytes, or as many elements as another parameter says. A block that has been
//! freed is still in its pool, so nothing ends a room.

use cordon_analysis::functions::{agrees, is_reentered};
use cordon_analysis::nesting::Nesting;
use cordon_analysis::prover::{self, SharedMemory, Step};
use cordon_ir::*;
use cordon_libc::Role;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Program;
use crate::shared::sizes::known_size;

/// In a larger function the prover would cost more than all else.
const LARGEST_BODY: usize = 3000;

#[derive(Clone, Default)]
pub struct Proofs {
    /// An element of an array lies in it, or all that a pointer with an offset points to lies in its room.
    in_range: FxHashSet<(StmtId, Operand)>,
}

impl Proofs {
    pub fn has(&self, statement: Option<StmtId>, operand: Operand) -> bool {
        statement.is_some_and(|statement| self.in_range.contains(&(statement, operand)))
    }
}

/// So many elements, or none if the count is negative. Its registers never change.
#[derive(Clone, Copy)]
struct Room {
    count: ExprId,
    stride: u64,
}

/// What all the calls so far give a pointer parameter.
#[derive(Clone)]
struct Given {
    bytes: u64,
    /// The positions of the parameters that count no more elements than it has.
    counts: Vec<usize>,
}

enum Claim {
    InRange(Operand),
    Counts { callee: GlobalId, pointer: usize, count: usize },
}

pub fn prove(module: &mut Module, program: &Program<'_>) -> SecondaryMap<GlobalId, Proofs> {
    let mut given: FxHashMap<(GlobalId, usize), Given> = FxHashMap::default();
    let mut proofs = SecondaryMap::new();
    for &function in &program.calls.callers_first {
        let body = module.globals[function].body().expect("only a function with a body is typed").clone();
        let mut examiner = Examiner { module, program, function, body: &body, rooms: FxHashMap::default() };
        if body.statements.len() <= LARGEST_BODY && !is_reentered(examiner.module, &body) {
            examiner.find_rooms(&given);
        }
        proofs[function] = examiner.settle(&mut given);
    }
    proofs
}

struct Examiner<'a> {
    module: &'a mut Module,
    program: &'a Program<'a>,
    function: GlobalId,
    body: &'a Body,
    rooms: FxHashMap<LocalId, Vec<Room>>,
}

impl Examiner<'_> {
    fn find_rooms(&mut self, given: &FxHashMap<(GlobalId, usize), Given>) {
        let (body, nesting) = (self.body, Nesting::new(self.body));
        let settings = body.times_set(|_| true);
        let mut is_fixed: SecondaryMap<LocalId, bool> = SecondaryMap::new();
        body.parameters
            .iter()
            .for_each(|&it| is_fixed[it] = settings[it] == 0 && body[it].storage == Storage::Register);

        let calls = &self.program.calls;
        let has_known_callers = !calls.is_entry[self.function] && !calls.is_recursive[self.function];
        for (position, &pointer) in body.parameters.iter().enumerate() {
            let Some(given) = given.get(&(self.function, position)).filter(|_| has_known_callers && is_fixed[pointer])
            else {
                continue;
            };
            let stride = self.module.stride(body[pointer].ty).unwrap_or(1);
            let mut rooms = vec![Room { count: self.module.size(given.bytes), stride: 1 }];
            for count in given.counts.iter().map(|&count| body.parameters[count]).filter(|&count| is_fixed[count]) {
                rooms.push(Room { count: self.module.read(body, count), stride });
            }
            self.rooms.insert(pointer, rooms);
        }
        for &id in &nesting.order {
            let (StmtKind::Set(local, _) | StmtKind::Load(local, _) | StmtKind::Call(Call { result: Some(local), .. })) =
                body[id].kind
            else {
                continue;
            };
            if settings[local] != 1 || body.parameters.contains(&local) {
                continue;
            }
            let mut rooms = match &body[id].kind {
                _ if !self.module.types.is_data_pointer(body[local].ty) => Vec::new(),
                StmtKind::Set(_, value) => self.rooms_of(*value),
                StmtKind::Call(call) => self.allocated(call).into_iter().collect(),
                _ => Vec::new(),
            };
            rooms.retain(|room| {
                let mut stays = true;
                self.module.exprs.registers(Operand::Value(room.count), |register| stays &= is_fixed[register]);
                stays
            });
            if !rooms.is_empty() {
                self.rooms.insert(local, rooms);
            }
            is_fixed[local] = body.labels.is_empty() && !nesting.is_in_loop(body, id);
        }
    }

    fn allocated(&mut self, call: &Call) -> Option<Room> {
        let role = self.program.library.modelled(self.module, call)?.role?;
        let Module { exprs, types, .. } = &*self.module;
        let factors = match (role, &call.arguments[..]) {
            (Role::Calloc, &[count, size]) => [count, size],
            (Role::Malloc, &[size]) => match exprs[size].kind {
                ExprKind::Binary(BinaryOp::Multiply, a, b)
                    if exprs[size].ty == TypeId::SIZE || types.bits(exprs[size].ty) == Some(64) =>
                {
                    [a, b]
                }
                _ => return Some(Room { count: size, stride: 1 }),
            },
            _ => return None,
        };
        let [count, stride] = if exprs.as_int(factors[1]).is_some() { factors } else { [factors[1], factors[0]] };
        let stride = u64::from(u32::try_from(exprs.as_int(stride)?).ok().filter(|&stride| stride < 1 << 30)?);
        // A product cannot wrap if it is of narrow numbers, and `calloc` fails if its own does.
        let is_narrow = matches!(exprs[count].kind, ExprKind::Convert(inner) if types.bits(exprs[inner].ty).is_some_and(|bits| bits <= 32));
        (role == Role::Calloc || is_narrow).then_some(Room { count, stride })
    }

    fn rooms_of(&mut self, pointer: ExprId) -> Vec<Room> {
        match self.module.exprs[pointer].kind {
            ExprKind::Local(register) => self.rooms.get(&register).cloned().unwrap_or_default(),
            ExprKind::Convert(inner) if self.module.types.is_pointer(self.module.type_of(inner)) => {
                self.rooms_of(inner)
            }
            ExprKind::AddressOf(place) => {
                let bytes = self.named_room(place);
                bytes.map(|bytes| Room { count: self.module.size(bytes), stride: 1 }).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }

    /// The bytes from a constant place in a variable to the end of its array, or of itself.
    fn named_room(&self, place: PlaceId) -> Option<u64> {
        let Module { exprs, types, .. } = &*self.module;
        let size = types.size_of(exprs[place].ty)?;
        match exprs[place].kind {
            PlaceKind::Local(_) => Some(size),
            PlaceKind::Global(id) => known_size(self.module, id).map(|_| size),
            PlaceKind::Deref(_) => None,
            PlaceKind::Field(outer, _) => self.named_room(outer).map(|_| size),
            PlaceKind::Index(array, index) => {
                self.named_room(array)?;
                let skipped = u64::try_from(exprs.as_int(index)?).ok()?.checked_mul(size)?;
                types.size_of(exprs[array].ty)?.checked_sub(skipped).filter(|&room| room >= size)
            }
        }
    }

    fn bytes_in(&self, room: Room) -> Option<u64> {
        u64::try_from(self.module.exprs.as_int(room.count)?).ok()?.checked_mul(room.stride).filter(|&it| it < 1 << 62)
    }

    /// The count of a room, in elements of this size.
    fn elements(&mut self, room: Room, stride: u64) -> Option<ExprId> {
        match self.bytes_in(room) {
            Some(bytes) => Some(self.module.size(bytes.checked_div(stride)?)),
            None => (room.stride == stride).then_some(room.count),
        }
    }

    fn compare(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> ExprId {
        let [left, right] = [left, right].map(|it| self.module.convert(it, TypeId::PTRDIFF));
        self.module.binary(op, left, right)
    }

    fn is_below(&mut self, index: ExprId, count: ExprId) -> ExprId {
        let zero = self.module.size(0);
        let (starts, ends) =
            (self.compare(BinaryOp::LessEqual, zero, index), self.compare(BinaryOp::Less, index, count));
        self.module.binary(BinaryOp::And, starts, ends)
    }

    fn claim_indexes(&mut self, operand: Operand, claims: &mut Vec<(ExprId, Claim)>) {
        let mut places = Vec::new();
        self.module.exprs.walk(operand, &mut |part| {
            if let Operand::Place(place) = part {
                places.push(place);
            }
        });
        for place in places {
            match self.module.exprs[place].kind {
                PlaceKind::Index(array, index) if self.module.exprs.as_int(index).is_none() => {
                    let Some(length) = length_of(self.module, array) else { continue };
                    let length = self.module.size(length);
                    claims.push((self.is_below(index, length), Claim::InRange(Operand::Place(place))));
                }
                PlaceKind::Deref(pointer) if let ExprKind::Offset(base, index) = self.module.exprs[pointer].kind => {
                    let Some(stride) = self.module.stride(self.module.type_of(base)) else { continue };
                    for room in self.rooms_of(base) {
                        let Some(count) = self.elements(room, stride) else { continue };
                        claims.push((self.is_below(index, count), Claim::InRange(Operand::Value(pointer))));
                    }
                }
                _ => {}
            }
        }
    }

    /// Lessens what the callees' parameters are given, and claims that the counts which are left hold for this call.
    fn claim_counts(
        &mut self,
        id: StmtId,
        call: &Call,
        given: &mut FxHashMap<(GlobalId, usize), Given>,
        claims: &mut Vec<(ExprId, Claim)>,
    ) {
        let program = self.program;
        for target in program.types.functions[&self.function].calls.get(&id).iter().flat_map(|call| &call.targets) {
            let callee = target.callee;
            let Some(signature) = self.module.types.signature(self.module.globals[callee].ty) else { continue };
            let parameters = signature.parameters.clone();
            let is_plain =
                agrees(self.module, self.body, call, callee) && program.library.modelled(self.module, call).is_none();
            let counts: Vec<usize> =
                (0..parameters.len()).filter(|&it| self.module.types.is_integer(parameters[it])).collect();
            for (pointer, &ty) in parameters.iter().enumerate() {
                let Some(stride) = self.module.stride(ty) else { continue };
                let rooms = if is_plain { self.rooms_of(call.arguments[pointer]) } else { Vec::new() };
                let known = given.entry((callee, pointer)).or_insert(Given { bytes: u64::MAX, counts: counts.clone() });
                known.bytes = known.bytes.min(rooms.iter().filter_map(|&room| self.bytes_in(room)).max().unwrap_or(0));
                let lengths: Vec<ExprId> = rooms.iter().filter_map(|&room| self.elements(room, stride)).collect();
                known.counts.retain(|_| !lengths.is_empty());
                for &count in &known.counts {
                    let fits: Vec<_> = lengths
                        .iter()
                        .map(|&it| self.compare(BinaryOp::LessEqual, call.arguments[count], it))
                        .collect();
                    let any = fits.into_iter().reduce(|a, b| self.module.binary(BinaryOp::Or, a, b));
                    claims.extend(any.map(|any| (any, Claim::Counts { callee, pointer, count })));
                }
            }
        }
    }

    fn settle(&mut self, given: &mut FxHashMap<(GlobalId, usize), Given>) -> Proofs {
        let mut claims: FxHashMap<StmtId, Vec<(ExprId, Claim)>> = FxHashMap::default();
        for id in self.body.walk() {
            let (mut made, mut operands) = (Vec::new(), Vec::new());
            self.body[id].kind.operands(|operand| operands.push(operand));
            operands.into_iter().for_each(|operand| self.claim_indexes(operand, &mut made));
            if let StmtKind::Call(call) = &self.body[id].kind {
                self.claim_counts(id, call, given, &mut made);
            }
            if !made.is_empty() {
                claims.insert(id, made);
            }
        }
        let mut proofs = Proofs::default();
        if !claims.is_empty() && self.body.statements.len() <= LARGEST_BODY {
            prover::examine(self.module, self.body, SharedMemory::Unruly, |facts, id| {
                claims.entry(id).or_default().retain(|(condition, claim)| {
                    let holds = facts.proves(*condition);
                    if let (true, Claim::InRange(operand)) = (holds, claim) {
                        proofs.in_range.insert((id, *operand));
                    }
                    !holds
                });
                Step::Run
            });
        }
        for (_, claim) in claims.into_values().flatten() {
            if let Claim::Counts { callee, pointer, count } = claim {
                given.entry((callee, pointer)).and_modify(|known| known.counts.retain(|&it| it != count));
            }
        }
        proofs
    }
}

/// The number of elements that an array, a vector or a complex number is declared with.
pub fn length_of(module: &Module, array: PlaceId) -> Option<u64> {
    let ty = module.exprs[array].ty;
    module.types.size_of(ty)?.checked_div(module.types.size_of(module.types.element(ty)?)?)
}
