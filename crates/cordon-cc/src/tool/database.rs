//! Reads `compile_commands.json`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::args::shell_words;
use crate::failure::{Context, Failure, Result, fail, print_error};
use crate::render;

const FILE_NAME: &str = "compile_commands.json";
/// Programs that stand in front of the compiler in a command.
const LAUNCHERS: &[&str] = &["ccache", "sccache", "distcc"];

pub struct Entry {
    pub directory: PathBuf,
    /// Absolute, and free of links if the file exists.
    pub file: PathBuf,
    /// Without the compiler's name.
    pub arguments: Vec<OsString>,
}

/// `path` is the file, or the build folder that holds it.
pub fn read(path: &Path) -> Result<Vec<Entry>> {
    let path = if path.is_dir() { path.join(FILE_NAME) } else { path.to_path_buf() };
    let text = fs::read(&path).cannot("read", &path)?;
    let text = render::without_byte_order_mark(&text);
    let document: Value = serde_json::from_slice(text).map_err(|error| {
        let earlier_lines = text.split_inclusive(|&byte| byte == b'\n').take(error.line().saturating_sub(1));
        let offset = earlier_lines.map(<[u8]>::len).sum::<usize>() + error.column().saturating_sub(1);
        let message = error.to_string();
        print_error(&render::error_at_offset(&path, text, offset, message.split(" at line").next().unwrap_or("")));
        Failure::REPORTED
    })?;
    let name = path.display();
    let Some(items) = document.as_array() else { fail!("'{name}' is not a list of commands") };
    let folder = std::path::absolute(&path).cannot("find", &path)?.with_file_name("");
    let entry = |(item, number)| match entry(item, &folder) {
        Some(entry) => Ok(entry),
        None => fail!("entry {number} of '{name}' needs a directory, a file, and a command or arguments"),
    };
    items.iter().zip(1..).map(entry).collect()
}

fn entry(item: &Value, folder: &Path) -> Option<Entry> {
    let directory = folder.join(item.get("directory")?.as_str()?);
    let words: Vec<OsString> = match item.get("arguments") {
        Some(list) => list.as_array()?.iter().map(|word| word.as_str().map(OsString::from)).collect::<Option<_>>()?,
        None => shell_words(item.get("command")?.as_str()?.as_ref()).ok()?,
    };
    let is_launcher = |word: &OsString| LAUNCHERS.iter().any(|name| Path::new(word).ends_with(name));
    let arguments = words.into_iter().skip_while(is_launcher).skip(1).collect();
    let file = directory.join(item.get("file")?.as_str()?);
    Some(Entry { file: fs::canonicalize(&file).unwrap_or(file), directory, arguments })
}
