//! The type rules of Deputy's annotations, of `<ptrcheck.h>` and of `counted_by`.
//!
//! The headers spell each annotation as an attribute whose name starts with `cordon_`, and each conversion as a builtin.
//! Here they become the [`Annotation`]s that Checked C has. A pointer that stays plain has the default of its place,
//! which the guard knows. Only a default that depends on the file is written into the type, as [`Notation::Implied`].

mod agreement;
mod bounds;
mod builtin;
mod conversion;
mod declarator;
mod member;
mod parameter;
mod spelling;
mod wide;

use cordon_base::FileId;
use cordon_ir::{Annotation, Bounds, Cast, Notation, PointerKind, Scope, TermId, TermKind};

use super::*;
pub(super) use spelling::is_annotation;
use spelling::{Extent, Spelling};

#[derive(Default)]
pub(super) struct State {
    /// `<ptrcheck.h>` has been included.
    ptrcheck: bool,
    /// The files in which pointers are unsafe by default at present.
    unsafe_files: FxHashSet<Box<[u8]>>,
    system_headers: FxHashMap<FileId, bool>,
    members: member::Members,
    /// The casts that stand directly inside `TC(...)` or a forge.
    vouched: Vec<Loc>,
    cells: wide::Cells,
}

impl Typer<'_> {
    /// Whether every pointer is bounded, and not only those that are annotated.
    pub fn is_dependent(&self) -> bool {
        self.module.dialect.dependent
    }

    /// gcc also marks what a system header's macro puts in the user's file, which does not count here.
    fn is_in_system_header(&mut self, loc: Loc) -> bool {
        let files = &self.module.files;
        let is_users = || files.iter().any(|(_, file)| !file.system && file.path == files[loc.file].path);
        files[loc.file].system && *self.dependent.system_headers.entry(loc.file).or_insert_with(|| !is_users())
    }

    fn assumes_unsafe(&self, loc: Loc) -> bool {
        self.dependent.unsafe_files.contains(&self.module.files[loc.file].path)
    }

    fn annotation(&self, ty: TypeId) -> Annotation {
        self.types().annotation_of(ty)
    }

    fn change_annotation(&mut self, ty: TypeId, change: impl FnOnce(&mut Annotation)) -> TypeId {
        let mut annotation = self.annotation(ty);
        change(&mut annotation);
        self.module.annotated = true;
        self.module.types.with_annotation(ty, annotation)
    }

    /// The type of a pointer that is not automatic, with the default that its file gives it.
    fn with_default(&mut self, ty: TypeId, loc: Loc) -> TypeId {
        let Some(pointee) = self.types().pointee(ty) else { return ty };
        if !self.is_dependent() || self.annotation(ty) != Annotation::default() {
            return ty;
        }
        let is_text = self.types().same_unqualified(pointee, TypeId::CHAR)
            && self.types().qualifiers(pointee).contains(Qualifiers::CONST);
        let (kind, terminator, notation) = if self.is_in_system_header(loc) {
            (PointerKind::Trusted, None, Notation::System)
        } else if self.assumes_unsafe(loc) {
            (PointerKind::Trusted, None, Notation::Implied)
        } else if self.dependent.ptrcheck && is_text {
            (PointerKind::Array, Some(0), Notation::Implied)
        } else {
            return ty;
        };
        self.change_annotation(ty, |it| *it = Annotation { kind, terminator, notation, ..*it })
    }

    /// Starts the body of a function that is declared `TRUSTED`, or that is a system header's, as a trusted block.
    pub fn begin_dependent_body(&mut self, entity: EntityId) {
        let global = &self.entities[entity].global;
        let (is_trusted, loc) = (global.attributes.has(&self.module.names, "cordon_trusted"), global.loc);
        if self.is_dependent() && (is_trusted || self.is_in_system_header(loc)) {
            self.function.scope = Scope::Trusted;
        }
    }
}

/// Whether the source wrote the annotation, in one of this module's spellings.
fn is_written(annotation: Annotation) -> bool {
    matches!(annotation.notation, Notation::Deputy | Notation::Ptrcheck | Notation::Attribute)
}

fn is_wide(annotation: Annotation) -> bool {
    matches!(annotation.kind, PointerKind::Automatic { .. })
}
