//! The layout of a whole module, and how its ids are stored.
//!
//! A name, file, type, expression or site is spelt out after a 0 where it is first used, and from then on is its
//! number, counted from 1. Globals and records can name one another in cycles, so they are always numbers, and their
//! definitions follow in order.

use cordon_base::{Dialect, FileId, Files, IndexSet, Loc, Names, Symbol, Target, recurse};
use cordon_ir::reach::Reach;
use cordon_ir::*;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

use super::codec::{Reader, Stored, Writer};
use super::{Read, damaged};
use crate::import::without_dead_code;

pub fn write_module(writer: &mut Writer<'_>) {
    let module = writer.module;
    module.types.target.write(writer);
    module.dialect.write(writer);
    module.shares_generic_code.write(writer);
    module.verbatim.write(writer);

    let reach = Reach::new(module);
    writer.tables.globals = reach.globals().collect();
    writer.tables.globals.len().write(writer);
    module.order.iter().copied().filter(|&id| reach.contains(id)).collect::<Vec<_>>().write(writer);
    // The printer names the host's own records through these.
    let builtins = module.types.typedefs.iter().filter(|(_, typedef)| typedef.builtin);
    builtins.map(|(id, _)| id).collect::<Vec<_>>().write(writer);
    for id in reach.globals() {
        let mut global = module.globals[id].clone();
        if let Definition::Code(body) = &mut global.definition {
            without_dead_code(body);
        }
        if matches!(global.origin, Origin::Local(function) if !reach.contains(function)) {
            global.origin = Origin::Generated;
        }
        global.write(writer);
    }
    let mut written = 0;
    while let Some(&record) = writer.tables.records.get_index(written) {
        module.types.records[record].write(writer);
        written += 1;
    }
}

pub fn read_module(mut owned: Reader<'_>) -> Read<Module> {
    let reader = &mut owned;
    let (target, dialect) = (Target::read(reader)?, Dialect::read(reader)?);
    let sizes = [target.int_size, target.long_size, target.pointer_size, target.wchar_size];
    if !sizes.iter().all(|size| matches!(size, 2 | 4 | 8)) {
        return damaged("the target is impossible");
    }
    reader.module = Module::new(target, dialect, Names::default(), Files::default());
    reader.module.shares_generic_code = Stored::read(reader)?;
    reader.module.verbatim = Stored::read(reader)?;

    reader.tables.globals = Stored::read(reader)?;
    reader.module.order = Stored::read(reader)?;
    Vec::<TypedefId>::read(reader)?;
    for _ in 0..reader.tables.globals {
        let global = Global::read(reader)?;
        reader.module.globals.push(global);
    }
    let mut next = RecordId::new(0);
    while reader.module.types.records.is_valid(next) {
        reader.module.types.records[next] = Record::read(reader)?;
        next = RecordId::new(next.index() + 1);
    }
    if reader.rest.is_empty() { Ok(owned.module) } else { damaged("it goes on after its end") }
}

macro_rules! tables {
    ($($table:ident: $id:ty, |$writer:ident, $it:ident| $write:expr, |$reader:ident| $read:expr;)*) => {
        #[derive(Default)]
        pub struct WrittenTables {
            globals: IndexSet<GlobalId>,
            records: IndexSet<RecordId>,
            /// How many have been spelt out, and the number of each.
            $($table: (usize, SecondaryMap<$id, usize>),)*
        }

        #[derive(Default)]
        pub struct ReadTables {
            globals: usize,
            $($table: Vec<$id>,)*
        }

        $(impl Stored for $id {
            fn write(&self, $writer: &mut Writer<'_>) {
                let (number, $it) = ($writer.tables.$table.1[*self], *self);
                number.write($writer);
                if number == 0 {
                    recurse(|| $write);
                    let (count, numbers) = &mut $writer.tables.$table;
                    *count += 1;
                    numbers[*self] = *count;
                }
            }

            fn read($reader: &mut Reader<'_>) -> Read<Self> {
                let Some(index) = usize::read($reader)?.checked_sub(1) else {
                    let id = recurse(|| Ok($read))?;
                    $reader.tables.$table.push(id);
                    return Ok(id);
                };
                $reader.tables.$table.get(index).copied().map_or_else(unknown_id, Ok)
            }
        })*
    };
}

tables! {
    names: Symbol, |writer, it| writer.text(writer.module.names[it].as_bytes()), |reader| {
        let text = std::str::from_utf8(reader.text()?).or_else(|_| damaged("a name is not UTF-8"))?;
        reader.module.names.intern(text)
    };
    files: FileId, |writer, it| {
        writer.module.files[it].path.write(writer);
        writer.module.files[it].system.write(writer);
    }, |reader| {
        let (path, system) = (reader.text()?, bool::read(reader)?);
        reader.module.files.intern(path, system)
    };
    types: TypeId, |writer, it| writer.module.types.written(it).write(writer), |reader| {
        let Type { kind, qualifiers } = Type::read(reader)?;
        reader.module.types.intern_qualified(kind, qualifiers)
    };
    typedefs: TypedefId, |writer, it| writer.module.types.typedefs[it].write(writer), |reader| {
        let typedef = Typedef::read(reader)?;
        reader.module.types.typedefs.push(typedef)
    };
    enums: EnumId, |writer, it| writer.module.types.enums[it].write(writer), |reader| {
        let enumeration = Enum::read(reader)?;
        reader.module.types.enums.push(enumeration)
    };
    values: ExprId, |writer, it| writer.module.exprs[it].write(writer), |reader| {
        let Expr { kind, ty } = Expr::read(reader)?;
        reader.module.exprs.value(kind, ty)
    };
    places: PlaceId, |writer, it| writer.module.exprs[it].write(writer), |reader| {
        let Place { kind, ty } = Place::read(reader)?;
        reader.module.exprs.place(kind, ty)
    };
    sites: SiteId, |writer, it| writer.module.site(it).write(writer), |reader| {
        let site = Site::read(reader)?;
        reader.module.add_site(site)
    };
}

fn unknown_id<T>() -> Read<T> {
    damaged("it names something that it does not define")
}

impl Stored for GlobalId {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.tables.globals.get_index_of(self).expect("what a needed global names is needed").write(writer);
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        let index = usize::read(reader)?;
        if index < reader.tables.globals { Ok(GlobalId::new(index)) } else { unknown_id() }
    }
}

impl Stored for RecordId {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.tables.records.insert_full(*self).0.write(writer);
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        let (id, records) = (RecordId::new(usize::read(reader)?), &mut reader.module.types.records);
        if id == records.next_key() {
            records.push(Record { tag: None, is_union: false, layout: None, builtin: false, loc: Loc::GENERATED });
        }
        if records.is_valid(id) { Ok(id) } else { unknown_id() }
    }
}

/// An attribute of a type or a local may name a global that nothing needs. It then means nothing.
impl Stored for Attributes {
    fn write(&self, writer: &mut Writer<'_>) {
        let is_stored = |argument: &AttributeArgument| match argument {
            AttributeArgument::Global(id) => writer.tables.globals.contains(id),
            _ => true,
        };
        let kept: Vec<&Attribute> = self.0.iter().filter(|it| it.arguments.iter().all(is_stored)).collect();
        writer.list(kept.into_iter());
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        Vec::read(reader).map(Attributes)
    }
}

macro_rules! positions_in_a_body {
    ($($id:ty),*) => {$(
        impl Stored for $id {
            fn write(&self, writer: &mut Writer<'_>) {
                self.index().write(writer);
            }

            fn read(reader: &mut Reader<'_>) -> Read<Self> {
                usize::read(reader).map(<$id>::new)
            }
        }
    )*};
}

positions_in_a_body!(LocalId, LabelId, BlockId, StmtId);

impl<K: EntityRef, V: Stored> Stored for PrimaryMap<K, V> {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.list(self.values());
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        Vec::read(reader).map(PrimaryMap::from_iter)
    }
}
