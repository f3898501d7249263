//! What reaches the module, and with which linkage.

use cordon_ir::{Definition, Global, Init, Inline, Module};

use crate::accept;

fn find<'m>(module: &'m Module, name: &str) -> Option<&'m Global> {
    module.globals.values().find(|global| &module.names[global.name] == name)
}

#[test]
fn only_what_is_needed_has_a_definition() {
    let module = accept(
        "int unused(void); static int spare(void) { return 1; } static int dead(void) { return 2; }
         static int kept __attribute__((used)); static int live(void) { return 3; }
         int root(void) { return 0 ? dead() : live(); }",
    );
    assert!(find(&module, "unused").is_none() && find(&module, "spare").is_none());
    let order: Vec<&str> = module.order.iter().map(|&id| module.symbol(id)).collect();
    assert_eq!(order, ["kept", "live", "root"]);
}

#[test]
fn a_static_that_assembly_names_is_kept() {
    let module = accept(r#"static int counter, other; void tick(void) { __asm__("incl counter(%rip)"); }"#);
    assert!(find(&module, "counter").unwrap().attributes.has(&module.names, "used"));
    assert!(find(&module, "other").is_none());
}

#[test]
fn a_system_headers_function_is_typed_only_if_it_is_used() {
    let header = "# 1 \"header.h\" 3\nstatic inline int broken(void) { return undeclared; }\n# 1 \"main.c\"\n";
    accept(header);
    let (_, errors) = crate::compile(&format!("{header}int main(void) {{ return broken(); }}"));
    assert_eq!(errors, [(1, "'undeclared' is undeclared".to_owned())]);
}

#[test]
fn inline_takes_its_meaning_from_every_declaration() {
    let cases = [
        ("inline int f(void) { return 0; }", Inline::Only),
        ("inline int f(void) { return 0; } int f(void);", Inline::Hint),
        ("extern inline int f(void) { return 0; }", Inline::Hint),
        ("static inline int f(void) { return 0; }", Inline::Hint),
        ("int f(void); extern inline __attribute__((gnu_inline)) int f(void) { return 0; }", Inline::Only),
        ("inline __attribute__((gnu_inline)) int f(void) { return 0; }", Inline::Hint),
        ("extern inline __attribute__((gnu_inline)) int f(void) { return 0; } int f(void) { return 1; }", Inline::No),
    ];
    for (text, meaning) in cases {
        let module = accept(&format!("{text} int g(void) {{ return f(); }}"));
        assert_eq!(find(&module, "f").unwrap().inline, meaning, "in {text}");
    }
}

#[test]
fn a_sparse_initializer_stays_sparse() {
    let module = accept("char table[] = { [0 ... 1 << 30] = 1, [7] = 2 };");
    let Definition::Data(Init::Elements(ranges)) = &find(&module, "table").unwrap().definition else { panic!() };
    let ends: Vec<_> = ranges.iter().map(|range| (range.first, range.last)).collect();
    assert_eq!(ends, [(0, 6), (7, 7), (8, 1 << 30)]);
}

#[test]
fn pragmas_become_attributes() {
    let module = accept(
        "#pragma weak hook\n#pragma GCC visibility push(hidden)\n#pragma GCC push_options\n#pragma GCC target(\"avx2\")
         void hook(void); void inside(void) { hook(); }
         #pragma GCC pop_options\n#pragma GCC visibility pop\nvoid outside(void) {}",
    );
    let attributes = |name| &find(&module, name).unwrap().attributes;
    assert!(attributes("hook").has(&module.names, "weak"));
    assert_eq!(attributes("inside").string(&module.names, "visibility"), Some(&b"hidden"[..]));
    assert_eq!(attributes("inside").string(&module.names, "target"), Some(&b"avx2"[..]));
    assert!(attributes("outside").0.is_empty());
}
