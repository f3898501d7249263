//! The quick paths for tags that are kept by the grain, as `runtime/include/inline_grains.h` describes them.

use std::ops::Range;

use cordon_policy::Term;

use super::printer::Printer;
use super::quick::{NEARBY, POSITION, joined};
use super::{Helpers, IN_LINE, Shape};

pub const GRAIN: u64 = 8;

/// An address is `residue` more than a multiple of `modulus`, a power of two that is no larger than a grain.
#[derive(Clone, Copy)]
pub struct Alignment {
    pub modulus: u64,
    residue: u64,
    /// Otherwise only a type says so, and code must test it.
    is_sure: bool,
}

impl Alignment {
    pub fn of(bytes: u64, is_sure: bool) -> Alignment {
        Alignment { modulus: bytes.clamp(1, GRAIN), residue: 0, is_sure }
    }

    pub fn plus(self, offset: u64) -> Alignment {
        Alignment { residue: self.residue.wrapping_add(offset) % self.modulus, ..self }
    }

    pub fn plus_multiple_of(self, step: u64) -> Alignment {
        Alignment { modulus: 1 << (step | self.modulus).trailing_zeros(), ..self }.plus(0)
    }
}

/// The bytes of one access.
#[derive(Clone, Copy)]
pub struct Span {
    pub count: u64,
    pub alignment: Alignment,
}

/// The grains that hold a span.
pub(super) struct Cover {
    /// The bits of a word that must be clear, or the grains are not these.
    pub misalignment: Option<(String, u64)>,
    pub grains: Vec<Grain>,
}

pub(super) struct Grain {
    pub address: String,
    /// The span's bytes in it, if that is known.
    pub bytes: Option<Range<u64>>,
}

impl Grain {
    pub fn is_whole(&self) -> bool {
        self.bytes == Some(0..GRAIN)
    }

    pub fn tag(&self, lane: u64) -> String {
        format!("((union __cordon_tag_bytes *)({} + {}))->four", self.address, lane % 2 * 4)
    }
}

impl Span {
    /// `address` is the span's own, and `position` its position.
    pub(super) fn cover_at(self, address: &str, position: &str) -> Cover {
        let Span { count, alignment: Alignment { modulus, residue, is_sure } } = self;
        let holding = |offset: u64| Grain { address: format!("(({position} + {offset}) & -8ul)"), bytes: None };
        let tested = (!is_sure && modulus > 1).then(|| (format!("{address} - {residue}"), modulus - 1));
        if count == 1 && !is_sure {
            Cover { misalignment: None, grains: vec![holding(0)] }
        } else if modulus == GRAIN {
            let grain = |start: u64| Grain {
                address: format!("({position} - {residue} + {start})"),
                bytes: Some(residue.saturating_sub(start)..(residue + count - start).min(GRAIN)),
            };
            Cover { misalignment: tested, grains: (0..residue + count).step_by(GRAIN as usize).map(grain).collect() }
        } else if residue + count <= modulus {
            Cover { misalignment: tested, grains: vec![holding(0)] }
        } else {
            Cover {
                misalignment: None,
                grains: (0..count - 1).step_by(GRAIN as usize).chain([count - 1]).map(holding).collect(),
            }
        }
    }

    pub(super) fn cover(self) -> Cover {
        // Whole grains of the offset are left out, so that the host tests the register that it has.
        let residue = self.alignment.residue;
        self.cover_at(&format!("(__cordon_word)base + ((offset - {residue}) & 7) + {residue}"), "position")
    }
}

impl Cover {
    /// With `ends_tell`, the grains between the first and the last are left out.
    pub fn compared(mut self, ends_tell: bool) -> Cover {
        if ends_tell && self.grains.len() > 2 {
            self.grains.drain(1..self.grains.len() - 1);
        }
        self
    }

    /// A condition: these are the grains, and each passes the test.
    pub fn all(&self, test: impl Fn(&Grain) -> String) -> String {
        let aligned = self.misalignment.iter().map(|(word, bits)| format!("!(({word}) & {bits})"));
        joined(aligned.chain(self.grains.iter().map(test)), " && ")
    }
}

impl Helpers {
    /// Gives the first value tag of the bytes that is not the default.
    pub fn first_of_grains(&mut self, shape: Shape<'_>, lane: u64, span: Span) -> String {
        let cover = span.cover();
        let first = cover.grains[0].tag(lane);
        let body = format!(
            "{POSITION}return __builtin_expect({} && (int){first} >= 0, 1) ? {first} : __cordon_grains_first(position, {lane}, {});\n",
            cover.all(|grain| format!("{} == {first}", grain.tag(lane))),
            span.count
        );
        self.define(IN_LINE, NEARBY, shape, &body)
    }

    /// Gives every byte the same tag.
    pub fn fill_grains(&mut self, shape: Shape<'_>, lane: u64, tag: &Term, span: Span) -> String {
        let (cover, tag) = (span.cover(), Printer::plain(shape).term(tag));
        let is_location = lane.is_multiple_of(2);
        // What must hold of a grain, and its new word.
        let step = |grain: &Grain| match &grain.bytes {
            _ if grain.is_whole() && is_location => ("1".to_owned(), Some(format!("(unsigned){tag}"))),
            _ if grain.is_whole() => (format!("(int){} >= 0", grain.tag(lane)), Some(format!("(unsigned){tag}"))),
            Some(Range { start: 0, end }) if is_location => (
                format!("__cordon_grain_takes_tail({}, {end})", grain.tag(lane)),
                Some(format!("__cordon_grain_tail({end}, {tag})")),
            ),
            _ => (format!("{} == {tag}", grain.tag(lane)), None),
        };
        let sets = cover.grains.iter().filter_map(|grain| Some(format!("{} = {};\n", grain.tag(lane), step(grain).1?)));
        let fill = format!(
            "if (__builtin_expect({}, 1)) {{\n{}}} else\n__cordon_grains_fill(position, {lane}, {}, {tag});\n",
            cover.all(|grain| step(grain).0),
            joined(sets, ""),
            span.count
        );
        self.define(IN_LINE, NEARBY, shape, &format!("{POSITION}{fill}return 0;\n"))
    }

    /// Copies value tags from the position that is the first input.
    pub fn move_grains(&mut self, shape: Shape<'_>, lane: u64, to: Span, from: Span) -> String {
        let (target, source) = (to.cover(), from.cover_at("i0", "i0"));
        let grains = || target.grains.iter().chain(&source.grains);
        let any = joined(grains().map(|grain| grain.tag(lane)), " | ");
        let misalignments = [&target, &source].into_iter().flat_map(|cover| &cover.misalignment);
        let aligned: String = misalignments.map(|(word, bits)| format!("!(({word}) & {bits}) && ")).collect();
        let (test, copies) = if grains().all(Grain::is_whole) {
            let gets =
                source.grains.iter().enumerate().map(|(index, it)| format!("unsigned w{index} = {};\n", it.tag(lane)));
            let puts = target.grains.iter().enumerate().map(|(index, it)| format!("{} = w{index};\n", it.tag(lane)));
            (">= 0", joined(gets.chain(puts), ""))
        } else {
            ("== 0", String::new())
        };
        let body = format!(
            "{POSITION}if (__builtin_expect({aligned}(int)({any}) {test}, 1)) {{\n{copies}}} else\n\
             __cordon_grains_move(position, i0, {lane}, {});\nreturn 0;\n",
            to.count
        );
        self.define(IN_LINE, NEARBY, shape, &body)
    }
}
