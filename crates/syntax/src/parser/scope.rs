//! Which ordinary identifiers are typedef names at the parser's position.

use cordon_base::Symbol;
use cranelift_entity::SecondaryMap;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Meaning {
    #[default]
    Undeclared,
    Type,
    /// An object, a function or an enumerator.
    Value,
}

#[derive(Default)]
pub struct Scopes {
    meanings: SecondaryMap<Symbol, Meaning>,
    /// What each declaration hid, oldest first.
    hidden: Vec<(Symbol, Meaning)>,
}

/// The start of a scope.
pub struct Mark(usize);

impl Scopes {
    pub fn meaning(&self, symbol: Symbol) -> Meaning {
        self.meanings[symbol]
    }

    pub fn declare(&mut self, symbol: Symbol, meaning: Meaning) {
        self.hidden.push((symbol, std::mem::replace(&mut self.meanings[symbol], meaning)));
    }

    pub fn enter(&self) -> Mark {
        Mark(self.hidden.len())
    }

    pub fn leave(&mut self, mark: Mark) {
        for (symbol, meaning) in self.hidden.drain(mark.0..).rev() {
            self.meanings[symbol] = meaning;
        }
    }
}
