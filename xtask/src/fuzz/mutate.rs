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
    let count = *random.pick(&[1, 1, 1, 1, 2, 3]);
    let mut chosen: Vec<usize> = (0..count).map(|_| random.index(tokens.len())).collect();
    chosen.sort_unstable();
    let mut text = original.to_vec();
    for at in chosen.into_iter().rev() {
        let (old, new) = change(Tokens { text: original, all: tokens }, at, random);
        text.splice(old.start.min(text.len())..old.end.min(text.len()), new);
    }
    text
}

/// The bytes to replace, and with what.
fn change(tokens: Tokens<'_>, at: usize, random: &mut Random) -> (Range<usize>, Vec<u8>) {
    let (token, count) = (tokens.all[at].clone(), tokens.all.len());
    let near = (at + random.index(200)).saturating_sub(100).min(count - 1);
    let find = |test: &dyn Fn(usize) -> bool| (near..count).chain(0..near).find(|&it| test(it)).unwrap_or(at);
    let is_number = |at: usize| tokens.spelling(at)[0].is_ascii_digit();
    match random.below(20) {
        0 if random.below(4) == 0 => (token.start..tokens.text.len(), Vec::new()),
        0 => (token, Vec::new()),
        1 => (token, [tokens.spelling(at), b" "].concat().repeat(*random.pick(&[2, 3, 300]))),
        2 => (token, random.pick(AWKWARD).to_vec()),
        3..5 => (tokens.line(at), Vec::new()),
        5..8 => (tokens.line(at).start..tokens.line(at).start, tokens.text[tokens.line(near)].to_vec()),
        8..11 => (tokens.all[find(&is_number)].clone(), random.pick(&AWKWARD[..7]).to_vec()),
        kind => {
            let shape = |at: usize| tokens.all.get(at).map(|_| Some(tokens.spelling(at)[0]).filter(|&it| !is_word(it)));
            let has_like_neighbours =
                |it: usize| [it.wrapping_sub(1), it + 1].map(shape) == [at.wrapping_sub(1), at + 1].map(shape);
            let is_like = |it: usize| {
                is_word(tokens.spelling(it)[0]) == is_word(tokens.spelling(at)[0])
                    && tokens.spelling(it) != tokens.spelling(at)
                    && (kind == 11 || has_like_neighbours(it))
            };
            (token, tokens.spelling(find(&is_like)).to_vec())
        }
    }
}

#[derive(Clone, Copy)]
struct Tokens<'a> {
    text: &'a [u8],
    all: &'a [Range<usize>],
}

impl<'a> Tokens<'a> {
    fn spelling(self, at: usize) -> &'a [u8] {
        &self.text[self.all[at].clone()]
    }

    fn line(self, at: usize) -> Range<usize> {
        let (before, after) = self.text.split_at(self.all[at].start);
        let start = before.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        start..before.len() + after.iter().position(|&byte| byte == b'\n').map_or(after.len(), |end| end + 1)
    }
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
