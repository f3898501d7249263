//! Finds, for each automatic pointer, what all the values that it is ever given have in common.
//!
//! Most locals only ever point to one element, and then need no registers for their bounds.

use cordon_libc::{Returned, Role};

use super::*;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Outline {
    pub extent: Extent,
    /// That of some value.
    pub terminator: Option<i128>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Extent {
    #[default]
    Null,
    /// Exactly so many, from the pointer on.
    Bytes(u64),
    Sizeless,
    Unlimited,
    Varies,
}

/// The pointer arithmetic of one function.
#[derive(Default)]
pub(super) struct Steps {
    /// The structures and arrays that some pointer steps over, or is said to have several of.
    pub over: FxHashSet<TypeId>,
    /// The registers that are subscripted.
    pub from: FxHashSet<LocalId>,
}

impl Outline {
    const VARIES: Outline = Outline::of(Extent::Varies);

    const fn of(extent: Extent) -> Outline {
        Outline { extent, terminator: None }
    }

    fn join(self, other: Outline) -> Outline {
        let extent = match (self.extent, other.extent) {
            (Extent::Null, only) | (only, Extent::Null) => only,
            (a, b) if a == b => a,
            _ => Extent::Varies,
        };
        Outline { extent, terminator: self.terminator.or(other.terminator) }
    }

    fn moved(self) -> Outline {
        if self.extent == Extent::Unlimited { self } else { Outline { extent: Extent::Varies, ..self } }
    }
}

impl Walker<'_> {
    fn find_steps(&mut self) {
        let (module, steps) = (&*self.base.module, &mut self.steps);
        let mut note = |part| {
            let Operand::Value(value) = part else { return };
            let Expr { ref kind, ty } = module.exprs[value];
            if let ExprKind::Offset(pointer, _) = *kind {
                steps.from.extend(module.exprs.as_local(pointer));
            } else if module.types.annotation_of(ty).kind != PointerKind::Array {
                return;
            }
            steps.over.extend(module.types.pointee(ty).filter(|&it| module.types.is_aggregate(it)));
        };
        for id in self.base.body.walk() {
            self.base.body[id].kind.operands(|operand| module.exprs.walk(operand, &mut note));
        }
    }

    pub fn find_outlines(&mut self) {
        self.find_steps();
        for (position, parameter) in self.base.body.parameters.clone().into_iter().enumerate() {
            self.outlines[parameter] = self.outline_of_type(self.parameter_type(position));
        }
        let mut assignments = Vec::new();
        for id in self.base.body.walk() {
            let mut add = |local| assignments.push((local, id));
            match self.base.body[id].kind {
                StmtKind::Store(place, _) => self.automatic_place(place).into_iter().for_each(add),
                ref kind => kind.results(|local| {
                    if self.is_automatic(local) {
                        add(local)
                    }
                }),
            }
        }
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &(local, id) in &assignments {
                let given = match &self.base.body[id].kind {
                    &StmtKind::Set(_, value) | &StmtKind::Store(_, value) => self.outline(value),
                    &StmtKind::Load(_, place) => self.outline_of_place(place),
                    StmtKind::Call(call) => self.outline_of_call(call),
                    _ => Outline::of(Extent::Unlimited),
                };
                let joined = self.outlines[local].join(given);
                has_changed |= std::mem::replace(&mut self.outlines[local], joined) != joined;
            }
        }
    }

    fn outline_of_type(&self, ty: TypeId) -> Outline {
        let Annotation { kind, terminator, .. } = self.promise(ty);
        let extent = match kind {
            PointerKind::Trusted => Extent::Unlimited,
            PointerKind::Single if self.types().pointee(ty).is_some_and(|it| !self.has_counted_member(it)) => {
                self.pointee_size(ty).map_or(Extent::Sizeless, Extent::Bytes)
            }
            _ => Extent::Varies,
        };
        Outline { extent, terminator }
    }

    fn outline_of_place(&self, place: PlaceId) -> Outline {
        self.automatic_place(place).map_or_else(|| self.outline_of_type(self.place_type(place)), |it| self.outlines[it])
    }

    fn outline(&self, value: ExprId) -> Outline {
        let Expr { ref kind, ty } = self.base.module.exprs[value];
        recurse(|| match *kind {
            ExprKind::Int(0) => Outline::of(Extent::Null),
            ExprKind::Local(local) if self.is_automatic(local) => self.outlines[local],
            ExprKind::Local(local) => self.outline_of_type(self.base.body[local].ty),
            ExprKind::Offset(pointer, _) => self.outline(pointer).moved(),
            ExprKind::AddressOf(place) => self.outline_of_address(place),
            ExprKind::Convert(operand) => match self.types().annotation_of(ty).cast {
                Some(Cast::Expand) => self.outline(operand).moved(),
                Some(Cast::Drop | Cast::DropAfterTerminator) => Outline::VARIES,
                Some(_) => self.outline_of_type(ty),
                None if !self.types().is_data_pointer(self.type_of(operand)) => Outline::of(Extent::Unlimited),
                None if self.first_member_view(self.type_of(operand), ty).is_some() => Outline::VARIES,
                None => match self.outline(operand) {
                    Outline { extent: Extent::Sizeless, .. } => self.outline_of_element(ty),
                    other => other,
                },
            },
            ExprKind::Builtin(_, ref arguments) => {
                arguments.first().map_or(Outline::VARIES, |&it| self.outline(it).moved())
            }
            _ if self.is_total => Outline::VARIES,
            _ => Outline::of(Extent::Unlimited),
        })
    }

    fn outline_of_element(&self, pointer: TypeId) -> Outline {
        match self.types().pointee(pointer) {
            Some(pointee) if self.has_counted_member(pointee) => Outline::VARIES,
            _ => Outline::of(self.pointee_size(pointer).map_or(Extent::Sizeless, Extent::Bytes)),
        }
    }

    fn outline_of_address(&self, place: PlaceId) -> Outline {
        let Place { kind, ty } = self.base.module.exprs[place];
        match kind {
            PlaceKind::Deref(pointer) => self.outline(pointer),
            PlaceKind::Field(outer, _) | PlaceKind::Index(outer, _) if !self.is_total => {
                recurse(|| self.outline_of_address(outer)).moved()
            }
            _ if !self.is_total => Outline::of(Extent::Unlimited),
            PlaceKind::Index(array, _) => Outline { terminator: self.array_terminator(array), ..Outline::VARIES },
            _ => match wide::size_with_bounds(self.types(), ty) {
                Some(size) if self.fixed_part(ty).is_none() => Outline::of(Extent::Bytes(size)),
                _ => Outline::VARIES,
            },
        }
    }

    fn outline_of_call(&self, call: &Call) -> Outline {
        let Some(function) = self.base.library().modelled(self.base.module, call) else {
            return match self.base.module.signature_of(call) {
                Some(_) if self.allocated_size(call).is_some() => Outline::VARIES,
                Some(signature) => self.outline_of_type(signature.result),
                None => Outline::of(Extent::Unlimited),
            };
        };
        let constant = |position: usize| call.arguments.get(position).and_then(|&it| self.base.constant(it));
        let size = match function.role {
            Some(Role::Malloc) => constant(0),
            Some(Role::Calloc) => constant(0).zip(constant(1)).and_then(|(count, size)| count.checked_mul(size)),
            _ => None,
        };
        match function.result {
            Returned::Argument(position) | Returned::Into(position) => self.outline(call.arguments[position]).moved(),
            _ if !self.is_total => Outline::of(Extent::Unlimited),
            _ if let Some(size @ 1..0x7fff_ffff) = size => Outline::of(Extent::Bytes(size as u64)),
            Returned::FreshString | Returned::StaticString => Outline { terminator: Some(0), ..Outline::VARIES },
            Returned::Fresh(Some(_)) => Outline::VARIES,
            _ => Outline::of(Extent::Unlimited),
        }
    }
}
