//! Gives tokens their places in the original source. Preprocessing loses columns, and clang also joins lines.
//!
//! The tokens of each line are matched against those of the original line. Where the two differ, the original has a
//! macro, and the tokens up to where they agree again get the place of its name.

use cordon_base::{Dialect, Files, Loc};
use rustc_hash::{FxHashMap, FxHashSet};

use super::scanner::{Scanner, Shape};
use super::token::{Punct, Token};
use crate::ReadOriginal;

/// How many tokens after a macro must agree to mark the end of its expansion. A bound keeps the search linear.
const ANCHOR_LENGTH: usize = 8;
/// How many tokens of later lines one preprocessed line is taken to reach into, for the same reason.
const JOINED_LIMIT: usize = 4096;

pub fn restore_columns(
    tokens: &mut [Token],
    text: &[u8],
    dialect: &Dialect,
    files: &Files,
    read_original: &mut ReadOriginal,
) {
    // gcc names a user's file as a system header round each expansion of a system header's macro, so go by the path.
    let mut indices = FxHashMap::default();
    for (_, file) in files.iter().filter(|(_, file)| !file.system) {
        let next = indices.len();
        indices.insert(&*file.path, next);
    }
    let index_of: Vec<_> = files.iter().map(|(_, file)| indices.get(&*file.path).copied()).collect();
    let mut originals: Vec<Option<Original>> = (0..indices.len()).map(|_| None).collect();
    let line_of = |token: &Token| (index_of[token.loc.file.as_u32() as usize], token.loc.line);
    let mut lines = tokens.chunk_by_mut(|left, right| line_of(left) == line_of(right)).peekable();
    while let Some(expanded) = lines.next() {
        let Some(index) = line_of(&expanded[0]).0 else { continue };
        let path = &files[expanded[0].loc.file].path;
        let original =
            originals[index].get_or_insert_with(|| Original::new(read_original(path).unwrap_or_default(), dialect));
        let next = lines.peek().map(|line| &line[0]).filter(|token| line_of(token).0 == Some(index));
        let written = original.line(expanded[0].loc, next.map(|token| token.loc));
        Line { text, original: &original.text, expanded, written }.align();
    }
}

/// A token of an original file.
struct Written {
    shape: Shape,
    start: u32,
    end: u32,
    line: u32,
    column: u32,
    /// It starts a logical line.
    first: bool,
}

struct Original {
    text: Vec<u8>,
    tokens: Vec<Written>,
}

impl Original {
    fn new(text: Vec<u8>, dialect: &Dialect) -> Original {
        let tokens = Scanner::new(&text, dialect)
            .map_while(|piece| {
                let (start, end) = (piece.start.try_into().ok()?, piece.end.try_into().ok()?);
                Some(Written {
                    shape: piece.shape,
                    start,
                    end,
                    line: piece.line,
                    column: piece.column,
                    first: piece.first,
                })
            })
            .collect();
        Original { text, tokens }
    }

    /// The index of the token that starts a preprocessed line, which is indented to within one of its column.
    fn index_of(&self, start: Loc) -> usize {
        self.tokens.partition_point(|token| (token.line, token.column.saturating_add(1)) < (start.line, start.column))
    }

    /// The tokens that became the preprocessed line at `start`, given where the `next` one starts. A splice, a comment or
    /// a macro's arguments can carry it on past the end of the original line.
    fn line(&self, start: Loc, next: Option<Loc>) -> &[Written] {
        let first = self.index_of(start);
        let line_end = self.tokens.partition_point(|token| token.line <= start.line);
        let next = next.map(|next| self.index_of(next)).filter(|&next| next >= line_end).unwrap_or(self.tokens.len());
        let mut depth = 0;
        let candidates = self.tokens[first..next.min(line_end + JOINED_LIMIT)].iter();
        let joined = candidates.take_while(|token| {
            let continues = token.line == start.line || (first < line_end && (depth > 0 || !token.first));
            depth += match token.shape {
                Shape::Punct(Punct::LeftParen) => 1,
                Shape::Punct(Punct::RightParen) if depth > 0 => -1,
                _ => 0,
            };
            continues
        });
        &self.tokens[first..first + joined.count()]
    }
}

/// What remains to be matched of one line.
struct Line<'a> {
    text: &'a [u8],
    original: &'a [u8],
    expanded: &'a mut [Token],
    written: &'a [Written],
}

impl<'a> Line<'a> {
    fn align(mut self) {
        self.take_agreeing();
        if self.expanded.is_empty() {
            return;
        }
        let surviving: FxHashSet<_> = self.expanded.iter().map(|token| token.spelling(self.text)).collect();
        while let (false, Some(name)) = (self.expanded.is_empty(), self.written.first()) {
            let (invocation, expansion) = self.measure_macro(&surviving);
            self.take(expansion, name);
            self.written = &self.written[invocation..];
            self.take_agreeing();
        }
    }

    fn spelling(&self, written: &Written) -> &'a [u8] {
        &self.original[written.start as usize..written.end as usize]
    }

    fn agree(&self, expanded: usize, written: usize) -> bool {
        match (self.expanded.get(expanded), self.written.get(written)) {
            (Some(token), Some(written)) => token.spelling(self.text) == self.spelling(written),
            _ => false,
        }
    }

    fn take(&mut self, count: usize, written: &Written) {
        let (taken, rest) = std::mem::take(&mut self.expanded).split_at_mut(count);
        for token in taken {
            (token.loc.line, token.loc.column) = (written.line, written.column);
        }
        self.expanded = rest;
    }

    fn take_agreeing(&mut self) {
        while self.agree(0, 0) {
            // A macro such as `#define x x.y` can leave more tokens than were written.
            let count = if self.written.len() == 1 { self.expanded.len() } else { 1 };
            self.take(count, &self.written[0]);
            self.written = &self.written[1..];
        }
    }

    /// The lengths of the macro invocation that comes next, and of its expansion.
    fn measure_macro(&self, surviving: &FxHashSet<&[u8]>) -> (usize, usize) {
        let is_macro = |written: &Written| written.shape == Shape::Word && !surviving.contains(self.spelling(written));
        let anchor_length = |start: usize| {
            self.written[start..].iter().take(ANCHOR_LENGTH).take_while(|written| !is_macro(written)).count()
        };
        let anchored = |expanded: usize, start: usize, length: usize| {
            let ends_line = start + length == self.written.len();
            (0..length).all(|offset| self.agree(expanded + offset, start + offset))
                && (!ends_line || expanded + length == self.expanded.len())
        };
        // A macro that only renames a function leaves the arguments as they were written.
        if anchor_length(1) > 0 && anchored(1, 1, anchor_length(1)) {
            return (1, 1);
        }
        let mut invocation = self.invocation_end(0);
        while self.written.get(invocation).is_some_and(is_macro) {
            invocation = self.invocation_end(invocation);
        }
        let length = anchor_length(invocation);
        let mut depth = 0;
        for (index, token) in self.expanded.iter().enumerate() {
            if depth <= 0 && length > 0 && anchored(index, invocation, length) {
                return (invocation, index);
            }
            depth += token.kind.nesting();
        }
        (self.written.len(), self.expanded.len())
    }

    /// Where the name at `start` ends, with its arguments if it has any.
    fn invocation_end(&self, start: usize) -> usize {
        let mut depth = 0;
        for (index, written) in self.written.iter().enumerate().skip(start + 1) {
            match written.shape {
                Shape::Punct(Punct::LeftParen) => depth += 1,
                _ if depth == 0 => return index,
                Shape::Punct(Punct::RightParen) if depth == 1 => return index + 1,
                Shape::Punct(Punct::RightParen) => depth -= 1,
                _ => {}
            }
        }
        self.written.len()
    }
}
