//! Struct and union types: their tags, their members, and finding a member by name.

use cordon_ir::{Field, Record, RecordLayout};

use super::*;

#[derive(Default)]
pub(super) struct Records {
    /// The position of the field that has the name, or of the anonymous member that holds it.
    positions: FxHashMap<(RecordId, Symbol), u32>,
    /// Those with a `const` member at any depth, which cannot be assigned.
    read_only: FxHashSet<RecordId>,
    /// Those whose braces have been reached.
    begun: FxHashSet<RecordId>,
    /// The attributes on mentions before the definition, which clang keeps for it and gcc ignores.
    early_attributes: FxHashMap<RecordId, Attributes>,
}

impl<'a> Typer<'a> {
    pub(super) fn record_type(&mut self, id: ast::RecordId, alone: bool) -> TypeId {
        let written = &self.ast[id];
        let earlier = self.earlier_tag(written.tag, written.members.is_some() || alone);
        let ty = match earlier {
            Some(ty) => ty,
            None => {
                let (tag, is_union, loc) = (written.tag.map(|tag| tag.symbol), written.is_union, written.loc);
                let record =
                    self.module.types.records.push(Record { tag, is_union, layout: None, builtin: false, loc });
                self.declare_tag(written.tag, TypeKind::Record(record))
            }
        };
        let record = match *self.types().kind(ty) {
            TypeKind::Record(record) if self.types().records[record].is_union == written.is_union => record,
            _ => return self.reject_tag(written.loc, ty),
        };
        let ty = if self.is_checked_c() { self.with_record_generics(ty, written, earlier.is_none()) } else { ty };
        if self.host() == Host::Clang && written.members.is_none() && !written.attributes.is_empty() {
            let attributes = self.kept_attributes(&written.attributes.iter().collect(), &[]);
            attribute::merge(self.records.early_attributes.entry(record).or_default(), attributes);
        }
        let Some(members) = written.members.as_ref().filter(|_| !self.types().is_invalid(ty)) else { return ty };
        if !self.records.begun.insert(record) {
            let earlier = self.types().records[record].loc;
            return self.redefined_tag(written.loc, ty, earlier);
        }
        self.module.types.records[record].loc = written.loc;
        self.begin_members(record);
        if self.is_checked_c() {
            self.define_checked_record(record, id, |typer| typer.define_record(record, written, members));
        } else {
            self.define_record(record, written, members);
        }
        self.end_members(id);
        ty
    }

    fn define_record(&mut self, record: RecordId, written: &'a ast::Record, members: &'a [ast::Member]) {
        let pack_at_start = self.pragmas.pack;
        let fields = self.members(members, written.is_union);
        let mut attributes = self.kept_attributes(&written.attributes.iter().collect(), &[]);
        attribute::merge(&mut attributes, self.records.early_attributes.remove(&record).unwrap_or_default());
        let pack = if self.host() == Host::Gcc { self.pragmas.pack } else { pack_at_start };
        let pack = pack.or(self.types().target.pack_struct.map(u64::from));
        self.complete_record(record, RecordLayout { fields, pack, attributes, ..RecordLayout::default() });
    }

    /// The type that a tag already stands for. One that `declares` looks in the innermost scope alone.
    pub(super) fn earlier_tag(&self, tag: Option<ast::Name>, declares: bool) -> Option<TypeId> {
        if declares { self.tags.find_here(tag?.symbol) } else { self.tags.find(tag?.symbol) }
    }

    pub(super) fn declare_tag(&mut self, tag: Option<ast::Name>, kind: TypeKind) -> TypeId {
        let ty = self.module.types.intern(kind);
        if let Some(tag) = tag {
            self.tags.bind(tag.symbol, ty);
        }
        ty
    }

    pub(super) fn reject_tag(&mut self, loc: Loc, earlier: TypeId) -> TypeId {
        self.reject_type(loc, format!("this tag was declared as '{}'", self.spell(earlier)))
    }

    pub(super) fn redefined_tag(&mut self, loc: Loc, ty: TypeId, earlier: Loc) -> TypeId {
        // C23 lets a tagged type be defined again with the same members, which the host checks.
        if self.module.dialect.standard < Standard::C23 || !self.types().is_complete(ty) {
            let message = format!("redefinition of '{}'", self.spell(ty));
            self.diagnostics.error(loc, message).note(earlier, "the first definition is here");
        }
        ty
    }

    fn members(&mut self, members: &'a [ast::Member], is_union: bool) -> Vec<Field> {
        let mut fields = Vec::new();
        for member in members {
            match member {
                ast::Member::Fields { specifiers, declarators } => {
                    let base = self.specified_type(specifiers, false);
                    if declarators.is_empty() {
                        fields.extend(self.anonymous_member(base, specifiers));
                    }
                    for declarator in declarators {
                        fields.push(self.field(base, specifiers, declarator));
                        self.widen_member(&mut fields, is_union);
                    }
                }
                ast::Member::StaticAssert(assertion) => self.static_assert(assertion),
                ast::Member::Pragma(pragma) => drop(self.pragma(pragma)),
            }
        }
        let may_be_flexible = if is_union { 0 } else { fields.len().saturating_sub(1) };
        for field in &fields[..may_be_flexible] {
            if self.types().array_length(field.ty) == Some(Length::Unknown) {
                self.error(field.loc, "a flexible array member must be the last member");
            }
        }
        fields
    }

    fn anonymous_member(&mut self, ty: TypeId, specifiers: &'a ast::Specifiers) -> Option<Field> {
        let untagged = matches!(specifiers.ty, ast::TypeSpecifier::Record(record) if self.ast[record].tag.is_none());
        self.types().record(ty)?.layout.as_ref()?;
        if !untagged && !self.module.dialect.ms_extensions {
            return None;
        }
        // gcc ignores the attributes before an anonymous member.
        let written = specifiers.attributes.iter().filter(|_| self.host() == Host::Clang).collect();
        Some(Field { attributes: self.member_attributes(&written, specifiers), ..Field::new(None, ty, specifiers.loc) })
    }

    fn member_attributes(&mut self, written: &attribute::Written<'a>, specifiers: &ast::Specifiers) -> Attributes {
        let mut attributes = self.kept_attributes(written, &specifiers.alignments);
        attributes.0.retain(|attribute| matches!(self.text(attribute.name), "aligned" | "packed"));
        attributes
    }

    fn field(&mut self, base: TypeId, specifiers: &'a ast::Specifiers, written: &'a ast::FieldDeclarator) -> Field {
        let declared = self.declarator(base, specifiers, &written.declarator, declarator::Role::Member);
        let (mut ty, loc, name) = (declared.ty, written.declarator.loc, written.declarator.name.map(|it| it.symbol));
        if self.has_run_time_length(ty) {
            ty = self.reject_type(loc, "a member whose type has a variable length is not supported");
        } else if !self.types().is_complete(ty) && !self.types().is_array(ty) {
            let name = name.map_or("<unnamed>", |name| self.text(name));
            ty = self.reject_type(loc, format!("the member '{name}' has the incomplete type '{}'", self.spell(ty)));
        }
        if self.is_checked_c() {
            ty = self.member_type(ty, &written.declarator);
        }
        // What is left are the lengths in the parameters of a pointer to a function.
        ty = variable_length::erase(&mut self.module.types, ty);
        let bits = written.width.and_then(|width| self.bit_field_width(ty, width, name.is_some()));
        Field {
            bits,
            attributes: self.member_attributes(&declared.attributes, specifiers),
            ..Field::new(name, ty, loc)
        }
    }

    fn has_run_time_length(&self, mut ty: TypeId) -> bool {
        while let Some(part) = self.types().pointee(ty).or(self.types().element(ty)) {
            if matches!(self.types().array_length(ty), Some(Length::Variable(_))) {
                return true;
            }
            ty = part;
        }
        false
    }

    fn bit_field_width(&mut self, ty: TypeId, width: ast::ExprId, named: bool) -> Option<u32> {
        let bits = self.integer_constant(width, "the width of a bit-field")?;
        let message = match self.types().int_kind(ty).and(self.types().bits(ty)) {
            Some(most) if (i128::from(named)..=most.into()).contains(&bits) => return Some(bits as u32),
            Some(_) => format!("a bit-field of type '{}' cannot have {bits} bits", self.spell(ty)),
            None if self.types().is_invalid(ty) => return None,
            None => format!("a bit-field cannot have the type '{}'", self.spell(ty)),
        };
        self.error(self.ast[width].loc, message);
        None
    }

    pub(super) fn index_members(&mut self, record: RecordId, layout: &RecordLayout) {
        for (position, field) in layout.fields.iter().enumerate() {
            self.index_member(record, position as u32, field);
            let element = self.types().innermost_element(field.ty);
            if self.types().qualifiers(element).contains(Qualifiers::CONST) || self.has_read_only_member(element) {
                self.records.read_only.insert(record);
            }
        }
    }

    pub(super) fn complete_record(&mut self, record: RecordId, layout: RecordLayout) {
        self.index_members(record, &layout);
        let Record { is_union, loc, .. } = self.types().records[record];
        let layout = self.types().lay_out(&self.module.names, layout, is_union);
        let layout = layout.filter(|layout| layout.size <= self.largest_object()).unwrap_or_else(|| {
            self.error(loc, "the type is too large");
            self.records.positions.retain(|&(owner, _), _| owner != record);
            RecordLayout { align: 1, ..RecordLayout::default() }
        });
        self.module.types.records[record].layout = Some(layout);
    }

    fn index_member(&mut self, record: RecordId, position: u32, field: &Field) {
        let Some(name) = field.name else {
            for inner in self.types().fields(field.ty).to_vec() {
                recurse(|| self.index_member(record, position, &inner));
            }
            return;
        };
        if self.records.positions.insert((record, name), position).is_some() {
            self.error(field.loc, format!("duplicate member '{}'", self.text(name)));
        }
    }

    pub(super) fn has_read_only_member(&self, ty: TypeId) -> bool {
        matches!(self.types().kind(ty), TypeKind::Record(record) if self.records.read_only.contains(record))
    }

    /// The positions that lead to a member, through any anonymous ones. It reports a member that is missing.
    pub(super) fn member_path(&mut self, whole: TypeId, name: ast::Name) -> Option<Vec<u32>> {
        let (mut ty, mut path) = (whole, Vec::new());
        while let TypeKind::Record(record) = *self.types().kind(ty)
            && let Some(&position) = self.records.positions.get(&(record, name.symbol))
        {
            path.push(position);
            let field = &self.types().fields(ty)[position as usize];
            if field.name.is_some() {
                return Some(path);
            }
            ty = field.ty;
        }
        let (spelt, member) = (self.spell(whole), self.text(name.symbol));
        let message = match self.types().record(whole) {
            Some(Record { layout: Some(_), .. }) => format!("'{spelt}' has no member named '{member}'"),
            Some(_) => format!("'{spelt}' is incomplete, so it has no member '{member}'"),
            None if self.types().is_invalid(whole) => return None,
            None => format!("'{spelt}' is not a struct or union, so it has no member '{member}'"),
        };
        self.error(name.loc, message);
        None
    }
}
