//! Computes the model's extents from a call's arguments, as values of `size_t`.

use cordon_ir::*;
use cordon_libc::{Extent, Quantity, Unit, Width};

/// The system reads no more of a set than the process has descriptors, however many the call claims.
const DESCRIPTORS_IN_SET: u64 = 1024;
const AF_INET: i128 = 2;
const AF_INET6: i128 = 10;

/// What a guard finds out in its own way about a call.
pub trait Measures {
    fn edit(&mut self) -> &mut Module;
    /// An integer argument, as a size.
    fn argument_size(&mut self, position: usize) -> ExprId;
    /// The integer that an argument points to now, or 0 if it is null.
    fn pointee(&mut self, position: usize) -> ExprId;
    /// The length of a string, or of what a search passes over.
    fn length(&mut self, position: usize) -> ExprId;
    /// The size of what an argument points to.
    fn item_size(&self, position: usize) -> u64;
    /// [`product`] for two sizes that are not constants.
    fn variable_product(&mut self, left: ExprId, right: ExprId) -> ExprId;
}

/// The library's `wchar_t` is not changed by `-fshort-wchar`.
pub fn character_size(width: Width) -> u64 {
    match width {
        Width::Narrow => 1,
        Width::Wide => 4,
    }
}

pub fn unit_size(call: &impl Measures, position: usize, unit: Unit) -> u64 {
    match unit {
        Unit::Byte => 1,
        Unit::Wide => character_size(Width::Wide),
        Unit::Item => call.item_size(position),
    }
}

/// The bytes of an extent of the argument at `position`.
pub fn bytes(call: &mut impl Measures, position: usize, extent: &Extent) -> ExprId {
    let (count, unit) = (quantity(call, &extent.count), unit_size(call, position, extent.unit));
    let unit = call.edit().size(unit);
    product(call, count, unit)
}

pub fn quantity(call: &mut impl Measures, wanted: &Quantity) -> ExprId {
    match *wanted {
        Quantity::Constant(value) => call.edit().size(value),
        Quantity::Unlimited => call.edit().size(u64::MAX),
        Quantity::Argument(position) => call.argument_size(position),
        Quantity::Pointee(position) => call.pointee(position),
        Quantity::Length(position) => call.length(position),
        Quantity::DescriptorSet(position) => {
            let count = call.argument_size(position);
            descriptor_set(call.edit(), count)
        }
        Quantity::AddressSize(position) => {
            let family = call.argument_size(position);
            address_size(call.edit(), family)
        }
        Quantity::Sum(ref left, ref right) => {
            let (left, right) = (quantity(call, left), quantity(call, right));
            call.edit().binary(BinaryOp::Add, left, right)
        }
        Quantity::Product(ref left, ref right) => {
            let (left, right) = (quantity(call, left), quantity(call, right));
            product(call, left, right)
        }
    }
}

/// A product that would wrap is the largest size, which no object has.
pub fn product(call: &mut impl Measures, left: ExprId, right: ExprId) -> ExprId {
    let module = call.edit();
    match (module.exprs.as_int(left), module.exprs.as_int(right)) {
        (Some(left), Some(right)) => module.size((left as u64).saturating_mul(right as u64)),
        (Some(1), _) | (_, Some(0)) => right,
        (_, Some(1)) | (Some(0), _) => left,
        (Some(_), None) => product(call, right, left),
        (None, Some(factor)) => {
            let (most, largest) = (module.size(u64::MAX / factor as u64), module.size(u64::MAX));
            let (fits, product) =
                (module.binary(BinaryOp::LessEqual, left, most), module.binary(BinaryOp::Multiply, left, right));
            module.select(fits, product, largest)
        }
        (None, None) => call.variable_product(left, right),
    }
}

/// An integer as a size. A negative one is zero.
pub fn at_least_zero(module: &mut Module, value: ExprId) -> ExprId {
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

pub fn smaller(module: &mut Module, left: ExprId, right: ExprId) -> ExprId {
    if let (Some(left), Some(right)) = (module.exprs.as_int(left), module.exprs.as_int(right)) {
        return module.int(left.min(right), TypeId::SIZE);
    }
    let is_less = module.binary(BinaryOp::Less, left, right);
    module.select(is_less, left, right)
}

/// The system reads whole words of bits.
fn descriptor_set(module: &mut Module, count: ExprId) -> ExprId {
    let most = module.size(DESCRIPTORS_IN_SET);
    let mut size = smaller(module, count, most);
    for (op, operand) in [(BinaryOp::Add, 63), (BinaryOp::Divide, 64), (BinaryOp::Multiply, 8)] {
        let operand = module.size(operand);
        size = module.binary(op, size, operand);
    }
    size
}

fn address_size(module: &mut Module, family: ExprId) -> ExprId {
    let mut size = module.size(0);
    for (known, bytes) in [(AF_INET, 4), (AF_INET6, 16)] {
        let is_known = match module.exprs.as_int(family) {
            Some(constant) => module.int((constant == known).into(), TypeId::INT),
            None => {
                let known = module.int(known, TypeId::SIZE);
                module.binary(BinaryOp::Equal, family, known)
            }
        };
        let bytes = module.size(bytes);
        size = module.select(is_known, bytes, size);
    }
    size
}
