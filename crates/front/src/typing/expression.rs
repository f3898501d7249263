//! Expressions: the dispatch on their kinds, and those that only choose between or sequence others.

use super::builtin::Wanted;
use super::*;

impl Typer<'_> {
    /// The result may be an lvalue.
    pub(super) fn expression(&mut self, expr: ast::ExprId) -> ExprId {
        self.expression_wanting(expr, Wanted::Unknown)
    }

    pub(super) fn value_of(&mut self, expr: ast::ExprId) -> ExprId {
        let expr = self.expression(expr);
        self.value(expr)
    }

    /// A value that is about to be converted to `ty`.
    pub(super) fn expecting(&mut self, expr: ast::ExprId, ty: TypeId) -> ExprId {
        let expr = self.expression_wanting(expr, Wanted::Type(ty));
        self.value(expr)
    }

    /// A value that only has its effects. As in the hosts, only a `volatile` or atomic lvalue is read.
    pub(super) fn discarded(&mut self, expr: ast::ExprId) -> ExprId {
        let expr = self.expression_wanting(expr, Wanted::Type(TypeId::VOID));
        let observable = self.types().is_observable(self.ty(expr));
        // An access through a checked pointer is checked even where its value is not used.
        let is_checked = self.is_checked_c() && self.types().is_scalar(self.ty(expr));
        if observable || is_checked { self.value(expr) } else { self.effects_without_read(expr) }
    }

    pub(super) fn condition(&mut self, expr: ast::ExprId) -> ExprId {
        let value = self.value_of(expr);
        if self.types().is_scalar(self.ty(value)) || self.is_invalid(value) {
            return value;
        }
        self.reject(self.loc(value), format!("a condition cannot have the type '{}'", self.spell_type_of(value)))
    }

    pub(super) fn expression_wanting(&mut self, expr: ast::ExprId, wanted: Wanted) -> ExprId {
        let ast::Expr { loc, ref kind } = self.ast[expr];
        let typed = recurse(|| match *kind {
            ast::ExprKind::Name(name) if self.is_checked_c() => self.checked_name(name, loc),
            ast::ExprKind::Name(name) => self.name(name, loc),
            ast::ExprKind::Integer(literal) => self.integer_literal(literal, loc),
            ast::ExprKind::Float(ref literal) => self.float_literal(literal, loc),
            ast::ExprKind::Char(literal) => self.character_literal(literal, loc),
            ast::ExprKind::String(ref literal) => self.string_literal(literal, loc),
            ast::ExprKind::Bool(value) => self.int(value.into(), TypeId::BOOL, loc),
            ast::ExprKind::Nullptr => {
                let ty = self.module.types.intern(TypeKind::Nullptr);
                self.int(0, ty, loc)
            }
            ast::ExprKind::Unary(op, operand) => self.unary(op, operand, loc),
            ast::ExprKind::Binary(ast::BinaryOp::And, left, right) => self.logical(BinaryOp::And, left, right, loc),
            ast::ExprKind::Binary(ast::BinaryOp::Or, left, right) => self.logical(BinaryOp::Or, left, right, loc),
            ast::ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.value_of(left), self.value_of(right));
                self.binary(operator::binary_op(op), left, right, loc)
            }
            ast::ExprKind::Assign { op: None, target, value } => self.assignment(target, value, loc),
            ast::ExprKind::Assign { op: Some(op), target, value } => {
                let (target, operand) = (self.expression(target), self.value_of(value));
                self.update(target, operator::binary_op(op), operand, false, loc)
            }
            ast::ExprKind::Conditional { condition, then: Some(then), otherwise } => {
                self.conditional(condition, then, otherwise, loc)
            }
            ast::ExprKind::Conditional { condition, then: None, otherwise } => self.or_else(condition, otherwise, loc),
            ast::ExprKind::Comma(first, second) => {
                let (first, second) = (self.discarded(first), self.expression_wanting(second, wanted));
                let second = self.value(second);
                self.after(&[first], second)
            }
            ast::ExprKind::Call { callee, ref arguments } => self.call(callee, arguments, wanted, loc),
            ast::ExprKind::Index { base, index } => self.subscript(base, index, loc),
            ast::ExprKind::Member { base, member, arrow } => self.member(base, member, arrow, loc),
            ast::ExprKind::Cast { ty, operand } => {
                let (ty, lengths) = self.evaluated_type_name(ty);
                let operand =
                    if self.types().is_void(ty) { self.discarded(operand) } else { self.expecting(operand, ty) };
                let result = self.checked_cast(operand, ty, loc).or_else(|| self.dependent_cast(operand, ty, loc));
                let result = result.unwrap_or_else(|| self.cast(operand, ty, loc));
                self.after(&lengths, result)
            }
            ast::ExprKind::CompoundLiteral { ty, initializer } => self.compound_literal(ty, initializer, loc),
            ast::ExprKind::Sizeof(operand) => self.size_of(operand, loc),
            ast::ExprKind::Alignof { operand, preferred } => self.align_of(operand, preferred, loc),
            ast::ExprKind::Generic { controlling, ref associations } => self.generic(controlling, associations, loc),
            ast::ExprKind::Statement(compound) => self.statement_expression(compound, wanted, loc),
            ast::ExprKind::LabelAddress(_) if self.function.entity.is_none() => {
                self.reject(loc, "a label's address is taken outside any function")
            }
            ast::ExprKind::LabelAddress(name) => {
                let label = self.used_label(name);
                self.function.tree.labels[label].address_taken = true;
                self.node(ExprKind::LabelAddress(label), TypeId::VOID_POINTER, loc)
            }
            ast::ExprKind::VaArg { list, ty } => self.va_arg(list, ty, loc),
            ast::ExprKind::Offsetof { ty, ref path } => self.offset_of(ty, path, loc),
            ast::ExprKind::TypesCompatible(a, b) => {
                let (a, b) = (self.unevaluated_type_name(a), self.unevaluated_type_name(b));
                let is_atomic =
                    |ty| self.host() == Host::Clang && self.types().object_qualifiers(ty).contains(Qualifiers::ATOMIC);
                self.int((self.compatible_unqualified(a, b) && is_atomic(a) == is_atomic(b)).into(), TypeId::INT, loc)
            }
            ast::ExprKind::ChooseExpr { condition, then, otherwise } => self.choose(condition, then, otherwise, loc),
            ast::ExprKind::ConvertVector { operand, ty } => {
                self.typed_builtin("__builtin_convertvector", operand, ty, loc)
            }
            ast::ExprKind::BitCast { ty, operand } => self.typed_builtin("__builtin_bit_cast", operand, ty, loc),
            ast::ExprKind::HasAttribute { operand, attribute } => self.has_attribute(operand, attribute.symbol, loc),
            ast::ExprKind::Checked(ref checked) => self.checked_expression(checked, loc),
            ast::ExprKind::Invalid => self.invalid(loc),
        });
        let typed = self.opened_cell(typed);
        self.unboxed(typed)
    }

    /// `(effects…, value)`.
    pub(super) fn after(&mut self, effects: &[ExprId], value: ExprId) -> ExprId {
        let (ty, loc) = (self.ty(value), self.loc(value));
        effects.iter().rfold(value, |rest, &first| self.node(ExprKind::Comma(first, rest), ty, loc))
    }

    pub(super) fn name(&mut self, name: Symbol, loc: Loc) -> ExprId {
        match self.ordinary.find(name) {
            Some(Binding::Local(local)) => self.node(ExprKind::Local(local), self.function.tree[local].ty, loc),
            Some(Binding::Entity(entity)) => self.entity_expression(entity, loc),
            Some(Binding::Enumerator(value, ty)) => self.int(value, ty, loc),
            Some(Binding::PrototypeParameter(ty)) => {
                let local = self.new_local(Some(name), ty, LocalKind::Parameter, loc);
                self.node(ExprKind::Local(local), ty, loc)
            }
            Some(Binding::Overloads) => match self.entities.overloads[&name][..] {
                [only] => self.entity_expression(only, loc),
                _ => self.reject(loc, format!("'{}' is overloaded, so it can only be called", self.text(name))),
            },
            Some(Binding::Typedef(_)) => self.reject(loc, format!("'{}' names a type, not a value", self.text(name))),
            Some(Binding::Term(term)) => self.node(ExprKind::Term(term), self.types()[term].ty, loc),
            Some(Binding::Invalid) => self.invalid(loc),
            None => self.unbound_name(name, loc),
        }
    }

    fn unbound_name(&mut self, name: Symbol, loc: Loc) -> ExprId {
        let text = self.text(name).to_owned();
        if matches!(&*text, "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__") {
            return self.function_name(text == "__PRETTY_FUNCTION__", loc);
        }
        if let Some(function) = text.strip_prefix("__builtin_").filter(|it| self.library_signature(it).is_some()) {
            let function = self.module.names.intern(function);
            let entity = self.declare_implicitly(function, loc);
            return self.entity_expression(entity, loc);
        }
        if self.function.undeclared.insert(name) {
            self.error(loc, format!("'{text}' is undeclared"));
        }
        self.invalid(loc)
    }

    fn logical(&mut self, op: BinaryOp, left: ast::ExprId, right: ast::ExprId, loc: Loc) -> ExprId {
        let (left, decisive) = (self.condition(left), op == BinaryOp::Or);
        let first = self.plain_truth(left);
        let (right, dropped) = self.unless_dead(first == Some(decisive), |typer| typer.condition(right));
        match (first, self.plain_truth(right)) {
            _ if self.is_invalid(left) || self.is_invalid(right) => self.invalid(loc),
            _ if dropped => self.int(decisive.into(), TypeId::INT, loc),
            (Some(first), Some(second)) if first != decisive => self.int(second.into(), TypeId::INT, loc),
            _ => self.node(ExprKind::Binary(op, left, right), TypeId::INT, loc),
        }
    }

    fn conditional(&mut self, condition: ast::ExprId, then: ast::ExprId, otherwise: ast::ExprId, loc: Loc) -> ExprId {
        let condition = self.condition(condition);
        let truth = self.plain_truth(condition);
        let (then, then_dropped) = self.unless_dead(truth == Some(false), |typer| typer.value_of(then));
        let (otherwise, otherwise_dropped) = self.unless_dead(truth == Some(true), |typer| typer.value_of(otherwise));
        let ty = self.conditional_type(then, otherwise, loc);
        if self.is_invalid(condition) || self.types().is_invalid(ty) {
            return self.invalid(loc);
        }
        let narrow = self.common_narrow_width(then, otherwise);
        let (then, otherwise) = (self.convert(then, ty), self.convert(otherwise, ty));
        let result = match (then_dropped, otherwise_dropped) {
            (true, _) => self.without_width(otherwise),
            (_, true) => self.without_width(then),
            _ => self.node(ExprKind::Conditional { condition, then, otherwise }, ty, loc),
        };
        self.narrowed(result, narrow)
    }

    fn or_else(&mut self, first: ast::ExprId, second: ast::ExprId, loc: Loc) -> ExprId {
        let first = self.condition(first);
        let truth = self.plain_truth(first);
        let (second, dropped) = self.unless_dead(truth == Some(true), |typer| typer.value_of(second));
        let ty = self.conditional_type(first, second, loc);
        let (narrow, second) = (self.common_narrow_width(first, second), self.convert(second, ty));
        let result = match truth {
            _ if dropped => self.convert(first, ty),
            Some(false) => self.without_width(second),
            _ => self.node(ExprKind::OrElse(first, second), ty, loc),
        };
        self.narrowed(result, narrow)
    }

    /// C11 6.5.15, and the mismatches that the hosts only warn of.
    fn conditional_type(&mut self, then: ExprId, otherwise: ExprId, loc: Loc) -> TypeId {
        if self.is_invalid(then) || self.is_invalid(otherwise) {
            return TypeId::INVALID;
        }
        if let Some(ty) = self.checked_conditional_type(then, otherwise, loc) {
            return ty;
        }
        let (a, b, types) = (self.ty(then), self.ty(otherwise), self.types());
        if types.is_arithmetic(a) && types.is_arithmetic(b) {
            return self.common_type(then, otherwise);
        }
        if types.is_void(a) || types.is_void(b) {
            return TypeId::VOID;
        }
        let other_than_pointer = |ty| types.is_integer(ty) || types.is_address(ty);
        match (types.pointee(a), types.pointee(b)) {
            (Some(_), Some(_)) if self.is_null_pointer_constant(otherwise) => a,
            (Some(_), Some(_)) if self.is_null_pointer_constant(then) => b,
            (Some(x), Some(y)) if types.canonical(x) == types.canonical(y) => a,
            (Some(x), Some(y)) => {
                let qualifiers = types.object_qualifiers(x) | types.object_qualifiers(y);
                let pointee = if self.compatible_unqualified(x, y) { self.composite(y, x) } else { TypeId::VOID };
                let atomic = if pointee == TypeId::VOID { Qualifiers::ATOMIC } else { Qualifiers::NONE };
                let pointee = self.qualify(pointee, qualifiers.without(atomic));
                self.module.types.pointer_to(pointee)
            }
            (Some(_), None) if other_than_pointer(b) => a,
            (None, Some(_)) if other_than_pointer(a) => b,
            _ if types.same_unqualified(a, b) || self.are_like_vectors(a, b) => a,
            _ => {
                let message = format!("the sides of '?:' have the types '{}' and '{}'", self.spell(a), self.spell(b));
                self.reject_type(loc, message)
            }
        }
    }

    fn generic(&mut self, controlling: ast::Argument, associations: &[ast::GenericAssociation], loc: Loc) -> ExprId {
        let ty = match controlling {
            ast::Argument::Type(name) => self.unevaluated_type_name(name),
            ast::Argument::Expr(expr) => {
                let value = self.unevaluated(|typer| typer.value_of(expr));
                self.ty(value)
            }
        };
        let mut chosen = associations.iter().position(|association| association.ty.is_none());
        for (position, association) in associations.iter().enumerate() {
            let candidate = association.ty.map(|name| self.unevaluated_type_name(name));
            if candidate.is_some_and(|candidate| self.compatible(candidate, ty)) {
                chosen = Some(position);
            }
        }
        let mut result = None;
        for (position, association) in associations.iter().enumerate() {
            if Some(position) == chosen {
                result = Some(self.expression(association.value));
            } else {
                self.unevaluated(|typer| typer.expression(association.value));
            }
        }
        match result {
            _ if self.types().is_invalid(ty) => self.invalid(loc),
            Some(result) => result,
            None => self.reject(loc, format!("'_Generic' has no association for '{}'", self.spell(ty))),
        }
    }

    fn choose(&mut self, condition: ast::ExprId, then: ast::ExprId, otherwise: ast::ExprId, loc: Loc) -> ExprId {
        let Some(choice) = self.integer_constant(condition, "the condition of '__builtin_choose_expr'") else {
            return self.invalid(loc);
        };
        let (chosen, other) = if choice == 0 { (otherwise, then) } else { (then, otherwise) };
        self.unevaluated(|typer| typer.expression(other));
        self.expression(chosen)
    }
}
