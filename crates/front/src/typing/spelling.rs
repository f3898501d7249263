//! Spells types for messages, with the user's typedef names.

use super::*;

/// A message shows no more derivations than this, nor parameters within parameters deeper than [`NESTING_SHOWN`].
const DERIVATIONS_SHOWN: usize = 32;
const NESTING_SHOWN: usize = 4;

impl Typer<'_> {
    pub(super) fn spell(&self, ty: TypeId) -> String {
        self.spell_declaration(ty, String::new(), 0)
    }

    pub(super) fn spell_type_of(&self, expr: ExprId) -> String {
        self.spell(self.ty(expr))
    }

    pub(super) fn spell_declaration(&self, mut ty: TypeId, mut declarator: String, nesting: usize) -> String {
        for _ in 0..DERIVATIONS_SHOWN {
            let written = self.types().written(ty);
            let qualifiers = spell_qualifiers(written.qualifiers);
            let kind = self.types().checked_kind(ty);
            if let (TypeKind::Pointer { pointee, .. }, Some(kind)) = (&written.kind, kind) {
                let pointee = self.spell_inner(*pointee, nesting);
                return format!("{qualifiers}{}<{pointee}> {declarator}", spell_checked(kind).0).trim_end().into();
            }
            if declarator.starts_with('*') && matches!(written.kind, TypeKind::Array { .. } | TypeKind::Function(_)) {
                declarator = format!("({declarator})");
            }
            if let (TypeKind::Array { .. }, Some(kind)) = (&written.kind, kind) {
                declarator.push_str(spell_checked(kind).1);
            }
            (ty, declarator) = match &written.kind {
                TypeKind::Pointer { pointee, .. } => (*pointee, format!("*{qualifiers}{declarator}").trim_end().into()),
                TypeKind::Array { element, length, .. } => match length {
                    Length::Fixed(length) => (*element, format!("{declarator}[{length}]")),
                    Length::Unknown => (*element, format!("{declarator}[]")),
                    Length::Variable(_) => (*element, format!("{declarator}[*]")),
                },
                TypeKind::Function(signature) => {
                    (signature.result, format!("{declarator}({})", self.spell_parameters(signature, nesting)))
                }
                base => {
                    let space = if declarator.is_empty() || declarator.starts_with('[') { "" } else { " " };
                    return format!("{qualifiers}{}{space}{declarator}", self.spell_base(base, nesting));
                }
            };
        }
        format!("... {declarator}")
    }

    fn spell_parameters(&self, signature: &Signature, nesting: usize) -> String {
        if nesting >= NESTING_SHOWN {
            return "...".into();
        }
        let spell = |&ty| self.spell_declaration(ty, String::new(), nesting + 1);
        let mut parameters: Vec<String> = signature.parameters.iter().map(spell).collect();
        if signature.variadic {
            parameters.push("...".into());
        }
        if parameters.is_empty() && signature.prototyped { "void".into() } else { parameters.join(", ") }
    }

    /// A type in angle brackets.
    fn spell_inner(&self, ty: TypeId, nesting: usize) -> String {
        if nesting < NESTING_SHOWN { self.spell_declaration(ty, String::new(), nesting + 1) } else { "...".into() }
    }

    fn spell_base(&self, kind: &TypeKind, nesting: usize) -> String {
        let types = self.types();
        let tagged = |word, tag: Option<Symbol>| format!("{word} {}", tag.map_or("<anonymous>", |tag| self.text(tag)));
        match *kind {
            TypeKind::Void => "void".into(),
            TypeKind::Int(kind) => kind.spelling().into(),
            TypeKind::Float(kind) => kind.spelling().into(),
            TypeKind::Complex(part) => format!("_Complex {}", self.spell(part)),
            TypeKind::Nullptr => "nullptr_t".into(),
            TypeKind::Enum(id) => tagged("enum", types.enums[id].tag),
            TypeKind::Record(id) => {
                let plain = tagged(types.records[id].keyword(), types.records[id].tag);
                self.spell_generic(id, plain, |ty| self.spell_inner(ty, nesting))
            }
            TypeKind::Vector { element, lanes } => format!("__vector({lanes}) {}", self.spell(element)),
            TypeKind::Typedef(id) => self.text(types.typedefs[id].name).into(),
            TypeKind::Invalid | TypeKind::Pointer { .. } | TypeKind::Array { .. } | TypeKind::Function(_) => "?".into(),
        }
    }
}

/// The keywords for a pointer and for an array.
fn spell_checked(kind: ast::CheckedKind) -> (&'static str, &'static str) {
    match kind {
        ast::CheckedKind::Single => ("_Ptr", ""),
        ast::CheckedKind::Array => ("_Array_ptr", "_Checked"),
        ast::CheckedKind::Terminated => ("_Nt_array_ptr", "_Nt_checked"),
    }
}

fn spell_qualifiers(qualifiers: Qualifiers) -> String {
    let words = [
        (Qualifiers::CONST, "const "),
        (Qualifiers::VOLATILE, "volatile "),
        (Qualifiers::RESTRICT, "restrict "),
        (Qualifiers::ATOMIC, "_Atomic "),
        (Qualifiers::SEG_FS, "__seg_fs "),
        (Qualifiers::SEG_GS, "__seg_gs "),
    ];
    words.into_iter().filter(|&(qualifier, _)| qualifiers.contains(qualifier)).map(|(_, word)| word).collect()
}
