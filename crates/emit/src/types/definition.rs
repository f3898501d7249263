//! The definitions of records, enumerations and typedefs, each printed after those that it needs.

use std::rc::Rc;

use cordon_base::{Host, Loc, recurse};
use cordon_ir::{Enum, EnumId, Field, Record, RecordId, RecordLayout, TypeId, TypeKind, TypedefId, Types};
use cranelift_entity::EntityRef;

use super::{Constness, int_name};
use crate::attribute;
use crate::literal::untyped;
use crate::names::Kind;
use crate::printer::Printer;

impl<'m> Printer<'m> {
    fn add_type_definition(&mut self, loc: Loc, text: &str) {
        self.types.out.end_line();
        if self.options.debug_info {
            self.types.out.move_to(loc);
        }
        self.types.out.text(text);
    }

    pub(super) fn typedef_name(&mut self, id: TypedefId) -> Rc<str> {
        if let Some(name) = &self.types.typedefs[id] {
            return name.clone();
        }
        let typedef = &self.module.types.typedefs[id];
        if typedef.builtin {
            return self.module.names[typedef.name].into();
        }
        let name: Rc<str> = self.names.claim_typedef(typedef.name, id).into();
        let declaration = self.declaration(typedef.ty, &name, Constness::Dropped);
        // The hosts apply a typedef's attributes to its type as it stands at that point.
        if !typedef.attributes.0.is_empty() || typedef.align.is_some() {
            self.complete(typedef.ty);
        }
        let aligned = typedef.align.map(|align| format!(" __attribute__((aligned({align})))")).unwrap_or_default();
        let attributes = attribute::spell(&self.module.names, &typedef.attributes);
        self.add_type_definition(typedef.loc, &format!("typedef {declaration}{aligned}{attributes};"));
        self.types.typedefs[id] = Some(name.clone());
        name
    }

    /// A name for a vector, or for a function type with attributes. A declarator has no good place for either.
    pub(super) fn made_up_typedef(&mut self, ty: TypeId) -> Rc<str> {
        let types = &self.module.types;
        let kind = &types.written(ty).kind;
        if let Some(name) = self.types.made_up.get(kind) {
            return name.clone();
        }
        let name = self.names.made_up(None, Kind::Type, ty.index());
        let text = match kind {
            TypeKind::Function(signature) => {
                let declarator = format!("{name}{}", self.parameter_types(signature));
                let attributes = attribute::spell(&self.module.names, &signature.attributes);
                format!("typedef{attributes} {};", self.declaration(signature.result, &declarator, Constness::Dropped))
            }
            &TypeKind::Vector { element, lanes } => {
                let element = self.declaration(types.canonical(element), &name, Constness::Dropped);
                match types.size_of(ty).filter(|_| lanes.is_power_of_two()) {
                    Some(size) => format!("typedef {element} __attribute__((vector_size({size})));"),
                    None => format!("typedef {element} __attribute__((ext_vector_type({lanes})));"),
                }
            }
            _ => unreachable!("no other type needs a name"),
        };
        self.add_type_definition(Loc::GENERATED, &text);
        self.types.made_up.entry(kind).or_insert(name.into()).clone()
    }

    pub(super) fn enum_name(&mut self, id: EnumId) -> Rc<str> {
        if let Some(name) = &self.types.enums[id] {
            return name.clone();
        }
        let types = &self.module.types;
        let enumeration = &types.enums[id];
        let Some(enumerators) = enumeration.enumerators.as_ref().filter(|all| !all.is_empty()) else {
            return int_name(enumeration.underlying).into();
        };
        let name = format!("enum {}", self.names.claim_tag(enumeration.tag, Kind::Enum, id));
        let mut list = Vec::with_capacity(enumerators.len());
        let mut next = 0;
        for &(enumerator, value) in enumerators {
            let enumerator = self.names.claim_enumerator(enumerator, id);
            let implied = value == next && value <= i32::MAX.into();
            list.push(if implied { enumerator.into_owned() } else { format!("{enumerator}={}", untyped(value, true)) });
            next = value.wrapping_add(1);
        }
        let (list, size) = (list.join(","), types.int_size(enumeration.underlying));
        let text = if enumeration.fixed {
            format!("{name}:{}{{{list}}};", int_name(enumeration.underlying))
        } else {
            format!("{name}{{{list}}}{};", enum_size_attribute(types, enumeration))
        };
        self.add_type_definition(enumeration.loc, &(text + &size_assertion(&name, size)));
        self.types.enums[id].insert(name.into()).clone()
    }

    /// `struct tag`. The members follow once something needs them, or at the end.
    pub fn record_name(&mut self, id: RecordId) -> Rc<str> {
        if let Some(name) = &self.types.records[id] {
            return name.clone();
        }
        let record = &self.module.types.records[id];
        let name = self.builtin_record_name(id).unwrap_or_else(|| {
            let name = format!("{} {}", record.keyword(), self.names.claim_tag(record.tag, Kind::Record, id));
            self.add_type_definition(record.loc, &format!("{name};"));
            self.types.incomplete.push(id);
            name
        });
        self.types.records[id].insert(name.into()).clone()
    }

    /// The host's own records have no tag that C can spell, so they are reached through its typedefs.
    fn builtin_record_name(&self, id: RecordId) -> Option<String> {
        let types = &self.module.types;
        if !types.records[id].builtin {
            return None;
        }
        let is_it = |ty| *types.kind(ty) == TypeKind::Record(id);
        types.typedefs.values().filter(|typedef| typedef.builtin).find_map(|typedef| {
            let name = &self.module.names[typedef.name];
            match types.element(typedef.ty) {
                Some(element) => is_it(element).then(|| format!("__typeof__(**({name} *)0)")),
                None => is_it(typedef.ty).then(|| name.to_owned()),
            }
        })
    }

    /// Makes sure that the host knows a type's size from here on.
    pub(super) fn complete(&mut self, ty: TypeId) {
        if let TypeKind::Record(id) = *self.module.types.kind(ty) {
            recurse(|| self.define_record(id));
        }
    }

    /// Defines the records that have only been pointed to, since expressions and the debugger look inside them.
    pub fn complete_records(&mut self) {
        while let Some(id) = self.types.incomplete.pop() {
            self.define_record(id);
        }
    }

    fn define_record(&mut self, id: RecordId) {
        let record = &self.module.types.records[id];
        let Some(layout) = record.layout.as_ref().filter(|_| !record.builtin) else { return };
        if !self.types.defined.insert(id) {
            return;
        }
        let name = self.record_name(id);
        let text = format!("{name}{};{}", self.members(layout), size_assertion(&name, layout.size));
        if let Some(pack) = layout.pack {
            self.types.out.directive("pragma", format!("pack(push,{pack})").as_bytes());
        }
        self.add_type_definition(record.loc, &text);
        if layout.pack.is_some() {
            self.types.out.directive("pragma", b"pack(pop)");
        }
    }

    /// The braces of a record, and the attributes that follow them.
    fn members(&mut self, layout: &RecordLayout) -> String {
        let members: String = layout.fields.iter().map(|field| self.member(field)).collect();
        format!("{{{members}}}{}", attribute::spell(&self.module.names, &layout.attributes))
    }

    fn member(&mut self, field: &Field) -> String {
        let attributes = attribute::spell(&self.module.names, &field.attributes);
        if let (None, Some(record @ Record { layout: Some(layout), .. })) =
            (field.name, self.module.types.record(field.ty))
        {
            let qualifiers = self.qualifiers(self.module.types.canonical(field.ty), Constness::Dropped);
            // After the braces they would be the type's. Before them, gcc heeds only `_Alignas`.
            let own = match field.attributes.alignment(&self.module.names) {
                Some(bytes) if self.module.types.target.host == Host::Gcc => format!("_Alignas({bytes})"),
                _ => attributes,
            };
            return format!("{own}{qualifiers}{}{};", record.keyword(), recurse(|| self.members(layout)));
        }
        self.complete(field.ty);
        let name = field.name.map(|name| self.names.user(name)).unwrap_or_default();
        let declaration = self.declaration(field.ty, &name, Constness::Dropped);
        let width = field.bits.map(|bits| format!(":{bits}")).unwrap_or_default();
        format!("{declaration}{width}{attributes};")
    }
}

fn size_assertion(name: &str, size: u64) -> String {
    format!("_Static_assert(sizeof({name})=={size},\"Cordon and the host disagree about a size\");")
}

/// What gives an enumeration its size, where its values alone would give another.
fn enum_size_attribute(types: &Types, enumeration: &Enum) -> &'static str {
    let values = || enumeration.enumerators.iter().flatten().map(|&(_, value)| value);
    let signed = values().any(|value| value < 0);
    let bits = |value: i128| 128 - value.max(!value).leading_zeros() + u32::from(signed);
    let least = u64::from(values().map(bits).max().unwrap_or(1).div_ceil(8).next_power_of_two());
    let usual = if types.target.short_enums { least } else { least.max(types.target.int_size.into()) };
    match types.int_size(enumeration.underlying) {
        size if size == usual => "",
        size if size == least => " __attribute__((packed))",
        2 => " __attribute__((mode(HI)))",
        4 => " __attribute__((mode(SI)))",
        8 => " __attribute__((mode(DI)))",
        _ => " __attribute__((mode(TI)))",
    }
}
