//! The `pools` guard: an error is stopped, or stays inside its own pool.
//!
//! It takes the whole program as one verified module, and makes the pool types that the analysis infers hold on every run.
//!
//! 1. [`bounds`] proves what indexes it can, across calls.
//! 2. A first walk of each function, on a copy, gathers the [`uses`] of each node.
//! 3. [`plan`] decides from those which pointers are trusted, and what each pool is like.
//! 4. The same walk then writes the checks, allocates from pools, and passes their [`descriptors`].
//! 5. [`frame`] gives each function its own pools and moves its escaping locals, and [`redundant`] drops repeated checks.

mod access;
mod bounds;
mod call;
mod call_graph;
mod descriptors;
mod expand;
mod frame;
mod groups;
mod hoisting;
mod inlining;
mod library;
mod plan;
mod redundant;
mod results;
mod statics;
mod strays;
mod uses;
mod walk;

use cordon_analysis::pool_figures::Counts;
use cordon_analysis::pool_types::PoolTypes;
use cordon_analysis::{points_to, pool_check};
use cordon_ir::{GlobalId, Module};
use cordon_libc::Library;

use crate::Options;
use crate::shared::entry::run_before_start_up;
use call_graph::CallGraph;
use descriptors::Descriptors;
use groups::Groups;
use results::Results;
use walk::{Mode, Rewriter};

/// The spare bytes on each side of a pool's memory. A check of one address covers all that are this near.
const SLACK: u64 = 2048;

/// What the link knows and the module does not.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// Some object or archive member in the output was not built with `pools`.
    pub has_foreign_objects: bool,
    pub is_executable: bool,
}

/// Counts of places in the source, for `cordon audit`.
#[derive(Clone, Copy, Default)]
pub struct Figures {
    /// Those that hold objects. All that a function creates for one node count once.
    pub pools: usize,
    pub heap_pools: usize,
    pub loads_and_stores: Counts,
    /// Those that are typed, or open only to foreign code.
    pub of_known_type: usize,
    /// Loads, stores, and each side of a copy.
    pub accesses: usize,
    /// Those that need a pool check, before repeated ones are dropped.
    pub pool_checked_accesses: usize,
    /// Accesses at an index that is not constant.
    pub indexed_accesses: usize,
    pub proved_indexed_accesses: usize,
}

/// All that is known of the program before any of it is changed.
pub(crate) struct Program<'a> {
    types: PoolTypes,
    library: Library,
    groups: Groups,
    calls: CallGraph,
    results: Results,
    /// The functions that can hold no added code.
    untouched: Vec<GlobalId>,
    options: &'a Options,
    link: Link,
}

/// The error is the checker's reason for refusing what the analysis found.
pub fn guard(module: &mut Module, options: &Options, link: Link) -> Result<Figures, String> {
    let types = points_to::infer(module);
    pool_check::check(module, &types).map_err(|refusal| refusal.to_string())?;
    let library = Library::new(module);
    let (groups, calls) = (Groups::new(&types), CallGraph::new(module, &types, &library));
    let (results, untouched) = (Results::new(module), run_before_start_up(module));
    let program = Program { types, library, groups, calls, results, untouched, options, link };
    let proofs = bounds::prove(module, &program);

    let mut survey = uses::Survey::of_statics(module, &program);
    for &function in program.types.functions.keys() {
        let mut body = module.globals[function].body().expect("only a function with a body is typed").clone();
        Rewriter::new(module, &mut body, &program, function, &proofs[function], Mode::Survey(&mut survey)).run();
    }
    let plan = plan::solve(module, &program, survey);

    let mut figures = Figures {
        loads_and_stores: program.types.all_accesses(module),
        of_known_type: program.types.accesses_of_known_type(module),
        ..plan.figures()
    };
    let descriptors = Descriptors::new(module, &program, &plan);
    for &function in program.types.functions.keys() {
        module.edit_body(function, |module, body| {
            let pools = frame::Pools::new(module, body, &program, &plan, &descriptors, function);
            let mode = Mode::Apply { plan: &plan, pools: &pools, figures: &mut figures };
            Rewriter::new(module, body, &program, function, &proofs[function], mode).run();
            // A check that fails may return, or be watched in a debugger, and must then stay at its own access.
            if !options.recover {
                if options.optimize {
                    hoisting::hoist(module, body);
                }
                redundant::remove(module, body);
            }
            pools.build_frame(module, body);
            expand::expand_checks(module, body, options);
        });
        // The host would drop an unused call of a pure function with its failure, and a test of what is never null.
        module.globals[function]
            .attributes
            .remove(&module.names, &["const", "pure", "nonnull", "returns_nonnull", "cordon_exempt"]);
    }
    inlining::keep_struct_calls(module, &program);
    call::add_pool_parameters(module, &program, &plan);
    Ok(figures)
}
