//! The command line of gcc, parsed. Order and spelling are kept, so that each step can be given its share unchanged.

pub mod response;
mod settings;
mod table;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

pub use settings::{Form, OWN_FLAGS, Settings};
pub use table::Role;

use crate::failure::{Result, fail};

/// The user's flags that start so choose the target or must hold for all the code of a program.
#[rustfmt::skip]
const TARGET_FLAGS: &[&str] = &[
    "-target", "--target", "--sysroot", "-isysroot", "-B", "-specs", "--specs", "--gcc-", "-gcc-toolchain", "--config",
    "-m32", "-m64", "-mx32", "-mabi=", "-fcf-protection", "-mbranch-protection=",
];

/// Where the build stops. When several are asked for, the earliest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// `-M` or `-MM`.
    Dependencies,
    Preprocess,
    SyntaxOnly,
    Assembly,
    Object,
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    PreprocessedC,
    /// To be precompiled by the host.
    CHeader,
    /// Assembly, C++ or anything else that the host compiles.
    Foreign,
    /// An object, a library or a linker script.
    Linker,
}

#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    pub language: Language,
    /// The value of the `-x` in force.
    declared: Option<OsString>,
}

impl Input {
    fn new(path: PathBuf, declared: Option<OsString>) -> Input {
        let language = match &declared {
            Some(name) if name == "c" => Language::C,
            Some(name) if name == "cpp-output" || name == "c-cpp-output" => Language::PreprocessedC,
            Some(name) if name == "c-header" => Language::CHeader,
            Some(_) => Language::Foreign,
            None if path.as_os_str() == "-" => Language::C,
            None => match path.as_os_str().as_bytes().rsplit(|&byte| byte == b'.').next().unwrap_or_default() {
                _ if !path.as_os_str().as_bytes().contains(&b'.') => Language::Linker,
                b"c" => Language::C,
                b"i" => Language::PreprocessedC,
                b"h" => Language::CHeader,
                b"s" | b"S" | b"sx" | b"cc" | b"cp" | b"cxx" | b"cpp" | b"CPP" | b"c++" | b"C" | b"ii" | b"hh"
                | b"hpp" | b"hxx" | b"m" | b"mm" | b"f" | b"f90" | b"F" | b"F90" | b"ll" | b"bc" => Language::Foreign,
                _ => Language::Linker,
            },
        };
        Input { path, language, declared }
    }

    pub fn is_c_source(&self) -> bool {
        matches!(self.language, Language::C | Language::PreprocessedC)
    }

    /// Whether this is standard input with no `-x`, which the hosts accept only with `-E`.
    pub fn lacks_language(&self) -> bool {
        self.declared.is_none() && self.path.as_os_str() == "-"
    }

    /// The file's name without its folder and its last suffix.
    pub fn stem(&self) -> &OsStr {
        self.path.file_stem().unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub struct Flag {
    pub role: Role,
    /// The table's spelling, or empty for a flag that is not in it.
    pub name: &'static str,
    pub value: OsString,
    /// As the user wrote it.
    pub words: Vec<OsString>,
}

impl Flag {
    /// The first word, or nothing if it is not UTF-8.
    pub fn text(&self) -> &str {
        self.words[0].to_str().unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub enum Argument {
    Flag(Flag),
    Input(Input),
}

#[derive(Clone, Debug, Default)]
pub struct CommandLine {
    /// All but Cordon's own flags and `-x`, which each input remembers.
    pub arguments: Vec<Argument>,
    pub settings: Settings,
}

impl CommandLine {
    /// Parses `$CORDON_FLAGS` followed by `words`.
    pub fn with_environment(words: Vec<OsString>) -> Result<CommandLine> {
        let mut all = words_of_variable("CORDON_FLAGS")?;
        all.extend(words);
        CommandLine::parse(all)
    }

    pub fn parse(words: Vec<OsString>) -> Result<CommandLine> {
        let mut line = CommandLine::default();
        let mut language = None;
        let mut words = response::expand(words)?.into_iter();
        while let Some(word) = words.next() {
            if word.len() < 2 || !word.as_bytes().starts_with(b"-") {
                line.arguments.push(Argument::Input(Input::new(word.into(), language.clone())));
            } else if !line.settings.accept(&word)? {
                let flag = parse_flag(word, &mut words)?;
                if flag.role == Role::Language {
                    language = Some(flag.value).filter(|name| name != "none");
                } else {
                    line.arguments.push(Argument::Flag(flag));
                }
            }
        }
        Ok(line)
    }

    pub fn flags(&self) -> impl DoubleEndedIterator<Item = &Flag> {
        self.arguments.iter().filter_map(|argument| match argument {
            Argument::Flag(flag) => Some(flag),
            Argument::Input(_) => None,
        })
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.arguments.iter().filter_map(|argument| match argument {
            Argument::Input(input) => Some(input),
            Argument::Flag(_) => None,
        })
    }

    /// Whether the flag that the table calls `name` is present.
    pub fn has(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    pub fn has_role(&self, role: Role) -> bool {
        self.flags().any(|flag| flag.role == role)
    }

    /// The value of the last flag that the table calls `name`.
    pub fn value(&self, name: &str) -> Option<&OsStr> {
        self.flags().rfind(|flag| flag.name == name).map(|flag| &*flag.value)
    }

    /// Whether `-fFEATURE` or `-fno-FEATURE` came last, if either did.
    pub fn feature(&self, feature: &str) -> Option<bool> {
        self.flags().rev().find_map(|flag| match flag.text().strip_prefix("-f")? {
            rest if rest == feature => Some(true),
            rest => (rest.strip_prefix("no-")? == feature).then_some(false),
        })
    }

    pub fn mode(&self) -> Mode {
        let modes = self.flags().filter(|flag| flag.role == Role::Mode).map(|flag| match flag.name {
            "-M" | "-MM" => Mode::Dependencies,
            "-E" => Mode::Preprocess,
            "-fsyntax-only" => Mode::SyntaxOnly,
            "-S" => Mode::Assembly,
            _ => Mode::Object,
        });
        modes.min().unwrap_or(if self.settings.emit.is_some() { Mode::Object } else { Mode::Link })
    }

    /// The level of the last `-O`, where `-Og` counts as none and `-Os` as 2.
    pub fn optimization_level(&self) -> u8 {
        match self.common_words_starting(&["-O"]).last().and_then(|word| word.to_str()) {
            None | Some("-O0" | "-Og") => 0,
            Some("-O" | "-O1") => 1,
            Some(_) => 2,
        }
    }

    /// Whether a function of default visibility may be replaced at load time.
    pub fn allows_interposition(&self) -> bool {
        let is = |prefixes: &[&str], wanted: &[&str]| {
            self.common_words_starting(prefixes).last().is_some_and(|last| wanted.iter().any(|word| last == word))
        };
        is(&["-fpic", "-fPIC", "-fpie", "-fPIE", "-fno-pic", "-fno-PIC"], &["-fpic", "-fPIC"])
            && self.feature("semantic-interposition") != Some(false)
    }

    /// Whether the host counts or watches what the code does, so that it must see the user's code and nothing else.
    pub fn instruments_code(&self) -> bool {
        let watchers = ["-finstrument-functions", "-pg", "-fsanitize=", "-fsanitize-coverage="];
        self.counts_lines() || !self.common_words_starting(&watchers).is_empty()
    }

    pub fn wants_debug_info(&self) -> bool {
        self.common_words_starting(&["-g"]).last().is_some_and(|last| last != "-g0")
    }

    pub fn counts_lines(&self) -> bool {
        ["--coverage", "-coverage", "-ftest-coverage"].iter().any(|flag| self.has(flag))
    }

    pub fn is_static(&self) -> bool {
        self.flags().any(|flag| flag.name == "-static" || flag.text() == "-static-pie")
    }

    pub fn output(&self) -> Option<&Path> {
        self.value("-o").map(Path::new)
    }

    /// The flags that have one of these roles, in order.
    pub fn words(&self, roles: &[Role]) -> Vec<OsString> {
        self.flags().filter(|flag| roles.contains(&flag.role)).flat_map(|flag| flag.words.clone()).collect()
    }

    /// The flags for every step that start with one of these prefixes, in order.
    pub fn common_words_starting(&self, prefixes: &[&str]) -> Vec<OsString> {
        let is_chosen =
            |flag: &&Flag| prefixes.iter().any(|prefix| flag.words[0].as_bytes().starts_with(prefix.as_bytes()));
        self.flags()
            .filter(|flag| flag.role == Role::Common)
            .filter(is_chosen)
            .flat_map(|flag| flag.words.clone())
            .collect()
    }

    /// The flags that any code for the same program must be built with.
    pub fn target_words(&self) -> Vec<OsString> {
        self.common_words_starting(TARGET_FLAGS)
    }

    /// The command line as the host would have had it.
    pub fn verbatim(&self) -> Vec<OsString> {
        [self.rewrite(|input| Some(input.clone())), self.words(&[Role::Output])].concat()
    }

    /// The host's command line, less `-o`, with each input kept, replaced or dropped by `substitute`.
    pub fn rewrite(&self, mut substitute: impl FnMut(&Input) -> Option<Input>) -> Vec<OsString> {
        let mut words = Vec::new();
        let mut language = None;
        for argument in &self.arguments {
            match argument {
                Argument::Flag(flag) if flag.role == Role::Output => {}
                Argument::Flag(flag) => words.extend_from_slice(&flag.words),
                Argument::Input(input) => {
                    let Some(input) = substitute(input) else { continue };
                    if input.declared != language {
                        language = input.declared;
                        words.extend(["-x".into(), language.clone().unwrap_or_else(|| "none".into())]);
                    }
                    words.push(input.path.into());
                }
            }
        }
        words
    }
}

impl From<PathBuf> for Input {
    fn from(path: PathBuf) -> Input {
        Input::new(path, None)
    }
}

fn parse_flag(word: OsString, rest: &mut std::vec::IntoIter<OsString>) -> Result<Flag> {
    let Some(found) = table::find(word.as_bytes()) else {
        return Ok(Flag { role: Role::Common, name: "", value: OsString::new(), words: vec![word] });
    };
    let mut flag = Flag { role: found.role, name: found.name, value: OsString::new(), words: vec![word.clone()] };
    if let Some(value) = found.value {
        flag.value = OsStr::from_bytes(value).into();
        return Ok(flag);
    }
    let Some(value) = rest.next() else { fail!("missing argument to '{}'", word.display()) };
    flag.words.push(value.clone());
    // CMake names a precompiled header to clang as `-Xclang -include -Xclang FILE`.
    if flag.name == "-Xclang" && value.as_bytes().starts_with(b"-include") {
        flag.role = Role::Preprocessor;
        flag.words.extend(rest.take(2));
    }
    flag.value = value;
    Ok(flag)
}

/// The words of an environment variable, split as a shell would.
pub fn words_of_variable(name: &str) -> Result<Vec<OsString>> {
    shell_words(&std::env::var_os(name).unwrap_or_default())
}

pub fn shell_words(text: &OsStr) -> Result<Vec<OsString>> {
    match shlex::bytes::split(text.as_bytes()) {
        Some(words) => Ok(words.into_iter().map(OsString::from_vec).collect()),
        None => fail!("unbalanced quotes in: {}", text.display()),
    }
}

/// `prefix` and `value` as one word.
pub fn joined(prefix: impl Into<OsString>, value: impl AsRef<OsStr>) -> OsString {
    let mut word = prefix.into();
    word.push(value);
    word
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> CommandLine {
        CommandLine::parse(text.split(' ').map(OsString::from).collect()).unwrap()
    }

    #[test]
    fn values_are_never_inputs() {
        let line = parse("-I a.c -include b.c --param c.c -Xlinker d.c -MT e.c -z f.c --output g.c h.c -undef i.c");
        assert_eq!(line.inputs().map(|input| &input.path).collect::<Vec<_>>(), ["h.c", "i.c"]);
        assert_eq!(line.output(), Some(Path::new("g.c")));
    }

    #[test]
    fn each_flag_has_its_role() {
        let line = parse("-Wall -Wl,-z,now -Wa,-a -Wp,-MD,f -Wp,-DX -lm -static-pie -O2 -DA -P -fzork");
        assert_eq!(line.words(&[Role::Warning]), ["-Wall"]);
        assert_eq!(line.words(&[Role::Linker]), ["-Wl,-z,now", "-lm", "-static-pie"]);
        assert_eq!(line.words(&[Role::Preprocessor]), ["-Wp,-DX", "-DA"]);
        assert_eq!(line.words(&[Role::Dependency]), ["-Wp,-MD,f"]);
        assert_eq!(line.words(&[Role::Common]), ["-O2", "-fzork"]);
    }

    #[test]
    fn the_earliest_mode_wins() {
        assert_eq!(parse("-c -E -S").mode(), Mode::Preprocess);
        assert_eq!(parse("-MD a.c").mode(), Mode::Link);
    }

    #[test]
    fn languages_follow_their_inputs() {
        let line = parse("-x c a.txt -lm -x assembler b -x none c.o -o d");
        let replace =
            |input: &Input| Some(if input.is_c_source() { PathBuf::from("a.o").into() } else { input.clone() });
        assert_eq!(line.rewrite(replace), ["a.o", "-lm", "-x", "assembler", "b", "-x", "none", "c.o"]);
    }

    #[test]
    fn the_last_switch_wins() {
        assert_eq!(parse("-fwrapv -fno-wrapv").feature("wrapv"), Some(false));
        assert_eq!(parse("-fno-wrapv -fwrapv").feature("wrapv"), Some(true));
        assert_eq!(parse("-fwrapv-pointer").feature("wrapv"), None);
    }
}
