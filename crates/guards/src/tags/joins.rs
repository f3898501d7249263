//! Finds where each branch joins, which is its immediate post-dominator, and the locals that are assigned on the way.

use cordon_analysis::nesting::Nesting;
use cordon_base::{IndexMap, IndexSet};
use cordon_ir::cfg::{Cfg, Node, NodeId};
use cordon_ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};

/// Where more branches than this share a join, they are taken together, so that the added code stays linear.
const MAX_GROUPS: usize = 8;

#[derive(Default)]
pub struct Joins {
    /// For a branch that joins before the function ends: the statement where it does, and its group there.
    pub of_branch: IndexMap<StmtId, (StmtId, usize)>,
    /// For each group of branches that join at a statement, the variables that they may assign by name.
    pub at: IndexMap<StmtId, Vec<Vec<LocalId>>>,
}

impl Joins {
    pub fn new(module: &Module, body: &Body, nesting: &Nesting) -> Joins {
        let mut cfg = Cfg::new(body);
        let order = cfg.reverse_postorder();
        end_endless_loops(&mut cfg, &order);
        let after = post_dominators(&cfg);
        let mut branches: IndexMap<StmtId, Vec<(StmtId, NodeId, NodeId)>> = IndexMap::default();
        for &node in &order {
            let Some(&branch) = cfg.nodes[node].statements.last() else { continue };
            let fork = match body[branch].kind {
                StmtKind::If { .. } | StmtKind::Switch { .. } => node,
                StmtKind::ComputedGoto(_) => cfg.nodes[node].successors[0],
                _ => continue,
            };
            let next = |&node: &NodeId| match cfg.nodes[node].successors[..] {
                [] => None,
                [head, Cfg::EXIT] => Some(head),
                _ => after[node],
            };
            let mut later = std::iter::successors(after[fork], next).take(cfg.nodes.len());
            if let Some(join) = later.find(|&node| !cfg.nodes[node].statements.is_empty()) {
                branches.entry(cfg.nodes[join].statements[0]).or_default().push((branch, node, join));
            }
        }
        let mut joins = Joins::default();
        for (join, branches) in branches {
            let in_scope = |local: &LocalId| nesting.home[*local].is_none_or(|home| nesting.contains(home, join));
            let group_size = if branches.len() > MAX_GROUPS { branches.len() } else { 1 };
            for (number, group) in branches.chunks(group_size).enumerate() {
                joins.of_branch.extend(group.iter().map(|branch| (branch.0, (join, number))));
                let assigned = assigned_between(module, body, &cfg, group.iter().map(|branch| branch.1), group[0].2);
                joins.at.entry(join).or_default().push(assigned.into_iter().filter(in_scope).collect());
            }
        }
        joins
    }
}

/// Gives each loop that never ends a way out just before its head, so that the branches within it have joins.
fn end_endless_loops(cfg: &mut Cfg, order: &[NodeId]) {
    fn mark(cfg: &Cfg, ends: &mut EntitySet<NodeId>, from: NodeId) {
        let mut pending = vec![from];
        while let Some(node) = pending.pop() {
            if ends.insert(node) {
                pending.extend(&cfg.nodes[node].predecessors);
            }
        }
    }
    let (mut ends, mut position) = (EntitySet::new(), SecondaryMap::<NodeId, usize>::new());
    order.iter().enumerate().for_each(|(index, &node)| position[node] = index + 1);
    mark(cfg, &mut ends, Cfg::EXIT);
    for &node in order {
        if !ends.contains(node) && cfg.nodes[node].predecessors.iter().any(|&from| position[from] >= position[node]) {
            let predecessors = std::mem::take(&mut cfg.nodes[node].predecessors);
            let (statements, successors) = (Vec::new(), vec![node, Cfg::EXIT]);
            let way_out = cfg.nodes.push(Node { statements, successors, predecessors: predecessors.clone() });
            for from in predecessors {
                cfg.nodes[from].successors.iter_mut().filter(|to| **to == node).for_each(|to| *to = way_out);
            }
            cfg.nodes[node].predecessors.push(way_out);
            cfg.nodes[Cfg::EXIT].predecessors.push(way_out);
            mark(cfg, &mut ends, node);
        }
    }
}

/// The method of Cooper, Harvey and Kennedy, on the reversed graph.
fn post_dominators(cfg: &Cfg) -> SecondaryMap<NodeId, Option<NodeId>> {
    let (mut postorder, mut seen) = (Vec::new(), EntitySet::new());
    seen.insert(Cfg::EXIT);
    let mut path = vec![(Cfg::EXIT, cfg.nodes[Cfg::EXIT].predecessors.iter())];
    while let Some((node, predecessors)) = path.last_mut() {
        match predecessors.next() {
            Some(&next) if seen.insert(next) => path.push((next, cfg.nodes[next].predecessors.iter())),
            Some(_) => {}
            None => {
                postorder.push(*node);
                path.pop();
            }
        }
    }
    let mut number = SecondaryMap::<NodeId, usize>::new();
    postorder.iter().enumerate().for_each(|(index, &node)| number[node] = index);
    let mut after: SecondaryMap<NodeId, Option<NodeId>> = SecondaryMap::new();
    after[Cfg::EXIT] = Some(Cfg::EXIT);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &node in postorder.iter().rev().skip(1) {
            let meet = |mut a: NodeId, mut b: NodeId| {
                while a != b {
                    let lower = if number[a] < number[b] { &mut a } else { &mut b };
                    *lower = after[*lower].unwrap_or(Cfg::EXIT);
                }
                a
            };
            let nearest = cfg.nodes[node].successors.iter().copied().filter(|&next| after[next].is_some()).reduce(meet);
            changed |= std::mem::replace(&mut after[node], nearest) != nearest;
        }
    }
    after
}

fn assigned_between(
    module: &Module,
    body: &Body,
    cfg: &Cfg,
    branches: impl Iterator<Item = NodeId>,
    join: NodeId,
) -> IndexSet<LocalId> {
    let mut pending: Vec<NodeId> = branches.flat_map(|node| cfg.nodes[node].successors.clone()).collect();
    let (mut seen, mut assigned) = (IndexSet::from_iter([join]), IndexSet::default());
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        pending.extend(&cfg.nodes[node].successors);
        for &id in &cfg.nodes[node].statements {
            body[id].kind.results(|local| _ = assigned.insert(local));
            if let StmtKind::Store(to, _) | StmtKind::Copy { to, .. } | StmtKind::Zero(to) = body[id].kind
                && let PlaceKind::Local(local) = module.exprs[module.exprs.root(to)].kind
            {
                assigned.insert(local);
            }
        }
    }
    assigned.retain(|&local| body[local].name.is_some());
    assigned
}
