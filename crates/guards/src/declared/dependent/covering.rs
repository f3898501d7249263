//! Tells a later guard, before a loop, which bytes each pointer in it is confined to. If an object covers those bytes,
//! the loop needs no check of that object.

use super::bounded::flexible_member;
use super::*;

/// A longer loop is not worth a second copy.
const LONGEST_LOOP: usize = 200;

impl Walker<'_> {
    pub fn announce_bounds(&mut self, body_of_loop: &StmtKind) {
        if !self.is_total || !self.base.unit.options.announces_bounds || self.base.scope == Scope::Trusted {
            return;
        }
        for pointer in self.pointers_entering(body_of_loop) {
            let value = self.base.read(pointer);
            let Bounded { reach: Reach::Within(range), tail: None, sizeless: None, .. } =
                self.local_value(pointer, value)
            else {
                continue;
            };
            if !range.opaque && self.is_true(range.divides) {
                let covers = self.base.body.temporary(TypeId::INT, Storage::Register);
                self.call_prelude(covers, Primitive::Covers.name(), vec![value, range.lower, range.upper]);
            }
        }
    }

    /// The variables that the loop uses and does not declare, which point to elements of a fixed size.
    fn pointers_entering(&self, statement: &StmtKind) -> Vec<LocalId> {
        let (module, body) = (&*self.base.module, &*self.base.body);
        let (mut pending, mut count): (Vec<BlockId>, _) = (statement.blocks().collect(), 0);
        let (mut used, mut declared): (Vec<LocalId>, Vec<LocalId>) = Default::default();
        while let Some(block) = pending.pop() {
            count += body[block].statements.len() + body[block].locals.len();
            if count > LONGEST_LOOP {
                return Vec::new();
            }
            declared.extend(&body[block].locals);
            for &id in &body[block].statements {
                body[id].kind.operands(|operand| module.exprs.registers(operand, |register| used.push(register)));
                pending.extend(body[id].kind.blocks());
            }
        }
        let is_plain = |ty| module.types.size_of(ty).is_some() && flexible_member(&module.types, ty).is_none();
        let enters = |local: &LocalId| body[*local].name.is_some() && !declared.contains(local);
        used.retain(|local| enters(local) && module.types.pointee(body[*local].ty).is_some_and(is_plain));
        used.sort();
        used.dedup();
        used
    }
}
