//! Puts off asking for a loaded pointer's stray record until its handle is used. The question then joins the look-up,
//! where it is free, and is not asked at all on paths that only test the pointer.

use cordon_analysis::functions::is_reentered;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

/// How many questions are put off at once, which bounds the growth of the code.
const CAPACITY: usize = 4;

pub fn sink(module: &Module, body: &mut Body) {
    if is_reentered(module, body) {
        return;
    }
    let mut reads_left = SecondaryMap::new();
    for id in body.walk() {
        body[id].kind.operands(|operand| module.exprs.registers(operand, |it| reads_left[it] += 1));
    }
    let times_set = body.times_set(|statement| !is_resolve(module, statement));
    let root = body.root;
    Sinker { module, body, times_set, reads_left }.block(root, &mut Vec::new());
}

fn is_resolve(module: &Module, statement: &StmtKind) -> bool {
    matches!(statement, StmtKind::Call(call) if module.primitive(call) == Some(Primitive::Resolve))
}

/// A `Recorded` that has been put off, and the handle that it sets.
type Question = (StmtId, LocalId);

struct Sinker<'a> {
    module: &'a Module,
    body: &'a mut Body,
    times_set: SecondaryMap<LocalId, u32>,
    /// In the text that is still to come.
    reads_left: SecondaryMap<LocalId, u32>,
}

impl Sinker<'_> {
    /// Says whether control may reach the end.
    fn block(&mut self, block: BlockId, open: &mut Vec<Question>) -> bool {
        let (mut out, mut goes_on) = (Vec::new(), true);
        for id in std::mem::take(&mut self.body[block].statements) {
            let kind = self.body[id].kind.clone();
            let due: Vec<Question> = open.extract_if(.., |&mut it| self.is_due(it, &kind)).collect();
            self.ask(&due, &mut out);
            kind.operands(|operand| self.module.exprs.registers(operand, |it| self.reads_left[it] -= 1));
            kind.results(|register| open.retain(|question| question.1 != register));
            goes_on = match kind {
                StmtKind::Call(ref call @ Call { result: Some(handle), .. })
                    if self.module.primitive(call) == Some(Primitive::Recorded) && open.len() < CAPACITY =>
                {
                    open.push((id, handle));
                    continue;
                }
                StmtKind::Block(inner) => cordon_base::recurse(|| self.block(inner, open)),
                StmtKind::If { then, otherwise, .. } => self.branches([then, otherwise], open),
                StmtKind::Return(_) | StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue => {
                    open.clear();
                    false
                }
                _ => {
                    kind.blocks().for_each(|inner| self.apart(inner));
                    true
                }
            };
            out.push(id);
        }
        let ends_here = |it: &mut Question| block != self.body.root && self.names_any(it.0, &self.body[block].locals);
        let ending: Vec<Question> = open.extract_if(.., ends_here).collect();
        self.ask(&ending, &mut out);
        self.body[block].statements = out;
        goes_on
    }

    /// A block that no question enters or leaves.
    fn apart(&mut self, block: BlockId) {
        let mut open = Vec::new();
        cordon_base::recurse(|| self.block(block, &mut open));
        self.ask_at_end(block, &open);
    }

    fn branches(&mut self, arms: [BlockId; 2], open: &mut Vec<Question>) -> bool {
        let ends = arms.map(|arm| {
            let mut open = open.clone();
            cordon_base::recurse(|| self.block(arm, &mut open)).then_some(open)
        });
        open.retain(|question| ends.iter().flatten().all(|end| end.contains(question)));
        for (arm, end) in arms.into_iter().zip(&ends) {
            let left: Vec<Question> = end.iter().flatten().filter(|it| !open.contains(it)).copied().collect();
            self.ask_at_end(arm, &left);
        }
        ends.iter().any(Option::is_some)
    }

    fn is_due(&self, (question, handle): Question, next: &StmtKind) -> bool {
        let mut is_due = match next {
            StmtKind::Set(..) | StmtKind::Check(_) | StmtKind::If { .. } | StmtKind::Block(_) | StmtKind::Return(_) => {
                false
            }
            StmtKind::Load(_, place) => self.module.is_observable(*place),
            StmtKind::Call(call) => {
                let is_quiet = |it: Primitive| it.is_pure() || matches!(it, Primitive::Envelope | Primitive::Stepped);
                !self.module.primitive(call).is_some_and(is_quiet)
            }
            _ => true,
        };
        next.operands(|operand| self.module.exprs.registers(operand, |it| is_due |= it == handle));
        next.results(|register| is_due |= self.names_any(question, &[register]));
        is_due
    }

    fn names_any(&self, question: StmtId, locals: &[LocalId]) -> bool {
        let mut found = false;
        self.body[question].kind.operands(|it| self.module.exprs.locals(it, |local| found |= locals.contains(&local)));
        found
    }

    fn ask(&mut self, questions: &[Question], out: &mut Vec<StmtId>) {
        for &(question, handle) in questions {
            let Stmt { kind: StmtKind::Call(call), .. } = &self.body[question] else { continue };
            // A temporary that is set once is read only further on.
            let is_temporary =
                self.module.exprs.as_local(call.arguments[1]).is_some_and(|it| self.body[it].name.is_none());
            if self.reads_left[handle] > 0 || self.times_set[handle] > 1 || !is_temporary {
                out.push(self.body.statements.push(self.body[question].clone()));
            }
        }
    }

    fn ask_at_end(&mut self, block: BlockId, questions: &[Question]) {
        let mut statements = std::mem::take(&mut self.body[block].statements);
        self.ask(questions, &mut statements);
        self.body[block].statements = statements;
    }
}
