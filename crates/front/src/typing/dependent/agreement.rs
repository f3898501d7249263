//! Whether two types have the same annotations, for inner pointers, function pointers and redeclarations.

use super::*;

impl Typer<'_> {
    /// The types are compatible in C. A default that says nothing about bounds agrees with anything.
    pub(super) fn annotations_agree(&self, a: TypeId, b: TypeId) -> bool {
        let types = self.types();
        if let (Some(a), Some(b)) = (types.signature(a), types.signature(b)) {
            let mut parts = a.parameters.iter().zip(&b.parameters).chain([(&a.result, &b.result)]);
            return parts.all(|(&a, &b)| recurse(|| self.annotations_agree(a, b)));
        }
        let (Some(inner_a), Some(inner_b)) = (types.referent(a), types.referent(b)) else { return true };
        let is_unspecified = |it: Annotation| it.kind == PointerKind::Trusted && !is_written(it);
        let (first, second) = (self.annotation(a), self.annotation(b));
        is_unspecified(first)
            || is_unspecified(second)
            || self.same_promise(first, second, inner_a) && recurse(|| self.annotations_agree(inner_a, inner_b))
    }

    fn same_promise(&self, a: Annotation, b: Annotation, element: TypeId) -> bool {
        let types = self.types();
        let fixed_count = |it: Annotation| match (it.kind, it.bounds) {
            (PointerKind::Plain | PointerKind::Single, _) => Some(1),
            (PointerKind::Array, None) if it.terminator.is_some() => Some(0),
            (PointerKind::Array, Some(Bounds::Count(count))) => match types[count].kind {
                TermKind::Int(count) => Some(count),
                _ => None,
            },
            _ => None,
        };
        let in_elements = |bounds| match bounds {
            Bounds::Bytes(count) if types.size_of(element) == Some(1) => Bounds::Count(count),
            other => other,
        };
        let same_extent = match (fixed_count(a), a.bounds, b.bounds) {
            (Some(count), ..) => fixed_count(b) == Some(count),
            (None, Some(a), Some(b)) => checked::same_bounds(types, in_elements(a), in_elements(b)),
            (None, first, second) => a.kind == b.kind && first == second,
        };
        same_extent && a.terminator == b.terminator && a.non_null == b.non_null
    }

    /// Reports a conversion between pointers to two types that differ only in their annotations.
    pub(super) fn report_disagreement(&mut self, old: TypeId, new: TypeId, loc: Loc) {
        let spelt = self.spell(old);
        if self.types().is_function(old) {
            self.diagnostics
                .error(loc, format!("the two function types '{spelt}' have different annotations"))
                .help("write the function's annotations on the pointer's parameters and result too");
            return;
        }
        let [given, wanted] = [old, new].map(|ty| self.describe_annotation(ty));
        self.diagnostics.error(loc, format!("this points to a '{spelt}' that is {given}, where one that is {wanted} is needed"))
   .help("an inner pointer's annotation must be the same on both sides; write it after the first '*', as in 'char *NTS *names'");
    }

    fn describe_annotation(&self, ty: TypeId) -> &'static str {
        let Annotation { kind, terminator, non_null, .. } = self.annotation(ty);
        match kind {
            _ if terminator.is_some() => "terminated ('NTS')",
            PointerKind::Plain | PointerKind::Single if non_null => "'NONNULL'",
            PointerKind::Plain | PointerKind::Single => "'SAFE'",
            PointerKind::Array => "counted",
            PointerKind::Sentinel => "'SNT'",
            PointerKind::Automatic { .. } => "wide",
            PointerKind::Trusted => "trusted",
        }
    }

    fn has_written_annotation(&self, ty: TypeId) -> bool {
        self.types().any_derivation(ty, &|part| is_written(self.annotation(part)))
    }

    /// Gives a declaration with no annotations the earlier ones, and reports one that has others.
    pub fn redeclare_annotations(&mut self, entity: EntityId, name: ast::Name, new: &mut TypeId) {
        let Global { ty: old, loc: earlier, .. } = self.entities[entity].global;
        let is_unprototyped = |ty| self.types().signature(ty).is_some_and(|signature| !signature.prototyped);
        let is_comparable = !self.entities[entity].implicit && !is_unprototyped(old) && !is_unprototyped(*new);
        if !self.is_dependent() || !is_comparable || !self.compatible(old, *new) {
            return;
        }
        if !self.has_written_annotation(*new) {
            let is_ours = !self.types().is_checked_type(*new) && !self.types().is_array(*new) && !self.is_checked_c();
            *new = if is_ours { old } else { *new };
        } else if !self.annotations_agree(old, *new) {
            self.diagnostics
                .error(name.loc, format!("'{}' is declared again with other annotations", self.text(name.symbol)))
                .note(earlier, "the earlier declaration is here")
                .help("write the same annotations on both, or on the first alone");
            self.entities[entity].global.ty = *new;
        }
    }
}
