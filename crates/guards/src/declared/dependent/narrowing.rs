//! Without `dependent`: how far the bounds that `<ptrcheck.h>` puts on a parameter or result follow the pointer.
//!
//! They follow it through locals, and into the functions whose callers are all in the file, as a wide parameter's do.

use cordon_analysis::functions::uses;

use super::bounded::Source;
use super::*;

/// The attributes that leave a function's callers known and its parameters free to change.
const HARMLESS: &[&str] = &["always_inline", "cold", "const", "hot", "noinline", "nonnull", "pure", "unused"];

fn narrows(types: &Types, ty: TypeId) -> bool {
    types.annotation_of(ty).notation == Notation::Ptrcheck
}

/// Whether a file of Checked C also has something for this walk to enforce.
pub fn has_other_spellings(module: &Module) -> bool {
    let types = &module.types;
    let signatures = module.globals.values().filter_map(|global| types.signature(global.ty));
    let mut fields = types.records.values().filter_map(|record| record.layout.as_ref()).flat_map(|it| &it.fields);
    signatures.flat_map(|it| it.parameters.iter().chain([&it.result])).any(|&ty| narrows(types, ty))
        || fields.any(|field| types.annotation_of(field.ty).notation == Notation::Attribute)
}

/// Makes wide each plain parameter that a narrowed pointer may be passed to, where its function allows.
pub fn widen_parameters(module: &mut Module) {
    let (uses, mut unseen) = (uses(module), module.functions().into_iter().collect::<Vec<_>>());
    while let Some(caller) = unseen.pop() {
        for (callee, position) in narrowed_arguments(module, caller) {
            let (global, used) = (&module.globals[callee], uses[callee]);
            let is_private = global.linkage == Linkage::Internal
                && !(used.mentioned || used.miscalled || used.named_by_attribute)
                && global.attributes.0.iter().all(|it| HARMLESS.contains(&&module.names[it.name]));
            if is_private && widen(module, callee, position).is_some() {
                unseen.push(callee);
            }
        }
    }
}

fn widen(module: &mut Module, function: GlobalId, position: usize) -> Option<()> {
    let (types, Global { ty, definition, .. }) = (&mut module.types, &mut module.globals[function]);
    let mut signature = types.signature(*ty).filter(|it| it.prototyped && !it.variadic)?.clone();
    let Definition::Code(body) = definition else { return None };
    let local = &body.locals[*body.parameters.get(position)?];
    let is_plain = types.annotation_of(*signature.parameters.get(position)?) == Annotation::default();
    if !types.is_data_pointer(local.ty) || !is_plain || local.storage != Storage::Register {
        return None;
    }
    let kind = PointerKind::Automatic { forward_only: false };
    let wide = Annotation { kind, notation: Notation::Ptrcheck, ..Annotation::default() };
    signature.parameters[position] = types.with_annotation(signature.parameters[position], wide);
    *ty = types.intern(TypeKind::Function(signature));
    Some(())
}

/// The callee and position of each argument that may be computed from a narrowed pointer.
fn narrowed_arguments(module: &Module, function: GlobalId) -> Vec<(GlobalId, usize)> {
    let (types, global) = (&module.types, &module.globals[function]);
    let (Some(body), Some(signature)) = (global.body(), types.signature(global.ty)) else { return Vec::new() };
    let parameters = body.parameters.iter().zip(&signature.parameters);
    let mut unseen: Vec<LocalId> = parameters.filter(|it| narrows(types, *it.1)).map(|it| *it.0).collect();
    let mut copies = SecondaryMap::<LocalId, Vec<LocalId>>::new();
    let mut arguments = SecondaryMap::<LocalId, Vec<(GlobalId, usize)>>::new();
    for id in body.walk() {
        match body[id].kind {
            StmtKind::Set(copy, value) if types.is_pointer(body[copy].ty) => {
                module.exprs.registers(Operand::Value(value), |source| copies[source].push(copy));
            }
            StmtKind::Call(ref call @ Call { callee: Callee::Direct(callee), .. }) => {
                let signature = types.signature(module.globals[callee].ty);
                unseen.extend(call.result.filter(|_| signature.is_some_and(|it| narrows(types, it.result))));
                for (position, &value) in call.arguments.iter().enumerate() {
                    module.exprs.registers(Operand::Value(value), |source| arguments[source].push((callee, position)));
                }
            }
            _ => {}
        }
    }
    let mut found = Vec::new();
    while let Some(narrowed) = unseen.pop() {
        unseen.append(&mut copies[narrowed]);
        found.append(&mut arguments[narrowed]);
    }
    found
}

impl Walker<'_> {
    /// A parameter whose address is taken can be replaced unseen. It has its bounds on entry while it lies within them.
    pub fn while_within(&mut self, on_entry: Bounded, pointer: ExprId) -> Bounded {
        let Some(range) = on_entry.range() else { return on_entry };
        let (address, [least, most]) = (self.base.address(pointer), self.ends(&Bounded::UNLIMITED, pointer));
        let is_within = self.base.contains(&Range { counted: None, alignment: 1, ..range }, address, 1, true);
        let lower = self.base.module.select(is_within, range.lower, least);
        let upper = self.base.module.select(is_within, range.upper, most);
        Bounded::new(Reach::Within(self.base.between(lower, upper, 1, range.origin)), Source::Automatic)
    }
}
