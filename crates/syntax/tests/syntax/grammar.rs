//! What the parser accepts, and the trees that it builds.

use cordon_base::{Dialect, Host, Standard};
use cordon_syntax::ast::{Argument, Derivation, ExprId, ExprKind, Item, StmtKind};

use crate::{Outcome, accept, parse_with};

pub const SAMPLER: &str = r#"
typedef int T; typedef struct node { struct node *next; T T : 3, : 0; union { int a; }; _Static_assert(1, "x"); } node;
__extension__ extern int renamed(void) __asm__("" "other") __attribute__((__const__, , nonnull(1), aligned()));
enum __attribute__((packed)) e { A [[deprecated("no")]], B = A + 1, };
asm(".text"); ;
old(a, b) char *b; { return a; }
void parameters(int (T), int (*)(), int a[static const 3], int b[*], _Atomic(int) c, ...);
int table[] = { [0 ... 3] = 1, [5] 2 }; node first = { next: 0, .a = 1 };
[[vendor::anything(; 1 +)]] int digraphs<:1:> = <% 0 %>;
void f(int n, __builtin_va_list list) {
    __label__ out;
    __auto_type p = &&out; typeof(n) T = sizeof (node){ 0 }.a + __alignof__ n;
    T * n;
    switch (n) case 1 ... 2: default: __attribute__((fallthrough));
    for (int node = 0; node < 1; node++) continue;
    node *q = ({ (node *)0; }) ?: 0;
    do n = _Generic(n, enum e: 1, default: __builtin_va_arg(list, int)); while (__real__ 1.0iF);
    n = __builtin_offsetof(node, next[1].a) + __builtin_choose_expr(__builtin_types_compatible_p(int, long), 1, 2);
    asm volatile goto("" : [x] "=r"(n) :: "memory" : out);
    goto *p;
node: out: __attribute__((unused))
}
"#;

#[test]
fn accepts_old_new_and_gnu_c() {
    accept(SAMPLER);
}

fn show(outcome: &Outcome, id: ExprId) -> String {
    let show = |id: &ExprId| show(outcome, *id);
    match &outcome.ast[id].kind {
        ExprKind::Name(name) => outcome.names[*name].to_owned(),
        ExprKind::Binary(op, left, right) => format!("({} {op:?} {})", show(left), show(right)),
        ExprKind::Assign { target, value, .. } => format!("({} = {})", show(target), show(value)),
        ExprKind::Conditional { condition, then: Some(then), otherwise } => {
            format!("({} ? {} : {})", show(condition), show(then), show(otherwise))
        }
        ExprKind::Unary(op, operand) => format!("{op:?}({})", show(operand)),
        ExprKind::Cast { operand, .. } => format!("Cast({})", show(operand)),
        ExprKind::Sizeof(Argument::Type(_)) => "Size".to_owned(),
        other => format!("{other:?}"),
    }
}

#[test]
fn operators_bind_as_the_standard_says() {
    for (source, tree) in [
        ("a - b - c * d << e", "(((a Subtract b) Subtract (c Multiply d)) ShiftLeft e)"),
        ("a || b && c | d ^ e & f == g", "(a Or (b And (c BitOr (d BitXor (e BitAnd (f Equal g))))))"),
        ("a = b = c ? d : e ? f : g", "(a = (b = (c ? d : (e ? f : g))))"),
        ("(T) - a + (b) - *c++", "((Cast(Negate(a)) Add b) Subtract Deref(PostIncrement(c)))"),
        ("sizeof (T) * a", "(Size Multiply a)"),
    ] {
        let outcome = accept(&format!("typedef int T; int a; int x = {source};"));
        assert_eq!(show(&outcome, outcome.ast.exprs.keys().next_back().unwrap()), tree);
    }
}

#[test]
fn derivations_come_in_the_order_that_they_apply() {
    for (source, order) in [("*a[3]", "*["), ("(*a)[3]", "[*"), ("*(*a[1])(void)", "*(*["), ("(*a(int))[2]", "[*(")] {
        let outcome = accept(&format!("int {source};"));
        let declarator = &outcome.ast.declarations.values().next().unwrap().declarators[0].declarator;
        let marks = declarator.derivations.iter().map(|derivation| match derivation {
            Derivation::Pointer(_) => '*',
            Derivation::Array(_) => '[',
            Derivation::Function(_) => '(',
            _ => '?',
        });
        assert_eq!(marks.collect::<String>(), order, "{source}");
    }
}

#[test]
fn keywords_follow_the_standard_and_the_host() {
    let accepts = |text: &str, host, standard, gnu| {
        parse_with(text.as_bytes(), b"", host, &Dialect { standard, gnu, ..Dialect::default() }).errors.is_empty()
    };
    assert!(accepts("int asm = 1, typeof, restrict, inline;", Host::Gcc, Standard::C89, false));
    assert!(!accepts("int asm = 1;", Host::Gcc, Standard::C89, true));
    assert!(accepts("typedef int bool; int n = 1'000;", Host::Gcc, Standard::C23, true));
    assert!(!accepts("typedef int bool;", Host::Clang, Standard::C23, true));
    assert!(accepts("typedef float _Float32;", Host::Clang, Standard::C17, true));
    assert!(accepts(
        "enum e : long { A }; constexpr auto x = true; _BitInt(7) b = 1wb;",
        Host::Clang,
        Standard::C23,
        true
    ));
}

#[test]
fn pragmas_keep_their_place_and_other_directives_vanish() {
    let outcome =
        accept("#define A '\n#pragma weak f\n#ident \"x\"\nvoid f(void) { if (1)\n#pragma GCC unroll 2\nfor (;;); }");
    assert!(matches!(&outcome.ast.items[..], [Item::Pragma(pragma), Item::Function(_)] if &*pragma.text == b"weak f"));
    let is_pair = |items: &[_]| match items {
        &[first, second] => {
            let statements = &outcome.ast.stmts;
            matches!((&statements[first].kind, &statements[second].kind), (StmtKind::Pragma(_), StmtKind::For { .. }))
        }
        _ => false,
    };
    assert!(
        outcome.ast.stmts.values().any(|stmt| matches!(&stmt.kind, StmtKind::Compound { items, .. } if is_pair(items)))
    );
}

#[test]
fn long_chains_are_not_nesting() {
    for (start, link, end) in [
        ("a", " + a", ";"),
        ("a", " = a", ";"),
        ("a", " ? a : a", ";"),
        ("a", "->a", ";"),
        ("if (a) a;", " else if (a) a;", ""),
        ("switch (a)", " case 1:", ";"),
    ] {
        accept(&format!("void f(int a) {{ {start}{}{end} }}", link.repeat(20_000)));
    }
}
