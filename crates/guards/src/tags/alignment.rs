//! Works out how an address lies within a grain, as far as its types tell.

use cordon_base::recurse;
use cordon_ir::*;

use super::helpers::grains::{Alignment, GRAIN};
use super::tagger::Tagger;

impl Tagger<'_, '_> {
    fn has_grains(&self) -> bool {
        self.program.planes.iter().any(|plane| plane.lane.is_some())
    }

    /// Locals that share no grain keep clear of the slow paths.
    pub fn align_to_grain(&mut self, local: LocalId) {
        let is_ours = self.body[local].storage == Storage::Memory && !self.body.parameters.contains(&local);
        if self.has_grains() && is_ours && self.local_alignment(local) < GRAIN {
            let name = self.module.names.intern("aligned");
            self.body[local].attributes.remove(&self.module.names, &["aligned"]);
            self.body[local].attributes.add(name, vec![AttributeArgument::Int(GRAIN.into())]);
        }
    }

    fn local_alignment(&self, local: LocalId) -> u64 {
        let Local { ty, ref attributes, .. } = self.body[local];
        attributes.alignment(&self.module.names).unwrap_or_else(|| self.module.types.align_of(ty))
    }

    pub fn alignment(&self, pointer: ExprId) -> Alignment {
        if self.has_grains() { self.of_pointer(pointer) } else { Alignment::of(1, false) }
    }

    fn of_pointer(&self, pointer: ExprId) -> Alignment {
        let (types, Expr { kind, ty }) = (&self.module.types, &self.module.exprs[pointer]);
        let pointee = types.pointee(*ty).filter(|&pointee| types.size_of(pointee).is_some());
        let claimed = Alignment::of(pointee.map_or(1, |pointee| types.align_of(pointee)), false);
        recurse(|| match *kind {
            ExprKind::AddressOf(place) => self.of_place(place),
            ExprKind::Convert(inner) if types.is_pointer(self.module.type_of(inner)) => {
                // Programs read integers from any byte, whatever C says.
                let (inner, is_integer) = (self.of_pointer(inner), pointee.is_some_and(|it| types.is_integer(it)));
                if is_integer || inner.modulus >= claimed.modulus { inner } else { claimed }
            }
            ExprKind::Offset(inner, index) => self.stepped(self.of_pointer(inner), index, self.module.stride(*ty)),
            _ => claimed,
        })
    }

    fn of_place(&self, place: PlaceId) -> Alignment {
        let Place { kind, ty } = self.module.exprs[place];
        recurse(|| match kind {
            PlaceKind::Local(local) => Alignment::of(self.local_alignment(local), true),
            PlaceKind::Global(_) => Alignment::of(self.module.types.align_of(ty), false),
            PlaceKind::Deref(pointer) => self.of_pointer(pointer),
            PlaceKind::Field(record, _) => {
                self.of_place(record).plus(self.module.field_of(place).map_or(0, |field| field.bit_offset / 8))
            }
            PlaceKind::Index(array, index) => self.stepped(self.of_place(array), index, self.module.types.size_of(ty)),
        })
    }

    fn stepped(&self, start: Alignment, index: ExprId, stride: Option<u64>) -> Alignment {
        match (self.module.exprs.as_int(index), stride) {
            (Some(index), Some(stride)) => start.plus((index as u64).wrapping_mul(stride)),
            _ => start.plus_multiple_of(stride.unwrap_or(1).wrapping_mul(self.factor(index))),
        }
    }

    /// The low bits of an integer are those of a multiple of this.
    fn factor(&self, value: ExprId) -> u64 {
        let is_wide = |value| {
            self.module.types.is_integer(self.module.type_of(value))
                && self.module.types.bits(self.module.type_of(value)) >= Some(8)
        };
        match self.module.exprs[value].kind {
            ExprKind::Convert(inner)
                if is_wide(inner) && self.module.types.bits(self.module.type_of(value)) == Some(64) =>
            {
                recurse(|| self.factor(inner))
            }
            ExprKind::Binary(BinaryOp::Multiply, _, right) => self.module.exprs.as_int(right).map_or(1, |it| it as u64),
            _ => 1,
        }
    }
}
