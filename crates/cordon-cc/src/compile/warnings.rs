//! Prints Cordon's own diagnostics, as `-W`, `-w` and `-Werror` direct.

use cordon_base::{Diagnostics, Files, Severity};

use crate::args::CommandLine;
use crate::failure::{Failure, Result, print_error};
use crate::render::Sources;

/// After this many errors the rest are counted, not shown.
const MAX_ERRORS: usize = 1000;
/// Warnings whose names start so are Cordon's alone, and are on by default. The others are the host's too.
const OWN_PREFIX: &str = "cordon-";
/// Lists what is checked at run time, which is no fault, so it is off until asked for.
const UNPROVED: &str = "cordon-unproved";

/// The host's warnings that are on by default, and that Cordon gives about Checked C, whose types it alone knows.
pub const HOSTS_DEFAULTS: &[&str] =
    &["discarded-qualifiers", "implicit-function-declaration", "incompatible-pointer-types", "int-conversion"];

/// Fails if any diagnostic is, or has been made, an error.
pub fn report(
    diagnostics: &Diagnostics,
    files: &Files,
    line: &CommandLine,
    host_has_spoken: bool,
    sources: &mut Sources<'_>,
) -> Result {
    let mut errors = 0;
    for diagnostic in diagnostics.iter() {
        let (is_error, suffix) = match diagnostic.severity {
            Severity::Error => (true, String::new()),
            Severity::Warning(name)
                if host_has_spoken && !name.starts_with(OWN_PREFIX) && !HOSTS_DEFAULTS.contains(&name) =>
            {
                continue;
            }
            Severity::Warning(_) if files[diagnostic.loc.file].system => continue,
            Severity::Warning(name) => match treatment(name, line) {
                None => continue,
                Some(true) => (true, format!(" [-Werror={name}]")),
                Some(false) => (false, format!(" [-W{name}]")),
            },
        };
        errors += usize::from(is_error);
        if errors <= MAX_ERRORS {
            print_error(&sources.render(files, diagnostic, if is_error { "error" } else { "warning" }, &suffix));
        }
    }
    if errors > MAX_ERRORS {
        print_error(format!("cordon-cc: note: {} more errors are not shown\n", errors - MAX_ERRORS).as_bytes());
    }
    if errors == 0 { Ok(()) } else { Err(Failure::REPORTED) }
}

/// `None` if the warning is off, else whether it is an error.
fn treatment(name: &str, line: &CommandLine) -> Option<bool> {
    let hosts = line.flags().filter_map(|flag| flag.text().strip_prefix("-W"));
    let is_default = name.starts_with(OWN_PREFIX) && name != UNPROVED || HOSTS_DEFAULTS.contains(&name);
    let (mut is_on, mut all_are_errors, mut is_error) = (is_default, false, None);
    for switch in hosts.chain(line.settings.warnings.iter().map(String::as_str)) {
        match (switch, switch.strip_suffix(name)) {
            ("error", _) => all_are_errors = true,
            ("no-error", _) => all_are_errors = false,
            (_, Some("")) => is_on = true,
            (_, Some("no-")) => is_on = false,
            (_, Some("error=")) => (is_on, is_error) = (true, Some(true)),
            (_, Some("no-error=")) => is_error = Some(false),
            _ => {}
        }
    }
    (is_on && !line.has("-w")).then_some(is_error.unwrap_or(all_are_errors))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_decide_the_treatment() {
        for (name, flags, expected) in [
            ("cordon-x", "", Some(false)),
            ("cordon-x", "-Werror", Some(true)),
            ("cordon-x", "-Wno-error=cordon-x -Werror", Some(false)),
            ("cordon-x", "-Wno-cordon-x", None),
            ("cordon-x", "-w", None),
            ("cordon-unproved", "-Werror", None),
            ("cordon-unproved", "-Wcordon-unproved", Some(false)),
            ("return-type", "", None),
            ("return-type", "-Werror=return-type", Some(true)),
        ] {
            let line = CommandLine::parse(flags.split_whitespace().map(Into::into).collect()).unwrap();
            assert_eq!(treatment(name, &line), expected, "{flags}");
        }
    }
}
