//! Checks accesses against the variables and array members that the source names.

use cordon_base::Symbol;
use cordon_ir::*;

use super::walker::{Parts, Walker};

/// A number of bytes: a constant, and indexes with the sizes of their elements.
#[derive(Default)]
pub struct Distance {
    pub constant: i64,
    pub indexes: Vec<(ExprId, u64)>,
}

impl<W: Walker> Extents for W {}

pub trait Extents: Walker {
    fn size_of_local(&mut self, local: LocalId) -> ExprId {
        let Parts { module, body, .. } = self.parts();
        module.size_of_local(body, local)
    }

    /// The address of the site that declares a variable or literal.
    fn declaration(&mut self, base: Base) -> ExprId {
        let site = match base {
            Base::Local(local) => {
                let Local { name, loc, .. } = self.body()[local];
                Site::new(
                    if loc.is_generated() { self.loc() } else { loc },
                    Fault::OutOfBounds,
                    Action::DeclareLocal,
                    name,
                )
            }
            Base::Global(global) => super::tables::declaration(self.module(), global),
            Base::Value(_) | Base::Element(_) => Site::new(self.loc(), Fault::OutOfBounds, Action::Other, None),
        };
        let site = self.edit().add_site(site);
        self.edit().site_address(site)
    }

    /// Checks a range that a library function touches against any array member that its argument names.
    fn check_named_member(&mut self, pointer: ExprId, size: ExprId, action: Action, text: Option<Symbol>) {
        if self.judges()
            && let Some(member) = self.named_member(pointer)
        {
            let (start, declaration) = (self.edit().address_of(member), self.member_declaration(member));
            let extent = self.module().types.size_of(self.module().exprs[member].ty).unwrap_or(0);
            let (offset, extent) = (self.bytes_between(start, pointer), self.edit().size(extent));
            let size = self.edit().convert(size, TypeId::SIZE);
            self.check(Condition::InExtent { offset, size, extent, object: declaration }, size, action, text);
        }
    }

    /// The bounded array member in an argument such as `s.name`, `&p->name[i]` or `p->name + i`.
    fn named_member(&self, mut pointer: ExprId) -> Option<PlaceId> {
        loop {
            match self.module().exprs[pointer].kind {
                ExprKind::Convert(inner) if self.module().types.is_pointer(self.module().type_of(inner)) => {
                    pointer = inner
                }
                ExprKind::Offset(inner, _) => pointer = inner,
                ExprKind::AddressOf(mut place) => {
                    // `&s.name` is left alone: it is how people clear or copy from one member to the end.
                    let PlaceKind::Index(..) = self.module().exprs[place].kind else { return None };
                    while let PlaceKind::Index(outer, _) = self.module().exprs[place].kind {
                        place = outer;
                    }
                    return self.is_bounded_member(place).then_some(place);
                }
                _ => return None,
            }
        }
    }

    /// A struct's array member, unless it is last or of length 0.
    fn is_bounded_member(&self, place: PlaceId) -> bool {
        let Place { kind: PlaceKind::Field(outer, position), ty } = self.module().exprs[place] else { return false };
        let (types, record) = (&self.module().types, self.module().exprs[outer].ty);
        self.bounds_members()
            && types.is_array(ty)
            && types.size_of(ty).is_some_and(|size| size > 0)
            && types.record(record).is_some_and(|record| !record.is_union)
            && position as usize + 1 < types.fields(record).len()
    }

    fn member_declaration(&mut self, member: PlaceId) -> ExprId {
        let (name, loc) = self.module().field_of(member).map_or((None, self.loc()), |field| (field.name, field.loc));
        let site = self.edit().add_site(Site::new(loc, Fault::OutOfBounds, Action::DeclareMember, name));
        self.edit().site_address(site)
    }

    /// Checks each bounded member along a place's path. Gives a range, from the path's root, that holds the access.
    fn check_members(&mut self, mut place: PlaceId, mut size: u64, action: Action) -> (Distance, u64) {
        let mut distance = Distance::default();
        loop {
            let own_size = self.module().types.size_of(self.module().exprs[place].ty).unwrap_or(0);
            if self.is_bounded_member(place) {
                let (extent, declaration) = (self.edit().size(own_size), self.member_declaration(place));
                self.check_extent(&distance, size, extent, declaration, action);
                (distance, size) = (Distance::default(), own_size);
            }
            let (outer, step) = match self.module().exprs[place].kind {
                PlaceKind::Field(outer, _) => {
                    (outer, self.module().field_of(place).map_or(0, |it| it.bit_offset / 8) as i64)
                }
                PlaceKind::Index(outer, index) => match self.module().exprs.as_int(index) {
                    Some(index) => (outer, (index as i64).wrapping_mul(own_size as i64)),
                    None => {
                        distance.indexes.push((index, own_size));
                        (outer, 0)
                    }
                },
                PlaceKind::Local(_) | PlaceKind::Global(_) | PlaceKind::Deref(_) => return (distance, size),
            };
            (place, distance.constant) = (outer, distance.constant.wrapping_add(step));
        }
    }

    /// The size of a variable, where this module can be sure of it or the access is within what it declares.
    fn named_extent(&mut self, base: Base, distance: &Distance, size: u64) -> Option<ExprId> {
        let global = match base {
            Base::Local(local) => return Some(self.size_of_local(local)),
            Base::Global(global) => global,
            Base::Value(_) | Base::Element(_) => return None,
        };
        let declared = self.declared_size(global);
        let extent = super::sizes::known_size(self.module(), global)
            .or(declared.filter(|&extent| distance.indexes.is_empty() && fits(distance.constant, size, extent)))?;
        Some(self.edit().size(extent))
    }

    /// The size that a variable is believed to have at least. A weak one may be missing, and then its address is null.
    fn declared_size(&self, id: GlobalId) -> Option<u64> {
        let global = &self.module().globals[id];
        let may_be_missing = matches!(global.definition, Definition::None) && self.module().has_attribute(id, "weak");
        self.module().types.size_of(global.ty).filter(|_| !may_be_missing)
    }

    fn bytes(&mut self, distance: &Distance) -> ExprId {
        let mut offset = None;
        for &(index, stride) in &distance.indexes {
            let (index, stride) = (self.edit().convert(index, TypeId::SIZE), self.edit().size(stride));
            let bytes = self.edit().binary(BinaryOp::Multiply, index, stride);
            offset = Some(offset.map_or(bytes, |sum| self.edit().binary(BinaryOp::Add, sum, bytes)));
        }
        let constant = self.edit().int(distance.constant.into(), TypeId::SIZE);
        match offset {
            Some(sum) if distance.constant == 0 => sum,
            Some(sum) => self.edit().binary(BinaryOp::Add, sum, constant),
            None => constant,
        }
    }

    fn check_extent(&mut self, distance: &Distance, size: u64, extent: ExprId, object: ExprId, action: Action) {
        let offset = self.bytes(distance);
        let (offset, size) = (self.edit().convert(offset, TypeId::PTRDIFF), self.edit().size(size));
        self.check(Condition::InExtent { offset, size, extent, object }, size, action, None);
    }

    /// `end - start`, by integers, since the two need not be in one object.
    fn bytes_between(&mut self, start: ExprId, end: ExprId) -> ExprId {
        let (from, to) = (self.module().split_pointer(start), self.module().split_pointer(end));
        if from.base == to.base {
            return self.edit().int(to.offset.wrapping_sub(from.offset).into(), TypeId::PTRDIFF);
        }
        let (start, end) = (self.edit().convert(start, TypeId::SIZE), self.edit().convert(end, TypeId::SIZE));
        let bytes = self.edit().binary(BinaryOp::Subtract, end, start);
        self.edit().convert(bytes, TypeId::PTRDIFF)
    }

    fn check(&mut self, condition: Condition, size: ExprId, action: Action, text: Option<Symbol>) {
        let constant = |value| self.module().exprs.as_int(value);
        let proved = match condition {
            _ if constant(size) == Some(0) => true,
            Condition::InExtent { offset, size, extent, .. } => match [offset, size, extent].map(constant) {
                [Some(offset), Some(size), Some(extent)] => fits(offset as i64, size as u64, extent as u64),
                _ => false,
            },
            Condition::Holds(_) | Condition::InObject { .. } => false,
        };
        if proved {
            return;
        }
        let size = constant(size).and_then(|size| u32::try_from(size).ok()).unwrap_or(0);
        let site = Site { size, ..Site::new(self.loc(), Fault::OutOfBounds, action, text) };
        let site = self.edit().add_site(site);
        self.emit(StmtKind::Check(Check { condition, site, guarded: self.current() }));
        self.mark(Safety::Checked);
    }
}

pub fn fits(offset: i64, size: u64, extent: u64) -> bool {
    u64::try_from(offset).is_ok_and(|offset| offset.checked_add(size).is_some_and(|end| end <= extent))
}
