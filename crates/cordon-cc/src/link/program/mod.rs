//! The link of objects that carry IR: it merges them, guards the whole, and makes their code.

mod code;
mod jobs;
mod stubs;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use cordon_ir::{Linkage, Module};
use cordon_program::stored::{self, Recipe};
use cordon_program::{Binding, Surroundings, SymbolKind, linker_symbols, words_in};

use super::{bounds, record, wrap};
use crate::args::CommandLine;
use crate::failure::{Context, Failure, Result, fail};
use crate::host::HostCompiler;
use crate::pipeline::{self, timed};
use code::Commands;
use trial::Trial;

/// What is known of a link before any code is made.
pub struct Request<'a> {
    pub line: &'a CommandLine,
    pub host: &'a HostCompiler,
    /// The host's whole command, less `-o`.
    pub words: Vec<OsString>,
    /// The part of it that the linker sees.
    pub linker_words: &'a [OsString],
    /// The objects and archives that have IR.
    pub carriers: &'a [PathBuf],
}

/// The command line with code in place of the IR, and the objects that hold that code. They are made in `scratch`.
pub fn make_code(request: Request<'_>, scratch: &Path) -> Result<(CommandLine, Vec<PathBuf>)> {
    let Request { line, host, words, linker_words, carriers } = request;
    let scratch = &std::path::absolute(scratch).cannot("find", scratch)?;
    let Some(trial) = timed(line, "trial link", || Trial::run(host, words, scratch))? else {
        return Ok((line.clone(), Vec::new()));
    };
    let (recipes, mut modules) = timed(line, "read", || read(&trial.ir))?;
    let commands = Commands::new(line, &recipes, &modules)?;
    let wrapped: BTreeSet<&str> = wrap::wrapped_symbols(linker_words).collect();
    modules.iter_mut().for_each(|module| lead_to_wrappers(module, &wrapped));
    let outside = surroundings(&trial, &modules, line, linker_words)?;
    let mut program = timed(line, "merge", || cordon_program::merge(&modules, &outside))
        .map_err(|it| Failure::Message(it.to_string()))?;
    drop(modules);

    let is_library = line.has("-shared") || line.has("-r");
    let output = cordon_guards::pools::Link {
        has_foreign_objects: line.has("-r") || trial.has_foreign_objects(),
        is_executable: !is_library,
    };
    pipeline::guard_program(&mut program.module, &commands.guard_options(is_library), output, line)?;

    let records = record::strings(bounds::SECTION, &trial.bounds);
    let code = commands.generate(program, records, line, scratch)?;
    let mut objects = code.clone();
    for (number, remains) in trial.remains.iter().enumerate() {
        let path = scratch.join(format!("partial-{number}.o"));
        fs::write(&path, remains).cannot("write", &path)?;
        objects.push(path);
    }
    Ok((stubs::replace(line, host, carriers, objects, scratch)?, code))
}

fn read(section: &[u8]) -> Result<(Vec<Recipe>, Vec<Module>)> {
    let read_all = || stored::payloads(section)?.into_iter().map(stored::read).collect();
    match read_all() {
        Ok((recipes, _)) if Vec::is_empty(&recipes) => fail!("the objects have lost their IR; build them again"),
        Ok(read) => Ok(read),
        Err::<_, stored::Unreadable>(reason) => fail!("cannot read the IR of an object: {reason}; build it again"),
    }
}

/// Does what `--wrap` would do to the module's undefined symbols.
fn lead_to_wrappers(module: &mut Module, wrapped: &BTreeSet<&str>) {
    for id in module.globals.keys() {
        let is_undefined = module.globals[id].linkage == Linkage::External && !cordon_program::is_defined(module, id);
        if is_undefined && wrapped.contains(module.symbol(id)) {
            let wrapper = format!("__wrap_{}", module.symbol(id));
            module.globals[id].symbol = Some(module.names.intern(&wrapper));
        }
    }
}

fn surroundings(
    trial: &Trial,
    modules: &[Module],
    line: &CommandLine,
    linker_words: &[OsString],
) -> Result<Surroundings> {
    if line.has("-r") {
        return Ok(Surroundings::default());
    }
    let (mut defined, mut needed) = (BTreeMap::new(), BTreeSet::new());
    for symbol in modules.iter().flat_map(linker_symbols) {
        match (symbol.kind, symbol.binding) {
            (SymbolKind::Undefined, Binding::Weak) => {}
            (SymbolKind::Undefined, _) => _ = needed.insert(symbol.name),
            (_, binding) => *defined.entry(symbol.name).or_insert(true) &= binding != Binding::Strong,
        }
    }
    // A library may leave symbols to the loader, and the linker defines some itself.
    needed.retain(|symbol| !line.has("-shared") && !symbol.starts_with("__st") && !symbol.starts_with("__real_"));
    let mut outside = trial.surroundings(&defined, &needed)?;

    let mut options: Vec<String> = linker_words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
    options.retain(|word| !Path::new(word).is_file() && !word.starts_with("-L") && !word.starts_with("-l"));
    let naming = line.flags().filter(|flag| ["-u", "-e", "--entry"].contains(&flag.name));
    options.extend(naming.map(|flag| flag.value.to_string_lossy().into_owned()));
    options
        .extend(line.flags().filter(|flag| flag.name == "-T").filter_map(|flag| fs::read_to_string(&flag.value).ok()));
    let builtins = modules.iter().flat_map(|module| module.names.iter().filter_map(|it| it.strip_prefix("__builtin_")));
    let named: BTreeSet<&str> = options.iter().flat_map(|text| words_in(text)).chain(builtins).collect();
    // The host's code, the run-time library and the linker name these on their own.
    let model = cordon_libc::Model::default();
    let is_implied = |symbol: &str| {
        symbol.starts_with("__") || ["_start", "_init", "_fini"].contains(&symbol) || model.find(symbol).is_some()
    };
    let is_seen = |symbol: &String| named.contains(symbol.as_str()) || is_implied(symbol);
    outside.sees.get_or_insert_default().extend(defined.into_keys().filter(is_seen));
    Ok(outside)
}
