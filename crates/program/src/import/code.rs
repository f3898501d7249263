//! Copies bodies and initialisers. A use of a global keeps the type that its own file declared, by a cast if need be.

use cordon_base::{Loc, recurse};
use cordon_ir::*;
use cranelift_entity::EntitySet;

use super::Importer;

/// Blanks what passes have dropped, which may name anything, and removes notes. No id changes.
pub fn without_dead_code(body: &mut Body) {
    body.rewrite(|body, id, out| out.extend((!matches!(body[id].kind, StmtKind::Note(_))).then_some(id)));
    let (mut statements, mut blocks) = (EntitySet::new(), EntitySet::new());
    statements.extend(body.walk());
    blocks.extend(body.all_blocks());
    for (_, statement) in body.statements.iter_mut().filter(|(id, _)| !statements.contains(*id)) {
        *statement =
            Stmt { kind: StmtKind::Break, loc: Loc::GENERATED, scope: Scope::default(), safety: Safety::default() };
    }
    for (_, block) in body.blocks.iter_mut().filter(|(id, _)| !blocks.contains(*id)) {
        *block = Block::default();
    }
}

impl Importer<'_> {
    pub fn definition(&mut self, id: GlobalId) -> Definition {
        let mut definition = self.from.globals[id].definition.clone();
        match &mut definition {
            Definition::None | Definition::Tentative => {}
            Definition::Data(init) => init.replace_values(&mut |value| self.value(value)),
            Definition::Code(body) => self.body(body),
        }
        definition
    }

    fn body(&mut self, body: &mut Body) {
        without_dead_code(body);
        body.end = self.loc(body.end);
        body.labels.values_mut().for_each(|label| label.name = self.optional_name(label.name));
        for local in body.locals.values_mut() {
            *local = Local {
                name: self.optional_name(local.name),
                ty: self.ty(local.ty),
                storage: local.storage,
                attributes: self.attributes(&local.attributes),
                on_unwind: local.on_unwind.map(|function| self.done.globals[&function]),
                loc: self.loc(local.loc),
            };
        }
        body.statements.values_mut().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &mut Stmt) {
        statement.loc = self.loc(statement.loc);
        if let Safety::Trusted(reason) = &mut statement.safety {
            *reason = self.name(*reason);
        }
        statement.kind.operands_mut(|operand| match operand {
            OperandMut::Value(value) => *value = self.value(*value),
            OperandMut::Place(place) => *place = self.place(*place),
        });
        match &mut statement.kind {
            StmtKind::Check(check) => check.site = self.site(check.site),
            StmtKind::Call(call) => match &mut call.callee {
                Callee::Direct(function) => call.callee = self.callee(*function),
                Callee::Builtin(name) | Callee::Runtime(name) => *name = self.name(*name),
                Callee::Indirect(_) => {}
            },
            StmtKind::Asm(asm) => {
                for operand in asm.outputs.iter_mut().chain(&mut asm.inputs) {
                    operand.name = self.optional_name(operand.name);
                    operand.machine_register = self.optional_name(operand.machine_register);
                }
            }
            _ => {}
        }
    }

    /// A call stays direct unless its arguments would then be passed in another way.
    fn callee(&mut self, function: GlobalId) -> Callee {
        let (declared, copy) = (self.ty(self.from.globals[function].ty), self.done.globals[&function]);
        let module = &mut self.to.module;
        let types = &module.types;
        let is_direct = match (types.signature(declared), types.signature(module.globals[copy].ty)) {
            (Some(seen), Some(real)) if seen.prototyped && real.prototyped => {
                (seen.variadic, seen.parameters.len()) == (real.variadic, real.parameters.len())
                    && (types.is_void(seen.result) || types.passes_alike(seen.result, real.result))
                    && seen.parameters.iter().zip(&real.parameters).all(|(&a, &b)| types.passes_alike(a, b))
            }
            (Some(seen), Some(_)) => !seen.prototyped,
            _ => false,
        };
        if is_direct {
            return Callee::Direct(copy);
        }
        Callee::Indirect(address_as(module, copy, declared))
    }

    fn site(&mut self, id: SiteId) -> SiteId {
        let site = self.from.site(id);
        let next = site.next.map(|next| recurse(|| self.site(next)));
        let site = Site { loc: self.loc(site.loc), text: self.optional_name(site.text), next, ..site };
        self.to.module.add_site(site)
    }

    fn value(&mut self, id: ExprId) -> ExprId {
        if let Some(&known) = self.done.values.get(&id) {
            return known;
        }
        let Expr { mut kind, ty } = self.from.exprs[id].clone();
        recurse(|| match &mut kind {
            ExprKind::Int(_) | ExprKind::Local(_) | ExprKind::LabelAddress(_) | ExprKind::TypeOperand => {}
            ExprKind::Float(spelling) => *spelling = self.name(*spelling),
            ExprKind::Site(site) => *site = self.site(*site),
            ExprKind::AddressOf(place) => *place = self.place(*place),
            ExprKind::Unary(_, a) | ExprKind::Convert(a) => self.values([a]),
            ExprKind::Binary(_, a, b) | ExprKind::Offset(a, b) | ExprKind::Distance(a, b) => self.values([a, b]),
            ExprKind::Select(a, b, c) => self.values([a, b, c]),
            ExprKind::Compose(parts) => self.values(parts),
            ExprKind::Builtin(name, operands) => {
                *name = self.name(*name);
                self.values(operands);
            }
        });
        let (ty, module) = (self.ty(ty), &mut self.to.module);
        let copy = match (&self.from.exprs[id].kind, &kind) {
            (&ExprKind::AddressOf(old), &ExprKind::AddressOf(new))
                if let (PlaceKind::Global(_), PlaceKind::Deref(cast)) =
                    (self.from.exprs[old].kind, module.exprs[new].kind) =>
            {
                module.convert(cast, ty)
            }
            _ => module.exprs.value(kind, ty),
        };
        self.done.values.insert(id, copy);
        copy
    }

    fn values<'v>(&mut self, values: impl IntoIterator<Item = &'v mut ExprId>) {
        values.into_iter().for_each(|value| *value = self.value(*value));
    }

    fn place(&mut self, id: PlaceId) -> PlaceId {
        if let Some(&known) = self.done.places.get(&id) {
            return known;
        }
        let Place { kind, ty } = self.from.exprs[id];
        let ty = self.ty(ty);
        let (kind, ty) = recurse(|| match kind {
            PlaceKind::Local(_) => (kind, ty),
            PlaceKind::Global(global) => self.global_place(global, ty),
            PlaceKind::Deref(pointer) => (PlaceKind::Deref(self.value(pointer)), ty),
            PlaceKind::Field(record, position) => (PlaceKind::Field(self.place(record), position), ty),
            PlaceKind::Index(array, index) => (PlaceKind::Index(self.place(array), self.value(index)), ty),
        });
        let copy = self.to.module.exprs.place(kind, ty);
        self.done.places.insert(id, copy);
        copy
    }

    fn global_place(&mut self, global: GlobalId, seen: TypeId) -> (PlaceKind, TypeId) {
        let (declared, copy) = (self.ty(self.from.globals[global].ty), self.done.globals[&global]);
        let module = &mut self.to.module;
        let (types, real) = (&module.types, module.globals[copy].ty);
        let is_same = |a, b| types.canonical(a) == types.canonical(b);
        match (types.kind(seen), types.kind(real)) {
            _ if is_same(declared, real) => (PlaceKind::Global(copy), seen),
            (&TypeKind::Array { element: a, length: Length::Unknown, .. }, &TypeKind::Array { element: b, .. })
                if is_same(a, b) =>
            {
                (PlaceKind::Global(copy), real)
            }
            _ => (PlaceKind::Deref(address_as(module, copy, seen)), seen),
        }
    }
}

/// `(T *)&global`.
fn address_as(module: &mut Module, global: GlobalId, ty: TypeId) -> ExprId {
    let (place, pointer) = (module.global_place(global), module.types.pointer_to(ty));
    let address = module.address_of(place);
    module.convert(address, pointer)
}
