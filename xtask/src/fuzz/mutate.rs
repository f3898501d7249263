//! Small random changes to text and to bytes.

use std::ops::Range;

use crate::random::Random;

/// Limits of integers, and what lexers stumble over.
#[rustfmt::skip]
const AWKWARD: &[&[u8]] = &[
    b"0", b"-1", b"255", b"65536", b"2147483648", b"9223372036854775807", b"0xffffffffffffffff", b"1e9999", b"0x",
    b"340282366920938463463374607431768211456", b"\"", b"\"\"", b"'", b"\\", b"\0", b"\xff", b"\xc3\xa9", b"\r\n", b"\n",
    b"(", b")", b"[", b"]", b"{", b"}", b"*", b"#", b"...", b"/*",
];

/// Words and single marks, without the space between them.
pub fn tokens(text: &[u8], within: Range<usize>) -> Vec<Range<usize>> {
    let mut tokens: Vec<Range<usize>> = Vec::new();
    for at in within.filter(|&at| !text[at].is_ascii_whitespace()) {
        match tokens.last_mut() {
            Some(last) if last.end == at && is_word(text[at]) && is_word(text[at - 1]) => last.end += 1,
            _ => tokens.push(at..at + 1),
        }
    }
    tokens
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Changes a few of these tokens. Most changes put like for like, so that the text gets past the parser.
pub fn text(original: &[u8], tokens: &[Range<usize>], random: &mut Random) -> Vec<u8> {
    let count = *random.pick(&[1, 1, 1, 2, 3]);
    let mut chosen: Vec<usize> = (0..count).map(|_| random.index(tokens.len())).collect();
    chosen.sort_unstable();
    let mut text = original.to_vec();
    let class = |at: usize| (is_word(original[tokens[at].start]), original[tokens[at].start].is_ascii_digit());
    let run =
        |at: usize, random: &mut Random| tokens[at].start..tokens[(at + random.index(12)).min(tokens.len() - 1)].end;
    for at in chosen.into_iter().rev() {
        let (token, other) = (tokens[at].clone(), random.index(tokens.len()));
        let (old, new): (Range<usize>, Vec<u8>) = match random.below(20) {
            0 => (token.start..text.len(), Vec::new()),
            1 => (token, Vec::new()),
            2 => (run(at, random), Vec::new()),
            3 => (token.start..token.start, original[run(other, random)].to_vec()),
            4 => (token.clone(), [&original[token], b" "].concat().repeat(*random.pick(&[2, 3, 300]))),
            5 => (token, random.pick(AWKWARD).to_vec()),
            6..14 if class(at).1 => (token, random.pick(&AWKWARD[..7]).to_vec()),
            _ => {
                let mut around = (other..tokens.len()).chain(0..other);
                (token, original[tokens[around.find(|&it| class(it) == class(at)).unwrap_or(at)].clone()].to_vec())
            }
        };
        text.splice(old.start.min(text.len())..old.end.min(text.len()), new);
    }
    text
}

pub fn bytes(original: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..*random.pick(&[1, 1, 2, 8]) {
        if bytes.is_empty() {
            break;
        }
        let at = random.index(bytes.len());
        match random.below(16) {
            0 => bytes.truncate(at),
            1 => _ = bytes.remove(at),
            2 => bytes.insert(at, *random.pick(original)),
            3 => bytes[at..].iter_mut().take(8).for_each(|byte| *byte = 0xff),
            4..8 => bytes[at] ^= 1 << random.below(8),
            8..12 => bytes[at] = bytes[at].wrapping_add(*random.pick(&[1, 255])),
            _ => bytes[at] = *random.pick(original),
        }
    }
    bytes
}
