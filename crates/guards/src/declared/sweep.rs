//! Removes the checks that are not needed, and whatever the checker computed only for them.

use cordon_ir::*;
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashSet;

/// The checker's own statements and locals are those numbered from `first_statement` and `first_local`.
pub(super) fn sweep(
    module: &Module,
    body: &mut Body,
    dropped: &FxHashSet<StmtId>,
    first_statement: usize,
    first_local: usize,
) {
    body.rewrite(|_, id, out| out.extend((!dropped.contains(&id)).then_some(id)));
    let mut definitions = SecondaryMap::<LocalId, Vec<StmtId>>::new();
    let mut parent = SecondaryMap::<StmtId, Option<StmtId>>::new();
    let mut needed = Vec::new();
    for id in body.walk() {
        let kind = &body[id].kind;
        kind.blocks().flat_map(|block| &body[block].statements).for_each(|&inner| parent[inner] = Some(id));
        match kind {
            _ if id.index() < first_statement => needed.push(id),
            StmtKind::Set(local, _) | StmtKind::Load(local, _) => definitions[*local].push(id),
            StmtKind::If { .. } => {}
            _ => needed.push(id),
        }
    }
    let (mut stays, mut is_used) = (SecondaryMap::<StmtId, bool>::new(), SecondaryMap::<LocalId, bool>::new());
    while let Some(id) = needed.pop() {
        if !std::mem::replace(&mut stays[id], true) {
            needed.extend(parent[id]);
            body[id].kind.results(|local| is_used[local] = true);
            body[id].kind.operands(|it| module.exprs.registers(it, |local| needed.append(&mut definitions[local])));
            body[id].kind.operands(|it| module.exprs.registers(it, |local| is_used[local] = true));
        }
    }
    body.rewrite(|_, id, out| out.extend(stays[id].then_some(id)));
    body.locals.iter().for_each(|(id, local)| is_used[id] |= local.storage != Storage::Register);
    let root = body.root;
    body[root].locals.retain(|&local| local.index() < first_local || is_used[local]);
}
