//! Checks reads and writes: against the array members that they name, and against their objects.

use cordon_base::Symbol;
use cordon_ir::*;

use super::forms::Form;
use super::instrument::Instrumenter;
use super::steps::{Path, Step};
use crate::shared::extents::Extents;
use crate::shared::pointers::Source;
use crate::shared::walker::Walker;

/// An index that may reach further than this seldom has an object as large.
const LARGEST_ENVELOPE: u64 = 4096;

impl Instrumenter<'_> {
    pub fn check_place(&mut self, place: PlaceId, action: Action) {
        if !self.judges() {
            return self.trust("an exempt function");
        }
        let Some(size) = self.module.access_size(place).filter(|&size| size > 0) else { return };
        let Some(address) = self.location(place) else { return self.trust("a machine register or a segment") };
        self.mark(Safety::Proved);
        let (distance, span) = self.check_members(place, size, action);
        let base = match self.module.exprs[self.module.exprs.root(place)].kind {
            PlaceKind::Local(local) => Some(Base::Local(local)),
            PlaceKind::Global(global) => Some(Base::Global(global)),
            _ => None,
        };
        if let Some(base) = base
            && let Some(extent) = self.named_extent(base, &distance, span)
        {
            let declaration = self.declaration(base);
            return self.check_extent(&distance, span, extent, declaration, action);
        }
        let (mut path, bytes, size) =
            (self.steps.path(self.module, Operand::Place(place)), size, self.module.size(size));
        let root = self.steps.path(self.module, Operand::Place(self.module.exprs.root(place)));
        // The access has been confined to a member, wherever its indexes lead.
        let reach = path.step;
        if let (Step::None | Step::Forward(_), Ok(offset)) = (root.step, u32::try_from(distance.constant))
            && distance.indexes.is_empty()
        {
            path.step = Step::Forward(offset.into());
        }
        if let Some(Base::Global(global)) = base
            && let Some(last) = self.declared_size(global).and_then(|it| it.checked_sub(span))
        {
            // Only past the size that it is declared with need another file's variable be looked up.
            let before = std::mem::take(&mut self.out);
            self.check_from(path, address, size, action, None);
            let beyond = std::mem::replace(&mut self.out, before);
            let (offset, last) = (self.bytes(&distance), self.module.size(last));
            let condition = self.module.binary(BinaryOp::Greater, offset, last);
            let (then, otherwise) = (self.body.block(beyond), self.body.block(Vec::new()));
            return self.emit(StmtKind::If { condition, then, otherwise });
        }
        self.check_from(path, address, size, action, None);
        match (self.module.split_place(place).base, path.source, reach) {
            (Base::Value(pointer), ..) if self.module.exprs.as_local(pointer).is_some() => {}
            (Base::Element(_), ..) if distance.indexes.is_empty() => {
                let start = self.module.split_place(self.module.exprs.root(place));
                self.hint_envelope(Address { offset: start.offset.wrapping_add(distance.constant), ..start }, span);
            }
            (Base::Element(_) | Base::Value(_), Source::Register(pointer), Step::Forward(reach))
                if reach <= LARGEST_ENVELOPE =>
            {
                let start = Address { base: Base::Value(self.read(pointer)), offset: 0 };
                self.hint_envelope(start, reach + bytes);
            }
            _ => {}
        }
    }

    /// Says, just before the check that was emitted last, which bytes its access has been confined to.
    fn hint_envelope(&mut self, start: Address, size: u64) {
        let is_of_object = |&id: &StmtId| {
            matches!(self.body[id].kind, StmtKind::Check(Check { condition: Condition::InObject { .. }, .. }))
        };
        let Some(check) = self.out.pop_if(|id| is_of_object(id)) else { return };
        let start = self.module.join_address(self.body, start);
        let arguments = vec![start, self.module.size(size)];
        let hint = self.module.primitive_call(None, Primitive::Envelope, arguments);
        self.emit(hint);
        self.out.push(check);
    }

    /// Checks the `size` bytes at a pointer against its object. `text` names the library function that touches them.
    pub fn check_range(&mut self, pointer: ExprId, size: ExprId, action: Action, text: Option<Symbol>) {
        if !self.judges() {
            return self.trust("an exempt function");
        }
        self.mark(Safety::Proved);
        let size = self.module.convert(size, TypeId::SIZE);
        self.check_from(self.steps.path(self.module, Operand::Value(pointer)), pointer, size, action, text);
    }

    /// The handle, or zero, that bounds a library function's argument: that of any array member that it names.
    pub fn argument_handle(&mut self, pointer: ExprId) -> ExprId {
        let Some(member) = self.named_member(pointer) else { return self.handle_or_zero(pointer) };
        let whole = self.handle(pointer);
        let size = self.module.types.size_of(self.module.exprs[member].ty).unwrap_or(0);
        let (start, size, declaration) =
            (self.module.address_of(member), self.module.size(size), self.member_declaration(member));
        self.narrow(whole, start, size, declaration)
    }

    fn check_from(&mut self, path: Path, address: ExprId, size: ExprId, action: Action, text: Option<Symbol>) {
        let named = match path.source {
            Source::Local(local) => Some((Base::Local(local), self.module.size_of_local(self.body, local))),
            Source::Global(global) => crate::shared::sizes::known_size(self.module, global)
                .map(|size| (Base::Global(global), self.module.size(size))),
            Source::Register(_) | Source::Address(_) | Source::Choice(..) => None,
        };
        let condition = match named {
            Some((base, extent)) => {
                let start = self.module.join_address(self.body, Address { base, offset: 0 });
                let (offset, object) = (self.bytes_between(start, address), self.declaration(base));
                Condition::InExtent { offset, size, extent, object }
            }
            None => {
                let settled = (self.form_after(path) >= Form::Above).then_some(Side::Start);
                Condition::InObject { address, size, object: self.handle_of(path.source), settled }
            }
        };
        self.check(condition, size, action, text);
    }
}
