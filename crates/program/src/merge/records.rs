//! Decides which structs and unions of different files are one type (C11 6.2.7).
//!
//! Records start in one class for each tag, and a class splits while its members differ in their own parts or in the
//! classes that those name. An incomplete record joins the complete ones of its tag if they stay in one class.

use cordon_base::{IndexSet, Target, recurse};
use cordon_ir::*;
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use crate::import::char_in;

/// For each module, the class of each of its records.
pub fn classes(modules: &[Module]) -> Vec<Vec<usize>> {
    let mut shapes = FxHashMap::default();
    let (mut members, mut starts) = (Vec::new(), Vec::new());
    for module in modules {
        starts.push(members.len());
        let first = members.len();
        for record in module.types.records.values() {
            let (target, functions) = (&modules[0].types.target, IndexSet::default());
            let mut shape = Shape { module, target, parts: Vec::new(), named: Vec::new(), functions };
            shape.record(record);
            let (count, named) = (shapes.len(), shape.named.iter().map(|it| first + it.index()).collect());
            members.push(Member {
                tag: record.tag.map(|tag| (&module.names[tag], record.is_union)),
                is_complete: record.layout.is_some(),
                class: *shapes.entry(shape.parts).or_insert(count),
                named,
            });
        }
    }
    let mut count = shapes.len();
    let classes = loop {
        let classes = completed(&members);
        let mut finer = FxHashMap::default();
        for member in &mut members {
            let (named, next) = (member.named.iter().map(|&it| classes[it]).collect::<Vec<_>>(), finer.len());
            member.class = *finer.entry((member.class, named)).or_insert(next);
        }
        if std::mem::replace(&mut count, finer.len()) == finer.len() {
            break completed(&members);
        }
    };
    modules.iter().zip(starts).map(|(module, start)| classes[start..][..module.types.records.len()].to_vec()).collect()
}

struct Member<'a> {
    tag: Option<(&'a str, bool)>,
    is_complete: bool,
    class: usize,
    /// The members that its fields' types name.
    named: Vec<usize>,
}

fn completed(members: &[Member<'_>]) -> Vec<usize> {
    let mut only_class = FxHashMap::<_, Option<usize>>::default();
    for member in members.iter().filter(|member| member.is_complete && member.tag.is_some()) {
        let only = only_class.entry(member.tag).or_insert(Some(member.class));
        *only = only.filter(|&class| class == member.class);
    }
    members.iter().map(|member| only_class.get(&member.tag).copied().flatten().unwrap_or(member.class)).collect()
}

#[derive(PartialEq, Eq, Hash)]
enum Part<'a> {
    Number(Option<i128>),
    Text(Option<&'a [u8]>),
    /// With no id of the module in it.
    Kind(TypeKind),
}

/// All that can be said of a record without looking into another.
struct Shape<'a> {
    module: &'a Module,
    target: &'a Target,
    parts: Vec<Part<'a>>,
    named: Vec<RecordId>,
    /// Each is spelt once, since typedefs can double a type at every level.
    functions: IndexSet<TypeId>,
}

impl<'a> Shape<'a> {
    fn numbers<const N: usize>(&mut self, numbers: [Option<u64>; N]) {
        self.parts.extend(numbers.map(|number| Part::Number(number.map(i128::from))));
    }

    fn number(&mut self, number: usize) {
        self.numbers([Some(number as u64)]);
    }

    fn name(&mut self, name: Option<cordon_base::Symbol>) {
        self.parts.push(Part::Text(name.map(|name| self.module.names[name].as_bytes())));
    }

    fn record(&mut self, record: &'a Record) {
        self.name(record.tag);
        self.number(usize::from(record.is_union) | usize::from(record.builtin) << 1);
        let Some(layout) = &record.layout else { return };
        self.numbers([Some(layout.size), Some(layout.align), layout.pack]);
        self.attributes(&layout.attributes);
        for field in &layout.fields {
            self.name(field.name);
            self.numbers([
                Some(field.bit_offset),
                field.bits.map(u64::from),
                Some(self.module.types.align_of(field.ty)),
            ]);
            self.attributes(&field.attributes);
            self.ty(field.ty);
        }
    }

    fn attributes(&mut self, attributes: &'a Attributes) {
        self.number(attributes.0.len());
        for attribute in &attributes.0 {
            self.name(Some(attribute.name));
            self.number(attribute.arguments.len());
            for argument in &attribute.arguments {
                match argument {
                    AttributeArgument::Int(value) => self.parts.push(Part::Number(Some(*value))),
                    AttributeArgument::Word(word) => self.name(Some(*word)),
                    AttributeArgument::String(text) => self.parts.push(Part::Text(Some(text))),
                    AttributeArgument::Global(_) => {}
                }
            }
        }
    }

    fn ty(&mut self, ty: TypeId) {
        let (types, blank) = (&self.module.types, TypeId::VOID);
        self.number(types.qualifiers(ty).0.into());
        let kind = recurse(|| match *types.kind(ty) {
            TypeKind::Int(kind) => TypeKind::Int(char_in(kind, &types.target, self.target)),
            TypeKind::Enum(id) => TypeKind::Int(types.enums[id].underlying),
            TypeKind::Record(record) => {
                self.named.push(record);
                TypeKind::Record(RecordId::new(0))
            }
            TypeKind::Complex(part) => self.around(part, TypeKind::Complex(blank)),
            TypeKind::Vector { element, lanes } => self.around(element, TypeKind::Vector { element: blank, lanes }),
            TypeKind::Pointer { pointee, .. } => {
                self.around(pointee, TypeKind::Pointer { pointee: blank, annotation: AnnotationId::PLAIN })
            }
            TypeKind::Array { element, length, .. } => {
                self.around(element, TypeKind::Array { element: blank, length, annotation: AnnotationId::PLAIN })
            }
            TypeKind::Function(_) if let (earlier, false) = self.functions.insert_full(types.canonical(ty)) => {
                self.number(earlier);
                TypeKind::Nullptr
            }
            TypeKind::Function(ref signature) => {
                self.number(
                    signature.parameters.len() << 2
                        | usize::from(signature.variadic) << 1
                        | usize::from(signature.prototyped),
                );
                self.attributes(&signature.attributes);
                signature.parameters.iter().for_each(|&parameter| self.ty(parameter));
                self.around(signature.result, TypeKind::Invalid)
            }
            ref simple => simple.clone(),
        });
        self.parts.push(Part::Kind(kind));
    }

    fn around(&mut self, part: TypeId, kind: TypeKind) -> TypeKind {
        self.ty(part);
        kind
    }
}
