//! Decides, at the end of a full expression, which pending declarations wait for the statements that follow.
//!
//! Ruling 3: over a run of assignments to the parts of one declaration, its check waits for the last. Waiting is always
//! safe, since whatever uses the pointer meanwhile gets its true bounds.

use cordon_ir::*;

use super::checker::Checker;
use super::range::Reach;
use super::update::Pending;

/// How far ahead a run is followed, in full expressions and in statements of each.
const MAX_EXPRESSIONS: usize = 8;
pub(super) const MAX_STATEMENTS: usize = 64;

/// What one of the following full expressions does, in names.
#[derive(Default)]
struct Effects {
    assigned: Vec<TermId>,
    /// The pointers that it reads or writes through.
    followed: Vec<TermId>,
}

impl Checker<'_> {
    pub fn end_expression(&mut self, following: &[StmtId]) {
        if self.pending.is_empty() {
            return;
        }
        let ahead = if self.expression.initializing.is_some() { Vec::new() } else { self.look_ahead(following) };
        for (name, pending) in std::mem::take(&mut self.pending) {
            if pending.enforced && pending.reach != Reach::Unknown && self.waits(&pending, &ahead) {
                self.pending.insert(name, pending);
            } else {
                self.verify(&pending, None);
            }
        }
    }

    /// The run goes on if it is still to assign a part, and has or will have assigned two different ones.
    fn waits(&mut self, pending: &Pending, ahead: &[Effects]) -> bool {
        let subject = pending.declaration.name;
        let mut parts = self.parts(&pending.declaration);
        parts.retain(|&part| part == subject || !self.reads(subject, part));
        for effects in ahead {
            if effects.followed.contains(&subject) {
                return false;
            }
            let mut assigned = effects.assigned.iter().filter(|target| parts.contains(target)).peekable();
            if assigned.peek().is_none() && !effects.assigned.iter().any(|&target| self.is_related(target, &parts)) {
                return false;
            }
            if assigned.any(|&target| pending.assigned != [target]) {
                return true;
            }
        }
        false
    }

    /// Whether the target is a neighbour of the parts: in one record, or in another declaration with one of them.
    fn is_related(&mut self, target: TermId, parts: &[TermId]) -> bool {
        if matches!(self.kind(target), TermKind::Field(..)) {
            return parts.iter().any(|&part| self.root_of(part) == self.root_of(target));
        }
        self.dependents_of(target).iter().any(|other| self.parts(other).iter().any(|part| parts.contains(part)))
    }

    /// Braces that declare nothing, such as those of `_Unchecked { p = q; }`, do not end a run.
    fn without_braces(&self, statements: &[StmtId], found: &mut Vec<StmtId>) {
        for &id in statements {
            match self.body[id].kind {
                _ if found.len() >= 2 * MAX_STATEMENTS => return,
                StmtKind::Block(inner) if self.body[inner].locals.is_empty() => {
                    cordon_base::recurse(|| self.without_braces(&self.body[inner].statements, found));
                }
                _ => found.push(id),
            }
        }
    }

    fn look_ahead(&mut self, following: &[StmtId]) -> Vec<Effects> {
        let (mut ahead, mut flat) = (Vec::new(), Vec::new());
        self.without_braces(following, &mut flat);
        let mut following = &flat[..];
        while ahead.len() < MAX_EXPRESSIONS {
            let is_end = |&id: &StmtId| matches!(self.body[id].kind, StmtKind::Note(Note::End));
            let Some(length) = following.iter().take(MAX_STATEMENTS).position(is_end) else { break };
            let Some(effects) = self.effects_of(&following[..length]) else { break };
            ahead.push(effects);
            following = &following[length + 1..];
        }
        ahead
    }

    /// `None` unless the statements are those of one expression statement.
    fn effects_of(&mut self, statements: &[StmtId]) -> Option<Effects> {
        let (mut effects, mut unseen) = (Effects::default(), statements.to_vec());
        for _ in 0..MAX_STATEMENTS {
            let Some(id) = unseen.pop() else { return Some(effects) };
            let (place, is_assigned) = match self.body[id].kind {
                StmtKind::Set(local, _) if self.body[local].name.is_some() => {
                    effects.assigned.push(self.name_of_local(local));
                    continue;
                }
                StmtKind::If { then, otherwise, .. } => {
                    unseen.extend(
                        [then, otherwise].iter().flat_map(|&side| &self.body[side].statements).take(MAX_STATEMENTS),
                    );
                    continue;
                }
                StmtKind::Set(..) | StmtKind::Call(_) | StmtKind::Note(Note::Instance(_) | Note::Where(_)) => continue,
                StmtKind::Load(_, place) => (place, false),
                StmtKind::Store(place, _) | StmtKind::Copy { to: place, .. } => (place, true),
                _ => return None,
            };
            let name = self.name_of_place(place);
            effects.assigned.extend(is_assigned.then_some(name));
            if let TermKind::Deref(pointer) = self.kind(self.root_of(name)) {
                effects.followed.push(self.base_of(pointer));
            }
        }
        None
    }
}
