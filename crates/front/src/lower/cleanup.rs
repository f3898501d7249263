//! The `cleanup` attribute, which becomes a call on each way out of its variable's scope.
//!
//! As with the hosts, nothing runs on `longjmp` or a computed `goto`.

use cordon_base::Loc;
use cordon_ir::{
    BlockId, Body, Call, Callee, Definition, ExprId, Global, GlobalId, LabelId, Linkage, LocalId, Module, Origin,
    Scope, Signature, StmtKind, Storage, TypeId, TypeKind,
};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

use super::Lowering;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct CleanupId(u32);
entity_impl!(CleanupId, "cleanup");

#[derive(Clone, Copy)]
struct Cleanup {
    variable: LocalId,
    function: GlobalId,
    /// Under `-fexceptions`, a local that holds the variable's address until the cleanup has run.
    pending: Option<LocalId>,
    /// The one that was active before. It has a smaller id.
    outer: Option<CleanupId>,
}

/// A `goto` whose label may not have been seen yet.
struct Departure {
    from: CleanupId,
    label: LabelId,
    /// An empty block just before the jump.
    calls: BlockId,
    loc: Loc,
}

/// The cleanups of one function, as a tree in which each point of the code has one innermost.
#[derive(Default)]
pub struct Cleanups {
    all: PrimaryMap<CleanupId, Cleanup>,
    pub active: Option<CleanupId>,
    at_label: SecondaryMap<LabelId, Option<CleanupId>>,
    departures: Vec<Departure>,
}

impl Lowering<'_> {
    pub(super) fn add_cleanup(&mut self, variable: LocalId, function: GlobalId) {
        let pending = self.module.dialect.exceptions.then(|| {
            self.open_block();
            let pending = self.slot(TypeId::VOID_POINTER);
            self.body[pending].on_unwind = Some(unwind_handler(self.module, function, self.loc));
            let (place, address) = (self.local_place(pending), self.local_address(variable));
            let address = self.convert(address, TypeId::VOID_POINTER);
            self.emit(StmtKind::Store(place, address));
            pending
        });
        let cleanup = Cleanup { variable, function, pending, outer: self.cleanups.active };
        self.cleanups.active = Some(self.cleanups.all.push(cleanup));
    }

    fn local_address(&mut self, local: LocalId) -> ExprId {
        let place = self.local_place(local);
        self.module.address_of(place)
    }

    /// Calls, innermost first, the cleanups that are active at `from` and not at `to`.
    pub(super) fn run_cleanups(&mut self, mut from: Option<CleanupId>, mut to: Option<CleanupId>) {
        while let Some(id) = from.filter(|_| from != to) {
            if let Some(entered) = to.filter(|&entered| entered > id) {
                to = self.cleanups.all[entered].outer;
                continue;
            }
            let Cleanup { variable, function, pending, outer } = self.cleanups.all[id];
            if let Some(pending) = pending {
                let (place, null) = (self.local_place(pending), self.module.int(0, TypeId::VOID_POINTER));
                self.emit(StmtKind::Store(place, null));
            }
            let address = self.local_address(variable);
            let call = cleanup_call(self.module, function, address);
            self.emit(call);
            from = outer;
        }
    }

    pub(super) fn label(&mut self, label: LabelId) {
        self.cleanups.at_label[label] = self.cleanups.active;
        self.emit(StmtKind::Label(label));
    }

    pub(super) fn goto(&mut self, label: LabelId) {
        if let Some(from) = self.cleanups.active {
            let calls = self.body.block(Vec::new());
            self.emit(StmtKind::Block(calls));
            self.cleanups.departures.push(Departure { from, label, calls, loc: self.loc });
        }
        self.emit(StmtKind::Goto(label));
    }

    pub(super) fn add_cleanups_to_gotos(&mut self) {
        for Departure { from, label, calls, loc } in std::mem::take(&mut self.cleanups.departures) {
            self.loc = loc;
            self.body[calls].statements =
                self.detached(|this| this.run_cleanups(Some(from), this.cleanups.at_label[label])).0;
        }
    }
}

fn cleanup_call(module: &mut Module, function: GlobalId, address: ExprId) -> StmtKind {
    let signature = module.types.signature(module.globals[function].ty);
    let parameter = signature.and_then(|signature| signature.parameters.first().copied());
    let argument = parameter.map_or(address, |parameter| module.convert(address, parameter));
    StmtKind::Call(Call { result: None, callee: Callee::Direct(function), arguments: vec![argument] })
}

/// Defines `static void handler(void **pending) { if (*pending) function(*pending); }`.
fn unwind_handler(module: &mut Module, function: GlobalId, loc: Loc) -> GlobalId {
    let mut body = Body::new(loc);
    let (root, parameter_type) = (body.root, module.types.pointer_to(TypeId::VOID_POINTER));
    body.temporary(parameter_type, Storage::Register);
    body.parameters = std::mem::take(&mut body[root].locals);
    let variable = body.temporary(TypeId::VOID_POINTER, Storage::Register);
    let (pending, address) = (module.read(&body, body.parameters[0]), module.read(&body, variable));
    let call = body.statement(cleanup_call(module, function, address), loc, Scope::Unchecked);
    let (then, otherwise) = (body.block(vec![call]), body.block(Vec::new()));
    body[root].statements = vec![
        body.generated(StmtKind::Load(variable, module.deref(pending)), loc),
        body.generated(StmtKind::If { condition: address, then, otherwise }, loc),
    ];
    let ty = module.types.intern(TypeKind::Function(Signature::new(TypeId::VOID, vec![parameter_type])));
    let mut handler =
        Global::new(module.names.intern("__cordon_unwind"), ty, Linkage::Internal, Origin::Generated, loc);
    handler.definition = Definition::Code(Box::new(body));
    module.globals.push(handler)
}
