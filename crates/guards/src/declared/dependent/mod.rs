//! Deputy's rules: every pointer is bounded by its type, and a local by the value last given to it.
//!
//! This is a second walk over a function, for code that is not Checked C. It shares the [`Checker`]'s terms, ranges and
//! obligations, and so its prover. It differs in where bounds come from: the types of expressions say nothing here,
//! apart from a marked cast, and a plain pointer has the default of its place.
//!
//! Without the `dependent` guard that default is to have no limits, which leaves only `counted_by` and the bounds that
//! `<ptrcheck.h>` puts on parameters and results.

mod access;
mod allocation;
mod bounded;
mod call;
mod covering;
mod format;
mod group;
mod infer;
mod library;
mod local;
mod meet;
mod narrowing;
mod outline;
mod resume;
mod run;
mod statics;
mod string;
mod union;
mod walk;
mod wide;

use cordon_base::{Diagnostics, Loc, recurse};
use cordon_ir::*;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::checker::{Checker, Unit};
use super::declaration::Declaration;
use super::evaluate::Binding;
use super::obligation::{Refusal, Topic};
use super::range::{Counted, Origin, Range, Reach};
use bounded::{Bounded, Tail};
pub(super) use narrowing::{has_other_spellings, widen_parameters};
pub(super) use statics::check_statics;

/// The attributes that only this guard reads.
const MARKS: &[&str] = &[
    "cordon_allocator",
    "cordon_memcmp",
    "cordon_memcpy",
    "cordon_memset",
    "cordon_printf",
    "cordon_reallocator",
    "cordon_trusted",
];

struct Walker<'a> {
    base: Checker<'a>,
    /// Every pointer is bounded, and not only those that are annotated.
    is_total: bool,
    outlines: SecondaryMap<LocalId, outline::Outline>,
    homes: SecondaryMap<LocalId, Option<local::Home>>,
    /// The names of the locals that some declaration in the function relates to others.
    grouped: FxHashSet<TermId>,
    /// The names of the parameters that bound a pointer which another leads to.
    passed_by_value: Vec<TermId>,
    steps: outline::Steps,
    /// Inside a loop that cannot replace a string: what must run before it, to start the searches that it resumes.
    searches: Option<Vec<StmtId>>,
    /// For each register that holds a new block which must start as zeroes, the type that the block is used as.
    zeroed: SecondaryMap<LocalId, Option<TypeId>>,
    runs: run::Runs,
    /// The parameters as they were on entry.
    on_entry: Vec<TermId>,
    wide: wide::Hidden,
}

impl<'a> Walker<'a> {
    fn new(module: &'a mut Module, body: &'a mut Body, unit: &'a mut Unit, errors: &'a mut Diagnostics) -> Self {
        Walker {
            is_total: module.dialect.dependent,
            base: Checker::new(module, body, unit, errors),
            outlines: SecondaryMap::new(),
            homes: SecondaryMap::new(),
            grouped: FxHashSet::default(),
            passed_by_value: Vec::new(),
            steps: outline::Steps::default(),
            searches: None,
            zeroed: SecondaryMap::new(),
            runs: run::Runs::default(),
            on_entry: Vec::new(),
            wide: wide::Hidden::default(),
        }
    }

    fn types(&self) -> &Types {
        &self.base.module.types
    }

    fn type_of(&self, value: ExprId) -> TypeId {
        self.base.module.type_of(value)
    }

    fn place_type(&self, place: PlaceId) -> TypeId {
        self.base.module.exprs[place].ty
    }

    fn is_true(&self, condition: ExprId) -> bool {
        self.base.constant(condition).is_some_and(|known| known != 0)
    }

    fn refuse(&mut self, message: String, help: &str) {
        if self.base.scope != Scope::Trusted {
            self.base.error(message, Some(help));
        }
    }

    /// Lists the current statement as trusted, where the guard would otherwise speak for it.
    fn list(&mut self, reason: &str) {
        if self.is_total {
            self.base.trust(reason);
        }
    }

    /// Checks that `holds` or `waiver` is true. It is an error if constants alone make `holds` false.
    fn demand(
        &mut self,
        fault: Fault,
        [holds, waiver]: [ExprId; 2],
        help: Option<String>,
        message: impl FnOnce(&mut Checker<'a>) -> String,
    ) {
        if self.is_true(holds) || self.is_true(waiver) || self.base.scope == Scope::Trusted {
            return;
        }
        let is_certain = self.is_total && self.base.constant(holds) == Some(0);
        let text = message(&mut self.base);
        let names = &mut self.base.module.names;
        let topic = Topic::Told { fault, text: names.intern(&text), help: help.map(|help| names.intern(&help)) };
        self.base.oblige_unless(waiver, topic, if is_certain { Refusal::IfDisproved } else { Refusal::Never }, holds);
    }

    fn require(&mut self, fault: Fault, holds: ExprId, message: impl FnOnce(&mut Checker<'a>) -> String) {
        let never = self.base.truth(false);
        self.demand(fault, [holds, never], None, message);
    }

    /// Calls a function of the prelude that gives a word.
    fn call_prelude(&mut self, result: LocalId, name: &str, arguments: Vec<ExprId>) {
        let call = self.base.module.runtime_call(Some(result), name, arguments);
        self.base.emit(call);
    }

    /// Runs `then` only if the condition is true, and not at all if it never is.
    fn when(&mut self, condition: ExprId, then: impl FnOnce(&mut Self)) {
        match self.base.constant(condition) {
            Some(0) => {}
            Some(_) => then(self),
            None => {
                let statements = self.detached(then);
                self.base.emit_if(condition, |base| base.out = statements);
            }
        }
    }

    fn detached(&mut self, emit: impl FnOnce(&mut Self)) -> Vec<StmtId> {
        let outer = std::mem::take(&mut self.base.out);
        recurse(|| emit(self));
        std::mem::replace(&mut self.base.out, outer)
    }
}

impl Checker<'_> {
    fn spell_value(&mut self, value: ExprId) -> String {
        let name = self.name_of_value(value);
        self.spell(name)
    }

    fn spell_place(&mut self, place: PlaceId) -> String {
        let name = self.name_of_place(place);
        self.spell(name)
    }
}

fn is_checked_c(annotation: Annotation) -> bool {
    annotation.notation == Notation::CheckedC && annotation != Annotation::default()
}

/// Whether the function itself is Checked C, rather than code that at most calls some.
pub(super) fn is_written_in_checked_c(module: &Module, function: GlobalId, body: &Body) -> bool {
    let (types, signature) = (&module.types, module.types.signature(module.globals[function].ty));
    let is_checked = |ty| is_checked_c(types.annotation_of(ty));
    signature.is_some_and(|it| is_checked(it.result) || it.contract != Contract::default())
        || body.locals.values().any(|local| match types.annotation_of(local.ty) {
            own if own.cast.is_some() || local.name.is_some() => is_checked_c(own),
            _ => false,
        })
        || body.walk().into_iter().any(|id| match &body[id].kind {
            StmtKind::Note(Note::Where(_) | Note::Declare { bounds: Some(_), .. }) => true,
            &StmtKind::Call(Call { callee: Callee::Direct(callee), .. }) if body[id].scope != Scope::Checked => {
                let is_users = !module.files[module.globals[callee].loc.file].system;
                is_users
                    && types.signature(module.globals[callee].ty).is_some_and(|it| it.contract != Contract::default())
            }
            _ => body[id].scope == Scope::Checked,
        })
}

pub(super) fn guard_function(
    module: &mut Module,
    body: &mut Body,
    function: GlobalId,
    unit: &mut Unit,
    diagnostics: &mut Diagnostics,
) {
    let mut walker = Walker::new(module, body, unit, diagnostics);
    walker.function(function);
    walker.base.resolve();
    walker.take_hidden_parameters();
}

/// Lists the accesses through plain pointers that Checked C's rules left unjudged.
pub(super) fn list_unjudged(module: &mut Module, body: &mut Body) {
    let [reason, beside] = ["a plain pointer", "a tagged union or a wide pointer"]
        .map(|what| module.names.intern(&format!("{what} in a function that is written in Checked C")));
    for id in body.walk() {
        let (mut is_indirect, mut is_foreign) = (false, false);
        body[id].kind.operands(|operand| {
            if let Operand::Place(place) = operand {
                is_indirect |= !matches!(module.exprs[place].kind, PlaceKind::Local(_) | PlaceKind::Global(_));
                is_foreign |= wide::is_wide(&module.types, module.exprs[place].ty)
                    || union::is_beside_tagged_union(module, place);
            }
        });
        if is_foreign {
            body[id].safety = Safety::Trusted(beside);
        } else if is_indirect && body[id].safety == Safety::Unguarded && body[id].scope == Scope::Unchecked {
            body[id].safety = Safety::Trusted(reason);
        }
    }
}

/// Runs once every function has been guarded.
pub(super) fn finish(module: &mut Module) {
    for id in module.globals.keys() {
        module.globals[id].attributes.remove(&module.names, MARKS);
        wide::add_hidden_parameters(module, id);
    }
    for layout in module.types.records.values_mut().filter_map(|record| record.layout.as_mut()) {
        layout.attributes.remove(&module.names, MARKS);
    }
}
