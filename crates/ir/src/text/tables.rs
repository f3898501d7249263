//! The text of the IR's plain enums and structs, as tables of their variants and fields.

use cordon_base::{Arch, Dialect, Host, Loc, LongDouble, Standard, Target};

use super::Parsed;
use super::lexer::Token;
use super::reader::Reader;
use super::syntax::{Options, Syntax, options, variants};
use super::writer::Writer;
use crate::*;

options!("target" Target {
    arch, host, host_version, big_endian, char_is_signed, int_size, long_size, pointer_size, wchar_size,
    wchar_is_signed, long_double, long_double_size, biggest_alignment, short_enums, pack_struct
} = Target::x86_64(Host::Gcc));
options!("dialect" Dialect {
    standard, gnu, gnu89_inline, ms_extensions, wrapping, common, hosted, openmp, dependent, exceptions,
    keeps_unused
} = Dialect::default());
options!(Module { annotated, facts });
variants!(Arch { "x86_64" X86_64, "x86" X86, "aarch64" Aarch64, "arm" Arm, "other" Other });
variants!(Host { "gcc" Gcc, "clang" Clang });
variants!(LongDouble { "double" Double, "x87" X87, "quad" Quad });
variants!(Standard { "c89" C89, "c99" C99, "c11" C11, "c17" C17, "c23" C23 });
variants!(Verbatim { "asm" Asm(text), "pragma" Pragma(text), "ident" Ident(text) });

variants!(IntKind {
    "bool" Bool, "char" Char, "schar" SignedChar, "uchar" UnsignedChar, "short" Short, "ushort" UnsignedShort,
    "int" Int, "uint" UnsignedInt, "long" Long, "ulong" UnsignedLong, "llong" LongLong, "ullong" UnsignedLongLong,
    "int128" Int128, "uint128" UnsignedInt128, "bitint" BitInt { bits, signed },
});
variants!(FloatKind {
    "float" Float, "double" Double, "ldouble" LongDouble, "float16" Float16, "fp16" Fp16, "bfloat16" BFloat16,
    "float32" Float32, "float64" Float64, "float32x" Float32x, "float64x" Float64x, "float128" Float128,
    "decimal32" Decimal32, "decimal64" Decimal64, "decimal128" Decimal128,
});
options!(Signature { prototyped, attributes, contract });
options!(Typedef { align, attributes, builtin });
options!(Enum { fixed, enumerators });
options!(Record { builtin });
options!(RecordLayout { size, align, pack, attributes, facts });
options!(Field { bit_offset, bits, attributes });

options!(Global { linkage, origin, symbol, thread_local, inline, in_machine_register, gap_after, attributes });
variants!(Linkage { "internal" Internal, "external" External });
variants!(Origin { "file" File, "local" Local(function), "string" String, "generated" Generated });
variants!(Inline { "no" No, "hint" Hint, "only" Only });

options!(Local { storage, attributes, on_unwind });
options!(Label { address_taken });
options!(Stmt { scope, safety });
variants!(Storage { "register" Register, "memory" Memory, "dynamic" Dynamic { count } });
variants!(Scope { "unchecked" Unchecked, "checked" Checked, "trusted" Trusted, "generated" Generated });
options!(Asm { basic, volatile, inline, outputs, inputs, clobbers, labels });
options!(AsmOperand { name, machine_register });
variants!(AsmValue { "input" Input(value), "output" Output(local), "memory" Memory(place) });

variants!(Safety { "unguarded" Unguarded, "proved" Proved, "checked" Checked, "trusted" Trusted(reason) });
variants!(Side { "start" Start, "end" End, "both" Both });
variants!(Condition {
    "holds" Holds(value),
    "in_object" InObject { address, size, object, settled },
    "in_extent" InExtent { offset, size, extent, object },
});
options!("site" Site { fault, action, size, text, loc, offset, next }
    = Site::new(Loc::GENERATED, Fault::OutOfBounds, Action::Other, None));
variants!(Action {
    "other" Other, "read" Read, "write" Write, "call" Call, "declare_local" DeclareLocal,
    "declare_global" DeclareGlobal, "declare_literal" DeclareLiteral, "declare_thread_local" DeclareThreadLocal,
    "declare_member" DeclareMember,
});

options!(Annotation { kind, terminator, bounds, non_null, interface, notation, cast });
options!("contract" Contract { requires, ensures } = Contract::default());
variants!(PointerKind {
    "plain" Plain, "single" Single, "array" Array, "sentinel" Sentinel, "automatic" Automatic { forward_only },
    "trusted" Trusted,
});
variants!(Notation { "checked_c" CheckedC, "deputy" Deputy, "ptrcheck" Ptrcheck, "attribute" Attribute, "implied" Implied, "system" System });
variants!(Cast { "dynamic" Dynamic, "assumed" Assumed, "in_bounds" InBounds, "expand" Expand, "drop" Drop, "drop_after_terminator" DropAfterTerminator });
variants!(Bounds {
    "unknown" Unknown, "any" Any, "count" Count(term), "bytes" Bytes(term), "range" Range { lower, upper, alignment },
});
variants!(TermKind {
    "int" Int(value), "float" Float(spelling), "this" This, "result" Result, "parameter" Parameter(position),
    "local" Local(local), "global" Global(global), "member" Member { outward, position }, "deref" Deref(pointer),
    "field" Field(record, position), "index" Index(array, index), "address" AddressOf(lvalue),
    "unary" Unary(op, operand), "binary" Binary(op, left, right), "offset" Offset(pointer, index),
    "distance" Distance(left, right), "convert" Convert(operand), "select" Select(condition, then, otherwise),
    "size_of" SizeOf(ty),
});
variants!(Fact {
    "true" True(term), "bounds" Bounds { subject, bounds }, "data" Data { subject, state, range },
    "suspends" Suspends(lvalue), "holds" Holds(lvalue), "when" When { position, condition },
});
variants!(DataState { "uninitialized" Uninitialized, "initialized" Initialized, "zeroed" Zeroed });
variants!(Note { "declare" Declare { local, bounds }, "where" Where(facts), "end" End, "instance" Instance(ty) });

variants!(UnaryOp { "-" Negate, "~" Complement, "!" Not, "real" Real, "imaginary" Imaginary });
variants!(BinaryOp {
    "+" Add, "-" Subtract, "*" Multiply, "/" Divide, "%" Remainder, "<<" ShiftLeft, ">>" ShiftRight, "&" BitAnd,
    "|" BitOr, "^" BitXor, "==" Equal, "!=" NotEqual, "<" Less, "<=" LessEqual, ">" Greater, ">=" GreaterEqual,
    "&&" And, "||" Or,
});

impl Syntax for Fault {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.text(self.name().replace('-', "_"));
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let found = Fault::ALL.iter().find(|fault| reader.take(&fault.name().replace('-', "_")));
        found.map_or_else(|| reader.expected("a kind of fault"), |&fault| Ok(fault))
    }
}

impl Syntax for SiteId {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.put(&writer.module.site(*self));
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        reader.get().map(|site| reader.module.add_site(site))
    }
}

impl Syntax for TermId {
    fn write(&self, writer: &mut Writer<'_>) {
        let Term { kind, ty } = writer.module.types[*self];
        writer.put(&kind).text(":").put(&ty);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let (kind, ty) = (reader.before(":")?, reader.get()?);
        Ok(reader.module.types.term(kind, ty))
    }
}

/// `[used, section("x")]`.
impl Syntax for Attributes {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.text("[").each(&self.0, |writer, Attribute { name, arguments }| {
            writer.put(name);
            if !arguments.is_empty() {
                writer.list("(", arguments, ")");
            }
        });
        writer.text("]");
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let attribute = |reader: &mut Reader| {
            let name = reader.get()?;
            Ok(Attribute { name, arguments: if reader.sees("(") { reader.list("(", ")")? } else { Vec::new() } })
        };
        reader.expect("[")?.each("]", attribute).map(Attributes)
    }
}

impl Syntax for AttributeArgument {
    fn write(&self, writer: &mut Writer<'_>) {
        match self {
            AttributeArgument::Int(value) => writer.put(value),
            AttributeArgument::Word(word) => writer.text(&writer.module.names[*word]),
            AttributeArgument::String(bytes) => writer.put(bytes),
            AttributeArgument::Global(global) => writer.put(global),
        };
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        match reader.peek() {
            Token::Word(_) => reader.get().map(AttributeArgument::Word),
            Token::Bytes(_) => reader.get().map(AttributeArgument::String),
            Token::Name(_) => reader.get().map(AttributeArgument::Global),
            _ => reader.get().map(AttributeArgument::Int),
        }
    }
}

impl Syntax for AsmOperand {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.put(&self.constraint).text(" ").put(&self.value);
        self.write_options(&AsmOperand { name: None, machine_register: None, ..self.clone() }, writer);
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let (constraint, value) = (reader.get()?, reader.get()?);
        let mut operand = AsmOperand { constraint, value, name: None, machine_register: None };
        operand.read_options(reader)?;
        Ok(operand)
    }
}

impl Syntax for Asm {
    fn write(&self, writer: &mut Writer<'_>) {
        self.write_options(&Asm::default(), writer.put(&self.template));
    }

    fn read(reader: &mut Reader) -> Parsed<Self> {
        let mut asm = Asm { template: reader.get()?, ..Asm::default() };
        asm.read_options(reader)?;
        Ok(asm)
    }
}
