//! Joins the functions' graphs along the call graph, from callees to callers, and grows the call graph until it is whole.

use std::collections::BTreeSet;

use cordon_ir::GlobalId;
use rustc_hash::FxHashMap;

use super::constraints::{CallSite, Constraints, Target};
use super::context::Context;
use super::graph::Graph;
use super::node::Flags;
use super::round::Round;
use super::symbols::Symbols;

/// If the call graph is still growing after this many rounds, every indirect call is made open, and every copy
/// is taken to move pointers, which ends its growth.
const ROUND_LIMIT: usize = 32;

/// What is known so far of one call.
#[derive(Clone, Default)]
pub struct Callees {
    /// Those that get the call's arguments by unification.
    pub bound: BTreeSet<GlobalId>,
    /// The pointer is open in these ways, and so the arguments are too. That covers every callee in an open node, whose
    /// parameters are open as well.
    pub openness: Flags,
}

pub struct Solution<'a> {
    pub round: Round<'a>,
    pub context: Context,
    /// For each of [`Constraints::calls`].
    pub callees: Vec<Callees>,
}

pub fn solve<'a>(symbols: &'a Symbols<'a>, local: &Graph, constraints: &'a Constraints) -> Solution<'a> {
    let named = |call: &CallSite| match call.target {
        Target::Named(callee) if constraints.functions.contains_key(&callee) => BTreeSet::from([callee]),
        _ => BTreeSet::new(),
    };
    let mut callees: Vec<Callees> =
        constraints.calls.iter().map(|call| Callees { bound: named(call), openness: Flags::NONE }).collect();
    let (mut moves_pointers, mut rounds) = (vec![false; constraints.byte_copies.len()], 0);
    loop {
        let mut graph = local.clone();
        if rounds >= ROUND_LIMIT {
            moves_pointers.fill(true);
            for (call, known) in constraints.calls.iter().zip(&mut callees) {
                let Some(pointer) = call.target.pointer() else { continue };
                graph.mark(pointer, Flags::OPEN);
                known.openness = Flags::OPEN;
            }
        }
        rounds += 1;
        constraints.byte_copies.iter().zip(&moves_pointers).for_each(|(copy, &moves)| copy.apply(&mut graph, moves));
        let round = Round::run(symbols, constraints, graph, &callees);
        let mut solution = Solution { context: Context::new(&round), round, callees };
        if !(solution.find_more_callees() | solution.find_copied_pointers(&mut moves_pointers)) {
            return solution;
        }
        callees = solution.callees;
    }
}

impl Solution<'_> {
    fn find_copied_pointers(&self, moves_pointers: &mut [bool]) -> bool {
        let (holders, mut has_grown) = (self.context.pointer_holders(&self.round), false);
        for (copy, moves) in self.round.constraints.byte_copies.iter().zip(moves_pointers).filter(|it| !*it.1) {
            *moves = [copy.to, copy.from].iter().any(|side| holders.contains(self.round.graph.root(side.node)));
            has_grown |= *moves;
        }
        has_grown
    }

    fn find_more_callees(&mut self) -> bool {
        let mut has_grown = false;
        let mut closed_functions = FxHashMap::default();
        for (call, known) in self.round.constraints.calls.iter().zip(&mut self.callees) {
            let Some(pointer) = call.target.pointer() else { continue };
            let node = self.round.graph.root(pointer.node);
            let before = (known.bound.len(), known.openness);
            let candidates =
                closed_functions.entry(node).or_insert_with(|| self.context.functions(&self.round, node, false));
            known.bound.extend(candidates.iter().filter(|&&callee| accepts(self.round.symbols, callee, call)));
            known.openness |= self.context.flags(node).only(Flags::OPEN);
            has_grown |= before != (known.bound.len(), known.openness);
        }
        has_grown
    }
}

/// An indirect call of any other function is an error.
pub fn accepts(symbols: &Symbols<'_>, callee: GlobalId, call: &CallSite) -> bool {
    symbols.signature(callee).is_some_and(|signature| call.suits(&symbols.module.types, signature))
}
