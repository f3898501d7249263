//! The text of types, which read from left to right: `*const [4]int`, `fn(int, ...) -> $size_t`.

use cordon_base::{Loc, Symbol};

use super::Parsed;
use super::lexer::{Name, TYPE, Token};
use super::reader::Reader;
use super::syntax::{Options, Syntax};
use super::writer::{Entity, Writer};
use crate::*;

const QUALIFIERS: [(Qualifiers, &str); 6] = [
    (Qualifiers::CONST, "const"),
    (Qualifiers::VOLATILE, "volatile"),
    (Qualifiers::RESTRICT, "restrict"),
    (Qualifiers::ATOMIC, "atomic"),
    (Qualifiers::SEG_FS, "seg_fs"),
    (Qualifiers::SEG_GS, "seg_gs"),
];

impl Syntax for TypeId {
    fn write(&self, writer: &mut Writer<'_>) {
        let Type { kind, qualifiers } = writer.module.types.written(*self);
        for (_, word) in QUALIFIERS.iter().filter(|(qualifier, _)| qualifiers.contains(*qualifier)) {
            writer.text(word).text(" ");
        }
        match kind {
            TypeKind::Invalid => writer.text("invalid"),
            TypeKind::Void => writer.text("void"),
            TypeKind::Nullptr => writer.text("nullptr"),
            TypeKind::Int(kind) => writer.put(kind),
            TypeKind::Float(kind) => writer.put(kind),
            TypeKind::Complex(part) => writer.text("complex ").put(part),
            TypeKind::Vector { element, lanes } => writer.text("vector(").put(lanes).text(") ").put(element),
            TypeKind::Pointer { pointee, annotation } => writer.text("*").put(annotation).put(pointee),
            TypeKind::Array { element, length, annotation } => writer.put(length).put(annotation).put(element),
            TypeKind::Function(signature) => writer.text("fn").put(signature),
            TypeKind::Record(id) => {
                writer.text(writer.module.types.records[*id].keyword()).text(" ").tag(Entity::Record(*id))
            }
            TypeKind::Enum(id) => writer.text("enum ").tag(Entity::Enum(*id)),
            TypeKind::Typedef(id) => writer.typedef_name(*id),
        };
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let mut qualifiers = Qualifiers::NONE;
        while let Some((qualifier, _)) = QUALIFIERS.iter().find(|(_, word)| reader.take(word)) {
            qualifiers = qualifiers | *qualifier;
        }
        let kind = reader.type_kind()?;
        Ok(reader.module.types.intern_qualified(kind, qualifiers))
    }
}

impl Syntax for AnnotationId {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.module.types.annotation(*self).write_options(&Annotation::default(), writer);
        writer.text(if *self == AnnotationId::PLAIN { "" } else { " " });
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let mut annotation = Annotation::default();
        annotation.read_options(reader)?;
        Ok(reader.module.types.annotate(annotation))
    }
}

impl Syntax for Length {
    fn write(&self, writer: &mut Writer<'_>) {
        match self {
            Length::Fixed(length) => writer.text("[").put(length),
            Length::Unknown => writer.text("["),
            Length::Variable(number) => writer.text("[*").put(number),
        };
        writer.text("]");
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        if reader.expect("[")?.take("]") {
            return Ok(Length::Unknown);
        }
        if reader.take("*") { reader.before("]").map(Length::Variable) } else { reader.before("]").map(Length::Fixed) }
    }
}

impl Syntax for Signature {
    fn write(&self, writer: &mut Writer<'_>) {
        let dots = if self.parameters.is_empty() { "...)" } else { ", ...)" };
        writer.list("(", &self.parameters, if self.variadic { dots } else { ")" });
        self.write_options(&Signature::new(TypeId::VOID, Vec::new()), writer);
        writer.text(" -> ").put(&self.result);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let parameter = |reader: &mut Reader| if reader.take("...") { Ok(None) } else { reader.get().map(Some) };
        let parameters = reader.expect("(")?.each(")", parameter)?;
        let mut signature = Signature::new(TypeId::VOID, parameters.iter().flatten().copied().collect());
        signature.variadic = parameters.contains(&None);
        signature.read_options(reader)?;
        Ok(Signature { result: reader.expect("->")?.get()?, ..signature })
    }
}

impl Syntax for Field {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.put(&self.name).text(": ").put(&self.ty);
        self.write_options(&Field::new(None, self.ty, self.loc), writer);
        writer.at(self.loc);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let mut field = Field::new(reader.before(":")?, reader.get()?, Loc::GENERATED);
        field.read_options(reader)?;
        Ok(Field { loc: reader.at()?, ..field })
    }
}

impl Writer<'_> {
    fn tag(&mut self, entity: Entity) -> &mut Self {
        if self.mention(entity) {
            self.pending.push_back(entity);
        }
        self
    }

    /// A typedef's definition comes before its first use, since a type is interned with its canonical form.
    fn typedef_name(&mut self, id: TypedefId) -> &mut Self {
        if self.mention(Entity::Typedef(id)) {
            let typedef = &self.module.types.typedefs[id];
            let plain = Typedef { align: None, attributes: Attributes::default(), builtin: false, ..*typedef };
            self.define_type(|writer| {
                writer.text("typedef ").mention(Entity::Typedef(id));
                typedef.write_options(&plain, writer.text(" = ").put(&typedef.ty));
                writer.at(typedef.loc).text(";\n");
            });
        }
        self
    }

    pub fn enum_definition(&mut self, id: EnumId) {
        let enumeration = &self.module.types.enums[id];
        self.text("enum ").tag(Entity::Enum(id)).text(": ").put(&enumeration.underlying);
        enumeration.write_options(&Enum { fixed: false, enumerators: None, ..*enumeration }, self);
        self.at(enumeration.loc).text(";\n");
    }

    pub fn record_definition(&mut self, id: RecordId) {
        let record = &self.module.types.records[id];
        self.text(record.keyword()).text(" ").tag(Entity::Record(id)).at(record.loc);
        self.file = Some(record.loc.file);
        if let Some(layout) = &record.layout {
            layout.write_options(&RecordLayout::default(), self);
            self.text(" {\n");
            layout.fields.iter().for_each(|field| _ = self.text("    ").put(field).text(";\n"));
            self.text("}");
        }
        record.write_options(&Record { builtin: false, layout: None, ..*record }, self);
        self.text(if record.layout.is_some() { "\n" } else { ";\n" });
    }
}

impl Reader {
    fn type_kind(&mut self) -> Parsed<TypeKind> {
        if self.sees_name(TYPE) {
            let name = self.name(TYPE)?;
            let Some(&id) = self.typedefs.get(&name) else { return self.error(format!("{name} is not defined yet")) };
            return Ok(TypeKind::Typedef(id));
        }
        if self.sees("[") {
            return Ok(TypeKind::Array { length: self.get()?, annotation: self.get()?, element: self.get()? });
        }
        if self.take("*") {
            return Ok(TypeKind::Pointer { annotation: self.get()?, pointee: self.get()? });
        }
        let start = self.position;
        let Token::Word(word) = self.advance() else { return self.rewind(start).expected("a type") };
        Ok(match &*word {
            "invalid" => TypeKind::Invalid,
            "void" => TypeKind::Void,
            "nullptr" => TypeKind::Nullptr,
            "complex" => TypeKind::Complex(self.get()?),
            "vector" => TypeKind::Vector { lanes: self.expect("(")?.before(")")?, element: self.get()? },
            "fn" => TypeKind::Function(self.get()?),
            "struct" | "union" => TypeKind::Record(self.record_name(word == "union")?),
            "enum" => TypeKind::Enum(self.enum_name()?),
            _ => (self.rewind(start).get().map(TypeKind::Int))
                .or_else(|_| self.rewind(start).get().map(TypeKind::Float))
                .or_else(|_| self.expected("a type"))?,
        })
    }

    fn tag(&mut self) -> Parsed<(Option<Symbol>, Name)> {
        let name = self.name(TYPE)?;
        Ok((self.symbol(&name), name))
    }

    fn record_name(&mut self, is_union: bool) -> Parsed<RecordId> {
        let (tag, name) = self.tag()?;
        let incomplete = Record { tag, is_union, layout: None, builtin: false, loc: Loc::GENERATED };
        Ok(*self.records.entry(name).or_insert_with(|| self.module.types.records.push(incomplete)))
    }

    fn enum_name(&mut self) -> Parsed<EnumId> {
        let (tag, name) = self.tag()?;
        let incomplete = Enum { tag, underlying: IntKind::Int, fixed: false, enumerators: None, loc: Loc::GENERATED };
        Ok(*self.enums.entry(name).or_insert_with(|| self.module.types.enums.push(incomplete)))
    }

    /// After the word `typedef`.
    pub fn typedef_definition(&mut self) -> Parsed<()> {
        let (Some(symbol), name) = self.tag()? else { return self.error("a typedef needs a name") };
        let (ty, attributes) = (self.expect("=")?.get()?, Attributes::default());
        let mut typedef = Typedef { name: symbol, ty, align: None, attributes, builtin: false, loc: Loc::GENERATED };
        typedef.read_options(self)?;
        typedef.loc = self.at()?;
        self.typedefs.insert(name, self.module.types.typedefs.push(typedef));
        self.expect(";").map(drop)
    }

    /// After the word `enum`.
    pub fn enum_definition(&mut self) -> Parsed<()> {
        let id = self.enum_name()?;
        let mut enumeration = Enum { underlying: self.expect(":")?.get()?, ..self.module.types.enums[id].clone() };
        enumeration.read_options(self)?;
        self.module.types.enums[id] = Enum { loc: self.at()?, ..enumeration };
        self.expect(";").map(drop)
    }

    /// After the word `struct` or `union`.
    pub fn record_definition(&mut self, is_union: bool) -> Parsed<()> {
        let id = self.record_name(is_union)?;
        let mut record = Record { loc: self.at()?, layout: None, ..self.module.types.records[id] };
        self.file = Some(record.loc.file);
        let (start, mut layout) = (self.position, RecordLayout::default());
        if layout.read_options(self).is_ok() && self.take("{") {
            while !self.take("}") {
                layout.fields.push(self.before(";")?);
            }
            record.layout = Some(layout);
        } else {
            self.rewind(start);
        }
        record.read_options(self)?;
        if record.layout.is_none() {
            self.expect(";")?;
        }
        self.module.types.records[id] = record;
        Ok(())
    }
}
