//! The section in which an object records its guards.
//!
//! It holds strings, each ending in a zero: the format's version, a space and the list of guards. The linker joins
//! the sections of several objects and keeps one copy of each string. The section is not loaded at run time.

use std::borrow::Cow;

use crate::guards::{GuardList, Guards};

pub const SECTION: &str = ".cordon.guards";
const VERSION: &str = "1";

/// Assembly that puts the record in the object.
pub fn guards(guards: &Guards) -> String {
    strings(SECTION, format!("{VERSION} {guards}\0").as_bytes())
}

/// Assembly for a section of strings that each end in a zero, of which the linker keeps one copy.
pub fn strings(name: &str, contents: &[u8]) -> String {
    if contents.is_empty() { String::new() } else { section(name, "\"MS\",%progbits,1", contents) }
}

pub fn section(name: &str, flags: &str, contents: &[u8]) -> String {
    let mut text = format!(".pushsection {name},{flags}\n");
    for line in contents.chunks(4096) {
        text += ".ascii \"";
        for &byte in line {
            if byte.is_ascii_alphanumeric() || b" _,".contains(&byte) {
                text.push(byte.into());
            } else {
                text.push('\\');
                text.extend([6, 3, 0].map(|shift| char::from(b'0' + (byte >> shift & 7))));
            }
        }
        text += "\"\n";
    }
    text + ".popsection\n"
}

/// A declaration in C that holds such assembly.
pub fn as_c(assembly: &str) -> String {
    format!("\n__asm__(\"{}\");\n", assembly.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// The strings of a section that [`strings`] wrote.
pub fn strings_in(section: &[u8]) -> impl Iterator<Item = Cow<'_, str>> {
    section.split(|&byte| byte == 0).filter(|record| !record.is_empty()).map(String::from_utf8_lossy)
}

pub fn parse(section: &[u8]) -> Result<Vec<Guards>, String> {
    strings_in(section)
        .map(|record| match record.split_once(' ') {
            Some((VERSION, list)) => Guards::combine([&GuardList::parse(list)?]),
            _ => Err(format!("its format is not version {VERSION}")),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn joined_sections_give_each_record() {
        let found = parse(b"1 memory\0\x001 declared,flow\0").unwrap();
        assert_eq!(found.iter().map(ToString::to_string).collect::<Vec<_>>(), ["memory", "declared,flow"]);
    }

    #[test]
    fn other_versions_and_damage_are_refused() {
        for section in [&b"2 memory\0"[..], b"1 mem", b"\xff"] {
            assert!(parse(section).is_err());
        }
    }
}
