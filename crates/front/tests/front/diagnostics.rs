//! Each file in `errors/` must give exactly the errors that its `// error:` comments say, on their lines.

use std::fs;
use std::path::Path;

use cordon_base::{Host, Target};

const MARK: &str = "// error: ";

/// The name and text of each file.
pub fn files() -> Vec<(String, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/front/errors");
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = paths.map(|path| (path.display().to_string(), fs::read_to_string(path).unwrap())).collect();
    files.sort();
    files
}

pub fn without_comments(text: &str) -> String {
    text.lines().flat_map(|line| [line.split("//").next().unwrap(), "\n"]).collect()
}

#[test]
fn errors_are_those_marked() {
    for (name, text) in files() {
        let marked =
            (1..).zip(text.lines()).filter_map(|(number, line)| Some((number, line.split_once(MARK)?.1.into())));
        let marked: Vec<(u32, String)> = marked.collect();
        let (_, found) = crate::compile(&without_comments(&text));
        let missing: Vec<_> = marked.iter().filter(|error| !found.contains(error)).collect();
        let unexpected: Vec<_> = found.iter().filter(|error| !marked.contains(error)).collect();
        assert!(
            missing.is_empty() && unexpected.is_empty(),
            "{name}\nmissing {missing:#?}\nunexpected {unexpected:#?}"
        );
        assert_eq!(found.len(), marked.len(), "{name} repeats an error");
    }
}

#[test]
fn layouts_that_only_clang_changes_are_refused_only_there() {
    let text = "enum __attribute__((aligned(8))) wide { ONE };\n#pragma pack(WIDTH)\n#pragma pack(push, label, 2)\n";
    let (_, errors) = crate::compile_for(text, &Target::x86_64(Host::Clang));
    assert_eq!(errors.iter().map(|&(line, _)| line).collect::<Vec<_>>(), [1, 2]);
    crate::accept(text);
}
