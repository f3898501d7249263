//! Checked scopes (2.7): where they begin and end, and which types may be declared or used in them.

use super::*;

#[derive(Default)]
pub struct Scopes {
    current: ScopeKind,
    /// What `#pragma CHECKED_SCOPE push` has saved.
    pushed: Vec<(ScopeKind, Loc)>,
}

impl Typer<'_> {
    pub fn scope_kind(&self) -> ScopeKind {
        self.checked.scopes.current
    }

    pub fn in_checked_scope(&self) -> bool {
        self.scope_kind() != ScopeKind::Unchecked
    }

    pub fn set_scope_kind(&mut self, kind: ScopeKind) {
        use cordon_ir::Scope;
        self.checked.scopes.current = kind;
        self.function.scope = match (kind, self.function.scope) {
            (ScopeKind::Unchecked, Scope::Checked) => Scope::Unchecked,
            (ScopeKind::Unchecked, other) => other,
            (ScopeKind::Checked | ScopeKind::BoundsOnly, _) => Scope::Checked,
        };
    }

    /// With `None`, the scope stays as it is. Either way a pragma inside ends with the work.
    pub fn with_scope_kind<R>(&mut self, kind: Option<ScopeKind>, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.scope_kind();
        self.set_scope_kind(kind.unwrap_or(outer));
        let result = work(self);
        self.set_scope_kind(outer);
        result
    }

    /// The words after `#pragma CHECKED_SCOPE`.
    pub fn scope_pragma(&mut self, words: &[&str], loc: Loc) {
        match words {
            ["on" | "ON"] => self.set_scope_kind(ScopeKind::Checked),
            ["off" | "OFF" | "DEFAULT"] => self.set_scope_kind(ScopeKind::Unchecked),
            ["_Bounds_only"] => self.set_scope_kind(ScopeKind::BoundsOnly),
            ["push"] => self.checked.scopes.pushed.push((self.checked.scopes.current, loc)),
            ["pop"] => match self.checked.scopes.pushed.pop() {
                Some((kind, _)) => self.set_scope_kind(kind),
                None => self.error(loc, "this 'pop' has no '#pragma CHECKED_SCOPE push' before it"),
            },
            _ => self.error(loc, "'#pragma CHECKED_SCOPE' takes 'on', 'off', '_Bounds_only', 'push' or 'pop'"),
        }
    }

    /// What is typed after the end of the file comes from system headers.
    pub fn end_scopes(&mut self) {
        self.set_scope_kind(ScopeKind::Unchecked);
        if let Some((_, loc)) = self.checked.scopes.pushed.pop() {
            self.error(loc, "this 'push' has no '#pragma CHECKED_SCOPE pop' after it");
        }
    }

    /// Why a checked scope refuses the type, if it does. A plain type with an interface is judged by that.
    fn objection(&self, ty: TypeId) -> Option<&'static str> {
        let types = self.types();
        let mut seen = FxHashSet::default();
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop() {
            let ty = types.checked_view(ty);
            match types.kind(ty) {
                TypeKind::Pointer { .. } if types.checked_kind(ty).is_none() => return Some("an unchecked pointer"),
                TypeKind::Array { .. } if types.checked_kind(ty).is_none() => return Some("an unchecked array"),
                TypeKind::Function(signature) if signature.variadic => return Some("variable arguments"),
                TypeKind::Function(signature) if !signature.prototyped => {
                    return Some("a function without a prototype");
                }
                TypeKind::Function(signature) if seen.insert(ty) => {
                    pending.extend(signature.parameters.iter().chain([&signature.result]));
                }
                _ => pending.extend(types.referent(ty)),
            }
        }
        None
    }

    /// In a checked scope, gives the invalid type in place of one that is not allowed there. `what` has the type.
    pub fn allowed_in_scope(&mut self, ty: TypeId, loc: Loc, what: impl FnOnce(&Self) -> String) -> TypeId {
        let Some(objection) = self.in_checked_scope().then(|| self.objection(ty)).flatten() else { return ty };
        let message =
            format!("a checked scope does not allow {objection}: {} has the type '{}'", what(self), self.spell(ty));
        self.diagnostics
            .error(loc, message)
            .help("use a checked type or a bounds-safe interface, or mark the code '_Unchecked'");
        TypeId::INVALID
    }

    /// Judges a variable, member or function where an expression names it.
    pub fn used_in_scope(&mut self, designator: ExprId, name: Symbol) -> ExprId {
        let (ty, loc) = (self.ty(designator), self.loc(designator));
        let quoted = |typer: &Self| format!("'{}'", typer.text(name));
        let allowed = match self.types().signature(ty) {
            _ if !self.in_checked_scope() => return designator,
            None => self.allowed_in_scope(ty, loc, quoted),
            Some(signature) if !signature.prototyped => {
                self.reject_type(loc, format!("{} has no prototype, so a checked scope cannot use it", quoted(self)))
            }
            Some(signature) if signature.variadic && self.format_of(designator).is_none() => self.reject_type(
                loc,
                format!("{} takes variable arguments, so a checked scope cannot use it", quoted(self)),
            ),
            // A plain parameter needs no rule here, since no checked pointer converts to it.
            Some(&Signature { result, .. }) if !self.types().is_invalid(result) => {
                self.allowed_in_scope(result, loc, |typer| format!("the result of {}", quoted(typer)))
            }
            Some(_) => ty,
        };
        if self.types().is_invalid(allowed) { self.invalid(loc) } else { designator }
    }

    /// In a checked scope, a value that has an interface has that type (6.3).
    pub fn as_seen_in_scope(&mut self, value: ExprId) -> ExprId {
        match self.in_checked_scope().then(|| self.types().interface(self.ty(value))).flatten() {
            Some(interface) => {
                let interface = self.module.types.without_bounds(interface);
                self.retype(value, interface)
            }
            None => value,
        }
    }
}
