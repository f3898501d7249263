//! The statements of Checked C (2.7, 3.5, 9.1), and the rule that a function gives the result that it promises.

use super::*;

impl<'a> Typer<'a> {
    pub fn checked_statement(&mut self, written: &'a ast::CheckedStmt, loc: Loc) -> StmtKind {
        match *written {
            ast::CheckedStmt::Scope { kind, body } => {
                StmtKind::Block(self.with_scope_kind(Some(kind), |typer| typer.block(body)))
            }
            ast::CheckedStmt::Bundle(body) => self.bundle(body, loc),
            ast::CheckedStmt::Where { value, ref facts } => {
                let mut statements = Vec::new();
                if let Some(value) = value {
                    let effects = self.discarded(value);
                    self.emit(StmtKind::Expr(effects), loc, &mut statements);
                }
                let typed = |written: &'a ast::Fact| {
                    self.fact(written, None).filter(|&it| self.is_statement_fact(it, written.loc))
                };
                let facts = facts.iter().filter_map(typed).collect();
                self.emit(StmtKind::Where(facts), loc, &mut statements);
                StmtKind::Bundle(statements)
            }
        }
    }

    /// Only an automatic variable, or what is reached from one, has bounds that follow the flow (3.2.3).
    pub(super) fn is_statement_fact(&mut self, fact: Fact, loc: Loc) -> bool {
        let Fact::Bounds { subject, .. } = fact else { return true };
        let reason = match self.types()[subject].kind {
            TermKind::Global(_) => "a static variable has only the bounds of its declaration",
            TermKind::Local(_)
                if self.types().is_pointer(self.types()[subject].ty)
                    && self.types().annotation_of(self.types()[subject].ty) == Annotation::default() =>
            {
                "a local variable needs a checked type to have bounds"
            }
            _ => return true,
        };
        self.error(loc, reason);
        false
    }

    /// Emits a local's declaration, with the where clause that follows it.
    pub fn declare_with_facts(&mut self, declaration: StmtKind, facts: Vec<Fact>, loc: Loc, out: &mut Vec<StmtId>) {
        if facts.is_empty() {
            return self.emit(declaration, loc, out);
        }
        let mut statements = Vec::new();
        self.emit(declaration, loc, &mut statements);
        self.emit(StmtKind::Where(facts), loc, &mut statements);
        self.emit(StmtKind::Bundle(statements), loc, out);
    }

    fn bundle(&mut self, body: ast::StmtId, loc: Loc) -> StmtKind {
        let ast::StmtKind::Compound { items, .. } = &self.ast[body].kind else { return StmtKind::Bundle(Vec::new()) };
        for &item in items {
            let is_allowed = match &self.ast[item].kind {
                ast::StmtKind::Checked(checked) => matches!(**checked, ast::CheckedStmt::Where { .. }),
                kind => matches!(
                    kind,
                    ast::StmtKind::Empty
                        | ast::StmtKind::Expr(_)
                        | ast::StmtKind::Declaration(_)
                        | ast::StmtKind::Pragma(_)
                ),
            };
            if !is_allowed {
                self.error(self.ast[item].loc, "a bundle can hold only declarations and expression statements");
            }
        }
        let tree::Block { statements: inside, end } = self.block(body);
        let mut statements = Vec::new();
        let last = inside.last().map_or(loc, |&last| self.function.tree[last].loc);
        self.emit(StmtKind::Bundle(inside), last, &mut statements);
        StmtKind::Block(tree::Block { statements, end })
    }

    pub(super) fn dynamic_check(&mut self, condition: ast::ExprId, loc: Loc) -> ExprId {
        let condition = self.condition(condition);
        if self.assigns(condition) {
            return self.reject(loc, "the condition of '_Dynamic_check' cannot contain an assignment, '++' or '--'");
        }
        self.node(ExprKind::Check(condition), TypeId::VOID, loc)
    }

    /// Judges the full expressions of a statement that has just been typed.
    pub fn vet_statement(&mut self, statement: &StmtKind) {
        self.report_doubtful_addresses();
        statement.operands().into_iter().for_each(|full| self.check_sequencing(full));
    }

    /// Prepares for the body of a function whose parameters have been received.
    pub fn begin_checked_body(&mut self) {
        for position in 0..self.function.tree.parameters.len() {
            let parameter = self.function.tree.parameters[position];
            if let Some(bounds) = self.types().declared_bounds(self.function.tree[parameter].ty) {
                self.note_variables_in_bounds(bounds);
            }
        }
    }

    /// Why the current function must return a value, if it must.
    fn promise_of_result(&self) -> Option<&'static str> {
        let (types, result) = (self.types(), self.function.control.result.filter(|_| self.is_checked_c())?);
        let signature = types.signature(self.entities[self.function.entity?].global.ty)?;
        let has_bounds = types.declared_bounds(result).is_some()
            || signature.contract.ensures.iter().any(|fact| !matches!(fact, Fact::Data { .. }));
        match () {
            _ if types.is_void(result) || types.is_invalid(result) => None,
            _ if types.is_checked_pointer(result) => Some("returns a checked pointer"),
            _ if has_bounds => Some("has return bounds"),
            _ => self.in_checked_scope().then_some("is checked"),
        }
    }

    pub fn vet_return(&mut self, value: Option<ast::ExprId>, loc: Loc) {
        let returns_nothing = self.function.control.result.is_some_and(|result| self.types().is_void(result));
        match (value, self.promise_of_result()) {
            (None, Some(promise)) => self.error(loc, format!("this function {promise}, so it must return a value")),
            (Some(value), _) if returns_nothing && self.in_checked_scope() => {
                let value = self.unevaluated(|typer| typer.expression(value));
                if !self.types().is_void(self.ty(value)) && !self.is_invalid(value) {
                    self.error(loc, "in a checked scope, a function that returns 'void' cannot return a value");
                }
            }
            _ => {}
        }
    }

    /// Control may not reach the end of a function that promises a result. An earlier error may have hidden a `return`.
    pub fn vet_end_of_body(&mut self, statements: &mut Vec<StmtId>, end: Loc) {
        let Some(promise) = self.promise_of_result().filter(|_| !self.diagnostics.has_errors()) else { return };
        match self.reach_of_end(statements) {
            reach::Reach::Never => {}
            reach::Reach::Possible => {
                self.error(end, format!("this function {promise}, so control must not reach its end"));
            }
            reach::Reach::ByStrayEnumerator => {
                let never = self.int(0, TypeId::INT, end);
                let check = self.node(ExprKind::Check(never), TypeId::VOID, end);
                self.emit(StmtKind::Expr(check), end, statements);
            }
        }
    }
}
