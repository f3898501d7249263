//! The rules of globals and their initialisers.

use cordon_base::recurse;

use super::Verifier;
use super::types::fits_a_register;
use crate::*;

impl Verifier<'_> {
    pub(super) fn global(&mut self, id: GlobalId) {
        let (module, global) = (self.module, &self.module.globals[id]);
        self.ty(global.ty);
        let is_function = module.types.signature(global.ty).is_some();
        let is_variable = !is_function && !global.in_machine_register;
        self.require(is_function || global.inline == Inline::No, "only a function is inline");
        self.require(is_variable || !global.gap_after && !global.thread_local, "only a variable has a gap or a thread");
        self.require(!global.in_machine_register || global.symbol.is_some(), "a machine register has a name");
        self.origin(global);
        match &global.definition {
            Definition::None => {}
            Definition::Tentative => _ = self.require(!is_function, "only a variable is tentative"),
            Definition::Data(init) => {
                self.initializer(init, global.ty);
                init.values(&mut |value| self.constant(value, global));
            }
            Definition::Code(body) => match module.types.signature(global.ty) {
                Some(signature) => self.function(body, signature),
                None => _ = self.require(false, "only a function has a body"),
            },
        }
    }

    fn origin(&mut self, global: &Global) {
        let module = self.module;
        match global.origin {
            Origin::File | Origin::Generated => {}
            Origin::Local(function) => {
                let is_of_function = module.types.signature(module.globals[function].ty).is_some();
                self.require(is_of_function, "a static local belongs to a function");
                self.require(global.linkage == Linkage::Internal, "a static local has no external linkage");
            }
            Origin::String => {
                let has_units = matches!(global.definition, Definition::Data(Init::Units(_)));
                self.require(has_units && module.types.size_of(global.ty).is_some(), "a string is an array of units");
            }
        }
    }

    fn constant(&mut self, value: ExprId, owner: &Global) {
        let module = self.module;
        self.operand(Operand::Value(value));
        let function = if let Origin::Local(function) = owner.origin { Some(function) } else { None };
        let labels = function.and_then(|function| module.globals[function].body()).map(|body| &body.labels);
        module.exprs.walk(Operand::Value(value), &mut |part| {
            let (holds, rule) = match part {
                Operand::Value(value) => match module.exprs[value].kind {
                    ExprKind::Local(_) => (false, "an initialiser names no local"),
                    ExprKind::LabelAddress(label) => (
                        labels.and_then(|labels| labels.get(label)).is_some_and(|label| label.address_taken),
                        "a label in an initialiser is of the static local's function, and is marked as taken",
                    ),
                    _ => return,
                },
                Operand::Place(place) => match module.exprs[place].kind {
                    PlaceKind::Local(_) => (false, "an initialiser names no local"),
                    PlaceKind::Global(named) => (
                        module.label_owner(named).is_none_or(|owner| Some(owner) == function),
                        "a table of labels is named only within its function",
                    ),
                    _ => return,
                },
            };
            self.require(holds, rule);
        });
    }

    fn initializer(&mut self, init: &Init, ty: TypeId) {
        let types = &self.module.types;
        let (element, length) = match *types.kind(ty) {
            TypeKind::Array { element, length: Length::Fixed(length), .. } if length > 0 => (Some(element), length),
            TypeKind::Array { element, .. } => (Some(element), u64::MAX),
            TypeKind::Vector { element, lanes } => (Some(element), lanes.into()),
            _ => (None, 0),
        };
        recurse(|| match init {
            Init::Scalar(value) => {
                self.require(fits_a_register(types, ty), "only a scalar or a vector starts as an expression");
                self.require_alike(self.module.type_of(*value), ty, "an initialiser has its object's type");
            }
            Init::Units(units) => {
                let size = element.filter(|&element| types.is_integer(element)).and_then(|it| types.size_of(it));
                let bytes = units.len() as u64;
                let fits = size.is_some_and(|size| bytes.is_multiple_of(size) && bytes / size <= length);
                self.require(fits, "units are whole elements of an array of integers, and fit in it");
            }
            Init::Elements(ranges) => {
                let ascend = ranges.windows(2).all(|pair| pair[0].last < pair[1].first);
                let fit = ranges.iter().all(|range| range.first <= range.last && range.last < length);
                self.require(ascend && fit && element.is_some(), "ranges of elements ascend within an array");
                element.into_iter().for_each(|it| ranges.iter().for_each(|range| self.initializer(&range.value, it)));
            }
            Init::Fields(inits) => self.field_initializers(inits, ty),
        });
    }

    fn field_initializers(&mut self, inits: &[(u32, Init)], ty: TypeId) {
        let (record, fields) = (self.module.types.record(ty), self.module.types.fields(ty));
        self.require(
            record.is_some_and(|it| !it.is_union || inits.len() <= 1),
            "fields are a struct's, or a union's one",
        );
        self.require(inits.windows(2).all(|pair| pair[0].0 < pair[1].0), "initialised fields ascend");
        for (position, init) in inits {
            match fields.get(*position as usize) {
                Some(field) => self.initializer(init, field.ty),
                None => _ = self.require(false, "an initialised field exists"),
            }
        }
    }
}
