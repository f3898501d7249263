//! The names of things in a program, and the patterns that match them.

/// One thing, which may go by several names: a parameter is both `f.x` and `f.1`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Name {
    pub spellings: Vec<String>,
    /// The config file's file patterns that match where it is defined.
    pub files: Vec<String>,
}

impl Name {
    pub fn new(spelling: impl Into<String>) -> Name {
        Name { spellings: vec![spelling.into()], files: Vec::new() }
    }

    pub fn text(&self) -> &str {
        self.spellings.first().map_or("", String::as_str)
    }

    /// A `*` does not reach across `.` or `:`, so `lex_*` names functions but not their locals. Nor does
    /// it stand for the `()` of a call, so `f:*` names only labels.
    pub fn is_matched_by(&self, pattern: &str) -> bool {
        let separator = |text: &str| (text.bytes().find(|byte| b".:".contains(byte)), text.ends_with("()"));
        let mut spellings = self.spellings.iter();
        spellings.any(|spelling| separator(spelling) == separator(pattern) && matches(pattern, spelling.as_bytes()))
    }
}

/// The number that stands for a name at run time.
pub fn identity(name: &str) -> u64 {
    cordon_base::stable_hash(name)
}

/// Whether the text fits a pattern in which `*` stands for any run of characters, `/` included.
pub fn matches(pattern: &str, text: &[u8]) -> bool {
    let mut pieces = pattern.split('*').map(str::as_bytes);
    let Some(mut rest) = pieces.next().and_then(|first| text.strip_prefix(first)) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    for piece in pieces.filter(|piece| !piece.is_empty()) {
        let Some(start) = rest.windows(piece.len()).position(|window| window == piece) else { return false };
        rest = &rest[start + piece.len()..];
    }
    rest.ends_with(last)
}

#[cfg(test)]
mod tests {
    use super::{Name, matches};

    #[test]
    fn stars_match_any_run() {
        for (pattern, text) in [("a.c", "a.c"), ("*", ""), ("src/*.c", "src/x/y.c"), ("a*b*b", "abb"), ("**/a", "x/a")]
        {
            assert!(matches(pattern, text.as_bytes()), "{pattern} on {text}");
        }
        for (pattern, text) in [("a.c", "a.cc"), ("a*a", "a"), ("*.c", "a.h"), ("a*b*b", "ab"), ("b*", "ab")] {
            assert!(!matches(pattern, text.as_bytes()), "{pattern} on {text}");
        }
    }

    #[test]
    fn a_pattern_keeps_to_its_kind_of_name() {
        assert!(Name::new("lex_a.x").is_matched_by("lex_*.x"));
        assert!(!Name::new("lex_a.x").is_matched_by("lex_*"));
        assert!(!Name::new("lex_a:L").is_matched_by("*.*"));
        assert!(!Name::new("lex_a:malloc()").is_matched_by("lex_a:*"));
        assert!(Name::new("lex_a:malloc()").is_matched_by("lex_*:*alloc()"));
    }
}
