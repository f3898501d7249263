//! The passes that a file goes through between the host's preprocessor and the printer.

use cordon_base::{Arch, Diagnostics};
use cordon_ir::Module;

use crate::compile::Unit;
use crate::failure::{Result, fail, print_error};
use crate::guards::Base;
use crate::render::Sources;
use crate::spelling::suggest;

/// The name of the stage that makes the IR.
const FRONT: &str = "front";
/// The first pass. Its errors belong to the language, so it runs even when the front end has found others.
const DECLARED: &str = "declared";

pub type Pass = (&'static str, fn(&mut Module, &Unit<'_>, &mut Diagnostics));

/// The passes for this file, in order. A guard that has none is refused, so that nothing is silently unguarded.
pub fn passes(unit: &Unit<'_>) -> Result<Vec<Pass>> {
    let guards = &unit.guards;
    if guards.base == Base::Pools {
        fail!("the guards '{guards}' are not available in this version of Cordon");
    }
    let optimizes = !unit.build.line.settings.no_optimize;
    let mut passes: Vec<Pass> = vec![(DECLARED, |module, unit, diagnostics| {
        let options = cordon_guards::declared::Options { zero_new_blocks: unit.guards.base != Base::Memory };
        cordon_guards::declared::guard(module, options, diagnostics);
    })];
    if guards.keeps_tags() {
        passes.push(("tags", |module, unit, _| unit.apply_policies(module, &guard_options(unit))));
    } else if guards.base == Base::Memory {
        passes.push(("prepare", |module, unit, _| {
            cordon_opt::prepare(module, &optimizer_options(module, unit), &cordon_guards::memory::is_exempt);
        }));
    }
    if guards.base == Base::Memory {
        passes.push(("memory", |module, unit, _| cordon_guards::memory::guard(module, &guard_options(unit))));
    }
    if guards.base == Base::Memory && guards.keeps_tags() {
        passes.push(("order", |module, _, _| cordon_guards::tags::defer_to_later_checks(module)));
    }
    if optimizes {
        passes.push(("optimize", |module, unit, _| cordon_opt::optimize(module, &optimizer_options(module, unit))));
    }
    passes.push(("expand", |module, unit, _| cordon_guards::expand::expand(module, &guard_options(unit))));
    Ok(passes)
}

fn guard_options(unit: &Unit<'_>) -> cordon_guards::Options {
    let (line, facts) = (&unit.build.line, &unit.facts);
    // The assembly is in AT&T's syntax, and reaches its data as the small code models allow.
    // Coverage would take its jumps for lines that never run.
    let unusual = line.counts_lines() || !line.common_words_starting(&["-masm=intel", "-mcmodel=large"]).is_empty();
    cordon_guards::Options {
        assembly: facts.target.arch == Arch::X86_64 && !facts.is_clang() && facts.target.host_version >= 9 && !unusual,
        member_bounds: !line.settings.no_member_bounds,
        recover: line.settings.recover,
        // An audit counts each access of the source once, so no code may be copied or left out.
        optimize: line.optimization_level() > 0 && !line.settings.no_optimize && !facts.dialect.keeps_unused,
        interposable: line.allows_interposition(),
        runtime: unit.guards.needs_runtime(),
    }
}

fn optimizer_options(module: &Module, unit: &Unit<'_>) -> cordon_opt::Options {
    let (line, guarding) = (&unit.build.line, guard_options(unit));
    // These count calls or lines, so each must stay as it was written.
    let observed = !line.common_words_starting(&["-finstrument-functions", "-pg", "-fsanitize=undefined"]).is_empty()
        || line.counts_lines();
    cordon_opt::Options {
        recover: guarding.recover,
        interposable: guarding.interposable,
        strict_aliasing: !module.shares_generic_code
            && line.feature("strict-aliasing").unwrap_or(line.optimization_level() >= 2),
        reshape: guarding.optimize && !observed,
        inline: line.feature("inline").unwrap_or(true),
    }
}

/// Takes preprocessed text through the front end and the passes, as far as the first that finds errors.
pub fn run(
    unit: &Unit<'_>,
    passes: Vec<Pass>,
    text: &[u8],
    sources: &Sources<'_>,
    diagnostics: &mut Diagnostics,
) -> Result<Module> {
    let stages = || ["all", FRONT].into_iter().chain(passes.iter().map(|pass| pass.0));
    if let Some(unknown) = unit.build.line.settings.dump.iter().find(|name| stages().all(|stage| stage != *name)) {
        fail!("unknown stage '{unknown}' in -fcordon-dump{}", suggest(unknown, stages()));
    }

    let (target, dialect) = (&unit.facts.target, &unit.facts.dialect);
    let read_original = &mut |path: &[u8]| sources.read(path);
    let mut module = unit.timed(FRONT, || cordon_front::compile(text, target, dialect, read_original, diagnostics));
    inspect(unit, FRONT, &module, diagnostics);
    for (name, pass) in passes {
        if diagnostics.has_errors() && name != DECLARED {
            break;
        }
        unit.timed(name, || pass(&mut module, unit, diagnostics));
        inspect(unit, name, &module, diagnostics);
    }
    Ok(module)
}

/// Dumps the IR if that was asked for, and in a debug build verifies it.
fn inspect(unit: &Unit<'_>, stage: &str, module: &Module, diagnostics: &Diagnostics) {
    if diagnostics.has_errors() {
        return;
    }
    if unit.build.line.settings.dump.iter().any(|name| name == stage || name == "all") {
        print_error(format!("// after {stage}\n{}", cordon_ir::text::print(module)).as_bytes());
    }
    if cfg!(debug_assertions)
        && let Err(faults) = cordon_ir::verify(module)
    {
        panic!("the IR of '{}' is invalid after '{stage}':\n{}", unit.input.path.display(), faults.join("\n"));
    }
}
