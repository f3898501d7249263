//! Checks reads and writes of memory (3.4), and finds the bounds of addresses.

use cordon_base::recurse;
use cordon_ir::*;

use super::checker::Checker;
use super::obligation::{Refusal, Topic};
use super::range::{Range, Reach};

/// A place whose path has been checked up to its last member.
struct Located {
    /// The bounds of its address.
    reach: Reach,
    /// It was reached through a checked pointer or array, so an access must lie within `reach`.
    enforced: bool,
    /// The checked pointer that leads straight to it, if that is not yet known to be set.
    untested: Option<ExprId>,
    terminator: Option<i128>,
}

impl Located {
    fn unenforced(reach: Reach) -> Located {
        Located { reach, enforced: false, untested: None, terminator: None }
    }
}

const ADDRESS_OF_LENGTH: &str = "the address of a variable that bounds use";

/// What becomes of a place.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Access,
    /// Its address is taken, and the address's bounds are needed or not.
    Address(bool),
}

impl Checker<'_> {
    /// Checks a read, or a write of `stored`.
    pub fn access(&mut self, place: PlaceId, action: Action, stored: Option<ExprId>) {
        let located = self.locate(place, Use::Access);
        self.check_located(&located, place, action, stored);
    }

    pub fn address_reach(&mut self, place: PlaceId, wanted: bool) -> Reach {
        match self.module.exprs[place].kind {
            PlaceKind::Local(local) if self.scope == Scope::Unchecked => {
                self.addresses.extend(self.current.map(|id| (id, local)));
            }
            // A checked scope gets here only for bounds that are declared after it, or that go by reference.
            PlaceKind::Global(_) => {
                let name = self.name_of_place(place);
                if self.dependents_of(name).iter().any(|declaration| declaration.name != name) {
                    self.trust(ADDRESS_OF_LENGTH);
                }
            }
            _ => {}
        }
        self.locate(place, Use::Address(wanted)).reach
    }

    /// Waits for the end of the function, since an address may be taken before the bounds are declared.
    pub fn trust_addresses(&mut self) {
        for (id, local) in std::mem::take(&mut self.addresses) {
            let name = self.name_of_local(local);
            if self.variables[local].is_in_bounds || self.extents.is_read(name, local) {
                self.current = Some(id);
                self.trust(ADDRESS_OF_LENGTH);
            }
        }
    }

    fn locate(&mut self, place: PlaceId, usage: Use) -> Located {
        recurse(|| match self.module.exprs[place].kind {
            PlaceKind::Local(_) | PlaceKind::Global(_) => self.locate_whole(place, usage),
            PlaceKind::Deref(pointer) => self.locate_pointee(pointer, usage),
            PlaceKind::Field(record, _) => {
                self.access(record, Action::Other, None);
                self.locate_whole(place, usage)
            }
            PlaceKind::Index(array, index) => self.locate_element(array, index, usage),
        })
    }

    fn locate_whole(&mut self, place: PlaceId, usage: Use) -> Located {
        if usage != Use::Address(true) {
            return Located::unenforced(Reach::Unknown);
        }
        let size = self.module.types.size_of(self.module.exprs[place].ty);
        let (lower, name) = (self.address_of(place), self.name_of_place(place));
        let range = self.fixed(lower, 1, size.unwrap_or(1).max(1), name);
        Located::unenforced(Reach::Within(Range { opaque: size.is_none(), ..range }))
    }

    fn locate_pointee(&mut self, pointer: ExprId, usage: Use) -> Located {
        let Annotation { kind, terminator, .. } = self.annotation(pointer);
        let is_checked = !matches!(kind, PointerKind::Plain | PointerKind::Trusted);
        let enforced = is_checked && kind != PointerKind::Single;
        let (reach, untested) = match self.module.exprs[pointer].kind {
            ExprKind::Offset(base, step) if enforced => (self.offset(pointer, base, step, usage == Use::Access), None),
            _ if enforced || usage == Use::Address(true) => (self.infer(pointer), Some(pointer)),
            _ => {
                self.scan(pointer);
                (Reach::Unknown, Some(pointer))
            }
        };
        Located { reach, enforced, untested: untested.filter(|_| is_checked), terminator }
    }

    /// An element of a row is bounded by the whole array, or by the pointer that leads to the row.
    fn locate_element(&mut self, array: PlaceId, index: ExprId, usage: Use) -> Located {
        let Place { kind, ty } = self.module.exprs[array];
        let annotation = self.array_annotation(array);
        let is_checked = annotation.kind == PointerKind::Array;
        let is_row = match kind {
            PlaceKind::Deref(pointer) => self.annotation(pointer).kind == PointerKind::Array,
            PlaceKind::Index(..) => true,
            _ => false,
        };
        let mut located = if is_row && annotation.terminator.is_none() {
            self.locate(array, usage)
        } else {
            self.access(array, Action::Other, None);
            let is_wanted = usage == Use::Address(true) || usage == Use::Access && is_checked;
            let reach = if is_wanted { self.own_elements(array, annotation) } else { Reach::Unknown };
            Located { terminator: annotation.terminator, ..Located::unenforced(reach) }
        };
        // Rows of a plain array of checked arrays, or behind a plain pointer, still have their own length.
        if is_checked && !located.enforced && located.reach == Reach::Unknown && usage != Use::Address(false) {
            located.reach = self.own_elements(array, annotation);
        }
        if self.constant(index) != Some(0) {
            self.test_pointer(located.untested.take());
        }
        self.scan(index);
        located.enforced |= is_checked;
        located.reach = self.moved(located.reach, index, self.element_size(ty));
        located
    }

    /// In a checked scope, every array is checked: a literal, or one that has an interface.
    fn array_annotation(&self, array: PlaceId) -> Annotation {
        let (types, Place { kind, ty }) = (&self.module.types, self.module.exprs[array]);
        let own = types.annotation_of(ty);
        let mut annotation = own.interface.map_or(own, |interface| types.annotation_of(interface));
        if matches!(kind, PlaceKind::Global(global) if self.module.globals[global].origin == Origin::String) {
            annotation.terminator = Some(0);
        }
        let is_checked = own.kind == PointerKind::Array || self.scope == Scope::Checked && types.is_array(ty);
        Annotation { kind: if is_checked { PointerKind::Array } else { PointerKind::Plain }, ..annotation }
    }

    /// The bounds of the address of an array's first element.
    fn own_elements(&mut self, array: PlaceId, annotation: Annotation) -> Reach {
        let ty = self.module.exprs[array].ty;
        let interface = self.module.types.annotation_of(ty).interface;
        let length = |ty| match *self.module.types.kind(ty) {
            TypeKind::Array { length: Length::Fixed(length), .. } => Some(length),
            _ => None,
        };
        let (length, is_terminated) = (length(ty).or(interface.and_then(length)), annotation.terminator.is_some());
        let (lower, name) = (self.address_of(array), self.name_of_place(array));
        let count = length.unwrap_or(0).saturating_sub(is_terminated.into());
        let whole = self.fixed(lower, count, self.element_size(ty), name);
        let Some(declaration) = self.declaration_of(array) else {
            return if length.is_some() || is_terminated { Reach::Within(whole) } else { Reach::Unknown };
        };
        let first = self.module.decay(array);
        if !self.has_fixed_length(&declaration) {
            return self.reach_of(&declaration, first);
        }
        // An initialiser fills the whole array.
        if matches!(self.kind(self.root_of(name)), TermKind::Local(local)
            if self.expression.initializing == Some(local) || self.body[local].name.is_none())
        {
            return Reach::Within(whole);
        }
        match self.claimed(&declaration, first) {
            Reach::Within(declared) => Reach::Within(self.intersection(declared, whole)),
            other => other,
        }
    }

    pub fn test_pointer(&mut self, pointer: Option<ExprId>) {
        if let Some(pointer) = pointer {
            let (name, is_set) = (self.name_of_value(pointer), self.is_not_zero(pointer));
            self.oblige(Topic::NullAccess(name), Refusal::Never, is_set);
        }
    }

    /// The range to check the use of a value against, once it is known to mean something.
    pub fn usable(&mut self, reach: Reach, name: TermId) -> Option<Range> {
        match reach {
            Reach::Within(range) => {
                let never = self.truth(false);
                self.check_meaningful(&range, never);
                return Some(range);
            }
            Reach::Unknown => self.report_unknown(name, "the access"),
            Reach::Any | Reach::Trusted => {}
        }
        None
    }

    fn check_located(&mut self, located: &Located, place: PlaceId, action: Action, stored: Option<ExprId>) {
        if let Some(id) = self.current.filter(|_| located.enforced || located.untested.is_some())
            && matches!(self.body[id].kind, StmtKind::Load(..) | StmtKind::Store(..) | StmtKind::Copy { .. })
        {
            self.body[id].safety = Safety::Proved;
        }
        self.test_pointer(located.untested);
        if !located.enforced {
            return;
        }
        let name = self.name_of_place(place);
        let pointer = match self.kind(self.root_of(name)) {
            TermKind::Deref(pointer) if self.kind(name) == TermKind::Deref(pointer) => self.base_of(pointer),
            _ => self.kind(name).parts().next().unwrap_or(name),
        };
        let Some(range) = self.usable(located.reach, pointer) else { return };
        let size = self.module.types.size_of(self.module.exprs[place].ty).unwrap_or(1).max(1);
        let address = self.address_of(place);
        let reachable = self.contains(&range, address, size, located.terminator.is_some());
        // Any variable index fails on an empty range, which says nothing about this access.
        let is_open = match (self.in_units(&range, size), self.kind(name)) {
            (Some((count, index)), _) => self.constant(count) == Some(0) && self.constant(index).is_none(),
            (None, TermKind::Deref(pointer)) => {
                matches!(self.kind(pointer), TermKind::Offset(_, step) if !matches!(self.kind(step), TermKind::Int(_)))
            }
            (None, _) => false,
        };
        let refusal = if is_open { Refusal::Never } else { Refusal::IfPlainlyFalse };
        self.oblige(Topic::Access(name, action, range.origin), refusal, reachable);
        let Some(terminator) = located.terminator.filter(|_| action == Action::Write) else { return };
        let before_end = self.contains(&range, address, size, false);
        match stored.filter(|_| self.expression.last_read != Some((place, self.loc))) {
            Some(stored) => {
                let terminator = self.module.int(terminator, self.module.type_of(stored));
                let keeps_it = self.compare(BinaryOp::Equal, stored, terminator);
                self.oblige_unless(keeps_it, Topic::Terminator(name), Refusal::Never, before_end);
            }
            None => self.oblige(Topic::Terminator(name), refusal, before_end),
        }
    }

    pub fn load(&mut self, id: StmtId, result: LocalId, place: PlaceId) {
        self.access(place, Action::Read, None);
        self.check_initialized(place);
        self.expression.last_read = Some((place, self.loc));
        self.out.push(id);
        let (value, ty) = (self.read(result), self.module.exprs[place].ty);
        self.measure(place, value);
        if self.can_have_bounds(ty) {
            let reach = self.declaration_of(place).map_or(Reach::Unknown, |it| self.reach_of(&it, value));
            self.give(result, reach);
        }
    }
}
