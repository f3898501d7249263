//! The trait that pairs a construct's printing with its parsing, and the forms that many constructs share.

use cordon_base::{Loc, Symbol};

use super::Parsed;
use super::lexer::{Token, quoted, word_or_quoted};
use super::reader::Reader;
use super::writer::Writer;

pub trait Syntax: Sized {
    fn write(&self, writer: &mut Writer<'_>);
    fn read(reader: &mut Reader) -> Parsed<Self>;

    /// The form after an option's name.
    fn write_option(&self, writer: &mut Writer<'_>) {
        writer.text(" = ").put(self);
    }

    fn read_option(reader: &mut Reader) -> Parsed<Self> {
        reader.expect("=")?.get()
    }
}

/// The minor fields of a struct, as ` with(flag, name = value)`. Those that equal a base's are left out.
pub trait Options {
    fn write_options(&self, base: &Self, writer: &mut Writer<'_>);
    fn read_options(&mut self, reader: &mut Reader) -> Parsed<()>;
}

/// Implements [`Options`] for the listed fields. With `= base` it also makes them the struct's whole [`Syntax`].
macro_rules! options {
    ($type:ty { $($field:ident),* }) => {
        impl Options for $type {
            fn write_options(&self, base: &Self, writer: &mut Writer<'_>) {
                let mut any = false;
                $(if self.$field != base.$field {
                    writer.text(if std::mem::replace(&mut any, true) { ", " } else { " with(" }).text(stringify!($field));
                    self.$field.write_option(writer);
                })*
                writer.text(if any { ")" } else { "" });
            }

            fn read_options(&mut self, reader: &mut Reader) -> Parsed<()> {
                if reader.take("with") {
                    reader.expect("(")?.each(")", |reader| {
                        $(if reader.take(stringify!($field)) {
                            self.$field = Syntax::read_option(reader)?;
                            return Ok(());
                        })*
                        reader.expected(concat!("one of:", $(" ", stringify!($field)),*))
                    })?;
                }
                Ok(())
            }
        }
    };
    ($word:literal $type:ty { $($field:ident),* } = $base:expr) => {
        options!($type { $($field),* });

        impl Syntax for $type {
            fn write(&self, writer: &mut Writer<'_>) {
                self.write_options(&$base, writer.text($word));
            }

            fn read(reader: &mut Reader) -> Parsed<Self> {
                let mut value = $base;
                value.read_options(reader.expect($word)?)?;
                Ok(value)
            }
        }
    };
}

/// Implements [`Syntax`] for an enum, as `word` or `word(field, field)`.
macro_rules! variants {
    ($type:ident { $($word:literal $variant:ident $(($($item:ident),*))? $({$($field:ident),*})?),* $(,)? }) => {
        impl Syntax for $type {
            fn write(&self, writer: &mut Writer<'_>) {
                match self {
                    $($type::$variant $(($($item),*))? $({$($field),*})? => {
                        variants!(@write writer.text($word), $($($item)*)? $($($field)*)?);
                    })*
                }
            }

            fn read(reader: &mut Reader) -> Parsed<Self> {
                $(if reader.take($word) {
                    variants!(@read reader, $($($item)*)? $($($field)*)?);
                    return Ok($type::$variant $(($($item),*))? $({$($field),*})?);
                })*
                reader.expected(concat!("one of:", $(" ", $word),*))
            }
        }
    };
    (@write $writer:expr,) => { $writer };
    (@write $writer:expr, $first:ident $($rest:ident)*) => {
        $writer.text("(").put($first)$(.text(", ").put($rest))*.text(")")
    };
    (@read $reader:ident,) => {};
    (@read $reader:ident, $first:ident $($rest:ident)*) => {
        let $first = $reader.expect("(")?.get()?;
        $(let $rest = $reader.expect(",")?.get()?;)*
        $reader.expect(")")?;
    };
}

pub(super) use {options, variants};

impl Syntax for i128 {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.text(self);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let is_negative = reader.take("-");
        let Token::Number(magnitude) = *reader.peek() else { return reader.expected("a number") };
        reader.advance();
        Ok(if is_negative { magnitude.wrapping_neg() } else { magnitude } as i128)
    }
}

macro_rules! unsigned {
    ($($type:ty),*) => {$(
        impl Syntax for $type {
            fn write(&self, writer: &mut Writer<'_>) {
                writer.text(self);
            }

            fn read(reader: &mut Reader) -> Parsed<Self> {
                <$type>::try_from(i128::read(reader)?).or_else(|_| reader.error("this number is out of range"))
            }
        }
    )*};
}

unsigned!(u8, u32, u64);

impl Syntax for bool {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.text(self);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        Ok(!reader.take("false") && reader.expect("true").map(|_| true)?)
    }

    fn write_option(&self, writer: &mut Writer<'_>) {
        writer.text(if *self { "" } else { " = false" });
    }

    fn read_option(reader: &mut Reader) -> Parsed<Self> {
        Ok(!reader.take("=") || reader.get()?)
    }
}

impl Syntax for Box<[u8]> {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.text(quoted(self));
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let Token::Bytes(bytes) = reader.peek().clone() else { return reader.expected("a string") };
        reader.advance();
        Ok(bytes.into())
    }
}

impl Syntax for Symbol {
    fn write(&self, writer: &mut Writer<'_>) {
        let name = &writer.module.names[*self];
        // `none` is the absence of a name.
        writer.text(if name == "none" { quoted(name.as_bytes()) } else { word_or_quoted(name) });
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let text = match reader.peek().clone() {
            Token::Word(word) => word,
            Token::Bytes(bytes) => String::from_utf8(bytes).or_else(|_| reader.error("a name must be UTF-8"))?,
            _ => return reader.expected("a name"),
        };
        reader.advance();
        Ok(reader.module.names.intern(&text))
    }
}

impl<T: Syntax> Syntax for Option<T> {
    fn write(&self, writer: &mut Writer<'_>) {
        match self {
            Some(value) => writer.put(value),
            None => writer.text("none"),
        };
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        if reader.take("none") { Ok(None) } else { reader.get().map(Some) }
    }
}

impl<T: Syntax> Syntax for Vec<T> {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.list("[", self, "]");
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        reader.list("[", "]")
    }
}

impl<A: Syntax, B: Syntax> Syntax for (A, B) {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.text("(").put(&self.0).text(", ").put(&self.1).text(")");
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        Ok((reader.expect("(")?.before(",")?, reader.before(")")?))
    }
}

/// `system "file":line:column`, where the file of the enclosing item goes without saying.
impl Syntax for Loc {
    fn write(&self, writer: &mut Writer<'_>) {
        if writer.file != Some(self.file) {
            let file = &writer.module.files[self.file];
            writer.text(if file.system { "system " } else { "" }).put(&file.path).text(":");
        }
        writer.text(self.line).text(":").text(self.column);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let file = match (reader.peek(), reader.file) {
            (Token::Number(_), Some(file)) => file,
            _ => {
                let (system, path): (_, Box<[u8]>) = (reader.take("system"), reader.before(":")?);
                reader.module.files.intern(&path, system)
            }
        };
        Ok(Loc { file, line: reader.before(":")?, column: reader.get()? })
    }
}

impl Writer<'_> {
    /// ` at 3:5`, or nothing for generated code.
    pub fn at(&mut self, loc: Loc) -> &mut Self {
        if loc.is_generated() { self } else { self.text(" at ").put(&loc) }
    }
}

impl Reader {
    pub fn at(&mut self) -> Parsed<Loc> {
        if self.take("at") { self.get() } else { Ok(Loc::GENERATED) }
    }
}
