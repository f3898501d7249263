//! The attributes that the headers' annotations expand to, and which part of a declarator each belongs to.

use super::attribute::Written;
use super::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    Kind(PointerKind),
    /// With the terminator as its argument, unless that is 0.
    Terminated,
    NonNull,
    /// With whether null goes with any count.
    Bounds(Extent, bool),
    /// The condition of a union's member.
    When,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Count,
    Bytes,
    /// Both ends, or the upper one alone.
    Range,
}

const SPELLINGS: &[(&str, Notation, Spelling)] = {
    use {Notation::*, PointerKind::*, Spelling::*};
    &[
        ("cordon_safe", Deputy, Kind(Single)),
        ("cordon_sentinel", Deputy, Kind(Sentinel)),
        ("cordon_sequence", Deputy, Kind(Automatic { forward_only: false })),
        ("cordon_forward_sequence", Deputy, Kind(Automatic { forward_only: true })),
        ("cordon_trusted", Deputy, Kind(Trusted)),
        ("cordon_terminated", Deputy, Terminated),
        ("cordon_non_null", Deputy, NonNull),
        ("cordon_count", Deputy, Bounds(Extent::Count, true)),
        ("cordon_bound", Deputy, Bounds(Extent::Range, true)),
        ("cordon_when", Deputy, When),
        ("cordon_single", Ptrcheck, Kind(Single)),
        ("cordon_bidi_indexable", Ptrcheck, Kind(Automatic { forward_only: false })),
        ("cordon_indexable", Ptrcheck, Kind(Automatic { forward_only: true })),
        ("cordon_unsafe_indexable", Ptrcheck, Kind(Trusted)),
        ("cordon_terminated_by", Ptrcheck, Terminated),
        ("cordon_counted_by", Ptrcheck, Bounds(Extent::Count, false)),
        ("cordon_counted_by_or_null", Ptrcheck, Bounds(Extent::Count, true)),
        ("cordon_sized_by", Ptrcheck, Bounds(Extent::Bytes, false)),
        ("cordon_sized_by_or_null", Ptrcheck, Bounds(Extent::Bytes, true)),
        ("cordon_ended_by", Ptrcheck, Bounds(Extent::Range, true)),
        ("cordon_member_counted_by", Ptrcheck, Bounds(Extent::Count, true)),
        ("counted_by", Attribute, Bounds(Extent::Count, true)),
    ]
};

/// Whether the attribute goes into a type, and so is not kept on an entity. `TRUSTED` also marks functions and unions.
pub fn is_annotation(name: &str) -> bool {
    name != "cordon_trusted" && SPELLINGS.iter().any(|row| row.0 == name)
        || matches!(name, "cordon_allocates" | "cordon_frees")
}

impl<'a> Typer<'a> {
    pub(super) fn spelling(&self, attribute: &ast::Attribute) -> Option<(Notation, Spelling)> {
        let name = self.text(attribute.name.symbol);
        SPELLINGS.iter().find(|row| row.0 == name).map(|row| (row.1, row.2))
    }

    /// The annotations that stand at the type which the first `made` derivations give.
    pub(super) fn written_at(&self, declarator: &'a ast::Declarator, made: usize) -> Written<'a> {
        let own: &[ast::Attribute] = match declarator.derivations[..made].last() {
            Some(ast::Derivation::Pointer(pointer)) => &pointer.attributes,
            Some(ast::Derivation::Array(array)) => &array.attributes,
            _ => &[],
        };
        let grouped = declarator.derivations[made..].iter().map_while(|derivation| match derivation {
            ast::Derivation::Attributes(attributes) => Some(attributes),
            _ => None,
        });
        own.iter().chain(grouped.flatten()).filter(|it| self.is_dependent_attribute(it)).collect()
    }

    /// Those that stand outside the declarator's derivations, and so speak of the thing declared.
    pub(super) fn written_around(
        &self,
        specifiers: &'a ast::Specifiers,
        declarator: &'a ast::Declarator,
    ) -> Written<'a> {
        specifiers
            .attributes
            .iter()
            .chain(&declarator.attributes)
            .filter(|it| self.is_dependent_attribute(it))
            .collect()
    }

    /// All that speak of the outermost type.
    pub(super) fn written_outermost(
        &self,
        specifiers: &'a ast::Specifiers,
        declarator: &'a ast::Declarator,
    ) -> Written<'a> {
        let made = declarator.derivations.iter().rposition(derives).map_or(0, |last| last + 1);
        [self.written_at(declarator, made), self.written_around(specifiers, declarator)].concat()
    }

    fn is_dependent_attribute(&self, attribute: &ast::Attribute) -> bool {
        let name = self.text(attribute.name.symbol);
        name.starts_with("cordon_") || name == "counted_by"
    }
}
