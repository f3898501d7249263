//! The checker's messages, and what evaluation leaves of a rule.

use cordon_policy::{BUILT_IN, Bound, Name, Point, Tables, Term, Value, read};

const HEAD: &str = "policy p version 1 tag T = A | B tag S = set of X | Y value T ";

#[test]
fn built_in_policies_are_well_typed() {
    for (name, text) in BUILT_IN {
        assert_eq!(read(text.as_bytes()).map(|policy| policy.name), Ok(name.into()));
    }
}

#[test]
fn a_mistake_gives_one_located_error() {
    // `^` marks the place.
    for (text, message) in [
        ("rule ^Load {}", "unknown control point 'Load'"),
        ("rule LoadT { vt = ^X }", "expected a tag of type 'T', but this is a tag of type 'S'"),
        ("rule LoadT { ^pt = A }", "this control point does not give 'pt'"),
        ("rule LoadT, StoreT { vt = ^C }", "unknown name 'C'"),
        ("rule LoadT { vt = ^vt | pt }", "expected a set, but this is a tag of type 'T'"),
        ("rule LoadT { fail ^broken \"\" }", "unknown kind of failure 'broken'"),
        ("rule LoadT { fail \"{^what}\" }", "unknown name 'what'"),
        ("rule LoadT { vt = ^fresh }", "expected a tag of type 'T', but this is a colour"),
        (
            "rule CallT { if ^caller in [\"f\"] {} }",
            "expected a name, but this is a name that is known only at run time",
        ),
        ("def again(x) = ^again(x) rule LoadT { vt = again(vt) }", "unknown name 'again'"),
        ("rule BinopT { if op in ^[\"+\", \"plus\"] {} }", "unknown operator 'plus'"),
        ("cache c: ^T", "a cache is a set"),
        ("pc ^A: T", "the name 'A' is taken"),
        ("rule LoadT {^", "expected a statement or '}', but found the end of the file"),
    ] {
        let text = format!("{HEAD}{text}");
        let mistakes = read(text.replace('^', "").as_bytes()).unwrap_err();
        let found: Vec<_> = mistakes.iter().map(|it| (Some(it.offset), it.message.as_str())).collect();
        assert_eq!(found, [(text.find('^'), message)]);
    }
}

#[test]
fn other_versions_and_deep_nesting_are_refused() {
    assert!(read(b"policy p version 2").unwrap_err()[0].message.contains("reads version 1"));
    let deep = format!("{HEAD}rule LoadT {{ vt = {}", "(".repeat(100_000));
    assert!(read(deep.as_bytes()).unwrap_err()[0].message.contains("nests more than"));
}

#[test]
fn values_that_double_are_refused() {
    let lets: String = (0..60).map(|it| format!("let a{} = if a{it} == A then B else a{it} ", it + 1)).collect();
    let assignments = "if vt == pt { vt = A } ".repeat(60);
    let rules = "rule LoadT { vt = if vt == A then pt else vt } ".repeat(60);
    for text in
        [format!("rule LoadT {{ let a0 = vt {lets} vt = a60 }}"), format!("rule LoadT {{ {assignments} }}"), rules]
    {
        assert!(read(format!("{HEAD}{text}").as_bytes()).unwrap_err()[0].message.contains("too large"));
    }
}

#[test]
fn a_star_among_operators_is_no_wildcard() {
    let policy = read(format!("{HEAD}rule BinopT {{ if op in [\"*\", \"/\"] {{ fail \"\" }} }}").as_bytes());
    let bound = Bound::new(policy.unwrap(), Tables::default(), false).unwrap();
    let fails = |op| !bound.fire(Point::Binop, vec![("op".into(), Value::Name(Name::new(op)))]).effects.is_empty();
    assert!(fails("*") && !fails("+"));
}

#[test]
fn habits_follow_from_the_text() {
    let bound =
        |name| Bound::new(read(cordon_policy::built_in(name).unwrap().as_bytes()).unwrap(), Tables::default(), false);
    let [pnvi, compartments, flow] = ["pnvi", "compartments", "flow"].map(|name| bound(name).unwrap());
    assert!(pnvi.marks_objects("lt") && !compartments.marks_objects("owner"));
    assert!(compartments.is_steady("running") && !flow.is_steady("branch"));
}

#[test]
fn no_prefix_of_a_policy_upsets_the_reader() {
    let text = BUILT_IN[3].1.as_bytes();
    for end in (0..text.len()).step_by(7) {
        assert!(read(&text[..end]).err().into_iter().flatten().all(|mistake| mistake.offset <= end));
    }
}

#[test]
fn unused_tags_and_rules_leave_nothing() {
    let words = |word: &str| Some(vec![word.to_owned()]);
    let tables = Tables {
        rows: vec![vec![vec![words("f.return"), words("extern"), None, words("false")]]],
        settings: vec![None],
    };
    let flow = Bound::new(read(BUILT_IN[4].1.as_bytes()).unwrap(), tables, false).unwrap();
    assert!(flow.locations.is_empty() && flow.counters.is_empty());
    assert_eq!(flow.value.as_ref().map(|shape| shape.width), Some(1));
    for (name, tag) in [("f.return", 1), ("g.return", 0)] {
        let residual = flow.fire(
            Point::Ret,
            vec![("name".into(), Value::Name(Name::new(name))), ("function".into(), Value::Name(Name::default()))],
        );
        assert!(residual.effects.is_empty());
        assert_eq!(residual.output("vt"), Some(&Term::Constant(tag)));
    }
}
