//! Prints as C what remains of a rule that can fail or that touches the shadow. Equal functions are shared.

use cordon_base::IndexSet;
use cordon_ir::Fault;
use cordon_policy::{Effect, Operator, Piece, Probe, Term};

pub const PREFIX: &str = "__cordon_rule_";
/// Stands for a function's name until it is known to be new.
const UNNAMED: &str = "\0";

/// One tag of every byte. `offset` is the sum of the widths of the planes before it.
#[derive(Clone, Copy)]
pub struct Plane {
    pub offset: u64,
    pub width: u64,
}

/// A rule that is applied to a range of memory, once for each run of bytes with equal tags.
#[derive(Default)]
pub struct Walk {
    pub effects: Vec<Effect>,
    /// The new tags, by plane.
    pub writes: Vec<(usize, Term)>,
    /// The runs' results are merged.
    pub result: Option<Term>,
    /// New program-counter tags, which are left through the last parameter.
    pub counters: Vec<(usize, Term)>,
}

/// What the functions of one firing have in common.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub planes: &'a [Plane],
    pub inputs: usize,
    pub value_is_set: bool,
}

#[derive(Default)]
pub struct Helpers(IndexSet<String>);

impl Helpers {
    pub fn into_text(self) -> String {
        self.0.iter().enumerate().map(|(number, text)| text.replace(UNNAMED, &format!("{PREFIX}{number}"))).collect()
    }

    fn define(&mut self, attributes: &str, parameters: &str, shape: Shape<'_>, body: &str) -> String {
        let inputs: String = (0..shape.inputs).map(|input| format!(", __cordon_word i{input}")).collect();
        let text = format!(
            "static {attributes} __cordon_word {UNNAMED}(const void *site, {parameters}{inputs}) {{\n{body}}}\n"
        );
        format!("{PREFIX}{}", self.0.insert_full(text).0)
    }

    /// `(site, address, inputs…)`: has the effects and gives the result.
    pub fn scalar(&mut self, shape: Shape<'_>, effects: &[Effect], result: &Term) -> String {
        let printer = Printer { planes: shape.planes, in_run: false };
        let body = format!(
            "__cordon_word at = (__cordon_word)start, run = 1;\n{}return {};\n",
            printer.effects(effects),
            printer.term(result)
        );
        self.define("__inline__", "const volatile void *start", shape, &body)
    }

    /// `(site, start, size, counters, inputs…)`. With `is_small`, one run with no effects is handled in line.
    pub fn walk(&mut self, shape: Shape<'_>, walk: &Walk, is_small: bool) -> String {
        let general = self.define(OUT_OF_LINE, RANGE, shape, &looped(shape, walk, ""));
        let tests: Option<Vec<&Term>> = walk
            .effects
            .iter()
            .map(|effect| if let Effect::When(test, _) = effect { Some(test) } else { None })
            .collect();
        let Some(tests) = tests.filter(|_| is_small) else { return general };
        let printer = Printer { planes: shape.planes, in_run: true };
        let read = planes_read(shape, walk);
        let uniform = read.iter().map(|&plane| format!(" && __cordon_tags_alike({}, run)", printer.cell(plane)));
        let quiet = tests.iter().map(|test| format!(" && !{}", printer.term(test)));
        let body = format!(
            "__cordon_word at = (__cordon_word)start, run = size;\nchar *chunk = __cordon_tags_whole(at, run);\n\
             if (__builtin_expect(chunk{}, 1)) {{\n{}if (__builtin_expect(1{}, 1)) {{\n{}return {};\n}}\n}}\n\
             return {general}(site, start, size, counters{});\n",
            uniform.collect::<String>(),
            printer.reads(&read),
            quiet.collect::<String>(),
            printer.writes(walk, "__cordon_tags_put"),
            printer.term(walk.result.as_ref().unwrap_or(&Term::ZERO)),
            arguments(shape, None),
        );
        self.define("__inline__ __attribute__((__always_inline__))", RANGE, shape, &body)
    }

    /// `(site, from, size, counters, to, inputs…)`: each run's result is the input `carried` of a walk at `to`.
    pub fn copy(&mut self, shape: Shape<'_>, from: &Walk, to: &Walk, carried: usize) -> String {
        let (store, parameters) = (self.walk(shape, to, false), format!("{RANGE}, const volatile void *to"));
        let arguments = arguments(shape, Some((carried, "value")));
        let forward =
            format!("{store}(site, (const char *)to + (at - (__cordon_word)start), run, counters{arguments});\n");
        let apart = self.define(OUT_OF_LINE, &parameters, shape, &looped(shape, from, &forward));
        // Where the ranges overlap, pieces that do not are copied from the last.
        let body = format!(
            "__cordon_word gap = (__cordon_word)to - (__cordon_word)start;\nwhile (gap && gap < size) {{\nsize -= gap;\n\
             {apart}(site, (const char *)start + size, gap, counters, (const char *)to + size{0});\n}}\n\
             return {apart}(site, start, size, counters, to{0});\n",
            self::arguments(shape, None)
        );
        self.define(OUT_OF_LINE, &parameters, shape, &body)
    }

    /// `(site, kind, source, detail, limit, counters, inputs…)`: walks each buffer that the run-time library finds, with
    /// its pointer's tag as the input `pointer`.
    pub fn parts(&mut self, shape: Shape<'_>, walk: &Walk, pointer: usize, value: Option<Plane>) -> String {
        let (each, Plane { offset, width }) =
            (self.walk(shape, walk, false), value.unwrap_or(Plane { offset: 0, width: 0 }));
        let body = format!(
            "struct __cordon_tags_parts parts = {{kind, source, detail, limit, {offset}, {width}, 0, 0, 0, 0}};\n\
             __cordon_word value, result = 0;\nwhile (__cordon_tags_next_part(&parts)) {{\n\
             value = {each}(site, (const void *)parts.start, parts.size, counters{});\n{1}value = parts.tag;\n{1}}}\nreturn result;\n",
            arguments(shape, Some((pointer, "parts.tag"))),
            merge(shape),
        );
        let parameters = "__cordon_word kind, __cordon_word source, __cordon_word detail, __cordon_word limit, __cordon_word *counters";
        self.define(OUT_OF_LINE, parameters, shape, &body)
    }
}

const OUT_OF_LINE: &str = "__attribute__((__noinline__, __unused__))";
const RANGE: &str = "const volatile void *start, __cordon_word size, __cordon_word *counters";

fn arguments(shape: Shape<'_>, replaced: Option<(usize, &str)>) -> String {
    let argument =
        |input| replaced.filter(|it| it.0 == input).map_or(format!(", i{input}"), |it| format!(", {}", it.1));
    (0..shape.inputs).map(argument).collect()
}

fn merge(shape: Shape<'_>) -> &'static str {
    if shape.value_is_set { "result |= value;\n" } else { "if (!result) result = value;\n" }
}

fn planes_read(shape: Shape<'_>, walk: &Walk) -> Vec<usize> {
    let is_read = |plane: &usize| {
        let probe = Term::Probe(Probe::Tag(*plane));
        let mut terms = walk.writes.iter().chain(&walk.counters).map(|it| &it.1).chain(&walk.result);
        terms.any(|term| term.mentions(&probe)) || walk.effects.iter().any(|effect| effect.mentions(&probe))
    };
    (0..shape.planes.len()).rev().filter(is_read).collect()
}

fn looped(shape: Shape<'_>, walk: &Walk, forward: &str) -> String {
    let (printer, read) = (Printer { planes: shape.planes, in_run: true }, planes_read(shape, walk));
    let shorten = read.iter().map(|&plane| format!("run = __cordon_tags_run({}, run);\n", printer.cell(plane)));
    format!(
        "__cordon_word at = (__cordon_word)start, run, value, result = 0;\nfor (; size; at += run, size -= run) {{\n\
         char *chunk = __cordon_tags_chunk(at);\nrun = __cordon_tags_left(at, size);\n{}{{\n{}{}value = {};\n{}{forward}{}}}\n}}\n\
         return result;\n",
        shorten.collect::<String>(),
        printer.reads(&read),
        printer.effects(&walk.effects),
        printer.term(walk.result.as_ref().unwrap_or(&Term::ZERO)),
        printer.writes(walk, "__cordon_tags_fill"),
        merge(shape),
    )
}

struct Printer<'a> {
    planes: &'a [Plane],
    /// The tags at `at` have been read into variables.
    in_run: bool,
}

impl Printer<'_> {
    /// The address of a tag, and its width.
    fn cell(&self, plane: usize) -> String {
        let Plane { offset, width } = self.planes[plane];
        format!("__cordon_tags_cell(chunk, {offset}, {width}, at), {width}")
    }

    fn reads(&self, planes: &[usize]) -> String {
        planes
            .iter()
            .map(|&plane| format!("__cordon_word t{plane} = __cordon_tags_get({});\n", self.cell(plane)))
            .collect()
    }

    fn writes(&self, walk: &Walk, filler: &str) -> String {
        let tags = walk
            .writes
            .iter()
            .map(|(plane, tag)| format!("{filler}({}, run, {});\n", self.cell(*plane), self.term(tag)));
        tags.chain(walk.counters.iter().map(|(index, tag)| format!("counters[{index}] = {};\n", self.term(tag))))
            .collect()
    }

    fn term(&self, term: &Term) -> String {
        let tag_at = |plane: usize, address: &str| {
            format!("__cordon_tags_at({address}, {}, {})", self.planes[plane].offset, self.planes[plane].width)
        };
        match term {
            Term::Constant(value) => format!("{value}ul"),
            Term::Input(number) => format!("i{number}"),
            Term::Probe(Probe::Tag(plane)) if self.in_run => format!("t{plane}"),
            Term::Probe(Probe::Tag(plane)) => tag_at(*plane, "at"),
            Term::Probe(Probe::TagBefore(plane)) => tag_at(*plane, "at - 1"),
            Term::Probe(Probe::Null) => "(at < 4096)".into(),
            Term::Probe(Probe::Errno) => "__cordon_tags_is_errno(at, run)".into(),
            Term::Probe(Probe::Reserved) => "__cordon_tags_is_reserved(at, run)".into(),
            Term::Fresh => unreachable!("a fresh colour is made an input"),
            Term::Retired(colour) => format!("__cordon_tags_is_retired({})", self.term(colour)),
            Term::Binary(operator, left, right) => {
                let spelling = match operator {
                    Operator::Or => "||",
                    Operator::And => "&&",
                    Operator::Equal => "==",
                    Operator::Less => "<",
                    Operator::Union => "|",
                    Operator::Intersection => "&",
                    Operator::Without => "& ~",
                };
                format!("({} {spelling} {})", self.term(left), self.term(right))
            }
            Term::Select(test, then, otherwise) => {
                format!("({} ? {} : {})", self.term(test), self.term(then), self.term(otherwise))
            }
        }
    }

    fn effects(&self, effects: &[Effect]) -> String {
        let print = |effect: &Effect| match effect {
            Effect::When(test, effects) => {
                format!("if (__builtin_expect(!!{}, 0)) {{\n{}}}\n", self.term(test), self.effects(effects))
            }
            Effect::Fail { kind, message } => {
                let fault = Fault::ALL.iter().find(|fault| fault.name() == kind).unwrap_or(&Fault::Policy);
                format!("__cordon_tags_fail(site, {}, {});\n", *fault as u8, self.message(message))
            }
            Effect::Trace(message) => format!("__cordon_tags_trace(site, {});\n", self.message(message)),
            Effect::Retire(colour) => format!("__cordon_tags_retire({});\n", self.term(colour)),
        };
        effects.iter().map(print).collect()
    }

    /// A template, as `inline_tags.h` describes it, and then its tags.
    fn message(&self, pieces: &[Piece]) -> String {
        let plain = |text: &str| text.replace(|letter: char| letter.is_control(), " ");
        let (mut template, mut tags) = (String::new(), String::new());
        for piece in pieces {
            match piece {
                Piece::Text(text) => template += &plain(text),
                Piece::Tag { term, is_set, names } => {
                    template.push(if *is_set { '\x02' } else { '\x01' });
                    template.extend(names.iter().map(|name| plain(name) + "\x03"));
                    template.push('\x04');
                    tags += &format!(", (__cordon_word){}", self.term(term));
                }
            }
        }
        let escaped = |byte: u8| match byte {
            b' ' | b'\'' | b'.' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
            _ => format!("\\{byte:03o}"),
        };
        format!("\"{}\"{tags}", template.bytes().map(escaped).collect::<String>())
    }
}
