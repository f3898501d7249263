//! Stands in for the stages that do not exist yet.

use cordon_base::{Diagnostics, Dialect, Loc, Target};
use cordon_ir::Module;

pub fn compile(
    _: &[u8],
    target: &Target,
    dialect: &Dialect,
    _: &mut dyn FnMut(&[u8]) -> Option<Vec<u8>>,
    diagnostics: &mut Diagnostics,
) -> Module {
    diagnostics.error(Loc::GENERATED, "the front end is not available yet");
    Module::new(target.clone(), dialect.clone(), Default::default(), Default::default())
}
