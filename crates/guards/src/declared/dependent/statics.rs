//! Checks the initialisers of static objects, and records the declarations of globals for every function.
//!
//! The checks go in a body that never runs, so one that cannot be proved is an error.

use super::*;

pub fn check_statics(module: &mut Module, unit: &mut Unit, diagnostics: &mut Diagnostics) {
    let mut body = Body::new(Loc::GENERATED);
    let mut walker = Walker::new(module, &mut body, unit, diagnostics);
    for global in walker.base.module.globals.keys() {
        walker.base.global_declaration(global).into_iter().for_each(|declaration| walker.watch(declaration));
    }
    for global in walker.base.module.globals.keys() {
        let Global { definition: Definition::Data(init), loc, .. } = &walker.base.module.globals[global] else {
            continue;
        };
        if walker.must_start_zeroed(walker.base.module.globals[global].ty) {
            let mut init = init.clone();
            walker.base.loc = *loc;
            let whole = walker.base.module.global_place(global);
            walker.check_init(whole, &mut init);
            walker.check_first_count(whole, &init);
            walker.base.module.globals[global].definition = Definition::Data(init);
        }
    }
    walker.base.finish_statics();
}

impl Walker<'_> {
    fn check_init(&mut self, place: PlaceId, init: &mut Init) {
        recurse(|| match init {
            Init::Units(units) => self.check_room_for_terminator(place, units),
            Init::Scalar(value) => self.check_first_value(place, *value),
            Init::Elements(ranges) => {
                for range in ranges {
                    let index = self.base.module.size(range.last);
                    let element = self.base.module.index(place, index);
                    if let (Init::Scalar(value), Some(_)) = (&range.value, self.array_terminator(place)) {
                        self.access(element, access::Use::Write(Some(*value)));
                    }
                    self.check_init(element, &mut range.value);
                }
            }
            Init::Fields(fields) => {
                let mut bounds = Vec::new();
                for (position, init) in fields.iter_mut() {
                    let field = self.base.module.field(place, *position);
                    if !matches!(init, Init::Scalar(value) if self.base.constant(*value) == Some(0)) {
                        self.use_member(place, *position, access::Use::Read);
                    }
                    self.check_init(field, init);
                    bounds.extend((*position + 1..).zip(self.first_bounds(field, init)));
                }
                fields.extend(bounds);
                fields.sort_by_key(|field| field.0);
            }
        });
    }

    /// A static structure's flexible array has the elements that its initialiser gives it.
    fn check_first_count(&mut self, whole: PlaceId, init: &Init) {
        let Some((path, ty)) = bounded::flexible_member(self.types(), self.place_type(whole)) else { return };
        let member = path.iter().fold(whole, |outer, &position| self.base.module.field(outer, position));
        let Some(declaration) = self.base.declaration_of(member) else { return };
        let elements = path.iter().try_fold(init, |outer, position| match outer {
            Init::Fields(fields) => fields.iter().find(|field| field.0 == *position).map(|field| &field.1),
            _ => None,
        });
        let size = self.base.element_size(ty);
        let count = match elements {
            Some(Init::Elements(ranges)) => ranges.last().map_or(0, |range| range.last + 1),
            Some(Init::Units(units)) => units.len() as u64 / size,
            _ => 0,
        };
        let first = self.base.module.decay(member);
        let Reach::Within(claimed) = self.base.claimed(&declaration, first) else { return };
        let spare = u64::from(self.base.terminator(&declaration).is_some());
        let room = self.fixed_range(first, count.saturating_sub(spare), size);
        let fits = self.base.covers(&room, &claimed);
        self.require(Fault::BadBounds, fits, |base| {
            format!("the count of '{}' is more than the {count} elements that it is given", base.spell_place(member))
        });
    }

    /// The first values of the members that follow a wide pointer.
    fn first_bounds(&mut self, member: PlaceId, init: &Init) -> Vec<Init> {
        let (&Init::Scalar(pointer), PointerKind::Automatic { forward_only }) =
            (init, self.promise(self.place_type(member)).kind)
        else {
            return Vec::new();
        };
        let value = self.infer(pointer);
        let value = self.as_wide(value, pointer, self.place_type(member));
        let [lower, upper] = match value.reach {
            Reach::Within(range) => [range.lower, range.upper],
            Reach::Unknown => self.ends(&Bounded::UNLIMITED, pointer),
            Reach::Any | Reach::Trusted => self.ends(&value, pointer),
        };
        [upper, lower].into_iter().take(2 - usize::from(forward_only)).map(Init::Scalar).collect()
    }

    fn check_first_value(&mut self, place: PlaceId, pointer: ExprId) {
        let ty = self.place_type(place);
        if !self.types().is_pointer(ty) {
            return;
        }
        self.vet_addresses(&StmtKind::Return(Some(pointer)), &[]);
        // Typing has judged the addresses that are made from constants.
        let value = Some(self.infer(pointer)).filter(|it| it.reach != Reach::Unknown).unwrap_or(Bounded::UNLIMITED);
        let (declaration, target) = (self.base.declaration_of(place), format!("'{}'", self.base.spell_place(place)));
        self.meet(value, pointer, ty, declaration, &target);
    }

    /// An array becomes a string in a static initialiser only if it plainly starts with a zero at its end.
    pub fn check_static_string(&mut self, pointer: ExprId, is_needed: ExprId, target: &str) {
        if !self.ends_in_zero(pointer) && self.base.constant(is_needed) != Some(0) {
            let message =
                format!("'{}' is not known to be terminated, as {target} must be", self.base.spell_value(pointer));
            self.refuse(message, "declare the array as in 'char (NT name)[8]'");
        }
    }

    /// Whether the pointer leads into a static array that ends in the terminator, and cannot change.
    pub fn is_constant_string(&self, pointer: ExprId, terminator: i128) -> bool {
        let Base::Global(global) = self.base.module.split_pointer(pointer).base else { return false };
        let element = self.types().element(self.base.module.globals[global].ty);
        element.is_some_and(|it| self.types().qualifiers(it).contains(Qualifiers::CONST))
            && terminator == 0
            && self.ends_in_zero(pointer)
    }

    fn ends_in_zero(&self, pointer: ExprId) -> bool {
        let module = &*self.base.module;
        match module.split_pointer(pointer).base {
            Base::Global(global) => match &module.globals[global] {
                Global { definition: Definition::Tentative, .. } => true,
                Global { definition: Definition::Data(Init::Units(units)), ty, .. } => {
                    let last =
                        units.len().checked_sub(self.base.element_size(*ty) as usize).map(|start| &units[start..]);
                    last.is_some_and(|last| last.iter().all(|&byte| byte == 0))
                        || Some(units.len() as u64) < module.types.size_of(*ty)
                }
                Global { definition: Definition::Data(Init::Elements(ranges)), ty, .. } => {
                    ranges.last().is_none_or(|last| {
                        matches!(last.value, Init::Scalar(value) if self.base.constant(value) == Some(0))
                            || Some((last.last + 1) * self.base.element_size(*ty)) < module.types.size_of(*ty)
                    })
                }
                _ => false,
            },
            _ => false,
        }
    }
}
