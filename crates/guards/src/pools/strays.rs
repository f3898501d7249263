//! Finds the pointers that a function itself may have made stray: by arithmetic, or from something other than a pointer.
//!
//! Any other pointer is null or points to the start of an object or a member, unless its whole node is stray.

use cordon_base::recurse;
use cordon_ir::*;
use cordon_libc::{Library, Role};
use cranelift_entity::SecondaryMap;

use super::bounds::{Proofs, length_of};

/// The address of a member that is further than this from a null pointer is not known for one.
pub const NULL_LIMIT: u64 = 4096;

pub struct Strays<'a> {
    registers: SecondaryMap<LocalId, bool>,
    /// Those that are given a pointer which the analysis has not followed.
    pub forged: Vec<LocalId>,
    pub proofs: &'a Proofs,
}

impl<'a> Strays<'a> {
    /// `is_followed` says whether the analysis knows all that a call may reach.
    pub fn new(
        module: &Module,
        body: &Body,
        library: &Library,
        proofs: &'a Proofs,
        is_followed: impl Fn(StmtId) -> bool,
    ) -> Strays<'a> {
        let mut strays = Strays::none(proofs);
        let mut copies: SecondaryMap<LocalId, Vec<LocalId>> = SecondaryMap::new();
        let mut pending = Vec::new();
        for id in body.walk() {
            match &body[id].kind {
                StmtKind::Set(register, value) if module.types.is_pointer(module.type_of(*value)) => {
                    pending.extend(strays.is_stray(module, Some(id), *value).then_some(*register));
                    module.exprs.registers(Operand::Value(*value), |source| {
                        copies[source].extend(module.types.is_pointer(body[source].ty).then_some(*register));
                    });
                }
                StmtKind::Call(call) if is_followed(id) || gives_sound_pointer(module, library, call) => {}
                kind @ (StmtKind::Call(_) | StmtKind::Asm(_)) => kind.results(|register| strays.forged.push(register)),
                _ => {}
            }
        }
        pending.extend(&strays.forged);
        while let Some(register) = pending.pop() {
            strays.registers[register] = true;
            pending.append(&mut copies[register]);
        }
        strays
    }

    pub fn none(proofs: &'a Proofs) -> Strays<'a> {
        Strays { registers: SecondaryMap::new(), forged: Vec::new(), proofs }
    }

    pub fn is_stray(&self, module: &Module, statement: Option<StmtId>, pointer: ExprId) -> bool {
        let is_stray = |pointer| recurse(|| self.is_stray(module, statement, pointer));
        match module.exprs[pointer].kind {
            ExprKind::Int(value) => value != 0,
            ExprKind::Local(register) => self.registers[register],
            ExprKind::Convert(inner) if module.types.is_pointer(module.type_of(inner)) => is_stray(inner),
            ExprKind::Convert(inner) => module.exprs.as_int(inner) != Some(0),
            ExprKind::Offset(inner, index) if module.exprs.as_int(index) == Some(0) => is_stray(inner),
            ExprKind::Select(_, then, otherwise) => is_stray(then) || is_stray(otherwise),
            ExprKind::AddressOf(place) => match (self.envelope(module, statement, place), module.exprs.root(place)) {
                (None, _) => true,
                (Some((offset, span)), root) => match module.exprs[root].kind {
                    PlaceKind::Deref(inner) => {
                        offset + span.saturating_sub(size_of(module, place)) >= NULL_LIMIT || is_stray(inner)
                    }
                    _ => false,
                },
            },
            _ => true,
        }
    }

    /// A range, as a distance from the place's root and a size, that surely holds the place. There is none unless all its
    /// indexes are known to be in range.
    pub fn envelope(&self, module: &Module, statement: Option<StmtId>, mut place: PlaceId) -> Option<(u64, u64)> {
        let (mut offset, mut span) = (0u64, size_of(module, place));
        loop {
            place = match module.exprs[place].kind {
                PlaceKind::Local(_) | PlaceKind::Global(_) | PlaceKind::Deref(_) => return Some((offset, span)),
                PlaceKind::Field(outer, _) => {
                    offset += module.field_of(place)?.bit_offset / 8;
                    outer
                }
                PlaceKind::Index(array, _) if self.proofs.has(statement, Operand::Place(place)) => {
                    (offset, span) = (0, size_of(module, array));
                    array
                }
                PlaceKind::Index(array, index) => {
                    let index = u64::try_from(module.exprs.as_int(index)?).ok()?;
                    (index < length_of(module, array)?).then_some(())?;
                    offset += index * size_of(module, place);
                    array
                }
            };
        }
    }
}

/// Nothing may be read or written through the address of a function, or of something whose size is unknown.
pub fn size_of(module: &Module, place: PlaceId) -> u64 {
    module.access_size(place).filter(|_| module.types.signature(module.exprs[place].ty).is_none()).unwrap_or(0)
}

/// Whether the expression itself makes a pointer of something else.
pub fn is_forged(module: &Module, value: ExprId) -> bool {
    let is_constant = |it| matches!(module.split_pointer(it).base, Base::Value(base) if module.exprs.as_int(base).is_some_and(|number| number != 0 || it != base));
    module.types.is_pointer(module.type_of(value))
        && match module.exprs[value].kind {
            ExprKind::Convert(inner) => !module.types.is_pointer(module.type_of(inner)),
            ExprKind::Select(_, then, otherwise) => is_constant(then) || is_constant(otherwise),
            ExprKind::Builtin(..) | ExprKind::LabelAddress(_) => true,
            _ => false,
        }
}

fn gives_sound_pointer(module: &Module, library: &Library, call: &Call) -> bool {
    use Role::*;
    let role = library.modelled(module, call).and_then(|function| function.role);
    matches!(role, Some(Malloc | Calloc | Realloc | Memalign | Duplicate | Alloca | AtomicLoad | AtomicExchange))
}
