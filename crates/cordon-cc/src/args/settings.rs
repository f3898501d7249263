//! The flags that are Cordon's own and never reach the host.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::failure::{Failure, Result, fail};
use crate::guards::GuardList;
use crate::spelling::suggest;

/// What `-fcordon-emit` writes in place of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    C,
    Ir,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub guards: Vec<GuardList>,
    pub host: Option<OsString>,
    pub config: Option<PathBuf>,
    pub policies: Vec<PathBuf>,
    pub emit: Option<Form>,
    pub recover: bool,
    /// Each rule of a policy reports itself when it fires.
    pub trace: bool,
    pub no_optimize: bool,
    pub no_member_bounds: bool,
    pub keep_jemalloc: bool,
    /// Keep paths and names out of the binary.
    pub anonymous: bool,
    /// The stages after which to print the IR.
    pub dump: Vec<String>,
    pub time: bool,
    pub print_libraries: bool,
    /// `-Wcordon-…`, `-Wno-cordon-…` and `-Werror=cordon-…`, less the `-W`.
    pub warnings: Vec<String>,
}

pub struct OwnFlag {
    /// With `=` and a placeholder if the flag takes a value.
    pub usage: &'static str,
    pub help: &'static str,
    apply: fn(&mut Settings, &OsStr) -> Result,
}

impl OwnFlag {
    /// The usage up to its placeholder.
    pub fn name(&self) -> &'static str {
        self.usage.split_inclusive('=').next().unwrap_or(self.usage)
    }
}

/// `--help`, the manual page and the shell completions are made from this table.
pub const OWN_FLAGS: &[OwnFlag] = &[
    OwnFlag {
        usage: "-fcordon=LIST",
        help: "guards: memory (default), declared, pools, ...",
        apply: |settings, list| add_guards(settings, &list.to_string_lossy()),
    },
    OwnFlag {
        usage: "-fbounds-safety",
        help: "the same as -fcordon=dependent",
        apply: |settings, _| add_guards(settings, "dependent"),
    },
    OwnFlag {
        usage: "-fcordon-host=CC",
        help: "the host compiler (default: $CORDON_CC, or cc)",
        apply: |settings, host| set(&mut settings.host, Some(host.into())),
    },
    OwnFlag {
        usage: "-fcordon-config=FILE",
        help: "the config file (default: the nearest cordon.toml)",
        apply: |settings, path| set(&mut settings.config, Some(path.into())),
    },
    OwnFlag {
        usage: "-fcordon-policy=FILE",
        help: "add a policy of your own",
        apply: |settings, path| append(&mut settings.policies, [path.into()]),
    },
    OwnFlag {
        usage: "-fcordon-trace",
        help: "print each rule of a policy as it fires",
        apply: |settings, _| set(&mut settings.trace, true),
    },
    OwnFlag {
        usage: "-fcordon-recover",
        help: "log each distinct fault once and go on",
        apply: |settings, _| set(&mut settings.recover, true),
    },
    OwnFlag {
        usage: "-fcordon-anonymous",
        help: "keep source paths and names out of the binary",
        apply: |settings, _| set(&mut settings.anonymous, true),
    },
    OwnFlag {
        usage: "-fno-cordon-member-bounds",
        help: "do not bound a struct's array members",
        apply: |settings, _| set(&mut settings.no_member_bounds, true),
    },
    OwnFlag {
        usage: "-fno-cordon-optimize",
        help: "keep every check, even a needless one",
        apply: |settings, _| set(&mut settings.no_optimize, true),
    },
    OwnFlag {
        usage: "-fcordon-keep-jemalloc",
        help: "link a bundled jemalloc as it is, unguarded",
        apply: |settings, _| set(&mut settings.keep_jemalloc, true),
    },
    OwnFlag {
        usage: "-fcordon-emit=c|ir",
        help: "write that form in place of an object",
        apply: |settings, form| match form.as_bytes() {
            b"c" => set(&mut settings.emit, Some(Form::C)),
            b"ir" => set(&mut settings.emit, Some(Form::Ir)),
            _ => fail!("-fcordon-emit takes 'c' or 'ir', not '{}'", form.display()),
        },
    },
    OwnFlag {
        usage: "-fcordon-dump=STAGES",
        help: "print the IR after these stages, or 'all'",
        apply: |settings, stages| append(&mut settings.dump, stages.to_string_lossy().split(',').map(String::from)),
    },
    OwnFlag {
        usage: "-fcordon-time",
        help: "print the time that each stage takes",
        apply: |settings, _| set(&mut settings.time, true),
    },
    OwnFlag {
        usage: "-print-cordon-libs",
        help: "print what another linker driver must add",
        apply: |settings, _| set(&mut settings.print_libraries, true),
    },
];

fn set<T>(setting: &mut T, value: T) -> Result {
    *setting = value;
    Ok(())
}

fn append<T>(setting: &mut Vec<T>, values: impl IntoIterator<Item = T>) -> Result {
    setting.extend(values);
    Ok(())
}

fn add_guards(settings: &mut Settings, list: &str) -> Result {
    let parsed = GuardList::parse(list).map_err(|reason| Failure::Message(format!("in -fcordon={list}: {reason}")))?;
    append(&mut settings.guards, [parsed])
}

impl Settings {
    /// Acts on `word` if it is one of Cordon's flags, and says whether it was.
    pub fn accept(&mut self, word: &OsStr) -> Result<bool> {
        let bytes = word.as_bytes();
        let bytes = if bytes.starts_with(b"--print-") { &bytes[1..] } else { bytes };
        for flag in OWN_FLAGS {
            let value = bytes.strip_prefix(flag.name().as_bytes());
            if let Some(value) = value.filter(|value| value.is_empty() || flag.name().ends_with('=')) {
                return (flag.apply)(self, OsStr::from_bytes(value)).map(|()| true);
            }
        }
        let starts_with_any = |prefixes: &[&str]| prefixes.iter().any(|prefix| bytes.starts_with(prefix.as_bytes()));
        if starts_with_any(&["-Wcordon-", "-Wno-cordon-", "-Werror=cordon-", "-Wno-error=cordon-"]) {
            self.warnings.push(String::from_utf8_lossy(&bytes[2..]).into_owned());
            return Ok(true);
        }
        if starts_with_any(&["-fcordon", "-fno-cordon", "-print-cordon"]) {
            let word = word.to_string_lossy();
            let name = word.split_inclusive('=').next().unwrap_or(&word);
            fail!("unrecognized command-line option '{word}'{}", suggest(name, OWN_FLAGS.iter().map(OwnFlag::name)));
        }
        Ok(false)
    }
}
