//! Pragmas. Those with state become layouts and attributes; those that the host needs are passed on.

use super::*;

#[derive(Default)]
pub(super) struct Pragmas {
    pub pack: Option<u64>,
    pushed_packs: Vec<(Option<String>, Option<u64>)>,
    visibilities: Vec<String>,
    options: Options,
    pushed_options: Vec<Options>,
    /// Each `clang attribute push`, with the target that it names.
    pushed_targets: Vec<Option<String>>,
    /// The names in `#pragma weak`, each with the target of its alias.
    pub weak: Vec<(Symbol, Option<Symbol>, Loc)>,
    pub renamed: Vec<(Symbol, Symbol)>,
    /// The floating-point pragmas at file scope, which each later function repeats.
    pub floating_point: Vec<Box<[u8]>>,
}

#[derive(Clone, Default)]
struct Options {
    target: Vec<String>,
    optimize: Vec<String>,
}

/// What is left to do with a pragma once its effect on the state is recorded.
pub(super) enum Use {
    Nothing,
    /// It stands before the next loop.
    Loop,
    /// It holds to the end of its block.
    FloatingPoint,
}

/// The words, numbers and strings of a pragma, without its punctuation.
fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for (position, piece) in text.split('"').enumerate() {
        if position % 2 == 1 {
            words.push(piece);
        } else {
            let separates = |it: char| it.is_whitespace() || "(),=".contains(it);
            words.extend(piece.split(separates).filter(|word| !word.is_empty()));
        }
    }
    words
}

fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

impl Typer<'_> {
    pub(super) fn file_pragma(&mut self, pragma: &ast::Pragma) {
        if let Use::FloatingPoint = self.pragma(pragma) {
            self.pragmas.floating_point.retain(|earlier| *earlier != pragma.text);
            self.pragmas.floating_point.push(pragma.text.clone());
        }
    }

    pub(super) fn pragma(&mut self, pragma: &ast::Pragma) -> Use {
        let (text, is_clang) = (String::from_utf8_lossy(&pragma.text), self.host() == Host::Clang);
        let is_macro = |word: &str| {
            !word.starts_with(|first: char| first.is_ascii_digit()) && !["push", "pop", "show"].contains(&word)
        };
        let (state, names) = (&mut self.pragmas, &mut self.module.names);
        let owned = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect::<Vec<_>>();
        match words(&text)[..] {
            // clang expands a macro here, but not in its preprocessed output.
            ["pack", word] | ["pack", "push", _, word] if is_clang && is_macro(word) => {
                self.error(pragma.loc, format!("'#pragma pack' needs a number in place of '{word}'"));
            }
            ["pack", ref arguments @ ..] => state.set_pack(arguments),
            ["weak", name] => state.weak.push((names.intern(name), None, pragma.loc)),
            ["weak", name, target] => state.weak.push((names.intern(name), Some(names.intern(target)), pragma.loc)),
            ["redefine_extname", name, symbol] => state.renamed.push((names.intern(name), names.intern(symbol))),
            ["GCC", "visibility", "push", visibility] => state.visibilities.push(visibility.into()),
            ["GCC", "visibility", "pop"] => drop(state.visibilities.pop()),
            ["GCC", "push_options"] => state.pushed_options.push(state.options.clone()),
            ["GCC", "pop_options"] => state.options = state.pushed_options.pop().unwrap_or_default(),
            ["GCC", "reset_options"] => state.options = Options::default(),
            ["GCC", "target", ref features @ ..] => state.options.target.extend(owned(features)),
            ["GCC", "optimize", ref flags @ ..] => state.options.optimize.extend(owned(flags)),
            ["GCC", "aarch64", "arm_neon.h"] => {
                self.predefine_neon_tuples();
                self.module.verbatim.push(cordon_ir::Verbatim::Pragma(pragma.text.clone()));
            }
            ["clang", "attribute", "push", "__attribute__", "target" | "__target__", features, ..] => {
                state.pushed_targets.push(Some(features.into()));
            }
            ["clang", "attribute", "push", ..] => state.pushed_targets.push(None),
            ["clang", "attribute", "pop"] => drop(state.pushed_targets.pop()),
            // A count that names a constant is dropped with its hint, since the name is gone from the output.
            ["GCC", "unroll", count] | ["unroll", count] if is_number(count) => return Use::Loop,
            ["GCC", "ivdep" | "novector"] | ["unroll" | "nounroll"] => return Use::Loop,
            ["clang", "loop", ref options @ ..] => {
                let plain =
                    |word: &&str| is_number(word) || ["enable", "disable", "full", "assume_safety"].contains(word);
                if options.iter().skip(1).step_by(2).all(plain) {
                    return Use::Loop;
                }
            }
            ["CHECKED_SCOPE", ref words @ ..] => self.scope_pragma(words, pragma.loc),
            ["STDC", ..] | ["clang", "fp", ..] => return Use::FloatingPoint,
            ["omp", ..] if self.module.dialect.openmp && !self.module.files[pragma.loc.file].system => {
                self.diagnostics
                    .error(pragma.loc, "OpenMP is not supported")
                    .help("build this file with -fcordon=none");
            }
            [word @ "scalar_storage_order", "big-endian" | "little-endian"]
            | [word @ "ms_struct", "on"]
            | ["clang", word @ "section", ..] => {
                self.error(pragma.loc, format!("the pragma '{word}' is not supported"))
            }
            _ => {}
        }
        Use::Nothing
    }

    /// What `#pragma GCC visibility` adds to a declaration with external linkage.
    pub(super) fn add_visibility(&mut self, attributes: &mut Attributes) {
        if let Some(visibility) = self.pragmas.visibilities.last()
            && !attributes.has(&self.module.names, "visibility")
        {
            let argument = AttributeArgument::String(visibility.as_bytes().into());
            attributes.add(self.module.names.intern("visibility"), vec![argument]);
        }
    }

    /// What `#pragma GCC target` and its kin add to a function's definition.
    pub(super) fn add_options(&mut self, attributes: &mut Attributes) {
        let Options { target, optimize } = match self.host() {
            Host::Gcc => self.pragmas.options.clone(),
            Host::Clang => Options {
                target: self.pragmas.pushed_targets.iter().flatten().last().cloned().into_iter().collect(),
                optimize: Vec::new(),
            },
        };
        for (name, options) in [("target", target), ("optimize", optimize)] {
            if options.is_empty() {
                continue;
            }
            let name = self.module.names.intern(name);
            let arguments = options.iter().map(|option| AttributeArgument::String(option.as_bytes().into()));
            match attributes.0.iter_mut().find(|attribute| attribute.name == name) {
                Some(own) if self.host() == Host::Gcc => drop(own.arguments.splice(..0, arguments)),
                Some(_) => {}
                None => attributes.add(name, arguments.collect()),
            }
        }
    }
}

impl Pragmas {
    /// As the hosts do, it ignores a malformed one.
    fn set_pack(&mut self, arguments: &[&str]) {
        let value = arguments.iter().find_map(|word| word.trim_start_matches("0x").parse::<u64>().ok());
        if value.is_some_and(|value| ![0, 1, 2, 4, 8, 16].contains(&value)) {
            return;
        }
        let label = arguments.iter().skip(1).find(|word| !is_number(word)).map(|&word| word.to_owned());
        match arguments.first() {
            None => self.pack = None,
            Some(&"push") => self.pushed_packs.push((label, self.pack)),
            Some(&"pop") => {
                let labelled = self.pushed_packs.iter().rposition(|(name, _)| label.is_some() && *name == label);
                self.pushed_packs.truncate(labelled.map_or(usize::MAX, |position| position + 1));
                self.pack = self.pushed_packs.pop().map_or(self.pack, |(_, pack)| pack);
            }
            Some(_) => {}
        }
        if let Some(value) = value {
            self.pack = Some(value).filter(|&value| value != 0);
        }
    }
}
