//! Whether a store may change a pointer that was loaded earlier. It assumes no more than the host does.

use cordon_ir::*;

pub fn may_overwrite(module: &Module, stored: PlaceId, pointer: PlaceId, strict: bool) -> bool {
    let (store, load) = (module.split_place(stored), module.split_place(pointer));
    if store.base == load.base {
        let size = |place| module.access_size(place).map_or(i128::MAX >> 1, i128::from);
        let (store, load) = (i128::from(store.offset), i128::from(load.offset));
        return store < load + size(pointer) && load < store + size(stored);
    }
    match [stored, pointer].map(|place| module.exprs[module.exprs.root(place)].kind) {
        [PlaceKind::Local(a), PlaceKind::Local(b)] if a != b => false,
        [PlaceKind::Local(_), PlaceKind::Global(_)] | [PlaceKind::Global(_), PlaceKind::Local(_)] => false,
        _ => !strict || may_overlap_by_type(module, stored, pointer),
    }
}

/// C11 6.5p7, with gcc's allowance for unions.
fn may_overlap_by_type(module: &Module, stored: PlaceId, pointer: PlaceId) -> bool {
    let types = &module.types;
    let ty = module.exprs[stored].ty;
    let (Some(store), Some(load)) = (Path::of(module, stored), Path::of(module, pointer)) else { return true };
    if let (Some(a), Some(b)) = (store.member, load.member)
        && !contains(types, a.ty, b.record)
        && !contains(types, b.ty, a.record)
    {
        // Structs that begin alike are often used for one another, so only the offset tells their members apart.
        return a.bit_offset == b.bit_offset && (a.record == b.record || holds_pointer(types, a.ty));
    }
    let is_byte = types.is_integer(ty) && types.size_of(ty) == Some(1);
    let is_number = matches!(types.kind(ty), TypeKind::Int(_) | TypeKind::Enum(_) | TypeKind::Float(_));
    store.through_union || load.through_union || is_byte || !is_number
}

struct Path {
    /// The innermost member of a struct that the path names before any union.
    member: Option<Member>,
    through_union: bool,
}

#[derive(Clone, Copy)]
struct Member {
    record: RecordId,
    bit_offset: u64,
    ty: TypeId,
}

impl Path {
    /// `None` if the access is exempt from the rules of types.
    fn of(module: &Module, mut place: PlaceId) -> Option<Path> {
        let mut path = Path { member: None, through_union: false };
        loop {
            if aliases_anything(module, module.exprs[place].ty) {
                return None;
            }
            place = match module.exprs[place].kind {
                PlaceKind::Field(outer, _) => {
                    let TypeKind::Record(record) = *module.types.kind(module.exprs[outer].ty) else { return None };
                    let &Field { bit_offset, ty, .. } = module.field_of(place)?;
                    path = match module.types.records[record].is_union {
                        true => Path { member: None, through_union: true },
                        false => Path { member: path.member.or(Some(Member { record, bit_offset, ty })), ..path },
                    };
                    outer
                }
                PlaceKind::Index(outer, _) => outer,
                PlaceKind::Local(_) | PlaceKind::Global(_) | PlaceKind::Deref(_) => break,
            };
        }
        // A trailing array of bytes is raw storage, as often as not.
        path.member = path.member.filter(|member| !module.types.is_array(member.ty));
        Some(path)
    }
}

fn aliases_anything(module: &Module, mut ty: TypeId) -> bool {
    let types = &module.types;
    while let TypeKind::Typedef(name) = types.written(ty).kind {
        if types.typedefs[name].attributes.has(&module.names, "may_alias") {
            return true;
        }
        ty = types.typedefs[name].ty;
    }
    let layout = types.record(ty).and_then(|record| record.layout.as_ref());
    layout.is_some_and(|layout| ["may_alias", "packed"].iter().any(|name| layout.attributes.has(&module.names, name)))
}

fn contains(types: &Types, ty: TypeId, record: RecordId) -> bool {
    types.any_part(ty, &mut |part| *types.kind(part) == TypeKind::Record(record))
}

fn holds_pointer(types: &Types, ty: TypeId) -> bool {
    types.any_part(ty, &mut |part| types.is_pointer(part))
}
