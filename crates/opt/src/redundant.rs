//! Drops a check, or its test of one bound, where earlier checks through the same pointer imply it.

use cordon_analysis::dataflow::{self, Facts};
use cordon_analysis::effects::Effects;
use cordon_analysis::functions::returns_twice;
use cordon_ir::cfg::Cfg;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use crate::range::{ConstantRange, LIMIT, Registers};

/// How many pointers are remembered at once, which keeps the analysis linear.
const CAPACITY: usize = 32;

/// Bytes at constant distances from one base, that lay in its object. Two such ranges imply all between them.
#[derive(Clone, Copy)]
struct Checked {
    base: Base,
    object: LocalId,
    registers: Registers,
    /// The range that has been inside the object, which may have died since.
    seen: (i64, i64),
    /// How far the object is known to reach now, unless it may have been freed or shrunk since the last check.
    live_end: Option<i64>,
}

#[derive(Clone, Default)]
struct Known(Vec<Checked>);

impl Facts for Known {
    fn meet(&mut self, other: &Known) -> bool {
        let mut lost = false;
        self.0.retain_mut(|own| {
            let Some(theirs) = other.find(own.base, own.object) else {
                lost = true;
                return false;
            };
            let (seen, live_end) =
                ((own.seen.0.max(theirs.seen.0), own.seen.1.min(theirs.seen.1)), own.live_end.min(theirs.live_end));
            lost |= (seen, live_end) != (own.seen, own.live_end);
            (own.seen, own.live_end) = (seen, live_end);
            true
        });
        lost
    }
}

impl Known {
    fn find(&self, base: Base, object: LocalId) -> Option<&Checked> {
        self.0.iter().find(|checked| checked.base == base && checked.object == object)
    }

    /// Whether a pointer is known to be not below its object, and not beyond it.
    fn sides(&self, module: &Module, pointer: ExprId, handle: ExprId) -> (bool, bool) {
        let Address { base, offset } = module.split_pointer(pointer);
        let checked = module.exprs.as_local(handle).and_then(|object| self.find(base, object));
        checked.map_or((false, false), |it| ((it.seen.0..LIMIT).contains(&offset), offset <= it.seen.1))
    }

    fn step(&mut self, module: &Module, effects: &Effects, statement: &StmtKind) {
        if let Some(range) = ConstantRange::checked_by(module, statement) {
            let position = self.0.iter().position(|it| it.base == range.base && it.object == range.object);
            let old = position.map(|position| self.0.remove(position));
            let seen =
                old.map_or((range.start, range.end), |old| (old.seen.0.min(range.start), old.seen.1.max(range.end)));
            let registers = old.map_or_else(|| range.registers(module), |old| old.registers);
            let live_end = old.and_then(|old| old.live_end).max(Some(range.end));
            if self.0.len() == CAPACITY {
                self.0.remove(0);
            }
            self.0.push(Checked { base: range.base, object: range.object, registers, seen, live_end });
            return;
        }
        // By the second return, any register may have changed.
        if matches!(statement, StmtKind::Call(call) if returns_twice(module, call)) {
            self.0.clear();
        }
        if effects.may_free(module, statement) {
            self.0.iter_mut().for_each(|checked| checked.live_end = None);
        }
        if !matches!(statement, StmtKind::Call(call) if module.primitive(call) == Some(Primitive::Resolve)) {
            statement.results(|set| self.0.retain(|it| it.object != set && !it.registers.holds(module, it.base, set)));
        }
    }
}

pub fn remove(module: &mut Module, body: &mut Body, effects: &Effects) {
    let cfg = Cfg::new(body);
    let solved = dataflow::forward(&cfg, Known::default(), |node, known| {
        cfg.nodes[node].statements.iter().for_each(|&id| known.step(module, effects, &body[id].kind));
    });
    let mut implied: SecondaryMap<StmtId, bool> = SecondaryMap::new();
    for (node, mut known) in solved {
        let mut before = StmtKind::Default;
        for &id in &cfg.nodes[node].statements {
            let original = body[id].kind.clone();
            let ranges =
                [ConstantRange::checked_by(module, &original), ConstantRange::enveloped(module, &before, &original)];
            implied[id] = simplify(module, &known, ranges, &mut body[id].kind);
            known.step(module, effects, &original);
            before = original;
        }
    }
    body.retain(|id| !implied[id]);
}

/// Makes a statement cheaper by what is known, and says whether it can go altogether. If it is a check, its bytes lie
/// in each of the `ranges`.
fn simplify(module: &mut Module, known: &Known, ranges: [Option<ConstantRange>; 2], statement: &mut StmtKind) -> bool {
    if let StmtKind::Check(Check { condition: Condition::InObject { settled, .. }, .. }) = statement {
        let facts = || ranges.iter().flatten().filter_map(|range| Some((range, known.find(range.base, range.object)?)));
        let start = facts().any(|(range, checked)| checked.seen.0 <= range.start);
        *settled = match (start, facts().any(|(range, checked)| Some(range.end) <= checked.live_end)) {
            (true, true) => return true,
            (true, false) => Some(Side::Start),
            (false, true) if settled.is_some() => Some(Side::Both),
            (false, true) => Some(Side::End),
            (false, false) => *settled,
        };
    }
    let StmtKind::Call(call) = statement else { return false };
    match (module.primitive(call), call.result) {
        (Some(Primitive::Record), _) => match known.sides(module, call.arguments[1], call.arguments[2]) {
            // A pointer that is known to lie in its object is not stray.
            (true, true) => {
                call.arguments[2] = module.size(0);
                RecordTests::remove(module, call, -1);
            }
            (true, false) => RecordTests::remove(module, call, RecordTests::START),
            (false, _) => {}
        },
        (Some(Primitive::Vet), Some(result)) if known.sides(module, call.arguments[1], call.arguments[0]).0 => {
            *statement = StmtKind::Set(result, call.arguments[0]);
        }
        _ => {}
    }
    false
}
