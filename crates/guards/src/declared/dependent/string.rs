//! Terminated pointers. Their upper bound rises, by a search, as far as each use needs and no terminator forbids.

use super::access::Use;
use super::*;

impl Walker<'_> {
    /// Sets `end` to the address of the first terminator from `from` on, or to the first that is not below `limit`.
    pub fn seek(&mut self, end: LocalId, [from, limit]: [ExprId; 2], size: u64, terminator: i128) {
        let mask = u64::MAX >> (64 - 8 * size.clamp(1, 8));
        let constants = [size, terminator as u64 & mask].map(|it| self.base.module.size(it));
        self.call_prelude(end, "__cordon_seek", vec![from, limit, constants[0], constants[1]]);
    }

    /// The range with its upper bound raised towards `wanted`, if `needed` is true.
    pub fn raised(&mut self, range: Range, tail: Tail, wanted: ExprId, needed: ExprId) -> Range {
        let is_beyond = self.base.compare(BinaryOp::Less, range.upper, wanted);
        let searches = self.base.all([needed, tail.exists, range.base_is_set, is_beyond]);
        // A static initialiser cannot search.
        if self.base.constant(searches) == Some(0) || self.base.function.is_none() {
            return range;
        }
        let end = self.base.register(TypeId::SIZE);
        self.base.emit(StmtKind::Set(end, range.upper));
        let upper = self.base.read(end);
        self.when(searches, |this| {
            let reached = tail.reached.map(|it| this.base.read(it));
            let from = reached.map_or(upper, |reached| this.greater(upper, reached));
            this.seek(end, [from, wanted], tail.size, tail.terminator);
            tail.reached.into_iter().for_each(|reached| _ = this.base.emit(StmtKind::Set(reached, upper)));
        });
        Range { upper, counted: None, alignment: 1, ..range }
    }

    /// Checks an access to an element of a string that is not null.
    pub fn check_string_element(&mut self, range: Range, tail: Tail, place: PlaceId, usage: Use) {
        let address = self.base.address_of(place);
        let is_below = self.base.contains(&range, address, tail.size, false);
        let is_readable = self.base.contains(&range, address, tail.size, true);
        let is_readable = self.base.all([tail.exists, is_readable]);
        let keeps = match usage {
            Use::Write(Some(stored)) if self.types().bits(self.type_of(stored)).is_some() => {
                let terminator = self.base.module.int(tail.terminator, self.type_of(stored));
                self.base.compare(BinaryOp::Equal, stored, terminator)
            }
            _ => self.base.truth(usage == Use::Read),
        };
        let is_harmless = self.base.all([is_readable, keeps]);
        if self.is_true(is_below) || self.is_true(is_harmless) {
            return;
        }
        let past = self.base.by_constant(BinaryOp::Add, address, tail.size);
        let (wanted, always) = (if self.is_true(keeps) { address } else { past }, self.base.truth(true));
        let raised = self.raised(range, tail, wanted, always);
        let is_below = self.base.contains(&raised, address, tail.size, false);
        let at_end = [self.base.compare(BinaryOp::Equal, address, raised.upper), tail.exists];
        let at_end = [self.base.all(at_end), self.base.compare(BinaryOp::LessEqual, range.lower, address)];
        let at_end = self.base.all(at_end);

        self.demand(Fault::OutOfBounds, [is_below, at_end], None, |base| {
            format!(
                "'{}' is outside {}, and the string that follows them",
                base.spell_place(place),
                Self::describe(base, &range)
            )
        });
        self.demand(Fault::Terminator, [is_below, keeps], None, |base| {
            format!("'{}' is the string's terminator", base.spell_place(place))
        });
        if let (Some(reached), Use::Write(_)) = (tail.reached, usage) {
            let known = self.base.read(reached);
            let shortened = self.lesser(known, address);
            let known = self.base.module.select(keeps, shortened, known);
            self.base.emit(StmtKind::Set(reached, known));
        }
    }

    /// Checks `s + 1` as a new string by one read, and says whether that is all that the value needs.
    pub fn check_string_step(&mut self, value: &Bounded, pointer: ExprId, promise: Annotation, wanted: &Range) -> bool {
        let shape = |range: &Range| {
            range
                .counted
                .map(|it| (self.base.constant(it.count), it.index.and_then(|it| self.base.constant(it)), it.size))
        };
        let (Some(range), Some(tail), Some(_)) = (value.range(), value.tail, self.base.function) else { return false };
        let is_step = shape(&range) == Some((Some(0), Some(1), tail.size))
            && shape(wanted) == Some((Some(0), Some(0), tail.size));
        let element = self.types().pointee(self.type_of(pointer)).filter(|&it| self.types().bits(it).is_some());
        let Some(element) = element.filter(|_| {
            is_step
                && self.is_true(tail.exists)
                && promise.terminator == Some(tail.terminator)
                && promise.cast.is_none()
        }) else {
            return false;
        };
        self.require(Fault::BadBounds, range.base_is_set, |base| {
            format!("'{}' is a step from null", base.spell_value(pointer))
        });
        let (passed, back) = (self.base.register(element), self.base.module.int(-1, TypeId::PTRDIFF));
        let before = self.base.module.offset(pointer, back);
        let before = self.base.module.deref(before);
        self.base.emit(StmtKind::Load(passed, before));
        let passed = self.base.read(passed);
        let terminator = self.base.module.int(tail.terminator, self.type_of(passed));
        let goes_on = self.base.compare(BinaryOp::NotEqual, passed, terminator);
        self.require(Fault::BadBounds, goes_on, |base| {
            format!("'{}' is past the string's terminator", base.spell_value(pointer))
        });
        true
    }

    pub fn string_cast(&mut self, cast: Cast, value: Bounded, pointer: ExprId) -> Bounded {
        let (Some(range), Some(tail)) = (value.range(), value.tail) else { return value };
        if cast == Cast::Expand {
            let (everything, is_set) = (self.base.module.int(-1, TypeId::SIZE), self.is_set(&range, pointer));
            let range = self.raised(range, Tail { reached: None, ..tail }, everything, is_set);
            return value.with_range(range);
        }
        let range = if cast == Cast::Drop { range } else { self.with_terminator(range, tail) };
        Bounded { tail: None, ..value }.with_range(range)
    }

    /// The range with the element at its upper bound.
    pub fn with_terminator(&mut self, range: Range, tail: Tail) -> Range {
        let longer = self.base.extended(range, tail.size);
        if self.is_true(tail.exists) {
            return longer;
        }
        let upper = self.base.module.select(tail.exists, longer.upper, range.upper);
        Range { upper, counted: None, alignment: 1, ..range }
    }

    /// Searches bounded memory from `from` up to `limit`. Gives where it stopped, and whether that is at a terminator.
    pub fn find_terminator(&mut self, [from, limit]: [ExprId; 2], size: u64, terminator: i128) -> (ExprId, ExprId) {
        let (end, last) =
            (self.base.register(TypeId::SIZE), self.base.by_constant(BinaryOp::Subtract, limit, size - 1));
        self.seek(end, [from, last], size, terminator);
        let end = self.base.read(end);
        (end, self.base.compare(BinaryOp::Less, end, last))
    }

    /// Checks a string that is about to be read, up to its terminator or to `limit` characters of `size` bytes.
    pub fn check_string(&mut self, pointer: ExprId, size: u64, limit: Option<ExprId>, nullable: bool) {
        let (value, never) = (self.infer(pointer), self.base.truth(false));
        let is_null = if nullable { self.base.is_zero(pointer) } else { never };
        let unread = [is_null, limit.map_or(never, |limit| self.base.is_zero(limit))];
        let unread = self.base.any(unread);
        let Some(range) = self.usable(&value, pointer, unread) else { return };
        let tail = value.tail.filter(|tail| tail.terminator == 0 && tail.size == size);
        let (address, is_read, help) = (self.base.address(pointer), self.base.is_zero(unread), self.advice(&value));
        let is_inside = self.base.contains(&range, address, size, true);
        let range =
            tail.filter(|_| !self.is_true(is_inside)).map_or(range, |it| self.raised(range, it, address, is_read));
        let is_inside = self.base.contains(&range, address, size, true);
        let advice = tail
            .map(|_| "a new terminator hides what follows it, unless 'NTEXPAND' has measured the string first".into());
        self.demand(Fault::OutOfBounds, [is_inside, unread], advice, |base| {
            format!("the string '{}' starts outside {}", base.spell_value(pointer), Self::describe(base, &range))
        });
        let is_bare = [self.base.is_zero(tail.map_or(never, |tail| tail.exists)), is_read];
        let is_bare = self.base.all(is_bare);
        self.when(is_bare, |this| {
            let room = this.base.modular(BinaryOp::Subtract, range.upper, address);
            let room = this.base.by_constant(BinaryOp::Divide, room, size);
            let is_limited = limit.map_or(never, |limit| this.base.compare(BinaryOp::LessEqual, limit, room));
            let searches = this.base.is_zero(is_limited);
            this.when(searches, |this| {
                let (_, is_found) = this.find_terminator([address, range.upper], size, 0);
                // Without `dependent`, nothing has declared a terminator, and the read is at fault.
                let fault = if this.is_total { Fault::Terminator } else { Fault::OutOfBounds };
                this.require(fault, is_found, |base| {
                    let advice = help.map_or(String::new(), |help| format!(": {help}"));
                    format!(
                        "'{}' has no terminator within {}{advice}",
                        base.spell_value(pointer),
                        Self::describe(base, &range)
                    )
                });
            });
        });
    }

    /// The length of a string that has been checked.
    pub fn string_length(&mut self, pointer: ExprId, size: u64, limit: Option<ExprId>) -> ExprId {
        let (start, everything) = (self.base.address(pointer), self.base.module.int(-1, TypeId::SIZE));
        let stop = limit.map_or(everything, |limit| {
            let most = self.base.module.size(self.base.max_size() / size);
            let limit = self.lesser(limit, most);
            self.base.advance(start, limit, size)
        });
        let end = self.base.register(TypeId::SIZE);
        self.seek(end, [start, stop], size, 0);
        let end = self.base.read(end);
        let bytes = self.base.modular(BinaryOp::Subtract, end, start);
        self.base.by_constant(BinaryOp::Divide, bytes, size)
    }

    /// Reports a string literal that leaves a terminated array no room for its terminator.
    pub fn check_room_for_terminator(&mut self, array: PlaceId, units: &[u8]) {
        let (ty, size) = (self.place_type(array), self.base.element_size(self.place_type(array)) as usize);
        let last =
            self.types().size_of(ty).and_then(|total| units.get((total as usize).checked_sub(size)?..total as usize));
        if self.types().annotation_of(ty).terminator == Some(0)
            && last.is_some_and(|it| it.iter().any(|&byte| byte != 0))
        {
            let message = format!("the string leaves no room for the terminator of '{}'", self.base.spell_place(array));
            self.refuse(message, "make the array one element longer");
        }
    }
}
