//! Walks one function for one policy, and offers the means of adding code to it.

use cordon_base::{IndexMap, Loc};
use cordon_ir::*;
use cordon_libc::Library;
use cordon_policy::{Bound, Name, Point};
use cranelift_entity::{EntityRef, SecondaryMap};

use super::anchors::Anchor;
use super::direct::Hidden;
use super::helpers::Helpers;
use super::layout::Plane;
use super::library::fills::Diversions;
use super::plan::Plan;
use super::repeats::Repeats;
use super::rule::{Input, Inputs};
use super::shadow::Known;
use super::statics::PointerTag;
use super::{Settings, names};

/// What the functions of a module share while one policy is applied.
pub struct Program<'a> {
    pub policy: &'a Bound,
    pub number: usize,
    /// Those of the location tags, then that of the value tag.
    pub planes: &'a [Plane],
    pub chunk_bits: u64,
    /// For each program-counter tag, whether a function has one value of it between its calls.
    pub steady: Vec<bool>,
    /// The config file's patterns of the form `f:callee()`.
    pub call_patterns: Vec<&'a str>,
    pub global_locations: IndexMap<GlobalId, Vec<Known>>,
    pub settings: &'a Settings<'a>,
    pub library: &'a Library,
    pub plans: &'a IndexMap<GlobalId, Plan>,
    pub helpers: &'a mut Helpers,
    pub diversions: &'a mut Diversions,
    /// For a function of another file, a flag that is set once it is known to keep tags.
    pub known_callees: IndexMap<GlobalId, GlobalId>,
    pub pointer_tags: IndexMap<GlobalId, PointerTag>,
    /// Tags this module's thread-locals, if the thread has not yet done so.
    pub begin_thread: Option<GlobalId>,
}

/// What one of the engine's registers is for. Each starts at zero.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slot {
    /// A register's tag, or that of the address of a local in memory.
    Tag(LocalId),
    Counter(usize),
    /// The program-counter tag with which the function was entered.
    Outer(usize),
    /// The thread's innermost frame on entry.
    OuterFrame,
    /// The same, if this function is its callee, and otherwise zero.
    CallerFrame,
    CallerSite,
    Begun(BlockId),
    JoinIsOpen(StmtId),
    BeforeSplit(StmtId, usize),
    GroupIsOpen(StmtId, usize),
    InsideGroup(StmtId, usize, usize),
    AllocaStart,
    AllocaEnd,
}

pub struct Tagger<'a, 'p> {
    pub module: &'a mut Module,
    pub body: &'a mut Body,
    pub program: &'a mut Program<'p>,
    pub policy: &'p Bound,
    pub plan: &'a Plan,
    pub name: Name,
    pub loc: Loc,
    /// Failures are reported at the call of this function.
    pub blames_caller: bool,
    /// What replaces the current statement, so far.
    pub out: Vec<StmtId>,
    pub(super) frame: Option<LocalId>,
    /// The statements that unpublish the frame, which are dropped if there is none.
    pub(super) unpublishing: Vec<StmtId>,
    /// Where a function with hidden arguments leaves its tags.
    pub(super) results: Option<LocalId>,
    pub(super) hidden: Option<Hidden>,
    pub(super) biases: IndexMap<Anchor, LocalId>,
    pub(super) repeats: Repeats,
    pub(super) local_locations: IndexMap<LocalId, Vec<Known>>,
    /// The values that are the tag of a global's address.
    pub(super) global_tags: IndexMap<ExprId, GlobalId>,
    /// The steady program-counter tags that are known at compile time.
    pub(super) constant_counters: IndexMap<usize, ExprId>,
    /// Those that the last rule set.
    pub(super) changed_counters: Vec<usize>,
    slots: IndexMap<Slot, LocalId>,
}

impl<'a, 'p> Tagger<'a, 'p> {
    pub fn new(module: &'a mut Module, body: &'a mut Body, program: &'a mut Program<'p>, plan: &'a Plan) -> Self {
        Tagger {
            name: names::global(module, plan.stands_for, program.settings),
            loc: module.globals[plan.function].loc,
            policy: program.policy,
            blames_caller: plan.transparent,
            module,
            body,
            program,
            plan,
            out: Vec::new(),
            frame: None,
            unpublishing: Vec::new(),
            results: None,
            hidden: None,
            biases: IndexMap::default(),
            repeats: Repeats::default(),
            local_locations: IndexMap::default(),
            global_tags: IndexMap::default(),
            constant_counters: IndexMap::default(),
            changed_counters: Vec::new(),
            slots: IndexMap::default(),
        }
    }

    pub fn run(mut self) {
        let (root, mut entry) = (self.body.root, SecondaryMap::<BlockId, bool>::new());
        self.plan.nesting.order.iter().flat_map(|&id| self.body[id].kind.blocks()).for_each(|it| entry[it] = true);
        for block in self.body.all_blocks().into_iter().filter(|&block| block == root || entry[block]) {
            self.loc = self.plan.nesting.owner[block]
                .map_or(self.module.globals[self.plan.function].loc, |it| self.body[it].loc);
            if block == root {
                self.enter();
            }
            self.begin_block(block);
            for id in std::mem::take(&mut self.body[block].statements) {
                match id.index() < self.plan.statement_count {
                    true => self.statement(id),
                    false => self.out.push(id),
                }
            }
            if block == root {
                self.loc = self.body.end;
                self.leave(None, &[root]);
            } else {
                self.end_block(block);
            }
            self.body[block].statements = std::mem::take(&mut self.out);
        }
        self.finish();
    }

    /// Puts what has been written, and before it the first values of the slots, at the start of the function.
    pub fn finish(mut self) {
        let (written, zero, root) = (std::mem::take(&mut self.out), self.zero(), self.body.root);
        self.loc = Loc::GENERATED;
        for register in std::mem::take(&mut self.slots).into_values() {
            self.emit(StmtKind::Set(register, zero));
        }
        self.body[root].statements.splice(0..0, self.out.drain(..).chain(written));
        if self.frame.is_none() {
            self.body.retain(|id| self.unpublishing.binary_search(&id).is_err());
        }
        let spoilers = if self.policy.locations_are_fixed() { &self.plan.frees } else { &self.plan.calls_and_frees };
        self.repeats.retagging.extend(spoilers);
        let steps = self.follow_steps();
        self.repeats.remove(self.module, self.body, &steps, &self.biases);
    }

    fn statement(&mut self, id: StmtId) {
        self.loc = self.body[id].loc;
        let kind = self.body[id].kind.clone();
        if matches!(kind, StmtKind::Label(_) | StmtKind::Case(..) | StmtKind::Default) {
            self.out.push(id);
            self.land(id);
            return self.join(id);
        }
        self.join(id);
        match kind {
            StmtKind::Set(register, value) => {
                let tag = self.tag(value);
                self.assign(register, tag);
                self.out.push(id);
            }
            StmtKind::Load(register, place) => {
                let tag = self.load(id, place);
                self.out.push(id);
                self.assign(register, tag);
            }
            StmtKind::Store(place, value) => {
                let tag = self.tag(value);
                self.store(id, place, tag);
                self.out.push(id);
            }
            StmtKind::Zero(place) => {
                let tag = self.fire_for_tag(Point::Const, Vec::new());
                self.store(id, place, tag);
                self.out.push(id);
            }
            StmtKind::Copy { to, from } => {
                self.copy(id, to, from);
                self.out.push(id);
            }
            StmtKind::Call(call) => self.call(id, &call),
            StmtKind::Asm(asm) => self.asm(id, &asm),
            StmtKind::If { condition: value, .. } | StmtKind::Switch { value, .. } | StmtKind::ComputedGoto(value) => {
                self.split(id, value);
                self.jump(id);
            }
            StmtKind::Return(value) => {
                self.leave(value, &self.plan.nesting.blocks_left(self.body, id));
                self.out.push(id);
            }
            StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue => self.jump(id),
            StmtKind::Check(_)
            | StmtKind::Block(_)
            | StmtKind::Loop { .. }
            | StmtKind::Label(_)
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Pragma(_)
            | StmtKind::Note(_) => self.out.push(id),
        }
    }

    /// Gives a register the tag of the value that it is set to.
    pub fn assign(&mut self, register: LocalId, mut tag: ExprId) {
        if self.policy.has_rule(Point::Assign) {
            let mut inputs = self.local_inputs(register);
            inputs.extend([("old", Input::Tag(self.local_tag(register))), ("vt", Input::Tag(tag))]);
            tag = self.fire_for_tag(Point::Assign, inputs);
        }
        self.set_local_tag(register, tag);
    }

    pub fn local_inputs(&self, local: LocalId) -> Inputs {
        let is_parameter = self.body.parameters.contains(&local);
        vec![("name", Input::Name(self.local_name(local))), ("parameter", Input::Flag(is_parameter))]
    }

    pub fn local_name(&self, local: LocalId) -> Name {
        names::local(self.module, self.body, &self.name, local)
    }

    pub fn local_tag(&mut self, local: LocalId) -> ExprId {
        if self.policy.value.is_some() { self.get(Slot::Tag(local)) } else { self.zero() }
    }

    pub fn set_local_tag(&mut self, local: LocalId, tag: ExprId) {
        if self.policy.value.is_some() {
            self.set(Slot::Tag(local), tag);
        }
    }

    fn register(&mut self, slot: Slot) -> LocalId {
        *self.slots.entry(slot).or_insert_with(|| self.body.temporary(TypeId::SIZE, Storage::Register))
    }

    pub fn get(&mut self, slot: Slot) -> ExprId {
        if let Slot::Counter(index) = slot
            && let Some(&constant) = self.constant_counters.get(&index)
        {
            return constant;
        }
        let register = self.register(slot);
        self.module.read(self.body, register)
    }

    pub fn set(&mut self, slot: Slot, value: ExprId) {
        if let Slot::Counter(index) = slot {
            self.constant_counters.swap_remove(&index);
            if self.program.steady[index] && self.module.exprs.as_int(value).is_some() {
                self.constant_counters.insert(index, value);
            }
        }
        let register = self.register(slot);
        self.emit(StmtKind::Set(register, value));
    }

    pub fn set_flag(&mut self, slot: Slot, flag: bool) {
        let value = self.module.size(flag.into());
        self.set(slot, value);
    }

    /// A slot for each program-counter tag.
    pub fn get_each(&mut self, slot: impl Fn(usize) -> Slot) -> Vec<ExprId> {
        (0..self.policy.counters.len()).map(|index| self.get(slot(index))).collect()
    }

    pub fn set_each(&mut self, slot: impl Fn(usize) -> Slot, values: &[ExprId]) {
        values.iter().enumerate().for_each(|(index, &value)| self.set(slot(index), value));
    }

    /// The program-counter tags as they are now.
    pub fn saved_counters(&mut self) -> Vec<ExprId> {
        self.get_each(Slot::Counter).into_iter().map(|counter| self.snapshot(counter)).collect()
    }

    pub fn zero(&mut self) -> ExprId {
        self.module.size(0)
    }

    pub fn is_zero(&self, value: ExprId) -> bool {
        self.module.exprs.as_int(value) == Some(0)
    }

    pub fn emit(&mut self, kind: StmtKind) {
        let id = self.body.generated(kind, self.loc);
        self.out.push(id);
    }

    /// The value as it is now, whatever is assigned later.
    pub fn snapshot(&mut self, value: ExprId) -> ExprId {
        let ty = self.module.type_of(value);
        if self.module.exprs.as_int(value).is_some() || self.module.types.is_aggregate(ty) {
            return value;
        }
        let register = self.body.temporary(ty, Storage::Register);
        self.emit(StmtKind::Set(register, value));
        self.module.read(self.body, register)
    }

    pub fn effect(&mut self, function: &str, arguments: Vec<ExprId>) {
        let call = self.module.runtime_call(None, function, arguments);
        self.emit(call);
    }

    /// Calls a function of the prelude or the run-time library that gives a word.
    pub fn word_from(&mut self, function: &str, arguments: Vec<ExprId>) -> ExprId {
        let register = self.body.temporary(TypeId::SIZE, Storage::Register);
        let call = self.module.runtime_call(Some(register), function, arguments);
        self.emit(call);
        self.module.read(self.body, register)
    }

    /// An integer or a pointer as a word, and anything else as zero. No cast shows to a later guard, lest it think that
    /// the address escapes.
    pub fn word(&mut self, value: ExprId) -> ExprId {
        let ty = self.module.type_of(value);
        let may_cast = self.program.settings.stands_alone && self.module.types.is_pointer(ty);
        if may_cast || self.module.types.is_integer(ty) || self.module.exprs.as_int(value).is_some() {
            self.module.convert(value, TypeId::SIZE)
        } else if self.module.types.is_pointer(ty) {
            let pointer = self.pointer(value);
            self.word_from("__cordon_tags_word", vec![pointer])
        } else {
            self.zero()
        }
    }

    pub fn pointer(&mut self, value: ExprId) -> ExprId {
        self.module.convert(value, TypeId::VOID_POINTER)
    }

    /// The statements that `write` emits, kept apart, and its result.
    pub fn detached<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> (Vec<StmtId>, T) {
        let outer = std::mem::take(&mut self.out);
        let result = write(self);
        (std::mem::replace(&mut self.out, outer), result)
    }

    pub fn branch(&mut self, condition: ExprId, then: Vec<StmtId>, otherwise: Vec<StmtId>) {
        if !then.is_empty() || !otherwise.is_empty() {
            let (then, otherwise) = (self.body.block(then), self.body.block(otherwise));
            self.emit(StmtKind::If { condition, then, otherwise });
        }
    }

    pub fn when(&mut self, condition: ExprId, write: impl FnOnce(&mut Self)) {
        let (then, ()) = self.detached(write);
        self.branch(condition, then, Vec::new());
    }

    /// The site of the current statement, or of the call that a failure is blamed on.
    pub fn site(&mut self) -> ExprId {
        if self.blames_caller {
            let site = self.get(Slot::CallerSite);
            return self.pointer(site);
        }
        let site = self.module.add_site(Site::new(self.loc, Fault::Policy, Action::Other, None));
        self.module.site_address(site)
    }

    /// Records for `cordon audit` that no policy sees what a statement does to memory.
    pub fn trust(&mut self, id: StmtId, reason: &str) {
        self.body[id].safety = Safety::Trusted(self.module.names.intern(reason));
    }
}
