//! Unions: the conditions of tagged ones, and the pointers that an untagged one could forge.

use super::access::Use;
use super::run::Assignment;
use super::*;

/// What a run has done to one tagged union.
pub(super) struct Retagging {
    union: TermId,
    pub name: TermId,
    /// For each member, whether its contents were sound before the run.
    was_sound: Vec<ExprId>,
    /// The names assigned, each with the position of the member that it is in.
    written: Vec<(u32, TermId)>,
}

fn facts(types: &Types, union: TypeId) -> &[Fact] {
    types.record(union).and_then(|it| it.layout.as_ref()).map_or(&[], |layout| &layout.facts)
}

fn is_tagged(types: &Types, ty: TypeId) -> bool {
    matches!(facts(types, ty), [Fact::When { .. }, ..])
}

/// Whether a place is, or lies in, a structure that has a tagged union.
pub(super) fn is_beside_tagged_union(module: &Module, place: PlaceId) -> bool {
    let mut records = std::iter::successors(Some(place), |&it| match module.exprs[it].kind {
        PlaceKind::Field(outer, _) | PlaceKind::Index(outer, _) => Some(outer),
        _ => None,
    });
    records.any(|it| module.types.fields(module.exprs[it].ty).iter().any(|field| is_tagged(&module.types, field.ty)))
}

impl Walker<'_> {
    pub fn is_tagged(&self, ty: TypeId) -> bool {
        is_tagged(self.types(), ty)
    }

    pub fn is_tagged_name(&self, name: TermId) -> bool {
        let Term { kind: TermKind::Field(_, position), ty } = self.types()[name] else { return false };
        self.types().fields(ty).get(position as usize).is_some_and(|field| self.is_tagged(field.ty))
    }

    /// Each member's position and closed condition.
    pub fn conditions(&mut self, union: TermId) -> Vec<(u32, TermId)> {
        let TermKind::Field(holder, _) = self.base.kind(union) else { return Vec::new() };
        let facts = facts(self.types(), self.types()[union].ty).to_vec();
        let close = |fact: Fact| {
            let Fact::When { position, condition } = fact else { return None };
            let condition = self.base.module.types.map_term(condition, &mut |types, part| match types[part].kind {
                TermKind::Member { position, .. } => {
                    types.term(TermKind::Member { outward: 0, position }, types[part].ty)
                }
                _ => part,
            });
            Some((position, self.base.close(condition, Binding { record: Some(holder), ..Binding::default() })?))
        };

        facts.into_iter().filter_map(close).collect()
    }

    /// The tagged unions that a closed lvalue is in, or is a tag of.
    pub fn unions_at(&mut self, mut lvalue: TermId) -> Vec<TermId> {
        let (target, mut found) = (lvalue, Vec::new());
        while let TermKind::Field(holder, _) | TermKind::Index(holder, _) = self.base.kind(lvalue) {
            let fields = (0..).zip(self.types().fields(self.types()[holder].ty));
            let tagged: Vec<u32> = fields.filter(|(_, field)| self.is_tagged(field.ty)).map(|it| it.0).collect();
            for position in tagged {
                let Some(union) = self.base.field_term(holder, position) else { continue };
                let mut parts = vec![union];
                self.conditions(union).into_iter().for_each(|(_, it)| self.lvalues_in(it, &mut parts));
                let name = self.base.name_of_term(target);
                let parts: Vec<TermId> = parts.into_iter().map(|part| self.base.name_of_term(part)).collect();
                found.extend(
                    parts
                        .iter()
                        .any(|&part| self.base.is_within(name, part) || self.base.is_within(part, name))
                        .then_some(union),
                );
            }
            lvalue = holder;
        }
        found
    }

    /// Whether each member is selected now, by position.
    fn selections(&mut self, union: TermId) -> Vec<ExprId> {
        let mut selections = vec![self.base.truth(false); self.types().fields(self.types()[union].ty).len()];
        for (position, condition) in self.conditions(union) {
            let value = self.base.value_of(condition);
            selections[position as usize] = self.base.is_not_zero(value);
        }
        selections
    }

    /// That a closed lvalue lies in a member of a tagged union which is not selected now.
    pub fn is_unselected(&mut self, mut lvalue: TermId) -> ExprId {
        let mut unselected = self.base.truth(false);
        while let TermKind::Field(outer, _) | TermKind::Index(outer, _) = self.base.kind(lvalue) {
            if let (TermKind::Field(_, position), true) =
                (self.base.kind(lvalue), self.is_tagged(self.types()[outer].ty))
            {
                let selected = self.selections(outer)[position as usize];
                let ways = [unselected, self.base.is_zero(selected)];
                unselected = self.base.any(ways);
            }
            lvalue = outer;
        }
        unselected
    }

    fn spell_member(&mut self, union: TermId, position: u32) -> String {
        let member = self.base.field_term(union, position).unwrap_or(union);
        let name = self.base.name_of_term(member);
        self.base.spell(name)
    }

    fn require_selected(&mut self, union: TermId, position: u32, selections: &[ExprId]) {
        let member = self.spell_member(union, position);
        let condition =
            self.conditions(union).into_iter().find(|it| it.0 == position).map(|it| self.base.name_of_term(it.1));
        self.require(Fault::UnionTag, selections[position as usize], |base| {
            format!("'{member}' is used while '{}' is false", condition.map(|it| base.spell(it)).unwrap_or_default())
        });
    }

    fn require_no_overlap(&mut self, union: TermId, selections: &[ExprId]) {
        let conditions = self.conditions(union);
        let constant_of = |&(_, condition): &(u32, TermId)| match self.base.kind(condition) {
            TermKind::Binary(BinaryOp::Equal, tag, value) if matches!(self.base.kind(value), TermKind::Int(_)) => {
                Some(tag)
            }
            _ => None,
        };
        // Typing has refused equal constants.
        if conditions.iter().all(|it| constant_of(it).is_some() && constant_of(it) == constant_of(&conditions[0])) {
            return;
        }
        let (zero, one, name) = (self.base.truth(false), self.base.truth(true), self.base.name_of_term(union));
        let selected = selections.iter().fold(zero, |sum, &it| self.base.module.binary(BinaryOp::Add, sum, it));
        let is_unique = self.base.compare(BinaryOp::LessEqual, selected, one);
        self.require(Fault::UnionTag, is_unique, |base| {
            format!("two members of '{}' are selected at once", base.spell(name))
        });
    }

    /// Checks one step into a record. A write to a tagged union is checked at the end of its run.
    pub fn use_member(&mut self, record: PlaceId, position: u32, usage: Use) {
        if !self.is_tagged(self.place_type(record)) || matches!(usage, Use::Write(_)) {
            return;
        }
        let name = self.base.name_of_place(record);
        self.before_reading_members(name);
        let union = self.base.place_term(record);
        let selections = self.selections(union);
        self.mark_proved();
        self.require_selected(union, position, &selections);
        self.require_no_overlap(union, &selections);
    }

    pub fn begin_retagging(&mut self, union: TermId, is_initial: bool) -> Retagging {
        let ty = self.types()[union].ty;
        let mut was_sound = vec![self.base.truth(true); self.types().fields(ty).len()];
        if !is_initial && self.types().fields(ty).iter().any(|field| self.must_start_zeroed(field.ty)) {
            let mut evaluation = self.base.evaluation(None);
            let (place, _) = self.base.designate(union, &mut evaluation);
            let (address, size) =
                (self.base.address_of(place), self.base.module.size(self.types().size_of(ty).unwrap_or(0)));
            let was_zero = self.base.register(TypeId::SIZE);
            self.call_prelude(was_zero, "__cordon_is_zero", vec![address, size]);
            let was_zero = self.base.read(was_zero);
            was_sound = self.sound_members(union, was_zero);
        }
        Retagging { union, name: self.base.name_of_term(union), was_sound, written: Vec::new() }
    }

    fn sound_members(&mut self, union: TermId, is_zero: ExprId) -> Vec<ExprId> {
        let selections = self.selections(union);
        let sound = |selected| {
            let either = self.base.any([selected, is_zero]);
            self.base.hold(either)
        };
        selections.into_iter().map(sound).collect()
    }

    pub fn record_write(
        &mut self,
        retagging: &mut Retagging,
        target: TermId,
        assignment: Assignment,
        is_initial: bool,
    ) {
        if target == retagging.name {
            let never = self.base.truth(false);
            let was_unwritten = self.base.truth(std::mem::take(&mut retagging.written).is_empty());
            retagging.was_sound = match assignment.source.map(|source| self.base.place_term(source)) {
                Some(source) => {
                    // The source's tag says nothing if it is the one that the run has changed.
                    let is_same = self.base.is_same_object(source, retagging.union);
                    let sources = self.sound_members(source, never);
                    let sound = |(source, &own)| {
                        let own = self.base.all([own, was_unwritten]);
                        let either = self.base.module.select(is_same, own, source);
                        self.base.hold(either)
                    };
                    sources.into_iter().zip(&retagging.was_sound).map(sound).collect()
                }
                None => vec![self.base.truth(true); retagging.was_sound.len()],
            };
            return;
        }
        let mut part = target;
        while let TermKind::Field(outer, _) | TermKind::Index(outer, _) = self.base.kind(part) {
            if let (TermKind::Field(_, position), true) = (self.base.kind(part), outer == retagging.name) {
                // `{0}` names the first member, whatever the tag.
                retagging.written.extend((!(is_initial && assignment.clears)).then_some((position, target)));
            }
            part = outer;
        }
    }

    pub fn verify_retagging(&mut self, retagging: &Retagging) {
        let Retagging { union, ref was_sound, ref written, .. } = *retagging;
        let selections = self.selections(union);
        self.require_no_overlap(union, &selections);
        for (position, (&selected, &was_sound)) in (0..).zip(selections.iter().zip(was_sound)) {
            if written.iter().any(|it| it.0 == position) {
                self.require_selected(union, position, &selections);
            }
            let Some(member) = self.base.field_term(union, position) else { continue };
            if self.must_start_zeroed(self.types()[member].ty) && !self.is_covered(member, written) {
                let (unselected, member) = (self.base.is_zero(selected), self.spell_member(union, position));
                let holds = self.base.any([unselected, was_sound]);
                self.require(Fault::UnionTag, holds, |_| {
                    format!("'{member}' holds pointers, and is newly selected without being assigned")
                });
            }
        }
    }

    /// Whether every part of an lvalue has been assigned.
    fn is_covered(&mut self, lvalue: TermId, written: &[(u32, TermId)]) -> bool {
        let (name, ty) = (self.base.name_of_term(lvalue), self.types()[lvalue].ty);
        if written.iter().any(|it| it.1 == name) {
            return true;
        }
        let parts: Vec<TermId> = match *self.types().kind(ty) {
            TypeKind::Array { element, length: Length::Fixed(length), .. } if length <= written.len() as u64 => {
                let types = &mut self.base.module.types;
                let indexes: Vec<_> =
                    (0..length).map(|it| types.term(TermKind::Int(it.into()), TypeId::SIZE)).collect();
                indexes.into_iter().map(|index| types.term(TermKind::Index(lvalue, index), element)).collect()
            }
            _ => (0..self.types().fields(ty).len() as u32).filter_map(|it| self.base.field_term(lvalue, it)).collect(),
        };
        !parts.is_empty() && parts.into_iter().all(|part| recurse(|| self.is_covered(part, written)))
    }

    /// Judges a read of pointers that may lie in an untagged union.
    pub fn vet_untagged(&mut self, read: PlaceId) {
        let (mut place, types) = (read, self.types());
        if !self.is_total || !types.any_part(self.place_type(read), &mut |part| types.is_pointer(part)) {
            return;
        }
        while let PlaceKind::Field(outer, _) | PlaceKind::Index(outer, _) = self.base.module.exprs[place].kind {
            place = outer;
            let (ty, types) = (self.place_type(outer), self.types());
            let Some(layout) = types.record(ty).filter(|it| it.is_union).and_then(|it| it.layout.as_ref()) else {
                continue;
            };
            if self.is_tagged(ty) || layout.fields.iter().all(|it| types.same_unqualified(it.ty, layout.fields[0].ty)) {
                continue;
            }
            if layout.attributes.has(&self.base.module.names, "cordon_trusted") {
                return self.list("a pointer from an untagged union");
            }
            let message = format!("'{}' is a pointer in a union that has no tag", self.base.spell_place(read));
            return self.refuse(
                message,
                "write 'WHEN(condition)' after each member of the union, or declare it 'union TRUSTED'",
            );
        }
    }

    /// Lists an address inside a union, if it could be used to change what another member declares.
    pub fn list_overlaid(&mut self, mut place: PlaceId) {
        while let PlaceKind::Field(outer, _) | PlaceKind::Index(outer, _) = self.base.module.exprs[place].kind {
            let (ty, own) = (self.place_type(outer), self.place_type(place));
            let is_union = self.types().record(ty).is_some_and(|it| it.is_union);
            let is_at_risk = if self.is_tagged(ty) {
                self.types()
                    .fields(ty)
                    .iter()
                    .any(|it| !self.types().same_unqualified(it.ty, own) && self.must_start_zeroed(it.ty))
            } else {
                is_union && self.must_start_zeroed(own)
            };
            if is_at_risk {
                return self.list("an address inside a union whose members hold pointers, counts or terminators");
            }
            place = outer;
        }
    }
}
