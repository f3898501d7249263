//! Reads the guards, and any other allocator, from objects, archives and shared libraries.
//!
//! A file that is none of these, or is damaged, is left for the linker to judge.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use object::read::archive::ArchiveFile;
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol, ReadCache, ReadRef};

use super::allocator::{Allocators, Owner};
use super::{bounds, record, rules};
use crate::failure::{Result, fail};
use crate::guards::Guards;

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
}

impl Survey {
    /// `name` is what messages call the file.
    pub fn add_file(&mut self, path: &Path, name: &str) -> Result {
        let Some(data) = open(path) else { return Ok(()) };
        let Ok(archive) = ArchiveFile::parse(&data) else { return self.add_object(&data, name, name) };
        for member in archive.members().map_while(|member| member.ok()) {
            let member_name = format!("{name}({})", String::from_utf8_lossy(member.name()));
            if !member.is_thin() {
                let (offset, size) = member.file_range();
                self.add_object(data.range(offset, size), &member_name, name)?;
            } else if let Some(data) = open(&path.with_file_name(OsStr::from_bytes(member.name()))) {
                self.add_object(&data, &member_name, name)?;
            }
        }
        Ok(())
    }

    /// `container` is the name of the archive that the object is in, or its own.
    fn add_object<'a>(&mut self, data: impl ReadRef<'a>, name: &str, container: &str) -> Result {
        let Ok(file) = object::File::parse(data) else { return Ok(()) };
        let is_shared = file.kind() == ObjectKind::Dynamic;
        let section = file.section_by_name(record::SECTION).and_then(|section| section.data().ok());
        let records = match record::parse(section.unwrap_or_default()) {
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
        if let Some(section) = file.section_by_name(bounds::SECTION).and_then(|section| section.data().ok()) {
            // What a shared library hides is its own affair.
            let visible: BTreeSet<&str> = file.dynamic_symbols().filter_map(|symbol| symbol.name().ok()).collect();
            self.bounds.add(section, name, |symbol| !is_shared || visible.contains(symbol))?;
        }
        if let Some(section) = file.section_by_name(rules::SECTION).and_then(|section| section.data().ok()) {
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

fn open(path: &Path) -> Option<ReadCache<File>> {
    path.is_file().then(|| File::open(path).ok().map(ReadCache::new))?
}
