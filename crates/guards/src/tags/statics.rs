//! Tags variables of static and thread storage, and the pointers in their initialisers.
//!
//! A pointer's tag that is not a constant, as a fresh colour is not, is kept in a companion variable. Every file that
//! names an external variable defines the companion weakly, so one that foreign code defines keeps the default tag.

use cordon_base::Loc;
use cordon_ir::*;
use cordon_policy::{Name, Point, Term};

use super::names;
use super::plan::Plan;
use super::rule::{Input, Inputs, Operands};
use super::shadow::Range;
use super::tagger::{Program, Tagger};
use crate::shared::sizes::known_size;
use crate::shared::tables::{procedure, start_of};

/// All files begin their objects before any tags a pointer to one. Users' constructors start at 101.
const OBJECTS_PRIORITY: i128 = 41;
const POINTERS_PRIORITY: i128 = 42;

#[derive(Clone, Copy)]
pub enum PointerTag {
    Constant(u64),
    Companion(GlobalId),
}

pub fn begin(module: &mut Module, program: &mut Program<'_>, reached: &[GlobalId]) {
    let is_variable = |id: &GlobalId| {
        let global = &module.globals[*id];
        module.types.signature(global.ty).is_none() && !global.in_machine_register && !holds_labels(module, *id)
    };
    let variables: Vec<GlobalId> = reached.iter().copied().filter(is_variable).collect();
    let (per_thread, shared): (Vec<GlobalId>, Vec<GlobalId>) =
        variables.iter().partition(|&&id| module.globals[id].thread_local);
    let objects = generate(module, program, |tagger| {
        variables.iter().for_each(|&id| tagger.choose_pointer_tag(id));
        shared.iter().for_each(|&id| tagger.begin_global(id));
        tagger.judge_loose_assembly(reached);
    });
    let pointers = generate(module, program, |tagger| shared.iter().for_each(|&id| tagger.tag_initialiser(id)));
    run_at_start(module, objects, OBJECTS_PRIORITY);
    run_at_start(module, pointers, POINTERS_PRIORITY);
    if per_thread.iter().any(|&id| !matches!(module.globals[id].definition, Definition::None)) {
        let flag = word_variable(module, "__cordon_thread_is_tagged", Linkage::Internal, true);
        program.begin_thread = Some(generate(module, program, |tagger| {
            let (flag, one) = (tagger.module.global_place(flag), tagger.module.size(1));
            let is_tagged = tagger.read_word(flag);
            let is_new = tagger.module.not(is_tagged);
            tagger.when(is_new, |tagger| {
                tagger.emit(StmtKind::Store(flag, one));
                per_thread.iter().for_each(|&id| tagger.begin_global(id));
                per_thread.iter().for_each(|&id| tagger.tag_initialiser(id));
            });
        }));
    }
}

pub fn run_at_start(module: &mut Module, function: GlobalId, priority: i128) {
    let constructor = module.names.intern("constructor");
    module.globals[function].attributes.add(constructor, vec![AttributeArgument::Int(priority)]);
}

/// Only its own function can name such a table.
fn holds_labels(module: &Module, id: GlobalId) -> bool {
    let mut found = false;
    if let Definition::Data(init) = &module.globals[id].definition {
        init.values(&mut |value| {
            module.exprs.walk(Operand::Value(value), &mut |part| {
                found |= matches!(part, Operand::Value(it) if matches!(module.exprs[it].kind, ExprKind::LabelAddress(_)));
            });
        });
    }
    found
}

fn generate(module: &mut Module, program: &mut Program<'_>, write: impl FnOnce(&mut Tagger<'_, '_>)) -> GlobalId {
    let function = procedure(module, "__cordon_tag_variables", Vec::new());
    let plan = Plan { transparent: false, ..Plan::new(module, function, function, false) };
    module.edit_body(function, |module, body| {
        let mut tagger = Tagger::new(module, body, program, &plan);
        write(&mut tagger);
        tagger.finish();
    });
    function
}

pub fn word_variable(module: &mut Module, name: &str, linkage: Linkage, thread_local: bool) -> GlobalId {
    let mut global = Global::new(module.names.intern(name), TypeId::SIZE, linkage, Origin::Generated, Loc::GENERATED);
    (global.thread_local, global.definition) = (thread_local, Definition::Data(Init::Scalar(module.size(0))));
    if linkage == Linkage::External {
        global.attributes.add(module.names.intern("weak"), Vec::new());
    }
    module.globals.push(global)
}

impl Tagger<'_, '_> {
    fn judge_loose_assembly(&mut self, reached: &[GlobalId]) {
        self.loc = Loc::GENERATED;
        for line in self.module.verbatim.clone() {
            if let Verbatim::Asm(text) = line {
                let file = Name { spellings: Vec::new(), files: self.program.settings.own_patterns.to_vec() };
                self.loose_assembly(file, &text);
            }
        }
        for &id in reached {
            if self.module.globals[id].body().is_some() && self.module.has_attribute(id, "naked") {
                self.loc = self.module.globals[id].loc;
                self.loose_assembly(names::global(self.module, id, self.program.settings), b"ret");
            }
        }
    }

    fn global_inputs(&mut self, id: GlobalId) -> (Inputs, ExprId) {
        let size = known_size(self.module, id).or(self.module.types.size_of(self.module.globals[id].ty));
        let (size, name) = (self.module.size(size.unwrap_or(0)), names::global(self.module, id, self.program.settings));
        let origin = self.module.globals[id].origin;
        let function = match origin {
            Origin::Local(function) => names::global(self.module, function, self.program.settings),
            Origin::File | Origin::String | Origin::Generated => Name::default(),
        };
        let inputs = vec![
            ("function", Input::Name(function)),
            ("name", Input::Name(name)),
            ("size", Input::Tag(size)),
            ("literal", Input::Flag(origin == Origin::String)),
        ];
        (inputs, size)
    }

    fn choose_pointer_tag(&mut self, id: GlobalId) {
        let (inputs, _) = self.global_inputs(id);
        let tag = match self.residual(Point::Global, &inputs, &mut Operands::default()).output("pt") {
            None => PointerTag::Constant(0),
            Some(&Term::Constant(tag)) => PointerTag::Constant(tag),
            // The linker makes one array of these, which programs walk from end to end.
            Some(_) if self.module.has_attribute(id, "section") => return,
            Some(_) => {
                let symbol = self.module.symbol(id).replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
                let Global { linkage, thread_local, .. } = self.module.globals[id];
                let name = format!("__cordon_tag{}_{symbol}", self.program.number);
                // Literals must not share their bytes, nor one object end where another starts.
                self.module.globals[id].gap_after = known_size(self.module, id).is_some();
                PointerTag::Companion(word_variable(self.module, &name, linkage, thread_local))
            }
        };
        self.program.pointer_tags.insert(id, tag);
    }

    pub fn global_tag(&mut self, id: GlobalId) -> ExprId {
        match self.program.pointer_tags.get(&id).copied() {
            None => self.zero(),
            Some(PointerTag::Constant(tag)) => self.module.size(tag),
            Some(PointerTag::Companion(companion)) => {
                let place = self.module.global_place(companion);
                let tag = self.read_word(place);
                self.global_tags.insert(tag, id);
                tag
            }
        }
    }

    fn begin_global(&mut self, id: GlobalId) {
        let is_defined = !matches!(self.module.globals[id].definition, Definition::None);
        let Some(kept) = self.program.pointer_tags.get(&id).copied().filter(|_| is_defined) else { return };
        self.loc = self.module.globals[id].loc;
        let ((inputs, size), start) = (self.global_inputs(id), start_of(self.module, id));
        let tag = self.begin_object(Point::Global, inputs, start, size);
        if let PointerTag::Companion(companion) = kept {
            let place = self.module.global_place(companion);
            self.emit(StmtKind::Store(place, tag));
        }
    }

    fn tag_initialiser(&mut self, id: GlobalId) {
        let mut addresses = Vec::new();
        if let (Definition::Data(init), Some(_)) = (&self.module.globals[id].definition, &self.policy.value) {
            addresses_in(self.module, init, self.module.globals[id].ty, 0, &mut addresses);
        }
        self.loc = self.module.globals[id].loc;
        for (offset, value) in addresses {
            let (start, offset, tag) = (start_of(self.module, id), self.module.size(offset), self.tag(value));
            let size = self.module.size(self.module.types.size_of(self.module.type_of(value)).unwrap_or(0));
            if !self.is_zero(tag) {
                let cell = Range::new(self.module.byte_offset(start, offset), size, tag);
                self.fill_values(cell, tag, true);
            }
        }
    }
}

/// Finds the scalars of an initialiser that are not plain numbers, with their offsets.
fn addresses_in(module: &Module, init: &Init, ty: TypeId, offset: u64, found: &mut Vec<(u64, ExprId)>) {
    cordon_base::recurse(|| match init {
        Init::Scalar(value) if matches!(module.exprs[*value].kind, ExprKind::Int(_) | ExprKind::Float(_)) => {}
        Init::Scalar(value) => found.push((offset, *value)),
        Init::Units(_) => {}
        Init::Elements(ranges) => {
            let element = module.types.element(ty).unwrap_or(ty);
            let stride = module.types.size_of(element).unwrap_or(0);
            for range in ranges {
                let mut inner = Vec::new();
                addresses_in(module, &range.value, element, offset, &mut inner);
                for (offset, value) in inner {
                    found.extend((range.first..=range.last).map(|index| (offset + index * stride, value)));
                }
            }
        }
        Init::Fields(fields) => {
            for (position, init) in fields {
                let field = &module.types.fields(ty)[*position as usize];
                addresses_in(module, init, field.ty, offset + field.bit_offset / 8, found);
            }
        }
    });
}
