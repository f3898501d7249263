//! Leaves an unused byte after a variable.
//!
//! The variable keeps its name, type and symbol, and gets a section of its usual kind to share with one small
//! neighbour. Both are `used`, so neither host splits, merges or reorders them, even under `-flto`. A padded struct
//! with the variable as its alias would serve the linker as well, but the debugger would show the struct or nothing.

use cordon_base::Host;
use cordon_ir::{Definition, ExprId, ExprKind, GlobalId, Init, Operand, Origin, PlaceKind, Qualifiers};
use cranelift_entity::EntityRef;

use crate::attribute;
use crate::literal::quoted;
use crate::names::Kind;
use crate::printer::Printer;
use crate::types::Constness;

#[derive(Clone, Copy)]
pub enum Gap {
    /// None is wanted or possible, or it is one more element of a string.
    None,
    Neighbour(Section),
    /// A common symbol has no section, so it is declared twice: as it is for the code, and larger for the linker.
    LargerCommon,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Data,
    Zeroes,
    Constants,
    /// Constants that the loader must first relocate.
    Relocated,
    ThreadData,
    ThreadZeroes,
}

impl Printer<'_> {
    pub(super) fn gap(&self, id: GlobalId) -> Gap {
        let (module, global) = (self.module, &self.module.globals[id]);
        // The objects of a section that the user named must stay adjacent.
        if !global.gap_after || global.origin == Origin::String || module.has_attribute(id, "section") {
            return Gap::None;
        }
        let init = match &global.definition {
            Definition::None | Definition::Code(_) => return Gap::None,
            Definition::Tentative if module.is_common(id) => return Gap::LargerCommon,
            Definition::Tentative => None,
            Definition::Data(init) => Some(init),
        };
        let qualifiers = self.module.types.object_qualifiers(global.ty);
        let is_zero = init.is_none_or(|init| self.is_zero(init));
        Gap::Neighbour(match (global.thread_local, qualifiers.contains(Qualifiers::CONST)) {
            (true, false) if is_zero => Section::ThreadZeroes,
            (true, _) => Section::ThreadData,
            (false, false) if is_zero => Section::Zeroes,
            (false, true) if init.is_some_and(|init| self.holds_address(init)) => Section::Relocated,
            (false, true) if !qualifiers.contains(Qualifiers::VOLATILE) => Section::Constants,
            (false, _) => Section::Data,
        })
    }

    fn is_zero(&self, init: &Init) -> bool {
        cordon_base::recurse(|| match init {
            Init::Scalar(value) => self.module.exprs.as_int(*value) == Some(0),
            Init::Units(units) => units.iter().all(|&unit| unit == 0),
            Init::Elements(ranges) => ranges.iter().all(|range| self.is_zero(&range.value)),
            Init::Fields(fields) => fields.iter().all(|(_, init)| self.is_zero(init)),
        })
    }

    fn holds_address(&self, init: &Init) -> bool {
        let mut found = false;
        init.values(&mut |value| found |= self.needs_relocation(value));
        found
    }

    fn needs_relocation(&self, value: ExprId) -> bool {
        let exprs = &self.module.exprs;
        let (mut addresses, mut labels) = (0, 0);
        exprs.walk(Operand::Value(value), &mut |part| match part {
            Operand::Place(place) => addresses += usize::from(matches!(exprs[place].kind, PlaceKind::Global(_))),
            Operand::Value(value) => {
                addresses += usize::from(matches!(exprs[value].kind, ExprKind::Site(_)));
                labels += usize::from(matches!(exprs[value].kind, ExprKind::LabelAddress(_)));
            }
        });
        // Two labels can only be a difference, which the assembler works out.
        addresses > 0 || labels == 1
    }

    pub(super) fn section_attributes(&self, id: GlobalId, section: Section) -> String {
        let kind = match section {
            Section::Data => ".data",
            Section::Zeroes => ".bss",
            Section::Constants => ".rodata",
            Section::Relocated => ".data.rel.ro",
            Section::ThreadData => ".tdata",
            Section::ThreadZeroes => ".tbss",
        };
        let name = &self.module.names[self.module.globals[id].name];
        let name: String = name.chars().filter(|letter| letter.is_ascii_alphanumeric() || *letter == '_').collect();
        let in_order = if self.module.types.target.host == Host::Gcc { ",no_reorder" } else { "" };
        format!(" __attribute__((section(\"{kind}.cordon.{name}.{}\"),used{in_order}))", id.index())
    }

    /// The neighbour has the variable's qualifiers and relocations, since these decide the flags of a section.
    pub(super) fn neighbour(&mut self, id: GlobalId, section: Section) {
        let global = &self.module.globals[id];
        let name = self.names.made_up(None, Kind::Gap, id.index());
        let qualifiers = self.module.types.object_qualifiers(global.ty);
        let word = |qualifier, word| if qualifiers.contains(qualifier) { word } else { "" };
        let (constant, volatile) = (word(Qualifiers::CONST, "const "), word(Qualifiers::VOLATILE, "volatile "));
        let thread = if global.thread_local { "__thread " } else { "" };
        let (ty, value) = match section {
            Section::Relocated => ("const volatile void *", format!("&{name}")),
            Section::Zeroes | Section::ThreadZeroes => ("char ", "0".to_owned()),
            Section::Data | Section::Constants | Section::ThreadData => ("char ", "1".to_owned()),
        };
        let attributes = self.section_attributes(id, section);
        self.out.display(format_args!("static {thread}{ty}{constant}{volatile}{name}{attributes}={value};"));
    }

    pub(super) fn larger_common(&mut self, id: GlobalId) {
        self.declare_global(id);
        let global = &self.module.globals[id];
        let variable = self.declaration(global.ty, "variable", Constness::Dropped);
        let name = self.names.made_up(None, Kind::Gap, id.index());
        let symbol = quoted(self.module.symbol(id).as_bytes());
        let attributes = attribute::spell(&self.module.names, &global.attributes);
        self.out.move_to(global.loc);
        self.out.display(format_args!("struct{{{variable};char gap;}}{name} __asm__({symbol}){attributes};"));
    }
}
