//! The usual case of a rule for a few bytes, done a word of tags at a time and in line.
//!
//! Each function here takes `(site, base, offset, bias, inputs…)`, and works on the bytes at `base + offset`.

use cordon_policy::Term;

use super::conditions::{Condition, Gathered};
use super::grains::Span;
use super::printer::Printer;
use super::{Helpers, IN_LINE, Plane, Shape, Walk, arguments, planes_read};

pub(super) const NEARBY: &str = "const volatile void *base, __cordon_word offset, __cordon_word bias";
pub(super) const POSITION: &str = "__cordon_word position = (__cordon_word)base + bias + offset;\n";

/// Some of the bytes that hold the tags of an access.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub plane: Plane,
    pub start: u64,
    pub size: u64,
}

impl Piece {
    pub fn address(self, position: &str) -> String {
        format!("__cordon_tags_cell({position}, {}, {}) + {}", self.plane.number, self.plane.width, self.start)
    }

    pub fn get(self) -> String {
        format!("__cordon_tags_get({}, {})", self.address("position"), self.size)
    }

    fn put(self, position: &str, tags: &str) -> String {
        format!("__cordon_tags_put({}, {}, {tags});\n", self.address(position), self.size)
    }

    /// A value of the piece's size that is full of one tag.
    pub fn spread(self, tag: &str) -> String {
        format!(
            "({tag} * {:#x}ul)",
            (0..self.size / self.plane.width).fold(0u64, |ones, it| ones | 1 << (it * self.plane.width * 8))
        )
    }
}

/// Pieces of one size, at most `most`, that cover the tags of `count` bytes. The last two may overlap.
pub(super) fn pieces(plane: Plane, count: u64, most: u64) -> Vec<Piece> {
    let total = count * plane.width;
    let size = 1 << total.min(most.max(plane.width)).ilog2();
    (0..total.div_ceil(size)).map(|index| Piece { plane, start: (index * size).min(total - size), size }).collect()
}

/// Whether a range that has `tag` at both ends has it throughout.
pub(super) fn ends_tell(plane: Plane, tag: &Term, conditions: &[Condition]) -> bool {
    plane.marks_objects && conditions.contains(&Condition::NonZero(tag.clone()))
}

/// The pieces that must be full of `tag`.
pub(super) fn compared(plane: Plane, count: u64, tag: &Term, conditions: &[Condition]) -> Vec<Piece> {
    if !ends_tell(plane, tag, conditions) {
        return pieces(plane, count, 8);
    }
    let end = |index: u64| Piece { plane, start: index * plane.width, size: plane.width };
    if count == 1 { vec![end(0)] } else { vec![end(0), end(count - 1)] }
}

pub(super) fn joined(items: impl IntoIterator<Item = String>, between: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(between)
}

impl Helpers {
    /// Has the effects of `walk`, which has none if the conditions hold.
    pub fn quick_judge(&mut self, shape: Shape<'_>, walk: &Walk, conditions: &[Condition], span: Span) -> String {
        let (general, printer, count) = (self.walk(shape, walk), Printer::plain(shape), span.count);
        let description = self.description(shape, walk, conditions, count, "0");
        let holds = |condition: &Condition| match condition {
            Condition::Zero(term) => format!("!{}", printer.term(term)),
            Condition::NonZero(term) => printer.term(term),
            Condition::AllAre(plane, tag) if let Some(lane) = shape.planes[*plane].lane => {
                let cover = span.cover().compared(ends_tell(shape.planes[*plane], tag, conditions));
                cover.all(|grain| format!("{} == {}", grain.tag(lane), printer.term(tag)))
            }
            Condition::AllAre(plane, tag) => {
                let differs = |piece: Piece| format!("({} ^ {})", piece.get(), piece.spread(&printer.term(tag)));
                format!(
                    "!({})",
                    joined(compared(shape.planes[*plane], count, tag, conditions).into_iter().map(differs), " | ")
                )
            }
            Condition::AllHave(plane, bits) => {
                let pieces = pieces(shape.planes[*plane], count, 8);
                format!(
                    "!(~({}) & {})",
                    joined(pieces.iter().map(|it| it.get()), " & "),
                    pieces[0].spread(&printer.term(bits))
                )
            }
        };
        let body = format!(
            "{POSITION}if (__builtin_expect(!({}), 0) && !__cordon_tags_excuses(&{description}, (__cordon_word)base + offset, {}, 0{}))\n\
             {general}(site, (const char *)base + offset, {count}, 0{});\nreturn 0;\n",
            joined(conditions.iter().map(holds), " && "),
            if shape.inputs > 0 { "i0" } else { "0" },
            joined((1..shape.inputs).map(|input| format!(" | i{input}")), ""),
            arguments(shape, None)
        );
        self.define(IN_LINE, NEARBY, shape, &body)
    }

    /// Gives the merged tag of the bytes.
    pub fn quick_gather(&mut self, shape: Shape<'_>, gathered: &Gathered, count: u64) -> String {
        let each = |&plane: &usize| {
            let (plane, pieces) = (shape.planes[plane], pieces(shape.planes[plane], count, 8));
            let (any, first) =
                (joined(pieces.iter().map(|it| it.get()), " | "), Piece { size: plane.width, ..pieces[0] });
            match plane.bits {
                _ if count == 1 => any,
                1 => format!("(({any}) != 0)"),
                _ if shape.value_is_set => format!("__cordon_tags_fold({any}, {}, {})", pieces[0].size, plane.width),
                _ => format!(
                    "({0} ? {0} : __builtin_expect(({any}) != 0, 0) ? __cordon_tags_first({1}, {2}, {count}) : 0)",
                    first.get(),
                    first.address("position"),
                    plane.width
                ),
            }
        };
        let tags = gathered.planes.iter().map(each).chain([Printer::plain(shape).term(&gathered.rest)]);
        self.define(IN_LINE, NEARBY, shape, &format!("{POSITION}return {};\n", joined(tags, " | ")))
    }

    /// Gives every byte the same tags.
    pub fn quick_fill(&mut self, shape: Shape<'_>, writes: &[(usize, Term)], count: u64) -> String {
        let body = format!("{POSITION}{}return 0;\n", puts(shape, &Printer::plain(shape), writes, count));
        self.define(IN_LINE, NEARBY, shape, &body)
    }

    /// Copies the tags of one plane from the position that is the first input, and adds the second to each.
    pub fn quick_move(&mut self, shape: Shape<'_>, plane: usize, count: u64) -> String {
        let pieces = pieces(shape.planes[plane], count, 8);
        let get = |(index, piece): (usize, &Piece)| {
            let tags = format!("__cordon_tags_get({}, {})", piece.address("i0"), piece.size);
            format!("__cordon_word w{index} = {tags} | {};\n", piece.spread("i1"))
        };
        let put = |(index, piece): (usize, &Piece)| piece.put("position", &format!("w{index}"));
        let (gets, puts) =
            (joined(pieces.iter().enumerate().map(get), ""), joined(pieces.iter().enumerate().map(put), ""));
        self.define(IN_LINE, NEARBY, shape, &format!("{POSITION}{gets}{puts}return 0;\n"))
    }

    /// Does all of a walk that changes no program-counter tag. Bytes with equal tags and no effects are done in line.
    pub fn quick_uniform(&mut self, shape: Shape<'_>, walk: &Walk, tests: &[&Term], count: u64) -> String {
        let (general, printer, read) = (self.walk(shape, walk), Printer::in_run(shape), planes_read(shape, walk));
        let alike = read.iter().flat_map(|&plane| {
            let pieces = pieces(shape.planes[plane], count, 8).into_iter().filter(|_| count > 1);
            pieces.map(move |piece| format!(" && {} == {}", piece.get(), piece.spread(&format!("t{plane}"))))
        });
        let quiet = tests.iter().map(|test| format!(" && !{}", printer.term(test)));
        let body = format!(
            "__cordon_word at = (__cordon_word)base + offset, start = at, run = {count};\n{POSITION}{}\
             if (__builtin_expect(1{}, 1)) {{\n{}return {};\n}}\nreturn {general}(site, (const void *)at, run, 0{});\n",
            printer.reads(&read),
            joined(alike.chain(quiet), ""),
            puts(shape, &printer, &walk.writes, count),
            printer.term(walk.result.as_ref().unwrap_or(&Term::ZERO)),
            arguments(shape, None),
        );
        self.define(IN_LINE, NEARBY, shape, &body)
    }
}

fn puts(shape: Shape<'_>, printer: &Printer<'_>, writes: &[(usize, Term)], count: u64) -> String {
    let each = |(plane, tag): &(usize, Term)| {
        let (pieces, tag) = (pieces(shape.planes[*plane], count, 8), printer.term(tag));
        joined(pieces.into_iter().map(|piece| piece.put("position", &piece.spread(&tag))), "")
    };
    joined(writes.iter().map(each), "")
}
