//! Locals: where an automatic pointer keeps its bounds, and how each local starts.

use super::super::range::Carried;
use super::bounded::Source;
use super::outline::{Extent, Outline};
use super::*;

#[derive(Clone, Copy)]
pub(super) enum Home {
    /// It is set once, so the expressions of its first value stay true.
    Frozen(Bounded),
    /// A `counted_by` member that has just been read. Its count is read at the access.
    Member(Declaration),
    Registers(Registers),
    /// A declared string. Only how far it has been searched is kept.
    String(LocalId),
}

#[derive(Clone, Copy)]
pub(super) struct Registers {
    range: Carried,
    /// Whether it has a tail, and [`Tail::reached`].
    tail: Option<[LocalId; 2]>,
    sizeless: Option<LocalId>,
    /// A `volatile` pointer keeps its value over `longjmp`, so this `volatile` array keeps the registers'.
    saved: Option<PlaceId>,
}

impl Registers {
    fn all(self) -> Vec<LocalId> {
        [self.range.lower, self.range.upper]
            .into_iter()
            .chain(self.tail.into_iter().flatten())
            .chain(self.sizeless)
            .collect()
    }
}

impl Walker<'_> {
    pub fn is_automatic(&self, local: LocalId) -> bool {
        let (body, Local { name, ty, .. }) = (&self.base.body, &self.base.body[local]);
        if !self.types().is_data_pointer(*ty) || self.base.variables[local].address_taken {
            return false;
        }
        let kind = self.types().annotation_of(*ty).kind;
        match body.parameters.iter().position(|&parameter| parameter == local) {
            _ if matches!(kind, PointerKind::Automatic { .. }) => true,
            Some(position) if !self.is_total => {
                self.promise(self.parameter_type(position)).kind != PointerKind::Trusted
            }
            Some(_) => self.base.function.is_some_and(|it| self.base.module.symbol(it) == "main"),
            None => name.is_none() || kind == PointerKind::Plain,
        }
    }

    /// The local that a place is, if that is an automatic pointer that is kept in memory.
    pub fn automatic_place(&self, place: PlaceId) -> Option<LocalId> {
        let PlaceKind::Local(local) = self.base.module.exprs[place].kind else { return None };
        self.is_automatic(local).then_some(local)
    }

    fn forward_only(&self, local: LocalId) -> bool {
        let Local { name, ty, .. } = self.base.body[local];
        name.is_some() && self.types().annotation_of(ty).kind == PointerKind::Automatic { forward_only: true }
    }

    /// A register that is zero when the function is entered.
    pub fn cleared_register(&mut self) -> LocalId {
        let (register, zero) = (self.base.register(TypeId::SIZE), self.base.module.size(0));
        let statement = self.base.body.generated(StmtKind::Set(register, zero), Loc::GENERATED);
        self.wide.prologue.push(statement);
        register
    }

    fn registers(&mut self, local: LocalId) -> Registers {
        if let Some(Home::Registers(known)) = self.homes[local] {
            return known;
        }
        let range = Carried { lower: self.cleared_register(), upper: self.cleared_register() };
        let tail = self.outlines[local].terminator.map(|_| [self.cleared_register(), self.cleared_register()]);
        let sizeless = self.pointee_size(self.base.body[local].ty).is_none().then(|| self.cleared_register());
        let mut registers = Registers { range, tail, sizeless, saved: None };
        if self.types().qualifiers(self.base.body[local].ty).contains(Qualifiers::VOLATILE) {
            let types = &mut self.base.module.types;
            let word = types.qualified(TypeId::SIZE, Qualifiers::VOLATILE);
            let saved = self.base.body.temporary(types.array_of(word, registers.all().len() as u64), Storage::Memory);
            registers.saved = Some(self.base.module.local_place(self.base.body, saved));
            let mut first = self.detached(|this| this.transfer(registers, true));
            self.wide.prologue.append(&mut first);
        }
        self.homes[local] = Some(Home::Registers(registers));
        registers
    }

    /// Saves the registers of a `volatile` pointer, or restores them.
    fn transfer(&mut self, registers: Registers, saves: bool) {
        let Some(saved) = registers.saved else { return };
        for (index, register) in (0..).zip(registers.all()) {
            let (index, value) = (self.base.literal(index), self.base.read(register));
            let word = self.base.module.index(saved, index);
            self.base.emit(if saves { StmtKind::Store(word, value) } else { StmtKind::Load(register, word) });
        }
    }

    /// The bounds of a local, whose value is `pointer`.
    pub fn local_value(&mut self, local: LocalId, pointer: ExprId) -> Bounded {
        let ty = self.base.body[local].ty;
        if !self.is_automatic(local) {
            let mut value = self.declared_value(ty, self.base.variables[local].declaration, pointer);
            // The caller was held to it, and so is each assignment.
            let Annotation { non_null, notation, .. } = self.promise(ty);
            if non_null
                && notation == Notation::Deputy
                && !self.has_open_run()
                && self.base.body.parameters.contains(&local)
            {
                let is_set = self.base.is_not_zero(pointer);
                self.base.assume(is_set);
            }
            if let (Some(tail), Some(Home::String(reached))) = (&mut value.tail, self.homes[local]) {
                tail.reached = Some(reached);
            }
            return value;
        }
        let Outline { extent, terminator } = self.outlines[local];
        let reach = match (self.homes[local], extent) {
            (Some(Home::Frozen(value)), _) => return value,
            (Some(Home::Member(declaration)), _) => return self.granted(ty, Some(declaration), pointer),
            (_, Extent::Unlimited) => return Bounded::UNLIMITED,
            _ if self.base.is_temporary(local) => return Bounded::UNLIMITED,
            (_, Extent::Bytes(size)) if !self.forward_only(local) => self.fixed_range(pointer, 1, size),
            (_, Extent::Sizeless) => {
                let (range, sizeless) = (self.fixed_range(pointer, 1, 1), Some(self.base.truth(true)));
                return Bounded { sizeless, ..Bounded::new(Reach::Within(range), Source::Automatic) };
            }
            _ => return self.carried(local, terminator, pointer),
        };
        Bounded::new(Reach::Within(reach), Source::Automatic)
    }

    fn carried(&mut self, local: LocalId, terminator: Option<i128>, pointer: ExprId) -> Bounded {
        let (registers, origin) = (self.registers(local), self.unnamed_origin(pointer));
        self.transfer(registers, false);
        let reach = Reach::Within(self.base.carried(registers.range, origin));
        let size = self.base.element_size(self.base.body[local].ty);
        let tail = registers.tail.zip(terminator).map(|([exists, reached], terminator)| Tail {
            terminator,
            size,
            exists: self.base.read(exists),
            reached: Some(reached),
        });
        let sizeless = registers.sizeless.map(|it| self.base.read(it));
        Bounded { tail, sizeless, ..Bounded::new(reach, Source::Automatic) }
    }

    /// Whether `value` is the local itself, moved.
    fn is_step(&self, local: LocalId, mut value: ExprId) -> bool {
        while let ExprKind::Offset(inner, _) | ExprKind::Convert(inner) = self.base.module.exprs[value].kind {
            let ty = self.type_of(inner);
            if self.base.annotation(value).cast.is_some() || !self.types().same_unqualified(ty, self.type_of(value)) {
                return false;
            }
            value = inner;
        }
        self.base.module.exprs.as_local(value) == Some(local)
    }

    /// Gives an automatic local the bounds of the `pointer` that it is about to get, or has just got.
    pub fn give(&mut self, local: LocalId, mut value: Bounded, pointer: ExprId) {
        if self.base.is_temporary(local) {
            self.homes[local] = Some(Home::Frozen(self.freeze(value)));
            return;
        }
        let Local { name, ty, storage, .. } = self.base.body[local];
        if name.is_some() {
            value = self.for_variable(value, ty, pointer);
        }
        let is_only_value = self.base.variables[local].assignments == 1 && storage == Storage::Register;
        if is_only_value && self.runs.initializing == Some(local) && !self.wide.jumped_into.contains(&local) {
            let mut value = self.with_flexible(value, pointer);
            value = if self.forward_only(local) { self.forwards(value, pointer) } else { value };
            value = self.with_own_search(Bounded { source: Source::Automatic, ..value });
            self.homes[local] = Some(Home::Frozen(self.freeze(value)));
        } else if self.forward_only(local) {
            let value = self.with_flexible(value, pointer);
            let value = self.forwards(value, pointer);
            self.carry(local, value, pointer);
        } else if matches!(self.outlines[local].extent, Extent::Varies | Extent::Null)
            && !self.keeps_bounds(local, pointer)
        {
            let value = self.with_flexible(value, pointer);
            self.carry(local, value, pointer);
        }
    }

    /// A step leaves the registers as they are, unless it gives a size to a `void *` that had none.
    fn keeps_bounds(&self, local: LocalId, value: ExprId) -> bool {
        self.is_step(local, value) && self.pointee_size(self.base.body[local].ty).is_some()
    }

    fn for_variable(&mut self, value: Bounded, ty: TypeId, pointer: ExprId) -> Bounded {
        self.meet_non_null(self.types().annotation_of(ty), pointer, None, "its variable");
        match value.reach {
            Reach::Unknown => self.refuse_address(pointer),
            Reach::Trusted => self.list("a local that is given unlimited bounds"),
            _ if value.source != Source::Member => return value,
            _ => {}
        }
        Bounded::UNLIMITED
    }

    /// Starts the range at the pointer. One that is below its range gets nothing.
    pub fn forwards(&mut self, value: Bounded, pointer: ExprId) -> Bounded {
        let Some(range) = value.range() else { return value };
        let lower = self.base.address(pointer);
        let is_above = self.base.compare(BinaryOp::LessEqual, range.lower, lower);
        let base_is_set = self.base.all([range.base_is_set, is_above]);
        value.with_range(Range { lower, counted: None, alignment: 1, base_is_set, ..range })
    }

    /// Gives a string a register of its own for how far it has been searched.
    pub fn with_own_search(&mut self, mut value: Bounded) -> Bounded {
        if let Some(tail) = &mut value.tail {
            let reached = self.base.register(TypeId::SIZE);
            self.copy_search(reached, tail.reached);
            tail.reached = Some(reached);
        }
        value
    }

    fn copy_search(&mut self, to: LocalId, from: Option<LocalId>) {
        let reached = if let Some(from) = from { self.base.read(from) } else { self.base.module.size(0) };
        self.base.emit(StmtKind::Set(to, reached));
    }

    /// The ends of a value's range as plain numbers. A null pointer, or one computed from null, has an empty range.
    pub fn ends(&mut self, value: &Bounded, pointer: ExprId) -> [ExprId; 2] {
        let zero = self.base.module.size(0);
        match value.reach {
            Reach::Unknown | Reach::Any => [zero, zero],
            Reach::Trusted => [zero, self.base.module.int(-1, TypeId::SIZE)],
            Reach::Within(range) => {
                let is_set = self.is_set(&range, pointer);
                [range.lower, self.base.module.select(is_set, range.upper, zero)]
            }
        }
    }

    pub fn carry(&mut self, local: LocalId, value: Bounded, pointer: ExprId) {
        let (registers, never) = (self.registers(local), self.base.truth(false));
        let (terminator, size) = (self.outlines[local].terminator, self.base.element_size(self.base.body[local].ty));
        let tail = value.tail.filter(|tail| Some(tail.terminator) == terminator && tail.size == size);
        let [lower, upper] = self.ends(&value, pointer);
        let mut parts = vec![(registers.range.lower, lower), (registers.range.upper, upper)];
        if let Some([exists, reached]) = registers.tail {
            let has_tail = [tail.map_or(never, |it| it.exists), self.base.is_not_zero(upper)];
            let searched = tail.and_then(|it| it.reached).map_or(never, |it| self.base.read(it));
            parts.extend([(exists, self.base.all(has_tail)), (reached, searched)]);
        }
        parts.extend(registers.sizeless.map(|it| (it, value.sizeless.unwrap_or(never))));
        // Each new value may read the old registers.
        for (_, part) in &mut parts {
            let word = self.base.unsigned(*part);
            *part = self.base.hold(word);
        }
        parts.into_iter().for_each(|(register, part)| _ = self.base.emit(StmtKind::Set(register, part)));
        self.transfer(registers, true);
    }

    /// Gives an `__auto` end of a local's range that of the value which the local is about to get.
    pub fn follow_automatic_end(&mut self, local: LocalId, value: Bounded, pointer: ExprId) -> Bounded {
        let Some(Bounds::Range { lower, upper, .. }) =
            self.base.variables[local].declaration.map(|it| it.declared.bounds)
        else {
            return value;
        };
        let is_automatic = |(side, end)| match self.base.kind(end) {
            TermKind::Local(register) if self.base.is_automatic_end(register) => Some((side, register)),
            _ => None,
        };
        let Some((side, register)) = [lower, upper].into_iter().enumerate().find_map(is_automatic) else {
            return value;
        };
        let value = self.with_flexible(value, pointer);
        let value = self.freeze(value);
        let end = self.ends(&value, pointer)[side];
        self.base.emit(StmtKind::Set(register, end));
        value
    }

    /// Follows an assignment to a declared local, which for a string starts the search anew unless it is a step.
    pub fn forget_search(&mut self, local: LocalId, value: Option<ExprId>) {
        if let Some(Home::String(reached)) = self.homes[local]
            && !value.is_some_and(|value| self.is_step(local, value))
        {
            self.copy_search(reached, None);
        }
    }

    pub fn local_declaration(&mut self, local: LocalId) -> Option<Declaration> {
        let ty = self.base.body[local].ty;
        let (declared, subject) = (self.base.declared(ty)?, self.base.local_term(local));
        self.base.bind(declared, subject, Binding::default())
    }

    /// Brings a local or a parameter into scope.
    pub fn declare(&mut self, local: LocalId) {
        let Some(declaration) = self.local_declaration(local).filter(|_| !self.is_automatic(local)) else { return };
        self.base.variables[local].declaration = Some(declaration);
        for end in declaration.declared.bounds.terms() {
            if let TermKind::Local(register) = self.base.kind(end)
                && self.base.is_automatic_end(register)
            {
                let zero = self.base.module.size(0);
                self.base.emit(StmtKind::Set(register, zero));
            }
        }
        self.watch(declaration);
        if self.base.terminator(&declaration).is_some() && self.base.body[local].storage == Storage::Register {
            self.homes[local] = Some(Home::String(self.cleared_register()));
        }
    }

    /// Whether stale bytes in an object of this type could break what it declares.
    pub fn must_start_zeroed(&self, ty: TypeId) -> bool {
        let types = self.types();
        types.any_part(ty, &mut |part| {
            let has_conditions =
                types.record(part).and_then(|it| it.layout.as_ref()).is_some_and(|it| !it.facts.is_empty());
            types.is_pointer(part) || types.annotation_of(part) != Annotation::default() || has_conditions
        })
    }

    /// Gives a local that holds pointers, or that is a count, its first value.
    pub fn start(&mut self, local: LocalId) {
        let (name, Local { ty, storage, .. }) = (self.base.name_of_local(local), self.base.body[local].clone());
        if !self.is_total || !(self.must_start_zeroed(ty) || self.grouped.contains(&name)) {
            return;
        }
        let (zero, place) = (self.base.truth(false), self.base.module.local_place(self.base.body, local));
        match storage {
            Storage::Register => {
                let zero = self.base.module.convert(zero, ty);
                self.base.emit(StmtKind::Set(local, zero));
            }
            Storage::Memory => _ = self.base.emit(StmtKind::Zero(place)),
            Storage::Dynamic { .. } => {
                let (start, size) =
                    (self.base.module.decay(place), self.base.module.size_of_local(self.base.body, local));
                self.base.clear(start, size);
            }
        }
        if let Some(terminator) = self.types().annotation_of(ty).terminator.filter(|&it| it != 0)
            && let TypeKind::Array { element, length: Length::Fixed(length @ 1..), .. } = *self.types().kind(ty)
        {
            let (last, element) = (self.base.module.size(length - 1), self.base.module.types.unqualified(element));
            let (last, terminator) = (self.base.module.index(place, last), self.base.module.int(terminator, element));
            self.base.emit(StmtKind::Store(last, terminator));
        }
    }
}
