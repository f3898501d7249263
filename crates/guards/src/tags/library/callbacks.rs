//! The functions that call the program back: those that compare, and those that start a thread.

use cordon_ir::*;
use cordon_libc::{Called, Library, Role};
use cordon_policy::{Name, Point};

use super::LibraryCall;
use crate::tags::rule::Input;
use crate::tags::shadow::Range;

impl LibraryCall<'_, '_, '_> {
    fn compares(&self) -> bool {
        self.function.calls_back() && self.function.position("compare").is_some()
    }

    /// Publishes the frame in which a callback finds its tags. Says whether comparisons will leave theirs in it.
    pub(super) fn await_callbacks(&mut self) -> bool {
        let named = |name| self.function.position(name).map(|position| self.arguments[position]);
        if let (true, Some(start), Some(argument)) = (self.function.calls_back(), named("start"), named("argument")) {
            self.tagger.publish_thread(start.value, argument);
            return false;
        }
        if !(self.compares() && self.tagger.heeds_branches()) {
            self.tagger.publish_counters();
            return false;
        }
        // A foreign comparison reports nothing, and may depend on all of the elements.
        let mut unreported = self.tagger.zero();
        if self.function.role == Some(Role::Sort) {
            let range = self.sorted_range();
            unreported = self.tagger.peek(range);
        }
        self.tagger.publish_collector(unreported);
        true
    }

    fn sorted_range(&mut self) -> Range {
        let [count, size] = [1, 2].map(|position| self.tagger.word(self.arguments[position].value));
        let size = self.tagger.word_from("__cordon_tags_product", vec![count, size]);
        self.range(0, size)
    }

    /// The library branched on what the comparisons returned, and did what `finish` describes on that branch.
    pub(super) fn after_comparisons(&mut self, finish: impl FnOnce(&mut Self)) {
        let (outer, tag) = (self.tagger.saved_counters(), self.tagger.collected());
        self.tagger.fire(Point::Split, vec![("vt", Input::Tag(tag))], None, &[]);
        if self.function.role == Some(Role::Sort) {
            let (range, zero) = (self.sorted_range(), self.tagger.zero());
            self.tagger.copy_range(range, range, zero);
        }
        finish(self);
        self.tagger.fire_label(Name::default(), outer);
    }
}

/// Has the run-time library sort an array whose tags differ in these planes. The call itself is then given the array as one
/// element, so that a later guard still checks it.
pub fn move_tags_in_sorts(module: &mut Module, body: &mut Body, library: &Library, planes: u64) {
    body.rewrite(|body, id, out| {
        let StmtKind::Call(mut call) = body[id].kind.clone() else { return out.push(id) };
        if !matches!(library.called(module, &call), Called::Modelled(it) if it.role == Some(Role::Sort)) {
            return out.push(id);
        }
        let (loc, null) = (body[id].loc, module.int(0, TypeId::VOID_POINTER));
        let [base, compare, context] =
            [0, 3, 4].map(|at| call.arguments.get(at).map_or(null, |&it| module.convert(it, TypeId::VOID_POINTER)));
        let [count, size] = [1, 2].map(|at| module.convert(call.arguments[at], TypeId::SIZE));
        let (array, is_mixed) =
            (vec![base, count, size, module.size(planes)], body.temporary(TypeId::SIZE, Storage::Register));
        out.push(body.generated(module.runtime_call(Some(is_mixed), "__cordon_tags_are_mixed", array.clone()), loc));
        let is_mixed = module.read(body, is_mixed);
        let (one, total) = (module.size(1), module.binary(BinaryOp::Multiply, count, size));
        for (position, whole, apart) in [(1, one, count), (2, total, size)] {
            let chosen = module.select(is_mixed, whole, apart);
            call.arguments[position] = module.convert(chosen, module.type_of(call.arguments[position]));
        }
        body[id].kind = StmtKind::Call(call);
        let sort = module.runtime_call(None, "__cordon_tags_sort", [array, vec![compare, context]].concat());
        let sort = body.generated(sort, loc);
        let (then, otherwise) = (body.block(vec![sort]), body.block(Vec::new()));
        out.extend([id, body.generated(StmtKind::If { condition: is_mixed, then, otherwise }, loc)]);
    });
}
