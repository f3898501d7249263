//! The spelling of GNU attributes.

use cordon_base::Names;
use cordon_ir::{AttributeArgument, Attributes, GlobalId};

use crate::literal::{quoted, untyped};

/// Attributes that the IR has acted on, or that serve only diagnostics and would be wrong on lowered text.
const DROPPED: [&str; 14] = [
    "cleanup",
    "counted_by",
    "deprecated",
    "diagnose_if",
    "enable_if",
    "ext_vector_type",
    "gnu_inline",
    "mode",
    "overloadable",
    "unavailable",
    "unused",
    "vector_size",
    "warn_unused_result",
    "warning",
];

/// ` __attribute__((…))`, or nothing. `global` spells a global that is an argument of the named attribute.
pub fn spell_with(names: &Names, attributes: &Attributes, mut global: impl FnMut(&str, GlobalId) -> String) -> String {
    let mut spelt = Vec::new();
    for attribute in &attributes.0 {
        let name = &names[attribute.name];
        // With arguments, `malloc` only names the function that frees, for a warning.
        if DROPPED.contains(&name) || name == "malloc" && !attribute.arguments.is_empty() {
            continue;
        }
        let arguments = attribute.arguments.iter().map(|argument| match argument {
            AttributeArgument::Int(value) => untyped(*value, true),
            AttributeArgument::Word(word) => names[*word].to_owned(),
            AttributeArgument::String(bytes) => quoted(bytes),
            AttributeArgument::Global(id) => global(name, *id),
        });
        let arguments = arguments.collect::<Vec<_>>().join(",");
        spelt.push(if arguments.is_empty() { name.to_owned() } else { format!("{name}({arguments})") });
    }
    if spelt.is_empty() { String::new() } else { format!(" __attribute__(({}))", spelt.join(",")) }
}

/// The attributes of a type, a member or a local. Those that name a global do not apply to these.
pub fn spell(names: &Names, attributes: &Attributes) -> String {
    let is_global = |argument: &AttributeArgument| matches!(argument, AttributeArgument::Global(_));
    let applying = attributes.0.iter().filter(|attribute| !attribute.arguments.iter().any(is_global));
    spell_with(names, &Attributes(applying.cloned().collect()), |_, _| String::new())
}
