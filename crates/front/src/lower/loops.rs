//! Loops and `switch`, with the `break` and `continue` that leave them.

use cordon_base::Host;
use cordon_ir::{self as ir, LabelId, StmtKind};

use super::Lowering;
use super::cleanup::CleanupId;
use crate::tree::{self, ExprKind};

/// `while`, `do` or `for`.
pub struct Loop<'a> {
    /// The condition that is tested before the body.
    pub before: Option<tree::ExprId>,
    pub body: &'a tree::Block,
    pub step: Option<tree::ExprId>,
    /// The condition that is tested after it.
    pub after: Option<tree::ExprId>,
    pub pragmas: &'a [Box<[u8]>],
}

/// A loop or `switch` that is being lowered.
#[derive(Default)]
pub struct JumpTarget {
    is_loop: bool,
    /// Lowering is in the loop's condition or step, where a jump can come from `({ … })`.
    in_header: bool,
    is_used: bool,
    cleanups: Option<CleanupId>,
    /// Made on demand, for jumps that the IR's own `Break` and `Continue` would send elsewhere.
    break_label: Option<LabelId>,
    continue_label: Option<LabelId>,
}

impl Lowering<'_> {
    fn with_target<R>(&mut self, is_loop: bool, lower: impl FnOnce(&mut Self) -> R) -> (JumpTarget, R) {
        self.jump_targets.push(JumpTarget { is_loop, cleanups: self.cleanups.active, ..JumpTarget::default() });
        let result = lower(self);
        (self.jump_targets.pop().unwrap_or_default(), result)
    }

    fn header(&mut self, lower: impl FnOnce(&mut Self)) -> Vec<ir::StmtId> {
        let innermost = self.jump_targets.len() - 1;
        self.jump_targets[innermost].in_header = true;
        let (statements, ()) = self.detached(lower);
        self.jump_targets[innermost].in_header = false;
        statements
    }

    fn emit_label(&mut self, label: Option<LabelId>) {
        if let Some(label) = label {
            self.emit(StmtKind::Label(label));
        }
    }

    pub(super) fn switch_statement(&mut self, value: tree::ExprId, body: &tree::Block) {
        let value = self.full_expression(value);
        let (target, body) = self.with_target(false, |this| this.block(body, |_| {}));
        self.emit(StmtKind::Switch { value, body });
        self.emit_label(target.break_label);
    }

    pub(super) fn loop_statement(&mut self, source: Loop) {
        let pragmas = source.pragmas.to_vec();
        // A pragma needs the loop to be printed with one condition.
        let split = pragmas.is_empty();
        let (target, (test, inner, mut step)) = self.with_target(true, |this| {
            let test = this.header(|this| this.break_unless(source.before, split));
            let inner = this.block(source.body, |_| {});
            let step = this.header(|this| {
                if let Some(step) = source.step {
                    this.discard(step);
                    this.at(this.tree[step].loc, Self::end_effects);
                }
                this.break_unless(source.after, split);
            });
            (test, inner, step)
        });
        // Macros wrap statements in `do … while (0)`, which is no loop at all unless something jumps by it.
        if !target.is_used && source.after.is_some_and(|after| matches!(self.tree[after].kind, ExprKind::Int(0))) {
            self.emit(StmtKind::Block(inner));
            return;
        }
        let body = self.plain_block(|this| {
            this.out = test;
            if this.body[inner].locals.is_empty() {
                this.out.append(&mut this.body[inner].statements);
            } else {
                this.emit(StmtKind::Block(inner));
            }
        });
        let step = self.plain_block(|this| {
            this.emit_label(target.continue_label);
            this.out.append(&mut step);
        });
        self.emit(StmtKind::Loop { body, step, pragmas });
        self.emit_label(target.break_label);
    }

    /// If `split`, each operand of `&&` gets its own test, so that the analyses see each hold in the body.
    fn break_unless(&mut self, condition: Option<tree::ExprId>, split: bool) {
        let Some(condition) = condition else { return };
        for conjunct in if split { self.conjuncts(condition) } else { vec![condition] } {
            self.at(self.tree[conjunct].loc, |this| {
                let holds = this.full_expression(conjunct);
                let fails = this.module.not(holds);
                match this.module.exprs.as_int(fails) {
                    Some(0) => {}
                    Some(_) => _ = this.emit(StmtKind::Break),
                    None => this.emit_if(fails, |this| _ = this.emit(StmtKind::Break), |_| {}),
                }
            });
        }
    }

    pub(super) fn break_statement(&mut self) {
        self.jump(|_| true, |target| &mut target.break_label, StmtKind::Break);
    }

    pub(super) fn continue_statement(&mut self) {
        self.jump(|target| target.is_loop, |target| &mut target.continue_label, StmtKind::Continue);
    }

    fn jump(
        &mut self,
        takes: fn(&JumpTarget) -> bool,
        label: fn(&mut JumpTarget) -> &mut Option<LabelId>,
        plain: StmtKind,
    ) {
        // For clang a loop's condition and step are inside it, and for gcc they are not.
        let header_is_inside = self.host() == Host::Clang;
        let found = self.jump_targets.iter().rposition(|it| takes(it) && (header_is_inside || !it.in_header));
        let Some(index) = found else {
            self.diagnostics.error(self.loc, "this jump is in a loop's header, and no other loop encloses it");
            return;
        };
        self.run_cleanups(self.cleanups.active, self.jump_targets[index].cleanups);
        self.jump_targets[index].is_used = true;
        if self.jump_targets[index..].iter().any(|target| target.in_header) {
            let label = *label(&mut self.jump_targets[index]).get_or_insert_with(|| self.body.fresh_label());
            self.emit(StmtKind::Goto(label));
        } else {
            self.emit(plain);
        }
    }
}
