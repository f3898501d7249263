//! Describes a check to the run-time library, which can then pass the common accesses that the quick test is too strict
//! for, without the rule. See `struct __cordon_tags_check`.

use cordon_policy::{Effect, Probe, Term};

use super::conditions::Condition;
use super::{Helpers, Shape, UNNAMED, Walk, planes_read};

impl Helpers {
    /// `judge` is the function that applies the rule for the assembly, or 0.
    pub(super) fn description(
        &mut self,
        shape: Shape<'_>,
        walk: &Walk,
        conditions: &[Condition],
        count: u64,
        judge: &str,
    ) -> String {
        let read = planes_read(shape, walk).into_iter().map(|plane| shape.planes[plane]);
        let planes = read.filter(|plane| !plane.is_cache).fold(0, |mask, plane| mask | 1 << plane.number);
        let passes = |errno| u8::from(passes_untagged(&walk.effects, errno));
        let (cache, members) = match *conditions {
            [Condition::AllHave(plane, Term::Constant(members))] if shape.planes[plane].is_cache => {
                (shape.planes[plane].number, members)
            }
            _ => (0, 0),
        };
        let lane = match conditions {
            [Condition::AllAre(plane, Term::Input(0)), Condition::NonZero(Term::Input(0))] => shape.planes[*plane].lane,
            _ if shape.inputs == 0 => shape.planes.iter().find_map(|plane| plane.lane),
            _ => None,
        };
        let lane = lane.filter(|lane| lane.is_multiple_of(2));
        let coloured = shape.planes.iter().position(|plane| lane.is_some() && plane.lane == lane);
        let passes_coloured = u8::from(coloured.is_some_and(|plane| passes_coloured(&walk.effects, plane)));
        self.name_for(format!(
            "static const struct __cordon_tags_check {UNNAMED} __attribute__((__unused__)) =\n\
             {{{judge}, {members}ul, {planes}, {count}, {}, {}, {cache}, {}, {}, {passes_coloured}}};\n",
            shape.inputs,
            lane.unwrap_or(0),
            passes(false),
            passes(true),
        ))
    }
}

/// Whether nothing happens where every tag and input is the default, at an address that is neither null nor reserved.
fn passes_untagged(effects: &[Effect], is_errno: bool) -> bool {
    let mut known = |leaf: &Term| match leaf {
        Term::Probe(Probe::Errno) => Term::truth(is_errno),
        Term::Probe(Probe::TagBefore(_)) | Term::Fresh => leaf.clone(),
        _ => Term::ZERO,
    };
    effects.iter().all(|effect| is_silent(&effect.with_leaves(&mut known)))
}

/// Whether nothing happens where every input is the default, and the bytes have any fresh colour in this plane.
fn passes_coloured(effects: &[Effect], plane: usize) -> bool {
    // A rule can tell one fresh colour from another only by its other tags, or by whether it is retired.
    const SOME_COLOUR: u64 = 1 << 28;
    let mut known = |leaf: &Term| match *leaf {
        Term::Probe(Probe::Tag(read)) if read == plane => Term::Constant(SOME_COLOUR),
        Term::Input(_) | Term::Probe(Probe::Null) => Term::ZERO,
        _ => leaf.clone(),
    };
    effects.iter().all(|effect| is_silent(&effect.with_leaves(&mut known)))
}

fn is_silent(effect: &Effect) -> bool {
    match effect {
        Effect::When(Term::Constant(0), _) => true,
        Effect::When(_, effects) => effects.iter().all(is_silent),
        Effect::Fail { .. } | Effect::Trace(_) | Effect::Retire(_) => false,
    }
}
