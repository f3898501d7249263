//! Opens the objects in a file: the members of an archive, thin or not, or else the file itself.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use object::read::archive::ArchiveFile;
use object::{ReadCache, ReadCacheRange, ReadRef};

use crate::failure::Result;

pub type Data<'a> = ReadCacheRange<'a, File>;

/// `visit` gets a member's name. What cannot be read is left for the linker to judge.
pub fn each_object(path: &Path, mut visit: impl FnMut(Option<&[u8]>, Data<'_>) -> Result) -> Result {
    let Some(file) = open(path) else { return Ok(()) };
    let Ok(archive) = ArchiveFile::parse(&file) else { return visit(None, whole(&file)) };
    for member in archive.members().map_while(|member| member.ok()) {
        if !member.is_thin() {
            let (offset, size) = member.file_range();
            visit(Some(member.name()), file.range(offset, size))?;
        } else if let Some(file) = open(&path.with_file_name(OsStr::from_bytes(member.name()))) {
            visit(Some(member.name()), whole(&file))?;
        }
    }
    Ok(())
}

pub fn contents(data: Data<'_>) -> &[u8] {
    data.len().and_then(|length| data.read_bytes_at(0, length)).unwrap_or_default()
}

fn open(path: &Path) -> Option<ReadCache<File>> {
    path.is_file().then(|| File::open(path).ok().map(ReadCache::new))?
}

fn whole(file: &ReadCache<File>) -> Data<'_> {
    file.range(0, file.len().unwrap_or(0))
}
