//! Calls of a function whose callers are all in this file. Tags travel as hidden arguments, which the host can keep in
//! registers, drop, or fold when it inlines.
//!
//! ```c
//! static int f(int x, word site, word caller, word pc…, word x_tag, word *results);
//! ```
//!
//! For a struct, the word is its address. `results` takes the result's tag, and then the program-counter tags.

use cordon_analysis::functions::Uses;
use cordon_base::{IndexMap, IndexSet};
use cordon_ir::*;
use cordon_policy::identity;
use cranelift_entity::SecondaryMap;

use super::call::Argument;
use super::plan::Plan;
use super::tagger::{Slot, Tagger};
use crate::shared::entry::{is_plainly_called, make_private};

/// The hidden parameters of the running function.
pub struct Hidden {
    pub site: ExprId,
    pub caller: ExprId,
    pub counters: Vec<ExprId>,
    pub arguments: Vec<ExprId>,
    pub results: Option<ExprId>,
}

/// Marks the functions that take hidden arguments.
pub fn choose(
    module: &mut Module,
    plans: &mut IndexMap<GlobalId, Plan>,
    reached: &[GlobalId],
    uses: &SecondaryMap<GlobalId, Uses>,
) {
    let mut called_untagged = IndexSet::default();
    for body in reached.iter().filter(|&id| !plans.contains_key(id)).filter_map(|&id| module.globals[id].body()) {
        for statement in body.statements.values() {
            if let StmtKind::Call(Call { callee: Callee::Direct(callee), .. }) = statement.kind {
                called_untagged.insert(callee);
            }
        }
    }
    for (&id, plan) in plans {
        if uses[id].mentioned || called_untagged.contains(&id) || !is_plainly_called(module, id, uses[id]) {
            continue;
        }
        // Such a body stands in for a function elsewhere, unless it must be inlined.
        if module.globals[id].inline == Inline::Only && module.has_attribute(id, "always_inline") {
            make_private(module, id);
            plan.takes_hidden_arguments = true;
        } else {
            plan.takes_hidden_arguments =
                module.globals[id].linkage == Linkage::Internal && module.globals[id].symbol.is_none();
        }
    }
}

impl Tagger<'_, '_> {
    /// The program-counter tags that a call may change.
    pub fn unsteady_counters(&self) -> Vec<usize> {
        (0..self.policy.counters.len()).filter(|&index| !self.program.steady[index]).collect()
    }

    fn has_results(&self, function: GlobalId) -> bool {
        let signature = self.module.types.signature(self.module.globals[function].ty);
        let gives_value = signature.is_some_and(|signature| !self.module.types.is_void(signature.result));
        (gives_value && self.policy.value.is_some()) || !self.unsteady_counters().is_empty()
    }

    pub fn take_hidden_parameters(&mut self) -> Hidden {
        let (first, has_results) = (self.body.parameters.len(), self.has_results(self.plan.function));
        let tagged = if self.policy.value.is_some() { self.plan.parameter_count } else { 0 };
        let mut next = || {
            let (parameter, root) = (self.body.temporary(TypeId::SIZE, Storage::Register), self.body.root);
            self.body[root].locals.pop();
            self.body.parameters.push(parameter);
            self.module.read(self.body, parameter)
        };
        let hidden = Hidden {
            site: next(),
            caller: next(),
            counters: self.policy.counters.iter().map(|_| next()).collect(),
            arguments: (0..tagged).map(|_| next()).collect(),
            results: has_results.then(next),
        };
        let ty = self.module.globals[self.plan.function].ty;
        let mut signature = self.module.types.signature(ty).cloned().expect("a function has a signature");
        signature.parameters.extend((first..self.body.parameters.len()).map(|_| TypeId::SIZE));
        self.module.globals[self.plan.function].ty = self.module.types.intern(TypeKind::Function(signature));
        hidden
    }

    /// The word of `results` for the result's tag, or with an index for that program-counter tag.
    pub fn result_index(counter: Option<usize>) -> u64 {
        counter.map_or(0, |index| index as u64 + 1)
    }

    pub fn direct_call(&mut self, id: StmtId, call: &Call, function: GlobalId, arguments: &[Argument]) {
        let site = self.site();
        let mut words = vec![self.word(site), self.module.size(identity(self.name.text()))];
        words.extend(self.get_each(Slot::Counter));
        for argument in arguments.iter().filter(|_| self.policy.value.is_some()) {
            // Within the program's own call, a record's address would count as taken.
            let address = self.whole_record(argument.value).map(|record| self.word(record.start));
            words.push(address.map_or(argument.tag, |address| self.snapshot(address)));
        }
        let results = self.has_results(function).then(|| {
            let ty = self.module.types.array_of(TypeId::SIZE, 1 + self.policy.counters.len() as u64);
            let results = *self.results.get_or_insert_with(|| self.body.temporary(ty, Storage::Memory));
            self.module.local_place(self.body, results)
        });
        let cell = |this: &mut Self, counter| {
            let index = this.module.size(Self::result_index(counter));
            this.module.index(results.expect("a call that gives tags has results"), index)
        };
        let record = self.result_record(call);
        let signature = self.module.types.signature(self.module.globals[function].ty);
        if self.policy.value.is_some() && signature.is_some_and(|it| self.module.types.is_aggregate(it.result)) {
            let (place, address) =
                (cell(self, None), record.map(|it| self.word(it.start)).unwrap_or_else(|| self.zero()));
            self.emit(StmtKind::Store(place, address));
        }
        if let Some(results) = results {
            let address = self.module.address_of(results);
            words.push(self.word(address));
        }
        if let StmtKind::Call(call) = &mut self.body[id].kind {
            call.arguments.extend(words);
        }
        self.out.push(id);
        for index in self.unsteady_counters() {
            let place = cell(self, Some(index));
            let counter = self.read_word(place);
            self.set(Slot::Counter(index), counter);
        }
        if self.policy.value.is_some() && call.result.is_some() && record.is_none() {
            let place = cell(self, None);
            let tag = self.read_word(place);
            self.give_result(call, tag);
        }
    }
}
