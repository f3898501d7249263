//! Takes each IR file in `files/` through the optimiser. A comment `// 2 of: TEXT` says how often the result has that text.

use std::fs;
use std::path::Path;

use cordon_ir::text;
use cordon_opt::{Options, optimize};

fn check(path: &Path) {
    let (name, source) = (path.display(), fs::read_to_string(path).expect("a readable file"));
    let mut module = text::parse(&source).unwrap_or_else(|error| panic!("{name}: {error}"));
    assert_eq!(cordon_ir::verify(&module), Ok(()), "{name}");
    optimize(&mut module, &Options { reshape: true, ..Options::default() });
    let result = text::print(&module);
    assert_eq!(cordon_ir::verify(&module), Ok(()), "{name}:\n{result}");

    let marks: Vec<_> = source.lines().filter_map(|line| line.strip_prefix("// ")?.split_once(" of: ")).collect();
    assert!(!marks.is_empty(), "{name} expects nothing");
    for (count, piece) in marks {
        assert_eq!(result.matches(piece).count().to_string(), count, "{name}: '{piece}' in:\n{result}");
    }
}

#[test]
fn files_are_optimised_as_they_say() {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files")).expect("the folder of tests");
    folder.for_each(|entry| check(&entry.expect("an entry").path()));
}
