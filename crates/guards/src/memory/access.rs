//! Checks reads and writes: against the array members that they name, and against their objects.

use cordon_base::Symbol;
use cordon_ir::*;

use super::instrument::Instrumenter;
use super::pointers::{Source, source};

/// A number of bytes: a constant, and indexes with the sizes of their elements.
#[derive(Default)]
struct Distance {
    constant: i64,
    indexes: Vec<(ExprId, u64)>,
}

impl Instrumenter<'_> {
    pub fn check_place(&mut self, place: PlaceId, action: Action) {
        if !self.judges() {
            return self.trust("an exempt function");
        }
        let Some(size) = self.module.access_size(place).filter(|&size| size > 0) else { return };
        let Some(address) = self.location(place) else { return self.trust("a machine register or a segment") };
        self.mark(Safety::Proved);
        let (distance, span) = self.check_members(place, size, action);
        let base = match self.module.exprs[self.module.exprs.root(place)].kind {
            PlaceKind::Local(local) => Some(Base::Local(local)),
            PlaceKind::Global(global) => Some(Base::Global(global)),
            _ => None,
        };
        if let Some(base) = base
            && let Some(extent) = self.named_extent(base, &distance, span)
        {
            let declaration = self.declaration(base);
            return self.check_extent(&distance, span, extent, declaration, action);
        }
        let (source, size) = (source(self.module, Operand::Place(place)).0, self.module.size(size));
        if let Some(Base::Global(global)) = base
            && let Some(last) = self.declared_size(global).and_then(|it| it.checked_sub(span))
        {
            // Only past the size that it is declared with need another file's variable be looked up.
            let before = std::mem::take(&mut self.out);
            self.check_from(source, address, size, action, None);
            let beyond = std::mem::replace(&mut self.out, before);
            let (offset, last) = (self.bytes(&distance), self.module.size(last));
            let condition = self.module.binary(BinaryOp::Greater, offset, last);
            let (then, otherwise) = (self.body.block(beyond), self.body.block(Vec::new()));
            return self.emit(StmtKind::If { condition, then, otherwise });
        }
        self.check_from(source, address, size, action, None);
        if distance.indexes.is_empty() && matches!(self.module.split_place(place).base, Base::Element(_)) {
            self.hint_envelope(self.module.exprs.root(place), distance.constant, span);
        }
    }

    /// Says, just before the check that was emitted last, which member its access has been confined to.
    fn hint_envelope(&mut self, root: PlaceId, offset: i64, size: u64) {
        let is_of_object = |&id: &StmtId| {
            matches!(self.body[id].kind, StmtKind::Check(Check { condition: Condition::InObject { .. }, .. }))
        };
        let Some(check) = self.out.pop_if(|id| is_of_object(id)) else { return };
        let start = self.module.split_place(root);
        let start = self.module.join_address(self.body, Address { offset: start.offset.wrapping_add(offset), ..start });
        let arguments = vec![start, self.module.size(size)];
        let hint = self.module.primitive_call(None, Primitive::Envelope, arguments);
        self.emit(hint);
        self.out.push(check);
    }

    /// Checks the `size` bytes at a pointer against its object. `text` names the library function that touches them.
    pub fn check_range(&mut self, pointer: ExprId, size: ExprId, action: Action, text: Option<Symbol>) {
        if !self.judges() {
            return self.trust("an exempt function");
        }
        self.mark(Safety::Proved);
        let size = self.module.convert(size, TypeId::SIZE);
        self.check_from(source(self.module, Operand::Value(pointer)).0, pointer, size, action, text);
    }

    /// Checks a range that a library function touches, also against the array member that its argument names.
    pub fn check_argument_range(&mut self, pointer: ExprId, size: ExprId, action: Action, text: Option<Symbol>) {
        if self.judges()
            && let Some(member) = self.named_member(pointer)
        {
            let (start, declaration) = (self.module.address_of(member), self.member_declaration(member));
            let extent = self.module.types.size_of(self.module.exprs[member].ty).unwrap_or(0);
            let (offset, extent) = (self.bytes_between(start, pointer), self.module.size(extent));
            let size = self.module.convert(size, TypeId::SIZE);
            self.check(Condition::InExtent { offset, size, extent, object: declaration }, size, action, text);
        }
        self.check_range(pointer, size, action, text);
    }

    /// The handle, or zero, that bounds a library function's argument: that of any array member that it names.
    pub fn argument_handle(&mut self, pointer: ExprId) -> ExprId {
        let Some(member) = self.named_member(pointer) else { return self.handle_or_zero(pointer) };
        let whole = self.handle(pointer);
        let size = self.module.types.size_of(self.module.exprs[member].ty).unwrap_or(0);
        let (start, size, declaration) =
            (self.module.address_of(member), self.module.size(size), self.member_declaration(member));
        self.narrow(whole, start, size, declaration)
    }

    /// The bounded array member in an argument such as `s.name`, `&p->name[i]` or `p->name + i`.
    pub fn named_member(&self, mut pointer: ExprId) -> Option<PlaceId> {
        loop {
            match self.module.exprs[pointer].kind {
                ExprKind::Convert(inner) if self.module.types.is_pointer(self.module.type_of(inner)) => pointer = inner,
                ExprKind::Offset(inner, _) => pointer = inner,
                ExprKind::AddressOf(mut place) => {
                    // `&s.name` is left alone: it is how people clear or copy from one member to the end.
                    let PlaceKind::Index(..) = self.module.exprs[place].kind else { return None };
                    while let PlaceKind::Index(outer, _) = self.module.exprs[place].kind {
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
        let Place { kind: PlaceKind::Field(outer, position), ty } = self.module.exprs[place] else { return false };
        let (types, record) = (&self.module.types, self.module.exprs[outer].ty);
        self.plan.options.member_bounds
            && types.is_array(ty)
            && types.size_of(ty).is_some_and(|size| size > 0)
            && types.record(record).is_some_and(|record| !record.is_union)
            && position as usize + 1 < types.fields(record).len()
    }

    fn member_declaration(&mut self, member: PlaceId) -> ExprId {
        let (name, loc) = self.module.field_of(member).map_or((None, self.loc), |field| (field.name, field.loc));
        let site = self.module.add_site(Site::new(loc, Fault::OutOfBounds, Action::DeclareMember, name));
        self.module.site_address(site)
    }

    /// Checks each bounded member along a place's path. Gives a range, from the path's root, that holds the access.
    fn check_members(&mut self, mut place: PlaceId, mut size: u64, action: Action) -> (Distance, u64) {
        let mut distance = Distance::default();
        loop {
            let own_size = self.module.types.size_of(self.module.exprs[place].ty).unwrap_or(0);
            if self.is_bounded_member(place) {
                let (extent, declaration) = (self.module.size(own_size), self.member_declaration(place));
                self.check_extent(&distance, size, extent, declaration, action);
                (distance, size) = (Distance::default(), own_size);
            }
            let (outer, step) = match self.module.exprs[place].kind {
                PlaceKind::Field(outer, _) => {
                    (outer, self.module.field_of(place).map_or(0, |it| it.bit_offset / 8) as i64)
                }
                PlaceKind::Index(outer, index) => match self.module.exprs.as_int(index) {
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
            Base::Local(local) => return Some(self.module.size_of_local(self.body, local)),
            Base::Global(global) => global,
            Base::Value(_) | Base::Element(_) => return None,
        };
        let declared = self.declared_size(global);
        let extent = crate::shared::sizes::known_size(self.module, global)
            .or(declared.filter(|&extent| distance.indexes.is_empty() && fits(distance.constant, size, extent)))?;
        Some(self.module.size(extent))
    }

    /// The size that a variable is believed to have at least. A weak one may be missing, and then its address is null.
    fn declared_size(&self, id: GlobalId) -> Option<u64> {
        let global = &self.module.globals[id];
        let may_be_missing = matches!(global.definition, Definition::None) && self.module.has_attribute(id, "weak");
        self.module.types.size_of(global.ty).filter(|_| !may_be_missing)
    }

    fn bytes(&mut self, distance: &Distance) -> ExprId {
        let mut offset = None;
        for &(index, stride) in &distance.indexes {
            let (index, stride) = (self.module.convert(index, TypeId::SIZE), self.module.size(stride));
            let bytes = self.module.binary(BinaryOp::Multiply, index, stride);
            offset = Some(offset.map_or(bytes, |sum| self.module.binary(BinaryOp::Add, sum, bytes)));
        }
        let constant = self.module.int(distance.constant.into(), TypeId::SIZE);
        match offset {
            Some(sum) if distance.constant == 0 => sum,
            Some(sum) => self.module.binary(BinaryOp::Add, sum, constant),
            None => constant,
        }
    }

    fn check_extent(&mut self, distance: &Distance, size: u64, extent: ExprId, object: ExprId, action: Action) {
        let offset = self.bytes(distance);
        let (offset, size) = (self.module.convert(offset, TypeId::PTRDIFF), self.module.size(size));
        self.check(Condition::InExtent { offset, size, extent, object }, size, action, None);
    }

    fn check_from(&mut self, source: Source, address: ExprId, size: ExprId, action: Action, text: Option<Symbol>) {
        let named = match source {
            Source::Local(local) => Some((Base::Local(local), self.module.size_of_local(self.body, local))),
            Source::Global(global) => crate::shared::sizes::known_size(self.module, global)
                .map(|size| (Base::Global(global), self.module.size(size))),
            Source::Register(_) | Source::Address(_) | Source::Choice(..) => None,
        };
        let condition = match named {
            Some((base, extent)) => {
                let start = self.module.join_address(self.body, Address { base, offset: 0 });
                let (offset, object) = (self.bytes_between(start, address), self.declaration(base));
                Condition::InExtent { offset, size, extent, object }
            }
            None => Condition::InObject { address, size, object: self.handle_of(source), settled: None },
        };
        self.check(condition, size, action, text);
    }

    /// `end - start`, by integers, since the two need not be in one object.
    fn bytes_between(&mut self, start: ExprId, end: ExprId) -> ExprId {
        let (from, to) = (self.module.split_pointer(start), self.module.split_pointer(end));
        if from.base == to.base {
            return self.module.int(to.offset.wrapping_sub(from.offset).into(), TypeId::PTRDIFF);
        }
        let (start, end) = (self.module.convert(start, TypeId::SIZE), self.module.convert(end, TypeId::SIZE));
        let bytes = self.module.binary(BinaryOp::Subtract, end, start);
        self.module.convert(bytes, TypeId::PTRDIFF)
    }

    fn check(&mut self, condition: Condition, size: ExprId, action: Action, text: Option<Symbol>) {
        let constant = |value| self.module.exprs.as_int(value);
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
        let site = self.module.add_site(Site { size, ..Site::new(self.loc, Fault::OutOfBounds, action, text) });
        self.emit(StmtKind::Check(Check { condition, site, guarded: self.current }));
        self.mark(Safety::Checked);
    }
}

fn fits(offset: i64, size: u64, extent: u64) -> bool {
    u64::try_from(offset).is_ok_and(|offset| offset.checked_add(size).is_some_and(|end| end <= extent))
}
