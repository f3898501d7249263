//! Bounds expressions and facts (3.1, 9.1), and the declarations that they belong to.

use cordon_ir::DataState;

use super::*;

/// Something that a group of annotations can give bounds to: a variable, a parameter, a result or a member.
#[derive(Clone, Copy)]
pub struct Subject {
    pub term: TermId,
    /// It comes to hold the bounds.
    pub ty: TypeId,
    has_bounds: bool,
}

impl Subject {
    pub fn new(term: TermId, ty: TypeId) -> Subject {
        Subject { term, ty, has_bounds: false }
    }
}

impl<'a> Typer<'a> {
    /// Types what follows the declarator of `subjects[own]`, and gives the facts that no subject's type can hold.
    pub(super) fn annotate(
        &mut self,
        subjects: &mut [Subject],
        own: usize,
        written: &'a ast::Annotations,
    ) -> Vec<Fact> {
        let mut facts = Vec::new();
        if let Some(written) = written.bounds
            && let Some(bounds) = self.bounds(written)
            && self.can_have_bounds(subjects[own].ty, bounds, written.loc)
        {
            self.declare_fact(subjects, Fact::Bounds { subject: subjects[own].term, bounds }, &mut facts);
        }
        self.declare_facts(subjects, Some(subjects[own].term), &written.facts, &mut facts);
        facts
    }

    pub(super) fn declare_facts(
        &mut self,
        subjects: &mut [Subject],
        own: Option<TermId>,
        written: &'a [ast::Fact],
        facts: &mut Vec<Fact>,
    ) {
        for written in written {
            if let Some(fact) = self.fact(written, own) {
                self.declare_fact(subjects, fact, facts);
            }
        }
    }

    /// The first bounds of a pointer or an array go into its type, or into the interface that they imply (6.3.4).
    fn declare_fact(&mut self, subjects: &mut [Subject], fact: Fact, facts: &mut Vec<Fact>) {
        let types = &mut self.module.types;
        if let Fact::Bounds { subject, bounds } = fact
            && let Some(subject) = find_subject(types, subjects, subject)
            && types.referent(subject.ty).is_some()
            && !std::mem::replace(&mut subject.has_bounds, true)
        {
            subject.ty = if types.checked_kind(subject.ty).is_some() {
                types.with_bounds(subject.ty, Some(bounds))
            } else {
                let written = types.interface(subject.ty).filter(|&it| types.checked_kind(it).is_some());
                let interface = written.unwrap_or_else(|| implied_interface(types, types.checked_view(subject.ty)));
                let interface = types.with_bounds(interface, Some(bounds));
                types.with_interface(subject.ty, interface)
            };
        } else {
            facts.push(fact);
        }
    }

    pub(super) fn can_have_bounds(&mut self, ty: TypeId, bounds: Bounds, loc: Loc) -> bool {
        let types = self.types();
        let (view, is_count) = (types.checked_view(ty), matches!(bounds, Bounds::Count(_)));
        let reason = match types.referent(view) {
            _ if types.is_invalid(ty) => return false,
            Some(referent) if types.is_function(referent) => "it points to a function",
            Some(_) if types.checked_kind(view) == Some(CheckedKind::Single) => "it points to one object",
            Some(referent) if is_count && types.is_void(referent) => "'void' has no size, so use 'byte_count'",
            None if !types.is_integer(ty) => "it is not a pointer, an array or an integer",
            None if is_count => "an integer has no elements to count",
            _ => return true,
        };
        self.error(loc, format!("'{}' cannot have these bounds: {reason}", self.spell(view)));
        false
    }

    pub(super) fn bounds(&mut self, written: ast::Bounds) -> Option<Bounds> {
        self.in_annotation(|typer| match written.kind {
            ast::BoundsKind::Count(count) => typer.count(count).map(Bounds::Count),
            ast::BoundsKind::ByteCount(count) => typer.count(count).map(Bounds::Bytes),
            ast::BoundsKind::Range { lower, upper, alignment } => {
                let range = typer.range(lower, upper);
                let alignment = alignment.map_or(Some(None), |it| typer.relative_alignment(it).map(Some))?;
                range.map(|(lower, upper)| Bounds::Range { lower, upper, alignment })
            }
            ast::BoundsKind::Unknown => Some(Bounds::Unknown),
            ast::BoundsKind::Any => Some(Bounds::Any),
            ast::BoundsKind::Invalid => None,
        })
    }

    fn count(&mut self, count: ast::ExprId) -> Option<TermId> {
        let count = self.integer_value(count, "a count")?;
        let count = self.promote(count);
        self.term(count, "bounds")
    }

    fn range(&mut self, lower: ast::ExprId, upper: ast::ExprId) -> Option<(TermId, TermId)> {
        let [lower, upper] = [lower, upper].map(|end| self.pointer_operand(end, "each end of a range"));
        let (lower, upper) = (lower?, upper?);
        let types = self.types();
        let (from, to) = (types.pointee(self.ty(lower))?, types.pointee(self.ty(upper))?);
        if !types.is_void(from) && !types.is_void(to) && !self.is_assignable(from, to) && !self.is_assignable(to, from)
        {
            let (from, to) = (self.spell_type_of(lower), self.spell_type_of(upper));
            self.error(self.loc(upper), format!("the ends of a range have different types, '{from}' and '{to}'"));
            return None;
        }
        let [lower, upper] = [lower, upper].map(|end| self.term(end, "bounds"));
        lower.zip(upper)
    }

    pub fn pointer_operand(&mut self, written: ast::ExprId, what: &str) -> Option<ExprId> {
        let value = self.value_of(written);
        let is_pointer = self.types().is_data_pointer(self.ty(value));
        if !is_pointer && !self.is_invalid(value) {
            let message = format!("{what} must point to data, but this has the type '{}'", self.spell_type_of(value));
            self.error(self.loc(value), message);
        }
        is_pointer.then_some(value)
    }

    /// In bytes (3.9.1).
    pub(super) fn relative_alignment(&mut self, written: ast::Argument) -> Option<u64> {
        let (bytes, loc) = match written {
            ast::Argument::Expr(bytes) => {
                (u64::try_from(self.integer_constant(bytes, "a relative alignment")?).ok(), self.ast[bytes].loc)
            }
            ast::Argument::Type(name) => {
                let ty = self.unevaluated_type_name(name);
                (self.types().size_of(ty), self.ast[name].specifiers.loc)
            }
        };
        let bytes = bytes.filter(|&bytes| bytes > 0);
        if bytes.is_none() {
            self.error(loc, "a relative alignment must be a known number of bytes, greater than 0");
        }
        bytes
    }

    /// `own` is what the clause follows, if that is a declarator.
    pub(super) fn fact(&mut self, written: &'a ast::Fact, own: Option<TermId>) -> Option<Fact> {
        let outer = std::mem::replace(&mut self.checked.in_fact, true);
        let fact = self.in_annotation(|typer| typer.fact_of_kind(written.kind, own, written.loc));
        self.checked.in_fact = outer;
        fact
    }

    fn fact_of_kind(&mut self, kind: ast::FactKind, own: Option<TermId>, loc: Loc) -> Option<Fact> {
        match kind {
            ast::FactKind::Bounds { subject, bounds } => {
                let subject = match (subject, own) {
                    (Some(subject), _) => self.fact_subject(subject),
                    (None, Some(own)) => Some(own),
                    (None, None) => self.refuse_fact(loc, "these bounds need a subject, as in 'p : count(n)'"),
                };
                let (subject, bounds) = subject.zip(self.bounds(bounds))?;
                self.can_have_bounds(self.types()[subject].ty, bounds, loc).then_some(Fact::Bounds { subject, bounds })
            }
            ast::FactKind::Condition(written) => {
                use ast::BinaryOp::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
                let condition = self.condition(written);
                let term = self.term(condition, "a fact")?;
                match self.ast[written].kind {
                    ast::ExprKind::Binary(Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual, ..) => {
                        Some(Fact::True(term))
                    }
                    _ => self.refuse_fact(loc, "a fact must be a comparison or a bounds declaration"),
                }
            }
            ast::FactKind::Equals(size) => {
                let size = self.count(size)?;
                if !self.types().is_integer(self.types()[own?].ty) {
                    return self.refuse_fact(loc, "only an integer can hold a size");
                }
                Some(self.equality(own?, size))
            }
            ast::FactKind::Aligned { pointer, alignment } => {
                let pointer = self.pointer_operand(pointer, "the first operand of 'aligned'")?;
                let operands = [self.term(pointer, "a fact")?, self.count(alignment)?];
                let [address, alignment] = operands.map(|operand| self.as_size(operand));
                let excess = TermKind::Binary(BinaryOp::Remainder, address, alignment);
                let (excess, zero) = (self.module.types.term(excess, TypeId::SIZE), self.constant_term(0));
                Some(self.equality(excess, zero))
            }
            ast::FactKind::Suspends(place) => self.suspendable(place).map(Fact::Suspends),
            ast::FactKind::Holds(place) => self.suspendable(place).map(Fact::Holds),
            ast::FactKind::Data { subject, state, range } => {
                let subject = self.pointer_operand(subject, "the subject of this fact")?;
                let range = range.map_or(Some(None), |(lower, upper)| self.range(lower, upper).map(Some))?;
                let state = match state {
                    ast::DataState::Uninitialized => DataState::Uninitialized,
                    ast::DataState::Initialized => DataState::Initialized,
                    ast::DataState::Zero => DataState::Zeroed,
                };
                Some(Fact::Data { subject: self.term(subject, "a fact")?, state, range })
            }
        }
    }

    fn refuse_fact<T>(&mut self, loc: Loc, message: &str) -> Option<T> {
        self.error(loc, message);
        None
    }

    fn fact_subject(&mut self, written: ast::ExprId) -> Option<TermId> {
        let subject = self.expression(written);
        let term = self.term(subject, "a fact")?;
        if !self.kind(subject).is_lvalue() {
            return self.refuse_fact(self.loc(subject), "the subject of this fact must be a variable or a member");
        }
        Some(term)
    }

    /// A record or one of its members, reached from a variable through at most one pointer (8.2).
    fn suspendable(&mut self, written: ast::ExprId) -> Option<TermId> {
        let term = self.fact_subject(written)?;
        let types = self.types();
        let mut whole = term;
        while let TermKind::Field(outer, _) = types[whole].kind {
            whole = outer;
        }
        let variable = if let TermKind::Deref(pointer) = types[whole].kind { pointer } else { whole };
        let is_variable =
            matches!(types[variable].kind, TermKind::Local(_) | TermKind::Global(_) | TermKind::Parameter(_));
        if !is_variable || types.record(types[whole].ty).is_none() {
            let loc = self.ast[written].loc;
            return self.refuse_fact(loc, "only a struct's bounds can be suspended, as in 'v', 'v.m', 'p->m' or '*p'");
        }
        Some(term)
    }

    pub(super) fn as_size(&mut self, term: TermId) -> TermId {
        let types = &mut self.module.types;
        match types[term].kind {
            _ if types.same_unqualified(types[term].ty, TypeId::SIZE) => term,
            constant @ TermKind::Int(0..) => types.term(constant, TypeId::SIZE),
            _ => types.term(TermKind::Convert(term), TypeId::SIZE),
        }
    }

    /// Of two integers, compared as sizes.
    pub(super) fn equality(&mut self, left: TermId, right: TermId) -> Fact {
        let equal = TermKind::Binary(BinaryOp::Equal, self.as_size(left), self.as_size(right));
        Fact::True(self.module.types.term(equal, TypeId::INT))
    }
}

/// The array pointer or checked array for a plain one. All the dimensions of an array are checked together.
pub fn implied_interface(types: &mut Types, plain: TypeId) -> TypeId {
    let mut kind = types.kind(plain).clone();
    if let TypeKind::Pointer { pointee: part, .. } | TypeKind::Array { element: part, .. } = &mut kind
        && matches!(types.array_length(*part), Some(Length::Fixed(_)))
        && types.checked_kind(*part).is_none()
    {
        *part = recurse(|| implied_interface(types, *part));
    }
    let ty = types.intern_qualified(kind, types.qualifiers(plain));
    types.with_kind(ty, Some(CheckedKind::Array))
}

/// Parameters and members are at their positions. Any other subject comes last.
fn find_subject<'s>(types: &Types, subjects: &'s mut [Subject], term: TermId) -> Option<&'s mut Subject> {
    let subject = match types[term].kind {
        TermKind::Parameter(position) | TermKind::Member { position, .. } => subjects.get_mut(position as usize),
        _ => subjects.last_mut(),
    };
    subject.filter(|subject| types[subject.term].kind == types[term].kind)
}
