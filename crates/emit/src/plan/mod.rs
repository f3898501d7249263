//! Decides how a function's statements become C, before any of it is printed.

mod fold;
mod loops;
mod names;
mod placement;

pub use loops::{Form, Tail, Test};

use cordon_base::recurse;
use cordon_ir::{AsmValue, BlockId, Body, GlobalId, LocalId, Module, Operand, StmtId, StmtKind, Storage};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::names::FileNames;

#[derive(Default)]
pub struct Plan {
    /// The statements of each block that are printed in their own right.
    pub statements: SecondaryMap<BlockId, Vec<StmtId>>,
    /// The statement that is printed in place of a local's one use. An `If` has one statement in each arm.
    pub folded: SecondaryMap<LocalId, Option<StmtId>>,
    pub loops: FxHashMap<StmtId, Form>,
    /// The locals that each block declares.
    pub declared: SecondaryMap<BlockId, Vec<LocalId>>,
    pub names: names::LocalNames,
}

impl Plan {
    /// `statics` are the globals that are printed at the top of the body.
    pub fn new(module: &Module, body: &Body, statics: &[GlobalId], file_names: &FileNames<'_>) -> Plan {
        let blocks = body.all_blocks();
        let mut plan = Plan { names: names::LocalNames::new(module, body, statics, file_names), ..Plan::default() };
        fold::fold(module, body, &blocks, &mut plan);
        loops::choose_forms(module, body, &blocks, &mut plan);
        plan.declared = placement::place(module, body, &blocks, &plan);
        plan
    }

    /// The locals that a printed statement reads or takes the address of, apart from the blocks inside it.
    fn locals_used(&self, module: &Module, body: &Body, id: StmtId, visit: &mut impl FnMut(LocalId)) {
        locals_named(module, &body[id].kind, |local| match self.folded[local] {
            Some(definition) => self.locals_in_definition(module, body, definition, visit),
            None => visit(local),
        });
    }

    fn locals_in_definition(&self, module: &Module, body: &Body, id: StmtId, visit: &mut impl FnMut(LocalId)) {
        recurse(|| {
            match body[id].kind {
                // The copy's target is the folded local itself.
                StmtKind::Copy { from, .. } => {
                    module.exprs.locals(Operand::Place(from), |local| match self.folded[local] {
                        Some(definition) => self.locals_in_definition(module, body, definition, visit),
                        None => visit(local),
                    });
                }
                _ => self.locals_used(module, body, id, visit),
            }
            for arm in body[id].kind.blocks() {
                self.statements[arm].iter().for_each(|&it| self.locals_in_definition(module, body, it, visit));
            }
        });
    }
}

/// The locals in a statement's own operands, with repeats.
fn locals_named(module: &Module, statement: &StmtKind, mut visit: impl FnMut(LocalId)) {
    statement.operands(|operand| module.exprs.locals(operand, &mut visit));
    if let StmtKind::Asm(asm) = statement {
        for output in asm.outputs.iter().filter(|output| output.constraint.contains(&b'+')) {
            if let AsmValue::Output(local) = output.value {
                visit(local);
            }
        }
    }
}

/// Whether a local is the printer's to declare where it likes, or not at all.
pub fn is_temporary_register(body: &Body, local: LocalId) -> bool {
    body[local].storage == Storage::Register && is_temporary(body, local)
}

fn is_temporary(body: &Body, local: LocalId) -> bool {
    body[local].name.is_none() && body[local].on_unwind.is_none() && body[local].attributes.0.is_empty()
}
