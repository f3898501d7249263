//! Decides which of the user's locals can be registers, and which must be in memory.

use cordon_base::Host;
use cordon_ir::{AttributeArgument, Local, LocalId, Qualifiers, Storage};
use cranelift_entity::SecondaryMap;

use super::{Lowering, asm};
use crate::tree::{self, ExprKind, LocalKind, StmtKind};

/// What the body does with each local.
#[derive(Default)]
pub struct Uses {
    /// It is used as a place, though its address may never be taken.
    in_memory: SecondaryMap<LocalId, bool>,
    pub assigned: SecondaryMap<LocalId, bool>,
    /// The integer constant that is its whole initialiser.
    first_value: SecondaryMap<LocalId, Option<i128>>,
}

impl Uses {
    pub fn new(function: &tree::Function) -> Uses {
        let mut uses = Uses::default();
        let mark = |marks: &mut SecondaryMap<LocalId, bool>, expr: tree::ExprId| {
            if let ExprKind::Local(local) = function[expr].kind {
                marks[local] = true;
            }
        };
        for expr in function.exprs.values() {
            match expr.kind {
                ExprKind::Index(whole, _) | ExprKind::AddressOf(whole) => mark(&mut uses.in_memory, whole),
                ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => mark(&mut uses.assigned, target),
                _ => {}
            }
        }
        for statement in function.stmts.values() {
            match &statement.kind {
                StmtKind::Declare(local, Some(initializer)) => {
                    uses.assigned[*local] = true;
                    if let [only] = &initializer.stores[..]
                        && let (ExprKind::Int(value), []) = (&function[only.value].kind, &only.path[..])
                    {
                        uses.first_value[*local] = Some(*value);
                    }
                    uses.in_memory[*local] |=
                        initializer.zero_first || initializer.stores.iter().any(|store| !store.path.is_empty());
                }
                StmtKind::Asm(statement) => {
                    for output in &statement.outputs {
                        mark(&mut uses.assigned, output.value);
                        if asm::needs_memory(&output.constraint) {
                            mark(&mut uses.in_memory, output.value);
                        }
                    }
                    statement.inputs.iter().for_each(|input| mark(&mut uses.in_memory, input.value));
                }
                _ => {}
            }
        }
        uses
    }
}

impl Lowering<'_> {
    /// Gives the IR each local of the tree, under the same id.
    pub(super) fn translate_locals(&mut self) {
        for (id, local) in &self.tree.locals {
            let ty = self.erased(local.ty);
            let in_memory = self.uses.in_memory[id]
                || self.has_address(id)
                || self.module.types.is_aggregate(local.ty)
                || self.module.types.is_observable(ty)
                || local.kind == LocalKind::CompoundLiteral;
            let storage = if in_memory { Storage::Memory } else { Storage::Register };
            let mut attributes = local.attributes.clone();
            // Erasing a variable length drops the typedef round it, which may be `aligned`.
            let align = self.module.types.align_of(local.ty);
            if align > self.module.types.align_of(ty) && attributes.alignment(&self.module.names).is_none() {
                attributes.add(self.module.names.intern("aligned"), vec![AttributeArgument::Int(align.into())]);
            }
            self.body.locals.push(Local { name: local.name, ty, storage, attributes, on_unwind: None, loc: local.loc });
            if local.kind == LocalKind::Temporary {
                self.body[self.owner].locals.push(id);
            }
        }
    }

    /// Whether the address of one of the user's locals is ever taken.
    pub(super) fn has_address(&self, local: LocalId) -> bool {
        self.tree[local].address_taken || self.tree[local].cleanup.is_some()
    }

    /// clang folds `const int n = 4` even at `-O0`, so programs use it as an immediate or to drop dead code.
    pub(super) fn folded_constant(&self, lvalue: tree::ExprId) -> Option<i128> {
        let ExprKind::Local(local) = self.tree[lvalue].kind else { return None };
        let (types, ty) = (&self.module.types, self.tree[local].ty);
        // Annotations refer to the variable, so its uses must too.
        let folds = self.host() == Host::Clang && types.qualifiers(ty) == Qualifiers::CONST && !self.module.annotated;
        self.uses.first_value[local].filter(|_| folds && self.tree[local].machine_register.is_none())
    }

    /// The register that an lvalue names, if it names one.
    pub(super) fn as_register(&self, lvalue: tree::ExprId) -> Option<LocalId> {
        match self.tree[lvalue].kind {
            ExprKind::Local(local) if self.body[local].storage == Storage::Register => Some(local),
            _ => None,
        }
    }
}
