//! Calls within a cycle of the call graph.
//!
//! A callee that is not finished cannot be copied whole. But a port is *settled* once no unbound call can change what it
//! leads to, and then each call gets a copy of that. So an allocator that may run a collector, or report an error, still
//! gives each caller its own node. The ports that never settle are bound to the callee's nodes as they are.

use std::collections::VecDeque;

use cordon_base::IndexSet;
use cordon_ir::GlobalId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::constraints::Port;
use super::round::{COPY_LIMIT, Edge, Round};
use crate::pool_types::NodeId;

type Ports = FxHashMap<GlobalId, Vec<Port>>;

impl Round<'_> {
    /// Gives each member's ports that did not settle.
    pub fn bind_cycle(&mut self, members: &[GlobalId], edges: &[Edge]) -> Ports {
        let constraints = self.constraints;
        let mut unsettled: Ports = members.iter().map(|&id| (id, constraints.functions[&id].ports())).collect();
        if edges.is_empty() {
            return unsettled;
        }
        let [mut outgoing, mut incoming] = [(); 2].map(|()| FxHashMap::<GlobalId, Vec<Edge>>::default());
        for &edge in edges {
            outgoing.entry(constraints.calls[edge.0].caller).or_default().push(edge);
            incoming.entry(edge.1).or_default().push(edge);
        }
        let mut queue: VecDeque<GlobalId> = members.iter().copied().collect();
        let mut queued: FxHashSet<GlobalId> = members.iter().copied().collect();
        while let Some(id) = queue.pop_front() {
            queued.remove(&id);
            let Some((ports, nodes)) = self.settled_ports(id, &outgoing[&id], &unsettled) else { continue };
            unsettled.entry(id).or_default().retain(|port| !ports.contains(port));
            for &edge in &incoming[&id] {
                self.bind(edge, &ports, &nodes);
                let caller = constraints.calls[edge.0].caller;
                queue.extend(queued.insert(caller).then_some(caller));
            }
        }
        edges.iter().for_each(|&edge| self.bind(edge, &unsettled[&edge.1], &IndexSet::default()));
        unsettled
    }

    /// The ports of a function that have newly settled, and the nodes that they lead to.
    fn settled_ports(&self, id: GlobalId, edges: &[Edge], unsettled: &Ports) -> Option<(Vec<Port>, IndexSet<NodeId>)> {
        let functions = &self.constraints.functions;
        let reached = |nodes: Vec<NodeId>, limit| self.graph.private_part(nodes, limit);
        let mut changing = Vec::new();
        for &(call, callee) in edges {
            let actuals = |&port| functions[&callee].actuals(&self.constraints.calls[call], port);
            changing.extend(unsettled[&callee].iter().flat_map(actuals).filter_map(|it| Some(it.cell()?.node)));
        }
        let mut ports = unsettled[&id].clone();
        while !ports.is_empty() {
            let affected = reached(changing.clone(), usize::MAX)?;
            let is_apart = |&port: &Port| {
                reached(functions[&id].nodes(&[port]), COPY_LIMIT).is_some_and(|part| part.is_disjoint(&affected))
            };
            let (apart, joined): (Vec<Port>, Vec<Port>) = ports.iter().copied().partition(is_apart);
            if joined.is_empty() {
                return reached(functions[&id].nodes(&apart), COPY_LIMIT).map(|nodes| (apart, nodes));
            }
            changing.extend(functions[&id].nodes(&joined));
            ports = apart;
        }
        None
    }
}
