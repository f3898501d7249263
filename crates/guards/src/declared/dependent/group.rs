//! Groups: the pointers, counts, tags and unions that annotations relate to each other.

use super::*;

/// All that is related to one lvalue, at any remove.
#[derive(Default)]
pub(super) struct Group {
    /// The names of its parts.
    pub names: Vec<TermId>,
    pub declarations: Vec<Declaration>,
    /// Tagged unions, as closed terms.
    pub unions: Vec<TermId>,
}

impl Walker<'_> {
    /// The lvalues that a closed term reads.
    pub fn lvalues_in(&self, term: TermId, found: &mut Vec<TermId>) {
        match self.base.kind(term) {
            TermKind::Local(_) | TermKind::Global(_) | TermKind::Field(..) | TermKind::Deref(_) => found.push(term),
            TermKind::AddressOf(_) => {}
            kind => kind.parts().for_each(|part| recurse(|| self.lvalues_in(part, found))),
        }
    }

    /// A declaration's subject, and then what its bounds read.
    pub fn parts(&self, declaration: &Declaration) -> Vec<TermId> {
        let mut parts = vec![declaration.subject];
        declaration.declared.bounds.terms().for_each(|term| self.lvalues_in(term, &mut parts));
        parts
    }

    /// The names of a declaration's parts, unless it relates its subject to nothing else.
    pub fn related_names(&mut self, declaration: &Declaration) -> Vec<TermId> {
        let mut names: Vec<TermId> = self.parts(declaration).into_iter().map(|it| self.base.name_of_term(it)).collect();
        names.dedup();
        if names.len() > 1 { names } else { Vec::new() }
    }

    /// Has assignments to the parts of a variable's declaration checked, until the current block ends.
    pub fn watch(&mut self, declaration: Declaration) {
        for mut name in self.related_names(&declaration) {
            // Assigning a whole structure changes the count inside it.
            loop {
                self.base.dependents.entry(name).or_default().push(declaration);
                self.base.watched.push(name);
                let TermKind::Field(whole, _) = self.base.kind(name) else { break };
                name = whole;
            }
        }
    }

    /// The declarations that a closed lvalue is a part of.
    pub fn declarations_at(&mut self, lvalue: TermId) -> Vec<Declaration> {
        let name = self.base.name_of_term(lvalue);
        let mut found = self.base.dependents_of(name);
        for involvement in self.base.involvements(name) {
            found.extend(self.base.involved(&involvement, lvalue));
        }
        found
    }

    /// Empty if the lvalue is related to nothing.
    pub fn group_of(&mut self, lvalue: TermId) -> Group {
        let (mut group, mut unseen) = (Group::default(), vec![lvalue]);
        while let Some(lvalue) = unseen.pop() {
            let mut parts = Vec::new();
            for declaration in self.declarations_at(lvalue) {
                let is_new = group.declarations.iter().all(|known| known.name != declaration.name);
                if is_new && !self.related_names(&declaration).is_empty() {
                    parts.extend(self.parts(&declaration));
                    group.declarations.push(declaration);
                }
            }
            for union in self.unions_at(lvalue) {
                if !group.unions.contains(&union) {
                    parts.push(union);
                    self.conditions(union).into_iter().for_each(|(_, it)| self.lvalues_in(it, &mut parts));
                    group.unions.push(union);
                }
            }
            for part in parts {
                let name = self.base.name_of_term(part);
                if !group.names.contains(&name) {
                    group.names.push(name);
                    unseen.push(part);
                }
            }
        }
        group
    }

    /// Whether a place may be in a group. It is asked first, since a closed term for a place costs statements.
    pub fn may_be_grouped(&mut self, place: PlaceId) -> bool {
        let name = self.base.name_of_place(place);
        self.is_total
            && (union::is_beside_tagged_union(self.base.module, place)
                || !self.base.dependents_of(name).is_empty()
                || !self.base.involvements(name).is_empty())
    }

    /// Lists a use of a pointer with bounds such as `__counted_by(*n)`, since a store through an alias of `n` is not seen.
    pub fn list_referenced_count(&mut self, pointer: TypeId) {
        let (types, mut is_referenced) = (self.types(), false);
        for term in self.promise(pointer).bounds.into_iter().flat_map(Bounds::terms) {
            types.walk_term(term, &mut |part| is_referenced |= matches!(types[part].kind, TermKind::Deref(_)));
        }
        if is_referenced {
            self.list("a count that is passed by reference, and that another pointer could change");
        }
    }

    /// Reports each address of a part of a group in a statement, other than the arguments that are `exchanged`.
    pub fn vet_addresses(&mut self, statement: &StmtKind, exchanged: &[PlaceId]) {
        let (exprs, mut places) = (&self.base.module.exprs, Vec::new());
        statement.operands(|operand| {
            exprs.walk(operand, &mut |part| {
                if let Operand::Value(value) = part
                    && let ExprKind::AddressOf(place) = exprs[value].kind
                    && !exchanged.contains(&place)
                {
                    places.push(place);
                }
            })
        });
        places.into_iter().for_each(|place| self.vet_address(place));
    }

    fn vet_address(&mut self, place: PlaceId) {
        let Place { kind, ty } = self.base.module.exprs[place];
        if self.types().signature(ty).is_some_and(|it| wide::has_wide_part(self.types(), it)) {
            let message =
                format!("'{}' takes or gives a wide pointer, so it can only be called", self.base.spell_place(place));
            return self.refuse(message, "give the pointer a count or an end instead");
        }
        self.vet_untagged(place);
        self.list_overlaid(place);
        if self.is_total
            && !matches!(kind, PlaceKind::Index(..) | PlaceKind::Deref(_))
            && !self.types().is_array(ty)
            && self.is_grouped(place)
        {
            let name = self.base.spell_place(place);
            let message = format!("the address of '{name}' cannot be taken, since an annotation depends on it");
            self.refuse(message, "pass the address of a copy, and assign the copy back");
        }
    }

    /// Whether a place is, or holds, a part of a group that reaches outside it.
    pub fn is_grouped(&mut self, place: PlaceId) -> bool {
        let kind = self.base.module.exprs[place].kind;
        let name = self.base.name_of_place(place);
        let mut is_grouped = self.grouped.contains(&name);
        if !is_grouped && self.may_be_grouped(place) {
            let mut names = Vec::new();
            self.detached(|this| {
                let term = this.base.place_term(place);
                names = this.group_of(term).names;
            });
            let is_union_member = matches!(kind, PlaceKind::Field(union, _) if self.is_tagged(self.place_type(union)));
            is_grouped = is_union_member || names.into_iter().any(|part| self.base.is_within(part, name));
        }
        is_grouped
    }
}
