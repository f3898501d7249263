//! Conversions between kinds of pointer, and the bounds casts (6.1).

use cordon_ir::*;

use super::checker::Checker;
use super::evaluate::Binding;
use super::obligation::{Occasion, Refusal, Topic};
use super::range::{Range, Reach};
use super::require::Demand;

impl Checker<'_> {
    /// Whether the conversion claims something about its operand's bounds.
    pub fn conversion_needs_bounds(&self, conversion: ExprId) -> bool {
        let Expr { kind: ExprKind::Convert(operand), ty } = self.module.exprs[conversion] else { return false };
        let target = self.annotation(conversion);
        self.module.types.is_data_pointer(ty)
            && match target.kind {
                _ if target.cast.is_some() => true,
                PointerKind::Single => true,
                PointerKind::Plain => target.interface.is_none() && self.annotation(operand).kind == PointerKind::Array,
                _ => false,
            }
    }

    /// Whether a value is a checked pointer, or one that has just been made plain for an interface.
    pub fn is_from_checked(&self, value: ExprId) -> bool {
        // The other walk holds the C library to a `counted_by` member.
        let is_checked = |value| {
            self.annotation(value).kind != PointerKind::Plain
                && (self.annotation(value).notation != Notation::Attribute || self.module.dialect.dependent)
        };
        is_checked(value)
            || self.annotation(value).interface.is_some()
                && matches!(self.module.exprs[value].kind, ExprKind::Convert(operand) if is_checked(operand))
    }

    pub fn convert(&mut self, conversion: ExprId, operand: ExprId) -> Reach {
        let ty = self.module.type_of(conversion);
        if !self.module.types.is_data_pointer(ty) && !self.module.types.is_integer(ty) {
            self.scan(operand);
            return Reach::Unknown;
        }
        let reach = match self.infer(operand) {
            // A narrow integer keeps the range, but not its place in it.
            Reach::Within(range) if !self.can_have_bounds(ty) => {
                let is_set = self.is_not_zero(operand);
                let base_is_set = self.all([range.base_is_set, is_set]);
                Reach::Within(Range { counted: None, alignment: 1, opaque: false, base_is_set, ..range })
            }
            reach => reach,
        };
        let target = self.annotation(conversion);
        match target.cast {
            Some(cast) => return self.bounds_cast(cast, conversion, operand, reach),
            None if !self.conversion_needs_bounds(conversion) => {}
            None if target.kind == PointerKind::Single => {
                let element = Reach::Within(self.single(operand, ty));
                self.require(Demand::new(Occasion::Conversion, operand, reach, element));
            }
            None => self.make_plain(ty, operand, reach),
        }
        self.by_kind(conversion).unwrap_or(reach)
    }

    /// A plain pointer must have an element to point to. The terminator will do, and `void` needs none.
    fn make_plain(&mut self, ty: TypeId, operand: ExprId, reach: Reach) {
        let types = &self.module.types;
        if types.pointee(ty).is_none_or(|pointee| types.is_void(pointee) || types.size_of(pointee).is_none()) {
            return;
        }
        let Reach::Within(mut range) = reach else {
            let name = self.name_of_value(operand);
            return if reach == Reach::Unknown {
                self.report_unknown(name, "the conversion")
            };
        };
        if self.annotation(operand).terminator.is_some() {
            range = self.extended(range, self.element_size(self.module.type_of(operand)));
        }
        let element = Reach::Within(self.single(operand, ty));
        self.require(Demand::new(Occasion::Conversion, operand, Reach::Within(range), element));
    }

    fn bounds_cast(&mut self, cast: Cast, conversion: ExprId, operand: ExprId, reach: Reach) -> Reach {
        let ty = self.module.type_of(conversion);
        if cast == Cast::InBounds {
            self.require_in_bounds(operand, reach);
            return reach;
        }
        let stated = self.annotation(conversion).bounds.map(|bounds| self.close_bounds(bounds, Binding::default()));
        let target = match stated {
            Some(Some(bounds)) => {
                let subject = self.value_term(operand);
                self.range_of(bounds, ty, subject, conversion)
            }
            Some(None) => Reach::Trusted,
            None if self.annotation(conversion).terminator.is_some() => {
                let (lower, subject) = (self.address(operand), self.name_of_value(operand));
                Reach::Within(self.fixed(lower, 0, self.element_size(ty), subject))
            }
            None => Reach::Within(self.single(operand, ty)),
        };
        if cast == Cast::Assumed {
            self.trust("an assumed bounds cast");
        } else {
            let demand = Demand::new(Occasion::DynamicCast, operand, reach, target);
            self.require(Demand { refusal: Refusal::Never, ..demand });
        }
        target
    }

    fn require_in_bounds(&mut self, pointer: ExprId, reach: Reach) {
        let name = self.name_of_value(pointer);
        let Some(range) = self.usable(reach, name) else { return };
        let (address, size) = (self.address(pointer), self.element_size(self.module.type_of(pointer)));
        let inside = self.contains(&range, address, size, self.annotation(pointer).terminator.is_some());
        let excuses = [self.is_zero(pointer), self.has_grown_unseen(self.base_of(name))];
        let excused = self.any(excuses);
        self.oblige_unless(excused, Topic::Access(name, Action::Other, range.origin), Refusal::IfUnproved, inside);
    }
}
