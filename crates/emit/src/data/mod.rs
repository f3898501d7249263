//! Declarations of globals, and definitions of variables.

mod gap;
mod homes;
mod initializer;
mod sites;

pub use homes::StaticHomes;

use cordon_ir::{
    Definition, Global, GlobalId, Init, Inline, IntKind, Length, Linkage, Origin, Qualifiers, TypeId, TypeKind,
};

use self::gap::Gap;
use crate::attribute;
use crate::literal::quoted;
use crate::printer::Printer;
use crate::types::Constness;

/// The attributes whose argument is a symbol in a string.
const NAMING_A_SYMBOL: [&str; 3] = ["alias", "weakref", "ifunc"];

impl<'m> Printer<'m> {
    /// Declares a global ahead of all definitions, unless it is known by now.
    pub fn declare_global(&mut self, id: GlobalId) {
        if self.homes.function_of[id].is_some() || !self.declared.insert(id) {
            return;
        }
        let global = &self.module.globals[id];
        let specifiers = match global.linkage {
            _ if global.in_machine_register => "register ",
            _ if global.inline == Inline::Only && global.body().is_some() => self.function_specifiers(global),
            Linkage::Internal => "static ",
            Linkage::External => "extern ",
        };
        let text = self.global_declaration(id);
        self.declarations.end_line();
        if self.options.debug_info {
            self.declarations.move_to(global.loc);
        }
        self.declarations.display(format_args!("{specifiers}{text};"));
    }

    /// The words before a function's definition. With an earlier plain declaration, they mean the same in each dialect.
    pub fn function_specifiers(&self, function: &Global) -> &'static str {
        match (function.linkage, function.inline) {
            (Linkage::Internal, Inline::No) => "static ",
            (Linkage::Internal, Inline::Hint | Inline::Only) => "static __inline__ ",
            (Linkage::External, Inline::No) => "",
            (Linkage::External, Inline::Hint) => "__inline__ ",
            (Linkage::External, Inline::Only) => "extern __inline__ __attribute__((gnu_inline)) ",
        }
    }

    pub fn variable_definition(&mut self, id: GlobalId) {
        let global = &self.module.globals[id];
        if global.in_machine_register {
            return self.declare_global(id);
        }
        let gap = self.gap(id);
        if let Gap::LargerCommon = gap {
            return self.larger_common(id);
        }
        self.declared.insert(id);
        let declaration = self.global_declaration(id);
        self.out.move_to(global.loc);
        self.out.text(if global.linkage == Linkage::Internal { "static " } else { "" });
        self.out.text(&declaration);
        if let Definition::Data(init) = &global.definition {
            self.out.text("=");
            self.initializer(init, global.ty);
        } else if let Gap::Neighbour(_) = gap {
            // clang would put a tentative definition off until after the gap.
            self.out.text("=");
            self.zero_initializer(global.ty);
        }
        self.out.text(";");
        if let Gap::Neighbour(section) = gap {
            self.neighbour(id, section);
        }
    }

    /// A declaration from after its storage class to before its initialiser.
    fn global_declaration(&mut self, id: GlobalId) -> String {
        let global = &self.module.globals[id];
        let name = self.global_name(id);
        let mut text = if global.thread_local { "__thread " } else { "" }.to_owned();
        let mut alignment = String::new();
        text += &match (global.origin, self.module.types.element(global.ty)) {
            (Origin::String, Some(element)) => {
                let types = &self.module.types;
                let length = self.array_length(global.ty).unwrap_or(0) + u64::from(global.gap_after);
                let array = self.declaration(element, &format!("{name}[{length}]"), Constness::Dropped);
                alignment = format!(" __attribute__((aligned({})))", types.align_of(element));
                format!("const {array}")
            }
            _ => self.declaration(global.ty, &name, Constness::AsWritten),
        };
        let renamed = global.linkage == Linkage::External && !self.names.is_kept(id);
        if global.symbol.is_some() || renamed {
            text += &format!(" __asm__({})", quoted(self.module.symbol(id).as_bytes()));
        }
        text += &alignment;
        text += &attribute::spell_with(&self.module.names, &global.attributes, |attribute, named| {
            if NAMING_A_SYMBOL.contains(&attribute) {
                return quoted(self.printed_symbol(named).as_bytes());
            }
            cordon_base::recurse(|| self.declare_global(named));
            self.global_name(named).into_owned()
        });
        if let Gap::Neighbour(section) = self.gap(id) {
            text += &self.section_attributes(id, section);
        }
        text
    }

    fn printed_symbol(&self, id: GlobalId) -> String {
        let global = &self.module.globals[id];
        if global.linkage == Linkage::External || global.symbol.is_some() || self.names.is_kept(id) {
            self.module.symbol(id).to_owned()
        } else {
            self.global_name(id).into_owned()
        }
    }

    fn array_length(&self, ty: TypeId) -> Option<u64> {
        match *self.module.types.kind(ty) {
            TypeKind::Array { length: Length::Fixed(length), .. } => Some(length),
            _ => None,
        }
    }

    /// The text of a global that can be printed as a literal wherever it is used.
    pub fn as_string_literal(&self, id: GlobalId) -> Option<&'m [u8]> {
        self.string_text(id).filter(|_| !self.module.globals[id].gap_after)
    }

    /// The text of a string of plain characters, without its terminator.
    pub fn string_text(&self, id: GlobalId) -> Option<&'m [u8]> {
        let (global, types) = (&self.module.globals[id], &self.module.types);
        let Global { origin: Origin::String, definition: Definition::Data(Init::Units(units)), .. } = global else {
            return None;
        };
        let element = types.element(global.ty)?;
        let is_plain = types.int_kind(element) == Some(IntKind::Char)
            && types.qualifiers(element).without(Qualifiers::CONST) == Qualifiers::NONE;
        let length = usize::try_from(self.array_length(global.ty)?).ok()?.checked_sub(1)?;
        units.get(..length).filter(|_| is_plain && units[length..].iter().all(|&unit| unit == 0))
    }
}
