//! The policies of a build, and the tables that the config file gives them.

use std::fs;
use std::path::Path;

use cordon_base::IndexSet;
use cordon_policy::{BUILT_IN, Bound, Cell, Column, ColumnKind, Policy, Row, Tables};

use super::MAX_MISTAKES;
use super::reader::{Reader, Table};
use crate::failure::{Context, Failure, Result, fail, print_error};
use crate::guards::Guards;
use crate::spelling::suggest;
use crate::{cache, render};

/// The top-level keys that the built-in policies read. Those of users' policies are under `policy`.
pub const BUILT_IN_KEYS: [&str; 4] = ["compartment", "share", "flow", "allocators"];

#[derive(Clone, Debug)]
pub struct Loaded {
    policy: Policy,
    text: Vec<u8>,
    tables: Tables,
    is_built_in: bool,
}

/// Reads a policy, and prints its mistakes.
pub fn read_file(path: &Path) -> Result<Loaded> {
    let text = fs::read(path).cannot("read", path)?;
    match cordon_policy::read(&text) {
        Ok(policy) => Ok(Loaded { policy, text, tables: Tables::default(), is_built_in: false }),
        Err(mistakes) => {
            for mistake in mistakes {
                let advice = mistake.choices.map(|(word, choices)| suggest(&word, choices.iter().map(String::as_str)));
                let message = mistake.message + &advice.unwrap_or_default();
                print_error(&render::error_at_offset(path, &text, mistake.offset, &message));
            }
            Err(Failure::REPORTED)
        }
    }
}

pub fn built_in(name: &str) -> Option<Loaded> {
    let text = cordon_policy::built_in(name)?.as_bytes();
    let policy = cordon_policy::read(text).expect("a built-in policy has no mistakes");
    Some(Loaded { policy, text: text.into(), tables: Tables::default(), is_built_in: true })
}

/// The policies for a file, by name so that every file has them in one order, and a hash of all their rules.
/// A user's policy replaces the built-in one of its name.
pub fn bind(loaded: &[Loaded], guards: &Guards, traced: bool) -> Result<(Vec<Bound>, String)> {
    let mut chosen: Vec<Loaded> = loaded.iter().filter(|it| !it.is_built_in).cloned().collect();
    for (name, _) in BUILT_IN.iter().filter(|policy| guards.names().any(|name| name == policy.0)) {
        if chosen.iter().all(|it| it.policy.name != *name) {
            chosen.extend(loaded.iter().find(|it| it.policy.name == *name).cloned().or_else(|| built_in(name)));
        }
    }
    chosen.sort_by(|a, b| a.policy.name.cmp(&b.policy.name));
    chosen.dedup_by(|a, b| a.text == b.text);
    if let Some(pair) = chosen.windows(2).find(|pair| pair[0].policy.name == pair[1].policy.name) {
        fail!("two policies are named '{}'", pair[0].policy.name);
    }
    let fingerprint = cache::fingerprint(chosen.iter().map(|it| (&it.text, &it.tables)).collect::<Vec<_>>());
    let bound = chosen.into_iter().map(|it| Bound::new(it.policy, it.tables, traced).map_err(Failure::Message));
    Ok((bound.collect::<Result<_>>()?, fingerprint))
}

/// Fills in each policy's tables.
pub fn read_tables(reader: &mut Reader, top: Table<'_>, loaded: &mut [Loaded]) {
    let tables = loaded.iter().flat_map(|it| &it.policy.tables).map(|table| table.name.text.as_str());
    let settings = loaded.iter().flat_map(|it| &it.policy.settings).map(|column| column.name.text.as_str());
    let own_keys: Vec<&str> = tables.chain(settings).filter(|key| !BUILT_IN_KEYS.contains(key)).collect();
    // A link names no policy, so it cannot judge these keys.
    let own = top.get("policy").filter(|_| !own_keys.is_empty()).and_then(|value| reader.subtable(value, &own_keys));
    let parent = |key: &str| if BUILT_IN_KEYS.contains(&key) { Some(top) } else { own };
    for Loaded { policy, tables, .. } in loaded {
        let mut sections = Vec::new();
        for table in &policy.tables {
            let keys: Vec<&str> = table.columns.iter().map(|column| column.name.text.as_str()).collect();
            let found = parent(&table.name.text)
                .map(|parent| reader.sections(parent, &table.name.text, &keys))
                .unwrap_or_default();
            let row = |&section: &Table<'_>| {
                table.columns.iter().map(|column| cell(reader, section, column)).collect::<Row>()
            };
            tables.rows.push(found.iter().map(row).collect());
            sections.push(found);
        }
        let setting = |column: &Column| cell(reader, parent(&column.name.text)?, column);
        tables.settings = policy.settings.iter().map(setting).collect();
        check_keys(reader, policy, tables, &sections);
    }
}

fn cell(reader: &mut Reader, section: Table<'_>, column: &Column) -> Cell {
    let key = &column.name.text;
    let value = if column.optional { section.get(key) } else { reader.required(section, key) }?;
    match &column.kind {
        ColumnKind::Names | ColumnKind::Files | ColumnKind::Keys(..) => Some(reader.strings(value)),
        ColumnKind::Key => Some(vec![reader.string(value)?]),
        ColumnKind::Choice(choices) => {
            let word = value.get_ref().as_bool().map(|flag| flag.to_string()).or_else(|| reader.string(value))?;
            if !choices.contains(&word) {
                reader.mistake(
                    value,
                    format!("'{key}' cannot be '{word}'{}", suggest(&word, choices.iter().map(String::as_str))),
                );
            }
            Some(vec![word])
        }
    }
}

/// The words in the key columns of the table `name`.
fn keys_of<'a>(policy: &'a Policy, tables: &'a Tables, name: &'a str) -> impl Iterator<Item = &'a String> {
    let found = policy.tables.iter().zip(&tables.rows).filter(move |(table, _)| table.name.text == name);
    let cells = found.flat_map(|(table, rows)| rows.iter().flat_map(|row| table.columns.iter().zip(row)));
    cells.filter(|(column, _)| matches!(column.kind, ColumnKind::Key)).flat_map(|(_, cell)| cell.iter().flatten())
}

/// A key is unique, and one that another table refers to exists.
fn check_keys(reader: &mut Reader, policy: &Policy, tables: &Tables, sections: &[Vec<Table<'_>>]) {
    for ((table, rows), sections) in policy.tables.iter().zip(&tables.rows).zip(sections) {
        for (position, column) in table.columns.iter().enumerate() {
            let words = rows.iter().zip(sections).flat_map(|(row, section)| {
                let value = section.get(&column.name.text);
                row[position].iter().flatten().filter_map(move |word| Some((word, value?)))
            });
            match &column.kind {
                ColumnKind::Key => {
                    let mut seen = IndexSet::default();
                    for (word, value) in words.filter(|(word, _)| !seen.insert(*word)) {
                        reader.mistake(value, format!("there is already a {} named '{word}'", table.name.text));
                    }
                }
                ColumnKind::Keys(other, more) => {
                    let known: IndexSet<&String> = keys_of(policy, tables, &other.text).chain(more).collect();
                    for (word, value) in words.filter(|(word, _)| !known.contains(word)).take(MAX_MISTAKES) {
                        let advice = suggest(word, known.iter().map(|key| key.as_str()));
                        reader.mistake(value, format!("unknown {} '{word}'{advice}", other.text));
                    }
                }
                _ => {}
            }
        }
    }
}
