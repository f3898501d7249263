//! Finds a symbol's line in the model, through the variants that glibc and the hosts make of one function.

use rustc_hash::FxHashMap;

use crate::{Extent, Function, Quantity, Reach, Unit, Usage, parse};

const FILES: [&str; 8] = [
    include_str!("../model/string.txt"),
    include_str!("../model/wchar.txt"),
    include_str!("../model/stdio.txt"),
    include_str!("../model/stdlib.txt"),
    include_str!("../model/posix.txt"),
    include_str!("../model/network.txt"),
    include_str!("../model/threads.txt"),
    include_str!("../model/builtins.txt"),
];

/// An index of the model's names. A line is parsed only when it is asked for, so making one costs little.
pub struct Model {
    exact: FxHashMap<&'static str, Line>,
    /// The text before and after a name's `*`.
    patterns: Vec<(&'static str, &'static str, Line)>,
}

#[derive(Clone, Copy)]
struct Line {
    /// From the opening parenthesis on.
    text: &'static str,
    reach: Reach,
}

impl Default for Model {
    fn default() -> Model {
        let exact = FxHashMap::with_capacity_and_hasher(1500, Default::default());
        let mut model = Model { exact, patterns: Vec::new() };
        let mut reach = Reach::Outside;
        for line in FILES.iter().flat_map(|file| file.lines()).filter(|line| !line.starts_with('#')) {
            match line {
                "[computes]" => reach = Reach::Computes,
                "[allocates]" => reach = Reach::Allocates,
                "[synchronises]" => reach = Reach::Synchronises,
                "[outside]" => reach = Reach::Outside,
                _ => model.add(line, reach),
            }
        }
        model
    }
}

impl Model {
    fn add(&mut self, line: &'static str, reach: Reach) {
        let Some(open) = line.find('(') else { return };
        let entry = Line { text: &line[open..], reach };
        for name in line[..open].split('|') {
            match name.split_once('*') {
                Some((prefix, suffix)) => self.patterns.push((prefix, suffix, entry)),
                None => drop(self.exact.insert(name, entry)),
            }
        }
    }

    /// Every name that has a line of its own, sorted. A pattern's `*` stays in it.
    pub fn names(&self) -> Vec<String> {
        let patterns = self.patterns.iter().map(|(prefix, suffix, _)| format!("{prefix}*{suffix}"));
        let mut names: Vec<_> = self.exact.keys().map(|name| name.to_string()).chain(patterns).collect();
        names.sort();
        names
    }

    /// The function or builtin with this symbol, which may be a variant such as `__isoc99_sscanf` or `pread64`.
    pub fn find(&self, symbol: &str) -> Option<Function> {
        if let Some(line) = self.line(symbol) {
            let name = fortified_base(symbol).unwrap_or(symbol);
            return parse::function(name.to_owned(), line.text, line.reach, false);
        }
        if let Some(function) = self.sized_atomic(symbol) {
            return Some(function);
        }
        let prefixes = ["__builtin_", "__isoc99_", "__isoc23_"];
        let name = prefixes.iter().find_map(|prefix| symbol.strip_prefix(prefix)).unwrap_or(symbol);
        let name = name.replacen("_unlocked", "", 1);
        let base = fortified_base(&name);
        let plain = base.unwrap_or(&name);
        let (plain, line) = match self.exact.get(name.as_str()) {
            Some(line) => return parse::function(plain.to_owned(), line.text, line.reach, false),
            None => [plain, plain.strip_suffix("_l").unwrap_or(plain), &without_64(plain)]
                .into_iter()
                .find_map(|candidate| self.exact.get_key_value(candidate))?,
        };
        parse::function(plain.to_string(), line.text, line.reach, base.is_some())
    }

    fn line(&self, symbol: &str) -> Option<Line> {
        let matches = |prefix: &str, suffix| symbol.strip_prefix(prefix).is_some_and(|rest| rest.ends_with(suffix));
        match self.exact.get(symbol) {
            Some(line) => Some(*line),
            None if symbol.starts_with("__") && atomic_size(symbol).is_none() => {
                self.patterns.iter().find(|(prefix, suffix, _)| matches(prefix, *suffix)).map(|(.., line)| *line)
            }
            None => None,
        }
    }

    /// `__sync_fetch_and_add_4` and `__atomic_load_8` take the size from their names.
    fn sized_atomic(&self, symbol: &str) -> Option<Function> {
        let (stem, size) = atomic_size(symbol)?;
        let line = self.exact.get(format!("{stem}_n").as_str()).copied().or_else(|| self.line(stem))?;
        let mut function = parse::function(stem.to_owned(), line.text, line.reach, false)?;
        for parameter in &mut function.parameters {
            if let Usage::Read(extent) | Usage::Write(extent) | Usage::Update(extent) = &mut parameter.usage {
                *extent = Extent { count: Quantity::Constant(size), unit: Unit::Byte };
            }
        }
        Some(function)
    }
}

/// `memcpy` for `__memcpy_chk`, and `open` for `__open_2`.
fn fortified_base(symbol: &str) -> Option<&str> {
    let rest = symbol.strip_prefix("__")?;
    rest.strip_suffix("_chk").or_else(|| rest.strip_suffix("_2"))
}

/// `pread` for `pread64`, and `preadv2` for `preadv64v2`.
fn without_64(symbol: &str) -> String {
    symbol.replacen("64v", "", 1).replacen("64", "", 1)
}

fn atomic_size(symbol: &str) -> Option<(&str, u64)> {
    let (stem, size) = symbol.rsplit_once('_')?;
    (stem.starts_with("__sync_") || stem.starts_with("__atomic_")).then_some((stem, size.parse().ok()?))
}
