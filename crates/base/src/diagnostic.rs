//! Errors and warnings, as values. The driver renders them.

use crate::Loc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    /// Shown when the flag `-W<name>` is on.
    Warning(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub loc: Loc,
    pub message: String,
    /// Other places that explain this one.
    pub notes: Vec<(Loc, String)>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn note(&mut self, loc: Loc, message: impl Into<String>) -> &mut Self {
        self.notes.push((loc, message.into()));
        self
    }

    pub fn help(&mut self, message: impl Into<String>) -> &mut Self {
        self.help = Some(message.into());
        self
    }
}

/// What the stages have found so far, in the order that they found it.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    found: Vec<Diagnostic>,
    errors: usize,
}

impl Diagnostics {
    pub fn error(&mut self, loc: Loc, message: impl Into<String>) -> &mut Diagnostic {
        self.errors += 1;
        self.push(Severity::Error, loc, message.into())
    }

    pub fn warning(&mut self, flag: &'static str, loc: Loc, message: impl Into<String>) -> &mut Diagnostic {
        self.push(Severity::Warning(flag), loc, message.into())
    }

    fn push(&mut self, severity: Severity, loc: Loc, message: String) -> &mut Diagnostic {
        let index = self.found.len();
        self.found.push(Diagnostic { severity, loc, message, notes: Vec::new(), help: None });
        &mut self.found[index]
    }

    pub fn error_count(&self) -> usize {
        self.errors
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.found.iter()
    }
}
