//! Turns diagnostics into text: `FILE:LINE:COL: error: …`, with the source line under it.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use cordon_base::{Diagnostic, Files, Loc};

/// Of a longer line, only this many bytes on each side of the column are shown.
const CONTEXT: usize = 120;

/// The user's files, as they were before preprocessing.
pub struct Sources<'a> {
    standard_input: Option<&'a [u8]>,
    lines: HashMap<Box<[u8]>, Vec<Vec<u8>>>,
}

impl<'a> Sources<'a> {
    pub fn new(standard_input: Option<&'a [u8]>) -> Self {
        Sources { standard_input, lines: HashMap::new() }
    }

    /// `#line` can name anything, so only a regular file is read.
    pub fn read(&self, path: &[u8]) -> Option<Vec<u8>> {
        if path == b"<stdin>" {
            return self.standard_input.map(Vec::from);
        }
        let path = Path::new(OsStr::from_bytes(path));
        path.is_file().then(|| fs::read(path).ok())?
    }

    fn line(&mut self, path: &[u8], number: u32) -> Option<&[u8]> {
        if !self.lines.contains_key(path) {
            let text = self.read(path).unwrap_or_default();
            self.lines.insert(path.into(), split_lines(without_byte_order_mark(&text)));
        }
        self.lines[path].get((number as usize).checked_sub(1)?).map(Vec::as_slice)
    }

    /// `label` is "error" or "warning", and `suffix` follows the message.
    pub fn render(&mut self, files: &Files, diagnostic: &Diagnostic, label: &str, suffix: &str) -> Vec<u8> {
        let mut text = Vec::new();
        self.entry(&mut text, files, diagnostic.loc, &format!("{label}: {}{suffix}", diagnostic.message));
        if let Some(help) = &diagnostic.help {
            let _ = writeln!(text, "      = help: {help}");
        }
        for (loc, note) in &diagnostic.notes {
            self.entry(&mut text, files, *loc, &format!("note: {note}"));
        }
        text
    }

    fn entry(&mut self, text: &mut Vec<u8>, files: &Files, loc: Loc, message: &str) {
        let path = &files[loc.file].path;
        write_entry(text, path, (loc.line as usize, loc.column as usize), message, self.line(path, loc.line));
    }
}

/// An error at a byte offset in a file that is not C.
pub fn error_at_offset(path: &Path, contents: &[u8], offset: usize, message: &str) -> Vec<u8> {
    let before = &contents[..offset.min(contents.len())];
    let start = memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1);
    let place = (memchr::memchr_iter(b'\n', before).count() + 1, before.len() - start + 1);
    let line = contents[start..].split(|byte| matches!(byte, b'\r' | b'\n')).next();
    let mut text = Vec::new();
    write_entry(&mut text, path.as_os_str().as_bytes(), place, &format!("error: {message}"), line);
    text
}

pub fn without_byte_order_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text)
}

fn split_lines(text: &[u8]) -> Vec<Vec<u8>> {
    let lines = text.split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line));
    lines.flat_map(|line| line.split(|&byte| byte == b'\r')).map(Vec::from).collect()
}

fn write_entry(text: &mut Vec<u8>, path: &[u8], (number, column): (usize, usize), message: &str, line: Option<&[u8]>) {
    text.extend(path);
    let _ = writeln!(text, ":{number}:{column}: {message}");
    let Some(line) = line else { return };
    let caret = column.saturating_sub(1).min(line.len());
    let before = printable(&line[caret.saturating_sub(CONTEXT)..caret]);
    let after = printable(&line[caret..line.len().min(caret + CONTEXT)]);
    let indent: String = before.chars().map(|character| if character == '\t' { '\t' } else { ' ' }).collect();
    let _ = writeln!(text, "{number:5} | {before}{after}\n      | {indent}^");
}

/// Source text can hold escape sequences, which must not reach a terminal.
fn printable(bytes: &[u8]) -> String {
    let shown = |character: char| if character.is_control() && character != '\t' { '\u{fffd}' } else { character };
    String::from_utf8_lossy(bytes).chars().map(shown).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caret_follows_tabs_and_wide_characters() {
        let text = error_at_offset(Path::new("f"), "a\r\n\té = \x1b;\r\n".as_bytes(), 9, "no");
        assert_eq!(String::from_utf8(text).unwrap(), "f:2:7: error: no\n    2 | \té = \u{fffd};\n      | \t    ^\n");
    }
}
