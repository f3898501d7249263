//! Zeroes each local that holds checked pointers before a jump that passes its initialiser.
//!
//! Such a local moves to the function's outermost block, since the jump may come from outside its own.

use std::ops::Range;

use cordon_base::recurse;
use cordon_ir::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::allocation::holds_checked_pointers;
use crate::shared::bodies::move_to_root;

/// Statements are numbered in the order of the source.
#[derive(Default)]
struct Layout {
    count: usize,
    /// Each local that matters, with the statements in its scope.
    scopes: Vec<(LocalId, Range<usize>)>,
    labels: FxHashMap<LabelId, usize>,
    /// The place of each jump, and for a `switch` those of its cases.
    jumps: Vec<(StmtId, usize, Vec<usize>)>,
}

impl Layout {
    fn block(&mut self, types: &Types, body: &Body, block: BlockId, switch: Option<usize>) {
        let mut declared = Vec::new();
        for &id in &body[block].statements {
            self.count += 1;
            let mut inner_switch = switch;
            match body[id].kind {
                StmtKind::Note(Note::Declare { local, bounds }) => {
                    let matters = bounds.is_some() || holds_checked_pointers(types, body[local].ty);
                    declared.extend(matters.then_some((local, self.count)));
                }
                StmtKind::Label(label) => _ = self.labels.insert(label, self.count),
                StmtKind::Case(..) | StmtKind::Default => {
                    switch.into_iter().for_each(|it| self.jumps[it].2.push(self.count))
                }
                StmtKind::Goto(_) | StmtKind::ComputedGoto(_) => self.jumps.push((id, self.count, Vec::new())),
                StmtKind::Switch { .. } => {
                    inner_switch = Some(self.jumps.len());
                    self.jumps.push((id, self.count, Vec::new()));
                }
                _ => {}
            }
            body[id].kind.blocks().for_each(|inner| recurse(|| self.block(types, body, inner, inner_switch)));
        }
        self.scopes.extend(declared.into_iter().map(|(local, start)| (local, start..self.count + 1)));
    }
}

pub(super) fn zero_skipped_locals(module: &mut Module, body: &mut Body) {
    let mut layout = Layout::default();
    layout.block(&module.types, body, body.root, None);
    layout.scopes.retain(|&(local, _)| !matches!(body[local].storage, Storage::Dynamic { .. }));
    let mut computed: Vec<usize> =
        layout.labels.iter().filter(|&(&it, _)| body[it].address_taken).map(|it| *it.1).collect();
    computed.sort_unstable();
    let mut skipped = FxHashMap::<StmtId, Vec<LocalId>>::default();
    for (id, from, cases) in &layout.jumps {
        let targets = match &body[*id].kind {
            StmtKind::Goto(label) => layout.labels.get(label).map_or(&[][..], std::slice::from_ref),
            StmtKind::ComputedGoto(_) => &computed,
            _ => cases,
        };
        let is_entered = |scope: &Range<usize>| {
            let first = targets.get(targets.partition_point(|&target| target < scope.start));
            !scope.contains(from) && first.is_some_and(|target| scope.contains(target))
        };
        skipped.insert(*id, layout.scopes.iter().filter(|it| is_entered(&it.1)).map(|it| it.0).collect());
    }
    let moved: FxHashSet<LocalId> = skipped.values().flatten().copied().collect();
    if moved.is_empty() {
        return;
    }
    move_to_root(body, &moved);
    body.rewrite(|body, id, out| {
        for &local in skipped.get(&id).into_iter().flatten() {
            let zeroing = if body[local].storage == Storage::Register {
                let ty = module.types.unqualified(body[local].ty);
                StmtKind::Set(local, module.int(0, ty))
            } else {
                StmtKind::Zero(module.local_place(body, local))
            };
            out.push(body.generated(zeroing, body[id].loc));
        }
        out.push(id);
    });
}
