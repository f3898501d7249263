//! The typing rules of expressions and places. Those that depend on a function are in `body`.

use cordon_base::recurse;
use cranelift_entity::EntityRef;

use super::Verifier;
use super::types::{alike, fits_a_register};
use crate::*;

impl Verifier<'_> {
    /// Judges an expression or a place, with all that it contains.
    pub(super) fn operand(&mut self, operand: Operand) {
        let is_new = match operand {
            Operand::Value(value) => self.sound_values.insert(value),
            Operand::Place(place) => self.sound_places.insert(place),
        };
        if !is_new {
            return;
        }
        let exprs = &self.module.exprs;
        recurse(|| exprs.parts(operand, |part| self.operand(part)));
        match operand {
            Operand::Value(value) => self.value(&exprs[value]),
            Operand::Place(place) => self.place(exprs[place]),
        }
    }

    fn value(&mut self, &Expr { ref kind, ty }: &Expr) {
        let (module, types) = (self.module, &self.module.types);
        self.ty(ty);
        if *kind != ExprKind::TypeOperand {
            self.require(types.qualifiers(ty) == Qualifiers::NONE, "a value's type has no qualifiers");
            self.require(!types.is_array(ty) && types.signature(ty).is_none(), "a value is no array or function");
        }
        match *kind {
            ExprKind::Int(value) => self.integer(value, ty),
            ExprKind::Float(_) => {
                let is_floating = matches!(types.kind(ty), TypeKind::Float(_) | TypeKind::Complex(_));
                self.require(is_floating, "a floating literal has a floating type");
            }
            ExprKind::AddressOf(place) => {
                let points_to_it = types.pointee(ty).is_some_and(|it| alike(types, it, module.exprs[place].ty));
                self.require(points_to_it, "an address points to its place's type");
                self.require(!module.is_bit_field(place), "a bit-field has no address");
            }
            ExprKind::LabelAddress(_) => _ = self.require(types.is_pointer(ty), "a label's address is a pointer"),
            ExprKind::Site(site) => {
                self.require(site.index() < module.sites.len(), "a site is one of the module's");
                self.require(types.is_pointer(ty), "a site's address is a pointer");
            }
            ExprKind::Unary(op, operand) => self.unary(op, module.type_of(operand), ty),
            ExprKind::Binary(op, left, right) => self.binary(op, module.type_of(left), module.type_of(right), ty),
            ExprKind::Offset(pointer, index) => {
                self.require(types.is_pointer(ty), "an offset gives a pointer");
                self.require_alike(module.type_of(pointer), ty, "an offset keeps its pointer's type");
                self.require(types.is_integer(module.type_of(index)), "an offset's index is an integer");
            }
            ExprKind::Distance(left, right) => {
                self.require(types.is_pointer(module.type_of(left)), "a distance is between pointers");
                self.require_alike(module.type_of(left), module.type_of(right), "a distance's pointers have one type");
                self.require_alike(ty, TypeId::PTRDIFF, "a distance is a ptrdiff_t");
            }
            ExprKind::Convert(operand) => self.conversion(module.type_of(operand), ty),
            ExprKind::Select(condition, then, otherwise) => {
                self.require(fits_a_register(types, module.type_of(condition)), "a condition is a scalar");
                self.require_alike(module.type_of(then), ty, "a selection has the type of its first side");
                self.require_alike(module.type_of(otherwise), ty, "a selection has the type of its second side");
            }
            ExprKind::Compose(ref parts) => self.composite(parts, ty),
            ExprKind::Local(_) | ExprKind::Builtin(..) | ExprKind::TypeOperand => {}
        }
    }

    fn integer(&mut self, value: i128, ty: TypeId) {
        let types = &self.module.types;
        let fits = match types.bits(ty) {
            None => *types.kind(ty) == TypeKind::Nullptr && value == 0,
            Some(0) => false,
            Some(bits @ ..128) if types.is_signed(ty) => matches!(value >> (bits - 1), 0 | -1),
            Some(bits @ ..128) => value >> bits == 0,
            Some(_) => true,
        };
        self.require(fits, "an integer constant is in the range of an integer or pointer type");
    }

    fn unary(&mut self, op: UnaryOp, operand: TypeId, ty: TypeId) {
        let types = &self.module.types;
        self.require(fits_a_register(types, operand), "an operand is a scalar or a vector");
        match op {
            UnaryOp::Negate | UnaryOp::Complement => {
                self.require_alike(operand, ty, "- and ~ keep their operand's type")
            }
            UnaryOp::Not if types.is_vector(operand) => {}
            UnaryOp::Not => self.require_alike(ty, TypeId::INT, "! gives an int"),
            UnaryOp::Real | UnaryOp::Imaginary => {
                self.require_alike(types.element(operand).unwrap_or(operand), ty, "a part has the type of the parts");
            }
        }
    }

    fn binary(&mut self, op: BinaryOp, left: TypeId, right: TypeId, ty: TypeId) {
        use BinaryOp::*;
        let types = &self.module.types;
        self.require(fits_a_register(types, left) && fits_a_register(types, right), "operands are scalars or vectors");
        // A real operand of a complex one stays real (C11 6.3.1.8), and so may a vector's scalar one.
        let is_part = |part, whole| types.element(whole).is_some_and(|element| alike(types, element, part));
        let agree = alike(types, left, right) || is_part(left, right) || is_part(right, left);
        self.require(agree || matches!(op, And | Or | ShiftLeft | ShiftRight), "operands have one type");
        if op.gives_truth() {
            let of_vectors = types.is_vector(ty) && (types.is_vector(left) || types.is_vector(right));
            self.require(of_vectors || alike(types, ty, TypeId::INT), "a comparison of scalars gives an int");
        } else {
            self.require(alike(types, left, ty) || is_part(left, ty), "arithmetic keeps its operands' type");
            self.require(!types.is_pointer(ty), "arithmetic on pointers is an offset or a distance");
            let is_narrow = types.bits(ty).is_some_and(|bits| bits < u32::from(types.target.int_size) * 8);
            let is_exact = matches!(types.int_kind(ty), Some(IntKind::BitInt { .. }));
            self.require(!is_narrow || is_exact, "operands are promoted");
        }
    }

    fn conversion(&mut self, from: TypeId, to: TypeId) {
        let types = &self.module.types;

        let between_registers = fits_a_register(types, from) && fits_a_register(types, to);
        let is_cast = between_registers || types.is_union(to) || types.is_void(to) || alike(types, from, to);
        self.require(is_cast, "a conversion is one that a cast can make");
    }

    fn composite(&mut self, parts: &[ExprId], ty: TypeId) {
        let (element, fits) = match *self.module.types.kind(ty) {
            TypeKind::Vector { element, lanes } => (element, parts.len() <= lanes as usize),
            TypeKind::Complex(part) => (part, parts.len() == 2),
            _ => (ty, false),
        };
        self.require(fits, "a vector is composed of its lanes, and a complex number of two parts");
        for &part in parts {
            self.require_alike(self.module.type_of(part), element, "a part has the type of the parts");
        }
    }

    fn place(&mut self, Place { kind, ty }: Place) {
        let (module, types) = (self.module, &self.module.types);
        self.ty(ty);
        let declared = match kind {
            PlaceKind::Local(_) => return,
            PlaceKind::Global(global) => {
                let declared = module.globals[global].ty;
                // A function may have been named by an implicit declaration, which says nothing true about it.
                Some(if types.signature(declared).and(types.signature(ty)).is_some() { ty } else { declared })
            }
            PlaceKind::Deref(pointer) => types.pointee(module.type_of(pointer)),
            PlaceKind::Field(record, index) => {
                types.fields(module.exprs[record].ty).get(index as usize).map(|it| it.ty)
            }
            PlaceKind::Index(whole, index) => {
                self.require(types.is_integer(module.type_of(index)), "an index is an integer");
                let is_complex = matches!(types.kind(module.exprs[whole].ty), TypeKind::Complex(_));
                let is_part = matches!(module.exprs.as_int(index), Some(0 | 1));
                self.require(!is_complex || is_part, "a complex number's part is 0 or 1");
                types.element(module.exprs[whole].ty)
            }
        };
        match declared {
            Some(declared) => self.require_alike(declared, ty, "a place has the type of what it names"),
            None => _ = self.require(false, "a place's path follows a pointer, a record's field or an array"),
        }
    }

    pub(super) fn require_scalar(&mut self, value: ExprId, rule: &str) {
        self.require(self.module.types.is_scalar(self.module.type_of(value)), rule);
    }
}
