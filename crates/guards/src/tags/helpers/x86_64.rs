//! The hottest functions of `quick.rs` as x86-64 assembly, so that the host sees no branch and no call.
//!
//! Slow paths lie out of line, at label 8, and reach C through `runtime/tags/stub_x86_64.S`. What they push has the
//! constraint `l`, which leaves out the stack pointer.

use cordon_policy::Term;

use super::conditions::Condition;
use super::grains::{Cover, Grain, Span};
use super::printer::Printer;
use super::quick::{NEARBY, POSITION, Piece, compared, ends_tell, joined, pieces};
use super::{Helpers, IN_LINE, Shape, Walk};

/// The stub has room for so many.
pub const MAX_INPUTS: usize = 2;
/// Assembly takes at most 30 operands.
pub const MAX_CONDITIONS: usize = 2;
pub const MAX_TAG_BYTES: u64 = 32;
/// The longest span of grains. Each grain takes a register or two.
pub const MAX_GRAINED_BYTES: u64 = 8;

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

    /// The slow path may read the other tag's half of a grain that is not aligned, so the host is told of all of it.
    fn grain(&mut self, grain: &Grain, lane: u64) -> usize {
        self.add("m", &entry(grain));
        self.add("m", &grain.tag(lane))
    }

    fn alignment_test(&mut self, cover: &Cover) -> String {
        let test = |(word, bits): &(String, u64)| format!("testb ${bits},%b{};jnz 8f;", self.add("r", word));
        cover.misalignment.as_ref().map(test).unwrap_or_default()
    }

    /// Steps over the red zone, and pushes a span's position, and then its lane and size.
    fn push_span(&mut self, lane: u64, span: Span) -> String {
        format!(
            "lea -128(%%rsp),%%rsp;push %{};add %{},(%%rsp);addq %{},(%%rsp);pushq ${};",
            self.add("l", "base"),
            self.add("l", "bias"),
            self.add("e", "offset"),
            span.count << 8 | lane
        )
    }
}

fn entry(grain: &Grain) -> String {
    format!("((union __cordon_tag_bytes *){})->eight", grain.address)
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
        span: Span,
        site_is_constant: bool,
    ) -> String {
        let (general, count) = (self.walk(shape, walk), span.count);
        let inputs: String = (0..shape.inputs).map(|input| format!(", pushed[{}]", 3 + input)).collect();
        let call = format!("{general}((const void *)pushed[0], (const void *)pushed[2], {count}, 0{inputs});\n");
        let slow_path = self.define_text("__attribute__((__cold__, __unused__)) void", "__cordon_word *pushed", &call);
        let description = self.description(shape, walk, conditions, count, &slow_path);

        let mut operands = Operands::default();
        let fast = joined(conditions.iter().map(|it| test(shape, it, conditions, span, &mut operands)), "");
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
            operands.add("i", &format!("&{description}"))
        );
        let body = format!(
            "{POSITION}__asm__ __inline__ goto({} : : {} : : stopped);\nreturn 0;\nstopped:\n__builtin_unreachable();\n",
            template(&fast, &slow),
            operands.0.join(", ")
        );
        self.define(IN_LINE, NEARBY, shape, &body)
    }

    /// `first_of_grains`.
    pub fn first_of_grains_in_assembly(&mut self, shape: Shape<'_>, lane: u64, span: Span) -> String {
        let (cover, mut operands) = (span.cover(), Operands(vec![String::new()]));
        let mut fast =
            operands.alignment_test(&cover) + &format!("mov %{},%k0;", operands.grain(&cover.grains[0], lane));
        for grain in &cover.grains[1..] {
            fast += &format!("or %{},%k0;", operands.grain(grain, lane));
        }
        fast += if cover.grains.len() == 1 { "test %k0,%k0;js 8f;" } else { "jnz 8f;" };
        let slow = operands.push_span(lane, span) + "call __cordon_grains_first_stub;pop %0;lea 136(%%rsp),%%rsp;";
        let body = format!(
            "{POSITION}__cordon_word tag;\n__asm__ __inline__({} : \"=&l\"(tag) : {});\nreturn tag;\n",
            template(&fast, &slow),
            operands.0[1..].join(", ")
        );
        self.define(IN_LINE, NEARBY, shape, &body)
    }

    /// `fill_grains`, for value tags.
    pub fn fill_grains_in_assembly(&mut self, shape: Shape<'_>, lane: u64, tag: &Term, span: Span) -> String {
        let cover = span.cover();
        let mut operands = Operands(cover.grains.iter().map(|grain| format!("\"+m\"({})", entry(grain))).collect());
        let (mut tests, mut sets) = (operands.alignment_test(&cover), String::new());
        let tag = operands.add("le", &Printer::plain(shape).term(tag));
        for grain in &cover.grains {
            let held = operands.add("m", &grain.tag(lane));
            if grain.is_whole() {
                tests += &format!("cmpl $0,%{held};js 8f;");
                sets += &format!("movl %k{tag},%{held};");
            } else {
                tests += &format!("cmpl %k{tag},%{held};jne 8f;");
            }
        }
        let slow = operands.push_span(lane, span)
            + &format!("pushq %{tag};call __cordon_grains_fill_stub;lea 152(%%rsp),%%rsp;");
        let (outputs, inputs) = operands.0.split_at(cover.grains.len());
        let body = format!(
            "{POSITION}__asm__ __volatile__ __inline__({} : {} : {});\nreturn 0;\n",
            template(&(tests + &sets), &slow),
            outputs.join(", "),
            inputs.join(", ")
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
fn test(shape: Shape<'_>, condition: &Condition, all: &[Condition], span: Span, operands: &mut Operands) -> String {
    let (printer, count) = (Printer::plain(shape), span.count);
    match condition {
        Condition::Zero(term) => format!("test %q{0},%q{0};jnz 8f;", operands.add("r", &printer.term(term))),
        Condition::NonZero(term) => format!("test %q{0},%q{0};jz 8f;", operands.add("r", &printer.term(term))),
        Condition::AllAre(plane, tag) if let Some(lane) = shape.planes[*plane].lane => {
            let cover = span.cover().compared(ends_tell(shape.planes[*plane], tag, all));
            let (aligned, tag) =
                (operands.alignment_test(&cover), operands.add("re", &narrowed(&printer.term(tag), 4)));
            let each = |grain| format!("cmpl %{tag},%{};jne 8f;", operands.grain(grain, lane));
            aligned + &joined(cover.grains.iter().map(each), "")
        }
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
