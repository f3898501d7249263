//! Reshapes a body so that the checker meets only simple cases.
//!
//! Afterwards a user's local changes only by an assignment, and nothing that may need a check stands in an operand
//! that might not be evaluated: `t = c ? p + 1 : q` has become
//! `if (c) u = p + 1; else u = q; t = u`.

use cordon_base::{Loc, recurse};
use cordon_ir::*;
use rustc_hash::FxHashMap;

pub(super) fn prepare(module: &mut Module, body: &mut Body) {
    let mut needs = FxHashMap::default();
    body.rewrite(|body, id, out| {
        let Stmt { mut kind, loc, scope, .. } = body[id].clone();
        let mut unfolder = Unfolder { module, body, out: std::mem::take(out), loc, scope, needs: &mut needs };
        kind.operands_mut(|operand| match operand {
            OperandMut::Value(value) => *value = unfolder.value(*value),
            OperandMut::Place(place) => *place = unfolder.place(*place),
        });
        unfolder.out.push(id);
        match &mut kind {
            StmtKind::Load(result, _) | StmtKind::Call(Call { result: Some(result), .. }) => unfolder.detour(result),
            StmtKind::Asm(asm) if asm.labels.is_empty() => {
                for operand in asm.outputs.iter_mut().filter(|operand| !operand.constraint.contains(&b'+')) {
                    if let AsmValue::Output(result) = &mut operand.value {
                        unfolder.detour(result);
                    }
                }
            }
            _ => {}
        }
        *out = unfolder.out;
        body[id].kind = kind;
    });
}

struct Unfolder<'a> {
    module: &'a mut Module,
    body: &'a mut Body,
    out: Vec<StmtId>,
    loc: Loc,
    scope: Scope,
    needs: &'a mut FxHashMap<(Operand, Scope), bool>,
}

impl Unfolder<'_> {
    fn emit(&mut self, kind: StmtKind) {
        self.out.push(self.body.statement(kind, self.loc, self.scope));
    }

    /// Sends a result by way of a temporary.
    fn detour(&mut self, result: &mut LocalId) {
        let Local { name: Some(_), storage, ty, .. } = self.body[*result] else { return };
        let temporary = self.body.temporary(self.module.types.unqualified(ty), storage);
        let named = std::mem::replace(result, temporary);
        let assignment = if storage == Storage::Register {
            StmtKind::Set(named, self.module.read(self.body, temporary))
        } else {
            let [to, from] = [named, temporary].map(|local| self.module.local_place(self.body, local));
            StmtKind::Copy { to, from }
        };
        self.emit(assignment);
    }

    fn may_need_check(&mut self, operand: Operand) -> bool {
        if let Some(&known) = self.needs.get(&(operand, self.scope)) {
            return known;
        }
        let mut parts = Vec::new();
        self.module.exprs.parts(operand, |part| parts.push(part));
        let needs = matches!(operand, Operand::Value(value) if self.is_checked_operation(value))
            || parts.into_iter().any(|part| recurse(|| self.may_need_check(part)));
        self.needs.insert((operand, self.scope), needs);
        needs
    }

    fn is_checked_operation(&self, value: ExprId) -> bool {
        let (module, types) = (&*self.module, &self.module.types);
        let is_checked = |value| types.annotation_of(module.type_of(value)).kind != PointerKind::Plain;
        match module.exprs[value].kind {
            ExprKind::Offset(..) => is_checked(value),
            ExprKind::Convert(operand) => {
                types.is_pointer(module.type_of(value)) && (is_checked(value) || is_checked(operand))
            }
            ExprKind::AddressOf(place) => {
                matches!(module.exprs[module.exprs.root(place)].kind, PlaceKind::Deref(pointer) if is_checked(pointer))
            }
            ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) => {
                self.scope == Scope::Checked && module.exprs.as_int(divisor).is_none_or(|divisor| divisor == 0)
            }
            // Each side brings its own bounds.
            ExprKind::Select(..) => {
                let ty = module.type_of(value);
                let Annotation { kind, notation, .. } = types.annotation_of(ty);
                types.is_data_pointer(ty) && (kind, notation) != (PointerKind::Single, Notation::CheckedC)
            }
            _ => false,
        }
    }

    fn value(&mut self, value: ExprId) -> ExprId {
        if !self.may_need_check(Operand::Value(value)) {
            return value;
        }
        let Expr { mut kind, ty } = self.module.exprs[value].clone();
        match kind {
            ExprKind::Select(condition, then, otherwise) => return self.branch(condition, [then, otherwise], ty),
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right)
                if self.may_need_check(Operand::Value(right)) =>
            {
                let negated = self.module.not(right);
                let (evaluated, skipped) = (self.module.not(negated), self.module.int((op == BinaryOp::Or).into(), ty));
                let sides = if op == BinaryOp::And { [evaluated, skipped] } else { [skipped, evaluated] };
                return self.branch(left, sides, ty);
            }
            _ => {}
        }
        let mut each = |parts: &mut [&mut ExprId]| parts.iter_mut().for_each(|it| **it = recurse(|| self.value(**it)));
        match &mut kind {
            ExprKind::Unary(_, a) | ExprKind::Convert(a) => each(&mut [a]),
            ExprKind::Binary(_, a, b) | ExprKind::Offset(a, b) | ExprKind::Distance(a, b) => each(&mut [a, b]),
            ExprKind::Compose(parts) | ExprKind::Builtin(_, parts) => each(&mut parts.iter_mut().collect::<Vec<_>>()),
            ExprKind::AddressOf(place) => *place = self.place(*place),
            _ => {}
        }
        self.module.exprs.value(kind, ty)
    }

    fn place(&mut self, place: PlaceId) -> PlaceId {
        let Place { mut kind, ty } = self.module.exprs[place];
        recurse(|| match &mut kind {
            PlaceKind::Local(_) | PlaceKind::Global(_) => {}
            PlaceKind::Deref(pointer) => *pointer = self.value(*pointer),
            PlaceKind::Field(outer, _) => *outer = self.place(*outer),
            PlaceKind::Index(outer, index) => (*outer, *index) = (self.place(*outer), self.value(*index)),
        });
        self.module.exprs.place(kind, ty)
    }

    fn branch(&mut self, condition: ExprId, sides: [ExprId; 2], ty: TypeId) -> ExprId {
        let condition = recurse(|| self.value(condition));
        let result = self.body.temporary(ty, Storage::Register);
        let [then, otherwise] = sides.map(|side| {
            let outer = std::mem::take(&mut self.out);
            let value = recurse(|| self.value(side));
            self.emit(StmtKind::Set(result, value));
            self.body.block(std::mem::replace(&mut self.out, outer))
        });
        self.emit(StmtKind::If { condition, then, otherwise });
        self.module.read(self.body, result)
    }
}
