//! Groups the nodes that describe the same objects, a struct's and its members', since they share a pool.

use cordon_analysis::pool_types::{Function, NodeId, PoolTypes};
use cordon_base::IndexSet;
use cordon_ir::GlobalId;
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GroupId(u32);
entity_impl!(GroupId, "group");

#[derive(Default)]
pub struct Group {
    pub nodes: Vec<NodeId>,
    pub is_shared: bool,
    /// The functions that have it, but not from their callers. Only those of one cycle of calls can be several.
    pub owners: Vec<GlobalId>,
}

impl Group {
    /// It is a pool in its own right, and does not only stand for its callers' pools.
    pub fn is_pool(&self) -> bool {
        self.is_shared || !self.owners.is_empty()
    }
}

pub struct Groups {
    pub all: PrimaryMap<GroupId, Group>,
    of: SecondaryMap<NodeId, PackedOption<GroupId>>,
    /// For each function, the groups that its callers supply and those that are its own.
    pub escaping: SecondaryMap<GlobalId, IndexSet<GroupId>>,
    pub owned: SecondaryMap<GlobalId, IndexSet<GroupId>>,
}

impl Groups {
    pub fn new(types: &PoolTypes) -> Groups {
        let (all, of) = (PrimaryMap::new(), SecondaryMap::new());
        let mut groups = Groups { all, of, escaping: SecondaryMap::new(), owned: SecondaryMap::new() };
        for node in types.nodes.keys() {
            groups.gather(types, node);
        }
        for (&id, function) in &types.functions {
            let escaping: IndexSet<GroupId> = function.escaping.iter().map(|&node| groups.of(node)).collect();
            for node in mentioned(function) {
                let group = groups.of(node);
                if !groups.all[group].is_shared && !escaping.contains(&group) && groups.owned[id].insert(group) {
                    groups.all[group].owners.push(id);
                }
            }
            groups.escaping[id] = escaping;
        }
        groups
    }

    pub fn of(&self, node: NodeId) -> GroupId {
        self.of[node].expect("every node has been gathered")
    }

    fn gather(&mut self, types: &PoolTypes, first: NodeId) {
        if self.of[first].is_some() {
            return;
        }
        let id = self.all.push(Group { is_shared: types.nodes[first].is_shared, ..Group::default() });
        let mut pending = vec![first];
        while let Some(node) = pending.pop() {
            if self.of[node].is_none() {
                self.of[node] = id.into();
                self.all[id].nodes.push(node);
                pending.extend(&types.nodes[node].hosts);
                pending.extend(types.nodes[node].members.values().map(|member| member.view.node));
            }
        }
    }
}

fn mentioned(function: &Function) -> impl Iterator<Item = NodeId> {
    let bound = function.calls.values().flat_map(|call| &call.targets).flat_map(|target| &target.nodes);
    let named = function.locals.values().chain(function.values.values()).chain(function.places.values());
    named.chain(function.blocks.values()).chain(bound.map(|(_, cell)| cell)).map(|cell| cell.node)
}
