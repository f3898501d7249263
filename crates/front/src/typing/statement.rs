//! Statements. A branch that a constant condition rules out is dropped, unless a label leads into it.

use std::collections::BTreeMap;

use cordon_ir::LabelId;

use super::*;

/// What surrounds the statement being typed.
#[derive(Default)]
pub(super) struct Control {
    /// The function's result type.
    pub result: Option<TypeId>,
    pub used_labels: Vec<LabelId>,
    loops: usize,
    switches: Vec<Switch>,
    labels_defined: usize,
    loop_pragmas: Vec<Box<[u8]>>,
}

struct Switch {
    ty: TypeId,
    /// The last value and the place of each case, by its first value.
    cases: BTreeMap<i128, (i128, Loc)>,
    has_default: bool,
}

impl Typer<'_> {
    pub(super) fn emit(&mut self, kind: StmtKind, loc: Loc, out: &mut Vec<StmtId>) {
        if self.is_checked_c() {
            self.vet_statement(&kind);
        }
        out.push(self.function.tree.stmts.push(tree::Stmt { kind, loc, scope: self.function.scope }));
    }

    /// Types code that may be `dead`, and drops it if it is and no jump can enter it.
    pub(super) fn unless_dead<R>(&mut self, dead: bool, work: impl FnOnce(&mut Self) -> R) -> (R, bool) {
        let (needed, entries) = (self.references.len(), self.jump_targets());
        let result = work(self);
        let dropped = dead && self.jump_targets() == entries;
        if dropped {
            self.references.truncate(needed);
        }
        (result, dropped)
    }

    fn jump_targets(&self) -> usize {
        let control = &self.function.control;
        control.labels_defined + control.switches.last().map_or(0, |it| it.cases.len() + usize::from(it.has_default))
    }

    pub(super) fn block(&mut self, statement: ast::StmtId) -> tree::Block {
        let mut statements = Vec::new();
        let end = self.in_scope(|typer| typer.statements_of(statement, &mut statements));
        tree::Block { statements, end }
    }

    /// Types a statement, or the items of a compound one, in the current scope. Gives the place of its end.
    pub(super) fn statements_of(&mut self, statement: ast::StmtId, out: &mut Vec<StmtId>) -> Loc {
        let ast::StmtKind::Compound { items, closing_brace } = &self.ast[statement].kind else {
            self.statement(statement, out);
            return self.ast[statement].loc;
        };
        let outer_labels = self.function.local_labels.len();
        let outer_scope = self.function.scope;
        self.with_scope_kind(None, |typer| items.iter().for_each(|&item| typer.statement(item, out)));
        self.function.scope = outer_scope;
        self.function.local_labels.truncate(outer_labels);
        *closing_brace
    }

    /// `({ … })`.
    pub(super) fn statement_expression(&mut self, compound: ast::StmtId, wanted: builtin::Wanted, loc: Loc) -> ExprId {
        let ast = self.ast;
        let ast::StmtKind::Compound { items, closing_brace } = &ast[compound].kind else { return self.invalid(loc) };
        if self.function.entity.is_none() {
            return self.reject(loc, "a statement expression is allowed only inside a function");
        }
        let last = items.iter().rfind(|&&it| !matches!(ast[it].kind, ast::StmtKind::Pragma(_) | ast::StmtKind::Empty));
        let (mut statements, mut value) = (Vec::new(), None);
        let outer_labels = self.function.local_labels.len();
        self.in_scope(|typer| {
            for item in items {
                match ast[*item].kind {
                    ast::StmtKind::Expr(result) if Some(item) == last => {
                        let result = typer.expression_wanting(result, wanted);
                        value = Some(typer.value(result));
                    }
                    _ => typer.in_context(Context::Evaluated, |typer| typer.statement(*item, &mut statements)),
                }
            }
        });
        self.function.local_labels.truncate(outer_labels);
        let (block, ty) =
            (tree::Block { statements, end: *closing_brace }, value.map_or(TypeId::VOID, |it| self.ty(it)));
        self.node(ExprKind::Statements { block: Box::new(block), value }, ty, loc)
    }

    fn statement(&mut self, statement: ast::StmtId, out: &mut Vec<StmtId>) {
        let ast::Stmt { loc, ref kind } = self.ast[statement];
        let pragmas = std::mem::take(&mut self.function.control.loop_pragmas);
        let typed = match *kind {
            ast::StmtKind::Empty | ast::StmtKind::Attributes(_) => None,
            ast::StmtKind::Expr(expr) => Some(StmtKind::Expr(self.discarded(expr))),
            ast::StmtKind::Compound { .. } => Some(StmtKind::Block(self.block(statement))),
            ast::StmtKind::Declaration(declaration) => return self.declaration(declaration, out),
            ast::StmtKind::Function(function) => return self.refuse_nested_function(function),
            ast::StmtKind::StaticAssert(ref assertion) => return self.static_assert(assertion),
            ast::StmtKind::Pragma(ref pragma) => self.statement_pragma(pragma, pragmas),
            ast::StmtKind::LocalLabels(ref names) => {
                for &name in names {
                    let label = self.new_label(name);
                    self.function.local_labels.push((name.symbol, label));
                }
                None
            }
            ast::StmtKind::Label { name, .. } => {
                self.function.control.labels_defined += 1;
                Some(StmtKind::Label(self.define_label(name)))
            }
            ast::StmtKind::Case { first, last } => return self.case(first, last, loc, out),
            ast::StmtKind::Default => self.default_case(loc),
            ast::StmtKind::If { condition, then, otherwise } => {
                self.in_scope(|typer| typer.if_statement(condition, then, otherwise, out))
            }
            ast::StmtKind::Switch { value, body } => Some(self.in_scope(|typer| typer.switch(value, body))),
            ast::StmtKind::While { condition, body } => {
                self.in_scope(|typer| typer.tested_loop(Some(condition), None, body, pragmas))
            }
            ast::StmtKind::DoWhile { body, condition } => {
                let body = self.loop_body(body);
                let condition = Some(self.in_scope(|typer| typer.condition(condition)));
                Some(StmtKind::Loop { condition, test_first: false, step: None, body, pragmas })
            }
            ast::StmtKind::For { init, condition, step, body } => Some(self.in_scope(|typer| {
                let mut statements = Vec::new();
                init.into_iter().for_each(|init| typer.statement(init, &mut statements));
                let mut end = loc;
                if let Some(repeated) = typer.tested_loop(condition, step, body, pragmas) {
                    if let StmtKind::Loop { body, .. } = &repeated {
                        end = body.end;
                    }
                    typer.emit(repeated, loc, &mut statements);
                }
                StmtKind::Block(tree::Block { statements, end })
            })),
            ast::StmtKind::Goto(name) => Some(StmtKind::Goto(self.used_label(name))),
            ast::StmtKind::ComputedGoto(address) => {
                let address = self.value_of(address);
                Some(StmtKind::ComputedGoto(self.cast(address, TypeId::VOID_POINTER, loc)))
            }
            ast::StmtKind::Break => {
                if self.function.control.loops == 0 && self.function.control.switches.is_empty() {
                    self.error(loc, "'break' is not inside a loop or a switch");
                }
                Some(StmtKind::Break)
            }
            ast::StmtKind::Continue => {
                if self.function.control.loops == 0 {
                    self.error(loc, "'continue' is not inside a loop");
                }
                Some(StmtKind::Continue)
            }
            ast::StmtKind::Return(value) => {
                self.vet_return(value, loc);
                Some(StmtKind::Return(value.and_then(|it| self.returned(it, loc, out))))
            }
            ast::StmtKind::Checked(ref checked) => Some(self.checked_statement(checked, loc)),
            ast::StmtKind::Asm(ref asm) => Some(StmtKind::Asm(Box::new(self.asm(asm)))),
        };
        if let Some(typed) = typed {
            self.emit(typed, loc, out);
        }
    }

    fn refuse_nested_function(&mut self, function: ast::FunctionId) {
        let declarator = &self.ast[function].declarator;
        self.diagnostics
            .error(declarator.loc, "nested functions are not supported")
            .help("move it to file scope, or build this file with -fcordon=none");
        if let Some(name) = declarator.name {
            self.ordinary.bind(name.symbol, Binding::Invalid);
        }
    }

    fn statement_pragma(&mut self, pragma: &ast::Pragma, earlier: Vec<Box<[u8]>>) -> Option<StmtKind> {
        self.function.control.loop_pragmas = earlier;
        match self.pragma(pragma) {
            pragma::Use::Nothing => {}
            pragma::Use::Loop => self.function.control.loop_pragmas.push(pragma.text.clone()),
            pragma::Use::FloatingPoint => return Some(StmtKind::Pragma(pragma.text.clone())),
        }
        None
    }

    fn if_statement(
        &mut self,
        condition: ast::ExprId,
        then: ast::StmtId,
        otherwise: Option<ast::StmtId>,
        out: &mut Vec<StmtId>,
    ) -> Option<StmtKind> {
        let condition = self.condition(condition);
        let truth = self.known_truth(condition);
        let (then, then_dropped) = self.unless_dead(truth == Some(false), |typer| typer.block(then));
        let (otherwise, otherwise_dropped) =
            self.unless_dead(truth == Some(true), |typer| otherwise.map(|it| typer.block(it)));
        if !then_dropped && !otherwise_dropped {
            return Some(StmtKind::If { condition, then, otherwise });
        }
        if self.as_int(condition).is_none() {
            self.emit(StmtKind::Expr(condition), self.loc(condition), out);
        }
        if then_dropped { otherwise } else { Some(then) }.map(StmtKind::Block)
    }

    fn tested_loop(
        &mut self,
        condition: Option<ast::ExprId>,
        step: Option<ast::ExprId>,
        body: ast::StmtId,
        pragmas: Vec<Box<[u8]>>,
    ) -> Option<StmtKind> {
        let condition = condition.map(|condition| self.condition(condition));
        let dead = condition.is_some_and(|condition| self.as_int(condition) == Some(0));
        let ((step, body), dropped) =
            self.unless_dead(dead, |typer| (step.map(|step| typer.discarded(step)), typer.loop_body(body)));
        (!dropped).then_some(StmtKind::Loop { condition, test_first: true, step, body, pragmas })
    }

    fn loop_body(&mut self, body: ast::StmtId) -> tree::Block {
        self.function.control.loops += 1;
        let body = self.block(body);
        self.function.control.loops -= 1;
        body
    }

    fn switch(&mut self, value: ast::ExprId, body: ast::StmtId) -> StmtKind {
        let value = match self.integer_value(value, "the value of a switch") {
            Some(value) => self.promote(value),
            None => self.invalid(self.ast[value].loc),
        };
        let switch = Switch { ty: self.ty(value), cases: BTreeMap::new(), has_default: false };
        self.function.control.switches.push(switch);
        let body = self.block(body);
        self.function.control.switches.pop();
        StmtKind::Switch { value, body }
    }

    fn case(&mut self, first: ast::ExprId, last: Option<ast::ExprId>, loc: Loc, out: &mut Vec<StmtId>) {
        let Some(ty) = self.function.control.switches.last().map(|switch| switch.ty) else {
            return self.error(loc, "'case' is not inside a switch");
        };
        let mut value = |written| self.integer_constant(written, "a case label").map(|it| self.types().wrap(it, ty));
        let Some(first) = value(first) else { return };
        let Some(last) = last.map_or(Some(first), value) else { return };
        // The upper half of `unsigned __int128` is held as negative numbers.
        let ranges = match (first < 0, last < 0) {
            (false, true) if !self.types().is_signed(ty) => vec![(first, i128::MAX), (i128::MIN, last)],
            (true, false) if !self.types().is_signed(ty) => Vec::new(),
            _ => vec![(first, last)],
        };
        for (first, last) in ranges {
            if let Some(case) = self.case_range(first, last, loc) {
                self.emit(case, loc, out);
            }
        }
    }

    fn case_range(&mut self, first: i128, last: i128, loc: Loc) -> Option<StmtKind> {
        if first > last {
            return None;
        }
        let cases = &mut self.function.control.switches.last_mut()?.cases;
        if let Some((_, &(_, earlier))) = cases.range(..=last).next_back().filter(|(_, (end, _))| *end >= first) {
            self.diagnostics.error(loc, "duplicate case value").note(earlier, "it is first used here");
            return None;
        }
        cases.insert(first, (last, loc));
        Some(StmtKind::Case(first, last))
    }

    fn default_case(&mut self, loc: Loc) -> Option<StmtKind> {
        match self.function.control.switches.last_mut().map(|it| std::mem::replace(&mut it.has_default, true)) {
            Some(false) => return Some(StmtKind::Default),
            Some(true) => self.error(loc, "this switch already has a 'default'"),
            None => self.error(loc, "'default' is not inside a switch"),
        }
        None
    }

    /// In a function that returns nothing, the hosts let `return f();` evaluate its operand.
    fn returned(&mut self, value: ast::ExprId, loc: Loc, out: &mut Vec<StmtId>) -> Option<ExprId> {
        let result = self.function.control.result?;
        if self.types().is_void(result) {
            let effects = self.discarded(value);
            self.emit(StmtKind::Expr(effects), loc, out);
            return None;
        }
        let value = self.expecting(value, result);
        Some(self.convert_as_assigned(value, result, Purpose::Return))
    }
}
