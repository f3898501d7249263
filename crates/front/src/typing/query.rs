//! `sizeof`, `_Alignof`, `offsetof` and `__builtin_has_attribute`.

use cordon_base::Arch;

use super::*;
use crate::variable_length::Factor;

impl Typer<'_> {
    /// The operand runs only if it is a variable-length array.
    pub(super) fn size_of(&mut self, operand: ast::Argument, loc: Loc) -> ExprId {
        let needed = self.references.len();
        let (ty, effects) = match operand {
            ast::Argument::Type(name) => {
                let (ty, lengths) = self.evaluated_type_name(name);
                (self.in_cell(ty), lengths)
            }
            ast::Argument::Expr(operand) => {
                let operand = self.in_context(Context::Evaluated, |typer| typer.expression(operand));
                if self.field_of(operand).is_some_and(|field| field.bits.is_some()) {
                    return self.reject(loc, "'sizeof' cannot be applied to a bit-field");
                }
                let variable = variable_length::has_variable_size(self.types(), self.ty(operand));
                (
                    self.in_cell(self.ty(operand)),
                    variable.then(|| self.effects_without_read(operand)).into_iter().collect(),
                )
            }
        };
        if variable_length::has_variable_size(self.types(), ty) {
            let size = self.variable_size(ty, loc);
            return self.after(&effects, size);
        }
        self.references.truncate(needed);
        if let Some(size) = self.size_of_type_variable(ty, loc) {
            return size;
        }
        match self.types().size_of(ty) {
            _ if self.types().is_invalid(ty) => self.invalid(loc),
            Some(size) => self.int(size.into(), TypeId::SIZE, loc),
            None => self.reject(loc, format!("the incomplete type '{}' has no size", self.spell(ty))),
        }
    }

    fn variable_size(&mut self, ty: TypeId, loc: Loc) -> ExprId {
        let (unit, factors) = variable_length::factors(self.types(), ty);
        let unit = self.int(self.types().size_of(unit).unwrap_or(0).into(), TypeId::SIZE, loc);
        factors.into_iter().fold(unit, |size, factor| {
            let factor = match factor {
                Factor::Fixed(count) => self.int(count.into(), TypeId::SIZE, loc),
                Factor::Local(local) => self.read_local(local, loc),
            };
            self.binary(BinaryOp::Multiply, size, factor, loc)
        })
    }

    pub(super) fn align_of(&mut self, operand: ast::Argument, preferred: bool, loc: Loc) -> ExprId {
        let (ty, declared) = match operand {
            ast::Argument::Type(name) => (self.unevaluated_type_name(name), None),
            ast::Argument::Expr(operand) => {
                let operand = self.unevaluated(|typer| typer.expression(operand));
                (self.ty(operand), self.declared_alignment(operand))
            }
        };
        let (types, element) = (self.types(), self.types().innermost_element(ty));
        if types.record(element).is_some() && !types.is_complete(element) {
            return self.reject(loc, format!("the incomplete type '{}' has no alignment", self.spell(ty)));
        }
        let (natural, scalar) = (types.align_of(ty), types.real_part(element));
        let align = match declared {
            Some(declared) => declared,
            None if preferred
                && types.target.arch == Arch::X86
                && types.is_real(scalar)
                && types.size_of(scalar) == Some(8) =>
            {
                8
            }
            None => natural,
        };
        self.int(align.into(), TypeId::SIZE, loc)
    }

    /// The alignment that a variable or member has by its declaration.
    fn declared_alignment(&self, place: ExprId) -> Option<u64> {
        let names = &self.module.names;
        match *self.kind(place) {
            ExprKind::Local(local) => self.function.tree[local].attributes.alignment(names),
            ExprKind::Global(id) => self.global(id).attributes.alignment(names),
            ExprKind::Field(record, _) => {
                let layout = self.types().record(self.ty(record))?.layout.as_ref()?;
                Some(self.types().field_align(names, layout, self.field_of(place)?))
            }
            _ => None,
        }
    }

    pub(super) fn offset_of(&mut self, name: ast::TypeNameId, path: &[ast::Designator], loc: Loc) -> ExprId {
        let mut ty = self.unevaluated_type_name(name);
        let mut offset = self.int(0, TypeId::SIZE, loc);
        for &designator in path {
            let step = match designator {
                ast::Designator::Member(member) => self.member_offset(&mut ty, member),
                ast::Designator::Index(index) | ast::Designator::Range(index, _) => self.element_offset(&mut ty, index),
            };
            let Some(step) = step else { return self.invalid(loc) };
            offset = self.binary(BinaryOp::Add, offset, step, loc);
        }
        offset
    }

    fn member_offset(&mut self, ty: &mut TypeId, member: ast::Name) -> Option<ExprId> {
        let mut bits = 0;
        for position in self.member_path(*ty, member)? {
            let field = &self.types().fields(*ty)[position as usize];
            if field.bits.is_some() {
                self.error(member.loc, "a bit-field has no offset in bytes");
                return None;
            }
            (bits, *ty) = (bits + field.bit_offset, field.ty);
        }
        Some(self.int((bits / 8).into(), TypeId::SIZE, member.loc))
    }

    fn element_offset(&mut self, ty: &mut TypeId, index: ast::ExprId) -> Option<ExprId> {
        let (loc, index) = (self.ast[index].loc, self.integer_value(index, "a subscript")?);
        let Some(element) = self.types().element(*ty) else {
            self.error(loc, format!("'{}' is not an array", self.spell(*ty)));
            return None;
        };
        *ty = element;
        let (index, size) = (self.convert(index, TypeId::SIZE), self.types().size_of(element)?);
        let size = self.int(size.into(), TypeId::SIZE, loc);
        Some(self.binary(BinaryOp::Multiply, index, size, loc))
    }

    pub(super) fn has_attribute(&mut self, operand: ast::Argument, attribute: Symbol, loc: Loc) -> ExprId {
        let among = |attributes: &Attributes| attributes.0.iter().any(|it| it.name == attribute);
        let (ty, declared) = match operand {
            ast::Argument::Type(name) => (self.unevaluated_type_name(name), false),
            ast::Argument::Expr(operand) => {
                let operand = self.unevaluated(|typer| typer.expression(operand));
                let declared = match *self.kind(operand) {
                    ExprKind::Local(local) => among(&self.function.tree[local].attributes),
                    ExprKind::Global(id) => among(&self.global(id).attributes),
                    _ => self.field_of(operand).is_some_and(|field| among(&field.attributes)),
                };
                (self.ty(operand), declared)
            }
        };
        let layout = self.types().record(ty).and_then(|record| record.layout.as_ref());
        self.int((declared || layout.is_some_and(|layout| among(&layout.attributes))).into(), TypeId::INT, loc)
    }
}
