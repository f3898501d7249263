//! Files, lines and columns.

use cordon_base::{Dialect, Host};
use cordon_syntax::ast::ExprKind;

use crate::{accept, parse_with};

/// Each name in an expression, with its column, and its line if that is not the first.
fn columns(original: &str, preprocessed: &str) -> String {
    let text = format!("void f(void) {{\n# 1 \"a.c\"\n{preprocessed}\n}}");
    let outcome = parse_with(text.as_bytes(), original.as_bytes(), Host::Gcc, &Dialect::default());
    let names = outcome.ast.exprs.values().filter_map(|expr| match expr.kind {
        ExprKind::Name(name) if expr.loc.line > 1 => {
            Some(format!("{}:{}:{}", &outcome.names[name], expr.loc.line, expr.loc.column))
        }
        ExprKind::Name(name) => Some(format!("{}:{}", &outcome.names[name], expr.loc.column)),
        _ => None,
    });
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn spaces_and_comments_count() {
    assert_eq!(columns("\ta  = /* b */ b;\r\n", " a = b;"), "a:2 b:15");
}

#[test]
fn an_expansion_has_the_column_of_its_macro() {
    assert_eq!(
        columns("a  = MAX(b, c)  +  d[N];", "a = (b > c ? b : c) + d[n + m];"),
        "a:1 b:6 c:6 b:6 c:6 d:20 n:22 m:22"
    );
    assert_eq!(columns("g(PAIR,   PAIR,   z);", "g(h(x, y), h(x, y), z);"), "g:1 h:3 x:3 y:3 h:11 x:11 y:11 z:19");
    assert_eq!(columns("EMPTY  a;", " a;"), "a:8");
}

#[test]
fn a_renamed_function_keeps_its_arguments() {
    assert_eq!(columns("OLD(  a,  b);", "new( a, b);"), "new:1 a:7 b:11");
}

#[test]
fn a_system_macro_does_not_split_its_line() {
    let preprocessed = "a =\n# 1 \"a.c\" 3 4\n (*place())\n# 1 \"a.c\"\n + b;";
    assert_eq!(columns("a =   errno   + b;", preprocessed), "a:1 place:7 b:17");
}

#[test]
fn lines_that_clang_joins_are_parted_again() {
    assert_eq!(columns("a = AT(p,\n 1) + b;\nc;", "a = p[1] + b;\n\nc;"), "a:1 p:5 b:2:7 c:3:1");
    assert_eq!(columns("a = \\\n b; /*\n*/ c;", "a = b; c;\n\n"), "a:1 b:2:2 c:3:4");
}

#[test]
fn line_markers_name_escaped_files() {
    let outcome = accept("# 7 \"a\\\\b\\\"\\351.h\" 1 3 4\n\nint x = 1;");
    let loc = outcome.ast.exprs.values().next().unwrap().loc;
    let file = &outcome.files[loc.file];
    assert_eq!((&*file.path, file.system, loc.line), (&b"a\\b\"\xe9.h"[..], true, 8));
}
