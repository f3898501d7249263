//! The few cells of memory whose values are known at a point, and what makes each stale.

use std::rc::Rc;

use cordon_ir::{GlobalId, LocalId, RecordId};

use super::arithmetic::Value;
use super::linear::{Interval, Linear};

const MAX_CELLS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Object {
    /// A local whose address is never taken.
    Private(LocalId),
    Local(LocalId),
    Global(GlobalId),
    /// Whatever a pointer leads to.
    Unknown,
}

#[derive(Clone, PartialEq)]
pub(super) struct Location {
    pub object: Object,
    pub address: Linear,
    /// `None` for a bit-field, and where the type has no size.
    pub size: Option<u64>,
    /// The member of a struct that it is.
    pub member: Option<(RecordId, u32)>,
}

impl Location {
    fn may_overlap(&self, other: &Location) -> bool {
        match (self.object, other.object) {
            (a, b) if a == b => {}
            (Object::Unknown, Object::Local(_) | Object::Global(_)) => {}
            (Object::Local(_) | Object::Global(_), Object::Unknown) => {}
            _ => return false,
        }
        if let (Some(a), Some(b)) = (self.member, other.member)
            && a.0 == b.0
        {
            return a.1 == b.1;
        }
        let distance = other.address.minus(&self.address).and_then(|difference| difference.as_constant());
        match (distance, self.size, other.size) {
            (Some(distance), Some(own), Some(others)) => distance < own.into() && -distance < others.into(),
            _ => true,
        }
    }
}

#[derive(PartialEq)]
struct Cell {
    location: Location,
    /// The range of the type that it was accessed as.
    ty: Interval,
    value: Value,
}

#[derive(Clone, Default)]
pub(super) struct Memory(Vec<Rc<Cell>>);

impl Memory {
    pub fn recall(&self, location: &Location, ty: Interval) -> Option<&Value> {
        let is_it = |cell: &&Rc<Cell>| cell.ty == ty && cell.location.address == location.address;
        self.0.iter().find(is_it).map(|cell| &cell.value)
    }

    pub fn remember(&mut self, location: Location, ty: Interval, value: Value) {
        if self.0.len() == MAX_CELLS {
            self.0.remove(0);
        }
        self.0.push(Rc::new(Cell { location, ty, value }));
    }

    pub fn overwrite(&mut self, location: &Location) {
        self.0.retain(|cell| !cell.location.may_overlap(location));
    }

    /// Forgets all that other code could change.
    pub fn forget_shared(&mut self) {
        self.0.retain(|cell| matches!(cell.location.object, Object::Private(_)));
    }

    /// Keeps the cells that both know, and gives each the value that `merge` makes of the two.
    pub fn join(&mut self, other: &Memory, mut merge: impl FnMut(Value, Value) -> Value) {
        self.0.retain_mut(|cell| {
            let Some(second) = other.recall(&cell.location, cell.ty) else { return false };
            if *second != cell.value {
                let value = merge(cell.value.clone(), second.clone());
                *cell = Rc::new(Cell { location: cell.location.clone(), ty: cell.ty, value });
            }
            true
        });
    }
}
