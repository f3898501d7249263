//! A function that returns a struct in memory writes where its first argument says, so only an open call that expects
//! as many bytes may reach it.

use cordon_analysis::functions::is_returned_in_memory;
use cordon_base::IndexSet;
use cordon_ir::*;

/// The run-time library adds a tag to an address, so it lies in the bits that no address uses.
const TAG_SHIFT: u32 = 48;
const LARGEST_TAG: usize = 0x7fff;

/// The sizes of the results that the program's functions return in memory.
pub struct Results(IndexSet<u64>);

impl Results {
    pub fn new(module: &Module) -> Results {
        Results(module.globals.values().filter_map(|global| size_in_memory(&module.types, global.ty)).collect())
    }

    /// What an open call must have in common with a function of this type.
    pub fn tag(&self, types: &Types, function: TypeId) -> u64 {
        let Some(size) = size_in_memory(types, function) else { return 0 };
        let number = 1 + self.0.get_index_of(&size).unwrap_or(self.0.len());
        (number.min(LARGEST_TAG) as u64) << TAG_SHIFT
    }
}

fn size_in_memory(types: &Types, function: TypeId) -> Option<u64> {
    let result = types.signature(function)?.result;
    types.size_of(result).filter(|_| is_returned_in_memory(types, result))
}
