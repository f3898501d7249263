//! Bounds on the members of structs and unions (7.1).
//!
//! They may name later members, and those of enclosing records, so they are typed once the outermost one is complete.

use super::bounds::Subject;
use super::term::terms_of;
use super::*;

#[derive(Default)]
pub struct Members {
    /// The records whose members are being typed, outermost first.
    open: Vec<RecordId>,
    /// The complete records whose annotations are still to be typed, each after those that enclose it.
    waiting: Vec<(Vec<RecordId>, ast::RecordId)>,
}

impl<'a> Typer<'a> {
    /// Runs `complete`, which gives the record its layout, under the record's own scope and type variables.
    pub fn define_checked_record(&mut self, record: RecordId, id: ast::RecordId, complete: impl FnOnce(&mut Self)) {
        let written = &self.ast[id];
        let quantifier = match written.generics.as_deref() {
            Some(ast::RecordGenerics::Variables(quantifier)) => Some(quantifier),
            _ => None,
        };
        // A generic record is copied as soon as it is complete, so it cannot wait for those round it.
        let outer = quantifier.map(|_| std::mem::take(&mut self.checked.members));
        self.with_variables(quantifier, |typer, _| {
            typer.begin_generic_record(record, typer.checked.members.open.first().copied());
            typer.checked.members.open.push(record);
            typer.with_scope_kind(written.scope, complete);
            let Members { open, waiting } = &mut typer.checked.members;
            waiting.push((open.clone(), id));
            open.pop();
            if open.is_empty() {
                let waiting = std::mem::take(waiting);
                waiting.iter().for_each(|(chain, id)| typer.annotate_members(chain, &typer.ast[*id]));
                typer.finish_generic_records(waiting.iter().filter_map(|(chain, _)| chain.last().copied()).collect());
            }
        });
        if let Some(outer) = outer {
            self.checked.members = outer;
        }
    }

    /// Judges a member's type by the scope. One that has bounds will have an interface.
    pub fn member_type(&mut self, ty: TypeId, declarator: &ast::Declarator) -> TypeId {
        let has_bounds = declarator.annotations.as_ref().is_some_and(|it| it.bounds.is_some() || !it.facts.is_empty());
        let is_bare = self.types().referent(ty).is_some() && self.types().annotation_of(ty) == Annotation::default();
        let view = if has_bounds && is_bare { bounds::implied_interface(&mut self.module.types, ty) } else { ty };
        let allowed = self.allowed_in_scope(view, declarator.loc, |_| "this member".into());
        if self.types().is_invalid(allowed) { allowed } else { ty }
    }

    fn annotate_members(&mut self, chain: &[RecordId], written: &'a ast::Record) {
        let declarators = written.members.iter().flatten().flat_map(|member| match member {
            ast::Member::Fields { declarators, .. } => &declarators[..],
            ast::Member::StaticAssert(_) | ast::Member::Pragma(_) => &[],
        });
        let annotated: Vec<_> =
            declarators.filter_map(|it| Some((it.declarator.name?, it.declarator.annotations.as_deref()?))).collect();
        let Some(&record) = chain.last().filter(|_| !annotated.is_empty() || !written.facts.is_empty()) else { return };
        self.in_scope(|typer| {
            let mut subjects = Vec::new();
            for (outward, &holder) in chain.iter().rev().enumerate().rev() {
                subjects = typer.bind_members(holder, outward as u32);
            }
            let ty = typer.module.types.intern(TypeKind::Record(record));
            let mut facts = Vec::new();
            for (name, annotations) in annotated {
                let Some(&[own]) = typer.member_path(ty, name).as_deref() else { continue };
                let more = typer.annotate(&mut subjects, own as usize, annotations);
                let own = &mut subjects[own as usize];
                let bounds = typer.types().declared_bounds(own.ty);
                if !typer.names_only_members(bounds.into_iter().flat_map(Bounds::terms), annotations.loc) {
                    own.ty = TypeId::INVALID;
                }
                facts.extend(more.into_iter().filter(|&fact| typer.is_member_fact(fact, annotations.loc)));
            }
            for written in written.facts.chunks(1) {
                let mut more = Vec::new();
                typer.declare_facts(&mut subjects, None, written, &mut more);
                facts.extend(more.into_iter().filter(|&fact| typer.is_member_fact(fact, written[0].loc)));
            }
            typer.store_member_bounds(chain, &subjects, facts, written.loc);
        });
    }

    /// Makes the record's members visible by name, and gives one subject for each field.
    pub fn bind_members(&mut self, record: RecordId, outward: u32) -> Vec<Subject> {
        let ty = self.module.types.intern(TypeKind::Record(record));
        let fields = self.types().fields(ty).to_vec();
        let bind = |(field, position): (&cordon_ir::Field, u32)| {
            Subject::new(self.bind_member(field, TermKind::Member { outward, position }), field.ty)
        };
        fields.iter().zip(0..).map(bind).collect()
    }

    fn bind_member(&mut self, field: &cordon_ir::Field, kind: TermKind) -> TermId {
        if let Some(name) = field.name {
            return self.bind_term(name, kind, field.ty);
        }
        let anonymous = self.module.types.term(kind, field.ty);
        for (inner, position) in self.types().fields(field.ty).to_vec().iter().zip(0..) {
            recurse(|| self.bind_member(inner, TermKind::Field(anonymous, position)));
        }
        anonymous
    }

    fn is_member_fact(&mut self, fact: Fact, loc: Loc) -> bool {
        if !matches!(fact, Fact::Bounds { .. }) {
            self.error(loc, "a where clause among members can only declare bounds");
            return false;
        }
        self.names_only_members(terms_of(fact), loc)
    }

    fn names_only_members(&mut self, terms: impl IntoIterator<Item = TermId>, loc: Loc) -> bool {
        let variable = self.leaves(terms).into_iter().find_map(|leaf| match leaf {
            TermKind::Local(local) => self.function.tree[local].name,
            TermKind::Global(global) => Some(self.global(global).name),
            _ => None,
        });
        if let Some(name) = variable {
            self.error(loc, format!("a member's bounds can name only members, and '{}' is not one", self.text(name)));
        }
        variable.is_none()
    }

    fn store_member_bounds(&mut self, chain: &[RecordId], subjects: &[Subject], facts: Vec<Fact>, loc: Loc) {
        let subjects: Vec<_> = subjects.iter().zip(0..).filter(|(it, _)| !self.types().is_invalid(it.ty)).collect();
        for &(subject, _) in &subjects {
            let Some(bounds) = self.types().declared_bounds(subject.ty) else { continue };
            let is_interface = self.types().interface(subject.ty).is_some();
            if self.names_only_members(bounds.terms(), loc) {
                self.note_members_in_bounds(chain, bounds.terms().collect(), is_interface);
            }
        }
        for &fact in &facts {
            self.note_members_in_bounds(chain, terms_of(fact), false);
        }
        let Some(layout) = chain.last().and_then(|&record| self.module.types.records[record].layout.as_mut()) else {
            return;
        };
        subjects.into_iter().for_each(|(subject, position): (_, usize)| layout.fields[position].ty = subject.ty);
        layout.facts.extend(facts);
    }
}
