//! Generic structs and unions (5.5).
//!
//! Each list of type arguments gives a record of its own, with the layout of the generic one, which is the instance
//! for its own variables.

use super::generic::Quantifier;
use super::term::map_fact;
use super::*;

/// A few definitions can ask for exponentially many instances.
const INSTANCE_LIMIT: usize = 20_000;

#[derive(Default)]
pub struct GenericRecords {
    generics: FxHashMap<TypeId, Generic>,
    instances: FxHashMap<(TypeId, Vec<TypeId>), TypeId>,
    origins: FxHashMap<TypeId, (TypeId, Vec<TypeId>)>,
    /// For each variable of a generic record, those that its members pass it to.
    flows: FxHashMap<Slot, Vec<Flow>>,
    /// Those that are generic only because they are defined inside one that is.
    nested: FxHashSet<TypeId>,
    has_overflowed: bool,
}

struct Generic {
    quantifier: Quantifier,
    /// The instances that have no members yet. `None` once its own are final.
    waiting: Option<Vec<TypeId>>,
}

/// One variable of one generic record.
type Slot = (TypeId, usize);

#[derive(Clone, Copy)]
struct Flow {
    to: Slot,
    /// The argument is larger than the variable itself.
    grows: bool,
}

impl<'a> Typer<'a> {
    /// The record that the type is, with no qualifiers or typedef names.
    pub(super) fn record_as_type(&self, ty: TypeId) -> Option<TypeId> {
        let TypeKind::Record(record) = *self.types().kind(ty) else { return None };
        self.types().find(TypeKind::Record(record))
    }

    pub(super) fn instance_of(&self, record: TypeId) -> Option<&(TypeId, Vec<TypeId>)> {
        self.checked.generic_records.origins.get(&record)
    }

    /// Applies what follows the tag of a record that is named or declared: its type variables, or their arguments.
    pub fn with_record_generics(&mut self, record: TypeId, written: &'a ast::Record, is_new: bool) -> TypeId {
        let known = self.checked.generic_records.generics.get(&record).map(|it| it.quantifier.clone());
        let substitution = match (written.generics.as_deref(), known) {
            (None, None) => return record,
            (Some(ast::RecordGenerics::Variables(variables)), known) => {
                let Some(quantifier) = self.with_variables(Some(variables), |_, it| it) else { return record };
                match known {
                    None if is_new => self.declare_generic_record(record, quantifier),
                    Some(known) if known == quantifier => {}
                    _ => {
                        return self.reject_type(
                            written.loc,
                            "the type variables differ from those of an earlier declaration",
                        );
                    }
                }
                return record;
            }
            (Some(ast::RecordGenerics::Arguments(_)), None) => {
                return self.reject_type(written.loc, format!("'{}' is not generic", self.spell(record)));
            }
            _ if written.members.is_some() => {
                return self.reject_type(written.loc, "this definition must list the type variables");
            }
            (Some(ast::RecordGenerics::Arguments(arguments)), Some(known)) => {
                self.type_arguments(&known, arguments, written.loc)
            }
            (None, Some(_)) if self.checked.generic_records.nested.contains(&record) => return record,
            (None, Some(known)) if known.is_interface && !self.in_checked_scope() => Some(self.void_arguments(&known)),
            (None, Some(_)) => return self.reject_type(written.loc, "this generic type needs type arguments"),
        };
        let Some(substitution) = substitution else { return TypeId::INVALID };
        self.instance(record, substitution.into_iter().map(|(_, argument)| argument).collect())
    }

    fn declare_generic_record(&mut self, record: TypeId, quantifier: Quantifier) {
        let records = &mut self.checked.generic_records;
        records.instances.insert((record, quantifier.variables.clone()), record);
        records.origins.insert(record, (record, quantifier.variables.clone()));
        records.generics.insert(record, Generic { quantifier, waiting: Some(Vec::new()) });
        self.module.shares_generic_code = true;
    }

    /// A record that is defined among the members of a generic one is generic in the same variables.
    pub(super) fn begin_generic_record(&mut self, record: RecordId, outermost: Option<RecordId>) {
        let [record, outermost] =
            [Some(record), outermost].map(|it| it.map(|it| self.module.types.intern(TypeKind::Record(it))));
        let generic = outermost.and_then(|it| self.checked.generic_records.generics.get(&it));
        if let (Some(record), Some(generic)) = (record, generic) {
            self.declare_generic_record(record, generic.quantifier.clone());
            self.checked.generic_records.nested.insert(record);
        }
    }

    /// The members of these records are final, so their instances can have theirs.
    pub(super) fn finish_generic_records(&mut self, records: Vec<RecordId>) {
        let mut records: Vec<TypeId> =
            records.into_iter().map(|it| self.module.types.intern(TypeKind::Record(it))).collect();
        records.retain(|record| self.checked.generic_records.generics.contains_key(record));
        records.iter().for_each(|&record| self.note_flows(record));
        if let Some(&record) = records.iter().rfind(|&&record| self.expands_for_ever(record)) {
            let loc = self.types().record(record).map_or(Loc::GENERATED, |it| it.loc);
            return self.error(loc, "this generic type refers to itself with ever larger type arguments");
        }
        let generics = &mut self.checked.generic_records.generics;
        let waiting: Vec<TypeId> =
            records.iter().filter_map(|it| generics.get_mut(it)?.waiting.take()).flatten().collect();
        waiting.into_iter().for_each(|instance| self.fill_instance(instance));
    }

    fn note_flows(&mut self, generic: TypeId) {
        let mentioned = self.types().fields(generic).iter().flat_map(|field| self.mentioned_records(field.ty));
        let used: Vec<_> = mentioned.filter_map(|record| self.instance_of(record).cloned()).collect();
        let variables = self.checked.generic_records.generics[&generic].quantifier.variables.clone();
        for (own, variable) in variables.into_iter().enumerate() {
            let mut flows = Vec::new();
            for (other, arguments) in &used {
                for (position, &argument) in arguments.iter().enumerate() {
                    if self.mentioned_records(argument).contains(&variable) {
                        flows.push(Flow {
                            to: (*other, position),
                            grows: self.record_as_type(argument) != Some(variable),
                        });
                    }
                }
            }
            self.checked.generic_records.flows.insert((generic, own), flows);
        }
    }

    /// Whether one of its variables comes back to itself inside a larger type.
    fn expands_for_ever(&self, generic: TypeId) -> bool {
        let records = &self.checked.generic_records;
        (0..records.generics[&generic].quantifier.variables.len()).any(|position| {
            let start = (generic, position);
            let (mut seen, mut pending) = (FxHashSet::default(), vec![(start, false)]);
            while let Some((slot, has_grown)) = pending.pop() {
                let next =
                    records.flows.get(&slot).into_iter().flatten().map(|flow| (flow.to, has_grown || flow.grows));
                pending.extend(next.filter(|&state| seen.insert(state)));
            }
            seen.contains(&(start, true))
        })
    }

    pub(super) fn instance(&mut self, generic: TypeId, arguments: Vec<TypeId>) -> TypeId {
        let key = (generic, arguments.iter().map(|&argument| self.types().canonical(argument)).collect());
        if let Some(&instance) = self.checked.generic_records.instances.get(&key) {
            return instance;
        }
        let Some(original) = self.types().record(generic).cloned() else { return TypeId::INVALID };
        if self.checked.generic_records.instances.len() >= INSTANCE_LIMIT {
            if !std::mem::replace(&mut self.checked.generic_records.has_overflowed, true) {
                self.error(original.loc, format!("generic types have more than {INSTANCE_LIMIT} instances"));
            }
            return TypeId::INVALID;
        }
        let instance = self.module.types.records.push(cordon_ir::Record { layout: None, ..original });
        let instance = self.module.types.intern(TypeKind::Record(instance));
        let records = &mut self.checked.generic_records;
        records.instances.insert(key, instance);
        records.origins.insert(instance, (generic, arguments));
        match records.generics.get_mut(&generic).and_then(|it| it.waiting.as_mut()) {
            Some(waiting) => waiting.push(instance),
            None => self.fill_instance(instance),
        }
        instance
    }

    fn fill_instance(&mut self, instance: TypeId) {
        let (Some((generic, arguments)), &TypeKind::Record(record)) =
            (self.instance_of(instance), self.types().kind(instance))
        else {
            return;
        };
        let variables = &self.checked.generic_records.generics[generic].quantifier.variables;
        let substitution: Vec<_> = variables.iter().copied().zip(arguments.iter().copied()).collect();
        let Some(mut layout) = self.types().record(*generic).and_then(|it| it.layout.clone()) else { return };
        // Through a pointer, a member may lead to a record that holds this one and so needs its size.
        self.module.types.records[record].layout = Some(layout.clone());
        for field in &mut layout.fields {
            field.ty = self.substitute(field.ty, &substitution);
        }
        for fact in &mut layout.facts {
            *fact = map_fact(*fact, |term| self.substitute_term(term, &substitution));
        }
        self.index_members(record, &layout);
        self.module.types.records[record].layout = Some(layout);
    }

    /// Whether plain code sees `declared` where an interface has `interface`: `void` for a type variable (6.4).
    pub(super) fn is_erasure_of(&self, declared: TypeId, interface: TypeId) -> bool {
        let origin = |ty| self.record_as_type(ty).and_then(|record| self.instance_of(record));
        match (origin(declared), origin(interface)) {
            (Some((generic, arguments)), Some((other, _))) => {
                generic == other && arguments.iter().all(|&argument| self.types().is_void(argument))
            }
            _ => self.types().is_void(declared) && self.is_type_variable(interface),
        }
    }

    /// How a message shows a record that Checked C made. `inner` spells the types in it.
    pub fn spell_generic(&self, record: RecordId, plain: String, inner: impl Fn(TypeId) -> String) -> String {
        let Some(ty) = self.types().find(TypeKind::Record(record)) else { return plain };
        if let Some((_, body)) = self.hidden_body(ty) {
            return format!("_Exists(T, {})", inner(body));
        }
        match self.instance_of(ty) {
            _ if self.is_type_variable(ty) => "T".into(),
            Some((_, arguments)) => {
                let arguments: Vec<String> = arguments.iter().copied().map(inner).collect();
                format!("{plain}<{}>", arguments.join(", "))
            }
            None => self.boxed_type(ty).map_or(plain, inner),
        }
    }
}
