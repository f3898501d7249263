//! Gathers the variables of a checked pool into ranges that have slack round them.

use cordon_base::Loc;
use cordon_ir::*;

use super::{Link, SLACK};
use crate::shared::sizes::defined_size;
use crate::shared::tables::start_of;

/// The open pool's ranges are whole pages, which the run-time library remembers one by one.
const PAGE: u64 = 4096;
/// A smaller variable that starts as zeroes goes with the initialised ones, so that more are in the first range.
const LARGEST_IN_FILE: u64 = 4096;

pub enum Placement {
    /// It is among the module's read-only data.
    Constant,
    Movable,
    /// Someone else decides where it lies.
    Fixed {
        size: Option<u64>,
    },
    PerThread,
}

pub fn placement(module: &Module, id: GlobalId, link: Link) -> Placement {
    let global = &module.globals[id];
    let mut element = global.ty;
    while module.types.is_array(element) {
        element = module.types.element(element).unwrap_or(TypeId::VOID);
    }
    let qualifiers = module.types.qualifiers(element);
    let is_constant = qualifiers.contains(Qualifiers::CONST) && !qualifiers.contains(Qualifiers::VOLATILE);
    // A program that loads a library may copy its variables.
    let is_replaceable =
        global.linkage == Linkage::External && (!link.is_executable || module.has_attribute(id, "weak"));
    match defined_size(module, id) {
        _ if global.thread_local => Placement::PerThread,
        Some(_) if !is_replaceable && is_constant && matches!(global.definition, Definition::Data(_)) => {
            Placement::Constant
        }
        Some(_) if !is_replaceable && !is_constant => Placement::Movable,
        size @ Some(_) => Placement::Fixed { size },
        None if module.files[global.loc.file].system && !module.has_attribute(id, "weak") => {
            Placement::Fixed { size: module.types.size_of(global.ty) }
        }
        None => Placement::Fixed { size: None },
    }
}

/// The two ends of a variable.
pub fn range_of(module: &mut Module, id: GlobalId, size: u64) -> [ExprId; 2] {
    let (start, size) = (start_of(module, id), module.size(size));
    [start, module.byte_offset(start, size)]
}

/// Moves the variables into sections of their own, and gives the ends of each.
pub fn gather(module: &mut Module, variables: &[GlobalId], name: &str, in_pages: bool) -> Vec<[ExprId; 2]> {
    let is_zero = |id: GlobalId| matches!(module.globals[id].definition, Definition::Tentative);
    let any_data = variables.iter().any(|&id| !is_zero(id));
    let stays_zero = |&id: &GlobalId| is_zero(id) && (!any_data || defined_size(module, id) > Some(LARGEST_IN_FILE));
    let (zeroes, data): (Vec<GlobalId>, Vec<GlobalId>) = variables.iter().copied().partition(stays_zero);
    let mut ranges = Vec::new();
    for (members, kind, storage) in [(data, "data", "progbits"), (zeroes, "bss", "nobits")] {
        if members.is_empty() {
            continue;
        }
        let section = format!(".{kind}.cordon.pool.{name}");
        for id in members {
            let global = &mut module.globals[id];
            global.attributes.remove(&module.names, &["common"]);
            global
                .attributes
                .add(module.names.intern("section"), vec![AttributeArgument::String(section.as_bytes().into())]);
        }
        // The host puts the variables after this text in the first subsection, and so before the second.
        let [start, end] = ["start", "end"].map(|side| format!("__cordon_pool_{name}_{kind}_{side}"));
        let (align, slack) = if in_pages { (PAGE, PAGE) } else { (16, SLACK) };
        let text = format!(
            ".pushsection {section},\"aw\",%{storage}\n.globl {start},{end}\n.hidden {start},{end}\n\
             .balign {align}\n.skip {slack}\n{start}:\n.subsection 1\n.balign {align}\n{end}:\n.skip {slack}\n.popsection"
        );
        module.verbatim.push(Verbatim::Asm(text.into_bytes().into()));
        ranges.push([start, end].map(|label| {
            let ty = module.types.intern(TypeKind::Array {
                element: TypeId::CHAR,
                length: Length::Unknown,
                annotation: AnnotationId::PLAIN,
            });
            let label = hidden_symbol(module, &label, ty);
            start_of(module, label)
        }));
    }
    ranges
}

/// Declares a symbol that all parts of this output share with its run-time library.
pub fn hidden_symbol(module: &mut Module, name: &str, ty: TypeId) -> GlobalId {
    let mut global = Global::new(module.names.intern(name), ty, Linkage::External, Origin::Generated, Loc::GENERATED);
    global.attributes.add(module.names.intern("visibility"), vec![AttributeArgument::String(b"hidden"[..].into())]);
    module.globals.push(global)
}
