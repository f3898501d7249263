//! The parts of the typed tree's nodes.

use crate::tree::{Block, Expr, ExprId, ExprKind, Function, Initializer, StmtId, StmtKind};

impl Initializer {
    fn values(&self) -> Vec<ExprId> {
        self.stores.iter().map(|store| store.value).collect()
    }
}

impl ExprKind {
    /// The expressions directly inside it, as written. Those in the statements of a `({ … })` are not among them.
    pub fn operands(&self) -> Vec<ExprId> {
        use ExprKind::*;
        match *self {
            Local(_) | Global(_) | Term(_) | Int(_) | Float(_) | LabelAddress(_) | TypeOperand | Invalid => Vec::new(),
            Deref(a) | Field(a, _) | Load(a) | AddressOf(a) | Decay(a) | Unary(_, a) | Convert(a) | Check(a) => vec![a],
            Index(a, b) | Binary(_, a, b) | Distance(a, b) | OrElse(a, b) | Comma(a, b) => vec![a, b],
            Offset { pointer: a, index: b, .. }
            | Assign { target: a, value: b }
            | Update { target: a, operand: b, .. } => vec![a, b],
            Conditional { condition, then, otherwise } => vec![condition, then, otherwise],
            Call { callee, ref arguments } => [&[callee], &arguments[..]].concat(),
            Compose(ref parts) | Builtin { arguments: ref parts, .. } | Query { arguments: ref parts, .. } => {
                parts.to_vec()
            }
            CompoundLiteral(_, ref initializer) => initializer.values(),
            Statements { value, .. } => value.into_iter().collect(),
        }
    }
}

impl StmtKind {
    /// Its own full expressions.
    pub fn operands(&self) -> Vec<ExprId> {
        use StmtKind::*;
        match self {
            Expr(value) | If { condition: value, .. } | Switch { value, .. } | ComputedGoto(value) => vec![*value],
            Declare(_, initializer) => initializer.as_ref().map(Initializer::values).unwrap_or_default(),
            Loop { condition, step, .. } => condition.iter().chain(step).copied().collect(),
            Return(value) => value.iter().copied().collect(),
            Asm(asm) => asm.outputs.iter().chain(&asm.inputs).map(|operand| operand.value).collect(),
            Block(_) | Bundle(_) | Where(_) | Case(..) | Default | Label(_) | Goto(_) | Break | Continue
            | Pragma(_) => Vec::new(),
        }
    }

    /// The statements directly inside it.
    pub fn statements(&self) -> Vec<StmtId> {
        let blocks: Vec<&Block> = match self {
            StmtKind::Bundle(statements) => return statements.clone(),
            StmtKind::Block(body) | StmtKind::Loop { body, .. } | StmtKind::Switch { body, .. } => vec![body],
            StmtKind::If { then, otherwise, .. } => [then].into_iter().chain(otherwise).collect(),
            _ => Vec::new(),
        };
        blocks.into_iter().flat_map(|block| &block.statements).copied().collect()
    }
}

impl Function {
    /// Whether the test holds of the expression or of one of its operands, at any depth.
    pub fn any_part(&self, expr: ExprId, test: impl Fn(&Expr) -> bool) -> bool {
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            if test(&self[expr]) {
                return true;
            }
            pending.extend(self[expr].kind.operands());
        }
        false
    }
}
