//! `cordon audit`: how each access is kept safe, and everything that is taken on trust.

use std::collections::BTreeSet;
use std::fmt::Write;

use cordon_ir::{Module, Safety};
use serde_json::json;

use crate::driver::{Build, try_all};
use crate::failure::Result;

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

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Trusted {
    file: String,
    line: u32,
    column: u32,
    function: String,
    reason: String,
}

#[derive(Default)]
pub struct Report {
    rows: Vec<Row>,
    /// A set, so that code in a header is listed once.
    trusted: BTreeSet<Trusted>,
}

impl Report {
    pub fn add_build(&mut self, build: &Build) -> Result {
        let units = build.units()?;
        try_all(build.line.inputs().filter(|input| input.is_c_source()).map(|input| {
            let file = input.path.display().to_string();
            let (guards, counts) = match units.iter().find(|unit| unit.is(input)) {
                Some(unit) => (unit.guards.to_string(), self.add_module(&unit.analyse()?)),
                None => {
                    let reason = "the whole file, whose guard is 'none'".into();
                    self.trusted.insert(Trusted {
                        file: file.clone(),
                        line: 1,
                        column: 1,
                        function: String::new(),
                        reason,
                    });
                    ("none".into(), Counts { trusted: 1, ..Counts::default() })
                }
            };
            self.rows.push(Row { file, guards, counts });
            Ok(())
        }))
    }

    fn add_module(&mut self, module: &Module) -> Counts {
        let mut counts = Counts::default();
        for function in module.globals.values() {
            let Some(body) = function.body() else { continue };
            for statement in body.walk().into_iter().map(|id| &body[id]) {
                match statement.safety {
                    Safety::Unguarded => {}
                    Safety::Proved => counts.proved += 1,
                    Safety::Checked => counts.checked += 1,
                    Safety::Trusted(reason) => {
                        counts.trusted += 1;
                        self.trusted.insert(Trusted {
                            file: String::from_utf8_lossy(&module.files[statement.loc.file].path).into_owned(),
                            line: statement.loc.line,
                            column: statement.loc.column,
                            function: module.names[function.name].into(),
                            reason: module.names[reason].into(),
                        });
                    }
                }
            }
        }
        counts
    }

    fn total(&self) -> Counts {
        let sum = |count: fn(&Counts) -> usize| self.rows.iter().map(|row| count(&row.counts)).sum();
        Counts { proved: sum(|it| it.proved), checked: sum(|it| it.checked), trusted: sum(|it| it.trusted) }
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for Trusted { file, line, column, function, reason } in &self.trusted {
            let inside = if function.is_empty() { String::new() } else { format!(" (in '{function}')") };
            let _ = writeln!(text, "{file}:{line}:{column}: trusted: {reason}{inside}");
        }
        let rows = self.rows.iter().map(|row| (format!("{} [{}]", row.file, row.guards), row.counts));
        let total = (self.rows.len() != 1).then(|| ("total".into(), self.total()));
        for (title, Counts { proved, checked, trusted }) in rows.chain(total) {
            let all = proved + checked + trusted;
            let _ = writeln!(text, "{title}: {all} accesses: {proved} proved, {checked} checked, {trusted} trusted");
        }
        text
    }

    pub fn json(&self) -> String {
        let counts = |it: Counts| json!({ "proved": it.proved, "checked": it.checked, "trusted": it.trusted });
        let row = |row: &Row| json!({ "file": row.file, "guards": row.guards, "accesses": counts(row.counts) });
        let trusted = |it: &Trusted| json!({ "file": it.file, "line": it.line, "column": it.column, "function": it.function, "reason": it.reason });
        let document = json!({
            "version": JSON_VERSION,
            "files": self.rows.iter().map(row).collect::<Vec<_>>(),
            "accesses": counts(self.total()),
            "trusted": self.trusted.iter().map(trusted).collect::<Vec<_>>(),
        });
        format!("{document:#}\n")
    }
}
