//! Assignments (4.3, 4.4, 8.2).
//!
//! Assigning a part of a declaration makes it *pending*: its subject's true bounds are kept in temporaries, and stand
//! in for the declared ones. A *commit* checks the declaration against them, as one parallel assignment.

use cordon_base::Loc;
use cordon_ir::*;

use super::checker::Checker;
use super::declaration::Declaration;
use super::obligation::{Occasion, Refusal};
use super::range::Reach;
use super::require::Demand;

/// Beyond this many pending members the oldest is committed, which keeps a long initialiser linear.
const MAX_PENDING_MEMBERS: usize = 16;

#[derive(Clone, PartialEq)]
pub(super) struct Pending {
    pub declaration: Declaration,
    pub reach: Reach,
    /// The names of the parts assigned so far.
    pub assigned: Vec<TermId>,
    /// The name of the subject's new value, if it has one.
    pub value: Option<TermId>,
    /// Each assignment moved its target from where it was, as `p++` and `n += 2` do.
    pub is_step: bool,
    /// The declaration must hold again. One that is flow-sensitive, or an interface in plain code, need not.
    pub enforced: bool,
    /// The last assignment was in an `_Unchecked` block inside checked code.
    pub escaped: bool,
    /// The place and scope of the last assignment.
    pub loc: Loc,
    pub scope: Scope,
}

/// One assignment, as the declarations that it touches see it.
#[derive(Clone, Copy)]
struct Assignment {
    target: TermId,
    /// The name of the value, where it is a scalar.
    value: Option<TermId>,
    from_checked: bool,
    /// Ruling 6: it goes through a plain pointer in an unchecked scope.
    is_trusted: bool,
}

impl Checker<'_> {
    pub fn set(&mut self, id: StmtId, local: LocalId, value: ExprId) {
        if self.body[local].name.is_none() && self.variables[local].declaration.is_none() {
            let reach = self.infer_if(self.can_have_bounds(self.body[local].ty), value);
            self.give(local, reach);
        } else {
            let target = self.name_of_local(local);
            let reach = self.infer_if(self.variables[local].declaration.is_some(), value);
            let assignment = self.assignment(target, Some(value), false);
            self.assign_variable(assignment, reach);
            self.forget_measure(local);
        }
        self.out.push(id);
    }

    fn infer_if(&mut self, wanted: bool, value: ExprId) -> Reach {
        if wanted {
            return self.infer(value);
        }
        self.scan(value);
        Reach::Unknown
    }

    fn assignment(&mut self, target: TermId, value: Option<ExprId>, is_trusted: bool) -> Assignment {
        let from_checked = value.is_some_and(|value| self.is_from_checked(value));
        Assignment { target, value: value.map(|value| self.name_of_value(value)), from_checked, is_trusted }
    }

    fn assignment_to(&mut self, place: PlaceId, value: Option<ExprId>) -> Assignment {
        let is_plain = |pointer| self.annotation(pointer).kind == PointerKind::Plain;
        let through_plain =
            matches!(self.module.exprs[self.module.exprs.root(place)].kind, PlaceKind::Deref(it) if is_plain(it));
        let target = self.name_of_place(place);
        self.assignment(target, value, through_plain && self.scope == Scope::Unchecked)
    }

    /// The declarations of variables that the target is a part of.
    fn assign_variable(&mut self, assignment: Assignment, reach: Reach) {
        let target = assignment.target;
        self.check_may_assign(target);
        // A pending member is known by a name that is about to mean another object.
        let is_member = |name| matches!(self.kind(name), TermKind::Field(..));
        let renamed = self.pending.keys().filter(|&&name| is_member(name) && !self.is_within(name, target));
        for name in renamed.copied().filter(|&name| self.reads(name, target)).collect::<Vec<_>>() {
            self.commit(name);
        }
        let invariants = self.dependents_of(target).into_iter().map(|declaration| (declaration, true));
        let initialized = self.expression.initializing.map(|local| self.name_of_local(local));
        let flowing = self.flowing_dependents(target).into_iter().map(|it| (it, initialized == Some(it.name)));
        let touched: Vec<_> = invariants.chain(flowing).collect();
        for (declaration, enforced) in touched {
            let is_subject = declaration.name == target;
            self.touch(declaration, assignment, is_subject.then_some(reach), enforced);
        }
    }

    pub fn store(&mut self, place: PlaceId, value: ExprId) {
        let reach = self.infer_if(self.can_have_bounds(self.module.exprs[place].ty), value);

        self.access(place, Action::Write, Some(value));
        let assignment = self.assignment_to(place, Some(value));
        self.assign_variable(assignment, reach);
        self.remember(assignment.target, value, reach);
        self.assign_members(place, assignment, |_, _| reach);
        let is_element = matches!(self.module.exprs[place].kind, PlaceKind::Deref(_) | PlaceKind::Index(..));
        if is_element
            && !self.pending.contains_key(&assignment.target)
            && let Some(declaration) = self.declaration_of(place)
            && self.is_enforced(&declaration, assignment)
        {
            let declared = self.claimed(&declaration, value);
            let is_step = assignment.value.is_some_and(|value| self.base_of(value) == assignment.target);
            let search = self.search_of(declaration.declared.ty).filter(|_| is_step);
            let demand = Demand::new(Occasion::Assignment(assignment.target), value, reach, declared);
            self.require(Demand { search, ..demand });
        }
    }

    /// Copies an aggregate, or zeroes it. The declarations that lie wholly inside it stay true.
    pub fn copy(&mut self, to: PlaceId, from: Option<PlaceId>) {
        if let Some(from) = from {
            self.access(from, Action::Read, None);
            self.check_initialized(from);
            self.check_not_suspended(from);
            self.commit_members_in(self.module.exprs[from].ty);
        } else if let PlaceKind::Local(local) = self.module.exprs[to].kind {
            self.expression.initializing = Some(local);
        }
        self.access(to, Action::Write, None);
        let assignment = self.assignment_to(to, None);
        for name in self.pending.keys().copied().collect::<Vec<_>>() {
            if self.is_within(name, assignment.target) {
                self.commit(name);
            }
        }
        self.assign_variable(assignment, Reach::Unknown);
        // A copy brings the count of a flexible array member, but none of its elements.
        if let Some((_, flexible)) = from.and_then(|_| self.flexible_member(to)) {
            self.touch(flexible, assignment, None, true);
        }
        self.assign_members(to, assignment, |this, path| {
            let Some(from) = from else { return Reach::Any };
            let member = path.iter().fold(from, |record, &position| this.module.field(record, position));
            let Some(declaration) = this.declaration_of(member) else { return Reach::Unknown };
            let value = this.value_of(declaration.subject);
            this.reach_of(&declaration, value)
        });
    }

    /// Commits the pending members that an object of this type could hold.
    fn commit_members_in(&mut self, ty: TypeId) {
        if !self.module.types.element(ty).is_some_and(|element| self.module.types.is_integer(element)) {
            let members = self.pending.keys().filter(|&&name| matches!(self.kind(name), TermKind::Field(..)));
            members.copied().collect::<Vec<_>>().into_iter().for_each(|name| self.commit(name));
        }
    }

    fn assign_members(&mut self, place: PlaceId, assignment: Assignment, reach: impl Fn(&mut Self, &[u32]) -> Reach) {
        let involvements = self.involvements(assignment.target);
        if involvements.is_empty() {
            return;
        }
        let term = self.place_term(place);
        for involvement in involvements {
            let Some(declaration) = self.involved(&involvement, term) else { continue };
            let is_array = self.module.types.is_array(declaration.declared.ty);
            if !self.follows_changes(&declaration) {
                continue;
            }
            let new = involvement.to_subject.filter(|_| !is_array).map(|path| reach(self, &path));
            if !self.assign_suspended(&declaration, new) {
                self.touch(declaration, assignment, new, true);
            }
        }
        let mut members = self.pending.keys().filter(|&&name| matches!(self.kind(name), TermKind::Field(..)));
        if let Some(&oldest) = members.next().filter(|_| members.count() >= MAX_PENDING_MEMBERS) {
            self.commit(oldest);
        }
    }

    fn is_enforced(&self, declaration: &Declaration, assignment: Assignment) -> bool {
        !declaration.declared.is_interface || self.scope == Scope::Checked || assignment.from_checked
    }

    /// Records an assignment to a part of a declaration, before it happens. `new` is given if the part is the subject.
    fn touch(&mut self, declaration: Declaration, assignment: Assignment, new: Option<Reach>, enforced: bool) {
        let earlier = self.pending.get(&declaration.name).cloned();
        let applies = self.is_enforced(
            &declaration,
            Assignment { from_checked: assignment.from_checked && new.is_some(), ..assignment },
        );
        if earlier.is_none() && (!applies || self.is_countdown(&declaration)) {
            return;
        }
        if earlier.is_none() && new.is_none() && assignment.is_trusted {
            return self.trust("a store to a length through a plain pointer");
        }
        let reach = match new {
            Some(reach) => {
                self.check_aliases(&declaration, true);
                reach
            }
            None if self.is_empty_array(&declaration) => {
                let first = self.value_of(declaration.subject);
                let lower = self.address(first);
                Reach::Within(self.fixed(lower, 0, self.element_size(declaration.declared.ty), declaration.name))
            }
            None => {
                let value = self.value_of(declaration.subject);
                self.reach_of(&declaration, value)
            }
        };
        let is_step = assignment.value.is_some_and(|value| match new {
            Some(_) => self.base_of(value) == assignment.target,
            None => self.reads(value, assignment.target),
        });
        let mut pending = Pending {
            declaration,
            reach: self.freeze(reach),
            assigned: vec![assignment.target],
            value: new.map(|_| assignment.value.unwrap_or(assignment.target)),
            is_step,
            enforced: enforced && !(self.is_escaped() && self.may_stray(&declaration) && reach != Reach::Unknown),
            escaped: self.is_escaped(),
            loc: self.loc,
            scope: self.scope,
        };
        if let Some(earlier) = earlier {
            pending.assigned.extend(earlier.assigned.into_iter().filter(|&part| part != assignment.target));
            pending.value = pending.value.or(earlier.value);
            pending.is_step &= earlier.is_step;
            pending.enforced |= earlier.enforced;
        }
        self.pending.insert(declaration.name, pending);
    }

    /// The bounds of a subject that is pending.
    pub fn pending_reach(&mut self, declaration: &Declaration) -> Option<Reach> {
        self.check_aliases(declaration, false);
        self.pending.get(&declaration.name).map(|pending| pending.reach)
    }

    /// A pending member must hold after all if it is read under another name, or if its name has come to mean another
    /// object.
    fn check_aliases(&mut self, member: &Declaration, is_written: bool) {
        let Term { kind: TermKind::Field(_, position), ty } = self.module.types[member.name] else { return };
        let is_alike = |pending: &&Pending| {
            let other = self.module.types[pending.declaration.name];
            other.ty == ty && matches!(other.kind, TermKind::Field(_, at) if at == position)
        };
        for pending in self.pending.values().filter(is_alike).cloned().collect::<Vec<_>>() {
            let same_name = pending.declaration.name == member.name;
            if is_written && !same_name {
                continue;
            }
            let same_object = self.is_same_object(pending.declaration.subject, member.subject);
            let waiver = if same_name { same_object } else { self.is_zero(same_object) };
            if self.constant(waiver).is_none_or(|known| known == 0) {
                self.verify(&pending, Some(waiver));
            }
        }
    }

    /// Whether two closed lvalues are one. It takes no address that the program has not taken.
    pub fn is_same_object(&mut self, a: TermId, b: TermId) -> ExprId {
        let is_private = |this: &Self, term| matches!(this.kind(this.root_of(term)), TermKind::Local(local) if !this.variables[local].address_taken);
        match (self.kind(a), self.kind(b)) {
            (own, other) if own == other => self.truth(true),
            _ if !is_private(self, a) && !is_private(self, b) => {
                let [a, b] = [a, b].map(|term| {
                    let mut state = self.evaluation(None);
                    let (place, _) = self.designate(term, &mut state);
                    self.address_of(place)
                });
                self.compare(BinaryOp::Equal, a, b)
            }
            (TermKind::Field(a, first), TermKind::Field(b, second)) if first == second => self.is_same_object(a, b),
            (TermKind::Index(a, first), TermKind::Index(b, second)) => {
                let [first, second] = [first, second].map(|index| {
                    let index = self.value_of(index);
                    self.unsigned(index)
                });
                let both = [self.is_same_object(a, b), self.compare(BinaryOp::Equal, first, second)];
                self.all(both)
            }
            _ => self.truth(false),
        }
    }

    pub fn commit(&mut self, name: TermId) {
        if let Some(pending) = self.pending.shift_remove(&name) {
            self.verify(&pending, None);
        }
    }

    pub fn commit_all(&mut self) {
        for pending in std::mem::take(&mut self.pending).values() {
            self.verify(pending, None);
        }
    }

    pub fn verify(&mut self, pending: &Pending, waiver: Option<ExprId>) {
        let Pending { declaration, reach, .. } = *pending;
        let local = if let TermKind::Local(local) = self.kind(declaration.subject) { Some(local) } else { None };
        let outer = (self.loc, self.scope);
        (self.loc, self.scope) = (pending.loc, pending.scope);
        if pending.enforced && reach == Reach::Unknown && declaration.declared.bounds != Bounds::Unknown {
            let need = self.spell_occasion(Occasion::Assignment(declaration.name));
            self.report_unknown(pending.value.unwrap_or(declaration.name), &need);
        } else if pending.enforced && reach != Reach::Any {
            let value = self.value_of(declaration.subject);
            let (declared, kept) = self.required_and_kept(pending, value);
            let is_initial = self.expression.initializing.is_some_and(|initializing| {
                self.kind(self.root_of(declaration.subject)) == TermKind::Local(initializing)
            });
            let refusal = match pending.value {
                _ if waiver.is_some() => Refusal::Never,
                Some(_) => Refusal::IfDisproved,
                None if is_initial => Refusal::Never,
                None => Refusal::IfDisprovedUnlessWaived,
            };
            let search = self.search_of(declaration.declared.ty).filter(|_| pending.is_step);
            let demand = Demand::new(Occasion::Assignment(declaration.name), value, reach, declared);
            let evidence = match declared {
                Reach::Within(range) => self.other_evidence(&declaration, value, &range, pending.escaped),
                _ => self.truth(false),
            };
            let refusal = if self.constant(evidence) == Some(0) { refusal } else { Refusal::Never };
            let waiver = Some(waiver.map_or(evidence, |waiver| self.any([waiver, evidence])));
            self.require(Demand { refusal, waiver, search, ..demand });
            local.into_iter().for_each(|local| self.record_verified(local, kept));
        } else if let Some(local) = local {
            self.record_verified(local, reach);
        }
        (self.loc, self.scope) = outer;
    }
}
