//! The control-flow view of a structured body.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};

use crate::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);
entity_impl!(NodeId, "node");

/// Statements that run one after another. A `Block` or `Loop` statement appears where control enters it from above.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// Only the last can branch. An `If`'s first successor is its `then`, and its second its `otherwise`.
    pub statements: Vec<StmtId>,
    pub successors: Vec<NodeId>,
    pub predecessors: Vec<NodeId>,
}

/// A snapshot: rebuild it after changing the body. The second return of `setjmp` is not an edge.
#[derive(Clone, Debug)]
pub struct Cfg {
    pub nodes: PrimaryMap<NodeId, Node>,
}

impl Cfg {
    pub const ENTRY: NodeId = NodeId(0);
    /// Empty. Every `Return`, and the end of the body, leads here.
    pub const EXIT: NodeId = NodeId(1);

    pub fn new(body: &Body) -> Cfg {
        let mut builder = Builder {
            body,
            cfg: Cfg { nodes: PrimaryMap::from_iter([Node::default(), Node::default()]) },
            current: Cfg::ENTRY,
            labels: SecondaryMap::new(),
            dispatch: None,
        };
        builder.block(body.root, Targets::default());
        builder.edge(builder.current, Cfg::EXIT);
        builder.cfg
    }

    /// The nodes that can be reached, each before its successors except along back edges.
    pub fn reverse_postorder(&self) -> Vec<NodeId> {
        let mut order = Vec::new();
        let mut seen = vec![false; self.nodes.len()];
        seen[Cfg::ENTRY.index()] = true;
        let mut path = vec![(Cfg::ENTRY, self.nodes[Cfg::ENTRY].successors.iter())];
        while let Some((node, successors)) = path.last_mut() {
            match successors.next() {
                Some(&next) if !std::mem::replace(&mut seen[next.index()], true) => {
                    path.push((next, self.nodes[next].successors.iter()));
                }
                Some(_) => {}
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
        order.reverse();
        order
    }
}

/// Where the statements that depend on their surroundings lead.
#[derive(Clone, Copy, Default)]
struct Targets {
    on_break: Option<NodeId>,
    on_continue: Option<NodeId>,
    switch: Option<NodeId>,
}

struct Builder<'a> {
    body: &'a Body,
    cfg: Cfg,
    current: NodeId,
    labels: SecondaryMap<LabelId, Option<NodeId>>,
    /// All computed jumps pass through one node, so that edges grow linearly.
    dispatch: Option<NodeId>,
}

impl Builder<'_> {
    fn node(&mut self) -> NodeId {
        self.cfg.nodes.push(Node::default())
    }

    fn edge(&mut self, from: NodeId, to: NodeId) {
        self.cfg.nodes[from].successors.push(to);
        self.cfg.nodes[to].predecessors.push(from);
    }

    fn fall_into(&mut self, next: NodeId) {
        self.edge(self.current, next);
        self.current = next;
    }

    fn jump(&mut self, target: Option<NodeId>) {
        if let Some(target) = target {
            self.edge(self.current, target);
        }
        self.current = self.node();
    }

    fn label(&mut self, label: LabelId) -> NodeId {
        let node = self.labels[label].unwrap_or_else(|| self.node());
        self.labels[label] = Some(node);
        node
    }

    fn dispatch(&mut self) -> NodeId {
        let node = self.dispatch.unwrap_or_else(|| self.node());
        *self.dispatch.insert(node)
    }

    fn block(&mut self, block: BlockId, targets: Targets) {
        cordon_base::recurse(|| {
            for &id in &self.body[block].statements {
                self.begin_node_at(id, targets);
                self.cfg.nodes[self.current].statements.push(id);
                self.follow(id, targets);
            }
        });
    }

    fn begin_node_at(&mut self, id: StmtId, targets: Targets) {
        match self.body[id].kind {
            StmtKind::Label(label) => {
                let node = self.label(label);
                self.fall_into(node);
                if self.body[label].address_taken {
                    let dispatch = self.dispatch();
                    self.edge(dispatch, node);
                }
            }
            StmtKind::Case(..) | StmtKind::Default => {
                let node = self.node();
                self.fall_into(node);
                if let Some(switch) = targets.switch {
                    self.edge(switch, node);
                }
            }
            _ => {}
        }
    }

    fn follow(&mut self, id: StmtId, targets: Targets) {
        match &self.body[id].kind {
            StmtKind::Block(inner) => self.block(*inner, targets),
            StmtKind::If { then, otherwise, .. } => {
                let (branch, join) = (self.current, self.node());
                for side in [*then, *otherwise] {
                    self.current = self.node();
                    self.edge(branch, self.current);
                    self.block(side, targets);
                    self.edge(self.current, join);
                }
                self.current = join;
            }
            StmtKind::Loop { body, step, .. } => {
                let (head, next, after) = (self.node(), self.node(), self.node());
                let targets = Targets { on_break: Some(after), on_continue: Some(next), ..targets };
                self.fall_into(head);
                self.block(*body, targets);
                self.fall_into(next);
                self.block(*step, targets);
                self.edge(self.current, head);
                self.current = after;
            }
            StmtKind::Switch { body, .. } => {
                let (switch, after) = (self.current, self.node());
                self.jump(None);
                self.block(*body, Targets { on_break: Some(after), switch: Some(switch), ..targets });
                let nodes = &self.cfg.nodes;
                let is_default =
                    |&case: &NodeId| matches!(self.body[nodes[case].statements[0]].kind, StmtKind::Default);
                if !nodes[switch].successors.iter().any(is_default) {
                    self.edge(switch, after);
                }
                self.fall_into(after);
            }
            StmtKind::Goto(label) => {
                let target = self.label(*label);
                self.jump(Some(target));
            }
            StmtKind::ComputedGoto(_) => {
                let dispatch = self.dispatch();
                self.jump(Some(dispatch));
            }
            StmtKind::Break => self.jump(targets.on_break),
            StmtKind::Continue => self.jump(targets.on_continue),
            StmtKind::Return(_) => self.jump(Some(Cfg::EXIT)),
            StmtKind::Asm(asm) if !asm.labels.is_empty() => {
                for &label in &asm.labels {
                    let target = self.label(label);
                    self.edge(self.current, target);
                }
                let next = self.node();
                self.fall_into(next);
            }
            StmtKind::Set(..)
            | StmtKind::Load(..)
            | StmtKind::Store(..)
            | StmtKind::Copy { .. }
            | StmtKind::Zero(_)
            | StmtKind::Call(_)
            | StmtKind::Asm(_)
            | StmtKind::Check(_)
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Label(_)
            | StmtKind::Pragma(_)
            | StmtKind::Note(_) => {}
        }
    }
}
