//! Checks reads and writes. One that names its variable is checked against that. One through a sound pointer needs only
//! a test for null, and any other is checked against its pool.

use cordon_analysis::pool_types::Cell;
use cordon_base::Symbol;
use cordon_ir::*;

use super::SLACK;
use super::plan::Common;
use super::strays::NULL_LIMIT;
use super::uses::{Uses, fact};
use super::walk::{Mode, Rewriter};
use crate::shared::extents::Extents;
use crate::shared::pointers::{Source, source};
use crate::shared::sizes::known_size;
use crate::shared::walker::Walker;

/// `(site, address, pool, size)`. It tests only the address and leans on the slack, so it does for any near one too.
pub const CHECK: &str = "__cordon_pool_check";
/// Likewise for a pool that may have no slack.
pub const EXACT_CHECK: &str = "__cordon_pool_check_exactly";

/// Bytes that are reached through a pointer.
#[derive(Clone, Copy)]
pub struct Reached {
    pub pointer: ExprId,
    /// A constant distance from the pointer and a size, between which the bytes are known to lie.
    pub envelope: Option<(u64, u64)>,
    pub address: ExprId,
    pub size: ExprId,
    pub action: Action,
    /// The library function that touches them.
    pub text: Option<Symbol>,
}

pub fn wild(action: Action) -> fact::Facts {
    if action == Action::Write { fact::WILDLY_WRITTEN } else { fact::WILDLY_READ }
}

impl Rewriter<'_> {
    pub fn access(&mut self, place: PlaceId, action: Action) {
        if !self.judges() {
            return self.trust("an exempt function");
        }
        let Some(size) = self.module.access_size(place).filter(|&size| size > 0) else { return };
        let Some(address) = self.location(place) else { return self.trust("a machine register or a segment") };
        self.mark(Safety::Proved);
        self.count_access(place);
        let (root, cell) = (self.module.exprs.root(place), self.types.places.get(&place).copied());
        let named = match self.module.exprs[root].kind {
            PlaceKind::Local(local) => Some(Base::Local(local)),
            PlaceKind::Global(global) => Some(Base::Global(global)),
            _ => None,
        };
        let mut envelope = self.strays.envelope(self.module, self.current, place);
        if envelope.is_some() && named.is_some_and(|base| !self.may_be_missing(base)) {
            return;
        }
        if envelope.is_none() {
            let (distance, span) = self.check_members(place, size, action);
            if let Some(base) = named
                && let Some(extent) = self.named_extent(base, &distance, span)
            {
                // An index that only the whole variable bounds may reach its other members.
                self.note(cell.filter(|_| self.has_unbounded_member(place)), wild(action) | fact::UNALIGNED);
                let declaration = self.declaration(base);
                return self.check_extent(&distance, span, extent, declaration, action);
            }
            let offset = u64::try_from(distance.constant).ok().filter(|_| !self.has_unbounded_member(place));
            envelope = offset.filter(|_| distance.indexes.is_empty()).map(|offset| (offset, span));
        }
        let size = self.module.size(size);
        match (self.module.exprs[root].kind, envelope) {
            (PlaceKind::Deref(pointer), Some(_)) => {
                self.reach(Reached { pointer, envelope, address, size, action, text: None })
            }
            _ => {
                self.expose(named);
                self.note(cell, wild(action) | fact::UNALIGNED);
                self.check_pool(cell, Reached { pointer: address, envelope: None, address, size, action, text: None });
            }
        }
    }

    fn may_be_missing(&self, base: Base) -> bool {
        matches!(base, Base::Global(id) if self.declared_size(id).is_none())
    }

    /// A variable that is checked against its pool must be known to the pool, though its address is never taken.
    fn expose(&mut self, variable: Option<Base>) {
        if let (Mode::Survey(survey), Some(Base::Global(id))) = (&mut self.mode, variable) {
            survey.exposed_globals.insert(id);
        }
    }

    /// Whether an index in the path may leave its member unchecked.
    fn has_unbounded_member(&self, mut place: PlaceId) -> bool {
        let mut may_leave = false;
        loop {
            place = match self.module.exprs[place].kind {
                PlaceKind::Field(..) if may_leave && !self.is_bounded_member(place) => return true,
                PlaceKind::Field(outer, _) => {
                    may_leave = false;
                    outer
                }
                PlaceKind::Index(array, index) => {
                    let length = super::bounds::length_of(self.module, array).map_or(0, i128::from);
                    may_leave |= !self.module.exprs.as_int(index).is_some_and(|index| (0..length).contains(&index))
                        && !self.strays.proofs.has(self.current, Operand::Place(place));
                    array
                }
                PlaceKind::Local(_) | PlaceKind::Global(_) | PlaceKind::Deref(_) => return false,
            };
        }
    }

    fn count_access(&mut self, place: PlaceId) {
        let (mut is_indexed, mut is_proved) = (false, true);
        self.module.exprs.walk(Operand::Place(place), &mut |part| {
            let index = match part {
                Operand::Place(it) if let PlaceKind::Index(_, index) = self.module.exprs[it].kind => index,
                Operand::Value(it) if let ExprKind::Offset(_, index) = self.module.exprs[it].kind => index,
                _ => return,
            };
            if self.module.exprs.as_int(index).is_none() {
                is_indexed = true;
                is_proved &= self.strays.proofs.has(self.current, part);
            }
        });
        self.count(|figures| {
            figures.accesses += 1;
            figures.indexed_accesses += usize::from(is_indexed);
            figures.proved_indexed_accesses += usize::from(is_indexed && is_proved);
        });
    }

    /// The variable or literal that a pointer plainly points into, if its size is known.
    pub fn named_object(&mut self, pointer: ExprId) -> Option<(Base, ExprId)> {
        match source(self.module, Operand::Value(pointer)).0 {
            Source::Local(local) => Some((Base::Local(local), self.size_of_local(local))),
            Source::Global(id) => known_size(self.module, id).map(|size| (Base::Global(id), self.module.size(size))),
            Source::Register(_) | Source::Address(_) | Source::Choice(..) => None,
        }
    }

    /// Whether the bytes are known to lie in the member or element whose address the pointer is, or its own variable.
    fn stays_in_part(&self, pointer: ExprId, envelope: Option<(u64, u64)>) -> bool {
        let ExprKind::AddressOf(place) = self.module.exprs[self.uncast(pointer)].kind else { return false };
        let fits = envelope.is_some_and(|(offset, span)| offset + span <= super::strays::size_of(self.module, place));
        let mut whole = place;
        while let PlaceKind::Index(array, _) = self.module.exprs[whole].kind {
            whole = array;
        }
        !self.is_stray(pointer) && (fits || whole == self.module.exprs.root(place))
    }

    pub fn uncast(&self, mut pointer: ExprId) -> ExprId {
        while let ExprKind::Convert(inner) = self.module.exprs[pointer].kind
            && self.module.types.is_pointer(self.module.type_of(inner))
        {
            pointer = inner;
        }
        pointer
    }

    pub fn reach(&mut self, reached: Reached) {
        let Reached { pointer, envelope, address, size, action, text } = reached;
        let cell = self.cell_of(pointer);
        if let ExprKind::Offset(base, _) = self.module.exprs[pointer].kind
            && self.is_in_room(reached)
        {
            return self.check_not_null(base, false, action);
        }
        if let Some((base, extent)) = self.named_object(pointer) {
            let is_confined =
                self.stays_in_part(pointer, envelope) || text.is_some() && self.named_member(pointer).is_some();
            self.note(cell.filter(|_| !is_confined), wild(action) | fact::UNALIGNED);
            let start = self.module.join_address(self.body, Address { base, offset: 0 });
            let (offset, object) = (self.bytes_between(start, address), self.declaration(base));
            return self.check(Condition::InExtent { offset, size, extent, object }, size, action, text);
        }
        let (seen, is_sound) = (self.seen(cell), cell.is_some() && !self.is_stray(pointer));
        match envelope.filter(|_| is_sound) {
            Some((offset, span)) => {
                let facts = if action == Action::Write { fact::WRITTEN } else { fact::READ };
                self.note_uses(cell, Uses { facts, reach: offset + span, ..Uses::default() });
                if !seen.is_stray {
                    return self.check_not_null(pointer, seen.is_shifted, action);
                }
            }
            None => self.note(cell, wild(action)),
        }
        self.check_pool(cell, reached);
        self.check_position(pointer, cell, reached);
    }

    fn is_in_room(&self, Reached { pointer, envelope, .. }: Reached) -> bool {
        let stride = self.module.stride(self.module.type_of(pointer));
        self.strays.proofs.has(self.current, Operand::Value(pointer))
            && envelope.is_some_and(|(offset, span)| Some(offset + span) <= stride)
    }

    pub fn check_not_null(&mut self, pointer: ExprId, may_be_shifted: bool, action: Action) {
        let mut condition = self.uncast(pointer);
        if matches!(self.module.split_pointer(pointer).base, Base::Local(_) | Base::Global(_)) {
            return;
        }
        if may_be_shifted {
            // Members may nest.
            let (address, limit) = (self.module.convert(condition, TypeId::SIZE), self.module.size(16 * NULL_LIMIT));
            condition = self.module.binary(BinaryOp::GreaterEqual, address, limit);
        }
        let message = match action {
            Action::Read => "read through a null pointer",
            Action::Write => "write through a null pointer",
            _ => "call through a null pointer",
        };
        self.require(condition, Fault::Null, action, message);
    }

    fn check_pool(
        &mut self,
        cell: Option<Cell>,
        Reached { pointer, envelope, mut address, size, action, text }: Reached,
    ) {
        let pool = self.descriptor(cell, fact::CHECKED);
        let constant = self.module.exprs.as_int(size).and_then(|size| u32::try_from(size).ok());
        let site = Site { size: constant.unwrap_or(0), ..Site::new(self.loc, Fault::OutOfBounds, action, text) };
        let site = self.module.add_site(site);
        let (function, size) = match constant.filter(|&size| u64::from(size) <= SLACK) {
            None => ("__cordon_pool_check_range", size),
            Some(_) if self.seen(cell).is_exact => (EXACT_CHECK, size),
            Some(_) => {
                let (offset, span) =
                    envelope.filter(|it| it.1 <= SLACK).unwrap_or((u64::MAX, constant.map_or(0, u64::from)));
                if let Ok(offset) = i64::try_from(offset) {
                    let start = self.module.split_pointer(pointer);
                    address = self
                        .module
                        .join_address(self.body, Address { offset: start.offset.wrapping_add(offset), ..start });
                }
                (CHECK, self.module.size(span))
            }
        };
        let arguments = vec![self.module.site_address(site), self.module.convert(address, TypeId::SIZE), pool, size];
        self.runtime_effect(function, arguments);
        self.mark(Safety::Checked);
        self.count(|figures| figures.pool_checked_accesses += usize::from(text.is_none()));
    }

    /// In a pool whose pointers are trusted, a stray pointer must be at its own field of some element.
    fn check_position(&mut self, pointer: ExprId, cell: Option<Cell>, reached: Reached) {
        let (seen, Some(cell)) = (self.seen(cell), cell) else { return };
        let (Common::Is(position), true) = (seen.position, seen.needs_position) else { return };
        let mut distance = self.module.convert(self.uncast(pointer), TypeId::SIZE);
        if position.is_relative {
            let pool = self.descriptor(Some(cell), fact::CHECKED);
            let lower =
                super::expand::load_word(self.module, self.body, pool, super::expand::LOWER, self.loc, &mut self.out);
            distance = self.module.binary(BinaryOp::Subtract, distance, lower);
        }
        // It may lie before the pool, with its member inside.
        let distance = self.module.convert(distance, TypeId::PTRDIFF);
        let field = cell.offset.wrapping_sub(position.start).rem_euclid(position.period);
        let [field, period] = [field, position.period].map(|it| self.module.int(it.into(), TypeId::PTRDIFF));
        let distance = self.module.binary(BinaryOp::Subtract, distance, field);
        let excess = self.module.binary(BinaryOp::Remainder, distance, period);
        let mut condition = self.module.not(excess);
        if self.module.exprs.as_int(reached.size).is_none() {
            let is_empty = self.module.not(reached.size);
            condition = self.module.binary(BinaryOp::Or, condition, is_empty);
        }
        self.require(condition, Fault::OutOfBounds, reached.action, "the pointer is out of step with its pool's type");
    }
}
