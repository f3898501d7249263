//! Builds the statements and expressions of checks.
//!
//! An address is a `size_t`, so that the host can assume nothing of it. A *number* is a count or an index, widened to
//! `ptrdiff_t` or `size_t`; numbers compare by their mathematical values.

use cordon_base::recurse;
use cordon_ir::*;

use super::checker::Checker;

impl Checker<'_> {
    pub fn emit(&mut self, kind: StmtKind) -> StmtId {
        let id = self.body.generated(kind, self.loc);
        self.out.push(id);
        id
    }

    pub fn emit_if(&mut self, condition: ExprId, then: impl FnOnce(&mut Self)) -> StmtId {
        let then = self.detached(then);
        let (then, otherwise) = (self.body.block(then), self.body.block(Vec::new()));
        self.emit(StmtKind::If { condition, then, otherwise })
    }

    pub fn clear(&mut self, start: ExprId, size: ExprId) {
        let (start, callee) =
            (self.module.convert(start, TypeId::VOID_POINTER), self.module.names.intern("__builtin_memset"));
        let arguments = vec![start, self.truth(false), size];
        self.emit(StmtKind::Call(Call { result: None, callee: Callee::Builtin(callee), arguments }));
    }

    pub fn register(&mut self, ty: TypeId) -> LocalId {
        let ty = self.module.types.unqualified(ty);
        self.body.temporary(ty, Storage::Register)
    }

    pub fn read(&mut self, local: LocalId) -> ExprId {
        self.module.read(self.body, local)
    }

    /// A temporary that one statement sets.
    pub fn is_temporary(&self, local: LocalId) -> bool {
        let Local { name, storage, .. } = self.body[local];
        name.is_none() && storage == Storage::Register && self.variables[local].assignments == 1
    }

    /// Whether it is the register that the front end has made for an `__auto` end, and that nothing sets yet.
    pub fn is_automatic_end(&self, local: LocalId) -> bool {
        let Local { name, storage, ty, .. } = self.body[local];
        (name, storage, ty) == (None, Storage::Register, TypeId::SIZE)
            && self.variables[local].assignments == 0
            && cranelift_entity::EntityRef::index(local) < self.first_local
    }

    /// Records the one statement that sets a new register.
    pub fn define(&mut self, local: LocalId, statement: StmtId) {
        self.variables[local].assignments = 1;
        self.variables[local].definition = Some(statement);
    }

    /// The value as it is now, as a constant or a temporary.
    pub fn hold(&mut self, value: ExprId) -> ExprId {
        match self.module.exprs[value].kind {
            ExprKind::Int(_) => value,
            ExprKind::Local(local) if self.is_temporary(local) => value,
            _ => {
                let temporary = self.register(self.module.type_of(value));
                let statement = self.emit(StmtKind::Set(temporary, value));
                self.define(temporary, statement);
                self.read(temporary)
            }
        }
    }

    pub fn constant(&self, value: ExprId) -> Option<i128> {
        self.module.exprs.as_int(value)
    }

    pub fn truth(&mut self, value: bool) -> ExprId {
        self.module.int(value.into(), TypeId::INT)
    }

    pub fn all<const N: usize>(&mut self, conditions: [ExprId; N]) -> ExprId {
        self.connect(BinaryOp::And, conditions)
    }

    pub fn any<const N: usize>(&mut self, conditions: [ExprId; N]) -> ExprId {
        self.connect(BinaryOp::Or, conditions)
    }

    fn connect<const N: usize>(&mut self, op: BinaryOp, conditions: [ExprId; N]) -> ExprId {
        let decisive = op == BinaryOp::Or;
        let mut result = None;
        for condition in conditions {
            result = match (self.constant(condition), result) {
                (Some(known), _) if (known != 0) == decisive => return self.truth(decisive),
                (Some(_), _) => result,
                (None, None) => Some(condition),
                (None, Some(earlier)) => Some(self.module.binary(op, earlier, condition)),
            };
        }
        result.unwrap_or_else(|| self.truth(!decisive))
    }

    /// Compares two integers of one type.
    pub fn compare(&mut self, op: BinaryOp, a: ExprId, b: ExprId) -> ExprId {
        let order = match (self.constant(a), self.constant(b)) {
            (Some(a), Some(b)) => a.cmp(&b),
            // `n < n` stays, since only what constants make false is an error under Deputy's rules.
            _ if a == b && op != BinaryOp::Less => std::cmp::Ordering::Equal,
            _ => return self.module.binary(op, a, b),
        };
        self.truth(match op {
            BinaryOp::Less => order.is_lt(),
            BinaryOp::LessEqual => order.is_le(),
            BinaryOp::Equal => order.is_eq(),
            _ => order.is_ne(),
        })
    }

    pub fn is_zero(&mut self, scalar: ExprId) -> ExprId {
        self.module.not(scalar)
    }

    pub fn is_not_zero(&mut self, scalar: ExprId) -> ExprId {
        let zero = self.module.int(0, self.module.type_of(scalar));
        self.compare(BinaryOp::NotEqual, scalar, zero)
    }

    /// The largest size of any object.
    pub fn max_size(&self) -> u64 {
        (1 << (u32::from(self.module.types.target.pointer_size) * 8 - 1)) - 1
    }

    pub fn literal(&mut self, value: u64) -> ExprId {
        let ty = if value <= self.max_size() { TypeId::PTRDIFF } else { TypeId::SIZE };
        self.module.int(value.into(), ty)
    }

    pub fn is_narrow(&self, integer: ExprId) -> bool {
        let types = &self.module.types;
        match self.module.exprs[integer].kind {
            ExprKind::Int(value) => value.unsigned_abs() < 1 << 24,
            _ if types.bits(self.module.type_of(integer)) < types.bits(TypeId::SIZE) => true,
            ExprKind::Convert(operand) if types.is_signed(self.module.type_of(integer)) => {
                types.is_integer(self.module.type_of(operand)) && self.is_narrow(operand)
            }
            _ => false,
        }
    }

    pub fn number(&mut self, integer: ExprId) -> ExprId {
        let (types, ty) = (&self.module.types, self.module.type_of(integer));
        let fits = types.is_signed(ty)
            || types.bits(ty) < types.bits(TypeId::SIZE)
            || self.constant(integer).is_some_and(|value| (0..=self.max_size().into()).contains(&value));
        self.module.convert(integer, if fits { TypeId::PTRDIFF } else { TypeId::SIZE })
    }

    pub fn unsigned(&mut self, value: ExprId) -> ExprId {
        self.module.convert(value, TypeId::SIZE)
    }

    fn is_signed(&self, number: ExprId) -> bool {
        self.module.types.is_signed(self.module.type_of(number))
    }

    pub fn non_negative(&mut self, number: ExprId) -> ExprId {
        let is_widened = matches!(self.module.exprs[number].kind, ExprKind::Convert(narrow)
            if self.module.types.is_integer(self.module.type_of(narrow)) && !self.is_signed(narrow) && self.is_narrow(narrow));
        if is_widened || !self.is_signed(number) {
            return self.truth(true);
        }
        let zero = self.literal(0);
        self.compare(BinaryOp::LessEqual, zero, number)
    }

    /// `a < b` or `a <= b`, where the number `a` is not negative.
    pub fn ordered(&mut self, a: ExprId, op: BinaryOp, b: ExprId) -> ExprId {
        if self.is_signed(a) && self.is_signed(b) {
            return self.compare(op, a, b);
        }
        let (positive, a, b) = (self.non_negative(b), self.unsigned(a), self.unsigned(b));
        let ordered = self.compare(op, a, b);
        self.all([positive, ordered])
    }

    /// An operation in `size_t`, which wraps.
    pub fn modular(&mut self, op: BinaryOp, a: ExprId, b: ExprId) -> ExprId {
        let (a, b) = (self.unsigned(a), self.unsigned(b));
        match (op, self.constant(a), self.constant(b)) {
            (BinaryOp::Add, Some(0), _) => b,
            (BinaryOp::Add | BinaryOp::Subtract, _, Some(0)) | (BinaryOp::Multiply | BinaryOp::Divide, _, Some(1)) => a,
            (BinaryOp::Divide, Some(a), Some(b @ 1..)) => self.module.int(a / b, TypeId::SIZE),
            _ => self.module.binary(op, a, b),
        }
    }

    pub fn by_constant(&mut self, op: BinaryOp, value: ExprId, constant: u64) -> ExprId {
        let constant = self.module.size(constant);
        self.modular(op, value, constant)
    }

    /// `start + count * size`.
    pub fn advance(&mut self, start: ExprId, count: ExprId, size: u64) -> ExprId {
        let bytes = self.by_constant(BinaryOp::Multiply, count, size);
        self.modular(BinaryOp::Add, start, bytes)
    }

    /// The size of what a pointer leads to or an array holds. It is 1 where there is none.
    pub fn element_size(&self, ty: TypeId) -> u64 {
        let types = &self.module.types;
        types.pointee(ty).or(types.element(ty)).and_then(|element| types.size_of(element)).unwrap_or(1).max(1)
    }

    /// The address in a pointer, or in an integer that stands for one.
    pub fn address(&mut self, value: ExprId) -> ExprId {
        let types = &self.module.types;
        match self.module.exprs[value].kind {
            ExprKind::Convert(operand) if types.bits(self.module.type_of(value)) == types.bits(TypeId::SIZE) => {
                recurse(|| self.address(operand))
            }
            ExprKind::Offset(pointer, index) => {
                let size = types.pointee(self.module.type_of(pointer)).and_then(|it| types.size_of(it)).unwrap_or(1);
                let start = recurse(|| self.address(pointer));
                self.advance(start, index, size)
            }
            ExprKind::AddressOf(place) => self.address_of(place),
            _ => self.unsigned(value),
        }
    }

    pub fn address_of(&mut self, place: PlaceId) -> ExprId {
        let Place { kind, ty } = self.module.exprs[place];
        recurse(|| match kind {
            PlaceKind::Local(_) | PlaceKind::Global(_) => {
                let pointer = self.module.address_of(place);
                self.unsigned(pointer)
            }
            PlaceKind::Deref(pointer) => self.address(pointer),
            PlaceKind::Field(record, _) => {
                let offset = self.module.field_of(place).map_or(0, |field| field.bit_offset / 8);
                let start = self.address_of(record);
                self.by_constant(BinaryOp::Add, start, offset)
            }
            PlaceKind::Index(array, index) => {
                let start = self.address_of(array);
                self.advance(start, index, self.module.types.size_of(ty).unwrap_or(1))
            }
        })
    }

    pub fn annotation(&self, value: ExprId) -> Annotation {
        self.module.types.annotation_of(self.module.type_of(value))
    }
}
