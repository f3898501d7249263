//! The types of literals, and the objects behind strings.

use ast::{Encoding, FloatType, IntegerLength};
use cordon_ir::Init;

use super::*;

impl Typer<'_> {
    /// C11 6.4.4.1.
    pub(super) fn integer_literal(&mut self, literal: ast::IntegerLiteral, loc: Loc) -> ExprId {
        use IntKind::*;
        let signed: &[IntKind] = match literal.length {
            IntegerLength::Plain => &[Int, Long, LongLong],
            IntegerLength::Long => &[Long, LongLong],
            IntegerLength::LongLong => &[LongLong],
            IntegerLength::BitPrecise => &[],
        };
        let needed = 128 - literal.value.leading_zeros();
        let fitting = signed.iter().find_map(|&kind| {
            let bits = self.types().int_size(kind) as u32 * 8;
            if !literal.unsigned && needed < bits {
                return Some(kind);
            }
            ((literal.unsigned || !literal.decimal) && needed <= bits).then_some(kind.unsigned())
        });
        let has_int128 = self.host() == Host::Gcc && self.types().target.pointer_size == 8;
        let ty = self.module.types.int(match fitting {
            Some(kind) => kind,
            None if signed.is_empty() => {
                BitInt { bits: needed.max(1) + u32::from(!literal.unsigned), signed: !literal.unsigned }
            }
            None if has_int128 && needed == 64 => Int128,
            None => UnsignedLongLong,
        });
        let value = self.int(literal.value as i128, ty, loc);
        if literal.imaginary { self.imaginary(value) } else { value }
    }

    pub(super) fn float_literal(&mut self, literal: &ast::FloatLiteral, loc: Loc) -> ExprId {
        let suffix = match literal.ty {
            FloatType::Float => "f",
            FloatType::Double | FloatType::Half => "",
            FloatType::LongDouble | FloatType::GnuFloat80 => "L",
            FloatType::Float16 => "f16",
            FloatType::Float32 => "f32",
            FloatType::Float64 => "f64",
            FloatType::Float128 => "f128",
            FloatType::Float32x => "f32x",
            FloatType::Float64x => "f64x",
            FloatType::GnuFloat128 => "q",
            FloatType::BrainFloat16 => "bf16",
            FloatType::Decimal32 => "df",
            FloatType::Decimal64 => "dd",
            FloatType::Decimal128 => "dl",
        };
        let spelling = self.module.names.intern(&format!("{}{suffix}", literal.digits));
        let ty = self.module.types.intern(TypeKind::Float(specifier::float_kind(literal.ty)));
        self.float_digits.insert(spelling, literal.digits.len());
        let value = self.node(ExprKind::Float(spelling), ty, loc);
        if literal.imaginary { self.imaginary(value) } else { value }
    }

    fn imaginary(&mut self, part: ExprId) -> ExprId {
        let zero = self.zero(self.ty(part), self.loc(part));
        self.complex(zero, part, self.loc(part))
    }

    pub(super) fn character_literal(&mut self, literal: ast::CharLiteral, loc: Loc) -> ExprId {
        let ty = match literal.encoding {
            Encoding::Plain => TypeId::INT,
            Encoding::Utf8 => self.module.types.int(IntKind::UnsignedChar),
            wide => self.unit_type(wide),
        };
        self.int(literal.value.into(), ty, loc)
    }

    /// The element of a string literal.
    pub(super) fn unit_type(&mut self, encoding: Encoding) -> TypeId {
        let target = &self.types().target;
        let has_char8 = self.module.dialect.standard >= Standard::C23 && target.host_version >= 13;
        let kind = match encoding {
            Encoding::Utf8 if has_char8 => IntKind::UnsignedChar,
            Encoding::Plain | Encoding::Utf8 => IntKind::Char,
            Encoding::Utf16 => IntKind::UnsignedShort,
            Encoding::Utf32 => IntKind::UnsignedInt,
            Encoding::Wide
                if target.arch == cordon_base::Arch::X86 && target.host == Host::Gcc && target.wchar_size == 4 =>
            {
                IntKind::Long
            }
            Encoding::Wide => {
                self.types().integer_of_size(target.wchar_size.into(), target.wchar_is_signed).unwrap_or(IntKind::Int)
            }
        };
        self.module.types.int(kind)
    }

    pub(super) fn string_literal(&mut self, literal: &ast::StringLiteral, loc: Loc) -> ExprId {
        let unit = self.unit_type(literal.encoding);
        let ty = self.module.types.array_of(unit, literal.units.len() as u64 + 1);
        let ty = self.literal_type(ty);
        let bytes = self.encode(literal.units.iter().map(|&unit| unit.into()), unit);
        self.string_object(bytes, ty, loc)
    }

    /// Integers of one type, as the target stores them.
    pub(super) fn encode(&self, values: impl Iterator<Item = i128>, ty: TypeId) -> Box<[u8]> {
        let size = self.types().size_of(ty).unwrap_or(1).min(16) as usize;
        let mut bytes = Vec::with_capacity(values.size_hint().0 * size);
        for value in values {
            if self.types().target.big_endian {
                bytes.extend(&value.to_be_bytes()[16 - size..]);
            } else {
                bytes.extend(&value.to_le_bytes()[..size]);
            }
        }
        bytes.into()
    }

    /// The integer at a position of what [`Self::encode`] made, or zero beyond its end.
    pub(super) fn decode(&self, bytes: &[u8], position: u64, ty: TypeId) -> i128 {
        let size = self.types().size_of(ty).unwrap_or(1).max(1) as usize;
        let unit = bytes.chunks_exact(size).nth(position as usize).unwrap_or(&[]).iter();
        let append = |value: i128, &byte: &u8| value << 8 | i128::from(byte);
        self.types().wrap(if self.types().target.big_endian { unit.fold(0, append) } else { unit.rfold(0, append) }, ty)
    }

    pub(super) fn string_object(&mut self, bytes: Box<[u8]>, ty: TypeId, loc: Loc) -> ExprId {
        let id = *self.strings.entry((ty, bytes)).or_insert_with_key(|(_, bytes)| {
            let mut global =
                Global::new(self.module.names.intern("__string"), ty, Linkage::Internal, Origin::String, loc);
            global.definition = Definition::Data(Init::Units(bytes.clone()));
            self.module.globals.push(global)
        });
        self.node(ExprKind::Global(id), ty, loc)
    }

    /// `__func__` and its kin. clang's pretty form is the whole declaration.
    pub(super) fn function_name(&mut self, pretty: bool, loc: Loc) -> ExprId {
        let name = self.function.entity.map_or_else(String::new, |entity| {
            let Global { name, ty, .. } = self.entities[entity].global;
            let name = self.text(name).to_owned();
            if pretty && self.host() == Host::Clang { self.spell_declaration(ty, name, 0) } else { name }
        });
        let unit = self.module.types.qualified(TypeId::CHAR, Qualifiers::CONST);
        let ty = self.module.types.array_of(unit, name.len() as u64 + 1);
        let ty = self.literal_type(ty);
        self.string_object(name.into_bytes().into(), ty, loc)
    }

    /// The characters before the first terminator, if the value is a narrow string literal.
    pub(super) fn string_contents(&self, mut value: ExprId) -> Option<&[u8]> {
        while let ExprKind::Convert(inner) | ExprKind::Decay(inner) = *self.kind(value) {
            value = inner;
        }
        let ExprKind::Global(id) = *self.kind(value) else { return None };
        let Global { origin: Origin::String, definition: Definition::Data(Init::Units(bytes)), ty, .. } =
            self.global(id)
        else {
            return None;
        };
        (self.types().size_of(self.types().element(*ty)?)? == 1).then(|| bytes.split(|&byte| byte == 0).next())?
    }
}
