//! Turns the terms of annotations into expressions.
//!
//! A term is first *closed*: each parameter, member and result in it is replaced by a local or a path, so that it can
//! be evaluated anywhere. Evaluation never fails: a read through a null pointer gives zero, and so does a division by
//! zero, which the range remembers.

use cordon_base::recurse;
use cordon_ir::*;

use super::checker::Checker;
use super::range::{Origin, Range, Reach};

/// What the open names of a term stand for, as closed terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Binding<'a> {
    /// `None` for the parameters of the function being checked.
    pub arguments: Option<&'a [TermId]>,
    pub result: Option<TermId>,
    pub record: Option<TermId>,
}

/// What one evaluation has come to so far.
pub(super) struct Evaluation {
    this: Option<ExprId>,
    /// True if the operand at hand is evaluated.
    guard: ExprId,
    /// True if no divisor so far was zero.
    pub divides: ExprId,
}

impl Checker<'_> {
    pub fn local_term(&mut self, local: LocalId) -> TermId {
        self.module.types.term(TermKind::Local(local), self.body[local].ty)
    }

    /// `None` if the term has a name that the binding lacks.
    pub fn close(&mut self, term: TermId, binding: Binding<'_>) -> Option<TermId> {
        let Term { mut kind, ty } = self.module.types[term];
        for part in kind.parts_mut().into_iter().flatten() {
            *part = recurse(|| self.close(*part, binding))?;
        }
        let ty = match kind {
            TermKind::Result => return binding.result,
            TermKind::Parameter(position) => match binding.arguments {
                Some(arguments) => return arguments.get(position as usize).copied(),
                None => return self.body.parameters.get(position as usize).copied().map(|it| self.local_term(it)),
            },
            TermKind::Member { outward: 0, position } => return self.field_term(binding.record?, position),
            TermKind::Member { .. } | TermKind::SizeOf(_) => return None,
            TermKind::Field(record, position) => return self.field_term(record, position),
            TermKind::Local(local) => self.body.locals.get(local)?.ty,
            TermKind::Global(global) => self.module.globals[global].ty,
            TermKind::Deref(pointer) => match self.kind(pointer) {
                TermKind::AddressOf(place) => return Some(place),
                _ => ty,
            },
            _ => ty,
        };
        (ty != TypeId::INVALID).then(|| self.module.types.term(kind, ty))
    }

    pub fn close_bounds(&mut self, bounds: Bounds, binding: Binding<'_>) -> Option<Bounds> {
        let mut complete = true;
        let closed = bounds.map(|term| {
            self.close(term, binding).unwrap_or_else(|| {
                complete = false;
                term
            })
        });
        complete.then_some(closed)
    }

    pub fn field_term(&mut self, record: TermId, position: u32) -> Option<TermId> {
        let ty = self.module.types.fields(self.module.types[record].ty).get(position as usize)?.ty;
        Some(self.module.types.term(TermKind::Field(record, position), ty))
    }

    /// A closed term for a value as it is now.
    pub fn value_term(&mut self, value: ExprId) -> TermId {
        let ty = self.module.type_of(value);
        let held = if self.module.types.is_aggregate(ty) { value } else { self.hold(value) };
        match self.module.exprs[held].kind {
            ExprKind::Int(constant) => self.module.types.term(TermKind::Int(constant), ty),
            ExprKind::Local(local) => self.local_term(local),
            _ => unreachable!("an aggregate's value is a local"),
        }
    }

    /// A closed term for the object that a place designates now. Any pointer on the way has been checked.
    pub fn place_term(&mut self, place: PlaceId) -> TermId {
        let Place { kind, ty } = self.module.exprs[place];
        let kind = recurse(|| match kind {
            PlaceKind::Local(local) => Err(self.local_term(local)),
            PlaceKind::Global(global) => Ok(TermKind::Global(global)),
            PlaceKind::Deref(pointer) => {
                let plain = self.module.types.pointer_to(ty);
                let pointer = self.module.convert(pointer, plain);
                Ok(TermKind::Deref(self.value_term(pointer)))
            }
            PlaceKind::Field(record, position) => Ok(TermKind::Field(self.place_term(record), position)),
            PlaceKind::Index(array, index) => Ok(TermKind::Index(self.place_term(array), self.value_term(index))),
        });
        kind.map_or_else(|term| term, |kind| self.module.types.term(kind, ty))
    }

    pub fn evaluation(&mut self, this: Option<ExprId>) -> Evaluation {
        let always = self.truth(true);
        Evaluation { this, guard: always, divides: always }
    }

    /// The value of a closed term that stands alone.
    pub fn value_of(&mut self, term: TermId) -> ExprId {
        let mut evaluation = self.evaluation(None);
        self.evaluate(term, &mut evaluation)
    }

    pub fn evaluate(&mut self, term: TermId, state: &mut Evaluation) -> ExprId {
        let Term { kind, ty } = self.module.types[term];
        let ty = self.module.types.unqualified(ty);
        let kind = match kind {
            TermKind::Int(constant) => return self.module.int(constant, ty),
            TermKind::Float(spelling) => ExprKind::Float(spelling),
            TermKind::This => {
                let this = state.this.unwrap_or_else(|| self.module.int(0, ty));
                return self.module.convert(this, ty);
            }
            TermKind::Local(local) if self.body[local].storage == Storage::Register => return self.read(local),
            TermKind::Local(_)
            | TermKind::Global(_)
            | TermKind::Deref(_)
            | TermKind::Field(..)
            | TermKind::Index(..) => {
                return self.read_term(term, state);
            }
            TermKind::AddressOf(place) => {
                let (place, _) = self.designate(place, state);
                let pointer = self.module.address_of(place);
                return self.module.convert(pointer, ty);
            }
            TermKind::Convert(operand) => {
                let operand = recurse(|| self.evaluate(operand, state));
                return self.module.convert(operand, ty);
            }
            TermKind::Unary(op, operand) => ExprKind::Unary(op, recurse(|| self.evaluate(operand, state))),
            TermKind::Binary(op, left, right) => return recurse(|| self.evaluate_binary(op, left, right, state)),
            TermKind::Offset(pointer, index) => {
                let (pointer, index) = recurse(|| (self.evaluate(pointer, state), self.evaluate(index, state)));
                return self.module.offset(pointer, index);
            }
            TermKind::Distance(a, b) => {
                recurse(|| ExprKind::Distance(self.evaluate(a, state), self.evaluate(b, state)))
            }
            TermKind::Select(test, then, otherwise) => {
                let test = recurse(|| self.evaluate(test, state));
                let opposite = self.is_zero(test);
                ExprKind::Select(
                    test,
                    self.evaluate_if(test, then, state),
                    self.evaluate_if(opposite, otherwise, state),
                )
            }
            TermKind::Result | TermKind::Parameter(_) | TermKind::Member { .. } | TermKind::SizeOf(_) => {
                unreachable!("the term is closed")
            }
        };
        self.module.exprs.value(kind, ty)
    }

    fn evaluate_if(&mut self, condition: ExprId, term: TermId, state: &mut Evaluation) -> ExprId {
        let outer = state.guard;
        state.guard = self.all([outer, condition]);
        let value = recurse(|| self.evaluate(term, state));
        state.guard = outer;
        value
    }

    fn evaluate_binary(&mut self, op: BinaryOp, left: TermId, right: TermId, state: &mut Evaluation) -> ExprId {
        let left = self.evaluate(left, state);
        let needed = match op {
            BinaryOp::And => left,
            BinaryOp::Or => self.is_zero(left),
            _ => self.truth(true),
        };
        let right = self.evaluate_if(needed, right, state);
        let result = self.module.binary(op, left, right);
        let ty = self.module.type_of(result);
        if !matches!(op, BinaryOp::Divide | BinaryOp::Remainder) || !self.module.types.is_integer(ty) {
            return result;
        }
        let (skipped, defined, zero) = (self.is_zero(state.guard), self.is_not_zero(right), self.module.int(0, ty));
        let harmless = self.any([skipped, defined]);
        state.divides = self.all([state.divides, harmless]);
        self.module.select(defined, result, zero)
    }

    /// The place of an lvalue, and what must be true for it to be read.
    pub fn designate(&mut self, term: TermId, state: &mut Evaluation) -> (PlaceId, ExprId) {
        let always = self.truth(true);
        recurse(|| match self.kind(term) {
            TermKind::Local(local) => (self.module.local_place(self.body, local), always),
            TermKind::Global(global) => (self.module.global_place(global), always),
            TermKind::Field(record, position) => {
                let (record, readable) = self.designate(record, state);
                (self.module.field(record, position), readable)
            }
            TermKind::Index(array, index) => {
                let ((array, readable), index) = (self.designate(array, state), self.evaluate(index, state));
                (self.module.index(array, index), readable)
            }
            TermKind::Deref(term) => {
                let pointer = self.evaluate(term, state);
                let is_plain = self.annotation(pointer) == Annotation::default();
                if is_plain && matches!(self.kind(term), TermKind::Local(local) if self.is_temporary(local)) {
                    return (self.module.deref(pointer), always);
                }
                let mut base = pointer;
                while let ExprKind::Offset(inner, _) = self.module.exprs[base].kind {
                    base = inner;
                }
                let is_set = self.is_not_zero(base);
                (self.module.deref(pointer), self.all([state.guard, is_set]))
            }
            _ => unreachable!("typing allows only an lvalue here"),
        })
    }

    fn read_term(&mut self, term: TermId, state: &mut Evaluation) -> ExprId {
        let (place, readable) = self.designate(term, state);
        let ty = self.module.exprs[place].ty;
        if self.module.types.is_array(ty) {
            return self.module.decay(place);
        }
        if let Some(value) = self.function.is_none().then(|| self.initial_value(place)).flatten() {
            return value;
        }
        let result = self.register(ty);
        let load = |this: &mut Self| {
            let id = this.emit(StmtKind::Load(result, place));
            // Another guard must judge a read through the user's pointer.
            this.body[id].scope = Scope::Unchecked;
            this.define(result, id);
        };
        if self.constant(readable) == Some(1) {
            load(self);
        } else {
            let zero = self.truth(false);
            let zero = self.module.convert(zero, ty);
            self.emit(StmtKind::Set(result, zero));
            self.emit_if(readable, load);
        }
        self.read(result)
    }

    fn without_pointer_conversions(&self, mut term: TermId) -> TermId {
        while let TermKind::Convert(operand) = self.kind(term)
            && [term, operand].iter().all(|&it| self.module.types.is_pointer(self.module.types[it].ty))
        {
            term = operand;
        }
        term
    }

    /// The range that closed bounds give to `value`, a pointer or array of the type `ty` that they call `subject`.
    pub fn range_of(&mut self, bounds: Bounds, ty: TypeId, subject: TermId, value: ExprId) -> Reach {
        let name = self.name_of_term(subject);
        let this = self.name(TermKind::This);
        let shown = bounds.map(|term| {
            let term = self.name_of_term(term);
            self.module.types.map_term(term, &mut |_, part| if part == this { name } else { part })
        });
        let origin = Origin { subject: name, bounds: shown, widened: false };
        let mut state = self.evaluation(Some(value));
        let (count, size) = match bounds {
            Bounds::Unknown => return Reach::Unknown,
            Bounds::Any => return Reach::Any,
            Bounds::Count(count) => (count, self.element_size(ty)),
            Bounds::Bytes(count) => (count, 1),
            Bounds::Range { lower, upper, alignment } => match self.as_count(subject, lower, upper) {
                Some(counted) if alignment.is_none() => counted,
                _ => {
                    let [lower, upper] = [lower, upper].map(|end| {
                        let end = self.evaluate(end, &mut state);
                        self.address(end)
                    });
                    let range = self.between(lower, upper, alignment.unwrap_or(self.element_size(ty)).max(1), origin);
                    return Reach::Within(Range { divides: state.divides, ..range });
                }
            },
        };
        let (lower, count) = (self.address(value), self.evaluate(count, &mut state));
        Reach::Within(Range { divides: state.divides, ..self.elements(lower, count, size, origin) })
    }

    /// Sees `p : bounds(p, p + n)` as a count, and gives it with the size of an element.
    fn as_count(&self, subject: TermId, lower: TermId, upper: TermId) -> Option<(TermId, u64)> {
        let TermKind::Offset(start, count) = self.kind(self.without_pointer_conversions(upper)) else { return None };
        let is_subject = |term| {
            let kind = self.kind(self.without_pointer_conversions(term));
            kind == TermKind::This || kind == self.kind(subject)
        };
        (is_subject(lower) && is_subject(start)).then(|| (count, self.element_size(self.module.types[start].ty)))
    }
}
