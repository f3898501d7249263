//! The static data that describes pools to the run-time library. `runtime/pools/pools.h` has its layout.

use cordon_base::Loc;
use cordon_ir::*;
use cranelift_entity::{EntityRef, SecondaryMap};

use super::Program;
use super::groups::GroupId;
use super::plan::{Plan, Pool};
use super::statics::{self, Placement, hidden_symbol, placement};
use super::uses::fact;
use crate::shared::sizes::defined_size;
use crate::shared::tables::{self, start_of};

pub const DESCRIPTOR_WORDS: u64 = 6;
const IDLE_HEAPS: usize = 3;

/// `enum trait` of the run-time library.
#[derive(Clone, Copy)]
enum Trait {
    Zeroes = 1,
    Constants = 2,
    Temporary = 4,
    LinksForeign = 8,
    MeetsForeign = 16,
    SwitchesStacks = 32,
    MakesCode = 64,
}

fn traits(list: &[(Trait, bool)]) -> u64 {
    list.iter().filter(|(_, holds)| *holds).map(|&(it, _)| it as u64).sum()
}

pub struct Descriptors {
    pub open: GlobalId,
    /// The descriptor of each pool that needs one, or for a pool in a frame its kind.
    pub of: SecondaryMap<GroupId, Option<GlobalId>>,
    /// The kind of a variable or member that bounds an argument of the C library.
    pub plain_kind: GlobalId,
}

impl Descriptors {
    pub fn new(module: &mut Module, program: &Program<'_>, plan: &Plan) -> Descriptors {
        let ty = module.types.array_of(TypeId::SIZE, DESCRIPTOR_WORDS);
        let (open, plain_kind) = (hidden_symbol(module, "__cordon_open_pool", ty), kind(module, 16, 0, &[]));
        let mut descriptors = Descriptors { open, of: SecondaryMap::new(), plain_kind };
        let mut open_globals = Vec::new();
        for (id, pool) in plan.pools.iter() {
            if pool.has(fact::OPEN) {
                open_globals.extend(&pool.globals);
            } else if pool.has(fact::CHECKED | fact::MANAGED) {
                descriptors.of[id] = Some(describe(module, program, id, pool));
            }
        }
        describe_program(module, program, plan, &open_globals);
        list_open_functions(module, program);
        if program.options.recover {
            tables::row(module, "cordon_recover", &[], 1);
        }
        descriptors
    }
}

fn words(module: &mut Module, name: &str, values: &[ExprId]) -> GlobalId {
    let ty = module.types.array_of(TypeId::SIZE, values.len() as u64);
    let mut global = Global::new(module.names.intern(name), ty, Linkage::Internal, Origin::Generated, Loc::GENERATED);
    global.definition = Definition::Data(tables::words(module, values));
    global.attributes.add(module.names.intern("aligned"), vec![AttributeArgument::Int(16)]);
    module.globals.push(global)
}

/// Lets the run-time library name it.
fn export(module: &mut Module, id: GlobalId, name: &str) {
    let global = &mut module.globals[id];
    (global.name, global.linkage) = (module.names.intern(name), Linkage::External);
    global.attributes.add(module.names.intern("visibility"), vec![AttributeArgument::String(b"hidden"[..].into())]);
    global.attributes.add(module.names.intern("used"), Vec::new());
}

fn kind(module: &mut Module, unit: u64, traits: u64, ranges: &[[ExprId; 2]]) -> GlobalId {
    let numbers = [unit, traits].into_iter().chain([0; IDLE_HEAPS]).chain([ranges.len() as u64]);
    let values: Vec<ExprId> = numbers.map(|it| module.size(it)).chain(ranges.iter().flatten().copied()).collect();
    words(module, "__cordon_pool_kind", &values)
}

fn describe(module: &mut Module, program: &Program<'_>, id: GroupId, pool: &Pool) -> GlobalId {
    let variables = if pool.has(fact::CHECKED) { &pool.globals[..] } else { &[] };
    let (mut ranges, mut first, mut size, mut has_constants) = (Vec::new(), None, None, pool.has_literals);
    if let (&[lone], true) = (variables, pool.is_lone()) {
        let bytes = defined_size(module, lone).or(module.types.size_of(module.globals[lone].ty)).unwrap_or(0);
        (first, size) = (Some(statics::range_of(module, lone, bytes)), Some(module.size(bytes)));
    } else {
        let is_constant = |&id: &GlobalId| matches!(placement(module, id, program.link), Placement::Constant);
        let (constants, others): (Vec<GlobalId>, Vec<GlobalId>) = variables.iter().copied().partition(is_constant);
        has_constants |= !constants.is_empty();
        ranges = statics::gather(module, &others, &id.index().to_string(), false);
        first = first.or(ranges.first().copied().filter(|_| !pool.has_heap));
    }
    let list =
        [(Trait::Zeroes, pool.has_pointers), (Trait::Constants, has_constants), (Trait::Temporary, pool.is_temporary)];
    let kind = kind(module, pool.unit, traits(&list), &ranges);
    if pool.is_in_frame() {
        return kind;
    }
    let zero = module.size(0);
    let [lower, upper] = first.unwrap_or([module.size(i64::MAX as u64), zero]);
    // The size of a section is no constant in C, so the first check that fails fills it in.
    let size = size.unwrap_or(zero);
    let values = [upper, lower, zero, start_of(module, kind), size, zero];
    words(module, "__cordon_pool", &values)
}

/// The kind of the open pool also says what foreign memory and code the program may meet.
fn describe_program(module: &mut Module, program: &Program<'_>, plan: &Plan, variables: &[GlobalId]) {
    let (mut movable, mut fixed, mut links_foreign) = (Vec::new(), Vec::new(), program.link.has_foreign_objects);
    for &id in variables {
        match placement(module, id, program.link) {
            Placement::Movable => movable.push(id),
            Placement::Fixed { size: Some(size) } => fixed.push(statics::range_of(module, id, size)),
            Placement::Fixed { size: None } => links_foreign = true,
            Placement::Constant | Placement::PerThread => {}
        }
    }
    let mut ranges = statics::gather(module, &movable, "open", true);
    ranges.extend(fixed);
    let imports =
        |names: &[&str]| program.calls.imports(module, |symbol| names.iter().any(|it| symbol.starts_with(it)));
    let switches_stacks = imports(&["makecontext", "swapcontext", "sigaltstack"]);
    let has_assembly = module.verbatim.iter().any(|it| matches!(it, Verbatim::Asm(text) if !text.starts_with(b".pushsection .data.cordon.") && !text.starts_with(b".pushsection .bss.cordon.")));
    links_foreign |= has_assembly;
    let meets_foreign = plan.survey.meets_foreign
        || links_foreign
        || switches_stacks
        || !program.link.is_executable
        || imports(&["dlopen", "dlmopen", "dlsym", "dlvsym", "sigaction"]);
    let list = [
        (Trait::LinksForeign, links_foreign),
        (Trait::MeetsForeign, meets_foreign),
        (Trait::SwitchesStacks, switches_stacks),
        (Trait::MakesCode, imports(&["mmap", "mprotect"])),
    ];
    let kind = kind(module, 16, traits(&list), &ranges);
    export(module, kind, "__cordon_open_kind");
}

/// What an open call may reach, of all that the program names: its entries, and the functions that it does not define.
fn list_open_functions(module: &mut Module, program: &Program<'_>) {
    let is_listed = |&id: &GlobalId| {
        let is_function = module.types.signature(module.globals[id].ty).is_some();
        let is_defined = program.types.functions.contains_key(&id);
        let is_exported =
            is_defined && module.globals[id].linkage == Linkage::External && module.globals[id].inline != Inline::Only;
        let is_mentioned = program.calls.uses[id].mentioned;
        is_function && (is_mentioned || is_exported) && (program.calls.is_entry[id] || !is_defined)
    };
    let listed: Vec<GlobalId> = module.globals.keys().filter(is_listed).collect();
    let mut values = vec![module.size(listed.len() as u64)];
    for id in listed {
        let (address, tag) =
            (start_of(module, id), module.size(program.results.tag(&module.types, module.globals[id].ty)));
        values.extend([address, tag]);
    }
    let table = words(module, "", &values);
    export(module, table, "__cordon_open_functions");
}
