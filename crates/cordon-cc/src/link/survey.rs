//! Reads the guards, and any other allocator, from objects, archives and shared libraries.
//!
//! A file that is none of these, or is damaged, is left for the linker to judge.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use cordon_program::stored;
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol};

use super::allocator::{Allocators, Owner};
use super::objects::{Data, each_object};
use super::{bounds, record, rules};
use crate::compile::stub::{IR_SECTION, STUB_NOTE};
use crate::failure::{Result, fail};
use crate::guards::Guards;

type File<'a> = object::File<'a, Data<'a>>;

#[derive(Default)]
pub struct Survey {
    /// Each set of guards, with the name of the first file that has it.
    guards: BTreeMap<Guards, String>,
    bounds: bounds::Agreement,
    pub rules: rules::Rules,
    /// Guards that need the run-time library, of code that goes into the output.
    pub runtime_user: Option<Guards>,
    /// The same, of a shared library that the output loads.
    pub shared_runtime_user: Option<Guards>,
    /// The first file that defines `malloc` and is not one of Cordon's shared libraries.
    pub other_allocator: Option<String>,
    pub allocators: Allocators,
    /// The objects and archives that have IR in place of code.
    pub carriers: Vec<PathBuf>,
}

impl Survey {
    /// `name` is what messages call the file.
    pub fn add_file(&mut self, path: &Path, name: &str) -> Result {
        each_object(path, |member, data| {
            let Ok(file) = object::File::parse(data) else { return Ok(()) };
            let own = member.map_or(name.into(), |member| format!("{name}({})", String::from_utf8_lossy(member)));
            if check_ir(&file, &own)? && self.carriers.last().is_none_or(|last| last != path) {
                self.carriers.push(path.into());
            }
            self.add_object(&file, &own, name)
        })
    }

    /// `container` is the name of the archive that the object is in, or its own.
    fn add_object(&mut self, file: &File<'_>, name: &str, container: &str) -> Result {
        let section = |name| file.section_by_name(name).and_then(|section| section.data().ok());
        let is_shared = file.kind() == ObjectKind::Dynamic;
        let records = match record::parse(section(record::SECTION).unwrap_or_default()) {
            Ok(records) => records,
            Err(reason) => fail!("cannot read the guards of '{name}': {reason}; build it again with this Cordon"),
        };
        let has_runtime = is_shared && records.iter().any(Guards::needs_runtime);
        for guards in records {
            if guards.needs_runtime() {
                let user = if is_shared { &mut self.shared_runtime_user } else { &mut self.runtime_user };
                user.get_or_insert_with(|| guards.clone());
            }
            self.guards.entry(guards).or_insert_with(|| name.into());
        }
        if let Some(section) = section(bounds::SECTION) {
            // What a shared library hides is its own affair.
            let visible: BTreeSet<&str> = file.dynamic_symbols().filter_map(|symbol| symbol.name().ok()).collect();
            self.bounds.add(section, name, |symbol| !is_shared || visible.contains(symbol))?;
        }
        if let Some(section) = section(rules::SECTION) {
            self.rules.add(section, name)?;
        }
        let symbols = if is_shared { file.dynamic_symbols() } else { file.symbols() };
        let owner = Owner { name: container.into(), is_shared };
        for symbol in symbols.filter(ObjectSymbol::is_global) {
            match symbol.name() {
                Ok(used) if symbol.is_undefined() => self.allocators.add_use(used, &owner),
                Ok("malloc") if !has_runtime => drop(self.other_allocator.get_or_insert_with(|| name.into())),
                Ok(defined) => self.allocators.add_definition(defined, &owner),
                Err(_) => {}
            }
        }
        Ok(())
    }

    /// Refuses guards that cannot share a program.
    pub fn check_mix(&self) -> Result {
        let describe = |(guards, file): (&Guards, &String)| format!("'{file}', built with '{guards}'");
        for (index, first) in self.guards.iter().enumerate() {
            for second in self.guards.iter().skip(index + 1) {
                if let Some(reason) = first.0.conflict_with(second.0) {
                    fail!("cannot link {}, and {}: {reason}", describe(first), describe(second));
                }
            }
        }
        Ok(())
    }
}

/// Says whether the object carries IR, and refuses it if that cannot be read.
fn check_ir(file: &File<'_>, name: &str) -> Result<bool> {
    let Some(section) = file.section_by_name(IR_SECTION) else {
        if file.section_by_name(STUB_NOTE).is_some() && file.kind() == ObjectKind::Relocatable {
            fail!("'{name}' has lost its section {IR_SECTION}; build it again");
        }
        return Ok(false);
    };
    match stored::payloads(section.data().unwrap_or(b"?")) {
        Ok(_) => Ok(true),
        Err(reason) => fail!("cannot read the IR of '{name}': {reason}; build it again with this Cordon"),
    }
}
