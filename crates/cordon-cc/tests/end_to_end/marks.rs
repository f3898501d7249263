//! The comments in which a case says what must happen to it. `docs/testing.md` lists them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// A file's name, without its folder, and a line.
pub type Place = (String, usize);

#[derive(Default)]
pub struct Case {
    pub folder: PathBuf,
    /// The flags of each trial.
    pub trials: Vec<Vec<String>>,
    pub stdout: String,
    pub sources: Vec<String>,
    pub foreign_sources: Vec<String>,
    pub contained: Option<String>,
    pub host: Option<String>,
    pub errors: BTreeSet<Place>,
    /// With the kind, if the mark names one.
    pub stops: BTreeMap<Place, Option<String>>,
}

impl Case {
    pub fn read(path: &Path) -> Case {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut case = Case { folder: path.with_file_name(""), sources: vec![name], ..Case::default() };
        for line in lines_of(path) {
            if let Some((key, value)) = line.strip_prefix("// ").and_then(|mark| mark.split_once(':')) {
                case.add_top_mark(key, value.strip_prefix(' ').unwrap_or(value));
            }
        }
        for name in case.sources.clone() {
            for (line, number) in lines_of(&case.folder.join(&name)).iter().zip(1..) {
                case.add_line_mark((name.clone(), number), line);
            }
        }
        if case.trials.is_empty() {
            case.trials.push(Vec::new());
        }
        case
    }

    fn add_top_mark(&mut self, key: &str, value: &str) {
        let words = || shlex::split(value).unwrap_or_else(|| panic!("unbalanced quotes in: {value}"));
        match key {
            "cordon" => self.trials.push(words()),
            "stdout" => self.stdout += &format!("{value}\n"),
            "with" => self.sources.extend(words()),
            "with-cc" => self.foreign_sources.extend(words()),
            "contained" => self.contained = Some(value.into()),
            "host" => self.host = Some(value.into()),
            _ => {}
        }
    }

    fn add_line_mark(&mut self, place: Place, line: &str) {
        let comment = line.rsplit_once("// ").map_or("", |(_, comment)| comment);
        match comment.split_whitespace().collect::<Vec<_>>()[..] {
            ["ERROR"] | ["ERROR", _] => drop(self.errors.insert(place)),
            ["STOP"] => drop(self.stops.insert(place, None)),
            ["STOP", kind] => drop(self.stops.insert(place, Some(kind.into()))),
            _ => {}
        }
    }
}

fn lines_of(path: &Path) -> Vec<String> {
    let bytes = fs::read(path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()));
    let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
    text.trim_start_matches('\u{feff}').split(['\r', '\n']).map(String::from).collect()
}

/// The place and the rest of each line that has the form `FILE:LINE:COL: REST`.
pub fn located_messages(text: &str) -> impl Iterator<Item = (Place, &str)> {
    text.lines().filter_map(|line| {
        let (place, rest) = line.split_once(": ")?;
        let [column, number, file] = place.rsplitn(3, ':').collect::<Vec<_>>()[..] else { return None };
        column.parse::<usize>().ok()?;
        Some(((file.rsplit('/').next()?.into(), number.parse().ok()?), rest))
    })
}
