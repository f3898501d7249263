//! Walks one function: the first time to note what it does with each node, and the second to guard it.
//!
//! One walk serves both, so that no check can be written which the plan has not provided for.

use cordon_analysis::pool_types::{Cell, Function};
use cordon_base::Loc;
use cordon_ir::*;

use super::bounds::Proofs;
use super::frame::Pools;
use super::plan::{Plan, Seen};
use super::strays::Strays;
use super::uses::fact::{self, Facts};
use super::uses::{Survey, Uses};
use super::{Figures, Program};
use crate::shared::entry::is_exempt;
use crate::shared::walker::{Parts, Walker};

pub enum Mode<'a> {
    Survey(&'a mut Survey),
    Apply { plan: &'a Plan, pools: &'a Pools<'a>, figures: &'a mut Figures },
}

pub struct Rewriter<'a> {
    pub module: &'a mut Module,
    pub body: &'a mut Body,
    pub program: &'a Program<'a>,
    pub function: GlobalId,
    pub types: &'a Function,
    pub strays: Strays<'a>,
    pub mode: Mode<'a>,
    pub current: Option<StmtId>,
    pub loc: Loc,
    pub out: Vec<StmtId>,
    exempt: bool,
}

impl Walker for Rewriter<'_> {
    fn parts(&mut self) -> Parts<'_> {
        Parts { module: self.module, body: self.body, out: &mut self.out }
    }

    fn module(&self) -> &Module {
        self.module
    }

    fn body(&self) -> &Body {
        self.body
    }

    fn current(&self) -> Option<StmtId> {
        self.current
    }

    fn loc(&self) -> Loc {
        self.loc
    }

    fn is_exempt(&self) -> bool {
        self.exempt
    }

    fn bounds_members(&self) -> bool {
        self.program.options.member_bounds
    }
}

impl<'a> Rewriter<'a> {
    pub fn new(
        module: &'a mut Module,
        body: &'a mut Body,
        program: &'a Program<'a>,
        function: GlobalId,
        proofs: &'a Proofs,
        mode: Mode<'a>,
    ) -> Rewriter<'a> {
        let types = &program.types.functions[&function];
        let is_own = |callee: GlobalId| program.types.functions.contains_key(&callee);
        let is_followed = |id: StmtId| {
            let is_sort = matches!(&body[id].kind, StmtKind::Call(Call { callee: Callee::Direct(it), .. }) if module.globals[*it].body().is_none() && !module.has_attribute(*it, "alias"));
            types
                .calls
                .get(&id)
                .is_some_and(|call| !is_sort && !call.is_open && call.targets.iter().all(|it| is_own(it.callee)))
        };
        let strays = Strays::new(module, body, &program.library, proofs, is_followed);
        let exempt = is_exempt(module, function) || program.untouched.contains(&function);
        let loc = module.globals[function].loc;
        Rewriter { module, body, program, function, types, strays, mode, current: None, loc, out: Vec::new(), exempt }
    }

    pub fn run(mut self) {
        for register in std::mem::take(&mut self.strays.forged) {
            self.note(self.types.locals.get(&register).copied(), fact::FORGED);
        }
        for block in self.body.all_blocks() {
            for id in std::mem::take(&mut self.body[block].statements) {
                (self.current, self.loc) = (Some(id), self.body[id].loc);
                self.statement(id);
            }
            self.body[block].statements = std::mem::take(&mut self.out);
        }
    }

    fn statement(&mut self, id: StmtId) {
        let kind = self.body[id].kind.clone();
        if let Mode::Survey(_) = self.mode {
            kind.operands(|operand| self.note_addresses(operand));
        }
        match kind {
            StmtKind::Load(_, place) => self.access(place, Action::Read),
            StmtKind::Store(place, value) => {
                self.access(place, Action::Write);
                if !self.let_go(value) {
                    // It is a constant, so it has no node but that of the pointers which are stored with it.
                    let field = self.types.places.get(&place).and_then(|&cell| self.program.types.field_at(cell));
                    self.note(field.and_then(|field| field.target), fact::STRAY | fact::FORGED);
                }
            }
            StmtKind::Copy { to, from } => {
                self.access(from, Action::Read);
                self.access(to, Action::Write);
            }
            StmtKind::Zero(place) => self.access(place, Action::Write),
            StmtKind::Call(call) => return self.call(id, &call),
            StmtKind::Return(Some(value)) => {
                if !self.let_go(value) {
                    self.note(self.types.result, fact::STRAY | fact::FORGED);
                }
            }
            StmtKind::Asm(asm) if !asm.template.trim_ascii().is_empty() => self.trust("inline assembly"),
            StmtKind::ComputedGoto(_) => self.trust("the target of a computed goto"),
            StmtKind::Set(register, value)
                if self.module.types.is_pointer(self.module.type_of(value))
                    && self.cell_of(value).is_none()
                    && self.is_stray(value) =>
            {
                self.note(self.types.locals.get(&register).copied(), fact::FORGED);
            }
            StmtKind::Set(..)
            | StmtKind::Asm(_)
            | StmtKind::Check(_)
            | StmtKind::Block(_)
            | StmtKind::If { .. }
            | StmtKind::Loop { .. }
            | StmtKind::Switch { .. }
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Label(_)
            | StmtKind::Goto(_)
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Return(None)
            | StmtKind::Note(_)
            | StmtKind::Pragma(_) => {}
        }
        self.out.push(id);
    }

    /// The address of a member reaches as far into its struct as an access of it would.
    fn note_addresses(&mut self, operand: Operand) {
        let mut members = Vec::new();
        self.module.exprs.walk(operand, &mut |part| {
            if let Operand::Value(address) = part
                && let ExprKind::AddressOf(place) = self.module.exprs[address].kind
                && let PlaceKind::Deref(pointer) = self.module.exprs[self.module.exprs.root(place)].kind
                && place != self.module.exprs.root(place)
                && !self.is_stray(address)
            {
                members.extend(self.strays.envelope(self.module, self.current, place).map(|it| (pointer, it.0 + it.1)));
            }
        });
        for (pointer, reach) in members {
            self.note_uses(self.cell_of(pointer), Uses { reach, ..Uses::default() });
        }
        if let Mode::Survey(survey) = &mut self.mode {
            survey.note_addresses(self.module, operand, Some(self.function), |it| self.types.values.get(&it).copied());
        }
    }

    /// Notes that a value is stored, passed or returned. False if it is a stray pointer that has no node.
    pub fn let_go(&mut self, value: ExprId) -> bool {
        if !self.module.types.is_pointer(self.module.type_of(value)) || !self.is_stray(value) {
            return true;
        }
        self.note(self.cell_of(value), fact::STRAY);
        self.cell_of(value).is_some()
    }

    pub fn is_stray(&self, pointer: ExprId) -> bool {
        self.strays.is_stray(self.module, self.current, pointer)
    }

    pub fn cell_of(&self, pointer: ExprId) -> Option<Cell> {
        self.types.values.get(&pointer).copied().or_else(|| match self.module.exprs[pointer].kind {
            ExprKind::Local(register) => self.types.locals.get(&register).copied(),
            ExprKind::AddressOf(place) => self.types.places.get(&place).copied(),
            ExprKind::Convert(inner) if self.module.types.is_pointer(self.module.type_of(inner)) => self.cell_of(inner),
            _ => None,
        })
    }

    pub fn note(&mut self, cell: Option<Cell>, facts: Facts) {
        self.note_uses(cell, Uses::of(facts));
    }

    pub fn note_uses(&mut self, cell: Option<Cell>, uses: Uses) {
        if let Mode::Survey(survey) = &mut self.mode {
            survey.note(cell, uses);
        }
    }

    pub fn count(&mut self, count: impl FnOnce(&mut Figures)) {
        if let Mode::Apply { figures, .. } = &mut self.mode {
            count(figures);
        }
    }

    pub fn seen(&self, cell: Option<Cell>) -> Seen {
        match (&self.mode, cell) {
            (Mode::Apply { plan, .. }, Some(cell)) => plan.seen[cell.node],
            _ => Seen::default(),
        }
    }

    /// The address of the descriptor of a cell's pool, which is needed for this reason.
    pub fn descriptor(&mut self, cell: Option<Cell>, reason: Facts) -> ExprId {
        self.note(cell, reason);
        match self.mode {
            Mode::Apply { pools, .. } => pools.descriptor(self.module, cell),
            Mode::Survey(_) => self.module.int(0, TypeId::VOID_POINTER),
        }
    }

    /// Stops the program unless the condition holds.
    pub fn require(&mut self, condition: ExprId, fault: Fault, action: Action, message: &str) {
        let text = Some(self.module.names.intern(message));
        let site = self.site(fault, action, text);
        self.emit(StmtKind::Check(Check { condition: Condition::Holds(condition), site, guarded: self.current }));
        self.mark(Safety::Checked);
    }
}
