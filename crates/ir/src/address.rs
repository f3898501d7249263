//! Addresses, taken apart into a base and a constant distance from it.

use crate::*;

/// What an address is a constant distance from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    Local(LocalId),
    Global(GlobalId),
    /// A pointer that is neither a cast of a pointer nor a constant step from one.
    Value(ExprId),
    /// An array's element at an index that is not constant.
    Element(PlaceId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub base: Base,
    pub offset: i64,
}

impl Module {
    /// The size of what a pointer of this type steps over.
    pub fn stride(&self, pointer: TypeId) -> Option<u64> {
        self.types.size_of(self.types.pointee(pointer)?)
    }

    pub fn split_pointer(&self, pointer: ExprId) -> Address {
        self.split(Operand::Value(pointer))
    }

    /// For a bit-field, the address is that of the byte that holds its first bit.
    pub fn split_place(&self, place: PlaceId) -> Address {
        self.split(Operand::Place(place))
    }

    fn split(&self, mut operand: Operand) -> Address {
        // Addresses wrap, so offsets do too.
        let mut offset = 0i64;
        let scaled =
            |index: ExprId, size: Option<u64>| Some((self.exprs.as_int(index)? as i64).wrapping_mul(size? as i64));
        loop {
            let (inner, step) = match operand {
                Operand::Value(value) => match self.exprs[value].kind {
                    ExprKind::AddressOf(place) => (Operand::Place(place), 0),
                    ExprKind::Convert(inner) if self.types.is_pointer(self.type_of(inner)) => {
                        (Operand::Value(inner), 0)
                    }
                    ExprKind::Offset(inner, index)
                        if let Some(step) = scaled(index, self.stride(self.type_of(inner))) =>
                    {
                        (Operand::Value(inner), step)
                    }
                    _ => return Address { base: Base::Value(value), offset },
                },
                Operand::Place(place) => match self.exprs[place].kind {
                    PlaceKind::Local(local) => return Address { base: Base::Local(local), offset },
                    PlaceKind::Global(global) => return Address { base: Base::Global(global), offset },
                    PlaceKind::Deref(pointer) => (Operand::Value(pointer), 0),
                    PlaceKind::Field(outer, _) => {
                        (Operand::Place(outer), self.field_of(place).map_or(0, |field| field.bit_offset / 8) as i64)
                    }
                    PlaceKind::Index(outer, index) => match scaled(index, self.types.size_of(self.exprs[place].ty)) {
                        Some(step) => (Operand::Place(outer), step),
                        None => return Address { base: Base::Element(place), offset },
                    },
                },
            };
            (operand, offset) = (inner, offset.wrapping_add(step));
        }
    }

    /// The address as a `char *`.
    pub fn join_address(&mut self, body: &Body, address: Address) -> ExprId {
        let place = match address.base {
            Base::Local(local) => self.local_place(body, local),
            Base::Global(global) => self.global_place(global),
            Base::Element(place) => place,
            Base::Value(value) => {
                let offset = self.int(address.offset.into(), TypeId::PTRDIFF);
                return self.byte_offset(value, offset);
            }
        };
        let (base, offset) = (self.address_of(place), self.int(address.offset.into(), TypeId::PTRDIFF));
        self.byte_offset(base, offset)
    }

    /// How many bytes an access of the place touches, from [`Module::split_place`]'s address on.
    pub fn access_size(&self, place: PlaceId) -> Option<u64> {
        match self.field_of(place) {
            Some(&Field { bit_offset, bits: Some(bits), .. }) => Some((bit_offset % 8 + u64::from(bits)).div_ceil(8)),
            _ => self.types.size_of(self.exprs[place].ty),
        }
    }
}
