//! Forwards pointers: a copy is replaced by its source, and a load by the value that the place is known to hold.

use cordon_analysis::dataflow::{self, Facts};
use cordon_analysis::nesting::Nesting;
use cordon_ir::cfg::Cfg;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::alias::may_overwrite;
use crate::range::Registers;

/// How many facts are remembered at once, which keeps the analysis linear.
const CAPACITY: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Register(LocalId),
    Place(PlaceId),
}

/// `holder` holds `value`, which is a register, or a constant distance from a register or a variable.
#[derive(Clone, Copy)]
struct Fact {
    holder: Holder,
    value: ExprId,
    in_holder: Registers,
    in_value: Registers,
    /// The fact holds only within this block, since the place may be a local that ends with it.
    within: Option<BlockId>,
}

#[derive(Clone, Default)]
struct Known(Vec<Fact>);

impl Facts for Known {
    fn meet(&mut self, other: &Known) -> bool {
        let before = self.0.len();
        self.0.retain(|own| {
            other.0.iter().any(|it| (it.holder, it.value, it.within) == (own.holder, own.value, own.within))
        });
        self.0.len() < before
    }
}

struct Forwarder<'a> {
    body: &'a Body,
    nesting: &'a Nesting,
    /// Whether a block has locals that a pointer could reach.
    has_objects: &'a SecondaryMap<BlockId, bool>,
    /// The temporaries that hold the same address of a local wherever they are read.
    fixed: &'a SecondaryMap<LocalId, Option<ExprId>>,
    strict_aliasing: bool,
    known: &'a mut Known,
    current: StmtId,
    /// The statement is a call, so an argument must not come to name an array member, which would bound it.
    in_call: bool,
}

pub fn forward(module: &mut Module, body: &mut Body, strict_aliasing: bool) {
    let (cfg, nesting) = (Cfg::new(body), Nesting::new(body));
    let fixed = fixed_addresses(module, body, &nesting);
    let mut has_objects = SecondaryMap::new();
    for block in body.all_blocks() {
        has_objects[block] = body[block].locals.iter().any(|&local| body[local].storage != Storage::Register);
    }
    let step = |module: &mut Module, current: StmtId, known: &mut Known| {
        Forwarder {
            body,
            nesting: &nesting,
            has_objects: &has_objects,
            fixed: &fixed,
            strict_aliasing,
            known,
            current,
            in_call: false,
        }
        .step(module)
    };
    let solved = dataflow::forward(&cfg, Known::default(), |node, known| {
        cfg.nodes[node].statements.iter().for_each(|&id| _ = step(module, id, known));
    });
    let mut rewritten = Vec::new();
    for (node, mut known) in solved {
        rewritten.extend(cfg.nodes[node].statements.iter().map(|&id| (id, step(module, id, &mut known))));
    }
    for (id, kind) in rewritten {
        body[id].kind = kind;
    }
    drop_unread_pointers(module, body);
}

/// Finds these ahead of the flow of facts, which forgets them in a long function.
fn fixed_addresses(module: &mut Module, body: &Body, nesting: &Nesting) -> SecondaryMap<LocalId, Option<ExprId>> {
    let (mut fixed, has_objects) = (SecondaryMap::new(), &SecondaryMap::new());
    for (current, register, value) in body.sole_definitions() {
        if !is_cheap(module, value) {
            continue;
        }
        let (known, strict_aliasing, in_call) = (&mut Known::default(), false, false);
        let mut forwarder =
            Forwarder { body, nesting, has_objects, fixed: &fixed, strict_aliasing, known, current, in_call };
        let value = module.substitute_value(value, &mut forwarder);
        fixed[register] = matches!(module.split_pointer(value).base, Base::Local(_)).then_some(value);
    }
    fixed
}

/// Gives each computed pointer a register before it is stored, so that a later load can be replaced by that.
pub fn name_stored_pointers(module: &mut Module, body: &mut Body) {
    body.rewrite(|body, id, out| {
        if let Stmt { kind: StmtKind::Store(place, value), loc, scope, .. } = body[id]
            && is_plain_pointer(module, place)
            && !is_cheap(module, value)
            && module.exprs.as_int(value).is_none()
        {
            let register = body.temporary(module.type_of(value), Storage::Register);
            out.push(body.statement(StmtKind::Set(register, value), loc, scope));
            body[id].kind = StmtKind::Store(place, module.read(body, register));
        }
        out.push(id);
    });
}

impl Forwarder<'_> {
    /// Gives the current statement as what is known allows it to be, and learns from it.
    fn step(mut self, module: &mut Module) -> StmtKind {
        let mut kind = self.body[self.current].kind.clone();
        self.in_call = matches!(kind, StmtKind::Call(_));
        if self.mentions_known(module, &kind) && !matches!(kind, StmtKind::Asm(_)) {
            module.substitute_in(&mut kind, &mut self);
        }
        if let StmtKind::Load(register, place) = kind
            && let Some(value) = self.held_at(module, place)
        {
            kind = StmtKind::Set(register, module.convert(value, self.body[register].ty));
        }
        self.forget(module, &kind);
        match kind {
            StmtKind::Set(register, value) if is_cheap(module, value) && self.fixed[register].is_none() => {
                self.learn(module, Holder::Register(register), value)
            }
            StmtKind::Load(register, place) if is_plain_pointer(module, place) => {
                let mut overwritten = false;
                module.exprs.registers(Operand::Place(place), |it| overwritten |= it == register);
                if !overwritten {
                    let value = module.read(self.body, register);
                    self.learn(module, Holder::Place(place), value);
                }
            }
            StmtKind::Store(place, value) if is_plain_pointer(module, place) && is_cheap(module, value) => {
                self.learn(module, Holder::Place(place), value);
            }
            _ => {}
        }
        kind
    }

    fn mentions_known(&self, module: &Module, kind: &StmtKind) -> bool {
        let mut found = false;
        kind.operands(|operand| module.exprs.registers(operand, |it| found |= self.in_register(it).is_some()));
        found
    }

    fn in_register(&self, register: LocalId) -> Option<ExprId> {
        let known =
            || self.known.0.iter().find(|fact| fact.holder == Holder::Register(register)).map(|fact| fact.value);
        self.fixed[register].or_else(known)
    }

    fn held_at(&self, module: &Module, place: PlaceId) -> Option<ExprId> {
        let address = is_plain_pointer(module, place).then(|| module.split_place(place))?;
        let is_there = |fact: &&Fact| matches!(fact.holder, Holder::Place(it) if module.split_place(it) == address);
        let holds_here = |fact: &&Fact| fact.within.is_none_or(|block| self.nesting.contains(block, self.current));
        self.known
            .0
            .iter()
            .filter(holds_here)
            .find(is_there)
            .map(|fact| fact.value)
            .filter(|&value| self.can_name(module, value))
    }

    /// Whether every local in the expression is in scope here.
    fn can_name(&self, module: &Module, value: ExprId) -> bool {
        let mut visible = true;
        module.exprs.locals(Operand::Value(value), |local| {
            visible &= self.nesting.home[local].is_none_or(|home| self.nesting.contains(home, self.current));
        });
        visible
    }

    fn forget(&mut self, module: &Module, kind: &StmtKind) {
        let facts = &mut self.known.0;
        match *kind {
            StmtKind::Store(stored, _) | StmtKind::Zero(stored) | StmtKind::Copy { to: stored, .. }
                if !module.is_observable(stored) =>
            {
                let strict = self.strict_aliasing;
                facts.retain(
                    |fact| !matches!(fact.holder, Holder::Place(it) if may_overwrite(module, stored, it, strict)),
                );
            }
            StmtKind::Load(_, place) if !module.is_observable(place) => {}
            StmtKind::Load(..)
            | StmtKind::Store(..)
            | StmtKind::Zero(_)
            | StmtKind::Copy { .. }
            | StmtKind::Call(_)
            | StmtKind::Asm(_) => {
                facts.retain(|fact| matches!(fact.holder, Holder::Register(_)));
            }
            _ => {}
        }
        kind.results(|set| {
            facts.retain(|fact| {
                let in_holder = match fact.holder {
                    Holder::Register(register) => register == set,
                    Holder::Place(place) => fact.in_holder.finds(module, Operand::Place(place), set),
                };
                !in_holder && !fact.in_value.finds(module, Operand::Value(fact.value), set)
            });
        });
    }

    fn learn(&mut self, module: &Module, holder: Holder, value: ExprId) {
        let in_value = Registers::of(module, Operand::Value(value));
        let in_holder = match holder {
            Holder::Register(register) if in_value.finds(module, Operand::Value(value), register) => return,
            Holder::Register(_) => Registers::default(),
            Holder::Place(place) => Registers::of(module, Operand::Place(place)),
        };
        if self.known.0.len() == CAPACITY {
            // A variable's address is the most useful thing to know: it may free the variable from memory.
            let facts = &self.known.0;
            let oldest = facts.iter().position(|fact| !matches!(module.split_pointer(fact.value).base, Base::Local(_)));
            self.known.0.remove(oldest.unwrap_or(0));
        }
        let within = match holder {
            Holder::Place(place) if matches!(module.exprs[module.exprs.root(place)].kind, PlaceKind::Deref(_)) => {
                self.nesting.enclosing(self.current).find(|&block| self.has_objects[block])
            }
            Holder::Place(_) | Holder::Register(_) => None,
        };
        self.known.0.push(Fact { holder, value, in_holder, in_value, within });
    }
}

impl Substitution for Forwarder<'_> {
    fn value(&mut self, module: &mut Module, value: ExprId) -> ExprId {
        let Some(known) = module.exprs.as_local(value).and_then(|register| self.in_register(register)) else {
            return value;
        };
        let mut names_member = false;
        module.exprs.walk(Operand::Value(known), &mut |part| {
            names_member |= matches!(part, Operand::Place(place) if module.field_of(place).is_some_and(|it| module.types.is_array(it.ty)));
        });
        if !self.can_name(module, known) || (self.in_call && names_member) {
            return value;
        }
        module.convert(known, module.type_of(value))
    }

    /// `*&x.f` is `x.f`, but an element stays behind its pointer, since to index a member directly is to bound it.
    fn place(&mut self, module: &mut Module, place: PlaceId) -> PlaceId {
        let Place { kind: PlaceKind::Deref(mut pointer), ty } = module.exprs[place] else { return place };
        while let ExprKind::Convert(inner) = module.exprs[pointer].kind {
            pointer = inner;
        }
        let ExprKind::AddressOf(inner) = module.exprs[pointer].kind else { return place };
        let mut root = inner;
        while let PlaceKind::Field(outer, _) = module.exprs[root].kind {
            root = outer;
        }
        let is_local = matches!(module.exprs[root].kind, PlaceKind::Local(_));
        let same = module.types.same_unqualified(module.exprs[inner].ty, ty) && !module.types.is_array(ty);
        if is_local && same && !module.is_observable(place) { inner } else { place }
    }
}

/// A pointer that is not null, and costs nothing to compute again.
fn is_cheap(module: &Module, value: ExprId) -> bool {
    module.types.is_data_pointer(module.type_of(value))
        && match module.split_pointer(value).base {
            Base::Local(_) => true,
            Base::Global(global) => !module.globals[global].thread_local,
            Base::Value(base) => {
                module.exprs.as_local(base).is_some() && module.types.is_data_pointer(module.type_of(base))
            }
            Base::Element(_) => false,
        }
}

fn is_plain_pointer(module: &Module, place: PlaceId) -> bool {
    let ty = module.exprs[place].ty;
    module.types.is_data_pointer(ty)
        && module.types.qualifiers(ty).without(Qualifiers::CONST | Qualifiers::RESTRICT) == Qualifiers::NONE
}

/// Drops the copies that nothing reads any more, so that they do not count as taking a variable's address.
fn drop_unread_pointers(module: &Module, body: &mut Body) {
    let mut read: SecondaryMap<LocalId, bool> = SecondaryMap::new();
    for id in body.walk() {
        body[id].kind.operands(|operand| module.exprs.registers(operand, |register| read[register] = true));
        if let StmtKind::Asm(_) = body[id].kind {
            body[id].kind.results(|register| read[register] = true);
        }
    }
    body.rewrite(|body, id, out| match body[id].kind {
        StmtKind::Set(register, value)
            if !read[register] && body[register].name.is_none() && is_cheap(module, value) => {}
        _ => out.push(id),
    });
}
