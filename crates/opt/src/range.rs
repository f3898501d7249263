//! Checks of a constant number of bytes at a constant distance from a pointer.

use cordon_ir::*;
use cranelift_entity::EntityRef;

/// Larger distances are left alone, so that no sum of them overflows or outgrows a quick check.
pub const LIMIT: i64 = 1 << 29;

#[derive(Clone, Copy)]
pub struct ConstantRange {
    pub base: Base,
    /// The register that holds the handle.
    pub object: LocalId,
    pub start: i64,
    pub end: i64,
}

impl ConstantRange {
    pub fn checked_by(module: &Module, statement: &StmtKind) -> Option<ConstantRange> {
        match *statement {
            StmtKind::Check(Check { condition: Condition::InObject { address, size, .. }, .. }) => {
                ConstantRange::round(module, statement, (address, size))
            }
            _ => None,
        }
    }

    /// The range that holds the bytes which the statement checks, if the one before it is a hint of that.
    pub fn enveloped(module: &Module, before: &StmtKind, statement: &StmtKind) -> Option<ConstantRange> {
        match before {
            StmtKind::Call(call) if module.primitive(call) == Some(Primitive::Envelope) => {
                ConstantRange::round(module, statement, (call.arguments[0], call.arguments[1]))
            }
            _ => None,
        }
    }

    fn round(module: &Module, statement: &StmtKind, (address, size): (ExprId, ExprId)) -> Option<ConstantRange> {
        let StmtKind::Check(Check { condition: Condition::InObject { object, .. }, .. }) = *statement else {
            return None;
        };
        let Address { base, offset } = module.split_pointer(address);
        let size = i64::try_from(module.exprs.as_int(size)?).ok().filter(|size| (1..LIMIT).contains(size))?;
        let object = module.exprs.as_local(object)?;
        (-LIMIT..LIMIT).contains(&offset).then(|| ConstantRange { base, object, start: offset, end: offset + size })
    }

    pub fn registers(&self, module: &Module) -> Registers {
        operand_of(self.base).map_or(Registers(0), |operand| Registers::of(module, operand))
    }
}

fn operand_of(base: Base) -> Option<Operand> {
    match base {
        Base::Value(value) => Some(Operand::Value(value)),
        Base::Element(place) => Some(Operand::Place(place)),
        Base::Local(_) | Base::Global(_) => None,
    }
}

/// A quick filter for the registers that an expression depends on.
#[derive(Clone, Copy, Default)]
pub struct Registers(u64);

impl Registers {
    pub fn of(module: &Module, operand: Operand) -> Registers {
        let mut bits = 0;
        module.exprs.registers(operand, |register| bits |= 1 << (register.index() % 64));
        Registers(bits)
    }

    /// Whether the operand that this filter was made from depends on the register.
    pub fn finds(self, module: &Module, operand: Operand, register: LocalId) -> bool {
        let mut found = false;
        if self.0 & 1 << (register.index() % 64) != 0 {
            module.exprs.registers(operand, |it| found |= it == register);
        }
        found
    }

    pub fn holds(self, module: &Module, base: Base, register: LocalId) -> bool {
        operand_of(base).is_some_and(|operand| self.finds(module, operand, register))
    }
}
