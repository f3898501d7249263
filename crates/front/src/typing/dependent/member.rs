//! The annotations of members: counts that name other members, the conditions of tagged unions, and wide pointers.
//!
//! An unnamed record may name the members of those round it, so all are typed once the outermost is complete.

use cordon_ir::{Fact, Field};

use super::bounds::Neighbours;
use super::*;

#[derive(Default)]
pub struct Members {
    /// The records whose members are being typed, outermost first.
    open: Vec<RecordId>,
    /// The complete records with annotations still to be typed, each after those that enclose it.
    waiting: Vec<(Vec<RecordId>, ast::RecordId)>,
}

/// The names of the members that follow a wide pointer.
const BOUND_NAMES: [&str; 2] = ["__cordon_upper", "__cordon_lower"];

impl<'a> Typer<'a> {
    pub fn begin_members(&mut self, record: RecordId) {
        self.dependent.members.open.push(record);
    }

    pub fn end_members(&mut self, written: ast::RecordId) {
        let is_annotated = !self.annotated_members(written).is_empty();
        let Members { open, waiting } = &mut self.dependent.members;
        waiting.extend(is_annotated.then(|| (open.clone(), written)));
        open.pop();
        if open.is_empty() {
            for (chain, written) in std::mem::take(waiting) {
                self.in_scope(|typer| typer.annotate_record(&chain, written));
            }
        }
    }

    fn annotated_members(&self, record: ast::RecordId) -> Vec<(ast::Name, attribute::Written<'a>)> {
        let mut found = Vec::new();
        for member in self.ast[record].members.iter().flatten() {
            let ast::Member::Fields { specifiers, declarators } = member else { continue };
            for ast::FieldDeclarator { declarator, .. } in declarators {
                let written = self.written_outermost(specifiers, declarator);
                found.extend(declarator.name.filter(|_| !written.is_empty()).map(|name| (name, written)));
            }
        }
        found
    }

    fn annotate_record(&mut self, chain: &[RecordId], written: ast::RecordId) {
        let standalone = chain.iter().rposition(|&record| self.types().records[record].tag.is_some()).unwrap_or(0);
        let chain = &chain[standalone..];
        for (outward, &holder) in chain.iter().rev().enumerate().rev() {
            self.bind_members(holder, outward as u32);
        }
        let Some(&record) = chain.last() else { return };
        let whole = self.module.types.intern(TypeKind::Record(record));
        let mut conditions = Vec::new();
        for (name, mut written) in self.annotated_members(written) {
            let Some(&[position]) = self.member_path(whole, name).as_deref() else { continue };
            let ty = self.types().fields(whole)[position as usize].ty;
            for condition in self.take_attributes(&mut written, &["cordon_when"]) {
                conditions.extend(self.member_condition(chain, condition).map(|it| (position, it, name.loc)));
            }
            let ty = self.member_bounds(ty, written);
            self.set_field_type(record, position, ty);
            for name in self.named_in_bounds(ty) {
                let TermKind::Member { outward, position } = name else { continue };
                let holder = chain[chain.len() - 1 - outward as usize];
                let Some(layout) = &self.types().records[holder].layout else { continue };
                let end = self.as_sentinel(layout.fields[position as usize].ty);
                self.set_field_type(holder, position, end);
            }
        }
        self.tag_union(record, &conditions);
    }

    fn set_field_type(&mut self, record: RecordId, position: u32, ty: TypeId) {
        if let Some(layout) = &mut self.module.types.records[record].layout {
            layout.fields[position as usize].ty = ty;
        }
    }

    fn member_bounds(&mut self, mut ty: TypeId, written: attribute::Written<'a>) -> TypeId {
        for attribute in written {
            let name = self.text(attribute.name.symbol);
            if name == "counted_by" {
                ty = self.counted_by(ty, attribute);
            } else if self.is_dependent() {
                ty = self.with_bounds_written(ty, &vec![attribute], Neighbours::Members, None);
            } else if matches!(name, "cordon_counted_by" | "cordon_member_counted_by") {
                ty = self.quietly(|typer| typer.counted_by(ty, attribute)).unwrap_or(ty);
            }
        }
        ty
    }

    fn counted_by(&mut self, ty: TypeId, attribute: &ast::Attribute) -> TypeId {
        let is_flexible = self.types().array_length(ty) == Some(Length::Unknown);
        let count = self.word_argument(attribute).and_then(|name| self.ordinary.find_here(name));
        let problem = match count {
            _ if self.types().is_invalid(ty) => return ty,
            _ if !is_flexible && !self.types().is_data_pointer(ty) => "goes on a flexible array or a pointer to data",
            Some(Binding::Term(count)) if self.types().is_integer(self.types()[count].ty) => {
                let (kind, bounds, notation) = (PointerKind::Array, Some(Bounds::Count(count)), Notation::Attribute);
                return self
                    .change_annotation(ty, |it| *it = Annotation { kind, bounds, notation, ..Annotation::default() });
            }
            Some(Binding::Term(_)) => "must name a member that is an integer",
            _ => "must name a member of the same structure",
        };
        self.error(attribute.name.loc, format!("'counted_by' {problem}"));
        ty
    }

    fn member_condition(&mut self, chain: &[RecordId], attribute: &ast::Attribute) -> Option<TermId> {
        let is_union = |record: RecordId| self.types().records[record].is_union;
        let ([.., outer, own], &[ast::Argument::Expr(written)]) = (chain, &attribute.arguments[..]) else {
            self.error(attribute.name.loc, "'WHEN' goes on a member of an untagged union that a structure defines");
            return None;
        };
        if is_union(*outer) || !is_union(*own) {
            self.error(attribute.name.loc, "'WHEN' goes on a member of a union that is a member of a structure");
            return None;
        }
        let condition = self.argument(written, false, Notation::Deputy, Neighbours::Members)?;
        if self.leaves([condition]).iter().any(|name| matches!(name, TermKind::Member { outward: 0 | 2.., .. })) {
            self.error(attribute.name.loc, "a condition can name only the members that stand beside its union");
            return None;
        }
        Some(condition)
    }

    fn tag_union(&mut self, record: RecordId, conditions: &[(u32, TermId, Loc)]) {
        let Some(layout) = self.types().records[record].layout.as_ref().filter(|_| !conditions.is_empty()) else {
            return;
        };
        let lacks_condition = |&(position, _): &(u32, &Field)| conditions.iter().all(|it| it.0 != position);
        if let Some((_, field)) = (0..).zip(&layout.fields).find(lacks_condition) {
            self.error(field.loc, "this member needs a 'WHEN(condition)', since others in its union have one");
        }
        let mut earlier = Vec::new();
        for &(_, condition, loc) in conditions {
            let own = self.alternatives(condition);
            let is_certain = |term: TermId| matches!(self.types()[term].kind, TermKind::Int(1..));
            let overlaps = |a, b| is_certain(a) || is_certain(b) || checked::same_term(self.types(), a, b);
            if own.iter().any(|&a| earlier.iter().any(|&b| overlaps(a, b))) {
                self.error(loc, "this member's condition holds together with that of an earlier one");
            }
            earlier.extend(own);
        }
        if let Some(layout) = &mut self.module.types.records[record].layout {
            layout.facts.extend(conditions.iter().map(|&(position, condition, _)| Fact::When { position, condition }));
        }
        self.module.annotated = true;
    }

    /// The operands of a chain of `||`, without those that are never true.
    fn alternatives(&self, condition: TermId) -> Vec<TermId> {
        match self.types()[condition].kind {
            TermKind::Binary(BinaryOp::Or, a, b) => recurse(|| [self.alternatives(a), self.alternatives(b)].concat()),
            TermKind::Int(0) => Vec::new(),
            _ => vec![condition],
        }
    }

    /// Adds room for the bounds after the last member, if that is wide. As unnamed bit-fields they take no initialiser.
    pub fn widen_member(&mut self, fields: &mut Vec<Field>, is_union: bool) {
        let Some(&Field { ty, loc, .. }) = fields.last() else { return };
        let own = self.annotation(ty);
        if self.types().is_array(ty) && own.terminator.is_some_and(|terminator| terminator != 0) {
            self.error(loc, "a member that is an array can be terminated only by 0");
        }
        let PointerKind::Automatic { forward_only } = own.kind else { return };
        if is_union {
            self.refuse_wide(loc);
        }
        let bound = Field { bits: self.types().bits(TypeId::SIZE), ..Field::new(None, TypeId::SIZE, loc) };
        fields.extend(std::iter::repeat_n(bound, 2 - usize::from(forward_only)));
    }

    /// Makes real members of the room after wide pointers, and marks the unions whose pointers may be read untagged.
    pub fn finish_members(&mut self) {
        for record in self.types().records.keys().filter(|_| self.is_dependent()).collect::<Vec<_>>() {
            let cordon_ir::Record { is_union, loc, .. } = self.types().records[record];
            let is_trusted = is_union && (self.dependent.ptrcheck || self.is_in_system_header(loc));
            let Some(mut layout) = self.module.types.records[record].layout.take() else { continue };
            if is_trusted {
                layout.attributes.add(self.module.names.intern("cordon_trusted"), Vec::new());
            }
            for position in 0..layout.fields.len() {
                let PointerKind::Automatic { forward_only } = self.annotation(layout.fields[position].ty).kind else {
                    continue;
                };
                let names = &BOUND_NAMES[..2 - usize::from(forward_only)];
                for (field, name) in layout.fields[position + 1..].iter_mut().zip(names) {
                    let name = format!("{name}_{}_{position}", record.index());
                    (field.name, field.bits) = (Some(self.module.names.intern(&name)), None);
                }
            }
            self.module.types.records[record].layout = Some(layout);
        }
    }
}
