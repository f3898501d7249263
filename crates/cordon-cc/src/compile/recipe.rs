//! The flags that an object of `pools` keeps, so that the link makes its code as its own command would have.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use cordon_program::stored::Recipe;

use super::Unit;
use crate::args::{CommandLine, Flag, Role};
use crate::failure::Result;
use crate::runtime;

/// Flags that start so shape the code.
const KEPT: &[&str] = &["-O", "-g", "-m", "-f", "-p", "-std", "--std", "-ansi", "--param", "-Wa,", "-Xassembler"];
/// Except these, which name tools or would put the code off once more.
const DROPPED: &[&str] = &["-fplugin", "-fpass-plugin", "-flto", "-ffat-lto", "-gcc-toolchain"];

fn shapes_code(flag: &Flag) -> bool {
    let starts_with_any = |all: &[&str]| all.iter().any(|it| flag.words[0].as_bytes().starts_with(it.as_bytes()));
    matches!(flag.role, Role::Common | Role::Backend) && starts_with_any(KEPT) && !starts_with_any(DROPPED)
}

impl Unit<'_> {
    /// `reads_files` says that assembly may include other files.
    pub(super) fn recipe(&self, reads_files: bool) -> Result<Recipe> {
        let (line, settings) = (&self.build.line, &self.build.line.settings);
        let mut words: Vec<OsString> = vec![format!("-fcordon={}", self.guards).into()];
        let own = [
            (settings.recover, "-fcordon-recover"),
            (settings.anonymous, "-fcordon-anonymous"),
            (settings.no_optimize, "-fno-cordon-optimize"),
            (settings.no_member_bounds, "-fno-cordon-member-bounds"),
        ];
        words.extend(own.into_iter().filter(|flag| flag.0).map(|flag| flag.1.into()));
        words.extend(line.flags().filter(|flag| shapes_code(flag)).flat_map(|flag| flag.words.clone()));
        let directory = if reads_files || line.wants_debug_info() { runtime::working_directory()? } else { "".into() };
        Ok(Recipe {
            source: if self.streamed.is_some() { b"<stdin>" } else { self.name() }.into(),
            directory: directory.as_os_str().as_bytes().into(),
            flags: words.iter().map(|word| word.as_bytes().into()).collect(),
        })
    }
}

/// The command line that makes the code. The tools are the link's own.
pub fn command_line(recipe: &Recipe, link: &CommandLine) -> Result<CommandLine> {
    let mut line = CommandLine::parse(recipe.flags.iter().map(|word| OsStr::from_bytes(word).into()).collect())?;
    let stored = line.flags().filter(|flag| shapes_code(flag)).flat_map(|flag| flag.words.clone());
    let words = link.target_words().into_iter().chain(stored).chain(["-c".into()]);
    line.arguments = CommandLine::parse(words.collect())?.arguments;
    (line.settings.dump, line.settings.time) = (link.settings.dump.clone(), link.settings.time);
    Ok(line)
}
