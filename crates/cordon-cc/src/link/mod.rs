//! The link: reads the guards from the objects, refuses a bad mix, and adds the run-time library if it is needed.

mod allocator;
pub mod bounds;
mod exports;
mod objects;
mod program;
pub mod record;
pub mod rules;
mod search;
mod survey;
mod wrap;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::args::{Argument, CommandLine, Language, Role, joined};
use crate::compile::{Unit, check_sanitizers};
use crate::config::Config;
use crate::driver::Build;
use crate::failure::{Result, print, warn};
use crate::guards::{Base, Guards};
use crate::runtime::{self, Heap};
use crate::scratch::{self, Scratch};
use survey::Survey;

/// `compiled` holds the objects that stand for this run's own guarded sources.
pub fn link(build: &Build, compiled: &[(&Unit<'_>, PathBuf)], output: &Path) -> Result {
    let line = &build.line;
    let mut survey = Survey::default();
    for (unit, object) in compiled {
        survey.add_file(object, &unit.input.path.to_string_lossy())?;
    }
    let linker_words = search::linker_words(build)?;
    for path in search::linked_files(build, &linker_words)? {
        survey.add_file(&path, &path.to_string_lossy())?;
    }
    survey.check_mix()?;
    survey.rules.check_agreement()?;
    if !line.has("-r") && !line.has("-shared") {
        survey.rules.check_names(output).inspect_err(|_| scratch::remove_stale(output))?;
    }

    let mut line = line.clone();
    for (argument, original) in line.arguments.iter_mut().zip(&build.line.arguments) {
        let is_source = |unit: &Unit<'_>| matches!(original, Argument::Input(input) if unit.is(input));
        if let Some((_, object)) = compiled.iter().find(|(unit, _)| is_source(unit)) {
            *argument = Argument::Input(object.clone().into());
        }
    }
    let host_compiles = line.inputs().any(|input| input.language != Language::Linker);
    let heap = choose_runtime(&line, &survey)?;
    let command = |line: &CommandLine| -> Result<Vec<OsString>> {
        let mut words = line.rewrite(|input| Some(input.clone()));
        words.extend(compiled.first().and_then(|(unit, _)| unit.facts.tolerate_unused_flags()));
        if host_compiles {
            words.extend(build.public_headers()?);
            words.extend(heap.iter().flat_map(|_| ["-x".into(), "none".into()]));
        }
        Ok(words)
    };
    let mut runtime = heap.map(|heap| runtime::link_words(&line, heap)).transpose()?.unwrap_or_default();
    let is_closed = line.is_static() || line.has("-shared") || line.has("-r");
    if !is_closed && survey.runtime_user.as_ref().is_some_and(Guards::keeps_tags) {
        runtime.extend(["-Xlinker".into(), joined("--dynamic-list=", runtime::sources()?.join("tags/shared.list"))]);
    }
    // The run-time library needs these, which such a link has named too early for it.
    let is_named = |library: &&str| line.flags().any(|flag| flag.name == "-l" && flag.value == *library);
    runtime.extend(["c", "gcc"].into_iter().filter(|it| heap.is_some() && is_named(it)).map(|it| joined("-l", it)));

    // As with gcc's LTO, a partial link only joins the IR unless it is asked for code.
    let asks_for_code = |it: &Argument| matches!(it, Argument::Flag(it) if it.text() == "-flinker-output=nolto-rel");
    let makes_code = !survey.carriers.is_empty() && (!line.has("-r") || line.arguments.iter().any(asks_for_code));
    line.arguments.retain(|argument| !(makes_code && asks_for_code(argument)));
    let scratch = makes_code.then(Scratch::new).transpose()?;
    if let Some(scratch) = &scratch {
        let (words, carriers) = ([command(&line)?, runtime.clone()].concat(), &survey.carriers);
        let request = program::Request { line: &line, host: &build.host, words, linker_words: &linker_words, carriers };
        let code;
        (line, code) = program::make_code(request, scratch.path()).inspect_err(|_| scratch::remove_stale(output))?;
        code.iter().try_for_each(|object| survey.add_file(object, "the code of 'pools'"))?;
    }
    let (mut words, line) = (command(&line)?, &line);
    if let Some(heap) = heap.filter(|heap| !heap.has_pools()) {
        words.extend(wrap::forward(&linker_words, &survey)?);
        words.extend(survey.allocators.guard(heap == Heap::Replaced && !line.settings.keep_jemalloc));
    }
    words.extend(runtime);

    let hidden_heap = heap.filter(|heap| heap.is_replaced() && exports::may_hide(&linker_words));
    let link_to = |path: &Path, naming: &[OsString]| {
        let run = |first: &[OsString]| build.host.with([first, &words, naming].concat())?.run();
        run(&[])?;
        hidden_heap.map_or(Ok(()), |heap| exports::restore_malloc(line, heap, path, |object| run(&[object])))
    };
    // The host names a source's dependency file after the output, and a precompiled header after the source.
    let host_names_files = host_compiles && (line.has_role(Role::Dependency) || line.output().is_none());
    if host_names_files || uses_output_name(line) {
        return link_to(output, &line.words(&[Role::Output])).inspect_err(|_| scratch::remove_stale(output));
    }
    let link = |path: &Path| link_to(path, &["-o".into(), path.into()]);
    scratch::produce_atomically(output, link).inspect_err(|_| scratch::remove_stale(output))
}

/// How the output takes the run-time library, if it does.
fn choose_runtime(line: &CommandLine, survey: &Survey) -> Result<Option<Heap>> {
    // A partial link keeps the records, and the final link acts on them.
    if line.has("-r") {
        return Ok(None);
    }
    let heap = if survey.other_allocator.is_some() { Heap::Inherited } else { usual_heap(line) };
    let chosen = match (&survey.runtime_user, &survey.shared_runtime_user) {
        (Some(guards), _) => check_sanitizers(line, guards).map(|()| heap.for_base(guards.base))?,
        // A guarded library works in a plain program, but only the program can give it a guarded heap.
        (None, Some(guards))
            if heap == Heap::Replaced && guards.base != Base::Pools && check_sanitizers(line, guards).is_ok() =>
        {
            heap
        }
        (None, _) => return Ok(None),
    };
    if let Some(file) = &survey.other_allocator {
        warn(&format!("'{file}' defines its own malloc, and blocks from that heap are not guarded"));
    }
    Ok(Some(chosen))
}

fn usual_heap(line: &CommandLine) -> Heap {
    if line.has("-shared") { Heap::Inherited } else { Heap::Replaced }
}

/// Whether the host would write the output's path somewhere, or put other files beside it.
fn uses_output_name(line: &CommandLine) -> bool {
    let words = line.words(&[Role::Linker]);
    let mentions = |option: &str| words.iter().any(|word| word.to_string_lossy().contains(option));
    line.has_role(Role::SideFile) || mentions("-dependency-file") || mentions("-Map")
}

/// `-print-cordon-libs`.
pub fn print_libraries(line: &CommandLine) -> Result {
    let guards = Config::default().guards_for(Path::new(""), &line.settings)?;
    let words = if guards.needs_runtime() {
        runtime::link_words(line, usual_heap(line).for_base(guards.base))?
    } else {
        Vec::new()
    };
    let mut text = words.join(OsStr::new(" ")).into_encoded_bytes();
    text.push(b'\n');
    print(&text)
}
