//! The bounds that a struct or union declares for its members, and which of them a place takes part in.

use std::rc::Rc;

use cordon_base::recurse;
use cordon_ir::*;

use super::checker::Checker;
use super::declaration::{Declaration, Declared};
use super::evaluate::Binding;

/// One declaration, in terms of the record that has it or of those round that one.
#[derive(Clone)]
pub(super) struct Member {
    /// Positions of fields, from the record to the member that has the bounds.
    subject: Vec<u32>,
    declared: Declared,
    /// Likewise to each member that the bounds read.
    reads: Vec<Vec<u32>>,
    /// The bounds name a member of a record further out.
    escapes: bool,
}

/// How a place takes part in a member's declaration.
pub(super) struct Involvement {
    member: Member,
    /// How many steps up from the place the declaring record is.
    steps: usize,
    /// The way on from the place to the subject, if the place is the subject or contains it.
    pub to_subject: Option<Vec<u32>>,
}

impl Checker<'_> {
    fn members(&mut self, ty: TypeId) -> Rc<[Member]> {
        let TypeKind::Record(record) = *self.module.types.kind(ty) else { return Rc::new([]) };
        if let Some(known) = self.unit.members.get(&record) {
            return known.clone();
        }
        let layout = self.module.types.records[record].layout.clone().unwrap_or_default();
        let mut found: Vec<(Vec<u32>, Declared)> = Vec::new();
        for fact in &layout.facts {
            if let Fact::Bounds { subject, bounds } = *fact
                && let Some(path) = self.path_of(subject)
            {
                found.push((path, self.declared_as(self.module.types[subject].ty, bounds)));
            }
        }
        let stated = found.len();
        for (position, field) in (0..).zip(&layout.fields) {
            let own = self.declared(field.ty).filter(|it| it.bounds != Bounds::Unknown);
            found.extend(
                own.filter(|_| found[..stated].iter().all(|it| it.0 != [position])).map(|it| (vec![position], it)),
            );
            for inner in recurse(|| self.members(field.ty)).iter().filter(|inner| inner.escapes) {
                let bounds = inner.declared.bounds.map(|term| self.step_outward(term, position, field.ty));
                found.push(([&[position], &inner.subject[..]].concat(), Declared { bounds, ..inner.declared }));
            }
        }
        let members: Rc<[Member]> = found.into_iter().map(|(path, declared)| self.member(path, declared)).collect();
        self.unit.members.insert(record, members.clone());
        members
    }

    fn member(&self, subject: Vec<u32>, declared: Declared) -> Member {
        let mut member = Member { subject, declared, reads: Vec::new(), escapes: false };
        let mut terms: Vec<TermId> = declared.bounds.terms().collect();
        while let Some(term) = terms.pop() {
            member.escapes |= matches!(self.kind(term), TermKind::Member { outward: 1.., .. });
            match (self.path_of(term), self.kind(term)) {
                (Some(path), _) => member.reads.push(path),
                (_, TermKind::AddressOf(place)) => self.module.types.walk_term(place, &mut |part| {
                    member.escapes |= matches!(self.kind(part), TermKind::Member { outward: 1.., .. });
                    terms.extend(self.kind(part).parts().skip(1));
                }),
                (_, kind) => terms.extend(kind.parts()),
            }
        }
        member
    }

    fn path_of(&self, term: TermId) -> Option<Vec<u32>> {
        match self.kind(term) {
            TermKind::Member { outward: 0, position } => Some(vec![position]),
            TermKind::Field(record, position) => Some([self.path_of(record)?, vec![position]].concat()),
            _ => None,
        }
    }

    /// Restates a term of the record in the field at `through` as one of the record that has the field.
    fn step_outward(&mut self, term: TermId, through: u32, inner: TypeId) -> TermId {
        self.module.types.map_term(term, &mut |types, part| {
            let kind = match types[part].kind {
                TermKind::Member { outward: 0, position } => {
                    TermKind::Field(types.term(TermKind::Member { outward: 0, position: through }, inner), position)
                }
                TermKind::Member { outward, position } => TermKind::Member { outward: outward - 1, position },
                _ => return part,
            };
            types.term(kind, types[part].ty)
        })
    }

    /// The declarations of enclosing records that the place with this name is a part of, innermost first.
    pub fn involvements(&mut self, mut name: TermId) -> Vec<Involvement> {
        let (mut found, mut path, mut is_whole) = (Vec::new(), Vec::new(), true);
        for steps in 1.. {
            let Term { kind, ty } = self.module.types[name];
            name = match kind {
                TermKind::Index(array, _) => {
                    (path, is_whole) = (Vec::new(), false);
                    array
                }
                TermKind::Field(record, position) => {
                    path.insert(0, position);
                    for member in self.members(ty).iter().filter(|member| !member.escapes) {
                        let to_subject =
                            member.subject.strip_prefix(&path[..]).filter(|_| is_whole).map(<[u32]>::to_vec);
                        let overlaps = |read: &Vec<u32>| read.starts_with(&path) || path.starts_with(read);
                        if to_subject.is_some() || member.reads.iter().any(overlaps) {
                            found.push(Involvement { member: member.clone(), steps, to_subject });
                        }
                    }
                    record
                }
                _ => break,
            };
        }
        found
    }

    /// The declaration that a place takes part in, given the place as a closed term.
    pub fn involved(&mut self, involvement: &Involvement, place: TermId) -> Option<Declaration> {
        let record = (0..involvement.steps).try_fold(place, |inner, _| self.kind(inner).parts().next())?;
        self.bind_member(&involvement.member, record)
    }

    fn bind_member(&mut self, member: &Member, record: TermId) -> Option<Declaration> {
        let subject = member.subject.iter().try_fold(record, |outer, &position| self.field_term(outer, position))?;
        self.bind(member.declared, subject, Binding { record: Some(record), ..Binding::default() })
    }

    /// A struct's flexible array member, if that has a count which must stay true.
    pub fn flexible_member(&mut self, record: PlaceId) -> Option<(PlaceId, Declaration)> {
        let fields = self.module.types.fields(self.module.exprs[record].ty);
        let last = fields.last().filter(|last| self.module.types.is_array(last.ty)).map(|_| fields.len() - 1)?;
        let array = self.module.field(record, last as u32);
        self.declaration_of(array).filter(|it| self.follows_changes(it)).map(|declaration| (array, declaration))
    }

    /// The flexible array member of a local has no elements.
    pub fn is_empty_array(&self, member: &Declaration) -> bool {
        self.module.types.is_array(member.declared.ty)
            && matches!(self.kind(self.root_of(member.name)), TermKind::Local(_))
    }

    /// `counted_by` bounds accesses only.
    pub fn follows_changes(&self, member: &Declaration) -> bool {
        self.module.types.annotation_of(member.declared.ty).notation != Notation::Attribute
            && !self.has_fixed_length(member)
    }

    /// The declarations of a closed lvalue, and of the members inside it.
    pub fn member_declarations(&mut self, lvalue: TermId) -> Vec<Declaration> {
        let name = self.name_of_term(lvalue);
        let outer = self.involvements(name);
        let outer = outer.iter().filter(|involvement| involvement.to_subject.is_some());
        let mut found: Vec<Declaration> = outer.filter_map(|it| self.involved(it, lvalue)).collect();
        let mut records = vec![lvalue];
        while let Some(record) = records.pop() {
            let ty = self.module.types[record].ty;
            found.extend(self.members(ty).iter().filter_map(|member| self.bind_member(member, record)));
            let positions = 0..self.module.types.fields(ty).len() as u32;
            records.extend(positions.filter_map(|position| self.field_term(record, position)));
        }
        found
    }
}
