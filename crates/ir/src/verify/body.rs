//! The rules of a function's structure: scopes, storage, labels and the targets of jumps.

use cordon_base::recurse;
use cranelift_entity::EntitySet;

use super::Verifier;
use super::types::fits_a_register;
use crate::*;

/// What the walk of one body has found so far.
pub struct Walk<'m> {
    pub body: &'m Body,
    pub result: TypeId,
    declared: EntitySet<LocalId>,
    in_scope: EntitySet<LocalId>,
    /// The records that are used as values, and the locals whose addresses are taken.
    passed_whole: EntitySet<LocalId>,
    exposed: EntitySet<LocalId>,
    blocks: EntitySet<BlockId>,
    statements: EntitySet<StmtId>,
    labels_placed: EntitySet<LabelId>,
    labels_named: EntitySet<LabelId>,
    /// The cases of each enclosing `Switch`, innermost last. `None` is a `Default`.
    switches: Vec<Vec<Option<(i128, i128)>>>,
}

#[derive(Clone, Copy, Default)]
struct Allowed {
    to_break: bool,
    to_continue: bool,
}

impl<'m> Verifier<'m> {
    pub(super) fn function(&mut self, body: &'m Body, signature: &Signature) {
        self.body = Some(Walk {
            body,
            result: signature.result,
            declared: EntitySet::new(),
            in_scope: EntitySet::new(),
            passed_whole: EntitySet::new(),
            exposed: EntitySet::new(),
            blocks: EntitySet::new(),
            statements: EntitySet::new(),
            labels_placed: EntitySet::new(),
            labels_named: EntitySet::new(),
            switches: Vec::new(),
        });
        let is_complete = signature.prototyped && signature.parameters.len() == body.parameters.len();
        self.require(is_complete, "a function with a body has a prototype with each of its parameters");
        for (&parameter, &ty) in body.parameters.iter().zip(&signature.parameters) {
            self.declare(parameter);
            self.require_alike(body[parameter].ty, ty, "a parameter has the type in the prototype");
        }
        self.block(body.root, Allowed::default());
        let Some(walk) = self.body.take() else { return };
        self.loc = body.end;
        self.require(
            walk.labels_named.iter().all(|it| walk.labels_placed.contains(it)),
            "a label that is named exists",
        );
        let stay_private = walk.passed_whole.iter().all(|local| !walk.exposed.contains(local));
        self.require(stay_private, "a record that is used as a value never has its address taken");
    }

    pub(super) fn walk(&mut self) -> &mut Walk<'m> {
        self.body.as_mut().expect("only a function has statements")
    }

    fn declare(&mut self, id: LocalId) {
        let (types, local) = (&self.module.types, &self.walk().body[id]);
        let is_first = self.walk().declared.insert(id);
        self.require(is_first, "a local is declared once");
        self.ty(local.ty);
        match local.storage {
            Storage::Register => {
                let is_plain = !types.is_observable(local.ty);
                self.require(is_plain && fits_a_register(types, local.ty), "a register is a plain scalar or vector");
                self.require(local.on_unwind.is_none(), "a register has no address for a cleanup");
            }
            Storage::Memory => _ = self.require(types.size_of(local.ty).is_some(), "a local has a size"),
            Storage::Dynamic { count } => {
                let is_open = matches!(types.kind(local.ty), TypeKind::Array { length: Length::Unknown, .. });
                let has_sized_elements = types.element(local.ty).and_then(|element| types.size_of(element)).is_some();
                self.require(is_open && has_sized_elements, "a variable-length array has elements of a fixed size");
                let is_count =
                    self.local(count).is_some_and(|it| it.storage == Storage::Register && types.is_integer(it.ty));
                self.require(is_count, "a variable length is an integer register from outside the block");
            }
        }
        self.walk().in_scope.insert(id);
    }

    /// A local that is mentioned here, if it may be.
    pub(super) fn local(&mut self, id: LocalId) -> Option<&'m Local> {
        let is_in_scope = self.walk().in_scope.contains(id);
        self.require(is_in_scope, "a local is used only within its block").then(|| &self.walk().body[id])
    }

    /// A local that is read, or set by a call, as a value of this type.
    pub(super) fn whole_local(&mut self, id: LocalId, ty: TypeId) {
        let Some(local) = self.local(id) else { return };
        self.require_alike(local.ty, ty, "a local's value has the local's type");
        if local.storage != Storage::Register {
            self.require(self.module.types.record(ty).is_some(), "only a register or a record is used as a value");
            self.walk().passed_whole.insert(id);
        }
    }

    fn block(&mut self, id: BlockId, allowed: Allowed) {
        let is_first = self.walk().blocks.insert(id);
        if !self.require(is_first, "a block has one parent") {
            return;
        }
        let Block { locals, statements } = &self.walk().body[id];
        locals.iter().for_each(|&local| self.declare(local));
        recurse(|| statements.iter().for_each(|&statement| self.statement(statement, allowed)));
        locals.iter().for_each(|&local| _ = self.walk().in_scope.remove(local));
    }

    fn statement(&mut self, id: StmtId, allowed: Allowed) {
        let Stmt { kind, loc, scope, .. } = &self.walk().body[id];
        self.loc = *loc;
        let is_first = self.walk().statements.insert(id);
        self.require(is_first, "a statement is in one block, once");
        let exprs = &self.module.exprs;
        // A guard keeps no address: it needs one only to find the records of stray pointers.
        let exposes = *scope != Scope::Generated;
        kind.operands(|operand| {
            self.operand(operand);
            exprs.walk(operand, &mut |part| self.in_this_function(part, exposes));
        });
        self.statement_types(kind);
        self.control(kind, allowed);
    }

    fn control(&mut self, kind: &StmtKind, allowed: Allowed) {
        match *kind {
            StmtKind::Loop { body, step, .. } => {
                self.block(body, Allowed { to_break: true, to_continue: true });
                self.block(step, Allowed { to_break: true, to_continue: false });
            }
            StmtKind::Switch { body, .. } => {
                self.walk().switches.push(Vec::new());
                self.block(body, Allowed { to_break: true, ..allowed });
                self.cases_are_distinct();
            }
            StmtKind::Case(low, high) => self.case(Some((low, high))),
            StmtKind::Default => self.case(None),
            StmtKind::Label(label) => {
                let is_first = self.walk().labels_placed.insert(label);
                self.require(is_first, "a label is placed once");
            }
            StmtKind::Goto(label) => _ = self.walk().labels_named.insert(label),
            StmtKind::Asm(ref asm) => self.walk().labels_named.extend(asm.labels.iter().copied()),
            StmtKind::Break => _ = self.require(allowed.to_break, "a break is in a loop or a switch"),
            StmtKind::Continue => _ = self.require(allowed.to_continue, "a continue is in a loop's body"),
            _ => kind.blocks().for_each(|inner| self.block(inner, allowed)),
        }
    }

    fn case(&mut self, range: Option<(i128, i128)>) {
        let is_claimed = self.walk().switches.last_mut().map(|cases| cases.push(range)).is_some();
        self.require(is_claimed, "a case is in a switch");
    }

    fn cases_are_distinct(&mut self) {
        let mut cases = self.walk().switches.pop().unwrap_or_default();
        // An empty range selects nothing.
        cases.retain(|case| case.is_none_or(|(low, high)| low <= high));
        cases.sort_unstable();
        let are_apart = |pair: &[Option<(i128, i128)>]| match (pair[0], pair[1]) {
            (Some((_, high)), Some((low, _))) => high < low,
            (_, second) => second.is_some(),
        };
        self.require(cases.windows(2).all(are_apart), "a switch's cases are distinct");
    }

    /// The rules for one part of an operand that depend on the function.
    fn in_this_function(&mut self, part: Operand, exposes: bool) {
        let exprs = &self.module.exprs;
        match part {
            Operand::Value(value) => match exprs[value].kind {
                ExprKind::Local(local) => self.whole_local(local, exprs[value].ty),
                ExprKind::LabelAddress(label) => {
                    let is_taken = self.walk().body.labels.get(label).is_some_and(|label| label.address_taken);
                    self.require(is_taken, "a label whose address is taken says so");
                    self.walk().labels_named.insert(label);
                }
                ExprKind::AddressOf(place) if exposes => {
                    self.walk().exposed.extend(exprs.root_local(place));
                }
                _ => {}
            },
            Operand::Place(place) => {
                let PlaceKind::Local(local) = exprs[place].kind else { return };
                let Some(local) = self.local(local) else { return };
                self.require(local.storage != Storage::Register, "a register is never part of a place");
                self.require_alike(local.ty, exprs[place].ty, "a place has the type of what it names");
            }
        }
    }
}
