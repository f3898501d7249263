//! Which objects each pointer of a whole program may point to, and which functions each call may reach.
//!
//! The analysis unifies: a pointer points to one offset in one node, and a node stands for a set of objects. It assumes
//! IR as the front end leaves it, and describes the runs in which no access leaves its object or its member array.
//!
//! 1. [`local`] makes a graph for each function alone, with the C library's effects from [`library`].
//! 2. [`solve`] works from callees to callers, and gives each call its own copy of the callee's nodes. So the blocks from
//!    two calls of one allocator stay apart. Functions that call each other in a cycle share their nodes.
//! 3. [`context`] carries facts back from callers to callees, and finds the open nodes.
//! 4. That shows more targets of indirect calls, so steps 2 and 3 are repeated until it shows no more.
//!
//! An address that reaches foreign code or becomes a number is not followed further. Its node is *open* instead, as is
//! all that it leads to, and any two open nodes may share objects. `docs/points-to.md` says how to read the result.

mod components;
mod constraints;
mod context;
mod graph;
mod layout;
mod library;
mod local;
mod report;
mod shape;
mod solve;

pub use layout::{Scalar, ScalarKind};
pub use report::*;

use crate::program::Program;

/// `is_partial` says that the program has more files than these, which may use any external symbol.
pub fn analyse(program: &Program<'_>, is_partial: bool) -> PointsTo {
    let (graph, constraints) = local::constrain(program, is_partial);
    let solution = solve::solve(program, &graph, &constraints);
    report::describe(program, &constraints, &solution)
}
