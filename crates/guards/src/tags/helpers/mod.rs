//! Prints as C what remains of a rule that can fail or that touches the shadow. Equal functions are shared.

mod conditions;
mod excuses;
pub mod grains;
mod printer;
mod quick;
pub mod x86_64;

use cordon_base::{IndexMap, IndexSet};
use cordon_policy::{Effect, Operator, Probe, Term};

pub use conditions::{Condition, Gathered, for_silence, gathered};
use printer::Printer;

use super::layout::Plane;

pub const PREFIX: &str = "__cordon_rule_";
/// Stands for a function's name until it is known to be new.
const UNNAMED: &str = "\0";

/// A rule that is applied to a range of memory, once for each run of bytes with equal tags.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Walk {
    pub effects: Vec<Effect>,
    /// The new tags, by plane.
    pub writes: Vec<(usize, Term)>,
    /// The runs' results are merged.
    pub result: Option<Term>,
    /// New program-counter tags, which are left through the last parameter.
    pub counters: Vec<(usize, Term)>,
}

impl Walk {
    pub fn is_idle(&self) -> bool {
        self.effects.is_empty() && self.writes.is_empty() && self.counters.is_empty() && self.result.is_none()
    }

    /// Whether all that it can do is fail, by what the first so many planes hold.
    pub fn only_fails_on_locations(&self, locations: usize) -> bool {
        fn only_fails(effect: &Effect) -> bool {
            match effect {
                Effect::When(_, effects) => effects.iter().all(only_fails),
                Effect::Fail { .. } => true,
                Effect::Trace(_) | Effect::Retire(_) => false,
            }
        }
        self.effects.iter().all(|effect| only_fails(effect) && !effect.mentions(&Term::Probe(Probe::Tag(locations))))
    }
}

/// What the functions of one firing have in common.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub planes: &'a [Plane],
    pub inputs: usize,
    pub value_is_set: bool,
}

#[derive(Default)]
pub struct Helpers {
    texts: IndexSet<String>,
    /// The names of the walks that the current policy has needed, by their inputs.
    walks: IndexMap<(Walk, usize), String>,
}

impl Helpers {
    pub fn begin_policy(&mut self) {
        self.walks.clear();
    }

    pub fn into_text(self) -> String {
        self.texts
            .iter()
            .enumerate()
            .map(|(number, text)| text.replace(UNNAMED, &format!("{PREFIX}{number}")))
            .collect()
    }

    fn define_text(&mut self, result: &str, parameters: &str, body: &str) -> String {
        self.name_for(format!("static {result} {UNNAMED}({parameters}) {{\n{body}}}\n"))
    }

    fn name_for(&mut self, definition: String) -> String {
        format!("{PREFIX}{}", self.texts.insert_full(definition).0)
    }

    fn define(&mut self, attributes: &str, parameters: &str, shape: Shape<'_>, body: &str) -> String {
        let inputs: String = (0..shape.inputs).map(|input| format!(", __cordon_word i{input}")).collect();
        self.define_text(
            &format!("{attributes} __cordon_word"),
            &format!("const void *site, {parameters}{inputs}"),
            body,
        )
    }

    /// `(site, address, inputs…)`: has the effects and gives the result.
    pub fn scalar(&mut self, shape: Shape<'_>, effects: &[Effect], result: &Term) -> String {
        let printer = Printer::plain(shape);
        let body = format!(
            "__cordon_word at = (__cordon_word)start, run = 1;\n{}return {};\n",
            printer.effects(effects),
            printer.term(result)
        );
        // What only reads the shadow is rare, and is dropped if its result is not used.
        let attributes =
            if effects.is_empty() { "__attribute__((__noinline__, __pure__, __unused__))" } else { "__inline__" };
        self.define(attributes, "const volatile void *start", shape, &body)
    }

    /// `(site, start, size, counters, inputs…)`.
    pub fn walk(&mut self, shape: Shape<'_>, walk: &Walk) -> String {
        let key = (walk.clone(), shape.inputs);
        if let Some(name) = self.walks.get(&key) {
            return name.clone();
        }
        let name = self.define(OUT_OF_LINE, RANGE, shape, &looped(shape, walk, ""));
        self.walks.insert(key, name.clone());
        name
    }

    /// The same, for a walk that has only effects, and none if the conditions hold.
    pub fn long_judge(&mut self, shape: Shape<'_>, walk: &Walk, conditions: &[Condition]) -> String {
        let (general, printer) = (self.walk(shape, walk), Printer::plain(shape));
        let differences =
            |plane: usize, wanted: &str| format!("__cordon_tags_differences({} * size, {wanted})", printer.cell(plane));
        let spread = |plane: usize, tag: &Term| {
            format!("__cordon_tags_spread({}, {})", printer.term(tag), shape.planes[plane].width)
        };
        let holds = |condition: &Condition| match condition {
            Condition::Zero(term) => format!("!{}", printer.term(term)),
            Condition::NonZero(term) => printer.term(term),
            Condition::AllAre(plane, tag) => {
                let at = |place| format!("{} == {}", printer.tag_at(*plane, place), printer.term(tag));
                let all = match shape.planes[*plane].lane {
                    Some(lane) => {
                        format!("__cordon_grains_span(position, {lane}, size, {}) == size", printer.term(tag))
                    }
                    None => format!("!{}", differences(*plane, &spread(*plane, tag))),
                };
                match quick::ends_tell(shape.planes[*plane], tag, conditions) {
                    // A longer range may span a hole in a mapping.
                    true => format!("(size <= 4096 ? {} && {} : {all})", at("position"), at("position + size - 1")),
                    false => all,
                }
            }
            Condition::AllHave(plane, bits) => format!("!({} & {})", differences(*plane, "~0ul"), spread(*plane, bits)),
        };
        let body = format!(
            "__cordon_word position = __cordon_tags_position((__cordon_word)start);\n\
             if (!size || (size == __cordon_tags_step(size) && {}))\nreturn 0;\nreturn {general}(site, start, size, counters{});\n",
            quick::joined(conditions.iter().map(holds), " && "),
            arguments(shape, None)
        );
        self.define(OUT_OF_LINE, RANGE, shape, &body)
    }

    /// `(site, start, size, inputs…)`: how many bytes come before the first for which the effects fail, or -1 if there is
    /// no such byte.
    pub fn allowance(&mut self, shape: Shape<'_>, effects: &[Effect]) -> Option<String> {
        let fails = failure(effects);
        if fails == Term::ZERO {
            return None;
        }
        let (printer, walk) = (Printer::in_run(shape), Walk { result: Some(fails.clone()), ..Walk::default() });
        let body = format!(
            "size = __cordon_tags_reach((__cordon_word)start, size);\n{}return -1ul;\n",
            each_run(shape, &walk, &format!("if ({})\nreturn at - (__cordon_word)start;\n", printer.term(&fails)))
        );
        Some(self.define(OUT_OF_LINE, "const volatile void *start, __cordon_word size", shape, &body))
    }

    /// `(site, from, size, counters, to, inputs…)`: each run's result is the input `carried` of a walk at `to`.
    pub fn copy(&mut self, shape: Shape<'_>, from: &Walk, to: &Walk, carried: usize) -> String {
        let (store, parameters) = (self.walk(shape, to), format!("{RANGE}, const volatile void *to"));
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
        let (each, Plane { number, width, .. }) = (self.walk(shape, walk), value.unwrap_or_default());
        let body = format!(
            "struct __cordon_tags_parts parts = {{kind, source, detail, limit, {number}, {width}, 0, 0, 0, 0}};\n\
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
const IN_LINE: &str = "__inline__ __attribute__((__always_inline__, __artificial__))";
const RANGE: &str = "const volatile void *start, __cordon_word size, __cordon_word *counters";

fn arguments(shape: Shape<'_>, replaced: Option<(usize, &str)>) -> String {
    let argument =
        |input| replaced.filter(|it| it.0 == input).map_or(format!(", i{input}"), |it| format!(", {}", it.1));
    (0..shape.inputs).map(argument).collect()
}

fn merge(shape: Shape<'_>) -> &'static str {
    if shape.value_is_set { "result |= value;\n" } else { "if (!result) result = value;\n" }
}

pub fn planes_read(shape: Shape<'_>, walk: &Walk) -> Vec<usize> {
    let is_read = |plane: &usize| {
        let probe = Term::Probe(Probe::Tag(*plane));
        let mut terms = walk.writes.iter().chain(&walk.counters).map(|it| &it.1).chain(&walk.result);
        terms.any(|term| term.mentions(&probe)) || walk.effects.iter().any(|effect| effect.mentions(&probe))
    };
    (0..shape.planes.len()).rev().filter(is_read).collect()
}

/// The condition under which the effects fail.
fn failure(effects: &[Effect]) -> Term {
    let each = |effect: &Effect| match effect {
        Effect::When(test, effects) => Term::binary(Operator::And, test.clone(), failure(effects)),
        Effect::Fail { .. } => Term::truth(true),
        Effect::Trace(_) | Effect::Retire(_) => Term::ZERO,
    };
    effects.iter().map(each).fold(Term::ZERO, |any, next| Term::binary(Operator::Or, any, next))
}

/// A loop that runs `body` for each run of equal tags in the planes that the walk reads.
fn each_run(shape: Shape<'_>, walk: &Walk, body: &str) -> String {
    let (printer, read) = (Printer::in_run(shape), planes_read(shape, walk));
    let shorten = read.iter().map(|&plane| printer.shorten_run(plane));
    format!(
        "{{\n__cordon_word at = (__cordon_word)start, run;\nfor (; size; at += run, size -= run) {{\n\
         __cordon_word position = __cordon_tags_position(at);\nrun = __cordon_tags_step(size);\n{}{{\n{}{body}}}\n}}\n}}\n",
        shorten.collect::<String>(),
        printer.reads(&read),
    )
}

fn looped(shape: Shape<'_>, walk: &Walk, forward: &str) -> String {
    let printer = Printer::in_run(shape);
    let body = format!(
        "{}value = {};\n{}{forward}{}",
        printer.effects(&walk.effects),
        printer.term(walk.result.as_ref().unwrap_or(&Term::ZERO)),
        printer.writes(walk),
        merge(shape),
    );
    format!("__cordon_word value, result = 0;\n{}return result;\n", each_run(shape, walk, &body))
}
