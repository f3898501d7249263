//! Long initialisers of plain numbers, which are copied from constant data as the hosts do it, not stored one by one.

use cordon_base::recurse;
use cordon_ir::{
    Definition, ElementRange, Global, Init, Linkage, LocalId, Origin, Qualifiers, StmtKind, TypeId, UnaryOp,
};

use super::Lowering;
use crate::tree::{self, ExprKind, Step, Store};

/// Below this many, stores are as fast as a copy and easier for the host to see through.
const FEWEST_STORES: usize = 32;
/// An object with more bytes than this for each store is mostly zeroes, which a template would waste space on.
const MOST_BYTES_PER_STORE: u64 = 32;

impl Lowering<'_> {
    /// Does nothing and gives false, unless the initialiser suits a template.
    pub(super) fn copy_from_template(&mut self, local: LocalId, initializer: &tree::Initializer) -> bool {
        let (ty, stores) = (self.body[local].ty, &initializer.stores[..]);
        let is_dense = |size| size <= stores.len() as u64 * MOST_BYTES_PER_STORE;
        let suits = stores.len() >= FEWEST_STORES
            && self.module.types.size_of(ty).is_some_and(is_dense)
            && stores.iter().all(|store| self.is_number(store.value));
        let Some(data) = suits.then(|| self.data(ty, stores, 0)).flatten() else { return false };
        let constant = self.module.types.qualified(ty, Qualifiers::CONST);
        let name = self.module.names.intern("__cordon_template");
        let mut template = Global::new(name, constant, Linkage::Internal, Origin::Generated, self.loc);
        template.definition = Definition::Data(data);
        let template = self.module.globals.push(template);
        let (to, from) = (self.local_place(local), self.module.global_place(template));
        self.emit(StmtKind::Copy { to, from });
        true
    }

    fn is_number(&self, mut expr: tree::ExprId) -> bool {
        while let ExprKind::Convert(operand) | ExprKind::Unary(UnaryOp::Negate, operand) = self.tree[expr].kind {
            expr = operand;
        }
        matches!(self.tree[expr].kind, ExprKind::Int(_) | ExprKind::Float(_))
    }

    /// The data for a part of type `ty`, from the stores whose first `depth` steps lead to it. There is none if they
    /// are out of order, or overwrite each other.
    fn data(&mut self, ty: TypeId, stores: &[Store], depth: usize) -> Option<Init> {
        if let [only] = stores
            && only.path.len() == depth
        {
            return Some(Init::Scalar(self.value(only.value)));
        }
        let (mut fields, mut elements) = (Vec::new(), Vec::new());
        for part in stores.chunk_by(|a, b| a.path.get(depth) == b.path.get(depth)) {
            let (first, last) = match *part[0].path.get(depth)? {
                Step::Field(position) => {
                    let field = self.module.types.fields(ty)[position as usize].ty;
                    fields.push((position, recurse(|| self.data(field, part, depth + 1))?));
                    continue;
                }
                Step::Index(index) => (index, index),
                Step::Range(first, last) => (first, last),
            };
            let element = self.module.types.element(ty).filter(|_| self.module.types.is_array(ty))?;
            elements.push(ElementRange { first, last, value: recurse(|| self.data(element, part, depth + 1))? });
        }
        match self.module.types.record(ty) {
            Some(record) if record.is_union && fields.len() > 1 => None,
            Some(_) => fields.is_sorted_by(|a, b| a.0 < b.0).then_some(Init::Fields(fields)),
            None => elements.is_sorted_by(|a, b| a.last < b.first).then_some(Init::Elements(elements)),
        }
    }
}
