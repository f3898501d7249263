//! Solves forward data-flow problems over a function's control-flow graph.

use std::collections::BTreeSet;

use cordon_ir::cfg::{Cfg, NodeId};
use cranelift_entity::SecondaryMap;

/// What is known at a point. `meet` must only ever lose knowledge, a finite number of times.
pub trait Facts: Clone {
    /// Keeps what also holds in `other`, and says whether anything was lost.
    fn meet(&mut self, other: &Self) -> bool;
}

impl Facts for fixedbitset::FixedBitSet {
    fn meet(&mut self, other: &Self) -> bool {
        let lost = !self.is_subset(other);
        self.intersect_with(other);
        lost
    }
}

/// The facts on entry to each node that can be reached, in reverse postorder. `transfer` carries facts through a node.
pub fn forward<F: Facts>(cfg: &Cfg, entry: F, mut transfer: impl FnMut(NodeId, &mut F)) -> Vec<(NodeId, F)> {
    let order = cfg.reverse_postorder();
    let mut rank: SecondaryMap<NodeId, usize> = SecondaryMap::new();
    for (position, &node) in order.iter().enumerate() {
        rank[node] = position;
    }
    let mut known: Vec<Option<F>> = vec![None; order.len()];
    known[0] = Some(entry);
    let mut pending = BTreeSet::from([0]);
    let mut position = 0;
    // Sweeping on, and not restarting at each back edge, bounds the number of rounds by the nesting of loops.
    while let Some(&next) = pending.range(position..).next().or(pending.first()) {
        position = next;
        pending.remove(&position);
        let Some(mut facts) = known[position].clone() else { continue };
        transfer(order[position], &mut facts);
        for &successor in &cfg.nodes[order[position]].successors {
            let changed = match &mut known[rank[successor]] {
                Some(old) => old.meet(&facts),
                unknown => {
                    *unknown = Some(facts.clone());
                    true
                }
            };
            if changed {
                pending.insert(rank[successor]);
            }
        }
    }
    order.into_iter().zip(known).filter_map(|(node, facts)| Some((node, facts?))).collect()
}
