//! Random records are laid out as each installed host lays them out.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::Path;
use std::process::{Command, Stdio};

use cordon_base::{Arch, Host, LongDouble, Target};

use crate::{Random, compile_for};

const RECORDS: usize = 400;
const INTEGERS: &[(&str, usize)] = &[("char", 8), ("short", 16), ("int", 32), ("unsigned", 32), ("long long", 64)];
const OTHERS: &[&str] =
    &["float", "double", "long double", "void *", "_Complex float", "loose", "strict", "quad", "_Atomic long long"];
const TYPEDEFS: &str = "typedef long long loose __attribute__((aligned(2)));
    typedef struct { char bytes[16]; } strict __attribute__((aligned(16)));
    typedef float quad __attribute__((vector_size(16)));\n";

fn attribute(random: &mut Random) -> String {
    match random.below(10) {
        0 => " __attribute__((packed))".into(),
        1 => format!(" __attribute__((aligned({})))", 1 << random.below(6)),
        _ => String::new(),
    }
}

fn member(random: &mut Random, earlier: usize, position: usize) -> String {
    let &(integer, bits) = random.pick(INTEGERS);
    let declaration = match random.below(10) {
        0..=3 => format!("{integer} m{position} : {}", 1 + random.below(bits)),
        4 => format!("{integer} : {}", random.below(2) * random.below(bits)),
        5 => format!("{integer} m{position}[{}]", random.below(4)),
        6 if earlier > 0 => format!("r{} m{position}", random.below(earlier.min(20))),
        7 => format!("{} m{position}", random.pick(OTHERS)),
        _ => format!("{integer} m{position}"),
    };
    format!("{declaration}{}; ", attribute(random))
}

fn records(random: &mut Random) -> String {
    let mut text = String::from(TYPEDEFS);
    for index in 0..RECORDS {
        let members: String = (0..1 + random.below(6)).map(|position| member(random, index, position)).collect();
        let (pack, keyword) =
            (*random.pick(&["", "", "", "1", "2", "4", "8"]), *random.pick(&["struct", "struct", "union"]));
        writeln!(
            text,
            "#pragma pack({pack})\ntypedef {keyword} t{index} {{ {members}}}{} r{index};",
            attribute(random)
        )
        .unwrap();
    }
    text
}

/// The records, followed by assertions of Cordon's sizes and offsets, and a `main` that checks where its bit-fields begin.
fn checking_program(records: &str, target: &Target) -> String {
    let (module, errors) = compile_for(records, target);
    assert_eq!(errors, []);
    let (mut text, mut bit_checks) = (records.to_owned(), String::new());
    for record in module.types.records.values().filter(|record| !record.builtin) {
        let (Some(tag), Some(layout)) = (record.tag, &record.layout) else { continue };
        let name = module.names[tag].replace('t', "r");
        let mut facts = format!("sizeof({name}) == {} && __alignof__({name}) == {}", layout.size, layout.align);
        for field in &layout.fields {
            let (Some(member), offset) = (field.name.map(|it| &module.names[it]), field.bit_offset) else { continue };
            match field.bits {
                None => write!(facts, " && __builtin_offsetof({name}, {member}) == {}", offset / 8),
                Some(_) => writeln!(
                    bit_checks,
                    "{{ static {name} r = {{ .{member} = 1 }}; if (((unsigned char *)&r)[{}] != {}) return __builtin_printf(\"{name}\"); }}",
                    offset / 8,
                    1 << (offset % 8)
                ),
            }
            .unwrap();
        }
        writeln!(text, "_Static_assert({facts}, \"{name}\");").unwrap();
    }
    format!("{text}int main(void) {{\n{bit_checks}}}\n")
}

/// Does nothing if the compiler is not installed. The program runs only where it is native.
fn check(compiler: &str, flags: &[&str], target: &Target, native: bool) {
    let text = checking_program(&records(&mut Random(7)), target);
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("layout-{compiler}"));
    let mut command = Command::new(compiler);
    command.args(flags).args(["-w", "-xc", "-", "-o"]).arg(&program).args((!native).then_some("-fsyntax-only"));
    let Ok(mut host) = command.stdin(Stdio::piped()).spawn() else { return eprintln!("{compiler} is not installed") };
    host.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let agrees = host.wait().unwrap().success() && (!native || Command::new(&program).status().unwrap().success());
    if !agrees {
        std::fs::write(program.with_extension("c"), text).unwrap();
        panic!("{compiler} {flags:?} disagrees: see {}.c", program.display());
    }
}

fn aarch64(host: Host) -> Target {
    Target { arch: Arch::Aarch64, char_is_signed: false, long_double: LongDouble::Quad, ..Target::x86_64(host) }
}

#[test]
fn as_gcc_on_x86_64() {
    check("x86_64-linux-gnu-gcc", &[], &Target::x86_64(Host::Gcc), cfg!(target_arch = "x86_64"));
}

#[test]
fn as_clang_on_x86_64() {
    check("clang-19", &["--target=x86_64-linux-gnu"], &Target::x86_64(Host::Clang), cfg!(target_arch = "x86_64"));
}

#[test]
fn as_gcc_on_aarch64() {
    check("aarch64-linux-gnu-gcc", &[], &aarch64(Host::Gcc), cfg!(target_arch = "aarch64"));
}
