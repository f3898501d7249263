//! The passes that a file goes through between the host's preprocessor and the printer.

use std::path::Path;

use cordon_base::{Arch, Diagnostics};
use cordon_guards::pools::{Figures, Link};
use cordon_ir::Module;

use crate::args::CommandLine;
use crate::compile::Unit;
use crate::failure::{Failure, Result, fail, print_error};
use crate::guards::{Base, Guards};
use crate::host::Facts;
use crate::render::Sources;
use crate::spelling::suggest;

/// The name of the stage that makes the IR.
const FRONT: &str = "front";
/// The first pass. Its errors belong to the language, so it runs even when the front end has found others.
const DECLARED: &str = "declared";

pub type Pass = (&'static str, fn(&mut Module, &Unit<'_>, &mut Diagnostics));

/// The stages of a link under `pools`, which `-fcordon-dump` can name.
const PROGRAM_STAGES: [&str; 4] = ["merge", "pools", "optimize", "expand"];
/// What messages call the merged modules.
const PROGRAM: &str = "the program";

/// The passes for this file, in order. Under `pools` the rest come at the link: [`guard_program`], then [`finish`].
pub fn passes(unit: &Unit<'_>) -> Vec<Pass> {
    let guards = &unit.guards;
    let mut passes: Vec<Pass> = vec![(DECLARED, |module, unit, diagnostics| {
        let is_memory = unit.guards.base == Base::Memory;
        let announces_bounds = is_memory && !unit.guards.keeps_tags() && guard_options(unit).optimize;
        let options = cordon_guards::declared::Options { zero_new_blocks: !is_memory, announces_bounds };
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
    if guards.base != Base::Pools {
        passes.extend(last_passes(unit));
    }
    passes
}

fn last_passes(unit: &Unit<'_>) -> Vec<Pass> {
    let mut passes: Vec<Pass> = Vec::new();
    if !unit.build.line.settings.no_optimize {
        passes.push(("optimize", |module, unit, _| cordon_opt::optimize(module, &optimizer_options(module, unit))));
    }
    passes.push(("expand", |module, unit, _| cordon_guards::expand::expand(module, &guard_options(unit))));
    passes
}

/// Guards a merged program.
pub fn guard_program(module: &mut Module, options: &cordon_guards::Options, link: Link, line: &CommandLine) -> Result {
    inspect(Path::new(PROGRAM), line, "merge", module);
    timed(line, "pools", || guard_with_pools(module, options, link))?;
    inspect(Path::new(PROGRAM), line, "pools", module);
    Ok(())
}

pub fn guard_with_pools(module: &mut Module, options: &cordon_guards::Options, link: Link) -> Result<Figures> {
    let refused = |reason| Failure::Message(format!("internal error: the checker refuses the pool types: {reason}"));
    cordon_guards::pools::guard(module, options, link).map_err(refused)
}

/// Guards one file's module as a library of its own, where no link will follow.
pub fn guard_alone(unit: &Unit<'_>, module: Module) -> Result<Module> {
    let merged = cordon_program::merge(&[module], &Default::default());
    let mut module = merged.map_err(|duplicate| Failure::Message(duplicate.to_string()))?.module;
    let link = Link { has_foreign_objects: true, is_executable: false };
    guard_program(&mut module, &guard_options(unit), link, &unit.build.line)?;
    finish(unit, &mut module);
    Ok(module)
}

/// Readies one part of a program for the printer.
pub fn finish(unit: &Unit<'_>, module: &mut Module) {
    for (name, pass) in last_passes(unit) {
        unit.timed(name, || pass(module, unit, &mut Diagnostics::default()));
        inspect(&unit.input.path, &unit.build.line, name, module);
    }
}

/// Runs one stage of a link, and under `-fcordon-time` says how long it took.
pub fn timed<T>(line: &CommandLine, stage: &str, work: impl FnOnce() -> T) -> T {
    timed_for(Path::new(PROGRAM), line, stage, work)
}

pub fn timed_for<T>(file: &Path, line: &CommandLine, stage: &str, work: impl FnOnce() -> T) -> T {
    let start = std::time::Instant::now();
    let result = work();
    if line.settings.time {
        let (file, seconds) = (file.display(), start.elapsed().as_secs_f64());
        print_error(format!("{file}: time: {stage:14}{seconds:8.3} s\n").as_bytes());
    }
    result
}

fn guard_options(unit: &Unit<'_>) -> cordon_guards::Options {
    options_of(&unit.build.line, &unit.facts, &unit.guards)
}

pub fn options_of(line: &CommandLine, facts: &Facts, guards: &Guards) -> cordon_guards::Options {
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
        runtime: guards.needs_runtime(),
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
    let later = PROGRAM_STAGES.into_iter().filter(|_| unit.guards.base == Base::Pools);
    let stages = || ["all", FRONT].into_iter().chain(passes.iter().map(|pass| pass.0)).chain(later.clone());
    if let Some(unknown) = unit.build.line.settings.dump.iter().find(|name| stages().all(|stage| stage != *name)) {
        fail!("unknown stage '{unknown}' in -fcordon-dump{}", suggest(unknown, stages()));
    }

    let (target, dialect) = (&unit.facts.target, &unit.facts.dialect);
    let read_original = &mut |path: &[u8]| sources.read(path);
    let mut module = unit.timed(FRONT, || cordon_front::compile(text, target, dialect, read_original, diagnostics));
    let inspect_if_sound = |stage, module: &Module, diagnostics: &Diagnostics| {
        if !diagnostics.has_errors() {
            inspect(&unit.input.path, &unit.build.line, stage, module);
        }
    };
    inspect_if_sound(FRONT, &module, diagnostics);
    for (name, pass) in passes {
        if diagnostics.has_errors() && name != DECLARED {
            break;
        }
        unit.timed(name, || pass(&mut module, unit, diagnostics));
        inspect_if_sound(name, &module, diagnostics);
    }
    Ok(module)
}

/// Dumps the IR if that was asked for, and in a debug build verifies it.
fn inspect(file: &Path, line: &CommandLine, stage: &str, module: &Module) {
    if line.settings.dump.iter().any(|name| name == stage || name == "all") {
        print_error(format!("// after {stage}\n{}", cordon_ir::text::print(module)).as_bytes());
    }
    if cfg!(debug_assertions)
        && let Err(faults) = cordon_ir::verify(module)
    {
        panic!("the IR of '{}' is invalid after '{stage}':\n{}", file.display(), faults.join("\n"));
    }
}
