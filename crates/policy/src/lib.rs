//! The language of tag policies.
//!
//! [`read`] parses and type-checks a policy. [`Bound`] joins it to the config file's tables, and evaluates a rule as far
//! as compile time allows: names and tables vanish, and a [`Residual`] over tags is left for the engine to inline.

mod bound;
mod check;
mod evaluate;
mod habits;
mod lexer;
mod name;
mod packing;
mod parser;
mod point;
mod syntax;
mod term;

pub use bound::{Bound, Cell, Row, Shape, Tables};
pub use evaluate::Value;
pub use name::{Name, identity, matches};
pub use point::Point;
pub use syntax::{Column, ColumnKind, Policy, Table};
pub use term::{Effect, Operator, Piece, Probe, Residual, Term};

/// The version of the language that this crate reads.
pub const VERSION: u64 = 1;

macro_rules! text_of {
    ($($file:literal),*) => { concat!($(include_str!(concat!("../builtin/", $file, ".policy"))),*) };
}

/// The name and text of each built-in policy.
pub const BUILT_IN: [(&str, &str); 5] = [
    ("strict", text_of!("strict", "colours")),
    ("pvi", text_of!("pvi", "colours")),
    ("pnvi", text_of!("pnvi", "colours")),
    ("compartments", text_of!("compartments")),
    ("flow", text_of!("flow")),
];

/// An error in a policy.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mistake {
    pub offset: usize,
    pub message: String,
    /// A word that is not known, and those that could stand in its place.
    pub choices: Option<(String, Vec<String>)>,
}

impl Mistake {
    fn new(offset: usize, message: impl Into<String>) -> Mistake {
        Mistake { offset, message: message.into(), choices: None }
    }

    fn unknown(what: &str, word: &syntax::Word, choices: impl IntoIterator<Item = impl ToString>) -> Mistake {
        let choices: Vec<String> = choices.into_iter().map(|choice| choice.to_string()).collect();
        let choices = (!choices.is_empty()).then(|| (word.text.clone(), choices));
        Mistake { choices, ..Mistake::new(word.offset, format!("unknown {what} '{}'", word.text)) }
    }
}

/// Parses and checks a policy. Mistakes come in the order of the text.
pub fn read(text: &[u8]) -> Result<Policy, Vec<Mistake>> {
    let mut policy = parser::parse(text).map_err(|mistake| vec![mistake])?;
    policy.printed = check::check(&policy)?;
    Ok(policy)
}

pub fn built_in(name: &str) -> Option<&'static str> {
    BUILT_IN.iter().find(|policy| policy.0 == name).map(|policy| policy.1)
}
