//! Which objects each pointer of a whole program may point to, and which functions each call may reach.
//!
//! The analysis unifies: a pointer points to one offset in one node, and a node stands for a set of objects. It takes a
//! program that is linked into one module, in which only what foreign code can name is still external.
//!
//! 1. [`local`] makes a graph for each function alone, with the C library's effects from [`library`].
//! 2. [`round`] works from callees to callers, and gives each call its own copy of the callee's nodes. So the blocks from
//!    two calls of one allocator stay apart. [`cycle`] does what it can of that for functions that call each other.
//! 3. [`context`] carries facts back from callers to callees.
//! 4. That shows more targets of indirect calls, so [`solve`] repeats steps 2 and 3 until it shows no more.
//!
//! An address that reaches foreign code or becomes a number is not followed further. Its node is *open* instead, as is
//! all that it leads to, and any two open nodes may share objects. `docs/points-to.md` says how to read the result.

mod constraints;
mod context;
mod cycle;
mod export;
mod graph;
mod layout;
mod library;
mod local;
mod node;
mod round;
mod shape;
mod solve;
mod symbols;

use cordon_ir::Module;

use crate::pool_types::PoolTypes;

pub fn infer(module: &Module) -> PoolTypes {
    let symbols = symbols::Symbols::new(module);
    let (graph, constraints) = local::constrain(&symbols);
    export::export(&solve::solve(&symbols, &graph, &constraints))
}
