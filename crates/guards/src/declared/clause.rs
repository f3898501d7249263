//! `where` clauses: facts (9.2), flow-sensitive bounds (3.2.3) and suspended members (8.2).

use cordon_ir::*;

use super::checker::Checker;
use super::declaration::{Declaration, Declared};
use super::evaluate::Binding;
use super::extent::{Extent, Subject};
use super::obligation::{Occasion, Refusal, Topic};
use super::range::{Carried, Origin, Reach};
use super::require::Demand;

impl Checker<'_> {
    /// The relations among facts, each with its name, its value and whether that value is defined.
    fn relations(
        &mut self,
        facts: &[Fact],
        binding: Binding<'_>,
        mut take: impl FnMut(&mut Self, TermId, ExprId, ExprId),
    ) {
        for fact in facts {
            if let Fact::True(term) = *fact
                && let Some(term) = self.close(term, binding)
            {
                let mut state = self.evaluation(None);
                let (name, value) = (self.name_of_term(term), self.evaluate(term, &mut state));
                take(self, name, value, state.divides);
            }
        }
    }

    pub fn assume_facts(&mut self, facts: &[Fact], binding: Binding<'_>) {
        self.relations(facts, binding, |this, _, value, _| this.assume(value));
    }

    pub fn check_facts(&mut self, facts: &[Fact], binding: Binding<'_>) {
        self.relations(facts, binding, |this, name, value, divides| {
            this.oblige(Topic::Division, Refusal::Never, divides);
            this.oblige(Topic::Fact(name), Refusal::IfDisproved, value);
        });
    }

    pub fn where_clause(&mut self, facts: &[Fact]) {
        let open = Binding::default();
        for &fact in facts {
            match fact {
                Fact::True(_) => self.check_facts(&[fact], open),
                Fact::Bounds { subject, bounds } => {
                    if let Some((subject, bounds)) = self.close(subject, open).zip(self.close_bounds(bounds, open)) {
                        self.state_bounds(subject, bounds);
                    }
                }
                Fact::Suspends(lvalue) | Fact::Holds(lvalue) => {
                    for member in self.close(lvalue, open).map(|it| self.member_declarations(it)).unwrap_or_default() {
                        if matches!(fact, Fact::Suspends(_)) { self.suspend(&member) } else { self.restore(&member) }
                    }
                }
                Fact::Data { .. } | Fact::When { .. } => {}
            }
        }
    }

    fn state_bounds(&mut self, subject: TermId, bounds: Bounds) {
        let local = if let TermKind::Local(local) = self.kind(subject) { Some(local) } else { None };
        let (name, ty) = (self.name_of_term(subject), self.module.types[subject].ty);
        if let Some(local) = local.filter(|&local| self.variables[local].declaration.is_none()) {
            let declared = self.declared_as(ty, Bounds::Unknown);
            self.variables[local].declaration = Some(Declaration { subject, name, declared });
        }
        let own = match local {
            Some(local) => self.variables[local].declaration,
            None => self.member_declarations(subject).into_iter().find(|member| member.name == name),
        };
        let carried = own.and_then(|own| self.suspension(&own));
        let Some(own) = own.filter(|_| local.is_some() || carried.is_some()) else {
            let message = format!("a statement cannot give bounds to '{}'", self.spell(name));
            return self
                .error(message, Some("only a local variable, or a member that is suspended, can have new bounds"));
        };
        let value = self.value_of(subject);
        let inferred = self.reach_of(&own, value);
        let declared = self.claimed(&Declaration { declared: Declared { bounds, ..own.declared }, ..own }, value);
        let search = self.search_of(own.declared.ty);
        self.require(Demand { search, ..Demand::new(Occasion::Clause(name), value, inferred, declared) });
        // The clause takes the place of the declaration that an assignment in this statement would be held to.
        match self.pending.get(&name).map(|pending| pending.enforced) {
            Some(true) => self.commit(name),
            _ => _ = self.pending.shift_remove(&name),
        }
        carried.into_iter().for_each(|carried| self.carry(carried, declared));
        local.into_iter().for_each(|local| self.record_verified(local, declared));
    }

    fn carrier(&self, member: &Declaration) -> Option<Carried> {
        self.extents.suspensions.iter().find(|(known, _)| known.name == member.name).map(|&(_, carried)| carried)
    }

    /// Where the member's bounds are, if it is suspended here.
    fn suspension(&mut self, member: &Declaration) -> Option<Carried> {
        let carried = self.carrier(member)?;
        if self.extent(Subject::Member(member.name))? == Extent::Disputed {
            let message =
                format!("the bounds of '{}' are suspended on only some paths to here", self.spell(member.name));
            self.error(message, None);
        }
        Some(carried)
    }

    fn suspended_members(&self) -> Vec<Declaration> {
        let members = self.extents.suspensions.iter().map(|&(member, _)| member);
        members.filter(|member| self.extent(Subject::Member(member.name)).is_some()).collect()
    }

    fn suspend(&mut self, member: &Declaration) {
        let Some(carried) = self.carrier(member) else { return };
        let value = self.value_of(member.subject);
        let reach = self.reach_of(member, value);
        self.pending.shift_remove(&member.name);
        self.carry(carried, reach);
    }

    fn restore(&mut self, member: &Declaration) {
        let value = self.value_of(member.subject);
        let (inferred, declared) = (self.reach_of(member, value), self.claimed(member, value));
        let demand = Demand::new(Occasion::Clause(member.name), value, inferred, declared);
        self.require(Demand { refusal: Refusal::IfDisprovedUnlessWaived, ..demand });
    }

    /// The bounds of a member that is suspended. Under any other name, it must not be the one that is.
    pub fn suspended_reach(&mut self, member: &Declaration) -> Option<Reach> {
        if let Some(carried) = self.suspension(member) {
            let origin = Origin { subject: member.name, bounds: Bounds::Unknown, widened: false };
            return Some(Reach::Within(self.carried(carried, origin)));
        }
        for other in self.suspended_members() {
            let [own, others] = [member.name, other.name].map(|name| self.module.types[name]);
            if own.ty == others.ty
                && matches!((own.kind, others.kind), (TermKind::Field(_, a), TermKind::Field(_, b)) if a == b)
            {
                let same = self.is_same_object(member.subject, other.subject);
                let distinct = self.is_zero(same);
                self.oblige(Topic::Suspended(member.name), Refusal::IfDisproved, distinct);
            }
        }
        None
    }

    /// Whether the member is suspended, and so takes any assignment. `new` is given if the member itself is assigned.
    pub fn assign_suspended(&mut self, member: &Declaration, new: Option<Reach>) -> bool {
        let carried = self.suspension(member);
        carried.zip(new).into_iter().for_each(|(carried, new)| self.carry(carried, new));
        carried.is_some()
    }

    fn refuse_while_suspended(&mut self, what: &str, applies: impl Fn(&Self, TermId) -> bool) {
        if let Some(member) = self.suspended_members().into_iter().find(|member| applies(self, member.name)) {
            let message = format!("{what} while the bounds of '{}' are suspended", self.spell(member.name));
            self.error(message, Some("end the suspension first, with '_Where _Holds(...)'"));
        }
    }

    /// No other code may run while it could reach a suspended member.
    pub fn check_none_suspended(&mut self, what: &str) {
        self.refuse_while_suspended(what, |this, name| {
            !matches!(this.kind(this.root_of(name)), TermKind::Local(local) if !this.variables[local].address_taken)
        });
    }

    pub fn check_not_suspended(&mut self, whole: PlaceId) {
        if !self.extents.suspensions.is_empty() {
            let whole = self.name_of_place(whole);
            self.refuse_while_suspended("a struct cannot be copied", |this, name| this.reads(name, whole));
        }
    }

    pub fn check_suspension_kept(&mut self, target: TermId) {
        self.refuse_while_suspended("this variable cannot be changed", |this, name| {
            matches!(this.kind(target), TermKind::Local(_)) && this.root_of(name) != target && this.reads(name, target)
        });
    }
}
