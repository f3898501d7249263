//! Drops the checks that earlier ones imply. A pool never loses memory while its pointers can be used, so only a change
//! to a register ends what is known.

use cordon_analysis::dataflow::{self, Facts};
use cordon_analysis::functions::returns_twice;
use cordon_ir::cfg::Cfg;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;

use super::SLACK;
use super::access::{CHECK, EXACT_CHECK};

/// How many ranges are remembered at once, and how often one may shrink where paths join. Both keep the analysis linear.
const CAPACITY: usize = 48;
const SHRINKINGS: u8 = 3;

/// Bytes at constant distances from a base that may be touched. A condition that holds is such a base, with no pool.
#[derive(Clone, Copy)]
struct Good {
    base: Subject,
    pool: Option<ExprId>,
    start: i64,
    end: i64,
    shrinkings: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Subject {
    Register(LocalId),
    Other(Operand),
}

impl Good {
    fn is_about(&self, other: &Good) -> bool {
        self.base == other.base && self.pool == other.pool
    }

    fn covers(&self, other: &Good) -> bool {
        self.is_about(other) && self.start <= other.start && other.end <= self.end
    }
}

#[derive(Clone, Default)]
struct Known(Vec<Good>);

impl Facts for Known {
    fn meet(&mut self, other: &Known) -> bool {
        let mut lost = false;
        self.0.retain_mut(|own| {
            if other.0.iter().any(|theirs| theirs.covers(own)) {
                return true;
            }
            lost = true;
            let overlaps = |theirs: &&Good| theirs.is_about(own) && theirs.start < own.end && own.start < theirs.end;
            let Some(theirs) = other.0.iter().find(overlaps) else { return false };
            (own.start, own.end, own.shrinkings) =
                (own.start.max(theirs.start), own.end.min(theirs.end), own.shrinkings + 1);
            own.shrinkings <= SHRINKINGS
        });
        lost
    }
}

fn split(module: &Module, pointer: ExprId) -> Option<(Subject, i64)> {
    let Address { base, offset } = module.split_pointer(pointer);
    let subject = match base {
        Base::Value(value) => {
            module.exprs.as_local(value).map_or(Subject::Other(Operand::Value(value)), Subject::Register)
        }
        Base::Element(place) => Subject::Other(Operand::Place(place)),
        Base::Local(_) | Base::Global(_) => return None,
    };
    (offset.unsigned_abs() < 1 << 40).then_some((subject, offset))
}

/// If the statement is a check: what it asks, and what is known once it has passed.
fn checked_by(module: &Module, statement: &StmtKind) -> Option<(Good, Good)> {
    match statement {
        StmtKind::Check(Check { condition: Condition::Holds(condition), .. }) => {
            let good =
                Good { base: Subject::Other(Operand::Value(*condition)), pool: None, start: 0, end: 1, shrinkings: 0 };
            Some((good, good))
        }
        StmtKind::Call(Call { callee: Callee::Runtime(name), arguments, .. })
            if [CHECK, EXACT_CHECK].contains(&&module.names[*name]) =>
        {
            let (base, start) = split(module, arguments[1])?;
            let asked = Good {
                base,
                pool: Some(arguments[2]),
                start,
                end: start + module.exprs.as_int(arguments[3])? as i64,
                shrinkings: 0,
            };
            let slack = SLACK as i64;
            Some((
                asked,
                if &module.names[*name] == CHECK {
                    Good { start: start - slack, end: start + slack, ..asked }
                } else {
                    asked
                },
            ))
        }
        _ => None,
    }
}

pub fn is_check(module: &Module, statement: &StmtKind) -> bool {
    checked_by(module, statement).is_some()
}

impl Known {
    /// Says whether the statement is a check that can go.
    fn step(&mut self, module: &Module, statement: &StmtKind) -> bool {
        if let Some((asked, learnt)) = checked_by(module, statement) {
            let position = self.0.iter().position(|known| known.covers(&asked));
            let kept = position.map_or(learnt, |position| self.0.remove(position));
            self.learn(kept);
            return position.is_some();
        }
        // By the second return, any register may have changed.
        if matches!(statement, StmtKind::Call(call) if returns_twice(module, call)) {
            self.0.clear();
        }
        // What is known of a pointer is known of its copy, and after a small step.
        let mut copied = Vec::new();
        if let StmtKind::Set(register, value) = *statement
            && module.types.is_pointer(module.type_of(value))
            && let Some((source, step)) = split(module, value)
        {
            let known = self.0.iter().filter(|it| it.base == source && it.pool.is_some());
            copied.extend(known.map(|&it| Good {
                base: Subject::Register(register),
                start: it.start - step,
                end: it.end - step,
                ..it
            }));
        }
        statement.results(|set| {
            self.0.retain(|known| match known.base {
                Subject::Register(register) => register != set,
                Subject::Other(operand) => {
                    let mut stays = true;
                    module.exprs.registers(operand, |register| stays &= register != set);
                    stays
                }
            });
        });
        copied.into_iter().for_each(|good| self.learn(good));
        false
    }

    fn learn(&mut self, good: Good) {
        if self.0.len() == CAPACITY {
            self.0.remove(0);
        }
        self.0.push(good);
    }
}

pub fn remove(module: &Module, body: &mut Body) {
    let cfg = Cfg::new(body);
    let solved = dataflow::forward(&cfg, Known::default(), |node, known| {
        cfg.nodes[node].statements.iter().for_each(|&id| _ = known.step(module, &body[id].kind));
    });
    let mut implied: SecondaryMap<StmtId, bool> = SecondaryMap::new();
    for (node, mut known) in solved {
        cfg.nodes[node].statements.iter().for_each(|&id| implied[id] = known.step(module, &body[id].kind));
    }
    body.retain(|id| !implied[id]);
}
