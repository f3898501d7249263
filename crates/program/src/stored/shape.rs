//! What the verifier takes for granted, since no pass could break it: ids are in range, and nothing contains itself.

use cordon_base::recurse;
use cordon_ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};

use super::{Read, damaged};

pub fn check(module: &Module) -> Read<()> {
    let types = &module.types;
    let mut finite = SecondaryMap::new();
    if !types.records.keys().all(|record| is_finite(types, record, &mut finite)) {
        return damaged("a struct contains itself");
    }
    if !types.ids().all(|ty| has_possible_parts(types, ty)) {
        return damaged("a type is impossible");
    }
    if module.globals.values().filter_map(Global::body).all(is_tree) {
        Ok(())
    } else {
        damaged("a function is tangled")
    }
}

/// `finite` has `Some(false)` for the records that enclose this one.
fn is_finite(types: &Types, record: RecordId, finite: &mut SecondaryMap<RecordId, Option<bool>>) -> bool {
    if let Some(known) = finite[record] {
        return known;
    }
    finite[record] = Some(false);
    let verdict = types.records[record].layout.iter().flat_map(|layout| &layout.fields).all(|field| {
        let mut ty = field.ty;
        while let Some(element) = types.element(ty) {
            ty = element;
        }
        match *types.kind(ty) {
            TypeKind::Record(inner) => recurse(|| is_finite(types, inner, finite)),
            _ => true,
        }
    });
    finite[record] = Some(verdict);
    verdict
}

fn has_possible_parts(types: &Types, ty: TypeId) -> bool {
    let is_number = |ty| matches!(types.kind(ty), TypeKind::Int(_) | TypeKind::Enum(_) | TypeKind::Float(_));
    match *types.kind(ty) {
        TypeKind::Complex(part) => is_number(part),
        TypeKind::Vector { element, lanes } => is_number(element) && (1..=1 << 30).contains(&lanes),
        _ => types.bits(ty) != Some(0),
    }
}

fn is_tree(body: &Body) -> bool {
    let are_declared = |locals: &[LocalId]| locals.iter().all(|&local| body.locals.is_valid(local));
    let (mut blocks, mut statements, mut pending) = (EntitySet::new(), EntitySet::new(), vec![body.root]);
    while let Some(id) = pending.pop() {
        let Some(block) = body.blocks.get(id).filter(|it| blocks.insert(id) && are_declared(&it.locals)) else {
            return false;
        };
        for &id in &block.statements {
            let Some(statement) = body.statements.get(id).filter(|_| statements.insert(id)) else { return false };
            if matches!(statement.kind, StmtKind::Label(label) if !body.labels.is_valid(label)) {
                return false;
            }
            pending.extend(statement.kind.blocks());
        }
    }
    are_declared(&body.parameters)
}
