//! Lowers the typed tree of one function to the IR.
//!
//! It assumes a tree without errors. It leaves pure expressions, with every access to memory and every call a statement
//! of its own, in the order that the host compiler would have chosen. Variable lengths and `cleanup` are gone.
//!
//! An expression is lowered by one of four methods, according to its use: `value` for a scalar, `record` for a struct
//! or union, `place` for an lvalue, and `discard` for its effects alone.

mod asm;
mod assignment;
mod atomic;
mod block;
mod call;
mod cleanup;
mod conditional;
mod initializer;
mod locals;
mod loops;
mod notes;
mod order;
mod place;
mod record;
mod template;
mod value;

use cordon_base::{Diagnostics, Host, Loc};
use cordon_ir::{BlockId, Body, ExprId, GlobalId, LocalId, Module, PlaceId, Scope, StmtId, StmtKind, Storage, TypeId};
use cranelift_entity::EntityRef;

use crate::{tree, variable_length};

pub fn function(module: &mut Module, id: GlobalId, function: &tree::Function, diagnostics: &mut Diagnostics) -> Body {
    let mut body = Body::new(function.body.end);
    body.parameters.clone_from(&function.parameters);
    body.labels.clone_from(&function.labels);
    let mut lowering = Lowering {
        loc: module.globals[id].loc,
        owner: body.root,
        uses: locals::Uses::new(function),
        module,
        tree: function,
        diagnostics,
        body,
        out: Vec::new(),
        scope: Scope::default(),
        in_bundle: false,
        effects: 0,
        register_writes: 0,
        open_blocks: Vec::new(),
        jump_targets: Vec::new(),
        cleanups: cleanup::Cleanups::default(),
    };
    lowering.translate_locals();
    lowering.fill_block(lowering.body.root, &function.body, |_| {});
    lowering.add_cleanups_to_gotos();
    lowering.body
}

struct Lowering<'a> {
    module: &'a mut Module,
    tree: &'a tree::Function,
    diagnostics: &'a mut Diagnostics,
    uses: locals::Uses,
    body: Body,
    /// The statements of the block being filled.
    out: Vec<StmtId>,
    /// The block that stands for the user's innermost one. Blocks made for `&&` or `?:` own no locals.
    owner: BlockId,
    /// Given to each new statement.
    loc: Loc,
    scope: Scope,
    in_bundle: bool,
    /// Counts the statements so far that do more than compute a temporary.
    effects: usize,
    /// Counts those that set one of the user's registers.
    register_writes: usize,
    open_blocks: Vec<block::OpenBlock>,
    jump_targets: Vec<loops::JumpTarget>,
    cleanups: cleanup::Cleanups,
}

impl Lowering<'_> {
    fn emit(&mut self, kind: StmtKind) -> StmtId {
        let mut writes_register = false;
        kind.results(|local| writes_register |= !self.is_temporary(local));
        let has_effect = match kind {
            StmtKind::Load(_, place) => self.module.is_observable(place),
            StmtKind::Set(..) | StmtKind::If { .. } => false,
            _ => true,
        };
        self.register_writes += usize::from(writes_register);
        self.effects += usize::from(writes_register || has_effect);
        let id = self.body.statement(kind, self.loc, self.scope);
        self.out.push(id);
        id
    }

    /// Runs one step of the recursive walk, with new statements placed at `loc`.
    fn at<R>(&mut self, loc: Loc, lower: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.loc;
        if !loc.is_generated() {
            self.loc = loc;
        }
        let result = cordon_base::recurse(|| lower(self));
        self.loc = outer;
        result
    }

    /// Collects the statements of `lower` in place of emitting them.
    fn detached<R>(&mut self, lower: impl FnOnce(&mut Self) -> R) -> (Vec<StmtId>, R) {
        let outer = std::mem::take(&mut self.out);
        let result = lower(self);
        (std::mem::replace(&mut self.out, outer), result)
    }

    /// A block with no locals of its own.
    fn plain_block(&mut self, lower: impl FnOnce(&mut Self)) -> BlockId {
        let (statements, ()) = self.detached(lower);
        self.body.block(statements)
    }

    fn emit_if(&mut self, condition: ExprId, then: impl FnOnce(&mut Self), otherwise: impl FnOnce(&mut Self)) {
        let (then, otherwise) = (self.plain_block(then), self.plain_block(otherwise));
        self.emit(StmtKind::If { condition, then, otherwise });
    }

    fn host(&self) -> Host {
        self.module.types.target.host
    }

    fn erased(&mut self, ty: TypeId) -> TypeId {
        variable_length::erase(&mut self.module.types, ty)
    }

    /// The type that an expression has in the IR.
    fn type_of(&mut self, expr: tree::ExprId) -> TypeId {
        self.erased(self.tree[expr].ty)
    }

    fn is_record(&self, expr: tree::ExprId) -> bool {
        self.module.types.is_aggregate(self.tree[expr].ty)
    }

    fn is_temporary(&self, local: LocalId) -> bool {
        local.index() >= self.tree.locals.len()
    }

    fn register(&mut self, ty: TypeId) -> LocalId {
        let ty = self.module.types.unqualified(ty);
        self.body.temporary(ty, Storage::Register)
    }

    /// A temporary in memory. It ends with the user's block, so that the host can reuse its space.
    fn slot(&mut self, ty: TypeId) -> LocalId {
        let ty = self.module.types.unqualified(ty);
        let (slot, root) = (self.body.temporary(ty, Storage::Memory), self.body.root);
        self.body[root].locals.pop();
        self.body[self.owner].locals.push(slot);
        slot
    }

    fn read(&mut self, local: LocalId) -> ExprId {
        self.module.read(&self.body, local)
    }

    fn local_place(&mut self, local: LocalId) -> PlaceId {
        self.module.local_place(&self.body, local)
    }

    /// Copies a value into a new register, so that it stays as it is now.
    fn snapshot(&mut self, value: ExprId) -> ExprId {
        let register = self.register(self.module.type_of(value));
        self.emit(StmtKind::Set(register, value));
        self.read(register)
    }

    /// Converts, unless only a typedef name would change. On a pointer even that counts, since the name may carry
    /// `aligned` or `may_alias`; and so it does on a vector, since only names tell Arm's polynomials from integers.
    fn convert(&mut self, value: ExprId, ty: TypeId) -> ExprId {
        let types = &self.module.types;
        let name_matters = types.is_pointer(ty) || types.is_vector(ty);
        let is_same = !name_matters && types.same_unqualified(self.module.type_of(value), ty);
        if is_same { value } else { self.module.convert(value, ty) }
    }
}
