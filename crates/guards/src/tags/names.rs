//! The names by which the config file knows the parts of a program.

use std::collections::BTreeSet;

use cordon_analysis::functions::uses;
use cordon_ir::*;
use cordon_policy::Name;

use super::Settings;

/// A function or a variable. A `static` local is `f.x`.
pub fn global(module: &Module, id: GlobalId, settings: &Settings<'_>) -> Name {
    let global = &module.globals[id];
    let own = &module.names[global.name];
    let mut name = match global.origin {
        Origin::File => Name::new(own),
        Origin::Local(function) => Name::new(format!("{}.{own}", &module.names[module.globals[function].name])),
        Origin::String | Origin::Generated => Name::default(),
    };
    if !matches!(global.definition, Definition::None) {
        name.files = (settings.file_patterns)(&module.files[global.loc.file].path);
    }
    name
}

/// `f.1`, `f.return` and the like, for each spelling of `f`.
pub fn part(function: &Name, part: impl std::fmt::Display) -> Name {
    let spellings = function.spellings.iter().map(|function| format!("{function}.{part}")).collect();
    Name { spellings, files: function.files.clone() }
}

pub fn local(module: &Module, body: &Body, function: &Name, local: LocalId) -> Name {
    let mut name = body[local].name.map_or_else(Name::default, |name| part(function, &module.names[name]));
    if let Some(position) = body.parameters.iter().position(|&parameter| parameter == local) {
        name.spellings.extend(part(function, position + 1).spellings);
    }
    name
}

pub fn label(module: &Module, body: &Body, function: &Name, label: LabelId) -> Option<String> {
    Some(format!("{}:{}", function.text(), &module.names[body[label].name?]))
}

/// `f:callee()`. A call through a pointer is `f:()`.
pub fn call(module: &Module, function: &Name, call: &Call) -> Option<String> {
    let callee = match call.callee {
        Callee::Direct(callee) => &module.names[module.globals[callee].name],
        Callee::Builtin(name) => module.names[name].trim_start_matches("__builtin_"),
        Callee::Indirect(_) => "",
        Callee::Runtime(_) => return None,
    };
    Some(format!("{}:{callee}()", function.text()))
}

/// The patterns of the config file that match something which the module defines or calls.
pub fn matched(module: &Module, reached: &[GlobalId], settings: &Settings<'_>) -> BTreeSet<String> {
    let mut unmatched: BTreeSet<&str> = settings.policies.iter().flat_map(|it| it.patterns().into_keys()).collect();
    let (uses, mut matched) = (uses(module), BTreeSet::new());
    let mut offer = |name: &Name| {
        let fits = |pattern: &&str| name.is_matched_by(pattern) || name.files.iter().any(|file| file == pattern);
        matched.extend(unmatched.extract_if(.., fits).map(String::from));
    };
    for &id in reached {
        let (name, global) = (global(module, id, settings), &module.globals[id]);
        let signature = module.types.signature(global.ty);
        if signature.is_some() || !matches!(global.definition, Definition::None) {
            offer(&name);
        }
        if let Some(signature) = signature.filter(|_| global.body().is_some() || uses[id].calls > 0) {
            offer(&part(&name, "return"));
            let count = if signature.variadic || !signature.prototyped { 32 } else { signature.parameters.len() };
            (1..=count).for_each(|position| offer(&part(&name, position)));
        }
        if let Some(body) = global.body() {
            body.locals.values().filter_map(|it| it.name).for_each(|it| offer(&part(&name, &module.names[it])));
            body.labels.keys().filter_map(|it| label(module, body, &name, it)).for_each(|it| offer(&Name::new(it)));
            for statement in body.statements.values() {
                if let StmtKind::Call(made) = &statement.kind {
                    call(module, &name, made).into_iter().for_each(|it| offer(&Name::new(it)));
                }
            }
        }
    }
    matched
}
