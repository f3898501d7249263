//! The table that interns types and answers questions about them.

use cordon_base::{Host, IndexSet, Loc, Names, Target};
use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use crate::*;

/// Every type of one module.
#[derive(Clone, Debug)]
pub struct Types {
    pub target: Target,
    pub records: PrimaryMap<RecordId, Record>,
    pub enums: PrimaryMap<EnumId, Enum>,
    pub typedefs: PrimaryMap<TypedefId, Typedef>,
    interned: IndexSet<Type>,
    /// For each type, the same with no typedef name at any depth.
    canonical: Vec<TypeId>,
    /// For each type, whether a variable length appears anywhere in it, parameters included.
    variably_modified: Vec<bool>,
    /// The typedefs made for qualified arrays, by the original and the array.
    qualified_twins: FxHashMap<(TypedefId, TypeId), TypedefId>,
    annotations: IndexSet<Annotation>,
    terms: IndexSet<Term>,
}

impl std::ops::Index<TermId> for Types {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }
}

impl Types {
    pub fn new(target: Target, names: &mut Names) -> Types {
        let (size, ptrdiff) = match target.pointer_size {
            8 if target.long_size == 8 => (IntKind::UnsignedLong, IntKind::Long),
            8 => (IntKind::UnsignedLongLong, IntKind::LongLong),
            _ => (IntKind::UnsignedInt, IntKind::Int),
        };
        let mut types = Types {
            target,
            records: PrimaryMap::new(),
            enums: PrimaryMap::new(),
            typedefs: PrimaryMap::new(),
            interned: IndexSet::default(),
            canonical: Vec::new(),
            variably_modified: Vec::new(),
            qualified_twins: FxHashMap::default(),
            annotations: IndexSet::from_iter([Annotation::default()]),
            terms: IndexSet::default(),
        };
        types.intern(TypeKind::Invalid);
        types.intern(TypeKind::Void);
        for kind in [IntKind::Bool, IntKind::Char, IntKind::Int, size] {
            types.int(kind);
        }
        // Where `ptrdiff_t` is `int`, its fixed id is a second name for that type.
        if ptrdiff == IntKind::Int {
            let (name, attributes) = (names.intern("int"), Attributes::default());
            let alias = Typedef { name, ty: TypeId::INT, align: None, attributes, builtin: true, loc: Loc::GENERATED };
            let alias = types.typedefs.push(alias);
            types.intern(TypeKind::Typedef(alias));
        } else {
            types.int(ptrdiff);
        }
        types.pointer_to(TypeId::VOID);
        types.pointer_to(TypeId::CHAR);
        types
    }

    pub fn intern(&mut self, kind: TypeKind) -> TypeId {
        self.intern_qualified(kind, Qualifiers::NONE)
    }

    /// The unqualified type, if it has been interned.
    pub fn find(&self, kind: TypeKind) -> Option<TypeId> {
        self.interned.get_index_of(&Type { kind, qualifiers: Qualifiers::NONE }).map(TypeId::new)
    }

    pub fn intern_qualified(&mut self, kind: TypeKind, qualifiers: Qualifiers) -> TypeId {
        let (index, new) = self.interned.insert_full(Type { kind, qualifiers });
        let id = TypeId::new(index);
        if new {
            self.canonical.push(id);
            self.variably_modified.push(self.has_variable_part(id));
            self.canonical[index] = self.without_typedefs(id);
        }
        id
    }

    fn has_variable_part(&self, id: TypeId) -> bool {
        match &self.written(id).kind {
            TypeKind::Array { length: Length::Variable(_), .. } => true,
            TypeKind::Array { element: part, .. } | TypeKind::Pointer { pointee: part, .. } => {
                self.is_variably_modified(*part)
            }
            TypeKind::Typedef(name) => self.is_variably_modified(self.typedefs[*name].ty),
            TypeKind::Function(signature) => {
                signature.parameters.iter().chain([&signature.result]).any(|&part| self.is_variably_modified(part))
            }
            _ => false,
        }
    }

    pub fn is_variably_modified(&self, id: TypeId) -> bool {
        self.variably_modified[id.index()]
    }

    /// The parts of a new type are canonical already, so this does not recurse.
    fn without_typedefs(&mut self, id: TypeId) -> TypeId {
        let Type { mut kind, qualifiers } = self.written(id).clone();
        match &mut kind {
            TypeKind::Typedef(name) => return self.qualified(self.canonical(self.typedefs[*name].ty), qualifiers),
            TypeKind::Complex(part)
            | TypeKind::Pointer { pointee: part, .. }
            | TypeKind::Array { element: part, .. }
            | TypeKind::Vector { element: part, .. } => *part = self.canonical(*part),
            TypeKind::Function(signature) => {
                for part in signature.parameters.iter_mut().chain([&mut signature.result]) {
                    *part = self.canonical(*part);
                }
            }
            _ => return id,
        }
        self.intern_qualified(kind, qualifiers)
    }

    pub fn int(&mut self, kind: IntKind) -> TypeId {
        self.intern(TypeKind::Int(kind))
    }

    pub fn pointer_to(&mut self, pointee: TypeId) -> TypeId {
        self.intern(TypeKind::Pointer { pointee, annotation: AnnotationId::PLAIN })
    }

    pub fn array_of(&mut self, element: TypeId, length: u64) -> TypeId {
        self.intern(TypeKind::Array { element, length: Length::Fixed(length), annotation: AnnotationId::PLAIN })
    }

    /// Adds qualifiers. Those of an array go to its elements (C11 6.7.3).
    pub fn qualified(&mut self, id: TypeId, more: Qualifiers) -> TypeId {
        if more == Qualifiers::NONE {
            return id;
        }
        if let TypeKind::Typedef(name) = self.written(id).kind
            && self.is_array(id)
        {
            return cordon_base::recurse(|| self.qualified_array_typedef(name, more));
        }
        if let TypeKind::Array { element, length, annotation } = *self.kind(id) {
            let element = cordon_base::recurse(|| self.qualified(element, more));
            return self.intern(TypeKind::Array { element, length, annotation });
        }
        let Type { kind, qualifiers } = self.written(id).clone();
        self.intern_qualified(kind, qualifiers | more)
    }

    /// Qualifying the elements makes another array, which needs a typedef of its own to keep what the name carries.
    fn qualified_array_typedef(&mut self, name: TypedefId, more: Qualifiers) -> TypeId {
        let ty = self.qualified(self.typedefs[name].ty, more);
        let typedef = Typedef { ty, ..self.typedefs[name].clone() };
        if typedef.align.is_none() && typedef.attributes.0.is_empty() {
            return ty;
        }
        let twin = *self.qualified_twins.entry((name, ty)).or_insert_with(|| self.typedefs.push(typedef));
        self.intern(TypeKind::Typedef(twin))
    }

    /// Drops the outermost qualifiers, and with them any typedef name that carries one.
    pub fn unqualified(&mut self, mut id: TypeId) -> TypeId {
        while self.qualifiers(id) != Qualifiers::NONE {
            id = match self.written(id).clone() {
                Type { kind: TypeKind::Typedef(name), qualifiers: Qualifiers::NONE } => self.typedefs[name].ty,
                Type { kind, .. } => self.intern(kind),
            };
        }
        id
    }

    pub fn annotate(&mut self, annotation: Annotation) -> AnnotationId {
        AnnotationId::new(self.annotations.insert_full(annotation).0)
    }

    pub fn annotation(&self, id: AnnotationId) -> &Annotation {
        &self.annotations[id.index()]
    }

    pub fn term(&mut self, kind: TermKind, ty: TypeId) -> TermId {
        TermId::new(self.terms.insert_full(Term { kind, ty }).0)
    }

    /// Every type, each after its parts.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = TypeId> + use<> {
        (0..self.interned.len()).map(TypeId::new)
    }

    /// The type as the source wrote it, which may be a typedef name.
    pub fn written(&self, id: TypeId) -> &Type {
        &self.interned[id.index()]
    }

    pub fn canonical(&self, id: TypeId) -> TypeId {
        self.canonical[id.index()]
    }

    /// What the type is, beneath any typedef names. Its parts keep theirs.
    pub fn kind(&self, mut id: TypeId) -> &TypeKind {
        loop {
            match &self.written(id).kind {
                TypeKind::Typedef(name) => id = self.typedefs[*name].ty,
                kind => return kind,
            }
        }
    }

    /// The outermost qualifiers, those inside typedef names included.
    pub fn qualifiers(&self, id: TypeId) -> Qualifiers {
        self.written(self.canonical(id)).qualifiers
    }

    /// The outermost qualifiers, or those of an array's elements.
    pub fn object_qualifiers(&self, id: TypeId) -> Qualifiers {
        self.qualifiers(self.innermost_element(id))
    }

    /// Whether each access to an object of this type is part of the program's behaviour, and so may be how one thread
    /// learns what another has done.
    pub fn is_observable(&self, id: TypeId) -> bool {
        self.qualifiers(id).intersects(Qualifiers::VOLATILE | Qualifiers::ATOMIC)
    }

    /// Whether the two are one type, apart from typedef names and their outermost qualifiers.
    pub fn same_unqualified(&self, a: TypeId, b: TypeId) -> bool {
        self.written(self.canonical(a)).kind == self.written(self.canonical(b)).kind
    }

    pub fn pointee(&self, id: TypeId) -> Option<TypeId> {
        match *self.kind(id) {
            TypeKind::Pointer { pointee, .. } => Some(pointee),
            _ => None,
        }
    }

    /// The element of an array or a vector, or the part of a complex number.
    pub fn element(&self, id: TypeId) -> Option<TypeId> {
        match *self.kind(id) {
            TypeKind::Array { element, .. } | TypeKind::Vector { element, .. } | TypeKind::Complex(element) => {
                Some(element)
            }
            _ => None,
        }
    }

    /// What an array holds, beneath all its dimensions; any other type itself.
    pub fn innermost_element(&self, mut id: TypeId) -> TypeId {
        while let TypeKind::Array { element, .. } = *self.kind(id) {
            id = element;
        }
        id
    }

    pub fn signature(&self, id: TypeId) -> Option<&Signature> {
        match self.kind(id) {
            TypeKind::Function(signature) => Some(signature),
            _ => None,
        }
    }

    pub fn record(&self, id: TypeId) -> Option<&Record> {
        match *self.kind(id) {
            TypeKind::Record(record) => Some(&self.records[record]),
            _ => None,
        }
    }

    /// The members of a complete record; none for any other type.
    pub fn fields(&self, id: TypeId) -> &[Field] {
        self.record(id).and_then(|record| record.layout.as_ref()).map_or(&[], |layout| &layout.fields)
    }

    /// Whether the type, or any element or member within it, passes the test.
    pub fn any_part(&self, ty: TypeId, test: &mut impl FnMut(TypeId) -> bool) -> bool {
        test(ty)
            || cordon_base::recurse(|| match *self.kind(ty) {
                TypeKind::Array { element, .. } => self.any_part(element, test),
                TypeKind::Record(record) if self.records[record].builtin => false,
                _ => self.fields(ty).iter().any(|field| self.any_part(field.ty, test)),
            })
    }

    /// The representation of an integer or enumerated type.
    pub fn int_kind(&self, id: TypeId) -> Option<IntKind> {
        match *self.kind(id) {
            TypeKind::Int(kind) => Some(kind),
            TypeKind::Enum(id) => Some(self.enums[id].underlying),
            _ => None,
        }
    }

    /// The value that an integer or a pointer of this type has when it is given `value`.
    pub fn wrap(&self, value: i128, id: TypeId) -> i128 {
        match self.bits(id) {
            _ if self.int_kind(id) == Some(IntKind::Bool) => i128::from(value != 0),
            Some(bits @ ..128) if self.is_signed(id) => value << (128 - bits) >> (128 - bits),
            Some(bits @ ..128) => value & (u128::MAX >> (128 - bits)) as i128,
            _ => value,
        }
    }

    /// What a constant of this type is to a wider one. gcc extends a pointer's top bit, and clang does not.
    pub fn extend(&self, value: i128, from: TypeId) -> i128 {
        if self.is_pointer(from) && self.target.host == Host::Gcc { self.wrap(value, TypeId::PTRDIFF) } else { value }
    }

    /// The number of value bits, sign included, of an integer or a pointer.
    pub fn bits(&self, id: TypeId) -> Option<u32> {
        match self.int_kind(id) {
            Some(IntKind::Bool) => Some(1),
            Some(IntKind::BitInt { bits, .. }) => Some(bits),
            Some(kind) => Some(self.int_size(kind) as u32 * 8),
            None => self.is_pointer(id).then_some(u32::from(self.target.pointer_size) * 8),
        }
    }
}
