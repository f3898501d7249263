//! The text form's round trip and its errors, and one broken function for each kind of rule of the verifier.

use cordon_ir::text::{parse, print};
use cordon_ir::verify;

/// In the printer's own layout.
const SAMPLE: &str = r#"target with(host = clang, char_is_signed = false);
dialect with(standard = c23, wrapping);
typedef $size_t = ulong at system "stddef.h":9:1;
struct $list at "a.c":1:8 with(size = 16, align = 8) {
    items: * with(kind = array, bounds = count(member(0, 1):$size_t)) int at 1:20;
    length: $size_t with(bit_offset = 64) at 1:40;
}
module with(annotated);
ident("version \22one\22");

global @sum: fn(*struct $list, ...) -> int with(attributes = [section(".hot"), cold]) at "a.c":3:5 (%list.0: *struct $list) {
    let %1: *int;
    let %total.2: int at 4:9;
    note declare(%total.2, none);
    %1 = load (*%list.0).items::*int with(scope = checked) at 5:3;
    check holds(%1 != 0:*int) else (site with(fault = null, loc = "b.h":2:1)) for #0;
    #0 %total.2 = load (*offset(%1, -1)) with(safety = trusted("the user's word"));
    switch (%total.2) {
        case 1 ... 3;
        goto 'out.0;
        default;
        call @"odd name"(select(%total.2, float "1.5":double, %total.2 as double));
    }
    label('out.0);
    return ((%total.2 % 2) << 1);
} at 9:1
global @"odd name": fn() with(prototyped = false) -> void;
"#;

#[test]
fn what_is_parsed_is_printed_again() {
    let module = parse(SAMPLE).unwrap();
    assert_eq!(verify(&module), Ok(()));
    assert_eq!(print(&module), SAMPLE);
}

#[test]
fn damaged_text_is_refused_or_judged_without_a_panic() {
    let mut refused = 0;
    for cut in 0..SAMPLE.len() {
        for damaged in [SAMPLE[..cut].to_owned(), [&SAMPLE[..cut], &SAMPLE[cut + 1..]].concat()] {
            refused += usize::from(parse(&damaged).map_or(true, |module| verify(&module).is_err()));
        }
    }
    assert!(refused > SAMPLE.len());
}

#[test]
fn an_error_names_its_line() {
    let error = parse("global @x: int;\nglobal @y: inte;").unwrap_err();
    assert_eq!(error.to_string(), "line 2: expected a type, but found 'inte'");
}

/// Statements of a function that has `%i: int`, `%p: *int` and `%s: struct $s`, and the rule that they break.
const BROKEN_BODIES: &[(&str, &str)] = &[
    ("%i = 1:long;", "a register is set to a value of its type"),
    ("%i = 4294967296;", "in the range"),
    ("%i = %i + 1:long;", "operands have one type"),
    ("%i = (1:char + 1:char) as int;", "operands are promoted"),
    ("%p = %p + %p;", "arithmetic on pointers"),
    ("%p = &%i;", "a register is never part of a place"),
    ("%p = &%s.flag;", "a bit-field has no address"),
    ("store (*%p) = 0:*int;", "a stored value has its place's type"),
    ("copy (*%p) = (*%p);", "only an aggregate is copied"),
    ("block { let %j: int; } %i = %j;", "only within its block"),
    ("let %v: volatile int;", "a register is a plain scalar"),
    ("let %v: []int with(storage = dynamic(%p));", "a variable length is an integer register"),
    ("let %v: *[*0]int;", "variable lengths are erased"),
    ("call runtime f(%s, &%s);", "never has its address taken"),
    ("call (*%p)();", "points to a function"),
    ("call (*(%p as *fn(long) -> void))(1);", "an argument has its parameter's type"),
    ("break;", "a break is in a loop or a switch"),
    ("loop {} step { continue; }", "a continue is in a loop's body"),
    ("case 1;", "a case is in a switch"),
    ("switch (%i) { case 1 ... 3; case 3; }", "cases are distinct"),
    ("goto 'nowhere;", "a label that is named exists"),
    ("label('a); label('a);", "a label is placed once"),
    ("label('a); goto (&'a);", "whose address is taken says so"),
    ("return (%p);", "a returned value has the result's type"),
];

const BROKEN_GLOBALS: &[(&str, &str)] = &[
    ("global @x: int = 1:long;", "an initialiser has its object's type"),
    ("global @x: [2]int = [1 = 0, 0 = 0];", "ranges of elements ascend"),
    ("global @x: [2]short = \"abc\";", "units are whole elements"),
    ("global @x: int with(inline = hint) = 0;", "only a function is inline"),
    ("global @f: fn(int) -> void () {}", "a prototype with each of its parameters"),
];

#[test]
fn each_broken_rule_is_named() {
    let in_function = |statements| {
        format!(
            "struct $s with(size = 4) {{ flag: int with(bits = 1); }}
             global @f: fn(int, *int) -> int (%i: int, %p: *int) {{ let %s: struct $s; {statements} }}"
        )
    };
    assert_eq!(verify(&parse(&in_function("return (%i);")).unwrap()), Ok(()));
    let bodies = BROKEN_BODIES.iter().map(|&(statements, rule)| (in_function(statements), rule));
    for (text, rule) in bodies.chain(BROKEN_GLOBALS.iter().map(|&(text, rule)| (text.to_owned(), rule))) {
        let faults = verify(&parse(&text).unwrap()).expect_err(&text);
        assert!(faults.iter().any(|fault| fault.contains(rule)), "{text}: {faults:?}");
    }
}
