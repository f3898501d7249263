//! Names: what the source called a value or a place, as a term.
//!
//! A name sees through temporaries and has no conversions or types, except that a `Field` keeps its record's type.
//! Equal names are how two statements are seen to mean one object. That is a guess, which a check backs where it matters.

use cordon_base::recurse;
use cordon_ir::*;

use super::checker::Checker;

impl Checker<'_> {
    pub fn name(&mut self, kind: TermKind) -> TermId {
        self.module.types.term(kind, TypeId::VOID)
    }

    pub fn kind(&self, term: TermId) -> TermKind {
        self.module.types[term].kind
    }

    fn name_of_field(&mut self, record: TermId, ty: TypeId, position: u32) -> TermId {
        let kind = self.module.types.kind(ty).clone();
        let ty = self.module.types.intern(kind);
        self.module.types.term(TermKind::Field(record, position), ty)
    }

    pub fn name_of_local(&mut self, local: LocalId) -> TermId {
        if let Some(known) = self.variables[local].name {
            return known;
        }
        let own = self.name(TermKind::Local(local));
        self.variables[local].name = Some(own);
        let definition = self.variables[local].definition.filter(|_| self.is_temporary(local));
        let name = recurse(|| match definition.map(|id| &self.body[id].kind) {
            Some(&StmtKind::Set(_, value)) => self.name_of_value(value),
            Some(&StmtKind::Load(_, place)) => self.name_of_place(place),
            _ => own,
        });
        *self.variables[local].name.insert(name)
    }

    pub fn name_of_value(&mut self, value: ExprId) -> TermId {
        let kind = recurse(|| match self.module.exprs[value].kind {
            ExprKind::Local(local) => Err(self.name_of_local(local)),
            ExprKind::Convert(operand) => Err(self.name_of_value(operand)),
            ExprKind::Int(constant) => Ok(TermKind::Int(constant)),
            ExprKind::Float(spelling) | ExprKind::Builtin(spelling, _) => Ok(TermKind::Float(spelling)),
            ExprKind::AddressOf(place) => Ok(TermKind::AddressOf(self.name_of_place(place))),
            ExprKind::Unary(op, a) => Ok(TermKind::Unary(op, self.name_of_value(a))),
            ExprKind::Binary(op, a, b) => Ok(TermKind::Binary(op, self.name_of_value(a), self.name_of_value(b))),
            ExprKind::Offset(a, b) => Ok(TermKind::Offset(self.name_of_value(a), self.name_of_value(b))),
            ExprKind::Distance(a, b) => Ok(TermKind::Distance(self.name_of_value(a), self.name_of_value(b))),
            ExprKind::Select(a, b, c) => {
                Ok(TermKind::Select(self.name_of_value(a), self.name_of_value(b), self.name_of_value(c)))
            }
            ExprKind::LabelAddress(_) | ExprKind::Compose(_) | ExprKind::TypeOperand | ExprKind::Site(_) => {
                Ok(TermKind::Float(self.module.names.intern("...")))
            }
        });
        kind.map_or_else(|name| name, |kind| self.name(kind))
    }

    pub fn name_of_place(&mut self, place: PlaceId) -> TermId {
        recurse(|| {
            let kind = match self.module.exprs[place].kind {
                PlaceKind::Local(local) => TermKind::Local(local),
                PlaceKind::Global(global) => TermKind::Global(global),
                PlaceKind::Deref(pointer) => TermKind::Deref(self.name_of_value(pointer)),
                PlaceKind::Index(array, index) => TermKind::Index(self.name_of_place(array), self.name_of_value(index)),
                PlaceKind::Field(record, position) => {
                    let name = self.name_of_place(record);
                    return self.name_of_field(name, self.module.exprs[record].ty, position);
                }
            };
            self.name(kind)
        })
    }

    pub fn name_of_term(&mut self, term: TermId) -> TermId {
        let mut kind = self.kind(term);
        recurse(|| match kind {
            TermKind::Local(local) => self.name_of_local(local),
            TermKind::Convert(operand) => self.name_of_term(operand),
            TermKind::Field(record, position) => {
                let name = self.name_of_term(record);
                self.name_of_field(name, self.module.types[record].ty, position)
            }
            _ => {
                kind.parts_mut().into_iter().flatten().for_each(|part| *part = self.name_of_term(*part));
                self.name(kind)
            }
        })
    }

    /// The variable or dereference that a path of members and elements starts from.
    pub fn root_of(&self, mut term: TermId) -> TermId {
        while let TermKind::Field(outer, _) | TermKind::Index(outer, _) = self.kind(term) {
            term = outer;
        }
        term
    }

    /// Whether the name `part` is `whole`, or a member or element of it.
    pub fn is_within(&self, mut part: TermId, whole: TermId) -> bool {
        while let (TermKind::Field(outer, _) | TermKind::Index(outer, _), false) = (self.kind(part), part == whole) {
            part = outer;
        }
        part == whole
    }

    /// The pointer that an address was computed from.
    pub fn base_of(&self, mut name: TermId) -> TermId {
        while let TermKind::Offset(pointer, _) = self.kind(name) {
            name = pointer;
        }
        name
    }

    /// The lvalues whose values a name depends on, and those that contain them.
    pub fn parts_read(&self, name: TermId, found: &mut Vec<TermId>) {
        use TermKind::*;
        recurse(|| match self.kind(name) {
            AddressOf(mut place) => {
                while let Field(outer, _) | Index(outer, _) = self.kind(place) {
                    self.kind(place).parts().skip(1).for_each(|index| self.parts_read(index, found));
                    place = outer;
                }
                self.kind(place).parts().for_each(|pointer| self.parts_read(pointer, found));
            }
            kind => {
                if matches!(kind, Local(_) | Global(_) | Deref(_) | Field(..) | Index(..)) && !found.contains(&name) {
                    found.push(name);
                }
                kind.parts().for_each(|part| self.parts_read(part, found));
            }
        });
    }

    pub fn reads(&self, name: TermId, part: TermId) -> bool {
        let mut parts = Vec::new();
        self.parts_read(name, &mut parts);
        parts.contains(&part)
    }
}
