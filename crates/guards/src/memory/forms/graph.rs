//! The graph of how pointers pass between registers, and the rules that turn it into forms.

use fixedbitset::FixedBitSet;

use super::Forms;
use crate::memory::steps::Step;

/// A pointer passes from one node to another.
#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub step: Step,
    /// The step is from one element of an array to some other.
    pub indexes: bool,
    /// Both point to the same kind of thing, so `from` is no mere header of what `to` points to.
    pub is_alike: bool,
    pub is_local: bool,
    pub is_likely: bool,
}

impl Edge {
    fn is_short(&self) -> bool {
        matches!(self.step, Step::None | Step::Forward(_))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Along,
    Against,
}

pub struct Graph {
    pub edges: Vec<Edge>,
    /// Its handle is used by a check, or goes to memory or to other code.
    pub needed: FixedBitSet,
    /// It has accesses that would gain by the form `Above`.
    pub accessed: FixedBitSet,
    pub likely_accessed: FixedBitSet,
    pub tested_for_null: FixedBitSet,
    pub to_struct: FixedBitSet,
    /// How many of its uses take a step of unknown length, and how many a short one forwards.
    pub indexings: Vec<u32>,
    pub short_uses: Vec<u32>,
    pub exact: FixedBitSet,
    /// It is set by a subtraction.
    pub lowered: FixedBitSet,
    /// It is set to a variable's address with an unknown index.
    pub unvetted: FixedBitSet,
    pub maybe_stray: FixedBitSet,
}

impl Graph {
    pub fn new(count: usize) -> Graph {
        let none = || FixedBitSet::with_capacity(count);
        Graph {
            edges: Vec::new(),
            needed: none(),
            accessed: none(),
            likely_accessed: none(),
            tested_for_null: none(),
            to_struct: none(),
            indexings: vec![0; count],
            short_uses: vec![0; count],
            exact: none(),
            lowered: none(),
            unvetted: none(),
            maybe_stray: none(),
        }
    }

    pub fn solve(mut self, forms: &mut Forms) {
        let edges = Edges::new(self.edges);
        edges.spread(&mut self.needed, Direction::Against, |_| true);
        edges.spread(&mut self.accessed, Direction::Against, Edge::is_short);
        let is_copy = |edge: &Edge| edge.is_local && edge.step == Step::None;
        edges.spread(&mut self.tested_for_null, Direction::Against, is_copy);
        self.likely_accessed.difference_with(&self.tested_for_null);
        let is_followed = |edge: &Edge| edge.is_likely && !self.tested_for_null.contains(edge.from);
        edges.spread(&mut self.likely_accessed, Direction::Against, is_followed);

        // A pointer to a struct that is passed or returned has nearly always stepped back to a real one.
        let may_stay_low = |edge: &Edge| edge.is_local || !self.to_struct[edge.to];
        for edge in &edges.along {
            if edge.indexes && edge.from != edge.to && self.needed[edge.to] {
                self.indexings[edge.from] += 1;
            } else if matches!(edge.step, Step::Forward(_)) && self.accessed[edge.to] {
                self.short_uses[edge.from] += 1;
            }
            self.lowered.set(edge.to, self.lowered[edge.to] || edge.step == Step::Back && may_stay_low(edge));
            self.unvetted.set(edge.to, self.unvetted[edge.to] || !edge.is_short());
            self.maybe_stray.set(edge.to, self.maybe_stray[edge.to] || edge.step != Step::None);
        }
        // An array of structs is seldom indexed from a base outside it, least of all by a pointer that is also followed.
        let is_mostly_followed = |node: usize| self.to_struct[node] && self.short_uses[node] > self.indexings[node];
        self.exact.extend((0..self.indexings.len()).filter(|&it| self.indexings[it] > 0 && !is_mostly_followed(it)));
        let is_indexed_base = |edge: &Edge| edge.step == Step::None && edge.is_alike && !is_mostly_followed(edge.from);
        edges.spread(&mut self.exact, Direction::Against, is_indexed_base);
        edges.spread(&mut self.lowered, Direction::Along, |edge| edge.is_short() && may_stay_low(edge));
        self.exact.union_with(&self.lowered);
        // Vetting is wasted on a pointer that is only passed on.
        self.unvetted.difference_with(&self.accessed);
        self.exact.union_with(&self.unvetted);
        edges.spread(&mut self.exact, Direction::Along, |edge| !self.accessed.contains(edge.to));

        self.maybe_stray.union_with(&self.exact);
        edges.spread(&mut self.maybe_stray, Direction::Along, |_| true);
        self.maybe_stray.toggle_range(..);
        forms.circulating = edges.on_or_between_cycles(self.exact.len());
        (forms.exact, forms.inside, forms.resolved) = (self.exact, self.maybe_stray, self.likely_accessed);
    }
}

/// Sorted by the node that they leave, and by the one that they enter.
struct Edges {
    along: Vec<Edge>,
    against: Vec<Edge>,
}

impl Edges {
    fn new(mut along: Vec<Edge>) -> Edges {
        let mut against = along.clone();
        along.sort_by_key(|edge| edge.from);
        against.sort_by_key(|edge| edge.to);
        Edges { along, against }
    }

    /// The edges that lead from a node in this direction, each with its far end.
    fn leading(&self, node: usize, direction: Direction) -> impl Iterator<Item = (&Edge, usize)> {
        let edges = if direction == Direction::Along { &self.along } else { &self.against };
        let ends =
            move |edge: &Edge| if direction == Direction::Along { (edge.from, edge.to) } else { (edge.to, edge.from) };
        let first = edges.partition_point(|edge| ends(edge).0 < node);
        edges[first..].iter().take_while(move |edge| ends(edge).0 == node).map(move |edge| (edge, ends(edge).1))
    }

    fn spread(&self, set: &mut FixedBitSet, direction: Direction, passes: impl Fn(&Edge) -> bool) {
        let mut pending: Vec<usize> = set.ones().collect();
        while let Some(node) = pending.pop() {
            for (edge, next) in self.leading(node, direction) {
                if passes(edge) && !set.put(next) {
                    pending.push(next);
                }
            }
        }
    }

    /// What is left when the nodes that no cycle leads to, and those that lead to none, are peeled away.
    fn on_or_between_cycles(&self, count: usize) -> FixedBitSet {
        let mut left = FixedBitSet::with_capacity(count);
        left.insert_range(..);
        for direction in [Direction::Along, Direction::Against] {
            let mut entering = vec![0u32; count];
            for edge in &self.along {
                entering[if direction == Direction::Along { edge.to } else { edge.from }] += 1;
            }
            let mut pending: Vec<usize> = (0..count).filter(|&node| entering[node] == 0).collect();
            while let Some(node) = pending.pop() {
                left.remove(node);
                for (_, next) in self.leading(node, direction) {
                    entering[next] -= 1;
                    pending.extend((entering[next] == 0).then_some(next));
                }
            }
        }
        left
    }
}
