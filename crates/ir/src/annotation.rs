//! What a source's annotations declare about a pointer or an array, in one form for every dialect.

use cranelift_entity::entity_impl;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AnnotationId(u32);
entity_impl!(AnnotationId, "annotation");

impl AnnotationId {
    /// Plain C: nothing is declared.
    pub const PLAIN: AnnotationId = AnnotationId(0);
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Annotation {}
