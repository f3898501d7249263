//! Lvalues: making them, reading them, taking their addresses and assigning to them.

use cordon_ir::Field;

use super::*;

impl Typer<'_> {
    /// C11 6.3.2.1: an lvalue is read, and an array or function becomes a pointer.
    pub(super) fn value(&mut self, expr: ExprId) -> ExprId {
        let value = self.plain_value(expr);
        self.as_seen_in_scope(value)
    }

    fn plain_value(&mut self, expr: ExprId) -> ExprId {
        if !self.kind(expr).is_lvalue() {
            return expr;
        }
        let (ty, loc) = (self.ty(expr), self.loc(expr));
        match *self.types().kind(ty) {
            TypeKind::Invalid => self.invalid(loc),
            TypeKind::Array { element, annotation, .. } => {
                self.mark_address_taken(expr);
                let annotation = self.decayed_annotation(ty, annotation);
                let pointer = self.module.types.intern(TypeKind::Pointer { pointee: element, annotation });
                self.node(ExprKind::Decay(expr), pointer, loc)
            }
            TypeKind::Function(_) => self.address(expr, loc),
            TypeKind::Void => {
                let effects = self.effects_without_read(expr);
                self.convert(effects, TypeId::VOID)
            }
            _ if !self.types().is_complete(ty) => {
                self.reject(loc, format!("a value of the incomplete type '{}' is used", self.spell(ty)))
            }
            _ => {
                let ty = self.module.types.unqualified(ty);
                self.node(ExprKind::Load(expr), ty, loc)
            }
        }
    }

    /// A value with the effects of finding an lvalue. Any other expression stays as it is.
    pub(super) fn effects_without_read(&mut self, expr: ExprId) -> ExprId {
        match *self.kind(expr) {
            ExprKind::Local(_) | ExprKind::Global(_) => self.int(0, TypeId::INT, self.loc(expr)),
            ExprKind::Deref(pointer) => pointer,
            ExprKind::Field(whole, _) => recurse(|| self.effects_without_read(whole)),
            ExprKind::Index(whole, index) => {
                let effects = recurse(|| self.effects_without_read(whole));
                self.after(&[effects], index)
            }
            _ => self.value(expr),
        }
    }

    /// The object or value that an lvalue is a part of.
    fn whole_of(&self, mut expr: ExprId) -> ExprId {
        while let ExprKind::Field(whole, _) | ExprKind::Index(whole, _) = *self.kind(expr) {
            expr = whole;
        }
        expr
    }

    /// An lvalue in C's sense, unlike the `f().x` that the tree also counts as one.
    pub(super) fn is_addressable(&self, mut expr: ExprId) -> bool {
        loop {
            expr = match *self.kind(expr) {
                ExprKind::Index(whole, _) if self.types().is_array(self.ty(whole)) => return true,
                ExprKind::Field(whole, _) | ExprKind::Index(whole, _) => whole,
                ref kind => return kind.is_lvalue(),
            };
        }
    }

    fn mark_address_taken(&mut self, expr: ExprId) {
        if let ExprKind::Local(local) | ExprKind::CompoundLiteral(local, _) = *self.kind(self.whole_of(expr)) {
            self.function.tree.locals[local].address_taken = true;
        }
    }

    pub(super) fn field_of(&self, expr: ExprId) -> Option<&Field> {
        let ExprKind::Field(record, position) = *self.kind(expr) else { return None };
        self.types().fields(self.ty(record)).get(position as usize)
    }

    /// The operator `&`.
    pub(super) fn address_of(&mut self, operand: ExprId, loc: Loc) -> ExprId {
        self.before_address_taken(operand, loc);
        if self.is_invalid(operand) {
            self.invalid(loc)
        } else if !self.is_addressable(operand) {
            self.reject(loc, "the operand of '&' must be an lvalue")
        } else if self.field_of(operand).is_some_and(|field| field.bits.is_some()) {
            self.reject(loc, "a bit-field has no address")
        } else if let Some(address) = self.wide_address(operand, loc) {
            address
        } else if self.is_checked_c() {
            self.checked_address(operand, loc)
        } else {
            self.address(operand, loc)
        }
    }

    pub(super) fn address(&mut self, place: ExprId, loc: Loc) -> ExprId {
        if let ExprKind::Deref(pointer) = *self.kind(place) {
            return pointer;
        }
        self.mark_address_taken(place);
        let ty = self.module.types.pointer_to(self.ty(place));
        self.node(ExprKind::AddressOf(place), ty, loc)
    }

    pub(super) fn dereference(&mut self, pointer: ExprId, loc: Loc) -> ExprId {
        match self.types().pointee(self.ty(pointer)) {
            Some(ty) => self.node(ExprKind::Deref(pointer), ty, loc),
            None if self.is_invalid(pointer) => pointer,
            None => self.reject(loc, format!("'{}' is not a pointer", self.spell_type_of(pointer))),
        }
    }

    pub(super) fn subscript(&mut self, base: ast::ExprId, index: ast::ExprId, loc: Loc) -> ExprId {
        let (mut base, mut index) = (self.expression(base), self.expression(index));
        if self.is_invalid(base) || self.is_invalid(index) {
            return self.invalid(loc);
        }
        if self.types().is_integer(self.ty(base)) && !self.types().is_integer(self.ty(index)) {
            (base, index) = (index, base);
        }
        let (index, ty) = (self.value(index), self.ty(base));
        let direct = self.types().is_array(ty) || self.types().is_vector(ty);
        if !direct && !self.types().is_pointer(ty) {
            return self.reject(loc, format!("'{}' is neither an array nor a pointer", self.spell(ty)));
        }
        if !self.types().is_integer(self.ty(index)) {
            return self.reject(loc, format!("a subscript must be an integer, not '{}'", self.spell_type_of(index)));
        }
        if direct && !(self.in_checked_scope() && self.types().interface(ty).is_some()) {
            let index = self.promote(index);
            return self.element(base, index, loc);
        }
        let pointer = self.value(base);
        self.vet_step(self.ty(pointer), index, false, true, loc);
        let pointer = self.offset(pointer, index, false, loc);
        self.dereference(pointer, loc)
    }

    /// Of an array, a vector or a complex number.
    pub(super) fn element(&mut self, whole: ExprId, index: ExprId, loc: Loc) -> ExprId {
        let ty = self.types().element(self.ty(whole)).unwrap_or(TypeId::INVALID);
        self.part(ExprKind::Index(whole, index), whole, ty, loc)
    }

    fn part(&mut self, kind: ExprKind, whole: ExprId, ty: TypeId, loc: Loc) -> ExprId {
        let inherited = self.types().qualifiers(self.ty(whole)).without(Qualifiers::ATOMIC);
        let ty = self.module.types.qualified(ty, inherited);
        self.node(kind, ty, loc)
    }

    pub(super) fn member(&mut self, base: ast::ExprId, member: ast::Name, arrow: bool, loc: Loc) -> ExprId {
        let mut record = self.expression(base);
        if arrow {
            let pointer = self.value(record);
            record = self.dereference(pointer, loc);
        }
        let place = self.member_of(record, member, loc);
        self.used_in_scope(place, member.symbol)
    }

    pub(super) fn member_of(&mut self, record: ExprId, member: ast::Name, loc: Loc) -> ExprId {
        let Some(path) = self.member_path(self.ty(record), member) else { return self.invalid(loc) };
        path.into_iter().fold(record, |record, position| {
            let ty = self.types().fields(self.ty(record))[position as usize].ty;
            self.part(ExprKind::Field(record, position), record, ty, loc)
        })
    }

    /// Reports why the target cannot be assigned, if it cannot.
    fn is_modifiable(&mut self, target: ExprId, loc: Loc) -> bool {
        let (ty, types) = (self.ty(target), self.types());
        let message = if types.is_invalid(ty) {
            return false;
        } else if !self.is_addressable(target) {
            "only an lvalue can be assigned".into()
        } else if types.is_array(ty) || !types.is_complete(ty) {
            format!("an object of type '{}' cannot be assigned", self.spell(ty))
        } else if types.qualifiers(ty).contains(Qualifiers::CONST) && !self.is_part_of_string(target) {
            format!("assignment to a read-only object of type '{}'", self.spell(ty))
        } else if self.has_read_only_member(ty) {
            format!("'{}' has a read-only member, so it cannot be assigned", self.spell(ty))
        } else {
            return true;
        };
        self.error(loc, message);
        false
    }

    fn is_part_of_string(&self, place: ExprId) -> bool {
        matches!(*self.kind(self.whole_of(place)), ExprKind::Global(id) if self.global(id).origin == Origin::String)
    }

    pub(super) fn assignment(&mut self, target: ast::ExprId, value: ast::ExprId, loc: Loc) -> ExprId {
        let target = self.expression(target);
        let ty = self.module.types.unqualified(self.ty(target));
        let value = self.expecting(value, ty);
        if !self.is_modifiable(target, loc) {
            return self.invalid(loc);
        }
        let value = self.assigned_through_interface(target, value);
        let value = self.convert_as_assigned(value, ty, Purpose::Assignment);
        self.node(ExprKind::Assign { target, value }, ty, loc)
    }

    /// `op=`, `++` and `--`.
    pub(super) fn update(&mut self, target: ExprId, op: BinaryOp, operand: ExprId, postfix: bool, loc: Loc) -> ExprId {
        if !self.is_modifiable(target, loc) || self.is_invalid(operand) {
            return self.invalid(loc);
        }
        let old = self.value(target);
        let ty = self.ty(old);
        let steps = matches!(op, BinaryOp::Add | BinaryOp::Subtract) && self.types().is_integer(self.ty(operand));
        let (computation, operand) = if self.types().is_pointer(ty) && steps {
            if !self.allows_arithmetic(ty, true, loc) || !self.has_steppable_pointee(ty, loc) {
                return self.invalid(loc);
            }
            self.vet_step(ty, operand, op == BinaryOp::Subtract, false, loc);
            (ty, self.promote(operand))
        } else {
            let Some(converted) = self.update_operand(op, old, operand) else {
                return self.reject_operands(op, old, operand, loc);
            };
            converted
        };
        let ty = self.module.types.unqualified(self.ty(target));
        self.node(ExprKind::Update { target, op, operand, computation, postfix }, ty, loc)
    }

    pub(super) fn compound_literal(&mut self, name: ast::TypeNameId, written: ast::InitializerId, loc: Loc) -> ExprId {
        let (ty, lengths) = self.evaluated_type_name(name);
        let ty = self.compound_literal_type(ty, loc);
        if !self.types().is_array(ty) && !self.types().is_complete(ty) {
            return self.reject(loc, format!("a compound literal cannot have the type '{}'", self.spell(ty)));
        }
        let is_static = self.ast[name].specifiers.storage == Some(ast::StorageClass::Static);
        self.in_context(if is_static { Context::Static } else { self.context }, |typer| {
            let (value, ty) = typer.initializer(ty, written);
            let object = typer.literal_object(&value, ty, loc);
            let object = if typer.is_checked_c() { typer.vet_literal(object, &value) } else { object };
            if lengths.is_empty() {
                return object;
            }
            let address = typer.address(object, loc);
            let address = typer.after(&lengths, address);
            typer.dereference(address, loc)
        })
    }

    /// An unnamed object, of static storage inside a static initialiser and otherwise automatic.
    pub(super) fn literal_object(&mut self, value: &initializer::Part, ty: TypeId, loc: Loc) -> ExprId {
        if self.context != Context::Static {
            let (local, stores) =
                (self.new_local(None, ty, LocalKind::CompoundLiteral, loc), self.flatten(value, ty, loc));
            return self.node(ExprKind::CompoundLiteral(local, Box::new(stores)), ty, loc);
        }
        let name = self.module.names.intern("__literal");
        let entity = self.entities.add(Global::new(name, ty, Linkage::Internal, Origin::Generated, loc));
        let data = self.static_data(value, ty);
        self.define(entity, Definition::Data(data), loc);
        self.entity_expression(entity, loc)
    }
}
