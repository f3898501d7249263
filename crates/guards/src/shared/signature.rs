//! Spells how a call passes its arguments, and how a function takes them, as `inline_interface.h` describes.

use cordon_analysis::functions::is_returned_in_memory;
use cordon_base::Arch;
use cordon_ir::*;

/// What the call passes, and the result if it uses one.
pub fn of_call(module: &Module, body: &Body, call: &Call) -> String {
    let result = call.result.map_or(TypeId::VOID, |result| body[result].ty);
    let returned = match call.callee {
        Callee::Indirect(target) => {
            module.types.pointee(module.type_of(target)).and_then(|ty| module.types.signature(ty))
        }
        _ => None,
    };
    // A struct may come back through a hidden argument, whether or not it is used.
    let result = returned.map(|it| it.result).filter(|&ty| is_returned_in_memory(&module.types, ty)).unwrap_or(result);
    spell(&module.types, result, call.arguments.iter().map(|&argument| module.type_of(argument)), "")
}

pub fn of_function(types: &Types, signature: &Signature) -> String {
    let rest = match (signature.prototyped, signature.variadic) {
        (false, _) => "?",
        (true, true) => ".",
        (true, false) => "",
    };
    spell(types, signature.result, signature.parameters.iter().copied(), rest)
}

/// The number that tells signatures apart in the cache of good calls.
pub fn key(signature: &str) -> u64 {
    cordon_base::stable_hash(signature)
}

fn spell(types: &Types, result: TypeId, parameters: impl Iterator<Item = TypeId>, rest: &str) -> String {
    format!("{}({}{rest})", class(types, result), parameters.map(|ty| class(types, ty)).collect::<String>())
}

/// The class of an argument or a result.
pub fn class(types: &Types, ty: TypeId) -> String {
    let size = types.size_of(ty).unwrap_or(0);
    let letter = match (types.kind(ty), size) {
        (TypeKind::Void, _) => "v",
        (TypeKind::Pointer { .. } | TypeKind::Nullptr, _) => "p",
        (TypeKind::Int(_) | TypeKind::Enum(_), ..=4) => "i",
        (TypeKind::Int(_) | TypeKind::Enum(_), ..=8) => "l",
        (TypeKind::Int(_), _) => "q",
        (TypeKind::Float(_), ..=4) => "f",
        (TypeKind::Float(_), ..=8) => "d",
        (TypeKind::Float(_), _) => "e",
        _ => return aggregate_class(types, ty, size),
    };
    letter.to_owned()
}

/// A small aggregate travels in the registers of its members' classes, and a large one in memory.
fn aggregate_class(types: &Types, ty: TypeId, size: u64) -> String {
    let mut floating = [None; 2];
    if !is_returned_in_memory(types, ty) {
        classify_words(types, ty, 0, &mut floating);
    } else if types.target.arch == Arch::Aarch64 && floating_part(types, ty).is_some_and(|part| size <= 4 * part) {
        // AAPCS64 5.9.5: up to four of one floating type travel in registers, whatever their size.
        floating[0] = Some(true);
    }
    match floating {
        // One word of integers is passed just as an integer is, as a transparent union relies on.
        [Some(false), None] => if size <= 4 { "i" } else { "l" }.to_owned(),
        _ => {
            let words: String = floating.iter().flatten().map(|&floating| if floating { 'd' } else { 'l' }).collect();
            format!("{{{}:{words}}}", size.next_multiple_of(8))
        }
    }
}

/// The size of each floating number or vector, if the type is made only of such and they have one size.
fn floating_part(types: &Types, ty: TypeId) -> Option<u64> {
    cordon_base::recurse(|| match *types.kind(ty) {
        TypeKind::Record(_) => {
            let parts = types.fields(ty).iter().map(|field| floating_part(types, field.ty));
            parts.reduce(|first, next| first.filter(|_| first == next))?
        }
        TypeKind::Array { element, .. } | TypeKind::Complex(element) => floating_part(types, element),
        TypeKind::Float(_) | TypeKind::Vector { .. } => types.size_of(ty),
        _ => None,
    })
}

/// Notes for each word whether all that it holds is floating.
fn classify_words(types: &Types, ty: TypeId, offset: u64, floating: &mut [Option<bool>; 2]) {
    let size = types.size_of(ty).unwrap_or(0);
    cordon_base::recurse(|| match *types.kind(ty) {
        TypeKind::Record(_) => {
            types.fields(ty).iter().for_each(|it| classify_words(types, it.ty, offset + it.bit_offset / 8, floating));
        }
        TypeKind::Array { element, .. } | TypeKind::Complex(element) => {
            let stride = types.size_of(element).unwrap_or(0).max(1);
            (0..size / stride).for_each(|index| classify_words(types, element, offset + index * stride, floating));
        }
        ref kind => {
            if let Some(word) = floating.get_mut(offset as usize / 8) {
                *word = Some(word.unwrap_or(true) && matches!(kind, TypeKind::Float(_) | TypeKind::Vector { .. }));
            }
        }
    });
}
