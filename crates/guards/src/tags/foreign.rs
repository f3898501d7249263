//! Calls of code that keeps no tags and that no model describes, and inline assembly.

use cordon_ir::*;
use cordon_policy::{Name, Point};

use super::assembly::only_computes;
use super::call::Argument;
use super::names;
use super::rule::{Input, Inputs};
use super::shadow::Range;
use super::tagger::{Slot, Tagger};

impl Tagger<'_, '_> {
    /// The size of what a pointer points to, or `None` for a string. Anything else points to nothing.
    pub fn pointee_size(&self, value: ExprId) -> Option<u64> {
        let (types, ty) = (&self.module.types, self.module.type_of(value));
        match types.pointee(ty).filter(|_| types.is_data_pointer(ty)) {
            Some(pointee) if types.int_kind(pointee) == Some(IntKind::Char) => None,
            Some(pointee) if types.is_void(pointee) => Some(1),
            pointee => Some(pointee.and_then(|pointee| types.size_of(pointee)).unwrap_or(0)),
        }
    }

    /// A pointer as it was before any conversion to `void *`.
    pub fn uncast(&self, mut value: ExprId) -> ExprId {
        let types = &self.module.types;
        while let Expr { kind: ExprKind::Convert(inner), ty } = self.module.exprs[value]
            && types.pointee(ty).is_some_and(|it| types.is_void(it))
            && types.is_data_pointer(self.module.type_of(inner))
        {
            value = inner;
        }
        value
    }

    /// The string for a `char *`, one element for any other pointer, and a record's own bytes.
    fn reached(&mut self, value: ExprId, tag: ExprId) -> Option<Range> {
        if let Some(record) = self.whole_record(value) {
            return Some(record);
        }
        let typed = Some(self.uncast(value)).filter(|&it| self.value_is_set() && self.pointee_size(it) != Some(0));
        let size = match self.pointee_size(typed.unwrap_or(value)) {
            Some(0) => return None,
            Some(size) => {
                let (size, zero) = (self.module.size(size), self.zero());
                self.module.select(value, size, zero)
            }
            None => self.word_from("__cordon_tags_string_size", vec![value]),
        };
        Some(Range::new(value, size, tag))
    }

    pub fn contents(&mut self, value: ExprId, tag: ExprId) -> ExprId {
        let range = self.reached(value, tag);
        range.map(|range| self.peek(range)).unwrap_or_else(|| self.zero())
    }

    pub fn callee_name(&self, call: &Call) -> Name {
        match call.callee {
            Callee::Direct(function) => Name::new(&self.module.names[self.module.globals[function].name]),
            Callee::Builtin(name) | Callee::Runtime(name) => Name::new(&self.module.names[name]),
            Callee::Indirect(_) => Name::new("(foreign function)"),
        }
    }

    pub fn argument_inputs(callee: &Name, computes: bool, position: usize, tag: ExprId) -> Inputs {
        vec![
            ("callee", Input::Name(callee.clone())),
            ("name", Input::Name(names::part(callee, position + 1))),
            ("computes", Input::Flag(computes)),
            ("vt", Input::Tag(tag)),
        ]
    }

    /// Fires `ExtCallT` and `ComputeT` on the merged tags of the arguments, and gives the tag of what the callee makes.
    pub fn call_outside(&mut self, callee: &Name, computes: bool, merged: ExprId) -> ExprId {
        let inputs = vec![
            ("callee", Input::Name(callee.clone())),
            ("computes", Input::Flag(computes)),
            ("vt", Input::Tag(merged)),
        ];
        self.fire(Point::ExtCall, inputs, None, &[]);
        self.computed(callee, computes, merged)
    }

    pub fn computed(&mut self, callee: &Name, computes: bool, merged: ExprId) -> ExprId {
        let mut inputs = Self::argument_inputs(callee, computes, 0, merged);
        inputs[1].1 = Input::Name(names::part(callee, "return"));
        self.fire_for_tag(Point::Compute, inputs)
    }

    fn judge_foreign(&mut self, callee: &Name, computes: bool, arguments: &[Argument]) -> ExprId {
        let mut merged = self.zero();
        for (position, argument) in arguments.iter().enumerate() {
            let mut inputs = Self::argument_inputs(callee, computes, position, argument.tag);
            if self.needs_contents(Point::ExtArg, &inputs, false) {
                inputs.push(("contents", Input::Tag(self.contents(argument.value, argument.tag))));
            }
            let tag = self.fire_for_tag(Point::ExtArg, inputs);
            merged = self.merge(merged, tag);
        }
        self.call_outside(callee, computes, merged)
    }

    pub fn before_foreign(&mut self, call: &Call, arguments: &[Argument]) -> ExprId {
        self.judge_foreign(&self.callee_name(call), matches!(call.callee, Callee::Builtin(_)), arguments)
    }

    /// The callee may have written what its arguments point to, so no old tag there can be relied on.
    pub fn after_foreign(&mut self, call: &Call, arguments: &[Argument], computed: ExprId) {
        for (position, argument) in arguments.iter().enumerate() {
            self.note_foreign_write(*argument, arguments.get(position + 1).map(|next| next.value), computed);
        }
        let result = call.result.map(|result| self.module.read(self.body, result));
        let tag = result.map_or(computed, |result| self.adopt(result, computed));
        self.give_result(call, tag);
    }

    /// The size of the buffer that an argument plainly is: an array, or bytes whose `size_t` comes next.
    fn buffer_size(&mut self, value: ExprId, next: Option<ExprId>) -> Option<ExprId> {
        let (types, typed) = (&self.module.types, self.uncast(value));
        let whole = match self.module.exprs[typed].kind {
            ExprKind::AddressOf(first) => match self.module.exprs[first].kind {
                PlaceKind::Index(array, index) if self.is_zero(index) => types.size_of(self.module.exprs[array].ty),
                _ => None,
            },
            _ => None,
        };
        let is_size = |&next: &ExprId| types.int_kind(self.module.type_of(next)) == types.int_kind(TypeId::SIZE);
        match next.filter(is_size).filter(|_| self.pointee_size(value).is_none_or(|size| size == 1)) {
            Some(size) => {
                let arguments = vec![self.word(value), size, self.module.size(whole.unwrap_or(u64::MAX))];
                Some(self.word_from("__cordon_tags_buffer_size", arguments))
            }
            None => whole.map(|size| self.module.size(size)),
        }
    }

    /// `next` is the argument after this one.
    pub fn note_foreign_write(&mut self, argument: Argument, next: Option<ExprId>, computed: ExprId) {
        let pointee = self.module.types.pointee(self.module.type_of(argument.value));
        let is_writable = pointee.is_some_and(|it| !self.module.types.qualifiers(it).contains(Qualifiers::CONST));
        let matters = self.policy.value.is_some() && !(self.value_is_set() && self.is_zero(computed));
        if !is_writable || !matters {
            return;
        }
        let size = if self.value_is_set() { self.buffer_size(argument.value, next) } else { None };
        let buffer = size.map(|size| Range::new(argument.value, size, argument.tag));
        if let Some(range) = buffer.or_else(|| self.reached(argument.value, argument.tag)) {
            self.fill_values(range, computed, true);
        }
    }

    pub fn foreign_call(&mut self, id: StmtId, call: &Call, arguments: &[Argument]) {
        if arguments.iter().any(|it| self.module.types.is_data_pointer(self.module.type_of(it.value))) {
            self.trust(id, "a C library function that is not modelled");
        }
        let computed = self.before_foreign(call, arguments);
        if !matches!(call.callee, Callee::Builtin(_)) {
            self.publish_counters();
        }
        self.out.push(id);
        self.after_foreign(call, arguments, computed);
    }

    /// Assembly outside a function that keeps tags may be called by anyone, so it is judged once, as the program starts:
    /// as if `function` were called, and ran it.
    pub fn loose_assembly(&mut self, function: Name, text: &[u8]) {
        let (outer, nobody) = (self.saved_counters(), self.module.size(cordon_policy::identity("")));
        self.fire(Point::Call, vec![("caller", Input::Tag(nobody)), ("callee", Input::Name(function))], None, &[]);
        self.judge_foreign(&Name::new("asm"), only_computes(text, self.module.types.target.arch), &[]);
        self.set_each(Slot::Counter, &outer);
    }

    /// Assembly is a foreign function named `asm`.
    pub fn asm(&mut self, id: StmtId, asm: &Asm) {
        let mut arguments = Vec::new();
        for operand in asm.outputs.iter().chain(&asm.inputs) {
            let value = match operand.value {
                AsmValue::Input(value) => value,
                AsmValue::Output(register) if operand.constraint.contains(&b'+') => {
                    self.module.read(self.body, register)
                }
                AsmValue::Output(_) => continue,
                AsmValue::Memory(place) => self.module.address_of(place),
            };
            arguments.push(Argument { value, tag: self.tag(value) });
        }
        let is_barrier = asm.template.trim_ascii().is_empty();
        let reaches = !only_computes(&asm.template, self.module.types.target.arch)
            || asm.clobbers.iter().any(|clobber| **clobber == *b"memory")
            || asm.outputs.iter().chain(&asm.inputs).any(|operand| matches!(operand.value, AsmValue::Memory(_)));
        if !is_barrier {
            self.trust(id, "inline assembly");
        }
        let computed = self.judge_foreign(&Name::new("asm"), is_barrier || !reaches, &arguments);
        for operand in &asm.outputs {
            match operand.value {
                AsmValue::Output(_) if is_barrier && operand.constraint.contains(&b'+') => {}
                AsmValue::Output(register) => self.assign(register, computed),
                AsmValue::Memory(place) if !is_barrier => self.store(id, place, computed),
                AsmValue::Memory(_) | AsmValue::Input(_) => {}
            }
        }
        self.out.push(id);
    }
}
