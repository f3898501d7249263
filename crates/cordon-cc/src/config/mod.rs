//! The config file: where it is found, and what it says.

pub mod policies;
mod reader;

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

use toml::de::DeTable;

use crate::args::Settings;
use crate::failure::{Context, Failure, Result, print_error, warn};
use crate::guards::{Addition, Base, GuardList, Guards};
use crate::{cache, render};
use policies::{BUILT_IN_KEYS, Loaded};
use reader::{Reader, Table, Value};

const FILE_NAME: &str = "cordon.toml";
const VERSION: i64 = 1;
/// No more than these are shown.
const MAX_MISTAKES: usize = 100;
/// A folder that holds one of these is the root of a repository.
const REPOSITORY_MARKS: [&str; 4] = [".git", ".hg", ".jj", ".svn"];

#[derive(Debug, Default)]
pub struct Config {
    /// `None` if there is no config file.
    pub path: Option<PathBuf>,
    /// Changes with the file's text.
    pub fingerprint: String,
    /// What the command line starts from.
    guards: GuardList,
    /// What overrides the command line, in order.
    files: Vec<FileRule>,
    /// The outputs in which every name of a policy's tables must match something.
    pub programs: Vec<String>,
    /// The user's policies, and the built-in ones that the file has tables for.
    policies: Vec<Loaded>,
}

#[derive(Debug)]
struct FileRule {
    patterns: Vec<String>,
    guards: GuardList,
}

impl Config {
    pub fn load(settings: &Settings) -> Result<Config> {
        let policies = settings.policies.iter().map(|path| policies::read_file(path)).collect::<Result<_>>()?;
        let path = match &settings.config {
            Some(path) => path.clone(),
            None => match discover() {
                Some(path) => path,
                None => return Ok(Config { policies, ..Config::default() }),
            },
        };
        let text = fs::read(&path).cannot("read", &path)?;
        let text = render::without_byte_order_mark(&text);
        match parse(text, policies) {
            Ok(config) => Ok(Config { path: Some(path), fingerprint: cache::fingerprint(text), ..config }),
            Err(mut mistakes) => {
                mistakes.sort();
                mistakes.dedup();
                for (offset, message) in mistakes.into_iter().take(MAX_MISTAKES) {
                    print_error(&render::error_at_offset(&path, text, offset, &message));
                }
                Err(Failure::REPORTED)
            }
        }
    }

    /// The guards of `source`: the top-level key, then the flags, then each `[[file]]` that matches.
    pub fn guards_for(&self, source: &Path, settings: &Settings) -> Result<Guards> {
        let matches = self.matcher_for(source);
        let rules = self.files.iter().filter(|rule| rule.patterns.iter().any(|pattern| matches(pattern)));
        let lists = [&self.guards].into_iter().chain(&settings.guards).chain(rules.map(|rule| &rule.guards));
        let mut guards = Guards::combine(lists).map_err(Failure::Message)?;
        if !settings.policies.is_empty() && guards.base != Base::None {
            guards.additions.insert(Addition::Policy);
        }
        guards.checked().map_err(Failure::Message)
    }

    /// The active policies, and a hash of their rules.
    pub fn policies_for(&self, guards: &Guards, traced: bool) -> Result<(Vec<cordon_policy::Bound>, String)> {
        policies::bind(&self.policies, guards, traced)
    }

    /// Tells whether a pattern, which is relative to the config file, matches `source`.
    pub fn matcher_for(&self, source: &Path) -> impl Fn(&str) -> bool + use<> {
        let paths = self.path.as_ref().map(|config| {
            let source = resolve_folder(source);
            (relative_to(&source, resolve_folder(config).parent().unwrap_or(Path::new("/"))), source)
        });
        move |pattern| {
            paths.as_ref().is_some_and(|(relative, absolute)| {
                let path = if pattern.starts_with('/') { absolute } else { relative };
                cordon_policy::matches(pattern.trim_start_matches("./"), path.as_os_str().as_bytes())
            })
        }
    }
}

fn parse(text: &[u8], mut policies: Vec<Loaded>) -> std::result::Result<Config, Vec<(usize, String)>> {
    let text = str::from_utf8(text).map_err(|error| vec![(error.valid_up_to(), "TOML must be UTF-8".into())])?;
    let document = DeTable::parse(text)
        .map_err(|error| vec![(error.span().map_or(0, |span| span.start), error.message().to_string())])?;
    let mut reader = Reader::default();
    // A later version may have other keys, so its number is the only thing worth saying about it.
    if let Some(value) = document.get_ref().get("version")
        && let Some(version) = reader.integer(value).filter(|&version| version != VERSION)
    {
        reader.mistake(value, format!("this Cordon reads version {VERSION} of the config file, not {version}"));
        return Err(reader.mistakes);
    }
    let keys = [&["version", "guards", "file", "programs", "policy"][..], &BUILT_IN_KEYS].concat();
    let top = reader.table(document.get_ref(), 0, &keys);
    if BUILT_IN_KEYS.iter().any(|key| top.get(key).is_some()) {
        policies.extend(["compartments", "flow"].into_iter().filter_map(policies::built_in));
    }
    policies::read_tables(&mut reader, top, &mut policies);
    let programs = top.get("programs").map(|value| reader.strings(value)).unwrap_or_default();
    let guards = top.get("guards").and_then(|value| guard_list(&mut reader, value)).unwrap_or_default();
    let sections = reader.sections(top, "file", &["files", "guards"]);
    let files = sections.into_iter().filter_map(|section| file_rule(&mut reader, section)).collect();
    if reader.mistakes.is_empty() {
        Ok(Config { guards, files, programs, policies, ..Config::default() })
    } else {
        Err(reader.mistakes)
    }
}

fn file_rule(reader: &mut Reader, section: Table<'_>) -> Option<FileRule> {
    let patterns = reader.required(section, "files").map(|value| reader.strings(value));
    let guards = reader.required(section, "guards").and_then(|value| guard_list(reader, value));
    Some(FileRule { patterns: patterns?, guards: guards? })
}

fn guard_list(reader: &mut Reader, value: &Value<'_>) -> Option<GuardList> {
    let earlier_mistakes = reader.mistakes.len();
    let names = reader.strings(value);
    if reader.mistakes.len() > earlier_mistakes {
        return None;
    }
    let list = GuardList::parse(&names.join(",")).and_then(|list| Guards::combine([&list]).map(|_| list));
    list.map_err(|reason| reader.mistake(value, reason)).ok()
}

/// The nearest config file at or above the working directory, within the repository.
fn discover() -> Option<PathBuf> {
    let start = env::current_dir().ok()?;
    for folder in start.ancestors() {
        let path = folder.join(FILE_NAME);
        if let (Ok(link), Ok(file)) = (fs::symlink_metadata(&path), fs::metadata(&path)) {
            // It can switch guards off, so one that somebody else planted above the build must not count.
            let user = cache::current_user();
            if link.uid() == user && file.uid() == user {
                return Some(path);
            }
            warn(&format!("ignoring '{}', which another user owns; -fcordon-config can name it", path.display()));
        }
        if REPOSITORY_MARKS.iter().any(|mark| folder.join(mark).exists()) {
            break;
        }
    }
    None
}

/// An absolute path with no links among its folders. The file keeps its own name.
fn resolve_folder(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_path_buf());
    let folder = path.parent().and_then(|folder| fs::canonicalize(folder).ok());
    folder.zip(path.file_name()).map_or_else(|| path.clone(), |(folder, name)| folder.join(name))
}

fn relative_to(path: &Path, folder: &Path) -> PathBuf {
    let shared = path.components().zip(folder.components()).take_while(|(left, right)| left == right).count();
    let upward = folder.components().skip(shared).map(|_| Component::ParentDir);
    upward.chain(path.components().skip(shared)).collect()
}
