//! The section in which an object records the declared bounds of its external symbols, and the link's comparison.
//!
//! It holds strings, each ending in a zero: the format's version, the symbol, the part of its type and the bounds,
//! separated by tabs. The section is not loaded at run time.

use std::collections::BTreeMap;

use cordon_guards::declared::{ExternalBounds, external_bounds};
use cordon_ir::Module;

use crate::failure::{Result, fail};

pub const SECTION: &str = ".cordon.bounds";
const VERSION: &str = "1";

/// Assembly that puts the module's records in the object, if it has any.
pub fn records(module: &Module) -> String {
    let record = |ExternalBounds { symbol, part, bounds }| [VERSION, &symbol, &part, &bounds].join("\t") + "\0";
    super::record::strings(SECTION, external_bounds(module).into_iter().map(record).collect::<String>().as_bytes())
}

/// The first bounds seen for each part of each symbol, with the file that they were seen in.
#[derive(Default)]
pub struct Agreement(BTreeMap<(String, String), (String, String)>);

impl Agreement {
    /// Refuses a file whose records disagree with an earlier one's. Only the symbols that `is_linked` accepts count.
    pub fn add(&mut self, section: &[u8], file: &str, is_linked: impl Fn(&str) -> bool) -> Result {
        for record in super::record::strings_in(section) {
            let [VERSION, symbol, part, bounds] = record.split('\t').collect::<Vec<_>>()[..] else {
                fail!("cannot read the bounds of '{file}': its format is not version {VERSION}; build it again");
            };
            if !is_linked(symbol) {
                continue;
            }
            let entry = self.0.entry((symbol.into(), part.into()));
            let (first, first_file) = entry.or_insert_with(|| (bounds.into(), file.into()));
            if first != bounds {
                let subject = if part.is_empty() { format!("'{symbol}'") } else { format!("{part} of '{symbol}'") };
                fail!(
                    "cannot link '{first_file}' and '{file}': they disagree on the bounds of {subject}, \
                     which are '{first}' in the first and '{bounds}' in the second"
                );
            }
        }
        Ok(())
    }
}
