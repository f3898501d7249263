//! The stored form keeps a module's meaning, and what an earlier release wrote still opens.

use cordon_base::{Diagnostics, Dialect, Host, Target};
use cordon_ir::Module;
use cordon_program::stored::{self, Recipe, Unreadable};
use cordon_program::{Surroundings, linker_symbols, merge};

const VERSION_1: &[u8] = include_bytes!("version-1.bin");

fn read(section: &[u8]) -> Result<(Recipe, Module), Unreadable> {
    stored::read(stored::payloads(section)?[0])
}

#[test]
fn version_1_opens_and_is_written_as_it_was() {
    let (recipe, module) = read(VERSION_1).unwrap();
    assert_eq!((&*recipe.source, &*recipe.flags[1]), (&b"sample.i"[..], &b"-O2"[..]));
    let symbols: Vec<String> = linker_symbols(&module).into_iter().map(|symbol| symbol.name).collect();
    assert_eq!(symbols, ["walk", "malloc", "same_item", "printf", "free", "table", "item", "main"]);
    assert!(stored::write(&recipe, &module) == VERSION_1);
}

#[test]
fn a_module_comes_back_the_same() {
    let (target, mut diagnostics) = (Target::x86_64(Host::Gcc), Diagnostics::default());
    let source = include_str!("sample.i").replace("__attribute__((counted_by(count)))", "");
    let module =
        cordon_front::compile(source.as_bytes(), &target, &Dialect::default(), &mut |_| None, &mut diagnostics);
    assert!(!diagnostics.has_errors());
    let (_, copy) = read(&stored::write(&Recipe::default(), &module)).unwrap();
    // Merging numbers both alike.
    let text = |module| cordon_ir::text::print(&merge(&[module], &Surroundings::default()).unwrap().module);
    assert_eq!(text(copy), text(module));
}

#[test]
fn no_cut_or_changed_byte_gets_past_the_header() {
    for at in 1..VERSION_1.len() {
        let mut changed = VERSION_1.to_vec();
        changed[at] ^= 0x10;
        assert!(read(&changed).is_err() && read(&VERSION_1[..at]).is_err(), "at {at}");
    }
}
