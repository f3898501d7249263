//! Version 1 of the stored form. It is frozen: the numbers and the order of the fields here are the format, whatever
//! the IR's own declarations say.
//!
//! A new variant takes a new number. A new field goes after `;` if the front end and `declared` leave it at its
//! default, and otherwise needs a new version beside this one. `tests/version-1.bin` must always open.

use cordon_base::{Arch, Dialect, Host, Loc, LongDouble, Standard, Target};
use cordon_ir::*;

use super::codec::{Reader, Stored, Writer, enums, structs};
use super::{Read, Recipe, damaged};

structs! {
    Recipe { source, directory, flags }
    Target {
        arch, host, host_version, big_endian, char_is_signed, int_size, long_size, pointer_size, wchar_size,
        wchar_is_signed, long_double, long_double_size, biggest_alignment, short_enums, pack_struct
    }
    Dialect { standard, gnu, gnu89_inline, ms_extensions, wrapping, common, hosted, openmp, exceptions; dependent, keeps_unused }
    Loc { file, line, column }
    Attribute { name, arguments }

    Type { kind, qualifiers }
    Signature { result, parameters, variadic, prototyped, attributes; contract }
    Typedef { name, ty, align, attributes, builtin, loc }
    Enum { tag, underlying, fixed, enumerators, loc }
    Record { tag, is_union, layout, builtin, loc }
    RecordLayout { fields, size, align, pack, attributes; facts }
    Field { name, ty, bit_offset, bits, attributes, loc }

    Global { name, symbol, ty, linkage, origin, thread_local, inline, attributes, in_machine_register, definition, loc; gap_after }
    ElementRange { first, last, value }
    Expr { kind, ty }
    Place { kind, ty }

    Body { parameters, root, locals, labels, blocks, statements, end; labelled }
    Local { name, ty, storage, attributes, on_unwind, loc }
    Label { name, address_taken }
    Block { locals, statements }
    Stmt { kind, loc, scope, safety }
    Call { result, callee, arguments }
    Asm { template, basic, volatile, inline, outputs, inputs, clobbers, labels }
    AsmOperand { name, constraint, value, machine_register }
    Check { condition, site, guarded }
    Site { loc, fault, action, size, text; offset, next }
}

enums! {
    Arch { 0 X86_64, 1 X86, 2 Aarch64, 3 Arm, 4 Other }
    Host { 0 Gcc, 1 Clang }
    LongDouble { 0 Double, 1 X87, 2 Quad }
    Standard { 0 C89, 1 C99, 2 C11, 3 C17, 4 C23 }
    AttributeArgument { 0 Int(value), 1 Word(word), 2 String(text), 3 Global(global) }

    TypeKind {
        0 Void, 1 Int(kind), 2 Float(kind), 3 Complex(part), 4 Nullptr, 5 Enum(id), 6 Pointer { pointee, annotation },
        7 Array { element, length, annotation }, 8 Vector { element, lanes }, 9 Record(id), 10 Function(signature),
        11 Typedef(id), 12 Invalid
    }
    IntKind {
        0 Bool, 1 Char, 2 SignedChar, 3 UnsignedChar, 4 Short, 5 UnsignedShort, 6 Int, 7 UnsignedInt, 8 Long,
        9 UnsignedLong, 10 LongLong, 11 UnsignedLongLong, 12 Int128, 13 UnsignedInt128, 14 BitInt { bits, signed }
    }
    FloatKind {
        0 Float, 1 Double, 2 LongDouble, 3 Float16, 4 Fp16, 5 BFloat16, 6 Float32, 7 Float64, 8 Float32x, 9 Float64x,
        10 Float128, 11 Decimal32, 12 Decimal64, 13 Decimal128
    }
    Length { 0 Fixed(length), 1 Unknown, 2 Variable(number) }

    Linkage { 0 Internal, 1 External }
    Origin { 0 File, 1 Local(function), 2 String, 3 Generated }
    Inline { 0 No, 1 Hint, 2 Only }
    Definition { 0 None, 1 Tentative, 2 Data(init), 3 Code(body) }
    Init { 0 Scalar(value), 1 Units(units), 2 Elements(ranges), 3 Fields(fields) }
    Verbatim { 0 Asm(text), 1 Pragma(text), 2 Ident(text) }

    ExprKind {
        0 Int(value), 1 Float(spelling), 2 Local(local), 3 AddressOf(place), 4 LabelAddress(label), 5 Unary(op, operand),
        6 Binary(op, left, right), 7 Offset(pointer, index), 8 Distance(left, right), 9 Convert(operand),
        10 Select(condition, then, otherwise), 11 Compose(parts), 12 Builtin(name, operands), 13 TypeOperand,
        14 Site(site)
    }
    UnaryOp { 0 Negate, 1 Complement, 2 Not, 3 Real, 4 Imaginary }
    BinaryOp {
        0 Add, 1 Subtract, 2 Multiply, 3 Divide, 4 Remainder, 5 ShiftLeft, 6 ShiftRight, 7 BitAnd, 8 BitOr, 9 BitXor,
        10 Equal, 11 NotEqual, 12 Less, 13 LessEqual, 14 Greater, 15 GreaterEqual, 16 And, 17 Or
    }
    PlaceKind { 0 Local(local), 1 Global(global), 2 Deref(pointer), 3 Field(record, position), 4 Index(array, index) }

    Storage { 0 Register, 1 Memory, 2 Dynamic { count } }
    Scope { 0 Unchecked, 1 Checked, 2 Trusted, 3 Generated }
    Safety { 0 Unguarded, 1 Proved, 2 Checked, 3 Trusted(reason) }
    StmtKind {
        0 Set(register, value), 1 Load(register, place), 2 Store(place, value), 3 Copy { to, from }, 4 Zero(place),
        5 Call(call), 6 Asm(asm), 7 Check(check), 8 Block(block), 9 If { condition, then, otherwise },
        10 Loop { body, step, pragmas }, 11 Switch { value, body }, 12 Case(low, high), 13 Default, 14 Label(label),
        15 Goto(label), 16 ComputedGoto(target), 17 Break, 18 Continue, 19 Return(value), 20 Pragma(text);
        StmtKind::Note(_)
    }
    Callee { 0 Direct(function), 1 Indirect(pointer), 2 Builtin(name), 3 Runtime(name) }
    AsmValue { 0 Input(value), 1 Output(register), 2 Memory(place) }
    Condition { 0 Holds(value); _ }
    Action { 0 Other, 1 Read, 2 Write, 3 Call; _ }
    Fault {
        0 OutOfBounds, 1 Null, 2 UseAfterFree, 3 InvalidFree, 4 ForgedPointer, 5 BadCall, 6 Format, 7 Terminator,
        8 PointerOverflow, 9 FailedCheck, 10 BadBounds, 11 BadArithmetic, 12 UnionTag; _
    }
}

const QUALIFIER_BITS: [Qualifiers; 6] = [
    Qualifiers::CONST,
    Qualifiers::VOLATILE,
    Qualifiers::RESTRICT,
    Qualifiers::ATOMIC,
    Qualifiers::SEG_FS,
    Qualifiers::SEG_GS,
];

impl Stored for Qualifiers {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.number(QUALIFIER_BITS.iter().rev().fold(0, |bits, &it| bits << 1 | u128::from(self.contains(it))));
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        let bits = reader.number()?;
        let present = QUALIFIER_BITS.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
        Ok(present.fold(Qualifiers::NONE, |all, (_, &it)| all | it))
    }
}

/// Annotations have been enforced by now, and take no bytes.
impl Stored for AnnotationId {
    fn write(&self, _: &mut Writer<'_>) {}

    fn read(_: &mut Reader<'_>) -> Read<Self> {
        Ok(AnnotationId::PLAIN)
    }
}

impl Stored for Box<[ExprId]> {
    fn write(&self, writer: &mut Writer<'_>) {
        writer.list(self.iter());
    }

    fn read(reader: &mut Reader<'_>) -> Read<Self> {
        Vec::read(reader).map(Box::from)
    }
}
