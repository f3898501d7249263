//! Buffers of which only the call can tell how much it writes.
//!
//! ```c
//! n = read(fd, to, size);
//! // becomes, where `area` is `to` itself if `size` bytes fit there:
//! area = fill_begin(to, size); n = read(fd, area, size); if (area != to) fill_end(to, area, n);
//! ```

use cordon_ir::*;
use cordon_libc::{Extent, Quantity, Returned, Usage};

use super::quantities::{Measures, product, quantity};
use super::{Caller, LibraryCall};
use crate::shared::extents::Extents;

/// An argument, and what the call is given in its place.
pub struct Redirection {
    position: usize,
    area: ExprId,
}

impl<C: Caller> LibraryCall<'_, C> {
    pub fn redirect_fill(&mut self, position: usize, extent: &Extent) {
        let (buffer, mut size) = (self.arguments[position], self.bytes(position, extent));
        if self.surely_fits(buffer, size) {
            return self.check_range(buffer, size, Action::Write);
        }
        if self.function.parameters[position].nullable {
            let zero = self.caller.edit().size(0);
            size = self.caller.edit().select(buffer, size, zero);
        }
        let arguments = self.bounded(buffer).into_iter().chain([size]).collect();
        self.redirect(position, "__cordon_fill_begin", arguments);
        // A fortified form would refuse the limit itself, with no place in its report.
        if let Some(room) = self.function.position("room") {
            let ty = self.caller.module().type_of(self.arguments[room]);
            self.call.arguments[room] = self.caller.edit().int(-1, ty);
        }
    }

    /// Whether a constant size fits from a constant place in a local.
    fn surely_fits(&self, buffer: ExprId, size: ExprId) -> bool {
        let module = self.caller.module();
        let (Address { base: Base::Local(local), offset }, Some(size)) =
            (module.split_pointer(buffer), module.exprs.as_int(size))
        else {
            return false;
        };
        let room = module.types.size_of(self.caller.body()[local].ty).map(i128::from);
        offset >= 0 && Some(size + i128::from(offset)) <= room && self.caller.named_member(buffer).is_none()
    }

    fn redirect(&mut self, position: usize, begin: &str, arguments: Vec<ExprId>) {
        let area = self.caller.runtime_value(TypeId::VOID_POINTER, begin, arguments);
        let ty = self.caller.module().type_of(self.arguments[position]);
        self.call.arguments[position] = self.caller.edit().convert(area, ty);
        self.redirections.push(Redirection { position, area });
    }

    pub fn check_vectors(&mut self, position: usize, count: &Quantity) {
        let (vectors, count) = (self.arguments[position], quantity(self, count));
        let vector_size = 2 * u64::from(self.caller.module().types.target.pointer_size);
        let vector_size = self.caller.edit().size(vector_size);
        let size = product(self, count, vector_size);
        self.check_range(vectors, size, Action::Read);
        if matches!(self.function.parameters[position].usage, Usage::Scatter(_)) {
            return self.redirect(position, "__cordon_scatter_begin", vec![vectors, count]);
        }
        let site = self.site(Action::Read);
        self.caller.runtime_effect("__cordon_check_gather", vec![site, vectors, count]);
    }

    pub fn check_message(&mut self, position: usize) {
        let is_received = self.function.parameters[position].usage == Usage::MessageIn;
        let (message, action) = (self.arguments[position], if is_received { Action::Write } else { Action::Read });
        let size = self.item_size(position);
        let size = self.caller.edit().size(size);
        self.check_range(message, size, action);
        let arguments = vec![self.site(action), message];
        match is_received {
            true => self.redirect(position, "__cordon_receive_begin", arguments),
            false => self.caller.runtime_effect("__cordon_check_message", arguments),
        }
    }

    /// After the call, whose result is in `result`: checks and moves what it wrote to scratch areas.
    pub fn settle_redirections(&mut self, result: Option<LocalId>) {
        for Redirection { position, area } in std::mem::take(&mut self.redirections) {
            let buffer = self.caller.edit().convert(self.arguments[position], TypeId::VOID_POINTER);
            let was_redirected = self.caller.edit().binary(BinaryOp::NotEqual, area, buffer);
            self.when(was_redirected, |this| {
                this.settle(position, area, result);
                if let Some(result) = result.filter(|&result| this.caller.is_data_pointer(result)) {
                    this.restore_result(result, buffer, area);
                }
            });
        }
    }

    fn settle(&mut self, position: usize, area: ExprId, result: Option<LocalId>) {
        let (buffer, site) = (self.arguments[position], self.site(Action::Write));
        let returned = match result {
            Some(result) => self.caller.read(result),
            None => self.int(-1),
        };
        let (end, arguments) = match &self.function.parameters[position].usage {
            Usage::Scatter(count) => {
                ("__cordon_scatter_end", vec![site, buffer, quantity(self, count), area, returned])
            }
            Usage::Fill(Some(extent)) => {
                let ([buffer, handle], told) = (self.bounded(buffer), self.bytes_told(position, extent, returned));
                ("__cordon_fill_end", vec![site, buffer, handle, area, told])
            }
            _ => ("__cordon_receive_end", vec![site, buffer, area, returned]),
        };
        self.caller.runtime_effect(end, arguments);
    }

    /// How many bytes the call says that it wrote, or a negative number.
    fn bytes_told(&mut self, position: usize, extent: &Extent, returned: ExprId) -> ExprId {
        let unknown = self.caller.edit().int(-1, TypeId::PTRDIFF);
        let count = match &extent.count {
            Quantity::Pointee(_) => extent.count.clone(),
            _ if self.function.result != Returned::Count => return unknown,
            Quantity::Product(size, _) => (**size).clone(),
            _ => Quantity::Constant(1),
        };
        let mut told = self.bytes(position, &Extent { count, unit: extent.unit });
        let module = self.caller.edit();
        let (returned, zero) = (module.convert(returned, TypeId::PTRDIFF), module.int(0, TypeId::PTRDIFF));
        if !matches!(extent.count, Quantity::Pointee(_)) {
            let count = module.convert(returned, TypeId::SIZE);
            told = module.binary(BinaryOp::Multiply, told, count);
        }
        let (failed, told) = (module.binary(BinaryOp::Less, returned, zero), module.convert(told, TypeId::PTRDIFF));
        module.select(failed, unknown, told)
    }

    /// A result that is the scratch area stands for the buffer.
    fn restore_result(&mut self, result: LocalId, buffer: ExprId, area: ExprId) {
        let (value, module) = (self.caller.read(result), self.caller.edit());
        let (address, buffer) =
            (module.convert(value, TypeId::VOID_POINTER), module.convert(buffer, module.type_of(value)));
        let is_area = module.binary(BinaryOp::Equal, address, area);
        let restored = module.select(is_area, buffer, value);
        self.caller.emit(StmtKind::Set(result, restored));
    }
}
