//! Statements.

use cordon_ir::{BlockId, Call, ExprId, ExprKind, PlaceId, StmtId, StmtKind, UnaryOp};
use cranelift_entity::EntityRef;

use super::{Enclosing, Precedence};
use crate::literal::untyped;
use crate::names::Kind;
use crate::plan::{Form, Tail, Test};
use crate::printer::Printer;

/// Pragmas that the run of the host on the original source has acted on, or that the IR's types and attributes hold.
const SPENT_PRAGMAS: [&[u8]; 8] = [
    b"GCC diagnostic",
    b"clang diagnostic",
    b"GCC warning",
    b"GCC system_header",
    b"GCC poison",
    b"message",
    b"once",
    b"pack",
];

pub fn is_for_the_host(pragma: &[u8]) -> bool {
    let words: Vec<&[u8]> = pragma.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
    let pragma = words.join(&b' ');
    !SPENT_PRAGMAS.iter().any(|spent| pragma.starts_with(spent))
}

impl Printer<'_> {
    pub(super) fn statement(&mut self, id: StmtId, enclosing: Enclosing) {
        let statement = &self.body()[id];
        if !matches!(statement.kind, StmtKind::Loop { .. } | StmtKind::Pragma(_)) {
            self.out.move_to(statement.loc);
        }
        match &statement.kind {
            StmtKind::Block(block) => return self.block(*block, enclosing),
            StmtKind::If { .. } => return self.if_chain(id, enclosing),
            StmtKind::Loop { body, step, pragmas } => return self.repetition(id, *body, *step, pragmas),
            StmtKind::Switch { value, body } => {
                self.out.text("switch");
                self.parenthesized(|printer| printer.value(*value, Precedence::Assignment));
                return self.block(*body, enclosing);
            }
            StmtKind::Pragma(text) if is_for_the_host(text) => return self.out.directive("pragma", text),
            StmtKind::Pragma(_) | StmtKind::Note(_) => return,
            StmtKind::Asm(asm) => return self.asm(asm),
            StmtKind::Check(_) => unreachable!("checks are expanded before printing"),
            StmtKind::Set(..)
            | StmtKind::Load(..)
            | StmtKind::Store(..)
            | StmtKind::Copy { .. }
            | StmtKind::Zero(_)
            | StmtKind::Call(_) => self.effect(id),
            StmtKind::Case(low, high) if low == high => self.out.display(format_args!("case {}:", untyped(*low, true))),
            StmtKind::Case(low, high) => {
                self.out.display(format_args!("case {} ... {}:", untyped(*low, true), untyped(*high, true)));
            }
            StmtKind::Default => self.out.text("default:"),
            StmtKind::Label(label) => self.out.display(format_args!("{}:", self.label_name(*label))),
            StmtKind::Goto(label) => self.out.display(format_args!("goto {}", self.label_name(*label))),
            StmtKind::ComputedGoto(target) => {
                self.out.text("goto*");
                self.value(*target, Precedence::Unary);
            }
            StmtKind::Break => self.out.text("break"),
            StmtKind::Continue => match enclosing.step_of {
                Some(repetition) => self.out.display(format_args!("goto {}", self.step_label(repetition))),
                None => self.out.text("continue"),
            },
            StmtKind::Return(None) => self.out.text("return"),
            StmtKind::Return(Some(value)) => {
                self.out.text("return ");
                self.converted(*value, Precedence::Assignment);
            }
        }
        self.out.text(";");
    }

    /// A statement that C can write as an expression.
    fn effect(&mut self, id: StmtId) {
        let kind = &self.body()[id].kind;
        kind.results(|local| self.out.display(format_args!("{}=", self.local_name(local))));
        match *kind {
            StmtKind::Set(_, value) => self.converted(value, Precedence::Assignment),
            StmtKind::Load(_, place) => self.place(place, Precedence::Assignment),
            StmtKind::Store(place, value) => {
                self.target(place);
                self.out.text("=");
                self.converted(value, Precedence::Assignment);
            }
            StmtKind::Copy { to, from } if self.module.types.is_array(self.module.exprs[to].ty) => {
                self.on_bytes("__builtin_memcpy", to, |printer| printer.untyped_address(from));
            }
            StmtKind::Copy { to, from } => {
                self.target(to);
                self.out.text("=");
                self.place(from, Precedence::Assignment);
            }
            StmtKind::Zero(place) if self.module.is_bit_field(place) => {
                self.target(place);
                self.out.text("=0");
            }
            StmtKind::Zero(place) => self.on_bytes("__builtin_memset", place, |printer| printer.out.text("0")),
            StmtKind::Call(ref call @ Call { result: Some(local), .. }) => {
                self.call_as(call, self.body()[local].ty, Precedence::Assignment);
            }
            StmtKind::Call(ref call) => self.call(call),
            _ => unreachable!("no other statement is an expression"),
        }
    }

    /// `function(&place, second, sizeof place)`.
    fn on_bytes(&mut self, function: &str, place: PlaceId, second: impl FnOnce(&mut Self)) {
        self.out.text(function);
        self.parenthesized(|printer| {
            printer.untyped_address(place);
            printer.out.text(",");
            second(printer);
            match printer.module.types.size_of(printer.module.exprs[place].ty) {
                Some(size) => printer.out.display(format_args!(",{size}")),
                None => {
                    printer.out.text(",sizeof ");
                    printer.place(place, Precedence::Postfix);
                }
            }
        });
    }

    /// An `else if` gets no braces, since clang limits how deep they nest.
    fn if_chain(&mut self, mut id: StmtId, enclosing: Enclosing) {
        let body = self.body();
        while let StmtKind::If { condition, mut then, mut otherwise } = body[id].kind {
            let negated = self.plan.statements[then].is_empty() && !self.plan.statements[otherwise].is_empty();
            if negated {
                std::mem::swap(&mut then, &mut otherwise);
            }
            self.out.text("if");
            self.parenthesized(|printer| printer.condition(condition, negated));
            self.block(then, enclosing);
            match self.plan.statements[otherwise][..] {
                [] => return,
                [next]
                    if matches!(body[next].kind, StmtKind::If { .. }) && self.plan.declared[otherwise].is_empty() =>
                {
                    self.out.text("else ");
                    self.out.move_to(body[next].loc);
                    id = next;
                }
                _ => {
                    self.out.text("else");
                    return self.block(otherwise, enclosing);
                }
            }
        }
    }

    fn condition(&mut self, condition: ExprId, negated: bool) {
        match self.module.exprs[condition].kind {
            _ if !negated => self.value(condition, Precedence::Assignment),
            ExprKind::Unary(UnaryOp::Not, opposite) => self.value(opposite, Precedence::Assignment),
            _ => {
                self.out.text("!");
                self.value(condition, Precedence::Unary);
            }
        }
    }

    fn repetition(&mut self, id: StmtId, body: BlockId, step: BlockId, pragmas: &[Box<[u8]>]) {
        let Form { before_test, test, tail } = self.plan.loops.remove(&id).unwrap_or_default();
        pragmas.iter().for_each(|pragma| self.out.directive("pragma", pragma));
        self.out.move_to(self.body()[id].loc);
        let clause = match tail {
            Tail::Clause | Tail::DoWhile(_) => std::mem::take(&mut self.plan.statements[step]),
            Tail::Inside => Vec::new(),
        };
        if let Tail::DoWhile(test) = tail {
            self.out.text("do");
            self.block(body, Enclosing::default());
            self.out.text("while");
            self.parenthesized(|printer| printer.clause(&clause, Some(test)));
            return self.out.text(";");
        }
        self.out.text("for");
        self.parenthesized(|printer| {
            printer.out.text(";");
            printer.clause(&before_test, test);
            // gcc refuses a loop pragma where there is no condition.
            printer.out.text(if test.is_none() && !pragmas.is_empty() { "1;" } else { ";" });
            printer.clause(&clause, None);
        });
        match tail {
            Tail::Inside => self.braced(|printer| {
                printer.block(body, Enclosing { step_of: Some(id) });
                printer.out.display(format_args!("{}:", printer.step_label(id)));
                printer.block(step, Enclosing::default());
            }),
            Tail::Clause | Tail::DoWhile(_) => self.block(body, Enclosing::default()),
        }
    }

    /// Statements and then a test, joined by commas.
    fn clause(&mut self, statements: &[StmtId], test: Option<Test>) {
        for (index, id) in statements.iter().copied().chain(test.map(|test| test.statement)).enumerate() {
            self.out.text(if index == 0 { "" } else { "," });
            self.out.move_to(self.body()[id].loc);
            match test {
                Some(test) if test.statement == id => self.condition(test.condition, test.negated),
                _ => self.effect(id),
            }
        }
    }

    fn step_label(&self, repetition: StmtId) -> String {
        self.names.made_up(None, Kind::Step, repetition.index())
    }
}
