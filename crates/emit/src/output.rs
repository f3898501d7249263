//! Text that knows which line of the user's source it stands for.

use std::fmt::Display;
use std::io::Write;

use cordon_base::{FileId, Files, Loc};

use crate::literal::quoted;

/// Up to this many lines are skipped with line breaks, which are shorter than a marker.
const LONGEST_SKIP: u32 = 6;

pub struct Output<'m> {
    files: &'m Files,
    bytes: Vec<u8>,
    /// What the host takes the current line for, once a marker has told it.
    position: Option<(FileId, u32)>,
}

impl<'m> Output<'m> {
    pub fn new(files: &'m Files) -> Self {
        Output { files, bytes: Vec::new(), position: None }
    }

    /// Adds text that has no line break.
    pub fn text(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
    }

    pub fn display(&mut self, value: impl Display) {
        write!(self.bytes, "{value}").expect("writing to memory cannot fail");
    }

    /// Adds an operator, apart from a preceding one that it would otherwise fuse with.
    pub fn operator(&mut self, operator: &str) {
        if let (Some(&last), Some(&first)) = (self.bytes.last(), operator.as_bytes().first())
            && matches!((last, first), (b'-', b'-') | (b'+', b'+') | (b'&', b'&') | (b'/', b'*'))
        {
            self.bytes.push(b' ');
        }
        self.text(operator);
    }

    /// Adds `#name rest` on a line of its own.
    pub fn directive(&mut self, name: &str, rest: &[u8]) {
        self.end_line();
        self.display(format_args!("#{name} "));
        self.bytes.extend_from_slice(rest);
        self.newline();
    }

    /// Makes what follows belong to a line of the source. Generated code stays on the line that it is on.
    pub fn move_to(&mut self, loc: Loc) {
        if loc.is_generated() || loc.line == 0 {
            return;
        }
        match self.position {
            Some((file, line)) if self.files[file].path == self.files[loc.file].path => {
                if (line..=line.saturating_add(LONGEST_SKIP)).contains(&loc.line) {
                    (line..loc.line).for_each(|_| self.newline());
                } else {
                    self.end_line();
                    self.display(format_args!("# {}\n", loc.line));
                }
            }
            _ => {
                self.end_line();
                self.display(format_args!("# {} {}\n", loc.line, quoted(&self.files[loc.file].path)));
            }
        }
        self.position = Some((loc.file, loc.line));
    }

    /// Makes what follows belong to no file of the user's.
    pub fn move_to_generated(&mut self) {
        self.end_line();
        self.text("# 1 \"<cordon>\" 3\n");
        self.position = None;
    }

    pub fn end_line(&mut self) {
        if self.bytes.last().is_some_and(|&last| last != b'\n') {
            self.newline();
        }
    }

    fn newline(&mut self) {
        self.bytes.push(b'\n');
        if let Some((_, line)) = &mut self.position {
            *line = line.saturating_add(1);
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.end_line();
        self.bytes
    }
}
