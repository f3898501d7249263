//! GNU attributes that stay on the entity that they were written on.

use cordon_base::{Names, Symbol};

use crate::GlobalId;

/// One attribute. Its name has no surrounding underscores.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Attribute {
    pub name: Symbol,
    pub arguments: Vec<AttributeArgument>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AttributeArgument {
    Int(i128),
    /// A bare word, as the `printf` of `format(printf, 1, 2)`.
    Word(Symbol),
    /// The bytes of a string literal, without the terminator.
    String(Box<[u8]>),
    /// A function or variable, as in `malloc(fclose, 1)`.
    Global(GlobalId),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Attributes(pub Vec<Attribute>);

impl Attributes {
    pub fn find(&self, names: &Names, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|attribute| &names[attribute.name] == name)
    }

    pub fn has(&self, names: &Names, name: &str) -> bool {
        self.find(names, name).is_some()
    }

    /// The string that is the first argument of the attribute, as in `section("x")`.
    pub fn string(&self, names: &Names, name: &str) -> Option<&[u8]> {
        match self.find(names, name)?.arguments.first()? {
            AttributeArgument::String(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// Whether these make a definition matter although nothing names it.
    pub fn keep_their_entity(&self, names: &Names) -> bool {
        ["used", "retain", "constructor", "destructor", "symver"].iter().any(|name| self.has(names, name))
    }

    pub fn add(&mut self, name: Symbol, arguments: Vec<AttributeArgument>) {
        self.0.push(Attribute { name, arguments });
    }

    pub fn remove(&mut self, names: &Names, unwanted: &[&str]) {
        self.0.retain(|attribute| !unwanted.contains(&&names[attribute.name]));
    }
}
