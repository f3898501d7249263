//! The types that the host declares by itself.

use cordon_base::Arch;
use cordon_ir::{Field, Record, RecordLayout, Typedef};

use super::*;

/// The elements of Arm's vectors: the stem of their names, their width and their type.
const NEON_ELEMENTS: &[(&str, u32, TypeKind)] = &[
    ("Int", 8, TypeKind::Int(IntKind::SignedChar)),
    ("Int", 16, TypeKind::Int(IntKind::Short)),
    ("Int", 32, TypeKind::Int(IntKind::Int)),
    ("Int", 64, TypeKind::Int(IntKind::Long)),
    ("Uint", 8, TypeKind::Int(IntKind::UnsignedChar)),
    ("Uint", 16, TypeKind::Int(IntKind::UnsignedShort)),
    ("Uint", 32, TypeKind::Int(IntKind::UnsignedInt)),
    ("Uint", 64, TypeKind::Int(IntKind::UnsignedLong)),
    ("Poly", 8, TypeKind::Int(IntKind::UnsignedChar)),
    ("Poly", 16, TypeKind::Int(IntKind::UnsignedShort)),
    ("Poly", 64, TypeKind::Int(IntKind::UnsignedLong)),
    ("Float", 16, TypeKind::Float(FloatKind::Fp16)),
    ("Float", 32, TypeKind::Float(FloatKind::Float)),
    ("Float", 64, TypeKind::Float(FloatKind::Double)),
    ("Bfloat", 16, TypeKind::Float(FloatKind::BFloat16)),
];

/// The scalars of gcc's `<arm_neon.h>`.
const NEON_SCALARS: &[(&str, TypeKind)] = &[
    ("__Poly8_t", TypeKind::Int(IntKind::UnsignedChar)),
    ("__Poly16_t", TypeKind::Int(IntKind::UnsignedShort)),
    ("__Poly64_t", TypeKind::Int(IntKind::UnsignedLong)),
    ("__Poly128_t", TypeKind::Int(IntKind::UnsignedInt128)),
    ("__builtin_aarch64_simd_qi", TypeKind::Int(IntKind::SignedChar)),
    ("__builtin_aarch64_simd_hi", TypeKind::Int(IntKind::Short)),
    ("__builtin_aarch64_simd_si", TypeKind::Int(IntKind::Int)),
    ("__builtin_aarch64_simd_di", TypeKind::Int(IntKind::Long)),
    ("__builtin_aarch64_simd_bf", TypeKind::Float(FloatKind::BFloat16)),
    ("__builtin_aarch64_simd_hf", TypeKind::Float(FloatKind::Fp16)),
    ("__builtin_aarch64_simd_sf", TypeKind::Float(FloatKind::Float)),
    ("__builtin_aarch64_simd_df", TypeKind::Float(FloatKind::Double)),
];

impl Typer<'_> {
    pub(super) fn predefine_types(&mut self) {
        let list = self.variable_argument_list();
        self.predefine("__builtin_va_list", list);
        self.predefine("__builtin_sysv_va_list", list);
        self.predefine("__builtin_ms_va_list", TypeId::CHAR_POINTER);
        for (name, kind) in [("__int128_t", IntKind::Int128), ("__uint128_t", IntKind::UnsignedInt128)] {
            let ty = self.module.types.int(kind);
            self.predefine(name, ty);
        }
        if self.types().target.arch != Arch::Aarch64 {
            return;
        }
        // glibc's `<math.h>` declares functions on scalable vectors. They have no size, so no value can be used.
        for name in ["__SVFloat32_t", "__SVFloat64_t", "__SVBool_t"] {
            let (tag, loc) = (Some(self.module.names.intern(name)), Loc::GENERATED);
            let record =
                self.module.types.records.push(Record { tag, is_union: false, layout: None, builtin: true, loc });
            let ty = self.module.types.intern(TypeKind::Record(record));
            self.predefine(name, ty);
        }
        if self.host() == Host::Gcc {
            for (name, kind) in NEON_SCALARS {
                let ty = self.module.types.intern(kind.clone());
                self.predefine(name, ty);
            }
            for (stem, element, lanes) in neon_vectors() {
                let element = self.module.types.intern(element);
                let vector = self.module.types.intern(TypeKind::Vector { element, lanes });
                self.predefine(&format!("__{stem}_t"), vector);
            }
        }
    }

    /// `int8x8x2_t` and its kin, which a pragma in gcc's `<arm_neon.h>` declares.
    pub(super) fn predefine_neon_tuples(&mut self) {
        for (stem, ..) in neon_vectors() {
            let Some(vector) = self.predefined(&format!("__{stem}_t")) else { return };
            for count in 2..=4 {
                let name = format!("{}x{count}_t", stem.to_lowercase());
                let vectors = self.module.types.array_of(vector, count);
                let tuple = self.builtin_record(&name, &[("val", vectors)]);
                self.predefine(&name, tuple);
                self.tags.bind(self.module.names.intern(&name), tuple);
            }
        }
    }

    pub(super) fn predefined(&self, name: &str) -> Option<TypeId> {
        match self.ordinary.find(self.module.names.find(name)?)? {
            Binding::Typedef(ty) => Some(ty),
            _ => None,
        }
    }

    fn variable_argument_list(&mut self) -> TypeId {
        let (pointer, int, unsigned) = (TypeId::VOID_POINTER, TypeId::INT, self.module.types.int(IntKind::UnsignedInt));
        match self.types().target.arch {
            Arch::X86_64 => {
                let offsets = [("gp_offset", unsigned), ("fp_offset", unsigned)];
                let areas = [("overflow_arg_area", pointer), ("reg_save_area", pointer)];
                let record = self.builtin_record("__va_list_tag", &[offsets, areas].concat());
                self.module.types.array_of(record, 1)
            }
            Arch::Aarch64 => {
                let areas = [("__stack", pointer), ("__gr_top", pointer), ("__vr_top", pointer)];
                self.builtin_record("__va_list", &[&areas[..], &[("__gr_offs", int), ("__vr_offs", int)]].concat())
            }
            Arch::Arm => self.builtin_record("__va_list", &[("__ap", pointer)]),
            Arch::X86 => TypeId::CHAR_POINTER,
            Arch::Other => pointer,
        }
    }

    fn predefine(&mut self, name: &str, ty: TypeId) {
        let (name, attributes) = (self.module.names.intern(name), Attributes::default());
        let typedef = Typedef { name, ty, align: None, attributes, builtin: true, loc: Loc::GENERATED };
        let typedef = self.module.types.typedefs.push(typedef);
        self.ordinary.bind(name, Binding::Typedef(self.module.types.intern(TypeKind::Typedef(typedef))));
    }

    fn builtin_record(&mut self, tag: &str, members: &[(&str, TypeId)]) -> TypeId {
        let (names, loc) = (&mut self.module.names, Loc::GENERATED);
        let tag = Some(names.intern(tag));
        let field = |&(name, ty)| Field::new(Some(names.intern(name)), ty, loc);
        let layout = RecordLayout { fields: members.iter().map(field).collect(), ..RecordLayout::default() };
        let record = self.module.types.records.push(Record { tag, is_union: false, layout: None, builtin: true, loc });
        self.complete_record(record, layout);
        self.module.types.intern(TypeKind::Record(record))
    }
}

/// Each 64-bit and 128-bit vector: a stem such as `Int8x16`, the element and the number of lanes.
fn neon_vectors() -> impl Iterator<Item = (String, TypeKind, u32)> {
    NEON_ELEMENTS.iter().flat_map(|(stem, bits, element)| {
        [64 / bits, 128 / bits].map(|lanes| (format!("{stem}{bits}x{lanes}"), element.clone(), lanes))
    })
}
