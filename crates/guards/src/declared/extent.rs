//! Finds how far each statement's declarations extend (3.10): flow-sensitive bounds, suspended members (8.2) and data
//! that is not initialised (8.4).

use cordon_analysis::{PersistentMap, dataflow};
use cordon_base::IndexMap;
use cordon_ir::cfg::Cfg;
use cordon_ir::*;
use cranelift_entity::{EntityRef, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::Checker;
use super::data::{Span, Uninitialized, after_initializing};
use super::declaration::Declaration;
use super::evaluate::Binding;
use super::range::Carried;

/// What is in force for a subject. With none, its own declaration is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Extent {
    Stated(Bounds),
    /// An assignment has ended its bounds.
    Ended,
    /// The paths that lead here disagree.
    Disputed,
    Suspended,
    Uninitialized(Uninitialized),
    /// Never in force itself: it takes a span out of what is uninitialised.
    Initialized(Span),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    Bounds(LocalId),
    Data(LocalId),
    /// By its name.
    Member(TermId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct SubjectId(u32);
entity_impl!(SubjectId, "subject");

#[derive(Default)]
pub(super) struct Extents {
    /// With all the bounds that are ever stated for each.
    subjects: IndexMap<Subject, Vec<Bounds>>,
    /// By the name of each variable that some stated bounds read.
    readers: FxHashMap<TermId, Vec<LocalId>>,
    /// Each member that is ever suspended, with the registers that carry its bounds meanwhile.
    pub suspensions: Vec<(Declaration, Carried)>,
    before: FxHashMap<StmtId, PersistentMap<SubjectId, Extent>>,
}

impl Extents {
    pub fn is_flow_sensitive(&self, local: LocalId) -> bool {
        self.subjects.contains_key(&Subject::Bounds(local))
    }

    pub fn stated_bounds(&self, local: LocalId) -> Vec<Bounds> {
        self.subjects.get(&Subject::Bounds(local)).cloned().unwrap_or_default()
    }

    /// Whether bounds that a statement gives to another variable read this one.
    pub fn is_read(&self, name: TermId, local: LocalId) -> bool {
        self.readers.get(&name).is_some_and(|readers| readers.iter().any(|&reader| reader != local))
    }

    fn id(&self, subject: Subject) -> Option<SubjectId> {
        self.subjects.get_index_of(&subject).map(SubjectId::new)
    }
}

#[derive(Clone)]
struct State(PersistentMap<SubjectId, Extent>);

impl dataflow::Facts for State {
    fn meet(&mut self, other: &State) -> bool {
        let mut lost = self.0.differences(&other.0);
        lost.retain(|&subject| self.0.get(subject) != Some(&Extent::Disputed));
        lost.iter().for_each(|&subject| self.0.set(subject, Some(Extent::Disputed)));
        !lost.is_empty()
    }
}

impl Checker<'_> {
    pub fn extent(&self, subject: Subject) -> Option<Extent> {
        self.extents.before.get(&self.current?)?.get(self.extents.id(subject)?).copied()
    }

    fn is_string(&self, local: LocalId) -> bool {
        let types = &self.module.types;
        let ty = types.annotation_of(self.body[local].ty).interface.unwrap_or(self.body[local].ty);
        types.annotation_of(ty).terminator.is_some()
    }

    /// What is in force for a variable's bounds. A string falls back to its declaration.
    pub fn extent_of(&mut self, local: LocalId) -> Option<Extent> {
        let mut extent = self.extent(Subject::Bounds(local))?;
        if let Extent::Stated(bounds) = extent {
            let is_gone = |part| matches!(self.kind(part), TermKind::Local(it) if !self.variables[it].in_scope);
            for term in bounds.terms() {
                self.module
                    .types
                    .walk_term(term, &mut |part| extent = if is_gone(part) { Extent::Ended } else { extent });
            }
        }
        Some(extent).filter(|extent| matches!(extent, Extent::Stated(_)) || !self.is_string(local))
    }

    pub fn why_lost(&mut self, local: LocalId) -> Option<&'static str> {
        match self.extent_of(local)? {
            Extent::Ended => Some("its bounds ended when a variable in them changed; state new ones with '_Where'"),
            Extent::Disputed => Some("the paths that lead here give it different bounds; state the same on each"),
            _ => None,
        }
    }

    /// The flow-sensitive variables whose bounds an assignment to this name may end.
    pub fn flowing_dependents(&mut self, target: TermId) -> Vec<Declaration> {
        let mut found = Vec::new();
        for local in self.extents.readers.get(&target).cloned().unwrap_or_default() {
            let Some(declaration) = self.variables[local].declaration.filter(|_| self.variables[local].in_scope) else {
                continue;
            };
            let reads_it = match self.extent_of(local) {
                Some(Extent::Stated(bounds)) => self.bounds_read(bounds, target),
                _ => false,
            };
            found.extend((reads_it || declaration.name == target).then_some(declaration));
        }
        found
    }

    fn bounds_read(&mut self, bounds: Bounds, part: TermId) -> bool {
        bounds.terms().any(|term| {
            let name = self.name_of_term(term);
            self.reads(name, part)
        })
    }

    pub fn variable_of(&mut self, subject: TermId) -> Option<LocalId> {
        let subject = self.close(subject, Binding::default())?;
        if let TermKind::Local(local) = self.kind(subject) { Some(local) } else { None }
    }

    /// What a fact sets, and to what.
    fn effects(&mut self, fact: Fact) -> Option<Vec<(Subject, Option<Extent>)>> {
        let open = Binding::default();
        Some(match fact {
            Fact::Bounds { subject, bounds } => {
                vec![(
                    Subject::Bounds(self.variable_of(subject)?),
                    Some(Extent::Stated(self.close_bounds(bounds, open)?)),
                )]
            }
            Fact::Data { subject, state, range } => {
                vec![(Subject::Data(self.variable_of(subject)?), self.data_extent(state, range))]
            }
            Fact::Suspends(lvalue) | Fact::Holds(lvalue) => {
                let (lvalue, extent) =
                    (self.close(lvalue, open)?, matches!(fact, Fact::Suspends(_)).then_some(Extent::Suspended));
                let members = self.member_declarations(lvalue);
                for member in &members {
                    if self.extents.suspensions.iter().all(|(known, _)| known.name != member.name) {
                        let carried = self.new_carried();
                        self.extents.suspensions.push((*member, carried));
                    }
                }
                members.iter().map(|member| (Subject::Member(member.name), extent)).collect()
            }
            Fact::True(_) | Fact::When { .. } => return None,
        })
    }

    /// The bounds that a flow-sensitive variable starts with.
    fn first_extent(&mut self, local: LocalId, stated: Option<Bounds>) -> Option<Extent> {
        let bounds = stated.or_else(|| Some(self.declared(self.body[local].ty)?.bounds));
        let bounds = bounds.and_then(|bounds| self.close_bounds(bounds, Binding::default()));
        Some(Extent::Stated(bounds.unwrap_or(Bounds::Unknown))).filter(|_| !self.is_string(local))
    }

    pub fn find_extents(&mut self) {
        let mut changes = FxHashMap::<Option<StmtId>, Vec<(Subject, Option<Extent>)>>::default();
        let requires = self.own_signature().map(|signature| signature.contract.requires).unwrap_or_default();
        let on_entry = requires.into_iter().filter(|fact| matches!(fact, Fact::Data { .. })).map(|fact| (None, fact));
        let statements = self.body.walk();
        let in_body = statements.iter().flat_map(|&id| match &self.body[id].kind {
            StmtKind::Note(Note::Where(facts)) => facts.iter().map(|&fact| (Some(id), fact)).collect(),
            _ => Vec::new(),
        });
        for (at, fact) in on_entry.chain(in_body).collect::<Vec<_>>() {
            for (subject, extent) in self.effects(fact).unwrap_or_default() {
                self.include(subject, extent);
                changes.entry(at).or_default().push((subject, extent));
            }
        }
        for &id in &statements {
            for (subject, extent) in self.data_changes(id) {
                self.include(subject, extent);
                changes.entry(Some(id)).or_default().push((subject, extent));
            }
        }
        if self.extents.subjects.is_empty() {
            return;
        }
        let parameters = self.body.parameters.iter().map(|&parameter| (None, parameter, None));
        let locals = statements.iter().filter_map(|&id| match self.body[id].kind {
            StmtKind::Note(Note::Declare { local, bounds }) => Some((Some(id), local, bounds)),
            _ => None,
        });
        for (at, local, stated) in parameters.chain(locals).collect::<Vec<_>>() {
            if self.extents.is_flow_sensitive(local) {
                let extent = self.first_extent(local, stated);
                self.include(Subject::Bounds(local), extent);
                changes.entry(at).or_default().push((Subject::Bounds(local), extent));
            }
            changes.entry(at).or_default().extend(at.map(|_| (Subject::Data(local), None)));
        }
        self.solve_extents(&changes);
    }

    fn include(&mut self, subject: Subject, extent: Option<Extent>) {
        let all_stated = self.extents.subjects.entry(subject).or_default();
        let (Subject::Bounds(local), Some(Extent::Stated(bounds))) = (subject, extent) else { return };
        all_stated.push(bounds);
        let mut parts = vec![self.name_of_local(local)];
        for term in bounds.terms() {
            let name = self.name_of_term(term);
            self.parts_read(name, &mut parts);
        }
        for part in parts {
            let readers = self.extents.readers.entry(part).or_default();
            readers.extend((!readers.contains(&local)).then_some(local));
        }
    }

    fn solve_extents(&mut self, changes: &FxHashMap<Option<StmtId>, Vec<(Subject, Option<Extent>)>>) {
        let apply = |extents: &Extents, at, state: &mut State| {
            for &(subject, extent) in changes.get(&at).into_iter().flatten() {
                let Some(id) = extents.id(subject) else { continue };
                let extent = match extent {
                    Some(Extent::Initialized(span)) => after_initializing(state.0.get(id).copied(), span),
                    _ => extent,
                };
                state.0.set(id, extent);
            }
        };
        let (cfg, mut entry) = (Cfg::new(self.body), State(PersistentMap::new(self.extents.subjects.len())));
        apply(&self.extents, None, &mut entry);
        let initializers = self.initializers();
        dataflow::forward(&cfg, entry, |node, state| {
            for &id in &cfg.nodes[node].statements {
                self.extents.before.insert(id, state.0.clone());
                let assignment = match self.body[id].kind {
                    _ if initializers.contains(&id) => None,
                    StmtKind::Set(local, value) if self.body[local].name.is_some() => {
                        Some((self.name_of_local(local), value))
                    }
                    StmtKind::Store(place, value) => Some((self.name_of_place(place), value)),
                    _ => None,
                };
                if let Some((target, value)) = assignment {
                    self.end_extents(target, value, state);
                }
                apply(&self.extents, Some(id), state);
            }
        });
    }

    /// The assignments that give variables their first values, and so begin their bounds.
    fn initializers(&self) -> FxHashSet<StmtId> {
        let (mut found, mut declared) = (FxHashSet::default(), None);
        for id in self.body.walk() {
            match self.body[id].kind {
                StmtKind::Note(Note::Declare { local, .. }) => declared = Some(local),
                StmtKind::Note(Note::End) => declared = None,
                StmtKind::Set(local, _) if declared == Some(local) => _ = found.insert(id),
                StmtKind::Store(place, _) if declared.map(PlaceKind::Local) == Some(self.module.exprs[place].kind) => {
                    found.insert(id);
                }
                _ => {}
            }
        }
        found
    }

    /// An assignment ends the bounds that mention its target, but a pointer may move within a range (3.10).
    fn end_extents(&mut self, target: TermId, value: ExprId, state: &mut State) {
        let value = self.name_of_value(value);
        let is_step = self.base_of(value) == target;
        for local in self.extents.readers.get(&target).cloned().unwrap_or_default() {
            let Some(id) = self.extents.id(Subject::Bounds(local)) else { continue };
            let is_subject = self.kind(target) == TermKind::Local(local);
            let ends = match state.0.get(id).copied() {
                Some(Extent::Stated(bounds)) if self.bounds_read(bounds, target) => true,
                Some(Extent::Stated(bounds @ Bounds::Range { .. })) => {
                    is_subject && (!is_step || self.mentions_this(bounds))
                }
                Some(Extent::Stated(Bounds::Unknown)) | None => false,
                Some(_) => is_subject,
            };
            if ends {
                state.0.set(id, Some(Extent::Ended).filter(|_| !self.is_string(local)));
            }
        }
        if let TermKind::Local(local) = self.kind(target)
            && let Some(id) = self.extents.id(Subject::Data(local)).filter(|_| !is_step)
        {
            state.0.set(id, None);
        }
    }

    fn mentions_this(&self, bounds: Bounds) -> bool {
        let mut found = false;
        bounds
            .terms()
            .for_each(|it| self.module.types.walk_term(it, &mut |part| found |= self.kind(part) == TermKind::This));
        found
    }
}
