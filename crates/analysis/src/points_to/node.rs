//! What is known of one node while the analysis runs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{BitOr, BitOrAssign};

use crate::pool_types::{Cell, NodeId, Scalar, ScalarKind, Source};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Flags = Flags(0);
    /// It is one node in all contexts, so it is never copied.
    pub const SHARED: Flags = Flags(1);
    /// Foreign code may have its address.
    pub const FOREIGN: Flags = Flags(2);
    /// Its address may be held in something other than a pointer, or come from there.
    pub const UNTRACKED: Flags = Flags(4);
    /// Foreign code may read or write the pointers in it, but does not keep its address.
    pub const HOLDS_FOREIGN: Flags = Flags(8);
    /// Bytes that no field describes are put in it.
    pub const HOLDS_BYTES: Flags = Flags(16);
    /// The C library goes through it for a distance that only a run can tell.
    pub const UNBOUNDED: Flags = Flags(32);
    /// Some pointer into it steps back.
    pub const STEPS_BACK: Flags = Flags(64);
    /// Some pointer into it is cast to one that can reach pointers.
    pub const RECAST: Flags = Flags(128);
    /// Together these are how a program gets from an array to the header before it.
    pub const LEAVES_ARRAY: Flags = Flags(Flags::STEPS_BACK.0 | Flags::RECAST.0);
    pub const OPEN: Flags = Flags(Flags::FOREIGN.0 | Flags::UNTRACKED.0);
    /// Those that a node passes on to all that it leads to.
    pub const INHERITED: Flags = Flags(Flags::SHARED.0 | Flags::OPEN.0);

    pub fn contains(self, other: Flags) -> bool {
        self.only(other) == other
    }

    pub fn only(self, other: Flags) -> Flags {
        Flags(self.0 & other.0)
    }

    pub fn is_open(self) -> bool {
        self.only(Flags::OPEN) != Flags::NONE
    }

    pub fn when(self, condition: bool) -> Flags {
        if condition { self } else { Flags::NONE }
    }
}

impl BitOr for Flags {
    type Output = Flags;

    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}

impl BitOrAssign for Flags {
    fn bitor_assign(&mut self, other: Flags) {
        self.0 |= other.0;
    }
}

/// How much of a field is accessed as integers, which could carry a pointer's bytes away or bring another's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Integers {
    None,
    /// Only its first bytes, too few for an address.
    AtStart,
    Anywhere,
}

#[derive(Clone, Copy)]
pub struct Field {
    pub scalar: Scalar,
    /// It has one if it holds a pointer.
    pub target: Option<Cell>,
    pub is_mixed: bool,
    pub integers: Integers,
}

#[derive(Clone, Copy)]
pub struct Member {
    pub length: i64,
    pub view: Cell,
    /// A pointer that walks over the view stays within this member.
    pub is_array: bool,
}

/// What lies in a run of a node's bytes.
#[derive(Clone, Copy)]
pub enum Part {
    Field(Field),
    Member(Member),
}

impl Field {
    pub fn new(scalar: Scalar, target: Option<Cell>, pointer_size: i64) -> Field {
        let integers = match scalar.kind {
            ScalarKind::Integer if scalar.size < pointer_size => Integers::AtStart,
            ScalarKind::Integer | ScalarKind::Vector => Integers::Anywhere,
            ScalarKind::Float | ScalarKind::Pointer => Integers::None,
        };
        Field { scalar, target, is_mixed: false, integers }
    }
}

impl Part {
    pub fn size(&self) -> i64 {
        match self {
            Part::Field(field) => field.scalar.size,
            Part::Member(member) => member.length,
        }
    }

    pub fn successor(&self) -> Option<Cell> {
        match self {
            Part::Field(field) => field.target,
            Part::Member(member) => Some(member.view),
        }
    }

    pub fn successor_mut(&mut self) -> Option<&mut Cell> {
        match self {
            Part::Field(field) => field.target.as_mut(),
            Part::Member(member) => Some(&mut member.view),
        }
    }

    /// The flags that its successor must have, when it lies in a node with these.
    pub fn passes_on(&self, flags: Flags) -> Flags {
        let own = match self {
            Part::Field(field) => {
                Flags::FOREIGN.when(flags.contains(Flags::HOLDS_FOREIGN))
                    | Flags::UNTRACKED.when(field.integers == Integers::Anywhere)
            }
            Part::Member(_) => flags.only(Flags::HOLDS_FOREIGN | Flags::HOLDS_BYTES),
        };
        flags.only(Flags::INHERITED) | own
    }
}

/// The offsets from `start` up to `end`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Span {
    pub start: i64,
    pub end: i64,
}

impl Span {
    pub fn at(start: i64, length: i64) -> Span {
        Span { start, end: start + length }
    }

    pub fn length(self) -> i64 {
        self.end - self.start
    }

    pub fn plus(self, distance: i64) -> Span {
        Span::at(self.start + distance, self.length())
    }

    pub fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn join(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// What some members, which have one node as their view, leave room for.
#[derive(Clone, Copy)]
pub struct Room {
    /// The view's offsets that are in all of them.
    span: Span,
    shortest: i64,
    are_arrays: bool,
}

impl Room {
    /// The member's view must have been found.
    pub fn of(member: Member) -> Room {
        Room { span: Span::at(member.view.offset, member.length), shortest: member.length, are_arrays: member.is_array }
    }

    pub fn plus(self, distance: i64) -> Room {
        Room { span: self.span.plus(distance), ..self }
    }

    fn meet(self, other: Room) -> Room {
        Room {
            span: Span { start: self.span.start.max(other.span.start), end: self.span.end.min(other.span.end) },
            shortest: self.shortest.min(other.shortest),
            are_arrays: self.are_arrays && other.are_arrays,
        }
    }
}

#[derive(Clone, Default)]
pub struct Node {
    pub flags: Flags,
    pub sources: BTreeSet<Source>,
    /// Offsets that differ by a multiple of this are one. 0 if none are.
    pub period: i64,
    /// They do not overlap. With a period, they lie between 0 and it.
    pub parts: BTreeMap<i64, Part>,
    /// All the offsets that are touched. It means nothing once there is a period.
    pub touched: Option<Span>,
    /// The most bytes that the C library is known to touch at once.
    pub longest_touch: i64,
    /// The nodes that have this one as a member, and perhaps some that have it within a member.
    pub hosts: Vec<NodeId>,
    /// At most what those members leave room for.
    pub room: Option<Room>,
    /// Where its offset 0 is, once it has been merged into another node. It is empty from then on.
    pub merged_into: Option<Cell>,
    /// How many nodes have been merged into it. The larger absorbs the smaller, which keeps paths short.
    pub absorbed: u32,
}

impl Node {
    pub fn wrap(&self, offset: i64) -> i64 {
        offset.checked_rem_euclid(self.period).unwrap_or(offset)
    }

    /// The part that holds this offset, which has been wrapped, and where it starts.
    pub fn part_at(&self, offset: i64) -> Option<(i64, Part)> {
        let (&start, &part) = self.parts.range(..=offset).next_back()?;
        (offset < start + part.size()).then_some((start, part))
    }

    pub fn touch(&mut self, span: Span) {
        self.touched = Some(self.touched.map_or(span, |touched| touched.join(span)));
    }

    pub fn limit(&mut self, room: Room) {
        self.room = Some(self.room.map_or(room, |known| known.meet(room)));
    }

    /// Whether it can be the view of such members. Its own members must be shorter, so that no node contains itself.
    pub fn fits(&self, room: Room) -> bool {
        let is_filled = matches!(self.parts.values().next(), Some(Part::Member(it)) if it.length >= room.shortest);
        let is_within = match self.period {
            0 if !room.are_arrays && self.flags.contains(Flags::UNBOUNDED) => false,
            0 => self.touched.is_none_or(|touched| room.span.contains(touched)),
            period => {
                room.are_arrays
                    && period.max(self.longest_touch) <= room.shortest
                    && !self.flags.contains(Flags::LEAVES_ARRAY)
            }
        };
        is_within && !is_filled
    }
}
