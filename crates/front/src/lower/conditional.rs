//! `?:`, `&&`, `||` and `if`. An operator stays an expression unless an operand that may not run needs statements.

use cordon_ir::{self as ir, BinaryOp, ExprId, StmtKind, TypeId};

use super::Lowering;
use crate::tree::{self, ExprKind};

/// The most operands of `&&` that a statement's condition is split into, since each nests the output one level deeper.
const SPLIT_LIMIT: usize = 8;

impl Lowering<'_> {
    /// `condition ? then : otherwise`, or else `if (condition) t = then; else t = otherwise;`.
    pub(super) fn choose(
        &mut self,
        condition: ExprId,
        ty: TypeId,
        then: impl FnOnce(&mut Self) -> ExprId,
        otherwise: impl FnOnce(&mut Self) -> ExprId,
    ) -> ExprId {
        let arms = [self.detached(then), self.detached(otherwise)];
        if arms.iter().all(|(statements, _)| statements.is_empty()) {
            return self.module.select(condition, arms[0].1, arms[1].1);
        }
        self.join(condition, ty, arms)
    }

    fn join(&mut self, condition: ExprId, ty: TypeId, arms: [(Vec<ir::StmtId>, ExprId); 2]) -> ExprId {
        let result = self.register(ty);
        let [then, otherwise] = arms.map(|(statements, value)| {
            self.plain_block(|this| {
                this.out = statements;
                this.emit(StmtKind::Set(result, value));
            })
        });
        self.emit(StmtKind::If { condition, then, otherwise });
        self.read(result)
    }

    pub(super) fn short_circuit(&mut self, op: BinaryOp, left: tree::ExprId, right: tree::ExprId) -> ExprId {
        let left = self.value(left);
        let (statements, right) = self.detached(|this| this.value(right));
        if statements.is_empty() {
            return self.module.binary(op, left, right);
        }
        let evaluated = (statements, self.truth(right));
        let skipped = (Vec::new(), self.module.int((op == BinaryOp::Or).into(), TypeId::INT));
        self.join(left, TypeId::INT, if op == BinaryOp::And { [evaluated, skipped] } else { [skipped, evaluated] })
    }

    /// 0 or 1, as an `int`.
    fn truth(&mut self, value: ExprId) -> ExprId {
        if self.module.exprs.is_truth(value) {
            return value;
        }
        let negated = self.module.not(value);
        self.module.not(negated)
    }

    /// The operands of a short chain of `&&`; or else the condition alone.
    pub(super) fn conjuncts(&self, mut condition: tree::ExprId) -> Vec<tree::ExprId> {
        let mut conjuncts = Vec::new();
        while let ExprKind::Binary(BinaryOp::And, left, right) = self.tree[condition].kind
            && conjuncts.len() + 1 < SPLIT_LIMIT
        {
            conjuncts.push(right);
            condition = left;
        }
        conjuncts.push(condition);
        conjuncts.reverse();
        conjuncts
    }

    pub(super) fn if_statement(
        &mut self,
        condition: tree::ExprId,
        then: &tree::Block,
        otherwise: Option<&tree::Block>,
    ) {
        let Some(otherwise) = otherwise else {
            return self.nested_ifs(&self.conjuncts(condition), then);
        };
        let condition = self.full_expression(condition);
        let (then, otherwise) = (self.block(then, |_| {}), self.block(otherwise, |_| {}));
        self.emit(StmtKind::If { condition, then, otherwise });
    }

    /// `if (i < n && a[i]) s` becomes `if (i < n) if (a[i]) s`, so that the analyses see `i < n` hold in `s`.
    fn nested_ifs(&mut self, conjuncts: &[tree::ExprId], then: &tree::Block) {
        let condition = self.full_expression(conjuncts[0]);
        let then = match &conjuncts[1..] {
            [] => self.block(then, |_| {}),
            rest => self.plain_block(|this| this.nested_ifs(rest, then)),
        };
        let otherwise = self.body.block(Vec::new());
        self.emit(StmtKind::If { condition, then, otherwise });
    }
}
