//! All that is known about one pointer value, and what a declared type gives it.

use super::*;

#[derive(Clone, Copy)]
pub(super) struct Bounded {
    pub reach: Reach,
    pub tail: Option<Tail>,
    /// If this is true, it is a `void *` with no declared size.
    pub sizeless: Option<ExprId>,
    /// The structure that it points to, if it also covers the elements that the structure's count holds.
    pub flexible: Option<TypeId>,
    pub source: Source,
}

/// The sequence that goes on from the upper bound.
#[derive(Clone, Copy)]
pub(super) struct Tail {
    pub terminator: i128,
    /// Of an element.
    pub size: u64,
    /// An automatic local may have a tail on some paths only.
    pub exists: ExprId,
    /// A register with an address that has no terminator before it, so that a walk along a string is linear.
    pub reached: Option<LocalId>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// An array, a variable's address or an annotated pointer.
    Declared,
    /// A pointer that is `SAFE` for lack of an annotation.
    Default,
    /// A pointer that is `SNT`.
    Sentinel,
    Automatic,
    /// An allocator.
    Fresh,
    /// A `counted_by` member outside `dependent`. Its bounds hold for an access, and do not follow it into a variable.
    Member,
}

impl Bounded {
    pub const UNLIMITED: Bounded = Bounded::new(Reach::Trusted, Source::Declared);
    pub const NULL: Bounded = Bounded::new(Reach::Any, Source::Declared);

    pub const fn new(reach: Reach, source: Source) -> Bounded {
        Bounded { reach, tail: None, sizeless: None, flexible: None, source }
    }

    pub fn range(&self) -> Option<Range> {
        if let Reach::Within(range) = self.reach { Some(range) } else { None }
    }

    pub fn with_range(self, range: Range) -> Bounded {
        Bounded { reach: Reach::Within(range), ..self }
    }
}

/// The path to a structure's flexible array member.
pub(super) fn flexible_member(types: &Types, mut ty: TypeId) -> Option<(Vec<u32>, TypeId)> {
    let mut path = Vec::new();
    while let Some(last) = types.fields(ty).last() {
        path.push(types.fields(ty).len() as u32 - 1);
        ty = last.ty;
    }
    matches!(types.kind(ty), TypeKind::Array { length: Length::Unknown, .. } if !path.is_empty()).then_some((path, ty))
}

impl Walker<'_> {
    /// What a pointer of this type promises where it is not automatic.
    pub fn promise(&self, ty: TypeId) -> Annotation {
        let own = self.types().annotation_of(ty);
        if !self.is_total && own.notation == Notation::CheckedC {
            // Checked C's own walk has judged it.
            return Annotation { kind: PointerKind::Trusted, ..Annotation::default() };
        }
        let own = own.interface.map_or(own, |interface| self.types().annotation_of(interface));
        let kind = match own.kind {
            PointerKind::Plain if self.is_total => PointerKind::Single,
            PointerKind::Plain => PointerKind::Trusted,
            PointerKind::Array if own.bounds.is_none() && own.terminator.is_none() => PointerKind::Sentinel,
            kind => kind,
        };
        Annotation { kind, ..own }
    }

    pub fn has_counted_member(&self, record: TypeId) -> bool {
        flexible_member(self.types(), record).is_some_and(|(_, ty)| self.types().annotation_of(ty).bounds.is_some())
    }

    /// The size of one element, or `None` for `void` and incomplete types.
    pub fn pointee_size(&self, pointer: TypeId) -> Option<u64> {
        let pointee = self.types().pointee(pointer).filter(|&it| !self.types().is_void(it))?;
        self.types().size_of(pointee).map(|size| self.fixed_part(pointee).unwrap_or(size))
    }

    /// The size of a structure up to its flexible array member, which may begin in its padding.
    pub fn fixed_part(&self, mut record: TypeId) -> Option<u64> {
        let mut bits = 0;
        for position in flexible_member(self.types(), record)?.0 {
            let field = &self.types().fields(record)[position as usize];
            (bits, record) = (bits + field.bit_offset, field.ty);
        }
        Some(bits / 8)
    }

    /// `count` elements of `size` bytes from a pointer on.
    pub fn fixed_range(&mut self, pointer: ExprId, count: u64, size: u64) -> Range {
        let (lower, name) = (self.base.address(pointer), self.base.name_of_value(pointer));
        self.base.fixed(lower, count, size.max(1), name)
    }

    pub fn unnamed_origin(&mut self, pointer: ExprId) -> Origin {
        Origin { subject: self.base.name_of_value(pointer), bounds: Bounds::Unknown, widened: false }
    }

    pub fn tail(&mut self, ty: TypeId, terminator: Option<i128>) -> Option<Tail> {
        let (size, exists) = (self.base.element_size(ty), self.base.truth(true));
        terminator.map(|terminator| Tail { terminator, size, exists, reached: None })
    }

    /// What a value has by being read from something of this type. `declaration` is that of its bounds.
    pub fn granted(&mut self, ty: TypeId, declaration: Option<Declaration>, pointer: ExprId) -> Bounded {
        let promise = self.promise(ty);
        let source = match promise.notation {
            Notation::Attribute if !self.is_total => Source::Member,
            _ if self.types().annotation_of(ty).kind == PointerKind::Plain => Source::Default,
            _ => Source::Declared,
        };
        match (promise.kind, declaration) {
            (PointerKind::Single, _) => {
                let size = self.pointee_size(ty);
                let flexible = self.types().pointee(ty).filter(|&it| self.has_counted_member(it));
                let reach = Reach::Within(self.fixed_range(pointer, 1, size.unwrap_or(1)));
                let sizeless = size.is_none().then(|| self.base.truth(true));
                Bounded { sizeless, flexible, ..Bounded::new(reach, source) }
            }
            (PointerKind::Sentinel, _) => {
                let size = self.base.element_size(ty);
                Bounded::new(Reach::Within(self.fixed_range(pointer, 0, size)), Source::Sentinel)
            }
            (PointerKind::Array, Some(declaration)) => {
                // Without `dependent` nothing has checked the count, so nothing may be assumed about it.
                let reach = match self.is_total {
                    true => self.base.granted(&declaration, pointer),
                    false => self.base.claimed(&declaration, pointer),
                };
                Bounded { tail: self.tail(ty, promise.terminator), ..Bounded::new(reach, source) }
            }
            _ => Bounded::UNLIMITED,
        }
    }

    /// The declaration of a type's bounds for one value.
    pub fn declaration_for(&mut self, ty: TypeId, value: ExprId, binding: Binding<'_>) -> Option<Declaration> {
        let declared = self.base.declared(ty).filter(|_| self.promise(ty).kind == PointerKind::Array)?;
        let subject = self.base.value_term(value);
        self.base.bind(declared, subject, binding)
    }

    /// The same, with the elements of a flexible array member inside its range.
    pub fn with_flexible(&mut self, value: Bounded, pointer: ExprId) -> Bounded {
        let (Some(record), Some(range)) = (value.flexible, value.range()) else { return value };
        let Some(elements) = self.counted_elements(record, pointer) else { return value };
        let upper = self.greater(range.upper, elements.upper);
        Bounded { flexible: None, ..value }.with_range(Range { upper, counted: None, alignment: 1, ..range })
    }

    /// The elements that the count of a structure's flexible array member claims. A null pointer has none.
    pub fn counted_elements(&mut self, record: TypeId, pointer: ExprId) -> Option<Range> {
        let (path, ty) = flexible_member(self.types(), record)?;
        let pointer = self.nullable_term(pointer, record);
        let whole = self.base.module.types.term(TermKind::Deref(pointer), record);
        let member = path.iter().try_fold(whole, |outer, &position| self.base.field_term(outer, position))?;
        let declaration = self.declarations_at(member).into_iter().find(|it| it.declared.ty == ty)?;
        let first = self.base.value_of(member);
        Bounded::new(self.base.claimed(&declaration, first), Source::Declared).range()
    }

    /// A term for a pointer that is read through only if it is not null.
    pub fn nullable_term(&mut self, pointer: ExprId, pointee: TypeId) -> TermId {
        let (types, kind) = (&mut self.base.module.types, PointerKind::Single);
        let plain = types.pointer_to(pointee);
        let ty =
            types.with_annotation(plain, Annotation { kind, notation: Notation::Implied, ..Annotation::default() });
        let pointer = self.base.module.convert(pointer, ty);
        self.base.value_term(pointer)
    }

    pub fn greater(&mut self, a: ExprId, b: ExprId) -> ExprId {
        let is_less = self.base.compare(BinaryOp::Less, a, b);
        self.base.module.select(is_less, b, a)
    }

    pub fn lesser(&mut self, a: ExprId, b: ExprId) -> ExprId {
        let is_less = self.base.compare(BinaryOp::Less, a, b);
        self.base.module.select(is_less, a, b)
    }

    /// The same, safe from later assignments to what it mentions.
    pub fn freeze(&mut self, value: Bounded) -> Bounded {
        let tail = value.tail.map(|tail| Tail { exists: self.base.hold(tail.exists), ..tail });
        let sizeless = value.sizeless.map(|it| self.base.hold(it));
        Bounded { reach: self.base.freeze(value.reach), tail, sizeless, ..value }
    }

    /// Whose bounds a range is, for a message.
    pub fn describe(base: &Checker<'_>, range: &Range) -> String {
        match range.origin.bounds {
            Bounds::Unknown => format!("the bounds of '{}'", base.spell(range.origin.subject)),
            Bounds::Range { lower, upper, .. } => {
                let bounds = Bounds::Range { lower, upper, alignment: None };
                format!("the bounds {}", base.spell_origin(Origin { bounds, ..range.origin }))
            }
            _ => format!("the bounds {}", base.spell_origin(range.origin)),
        }
    }

    /// Which annotation would give a value more elements.
    pub fn advice(&self, value: &Bounded) -> Option<String> {
        let subject = value.range()?.origin.subject;
        let (name, place) = (self.base.spell(subject), self.declared_at(subject).unwrap_or_default());
        match value.source {
            Source::Default => Some(format!(
                "'{name}' has no annotation, so it points to one element; in its declaration{place}, write 'COUNT(n)' or \
                 '__counted_by(n)' after the '*', or 'NTS' if it is a string"
            )),
            Source::Sentinel => Some(format!(
                "'{name}' only marks an end, so it has no elements; go through the pointer that it bounds, or write \
                 'BOUND(start, {name})' in its declaration{place}"
            )),
            _ => None,
        }
    }

    /// Where the pointer with this name is declared, as in ` (list.h:12)`.
    fn declared_at(&self, name: TermId) -> Option<String> {
        let module = &*self.base.module;
        let loc = match module.types[name] {
            Term { kind: TermKind::Local(local), .. } => match self.base.variables[local]
                .definition
                .map(|id| &self.base.body[id].kind)
            {
                Some(&StmtKind::Call(Call { callee: Callee::Direct(function), .. })) => module.globals[function].loc,
                _ => self.base.body[local].name.map(|_| self.base.body[local].loc)?,
            },
            Term { kind: TermKind::Global(global), .. } => module.globals[global].loc,
            Term { kind: TermKind::Field(_, position), ty } => module.types.fields(ty).get(position as usize)?.loc,
            Term { kind: TermKind::Index(outer, _) | TermKind::Deref(outer) | TermKind::Offset(outer, _), .. } => {
                return recurse(|| self.declared_at(outer));
            }
            _ => return None,
        };
        let file = module.files[loc.file].path.rsplit(|&byte| byte == b'/').next()?;
        (loc != Loc::GENERATED).then(|| format!(" ({}:{})", String::from_utf8_lossy(file), loc.line))
    }
}
