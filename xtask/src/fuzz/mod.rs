//! Mutation fuzzing of the readers. A damaged input must be accepted or get an error: no panic, signal or hang.

mod mutate;
mod samples;

use std::path::{Path, PathBuf};
use std::sync::{OnceLock, mpsc};
use std::time::Duration;
use std::{fs, thread};

use clap::{Arg, ArgMatches, Command};
use cordon_program::{Surroundings, UnitOptions, stored};
use tempfile::TempDir;

use crate::process::{Result, compiler, for_each_seed, observe, seed_options};
use crate::random::Random;
use samples::{INPUT, Sample};

/// Of CPU time. Every sample takes less than one.
const LIMIT_SECONDS: u32 = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    C,
    Policy,
    Config,
    Object,
    /// The stored IR behind its checksum, which damage to an object never gets past.
    Ir,
}

pub const READERS: [(&str, Reader); 5] = [
    ("c", Reader::C),
    ("policy", Reader::Policy),
    ("config", Reader::Config),
    ("object", Reader::Object),
    ("ir", Reader::Ir),
];

/// The flags of each sample object, and how `ar` then packs it.
const OBJECTS: [(&str, Option<&str>); 4] = [
    ("-fcordon=pools", None),
    ("-fcordon=pools", Some("rcsD")),
    ("-fcordon=declared", Some("rcsD")),
    ("-fcordon=declared,flow", None),
];

impl Reader {
    /// As many as a debug build tries in a few seconds.
    pub fn quick_seeds(self) -> u64 {
        match self {
            Reader::Object => 8,
            Reader::C | Reader::Policy | Reader::Config => 20,
            Reader::Ir => 500,
        }
    }
}

pub fn command() -> Command {
    let reader = Arg::new("reader").required(true).value_parser(READERS.map(|reader| reader.0));
    Command::new("fuzz").about("Give damaged input to a reader").args(seed_options()).arg(reader)
}

pub fn run(matches: &ArgMatches) -> Result {
    let name = matches.get_one::<String>("reader").expect("it is required");
    let reader = READERS.iter().find(|reader| reader.0 == name).expect("clap has checked it").1;
    let fuzzer = Fuzzer::new(&compiler(matches)?, reader)?;
    let outcomes = for_each_seed(matches, |seed| fuzzer.try_seed(seed));
    let count = |accepted| outcomes.iter().filter(|&outcome| *outcome == Ok(accepted)).count();
    let failed = outcomes.len() - count(true) - count(false);
    println!("{} inputs accepted, {} refused, {failed} failed", count(true), count(false));
    if failed == 0 { Ok(()) } else { Err("some inputs were neither accepted nor refused".into()) }
}

pub struct Fuzzer {
    compiler: PathBuf,
    reader: Reader,
    scratch: TempDir,
    /// Each sample is made from its file when a seed first picks it.
    samples: Vec<(PathBuf, OnceLock<Result<Sample>>)>,
}

impl Fuzzer {
    pub fn new(compiler: &Path, reader: Reader) -> Result<Fuzzer> {
        let files = match reader {
            Reader::C => samples::files(&["tests/cases", "crates/front/tests"], "c"),
            Reader::Policy => samples::files(&["crates/policy", "examples"], "policy"),
            Reader::Config => samples::files(&["tests/cases"], "toml"),
            Reader::Object => vec![PathBuf::new(); OBJECTS.len()],
            Reader::Ir => samples::files(&["crates/program/tests"], "bin"),
        };
        Ok(Fuzzer {
            compiler: std::path::absolute(compiler).map_err(|error| error.to_string())?,
            reader,
            scratch: tempfile::tempdir().map_err(|error| error.to_string())?,
            samples: files.into_iter().map(|file| (file, OnceLock::new())).collect(),
        })
    }

    /// Says whether the input was accepted. One that fails is saved.
    pub fn try_seed(&self, seed: u64) -> Result<bool> {
        let mut random = Random::new(seed);
        let number = random.index(self.samples.len());
        let sample = self.samples[number].1.get_or_init(|| self.sample(number)).as_ref()?;
        let damaged = match sample.tokens.is_empty() {
            true => mutate::bytes(&sample.contents, &mut random),
            false => mutate::text(&sample.contents, &sample.tokens, &mut random),
        };
        let name = format!("{seed}-{}", sample.name);
        let outcome =
            if self.reader == Reader::Ir { link(damaged.clone()) } else { self.compile(sample, &name, &damaged) };
        outcome.map_err(|reason| {
            let kept = samples::root().join("target/fuzz").join(name);
            let _ = fs::create_dir_all(kept.with_file_name("")).and_then(|()| fs::write(&kept, damaged));
            let command = sample.command.join(" ").replace(INPUT, &kept.to_string_lossy());
            format!("{reason}\n    in {}: {command}", sample.folder.display())
        })
    }

    fn sample(&self, number: usize) -> Result<Sample> {
        let path = &self.samples[number].0;
        match self.reader {
            Reader::C => samples::c(&self.compiler, path),
            Reader::Policy => samples::policy(path),
            Reader::Config => samples::config(path),
            Reader::Object => {
                let folder = self.scratch.path().join(number.to_string());
                fs::create_dir(&folder).map_err(|error| error.to_string())?;
                samples::object(&self.compiler, &folder, OBJECTS[number].0, OBJECTS[number].1)
            }
            Reader::Ir => {
                let contents = stored::payloads(&samples::read(path)?).map_err(|it| it.to_string())?.concat();
                let command = vec![INPUT.into()];
                Ok(Sample { contents, tokens: Vec::new(), name: "damaged.ir", folder: samples::root(), command })
            }
        }
    }

    fn compile(&self, sample: &Sample, name: &str, damaged: &[u8]) -> Result<bool> {
        let folder = tempfile::tempdir_in(&self.scratch).map_err(|error| error.to_string())?;
        let path = folder.path().join(name);
        fs::write(&path, damaged).map_err(|error| error.to_string())?;
        let words: Vec<String> = sample.command.iter().map(|it| it.replace(INPUT, &path.to_string_lossy())).collect();
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let output = observe(&sample.folder, LIMIT_SECONDS, &self.compiler, &words)?;
        let messages = String::from_utf8_lossy(&output.stderr);
        match output.status.code() {
            Some(0) => Ok(true),
            Some(1) if messages.contains("error") => Ok(false),
            _ => {
                let mut complaint = messages.lines().skip_while(|line| !line.contains("internal error"));
                Err(format!("{} {} {}", output.status, complaint.next().unwrap_or(""), complaint.next().unwrap_or("")))
            }
        }
    }
}

/// Reads a payload, and merges and splits what it holds, in this process.
fn link(payload: Vec<u8>) -> Result<bool> {
    let (sender, verdict) = mpsc::channel();
    thread::spawn(move || {
        let program =
            stored::read(&payload).ok().and_then(|it| cordon_program::merge(&[it.1], &Surroundings::default()).ok());
        let options = [UnitOptions { class: 0, optimizes: true, interposable: false }];
        sender.send(program.map(|program| cordon_program::split(&program, &options)).is_some()).ok()
    });
    verdict.recv_timeout(Duration::from_secs(3 * u64::from(LIMIT_SECONDS))).map_err(|_| "a panic or a hang".into())
}
