//! Computes the model's extents from a call's arguments, as values of `size_t`.

use cordon_ir::*;
use cordon_libc::{Extent, Quantity, Unit, Width};

use super::{Caller, LibraryCall};

/// The system reads no more of a set than the process has descriptors, however many the call claims.
const DESCRIPTORS_IN_SET: u64 = 1024;
const AF_INET: i128 = 2;
const AF_INET6: i128 = 10;

impl<C: Caller> LibraryCall<'_, C> {
    /// The bytes of an extent of the argument at `position`.
    pub fn bytes(&mut self, position: usize, extent: &Extent) -> ExprId {
        let (count, unit) = (self.quantity(&extent.count), self.unit_size(position, extent.unit));
        let unit = self.caller.edit().size(unit);
        self.product(count, unit)
    }

    pub fn unit_size(&self, position: usize, unit: Unit) -> u64 {
        let module = self.caller.module();
        match unit {
            Unit::Byte => 1,
            Unit::Wide => self.character_size(Width::Wide).into(),
            Unit::Item => module.stride(module.type_of(self.arguments[position])).unwrap_or(1),
        }
    }

    /// The library's `wchar_t` is not changed by `-fshort-wchar`.
    pub fn character_size(&self, width: Width) -> u8 {
        match width {
            Width::Narrow => 1,
            Width::Wide => 4,
        }
    }

    pub fn unlimited(&mut self) -> ExprId {
        self.caller.edit().size(u64::MAX)
    }

    pub fn quantity(&mut self, quantity: &Quantity) -> ExprId {
        match *quantity {
            Quantity::Constant(value) => self.caller.edit().size(value),
            Quantity::Unlimited => self.unlimited(),
            Quantity::Argument(position) if self.is_declared_signed() => self.at_least_zero(self.arguments[position]),
            Quantity::Argument(position) => self.caller.edit().convert(self.arguments[position], TypeId::SIZE),
            Quantity::Pointee(position) => self.pointee(position),
            Quantity::Length(position) => self.lengths[position].unwrap_or_else(|| self.caller.edit().size(0)),
            Quantity::DescriptorSet(position) => self.descriptor_set(position),
            Quantity::AddressSize(position) => self.address_size(position),
            Quantity::Sum(ref left, ref right) => {
                let (left, right) = (self.quantity(left), self.quantity(right));
                self.caller.edit().binary(BinaryOp::Add, left, right)
            }
            Quantity::Product(ref left, ref right) => {
                let (left, right) = (self.quantity(left), self.quantity(right));
                self.product(left, right)
            }
        }
    }

    /// Whether a signed argument is so by the prototype. Otherwise it is an `int` on its way to being a `size_t`.
    fn is_declared_signed(&self) -> bool {
        let (Callee::Direct(id), module) = (self.call.callee, &self.caller.module()) else { return false };
        module.types.signature(module.globals[id].ty).is_some_and(|signature| signature.prototyped)
    }

    pub fn at_least_zero(&mut self, value: ExprId) -> ExprId {
        let module = self.caller.edit();
        let (ty, size) = (module.type_of(value), module.convert(value, TypeId::SIZE));
        match module.exprs.as_int(value) {
            Some(constant) => module.int(constant.max(0), TypeId::SIZE),
            None if module.types.is_signed(ty) => {
                let (value, zero) = (module.convert(value, TypeId::PTRDIFF), module.int(0, TypeId::PTRDIFF));
                let (is_negative, zero) = (module.binary(BinaryOp::Less, value, zero), module.size(0));
                module.select(is_negative, zero, size)
            }
            None => size,
        }
    }

    /// A product that would wrap is the largest size, which no object has.
    pub fn product(&mut self, left: ExprId, right: ExprId) -> ExprId {
        let largest = self.unlimited();
        let module = self.caller.edit();
        let fits = match (module.exprs.as_int(left), module.exprs.as_int(right)) {
            (Some(left), Some(right)) => return module.size((left as u64).saturating_mul(right as u64)),
            (Some(1), _) | (_, Some(0)) => return right,
            (_, Some(1)) | (Some(0), _) => return left,
            (Some(_), None) => return self.product(right, left),
            (None, Some(factor)) => {
                let most = module.size(u64::MAX / factor as u64);
                module.binary(BinaryOp::LessEqual, left, most)
            }
            (None, None) => return self.caller.runtime_value(TypeId::SIZE, "__cordon_product", vec![left, right]),
        };
        let product = module.binary(BinaryOp::Multiply, left, right);
        module.select(fits, product, largest)
    }

    pub fn smaller(&mut self, left: ExprId, right: ExprId) -> ExprId {
        let module = self.caller.edit();
        if let (Some(left), Some(right)) = (module.exprs.as_int(left), module.exprs.as_int(right)) {
            return module.int(left.min(right), TypeId::SIZE);
        }
        let is_less = module.binary(BinaryOp::Less, left, right);
        module.select(is_less, left, right)
    }

    /// The integer that an argument points to now, or 0 if it is null.
    fn pointee(&mut self, position: usize) -> ExprId {
        let (pointer, zero) = (self.arguments[position], self.caller.edit().size(0));
        let Module { types, exprs, .. } = self.caller.edit();
        let pointee = types.pointee(exprs[pointer].ty).filter(|&ty| types.is_integer(ty));
        let Some(ty) = pointee.map(|ty| types.unqualified(ty)) else { return zero };
        let (loaded, size) = (
            self.caller.parts().body.temporary(ty, Storage::Register),
            self.caller.parts().body.temporary(TypeId::SIZE, Storage::Register),
        );
        self.caller.emit(StmtKind::Set(size, zero));
        self.unless_null(position, |this| {
            let place = this.caller.edit().deref(pointer);
            this.caller.emit(StmtKind::Load(loaded, place));
            let value = this.caller.read(loaded);
            let value = this.at_least_zero(value);
            this.caller.emit(StmtKind::Set(size, value));
        });
        self.caller.read(size)
    }

    /// The system reads whole words of bits.
    fn descriptor_set(&mut self, position: usize) -> ExprId {
        let (count, most) = (self.at_least_zero(self.arguments[position]), self.caller.edit().size(DESCRIPTORS_IN_SET));
        let mut size = self.smaller(count, most);
        for (op, operand) in [(BinaryOp::Add, 63), (BinaryOp::Divide, 64), (BinaryOp::Multiply, 8)] {
            let operand = self.caller.edit().size(operand);
            size = self.caller.edit().binary(op, size, operand);
        }
        size
    }

    fn address_size(&mut self, position: usize) -> ExprId {
        let module = self.caller.edit();
        let (family, mut size) = (module.convert(self.arguments[position], TypeId::INT), module.size(0));
        for (known, bytes) in [(AF_INET, 4), (AF_INET6, 16)] {
            let is_known = match module.exprs.as_int(family) {
                Some(constant) => module.int((constant == known).into(), TypeId::INT),
                None => {
                    let known = module.int(known, TypeId::INT);
                    module.binary(BinaryOp::Equal, family, known)
                }
            };
            let bytes = module.size(bytes);
            size = module.select(is_known, bytes, size);
        }
        size
    }
}
