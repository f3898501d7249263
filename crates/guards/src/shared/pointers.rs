//! Where pointers lie within types, and where a pointer's value comes from.

use cordon_ir::*;

/// Whether an object of this type can hold a pointer to data or, with `code`, to anything.
pub fn holds_pointers(types: &Types, ty: TypeId, code: bool) -> bool {
    types.any_part(ty, &mut |part| if code { types.is_pointer(part) } else { types.is_data_pointer(part) })
}

/// What gives a pointer its object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Register(LocalId),
    Local(LocalId),
    Global(GlobalId),
    /// This pointer, made from an integer or the like, finds its object by its address.
    Address(ExprId),
    /// `condition ? then : otherwise`.
    Choice(ExprId, ExprId, ExprId),
}

/// One step on the way from a source to an address.
pub enum Move {
    Bytes(i128),
    /// An index that is not constant, on a pointer or on an array.
    Elements {
        index: ExprId,
        size: Option<u64>,
        of_pointer: bool,
    },
    /// Up or down to a multiple of something.
    Rounded,
}

/// The source of a pointer or a place, and whether the address may differ from the source's own.
pub fn source(module: &Module, operand: Operand) -> (Source, bool) {
    let mut moved = false;
    let source = trace(module, operand, |step| moved |= !matches!(step, Move::Bytes(0)));
    (source, moved)
}

/// The source of a pointer or a place. `visit` is given each step, from the last.
pub fn trace(module: &Module, mut operand: Operand, mut visit: impl FnMut(Move)) -> Source {
    let indexed = |index: ExprId, size: Option<u64>, of_pointer: bool| match (module.exprs.as_int(index), size) {
        (Some(0), _) => Move::Bytes(0),
        // Addresses wrap, so offsets do too.
        (Some(index), Some(size)) => Move::Bytes((index as i64).wrapping_mul(size as i64).into()),
        _ => Move::Elements { index, size, of_pointer },
    };
    loop {
        operand = match operand {
            Operand::Value(value) => match module.exprs[value].kind {
                ExprKind::Local(local) if module.types.is_data_pointer(module.type_of(value)) => {
                    return Source::Register(local);
                }
                ExprKind::AddressOf(place) => Operand::Place(place),
                ExprKind::Convert(inner) if module.types.is_pointer(module.type_of(inner)) => Operand::Value(inner),
                ExprKind::Offset(inner, _) if is_null_of_bytes(module, inner) => return Source::Address(value),
                ExprKind::Offset(inner, index) => {
                    visit(indexed(index, module.stride(module.type_of(inner)), true));
                    Operand::Value(inner)
                }
                ExprKind::Select(condition, then, otherwise) => return Source::Choice(condition, then, otherwise),
                ExprKind::Builtin(name, ref arguments) => {
                    match &module.names[name] {
                        "__builtin_assume_aligned" => {}
                        "__builtin_align_up" | "__builtin_align_down" => visit(Move::Rounded),
                        _ => return Source::Address(value),
                    }
                    Operand::Value(arguments[0])
                }
                _ => return Source::Address(value),
            },
            Operand::Place(place) => match module.exprs[place].kind {
                PlaceKind::Local(local) => return Source::Local(local),
                PlaceKind::Global(global) => return Source::Global(global),
                PlaceKind::Deref(pointer) => Operand::Value(pointer),
                PlaceKind::Field(outer, _) => {
                    visit(Move::Bytes(module.field_of(place).map_or(0, |field| field.bit_offset / 8).into()));
                    Operand::Place(outer)
                }
                PlaceKind::Index(outer, index) => {
                    visit(indexed(index, module.types.size_of(module.exprs[place].ty), false));
                    Operand::Place(outer)
                }
            },
        };
    }
}

/// Old code, such as `<obstack.h>`, converts between pointers and integers by measuring from `(char *)0`.
pub fn is_null_of_bytes(module: &Module, pointer: ExprId) -> bool {
    let Address { base: Base::Value(base), offset: 0 } = module.split_pointer(pointer) else { return false };
    let is_void = module.types.pointee(module.type_of(pointer)).is_some_and(|it| module.types.is_void(it));
    module.exprs.as_int(base) == Some(0) && (is_void || module.stride(module.type_of(pointer)) == Some(1))
}

/// The pointer that an expression turns into an integer, if it does.
pub fn made_integer(module: &Module, value: ExprId) -> Option<ExprId> {
    match module.exprs[value] {
        Expr { kind: ExprKind::Convert(inner), ty } if module.types.is_integer(ty) => Some(inner),
        Expr { kind: ExprKind::Distance(pointer, from), .. } if is_null_of_bytes(module, from) => Some(pointer),
        _ => None,
    }
}
