//! Checks vector accesses under a mask.

use cordon_ir::*;
use cordon_libc::Role;

use super::{Caller, LibraryCall};
use crate::shared::walker::Parts;

impl<C: Caller> LibraryCall<'_, C> {
    pub fn check_lanes(&mut self) {
        let is_store = self.function.role == Some(Role::MaskedStore);
        let argument = |name| self.function.position(name).map(|position| self.arguments[position]);
        let Some(mask) = argument("mask") else { return };
        // Without a vector of data among the arguments, the mask has the same lanes.
        let vector = argument("value").or(argument("otherwise")).unwrap_or(mask);
        let module = self.caller.edit();
        let TypeKind::Vector { element, lanes } = *module.types.kind(module.type_of(vector)) else {
            return self.caller.trust("a builtin that is not modelled");
        };
        let is_scalar = ["loads", "stores"].iter().any(|it| self.function.name.contains(&format!("ia32_{it}")));
        let (mask_type, lane_size) = (module.type_of(mask), module.types.size_of(element).unwrap_or(1));
        let is_vector = !module.types.is_integer(mask_type);
        let Parts { module, body, .. } = self.caller.parts();
        let copy = body.temporary(mask_type, Storage::Memory);
        let copy = module.local_place(body, copy);
        let address = module.address_of(copy);
        self.caller.emit(StmtKind::Store(copy, mask));
        let more = vec![address, self.int(is_vector), self.int(if is_scalar { 1 } else { lanes }), self.int(lane_size)];
        let action = if is_store { Action::Write } else { Action::Read };
        self.check_by("__cordon_check_lanes", self.arguments[0], action, more);
    }
}
