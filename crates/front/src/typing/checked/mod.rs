//! The type rules of Checked C. What needs bounds to be inferred is left to the `declared` guard.
//!
//! The rest of typing calls in here where the languages differ. In a file with no Checked C, nothing here does any work.
//! Section numbers are those of the specification, version 0.8.

mod address;
mod agreement;
mod bounds;
mod call;
mod cast;
mod conversion;
mod declaration;
mod existential;
mod format;
mod generic;
mod generic_record;
mod interface;
mod kinds;
mod library;
mod member;
mod opaque;
mod reach;
mod scope;
mod sequencing;
mod statement;
mod term;
mod warning;

use ast::{CheckedKind, ScopeKind};
use cordon_ir::{Annotation, Bounds, Fact, PointerKind, TermId, TermKind};

use super::*;
pub(super) use kinds::Checkedness;
pub(super) use term::{same_bounds, same_term};

#[derive(Default)]
pub(super) struct State {
    scopes: scope::Scopes,
    generics: generic::Generics,
    generic_records: generic_record::GenericRecords,
    existentials: existential::Existentials,
    wrappers: opaque::Wrappers,
    members: member::Members,
    addresses: address::Addresses,
    library: library::Interfaces,
    /// What has been worked out about the parts of records and function types.
    contents: FxHashMap<(TypeId, kinds::Content), bool>,
    /// The type of `_Return_value`, where it may be used.
    result: Option<TypeId>,
    /// A fact is being typed, so `sizeof` may take a type variable.
    in_fact: bool,
    /// The bounds of the static integer being declared, until it has an id.
    integer_bounds: Option<Fact>,
    /// An `itype` after a list of parameters that is not the result's.
    pointer_interface: Option<(TypeId, Loc)>,
    /// Those of the function being declared.
    parameter_places: Vec<Loc>,
    /// The functions that have had a declaration without a prototype.
    unprototyped: FxHashSet<EntityId>,
    /// The entities that annotations name. The guard may read any of them.
    pub mentioned: Vec<EntityId>,
}

/// What is known only for one function, or for one declaration at file scope.
#[derive(Default)]
pub(super) struct InFunction {
    /// For each pointer to an instance, the pointer to the generic function.
    applications: FxHashMap<ExprId, ExprId>,
    /// The compound literals that are arrays with a last element of zero.
    terminated_literals: FxHashSet<ExprId>,
    locals_in_bounds: FxHashSet<LocalId>,
}

impl<'a> Typer<'a> {
    pub fn is_checked_c(&self) -> bool {
        self.ast.is_checked_c
    }

    pub fn checked_type(&mut self, written: ast::CheckedTypeId) -> TypeId {
        match self.ast[written] {
            ast::CheckedType::Pointer { loc, kind, pointee } => {
                let pointee = self.type_name(pointee);
                if self.types().is_invalid(pointee) {
                    return pointee;
                }
                let plain = self.module.types.pointer_to(pointee);
                self.checked_pointer(plain, kind, loc)
            }
            ast::CheckedType::Exists { variable, body } => self.existential_type(variable, body),
            ast::CheckedType::Applied { name, ref arguments } => self.applied_typedef(name, arguments),
        }
    }

    pub fn checked_expression(&mut self, written: &'a ast::CheckedExpr, loc: Loc) -> ExprId {
        match *written {
            ast::CheckedExpr::ReturnValue => match self.checked.result {
                Some(ty) => self.named_term(TermKind::Result, ty, loc),
                None => {
                    self.reject(loc, "'_Return_value' belongs in return bounds or in a function's own where clause")
                }
            },
            ast::CheckedExpr::DynamicCheck(condition) => self.dynamic_check(condition, loc),
            ast::CheckedExpr::InBounds(pointer) => self.in_bounds(pointer, loc),
            ast::CheckedExpr::BoundsCast(cast) => self.bounds_cast(cast, loc),
            ast::CheckedExpr::OpaqueCast { ty, operand } => self.opaque_cast(ty, operand, loc),
            ast::CheckedExpr::Apply { function, ref arguments } => self.applied_function(function, arguments, loc),
            ast::CheckedExpr::Pack { value, package, hidden } => self.pack(value, package, hidden, loc),
        }
    }

    /// A conversion that has been judged already. It stays even where the types differ only in their annotations.
    fn retype(&mut self, value: ExprId, ty: TypeId) -> ExprId {
        let ty = self.module.types.unqualified(ty);
        if self.is_invalid(value) || self.types().same_unqualified(self.ty(value), ty) {
            return value;
        }
        self.node(ExprKind::Convert(value), ty, self.loc(value))
    }
}
