//! Writes the solution down as a pool-typed program, with only the nodes that it mentions.

use cordon_base::{IndexMap, IndexSet};
use cordon_ir::GlobalId;
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::constraints::Target;
use super::context::mixed_fields;
use super::node::{Flags, Part};
use super::round::Edge;
use super::solve::{Solution, accepts};
use crate::pool_types::{self, Call, Cell, Field, Function, Member, Node, NodeId, PoolTypes};

pub fn export(solution: &Solution<'_>) -> PoolTypes {
    let (round, constraints) = (&solution.round, solution.round.constraints);
    let mut exporter = Exporter {
        solution,
        copies: round.copies.iter().map(|&(edge, original, copy)| ((edge, original), copy)).collect(),
        mixed: mixed_fields(round),
        nodes: IndexSet::default(),
        open_functions: FxHashMap::default(),
    };
    let mut types = PoolTypes {
        globals: exporter.cells(&constraints.variables),
        functions: constraints.functions.keys().map(|&id| (id, exporter.function(id))).collect(),
        initialisers: constraints.initialisers.iter().map(|(&id, it)| (id, exporter.cells_of(it))).collect(),
        entries: solution.context.entries.iter().copied().collect(),
        ..PoolTypes::default()
    };
    // Writing a node may number more of them.
    while let Some(&id) = exporter.nodes.get_index(types.nodes.len()) {
        types.nodes.push(exporter.node(id));
    }
    for host in types.nodes.keys() {
        for view in types.nodes[host].members.values().map(|member| member.view.node).collect::<Vec<_>>() {
            if types.nodes[view].hosts.last() != Some(&host) {
                types.nodes[view].hosts.push(host);
            }
        }
    }
    types
}

struct Exporter<'a> {
    solution: &'a Solution<'a>,
    copies: FxHashMap<(Edge, NodeId), NodeId>,
    mixed: FxHashSet<Cell>,
    /// The graph's roots, by their new numbers.
    nodes: IndexSet<NodeId>,
    open_functions: FxHashMap<NodeId, Vec<GlobalId>>,
}

impl Exporter<'_> {
    fn cell(&mut self, cell: Cell) -> Cell {
        let Cell { node, offset } = self.solution.round.graph.find(cell);
        Cell { node: NodeId::new(self.nodes.insert_full(node).0), offset }
    }

    fn number(&mut self, node: NodeId) -> NodeId {
        self.cell(Cell { node, offset: 0 }).node
    }

    fn cells<K: Copy + Eq + std::hash::Hash>(&mut self, cells: &IndexMap<K, Cell>) -> IndexMap<K, Cell> {
        cells.iter().map(|(&key, &cell)| (key, self.cell(cell))).collect()
    }

    fn cells_of(&mut self, function: &Function) -> Function {
        Function {
            locals: self.cells(&function.locals),
            values: self.cells(&function.values),
            places: self.cells(&function.places),
            blocks: self.cells(&function.blocks),
            parameters: function.parameters.iter().map(|it| it.map(|cell| self.cell(cell))).collect(),
            result: function.result.map(|cell| self.cell(cell)),
            rest: function.rest.map(|cell| self.cell(cell)),
            ..Function::default()
        }
    }

    fn function(&mut self, id: GlobalId) -> Function {
        let round = &self.solution.round;
        let known = &round.constraints.functions[&id];
        let mut function = self.cells_of(&known.cells);
        function.escaping = round.summaries[&id].iter().map(|&node| self.number(node)).collect();
        for index in known.calls.clone() {
            let statement = round.constraints.calls[index].statement;
            function.calls.insert(statement, self.call(index));
            function.blocks.extend(round.blocks.get(&index).map(|&block| (statement, self.cell(block))));
        }
        function
    }

    fn call(&mut self, index: usize) -> Call {
        let Solution { round, context, callees } = self.solution;
        let (site, known) = (&round.constraints.calls[index], &callees[index]);
        let is_indirect = site.target.pointer().is_some();
        let mut call = Call { is_indirect, is_open: known.openness.is_open(), ..Call::default() };
        match site.target {
            Target::Named(callee) => call.targets.push(self.target((index, callee))),
            Target::Through(pointer) | Target::ByLibrary(pointer) => {
                call.targets = known.bound.iter().map(|&callee| self.target((index, callee))).collect();
                let node = round.graph.root(pointer.node);
                let find = || context.functions(round, node, true).into_iter().collect();
                let open = self.open_functions.entry(node).or_insert_with(find).iter().copied();
                call.open_targets = open.filter(|&callee| accepts(round.symbols, callee, site)).collect();
            }
        }
        call
    }

    fn target(&mut self, edge @ (_, callee): Edge) -> pool_types::Target {
        let escaping = self.solution.round.summaries.get(&callee).into_iter().flatten();
        let nodes = escaping.map(|&node| {
            let there = self.copies.get(&(edge, node)).copied().unwrap_or(node);
            (self.number(node), self.cell(Cell { node: there, offset: 0 }))
        });
        pool_types::Target { callee, nodes: nodes.collect() }
    }

    fn node(&mut self, id: NodeId) -> Node {
        let (known, anywhere) = (self.solution.round.graph.node(id), self.solution.context.flags(id));
        let is_shared = known.flags.contains(Flags::SHARED);
        let mut node = Node {
            is_shared,
            is_foreign: anywhere.contains(Flags::FOREIGN),
            is_untracked: anywhere.contains(Flags::UNTRACKED),
            is_open: anywhere.is_open(),
            is_open_everywhere: if is_shared { anywhere } else { known.flags }.is_open(),
            holds_bytes: known.flags.contains(Flags::HOLDS_BYTES),
            holds_foreign: known.flags.contains(Flags::HOLDS_FOREIGN),
            period: known.period,
            objects: known.sources.iter().copied().collect(),
            ..Node::default()
        };
        for (&offset, part) in &known.parts {
            match *part {
                Part::Field(field) => {
                    let is_mixed = self.mixed.contains(&Cell { node: id, offset });
                    let target = field.target.map(|target| self.cell(target));
                    let (scalar, is_mixed_everywhere) = (field.scalar, field.is_mixed);
                    node.fields.insert(offset, Field { scalar, target, is_mixed, is_mixed_everywhere });
                    node.is_untyped |= is_mixed;
                }
                Part::Member(member) => {
                    node.members.insert(offset, Member { length: member.length, view: self.cell(member.view) });
                }
            }
        }
        for &host in &known.hosts {
            self.number(host);
        }
        node
    }
}
