//! `cordon audit`: how each access is kept safe, and everything that is taken on trust.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use cordon_analysis::pool_figures;
use cordon_guards::pools::{Figures, Link};
use cordon_ir::{Call, Callee, Definition, Linkage, Module, Safety, Scope, Stmt, StmtKind};
use cordon_libc::{Called, Library};
use serde_json::json;

use crate::driver::{Build, try_all};
use crate::failure::Result;
use crate::guards::Base;
use crate::pipeline;

const JSON_VERSION: u32 = 1;

#[derive(Clone, Copy, Default)]
struct Counts {
    proved: usize,
    checked: usize,
    trusted: usize,
}

struct Row {
    file: String,
    guards: String,
    counts: Counts,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Trusted {
    file: String,
    line: u32,
    column: u32,
    reason: String,
}

impl Trusted {
    fn at(module: &Module, statement: &Stmt, reason: String) -> Trusted {
        let file = String::from_utf8_lossy(&module.files[statement.loc.file].path).into_owned();
        Trusted { file, line: statement.loc.line, column: statement.loc.column, reason }
    }
}

#[derive(Default)]
pub struct Report {
    rows: Vec<Row>,
    /// A set, so that code in a header or an inlined function is listed once.
    trusted: BTreeSet<Trusted>,
    /// The first call of each function that its own file does not define, by symbol.
    outside_calls: BTreeMap<String, Trusted>,
    /// The external symbols that the guarded files define.
    defined: BTreeSet<String>,
    /// The files under `pools`, which are guarded together once all are known.
    program: Option<Program>,
    pools: Option<Figures>,
}

struct Program {
    modules: Vec<Module>,
    /// The first file's.
    row: Row,
    options: cordon_guards::Options,
}

impl Report {
    pub fn add_build(&mut self, build: &Build) -> Result {
        let mut units = build.units()?;
        units.iter_mut().for_each(|unit| unit.facts.dialect.keeps_unused = true);
        try_all(build.line.inputs().filter(|input| input.is_c_source()).map(|input| {
            let file = input.path.display().to_string();
            let (guards, counts) = match units.iter().find(|unit| unit.is(input)) {
                Some(unit) if unit.guards.base == Base::Pools => {
                    let row = Row { file, guards: unit.guards.to_string(), counts: Counts::default() };
                    let options = pipeline::options_of(&build.line, &unit.facts, &unit.guards);
                    let program = self.program.get_or_insert(Program { modules: Vec::new(), row, options });
                    return unit.check().map(|module| program.modules.push(module));
                }
                Some(unit) => (unit.guards.to_string(), self.add_module(&unit.analyse()?)),
                None => {
                    let reason = "the whole file, whose guard is 'none'".into();
                    self.trusted.insert(Trusted { file: file.clone(), line: 1, column: 1, reason });
                    ("none".into(), Counts { trusted: 1, ..Counts::default() })
                }
            };
            self.rows.push(Row { file, guards, counts });
            Ok(())
        }))
    }

    /// Guards the files under `pools`, and gives them one row.
    pub fn add_program(&mut self) -> Result {
        let Some(Program { modules, mut row, options }) = self.program.take() else { return Ok(()) };
        let (mut module, is_partial) = super::program::join(&modules, !self.rows.is_empty())?;
        let link = Link { has_foreign_objects: is_partial, is_executable: !is_partial };
        self.pools = Some(pipeline::guard_with_pools(&mut module, &options, link)?);
        if modules.len() > 1 {
            row.file = format!("the program of {} files", modules.len());
        }
        row.counts = self.add_module(&module);
        self.rows.push(row);
        Ok(())
    }

    fn add_module(&mut self, module: &Module) -> Counts {
        let library = Library::new(module);
        let mut counts = Counts::default();
        for (id, function) in module.globals.iter() {
            let Some(body) = function.body() else { continue };
            if function.linkage == Linkage::External {
                self.defined.insert(module.symbol(id).into());
            }
            let statements = body.walk().into_iter().map(|id| &body[id]);
            for statement in statements.filter(|statement| statement.scope != Scope::Generated) {
                match statement.safety {
                    Safety::Unguarded => {}
                    Safety::Proved => counts.proved += 1,
                    Safety::Checked => counts.checked += 1,
                    Safety::Trusted(reason) => {
                        counts.trusted += 1;
                        self.trusted.insert(Trusted::at(module, statement, module.names[reason].into()));
                    }
                }
                if let StmtKind::Call(call) = &statement.kind
                    && let Some(symbol) = outside_callee(module, &library, call)
                {
                    let reason = format!("foreign code: '{symbol}' is not defined in the guarded files of this audit");
                    self.outside_calls.entry(symbol.into()).or_insert_with(|| Trusted::at(module, statement, reason));
                }
            }
        }
        counts
    }

    /// In the order of their places.
    fn listed(&self) -> BTreeSet<&Trusted> {
        let foreign = self.outside_calls.iter().filter(|(symbol, _)| !self.defined.contains(*symbol));
        self.trusted.iter().chain(foreign.map(|(_, call)| call)).collect()
    }

    fn total(&self) -> Counts {
        let sum = |count: fn(&Counts) -> usize| self.rows.iter().map(|row| count(&row.counts)).sum();
        Counts { proved: sum(|it| it.proved), checked: sum(|it| it.checked), trusted: sum(|it| it.trusted) }
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for Trusted { file, line, column, reason } in self.listed() {
            let _ = writeln!(text, "{file}:{line}:{column}: trusted: {reason}");
        }
        let rows = self.rows.iter().map(|row| (format!("{} [{}]", row.file, row.guards), row.counts));
        let total = (self.rows.len() != 1).then(|| ("total".into(), self.total()));
        for (title, Counts { proved, checked, trusted }) in rows.chain(total) {
            let all = proved + checked + trusted;
            let _ = writeln!(text, "{title}: {all} accesses: {proved} proved, {checked} checked, {trusted} trusted");
        }
        if let Some(it) = self.pools {
            let Figures { pools, heap_pools, accesses, pool_checked_accesses, indexed_accesses, .. } = it;
            let pool_figures::Counts { typed, open, untyped } = it.loads_and_stores;
            let _ = writeln!(text, "pools: {pools}, of which {heap_pools} have a heap");
            let _ = writeln!(
                text,
                "loads and stores: {typed} typed, {open} open, {untyped} untyped; {} of known type",
                it.of_known_type
            );
            let _ = writeln!(text, "pool checks: {pool_checked_accesses} of {accesses} accesses need one");
            let _ = writeln!(text, "array checks: {} of {indexed_accesses} removed", it.proved_indexed_accesses);
        }
        text
    }

    pub fn json(&self) -> String {
        let counts = |it: Counts| json!({ "proved": it.proved, "checked": it.checked, "trusted": it.trusted });
        let row = |row: &Row| json!({ "file": row.file, "guards": row.guards, "accesses": counts(row.counts) });
        let trusted =
            |it: &Trusted| json!({ "file": it.file, "line": it.line, "column": it.column, "reason": it.reason });
        let mut document = json!({
            "version": JSON_VERSION,
            "files": self.rows.iter().map(row).collect::<Vec<_>>(),
            "accesses": counts(self.total()),
            "trusted": self.listed().into_iter().map(trusted).collect::<Vec<_>>(),
        });
        if let Some(it) = self.pools {
            let pool_figures::Counts { typed, open, untyped } = it.loads_and_stores;
            document["pools"] = json!({
                "count": it.pools,
                "with_heap": it.heap_pools,
                "loads_and_stores": { "typed": typed, "open": open, "untyped": untyped, "of_known_type": it.of_known_type },
                "pool_checks": { "needed": it.pool_checked_accesses, "accesses": it.accesses },
                "array_checks": { "removed": it.proved_indexed_accesses, "accesses": it.indexed_accesses },
            });
        }
        format!("{document:#}\n")
    }
}

/// The symbol of a callee that is neither in this file nor in the C library.
fn outside_callee<'a>(module: &'a Module, library: &Library, call: &Call) -> Option<&'a str> {
    let Callee::Direct(callee) = call.callee else { return None };
    let is_outside = matches!(module.globals[callee].definition, Definition::None)
        && matches!(library.called(module, call), Called::Other);
    is_outside.then(|| module.symbol(callee))
}
