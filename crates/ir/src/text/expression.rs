//! The text of expressions and places. A type is written only where it is not the one that the parts imply:
//! after `:` for a value, and after `::` for a place.

use super::Parsed;
use super::lexer::{GLOBAL, LABEL, LOCAL, Name, POSITION, Token};
use super::reader::Reader;
use super::syntax::Syntax;
use super::writer::Writer;
use crate::*;

enum Implied {
    Exactly(TypeId),
    PointerTo(TypeId),
    Nothing,
}

fn implied_type(module: &Module, body: Option<&Body>, kind: &ExprKind) -> Implied {
    Implied::Exactly(match *kind {
        ExprKind::Int(_) | ExprKind::Unary(UnaryOp::Not, _) => TypeId::INT,
        ExprKind::Binary(op, ..) if op.gives_truth() => TypeId::INT,
        ExprKind::Unary(_, like) | ExprKind::Binary(_, like, _) | ExprKind::Offset(like, _) => module.type_of(like),
        ExprKind::Select(_, like, _) => module.type_of(like),
        ExprKind::Distance(..) => TypeId::PTRDIFF,
        ExprKind::LabelAddress(_) | ExprKind::Site(_) => TypeId::VOID_POINTER,
        ExprKind::Local(local) => match body.and_then(|body| body.locals.get(local)) {
            Some(local) => local.ty,
            None => return Implied::Nothing,
        },
        ExprKind::AddressOf(place) => return Implied::PointerTo(module.exprs[place].ty),
        ExprKind::Float(_)
        | ExprKind::Convert(_)
        | ExprKind::Compose(_)
        | ExprKind::Builtin(..)
        | ExprKind::TypeOperand => return Implied::Nothing,
    })
}

/// The type of a place, before a part inherits the qualifiers of its whole.
fn declared_type(module: &Module, body: Option<&Body>, kind: PlaceKind) -> Option<TypeId> {
    match kind {
        PlaceKind::Local(local) => Some(body?.locals.get(local)?.ty),
        PlaceKind::Global(global) => Some(module.globals[global].ty),
        PlaceKind::Deref(pointer) => module.types.pointee(module.type_of(pointer)),
        PlaceKind::Field(record, index) => Some(module.types.fields(module.exprs[record].ty).get(index as usize)?.ty),
        PlaceKind::Index(array, _) => module.types.element(module.exprs[array].ty),
    }
}

/// An expression that can be an operand: one with an infix operator has parentheses.
pub struct Atom(pub ExprId);

impl Syntax for ExprId {
    fn write(&self, writer: &mut Writer<'_>) {
        match writer.module.exprs[*self] {
            Expr { kind: ExprKind::Convert(operand), ty } => writer.put(&Atom(operand)).text(" as ").put(&ty),
            Expr { kind: ExprKind::Binary(op, left, right), .. } if writer.has_implied_type(*self) => {
                writer.infix(op, left, right)
            }
            _ => writer.put(&Atom(*self)),
        };
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let (kind, ty) = reader.infix()?;
        reader.finish_value(kind, ty)
    }
}

impl Syntax for Atom {
    fn write(&self, writer: &mut Writer<'_>) {
        let Expr { kind, ty } = &writer.module.exprs[self.0];
        match kind {
            ExprKind::Convert(_) => {
                writer.text("(").put(&self.0).text(")");
                return;
            }
            ExprKind::Binary(op, left, right) => writer.text("(").infix(*op, *left, *right).text(")"),
            ExprKind::Int(value) => writer.put(value),
            ExprKind::Float(spelling) => writer.text("float ").put(spelling),
            ExprKind::Local(local) => writer.put(local),
            ExprKind::AddressOf(place) => writer.text("&").put(place),
            ExprKind::LabelAddress(label) => writer.text("&").put(label),
            ExprKind::Unary(op, operand) => writer.put(op).list("(", &[*operand], ")"),
            ExprKind::Offset(pointer, index) => writer.list("offset(", &[*pointer, *index], ")"),
            ExprKind::Distance(left, right) => writer.list("distance(", &[*left, *right], ")"),
            ExprKind::Select(condition, then, otherwise) => {
                writer.list("select(", &[*condition, *then, *otherwise], ")")
            }
            ExprKind::Compose(parts) => writer.list("compose(", parts, ")"),
            ExprKind::Builtin(name, operands) => writer.text("builtin ").put(name).list("(", operands, ")"),
            ExprKind::TypeOperand => writer.text("type"),
            ExprKind::Site(site) => writer.put(site),
        };
        if !writer.has_implied_type(self.0) {
            writer.text(":").put(ty);
        }
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let (kind, ty) = if reader.take("(") {
            let inside = reader.infix()?;
            reader.expect(")")?;
            inside
        } else {
            (reader.primary()?, None)
        };
        let ty = if reader.take(":") { Some(reader.get()?) } else { ty };
        reader.finish_value(kind, ty).map(Atom)
    }
}

impl Syntax for PlaceId {
    fn write(&self, writer: &mut Writer<'_>) {
        let (module, Place { kind, ty }) = (writer.module, writer.module.exprs[*self]);
        match kind {
            PlaceKind::Local(local) => writer.put(&local),
            PlaceKind::Global(global) => writer.put(&global),
            PlaceKind::Deref(pointer) => writer.text("(*").put(&Atom(pointer)).text(")"),
            PlaceKind::Index(array, index) => writer.put(&array).list("[", &[index], "]"),
            PlaceKind::Field(record, position) => match module.field_of(*self).and_then(|field| field.name) {
                Some(name) => writer.put(&record).text(".").put(&name),
                None => writer.put(&record).text(".").text(POSITION).text(position),
            },
        };
        if declared_type(module, writer.function.as_ref().map(|function| function.body), kind) != Some(ty) {
            writer.text("::").put(&ty);
        }
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let mut kind = match reader.peek() {
            _ if reader.sees_name(LOCAL) => PlaceKind::Local(reader.get()?),
            _ if reader.sees_name(GLOBAL) => PlaceKind::Global(reader.get()?),
            Token::Mark("(") => PlaceKind::Deref(reader.expect("(")?.expect("*")?.before::<Atom>(")")?.0),
            _ => return reader.expected("a place"),
        };
        loop {
            let declared = declared_type(&reader.module, reader.function.as_ref().map(|it| &it.body), kind);
            let written = if reader.take("::") { Some(reader.get()?) } else { None };
            let Some(ty) = written.or(declared) else { return reader.error("this place has no type") };
            let place = reader.module.exprs.place(kind, ty);
            kind = if reader.take("[") {
                PlaceKind::Index(place, reader.before("]")?)
            } else if reader.take(".") {
                PlaceKind::Field(place, reader.field_position(ty)?)
            } else {
                return Ok(place);
            };
        }
    }
}

impl Writer<'_> {
    fn infix(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> &mut Self {
        self.put(&Atom(left)).text(" ").put(&op).text(" ").put(&Atom(right))
    }

    fn has_implied_type(&self, value: ExprId) -> bool {
        let Expr { kind, ty } = &self.module.exprs[value];
        match implied_type(self.module, self.function.as_ref().map(|function| function.body), kind) {
            Implied::Exactly(implied) => implied == *ty,
            Implied::PointerTo(pointee) => {
                let kind = TypeKind::Pointer { pointee, annotation: AnnotationId::PLAIN };
                *self.module.types.written(*ty) == Type { kind, qualifiers: Qualifiers::NONE }
            }
            Implied::Nothing => false,
        }
    }
}

impl Reader {
    /// An operand, with a conversion or an operator and another operand if they follow.
    fn infix(&mut self) -> Parsed<(ExprKind, Option<TypeId>)> {
        let Atom(left) = self.get()?;
        if self.take("as") {
            return Ok((ExprKind::Convert(left), Some(self.get()?)));
        }
        Ok(match self.get() {
            Ok(op) => (ExprKind::Binary(op, left, self.get::<Atom>()?.0), None),
            Err(_) => (self.module.exprs[left].kind.clone(), Some(self.module.type_of(left))),
        })
    }

    fn finish_value(&mut self, kind: ExprKind, written: Option<TypeId>) -> Parsed<ExprId> {
        let implied = implied_type(&self.module, self.function.as_ref().map(|function| &function.body), &kind);
        let ty = match (written, implied) {
            (Some(ty), _) | (None, Implied::Exactly(ty)) => ty,
            (None, Implied::PointerTo(pointee)) => self.module.types.pointer_to(pointee),
            (None, Implied::Nothing) => return self.expected("':' and a type"),
        };
        Ok(self.module.exprs.value(kind, ty))
    }

    fn primary(&mut self) -> Parsed<ExprKind> {
        let start = self.position;
        if let Ok(value) = self.get() {
            return Ok(ExprKind::Int(value));
        }
        if let Ok(op) = self.rewind(start).get() {
            return Ok(ExprKind::Unary(op, self.expect("(")?.before(")")?));
        }
        if self.sees_name(LOCAL) {
            return self.get().map(ExprKind::Local);
        }
        if self.take("&") {
            let is_label = self.sees_name(LABEL);
            return if is_label { self.get().map(ExprKind::LabelAddress) } else { self.get().map(ExprKind::AddressOf) };
        }
        let Token::Word(word) = self.advance() else { return self.rewind(start).expected("an expression") };
        Ok(match &*word {
            "float" => ExprKind::Float(self.get()?),
            "offset" => self.get().map(|(pointer, index)| ExprKind::Offset(pointer, index))?,
            "distance" => self.get().map(|(left, right)| ExprKind::Distance(left, right))?,
            "select" => ExprKind::Select(self.expect("(")?.before(",")?, self.before(",")?, self.before(")")?),
            "compose" => ExprKind::Compose(self.list("(", ")")?.into()),
            "builtin" => ExprKind::Builtin(self.get()?, self.list("(", ")")?.into()),
            "type" => ExprKind::TypeOperand,
            "site" => ExprKind::Site(self.rewind(start).get()?),
            _ => return self.rewind(start).expected("an expression"),
        })
    }

    /// A field's name, or `#` and its position.
    pub fn field_position(&mut self, record: TypeId) -> Parsed<u32> {
        if let Token::Name(Name { sigil: POSITION, text: None, number: Some(position) }) = *self.peek() {
            self.advance();
            return Ok(position);
        }
        let name = Some(self.get()?);
        let position = self.module.types.fields(record).iter().position(|field| field.name == name);
        position.map_or_else(|| self.error("there is no such field"), |position| Ok(position as u32))
    }
}
