//! The walk over one function's statements, and the state that it carries.

use std::cell::OnceCell;
use std::rc::Rc;

use cordon_base::{Diagnostics, IndexMap, Loc, recurse};
use cordon_ir::*;
use cordon_libc::Library;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Options;
use super::declaration::Declaration;
use super::escape::Escapes;
use super::extent::Extents;
use super::infer::Merged;
use super::members::Member;
use super::obligation::Obligation;
use super::range::Reach;
use super::update::Pending;
use super::verified::Verified;

/// What all the functions of a module share.
pub(super) struct Unit {
    pub options: Options,
    pub library: OnceCell<Library>,
    /// `malloc_usable_size`, once it has been declared.
    pub usable_size: Option<GlobalId>,
    pub members: FxHashMap<RecordId, Rc<[Member]>>,
    pub integer_globals: FxHashMap<GlobalId, Bounds>,
    /// The declarations of globals, by the name of each thing that they depend on.
    pub dependents: FxHashMap<TermId, Vec<Declaration>>,
}

impl Unit {
    pub fn new(module: &Module, options: Options) -> Unit {
        let integer = |fact: &Fact| match *fact {
            Fact::Bounds { subject, bounds } => match module.types[subject].kind {
                TermKind::Global(global) => Some((global, bounds)),
                _ => None,
            },
            _ => None,
        };
        let integer_globals = module.facts.iter().filter_map(integer).collect();
        let (members, dependents) = Default::default();
        Unit { options, library: OnceCell::new(), usable_size: None, members, integer_globals, dependents }
    }
}

/// What is known of one local.
#[derive(Clone, Default)]
pub(super) struct Variable {
    /// How many statements set it, and the last of them.
    pub assignments: u32,
    pub definition: Option<StmtId>,
    pub address_taken: bool,
    /// A checked scope takes its address, so a store through that pointer is not trusted.
    pub address_taken_when_checked: bool,
    /// The declaration of another variable has read it.
    pub is_in_bounds: bool,
    pub in_scope: bool,
    pub declaration: Option<Declaration>,
    /// A temporary's bounds, which no later assignment disturbs.
    pub reach: Option<Reach>,
    /// For a temporary that several branches set.
    pub merged: Option<Merged>,
    pub verified: Option<Verified>,
    /// For a string that is indexed by a variable: how many of its elements have been found not to end it.
    pub measured: Option<LocalId>,
    pub name: Option<TermId>,
}

/// What holds only until the end of the current full expression.
#[derive(Default)]
pub(super) struct Expression {
    /// The local that is getting its first value.
    pub initializing: Option<LocalId>,
    /// The type of the next call.
    pub instance: Option<TypeId>,
    /// The latest read, which a write at the same place in the source makes a compound assignment.
    pub last_read: Option<(PlaceId, Loc)>,
    /// The addresses of a string that `strlen` has measured, and of its terminator.
    pub measured: Option<(ExprId, ExprId)>,
}

pub(super) struct Checker<'a> {
    pub module: &'a mut Module,
    pub body: &'a mut Body,
    pub unit: &'a mut Unit,
    pub diagnostics: &'a mut Diagnostics,
    pub reported: FxHashSet<(Loc, String)>,
    /// `None` while static initialisers are checked.
    pub function: Option<GlobalId>,
    /// The statements of the block being rebuilt.
    pub out: Vec<StmtId>,
    /// The user's statement that is being checked, with its place and scope.
    pub current: Option<StmtId>,
    pub loc: Loc,
    pub scope: Scope,
    /// Statements and locals from these numbers on are the checker's own.
    pub first_statement: usize,
    pub first_local: usize,
    pub variables: SecondaryMap<LocalId, Variable>,
    /// The declarations in scope, by the name of each thing that they depend on.
    pub dependents: FxHashMap<TermId, Vec<Declaration>>,
    /// The keys of `dependents` in the order that declarations were added under them.
    pub watched: Vec<TermId>,
    /// Declarations that assignments may have made false, by the subject's name.
    pub pending: IndexMap<TermId, Pending>,
    pub expression: Expression,
    pub extents: Extents,
    pub escapes: Escapes,
    /// The function calls something that could change a global.
    pub calls_out: bool,
    /// The statements that decrement a local in a condition, with that local and their scope.
    pub countdowns: FxHashMap<StmtId, (LocalId, Scope)>,
    /// Before each statement, the addresses of string elements that are known not to be terminators.
    pub widenings: FxHashMap<StmtId, Rc<[ExprId]>>,
    pub obligations: IndexMap<StmtId, Obligation>,
    /// The statements of unchecked scopes that take a local's address.
    pub addresses: Vec<(StmtId, LocalId)>,
}

impl<'a> Checker<'a> {
    pub fn new(module: &'a mut Module, body: &'a mut Body, unit: &'a mut Unit, errors: &'a mut Diagnostics) -> Self {
        Checker {
            first_statement: body.statements.len(),
            first_local: body.locals.len(),
            variables: survey(module, body),
            module,
            body,
            unit,
            diagnostics: errors,
            reported: FxHashSet::default(),
            function: None,
            out: Vec::new(),
            current: None,
            loc: Loc::GENERATED,
            scope: Scope::Unchecked,
            dependents: FxHashMap::default(),
            watched: Vec::new(),
            pending: IndexMap::default(),
            expression: Expression::default(),
            extents: Extents::default(),
            escapes: Escapes::default(),
            calls_out: true,
            countdowns: FxHashMap::default(),
            widenings: FxHashMap::default(),
            obligations: IndexMap::default(),
            addresses: Vec::new(),
        }
    }

    pub fn error(&mut self, message: String, help: Option<&str>) {
        if self.reported.insert((self.loc, message.clone())) {
            self.diagnostics.error(self.loc, message).help = help.map(String::from);
        }
    }

    pub fn library(&self) -> &Library {
        self.unit.library.get_or_init(|| Library::new(self.module))
    }

    pub fn function(&mut self, function: GlobalId) {
        self.function = Some(function);
        self.loc = self.module.globals[function].loc;
        self.widenings = super::non_zero::find(self.module, self.body);
        self.calls_out = self.runs_other_code();
        self.find_countdowns();
        // Gives the closing brace a statement, so that what is in force there is known.
        let (root, end) = (self.body.root, self.body.end);
        let closing = self.body.statement(StmtKind::Note(Note::End), end, Scope::Unchecked);
        self.body[root].statements.push(closing);
        self.find_extents();
        let mut prologue = self.detached(|this| {
            this.find_escapes(root, false);
            this.enter();
        });
        self.block(root, &[]);
        self.append(root, Self::commit_all);
        self.check_none_suspended("a function cannot return");
        self.trust_addresses();
        prologue.append(&mut self.body[root].statements);
        self.body[root].statements = prologue;
    }

    /// Collects the statements that `emit` adds.
    pub fn detached(&mut self, emit: impl FnOnce(&mut Self)) -> Vec<StmtId> {
        let outer = std::mem::take(&mut self.out);
        recurse(|| emit(self));
        std::mem::replace(&mut self.out, outer)
    }

    fn append(&mut self, block: BlockId, emit: impl FnOnce(&mut Self)) {
        let more = self.detached(emit);
        self.body[block].statements.extend(more);
    }

    /// A run of assignments may go on into the statements `after` the block.
    fn block(&mut self, block: BlockId, after: &[StmtId]) {
        let mut statements = std::mem::take(&mut self.body[block].statements);
        let own = statements.len();
        statements.extend(after.iter().take(super::run::MAX_STATEMENTS));
        let watched = self.watched.len();
        self.body[block].statements = self.detached(|this| {
            for (position, &id) in statements[..own].iter().enumerate() {
                this.statement(id, &statements[position + 1..]);
            }
        });
        if block != self.body.root && !self.body[block].locals.is_empty() {
            self.append(block, Self::commit_all);
            for position in 0..self.body[block].locals.len() {
                self.variables[self.body[block].locals[position]].in_scope = false;
            }
        }
        for part in self.watched.drain(watched..) {
            self.dependents.get_mut(&part).and_then(Vec::pop);
        }
    }

    fn statement(&mut self, id: StmtId, following: &[StmtId]) {
        let Stmt { kind, loc, scope, .. } = self.body[id].clone();
        (self.current, self.loc, self.scope) = (Some(id), loc, scope);
        match kind {
            _ if scope == Scope::Generated => {}
            StmtKind::Note(note) => return self.note(note, following),
            StmtKind::Call(call) => return self.call(id, call),
            StmtKind::Load(local, place) => return self.load(id, local, place),
            StmtKind::Set(local, value) => {
                // A function has no bounds, so nothing else looks at such a cast.
                if self.annotation(value).cast == Some(Cast::Assumed)
                    && !self.can_have_bounds(self.module.type_of(value))
                {
                    self.trust("an assumed cast to a function pointer");
                }
                return self.set(id, local, value);
            }
            StmtKind::Store(place, value) => self.store(place, value),
            StmtKind::Copy { to, from } => self.copy(to, Some(from)),
            StmtKind::Zero(place) => self.copy(place, None),
            StmtKind::Return(value) => self.leave(id, value),
            StmtKind::If { condition, then, otherwise } => {
                self.scan(condition);
                self.out.push(id);
                return self.branches([then, otherwise]);
            }
            StmtKind::Check(_) | StmtKind::Pragma(_) => self.scan_operands(&kind),
            StmtKind::Block(inner) => self.block(inner, following),
            StmtKind::Asm(_)
            | StmtKind::Loop { .. }
            | StmtKind::Switch { .. }
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Label(_)
            | StmtKind::Goto(_)
            | StmtKind::ComputedGoto(_)
            | StmtKind::Break
            | StmtKind::Continue => {
                self.scan_operands(&kind);
                self.commit_all();
                for inner in kind.blocks() {
                    self.block(inner, &[]);
                    self.append(inner, Self::commit_all);
                }
            }
        }
        self.out.push(id);
    }

    fn scan_operands(&mut self, statement: &StmtKind) {
        statement.operands(|operand| match operand {
            Operand::Value(value) => self.scan(value),
            Operand::Place(place) => self.access(place, Action::Read, None),
        });
    }

    /// What one side alone leaves pending is checked at the end of both (4.4.6).
    fn branches(&mut self, sides: [BlockId; 2]) {
        let (before, measured) = (self.pending.clone(), self.expression.measured);
        let outcomes = sides.map(|side| {
            self.pending = before.clone();
            self.block(side, &[]);
            self.expression.measured = measured;
            std::mem::take(&mut self.pending)
        });
        for (side, own, other) in [(sides[0], &outcomes[0], &outcomes[1]), (sides[1], &outcomes[1], &outcomes[0])] {
            self.pending = own.clone();
            let differing = own.iter().filter(|&(name, pending)| other.get(name) != Some(pending));
            self.append(side, |this| differing.for_each(|(&name, _)| this.commit(name)));
        }
    }

    fn note(&mut self, note: Note, following: &[StmtId]) {
        match note {
            Note::Declare { local, bounds } => {
                self.declare(local, bounds);
                self.expression.initializing = Some(local);
            }
            Note::Where(facts) => {
                self.where_clause(&facts);
                self.list_data_claims(&facts);
            }
            Note::Instance(ty) => self.expression.instance = Some(ty),
            Note::End => {
                self.end_expression(following);
                self.expression = Expression::default();
            }
        }
    }
}

fn survey(module: &Module, body: &Body) -> SecondaryMap<LocalId, Variable> {
    let mut variables = SecondaryMap::<LocalId, Variable>::new();
    for id in body.walk() {
        body[id].kind.results(|local| {
            variables[local].assignments += 1;
            variables[local].definition = Some(id);
        });
        body[id].kind.operands(|operand| {
            module.exprs.walk(operand, &mut |part| {
                if let Operand::Value(value) = part
                    && let ExprKind::AddressOf(place) = module.exprs[value].kind
                    && let PlaceKind::Local(local) = module.exprs[module.exprs.root(place)].kind
                {
                    variables[local].address_taken = true;
                    variables[local].address_taken_when_checked |= body[id].scope == Scope::Checked;
                }
            });
        });
    }
    variables
}
