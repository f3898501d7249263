//! The section in which an object records its policies' rules, and which of the config file's names it matched.
//!
//! It holds strings, each ending in a zero: the format's version, a space, a word for the kind, a space and the text.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::record;
use crate::failure::{Failure, Result, fail, print_error, warn};

pub const SECTION: &str = ".cordon.rules";
const VERSION: &str = "1";

pub fn as_c<'a>(
    fingerprint: &str,
    patterns: impl Iterator<Item = &'a str>,
    matched: impl Iterator<Item = &'a str>,
    programs: &[String],
) -> String {
    let mut records = vec![format!("rules {fingerprint}")];
    records.extend(patterns.map(|it| format!("name {it}")).chain(matched.map(|it| format!("found {it}"))));
    records.extend(programs.iter().map(|it| format!("program {it}")));
    let contents: String = records.iter().map(|record| format!("{VERSION} {record}\0")).collect();
    record::as_c(&record::strings(SECTION, contents.as_bytes()))
}

#[derive(Default)]
pub struct Rules {
    /// Each fingerprint, with the first file that has it.
    fingerprints: BTreeMap<String, String>,
    names: BTreeSet<String>,
    found: BTreeSet<String>,
    programs: BTreeSet<String>,
}

impl Rules {
    pub fn add(&mut self, section: &[u8], file: &str) -> Result {
        for record in record::strings_in(section) {
            match record.splitn(3, ' ').collect::<Vec<_>>()[..] {
                [VERSION, "rules", text] => _ = self.fingerprints.entry(text.into()).or_insert_with(|| file.into()),
                [VERSION, "name", text] => _ = self.names.insert(text.into()),
                [VERSION, "found", text] => _ = self.found.insert(text.into()),
                [VERSION, "program", text] => _ = self.programs.insert(text.into()),
                _ => fail!("cannot read the rules of '{file}'; build it again with this Cordon"),
            }
        }
        Ok(())
    }

    pub fn check_agreement(&self) -> Result {
        if let [first, second, ..] = self.fingerprints.values().collect::<Vec<_>>()[..] {
            fail!("cannot link '{first}' and '{second}': they were built with different rules; build both again");
        }
        Ok(())
    }

    /// A name that matches nothing may be a slip that has switched protection off.
    pub fn check_names(&self, output: &Path) -> Result {
        let spellings = [output.as_os_str(), output.file_name().unwrap_or_default()];
        let is_listed =
            |pattern: &String| spellings.iter().any(|it| cordon_policy::matches(pattern, it.as_encoded_bytes()));
        let (is_error, mut result) = (self.programs.iter().any(is_listed), Ok(()));
        for name in self.names.difference(&self.found) {
            let message = format!("the config file names '{name}', which matches nothing in '{}'", output.display());
            if is_error {
                print_error(format!("cordon-cc: error: {message}\n").as_bytes());
                result = Err(Failure::REPORTED);
            } else {
                warn(&message);
            }
        }
        result
    }
}
