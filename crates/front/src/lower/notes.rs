//! What annotated code tells the `declared` guard beside its effects: see [`Note`].

use cordon_ir::{Action, Check, Condition, ExprId, Fault, Note, Site, StmtKind, TypeId};

use super::Lowering;
use crate::tree;

impl Lowering<'_> {
    pub(super) fn note(&mut self, note: Note) {
        if self.module.annotated {
            self.emit(StmtKind::Note(note));
        }
    }

    /// Marks the point where declared bounds must hold again, unless a bundle puts it off.
    pub(super) fn end_effects(&mut self) {
        if !self.in_bundle {
            self.note(Note::End);
        }
    }

    pub(super) fn bundle(&mut self, statements: &[tree::StmtId]) {
        let outer = std::mem::replace(&mut self.in_bundle, true);
        statements.iter().for_each(|&statement| self.statement(statement));
        self.in_bundle = outer;
        self.end_effects();
    }

    /// The operand of an `if`, a loop, a `switch` or a `return`.
    pub(super) fn full_expression(&mut self, expr: tree::ExprId) -> ExprId {
        let start = self.out.len();
        let value = self.operand(expr);
        if self.out.len() > start {
            self.end_effects();
        }
        value
    }

    pub(super) fn dynamic_check(&mut self, condition: tree::ExprId) {
        let condition = Condition::Holds(self.value(condition));
        let text = self.module.names.intern("the condition of '_Dynamic_check' is false");
        let site = self.module.add_site(Site::new(self.loc, Fault::FailedCheck, Action::Other, Some(text)));
        self.emit(StmtKind::Check(Check { condition, site, guarded: None }));
    }

    pub(super) fn is_bounds_cast(&self, ty: TypeId) -> bool {
        self.module.annotated && self.module.types.annotation_of(ty).cast.is_some()
    }

    /// A bounds cast is judged where it stands, so it cannot stay part of a pure expression.
    pub(super) fn bounds_cast(&mut self, operand: tree::ExprId, ty: TypeId) -> ExprId {
        let operand = self.operand(operand);
        let cast = self.module.exprs.value(cordon_ir::ExprKind::Convert(operand), ty);
        self.snapshot(cast)
    }
}
