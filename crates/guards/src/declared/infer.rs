//! Infers the bounds of expressions (4.2), and checks the operations inside them on the way.

use cordon_base::recurse;
use cordon_ir::*;

use super::checker::Checker;
use super::obligation::{Refusal, Topic};
use super::range::{Carried, Counted, Range, Reach};

/// The bounds of a temporary that several branches set, as far as those branches have been seen.
#[derive(Clone, Copy)]
pub(super) struct Merged {
    carried: Carried,
    count: LocalId,
    /// What the branches' ranges have in common. Its expressions mean nothing.
    common: Reach,
}

impl Checker<'_> {
    /// Checks the operations in an expression whose bounds are not needed.
    pub fn scan(&mut self, value: ExprId) {
        recurse(|| match self.module.exprs[value].kind {
            ExprKind::Int(_) | ExprKind::Local(_) => {}
            ExprKind::Convert(_) if self.conversion_needs_bounds(value) => _ = self.infer(value),
            // The bounds show that most arithmetic cannot overflow.
            ExprKind::Offset(..) if self.annotation(value).kind == PointerKind::Array => _ = self.infer(value),
            ExprKind::AddressOf(place) => _ = self.address_reach(place, false),
            ExprKind::Binary(op, left, right) if op.is_comparison() => self.scan_compared([left, right]),
            ExprKind::Distance(left, right) => self.scan_compared([left, right]),
            _ => {
                let mut parts = Vec::new();
                self.module.exprs.parts(Operand::Value(value), |part| parts.push(part));
                for part in parts {
                    if let Operand::Value(part) = part {
                        self.scan(part);
                    }
                }
                self.check_divisor(value);
            }
        });
    }

    /// Operands are converted to a common type, which is no claim about their bounds.
    fn scan_compared(&mut self, operands: [ExprId; 2]) {
        for mut operand in operands {
            while let ExprKind::Convert(inner) = self.module.exprs[operand].kind {
                operand = inner;
            }
            self.scan(operand);
        }
    }

    fn check_divisor(&mut self, operation: ExprId) {
        if let ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) = self.module.exprs[operation].kind
            && self.scope == Scope::Checked
            && self.module.types.is_integer(self.module.type_of(divisor))
        {
            let defined = self.is_not_zero(divisor);
            self.oblige(Topic::Division, Refusal::Never, defined);
        }
    }

    /// Whether a value of this type can have bounds: a pointer to data, or an integer that can hold one.
    pub fn can_have_bounds(&self, ty: TypeId) -> bool {
        let types = &self.module.types;
        types.is_data_pointer(ty) || types.is_integer(ty) && types.bits(ty) >= types.bits(TypeId::SIZE)
    }

    /// The bounds of an expression, in terms of the registers as they are now.
    pub fn infer(&mut self, value: ExprId) -> Reach {
        let Expr { ref kind, ty } = self.module.exprs[value];
        let is_integer = self.module.types.is_integer(ty);
        let inferred = match *kind {
            ExprKind::Int(0) => return Reach::Any,
            ExprKind::Int(_) => return Reach::Unknown,
            ExprKind::Local(local) => self.local_reach(local, value),
            ExprKind::AddressOf(place) => recurse(|| self.address_reach(place, true)),
            ExprKind::Offset(pointer, step) => recurse(|| self.offset(value, pointer, step, false)),
            ExprKind::Convert(operand) => return recurse(|| self.convert(value, operand)),
            ExprKind::Binary(op, left, right) if is_integer && !op.is_comparison() && self.can_have_bounds(ty) => {
                recurse(|| self.integer_operation(op, value, [left, right]))
            }
            _ => {
                self.scan(value);
                Reach::Unknown
            }
        };
        self.by_kind(value).unwrap_or(inferred)
    }

    /// The bounds that a value has by its type alone.
    pub fn by_kind(&mut self, value: ExprId) -> Option<Reach> {
        let ty = self.module.type_of(value);
        match self.annotation(value).kind {
            _ if ty == TypeId::INVALID => Some(Reach::Trusted),
            PointerKind::Single if self.module.types.is_data_pointer(ty) => Some(Reach::Within(self.single(value, ty))),
            PointerKind::Trusted => Some(Reach::Trusted),
            _ => None,
        }
    }

    fn local_reach(&mut self, local: LocalId, value: ExprId) -> Reach {
        let variable = &self.variables[local];
        match (variable.declaration, variable.merged) {
            (Some(declaration), _) => self.reach_of(&declaration, value),
            (_, Some(merged)) => self.merged_reach(merged, local),
            _ => variable.reach.unwrap_or(Reach::Unknown),
        }
    }

    /// `pointer + step` (2.10). Where an access follows at once, its own check catches most overflow.
    pub fn offset(&mut self, sum: ExprId, pointer: ExprId, step: ExprId, accessed: bool) -> Reach {
        let mut reach = self.infer(pointer);
        self.scan(step);
        let size = self.element_size(self.module.type_of(pointer));
        let is_set = self.is_not_zero(pointer);
        if self.annotation(pointer).kind != PointerKind::Array {
            if let Reach::Within(range) = &mut reach {
                range.base_is_set = self.all([range.base_is_set, is_set]);
            }
            return if reach == Reach::Any { Reach::Unknown } else { self.moved(reach, step, size) };
        }
        let name = self.name_of_value(pointer);
        let topic = if accessed { Topic::NullAccess(name) } else { Topic::NullArithmetic(name) };
        self.oblige(topic, Refusal::Never, is_set);
        let moved = self.moved(reach, step, size);
        let is_indexed = matches!(moved, Reach::Within(Range { counted: Some(Counted { index: Some(_), .. }), .. }));
        if !(accessed && (is_indexed || self.is_narrow(step))) {
            self.check_overflow(sum, pointer, step, size);
        }
        moved
    }

    fn check_overflow(&mut self, sum: ExprId, pointer: ExprId, step: ExprId, size: u64) {
        let (start, end, step) = (self.address(pointer), self.address(sum), self.number(step));
        let (forwards, rose) = (self.non_negative(step), self.compare(BinaryOp::LessEqual, start, end));
        let mut exact = match self.constant(forwards) {
            Some(0) => self.is_zero(rose),
            Some(_) => rose,
            None => self.compare(BinaryOp::Equal, forwards, rose),
        };
        if size > 1 && !(self.is_narrow(step) && size < 1 << 30 && self.module.types.target.pointer_size == 8) {
            let limit = i128::from(self.max_size() / size);
            let ty = self.module.type_of(step);
            let lowest = if self.module.types.is_signed(ty) { -limit } else { 0 };
            let (lowest, highest) = (self.module.int(lowest, ty), self.module.int(limit, ty));
            let ends = [(lowest, step), (step, highest)].map(|(a, b)| self.compare(BinaryOp::LessEqual, a, b));
            exact = self.all([ends[0], ends[1], exact]);
        }
        let name = self.name_of_value(sum);
        self.oblige(Topic::Overflow(name), Refusal::Never, exact);
    }

    /// The result has the bounds of the one operand that has any (6.5.2).
    fn integer_operation(&mut self, op: BinaryOp, result: ExprId, operands: [ExprId; 2]) -> Reach {
        let reaches = operands.map(|operand| self.infer(operand));
        self.check_divisor(result);
        let is_shift = matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
        let (range, operand) = match reaches {
            [Reach::Within(_), Reach::Within(_)] => return Reach::Unknown,
            [Reach::Within(range), _] => (range, operands[0]),
            [_, Reach::Within(range)] if !is_shift => (range, operands[1]),
            _ => return Reach::Unknown,
        };
        let is_set = self.is_not_zero(operand);
        let base_is_set = self.all([range.base_is_set, is_set]);
        Reach::Within(Range { counted: None, alignment: 1, opaque: false, base_is_set, ..range })
    }

    /// Gives a temporary the bounds of the value that it is about to get, or has just got.
    pub fn give(&mut self, temporary: LocalId, reach: Reach) {
        let ty = self.body[temporary].ty;
        if !self.can_have_bounds(ty) || self.module.types.annotation_of(ty).kind == PointerKind::Single {
            return;
        }
        if self.is_temporary(temporary) {
            self.variables[temporary].reach = Some(self.freeze(reach));
            return;
        }
        let mut merged = self.variables[temporary].merged.unwrap_or_else(|| Merged {
            carried: self.new_carried(),
            count: self.register(TypeId::PTRDIFF),
            common: Reach::Any,
        });
        self.carry(merged.carried, reach);
        let reach = match reach {
            Reach::Within(mut range) => {
                let is_meaningful = [range.base_is_set, range.divides].map(|it| self.constant(it)) == [Some(1); 2];
                let is_at_start = |it: &Counted| it.index.and_then(|index| self.constant(index)) == Some(0);
                range.counted = range.counted.filter(|counted| is_meaningful && is_at_start(counted));
                range.alignment = if is_meaningful { range.alignment } else { 1 };
                Reach::Within(range)
            }
            other => other,
        };
        let count = if let Reach::Within(Range { counted: Some(it), .. }) = reach { it.count } else { self.literal(0) };
        let count = self.module.convert(count, TypeId::PTRDIFF);
        self.emit(StmtKind::Set(merged.count, count));
        merged.common = self.common_reach(merged.common, reach, ty);
        self.variables[temporary].merged = Some(merged);
    }

    /// The sides of `?:` must have like bounds (4.2.8). Strings need not, since all have at least `count(0)`.
    fn common_reach(&self, first: Reach, second: Reach, ty: TypeId) -> Reach {
        let Annotation { kind, terminator, notation, .. } = self.module.types.annotation_of(ty);
        let must_agree = kind == PointerKind::Array && terminator.is_none() && notation == Notation::CheckedC;
        match (first, second) {
            (Reach::Unknown, _) | (_, Reach::Unknown) => Reach::Unknown,
            (Reach::Any, other) | (other, Reach::Any) => other,
            (Reach::Trusted, Reach::Within(range)) | (Reach::Within(range), Reach::Trusted) => {
                Reach::Within(Range { counted: None, alignment: 1, ..range })
            }
            (Reach::Trusted, Reach::Trusted) => Reach::Trusted,
            (Reach::Within(a), Reach::Within(b)) if must_agree && a.origin.bounds != b.origin.bounds => Reach::Unknown,
            (Reach::Within(a), Reach::Within(b)) => Reach::Within(Range {
                counted: a.counted.filter(|own| b.counted.is_some_and(|other| other.size == own.size)),
                alignment: if a.alignment == b.alignment { a.alignment } else { 1 },
                opaque: a.opaque && b.opaque,
                ..a
            }),
        }
    }

    fn merged_reach(&mut self, merged: Merged, temporary: LocalId) -> Reach {
        let Reach::Within(common) = merged.common else { return merged.common };
        let origin = super::range::Origin { subject: self.name_of_local(temporary), ..common.origin };
        let counted = common.counted.map(|counted| Counted { count: self.read(merged.count), ..counted });
        let (alignment, opaque) = (common.alignment, common.opaque);
        Reach::Within(Range { counted, alignment, opaque, ..self.carried(merged.carried, origin) })
    }
}
