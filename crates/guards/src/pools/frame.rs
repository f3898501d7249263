//! What a function has for its pools: the descriptors that it is passed, those in its frame, and the locals that it moves.

use cordon_analysis::pool_types::{Cell, Function};
use cordon_base::IndexMap;
use cordon_ir::*;
use rustc_hash::FxHashSet;

use super::Program;
use super::descriptors::{DESCRIPTOR_WORDS, Descriptors};
use super::groups::GroupId;
use super::plan::{Common, Plan};
use super::uses::fact;
use crate::shared::bodies::{move_to_root, new_parameter, on_each_return};
use crate::shared::kept::{self, Purpose};
use crate::shared::tables::start_of;
use crate::shared::zeroing;

pub struct Pools<'a> {
    program: &'a Program<'a>,
    plan: &'a Plan,
    pub descriptors: &'a Descriptors,
    function: GlobalId,
    /// The address of each descriptor that is not static.
    addresses: IndexMap<GroupId, ExprId>,
}

/// Makes room in the frame for a descriptor, and gives its address.
pub fn new_descriptor(module: &mut Module, body: &mut Body) -> ExprId {
    let local = body.temporary(module.types.array_of(TypeId::SIZE, DESCRIPTOR_WORDS), Storage::Memory);
    body[local].attributes.add(module.names.intern("aligned"), vec![AttributeArgument::Int(16)]);
    let place = module.local_place(body, local);
    let address = module.address_of(place);
    module.convert(address, TypeId::VOID_POINTER)
}

impl<'a> Pools<'a> {
    /// Gives the body its hidden parameters. They come first, so that a variadic function can have them too.
    pub fn new(
        module: &mut Module,
        body: &mut Body,
        program: &'a Program<'a>,
        plan: &'a Plan,
        descriptors: &'a Descriptors,
        function: GlobalId,
    ) -> Pools<'a> {
        let mut addresses = IndexMap::default();
        for (position, &group) in plan.parameters[function].iter().enumerate() {
            let parameter = new_parameter(body, TypeId::VOID_POINTER);
            body.parameters.insert(position, parameter);
            addresses.insert(group, module.read(body, parameter));
        }
        for &group in &program.groups.owned[function] {
            match descriptors.of[group] {
                Some(_) if plan.pools[group].is_in_frame() => addresses.insert(group, new_descriptor(module, body)),
                Some(descriptor) => addresses.insert(group, start_of(module, descriptor)),
                None => None,
            };
        }
        Pools { program, plan, descriptors, function, addresses }
    }

    fn types(&self) -> &'a Function {
        &self.program.types.functions[&self.function]
    }

    /// The address of the descriptor of a cell's pool. A pointer with no cell is a constant, and so is foreign.
    pub fn descriptor(&self, module: &mut Module, cell: Option<Cell>) -> ExprId {
        let known = cell.and_then(|cell| self.addresses.get(&self.program.groups.of(cell.node)));
        known.copied().unwrap_or_else(|| {
            let own = match cell.map(|cell| self.plan.seen[cell.node].pool) {
                Some(Common::Is(Some(group))) => self.descriptors.of[group],
                _ => None,
            };
            start_of(module, own.unwrap_or(self.descriptors.open))
        })
    }

    /// Starts pointers as null, moves locals, and creates and destroys the pools that are in the frame.
    pub fn build_frame(&self, module: &mut Module, body: &mut Body) {
        if self.program.untouched.contains(&self.function) {
            return;
        }
        zeroing::start_pointers_null(module, body);
        zeroing::return_null_by_default(module, body, self.function);
        let moved = &self.plan.moved[self.function];
        kept::move_to_heap(module, body, moved, &mut |module, _, block| {
            let cell = match block.purpose {
                Purpose::Local(local) => self.types().locals.get(&local),
                Purpose::Alloca(statement) => self.types().blocks.get(&statement),
            };
            let pool = self.descriptor(module, cell.copied());
            ("__cordon_pool_begin_local", vec![block.size, block.align, block.previous, pool])
        });
        let (mut entry, mut exit) = (Vec::new(), Vec::<StmtKind>::new());
        let pools = self.program.groups.owned[self.function].iter().map(|&group| &self.plan.pools[group]);
        keep_throughout(body, pools.flat_map(|pool| &pool.locals).filter(|it| it.0 == self.function).map(|it| it.1));
        for &group in &self.program.groups.owned[self.function] {
            self.open_pool(module, body, group, &mut entry, &mut exit);
        }
        if !exit.is_empty() {
            on_each_return(body, &exit);
        }
        let (root, loc) = (body.root, module.globals[self.function].loc);
        let entry: Vec<StmtId> = entry.into_iter().map(|kind| body.generated(kind, loc)).collect();
        body[root].statements.splice(0..0, entry);
    }

    fn open_pool(
        &self,
        module: &mut Module,
        body: &mut Body,
        group: GroupId,
        entry: &mut Vec<StmtKind>,
        exit: &mut Vec<StmtKind>,
    ) {
        let pool = &self.plan.pools[group];
        let own: Vec<LocalId> = pool.locals.iter().filter(|it| it.0 == self.function).map(|it| it.1).collect();
        for &local in own.iter().filter(|local| !body.parameters.contains(local)).collect::<Vec<_>>() {
            // The pool may take for a pointer what the local's own type does not.
            if pool.has_pointers && !pool.has(fact::LOOSE) && !module.types.is_pointer(body[local].ty) {
                entry.push(StmtKind::Zero(module.local_place(body, local)));
            }
        }
        let Some(kind) = self.descriptors.of[group].filter(|_| pool.is_in_frame()) else { return };
        let mut arguments = vec![self.addresses[&group], start_of(module, kind)];
        if let (&[local], true) = (&own[..], pool.is_lone()) {
            let place = module.local_place(body, local);
            arguments.extend([module.address_of(place), module.size_of_local(body, local)]);
            return entry.push(module.runtime_call(None, "__cordon_pool_of_variable", arguments));
        }
        exit.push(module.runtime_call(None, "__cordon_pool_destroy", vec![arguments[0]]));
        entry.push(module.runtime_call(None, "__cordon_pool_create", arguments));
    }
}

/// A pointer to a local may outlast its block, so the host must not give its place to another.
fn keep_throughout(body: &mut Body, locals: impl Iterator<Item = LocalId>) {
    let moving: FxHashSet<LocalId> = locals.filter(|&local| body[local].on_unwind.is_none()).collect();
    move_to_root(body, &moving);
}
