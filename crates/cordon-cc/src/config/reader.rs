//! Reads typed values from TOML, and notes each mistake with its place.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::spelling::suggest;

pub type Value<'a> = Spanned<DeValue<'a>>;

/// A table whose keys are all known.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    entries: &'a DeTable<'a>,
    offset: usize,
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<&'a Value<'a>> {
        self.entries.get(key)
    }
}

#[derive(Default)]
pub struct Reader {
    /// Each with its offset in the file.
    pub mistakes: Vec<(usize, String)>,
}

impl Reader {
    pub fn mistake(&mut self, value: &Value<'_>, message: impl Into<String>) {
        self.mistakes.push((value.span().start, message.into()));
    }

    fn mismatch<T>(&mut self, value: &Value<'_>, expected: &str) -> Option<T> {
        self.mistake(value, format!("expected {expected}, but this has the type {}", value.get_ref().type_str()));
        None
    }

    pub fn table<'a>(&mut self, entries: &'a DeTable<'a>, offset: usize, keys: &[&str]) -> Table<'a> {
        for key in entries.keys().filter(|key| !keys.contains(&&**key.get_ref())) {
            let message = format!("unknown key '{}'{}", key.get_ref(), suggest(key.get_ref(), keys.iter().copied()));
            self.mistakes.push((key.span().start, message));
        }
        Table { entries, offset }
    }

    pub fn subtable<'a>(&mut self, value: &'a Value<'a>, keys: &[&str]) -> Option<Table<'a>> {
        let entries = value.get_ref().as_table().or_else(|| self.mismatch(value, "a table"))?;
        Some(self.table(entries, value.span().start, keys))
    }

    /// The `[[key]]` sections of `parent`, which may have these keys.
    pub fn sections<'a>(&mut self, parent: Table<'a>, key: &str, keys: &[&str]) -> Vec<Table<'a>> {
        let Some(value) = parent.get(key) else { return Vec::new() };
        let expected = format!("a [[{key}]] section");
        let items = value.get_ref().as_array().or_else(|| self.mismatch(value, &expected));
        let section = |item: &'a Value<'a>| match item.get_ref().as_table() {
            Some(entries) => Some(self.table(entries, item.span().start, keys)),
            None => self.mismatch(item, &expected),
        };
        items.into_iter().flatten().filter_map(section).collect()
    }

    pub fn required<'a>(&mut self, table: Table<'a>, key: &str) -> Option<&'a Value<'a>> {
        let value = table.get(key);
        if value.is_none() {
            self.mistakes.push((table.offset, format!("this section needs the key '{key}'")));
        }
        value
    }

    pub fn integer(&mut self, value: &Value<'_>) -> Option<i64> {
        let integer = value.get_ref().as_integer();
        let parsed = integer.and_then(|integer| i64::from_str_radix(integer.as_str(), integer.radix()).ok());
        parsed.or_else(|| self.mismatch(value, "a small integer"))
    }

    pub fn string(&mut self, value: &Value<'_>) -> Option<String> {
        value.get_ref().as_str().map(String::from).or_else(|| self.mismatch(value, "a string"))
    }

    /// A list of strings, or one string.
    pub fn strings(&mut self, value: &Value<'_>) -> Vec<String> {
        match value.get_ref().as_array() {
            Some(items) => items.iter().filter_map(|item| self.string(item)).collect(),
            None => self.string(value).into_iter().collect(),
        }
    }
}
