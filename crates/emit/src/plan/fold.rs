//! Folds temporaries back into the expressions that use them.
//!
//! ```text
//! t = p->next;  u = t->size;  v = f(u);  if (v) …          if (f(p->next->size)) …
//! if (a) { u = *p; t = u < 3; } else { t = 0; }  g(t);     g(a && *p < 3);
//! ```
//!
//! C leaves the order of operands open, so a statement is folded only where the order is forced or cannot matter.
//! Each block is read backwards: a statement takes in the one before it, and so on until one does not fit.

use cordon_base::recurse;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::{Plan, is_temporary, locals_named};

/// How many statements deep one expression may grow, since the host parses by recursion.
const DEEPEST: u32 = 100;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Effect {
    #[default]
    None,
    Reads,
    /// A call, or a volatile or atomic access.
    Acts,
}

/// How many of some statements touch memory, and how many of those act.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Tally {
    touching: u32,
    acting: u32,
}

impl Tally {
    fn with(self, effect: Effect) -> Tally {
        Tally {
            touching: self.touching + u32::from(effect != Effect::None),
            acting: self.acting + u32::from(effect == Effect::Acts),
        }
    }
}

/// A spot in the expression that is being grown.
#[derive(Clone, Copy, Default)]
struct Spot {
    /// The folded statements that contain the spot, and so are sure to run after it.
    enclosing: Tally,
    /// It may not be evaluated.
    optional: bool,
    depth: u32,
}

/// A statement with all that has been folded into it.
#[derive(Clone, Copy, Default)]
struct Tree {
    /// Of the parts; and of the statement itself, if it could be folded.
    effect: Effect,
    depth: u32,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    definitions: u32,
    uses: u32,
}

/// A statement that only gives a temporary its value.
#[derive(Clone, Copy)]
struct Definition {
    local: LocalId,
    /// How many assignments it holds: more than one if it is an `If`.
    assignments: u32,
    tree: Tree,
}

struct Folder<'a> {
    module: &'a Module,
    body: &'a Body,
    plan: &'a mut Plan,
    counts: SecondaryMap<LocalId, Counts>,
    /// Where a local is used, and in the tree of which statement.
    spots: SecondaryMap<LocalId, Option<(StmtId, Spot)>>,
    /// What each statement that stayed a root defines, with its folded parts counted in.
    roots: SecondaryMap<StmtId, Option<Definition>>,
    root: StmtId,
    /// The parts of the root's tree.
    tally: Tally,
}

/// `blocks` has each block before those inside it.
pub fn fold(module: &Module, body: &Body, blocks: &[BlockId], plan: &mut Plan) {
    let Some(root) = body.statements.keys().next() else { return };
    let (counts, spots, roots) = (count(module, body, blocks), SecondaryMap::new(), SecondaryMap::new());
    let mut folder = Folder { module, body, plan, counts, spots, roots, root, tally: Tally::default() };
    blocks.iter().rev().for_each(|&block| folder.block(block));
}

fn count(module: &Module, body: &Body, blocks: &[BlockId]) -> SecondaryMap<LocalId, Counts> {
    let mut counts = SecondaryMap::<LocalId, Counts>::with_capacity(body.locals.len());
    for &id in blocks.iter().flat_map(|&block| &body[block].statements) {
        let kind = &body[id].kind;
        kind.results(|local| counts[local].definitions += 1);
        locals_named(module, kind, |local| counts[local].uses += 1);
        if let StmtKind::Copy { to, .. } = *kind
            && let Some(local) = whole_record(module, to)
        {
            counts[local].uses -= 1;
            counts[local].definitions += 1;
        }
    }
    // A parameter has a value from the start, and a length is used by a declaration.
    body.parameters.iter().for_each(|&parameter| counts[parameter].definitions += 1);
    for local in body.locals.values() {
        if let Storage::Dynamic { count } = local.storage {
            counts[count].uses += 1;
        }
    }
    counts
}

/// The local, if a place is all of one that is a struct or union.
fn whole_record(module: &Module, place: PlaceId) -> Option<LocalId> {
    let Place { kind: PlaceKind::Local(local), ty } = module.exprs[place] else { return None };
    module.types.record(ty).map(|_| local)
}

impl Folder<'_> {
    fn block(&mut self, block: BlockId) {
        let mut earlier = self.body[block].statements.iter().rev().copied().peekable();
        let mut roots = Vec::new();
        while let Some(root) = earlier.next() {
            (self.root, self.tally) = (root, Tally::default());
            let mut whole = self.definition(root);
            self.open_root(root);
            while let Some((id, part)) = earlier.peek().and_then(|&id| Some((id, self.take_in(id)?))) {
                if let Some(Definition { tree, .. }) = &mut whole {
                    *tree = Tree { effect: tree.effect.max(part.effect), depth: tree.depth.max(part.depth) };
                }
                earlier.next_if_eq(&id);
            }
            self.roots[root] = whole;
            roots.push(root);
        }
        roots.reverse();
        self.plan.statements[block] = roots;
    }

    /// Folds a statement into the root's tree if it fits there, and tells what that added.
    fn take_in(&mut self, id: StmtId) -> Option<Tree> {
        let Definition { local, assignments, tree } = self.definition(id)?;
        let (_, spot) = self.spots[local].filter(|&(root, _)| root == self.root)?;
        let Counts { definitions, uses } = self.counts[local];
        let keeps_order = match tree.effect {
            Effect::None => true,
            Effect::Reads => spot.enclosing.acting == self.tally.acting,
            Effect::Acts => spot.enclosing == self.tally && !spot.optional,
        };
        let depth = spot.depth + tree.depth;
        if uses != 1 || definitions != assignments || !keeps_order || depth > DEEPEST {
            return None;
        }
        self.plan.folded[local] = Some(id);
        self.tally = self.tally.with(tree.effect);
        let inside = Spot { enclosing: spot.enclosing.with(tree.effect), depth: spot.depth + 1, ..spot };
        match self.body[id].kind {
            StmtKind::Copy { from, .. } => self.open_source(from, inside),
            ref kind => kind.operands(|operand| self.open(operand, inside)),
        }
        Some(Tree { effect: tree.effect, depth })
    }

    fn definition(&self, id: StmtId) -> Option<Definition> {
        let (local, effect) = match self.body[id].kind {
            StmtKind::Set(local, _) => (local, Effect::None),
            StmtKind::Load(local, place) => (local, self.effect_of_reading(place)),
            StmtKind::Copy { to, from } => (whole_record(self.module, to)?, self.effect_of_reading(from)),
            StmtKind::Call(Call { result: Some(local), .. }) => (local, Effect::Acts),
            StmtKind::If { then, otherwise, .. } => return self.choice(then, otherwise),
            _ => return None,
        };
        let is_plain = self.module.types.qualifiers(self.body[local].ty).without(Qualifiers::CONST) == Qualifiers::NONE;
        let definition = Definition { local, assignments: 1, tree: Tree { effect, depth: 1 } };
        (is_plain && is_temporary(self.body, local)).then_some(definition)
    }

    /// The definition that two arms make together, where each has come down to one assignment of one temporary.
    fn choice(&self, then: BlockId, otherwise: BlockId) -> Option<Definition> {
        let arm = |block: BlockId| match self.plan.statements[block][..] {
            [only] if self.body[block].locals.iter().all(|&local| self.plan.can_dissolve(self.body, local)) => {
                self.roots[only]
            }
            _ => None,
        };
        let (then, otherwise) = (arm(then)?, arm(otherwise)?);
        let effect = then.tree.effect.max(otherwise.tree.effect);
        let tree = Tree { effect, depth: then.tree.depth.max(otherwise.tree.depth) + 1 };
        let assignments = then.assignments + otherwise.assignments;
        (then.local == otherwise.local).then_some(Definition { local: then.local, assignments, tree })
    }

    fn effect_of_reading(&self, place: PlaceId) -> Effect {
        if self.module.is_observable(place) { Effect::Acts } else { Effect::Reads }
    }

    /// Notes the spots of a statement that is printed in its own right. Its own effect follows all of its operands.
    fn open_root(&mut self, id: StmtId) {
        let top = Spot { depth: 1, ..Spot::default() };
        match &self.body[id].kind {
            // The source is read in no fixed order with the target's operands.
            &StmtKind::Copy { to, from } => {
                self.tally = self.tally.with(self.effect_of_reading(from));
                self.open(Operand::Place(to), top);
                self.open_source(from, Spot { enclosing: self.tally, ..top });
            }
            // A call while operands wait in machine registers could overwrite them.
            kind @ StmtKind::Asm(_) => kind.operands(|operand| self.open(operand, Spot { optional: true, ..top })),
            kind => kind.operands(|operand| self.open(operand, top)),
        }
    }

    fn open_source(&mut self, from: PlaceId, spot: Spot) {
        match whole_record(self.module, from) {
            Some(local) => self.spots[local] = Some((self.root, spot)),
            None => self.open(Operand::Place(from), spot),
        }
    }

    fn open(&mut self, operand: Operand, spot: Spot) {
        let module = self.module;
        let optional = Spot { optional: true, ..spot };
        let kind = match operand {
            Operand::Value(value) => Some(&module.exprs[value].kind),
            Operand::Place(_) => None,
        };
        let mut next = spot;
        let after_first = match kind {
            Some(&ExprKind::Local(local)) => return self.spots[local] = Some((self.root, spot)),
            Some(ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..) | ExprKind::Select(..)) => optional,
            Some(ExprKind::Builtin(name, _)) => {
                // Some builtins do not evaluate their operands.
                if !module.names[*name].starts_with("__builtin_expect") {
                    next = optional;
                }
                optional
            }
            _ => spot,
        };
        recurse(|| module.exprs.parts(operand, |part| self.open(part, std::mem::replace(&mut next, after_first))));
    }
}

impl Plan {
    /// Whether the block that holds a local can do without its braces, as far as that local goes.
    pub(super) fn can_dissolve(&self, body: &Body, local: LocalId) -> bool {
        self.folded[local].is_some() || super::is_temporary_register(body, local)
    }
}
