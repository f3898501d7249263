//! The spelling of types. Annotations are erased, and every tag and typedef moves to file scope.
//!
//! Lowering assigns to constant locals and members, so `const` is left off members, off locals and off the top of
//! typedefs. Each use of a typedef puts its `const` back.

mod definition;

use std::borrow::Cow;
use std::rc::Rc;

use cordon_base::{Arch, Files, Host, Target, recurse};
use cordon_ir::{EnumId, FloatKind, IntKind, Length, Qualifiers, RecordId, Signature, TypeId, TypeKind, TypedefId};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::output::Output;
use crate::printer::Printer;

const QUALIFIERS: [(Qualifiers, &str); 6] = [
    (Qualifiers::ATOMIC, "_Atomic "),
    (Qualifiers::CONST, "const "),
    (Qualifiers::VOLATILE, "volatile "),
    (Qualifiers::RESTRICT, "__restrict "),
    (Qualifiers::SEG_FS, "__seg_fs "),
    (Qualifiers::SEG_GS, "__seg_gs "),
];

/// What becomes of the outermost `const` of a declared object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Constness {
    AsWritten,
    Dropped,
}

/// The types that have been declared so far, and the text that declares them.
pub struct PrintedTypes<'m> {
    out: Output<'m>,
    records: SecondaryMap<RecordId, Option<Rc<str>>>,
    enums: SecondaryMap<EnumId, Option<Rc<str>>>,
    typedefs: SecondaryMap<TypedefId, Option<Rc<str>>>,
    /// The typedefs made for types that need an attribute.
    made_up: FxHashMap<&'m TypeKind, Rc<str>>,
    defined: EntitySet<RecordId>,
    /// Records that have been declared, and may still lack their members.
    incomplete: Vec<RecordId>,
    spellings: SecondaryMap<TypeId, Option<Rc<str>>>,
}

impl<'m> PrintedTypes<'m> {
    pub fn new(files: &'m Files) -> Self {
        PrintedTypes {
            out: Output::new(files),
            records: SecondaryMap::new(),
            enums: SecondaryMap::new(),
            typedefs: SecondaryMap::new(),
            made_up: FxHashMap::default(),
            defined: EntitySet::new(),
            incomplete: Vec::new(),
            spellings: SecondaryMap::new(),
        }
    }

    pub fn finish(self) -> Vec<u8> {
        self.out.finish()
    }
}

impl<'m> Printer<'m> {
    /// A type as a cast spells it.
    pub fn type_name(&mut self, ty: TypeId) -> Rc<str> {
        if let Some(known) = &self.types.spellings[ty] {
            return known.clone();
        }
        let spelling: Rc<str> = self.declaration(ty, "", Constness::AsWritten).into();
        self.types.spellings[ty] = Some(spelling.clone());
        spelling
    }

    /// Specifiers and a declarator that give `inner` the type `ty`. `inner` is a name, nothing or a declarator.
    pub fn declaration(&mut self, mut ty: TypeId, inner: &str, mut constness: Constness) -> String {
        let types = &self.module.types;
        // The declarator grows outwards: `before` is in reverse order.
        let (mut before, mut after) = (Vec::<Cow<'_, str>>::new(), String::new());
        let mut is_pointer = inner.starts_with('*');
        loop {
            let kind = &types.written(ty).kind;
            let suffix = match kind {
                TypeKind::Pointer { pointee, .. } => {
                    before.extend([self.qualifiers(ty, constness).into(), "*".into()]);
                    (ty, is_pointer, constness) = (*pointee, true, Constness::AsWritten);
                    continue;
                }
                TypeKind::Array { element, length, .. } => {
                    ty = *element;
                    self.complete(ty);
                    if let Length::Fixed(length) = length { format!("[{length}]") } else { "[]".to_owned() }
                }
                TypeKind::Function(signature) if signature.attributes.0.is_empty() => {
                    (ty, constness) = (signature.result, Constness::AsWritten);
                    self.parameter_types(signature)
                }
                _ => break,
            };
            if std::mem::take(&mut is_pointer) {
                before.push("(".into());
                after.push(')');
            }
            after.push_str(&suffix);
        }
        let mut text = self.qualifiers(ty, constness);
        text.push_str(&recurse(|| self.specifier(ty)));
        if !(before.is_empty() && inner.is_empty()) {
            text.push(' ');
        }
        text.extend(before.into_iter().rev());
        text + inner + &after
    }

    fn parameter_types(&mut self, signature: &Signature) -> String {
        if !signature.prototyped {
            return "()".to_owned();
        }
        let parameters = signature.parameters.iter().map(|&ty| recurse(|| self.type_name(ty)).to_string());
        parameter_list(parameters.collect(), signature.variadic)
    }

    fn qualifiers(&self, ty: TypeId, constness: Constness) -> String {
        let mut qualifiers = self.module.types.written(ty).qualifiers.without(Qualifiers::CONST);
        if constness == Constness::AsWritten && self.module.types.object_qualifiers(ty).contains(Qualifiers::CONST) {
            qualifiers = qualifiers | Qualifiers::CONST;
        }
        QUALIFIERS.iter().filter(|(qualifier, _)| qualifiers.contains(*qualifier)).map(|(_, word)| *word).collect()
    }

    /// The name of a type that has no declarator.
    fn specifier(&mut self, ty: TypeId) -> Rc<str> {
        let types = &self.module.types;
        match types.written(ty).kind {
            TypeKind::Void | TypeKind::Invalid => "void".into(),
            TypeKind::Int(kind) => int_name(kind).into(),
            TypeKind::Float(kind) => float_name(kind, &types.target).into(),
            TypeKind::Complex(part) => match *types.kind(part) {
                TypeKind::Float(kind) => format!("_Complex {}", float_name(kind, &types.target)).into(),
                _ => format!("_Complex {}", int_name(types.int_kind(part).unwrap_or(IntKind::Int))).into(),
            },
            TypeKind::Nullptr => "__typeof__((void *)0)".into(),
            TypeKind::Enum(id) => self.enum_name(id),
            TypeKind::Record(id) => self.record_name(id),
            TypeKind::Typedef(id) => self.typedef_name(id),
            TypeKind::Vector { .. } | TypeKind::Function(_) => self.made_up_typedef(ty),
            TypeKind::Pointer { .. } | TypeKind::Array { .. } => unreachable!("these are declarators"),
        }
    }
}

/// `(a,b,...)`.
pub fn parameter_list(mut parameters: Vec<String>, variadic: bool) -> String {
    if variadic {
        parameters.push("...".to_owned());
    }
    if parameters.is_empty() { "(void)".to_owned() } else { format!("({})", parameters.join(",")) }
}

fn int_name(kind: IntKind) -> Cow<'static, str> {
    if kind == IntKind::UnsignedInt { "unsigned".into() } else { kind.spelling() }
}

fn float_name(kind: FloatKind, target: &Target) -> &'static str {
    match kind {
        FloatKind::Float128 if target.host == Host::Gcc => "_Float128",
        FloatKind::Float128 if target.arch == Arch::Aarch64 => "long double",
        FloatKind::Float128 => "__float128",
        _ => kind.spelling(),
    }
}
