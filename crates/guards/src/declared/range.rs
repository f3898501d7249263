//! The bounds of a value, as expressions over registers.

use cordon_ir::*;

use super::checker::Checker;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reach {
    Unknown,
    /// That of a null pointer, which meets any declaration.
    Any,
    /// The user vouches for it, or an error has been reported.
    Trusted,
    Within(Range),
}

/// The memory that a value may reach unless it is null.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Range {
    pub lower: ExprId,
    pub upper: ExprId,
    pub counted: Option<Counted>,
    /// The value's distance from either end is a multiple of this.
    pub alignment: u64,
    /// One object of a type that has no size, which may be taken for one of any type.
    pub opaque: bool,
    /// The range means nothing unless these are true: what it was computed from is not null, and nor is any divisor.
    pub base_is_set: ExprId,
    pub divides: ExprId,
    pub origin: Origin,
}

/// A range in elements, which gives shorter checks that the host can remove from loops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Counted {
    pub count: ExprId,
    pub size: u64,
    /// Where the value points, if that is a whole number of elements from the lower bound.
    pub index: Option<ExprId>,
}

/// Where a range came from, in names, for messages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Origin {
    pub subject: TermId,
    pub bounds: Bounds,
    pub widened: bool,
}

/// Registers that carry a range through assignments and branches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Carried {
    pub lower: LocalId,
    pub upper: LocalId,
}

impl Checker<'_> {
    pub fn between(&mut self, lower: ExprId, upper: ExprId, alignment: u64, origin: Origin) -> Range {
        let always = self.truth(true);
        Range { lower, upper, counted: None, alignment, opaque: false, base_is_set: always, divides: always, origin }
    }

    /// The range of a value that points to the first of `count` elements.
    pub fn elements(&mut self, lower: ExprId, count: ExprId, size: u64, origin: Origin) -> Range {
        let count = self.number(count);
        let (upper, index) = (self.advance(lower, count, size), Some(self.literal(0)));
        Range { counted: Some(Counted { count, size, index }), ..self.between(lower, upper, size, origin) }
    }

    pub fn fixed(&mut self, lower: ExprId, count: u64, size: u64, subject: TermId) -> Range {
        let bounds = Bounds::Count(self.name(TermKind::Int(count.into())));
        let count = self.literal(count);
        self.elements(lower, count, size, Origin { subject, bounds, widened: false })
    }

    /// The one element that a pointer of this type leads to.
    pub fn single(&mut self, pointer: ExprId, ty: TypeId) -> Range {
        let types = &self.module.types;
        let opaque = types.pointee(ty).is_some_and(|it| types.is_void(it) || types.size_of(it).is_none());
        let (lower, subject) = (self.address(pointer), self.name_of_value(pointer));
        Range { opaque, ..self.fixed(lower, 1, self.element_size(ty), subject) }
    }

    /// The count and the index in units of `size`, where those divide the range's own.
    pub fn in_units(&mut self, range: &Range, size: u64) -> Option<(ExprId, ExprId)> {
        let Counted { count, size: own, index } = range.counted.filter(|counted| counted.size % size == 0)?;
        let mut scale = |number| match own / size {
            1 => number,
            factor => {
                let product = self.by_constant(BinaryOp::Multiply, number, factor);
                self.module.convert(product, TypeId::PTRDIFF)
            }
        };
        Some((scale(count), scale(index?)))
    }

    /// The bounds of `value + step`, for elements of `size` bytes.
    pub fn moved(&mut self, reach: Reach, step: ExprId, size: u64) -> Reach {
        let Reach::Within(range) = reach else { return reach };
        if self.constant(step) == Some(0) {
            return reach;
        }
        let counted = match self.in_units(&range, size) {
            Some((count, index)) if self.constant(index) == Some(0) => {
                Some(Counted { count, size, index: Some(self.number(step)) })
            }
            Some((count, index)) => {
                let sum = self.modular(BinaryOp::Add, index, step);
                Some(Counted { count, size, index: Some(self.module.convert(sum, TypeId::PTRDIFF)) })
            }
            None => range.counted.map(|counted| Counted { index: None, ..counted }),
        };
        Reach::Within(Range { counted, alignment: cordon_base::gcd(range.alignment, size), opaque: false, ..range })
    }

    /// The same bounds, safe from later assignments to what they mention.
    pub fn freeze(&mut self, reach: Reach) -> Reach {
        let Reach::Within(mut range) = reach else { return reach };
        let counted = range.counted.iter_mut().flat_map(|it| std::iter::once(&mut it.count).chain(&mut it.index));
        for part in [&mut range.lower, &mut range.upper, &mut range.base_is_set, &mut range.divides] {
            *part = self.hold(*part);
        }
        counted.for_each(|part| *part = self.hold(*part));
        Reach::Within(range)
    }

    /// That the `size` bytes at `address`, which is where the value points, lie in its range. With `at_end`, they may
    /// begin at its upper bound instead.
    pub fn contains(&mut self, range: &Range, address: ExprId, size: u64, at_end: bool) -> ExprId {
        let op = if at_end { BinaryOp::LessEqual } else { BinaryOp::Less };
        if let Some((count, index)) = self.in_units(range, size) {
            let sides = [self.non_negative(index), self.ordered(index, op, count)];
            return self.all(sides);
        }
        let ends = [self.compare(BinaryOp::LessEqual, range.lower, address), self.compare(op, address, range.upper)];
        let inside = self.all(ends);
        if range.alignment.is_multiple_of(size) {
            return inside;
        }
        let (room, size) = (self.modular(BinaryOp::Subtract, range.upper, address), self.module.size(size));
        let ways = [self.compare(BinaryOp::LessEqual, size, room), self.is_zero(room)];
        let whole = if at_end { self.any(ways) } else { ways[0] };
        self.all([inside, whole])
    }

    /// What both ranges of one value allow.
    pub fn intersection(&mut self, a: Range, b: Range) -> Range {
        let least = |this: &mut Self, first, second| {
            let less = this.compare(BinaryOp::Less, first, second);
            this.module.select(less, first, second)
        };
        let is_above = self.compare(BinaryOp::Less, b.lower, a.lower);
        let (lower, upper) = (self.module.select(is_above, a.lower, b.lower), least(self, a.upper, b.upper));
        let counted =
            a.counted.zip(b.counted).filter(|(own, other)| own.size == other.size && own.index == other.index);
        let counted = counted.map(|(own, other)| {
            let counts = [own.count, other.count].map(|count| self.module.convert(count, TypeId::PTRDIFF));
            Counted { count: least(self, counts[0], counts[1]), ..own }
        });
        Range { lower, upper, counted, alignment: 1, ..a }
    }

    pub fn new_carried(&mut self) -> Carried {
        Carried { lower: self.register(TypeId::SIZE), upper: self.register(TypeId::SIZE) }
    }

    /// Puts bounds in registers. Those that are unknown or meaningless become an empty range.
    pub fn carry(&mut self, carried: Carried, reach: Reach) {
        let zero = self.module.size(0);
        let (lower, upper) = match reach {
            Reach::Unknown | Reach::Any => (zero, zero),
            Reach::Trusted => (zero, self.module.int(-1, TypeId::SIZE)),
            Reach::Within(range) => {
                let meaningful = self.all([range.base_is_set, range.divides]);
                (range.lower, self.module.select(meaningful, range.upper, zero))
            }
        };
        let upper = self.hold(upper);
        self.emit(StmtKind::Set(carried.lower, lower));
        self.emit(StmtKind::Set(carried.upper, upper));
    }

    pub fn carried(&mut self, carried: Carried, origin: Origin) -> Range {
        let (lower, upper) = (self.read(carried.lower), self.read(carried.upper));
        self.between(lower, upper, 1, origin)
    }
}
