//! Runs: adjacent assignments to one group, which are checked together as one parallel assignment.
//!
//! While a run is open, its pointers' true bounds stand in for their declared ones. It ends at the first thing that is
//! not part of it, which is before anything else could see the group.

use super::group::Group;
use super::union::Retagging;
use super::*;

/// Beyond this many open runs the oldest ends, which keeps a long initialiser linear.
const MAX_OPEN: usize = 16;

#[derive(Default)]
pub(super) struct Runs {
    open: Vec<Run>,
    /// The local that is getting its first value.
    pub initializing: Option<LocalId>,
    /// The names that the current statement has assigned.
    changed: Vec<TermId>,
    /// The walk is inside a `?:` that does nothing but compute, so the open runs outlast it.
    pub is_held: bool,
}

struct Run {
    group: Vec<TermId>,
    /// Each with the true bounds of its subject.
    pointers: Vec<(Declaration, Bounded)>,
    unions: Vec<Retagging>,
    assigned: Vec<TermId>,
    first: Loc,
    last: (Loc, Scope),
    /// The current statement has added to it.
    is_current: bool,
    /// It is the initialiser of a local or of a compound literal.
    is_initial: bool,
    /// It need not assign the whole group.
    is_partial: bool,
}

/// What a statement does that decides whether a run goes on, by name.
enum Effect {
    Assigns(TermId),
    AccessThrough(TermId),
}

/// One assignment, before it happens.
#[derive(Clone, Copy)]
pub(super) struct Assignment {
    /// A closed term.
    pub target: TermId,
    pub place: Option<PlaceId>,
    pub value: Bounded,
    /// It stores a constant zero.
    pub clears: bool,
    /// Where an aggregate is copied from.
    pub source: Option<PlaceId>,
}

impl Walker<'_> {
    /// The bounds of a declared pointer, which are its true ones while it is in a run.
    pub fn declared_value(&mut self, ty: TypeId, declaration: Option<Declaration>, pointer: ExprId) -> Bounded {
        if let Some(declaration) = declaration {
            let mut open = self.runs.open.iter().flat_map(|run| &run.pointers);
            if let Some(&(_, value)) = open.find(|(it, _)| it.name == declaration.name && !self.types().is_array(ty)) {
                return value;
            }
            self.check_aliases(&declaration);
        }
        self.granted(ty, declaration, pointer)
    }

    /// A member in a run must be sound after all if it is read under another name.
    fn check_aliases(&mut self, read: &Declaration) {
        let shape = |name: TermId| match self.types()[name] {
            Term { kind: TermKind::Field(_, position), ty } => Some((ty, position)),
            _ => None,
        };
        let open = self.runs.open.iter().flat_map(|run| &run.pointers);
        let alike: Vec<_> =
            open.filter(|(it, _)| shape(it.name).is_some() && shape(it.name) == shape(read.name)).copied().collect();
        for (declaration, value) in alike {
            let is_same = self.base.is_same_object(declaration.subject, read.subject);
            let differs = self.base.is_zero(is_same);
            if !self.is_true(differs) {
                self.verify(&declaration, value, differs);
            }
        }
    }

    /// Records an assignment. Gives false if the target is in no group.
    pub fn assign_in_group(&mut self, assignment: Assignment) -> bool {
        let (group, name) = (self.group_of(assignment.target), self.base.name_of_term(assignment.target));
        if group.names.is_empty() {
            return false;
        }
        let position = self.open_run(&group, assignment);
        let value = self.freeze(assignment.value);
        let mut run = self.runs.open.remove(position);
        for (declaration, bounds) in &mut run.pointers {
            if declaration.name == name {
                *bounds = value;
            } else if self.base.is_within(declaration.name, name) {
                let pointer = self.base.value_of(declaration.subject);
                *bounds = Bounded::NULL.with_range(self.fixed_range(pointer, 0, 1));
            }
        }
        run.unions.iter_mut().for_each(|union| self.record_write(union, name, assignment, run.is_initial));
        run.assigned.push(name);
        (run.last, run.is_current) = ((self.base.loc, self.base.scope), true);
        self.runs.open.push(run);
        self.runs.changed.push(name);
        true
    }

    /// Finds or opens the run of a group, and makes it hold all of the group.
    fn open_run(&mut self, group: &Group, assignment: Assignment) -> usize {
        let is_initial = match self.base.kind(self.base.root_of(assignment.target)) {
            TermKind::Local(local) => self.runs.initializing == Some(local) || self.base.body[local].name.is_none(),
            _ => false,
        };
        let is_own = |run: &Run| run.group.iter().any(|name| group.names.contains(name));
        let name = self.base.name_of_term(assignment.target);
        self.pass_over_neighbour(name);
        self.end_runs(|_, run| !is_own(run) && !run.is_current);
        if self.runs.open.len() >= MAX_OPEN && !self.runs.open.iter().any(is_own) {
            let oldest = self.runs.open.remove(0);
            self.end_run(oldest);
        }
        let (first, last) = (self.base.loc, (self.base.loc, self.base.scope));
        let (mut pointers, mut unions) = (Vec::new(), Vec::new());
        let known = self.runs.open.iter().position(is_own);
        for &declaration in &group.declarations {
            if known.is_none_or(|it| self.runs.open[it].pointers.iter().all(|(open, _)| open.name != declaration.name))
            {
                pointers.push((declaration, self.value_before(&declaration, assignment, is_initial)));
            }
        }
        for &union in &group.unions {
            let name = self.base.name_of_term(union);
            if known.is_none_or(|it| self.runs.open[it].unions.iter().all(|open| open.name != name)) {
                unions.push(self.begin_retagging(union, is_initial));
            }
        }
        let Some(position) = known else {
            let (group, assigned, is_partial) = (group.names.clone(), Vec::new(), is_initial);
            self.runs.open.push(Run {
                group,
                pointers,
                unions,
                assigned,
                first,
                last,
                is_current: true,
                is_initial,
                is_partial,
            });
            return self.runs.open.len() - 1;
        };
        let run = &mut self.runs.open[position];
        run.group.extend(group.names.iter().filter(|name| !run.group.contains(name)).collect::<Vec<_>>());
        run.pointers.extend(pointers);
        run.unions.extend(unions);
        position
    }

    fn value_before(&mut self, declaration: &Declaration, assignment: Assignment, is_initial: bool) -> Bounded {
        let ty = declaration.declared.ty;
        let is_flexible =
            self.types().is_array(ty) && matches!(self.base.kind(declaration.subject), TermKind::Field(..));
        let value = match assignment.place.filter(|_| is_flexible) {
            Some(count) => {
                let mut holder = count;
                while let PlaceKind::Field(outer, _) = self.base.module.exprs[holder].kind {
                    holder = outer;
                }
                let (value, pointer) = (self.address_value(holder), self.base.module.address_of(holder));
                let value = self.with_flexible(value, pointer);
                value.range().map_or(value, |range| value.with_range(Range { counted: None, ..range }))
            }
            None if is_initial => Bounded::NULL,
            None => {
                let pointer = self.base.value_of(declaration.subject);
                self.declared_value(ty, Some(*declaration), pointer)
            }
        };
        self.freeze(value)
    }

    /// Lets the run of the latest assignment leave out parts of its group.
    pub fn allow_partial_run(&mut self) {
        self.runs.open.last_mut().into_iter().for_each(|run| run.is_partial = true);
    }

    /// Gives a pointer in an open run the bounds that a callee has left it with.
    pub fn replace_in_run(&mut self, name: TermId, value: Bounded) -> bool {
        let value = self.freeze(value);
        let mut open = self.runs.open.iter_mut().flat_map(|run| &mut run.pointers);
        open.find(|(it, _)| it.name == name).map(|(_, bounds)| *bounds = value).is_some()
    }

    fn end_runs(&mut self, ends: impl Fn(&Self, &Run) -> bool) {
        if self.runs.is_held {
            return;
        }
        let (ending, staying): (Vec<_>, _) =
            std::mem::take(&mut self.runs.open).into_iter().partition(|it| ends(self, it));
        self.runs.open = staying;
        ending.into_iter().for_each(|run| self.end_run(run));
    }

    pub fn end_all_runs(&mut self) {
        self.end_runs(|_, _| true);
    }

    /// Ends the runs that the next statement does not go on with, so that it sees their pointers as they are declared.
    pub fn end_runs_before(&mut self, following: &[StmtId]) {
        if self.runs.open.is_empty() {
            return;
        }
        let mut effects = Vec::new();
        for &id in following {
            let body = &*self.base.body;
            match body[id].kind {
                StmtKind::Set(..)
                | StmtKind::Load(..)
                | StmtKind::Store(..)
                | StmtKind::Copy { .. }
                | StmtKind::Zero(_) => {}
                _ if self.only_computes(id) => {}
                _ => break,
            }
            let inner: Vec<StmtId> = body[id].kind.blocks().flat_map(|block| body.statements_in(block)).collect();
            inner.into_iter().chain([id]).for_each(|id| self.find_effects(id, &mut effects));
        }
        self.end_runs(|this, run| {
            let decides = |effect: &Effect| match *effect {
                Effect::AccessThrough(pointer) => run.group.contains(&pointer).then_some(false),
                Effect::Assigns(name) => {
                    let is_part =
                        run.group.iter().any(|&it| this.base.is_within(it, name) || this.base.is_within(name, it));
                    (is_part || this.is_neighbour(run, name)).then_some(true)
                }
            };
            effects.iter().find_map(decides) != Some(true)
        });
    }

    fn find_effects(&mut self, id: StmtId, effects: &mut Vec<Effect>) {
        let (read, written) = match self.base.body[id].kind {
            StmtKind::Set(local, _) if self.base.body[local].name.is_some() => {
                return effects.push(Effect::Assigns(self.base.name_of_local(local)));
            }
            StmtKind::Load(_, from) => (Some(from), None),
            StmtKind::Store(to, _) | StmtKind::Zero(to) => (None, Some(to)),
            StmtKind::Copy { to, from } => (Some(from), Some(to)),
            _ => return,
        };
        for place in read.into_iter().chain(written) {
            if let PlaceKind::Deref(pointer) = self.base.module.exprs[self.base.module.exprs.root(place)].kind {
                let name = self.base.name_of_value(pointer);
                effects.push(Effect::AccessThrough(self.base.base_of(name)));
            }
        }
        effects.extend(written.map(|place| Effect::Assigns(self.base.name_of_place(place))));
    }

    /// Ends the runs that the callee could see, and those of earlier statements.
    pub fn before_call(&mut self) {
        self.end_runs(|this, run| {
            let is_private = |&name: &TermId| match this.base.kind(this.base.root_of(name)) {
                TermKind::Local(local) => {
                    this.base.body[local].storage == Storage::Register || this.runs.initializing == Some(local)
                }
                _ => false,
            };
            !run.is_current || !run.group.iter().all(is_private)
        });
    }

    /// Precedes a use of memory through the pointer with this name.
    pub fn before_access_through(&mut self, pointer: TermId) {
        self.end_runs(|_, run| !run.is_current && run.group.contains(&pointer));
    }

    /// Precedes a read of a tagged union or of a whole structure, which must find every member as it is declared.
    pub fn before_reading_members(&mut self, whole: TermId) {
        let was_held = std::mem::take(&mut self.runs.is_held);
        let is_outside =
            |this: &Self, run: &Run| run.is_initial && !run.group.iter().any(|&it| this.base.is_within(it, whole));
        if was_held {
            // The run stays open for the other side of the `?:`, so it is checked here as well as at its end.
            for run in std::mem::take(&mut self.runs.open) {
                if !is_outside(self, &run) {
                    self.verify_run(&run);
                }
                self.runs.open.push(run);
            }
        } else {
            self.end_runs(|this, run| {
                !is_outside(this, run) && (!run.unions.is_empty() || !this.is_tagged_name(whole))
            });
        }
        self.runs.is_held = was_held;
    }

    /// As in clang, a run of `<ptrcheck.h>`'s goes on past an assignment to another member of its structure.
    fn is_neighbour(&self, run: &Run, name: TermId) -> bool {
        let TermKind::Field(record, _) = self.base.kind(name) else { return false };
        run.pointers.iter().any(|(it, _)| {
            self.promise(it.declared.ty).notation == Notation::Ptrcheck && self.base.is_within(it.name, record)
        })
    }

    fn pass_over_neighbour(&mut self, name: TermId) {
        for position in 0..self.runs.open.len() {
            self.runs.open[position].is_current |= self.is_neighbour(&self.runs.open[position], name);
        }
    }

    /// Precedes an assignment to something that is in no group.
    pub fn assign_outside_groups(&mut self, name: TermId) {
        self.pass_over_neighbour(name);
        let is_variable = matches!(self.base.kind(name), TermKind::Local(_));
        self.end_runs(|this, run| {
            let is_renamed = run.group.iter().any(|&part| this.base.reads(part, name));
            is_renamed || !run.is_current && !is_variable
        });
        self.runs.changed.push(name);
    }

    /// A run goes on past a statement that added to it, unless its names have come to mean other objects.
    pub fn end_statement(&mut self) {
        self.end_runs(|this, run| {
            let renames = |&changed: &TermId| {
                !run.group.iter().any(|&it| this.base.is_within(it, changed) || this.base.is_within(changed, it))
                    && run.group.iter().any(|&part| this.base.reads(part, changed))
            };
            !run.is_current || run.is_initial || this.runs.changed.iter().any(renames)
        });
        self.runs.open.iter_mut().for_each(|run| run.is_current = false);
        self.runs.changed.clear();
        self.runs.initializing = None;
    }

    /// Whether the one open run is about the tagged union with this name.
    pub fn is_retagging(&self, name: TermId) -> bool {
        matches!(&self.runs.open[..], [run] if run.unions.iter().any(|union| union.name == name))
    }

    pub fn has_open_run(&self) -> bool {
        !self.runs.open.is_empty()
    }

    pub fn has_initial_run(&self) -> bool {
        self.runs.initializing.is_some() && self.runs.open.iter().any(|run| run.is_initial)
    }

    fn end_run(&mut self, run: Run) {
        let outer = (self.base.loc, self.base.scope);
        (self.base.loc, self.base.scope) = (run.first, run.last.1);
        let missing = self.unassigned(&run);
        if let Some(missing) = missing {
            let (assigned, missing) = (self.base.spell(run.assigned[0]), self.base.spell(missing));
            let help = format!("assign them side by side; '{missing} = {missing};' will do");
            self.refuse(
                format!("'{assigned}' is assigned without '{missing}', which an annotation relates to it"),
                &help,
            );
        }
        (self.base.loc, self.base.scope) = outer;
        if missing.is_none() {
            self.verify_run(&run);
        }
    }

    /// A part that `<ptrcheck.h>`'s rule wants assigned, and that the run has left out.
    fn unassigned(&mut self, run: &Run) -> Option<TermId> {
        for (declaration, _) in run.pointers.iter().filter(|_| !run.is_partial) {
            let (ty, parts) = (declaration.declared.ty, self.parts(declaration));
            let is_by_reference = |&part: &TermId| matches!(self.base.kind(part), TermKind::Deref(_));
            let is_exempt =
                self.types().is_array(ty) || !is_by_reference(&parts[0]) && parts.iter().any(is_by_reference);
            if is_exempt || self.promise(ty).notation != Notation::Ptrcheck {
                continue;
            }
            for part in parts {
                let name = self.base.name_of_term(part);
                let is_fixed = self.types().qualifiers(self.types()[part].ty).contains(Qualifiers::CONST)
                    || self.passed_by_value.contains(&name);
                if !is_fixed && !run.assigned.iter().any(|&assigned| self.base.is_within(name, assigned)) {
                    return Some(name);
                }
            }
        }
        None
    }

    fn verify_run(&mut self, run: &Run) {
        let outer = (self.base.loc, self.base.scope, self.base.current.take());
        (self.base.loc, self.base.scope) = run.last;
        let never = self.base.truth(false);
        run.pointers.iter().for_each(|(declaration, value)| self.verify(declaration, *value, never));
        run.unions.iter().for_each(|union| self.verify_retagging(union));
        (self.base.loc, self.base.scope, self.base.current) = outer;
    }

    fn verify(&mut self, declaration: &Declaration, value: Bounded, excused: ExprId) {
        let (pointer, target) =
            (self.base.value_of(declaration.subject), format!("'{}'", self.base.spell(declaration.name)));
        let unselected = self.is_unselected(declaration.subject);
        let excused = self.base.any([excused, unselected]);
        self.meet_unless(excused, (value, pointer), declaration.declared.ty, Some(*declaration), &target);
    }
}
