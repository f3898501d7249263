//! The spellings of Checked C, and that plain C keeps the words that they borrow.

use crate::{accept, parse};

#[test]
fn every_spelling_is_read() {
    for text in [
        "_Ptr<_Array_ptr<_Nt_array_ptr<char>>>a, b; const _Ptr<int (int)>f= 0;",
        "int a _Checked[2][3], b _Nt_checked[4], (*_Single c) _Checked[5], *const _Nt_array d;",
        "char *f(char *p : count(n) itype(_Array_ptr<char>), int n _Where n > 0) : bounds(p, _Return_value);",
        "int *_Array g(int *p _Itype(int *_Array) _Count(2)) _Byte_count(8) _Where _Return_value != 0 _Checked {}",
        "struct s { int *p : bounds(p, p + n) rel_align(char); int n : 3; _Where p : count(n); };",
        "struct list _For_any(T : rep(void *), U) { T head; struct list<T, U> *rest; }; int T;",
        "_For_any(T) void f(T *p, long size : sizeof(T)) { f<T>(p, size); f _TyArgs(int) (0, 4); }",
        "_Exists(T, T *) e; void f(int *p) { e = _Pack(p, _Exists(U, U *), int); _Unpack (V) V *q = e; }",
        "typedef _Opaque void *h; void f(h x) { typedef _Reveal int *h; _Opaque_cast<long>(x); }",
        "void f(int *p) { _Checked _Bounds_only { _Unchecked { _Bundled { p = 0 _Where p : count(1); } } } }",
        "void f(int *p) { _Where (p != 0 && aligned(p, 4)) _And _Holds(*p) _And p : _zero_data(p, p + 1); }",
        "void f(int *p) { _Dynamic_check(*_In_bounds(_Assume_bounds_cast<int *, 4>(p, bounds(any)))); }",
        "#pragma CHECKED_SCOPE on\n",
    ] {
        assert!(accept(text).ast.is_checked_c, "{text}");
    }
}

#[test]
fn plain_c_keeps_its_words() {
    for text in [
        "int count(int), bounds, _Ptr, _Count, _Array; struct s { int itype : 2; };",
        "int count(int); int f(int x) { return _Generic(x, int (*)(void): count(1), int: count(2)); }",
    ] {
        assert!(!accept(text).ast.is_checked_c, "{text}");
    }
}

#[test]
fn a_bad_annotation_keeps_its_declaration() {
    let outcome = parse("int *f(int *p : cuont(n), int n) : bounds(p) { return p; }\nint *q : 6 + 6 = 0;");
    assert_eq!(outcome.errors.len(), 3, "{:?}", outcome.errors);
    assert_eq!(outcome.ast.items.len(), 2);
}
