//! The hottest functions of `quick.rs` as x86-64 assembly, so that the host sees no branch and no call.
//!
//! Slow paths lie out of line, at label 8, and reach C through `runtime/tags/stub_x86_64.S`. What they push has the
//! constraint `l`, which leaves out the stack pointer.

use cordon_policy::Term;

use super::conditions::Condition;
use super::printer::Printer;
use super::quick::{NEARBY, POSITION, Piece, compared, joined, pieces};
use super::{Helpers, IN_LINE, Shape, Walk};

/// The stub has room for so many.
pub const MAX_INPUTS: usize = 2;
/// Assembly takes at most 30 operands.
pub const MAX_CONDITIONS: usize = 2;
pub const MAX_TAG_BYTES: u64 = 32;

#[derive(Default)]
struct Operands(Vec<String>);

impl Operands {
    /// Gives the operand's number.
    fn add(&mut self, constraint: &str, value: &str) -> usize {
        let operand = format!("\"{constraint}\"({value})");
        self.0.iter().position(|known| *known == operand).unwrap_or_else(|| {
            self.0.push(operand);
            self.0.len() - 1
        })
    }

    fn memory(&mut self, piece: Piece) -> usize {
        // A bit-field cannot be an operand. A wider member says no less of what is read.
        let member = ["two", "two", "four", "eight"][piece.size.ilog2() as usize];
        self.add("m", &format!("((const union __cordon_tag_bytes *)({}))->{member}", piece.address("position")))
    }
}

/// An instruction's suffix, and the modifier that gives a register of that size.
fn sized(size: u64) -> (char, char) {
    [('b', 'b'), ('w', 'w'), ('l', 'k'), ('q', 'q')][size.ilog2() as usize]
}

/// A value that can be an immediate operand of this size, which is signed.
fn narrowed(value: &str, size: u64) -> String {
    format!("({})({value})", ["signed char", "short", "int", "long"][size.ilog2() as usize])
}

fn template(fast: &str, slow: &str) -> String {
    format!("\"{fast}9:.subsection 1;8:{slow}jmp 9b;.previous\"")
}

impl Helpers {
    /// `(site, pointer)`: the bias. It has no effect that the host need know of.
    pub fn bias_in_assembly(&mut self, shape: Shape<'_>, chunk_bits: u64) -> String {
        let text = template(
            &format!("mov %1,%0;shr ${chunk_bits},%0;mov (%2,%0,8),%0;test %0,%0;jz 8f;"),
            "lea -128(%%rsp),%%rsp;push %1;call __cordon_tags_admit_stub;pop %0;lea 128(%%rsp),%%rsp;",
        );
        let body = format!(
            "__cordon_word bias;\n__asm__ __inline__({text} : \"=&l\"(bias) : \"l\"(pointer), \"r\"(__cordon_tag_view.biases));\n\
             return bias;\n"
        );
        self.define(IN_LINE, "const volatile void *pointer", Shape { inputs: 0, ..shape }, &body)
    }

    /// `quick_judge`. It may jump to a label that is never reached, which tells the host that it may not return: the host
    /// must not reason from the access that follows, nor move that above it.
    pub fn judge_in_assembly(
        &mut self,
        shape: Shape<'_>,
        walk: &Walk,
        conditions: &[Condition],
        count: u64,
        site_is_constant: bool,
    ) -> String {
        let general = self.walk(shape, walk);
        let inputs: String = (0..shape.inputs).map(|input| format!(", pushed[{}]", 3 + input)).collect();
        let call = format!("{general}((const void *)pushed[0], (const void *)pushed[2], {count}, 0{inputs});\n");
        let slow_path =
            self.define_text("__attribute__((__cold__, __unused__)) void", "const __cordon_word *pushed", &call);

        let mut operands = Operands::default();
        let fast = joined(conditions.iter().map(|it| test(shape, it, conditions, count, &mut operands)), "");
        let mut slow = format!("lea -{}(%%rsp),%%rsp;", 128 + 8 * (MAX_INPUTS - shape.inputs));
        for input in (0..shape.inputs).rev() {
            slow += &format!("pushq %q{};", operands.add("le", &format!("i{input}")));
        }
        slow +=
            &format!("push %{};addq %{},(%%rsp);push %%rax;", operands.add("l", "base"), operands.add("e", "offset"));
        slow += &match site_is_constant {
            true => format!("lea %c{}(%%rip),%%rax;push %%rax;", operands.add("i", "site")),
            false => format!("push %{};", operands.add("l", "site")),
        };
        slow += &format!(
            "lea 9b(%%rip),%%rax;push %%rax;lea %c{}(%%rip),%%rax;call __cordon_tags_stub;lea 152(%%rsp),%%rsp;",
            operands.add("i", &slow_path)
        );
        let body = format!(
            "{POSITION}__asm__ __inline__ goto({} : : {} : : stopped);\nreturn 0;\nstopped:\n__builtin_unreachable();\n",
            template(&fast, &slow),
            operands.0.join(", ")
        );
        self.define(IN_LINE, NEARBY, shape, &body)
    }

    /// `quick_gather`, for the first tag of a plane that is not the default. Pointers mostly have one, and numbers none.
    pub fn first_in_assembly(&mut self, shape: Shape<'_>, plane: usize, count: u64, expects_one: bool) -> String {
        let (plane, mut operands) = (shape.planes[plane], Operands(vec![String::new()]));
        let (words, (suffix, register)) = (pieces(plane, count, 8), sized(plane.width));
        let load = if plane.width < 4 { format!("movz{suffix}l") } else { "mov".to_owned() };
        let register = if plane.width < 4 { 'k' } else { register };
        let mut any = String::from("xor %k0,%k0;");
        for (index, &piece) in words.iter().enumerate() {
            let (number, (_, part)) = (operands.memory(piece), sized(piece.size));
            any = if index == 0 && piece.size >= 4 {
                format!("mov %{number},%{part}0;")
            } else {
                format!("{any}or %{number},%{part}0;")
            };
        }
        if words.len() == 1 && words[0].size >= 4 {
            any += "test %0,%0;";
        }
        // The search needs the tags' address, which it works out anew each time, for want of a register.
        let each = |index: u64| format!("lea %1,%0;{load} {}(%0),%{register}0;test %0,%0;jnz 9b;", index * plane.width);
        let search = joined((u64::from(expects_one)..count).map(each), "");
        let text = match expects_one {
            true => template(&format!("{load} %1,%{register}0;test %0,%0;jz 8f;"), &format!("{any}jz 9b;{search}")),
            false => template(&format!("{any}jnz 8f;"), &search),
        };
        let body = format!(
            "{POSITION}__cordon_word tag;\n__asm__ __inline__({text} : \"=&r\"(tag) : {});\nreturn tag;\n",
            operands.0[1..].join(", ")
        );
        self.define(IN_LINE, NEARBY, shape, &body)
    }
}

/// Jumps to label 8 unless the condition holds.
fn test(shape: Shape<'_>, condition: &Condition, all: &[Condition], count: u64, operands: &mut Operands) -> String {
    let printer = Printer::plain(shape);
    match condition {
        Condition::Zero(term) => format!("test %q{0},%q{0};jnz 8f;", operands.add("r", &printer.term(term))),
        Condition::NonZero(term) => format!("test %q{0},%q{0};jz 8f;", operands.add("r", &printer.term(term))),
        Condition::AllAre(plane, tag) => {
            let each = |piece: Piece| {
                let (tags, (suffix, part)) = (piece.spread(&printer.term(tag)), sized(piece.size));
                let tags = if piece.size == piece.plane.width {
                    operands.add("r", &tags)
                } else {
                    operands.add("re", &narrowed(&tags, piece.size))
                };
                format!("cmp{suffix} %{part}{tags},%{};jne 8f;", operands.memory(piece))
            };
            joined(compared(shape.planes[*plane], count, tag, all).into_iter().map(each), "")
        }
        Condition::AllHave(plane, bits) => {
            // Eight bytes of bits would not be an immediate operand.
            let pieces = pieces(shape.planes[*plane], count, 4);
            let wanted = pieces[0].spread(&printer.term(bits));
            if count * shape.planes[*plane].width == 1 && matches!(bits, Term::Constant(bits) if bits.is_power_of_two())
            {
                return format!(
                    "testb %b{},%{};jz 8f;",
                    operands.add("re", &narrowed(&wanted, 1)),
                    operands.memory(pieces[0])
                );
            }
            let (size, missing) =
                (pieces[0].size.max(4), format!("~({})", joined(pieces.iter().map(|it| it.get()), " & ")));
            let (wanted, missing) =
                (operands.add("re", &narrowed(&wanted, size)), operands.add("r", &narrowed(&missing, size)));
            let (suffix, part) = sized(size);
            format!("test{suffix} %{part}{wanted},%{part}{missing};jnz 8f;")
        }
    }
}
