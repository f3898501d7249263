//! Merges checks through one pointer into the first, where control must reach them all and nothing between can be seen
//! from outside. The merged check has a chain of sites, so a failure is still reported at its own access.

use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use crate::range::{ConstantRange, Registers};

/// How many groups are open at once, and how many checks one may hold.
const CAPACITY: usize = 32;

struct Group {
    registers: Registers,
    members: Vec<(StmtId, ConstantRange)>,
}

struct Merger<'a> {
    module: &'a mut Module,
    body: &'a mut Body,
    absorbed: SecondaryMap<StmtId, bool>,
}

/// What running a block may do, as the checks round it see it.
#[derive(Default)]
struct Passage {
    /// Control may leave or enter, never finish, or do something that can be seen.
    is_barrier: bool,
    sets: Vec<LocalId>,
}

pub fn merge(module: &mut Module, body: &mut Body) {
    let root = body.root;
    let mut merger = Merger { module, body, absorbed: SecondaryMap::new() };
    merger.region(root);
    let absorbed = merger.absorbed;
    body.retain(|id| !absorbed[id]);
}

impl Merger<'_> {
    /// Merges within a block that may not run.
    fn region(&mut self, block: BlockId) -> Passage {
        let (mut open, mut passage) = (Vec::new(), Passage::default());
        self.sequence(block, &mut open, &mut passage);
        open.into_iter().for_each(|group| self.close(&group));
        passage
    }

    fn sequence(&mut self, block: BlockId, open: &mut Vec<Group>, whole: &mut Passage) {
        for id in self.body[block].statements.clone() {
            let range = ConstantRange::checked_by(self.module, &self.body[id].kind);
            // One short block may fail this check and a later one, which must not then be made before it.
            if let StmtKind::Check(Check { condition: Condition::InObject { object, .. }, .. }) = self.body[id].kind {
                let (object, base) = (self.module.exprs.as_local(object), range.map(|range| range.base));
                let is_passed =
                    |it: &mut Group| Some(it.members[0].1.object) == object && Some(it.members[0].1.base) != base;
                open.extract_if(.., is_passed).collect::<Vec<_>>().iter().for_each(|group| self.close(group));
            }
            if let Some(range) = range {
                self.join(open, id, range);
                continue;
            }
            if let StmtKind::Block(inner) = self.body[id].kind {
                cordon_base::recurse(|| self.sequence(inner, open, whole));
                continue;
            }
            let mut passage = Passage { is_barrier: self.is_barrier(&self.body[id].kind), sets: Vec::new() };
            self.body[id].kind.results(|register| passage.sets.push(register));
            for inner in self.body[id].kind.blocks() {
                let inside = cordon_base::recurse(|| self.region(inner));
                passage.is_barrier |= inside.is_barrier;
                passage.sets.extend(inside.sets);
            }
            let module = &*self.module;
            let ends = |group: &mut Group| {
                let ConstantRange { base, object, .. } = group.members[0].1;
                passage.is_barrier
                    || passage.sets.iter().any(|&set| set == object || group.registers.holds(module, base, set))
            };
            open.extract_if(.., ends).collect::<Vec<_>>().iter().for_each(|group| self.close(group));
            whole.is_barrier |= passage.is_barrier || whole.sets.len() > 8 * CAPACITY;
            if !whole.is_barrier {
                whole.sets.extend(passage.sets);
            }
        }
    }

    fn is_barrier(&self, statement: &StmtKind) -> bool {
        match statement {
            StmtKind::Set(..) | StmtKind::Zero(_) | StmtKind::If { .. } | StmtKind::Block(_) | StmtKind::Pragma(_) => {
                false
            }
            // A fault that another kind of check would find first must keep its own report.
            StmtKind::Check(check) => matches!(check.condition, Condition::Holds(_)),
            StmtKind::Load(_, place) | StmtKind::Store(place, _) => self.module.is_observable(*place),
            StmtKind::Copy { to, from } => self.module.is_observable(*to) || self.module.is_observable(*from),
            StmtKind::Call(call) => self.module.primitive(call).is_none(),
            StmtKind::Asm(_)
            | StmtKind::Note(_)
            | StmtKind::Loop { .. }
            | StmtKind::Switch { .. }
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Label(_)
            | StmtKind::Goto(_)
            | StmtKind::ComputedGoto(_)
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Return(_) => true,
        }
    }

    fn join(&mut self, open: &mut Vec<Group>, id: StmtId, range: ConstantRange) {
        let fits = |group: &&mut Group| {
            let first = group.members[0].1;
            first.base == range.base && first.object == range.object && group.members.len() < CAPACITY
        };
        if let Some(group) = open.iter_mut().find(fits) {
            return group.members.push((id, range));
        }
        if open.len() == CAPACITY {
            self.close(&open.remove(0));
        }
        open.push(Group { registers: range.registers(self.module), members: vec![(id, range)] });
    }

    fn close(&mut self, group: &Group) {
        let [(leader, first), _, ..] = group.members[..] else { return };
        let ranges = || group.members.iter().map(|&(_, range)| range);
        let start = ranges().map(|range| range.start).fold(first.start, i64::min);
        let end = ranges().map(|range| range.end).fold(first.end, i64::max);
        let (mut next, mut start_settled, mut end_settled) = (None, true, true);
        for &(id, range) in group.members.iter().rev() {
            let StmtKind::Check(Check { condition: Condition::InObject { settled, .. }, site, .. }) =
                self.body[id].kind
            else {
                continue;
            };
            // One member may owe its bound to a check that comes after another's access, so all must have it.
            start_settled &= matches!(settled, Some(Side::Start | Side::Both));
            end_settled &= matches!(settled, Some(Side::End | Side::Both));
            let site = Site { offset: (range.start - start) as u32, next, ..self.module.site(site) };
            next = Some(self.module.add_site(site));
            self.absorbed[id] = id != leader;
        }
        let address = self.module.join_address(self.body, Address { base: first.base, offset: start });
        let (size, object) = (self.module.size((end - start) as u64), self.module.read(self.body, first.object));
        if let (StmtKind::Check(check), Some(site)) = (&mut self.body[leader].kind, next) {
            let settled = match (start_settled, end_settled) {
                (true, true) => Some(Side::Both),
                (true, false) => Some(Side::Start),
                (false, true) => Some(Side::End),
                (false, false) => None,
            };
            (check.condition, check.site) = (Condition::InObject { address, size, object, settled }, site);
        }
    }
}
