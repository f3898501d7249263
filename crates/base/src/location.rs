//! Places in the user's source files.

use std::ops::Index;

use cranelift_entity::{EntityRef, entity_impl};

use crate::IndexSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A file as a line marker names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct File {
    /// Bytes, since a path need not be UTF-8.
    pub path: Box<[u8]>,
    /// The marker had flag 3. gcc also sets it on the tokens that a system header's macro puts in a user's file.
    pub system: bool,
}

/// The files that one translation unit mentions. The first stands for generated code.
#[derive(Clone, Debug)]
pub struct Files(IndexSet<File>);

impl Default for Files {
    fn default() -> Self {
        Files(IndexSet::from_iter([File { path: b"<generated>"[..].into(), system: true }]))
    }
}

impl Files {
    pub fn intern(&mut self, path: &[u8], system: bool) -> FileId {
        FileId::new(self.0.insert_full(File { path: path.into(), system }).0)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (FileId, &File)> {
        self.0.iter().enumerate().map(|(index, file)| (FileId::new(index), file))
    }
}

impl Index<FileId> for Files {
    type Output = File;

    fn index(&self, id: FileId) -> &File {
        &self.0[id.index()]
    }
}

/// A token's place in the original source, not in the preprocessed text. Lines and columns count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Loc {
    pub file: FileId,
    pub line: u32,
    /// In bytes.
    pub column: u32,
}

impl Loc {
    /// The place of code that stands for nothing in the source.
    pub const GENERATED: Loc = Loc { file: FileId(0), line: 0, column: 0 };

    pub fn is_generated(self) -> bool {
        self.file == Loc::GENERATED.file
    }
}
