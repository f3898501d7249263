//! Moves kept locals, and the blocks of `alloca`, to the heap, and ends them on every way out of their scopes.
//!
//! ```c
//! { int x = 1; keep(&x); }
//! // becomes, with `int *x = 0` at the top of the function:
//! { if (!x) x = begin(4); *x = 1; keep(x); x = leave(x); }
//! ```
//!
//! A block is made when it is first needed, which serves jumps into a scope and costs nothing on other paths.

use cordon_analysis::dataflow;
use cordon_analysis::functions::{is_alloca, is_reentered, returns_twice};
use cordon_analysis::nesting::Nesting;
use cordon_base::{IndexMap, IndexSet, Loc};
use cordon_ir::cfg::Cfg;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;

pub enum Purpose {
    Local(LocalId),
    Alloca(StmtId),
}

/// A block that is about to be made.
pub struct NewBlock {
    pub purpose: Purpose,
    pub declaration: Site,
    pub size: ExprId,
    pub align: ExprId,
    /// Null, or a block that ends with this one.
    pub previous: ExprId,
}

/// Gives the function that makes a block, and its arguments.
pub type Maker<'a> = &'a mut dyn FnMut(&mut Module, &Body, NewBlock) -> (&'static str, Vec<ExprId>);

/// A size and an alignment that are within `LARGEST_SMALL` of `runtime/src/heap/heap.h`.
const SURELY_SMALL: u64 = 1 << 16;

pub fn move_to_heap<'a>(module: &'a mut Module, body: &'a mut Body, kept: &[LocalId], maker: Maker<'a>) {
    let calls_alloca = |id: &StmtId| matches!(&body[*id].kind, StmtKind::Call(call) if is_alloca(module, call));
    let has_alloca = body.walk().iter().any(calls_alloca);
    let reentered = is_reentered(module, body);
    if kept.is_empty() && !has_alloca && !reentered {
        return;
    }
    let mut frame = Frame {
        module,
        body,
        maker,
        reentered,
        pointers: IndexMap::default(),
        small: IndexSet::default(),
        alloca_chain: None,
    };
    for &local in kept {
        frame.add_pointer(local);
    }
    if has_alloca {
        frame.alloca_chain = Some(frame.new_pointer(TypeId::VOID_POINTER));
    }
    let entry = frame.receive_parameters();
    let root = frame.body.root;
    frame.body[root].statements.splice(0..0, entry);
    frame.rewrite();
}

pub fn alignment_of(module: &Module, local: &Local) -> u64 {
    let Local { ty, ref attributes, .. } = *local;
    module.types.align_of(ty).max(attributes.alignment(&module.names).unwrap_or(1))
}

struct Frame<'a> {
    module: &'a mut Module,
    body: &'a mut Body,
    maker: Maker<'a>,
    /// `longjmp` may come back to this function, so its pointers to blocks must be `volatile`.
    reentered: bool,
    /// For each kept local, the local that points to its block or is null.
    pointers: IndexMap<LocalId, LocalId>,
    /// Those of the pointers whose blocks are sure to be small ones.
    small: IndexSet<LocalId>,
    /// Points to the latest block of `alloca`, which leads to the earlier ones.
    alloca_chain: Option<LocalId>,
}

impl Frame<'_> {
    fn new_pointer(&mut self, ty: TypeId) -> LocalId {
        if self.reentered {
            let ty = self.module.types.qualified(ty, Qualifiers::VOLATILE);
            return self.body.temporary(ty, Storage::Memory);
        }
        self.body.temporary(ty, Storage::Register)
    }

    fn add_pointer(&mut self, local: LocalId) {
        let ty = self.module.types.pointer_to(self.body[local].ty);
        let pointer = self.new_pointer(ty);
        (self.body[pointer].name, self.body[pointer].loc) = (self.body[local].name, self.body[local].loc);
        self.pointers.insert(local, pointer);
        let size = self.module.size_of_local(self.body, local);
        if self
            .module
            .exprs
            .as_int(size)
            .is_some_and(|size| (size as u64).max(alignment_of(self.module, &self.body[local])) <= SURELY_SMALL)
        {
            self.small.insert(pointer);
        }
    }

    fn all_pointers(&self) -> Vec<LocalId> {
        self.pointers.values().copied().chain(self.alloca_chain).collect()
    }

    fn emit(&mut self, kind: StmtKind, loc: Loc, out: &mut Vec<StmtId>) {
        out.push(self.body.generated(kind, loc));
    }

    fn get(&mut self, pointer: LocalId, loc: Loc, out: &mut Vec<StmtId>) -> ExprId {
        if !self.reentered {
            return self.module.read(self.body, pointer);
        }
        let ty = self.module.types.unqualified(self.body[pointer].ty);
        let (copy, place) = (self.body.temporary(ty, Storage::Register), self.module.local_place(self.body, pointer));
        self.emit(StmtKind::Load(copy, place), loc, out);
        self.module.read(self.body, copy)
    }

    fn set(&mut self, pointer: LocalId, value: ExprId, loc: Loc, out: &mut Vec<StmtId>) {
        let value = self.module.convert(value, self.body[pointer].ty);
        let kind = match self.reentered {
            true => StmtKind::Store(self.module.local_place(self.body, pointer), value),
            false => StmtKind::Set(pointer, value),
        };
        self.emit(kind, loc, out);
    }

    /// `pointer = function(arguments)`.
    fn set_by_call(
        &mut self,
        pointer: LocalId,
        function: &str,
        arguments: Vec<ExprId>,
        loc: Loc,
        out: &mut Vec<StmtId>,
    ) {
        let result = self.body.temporary(TypeId::VOID_POINTER, Storage::Register);
        let call = self.module.runtime_call(Some(result), function, arguments);
        self.emit(call, loc, out);
        let result = self.module.read(self.body, result);
        self.set(pointer, result, loc, out);
    }

    fn update(&mut self, pointer: LocalId, function: &str, loc: Loc, out: &mut Vec<StmtId>) {
        let block = self.get(pointer, loc, out);
        self.set_by_call(pointer, function, vec![block], loc, out);
    }

    /// A kept parameter arrives in a new one, and is copied.
    fn receive_parameters(&mut self) -> Vec<StmtId> {
        let mut out = Vec::new();
        for position in 0..self.body.parameters.len() {
            let old = self.body.parameters[position];
            if !self.pointers.contains_key(&old) {
                continue;
            }
            let Local { ty, loc, .. } = self.body[old];
            let aggregate = self.module.types.is_aggregate(ty);
            let storage = if aggregate { Storage::Memory } else { Storage::Register };
            let ty = self.module.types.unqualified(ty);
            let new = self.body.locals.push(Local { name: None, ty, storage, ..self.body[old].clone() });
            self.body.parameters[position] = new;
            let to = self.module.local_place(self.body, old);
            let kind = match aggregate {
                true => StmtKind::Copy { to, from: self.module.local_place(self.body, new) },
                false => StmtKind::Store(to, self.module.read(self.body, new)),
            };
            self.emit(kind, loc, &mut out);
        }
        out
    }

    /// The kept locals that a statement names, by their positions in `pointers`.
    fn mentioned(&self, id: StmtId) -> Vec<usize> {
        let mut found = Vec::new();
        self.body[id].kind.operands(|operand| {
            self.module.exprs.locals(operand, |local| found.extend(self.pointers.get_index_of(&local)));
        });
        found.sort_unstable();
        found.dedup();
        found
    }

    fn declared_in(&self, block: BlockId) -> impl Iterator<Item = usize> {
        self.body[block].locals.iter().filter_map(|local| self.pointers.get_index_of(local))
    }

    /// For each statement, the kept locals that it needs and that may not have a block yet.
    fn beginnings(&self, nesting: &Nesting) -> SecondaryMap<StmtId, Vec<usize>> {
        let cfg = Cfg::new(self.body);
        let homes: Vec<Option<BlockId>> = self.pointers.keys().map(|&local| nesting.home[local]).collect();
        let is_inner = |&index: &usize| homes[index].is_some_and(|home| home != self.body.root);
        let in_inner_blocks: FixedBitSet = (0..homes.len()).filter(is_inner).collect();
        let step = |id: StmtId, begun: &mut FixedBitSet| {
            let is_over = |&index: &usize| homes[index].is_some_and(|home| !nesting.contains(home, id));
            let over: Vec<usize> = in_inner_blocks.intersection(begun).filter(is_over).collect();
            over.into_iter().for_each(|index| begun.remove(index));
            // A block may end and begin again with no statement between, and `longjmp` may have ended anything.
            let starts = nesting.enclosing(id).take_while(|&block| nesting.span[block].start == nesting.position[id]);
            starts.flat_map(|block| self.declared_in(block)).for_each(|index| begun.remove(index));
            if self.reentered && matches!(self.body[id].kind, StmtKind::Call(_)) {
                begun.clear();
            }
            let missing: Vec<usize> = self.mentioned(id).into_iter().filter(|&index| !begun.put(index)).collect();
            if self.reentered && matches!(self.body[id].kind, StmtKind::Call(_)) {
                begun.clear();
            }
            missing
        };
        let entry = FixedBitSet::with_capacity(self.pointers.len());
        let solved = dataflow::forward(&cfg, entry, |node, begun| {
            cfg.nodes[node].statements.iter().for_each(|&id| drop(step(id, begun)));
        });
        let mut beginnings = SecondaryMap::new();
        for (node, mut begun) in solved {
            for &id in &cfg.nodes[node].statements {
                beginnings[id] = step(id, &mut begun);
            }
        }
        beginnings
    }

    fn leave(&mut self, pointer: LocalId, loc: Loc, out: &mut Vec<StmtId>) {
        let is_small = self.module.int(self.small.contains(&pointer).into(), TypeId::INT);
        let block = self.get(pointer, loc, out);
        self.set_by_call(pointer, "__cordon_local_leave", vec![block, is_small], loc, out);
    }

    fn begin(&mut self, index: usize, loc: Loc, out: &mut Vec<StmtId>) {
        let Some((&local, &pointer)) = self.pointers.get_index(index) else { return };
        let size = self.module.size_of_local(self.body, local);
        let Local { name, loc: declared, .. } = self.body[local];
        let align = self.module.size(alignment_of(self.module, &self.body[local]));
        let declaration = Site::new(declared, Fault::OutOfBounds, Action::DeclareLocal, name);
        let previous = self.module.int(0, TypeId::VOID_POINTER);
        let (function, arguments) = (self.maker)(
            self.module,
            self.body,
            NewBlock { purpose: Purpose::Local(local), declaration, size, align, previous },
        );
        let mut making = Vec::new();
        self.set_by_call(pointer, function, arguments, loc, &mut making);
        let block = self.get(pointer, loc, out);
        let (then, otherwise) = (self.body.block(making), self.body.block(Vec::new()));
        let condition = self.module.not(block);
        self.emit(StmtKind::If { condition, then, otherwise }, loc, out);
    }

    fn end(&mut self, block: BlockId, loc: Loc, out: &mut Vec<StmtId>) {
        for index in self.declared_in(block).collect::<Vec<_>>().into_iter().rev() {
            self.leave(self.pointers[index], loc, out);
        }
    }

    fn rewrite(&mut self) {
        let nesting = Nesting::new(self.body);
        let beginnings = self.beginnings(&nesting);
        let mut exit = Exit { label: self.body.fresh_label(), result: None };
        let blocks = self.body.all_blocks();
        let jumps = nesting.order.iter().filter(|&&id| !matches!(self.body[id].kind, StmtKind::Return(_)));
        let left: IndexMap<StmtId, Vec<BlockId>> = jumps.map(|&id| (id, nesting.blocks_left(self.body, id))).collect();
        for &block in &blocks {
            let mut out = Vec::new();
            for id in std::mem::take(&mut self.body[block].statements) {
                let loc = self.body[id].loc;
                beginnings[id].iter().for_each(|&index| self.begin(index, loc, &mut out));
                self.redirect(id, &mut out);
                let left = left.get(&id).map_or(&[][..], Vec::as_slice);
                left.iter().for_each(|&block| self.end(block, loc, &mut out));
                match self.body[id].kind.clone() {
                    StmtKind::Return(value) => self.leave_by(&mut exit, value, loc, &mut out),
                    StmtKind::Call(call) if is_alloca(self.module, &call) => self.alloca(id, &call, loc, &mut out),
                    StmtKind::Call(call) if returns_twice(self.module, &call) => self.reenter(id, &nesting, &mut out),
                    _ => out.push(id),
                }
            }
            if block != self.body.root {
                let loc = out.last().map_or(self.body.end, |&id| self.body[id].loc);
                self.end(block, loc, &mut out);
            }
            self.body[block].statements = out;
        }
        for block in blocks {
            self.body[block].locals.retain(|local| !self.pointers.contains_key(local));
        }
        self.enclose(exit);
    }

    /// Sends the statement's mentions of kept locals to their blocks.
    fn redirect(&mut self, id: StmtId, out: &mut Vec<StmtId>) {
        let loc = self.body[id].loc;
        let mut blocks = Blocks(Vec::new());
        for index in self.mentioned(id) {
            if let Some((&local, &pointer)) = self.pointers.get_index(index) {
                blocks.0.push((local, self.get(pointer, loc, out)));
            }
        }
        if !blocks.0.is_empty() {
            self.module.substitute_in(&mut self.body[id].kind, &mut blocks);
        }
    }

    /// All returns share one ending, so that code grows with locals plus returns, not their product.
    fn leave_by(&mut self, exit: &mut Exit, value: Option<ExprId>, loc: Loc, out: &mut Vec<StmtId>) {
        if self.pointers.is_empty() && self.alloca_chain.is_none() {
            return self.emit(StmtKind::Return(value), loc, out);
        }
        if let Some(value) = value {
            let ty = self.module.type_of(value);
            let whole = self.module.exprs.as_local(value).filter(|_| self.module.types.is_aggregate(ty));
            let storage = if whole.is_some() { Storage::Memory } else { Storage::Register };
            let result = *exit.result.get_or_insert_with(|| self.body.temporary(ty, storage));
            let kind = match whole {
                Some(whole) => StmtKind::Copy {
                    to: self.module.local_place(self.body, result),
                    from: self.module.local_place(self.body, whole),
                },
                None => StmtKind::Set(result, self.module.convert(value, self.body[result].ty)),
            };
            self.emit(kind, loc, out);
        }
        self.emit(StmtKind::Goto(exit.label), loc, out);
    }

    /// Puts the null pointers before the function's statements, and its one ending after them.
    fn enclose(&mut self, exit: Exit) {
        let pointers = self.all_pointers();
        if pointers.is_empty() {
            return;
        }
        let (root, end) = (self.body.root, self.body.end);
        let statements = std::mem::take(&mut self.body[root].statements);
        let start = statements.first().map_or(end, |&id| self.body[id].loc);
        let mut out = Vec::new();
        let null = self.module.int(0, TypeId::VOID_POINTER);
        pointers.iter().for_each(|&pointer| self.set(pointer, null, start, &mut out));
        out.extend(statements);
        self.emit(StmtKind::Label(exit.label), end, &mut out);
        pointers.iter().rev().for_each(|&pointer| self.leave(pointer, end, &mut out));
        if let Some(result) = exit.result {
            let value = self.module.read(self.body, result);
            self.emit(StmtKind::Return(Some(value)), end, &mut out);
        }
        self.body[root].statements = out;
    }

    fn alloca(&mut self, id: StmtId, call: &Call, loc: Loc, out: &mut Vec<StmtId>) {
        let Some(chain) = self.alloca_chain else { return };
        // `__builtin_alloca_with_align` counts in bits.
        let asked = call.arguments.get(1).and_then(|&bits| self.module.exprs.as_int(bits)).map_or(0, |bits| bits / 8);
        let align = self.module.size((asked as u64).max(self.module.types.target.biggest_alignment.into()));
        let name = Some(self.module.names.intern("alloca"));
        let declaration = Site::new(loc, Fault::OutOfBounds, Action::DeclareLocal, name);
        let (size, previous) = (call.arguments[0], self.get(chain, loc, out));
        let (function, arguments) = (self.maker)(
            self.module,
            self.body,
            NewBlock { purpose: Purpose::Alloca(id), declaration, size, align, previous },
        );
        self.set_by_call(chain, function, arguments, loc, out);
        if let Some(result) = call.result {
            let block = self.get(chain, loc, out);
            let block = self.module.convert(block, self.body[result].ty);
            self.emit(StmtKind::Set(result, block), loc, out);
        }
    }

    /// Round `setjmp`: the locals in scope outlast the jump back, and all that begin later do not.
    fn reenter(&mut self, id: StmtId, nesting: &Nesting, out: &mut Vec<StmtId>) {
        let loc = self.body[id].loc;
        for index in 0..self.pointers.len() {
            let local = self.pointers.get_index(index).map(|(&local, _)| local);
            if local.and_then(|local| nesting.home[local]).is_none_or(|home| nesting.contains(home, id)) {
                self.begin(index, loc, out);
            }
        }
        let mark = self.new_pointer(TypeId::VOID_POINTER);
        self.set_by_call(mark, "__cordon_before_setjmp", Vec::new(), loc, out);
        let chain_before = self.alloca_chain.map(|chain| {
            let (copy, value) = (self.new_pointer(TypeId::VOID_POINTER), self.get(chain, loc, out));
            self.set(copy, value, loc, out);
            (chain, copy)
        });
        out.push(id);
        self.update(mark, "__cordon_after_setjmp", loc, out);
        for index in 0..self.pointers.len() {
            self.update(self.pointers[index], "__cordon_local_if_alive", loc, out);
        }
        if let Some((chain, copy)) = chain_before {
            let value = self.get(copy, loc, out);
            self.set(chain, value, loc, out);
        }
    }
}

struct Exit {
    label: LabelId,
    result: Option<LocalId>,
}

/// Kept locals, each with the address of its block.
struct Blocks(Vec<(LocalId, ExprId)>);

impl Substitution for Blocks {
    fn place(&mut self, module: &mut Module, place: PlaceId) -> PlaceId {
        let kind = module.exprs[place].kind;
        self.0
            .iter()
            .find(|(local, _)| kind == PlaceKind::Local(*local))
            .map_or(place, |&(_, block)| module.deref(block))
    }
}
