//! Typed constructors for expressions and places. They fold what is plainly constant.

use crate::*;

impl Module {
    pub fn type_of(&self, expr: ExprId) -> TypeId {
        self.exprs[expr].ty
    }

    /// An integer or pointer constant, wrapped to its type.
    pub fn int(&mut self, value: i128, ty: TypeId) -> ExprId {
        self.exprs.value(ExprKind::Int(self.types.wrap(value, ty)), ty)
    }

    pub fn size(&mut self, value: u64) -> ExprId {
        self.int(value.into(), TypeId::SIZE)
    }

    pub fn read(&mut self, body: &Body, local: LocalId) -> ExprId {
        let ty = self.types.unqualified(body[local].ty);
        self.exprs.value(ExprKind::Local(local), ty)
    }

    /// The size of a local in bytes, which for a variable-length array is not a constant.
    pub fn size_of_local(&mut self, body: &Body, local: LocalId) -> ExprId {
        let Local { ty, storage, .. } = body[local];
        let Storage::Dynamic { count } = storage else { return self.size(self.types.size_of(ty).unwrap_or(0)) };
        let element = self.types.element(ty).and_then(|element| self.types.size_of(element)).unwrap_or(0);
        let (count, element) = (self.read(body, count), self.size(element));
        let count = self.convert(count, TypeId::SIZE);
        self.binary(BinaryOp::Multiply, count, element)
    }

    pub fn site_address(&mut self, site: SiteId) -> ExprId {
        self.exprs.value(ExprKind::Site(site), TypeId::VOID_POINTER)
    }

    pub fn convert(&mut self, value: ExprId, ty: TypeId) -> ExprId {
        let ty = self.types.unqualified(ty);
        // A bounds cast of a constant must stay, since its type is all that records it.
        let narrow =
            |ty| self.types.bits(ty).is_some_and(|bits| bits <= 128) && self.types.annotation_of(ty).cast.is_none();
        match self.exprs[value] {
            Expr { ty: old, .. } if old == ty => value,
            Expr { kind: ExprKind::Int(constant), ty: old } if narrow(old) && narrow(ty) => {
                self.int(self.types.extend(constant, old), ty)
            }
            _ => self.exprs.value(ExprKind::Convert(value), ty),
        }
    }

    pub fn not(&mut self, value: ExprId) -> ExprId {
        match self.exprs.as_int(value) {
            Some(constant) => self.int((constant == 0).into(), TypeId::INT),
            None => self.exprs.value(ExprKind::Unary(UnaryOp::Not, value), TypeId::INT),
        }
    }

    /// An operation on scalars, which have been converted as [`ExprKind::Binary`] asks.
    pub fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> ExprId {
        let ty = if op.gives_truth() { TypeId::INT } else { self.type_of(left) };
        let folded = match (op, self.exprs.as_int(left), self.exprs.as_int(right)) {
            _ if self.types.bits(ty).is_none_or(|bits| bits > 128) => None,
            (BinaryOp::Add, Some(a), Some(b)) => Some(a.wrapping_add(b)),
            (BinaryOp::Subtract, Some(a), Some(b)) => Some(a.wrapping_sub(b)),
            (BinaryOp::Multiply, Some(a), Some(b)) => Some(a.wrapping_mul(b)),
            _ => None,
        };
        match folded {
            Some(value) => self.int(value, ty),
            None => self.exprs.value(ExprKind::Binary(op, left, right), ty),
        }
    }

    pub fn offset(&mut self, pointer: ExprId, index: ExprId) -> ExprId {
        self.exprs.value(ExprKind::Offset(pointer, index), self.type_of(pointer))
    }

    /// `(char *)pointer + bytes`.
    pub fn byte_offset(&mut self, pointer: ExprId, bytes: ExprId) -> ExprId {
        let pointer = self.convert(pointer, TypeId::CHAR_POINTER);
        if self.exprs.as_int(bytes) == Some(0) { pointer } else { self.offset(pointer, bytes) }
    }

    pub fn select(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId) -> ExprId {
        match self.exprs.as_int(condition) {
            Some(0) => otherwise,
            Some(_) => then,
            None => self.exprs.value(ExprKind::Select(condition, then, otherwise), self.type_of(then)),
        }
    }

    /// The condition, with a hint to the host that it seldom holds.
    pub fn unlikely(&mut self, condition: ExprId) -> ExprId {
        let operands = [self.convert(condition, TypeId::PTRDIFF), self.int(0, TypeId::PTRDIFF)];
        let expect = self.names.intern("__builtin_expect");
        self.exprs.value(ExprKind::Builtin(expect, operands.into()), TypeId::PTRDIFF)
    }

    pub fn address_of(&mut self, place: PlaceId) -> ExprId {
        let ty = self.types.pointer_to(self.exprs[place].ty);
        self.exprs.value(ExprKind::AddressOf(place), ty)
    }

    /// The address of an array's first element.
    pub fn decay(&mut self, array: PlaceId) -> ExprId {
        let zero = self.int(0, TypeId::INT);
        let first = self.index(array, zero);
        self.address_of(first)
    }

    pub fn local_place(&mut self, body: &Body, local: LocalId) -> PlaceId {
        self.exprs.place(PlaceKind::Local(local), body[local].ty)
    }

    pub fn global_place(&mut self, global: GlobalId) -> PlaceId {
        self.exprs.place(PlaceKind::Global(global), self.globals[global].ty)
    }

    pub fn deref(&mut self, pointer: ExprId) -> PlaceId {
        let ty = self.types.pointee(self.type_of(pointer)).expect("only a pointer is dereferenced");
        self.exprs.place(PlaceKind::Deref(pointer), ty)
    }

    pub fn field(&mut self, record: PlaceId, position: u32) -> PlaceId {
        let ty = self.types.fields(self.exprs[record].ty)[position as usize].ty;
        self.part(PlaceKind::Field(record, position), record, ty)
    }

    pub fn index(&mut self, array: PlaceId, index: ExprId) -> PlaceId {
        let ty = self.types.element(self.exprs[array].ty).expect("only an array, vector or complex is indexed");
        self.part(PlaceKind::Index(array, index), array, ty)
    }

    fn part(&mut self, kind: PlaceKind, whole: PlaceId, ty: TypeId) -> PlaceId {
        let inherited = self.types.qualifiers(self.exprs[whole].ty).without(Qualifiers::ATOMIC);
        let ty = self.types.qualified(ty, inherited);
        self.exprs.place(kind, ty)
    }

    /// The field that a place ends in, if it does.
    pub fn field_of(&self, place: PlaceId) -> Option<&Field> {
        match self.exprs[place].kind {
            PlaceKind::Field(record, position) => self.types.fields(self.exprs[record].ty).get(position as usize),
            _ => None,
        }
    }

    pub fn is_bit_field(&self, place: PlaceId) -> bool {
        self.field_of(place).is_some_and(|field| field.bits.is_some())
    }

    /// Whether a place is `volatile` or `_Atomic`.
    pub fn is_observable(&self, place: PlaceId) -> bool {
        self.types.is_observable(self.exprs[place].ty)
    }

    /// The signature of what a call calls. A builtin or a function of the run-time library has none.
    pub fn signature_of(&self, call: &Call) -> Option<&Signature> {
        self.types.signature(match call.callee {
            Callee::Direct(function) => self.globals[function].ty,
            Callee::Indirect(pointer) => self.types.pointee(self.type_of(pointer))?,
            Callee::Builtin(_) | Callee::Runtime(_) => return None,
        })
    }

    /// A call of the run-time library.
    pub fn runtime_call(&mut self, result: Option<LocalId>, name: &str, arguments: Vec<ExprId>) -> StmtKind {
        StmtKind::Call(Call { result, callee: Callee::Runtime(self.names.intern(name)), arguments })
    }
}
