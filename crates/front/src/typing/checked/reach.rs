//! Whether control can reach the end of a function's body.

use super::*;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    #[default]
    Never,
    /// Only past a `switch` that has a case for each enumerator, with a value that is none of them.
    ByStrayEnumerator,
    Possible,
}

/// The jumps seen in the innermost loop or `switch`.
#[derive(Default)]
struct Jumps {
    breaks: Reach,
    continues: Reach,
    /// How the innermost `switch` is reached, and the ranges of its cases.
    switch: Reach,
    cases: Vec<(i128, i128)>,
    has_default: bool,
}

impl Typer<'_> {
    pub(super) fn reach_of_end(&self, body: &[StmtId]) -> Reach {
        self.reach_after(body, Reach::Possible, &mut Jumps::default())
    }

    fn reach_after(&self, statements: &[StmtId], entry: Reach, jumps: &mut Jumps) -> Reach {
        statements
            .iter()
            .fold(entry, |reach, &it| recurse(|| self.reach_past(&self.function.tree[it].kind, reach, jumps)))
    }

    fn reach_past(&self, statement: &StmtKind, entry: Reach, jumps: &mut Jumps) -> Reach {
        match statement {
            StmtKind::Expr(expr) if self.never_returns(*expr) => Reach::Never,
            StmtKind::Block(tree::Block { statements, .. }) | StmtKind::Bundle(statements) => {
                self.reach_after(statements, entry, jumps)
            }
            StmtKind::If { then, otherwise, .. } => {
                let otherwise = otherwise.as_ref().map_or(entry, |it| self.reach_after(&it.statements, entry, jumps));
                otherwise.max(self.reach_after(&then.statements, entry, jumps))
            }
            StmtKind::Loop { condition, test_first, body, .. } => {
                let outer = (std::mem::take(&mut jumps.breaks), std::mem::take(&mut jumps.continues));
                let repeats = self.reach_after(&body.statements, entry, jumps).max(jumps.continues);
                let tests = if *test_first { repeats.max(entry) } else { repeats };
                let is_endless = condition.is_none_or(|condition| self.known_truth(condition) == Some(true));
                let leaves = if is_endless { jumps.breaks } else { jumps.breaks.max(tests) };
                (jumps.breaks, jumps.continues) = outer;
                leaves
            }
            StmtKind::Switch { value, body } => {
                let mut inner = Jumps { switch: entry, ..Jumps::default() };
                let end = self.reach_after(&body.statements, Reach::Never, &mut inner);
                jumps.continues = jumps.continues.max(inner.continues);
                let unmatched = match () {
                    _ if inner.has_default => Reach::Never,
                    _ if self.covers_enumeration(*value, &inner.cases) => Reach::ByStrayEnumerator,
                    _ => Reach::Possible,
                };
                end.max(inner.breaks).max(unmatched.min(entry))
            }
            &StmtKind::Case(first, last) => {
                jumps.cases.push((first, last));
                entry.max(jumps.switch)
            }
            StmtKind::Default => {
                jumps.has_default = true;
                entry.max(jumps.switch)
            }
            StmtKind::Break | StmtKind::Continue => {
                let taken = if matches!(statement, StmtKind::Break) { &mut jumps.breaks } else { &mut jumps.continues };
                *taken = entry.max(*taken);
                Reach::Never
            }
            StmtKind::Label(_) => Reach::Possible,
            StmtKind::Goto(_) | StmtKind::ComputedGoto(_) | StmtKind::Return(_) => Reach::Never,
            StmtKind::Expr(_) | StmtKind::Declare(..) | StmtKind::Asm(_) | StmtKind::Pragma(_) | StmtKind::Where(_) => {
                entry
            }
        }
    }

    fn covers_enumeration(&self, value: ExprId, cases: &[(i128, i128)]) -> bool {
        let value = if let ExprKind::Convert(promoted) = *self.kind(value) { promoted } else { value };
        let TypeKind::Enum(id) = *self.types().kind(self.ty(value)) else { return false };
        let firsts: std::collections::BTreeMap<i128, i128> = cases.iter().copied().collect();
        let is_covered = |value: i128| firsts.range(..=value).next_back().is_some_and(|(_, &last)| value <= last);
        self.types().enums[id].enumerators.iter().flatten().all(|&(_, value)| is_covered(value))
    }

    fn never_returns(&self, expr: ExprId) -> bool {
        recurse(|| match self.kind(expr) {
            &ExprKind::Convert(inner) => self.never_returns(inner),
            &ExprKind::Comma(first, second) => self.never_returns(second) || self.never_returns(first),
            &ExprKind::Conditional { then, otherwise, .. } => self.never_returns(then) && self.never_returns(otherwise),
            &ExprKind::Check(condition) => self.known_truth(condition) == Some(false),
            &ExprKind::Call { callee, .. } => self
                .direct_callee(callee)
                .is_some_and(|id| self.global(id).attributes.has(&self.module.names, "noreturn")),
            ExprKind::Builtin { name, .. } => {
                matches!(self.text(*name), "__builtin_trap" | "__builtin_unreachable" | "__builtin_abort")
            }
            ExprKind::Statements { block, value } => {
                self.reach_of_end(&block.statements) == Reach::Never
                    || value.is_some_and(|value| self.never_returns(value))
            }
            _ => false,
        })
    }
}
