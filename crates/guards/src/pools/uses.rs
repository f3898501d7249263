//! What the program does with each node's pointers and objects.

use cordon_analysis::pool_types::{Cell, NodeId};
use cordon_base::{IndexSet, gcd};
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::Program;
use super::bounds::Proofs;
use super::strays::{Strays, is_forged, size_of};

/// Each holds for a caller's node if it holds for the callee's.
pub mod fact {
    pub type Facts = u16;

    /// Any pointer to it may be stray, so every access through one is checked.
    pub const STRAY: Facts = 1;
    /// It is read, or written, through a pointer that is sound unless the node is stray.
    pub const READ: Facts = 1 << 1;
    pub const WRITTEN: Facts = 1 << 2;
    /// Likewise through a pointer that may be stray.
    pub const WILDLY_READ: Facts = 1 << 3;
    pub const WILDLY_WRITTEN: Facts = 1 << 4;
    /// Some such access cannot be checked for its position within the node's type.
    pub const UNALIGNED: Facts = 1 << 5;
    /// The library writes a number of bytes that may end inside a pointer.
    pub const RAGGED: Facts = 1 << 6;
    /// A pointer to it may be the address of a null pointer's member.
    pub const SHIFTED: Facts = 1 << 7;
    /// Its pool's bytes may be anything, so the pointers in it are not trusted.
    pub const LOOSE: Facts = 1 << 8;
    pub const OPEN: Facts = 1 << 9;
    /// Addresses are tested against its pool.
    pub const CHECKED: Facts = 1 << 10;
    /// Blocks are taken from its pool, or given back.
    pub const MANAGED: Facts = 1 << 11;
    pub const OVERALIGNED: Facts = 1 << 12;
    /// A stray pointer to it may come from something other than arithmetic on a sound one.
    pub const FORGED: Facts = 1 << 13;
    /// Some block is not a small one of a constant size from `malloc`.
    pub const VARIED: Facts = 1 << 14;
}

use fact::Facts;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Uses {
    pub facts: Facts,
    /// How far beyond a sound pointer it is accessed, and the fewest bytes that a variable or member has there.
    pub reach: u64,
    pub supply: u64,
    pub blocks: Option<Blocks>,
    /// Bit n is set if the library writes bytes from an offset that is n modulo 8.
    pub write_starts: u8,
}

/// The blocks that are allocated for a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Blocks {
    /// Where one starts in the node. Others start at multiples of `spacing` from there.
    pub start: i64,
    pub spacing: u64,
    /// The size that they all have.
    pub size: Option<u64>,
}

impl Default for Uses {
    fn default() -> Uses {
        Uses { facts: 0, reach: 0, supply: u64::MAX, blocks: None, write_starts: 0 }
    }
}

impl Uses {
    pub fn of(facts: Facts) -> Uses {
        Uses { facts, ..Uses::default() }
    }

    /// `align` is what is asked for, which is 0 for a plain `malloc`.
    pub fn of_block(cell: Cell, size: Option<u64>, align: Option<u64>) -> Uses {
        let facts = fact::MANAGED | if align.is_some_and(|align| align <= 16) { 0 } else { fact::OVERALIGNED };
        let size = size.filter(|size| align.is_some_and(|align| size.is_multiple_of(align.max(1))));
        let is_plain = align == Some(0) && size.is_some_and(|size| (16..=4096).contains(&size));
        let facts = facts | if is_plain { 0 } else { fact::VARIED };
        Uses { facts, blocks: Some(Blocks { start: cell.offset, spacing: 0, size }), ..Uses::default() }
    }

    pub fn has(&self, any: Facts) -> bool {
        self.facts & any != 0
    }

    /// Adds the uses of a node whose offset 0 is at `shift` in this one, and says whether any was new.
    pub fn absorb(&mut self, other: Uses, shift: i64) -> bool {
        let shifted = other.blocks.map(|blocks| Blocks { start: blocks.start.wrapping_add(shift), ..blocks });
        let blocks = match (self.blocks, shifted) {
            (Some(own), Some(new)) => Some(Blocks {
                start: own.start,
                spacing: gcd(gcd(own.spacing, new.spacing), own.start.abs_diff(new.start)),
                size: own.size.filter(|_| own.size == new.size),
            }),
            (own, new) => own.or(new),
        };
        let (reach, supply) = (self.reach.max(other.reach), self.supply.min(other.supply));
        let write_starts = self.write_starts | other.write_starts.rotate_left(shift.rem_euclid(8) as u32);
        let old =
            std::mem::replace(self, Uses { facts: self.facts | other.facts, reach, supply, blocks, write_starts });
        old != *self
    }
}

/// The uses that each function and initialiser makes itself.
#[derive(Default)]
pub struct Survey {
    pub nodes: SecondaryMap<NodeId, Uses>,
    /// The variables that a pointer may point to.
    pub exposed_globals: IndexSet<GlobalId>,
    pub exposed_locals: IndexSet<(GlobalId, LocalId)>,
    /// Code other than the C library's may be called, or the library may pass its own locals to the program.
    pub meets_foreign: bool,
}

impl Survey {
    pub fn of_statics(module: &Module, program: &Program<'_>) -> Survey {
        let mut survey = Survey::default();
        let proofs = Proofs::default();
        let strays = Strays::none(&proofs);
        for (&id, typed) in &program.types.initialisers {
            let Definition::Data(init) = &module.globals[id].definition else { continue };
            init.values(&mut |value| {
                survey.note_addresses(module, Operand::Value(value), None, |it| typed.values.get(&it).copied());
                if !module.types.is_pointer(module.type_of(value)) || !strays.is_stray(module, None, value) {
                    return;
                }
                match typed.values.get(&value) {
                    Some(&target) => survey.note(Some(target), Uses::of(fact::STRAY)),
                    None => survey.note(program.types.globals.get(&id).copied(), Uses::of(fact::LOOSE)),
                }
            });
        }
        for (&id, function) in &program.types.functions {
            for &node in function.escaping.iter().filter(|_| program.calls.is_entry[id]) {
                survey.nodes[node].facts |= fact::OPEN;
            }
        }
        survey
    }

    pub fn note(&mut self, cell: Option<Cell>, uses: Uses) {
        if let Some(cell) = cell {
            self.nodes[cell.node].absorb(uses, 0);
        }
    }

    /// Notes the variables and members whose addresses are taken within an operand, and the pointers that are forged.
    pub fn note_addresses(
        &mut self,
        module: &Module,
        operand: Operand,
        function: Option<GlobalId>,
        cell_of: impl Fn(ExprId) -> Option<Cell>,
    ) {
        module.exprs.walk(operand, &mut |part| {
            let Operand::Value(address) = part else { return };
            if is_forged(module, address) {
                self.note(cell_of(address), Uses::of(fact::FORGED));
            }
            let ExprKind::AddressOf(place) = module.exprs[address].kind else { return };
            let root = module.exprs.root(place);
            match module.exprs[root].kind {
                PlaceKind::Global(id) => _ = self.exposed_globals.insert(id),
                PlaceKind::Local(local) => self.exposed_locals.extend(function.map(|function| (function, local))),
                _ if root == place => return,
                _ => {
                    let is_first = module.split_place(place) == module.split_place(root);
                    self.note(cell_of(address), Uses::of(if is_first { 0 } else { fact::SHIFTED }));
                }
            }
            self.note(cell_of(address), Uses { supply: size_of(module, place), ..Uses::default() });
        });
    }
}
