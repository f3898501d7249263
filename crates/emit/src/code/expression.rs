//! Expressions. Each is printed so that C gives it the type that the IR does, with no needless parentheses.

use cordon_base::recurse;
use cordon_ir::{
    BinaryOp, BlockId, Expr, ExprId, ExprKind, LocalId, Qualifiers, StmtId, StmtKind, TypeId, TypeKind, UnaryOp,
};

use crate::literal::{suffix, suffixed, untyped};
use crate::printer::Printer;

/// How tightly an expression binds, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Assignment,
    Conditional,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equality,
    Relation,
    Shift,
    Sum,
    Product,
    Unary,
    Postfix,
}

/// An operator's own precedence, and that which its right operand needs.
fn precedence(op: BinaryOp) -> (Precedence, Precedence) {
    use BinaryOp::*;
    match op {
        Or => (Precedence::Or, Precedence::And),
        And => (Precedence::And, Precedence::BitOr),
        BitOr => (Precedence::BitOr, Precedence::BitXor),
        BitXor => (Precedence::BitXor, Precedence::BitAnd),
        BitAnd => (Precedence::BitAnd, Precedence::Equality),
        Equal | NotEqual => (Precedence::Equality, Precedence::Relation),
        Less | LessEqual | Greater | GreaterEqual => (Precedence::Relation, Precedence::Shift),
        ShiftLeft | ShiftRight => (Precedence::Shift, Precedence::Sum),
        Add | Subtract => (Precedence::Sum, Precedence::Product),
        Multiply | Divide | Remainder => (Precedence::Product, Precedence::Unary),
    }
}

impl Printer<'_> {
    pub(super) fn parenthesized(&mut self, contents: impl FnOnce(&mut Self)) {
        self.out.text("(");
        contents(self);
        self.out.text(")");
    }

    /// Prints something of precedence `own` where `needed` is the least that can stand.
    pub(super) fn bound(&mut self, own: Precedence, needed: Precedence, contents: impl FnOnce(&mut Self)) {
        if own < needed { self.parenthesized(contents) } else { contents(self) }
    }

    /// `operand` prints what is cast, at the precedence that it is given.
    pub(super) fn cast(&mut self, ty: TypeId, needed: Precedence, operand: impl FnOnce(&mut Self, Precedence)) {
        self.cast_if(true, ty, needed, operand);
    }

    pub(super) fn cast_if(
        &mut self,
        wanted: bool,
        ty: TypeId,
        needed: Precedence,
        operand: impl FnOnce(&mut Self, Precedence),
    ) {
        if !wanted {
            return operand(self, needed);
        }
        let name = self.type_name(ty);
        self.bound(Precedence::Unary, needed, |printer| {
            printer.out.display(format_args!("({name})"));
            operand(printer, Precedence::Unary);
        });
    }

    pub(super) fn prefixed(&mut self, operator: &str, needed: Precedence, operand: impl FnOnce(&mut Self)) {
        self.bound(Precedence::Unary, needed, |printer| {
            printer.out.operator(operator);
            operand(printer);
        });
    }

    /// A value that its context converts as by assignment, so that a constant needs no type.
    pub fn converted(&mut self, value: ExprId, needed: Precedence) {
        let (types, Expr { kind, ty }) = (&self.module.types, &self.module.exprs[value]);
        match *kind {
            ExprKind::Int(constant) if constant == 0 || types.is_integer(*ty) => {
                self.out.text(&untyped(constant, types.is_signed(*ty)));
            }
            _ => self.value(value, needed),
        }
    }

    /// A value that its context only compares with zero, so that `!!` adds nothing.
    pub(super) fn tested(&mut self, value: ExprId, needed: Precedence) {
        let negated = |value: ExprId| match self.module.exprs[value] {
            Expr { kind: ExprKind::Unary(UnaryOp::Not, operand), ty: TypeId::INT } => Some(operand),
            _ => None,
        };
        self.value(negated(value).and_then(negated).unwrap_or(value), needed);
    }

    pub fn converted_list(&mut self, values: &[ExprId]) {
        self.list(values, Self::converted);
    }

    pub(super) fn list(&mut self, values: &[ExprId], print: impl Fn(&mut Self, ExprId, Precedence)) {
        for (index, &value) in values.iter().enumerate() {
            self.out.text(if index == 0 { "" } else { "," });
            print(self, value, Precedence::Assignment);
        }
    }

    pub(super) fn value(&mut self, value: ExprId, needed: Precedence) {
        let module = self.module;
        let Expr { ref kind, ty } = module.exprs[value];
        recurse(|| match *kind {
            ExprKind::Int(constant) => self.integer(constant, ty, needed),
            ExprKind::Float(spelling) => {
                let spelling = &module.names[spelling];
                let is_signed = spelling.starts_with('-');
                let own = if is_signed { Precedence::Assignment } else { Precedence::Postfix };
                self.bound(own, needed, |printer| printer.out.text(spelling));
            }
            ExprKind::Local(local) => self.local(local, needed),
            ExprKind::AddressOf(place) => self.address(place, ty, needed),
            ExprKind::LabelAddress(label) => {
                self.prefixed("&&", needed, |printer| printer.out.text(&printer.label_name(label)));
            }
            ExprKind::Unary(op, operand) => {
                self.prefixed(op.spelling(), needed, |printer| printer.value(operand, Precedence::Unary));
            }
            ExprKind::Binary(op, left, right) => {
                // The hosts give a comparison of vectors types of their own.
                let is_mask = op.is_comparison() && module.types.is_vector(ty);
                self.cast_if(is_mask, ty, needed, |printer, needed| printer.binary(op, left, right, needed));
            }
            ExprKind::Offset(pointer, index) => self.binary(BinaryOp::Add, pointer, index, needed),
            ExprKind::Distance(left, right) => self.binary(BinaryOp::Subtract, left, right, needed),
            ExprKind::Convert(operand) => {
                let changes = self.differs(module.type_of(operand), ty);
                self.cast_if(changes, ty, needed, |printer, needed| printer.value(operand, needed));
            }
            ExprKind::Select(condition, then, otherwise) => {
                self.conditional(condition, [then, otherwise], needed, Self::value);
            }
            ExprKind::Compose(ref parts) => self.composite(parts, ty, needed),
            ExprKind::Builtin(name, ref operands) => {
                self.out.text(&module.names[name]);
                self.builtin_operands(&module.names[name], operands);
            }
            ExprKind::TypeOperand => {
                let name = self.type_name(ty);
                self.out.text(&name);
            }
            ExprKind::Site(site) => self.bound(Precedence::Unary, needed, |printer| printer.site_address(site)),
        });
    }

    /// Whether a value of one type needs a cast to stand for the other. A typedef beneath a pointer counts, since it
    /// may change the alignment or the aliasing of an access.
    pub(super) fn differs(&self, from: TypeId, to: TypeId) -> bool {
        let types = &self.module.types;
        match (types.pointee(from), types.pointee(to)) {
            (Some(from), Some(to)) => {
                let (from, to) = (types.written(from), types.written(to));
                from.kind != to.kind || ![from.qualifiers, from.qualifiers | Qualifiers::CONST].contains(&to.qualifiers)
            }
            // gcc tells Arm's vectors of polynomials from those of integers, which differ here only by name.
            _ if types.is_vector(to) => from != to,
            _ => !types.same_unqualified(from, to),
        }
    }

    fn integer(&mut self, value: i128, ty: TypeId, needed: Precedence) {
        let types = &self.module.types;
        match suffix(types, ty).zip(types.bits(ty)) {
            Some((suffix, bits)) => {
                let own = if value < 0 { Precedence::Unary } else { Precedence::Postfix };
                self.bound(own, needed, |printer| printer.out.operator(&suffixed(value, suffix, bits)));
            }
            None => self.cast(ty, needed, |printer, _| printer.out.text(&untyped(value, types.is_signed(ty)))),
        }
    }

    fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId, needed: Precedence) {
        let (own, of_right) = precedence(op);
        let operand = if matches!(op, BinaryOp::And | BinaryOp::Or) { Self::tested } else { Self::value };
        self.bound(own, needed, |printer| {
            operand(printer, left, own);
            printer.out.operator(op.spelling());
            operand(printer, right, of_right);
        });
    }

    fn conditional<Arm>(
        &mut self,
        condition: ExprId,
        [then, otherwise]: [Arm; 2],
        needed: Precedence,
        print: impl Fn(&mut Self, Arm, Precedence),
    ) {
        self.bound(Precedence::Conditional, needed, |printer| {
            printer.tested(condition, Precedence::Or);
            printer.out.text("?");
            print(printer, then, Precedence::Conditional);
            printer.out.text(":");
            print(printer, otherwise, Precedence::Conditional);
        });
    }

    fn composite(&mut self, parts: &[ExprId], ty: TypeId, needed: Precedence) {
        let types = &self.module.types;
        match (types.kind(ty), parts) {
            // `__builtin_complex` takes only floating parts.
            (&TypeKind::Complex(part), &[real, imaginary]) if types.is_integer(part) => {
                self.cast(ty, needed, |printer, _| {
                    printer.parenthesized(|printer| {
                        printer.value(real, Precedence::Sum);
                        printer.out.text("+1i*");
                        printer.value(imaginary, Precedence::Unary);
                    });
                });
            }
            (TypeKind::Complex(_), _) => {
                self.out.text("__builtin_complex");
                self.parenthesized(|printer| printer.list(parts, Self::value));
            }
            _ => self.cast(ty, needed, |printer, _| printer.braced(|printer| printer.converted_list(parts))),
        }
    }

    /// A local's name, or the statement that was folded into this use of it.
    pub(super) fn local(&mut self, local: LocalId, needed: Precedence) {
        match self.plan.folded[local] {
            Some(definition) => self.folded(definition, self.body()[local].ty, needed),
            None => self.out.text(&self.local_name(local)),
        }
    }

    /// The value that a statement would have given to a local of type `ty`.
    fn folded(&mut self, id: StmtId, ty: TypeId, needed: Precedence) {
        let (module, statement) = (self.module, &self.body()[id]);
        recurse(|| match statement.kind {
            StmtKind::Set(_, value) => {
                let changes = self.differs(module.type_of(value), ty);
                self.cast_if(changes, ty, needed, |printer, needed| printer.value(value, needed));
            }
            StmtKind::Load(_, place) | StmtKind::Copy { from: place, .. } => {
                // C would promote a bit-field by its width.
                let changes = module.is_bit_field(place) || self.differs(module.exprs[place].ty, ty);
                self.cast_if(changes, ty, needed, |printer, needed| printer.place(place, needed));
            }
            StmtKind::Call(ref call) => {
                if self.options.debug_info {
                    self.out.move_to(statement.loc);
                }
                self.call_as(call, ty, needed);
            }
            StmtKind::If { condition, then, otherwise } => self.choice(condition, [then, otherwise], ty, needed),
            _ => unreachable!("no other statement is folded"),
        });
    }

    fn choice(&mut self, condition: ExprId, arms: [BlockId; 2], ty: TypeId, needed: Precedence) {
        let arms = arms.map(|arm| self.plan.statements[arm][0]);
        let values = arms.map(|arm| match self.body()[arm].kind {
            StmtKind::Set(_, value) if self.module.type_of(value) == TypeId::INT => Some(value),
            _ => None,
        });
        let constant = |value| self.module.exprs.as_int(value);
        match values {
            [Some(right), Some(no)] if constant(no) == Some(0) && self.module.exprs.is_truth(right) => {
                self.binary(BinaryOp::And, condition, right, needed);
            }
            [Some(yes), Some(right)] if constant(yes) == Some(1) && self.module.exprs.is_truth(right) => {
                self.binary(BinaryOp::Or, condition, right, needed);
            }
            _ => self.conditional(condition, arms, needed, |printer, arm, needed| printer.folded(arm, ty, needed)),
        }
    }
}
