//! The type that declaration specifiers name, and type names.

use super::attribute::Written;
use super::*;

/// The widest `_BitInt` of either host.
const WIDEST_BIT_INT: i128 = 1 << 23;

impl<'a> Typer<'a> {
    /// `alone` says that no declarator follows, so that `struct s;` declares a new type.
    pub(super) fn specified_type(&mut self, specifiers: &'a ast::Specifiers, alone: bool) -> TypeId {
        let loc = specifiers.loc;
        let mut ty = recurse(|| match specifiers.ty {
            ast::TypeSpecifier::ImplicitInt => TypeId::INT,
            ast::TypeSpecifier::Basic(basic) => self.module.types.intern(basic_type(basic)),
            ast::TypeSpecifier::BitInt { width, unsigned } => self.bit_int(width, !unsigned),
            ast::TypeSpecifier::Typedef(name) => match self.ordinary.find(name.symbol) {
                Some(Binding::Typedef(ty)) => ty,
                Some(Binding::Invalid) => TypeId::INVALID,
                _ => self.reject_type(name.loc, format!("unknown type name '{}'", self.text(name.symbol))),
            },
            ast::TypeSpecifier::Record(record) => self.record_type(record, alone),
            ast::TypeSpecifier::Enum(enumeration) => self.enum_type(&self.ast[enumeration], alone),
            ast::TypeSpecifier::Typeof { operand, unqualified } => {
                let ty = self.typeof_operand(operand);
                if unqualified { self.without_object_qualifiers(ty) } else { ty }
            }
            ast::TypeSpecifier::Atomic(name) => {
                let ty = self.type_name(name);
                self.module.types.qualified(ty, Qualifiers::ATOMIC)
            }
            ast::TypeSpecifier::Inferred => self.reject_type(loc, "an inferred type needs one name and an initializer"),
            ast::TypeSpecifier::Checked(checked) => self.checked_type(checked),
            ast::TypeSpecifier::Invalid => TypeId::INVALID,
        });
        if specifiers.complex && !self.types().is_invalid(ty) {
            ty = self.module.types.intern(TypeKind::Complex(ty));
        }
        let constant = if specifiers.constexpr { Qualifiers::CONST } else { Qualifiers::NONE };
        self.qualify(ty, qualifiers(specifiers.qualifiers) | constant)
    }

    pub(super) fn qualify(&mut self, ty: TypeId, qualifiers: Qualifiers) -> TypeId {
        if self.types().is_function(ty) { ty } else { self.module.types.qualified(ty, qualifiers) }
    }

    fn without_object_qualifiers(&mut self, ty: TypeId) -> TypeId {
        let TypeKind::Array { element, length, annotation } = *self.types().kind(ty) else {
            return self.module.types.unqualified(ty);
        };
        let element = recurse(|| self.without_object_qualifiers(element));
        self.module.types.intern(TypeKind::Array { element, length, annotation })
    }

    fn bit_int(&mut self, width: ast::ExprId, signed: bool) -> TypeId {
        match self.integer_constant(width, "the width of a '_BitInt'") {
            Some(bits @ 1..=WIDEST_BIT_INT) if bits > signed.into() => {
                self.module.types.int(IntKind::BitInt { bits: bits as u32, signed })
            }
            Some(bits) => self.reject_type(self.ast[width].loc, format!("a '_BitInt' cannot have {bits} bits")),
            None => TypeId::INVALID,
        }
    }

    /// The operand runs only if its type is variably modified.
    fn typeof_operand(&mut self, operand: ast::Argument) -> TypeId {
        let operand = match operand {
            ast::Argument::Type(name) => return self.type_name(name),
            ast::Argument::Expr(operand) => operand,
        };
        let needed = self.references.len();
        let operand = self.in_context(Context::Evaluated, |typer| typer.expression(operand));
        let ty = self.without_neighbours(self.ty(operand));
        let ty = if self.is_checked_c() { self.module.types.without_bounds(ty) } else { ty };
        if self.types().is_variably_modified(ty) && !self.types().is_function(ty) {
            let effects = self.effects_without_read(operand);
            self.pending_lengths.push(effects);
        } else {
            self.references.truncate(needed);
        }
        ty
    }

    /// Variable lengths in it are left pending.
    pub(super) fn type_name(&mut self, name: ast::TypeNameId) -> TypeId {
        let ast::TypeName { specifiers, declarator } = &self.ast[name];
        let base = self.specified_type(specifiers, false);
        let declared = self.declarator(base, specifiers, declarator, declarator::Role::Plain);
        self.with_access_attributes(declared.ty, &declared.attributes)
    }

    /// A type name in an expression, with the assignments of its variable lengths.
    pub(super) fn evaluated_type_name(&mut self, name: ast::TypeNameId) -> (TypeId, Vec<ExprId>) {
        let earlier = self.pending_lengths.len();
        let ty = self.type_name(name);
        (ty, self.pending_lengths.split_off(earlier))
    }

    pub(super) fn unevaluated_type_name(&mut self, name: ast::TypeNameId) -> TypeId {
        self.unevaluated(|typer| typer.evaluated_type_name(name).0)
    }

    /// Only a typedef can carry `aligned` or `may_alias`, so a type that is written with them gets one.
    pub(super) fn with_access_attributes(&mut self, ty: TypeId, written: &Written<'a>) -> TypeId {
        let matters = |attribute: &&ast::Attribute| matches!(self.text(attribute.name.symbol), "aligned" | "may_alias");
        let Some(attribute) = written.iter().copied().find(matters) else { return ty };
        let name = ast::Name { symbol: self.module.names.intern("__attributed"), loc: attribute.name.loc };
        let attributes = self.kept_attributes(written, &[]);
        self.new_typedef(name, ty, attributes)
    }

    pub(super) fn new_typedef(&mut self, name: ast::Name, ty: TypeId, mut attributes: Attributes) -> TypeId {
        let align = attributes.alignment(&self.module.names);
        attributes.0.retain(|attribute| matches!(self.text(attribute.name), "may_alias" | "transparent_union"));
        let typedef = cordon_ir::Typedef { name: name.symbol, ty, align, attributes, builtin: false, loc: name.loc };
        let typedef = self.module.types.typedefs.push(typedef);
        self.module.types.intern(TypeKind::Typedef(typedef))
    }
}

pub(super) fn qualifiers(written: ast::Qualifiers) -> Qualifiers {
    let each = [
        (written.is_const, Qualifiers::CONST),
        (written.is_volatile, Qualifiers::VOLATILE),
        (written.is_restrict, Qualifiers::RESTRICT),
        (written.is_atomic, Qualifiers::ATOMIC),
        (written.segment == Some(ast::Segment::Fs), Qualifiers::SEG_FS),
        (written.segment == Some(ast::Segment::Gs), Qualifiers::SEG_GS),
    ];
    each.into_iter().filter(|&(present, _)| present).fold(Qualifiers::NONE, |all, (_, one)| all | one)
}

fn basic_type(basic: ast::BasicType) -> TypeKind {
    TypeKind::Int(match basic {
        ast::BasicType::Void => return TypeKind::Void,
        ast::BasicType::Float(float) => return TypeKind::Float(float_kind(float)),
        ast::BasicType::Bool => IntKind::Bool,
        ast::BasicType::Char => IntKind::Char,
        ast::BasicType::SignedChar => IntKind::SignedChar,
        ast::BasicType::UnsignedChar => IntKind::UnsignedChar,
        ast::BasicType::Short => IntKind::Short,
        ast::BasicType::UnsignedShort => IntKind::UnsignedShort,
        ast::BasicType::Int => IntKind::Int,
        ast::BasicType::UnsignedInt => IntKind::UnsignedInt,
        ast::BasicType::Long => IntKind::Long,
        ast::BasicType::UnsignedLong => IntKind::UnsignedLong,
        ast::BasicType::LongLong => IntKind::LongLong,
        ast::BasicType::UnsignedLongLong => IntKind::UnsignedLongLong,
        ast::BasicType::Int128 => IntKind::Int128,
        ast::BasicType::UnsignedInt128 => IntKind::UnsignedInt128,
    })
}

pub(super) fn float_kind(float: ast::FloatType) -> FloatKind {
    match float {
        ast::FloatType::Float => FloatKind::Float,
        ast::FloatType::Double => FloatKind::Double,
        ast::FloatType::LongDouble | ast::FloatType::GnuFloat80 => FloatKind::LongDouble,
        ast::FloatType::Float16 => FloatKind::Float16,
        ast::FloatType::Float32 => FloatKind::Float32,
        ast::FloatType::Float64 => FloatKind::Float64,
        ast::FloatType::Float128 | ast::FloatType::GnuFloat128 => FloatKind::Float128,
        ast::FloatType::Float32x => FloatKind::Float32x,
        ast::FloatType::Float64x => FloatKind::Float64x,
        ast::FloatType::Half => FloatKind::Fp16,
        ast::FloatType::BrainFloat16 => FloatKind::BFloat16,
        ast::FloatType::Decimal32 => FloatKind::Decimal32,
        ast::FloatType::Decimal64 => FloatKind::Decimal64,
        ast::FloatType::Decimal128 => FloatKind::Decimal128,
    }
}
