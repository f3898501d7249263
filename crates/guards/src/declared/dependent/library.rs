//! Calls of the C library, which has the bounds that its model gives it.

use cordon_libc::{Extent, Family, Function, Quantity, Returned, Role, Unit, Usage, Width};

use super::bounded::Source;
use super::*;

/// What a function does to the contents of its first range.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Moves {
    Copy,
    Fill,
    Nothing,
}

/// These end what they write with a terminator, though their lengths do not show it.
const STRING_WRITERS: &[&str] = &["fgets", "fgetws", "getcwd", "strftime", "strlcat", "strlcpy", "wcsftime"];

impl Walker<'_> {
    pub fn call_library(&mut self, id: StmtId, call: &Call, function: &Function) {
        self.vet_addresses(&StmtKind::Call(call.clone()), &[]);
        if !self.is_library_allocator(call) {
            self.before_call();
        }
        let arguments = &call.arguments;
        match (function.name.as_str(), &arguments[..]) {
            ("memcpy" | "memmove" | "mempcpy", &[to, from, size, ..]) | ("bcopy", &[from, to, size]) => {
                self.check_block_operation(call.callee, Moves::Copy, [to, from, size]);
            }
            ("memset", &[to, fill, size, ..]) => self.check_block_operation(call.callee, Moves::Fill, [to, fill, size]),
            ("bzero" | "explicit_bzero", &[to, size, ..]) => {
                let zero = self.base.truth(false);
                self.check_block_operation(call.callee, Moves::Fill, [to, zero, size]);
            }
            _ => self.check_parameters(call, function),
        }
        self.base.out.push(id);
        self.give_result(call, |this, pointer| this.library_result(call, function, pointer));
    }

    /// A run goes on past such a call.
    pub fn is_library_allocator(&self, call: &Call) -> bool {
        use Role::{Alloca, Calloc, Malloc, Memalign, Realloc};
        let function = self.base.library().modelled(self.base.module, call);
        matches!(function.and_then(|it| it.role), Some(Alloca | Calloc | Malloc | Memalign | Realloc))
    }

    fn character_size(&self, width: Width) -> u64 {
        if width == Width::Wide { self.types().target.wchar_size.into() } else { 1 }
    }

    fn check_parameters(&mut self, call: &Call, function: &Function) {
        if function.role == Some(Role::VaArg) {
            return self.list("va_arg");
        }
        let pointers =
            (0..function.parameters.len()).filter(|&it| self.types().is_data_pointer(self.type_of(call.arguments[it])));
        // The strings come first, since the other ranges are measured by them.
        let (strings, others): (Vec<usize>, Vec<usize>) =
            pointers.partition(|&it| matches!(function.parameters[it].usage, Usage::String { .. } | Usage::Format(..)));
        for position in strings.into_iter().chain(others) {
            self.check_parameter(call, function, position);
        }
        for (position, parameter) in function.parameters.iter().enumerate() {
            if let Some(extent) = &parameter.grows_to {
                self.check_extent(call, function, position, extent);
            }
        }
    }

    fn check_parameter(&mut self, call: &Call, function: &Function, position: usize) {
        let (parameter, argument) = (&function.parameters[position], call.arguments[position]);
        let rest = &call.arguments[function.parameters.len()..];
        match &parameter.usage {
            Usage::Value | Usage::Handle | Usage::Address | Usage::Callback | Usage::VaList => {}
            Usage::Read(extent) | Usage::Write(extent) | Usage::Update(extent) | Usage::Fill(Some(extent)) => {
                self.check_extent(call, function, position, extent);
            }
            Usage::String { width, limit } => {
                let limit = limit.as_ref().and_then(|limit| self.quantity(call, function, limit));
                self.check_string(argument, self.character_size(*width), limit, parameter.nullable);
            }
            &Usage::Format(family, width) => {
                self.check_string(argument, self.character_size(width), None, parameter.nullable);
                match (family, width, function.variadic) {
                    (Family::Print, Width::Narrow, true) => self.check_format(argument, rest),
                    (Family::Scan, Width::Narrow, true) => self.check_scan(call.callee, argument, rest),
                    _ => self.list("a variadic call"),
                }
            }
            Usage::Fill(None)
                if let (Some((format, Family::Print, Width::Narrow)), true) =
                    (function.format(), function.variadic) =>
            {
                if self.infer(argument).range().is_some() {
                    let bytes = self.printed_size(call.arguments[format], rest);
                    let always = self.base.truth(true);
                    self.check_range(call.callee, argument, bytes, always);
                }
            }
            _ => self.list("memory that the C library reaches through other memory"),
        }
    }

    /// What `sprintf` would write, with its terminator.
    fn printed_size(&mut self, format: ExprId, rest: &[ExprId]) -> ExprId {
        let (length, callee) = (self.base.register(TypeId::INT), self.base.module.names.intern("__builtin_snprintf"));
        let nowhere = [self.base.module.int(0, TypeId::CHAR_POINTER), self.base.module.size(0), format];
        let arguments = [&nowhere[..], rest].concat();
        self.base.emit(StmtKind::Call(Call { result: Some(length), callee: Callee::Builtin(callee), arguments }));
        let length = self.base.read(length);
        self.base.by_constant(BinaryOp::Add, length, 1)
    }

    /// What `snprintf` would write. Without `dependent`, a limit beyond the room is no fault by itself.
    fn printed_within(&mut self, buffer: ExprId, limit: ExprId, format: ExprId, rest: &[ExprId]) -> ExprId {
        let (bytes, room) = (self.base.register(TypeId::SIZE), self.room_at(buffer));
        self.base.emit(StmtKind::Set(bytes, limit));
        let may_exceed = self.base.compare(BinaryOp::Less, room, limit);
        self.when(may_exceed, |this| {
            let printed = this.printed_size(format, rest);
            let written = this.lesser(printed, limit);
            this.base.emit(StmtKind::Set(bytes, written));
        });
        self.base.read(bytes)
    }

    fn check_extent(&mut self, call: &Call, function: &Function, position: usize, extent: &Extent) {
        let (parameter, argument) = (&function.parameters[position], call.arguments[position]);
        let operand = self.uncast(argument);
        if matches!(self.infer(operand).reach, Reach::Trusted) {
            return self.list("a trusted pointer");
        }
        let Some(mut bytes) = self.bytes(call, function, extent, argument) else {
            return self.list("a range whose length only the C library knows");
        };
        if let (Some((format, Family::Print, Width::Narrow)), true) =
            (function.format(), function.variadic && !self.is_total)
        {
            bytes = self.printed_within(
                operand,
                bytes,
                call.arguments[format],
                &call.arguments[function.parameters.len()..],
            );
        }
        if parameter.nullable {
            let (is_null, zero) = (self.base.is_zero(argument), self.base.module.size(0));
            bytes = self.base.module.select(is_null, zero, bytes);
        }
        let is_measured = (0..function.parameters.len()).any(|string| extent.count.needs_length_of(string));
        let writes_string =
            is_measured || function.format().is_some() || STRING_WRITERS.contains(&function.name.as_str());
        let may_reach_terminator =
            self.base.truth(writes_string || !parameter.is_written() && parameter.grows_to.is_none());
        self.check_range(call.callee, argument, bytes, may_reach_terminator);
        if parameter.is_written()
            && function.role != Some(Role::Sort)
            && extent.unit != Unit::Item
            && self.types().pointee(self.type_of(operand)).is_some_and(|it| self.must_start_zeroed(it))
        {
            self.list("the C library writes over data that holds pointers, counts or terminators");
        }
    }

    /// An argument without its conversion to `void *`, which is no claim about what it points to.
    fn uncast(&self, mut argument: ExprId) -> ExprId {
        while let Expr { kind: ExprKind::Convert(inner), ty } = self.base.module.exprs[argument]
            && self.types().pointee(ty).is_some_and(|it| self.types().is_void(it))
            && self.types().annotation_of(ty).cast.is_none()
            && self.types().is_pointer(self.type_of(inner))
        {
            argument = inner;
        }
        argument
    }

    /// The type that an argument points to, if that holds pointers.
    fn pointer_holder(&self, argument: ExprId) -> Option<TypeId> {
        let types = self.types();
        let mut pointee = types.pointee(self.type_of(self.uncast(argument)))?;
        while let Some(element) = types.element(pointee).filter(|_| types.is_array(pointee)) {
            pointee = element;
        }
        types.any_part(pointee, &mut |part| types.is_pointer(part)).then_some(pointee)
    }

    /// Checks that `bytes` from a pointer on lie within its bounds.
    pub fn check_range(&mut self, callee: Callee, argument: ExprId, bytes: ExprId, may_reach_terminator: ExprId) {
        let pointer = self.uncast(argument);
        let (value, is_empty) = (self.infer(pointer), self.base.is_zero(bytes));
        let value = self.with_flexible(value, pointer);
        let Some(own) = self.usable(&value, pointer, is_empty) else { return };
        let (address, origin, help) = (self.base.address(pointer), self.unnamed_origin(pointer), self.advice(&value));
        let wanted = self.base.elements(address, bytes, 1, origin);
        let mut fits = self.base.covers(&own, &wanted);
        if let Some(tail) = value.tail.filter(|_| !self.is_true(fits)) {
            let (exists, is_used) = (self.base.all([tail.exists, may_reach_terminator]), self.base.is_zero(is_empty));
            let range = self.raised(own, tail, wanted.upper, is_used);
            let range = self.with_terminator(range, Tail { exists, ..tail });
            fits = self.base.covers(&range, &wanted);
        }
        self.demand(Fault::OutOfBounds, [fits, is_empty], help, |base| {
            format!("'{}' goes outside {}", base.spell_callee(callee), Self::describe(base, &own))
        });
    }

    /// That a copy to a string ends in a zero, and so may end on its terminator. The source has been checked.
    fn copies_terminator(&mut self, [to, from]: [ExprId; 2], bytes: ExprId) -> ExprId {
        let (to, mut tail) = (self.uncast(to), None);
        self.detached(|this| tail = this.infer(to).tail);
        if !tail.is_some_and(|tail| tail.terminator == 0 && tail.size == 1) {
            return self.base.truth(false);
        }
        let (last, zero) = (self.base.register(TypeId::CHAR), self.base.module.int(0, TypeId::CHAR));
        self.base.emit(StmtKind::Set(last, zero));
        self.when(bytes, |this| {
            let (start, offset) = (
                this.base.module.convert(from, TypeId::CHAR_POINTER),
                this.base.by_constant(BinaryOp::Subtract, bytes, 1),
            );
            let address = this.base.module.offset(start, offset);
            let place = this.base.module.deref(address);
            this.base.emit(StmtKind::Load(last, place));
        });
        let last = self.base.read(last);
        self.base.is_zero(last)
    }

    /// `memcpy`, `memset`, `memcmp` and their like. The second operand of `memset` is its fill.
    pub fn check_block_operation(&mut self, callee: Callee, moves: Moves, [first, second, size]: [ExprId; 3]) {
        let (bytes, always) = (self.base.unsigned(size), self.base.truth(true));
        if moves != Moves::Fill {
            self.check_range(callee, second, bytes, always);
        }
        let is_clearing = match moves {
            Moves::Copy => self.copies_terminator([first, second], bytes),
            Moves::Fill => self.base.is_zero(second),
            Moves::Nothing => always,
        };
        self.check_range(callee, first, bytes, is_clearing);
        if moves == Moves::Nothing || !self.is_total {
            return;
        }
        let Some(element) = self.pointer_holder(first) else {
            let is_declared =
                self.types().pointee(self.type_of(self.uncast(first))).is_some_and(|it| self.must_start_zeroed(it));
            if is_declared && !self.is_true(is_clearing) {
                self.list("bytes that are written over counts, tags or terminators");
            }
            return;
        };
        if self.promise(self.type_of(self.uncast(first))).kind == PointerKind::Trusted {
            return;
        }
        let name = self.base.spell_value(first);
        let source = self.types().pointee(self.type_of(self.uncast(second)));
        match (source, self.pointer_holder(second)) {
            (None, _) => self
                .require(Fault::BadBounds, is_clearing, |_| format!("'{name}' holds pointers, so its fill must be 0")),
            (_, Some(other)) if self.types().same_unqualified(other, element) => {}
            (Some(source), _) if self.types().is_void(source) => {
                self.list("pointers that are copied by way of 'void *'")
            }
            _ => {
                let message = format!("'{name}' holds pointers, so only data of its own type can be copied over it");
                self.refuse(message, "to vouch for the copy, write 'TC(...)' round the destination");
            }
        }
        let size =
            self.types().size_of(element).filter(|&size| size > 0 && self.fixed_part(element).is_none()).unwrap_or(1);
        let excess = match self.base.constant(bytes) {
            Some(bytes) => self.base.truth(bytes % i128::from(size) != 0),
            None => self.base.by_constant(BinaryOp::Remainder, bytes, size),
        };
        let is_whole = self.base.is_zero(excess);
        self.require(Fault::BadBounds, is_whole, |_| {
            format!("'{name}' holds pointers, so only whole elements can be written")
        });
    }

    /// `None` where the model cannot say.
    fn bytes(&mut self, call: &Call, function: &Function, extent: &Extent, pointer: ExprId) -> Option<ExprId> {
        let unit = match extent.unit {
            Unit::Byte => 1,
            Unit::Wide => self.character_size(Width::Wide),
            Unit::Item => self.base.element_size(self.type_of(pointer)),
        };
        let (count, unit) = (self.quantity(call, function, &extent.count)?, self.base.module.size(unit));
        Some(self.saturating_product(count, unit))
    }

    fn saturating_product(&mut self, a: ExprId, b: ExprId) -> ExprId {
        let (a, b) = if self.base.constant(a).is_some() { (b, a) } else { (a, b) };
        let (product, most) = (self.base.modular(BinaryOp::Multiply, a, b), self.base.module.int(-1, TypeId::SIZE));
        let (is_zero, limit) = (self.base.is_zero(b), self.base.modular(BinaryOp::Divide, most, b));
        let fits = if self.base.constant(b) == Some(1) {
            self.base.truth(true)
        } else {
            self.base.compare(BinaryOp::LessEqual, a, limit)
        };
        let fits = self.base.any([is_zero, fits]);
        self.base.module.select(fits, product, most)
    }

    /// A number as a size, where a negative one counts as 0.
    fn as_size(&mut self, number: ExprId) -> ExprId {
        let number = self.base.number(number);
        let (is_count, size, zero) =
            (self.base.non_negative(number), self.base.unsigned(number), self.base.module.size(0));
        self.base.module.select(is_count, size, zero)
    }

    fn quantity(&mut self, call: &Call, function: &Function, quantity: &Quantity) -> Option<ExprId> {
        Some(match quantity {
            &Quantity::Constant(count) => self.base.module.size(count),
            &Quantity::Argument(position) => self.as_size(call.arguments[position]),
            &Quantity::Pointee(position) => {
                let ty = self
                    .types()
                    .pointee(self.type_of(call.arguments[position]))
                    .filter(|&it| self.types().is_integer(it))?;
                let pointer = self.nullable_term(call.arguments[position], ty);
                let number = self.base.module.types.term(TermKind::Deref(pointer), ty);
                let number = self.base.value_of(number);
                self.as_size(number)
            }
            &Quantity::Length(position) => {
                let Usage::String { width, limit } = &function.parameters[position].usage else { return None };
                let limit = limit.as_ref().and_then(|limit| self.quantity(call, function, limit));
                self.string_length(call.arguments[position], self.character_size(*width), limit)
            }
            Quantity::Sum(a, b) => {
                let (a, b) = (self.quantity(call, function, a)?, self.quantity(call, function, b)?);
                self.base.modular(BinaryOp::Add, a, b)
            }
            Quantity::Product(a, b) => {
                let (a, b) = (self.quantity(call, function, a)?, self.quantity(call, function, b)?);
                self.saturating_product(a, b)
            }
            Quantity::Unlimited | Quantity::DescriptorSet(_) | Quantity::AddressSize(_) => return None,
        })
    }

    fn library_result(&mut self, call: &Call, function: &Function, pointer: ExprId) -> Bounded {
        match &function.result {
            &Returned::Argument(position) | &Returned::Into(position) => {
                let argument = self.uncast(call.arguments[position]);
                let value = self.infer(argument);
                let value = self.with_flexible(value, argument);
                let Some(range) = value.range() else { return Bounded::UNLIMITED };
                let source = if value.source == Source::Member { Source::Member } else { Source::Automatic };
                let value = self.with_own_search(Bounded { source, ..value });
                value.with_range(Range { counted: None, alignment: 1, base_is_set: self.base.truth(true), ..range })
            }
            _ if !self.is_total => Bounded::UNLIMITED,
            Returned::Fresh(Some(extent)) => {
                let factors = match (&extent.count, extent.unit) {
                    (&Quantity::Argument(size), Unit::Byte) => Some(vec![call.arguments[size]]),
                    (Quantity::Product(a, b), Unit::Byte)
                        if let (&Quantity::Argument(a), &Quantity::Argument(b)) = (&**a, &**b) =>
                    {
                        Some(vec![call.arguments[a], call.arguments[b]])
                    }
                    _ => None,
                };
                let bytes = if let Some(factors) = factors {
                    Some(self.product(&factors))
                } else {
                    self.bytes(call, function, extent, pointer)
                };
                let Some(block) = bytes.map(|bytes| self.block_of(pointer, bytes)) else { return Bounded::UNLIMITED };
                let is_zeroed = function.role == Some(Role::Calloc)
                    || !self.base.unit.options.zero_new_blocks && function.role != Some(Role::Alloca);
                if !is_zeroed {
                    self.start_block(pointer, &block, function.role == Some(Role::Realloc));
                }
                block
            }
            Returned::FreshString | Returned::StaticString => {
                let ty = self.type_of(pointer);
                let range = self.fixed_range(pointer, 0, self.base.element_size(ty));
                let string =
                    Bounded { tail: self.tail(ty, Some(0)), ..Bounded::new(Reach::Within(range), Source::Automatic) };
                self.with_own_search(string)
            }
            _ => Bounded::UNLIMITED,
        }
    }
}
