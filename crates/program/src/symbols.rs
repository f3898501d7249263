//! The symbols that a module's object would have.

use cordon_ir::reach::Reach;
use cordon_ir::{AttributeArgument, Definition, GlobalId, Inline, Linkage, Module, Qualifiers};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinkerSymbol {
    pub name: String,
    pub kind: SymbolKind,
    pub binding: Binding,
    pub thread_local: bool,
    /// `hidden`, `protected` or `internal`.
    pub visibility: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Undefined,
    Function,
    Data,
    Constant,
    Zeroes,
}

/// In order of strength.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binding {
    Weak,
    /// With its size.
    Common(u64),
    Strong,
}

pub fn linker_symbols(module: &Module) -> Vec<LinkerSymbol> {
    let reach = Reach::new(module);
    let mut is_named = vec![false; module.globals.len()];
    for id in reach.globals().filter(|&id| weak_target(module, id).is_none()) {
        module.globals_named_by(id, |named| is_named[named.as_u32() as usize] = true);
    }
    let symbol = |id: GlobalId| {
        let global = &module.globals[id];
        if let Some(target) = weak_target(module, id) {
            let (name, thread_local) = (target.into(), global.thread_local);
            return Some(LinkerSymbol {
                name,
                kind: SymbolKind::Undefined,
                binding: Binding::Weak,
                thread_local,
                visibility: None,
            });
        }
        let is_mentioned = is_defined(module, id) || is_named[id.as_u32() as usize];
        (global.linkage == Linkage::External && !global.in_machine_register && is_mentioned).then(|| {
            let visibility = global.attributes.string(&module.names, "visibility").filter(|&it| it != b"default");
            LinkerSymbol {
                name: module.symbol(id).into(),
                kind: kind(module, id),
                binding: binding(module, id),
                thread_local: global.thread_local,
                visibility: visibility.map(|it| String::from_utf8_lossy(it).into_owned()),
            }
        })
    };
    reach.globals().filter_map(symbol).collect()
}

/// Whether the global's own module gives it an address.
pub fn is_defined(module: &Module, id: GlobalId) -> bool {
    let (global, has) = (&module.globals[id], |name| module.has_attribute(id, name));
    match global.definition {
        _ if global.in_machine_register => false,
        Definition::None => module.is_alias(id) && !has("weakref"),
        Definition::Code(_) => global.inline != Inline::Only || global.linkage == Linkage::Internal,
        Definition::Tentative | Definition::Data(_) => true,
    }
}

pub fn binding(module: &Module, id: GlobalId) -> Binding {
    if module.is_common(id) {
        Binding::Common(module.types.size_of(module.globals[id].ty).unwrap_or(0))
    } else if module.has_attribute(id, "weak") {
        Binding::Weak
    } else {
        Binding::Strong
    }
}

/// The symbol that a `weakref` stands for.
pub fn weak_target(module: &Module, id: GlobalId) -> Option<&str> {
    let find = |name| module.globals[id].attributes.find(&module.names, name);
    match find("weakref")?.arguments.first().or_else(|| find("alias")?.arguments.first())? {
        AttributeArgument::Global(target) => Some(module.symbol(*target)),
        AttributeArgument::String(symbol) => std::str::from_utf8(symbol).ok(),
        AttributeArgument::Int(_) | AttributeArgument::Word(_) => None,
    }
}

fn kind(module: &Module, id: GlobalId) -> SymbolKind {
    let global = &module.globals[id];
    match global.definition {
        _ if !is_defined(module, id) => SymbolKind::Undefined,
        _ if module.types.signature(global.ty).is_some() => SymbolKind::Function,
        _ if module.types.object_qualifiers(global.ty).contains(Qualifiers::CONST) => SymbolKind::Constant,
        Definition::Tentative => SymbolKind::Zeroes,
        _ => SymbolKind::Data,
    }
}
