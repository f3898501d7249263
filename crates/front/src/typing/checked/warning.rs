//! The commonest warnings of the host, which need the types of Checked C that it cannot see.

use super::*;

impl Typer<'_> {
    /// For a conversion that is accepted. `is_plain` says that no checked type took part in it.
    pub(super) fn warn_of_conversion(&mut self, value: ExprId, to: TypeId, is_plain: bool) {
        let (types, from) = (self.types(), self.ty(value));
        let is_number = |ty| types.is_integer(ty) && types.int_kind(ty) != Some(IntKind::Bool);
        let (flag, verb) = match (types.pointee(from), types.pointee(to)) {
            _ if self.is_null_for(value, to) => return,
            (Some(source), Some(target)) => {
                let is_compatible =
                    types.is_void(source) || types.is_void(target) || self.is_assignable(target, source);
                let lost = types.object_qualifiers(source).without(types.object_qualifiers(target));
                if is_plain && !is_compatible && types.record(target).is_none_or(|it| !self.is_socket_address(it)) {
                    ("incompatible-pointer-types", "changes the type that is pointed to")
                } else if lost.intersects(Qualifiers::CONST | Qualifiers::VOLATILE) {
                    ("discarded-qualifiers", "drops a qualifier")
                } else {
                    return;
                }
            }
            (Some(_), None) if is_number(to) => ("int-conversion", "makes an integer of a pointer"),
            (None, Some(_)) if is_number(from) => ("int-conversion", "makes a pointer of an integer"),
            _ => return,
        };
        let message = format!("converting '{}' to '{}' without a cast {verb}", self.spell(from), self.spell(to));
        self.diagnostics.warning(flag, self.loc(value), message);
    }

    pub fn warn_of_implicit_declaration(&mut self, name: Symbol, loc: Loc) {
        if self.is_checked_c() && !self.entities.linked.contains_key(&name) {
            let message = format!("'{}' is called without having been declared", self.text(name));
            self.diagnostics.warning("implicit-function-declaration", loc, message);
        }
    }
}
