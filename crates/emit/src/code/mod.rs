//! Function definitions: their heads, blocks and locals.

mod asm;
mod call;
mod expression;
mod place;
mod statement;

pub use expression::Precedence;
pub use statement::is_for_the_host;

use std::borrow::Cow;

use cordon_base::recurse;
use cordon_ir::{Attributes, BlockId, Body, GlobalId, LabelId, LocalId, StmtId, StmtKind, Storage};

use crate::attribute;
use crate::names::Kind;
use crate::plan::{Plan, is_temporary_register};
use crate::printer::Printer;
use crate::types::{Constness, parameter_list};

/// Pragmas that clang accepts only at the very start of a block, even before declarations.
const OPENING_PRAGMAS: [&[u8]; 3] = [b"STDC", b"clang fp", b"float_control"];

/// A definition without these would be another version of its function.
const REPEATED_ATTRIBUTES: [&str; 4] = ["target", "target_clones", "target_version", "cpu_specific"];

/// What the statements inside a loop need to know about it.
#[derive(Clone, Copy, Default)]
struct Enclosing {
    /// The loop whose step `continue` must reach by a `goto`.
    step_of: Option<StmtId>,
}

/// Even without optimisation, gcc puts a constant in place of a `const` parameter when it inlines, and the immediates of
/// intrinsics count on that. So an integer keeps its `const`, unless some pass has made the body set it.
fn parameter_constness(module: &cordon_ir::Module, body: &Body, parameter: LocalId) -> Constness {
    let (local, types) = (&body[parameter], &module.types);
    if local.storage != Storage::Register
        || !types.is_integer(local.ty)
        || types.qualifiers(local.ty) != cordon_ir::Qualifiers::CONST
    {
        return Constness::Dropped;
    }
    let mut is_set = false;
    body.statements.values().for_each(|statement| statement.kind.results(|result| is_set |= result == parameter));
    if is_set { Constness::Dropped } else { Constness::AsWritten }
}

impl<'m> Printer<'m> {
    pub fn function_definition(&mut self, id: GlobalId, body: &'m Body) {
        let (module, function) = (self.module, &self.module.globals[id]);
        // The declaration carries the asm label and the attributes.
        self.declare_global(id);
        let statics = std::mem::take(&mut self.homes.statics_of[id]);
        (self.function, self.plan) = (Some(body), Plan::new(module, body, &statics, &self.names));

        let signature = module.types.signature(function.ty).expect("only a function has a body");
        let parameters = body
            .parameters
            .iter()
            .map(|&it| self.local_declaration(it, parameter_constness(module, body, it)))
            .collect();
        let declarator = self.global_name(id).into_owned() + &parameter_list(parameters, signature.variadic);
        let head = self.declaration(signature.result, &declarator, Constness::AsWritten);
        let repeated = function.attributes.0.iter().filter(|it| REPEATED_ATTRIBUTES.contains(&&module.names[it.name]));
        let attributes = Attributes(signature.attributes.0.iter().chain(repeated).cloned().collect());
        let attributes = attribute::spell(&module.names, &attributes);
        self.out.end_line();
        self.out.move_to(function.loc);
        self.out.display(format_args!("{attributes}{}{head}{{", self.function_specifiers(function)));
        let statements = self.opening_pragmas(body.root);
        statics.into_iter().for_each(|id| self.variable_definition(id));
        self.declare_locals(body.root);
        statements.into_iter().for_each(|id| self.statement(id, Enclosing::default()));
        self.out.move_to(body.end);
        self.out.text("}");
        self.function = None;
    }

    pub fn braced(&mut self, contents: impl FnOnce(&mut Self)) {
        self.out.text("{");
        contents(self);
        self.out.text("}");
    }

    fn block(&mut self, block: BlockId, enclosing: Enclosing) {
        self.braced(|printer| {
            let statements = printer.opening_pragmas(block);
            printer.declare_locals(block);
            recurse(|| statements.into_iter().for_each(|id| printer.statement(id, enclosing)));
        });
    }

    /// Prints the pragmas that must open a block, and returns its other statements.
    fn opening_pragmas(&mut self, block: BlockId) -> Vec<StmtId> {
        let body = self.body();
        let opens = |id: &mut StmtId| match &body[*id].kind {
            StmtKind::Pragma(text) => OPENING_PRAGMAS.iter().any(|start| text.trim_ascii_start().starts_with(start)),
            _ => false,
        };
        let mut statements = std::mem::take(&mut self.plan.statements[block]);
        let count = statements.iter_mut().map(opens).take_while(|&opens| opens).count();
        statements.drain(..count).for_each(|id| self.statement(id, Enclosing::default()));
        statements
    }

    fn declare_locals(&mut self, block: BlockId) {
        let body = self.body();
        for local in std::mem::take(&mut self.plan.declared[block]) {
            let declaration = self.local_declaration(local, Constness::Dropped);
            // Only a variable-length array's declaration is code, but the debugger also tells where each was declared.
            if self.options.debug_info && body[local].name.is_some() {
                self.out.move_to(body[local].loc);
            }
            // Without optimisation, gcc gives every other variable a place in the frame.
            self.out.text(if is_temporary_register(body, local) { "register " } else { "" });
            self.out.text(&declaration);
            self.out.text(";");
        }
    }

    fn local_declaration(&mut self, id: LocalId, constness: Constness) -> String {
        let (local, name) = (&self.body()[id], self.local_name(id));
        let mut text = match (local.storage, self.module.types.element(local.ty)) {
            (Storage::Dynamic { count }, Some(element)) => {
                self.declaration(element, &format!("{name}[{}]", self.local_name(count)), Constness::Dropped)
            }
            _ => self.declaration(local.ty, &name, constness),
        };
        text += &attribute::spell(&self.module.names, &local.attributes);
        if let Some(function) = local.on_unwind {
            self.declare_global(function);
            text += &format!(" __attribute__((cleanup({})))", self.global_name(function));
        }
        text
    }

    fn local_name(&self, local: LocalId) -> Cow<'m, str> {
        self.names.choose(self.body()[local].name, !self.plan.names.is_local_renamed(local), Kind::Local, local)
    }

    fn label_name(&self, label: LabelId) -> Cow<'m, str> {
        self.names.choose(self.body()[label].name, !self.plan.names.is_label_renamed(label), Kind::Label, label)
    }
}
