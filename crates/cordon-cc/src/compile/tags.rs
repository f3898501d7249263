//! Applies a file's tag policies, and keeps what the prelude and the object need of the result.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::OnceLock;

use cordon_guards::tags::{self, MAX_PLANES, MAX_POLICIES};
use cordon_ir::Module;
use cordon_policy::Bound;

use super::Unit;
use crate::driver::Build;
use crate::failure::{Result, fail};
use crate::guards::{Base, Guards};
use crate::link::rules;

pub struct Policies {
    bound: Vec<Bound>,
    fingerprint: String,
    output: OnceLock<tags::Output>,
}

impl Policies {
    pub fn new(build: &Build, guards: &Guards) -> Result<Option<Policies>> {
        if !guards.keeps_tags() {
            return Ok(None);
        }
        let (bound, fingerprint) = build.config.policies_for(guards, build.line.settings.trace)?;
        let planes: usize = bound.iter().map(|policy| policy.locations.len() + policy.value.iter().len()).sum();
        if bound.is_empty() {
            fail!("name a policy with -fcordon-policy=FILE");
        }
        if bound.len() > MAX_POLICIES || planes > MAX_PLANES {
            fail!("at most {MAX_POLICIES} policies, with {MAX_PLANES} value and location tags in all, can be active");
        }
        Ok(Some(Policies { bound, fingerprint, output: OnceLock::new() }))
    }

    fn patterns(&self) -> impl Iterator<Item = (&str, bool)> {
        self.bound.iter().flat_map(Bound::patterns)
    }

    /// Whether the config file uses labels, which the host would take for unused.
    pub(super) fn name_labels(&self) -> bool {
        self.patterns().any(|(pattern, is_for_files)| !is_for_files && pattern.contains(':'))
    }

    /// The C functions that the rules have become.
    pub(super) fn helpers(&self) -> &str {
        self.output.get().map_or("", |output| &output.helpers)
    }

    pub(super) fn record(&self, programs: &[String]) -> String {
        let matched = self.output.get().into_iter().flat_map(|output| &output.matched);
        rules::as_c(&self.fingerprint, self.patterns().map(|it| it.0), matched.map(String::as_str), programs)
    }
}

impl Unit<'_> {
    pub fn apply_policies(&self, module: &mut Module, options: &cordon_guards::Options) {
        let Some(policies) = &self.policies else { return };
        let for_files: Vec<&str> = policies.patterns().filter(|it| it.1).map(|it| it.0).collect();
        let matching = |path: &Path| {
            let matches = self.build.config.matcher_for(path);
            for_files.iter().filter(|pattern| matches(pattern)).map(|&pattern| pattern.to_owned()).collect::<Vec<_>>()
        };
        let own = matching(&self.input.path);
        let by_file: BTreeMap<Box<[u8]>, Vec<String>> = (module.files.iter())
            .map(|(_, file)| {
                (file.path.clone(), [own.clone(), matching(OsStr::from_bytes(&file.path).as_ref())].concat())
            })
            .collect();
        let settings = tags::Settings {
            policies: &policies.bound,
            file_patterns: &|path| by_file.get(path).cloned().unwrap_or_default(),
            own_patterns: &own,
            stands_alone: self.guards.base != Base::Memory,
            recover: options.recover,
            optimize: options.optimize,
            interposable: options.interposable,
            assembly: options.assembly,
        };
        policies.output.get_or_init(|| tags::guard(module, &settings));
    }
}
