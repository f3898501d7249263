//! Copies types, without their annotations.

use cordon_base::{Symbol, Target, recurse};
use cordon_ir::*;

use super::Importer;

pub type TypedefKey = (Symbol, TypeId, Option<u64>, Attributes, bool);
pub type EnumKey = (Option<Symbol>, IntKind, bool, Option<Vec<(Symbol, i128)>>);

/// A plain `char` keeps its sign where `-funsigned-char` differs between files.
pub fn char_in(kind: IntKind, from: &Target, to: &Target) -> IntKind {
    match (kind, from.char_is_signed, to.char_is_signed) {
        (IntKind::Char, true, false) => IntKind::SignedChar,
        (IntKind::Char, false, true) => IntKind::UnsignedChar,
        _ => kind,
    }
}

impl Importer<'_> {
    pub(super) fn ty(&mut self, id: TypeId) -> TypeId {
        if let Some(&known) = self.done.types.get(&id) {
            return known;
        }
        let Type { kind, qualifiers } = self.from.types.written(id);
        let kind = recurse(|| self.type_kind(kind));
        let copy = self.to.module.types.intern_qualified(kind, *qualifiers);
        self.done.types.insert(id, copy);
        copy
    }

    fn type_kind(&mut self, kind: &TypeKind) -> TypeKind {
        let annotation = AnnotationId::PLAIN;
        match *kind {
            TypeKind::Invalid | TypeKind::Void | TypeKind::Float(_) | TypeKind::Nullptr => kind.clone(),
            TypeKind::Int(kind) => TypeKind::Int(char_in(kind, &self.from.types.target, &self.to.module.types.target)),
            TypeKind::Complex(part) => TypeKind::Complex(self.ty(part)),
            TypeKind::Pointer { pointee, .. } => TypeKind::Pointer { pointee: self.ty(pointee), annotation },
            TypeKind::Array { element, length, .. } => {
                TypeKind::Array { element: self.ty(element), length, annotation }
            }
            TypeKind::Vector { element, lanes } => TypeKind::Vector { element: self.ty(element), lanes },
            TypeKind::Enum(id) => TypeKind::Enum(self.enumeration(id)),
            TypeKind::Record(id) => TypeKind::Record(self.record(id)),
            TypeKind::Typedef(id) => TypeKind::Typedef(self.typedef(id)),
            TypeKind::Function(ref signature) => TypeKind::Function(Signature {
                result: self.ty(signature.result),
                parameters: signature.parameters.iter().map(|&ty| self.ty(ty)).collect(),
                attributes: self.attributes(&signature.attributes),
                contract: Contract::default(),
                ..*signature
            }),
        }
    }

    fn typedef(&mut self, id: TypedefId) -> TypedefId {
        let Typedef { name, ty, align, ref attributes, builtin, loc } = self.from.types.typedefs[id];
        let (name, ty, attributes, loc) = (self.name(name), self.ty(ty), self.attributes(attributes), self.loc(loc));
        let entry = self.to.typedefs.entry((name, ty, align, attributes.clone(), builtin));
        *entry.or_insert_with(|| {
            self.to.module.types.typedefs.push(Typedef { name, ty, align, attributes, builtin, loc })
        })
    }

    fn enumeration(&mut self, id: EnumId) -> EnumId {
        let Enum { tag, underlying, fixed, ref enumerators, loc } = self.from.types.enums[id];
        let (tag, loc) = (self.optional_name(tag), self.loc(loc));
        let enumerators: Option<Vec<_>> =
            enumerators.as_ref().map(|all| all.iter().map(|&(name, value)| (self.name(name), value)).collect());
        let entry = self.to.enums.entry((tag, underlying, fixed, enumerators.clone()));
        *entry.or_insert_with(|| self.to.module.types.enums.push(Enum { tag, underlying, fixed, enumerators, loc }))
    }

    fn record(&mut self, id: RecordId) -> RecordId {
        let Record { tag, is_union, builtin, loc, .. } = self.from.types.records[id];
        let hollow = Record { tag: self.optional_name(tag), is_union, layout: None, builtin, loc: self.loc(loc) };
        let entry = self.to.records.entry((self.class_of)(id));
        let copy = *entry.or_insert_with(|| self.to.module.types.records.push(hollow));
        self.done.hollow.push((id, copy));
        copy
    }

    /// Ends an import: gives the records their members, and brings the typedefs that name the host's own records.
    pub fn finish(&mut self) {
        for (id, _) in self.from.types.typedefs.iter().filter(|(_, typedef)| typedef.builtin) {
            self.typedef(id);
        }
        while let Some((id, copy)) = self.done.hollow.pop() {
            let record = &self.from.types.records[id];
            if let (Some(layout), None) = (&record.layout, &self.to.module.types.records[copy].layout) {
                let fields = layout.fields.iter().map(|field| self.field(field)).collect();
                let (attributes, loc) = (self.attributes(&layout.attributes), self.loc(record.loc));
                let filled = &mut self.to.module.types.records[copy];
                (filled.layout, filled.loc) =
                    (Some(RecordLayout { fields, attributes, facts: Vec::new(), ..*layout }), loc);
            }
        }
    }

    fn field(&mut self, field: &Field) -> Field {
        Field {
            name: self.optional_name(field.name),
            ty: self.ty(field.ty),
            attributes: self.attributes(&field.attributes),
            loc: self.loc(field.loc),
            ..*field
        }
    }
}
