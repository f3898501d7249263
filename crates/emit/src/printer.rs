//! The printer's state, and the order of the parts of a translation unit.

use std::borrow::Cow;

use cordon_base::{Host, IndexSet};
use cordon_ir::reach::Reach;
use cordon_ir::{Body, Definition, GlobalId, Module, SiteId, Verbatim};
use cranelift_entity::{EntitySet, SecondaryMap};

use crate::Options;
use crate::code::is_for_the_host;
use crate::data::StaticHomes;
use crate::literal::quoted;
use crate::names::{FileNames, Kind};
use crate::output::Output;
use crate::plan::Plan;
use crate::types::PrintedTypes;

/// Warnings that some hosts make errors, even under `-w`. The user's source has been judged already.
const NOT_ERRORS: [&str; 3] = ["incompatible-pointer-types", "int-conversion", "return-type"];
const NOT_ERRORS_IN_CLANG: [&str; 2] = ["incompatible-function-pointer-types", "atomic-access"];

pub struct Printer<'m> {
    pub module: &'m Module,
    pub options: Options<'m>,
    pub reach: Reach,
    pub homes: StaticHomes,
    pub names: FileNames<'m>,
    pub types: PrintedTypes<'m>,
    /// The globals that an expression may name by now.
    pub declared: EntitySet<GlobalId>,
    /// In the order of their records.
    pub sites: IndexSet<SiteId>,
    /// Comes after the types and before all of `out`.
    pub declarations: Output<'m>,
    /// The definitions.
    pub out: Output<'m>,
    /// The function being printed, and how.
    pub function: Option<&'m Body>,
    pub plan: Plan,
}

impl<'m> Printer<'m> {
    pub fn new(module: &'m Module, options: Options<'m>) -> Self {
        let reach = Reach::new(module);
        let homes = StaticHomes::new(module, &reach);
        Printer {
            module,
            options,
            names: FileNames::new(module, &reach, &homes.function_of),
            reach,
            homes,
            types: PrintedTypes::new(&module.files),
            declared: EntitySet::new(),
            sites: IndexSet::default(),
            declarations: Output::new(&module.files),
            out: Output::new(&module.files),
            function: None,
            plan: Plan::default(),
        }
    }

    pub fn unit(mut self) -> Vec<u8> {
        self.declarations.move_to_generated();
        self.out.move_to_generated();
        self.verbatim();
        for id in self.definition_order() {
            match &self.module.globals[id].definition {
                Definition::Code(body) => self.function_definition(id, body),
                Definition::None => self.declare_global(id),
                Definition::Tentative | Definition::Data(_) => self.variable_definition(id),
            }
        }
        self.site_table();
        self.complete_records();
        let parts = [self.head(), self.types.finish(), self.declarations.finish(), self.out.finish()];
        parts.concat()
    }

    /// What needs a definition or declaration of its own at file scope.
    fn definition_order(&self) -> Vec<GlobalId> {
        let mut listed = SecondaryMap::<GlobalId, bool>::new();
        let all = self.module.order.iter().copied().chain(self.reach.globals());
        all.filter(|&id| self.reach.contains(id) && !std::mem::replace(&mut listed[id], true))
            .filter(|&id| self.homes.function_of[id].is_none() && self.as_string_literal(id).is_none())
            .collect()
    }

    fn head(&self) -> Vec<u8> {
        let mut head = Output::new(&self.module.files);
        if !self.options.main_file.is_empty() {
            head.directive("", format!("1 {}", quoted(self.options.main_file)).as_bytes());
        }
        let host = self.module.types.target.host;
        head.move_to_generated();
        let of_clang = NOT_ERRORS_IN_CLANG.iter().filter(|_| host == Host::Clang);
        for warning in NOT_ERRORS.iter().chain(of_clang) {
            head.directive("pragma", format!("GCC diagnostic ignored \"-W{warning}\"").as_bytes());
        }
        // These come first because one may declare types, as that of gcc's `<arm_neon.h>` does.
        for text in &self.module.verbatim {
            if let Verbatim::Pragma(pragma) = text
                && is_for_the_host(pragma)
            {
                head.directive("pragma", pragma);
            }
        }
        [&head.finish(), self.options.prelude, b"\n"].concat()
    }

    fn verbatim(&mut self) {
        for text in &self.module.verbatim {
            match text {
                Verbatim::Asm(code) => self.out.display(format_args!("__asm__({});", quoted(code))),

                Verbatim::Pragma(_) => {}
                Verbatim::Ident(text) if text.starts_with(b"\"") => self.out.directive("ident", text),
                Verbatim::Ident(text) => self.out.directive("ident", quoted(text).as_bytes()),
            }
        }
    }

    pub fn body(&self) -> &'m Body {
        self.function.expect("only a function has locals, labels and statements")
    }

    pub fn global_name(&self, id: GlobalId) -> Cow<'m, str> {
        let kept = match self.homes.function_of[id] {
            Some(_) => !self.plan.names.is_static_renamed(id),
            None => self.names.is_kept(id),
        };
        self.names.choose(Some(self.module.globals[id].name), kept, Kind::Global, id)
    }
}
