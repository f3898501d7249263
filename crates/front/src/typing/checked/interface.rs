//! `itype`: the checked type that stands for a plain one at a bounds-safe interface (6.3.1).

use super::declarator::Role;
use super::*;

/// How a type compares with the one that it is offered as the interface of.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    Same,
    LosesChecking,
    Differs,
}

impl<'a> Typer<'a> {
    /// Adds the `itype` among the annotations, if there is one. A parameter's is adjusted as its own type was.
    pub fn with_written_interface(&mut self, ty: TypeId, written: Option<&'a ast::Annotations>, role: Role) -> TypeId {
        let Some((interface, loc)) = self.written_interface(written, role) else { return ty };
        self.with_judged_interface(ty, interface, loc)
    }

    /// In `void (*visit)(int *) : itype(_Ptr<void (_Ptr<int>)>)` the annotation stands where that of the result would.
    /// It is the pointer's if it leads to a function and the result does not.
    pub(super) fn with_result_interface(&mut self, result: TypeId, written: &'a ast::FunctionDerivation) -> TypeId {
        let Some((interface, loc)) = self.written_interface(written.annotations.as_deref(), Role::Plain) else {
            return result;
        };
        let has_function = |ty| self.types().any_derivation(ty, &|part| self.types().is_function(part));
        if has_function(interface) && !has_function(result) {
            self.checked.pointer_interface = Some((interface, loc));
            return result;
        }
        let interface = self.module.types.unqualified(interface);
        self.with_judged_interface(result, interface, loc)
    }

    /// The interface that the function type just made has left for its whole declarator.
    pub fn take_pointer_interface(&mut self) -> Option<(TypeId, Loc)> {
        self.checked.pointer_interface.take()
    }

    fn written_interface(&mut self, written: Option<&'a ast::Annotations>, role: Role) -> Option<(TypeId, Loc)> {
        let ast::TypeName { specifiers, declarator } = &self.ast[written?.interface?];
        let role = if role == Role::Parameter { role } else { Role::Plain };
        self.unevaluated(|typer| {
            let base = typer.specified_type(specifiers, false);
            Some((typer.declarator(base, specifiers, declarator, role).ty, specifiers.loc))
        })
    }

    pub fn with_judged_interface(&mut self, ty: TypeId, interface: TypeId, loc: Loc) -> TypeId {
        let types = self.types();
        let problem = match self.likeness(ty, interface) {
            _ if types.is_invalid(ty) || types.is_invalid(interface) => return ty,
            _ if types.referent(ty).is_none() => "only a pointer or an array has an interface",
            Likeness::Differs => "they differ by more than checking",
            Likeness::LosesChecking => "it would lose checking",
            Likeness::Same if !types.is_checked_type(interface) => "it is not a checked type",
            Likeness::Same if types.checked_kind(ty).is_some() => return interface,
            Likeness::Same => return self.module.types.with_interface(ty, interface),
        };
        let message = format!("'{}' cannot be the interface of '{}': {problem}", self.spell(interface), self.spell(ty));
        self.reject_type(loc, message)
    }

    fn likeness(&self, declared: TypeId, interface: TypeId) -> Likeness {
        let types = self.types();
        let same_qualifiers = types.qualifiers(declared) == types.qualifiers(interface);
        if same_qualifiers { recurse(|| self.unqualified_likeness(declared, interface)) } else { Likeness::Differs }
    }

    fn unqualified_likeness(&self, declared: TypeId, interface: TypeId) -> Likeness {
        let types = self.types();
        let kind = types.checked_kind(declared);
        let own = if kind.is_none() || kind == types.checked_kind(interface) {
            Likeness::Same
        } else {
            Likeness::LosesChecking
        };
        match (types.kind(declared), types.kind(interface)) {
            (TypeKind::Pointer { pointee: a, .. }, TypeKind::Pointer { pointee: b, .. }) => {
                own.max(self.likeness(*a, *b))
            }
            (TypeKind::Array { element: a, length: m, .. }, TypeKind::Array { element: b, length: n, .. })
                if m == n =>
            {
                own.max(self.likeness(*a, *b))
            }
            (TypeKind::Function(a), TypeKind::Function(b))
                if (a.variadic, a.prototyped, a.parameters.len()) == (b.variadic, b.prototyped, b.parameters.len()) =>
            {
                let parts = a.parameters.iter().zip(&b.parameters).chain([(&a.result, &b.result)]);
                parts.map(|(&a, &b)| recurse(|| self.unqualified_likeness(a, b))).max().unwrap_or(Likeness::Same)
            }
            (TypeKind::Array { .. } | TypeKind::Function(_), _) => Likeness::Differs,
            _ if self.compatible_unqualified(declared, interface) || self.is_erasure_of(declared, interface) => {
                Likeness::Same
            }
            _ => Likeness::Differs,
        }
    }

    /// The interface of an lvalue that was reached through a pointer or an array that has one.
    pub(super) fn interface_of_place(&self, place: ExprId) -> Option<TypeId> {
        let through = |whole| recurse(|| self.interface_of_place(whole)).and_then(|ty| self.types().referent(ty));
        self.types().interface(self.ty(place)).or_else(|| match *self.kind(place) {
            ExprKind::Deref(whole) | ExprKind::Index(whole, _) => through(whole),
            ExprKind::Load(place) => recurse(|| self.interface_of_place(place)),
            _ => None,
        })
    }
}
