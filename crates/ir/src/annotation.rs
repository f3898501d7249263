//! What a source's annotations declare, in one form for every dialect.
//!
//! The front end decides what is well typed. The `declared` guard decides everything that needs bounds, and expects
//! this of its input:
//!
//! - [`crate::Module::annotated`] is set, and function bodies have their [`Note`]s.
//! - A pointer's or array's bounds are in the [`Annotation`] of its declared type, however they were spelt. Only those
//!   that no type can hold are [`Fact`]s. An array parameter is a pointer with its length as a count, less the terminator.
//! - Bounds count only in the type of a variable, member, parameter, result or pointee. The guard infers those of an
//!   expression, so it does not matter whether an expression's type keeps them.
//! - Each change of pointer kind is a `Convert`. One to a [`PointerKind::Single`], or from a checked array pointer to
//!   a plain one, must leave room for an element, unless it is directly an operand of a comparison or of a `Distance`.
//! - A checked value that goes to a plain target with an interface is converted to the target's very type, interface
//!   included. That is not a cast: the interface is then enforced, as it always is in `Scope::Checked`.
//! - In a checked scope, a value that has an interface is converted to it before it is dereferenced or offset.
//! - A pointer to a type variable is a pointer to an incomplete type.

use cordon_base::Symbol;
use cranelift_entity::entity_impl;

use crate::{BinaryOp, GlobalId, LocalId, TypeId, TypeKind, Types, UnaryOp};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AnnotationId(u32);
entity_impl!(AnnotationId, "annotation");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TermId(u32);
entity_impl!(TermId, "term");

impl AnnotationId {
    /// Plain C: nothing is declared.
    pub const PLAIN: AnnotationId = AnnotationId(0);
}

/// What is declared about one pointer or array type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Annotation {
    pub kind: PointerKind,
    /// From the upper bound on comes a sequence that ends in this value. An array's last element holds it.
    pub terminator: Option<i128>,
    /// With none, a terminated pointer has `count(0)`, an array has its length and an array pointer has unknown bounds.
    pub bounds: Option<Bounds>,
    /// In `Notation::Ptrcheck`, null is still allowed while the count is 0.
    pub non_null: bool,
    /// A plain type's bounds-safe interface: the checked type that stands for it, which holds the bounds.
    /// `int *p : count(n)` has the interface `_Array_ptr<int> : count(n)`.
    pub interface: Option<TypeId>,
    pub notation: Notation,
    /// Set only on the type of the `Convert` that is such a cast.
    pub cast: Option<Cast>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum PointerKind {
    /// C's own.
    #[default]
    Plain,
    /// One element, or null: `_Ptr`, `SAFE`, `__single`.
    Single,
    /// Bounded by its declaration: `_Array_ptr`, `_Nt_array_ptr`, a checked array, `COUNT`, `__counted_by`.
    Array,
    /// Any address, and no element: `SNT`.
    Sentinel,
    /// Bounded by the value last given to it: `SEQ` and `__bidi_indexable`, or `FSEQ` and `__indexable`.
    Automatic { forward_only: bool },
    /// Never checked: `TRUSTED`, `__unsafe_indexable`.
    Trusted,
}

/// The dialect that an annotation was written in. Some rules differ by it, and messages speak it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Notation {
    #[default]
    CheckedC,
    Deputy,
    Ptrcheck,
    /// `counted_by`.
    Attribute,
    /// Nothing was written, and this is the default of its place: `SNT`, or one of `<ptrcheck.h>`'s.
    Implied,
    /// Nothing was written, and a system header declares the pointer, so it is trusted.
    System,
}

/// An operator that gives a pointer new bounds: those of the annotation that it is in, where [`TermKind::This`] is the
/// converted value.
///
/// `_Dynamic_bounds_cast<T>(e, count(n))` is `Convert(Convert(e))`: first to `T` with these bounds and this mark, then
/// to `T` as written. Lowering sets a temporary to the inner one where it stands, even if its value is not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cast {
    /// `_Dynamic_bounds_cast`.
    Dynamic,
    /// `_Assume_bounds_cast`, and every other conversion whose bounds are trusted, as from an opaque type.
    Assumed,
    /// `_In_bounds`: the bounds stay the operand's, which must be proved to lie within them.
    /// With a terminator, it tests that the element at the upper bound is one.
    InBounds,
    /// `NTEXPAND`: the operand's upper bound rises to its terminator.
    Expand,
    /// `NTDROP`: the operand keeps only what is below its upper bound.
    Drop,
    /// Likewise, but it keeps the element at its upper bound too.
    DropAfterTerminator,
}

/// The memory that a pointer may reach unless it is null.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bounds {
    Unknown,
    /// Only null meets it.
    Any,
    /// Elements from the pointer on. The term has any integer type.
    Count(TermId),
    Bytes(TermId),
    Range {
        lower: TermId,
        upper: TermId,
        /// From `rel_align`, in bytes. By default it is the size of an element.
        alignment: Option<u64>,
    },
}

/// An expression without effects, over the names that an annotation can see. Unlike an [`crate::Expr`], it may read
/// memory: an lvalue is read wherever a value is needed. Conversions are explicit, as in the IR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub kind: TermKind,
    /// A name's may lack the bounds of its declaration, which can be what the term is part of.
    pub ty: TypeId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TermKind {
    Int(i128),
    Float(Symbol),
    /// The pointer whose bounds these are.
    This,
    /// `_Return_value`.
    Result,
    /// By position, in the innermost function type round the annotation. A body's parameters keep these in their types.
    Parameter(u32),
    /// A local or parameter of the function whose body holds the annotation, by its id in the IR.
    Local(LocalId),
    /// A variable, a string literal or a function.
    Global(GlobalId),
    /// A field, by position, of the record that holds the annotation or of the one that many steps `outward` of it.
    Member {
        outward: u32,
        position: u32,
    },
    Deref(TermId),
    Field(TermId, u32),
    /// An element of an array lvalue.
    Index(TermId, TermId),
    /// An array decays as `&a[0]`.
    AddressOf(TermId),
    Unary(UnaryOp, TermId),
    Binary(BinaryOp, TermId, TermId),
    /// `pointer + index`; `p - n` negates the index as a `ptrdiff_t`.
    Offset(TermId, TermId),
    Distance(TermId, TermId),
    Convert(TermId),
    Select(TermId, TermId, TermId),
    /// The size of a type variable. The type in a [`Note::Instance`] has a constant in its place.
    SizeOf(TypeId),
}

/// One conjunct of a `where` clause, or what another dialect says in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    /// The scalar is not zero. `aligned(p, n)` is `(size_t)p % n == 0`.
    True(TermId),
    /// The bounds of an lvalue or of the result. In a statement they are flow-sensitive. In a signature, a record or
    /// [`crate::Module::facts`] they are the declared bounds of an integer, a nested member or `*parameter`.
    Bounds {
        subject: TermId,
        bounds: Bounds,
    },
    /// The state of what a pointer points to: all of it, or what lies between two pointers.
    Data {
        subject: TermId,
        state: DataState,
        range: Option<(TermId, TermId)>,
    },
    /// Of an lvalue: a member with bounds, or a struct and so all of its members.
    Suspends(TermId),
    Holds(TermId),
    /// In a union's facts: the field at `position` may be used only while `condition` is true.
    When {
        position: u32,
        condition: TermId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DataState {
    Uninitialized,
    Initialized,
    Zeroed,
}

/// The `where` clauses of a function type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Contract {
    /// Those on parameters, and those after the list that do not belong in `ensures`. The caller is held to them.
    pub requires: Vec<Fact>,
    /// Those after the parameter list that mention the result or the state of data. Each `return` is held to them.
    pub ensures: Vec<Fact>,
}

/// What a statement tells the `declared` guard, which removes it. It does nothing itself.
///
/// `_Dynamic_check(e)` needs none: it is a `Check` of `Condition::Holds` whose site has `Fault::FailedCheck`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Note {
    /// A named local comes into scope, before its initialiser runs. `bounds` are those of an integer.
    Declare { local: LocalId, bounds: Option<Bounds> },
    /// A `where` clause on a statement or a local's declaration: after the effects, and before their `End`.
    Where(Vec<Fact>),
    /// The effects of an expression statement, of one declarator or of a loop's step are complete, and declared bounds
    /// must hold. One also stands before each `If`, `Switch` and `Return` of the source whose operand needed
    /// statements. A bundle has only one, at its end.
    End,
    /// The next `Call` is of a generic function, and this is its type with the type arguments put in.
    Instance(TypeId),
}

impl TermKind {
    /// The terms directly inside this one.
    pub fn parts(mut self) -> impl Iterator<Item = TermId> {
        self.parts_mut().map(|part| part.copied()).into_iter().flatten()
    }

    pub fn parts_mut(&mut self) -> [Option<&mut TermId>; 3] {
        use TermKind::*;
        match self {
            Int(_) | Float(_) | This | Result | Parameter(_) | Local(_) | Global(_) | Member { .. } | SizeOf(_) => {
                [None, None, None]
            }
            Deref(a) | Field(a, _) | AddressOf(a) | Unary(_, a) | Convert(a) => [Some(a), None, None],
            Index(a, b) | Binary(_, a, b) | Offset(a, b) | Distance(a, b) => [Some(a), Some(b), None],
            Select(a, b, c) => [Some(a), Some(b), Some(c)],
        }
    }
}

impl Bounds {
    pub fn terms(self) -> impl Iterator<Item = TermId> {
        let terms = match self {
            Bounds::Unknown | Bounds::Any => [None, None],
            Bounds::Count(term) | Bounds::Bytes(term) => [Some(term), None],
            Bounds::Range { lower, upper, .. } => [Some(lower), Some(upper)],
        };
        terms.into_iter().flatten()
    }

    pub fn map(self, mut change: impl FnMut(TermId) -> TermId) -> Bounds {
        match self {
            Bounds::Unknown | Bounds::Any => self,
            Bounds::Count(term) => Bounds::Count(change(term)),
            Bounds::Bytes(term) => Bounds::Bytes(change(term)),
            Bounds::Range { lower, upper, alignment } => {
                Bounds::Range { lower: change(lower), upper: change(upper), alignment }
            }
        }
    }
}

impl Types {
    /// What a pointer or array type declares. Any other type is plain.
    pub fn annotation_of(&self, ty: TypeId) -> Annotation {
        match *self.kind(ty) {
            TypeKind::Pointer { annotation, .. } | TypeKind::Array { annotation, .. } => *self.annotation(annotation),
            _ => Annotation::default(),
        }
    }

    /// A pointer or array type with another annotation. Any other type is unchanged.
    pub fn with_annotation(&mut self, ty: TypeId, new: Annotation) -> TypeId {
        let mut kind = self.kind(ty).clone();
        let (TypeKind::Pointer { annotation, .. } | TypeKind::Array { annotation, .. }) = &mut kind else { return ty };
        *annotation = self.annotate(new);
        self.intern_qualified(kind, self.qualifiers(ty))
    }

    /// Visits a term, then all that it contains.
    pub fn walk_term(&self, term: TermId, visit: &mut impl FnMut(TermId)) {
        visit(term);
        cordon_base::recurse(|| self[term].kind.parts().for_each(|part| self.walk_term(part, visit)));
    }

    /// Rebuilds a term from the leaves up. `change` sees each node once its parts have been replaced.
    pub fn map_term(&mut self, term: TermId, change: &mut impl FnMut(&mut Types, TermId) -> TermId) -> TermId {
        let Term { mut kind, ty } = self[term];
        for part in kind.parts_mut().into_iter().flatten() {
            *part = cordon_base::recurse(|| self.map_term(*part, change));
        }
        let term = self.term(kind, ty);
        change(self, term)
    }
}
