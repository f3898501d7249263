//! Enumerated types and their constants.

use cordon_ir::{Enum, EnumId};

use super::*;

impl<'a> Typer<'a> {
    pub(super) fn enum_type(&mut self, written: &'a ast::Enum, alone: bool) -> TypeId {
        let declares = written.enumerators.is_some() || alone && written.underlying.is_some();
        let ty = self.earlier_tag(written.tag, declares).unwrap_or_else(|| {
            let (tag, loc) = (written.tag.map(|tag| tag.symbol), written.loc);
            let new = Enum { tag, underlying: IntKind::UnsignedInt, fixed: false, enumerators: None, loc };
            let id = self.module.types.enums.push(new);
            self.declare_tag(written.tag, TypeKind::Enum(id))
        });
        let TypeKind::Enum(id) = *self.types().kind(ty) else { return self.reject_tag(written.loc, ty) };
        if let Some(underlying) = written.underlying {
            let underlying = self.unevaluated_type_name(underlying);
            match self.types().int_kind(underlying) {
                Some(kind) => {
                    (self.module.types.enums[id].underlying, self.module.types.enums[id].fixed) = (kind, true)
                }
                None if self.types().is_invalid(underlying) => {}
                None => self.error(written.loc, format!("'{}' is not an integer type", self.spell(underlying))),
            }
        }
        let Some(enumerators) = &written.enumerators else { return ty };
        if self.types().enums[id].enumerators.is_some() {
            return self.redefined_tag(written.loc, ty, self.types().enums[id].loc);
        }
        let is_aligned = written.attributes.iter().any(|it| self.text(it.name.symbol) == "aligned");
        if is_aligned && self.host() == Host::Clang {
            self.diagnostics
                .error(written.loc, "an 'aligned' enumeration is not supported")
                .help("put the attribute on a typedef of it");
        }
        let values = self.enumerators(enumerators, self.types().enums[id].fixed.then_some(ty));
        self.complete_enum(id, values, written);
        ty
    }

    fn enumerators(&mut self, enumerators: &[ast::Enumerator], fixed: Option<TypeId>) -> Vec<(Symbol, i128)> {
        let (mut next, mut ty) = (0i128, TypeId::INT);
        let mut values = Vec::with_capacity(enumerators.len());
        for enumerator in enumerators {
            let given = enumerator.value.and_then(|value| self.typed_integer_constant(value, "an enumerator's value"));
            let value;
            (value, ty) = given.unwrap_or((next, ty));
            if let Some(fixed) = fixed {
                ty = fixed;
            } else if self.fits(value, TypeId::INT) {
                ty = TypeId::INT;
            } else if !self.fits(value, ty) {
                let kind = self.smallest_integer(value.min(0), value, 8);
                ty = self.module.types.int(kind);
            }
            let value = self.types().wrap(value, ty);
            self.bind_once(enumerator.name, Binding::Enumerator(value, ty));
            values.push((enumerator.name.symbol, value));
            next = value.wrapping_add(1);
        }
        values
    }

    fn complete_enum(&mut self, id: EnumId, values: Vec<(Symbol, i128)>, written: &'a ast::Enum) {
        let ty = self.module.types.intern(TypeKind::Enum(id));
        if !self.types().enums[id].fixed {
            let (least, greatest) = values.iter().fold((0, 0), |(low, high), &(_, it)| (it.min(low), it.max(high)));
            let mut attributes = written.attributes.iter().collect();
            let packed = !self.take_attributes(&mut attributes, &["packed"]).is_empty();
            let target = &self.types().target;
            let minimum = if packed || target.short_enums { 1 } else { target.int_size.into() };
            let natural = self.smallest_integer(least, greatest, minimum);
            let natural_type = self.module.types.int(natural);
            let moded = self.apply_modes(natural_type, &mut attributes);
            self.module.types.enums[id].underlying = self.types().int_kind(moded).unwrap_or(natural);
            // A constant too wide for `int` takes the enumerated type. Since C23, so do the others beside it.
            let any_wide = !self.fits(least, TypeId::INT) || !self.fits(greatest, TypeId::INT);
            let all_change = any_wide && self.host() == Host::Gcc && self.types().target.host_version >= 13;
            for &(name, value) in &values {
                if all_change || !self.fits(value, TypeId::INT) {
                    self.ordinary.bind(name, Binding::Enumerator(self.types().wrap(value, ty), ty));
                }
            }
        }
        self.module.types.enums[id].enumerators = Some(values);
    }

    /// The first type of at least `minimum` bytes that holds a range. It is unsigned if it can be.
    fn smallest_integer(&mut self, least: i128, greatest: i128, minimum: u64) -> IntKind {
        for size in [1, 2, 4, 8].into_iter().filter(|&size| size >= minimum) {
            let Some(kind) = self.types().integer_of_size(size, least < 0) else { continue };
            let ty = self.module.types.int(kind);
            if self.fits(least, ty) && self.fits(greatest, ty) {
                return kind;
            }
        }
        self.types().integer_of_size(8, least < 0).unwrap_or(IntKind::LongLong)
    }
}
