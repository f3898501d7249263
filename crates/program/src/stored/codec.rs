//! The bytes of numbers, strings and lists, and the macros in which the schema is written.

use cordon_base::{Dialect, Files, Host, Names, Target};
use cordon_ir::Module;

use super::tables::{ReadTables, WrittenTables};
use super::{Read, damaged};

pub trait Stored: Sized {
    fn write(&self, writer: &mut Writer<'_>);
    fn read(reader: &mut Reader<'_>) -> Read<Self>;
}

pub struct Writer<'a> {
    pub module: &'a Module,
    pub bytes: Vec<u8>,
    pub tables: WrittenTables,
}

impl<'a> Writer<'a> {
    pub fn new(module: &'a Module) -> Writer<'a> {
        Writer { module, bytes: Vec::new(), tables: WrittenTables::default() }
    }

    /// LEB128.
    pub fn number(&mut self, mut value: u128) {
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }

    pub fn text(&mut self, text: &[u8]) {
        text.len().write(self);
        self.bytes.extend(text);
    }

    pub fn list<'i, T: Stored + 'i>(&mut self, items: impl ExactSizeIterator<Item = &'i T>) {
        items.len().write(self);
        items.for_each(|item| item.write(self));
    }
}

pub struct Reader<'a> {
    pub rest: &'a [u8],
    /// The payload's length, which no count or index can exceed.
    pub limit: usize,
    pub module: Module,
    pub tables: ReadTables,
}

impl<'a> Reader<'a> {
    pub fn new(payload: &'a [u8]) -> Reader<'a> {
        let stand_in = Module::new(Target::x86_64(Host::Gcc), Dialect::default(), Names::default(), Files::default());
        Reader { rest: payload, limit: payload.len(), module: stand_in, tables: ReadTables::default() }
    }

    pub fn number(&mut self) -> Read<u128> {
        let mut value = 0;
        for shift in (0..128).step_by(7) {
            let Some(&byte) = self.rest.split_off_first() else { break };
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        damaged("a number has no end")
    }

    pub fn text(&mut self) -> Read<&'a [u8]> {
        let length = usize::read(self)?;
        self.rest.split_off(..length).map_or_else(|| damaged("a string has no end"), Ok)
    }
}

macro_rules! unsigned {
    ($($ty:ty),*) => {$(
        impl Stored for $ty {
            fn write(&self, writer: &mut Writer<'_>) {
                writer.number((*self).into());
            }

            fn read(reader: &mut Reader<'_>) -> Read<Self> {
                reader.number()?.try_into().or_else(|_| damaged("a number is too large"))
            }
        }
    )*};
}

unsigned!(u8, u32, u64);

/// A count or an index.
impl Stored for usize {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.number(*self as u128);
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        let number = reader.number()?;
        if number <= reader.limit as u128 { Ok(number as usize) } else { damaged("a count is too large") }
    }
}

/// The sign is the lowest bit.
impl Stored for i128 {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.number((self << 1 ^ self >> 127) as u128);
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        reader.number().map(|number| (number >> 1) as i128 ^ -((number & 1) as i128))
    }
}

impl Stored for bool {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.number((*self).into());
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        reader.number().map(|number| number != 0)
    }
}

impl Stored for Box<[u8]> {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.text(self);
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        reader.text().map(Box::from)
    }
}

impl<T: Stored> Stored for Box<T> {
    fn write(&self, writer: &mut Writer<'_>) {
        T::write(self, writer);
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        T::read(reader).map(Box::new)
    }
}

impl<T: Stored> Stored for Option<T> {
    fn write(&self, writer: &mut Writer<'_>) {
        self.is_some().write(writer);
        self.iter().for_each(|value| value.write(writer));
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        bool::read(reader)?.then(|| T::read(reader)).transpose()
    }
}

impl<T: Stored> Stored for Vec<T> {
    fn write(&self, writer: &mut Writer<'_>) {
        cordon_base::recurse(|| writer.list(self.iter()));
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        cordon_base::recurse(|| (0..usize::read(reader)?).map(|_| T::read(reader)).collect())
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    fn write(&self, writer: &mut Writer<'_>) {
        self.0.write(writer);
        self.1.write(writer);
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        Ok((A::read(reader)?, B::read(reader)?))
    }
}

/// Structs: the fields in this order. Those after `;` are not stored, and are read as their defaults.
macro_rules! structs {
    ($($ty:ident { $($field:ident),* $(; $($absent:ident),*)? })*) => {$(
        impl Stored for $ty {
            fn write(&self, writer: &mut Writer<'_>) {
                $(self.$field.write(writer);)*
            }

            fn read(reader: &mut Reader<'_>) -> Read<Self> {
                Ok($ty { $($field: Stored::read(reader)?,)* $($($absent: Default::default(),)*)? })
            }
        }
    )*};
}

/// Enums: the number, then the fields in this order. A pattern after `;` is of variants that never reach an object.
macro_rules! enums {
    ($($ty:ident {
        $($number:literal $variant:ident $(($($part:ident),*))? $({$($field:ident),*})?),* $(; $absent:pat)?
    })*) => {$(
        impl Stored for $ty {
            fn write(&self, writer: &mut Writer<'_>) {
                match self {
                    $($ty::$variant $(($($part),*))? $({$($field),*})? => {
                        writer.number($number);
                        $($($part.write(writer);)*)?
                        $($($field.write(writer);)*)?
                    })*
                    $($absent => unreachable!("{self:?} has no stored form"),)?
                }
            }

            fn read(reader: &mut Reader<'_>) -> Read<Self> {
                match reader.number()? {
                    $($number => {
                        $($(let $part = Stored::read(reader)?;)*)?
                        $($(let $field = Stored::read(reader)?;)*)?
                        Ok($ty::$variant $(($($part),*))? $({$($field),*})?)
                    })*
                    _ => damaged(concat!("an unknown ", stringify!($ty))),
                }
            }
        }
    )*};
}

pub(super) use {enums, structs};
