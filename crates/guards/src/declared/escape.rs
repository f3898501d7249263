//! Assignments in an `_Unchecked` block inside checked code.
//!
//! Existing code writes such a block round what another compiler could not prove, and its declarations there are often
//! false as written. Cordon trusts none of them, but accepts more evidence than the source's bounds alone:
//!
//! - A counted local may be stepped without its count. It reaches what both that and its true bounds allow.
//! - A range `bounds(a, ...)` may be judged by its *anchor*, the counted pointer `a` that it is written in terms of.
//! - A member's true bounds are remembered, so that later in the function its length may grow within them.

use cordon_base::recurse;
use cordon_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::Checker;
use super::declaration::Declaration;
use super::range::{Carried, Range, Reach};

#[derive(Default)]
pub(super) struct Escapes {
    statements: FxHashSet<StmtId>,
    stepped: FxHashSet<LocalId>,
    /// By a member's name: the address last given to it in such a block, and that value's bounds.
    remembered: FxHashMap<TermId, (LocalId, Carried)>,
}

impl Checker<'_> {
    pub fn find_escapes(&mut self, block: BlockId, mut in_checked: bool) {
        let statements = self.body[block].statements.clone();
        let is_checked = |it: &Stmt| it.scope == Scope::Checked && !matches!(it.kind, StmtKind::Block(_));
        in_checked |= statements.iter().any(|&id| is_checked(&self.body[id]));
        for id in statements {
            self.body[id].kind.blocks().for_each(|inner| recurse(|| self.find_escapes(inner, in_checked)));
            match self.body[id].kind {
                _ if !in_checked || self.body[id].scope != Scope::Unchecked => continue,
                StmtKind::Set(local, value) => {
                    let (own, value) = (self.name_of_local(local), self.name_of_value(value));
                    self.escapes.stepped.extend((self.base_of(value) == own).then_some(local));
                }
                StmtKind::Store(place, _) if self.module.field_of(place).is_some() => self.prepare_memory(place),
                _ => continue,
            }
            self.escapes.statements.insert(id);
        }
    }

    fn prepare_memory(&mut self, member: PlaceId) {
        let name = self.name_of_place(member);
        if self.module.types.is_pointer(self.module.exprs[member].ty) && !self.escapes.remembered.contains_key(&name) {
            let (address, carried, null) = (self.register(TypeId::SIZE), self.new_carried(), self.module.size(0));
            self.emit(StmtKind::Set(address, null));
            self.carry(carried, Reach::Unknown);
            self.escapes.remembered.insert(name, (address, carried));
        }
    }

    pub fn is_escaped(&self) -> bool {
        self.current.is_some_and(|id| self.escapes.statements.contains(&id))
    }

    /// Whether a local may come to have other bounds than it declares. A string's steps are searched instead.
    pub fn may_stray(&self, declaration: &Declaration) -> bool {
        matches!(self.kind(declaration.subject), TermKind::Local(local) if self.escapes.stepped.contains(&local))
            && self.terminator(declaration).is_none()
            && matches!(declaration.declared.bounds, Bounds::Count(_) | Bounds::Bytes(_))
    }

    pub fn remember(&mut self, member: TermId, value: ExprId, reach: Reach) {
        if let Some(&(address, carried)) = self.escapes.remembered.get(&member).filter(|_| self.is_escaped()) {
            let value = self.address(value);
            self.emit(StmtKind::Set(address, value));
            self.carry(carried, reach);
        }
    }

    /// A condition under which a member's declared range is known to be good, whatever its value's bounds.
    pub fn other_evidence(&mut self, member: &Declaration, value: ExprId, declared: &Range, escaped: bool) -> ExprId {
        let mut evidence = self.truth(false);
        if let Some(&(address, carried)) = self.escapes.remembered.get(&member.name) {
            let (then, now, range) = (self.read(address), self.address(value), self.carried(carried, declared.origin));
            let conditions = [self.compare(BinaryOp::Equal, then, now), self.meets(&range, declared, value)];
            evidence = self.all(conditions);
        }
        if escaped && let Some((is_set, range)) = self.anchor(member) {
            let conditions = [is_set, self.meets(&range, declared, value)];
            let within = self.all(conditions);
            evidence = self.any([evidence, within]);
        }
        evidence
    }

    /// The range of the counted pointer that is a declaration's lower bound, and whether that range means anything.
    fn anchor(&mut self, declaration: &Declaration) -> Option<(ExprId, Range)> {
        let Bounds::Range { lower, .. } = declaration.declared.bounds else { return None };
        let anchor = match self.kind(lower) {
            TermKind::Global(global) => self.global_declaration(global),
            TermKind::Field(..) => self.member_declarations(lower).into_iter().find(|it| it.subject == lower),
            _ => None,
        };
        let anchor = anchor.filter(|it| matches!(it.declared.bounds, Bounds::Count(_) | Bounds::Bytes(_)))?;
        let start = self.value_of(lower);
        let Reach::Within(range) = self.reach_of(&anchor, start) else { return None };
        Some((self.all([start, range.base_is_set, range.divides]), Range { alignment: 1, counted: None, ..range }))
    }
}
