//! The model parses, finds variants, and covers what the system's headers fortify or annotate.

use std::io::Write;
use std::process::{Command, Stdio};

use cordon_libc::*;

#[test]
fn every_line_parses() {
    let model = Model::default();
    let broken: Vec<_> =
        model.names().into_iter().filter(|name| model.find(&name.replace('*', "x")).is_none()).collect();
    assert_eq!(broken, Vec::<String>::new());
}

#[test]
fn variants_are_the_plain_function() {
    let model = Model::default();
    for (symbol, name) in [
        ("__builtin___memcpy_chk", "memcpy"),
        ("__builtin_strlen", "strlen"),
        ("__isoc99_sscanf", "sscanf"),
        ("__isoc23_strtol_l", "strtol"),
        ("__pread64_chk", "pread"),
        ("preadv64v2", "preadv2"),
        ("__open64_2", "open"),
        ("__fgets_unlocked_chk", "fgets"),
        ("__sync_fetch_and_add_4", "__sync_fetch_and_add"),
    ] {
        assert_eq!(model.find(symbol).map(|function| function.name).as_deref(), Some(name), "{symbol}");
    }
    assert_eq!(model.find("frobnicate"), None);
}

#[test]
fn fortified_forms_move_their_parameters() {
    let model = Model::default();
    let position = |symbol, name| model.find(symbol).unwrap().position(name);
    assert_eq!(position("__printf_chk", "format"), Some(1));
    assert_eq!(position("__builtin___sprintf_chk", "format"), Some(3));
    assert_eq!(position("__vsnprintf_chk", "arguments"), Some(5));
    assert_eq!(position("__fread_unlocked_chk", "n"), Some(3));
}

#[test]
fn summaries_follow_from_the_parameters() {
    let model = Model::default();
    let find = |symbol| model.find(symbol).unwrap();
    assert!(find("strtol").keeps(0) && !find("strchr").keeps(0));
    assert_eq!(find("strchr").result_source(), Some(0));
    assert!(["free", "qsort", "getline", "pthread_mutex_lock"].into_iter().all(|name| find(name).may_free()));
    assert!(!["malloc", "memcpy", "snprintf", "sqrt"].into_iter().any(|name| find(name).may_free()));
}

/// The declarations and the heads of the definitions in these headers, with fortification on.
fn declarations(headers: &str) -> Vec<String> {
    let mut host = Command::new("cc")
        .args(["-E", "-P", "-O2", "-D_GNU_SOURCE", "-U_FORTIFY_SOURCE", "-D_FORTIFY_SOURCE=2", "-xc", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let source: String = headers.split_whitespace().map(|name| format!("#include <{name}.h>\n")).collect();
    host.stdin.take().unwrap().write_all(source.as_bytes()).unwrap();
    let output = host.wait_with_output().unwrap();
    assert!(output.status.success());
    let text = String::from_utf8_lossy(&output.stdout).replace('\n', " ");
    text.split([';', '{', '}']).filter(|it| it.contains("extern ")).map(str::to_owned).collect()
}

/// The symbol that a declaration of a function names, and the text from its parameters on.
fn symbol(declaration: &str) -> Option<(&str, &str)> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let (name, rest) = declaration.match_indices('(').find_map(|(at, _)| {
        let name = declaration[..at].trim_end().rsplit(|c| !is_word(c)).next()?;
        (!name.is_empty() && !name.ends_with("__")).then(|| (name, &declaration[at..]))
    })?;
    let label = rest.split_once("__asm__ (\"\" \"").and_then(|(_, label)| label.split('"').next());
    Some((label.unwrap_or(name), rest))
}

fn missing(headers: &str, wanted: impl Fn(&str, &str, &str) -> bool) -> Vec<String> {
    let model = Model::default();
    let declarations = declarations(headers);
    let symbols =
        declarations.iter().filter_map(|whole| symbol(whole).filter(|(name, rest)| wanted(whole, name, rest)));
    let symbols: Vec<_> = symbols.map(|(name, _)| name.to_owned()).collect();
    assert!(symbols.len() > 100, "the headers were not understood");
    symbols.into_iter().filter(|name| model.find(name).is_none()).collect()
}

#[test]
fn covers_what_glibc_fortifies_or_marks_with_access() {
    let headers = "stdio stdlib string strings wchar unistd fcntl poll setjmp syslog mqueue grp pwd shadow gshadow
        pthread regex monetary net/if arpa/inet sys/socket sys/select sys/uio sys/xattr sys/random sys/epoll";
    let is_marked = |whole: &str, name: &str, _: &str| {
        whole.contains("__access__") || whole.contains("__artificial__") || name.ends_with("_chk")
    };
    assert_eq!(missing(headers, is_marked), Vec::<String>::new());
}

#[test]
fn covers_the_main_headers() {
    let takes_pointer = |_: &str, name: &str, rest: &str| !name.starts_with('_') && rest.contains('*');
    assert_eq!(missing("string strings wchar stdio stdlib", takes_pointer), Vec::<String>::new());
}
