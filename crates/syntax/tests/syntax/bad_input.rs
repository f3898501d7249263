//! Mistakes, and input that is not C at all.

use cordon_syntax::NESTING_LIMIT;

use crate::grammar::SAMPLER;
use crate::{accept, parse};

#[test]
fn each_mistake_is_one_error() {
    let source = "\
struct s { int a int b; int c; };
thing *t;
int table[] = { 1, / 2, 3 }, after;
void f(int n) {
    n = n + ;
    n = 1
    if (n ] 1) { n++; } else { n--; }
    for (n = / 1; n; n++) { n++; }
    long char c;
    f(n;
    n = 1 @ 2;
    f(\"text);
    n = 08;
}
}
int last";
    let expected = [
        "1:18: expected ';' before 'int'",
        "2:1: unknown type name 'thing'",
        "3:20: expected an expression before '/'",
        "5:13: expected an expression before ';'",
        "6:10: expected ';' before 'if'",
        "8:14: expected an expression before '/'",
    ];
    let errors = parse(source).errors;
    let lines: Vec<_> = errors.iter().map(|error| error.split(':').next().unwrap()).collect();
    assert_eq!(lines.join(" "), "1 2 3 5 6 7 8 9 10 11 12 13 15 16");
    assert!(expected.iter().all(|message| errors.iter().any(|error| error == message)), "{errors:#?}");
}

#[test]
fn a_truncated_function_is_an_error_with_a_place() {
    let start = SAMPLER.find("void f(").unwrap();
    for end in start + 1..SAMPLER.trim_end().len() {
        let errors = parse(&SAMPLER[..end]).errors;
        assert!(matches!(&errors[..], [first, ..] if !first.starts_with("0:")), "cut at {end}: {errors:?}");
        assert!(errors.len() <= 2, "cut at {end}: {errors:?}");
    }
}

/// A xorshift generator, so that every run tries the same inputs.
fn random(state: &mut u64) -> usize {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    (*state >> 32) as usize
}

#[test]
fn binary_input_is_refused_with_few_errors() {
    let mut state = 1;
    for _ in 0..50 {
        let bytes: Vec<u8> = (0..20_000).map(|_| random(&mut state) as u8).collect();
        assert!((1..=50).contains(&parse(bytes).errors.len()));
    }
}

#[test]
fn damaged_programs_never_stop_the_parser() {
    let mut state = 2;
    let refused = (0..2000).filter(|_| {
        let mut bytes = SAMPLER.as_bytes().to_vec();
        for _ in 0..4 {
            let (to, from) = (random(&mut state) % bytes.len(), random(&mut state) % bytes.len());
            bytes[to] = bytes[from];
        }
        !parse(bytes).errors.is_empty()
    });
    assert!(refused.count() > 1000);
}

#[test]
fn nesting_is_accepted_up_to_the_limit_and_refused_past_it() {
    for (start, open, middle, close, end) in [
        ("int x = ", "(", "1", ")", ";"),
        ("int x = ", "!", "1", "", ";"),
        ("int x = ", "(int)", "1", "", ";"),
        ("int x = ", "1 ? ", "1", " : 1", ";"),
        ("int x = ", "{", "1", "}", ";"),
        ("int ", "(", "x", ")", ";"),
        ("int ", "*", "x", "", ";"),
        ("int x", "[1]", "", "", ";"),
        ("void f", "(void g", "", ")", ";"),
        ("", "struct { ", "int x;", "} x;", ""),
        ("", "typeof(", "int", ")", " x;"),
        ("void f(void) ", "{", "", "}", ""),
        ("void f(void) {", "while (1) ", ";", "", "}"),
    ] {
        let nest = |depth| format!("{start}{}{middle}{}{end}", open.repeat(depth), close.repeat(depth));
        accept(&nest(NESTING_LIMIT - 8));
        let errors = parse(nest(NESTING_LIMIT * 10)).errors;
        assert!(matches!(&errors[..], [only] if only.contains("levels deep")), "{open}: {errors:?}");
    }
}
