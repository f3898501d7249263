//! Infers the bounds of a pointer expression, and checks the casts in it that declare bounds.

use super::bounded::Source;
use super::*;

impl Walker<'_> {
    pub fn infer(&mut self, value: ExprId) -> Bounded {
        let Expr { kind, ty } = self.base.module.exprs[value].clone();
        if !self.types().is_data_pointer(ty) {
            return if kind == ExprKind::Int(0) { Bounded::NULL } else { Bounded::UNLIMITED };
        }
        recurse(|| match kind {
            ExprKind::Int(0) if self.is_total => Bounded::NULL,
            ExprKind::Int(_) if self.is_total && self.base.scope != Scope::Trusted => {
                Bounded::new(Reach::Unknown, Source::Declared)
            }
            ExprKind::Local(local) => {
                if !self.is_automatic(local) {
                    self.list_referenced_count(self.base.body[local].ty);
                }
                self.local_value(local, value)
            }
            ExprKind::AddressOf(place) => self.address_value(place),
            ExprKind::Offset(pointer, step) => {
                let start = self.infer(pointer);
                let start = self.with_flexible(start, pointer);
                self.moved(start, pointer, step, self.base.element_size(ty))
            }
            ExprKind::Convert(operand) => match self.types().annotation_of(ty).cast {
                Some(cast) => self.marked_cast(cast, operand, ty),
                None => self.converted(operand, ty),
            },
            ExprKind::Builtin(name, arguments) if &self.base.module.names[name] == "__builtin_assume_aligned" => {
                arguments.first().map_or(Bounded::UNLIMITED, |&pointer| self.infer(pointer))
            }
            _ => Bounded::UNLIMITED,
        })
    }

    /// That neither the pointer nor what it was computed from is null.
    pub fn is_set(&mut self, range: &Range, mut pointer: ExprId) -> ExprId {
        while let ExprKind::Convert(inner) = self.base.module.exprs[pointer].kind
            && self.types().is_pointer(self.type_of(inner))
        {
            pointer = inner;
        }
        if matches!(self.base.module.exprs[pointer].kind, ExprKind::Offset(..) | ExprKind::AddressOf(_)) {
            return range.base_is_set;
        }
        let is_set = self.base.is_not_zero(pointer);
        if is_set == range.base_is_set { is_set } else { self.base.all([range.base_is_set, is_set]) }
    }

    /// The bounds of `pointer + step`.
    pub fn moved(&mut self, value: Bounded, pointer: ExprId, step: ExprId, size: u64) -> Bounded {
        let range = match value.reach {
            _ if self.base.constant(step) == Some(0) => return value,
            Reach::Within(range) => range,
            Reach::Any => self.fixed_range(pointer, 0, size),
            Reach::Unknown | Reach::Trusted => return value,
        };
        let range = Range { base_is_set: self.is_set(&range, pointer), ..range };
        Bounded { reach: self.base.moved(Reach::Within(range), step, size), sizeless: None, ..value }
    }

    fn holds_pointers(&self, pointer: TypeId) -> bool {
        let types = self.types();
        types.pointee(pointer).is_some_and(|it| types.any_part(it, &mut |part| types.is_pointer(part)))
    }

    /// The types from a whole down to the part that it begins with, if it does.
    fn path_to_first(&self, whole: TypeId, wanted: TypeId) -> Option<Vec<TypeId>> {
        let first = |&ty: &TypeId| self.types().fields(ty).first().map(|it| it.ty).or(self.types().element(ty));
        let mut path: Vec<TypeId> = std::iter::successors(Some(whole), first).collect();
        path.truncate(path.iter().position(|&part| self.types().same_unqualified(part, wanted))? + 1);
        Some(path)
    }

    /// The bytes that are left to a cast which views a structure that holds pointers as its first member.
    /// A structure that is never stepped over keeps all, so that it can be cast back. So do bytes, which are listed.
    pub fn first_member_view(&self, from: TypeId, to: TypeId) -> Option<u64> {
        let types = self.types();
        let (whole, part) = types.pointee(from).zip(types.pointee(to)).filter(|_| self.is_total)?;
        let is_narrowed = if types.is_aggregate(part) {
            self.steps.over.iter().any(|&it| types.same_unqualified(it, part))
        } else {
            types.size_of(part) > Some(1)
        };
        if !is_narrowed
            || types.record(whole).is_none()
            || !self.holds_pointers(from)
            || types.same_unqualified(whole, part)
        {
            return None;
        }
        let path = self.path_to_first(whole, part)?;
        types
            .size_of(path[path.iter().rev().skip(1).position(|&it| !types.is_array(it)).map(|it| path.len() - 1 - it)?])
    }

    /// Whether a first member that is reached by a cast could be used to break what its structure declares.
    fn is_first_member_exposed(&mut self, pointer: ExprId, path: &[TypeId]) -> bool {
        let mut place = self.base.module.deref(pointer);
        let members = path[..path.len() - 1].iter().take_while(|&&it| self.types().record(it).is_some()).count();
        let is_grouped = (0..members).any(|_| {
            place = self.base.module.field(place, 0);
            self.is_grouped(place)
        });
        is_grouped || members > 0 && self.types().size_of(path[path.len() - 1]) == Some(1)
    }

    fn list_cast(&mut self, operand: ExprId, ty: TypeId, [old, new]: [TypeId; 2]) {
        let is_constant = self.types().qualifiers(new).contains(Qualifiers::CONST);
        let is_constant_byte = self.types().size_of(new) == Some(1) && is_constant;
        let is_same_shape = match self.path_to_first(old, new) {
            Some(path) => is_constant || !self.is_first_member_exposed(operand, &path),
            None => self.types().is_pointer(old) && self.types().is_pointer(new),
        };
        if is_same_shape {
            return;
        }
        if self.holds_pointers(ty) || self.holds_pointers(self.type_of(operand)) && !is_constant_byte {
            self.list("a cast of data that holds pointers");
        } else if self.must_start_zeroed(new) || self.must_start_zeroed(old) && !is_constant {
            self.list("a cast of data that holds counts, tags or terminators");
        }
    }

    /// A cast keeps its operand's bounds, in bytes.
    fn converted(&mut self, operand: ExprId, ty: TypeId) -> Bounded {
        let from = self.type_of(operand);
        let (Some(old), Some(new)) = (self.types().pointee(from), self.types().pointee(ty)) else {
            self.list("a pointer that is made from an integer");
            return Bounded::UNLIMITED;
        };
        let mut value = self.infer(operand);
        let Some(range) = value.range().filter(|_| !self.types().same_unqualified(old, new)) else { return value };
        if wide::is_wide(self.types(), old) {
            return value;
        }
        if self.is_total && value.source != Source::Fresh {
            self.list_cast(operand, ty, [old, new]);
        }
        if let Some(bytes) = self.first_member_view(from, ty) {
            let (size, address) = (self.base.element_size(ty), self.base.address(operand));
            let first = self.fixed_range(operand, bytes / size, size);
            let is_inside = self.base.contains(&range, address, bytes.max(1), false);
            let base_is_set = self.base.all([range.base_is_set, is_inside]);
            return Bounded::new(Reach::Within(Range { base_is_set, ..first }), value.source);
        }
        value = self.with_flexible(value, operand);
        value.tail = value.tail.filter(|tail| tail.size == self.base.element_size(ty) || self.types().is_void(new));
        let (Some(sizeless), Some(size)) = (value.sizeless, self.pointee_size(ty)) else { return value };
        let element = self.fixed_range(operand, 1, size);
        let range = if self.is_true(sizeless) {
            self.list("a 'void *' of no declared size that is taken for one element");
            value.flexible = Some(new).filter(|&it| self.has_counted_member(it));
            element
        } else {
            let upper = self.base.module.select(sizeless, element.upper, range.upper);
            Range { upper, counted: None, alignment: 1, ..range }
        };
        Bounded { sizeless: None, ..value }.with_range(range)
    }

    fn marked_cast(&mut self, cast: Cast, operand: ExprId, ty: TypeId) -> Bounded {
        let pointer = match self.types().pointee(ty).filter(|_| !matches!(cast, Cast::Assumed)) {
            Some(pointee) => {
                let plain = self.base.module.types.pointer_to(pointee);
                self.base.module.convert(operand, plain)
            }
            None => operand,
        };
        if matches!(cast, Cast::Expand | Cast::Drop | Cast::DropAfterTerminator) {
            let value = self.infer(pointer);
            return self.string_cast(cast, value, pointer);
        }
        let typed = self.base.module.convert(operand, ty);
        let declaration = self.declaration_for(ty, typed, Binding::default());
        if cast == Cast::Assumed {
            self.list("a trusted cast");
        } else if self.promise(ty).kind != PointerKind::Sentinel {
            let value = self.infer(pointer);
            self.meet(value, pointer, ty, declaration, "the cast");
        }
        self.granted(ty, declaration, typed)
    }

    pub fn refuse_address(&mut self, pointer: ExprId) {
        let message = format!("a pointer cannot be made from the integer '{}'", self.base.spell_value(pointer));
        self.refuse(message, "to vouch for the address, write 'TC(address)' or '__unsafe_forge_single(T, address)'");
    }
}
