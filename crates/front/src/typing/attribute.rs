//! Attributes: those that change a type are applied, and the rest are kept on their entity for the host.

use super::*;

/// Attributes as the source wrote them.
pub(super) type Written<'a> = Vec<&'a ast::Attribute>;

/// These only steer the host's warnings, which come from a run on the original source.
const DIAGNOSTIC_ONLY: &[&str] = &[
    "availability",
    "copy",
    "deprecated",
    "designated_init",
    "diagnose_as_builtin",
    "diagnose_if",
    "enable_if",
    "fallthrough",
    "nonstring",
    "unavailable",
    "unused",
    "warn_if_not_aligned",
    "warn_unused_result",
    "warning",
];

/// These are part of a function's type.
const CALLING_CONVENTIONS: &[&str] = &[
    "aarch64_vector_pcs",
    "fastcall",
    "ms_abi",
    "nocf_check",
    "pcs",
    "preserve_all",
    "preserve_most",
    "preserve_none",
    "regcall",
    "regparm",
    "stdcall",
    "thiscall",
    "vectorcall",
];

/// These would change a layout in a way that is not modelled.
const REFUSED: &[&str] = &["address_space", "matrix_type", "ms_struct", "scalar_storage_order"];

const GREATEST_ALIGNMENT: i128 = 1 << 28;
const MOST_LANES: i128 = 1 << 16;

/// Adds those of `more` that are not there yet.
pub(super) fn merge(attributes: &mut Attributes, more: Attributes) {
    for attribute in more.0 {
        if !attributes.0.contains(&attribute) {
            attributes.0.push(attribute);
        }
    }
}

impl<'a> Typer<'a> {
    /// Removes the attributes with these names, and gives them.
    pub(super) fn take_attributes(&self, written: &mut Written<'a>, names: &[&str]) -> Written<'a> {
        written.extract_if(.., |attribute| names.contains(&self.text(attribute.name.symbol))).collect()
    }

    /// `vector_size` and its kin apply to the specifiers' type, wherever they stand.
    pub(super) fn apply_vector_attributes(&mut self, mut ty: TypeId, written: &mut Written<'a>) -> TypeId {
        let names = ["vector_size", "ext_vector_type", "neon_vector_type", "neon_polyvector_type"];
        let vectors = self.take_attributes(written, &names);
        if !vectors.is_empty() {
            ty = self.apply_modes(ty, written);
        }
        for attribute in vectors {
            let Some(count) = self.integer_argument(attribute) else { return TypeId::INVALID };
            let unit = match self.text(attribute.name.symbol) {
                "vector_size" => self.types().size_of(ty).unwrap_or(1).max(1).into(),
                _ => 1,
            };
            let lanes = count / unit;
            if !self.types().is_real(ty) || count % unit != 0 || !(1..=MOST_LANES).contains(&lanes) {
                let message = format!("there is no vector of '{}' with the size {count}", self.spell(ty));
                return self.reject_type(attribute.name.loc, message);
            }
            let (qualifiers, element) = (self.types().qualifiers(ty), self.module.types.unqualified(ty));
            ty = self.module.types.intern_qualified(TypeKind::Vector { element, lanes: lanes as u32 }, qualifiers);
        }
        ty
    }

    /// Applies `mode` and calling conventions to a declared type.
    pub(super) fn apply_type_attributes(&mut self, ty: TypeId, written: &mut Written<'a>) -> TypeId {
        let ty = self.apply_modes(ty, written);
        let conventions = self.take_attributes(written, CALLING_CONVENTIONS);
        if conventions.is_empty() {
            return ty;
        }
        let conventions = self.kept_attributes(&conventions, &[]);
        self.with_conventions(ty, conventions)
    }

    fn with_conventions(&mut self, ty: TypeId, conventions: Attributes) -> TypeId {
        let (mut kind, qualifiers) = (self.types().kind(ty).clone(), self.types().qualifiers(ty));
        match &mut kind {
            TypeKind::Function(signature) => merge(&mut signature.attributes, conventions),
            TypeKind::Pointer { pointee: part, .. } | TypeKind::Array { element: part, .. } => {
                *part = recurse(|| self.with_conventions(*part, conventions));
            }
            _ => return ty,
        }
        self.module.types.intern_qualified(kind, qualifiers)
    }

    pub(super) fn apply_modes(&mut self, mut ty: TypeId, written: &mut Written<'a>) -> TypeId {
        for attribute in self.take_attributes(written, &["mode"]) {
            let mode = self.word_argument(attribute).map_or("", |word| self.text(word)).trim_matches('_').to_owned();
            let qualifiers = self.types().qualifiers(ty);
            ty = match self.type_in_mode(ty, &mode) {
                Some(kind) => self.module.types.intern_qualified(kind, qualifiers),
                None if self.types().is_invalid(ty) => ty,
                None => self.reject_type(attribute.name.loc, format!("'{}' has no mode '{mode}'", self.spell(ty))),
            };
        }
        ty
    }

    fn type_in_mode(&mut self, ty: TypeId, mode: &str) -> Option<TypeKind> {
        if let Some(vector) = mode.strip_prefix('V') {
            let (lanes, element) = vector.split_at(vector.find(|it: char| !it.is_ascii_digit())?);
            let lanes = lanes.parse().ok().filter(|&lanes| (1..=MOST_LANES).contains(&i128::from(lanes)))?;
            let element = self.type_in_mode(ty, element)?;
            return Some(TypeKind::Vector { element: self.module.types.intern(element), lanes });
        }
        let target = &self.types().target;
        let quad_is_long_double = target.long_double == cordon_base::LongDouble::Quad;
        let float = match mode {
            "HF" | "HC" => Some(FloatKind::Float16),
            "SF" | "SC" => Some(FloatKind::Float),
            "DF" | "DC" => Some(FloatKind::Double),
            "XF" | "XC" => Some(FloatKind::LongDouble),
            "TF" | "TC" => Some(if quad_is_long_double { FloatKind::LongDouble } else { FloatKind::Float128 }),
            "SD" => Some(FloatKind::Decimal32),
            "DD" => Some(FloatKind::Decimal64),
            "TD" => Some(FloatKind::Decimal128),
            _ => None,
        };
        let size = match (float.map(TypeKind::Float), mode) {
            (Some(part), _) if mode.ends_with('C') => return Some(TypeKind::Complex(self.module.types.intern(part))),
            (Some(float), _) => return Some(float),
            (_, "QI" | "byte") => 1,
            (_, "HI") => 2,
            (_, "SI") => 4,
            (_, "DI") => 8,
            (_, "TI") => 16,
            (_, "word" | "pointer" | "unwind_word" | "libgcc_cmp_return" | "libgcc_shift_count") => target.pointer_size,
            _ => return None,
        };
        let types = self.types();
        if types.is_pointer(ty) {
            return (size == target.pointer_size).then(|| types.kind(ty).clone());
        }
        types.int_kind(ty).and(types.integer_of_size(size.into(), types.is_signed(ty))).map(TypeKind::Int)
    }

    /// The attributes that go to the host, with `_Alignas` as `aligned`.
    pub(super) fn kept_attributes(&mut self, written: &Written<'a>, alignments: &[ast::Argument]) -> Attributes {
        let mut kept = Attributes::default();
        for attribute in written {
            if let Some(attribute) = self.kept_attribute(attribute) {
                kept.0.push(attribute);
            }
        }
        for &alignment in alignments {
            let bytes = match alignment {
                ast::Argument::Type(name) => {
                    let ty = self.unevaluated_type_name(name);
                    Some(self.types().align_of(ty).into())
                }
                ast::Argument::Expr(bytes) => self.alignment(bytes),
            };
            if let Some(bytes) = bytes {
                kept.add(self.module.names.intern("aligned"), vec![AttributeArgument::Int(bytes)]);
            }
        }
        kept
    }

    fn kept_attribute(&mut self, attribute: &ast::Attribute) -> Option<cordon_ir::Attribute> {
        let (mut name, text) = (attribute.name.symbol, self.text(attribute.name.symbol));
        match attribute.syntax {
            ast::AttributeSyntax::Gnu => {}
            ast::AttributeSyntax::Standard { vendor: Some(vendor) } => match self.text(vendor) {
                "gnu" => {}
                "clang" if self.host() == Host::Clang => {}
                _ => return None,
            },
            ast::AttributeSyntax::Standard { vendor: None } if matches!(text, "noreturn" | "_Noreturn") => {
                name = self.module.names.intern("noreturn");
            }
            ast::AttributeSyntax::Standard { vendor: None } => return None,
        }
        let arguments = match (self.text(name), &attribute.arguments[..]) {
            (text, _) if DIAGNOSTIC_ONLY.contains(&text) || dependent::is_annotation(text) => return None,
            (text, _) if REFUSED.contains(&text) => {
                self.error(attribute.name.loc, format!("the attribute '{text}' is not supported"));
                return None;
            }
            // With arguments it only pairs an allocator with its deallocator, for warnings.
            ("malloc", [_, ..]) => return None,
            ("aligned", []) => vec![AttributeArgument::Int(self.types().target.biggest_alignment.into())],
            ("aligned", &[ast::Argument::Expr(bytes)]) => vec![AttributeArgument::Int(self.alignment(bytes)?)],
            (_, []) if !attribute.spelling.is_empty() => return None,
            (_, arguments) => arguments.iter().map(|&it| self.attribute_argument(it)).collect::<Option<_>>()?,
        };
        Some(cordon_ir::Attribute { name, arguments })
    }

    fn attribute_argument(&mut self, argument: ast::Argument) -> Option<AttributeArgument> {
        let ast::Argument::Expr(argument) = argument else { return None };
        match &self.ast[argument].kind {
            ast::ExprKind::String(text) => {
                Some(AttributeArgument::String(text.units.iter().map(|&it| it as u8).collect()))
            }
            ast::ExprKind::Name(name) => Some(match self.ordinary.find(*name) {
                Some(Binding::Enumerator(value, _)) => AttributeArgument::Int(value),
                _ => AttributeArgument::Word(*name),
            }),
            _ => {
                // The host ignores an attribute that it does not know, whatever the arguments name.
                let value = |typer: &mut Self| typer.integer_constant(argument, "the argument of an attribute");
                self.in_scope(|typer| typer.quietly(value))?.map(AttributeArgument::Int)
            }
        }
    }

    /// Zero asks for nothing.
    fn alignment(&mut self, bytes: ast::ExprId) -> Option<i128> {
        let value = self.integer_constant(bytes, "an alignment").filter(|&value| value != 0)?;
        if value.count_ones() != 1 || !(1..=GREATEST_ALIGNMENT).contains(&value) {
            self.error(self.ast[bytes].loc, format!("the alignment {value} is not a power of two up to 2^28"));
            return None;
        }
        Some(value)
    }

    fn integer_argument(&mut self, attribute: &ast::Attribute) -> Option<i128> {
        let [ast::Argument::Expr(argument)] = attribute.arguments[..] else {
            self.error(attribute.name.loc, format!("'{}' takes one integer", self.text(attribute.name.symbol)));
            return None;
        };
        self.integer_constant(argument, "the argument of this attribute")
    }

    pub(super) fn word_argument(&self, attribute: &ast::Attribute) -> Option<Symbol> {
        let [argument] = attribute.arguments[..] else { return None };
        self.argument_name(argument)
    }

    pub(super) fn argument_name(&self, argument: ast::Argument) -> Option<Symbol> {
        let ast::Argument::Expr(argument) = argument else { return None };
        let ast::ExprKind::Name(word) = self.ast[argument].kind else { return None };
        Some(word)
    }
}
