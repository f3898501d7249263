//! Finds, for an address, a simpler one that is sure to be near it, so that one look-up of a bias serves many accesses.

use cordon_ir::*;

use super::steps::is_step;
use super::tagger::Tagger;

/// What a bias is looked up for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Anchor {
    Pointer(ExprId),
    /// Any local of the running function.
    Stack,
    /// Any variable that is surely in this executable or library.
    Data,
}

/// An address as `base + offset`, with its bias.
#[derive(Clone, Copy)]
pub struct Nearby {
    pub base: ExprId,
    pub offset: ExprId,
    pub bias: ExprId,
}

/// Of a chunk's length, so much is left for the access itself, and for the size of a frame or of a module's data.
const SPARE_SHARE: u64 = 4;

impl Tagger<'_, '_> {
    pub fn nearby(&mut self, address: ExprId) -> Nearby {
        let split = self.module.split_pointer(address);
        let (base, offset) = match i32::try_from(split.offset) {
            Ok(offset) => (self.module.join_address(self.body, Address { offset: 0, ..split }), offset),
            Err(_) => (address, 0),
        };
        let chunk = 1u64 << self.program.chunk_bits;
        let (anchor, pointer) = self.anchor(address, chunk - chunk / SPARE_SHARE);
        let register =
            *self.biases.entry(anchor).or_insert_with(|| self.body.temporary(TypeId::SIZE, Storage::Register));
        let (pointer, bits) = (self.pointer(pointer), self.program.chunk_bits);
        let call = if self.plan.takes_assembly {
            let helper = self.program.helpers.bias_in_assembly(self.shape(&Default::default()), bits);
            let site = self.module.int(0, TypeId::VOID_POINTER);
            self.module.runtime_call(Some(register), &helper, vec![site, pointer])
        } else {
            let bits = self.module.size(bits);
            self.module.runtime_call(Some(register), "__cordon_tags_bias", vec![bits, pointer])
        };
        self.emit(call);
        self.repeats.look_ups.insert(self.out[self.out.len() - 1], anchor);
        if matches!((split.base, anchor), (Base::Value(base), Anchor::Pointer(it)) if base == it)
            && is_step(split.offset)
        {
            self.repeats.at_anchors.extend(self.out.last());
        }
        let offset = self.module.size(i64::from(offset) as u64);
        Nearby { base: self.pointer(base), offset, bias: self.module.read(self.body, register) }
    }

    /// Takes steps off an address for as long as they add up to no more than `reach`.
    fn anchor(&mut self, mut address: ExprId, mut reach: u64) -> (Anchor, ExprId) {
        loop {
            let split = self.module.split_pointer(address);
            let Some(left) = reach.checked_sub(split.offset.unsigned_abs()) else {
                return (Anchor::Pointer(address), address);
            };
            let (inner, index, stride) = match split.base {
                Base::Value(value) => match self.module.exprs[value].kind {
                    ExprKind::Offset(inner, index) => (inner, index, self.module.stride(self.module.type_of(inner))),
                    _ => return (Anchor::Pointer(value), value),
                },
                Base::Element(place) => {
                    let Place { kind: PlaceKind::Index(array, index), ty } = self.module.exprs[place] else {
                        unreachable!("an element is indexed")
                    };
                    (self.module.address_of(array), index, self.module.types.size_of(ty))
                }
                Base::Local(_) | Base::Global(_) => {
                    let start = self.module.join_address(self.body, Address { offset: 0, ..split });
                    return (self.region(split.base).unwrap_or(Anchor::Pointer(start)), start);
                }
            };
            match stride.and_then(|stride| left.checked_sub(magnitude(self.module, index).checked_mul(stride)?)) {
                Some(left) => (address, reach) = (inner, left),
                None => {
                    let exact = self.module.join_address(self.body, Address { offset: 0, ..split });
                    return (Anchor::Pointer(exact), exact);
                }
            }
        }
    }

    fn region(&self, base: Base) -> Option<Anchor> {
        let settings = self.program.settings;
        // A frame, and a module in the small code model, span at most 2 GiB.
        if self.program.chunk_bits < 33 || !settings.assembly {
            return None;
        }
        match base {
            // A later guard may move a local to the heap.
            Base::Local(local) => {
                (settings.stands_alone && self.body[local].storage == Storage::Memory).then_some(Anchor::Stack)
            }
            Base::Global(id) => {
                let global = &self.module.globals[id];
                (!global.thread_local
                    && global.linkage == Linkage::Internal
                    && !self.module.has_attribute(id, "weakref"))
                .then_some(Anchor::Data)
            }
            Base::Value(_) | Base::Element(_) => None,
        }
    }
}

/// A bound on the absolute value of an integer, as an index. It does not rely on signed arithmetic not wrapping.
fn magnitude(module: &Module, value: ExprId) -> u64 {
    let Expr { ref kind, ty } = module.exprs[value];
    let is_signed = module.types.is_signed(ty);
    let of_type = match module.types.bits(ty) {
        Some(bits @ 1..64) if module.types.is_integer(ty) => 1 << (bits - u32::from(is_signed)),
        _ => u64::MAX,
    };
    // A small negative number is a large unsigned one, except in a word, where addresses wrap alike.
    let keeps = |operand: ExprId| is_signed || of_type == u64::MAX || !module.types.is_signed(module.type_of(operand));
    let inner = |operand: ExprId| cordon_base::recurse(|| magnitude(module, operand));
    let constant = |operand: ExprId| module.exprs.as_int(operand).and_then(|it| u64::try_from(it).ok());
    let bound = match *kind {
        ExprKind::Int(constant) => (constant as i64).unsigned_abs(),
        ExprKind::Convert(operand) if keeps(operand) && is_unwrapped(module, operand, of_type) => inner(operand),
        ExprKind::Unary(UnaryOp::Negate, operand) if is_signed || of_type == u64::MAX => inner(operand),
        ExprKind::Binary(BinaryOp::BitAnd, left, right) => constant(right).or(constant(left)).unwrap_or(u64::MAX),
        ExprKind::Binary(BinaryOp::Add, left, right) => inner(left).saturating_add(inner(right)),
        ExprKind::Binary(BinaryOp::Subtract, left, right) if is_signed || of_type == u64::MAX => {
            inner(left).saturating_add(inner(right))
        }
        ExprKind::Binary(BinaryOp::Multiply, left, right) => inner(left).saturating_mul(inner(right)),
        ExprKind::Binary(BinaryOp::ShiftRight, _, count) if of_type != u64::MAX => {
            constant(count).filter(|&count| count < 64).map_or(of_type, |count| (of_type >> count) + 1)
        }
        _ => u64::MAX,
    };
    bound.min(of_type)
}

/// Whether an operand's bound survives its conversion. An unsigned word's bound allows for values that have wrapped, which
/// only another word keeps.
fn is_unwrapped(module: &Module, operand: ExprId, of_result: u64) -> bool {
    let ty = module.type_of(operand);
    module.types.is_integer(ty) && (of_result == u64::MAX || module.types.bits(ty).is_some_and(|bits| bits < 64))
}
