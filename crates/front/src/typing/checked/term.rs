//! Turns the typed expressions of annotations into terms (3.6.1), and compares terms (3.8).

use super::*;

/// Why an expression cannot be a term, and where.
pub struct NotATerm(Loc, &'static str);

impl Typer<'_> {
    pub fn constant_term(&mut self, value: i128) -> TermId {
        let ty = if i32::try_from(value).is_ok() { TypeId::INT } else { TypeId::SIZE };
        self.module.types.term(TermKind::Int(value), ty)
    }

    /// An lvalue for something that only annotations can name.
    pub fn named_term(&mut self, kind: TermKind, ty: TypeId, loc: Loc) -> ExprId {
        let term = self.module.types.term(kind, ty);
        self.node(ExprKind::Term(term), ty, loc)
    }

    /// Lets annotations in the current scope use a name.
    pub fn bind_term(&mut self, name: Symbol, kind: TermKind, ty: TypeId) -> TermId {
        let ty = self.module.types.without_bounds(ty);
        let term = self.module.types.term(kind, ty);
        self.ordinary.bind(name, Binding::Term(term));
        term
    }

    /// Types what an annotation holds. It never runs, and the rules of a checked scope do not apply to it.
    pub fn in_annotation<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let earlier_lengths = self.pending_lengths.len();
        let excused = self.checked.addresses.mark();
        let result = self.with_scope_kind(Some(ScopeKind::Unchecked), |typer| typer.unevaluated(work));
        self.checked.addresses.forget_since(excused);
        self.pending_lengths.truncate(earlier_lengths);
        self.function.undeclared.clear();
        result
    }

    /// Reports an expression that has effects. `what` is the kind of annotation that holds it.
    pub fn term(&mut self, expr: ExprId, what: &str) -> Option<TermId> {
        if self.is_invalid(expr) {
            return None;
        }
        match self.try_term(expr) {
            Ok(term) => Some(term),
            Err(NotATerm(loc, part)) => {
                self.error(loc, format!("{what} cannot contain {part}"));
                None
            }
        }
    }

    pub(super) fn try_term(&mut self, expr: ExprId) -> Result<TermId, NotATerm> {
        let tree::Expr { kind, ty, loc } = self.function.tree[expr].clone();
        let kind = recurse(|| self.term_kind(kind, ty, loc))?;
        let ty = variable_length::erase(&mut self.module.types, ty);
        Ok(self.module.types.term(kind, ty))
    }

    fn term_kind(&mut self, kind: ExprKind, ty: TypeId, loc: Loc) -> Result<TermKind, NotATerm> {
        let refuse = |part| Err(NotATerm(loc, part));
        Ok(match kind {
            ExprKind::Term(term) => self.types()[term].kind,
            ExprKind::Local(local) => TermKind::Local(local),
            ExprKind::Global(global) => {
                self.checked.mentioned.extend(self.entities.by_global.get(&global));
                TermKind::Global(global)
            }
            ExprKind::Int(value) => TermKind::Int(value),
            ExprKind::Float(spelling) => TermKind::Float(spelling),
            ExprKind::Load(place) if self.types().qualifiers(self.ty(place)).contains(Qualifiers::VOLATILE) => {
                return refuse("a read of something volatile");
            }
            ExprKind::Load(place) => {
                let place = self.try_term(place)?;
                self.types()[place].kind
            }
            ExprKind::Deref(pointer) => TermKind::Deref(self.try_term(pointer)?),
            ExprKind::Field(whole, position) => TermKind::Field(self.try_term(whole)?, position),
            ExprKind::Index(array, index) => TermKind::Index(self.try_term(array)?, self.try_term(index)?),
            ExprKind::AddressOf(place) => TermKind::AddressOf(self.try_term(place)?),
            ExprKind::Decay(array) => {
                let element = self.types().element(self.ty(array)).unwrap_or(TypeId::CHAR);
                let first = TermKind::Index(self.try_term(array)?, self.constant_term(0));
                TermKind::AddressOf(self.module.types.term(first, element))
            }
            ExprKind::Unary(op, operand) => TermKind::Unary(op, self.try_term(operand)?),
            ExprKind::Binary(op, left, right) => TermKind::Binary(op, self.try_term(left)?, self.try_term(right)?),
            ExprKind::Offset { pointer, .. } | ExprKind::Distance(pointer, _)
                if self.types().is_variably_modified(self.ty(pointer)) =>
            {
                return refuse("arithmetic on arrays of variable length");
            }
            ExprKind::Offset { pointer, index, subtract } => {
                let (pointer, index) = (self.try_term(pointer)?, self.try_term(index)?);
                TermKind::Offset(pointer, if subtract { self.negated(index) } else { index })
            }
            ExprKind::Distance(left, right) => TermKind::Distance(self.try_term(left)?, self.try_term(right)?),
            ExprKind::Convert(_) if self.types().is_void(ty) => return refuse("a cast to 'void'"),
            ExprKind::Convert(operand) => TermKind::Convert(self.try_term(operand)?),
            ExprKind::Conditional { condition, then, otherwise } => {
                TermKind::Select(self.try_term(condition)?, self.try_term(then)?, self.try_term(otherwise)?)
            }
            ExprKind::OrElse(first, second) => {
                let first = self.try_term(first)?;
                let converted = self.module.types.term(TermKind::Convert(first), ty);
                TermKind::Select(first, converted, self.try_term(second)?)
            }
            ExprKind::Comma(first, second) => {
                self.try_term(first)?;
                let second = self.try_term(second)?;
                self.types()[second].kind
            }
            ExprKind::Assign { .. } | ExprKind::Update { .. } => return refuse("an assignment, '++' or '--'"),
            ExprKind::Call { .. } | ExprKind::Builtin { .. } | ExprKind::Query { .. } | ExprKind::Check(_) => {
                return refuse("a call");
            }
            ExprKind::CompoundLiteral(..) | ExprKind::Compose(_) => return refuse("a compound literal"),
            ExprKind::Statements { .. } => return refuse("statements"),
            ExprKind::LabelAddress(_) | ExprKind::TypeOperand | ExprKind::Invalid => return refuse("this expression"),
        })
    }

    fn negated(&mut self, index: TermId) -> TermId {
        let types = &mut self.module.types;
        let kind = match types[index].kind {
            TermKind::Int(value @ 0..=0x7fff_ffff) => TermKind::Int(-value),
            _ => TermKind::Unary(UnaryOp::Negate, types.term(TermKind::Convert(index), TypeId::PTRDIFF)),
        };
        types.term(kind, TypeId::PTRDIFF)
    }

    /// The names that the terms use.
    pub fn leaves(&self, terms: impl IntoIterator<Item = TermId>) -> Vec<TermKind> {
        let mut leaves = Vec::new();
        for term in terms {
            self.types().walk_term(term, &mut |part| {
                let kind = self.types()[part].kind;
                leaves.extend(kind.parts().next().is_none().then_some(kind));
            });
        }
        leaves
    }
}

pub fn terms_of(fact: Fact) -> Vec<TermId> {
    let mut terms = Vec::new();
    map_fact(fact, |term| {
        terms.push(term);
        term
    });
    terms
}

pub fn map_fact(fact: Fact, mut change: impl FnMut(TermId) -> TermId) -> Fact {
    match fact {
        Fact::True(term) => Fact::True(change(term)),
        Fact::Bounds { subject, bounds } => Fact::Bounds { subject: change(subject), bounds: bounds.map(change) },
        Fact::Data { subject, state, range } => {
            Fact::Data { subject: change(subject), state, range: range.map(|(from, to)| (change(from), change(to))) }
        }
        Fact::Suspends(term) => Fact::Suspends(change(term)),
        Fact::Holds(term) => Fact::Holds(change(term)),
        Fact::When { position, condition } => Fact::When { position, condition: change(condition) },
    }
}

pub fn same_fact(types: &Types, a: Fact, b: Fact) -> bool {
    let (left, right) = (terms_of(a), terms_of(b));
    let same_shape = match (a, b) {
        (Fact::Bounds { bounds: a, .. }, Fact::Bounds { bounds: b, .. }) => same_bounds(types, a, b),
        (Fact::Data { state: a, .. }, Fact::Data { state: b, .. }) => a == b,
        _ => std::mem::discriminant(&a) == std::mem::discriminant(&b),
    };
    same_shape && left.len() == right.len() && left.into_iter().zip(right).all(|(a, b)| same_term(types, a, b))
}

pub fn same_bounds(types: &Types, a: Bounds, b: Bounds) -> bool {
    let same_shape = match (a, b) {
        (Bounds::Range { alignment: a, .. }, Bounds::Range { alignment: b, .. }) => a == b,
        _ => std::mem::discriminant(&a) == std::mem::discriminant(&b),
    };
    same_shape && a.terms().zip(b.terms()).all(|(a, b)| same_term(types, a, b))
}

/// Equality up to the order of commuting operands, and to casts that change no value. Constants are folded already.
pub fn same_term(types: &Types, a: TermId, b: TermId) -> bool {
    let (a, b) = (simplified(types, a), simplified(types, b));
    let stride = |pointer: TermId| types.pointee(types[pointer].ty).and_then(|pointee| types.size_of(pointee));
    let form =
        |term: TermId| (types.size_of(types[term].ty), types.bits(types[term].ty), types.is_signed(types[term].ty));
    let same_shape = match (types[a].kind, types[b].kind) {
        _ if a == b => return true,
        (TermKind::Binary(op, ..), TermKind::Binary(other, ..)) if op == other && op.commutes() => {
            let mut unmatched = operands(types, b, op);
            let is_matched = |operand| {
                let partner = unmatched.iter().position(|&other| recurse(|| same_term(types, operand, other)));
                partner.map(|position| unmatched.remove(position)).is_some()
            };
            return operands(types, a, op).into_iter().all(is_matched) && unmatched.is_empty();
        }
        (TermKind::Binary(op, ..), TermKind::Binary(other, ..)) => op == other,
        (TermKind::Unary(op, _), TermKind::Unary(other, _)) => op == other,
        (TermKind::Field(_, position), TermKind::Field(_, other)) => position == other,
        (TermKind::Offset(left, _), TermKind::Offset(right, _))
        | (TermKind::Distance(left, _), TermKind::Distance(right, _)) => stride(left) == stride(right),
        (TermKind::Convert(_), TermKind::Convert(_)) => {
            form(a) == form(b) && same_cast(types, types[a].ty, types[b].ty)
        }
        (TermKind::Deref(_), TermKind::Deref(_)) => form(a) == form(b),
        (TermKind::AddressOf(a), TermKind::AddressOf(b)) => {
            return recurse(|| same_term(types, outermost_at(types, a), outermost_at(types, b)));
        }
        (left, right) if left.parts().next().is_none() => left == right,
        (left, right) => std::mem::discriminant(&left) == std::mem::discriminant(&right),
    };
    same_shape && types[a].kind.parts().zip(types[b].kind.parts()).all(|(a, b)| recurse(|| same_term(types, a, b)))
}

/// The operands of a chain of one operator.
fn operands(types: &Types, chain: TermId, op: BinaryOp) -> Vec<TermId> {
    let (mut pending, mut operands) = (vec![chain], Vec::new());
    while let Some(term) = pending.pop() {
        match types[term].kind {
            TermKind::Binary(own, left, right) if own == op => pending.extend([right, left]),
            _ => operands.push(term),
        }
    }
    operands
}

/// Looks through what changes no bit: `*&x`, a cast from or to a pointer, and a cast there and back again.
fn simplified(types: &Types, mut term: TermId) -> TermId {
    let keeps_bits = |from: TermId, to: TermId| {
        let (from, to) = (types[from].ty, types[to].ty);
        types.bits(from).is_some() && types.bits(from) == types.bits(to) && types.annotation_of(to).cast.is_none()
    };
    loop {
        term = match types[term].kind {
            TermKind::Convert(operand) if keeps_bits(operand, term) => match types[operand].kind {
                _ if types.is_pointer(types[operand].ty) || types.is_pointer(types[term].ty) => operand,
                TermKind::Convert(inner) if types.same_unqualified(types[inner].ty, types[term].ty) => inner,
                _ => return term,
            },
            TermKind::Deref(pointer) => match types[recurse(|| simplified(types, pointer))].kind {
                TermKind::AddressOf(place) if types.size_of(types[place].ty) == types.size_of(types[term].ty) => place,
                _ => return term,
            },
            _ => return term,
        };
    }
}

/// The largest array that begins where the place does.
fn outermost_at(types: &Types, mut place: TermId) -> TermId {
    while let TermKind::Index(array, index) = types[place].kind
        && types[index].kind == TermKind::Int(0)
    {
        place = array;
    }
    place
}

fn same_cast(types: &Types, a: TypeId, b: TypeId) -> bool {
    let (a, b) = (types.annotation_of(a), types.annotation_of(b));
    a.cast == b.cast && (a.cast.is_none() || a.bounds.zip(b.bounds).is_none_or(|(a, b)| same_bounds(types, a, b)))
}
