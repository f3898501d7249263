//! Terms and effects as C.

use cordon_ir::Fault;
use cordon_policy::{Effect, Operator, Piece, Probe, Term};

use super::{Plane, Shape, Walk};

pub struct Printer<'a> {
    planes: &'a [Plane],
    /// The tags at `at` have been read into variables.
    in_run: bool,
}

impl<'a> Printer<'a> {
    pub fn plain(shape: Shape<'a>) -> Self {
        Printer { planes: shape.planes, in_run: false }
    }

    pub fn in_run(shape: Shape<'a>) -> Self {
        Printer { planes: shape.planes, in_run: true }
    }

    /// The address of the tag at `position`, and its width.
    pub fn cell(&self, plane: usize) -> String {
        let Plane { number, width, .. } = self.planes[plane];
        format!("__cordon_tags_cell(position, {number}, {width}), {width}")
    }

    pub fn tag_at(&self, plane: usize, position: &str) -> String {
        match self.planes[plane] {
            Plane { lane: Some(lane), .. } => format!("__cordon_grains_get({position}, {lane})"),
            Plane { number, width, .. } => {
                format!("__cordon_tags_get(__cordon_tags_cell({position}, {number}, {width}), {width})")
            }
        }
    }

    /// Ends `run` where the plane's tag changes.
    pub fn shorten_run(&self, plane: usize) -> String {
        match self.planes[plane].lane {
            Some(lane) => format!("run = __cordon_grains_run(position, {lane}, run);\n"),
            None => format!("run = __cordon_tags_run({}, run);\n", self.cell(plane)),
        }
    }

    pub fn reads(&self, planes: &[usize]) -> String {
        planes.iter().map(|&plane| format!("__cordon_word t{plane} = {};\n", self.tag_at(plane, "position"))).collect()
    }

    pub fn writes(&self, walk: &Walk) -> String {
        let tags = walk.writes.iter().map(|(plane, tag)| match self.planes[*plane].lane {
            Some(lane) => format!("__cordon_grains_fill(position, {lane}, run, {});\n", self.term(tag)),
            None => format!("__cordon_tags_fill({}, run, {});\n", self.cell(*plane), self.term(tag)),
        });
        tags.chain(walk.counters.iter().map(|(index, tag)| format!("counters[{index}] = {};\n", self.term(tag))))
            .collect()
    }

    pub fn term(&self, term: &Term) -> String {
        let tag_at = |plane: usize, address: &str| self.tag_at(plane, &format!("__cordon_tags_position({address})"));
        match term {
            Term::Constant(value) => format!("{value}ul"),
            Term::Input(number) => format!("i{number}"),
            Term::Probe(Probe::Tag(plane)) if self.in_run => format!("t{plane}"),
            Term::Probe(Probe::Tag(plane)) => tag_at(*plane, "at"),
            Term::Probe(Probe::TagBefore(plane)) => tag_at(*plane, "at - 1"),
            Term::Probe(Probe::Null) => "(at < 4096)".into(),
            Term::Probe(Probe::AtStart) => "(at == (__cordon_word)start)".into(),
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
                    Operator::ShiftLeft => "<<",
                    Operator::ShiftRight => ">>",
                };
                format!("({} {spelling} {})", self.term(left), self.term(right))
            }
            Term::Select(test, then, otherwise) => {
                format!("({} ? {} : {})", self.term(test), self.term(then), self.term(otherwise))
            }
        }
    }

    pub fn effects(&self, effects: &[Effect]) -> String {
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
