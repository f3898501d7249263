//! Patterns in which `*` stands for any run of characters, `/` included.

pub fn matches(pattern: &str, text: &[u8]) -> bool {
    let mut pieces = pattern.split('*').map(str::as_bytes);
    let Some(mut rest) = pieces.next().and_then(|first| text.strip_prefix(first)) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    for piece in pieces {
        let Some(start) = memchr::memmem::find(rest, piece) else { return false };
        rest = &rest[start + piece.len()..];
    }
    rest.ends_with(last)
}

#[cfg(test)]
mod tests {
    use super::matches;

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
}
