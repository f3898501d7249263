//! Wide pointers that have an address: elements, pointees, and locals that `&` is applied to.
//!
//! Each is a *cell*, a structure with one wide member, so the guard needs to know only members. An expression whose
//! type is a cell stands for that member.

use cordon_ir::{Field, RecordLayout};

use super::*;

#[derive(Default)]
pub struct Cells {
    by_pointer: FxHashMap<TypeId, TypeId>,
    records: FxHashSet<RecordId>,
    /// The names that the file applies `&` to.
    addressed: Option<FxHashSet<Symbol>>,
}

impl Typer<'_> {
    pub(super) fn is_wide_cell(&self, ty: TypeId) -> bool {
        matches!(self.types().kind(ty), TypeKind::Record(record) if self.dependent.cells.records.contains(record))
    }

    /// The type that holds a wide pointer with its bounds. Any other type stays as it is.
    pub fn in_cell(&mut self, ty: TypeId) -> TypeId {
        let own = self.annotation(ty);
        let Some(pointee) = self.types().pointee(ty).filter(|_| is_wide(own)) else { return ty };
        let types = &mut self.module.types;
        let (qualifiers, pointee) = (types.qualifiers(ty), types.canonical(pointee));
        let pointer = types.pointer_to(pointee);
        let pointer = types.with_annotation(pointer, Annotation { notation: Notation::Deputy, ..own });
        let cell = self.dependent.cells.by_pointer.get(&pointer).copied().unwrap_or_else(|| self.new_cell(pointer));
        self.module.types.qualified(cell, qualifiers)
    }

    fn new_cell(&mut self, pointer: TypeId) -> TypeId {
        let (cell, name) = (self.new_record("__wide_pointer", false), Some(self.module.names.intern("__pointer")));
        let mut attributes = Attributes::default();
        let mut fields = vec![Field::new(name, pointer, Loc::GENERATED)];
        self.widen_member(&mut fields, false);
        // The address of any structure's wide member is that of a cell.
        attributes.add(self.module.names.intern("may_alias"), Vec::new());
        let layout = RecordLayout { fields, align: 1, attributes, ..RecordLayout::default() };
        if let TypeKind::Record(record) = *self.types().kind(cell) {
            self.module.types.records[record].layout = self.types().lay_out(&self.module.names, layout, false);
            self.dependent.cells.records.insert(record);
        }
        self.dependent.cells.by_pointer.insert(pointer, cell);
        cell
    }

    pub fn opened_cell(&mut self, expr: ExprId) -> ExprId {
        let cell = self.ty(expr);
        if !self.is_wide_cell(cell) {
            return expr;
        }
        let (pointer, qualifiers) = (self.types().fields(cell)[0].ty, self.types().qualifiers(cell));
        let ty = self.module.types.qualified(pointer, qualifiers);
        self.node(ExprKind::Field(expr, 0), ty, self.loc(expr))
    }

    /// The type that a local is kept as. Its address is taken, if at all, only after that must be known.
    pub fn local_storage_type(&mut self, name: Symbol, ty: TypeId) -> TypeId {
        if !is_wide(self.annotation(ty)) {
            return ty;
        }
        let ast = self.ast;
        let addressed = |expr: &ast::Expr| match expr.kind {
            ast::ExprKind::Unary(ast::UnaryOp::AddressOf, operand)
                if let ast::ExprKind::Name(name) = ast[operand].kind =>
            {
                Some(name)
            }
            _ => None,
        };
        let names =
            self.dependent.cells.addressed.get_or_insert_with(|| ast.exprs.values().filter_map(addressed).collect());
        if names.contains(&name) { self.in_cell(ty) } else { ty }
    }

    /// The operator `&`, if its operand is a wide pointer.
    pub fn wide_address(&mut self, operand: ExprId, loc: Loc) -> Option<ExprId> {
        let ty = Some(self.ty(operand)).filter(|&it| is_wide(self.annotation(it)))?;
        Some(match *self.kind(operand) {
            ExprKind::Field(cell, _) if self.is_wide_cell(self.ty(cell)) => self.address(cell, loc),
            ExprKind::Field(..) => {
                let (address, cell) = (self.address(operand, loc), self.in_cell(ty));
                let ty = self.module.types.pointer_to(cell);
                self.node(ExprKind::Convert(address), ty, loc)
            }
            _ => self.reject(loc, "a wide parameter has no address; copy it to a wide local"),
        })
    }

    /// Reports a global or an external function that has a wide pointer anywhere in its type.
    pub(super) fn vet_linked_type(&mut self, ty: TypeId, loc: Loc) {
        if self.is_dependent()
            && self.types().any_derivation(ty, &|part| is_wide(self.annotation(part)) || self.is_wide_cell(part))
        {
            self.refuse_wide(loc);
        }
    }
}
