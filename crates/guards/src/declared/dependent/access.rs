//! Checks reads and writes, and finds the bounds of addresses.

use super::bounded::Source;
use super::*;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Read,
    /// With the value, if it is a scalar.
    Write(Option<ExprId>),
    /// The address of a part of it is taken.
    Address,
}

impl Walker<'_> {
    /// Checks each step on the way to a place.
    pub fn access(&mut self, place: PlaceId, usage: Use) {
        let whole_usage = if matches!(usage, Use::Write(_)) { Use::Write(None) } else { usage };
        recurse(|| match self.base.module.exprs[place].kind {
            PlaceKind::Local(_) | PlaceKind::Global(_) => {}
            PlaceKind::Field(record, position) => {
                self.access(record, whole_usage);
                self.use_member(record, position, usage);
            }
            PlaceKind::Deref(pointer) => {
                let value = self.infer(pointer);
                self.check_element(value, pointer, place, usage);
            }
            PlaceKind::Index(array, _) => {
                let (value, pointer) = (self.element_value(place, whole_usage), self.base.module.address_of(place));
                if self.types().is_array(self.place_type(array)) || self.is_total {
                    self.check_element(value, pointer, place, usage);
                }
            }
        });
    }

    /// Counts the current statement as safe, unless a check has to stay or it is listed.
    pub fn mark_proved(&mut self) {
        match self.base.current {
            Some(_) if self.base.scope == Scope::Trusted => self.list("a trusted block or function"),
            Some(id) if self.base.body[id].safety == Safety::Unguarded => self.base.body[id].safety = Safety::Proved,
            _ => {}
        }
    }

    /// The range to check a use of the pointer against, once it is known not to be null unless `waiver` is true.
    pub fn usable(&mut self, value: &Bounded, pointer: ExprId, waiver: ExprId) -> Option<Range> {
        let range = match value.reach {
            Reach::Within(range) => range,
            Reach::Any => self.fixed_range(pointer, 0, 1),
            Reach::Trusted => {
                self.list("a trusted pointer");
                return None;
            }
            Reach::Unknown => {
                self.refuse_address(pointer);
                return None;
            }
        };
        self.mark_proved();
        let is_set = self.is_set(&range, pointer);
        self.demand(Fault::Null, [is_set, waiver], None, |base| {
            let name = base.name_of_value(pointer);
            format!("'{}' is null", base.spell(base.base_of(name)))
        });
        value.range().filter(|_| self.base.scope != Scope::Trusted)
    }

    fn check_element(&mut self, value: Bounded, pointer: ExprId, place: PlaceId, usage: Use) {
        let never = self.base.truth(false);
        if let (Some(range), false) = (value.range(), usage == Use::Address) {
            self.before_access_through(range.origin.subject);
        }
        let Some(range) = self.usable(&value, pointer, never) else { return };
        let Some(size) = self.pointee_size(self.type_of(pointer)).filter(|&size| size > 0) else { return };
        let (address, help) = (self.base.address(pointer), self.advice(&value));
        let is_inside = match value.tail.filter(|tail| tail.size == size) {
            Some(tail) => return self.check_string_element(range, tail, place, usage),
            None => self.base.contains(&range, address, size, false),
        };
        self.demand(Fault::OutOfBounds, [is_inside, never], help, |base| {
            format!("'{}' is outside {}", base.spell_place(place), Self::describe(base, &range))
        });
    }

    /// The bounds of `&place`.
    pub fn address_value(&mut self, place: PlaceId) -> Bounded {
        let Place { kind, ty } = self.base.module.exprs[place];
        match kind {
            PlaceKind::Deref(pointer) => return self.infer(pointer),
            PlaceKind::Index(..) => return self.element_value(place, Use::Address),
            _ if self.types().is_array(ty) && self.types().size_of(ty).is_none() => {
                return self.elements(place, Use::Address);
            }
            PlaceKind::Field(holder, _) if !self.is_total => return self.inside(holder),
            _ if !self.is_total => return Bounded::UNLIMITED,
            _ => self.access(place, Use::Address),
        }
        let (lower, name, size) =
            (self.base.address_of(place), self.base.name_of_place(place), wide::size_with_bounds(self.types(), ty));
        let range = self.base.fixed(lower, 1, size.unwrap_or(1).max(1), name);
        let (sizeless, flexible) =
            (size.is_none().then(|| self.base.truth(true)), Some(ty).filter(|&it| self.has_counted_member(it)));
        Bounded { sizeless, flexible, ..Bounded::new(Reach::Within(range), Source::Declared) }
    }

    /// Without `dependent`, the address of a member has the bounds of what holds it.
    fn inside(&mut self, holder: PlaceId) -> Bounded {
        let (value, pointer) = (recurse(|| self.address_value(holder)), self.base.module.address_of(holder));
        let Some(range) = value.range() else { return value };
        let base_is_set = self.is_set(&range, pointer);
        value.with_range(Range { counted: None, alignment: 1, base_is_set, ..range })
    }

    /// The bounds of the address of an array's element.
    fn element_value(&mut self, element: PlaceId, usage: Use) -> Bounded {
        let PlaceKind::Index(array, index) = self.base.module.exprs[element].kind else { return Bounded::UNLIMITED };
        let (all, first) = (self.elements(array, usage), self.base.module.decay(array));
        self.moved(all, first, index, self.base.element_size(self.place_type(array)))
    }

    pub fn array_terminator(&self, array: PlaceId) -> Option<i128> {
        match self.base.module.exprs[array] {
            Place { kind: PlaceKind::Global(id), .. }
                if self.base.module.globals[id].origin == cordon_ir::Origin::String =>
            {
                Some(0)
            }
            Place { ty, .. } => self.types().annotation_of(ty).terminator,
        }
    }

    /// The bounds of the address of an array's first element.
    fn elements(&mut self, array: PlaceId, usage: Use) -> Bounded {
        let Place { kind, ty } = self.base.module.exprs[array];
        let (own, first) = (self.types().annotation_of(ty), self.base.module.decay(array));
        if !self.is_total
            && usage == Use::Address
            && own.notation != Notation::Attribute
            && self.types().size_of(ty).is_some()
        {
            return self.inside(array);
        }
        self.access(array, usage);
        if let Some(declaration) = own.bounds.and_then(|_| self.base.declaration_of(array)) {
            let value = self.declared_value(ty, Some(declaration), first);
            return self.within_holder(value, array);
        }
        if !self.is_total || own.kind == PointerKind::Trusted {
            return Bounded::UNLIMITED;
        }
        let (terminator, size) = (self.array_terminator(array), self.base.element_size(ty));
        let (lower, name) = (self.base.address_of(array), self.base.name_of_place(array));
        let spare = u64::from(terminator.is_some());
        let range = match (self.types().size_of(ty), kind) {
            (None | Some(0), PlaceKind::Field(..)) => return self.rest_of_holder(array),
            (Some(bytes), _) => self.base.fixed(lower, (bytes / size).saturating_sub(spare), size, name),
            (None, PlaceKind::Local(local)) if let Storage::Dynamic { count } = self.base.body[local].storage => {
                let (count, origin) = (self.base.read(count), self.unnamed_origin(first));
                let count = self.base.by_constant(BinaryOp::Subtract, count, spare);
                self.base.elements(lower, count, size, origin)
            }
            (None, PlaceKind::Deref(pointer)) => return self.infer(pointer),
            (None, PlaceKind::Global(id)) if self.base.module.files[self.base.module.globals[id].loc.file].system => {
                return Bounded::UNLIMITED;
            }
            (None, _) if terminator.is_some() => self.base.fixed(lower, 0, size, name),
            (None, _) => {
                let name = self.base.spell(name);
                let help = format!("declare it with its length, or as in 'extern T (COUNT(n) {name})[]'");
                self.refuse(format!("the length of the array '{name}' is not known"), &help);
                return Bounded::UNLIMITED;
            }
        };
        Bounded { tail: self.tail(ty, terminator), ..Bounded::new(Reach::Within(range), Source::Declared) }
    }

    /// From a flexible array member to the end of what holds its structure.
    pub fn rest_of_holder(&mut self, member: PlaceId) -> Bounded {
        let mut holder = member;
        while let PlaceKind::Field(outer, _) = self.base.module.exprs[holder].kind {
            holder = outer;
        }
        let (value, pointer) = (self.address_value(holder), self.base.module.address_of(holder));
        let value = self.with_flexible(value, pointer);
        let Some(range) = value.range() else { return Bounded::UNLIMITED };
        let (lower, first) = (self.base.address_of(member), self.base.module.decay(member));
        let origin = self.unnamed_origin(first);
        Bounded::new(Reach::Within(self.base.between(lower, range.upper, 1, origin)), Source::Declared)
    }

    /// A structure that was cast from bytes has any count, so the pointer to it bounds its elements too.
    fn within_holder(&mut self, value: Bounded, member: PlaceId) -> Bounded {
        let exprs = &self.base.module.exprs;
        let (PlaceKind::Deref(pointer), Some(range)) = (exprs[exprs.root(member)].kind, value.range()) else {
            return value;
        };
        let holder = self.infer(pointer);
        let Some(outer) = holder.range().filter(|_| holder.flexible.is_none() && self.is_total) else { return value };
        let upper = self.lesser(range.upper, outer.upper);
        value.with_range(Range { upper, counted: None, alignment: 1, ..range })
    }

    /// The bounds of the pointer that has just been read from a place.
    pub fn loaded(&mut self, place: PlaceId, pointer: ExprId) -> Bounded {
        let ty = self.place_type(place);
        if let Some(local) = self.automatic_place(place) {
            return self.local_value(local, pointer);
        }
        if let PlaceKind::Local(parameter) = self.base.module.exprs[place].kind
            && let Some(local::Home::Frozen(on_entry)) = self.homes[parameter]
        {
            return self.while_within(on_entry, pointer);
        }
        match self.promise(ty).kind {
            PointerKind::Automatic { .. } => self.load_wide(place, pointer),
            PointerKind::Array => {
                self.list_referenced_count(ty);
                let declaration = self.base.declaration_of(place);
                self.declared_value(ty, declaration, pointer)
            }
            _ => self.granted(ty, None, pointer),
        }
    }
}
