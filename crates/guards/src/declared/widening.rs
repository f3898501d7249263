//! Widens the bounds of strings (2.4): the upper bound grows past each element there that is known not to be zero.

use std::rc::Rc;

use cordon_ir::*;
use rustc_hash::FxHashMap;

use super::checker::Checker;
use super::declaration::Declaration;
use super::non_zero::string_element;
use super::range::{Counted, Origin, Range};

impl Checker<'_> {
    /// The range of a string, as far as tests have widened it.
    pub fn widen(&mut self, mut range: Range, string: &Declaration, local: Option<LocalId>) -> Range {
        let size = self.element_size(string.declared.ty);
        let findings = self.current.and_then(|id| self.widenings.get(&id)).cloned().unwrap_or_else(|| Rc::new([]));
        let mut elements = Vec::new();
        for &element in findings.iter() {
            let mut in_scope = true;
            let is_live = |local: LocalId| self.body[local].name.is_none() || self.variables[local].in_scope;
            self.module.exprs.registers(Operand::Value(element), |local| in_scope &= is_live(local));
            if in_scope && self.element_size(self.module.type_of(element)) == size {
                elements.extend(self.beyond(element, range.origin).map(|distance| (distance, element)));
            }
        }
        elements.sort_unstable();
        elements.dedup_by_key(|element| element.0);
        let adjacent = elements.into_iter().skip_while(|element| element.0 < 0).zip(0..);
        for ((_, element), _) in adjacent.take_while(|&((distance, _), position)| distance == position) {
            // Names only suggest that it is at the end.
            let count = self.in_units(&range, size).and_then(|(count, _)| self.constant(count));
            let is_at_end = match self.constant_index(element, local).zip(count) {
                Some((index, count)) => self.truth(index == count),
                None => {
                    let address = self.address(element);
                    self.compare(BinaryOp::Equal, address, range.upper)
                }
            };
            let longer = self.extended(range, size);
            range = self.choose(is_at_end, longer, range);
        }
        match local.and_then(|local| self.variables[local].measured).zip(range.counted) {
            Some((measured, counted)) if counted.size == size => {
                let (measured, count) = (self.read(measured), self.module.convert(counted.count, TypeId::PTRDIFF));
                let is_longer = self.compare(BinaryOp::Less, count, measured);
                let longer = self.elements(range.lower, measured, size, range.origin);
                self.choose(is_longer, longer, range)
            }
            _ => range,
        }
    }

    /// How many elements past the declared upper bound an element is, if the two are written with the same names.
    fn beyond(&mut self, element: ExprId, origin: Origin) -> Option<i128> {
        let mut summands = vec![(self.name_of_value(element), 1)];
        match origin.bounds {
            Bounds::Count(count) | Bounds::Bytes(count) => summands.extend([(origin.subject, -1), (count, -1)]),
            Bounds::Range { upper, .. } => summands.push((upper, -1)),
            Bounds::Unknown | Bounds::Any => return None,
        }
        let (mut names, mut distance) = (FxHashMap::<TermId, i128>::default(), 0i128);
        while let Some((name, sign)) = summands.pop() {
            match self.kind(name) {
                TermKind::Int(constant) => distance = distance.checked_add(constant.checked_mul(sign)?)?,
                TermKind::Offset(a, b) | TermKind::Binary(BinaryOp::Add, a, b) => {
                    summands.extend([(a, sign), (b, sign)])
                }
                TermKind::Binary(BinaryOp::Subtract, a, b) => summands.extend([(a, sign), (b, -sign)]),
                TermKind::Unary(UnaryOp::Negate, a) => summands.push((a, -sign)),
                _ => *names.entry(name).or_default() += sign,
            }
        }
        names.values().all(|&times| times == 0).then_some(distance)
    }

    /// `k`, if the element is `local[k]`.
    fn constant_index(&self, element: ExprId, local: Option<LocalId>) -> Option<i128> {
        match self.module.exprs[element].kind {
            ExprKind::Local(own) => (Some(own) == local).then_some(0),
            ExprKind::Convert(inner) => self.constant_index(inner, local).filter(|&index| index == 0),
            ExprKind::Offset(start, index) => self.constant_index(start, local)?.checked_add(self.constant(index)?),
            _ => None,
        }
    }

    fn choose(&mut self, condition: ExprId, longer: Range, range: Range) -> Range {
        if self.constant(condition) == Some(0) {
            return range;
        }
        let mut pick = |then, otherwise| {
            let then = self.module.convert(then, self.module.type_of(otherwise));
            let chosen = self.module.select(condition, then, otherwise);
            self.hold(chosen)
        };
        let both = longer.counted.zip(range.counted).filter(|(a, b)| a.size == b.size);
        let counted = both.map(|(longer, own)| Counted { count: pick(longer.count, own.count), ..own });
        let origin = Origin { widened: true, ..range.origin };
        Range { upper: pick(longer.upper, range.upper), counted, origin, ..range }
    }

    /// The string variable without declared bounds that a place indexes by a variable, and the index.
    fn scanned_string(&self, place: PlaceId) -> Option<(LocalId, ExprId)> {
        let ExprKind::Offset(mut start, index) = self.module.exprs[string_element(self.module, place)?].kind else {
            return None;
        };
        let size = self.element_size(self.module.type_of(start));
        while let ExprKind::Convert(inner) = self.module.exprs[start].kind {
            start = inner;
        }
        let local = self.module.exprs.as_local(start).filter(|&local| self.body[local].name.is_some())?;
        let ty = self.module.types.annotation_of(self.body[local].ty).interface.unwrap_or(self.body[local].ty);
        let Annotation { terminator, bounds, .. } = self.module.types.annotation_of(ty);
        let is_undeclared = terminator == Some(0) && bounds.is_none() && self.element_size(ty) == size;
        (is_undeclared && self.constant(index).is_none() && !self.extents.is_flow_sensitive(local))
            .then_some((local, index))
    }

    /// A string without declared bounds that is indexed by a variable widens at run time, so `s[i]` can walk along it.
    pub fn start_measures(&mut self) {
        for id in self.body.walk() {
            if let StmtKind::Load(_, place) = self.body[id].kind
                && let Some((string, _)) = self.scanned_string(place)
                && self.variables[string].measured.is_none()
            {
                self.variables[string].measured = Some(self.register(TypeId::PTRDIFF));
                self.forget_measure(string);
            }
        }
    }

    pub fn forget_measure(&mut self, string: LocalId) {
        if let Some(measured) = self.variables[string].measured {
            let zero = self.literal(0);
            self.emit(StmtKind::Set(measured, zero));
        }
    }

    /// Follows a checked read of `element` from a place.
    pub fn measure(&mut self, place: PlaceId, element: ExprId) {
        let Some((string, index)) = self.scanned_string(place) else { return };
        let name = self.name_of_local(string);
        let Some(measured) = self.variables[string].measured.filter(|_| !self.pending.contains_key(&name)) else {
            return;
        };
        let (old, index) = (self.read(measured), self.module.convert(index, TypeId::PTRDIFF));
        let (is_last, next) =
            (self.compare(BinaryOp::LessEqual, old, index), self.by_constant(BinaryOp::Add, index, 1));
        let (grows, next) = (self.all([element, is_last]), self.module.convert(next, TypeId::PTRDIFF));
        let new = self.module.select(grows, next, old);
        self.emit(StmtKind::Set(measured, new));
    }

    /// Follows `length = strlen(string)`, so that a `where` clause need not search the string again.
    pub fn record_length(&mut self, string: ExprId, length: ExprId) {
        let size = self.element_size(self.module.type_of(string));
        let start = self.address(string);
        let (end, subject) = (self.advance(start, length, size), self.name_of_value(string));
        let range = self.elements(start, length, size, Origin { subject, bounds: Bounds::Unknown, widened: false });
        let possible = self.is_possible(&range, string);
        self.assume(possible);
        self.expression.measured = Some((self.hold(start), self.hold(end)));
    }
}
