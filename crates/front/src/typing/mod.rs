//! Types a translation unit: syntax tree in; a module's types and globals, and a typed tree for each body, out.
//!
//! It accepts what the host merely warns of, and leaves warnings to the host. After an error it goes on with the
//! invalid type, which absorbs whatever would follow from that error.

mod asm;
mod attribute;
mod builtin;
mod call;
mod checked;
mod compatible;
mod constant;
mod conversion;
mod declaration;
mod declarator;
mod dependent;
mod entity;
mod enumeration;
mod expression;
mod finish;
mod float;
mod function;
mod initializer;
mod literal;
mod lvalue;
mod operator;
mod pragma;
mod predefined;
mod query;
mod record;
mod scope;
mod specifier;
mod spelling;
mod statement;
mod static_data;

use cordon_base::{Diagnostics, Host, Loc, Standard, Symbol, recurse};
use cordon_ir::{
    AnnotationId, AttributeArgument, Attributes, BinaryOp, Definition, FloatKind, Global, GlobalId, IntKind, Length,
    Linkage, LocalId, Module, Origin, Qualifiers, RecordId, Signature, TypeId, TypeKind, Types, UnaryOp,
};
use cordon_syntax::ast::{self, Ast};
use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::tree::{self, ExprId, ExprKind, LocalKind, StmtId, StmtKind};
use crate::variable_length;
use checked::Checkedness;
use conversion::Purpose;
use declarator::derives;
use entity::{Entity, EntityId};
use function::FunctionState;
use scope::{Binding, Namespace};

/// Fills `module` with everything but code, and gives the bodies of the functions that are needed.
pub fn translation_unit(
    ast: &Ast,
    module: &mut Module,
    diagnostics: &mut Diagnostics,
) -> Vec<(GlobalId, tree::Function)> {
    let mut typer = Typer {
        ast,
        module,
        diagnostics,
        ordinary: Namespace::default(),
        tags: Namespace::default(),
        entities: entity::Entities::default(),
        records: record::Records::default(),
        pragmas: pragma::Pragmas::default(),
        strings: FxHashMap::default(),
        float_digits: FxHashMap::default(),
        function: FunctionState::default(),
        references: Vec::new(),
        pending_lengths: Vec::new(),
        context: Context::Evaluated,
        checked: checked::State::default(),
        dependent: dependent::State::default(),
    };
    typer.predefine_types();
    for item in &ast.items {
        typer.item(item);
    }
    typer.finish()
}

struct Typer<'a> {
    ast: &'a Ast,
    module: &'a mut Module,
    diagnostics: &'a mut Diagnostics,
    ordinary: Namespace<Binding>,
    tags: Namespace<TypeId>,
    entities: entity::Entities,
    records: record::Records,
    pragmas: pragma::Pragmas,
    /// String literals, by their type and bytes.
    strings: FxHashMap<(TypeId, Box<[u8]>), GlobalId>,
    /// For the spelling of each floating literal, its length without the suffix.
    float_digits: FxHashMap<Symbol, usize>,
    /// The function being typed. At file scope, its arenas hold the expressions of one declaration.
    function: FunctionState,
    /// What the current body or static initialiser needs, were it needed itself.
    references: Vec<EntityId>,
    /// Assignments of variable lengths, which the construct that wrote the type has yet to place.
    pending_lengths: Vec<ExprId>,
    context: Context,
    checked: checked::State,
    dependent: dependent::State,
}

/// What becomes of the expression being typed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Evaluated,
    /// It initialises an object of static storage.
    Static,
    /// It is a length in the parameters of a function that is only declared.
    Prototype,
}

impl Typer<'_> {
    fn item(&mut self, item: &ast::Item) {
        match item {
            ast::Item::Declaration(declaration) => self.declaration(*declaration, &mut Vec::new()),
            ast::Item::Function(function) => self.function_definition(*function),
            ast::Item::StaticAssert(assertion) => self.static_assert(assertion),
            ast::Item::Asm { text, .. } => {
                self.note_assembly_names(text);
                self.module.verbatim.push(cordon_ir::Verbatim::Asm(text.clone()));
            }
            ast::Item::Pragma(pragma) => self.file_pragma(pragma),
        }
        self.report_doubtful_addresses();
        self.function = FunctionState::default();
        self.references.clear();
        self.pending_lengths.clear();
    }

    fn types(&self) -> &Types {
        &self.module.types
    }

    fn text(&self, symbol: Symbol) -> &str {
        &self.module.names[symbol]
    }

    fn host(&self) -> Host {
        self.types().target.host
    }

    fn kind(&self, expr: ExprId) -> &ExprKind {
        &self.function.tree[expr].kind
    }

    fn ty(&self, expr: ExprId) -> TypeId {
        self.function.tree[expr].ty
    }

    fn loc(&self, expr: ExprId) -> Loc {
        self.function.tree[expr].loc
    }

    fn is_invalid(&self, expr: ExprId) -> bool {
        self.types().is_invalid(self.ty(expr))
    }

    fn node(&mut self, kind: ExprKind, ty: TypeId, loc: Loc) -> ExprId {
        self.function.tree.exprs.push(tree::Expr { kind, ty, loc })
    }

    fn invalid(&mut self, loc: Loc) -> ExprId {
        self.node(ExprKind::Invalid, TypeId::INVALID, loc)
    }

    fn error(&mut self, loc: Loc, message: impl Into<String>) {
        self.diagnostics.error(loc, message);
    }

    /// Reports an error, and gives the expression that stands for it.
    fn reject(&mut self, loc: Loc, message: impl Into<String>) -> ExprId {
        self.error(loc, message);
        self.invalid(loc)
    }

    /// Reports an error, and gives the type that stands for it.
    fn reject_type(&mut self, loc: Loc, message: impl Into<String>) -> TypeId {
        self.error(loc, message);
        TypeId::INVALID
    }

    /// Runs work whose errors do not matter, and gives its result if there were none.
    fn quietly<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> Option<R> {
        let (reported, undeclared) = (std::mem::take(self.diagnostics), std::mem::take(&mut self.function.undeclared));
        let result = work(self);
        self.function.undeclared = undeclared;
        (!std::mem::replace(self.diagnostics, reported).has_errors()).then_some(result)
    }

    fn in_context<R>(&mut self, context: Context, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.context, context);
        let result = work(self);
        self.context = outer;
        result
    }

    /// Types something that never runs, and so makes nothing needed.
    fn unevaluated<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let needed = self.references.len();
        let result = self.in_context(Context::Evaluated, work);
        self.references.truncate(needed);
        result
    }
}
