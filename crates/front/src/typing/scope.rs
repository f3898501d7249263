//! Nested scopes, and what an ordinary identifier can stand for.

use super::*;

#[derive(Clone, Copy)]
pub(super) enum Binding {
    Local(LocalId),
    Entity(EntityId),
    /// The functions that share a name through clang's `overloadable`.
    Overloads,
    Typedef(TypeId),
    Enumerator(i128, TypeId),
    /// A parameter of a function that is only declared, which has no storage.
    PrototypeParameter(TypeId),
    /// What only an annotation can name, such as a member.
    Term(cordon_ir::TermId),
    /// An error has been reported about this name.
    Invalid,
}

/// One of C's name spaces. Looking up takes constant time, however deep the scopes are.
pub(super) struct Namespace<T> {
    /// By symbol: the depth of the scope that gave the name its meaning, and that meaning.
    visible: Vec<Option<(usize, T)>>,
    /// What the open scopes have hidden.
    hidden: Vec<(Symbol, Option<(usize, T)>)>,
    /// The length of `hidden` where each open scope began.
    starts: Vec<usize>,
}

impl<T> Default for Namespace<T> {
    fn default() -> Self {
        Namespace { visible: Vec::new(), hidden: Vec::new(), starts: Vec::new() }
    }
}

impl<T: Copy> Namespace<T> {
    pub fn open(&mut self) {
        self.starts.push(self.hidden.len());
    }

    pub fn close(&mut self) {
        let start = self.starts.pop().unwrap_or(0);
        for (name, meaning) in self.hidden.drain(start..).rev() {
            self.visible[name.index()] = meaning;
        }
    }

    pub fn bind(&mut self, name: Symbol, meaning: T) {
        if self.visible.len() <= name.index() {
            self.visible.resize(name.index() + 1, None);
        }
        let old = self.visible[name.index()].replace((self.starts.len(), meaning));
        if !self.starts.is_empty() {
            self.hidden.push((name, old));
        }
    }

    /// Gives a name a meaning that belongs to no scope, and lasts until [`Self::uncover`] is given the result.
    pub fn cover(&mut self, name: Symbol, meaning: T) -> Option<(usize, T)> {
        self.visible.resize(self.visible.len().max(name.index() + 1), None);
        self.visible[name.index()].replace((usize::MAX, meaning))
    }

    pub fn uncover(&mut self, name: Symbol, covered: Option<(usize, T)>) {
        self.visible[name.index()] = covered;
    }

    pub fn find(&self, name: Symbol) -> Option<T> {
        Some(self.visible.get(name.index())?.as_ref()?.1)
    }

    /// Looks in the innermost scope alone.
    pub fn find_here(&self, name: Symbol) -> Option<T> {
        let (depth, meaning) = (*self.visible.get(name.index())?)?;
        (depth == self.starts.len()).then_some(meaning)
    }

    fn innermost(&self) -> Vec<(Symbol, T)> {
        let start = self.starts.last().copied().unwrap_or(0);
        self.hidden[start..].iter().filter_map(|&(name, _)| Some((name, self.find(name)?))).collect()
    }
}

/// What a definition's parameter list declared, for its body to see.
#[derive(Default)]
pub(super) struct SavedScope {
    ordinary: Vec<(Symbol, Binding)>,
    tags: Vec<(Symbol, TypeId)>,
}

impl Typer<'_> {
    pub(super) fn at_file_scope(&self) -> bool {
        self.ordinary.starts.is_empty()
    }

    pub(super) fn in_scope<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.ordinary.open();
        self.tags.open();
        let result = recurse(|| work(self));
        self.tags.close();
        self.ordinary.close();
        result
    }

    pub(super) fn save_scope(&self) -> SavedScope {
        SavedScope { ordinary: self.ordinary.innermost(), tags: self.tags.innermost() }
    }

    pub(super) fn restore_scope(&mut self, saved: SavedScope) {
        saved.ordinary.into_iter().for_each(|(name, binding)| self.ordinary.bind(name, binding));
        saved.tags.into_iter().for_each(|(name, ty)| self.tags.bind(name, ty));
    }

    /// Binds a name that may be declared only once in its scope.
    pub(super) fn bind_once(&mut self, name: ast::Name, binding: Binding) {
        if let Some(old) = self.ordinary.find_here(name.symbol) {
            self.report_redeclaration(name, old);
        }
        self.ordinary.bind(name.symbol, binding);
    }

    pub(super) fn report_redeclaration(&mut self, name: ast::Name, old: Binding) {
        let earlier = match old {
            Binding::Invalid => return,
            Binding::Local(local) => Some(self.function.tree[local].loc),
            Binding::Entity(entity) => Some(self.entities[entity].global.loc),
            Binding::Typedef(ty) => match self.types().written(ty).kind {
                TypeKind::Typedef(typedef) => Some(self.types().typedefs[typedef].loc),
                _ => None,
            },
            Binding::Overloads | Binding::Enumerator(..) | Binding::PrototypeParameter(_) | Binding::Term(_) => None,
        };
        let message = format!("'{}' is already declared in this scope", self.text(name.symbol));
        let error = self.diagnostics.error(name.loc, message);
        if let Some(earlier) = earlier.filter(|loc| !loc.is_generated()) {
            error.note(earlier, "the earlier declaration is here");
        }
    }
}
