//! What a module tells the run-time library: its globals, literals and thread-locals, the functions whose addresses it
//! takes, and the stray pointers in its static initialisers.

use cordon_base::{IndexMap, IndexSet, Loc};
use cordon_ir::reach::Reach;
use cordon_ir::*;

use crate::Options;
use crate::shared::pointers::{Source, made_integer, source};
use crate::shared::sizes::{defined_size, known_size, may_be_replaced};
use crate::shared::tables::declaration;
use crate::shared::tables::{ROW_WORDS, list_function, procedure, row, start_of};

pub struct Tables {
    /// The variables and literals that must be findable by address, each with its descriptor.
    objects: IndexMap<GlobalId, GlobalId>,
    thread_locals: IndexSet<GlobalId>,
    functions: IndexSet<GlobalId>,
    /// For a C library function, the one that checks its arguments and calls it.
    substitutes: IndexMap<GlobalId, GlobalId>,
    initialised: Vec<GlobalId>,
    /// For each variable that has no descriptor here, the word that remembers its handle.
    caches: IndexMap<GlobalId, GlobalId>,
}

/// A byte before this file's variables, so that a pointer to the end of a foreign file's last one is in none of them.
const LEADING_GAPS: &str =
    ".irp kind,.data,.bss,.rodata,.data.rel.ro\n.pushsection \\kind\n.zero 1\n.popsection\n.endr";

impl Tables {
    pub fn new(module: &mut Module, reach: &Reach, substitutes: IndexMap<GlobalId, GlobalId>) -> Tables {
        let (objects, thread_locals, functions, caches) = Default::default();
        let mut tables = Tables { objects, thread_locals, functions, substitutes, initialised: Vec::new(), caches };
        for id in module.globals.keys().filter(|&id| reach.contains(id)).collect::<Vec<_>>() {
            if module.globals[id].linkage == Linkage::External {
                tables.expose(module, id);
            }
            if let Some(target) = module.attribute_target(id, "alias") {
                tables.expose(module, target);
            }
            let mut values = Vec::new();
            if let Definition::Data(init) = &module.globals[id].definition {
                init.values(&mut |value| values.push(value));
                tables.initialised.push(id);
            }
            for value in values {
                tables.expose_in(module, Operand::Value(value));
                tables.note_functions(module, Operand::Value(value));
            }
        }
        tables
    }

    /// Notes each function whose address an operand takes, and each variable whose address it makes an integer.
    pub fn note_functions(&mut self, module: &mut Module, operand: Operand) {
        let mut integers = Vec::new();
        module.exprs.walk(operand, &mut |part| match part {
            Operand::Place(place) => {
                if let Place { kind: PlaceKind::Global(global), ty } = module.exprs[place]
                    && module.types.signature(ty).is_some()
                {
                    self.functions.insert(global);
                }
            }
            Operand::Value(value) => integers.extend(made_integer(module, value)),
        });
        integers.into_iter().for_each(|value| self.expose_in(module, Operand::Value(value)));
    }

    /// Makes every variable or literal that an operand names findable by address.
    pub fn expose_in(&mut self, module: &mut Module, operand: Operand) {
        let mut globals = Vec::new();
        module.globals_in(operand, &mut |global| globals.push(global));
        globals.into_iter().for_each(|global| self.expose(module, global));
    }

    fn expose(&mut self, module: &mut Module, id: GlobalId) {
        let Some(size) = defined_size(module, id) else { return };
        // The linker warns when a definition replaces a common symbol of another size, as one with a gap is.
        let is_scalar = !module.types.is_aggregate(module.globals[id].ty);
        if is_scalar && may_be_replaced(module, id) && !module.has_attribute(id, "weak") {
            return;
        }
        let is_new = !std::mem::replace(&mut module.globals[id].gap_after, true);
        match (may_be_replaced(module, id), module.globals[id].thread_local) {
            (false, true) => _ = self.thread_locals.insert(id),
            (false, false) => _ = self.objects.entry(id).or_insert_with(|| object_row(module, id, id, size)),
            // Only its address can tell which definition won. Of the rows of a common variable, the largest counts.
            (true, false) if is_new => {
                let storage = if module.has_attribute(id, "weak") { own_storage(module, id) } else { id };
                object_row(module, id, storage, size);
            }
            (true, _) => {}
        }
    }

    /// Whether the module has a descriptor for the global. If not, its address will have to find it.
    pub fn can_describe(&mut self, module: &mut Module, id: GlobalId) -> bool {
        self.expose(module, id);
        self.objects.contains_key(&id)
    }

    pub fn descriptor_handle(&mut self, module: &mut Module, id: GlobalId) -> Option<ExprId> {
        self.expose(module, id);
        let (row, one) = (module.global_place(*self.objects.get(&id)?), module.int(1, TypeId::INT));
        let lower = module.index(row, one);
        let handle = module.address_of(lower);
        Some(module.convert(handle, TypeId::SIZE))
    }

    /// The address of a word for a variable's handle, unless each thread has its own.
    pub fn handle_cache(&mut self, module: &mut Module, id: GlobalId) -> Option<ExprId> {
        if module.globals[id].thread_local {
            return None;
        }
        let cache = *self.caches.entry(id).or_insert_with(|| {
            let name = module.names.intern("__cordon_handle");
            let mut cache = Global::new(name, TypeId::SIZE, Linkage::Internal, Origin::Generated, Loc::GENERATED);
            cache.definition = Definition::Tentative;
            module.globals.push(cache)
        });
        let place = module.global_place(cache);
        Some(module.address_of(place))
    }

    pub fn finish(mut self, module: &mut Module, options: &Options) {
        for function in std::mem::take(&mut self.functions) {
            list_function(module, function, self.substitutes.get(&function).copied());
        }
        let (mut at_start, mut in_each_thread) = (Vec::new(), Vec::new());
        for id in std::mem::take(&mut self.initialised) {
            let calls = if module.globals[id].thread_local { &mut in_each_thread } else { &mut at_start };
            calls.extend(stray_records(module, id));
        }
        for (position, &id) in self.thread_locals.iter().enumerate() {
            let size = module.size(known_size(module, id).unwrap_or(0));
            let arguments = vec![start_of(module, id), size, declaration_address(module, id)];
            in_each_thread.insert(position, module.runtime_call(None, "__cordon_add_thread_local", arguments));
        }
        if !at_start.is_empty() {
            // The run-time library starts at priority 0, and users' constructors from 101.
            let function = procedure(module, "__cordon_record_initial_strays", at_start);
            let constructor = module.names.intern("constructor");
            module.globals[function].attributes.add(constructor, vec![AttributeArgument::Int(50)]);
        }
        if !in_each_thread.is_empty() {
            let function = procedure(module, "__cordon_list_thread_locals", in_each_thread);
            let word = start_of(module, function);
            row(module, "cordon_thread_locals", &[word], 1);
        }
        if !self.objects.is_empty() {
            module.verbatim.insert(0, Verbatim::Asm(LEADING_GAPS.as_bytes().into()));
        }
        if options.recover {
            row(module, "cordon_recover", &[], 1);
        }
    }
}

/// A private name for this module's definition of a weak variable, which stays with it even if another replaces it.
fn own_storage(module: &mut Module, id: GlobalId) -> GlobalId {
    let (name, ty) = (module.names.intern("__cordon_own"), module.globals[id].ty);
    let mut alias = Global::new(name, ty, Linkage::Internal, Origin::Generated, Loc::GENERATED);
    alias.attributes.add(module.names.intern("alias"), vec![AttributeArgument::Global(id)]);
    module.globals.push(alias)
}

fn declaration_address(module: &mut Module, id: GlobalId) -> ExprId {
    let site = module.add_site(declaration(module, id));
    module.site_address(site)
}

fn object_row(module: &mut Module, id: GlobalId, storage: GlobalId, size: u64) -> GlobalId {
    let (start, size) = (start_of(module, storage), module.size(size));
    let words = [module.byte_offset(start, size), start, declaration_address(module, id)];
    let descriptor = row(module, "cordon_objects", &words, ROW_WORDS);
    if let Origin::Local(function) = module.globals[id].origin {
        module.globals[descriptor].origin = Origin::Local(function);
    }
    descriptor
}

/// Calls that record each pointer in a variable's initialiser that may lie outside its object.
fn stray_records(module: &mut Module, id: GlobalId) -> Vec<StmtKind> {
    let mut strays = Vec::new();
    if let Definition::Data(init) = &module.globals[id].definition {
        find_strays(module, module.globals[id].ty, init, 0, &mut strays);
    }
    let start = start_of(module, id);
    let record = |(offset, value, target): (u64, ExprId, GlobalId)| {
        let offset = module.size(offset);
        let arguments = vec![module.byte_offset(start, offset), value, start_of(module, target)];
        module.runtime_call(None, "__cordon_record_from", arguments)
    };
    strays.into_iter().map(record).collect()
}

fn find_strays(module: &Module, ty: TypeId, init: &Init, offset: u64, found: &mut Vec<(u64, ExprId, GlobalId)>) {
    cordon_base::recurse(|| match init {
        Init::Scalar(value) if module.types.is_data_pointer(module.type_of(*value)) => {
            if let (Source::Global(target), true) = source(module, Operand::Value(*value)) {
                let (size, address) = (module.types.size_of(module.globals[target].ty), module.split_pointer(*value));
                let inside = address.base == Base::Global(target)
                    && u64::try_from(address.offset).is_ok_and(|it| Some(it) <= size);
                found.extend((!inside).then_some((offset, *value, target)));
            }
        }
        Init::Scalar(_) | Init::Units(_) => {}
        Init::Elements(ranges) => {
            let Some(element) = module.types.element(ty) else { return };
            let stride = module.types.size_of(element).unwrap_or(0);
            for range in ranges {
                let before = found.len();
                find_strays(module, element, &range.value, offset + range.first * stride, found);
                let first = found[before..].to_vec();
                for repeat in (1..=range.last - range.first).take_while(|_| !first.is_empty()) {
                    found.extend(first.iter().map(|&(at, value, target)| (at + repeat * stride, value, target)));
                }
            }
        }
        Init::Fields(fields) => {
            for (position, init) in fields {
                let field = &module.types.fields(ty)[*position as usize];
                find_strays(module, field.ty, init, offset + field.bit_offset / 8, found);
            }
        }
    });
}
