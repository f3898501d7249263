//! Guards the merged program, and has the host make the code of its parts.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use cordon_ir::{Module, Verbatim};
use cordon_program::stored::Recipe;
use cordon_program::{Part, Program, UnitOptions};

use super::jobs;
use crate::args::{Argument, CommandLine, Input};
use crate::compile::{Unit, recipe};
use crate::driver::Build;
use crate::failure::{Failure, Result, fail};
use crate::guards::Guards;
use crate::host::{Facts, HostCompiler};
use crate::{Personality, pipeline};

/// The command that some of the objects were built with.
struct Class {
    line: CommandLine,
    host: HostCompiler,
    guards: Guards,
    facts: Facts,
}

pub struct Commands {
    classes: Vec<Class>,
    /// The source and the class of each module.
    units: Vec<(Input, usize)>,
}

impl Commands {
    /// Refuses modules that the link's host cannot compile.
    pub fn new(link: &CommandLine, recipes: &[Recipe], modules: &[Module]) -> Result<Commands> {
        let host = HostCompiler::find(&link.settings, Personality::C)?;
        let own = Facts::of(&host, &CommandLine::parse(link.target_words())?)?.target;
        let (mut known, mut classes, mut units) = (cordon_base::IndexSet::default(), Vec::new(), Vec::new());
        for (recipe, module) in recipes.iter().zip(modules) {
            let (source, target) = (PathBuf::from(OsStr::from_bytes(&recipe.source)), &module.types.target);
            if (target.host, target.arch, target.pointer_size) != (own.host, own.arch, own.pointer_size) {
                let describe = |it: &cordon_base::Target| format!("{:?} for {:?}", it.host, it.arch).to_lowercase();
                fail!(
                    "'{}' was built with {}, and this link's host is {}; under 'pools' the link makes the code, so set \
                     CORDON_CC or -fcordon-host for it too",
                    source.display(),
                    describe(target),
                    describe(&own)
                );
            }
            let (class, is_new) = known.insert_full((&recipe.flags, &recipe.directory));
            if is_new {
                let line = recipe::command_line(recipe, link)?;
                let guards = Guards::combine(&line.settings.guards).map_err(Failure::Message)?;
                let facts = Facts::of(&host, &line)?;
                let host = host.clone().working_in(Path::new(OsStr::from_bytes(&recipe.directory)));
                classes.push(Class { line, host, guards, facts });
            }
            units.push((source.into(), class));
        }
        Ok(Commands { classes, units })
    }

    /// What holds for the whole program.
    pub fn guard_options(&self, is_library: bool) -> cordon_guards::Options {
        let each = self.classes.iter().map(|class| pipeline::options_of(&class.line, &class.facts, &class.guards));
        let all = each.reduce(|a, b| cordon_guards::Options {
            member_bounds: a.member_bounds && b.member_bounds,
            recover: a.recover || b.recover,
            optimize: a.optimize && b.optimize,
            interposable: a.interposable || b.interposable,
            assembly: a.assembly && b.assembly,
            ..a
        });
        let all = all.expect("a program has a module");
        cordon_guards::Options { interposable: all.interposable && is_library, ..all }
    }

    /// The objects, in the order of the link. `records` is assembly for one of them.
    pub fn generate(
        &self,
        program: Program,
        records: String,
        link: &CommandLine,
        scratch: &Path,
    ) -> Result<Vec<PathBuf>> {
        let options = |&(_, class): &(Input, usize)| {
            let line = &self.classes[class].line;
            let interposable = (link.has("-shared") || link.has("-r")) && line.allows_interposition();
            UnitOptions { class, optimizes: line.optimization_level() > 0, interposable }
        };
        let options: Vec<UnitOptions> = self.units.iter().map(options).collect();
        let mut parts = pipeline::timed(link, "split", || cordon_program::split(&program, &options));
        parts[0].module.verbatim.push(Verbatim::Asm(records.into_bytes().into()));
        let char_is_signed = program.module.types.target.char_is_signed;
        drop(program);

        // The linker's messages name these.
        let name = |(number, part): (usize, &Part)| {
            scratch.join(format!("{number}-{}.o", self.units[part.unit].0.stem().display()))
        };
        let objects: Vec<PathBuf> = parts.iter().enumerate().map(name).collect();
        let mut jobs: Vec<(Part, &PathBuf)> = parts.into_iter().zip(&objects).collect();
        let size = |module: &Module| {
            module.globals.values().filter_map(|it| it.body()).map(|it| it.statements.len()).sum::<usize>()
        };
        jobs.sort_by_cached_key(|(part, _)| std::cmp::Reverse(size(&part.module)));
        jobs::run_all(jobs, |(part, object)| self.compile(part, char_is_signed, link.has("-flto"), object))?;
        Ok(objects)
    }

    fn compile(&self, mut part: Part, char_is_signed: bool, expects_lto: bool, object: &Path) -> Result {
        let (input, class) = &self.units[part.unit];
        let Class { line, host, guards, facts } = &self.classes[*class];
        let mut extra = vec![if char_is_signed { "-fsigned-char".into() } else { "-funsigned-char".into() }];
        // Files that were never compiled together may use one object through different types.
        extra.extend((part.mixes_units && !expects_lto).then(|| "-fno-strict-aliasing".into()));
        let arguments: Vec<Argument> = [line.arguments.clone(), CommandLine::parse(extra)?.arguments].concat();
        let build = Build::for_code(CommandLine { arguments, settings: line.settings.clone() }, host.clone());
        let unit = Unit::new(&build, input, guards.clone(), facts.clone())?;
        pipeline::finish(&unit, &mut part.module);
        unit.write_object(part.module, object, false)
    }
}
