//! The manual page and the shell completions, both made from the tables that parse the command lines.

use std::fmt::Write;

use clap::Command;
use clap_complete::Shell;

use crate::args::OWN_FLAGS;

const ENVIRONMENT: &[(&str, &str)] = &[
    ("CORDON_CC", "The host compiler: gcc or clang, with any flags. The default is cc."),
    ("CORDON_CXX", "The host compiler of cordon-c++. The default is the C++ counterpart of CORDON_CC."),
    ("CORDON_FLAGS", "Flags that are read as if they came first on the command line."),
    ("CORDON_CACHE", "Where the compiled run-time library is kept. The default is ~/.cache/cordon."),
    ("CORDON_OPTIONS", "Settings for a guarded program as it runs, such as log=FILE:format=json:leaks=1."),
];

const GUARDS: &[(&str, &str)] = &[
    ("memory", "The default. Every access stays inside the live object that its pointer came from."),
    ("declared", "Only the bounds that the source declares, in Checked C or with counted_by."),
    ("pools", "An error is stopped, or stays inside its own pool. The link sees the whole program."),
    ("strict, pvi, pnvi", "Memory safety under that model of pointer provenance."),
    ("none", "The file goes straight to the host."),
    ("dependent", "An addition: every pointer is bounded by its type, as in Deputy or -fbounds-safety."),
    ("compartments", "An addition: code reaches only its own compartment's memory and what was shared with it."),
    ("flow", "An addition: no data flows from a source to a sink that cordon.toml forbids."),
];

const OPENING: &str = r".SH NAME
cordon, cordon\-cc, cordon\-c++ \- a drop\-in C compiler that makes C programs memory\-safe
.SH SYNOPSIS
.B cordon\-cc
[\fIFLAG\fR]... \fIFILE\fR...
.br
.B cordon\-c++
[\fIFLAG\fR]... \fIFILE\fR...
.br
.B cordon
\fICOMMAND\fR [\fIARGUMENT\fR]...
.SH DESCRIPTION
.B cordon\-cc
takes the command line of
.BR gcc (1).
It adds checks to each C file, and has the host compiler make the object.
A program that fails a check prints \fIFILE\fB:\fILINE\fB:\fICOL\fB: cordon: \fIKIND\fR and raises SIGABRT.
.B cordon\-c++
hands C++ to the host unguarded, and links as
.B cordon\-cc
does.
Cargo installs it as
.BR cordon\-cxx ,
and the first run of any of the three adds the usual name.
";

const CLOSING: &str = r".SH FILES
.TP
.B cordon.toml
Sets the guards, for a project or by file pattern. It is sought from the working directory up to the repository's root.
.SH EXIT STATUS
0 on success, 1 after an error, 4 after an internal error, or else the host compiler's status.
";

pub fn page(tool: &Command) -> String {
    let mut page = format!(".TH CORDON 1 \"\" \"Cordon {}\"\n{OPENING}", env!("CARGO_PKG_VERSION"));
    section(&mut page, "FLAGS", OWN_FLAGS.iter().map(|flag| (flag.usage.into(), flag.help.into())));
    section(&mut page, "GUARDS", GUARDS.iter().map(|&(name, text)| (name.into(), text.into())));
    let commands = tool.get_subcommands().map(|command| {
        let usage = command.clone().render_usage().to_string().replace("Usage:", "cordon");
        (usage, command.get_about().map(ToString::to_string).unwrap_or_default())
    });
    section(&mut page, "COMMANDS", commands);
    section(&mut page, "ENVIRONMENT", ENVIRONMENT.iter().map(|&(name, text)| (name.into(), text.into())));
    page + CLOSING
}

fn section(page: &mut String, title: &str, items: impl Iterator<Item = (String, String)>) {
    let _ = writeln!(page, ".SH {title}");
    for (term, text) in items {
        let _ = writeln!(page, ".TP\n\\fB{}\\fR\n{}", term.replace('-', "\\-"), text.replace('-', "\\-"));
    }
}

/// Completes `cordon`, and `cordon-cc`: with Cordon's own flags in bash and fish, and with gcc's in zsh.
pub fn completions(shell: Shell, mut tool: Command) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut tool, "cordon", &mut script);
    let flags = OWN_FLAGS.iter().map(|flag| flag.name()).collect::<Vec<_>>().join(" ");
    let compiler = match shell {
        Shell::Bash => format!("complete -o default -o nospace -W '{flags}' cordon-cc cordon-c++\n"),
        Shell::Fish => format!("complete -c cordon-cc -c cordon-c++ -a '{flags}'\n"),
        Shell::Zsh => "compdef _gcc cordon-cc cordon-c++\n".into(),
        _ => String::new(),
    };
    script.extend(compiler.into_bytes());
    script
}
