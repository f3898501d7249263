//! Checks a pool-typed program against its module, so that the analysis need not be trusted.
//!
//! It infers nothing and shares no code with [`crate::points_to`]. Each rule compares a claim with its neighbours:
//!
//! - [`nodes`]: each node's layout is well formed, and all that a shared or open node leads to is so too.
//! - [`values`]: the cell of each expression and place follows from those of its operands.
//! - [`code`]: each statement moves pointers only between equal cells, and each access finds a field of its type.
//! - [`calls`]: each callee's nodes are found, field for field, in the caller's, and none that escapes is left out.
//! - [`library`]: the C library's effects, as its model gives them, are accounted for.
//!
//! A pointer that comes from a number or a mixed field may be given any cell, since the guard checks it at run time.

mod calls;
mod code;
mod library;
mod nodes;
mod values;

use std::fmt;

use cordon_base::Loc;
use cordon_ir::reach::Reach;
use cordon_ir::*;
use cordon_libc::Library;
use rustc_hash::FxHashSet;

use crate::pool_types::{Function, PoolTypes};

/// A claim that does not hold.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub rule: &'static str,
    /// The function or variable and the line, unless the fault is in a node.
    pub place: Option<String>,
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = self.place.as_deref().unwrap_or("the points-to graph");
        write!(formatter, "the checker of pools refuses {place}: {}", self.rule)
    }
}

/// The error says what is wrong.
type Checked<T = ()> = Result<T, &'static str>;

fn require(condition: bool, otherwise: &'static str) -> Checked {
    if condition { Ok(()) } else { Err(otherwise) }
}

pub fn check(module: &Module, types: &PoolTypes) -> Result<(), Refusal> {
    let (library, entries, nothing) =
        (Library::new(module), types.entries.iter().copied().collect(), Function::default());
    let checker = |owner| {
        let cells = types.functions.get(&owner).or(types.initialisers.get(&owner)).unwrap_or(&nothing);
        Checker { module, types, library: &library, entries: &entries, owner, cells }
    };
    nodes::check_all(module, types, &entries).map_err(|rule| Refusal { rule, place: None })?;
    for id in Reach::new(module).globals() {
        let (checker, global) = (checker(id), &module.globals[id]);
        let refuse = |loc: Loc, rule| {
            let file = String::from_utf8_lossy(&module.files[loc.file].path);
            Refusal { rule, place: Some(format!("'{}' at {file}:{}", &module.names[global.name], loc.line)) }
        };
        checker.global().map_err(|rule| refuse(global.loc, rule))?;
        let Some(body) = checker.body(id) else { continue };
        for statement in body.walk() {
            checker.statement(body, statement).map_err(|rule| refuse(body[statement].loc, rule))?;
        }
    }
    Ok(())
}

/// Works on one function or variable.
struct Checker<'a> {
    module: &'a Module,
    types: &'a PoolTypes,
    library: &'a Library,
    entries: &'a FxHashSet<GlobalId>,
    owner: GlobalId,
    cells: &'a Function,
}

impl<'a> Checker<'a> {
    fn global(&self) -> Checked {
        let global = &self.module.globals[self.owner];
        let is_visible = global.linkage == Linkage::External && global.inline != Inline::Only
            || ["constructor", "destructor", "used", "retain", "section", "symver"]
                .iter()
                .any(|name| self.module.has_attribute(self.owner, name));
        self.tables()?;
        if self.module.types.signature(global.ty).is_some() {
            let entered = self.named_by(self.owner, "ifunc").or(is_visible.then(|| self.definition(self.owner)));
            let is_listed = entered.is_none_or(|it| self.body(it).is_none() || self.entries.contains(&it));
            require(is_listed, "a function that foreign code can name is not an entry")?;
            return self.body(self.owner).map_or(Ok(()), |body| self.interface(body));
        }
        if global.origin == Origin::String {
            return Ok(());
        }
        let cell = *self.types.globals.get(&self.owner).ok_or("a variable has no cell")?;
        let (definition, node) = (self.definition(self.owner), self.node(cell));
        require(node.is_shared, "a variable's node is not shared")?;
        self.holds(cell, crate::pool_types::Source::Static(definition))?;
        self.same(cell, *self.types.globals.get(&definition).ok_or("a variable has no cell")?)?;
        if is_visible || matches!(self.module.globals[definition].definition, Definition::None) {
            self.open(cell)?;
        }
        match &global.definition {
            Definition::Data(init) => self.initialiser(cell, global.ty, init),
            _ => Ok(()),
        }
    }

    /// The code of one of the program's own functions.
    fn body(&self, id: GlobalId) -> Option<&'a Body> {
        self.module.globals[id].body().filter(|_| self.library.function(self.module, id).is_none())
    }

    fn named_by(&self, id: GlobalId, attribute: &str) -> Option<GlobalId> {
        match self.module.globals[id].attributes.find(&self.module.names, attribute)?.arguments[..] {
            [AttributeArgument::Global(named), ..] => Some(named),
            _ => None,
        }
    }

    /// What a global is an alias of, or else itself.
    fn definition(&self, mut id: GlobalId) -> GlobalId {
        for _ in 1..self.module.globals.len() {
            let Some(named) = self.named_by(id, "alias").or(self.named_by(id, "weakref")) else { break };
            id = named;
        }
        id
    }
}
