//! The facts that hold at each point of a body, as a tree: a point has its own fact and those of its ancestors.

use cordon_base::IndexSet;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};

use super::linear::Atom;
use super::logic::{FormulaId, Logic};

/// How many facts one question takes.
const MAX_RELEVANT: usize = 28;
/// Of the facts about one atom: how many of the newest are looked at and taken, and how many of the oldest are taken.
const NEWEST_SEEN: usize = 48;
const NEWEST_TAKEN: usize = 6;
const OLDEST_TAKEN: usize = 3;
/// How many of each side's facts survive a join.
const JOINED: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Point(u32);
entity_impl!(Point, "point");

impl Point {
    pub const START: Point = Point(0);
}

struct Link {
    fact: FormulaId,
    depth: u32,
    parent: Point,
    /// A farther ancestor, chosen as in a skew-binary list so that any ancestor is a logarithmic number of steps away.
    jump: Point,
}

pub(super) struct Paths {
    links: PrimaryMap<Point, Link>,
    mentions: SecondaryMap<Atom, Vec<Point>>,
}

impl Paths {
    pub fn new() -> Paths {
        let start = Link { fact: FormulaId::TRUE, depth: 0, parent: Point::START, jump: Point::START };
        Paths { links: PrimaryMap::from_iter([start]), mentions: SecondaryMap::new() }
    }

    fn depth(&self, point: Point) -> u32 {
        self.links[point].depth
    }

    pub fn extend(&mut self, logic: &Logic, parent: Point, fact: FormulaId) -> Point {
        if fact == FormulaId::TRUE {
            return parent;
        }
        let near = self.links[parent].jump;
        let far = self.links[near].jump;
        let even = self.depth(parent) - self.depth(near) == self.depth(near) - self.depth(far);
        let jump = if even { far } else { parent };
        let point = self.links.push(Link { fact, depth: self.depth(parent) + 1, parent, jump });
        for &atom in logic.atoms_of(fact) {
            self.mentions[atom].push(point);
        }
        point
    }

    /// Whether the fact is among the latest few at a point.
    pub fn has_recently(&self, logic: &Logic, point: Point, fact: FormulaId) -> bool {
        let mentions = logic.atoms_of(fact).last().map_or(&[][..], |&atom| &self.mentions[atom]);
        let newest = mentions.iter().rev().take(NEWEST_SEEN);
        newest.into_iter().any(|&other| self.links[other].fact == fact && self.leads_to(other, point))
    }

    fn ancestor(&self, mut point: Point, depth: u32) -> Point {
        while self.depth(point) > depth {
            let Link { parent, jump, .. } = self.links[point];
            point = if self.depth(jump) >= depth { jump } else { parent };
        }
        point
    }

    fn leads_to(&self, earlier: Point, later: Point) -> bool {
        self.ancestor(later, self.depth(earlier)) == earlier
    }

    fn fork(&self, a: Point, b: Point) -> Point {
        let (mut a, mut b) = (self.ancestor(a, self.depth(b)), self.ancestor(b, self.depth(a)));
        while a != b {
            let (left, right) = (&self.links[a], &self.links[b]);
            (a, b) = if left.jump == right.jump { (left.parent, right.parent) } else { (left.jump, right.jump) };
        }
        a
    }

    /// The facts at a point, newest first.
    pub fn facts(&self, point: Point) -> impl Iterator<Item = FormulaId> {
        let points = std::iter::successors(Some(point), |&point| Some(self.links[point].parent));
        points.take(self.depth(point) as usize).map(|point| self.links[point].fact)
    }

    /// The point where two paths meet, and a formula that is true there just if control came by the first.
    pub fn join(&mut self, logic: &mut Logic, first: Point, second: Point) -> (Point, FormulaId) {
        let fork = self.fork(first, second);
        let depth = self.depth(fork);
        let turn = |side| self.links[self.ancestor(side, depth + 1)].fact;
        let opposed = first != fork && second != fork && turn(first) == logic.not(turn(second));
        let selector = if opposed { turn(first) } else { logic.unknown_truth() };
        let [mut left, mut right] = [first, second].map(|side| {
            let own = (self.depth(side) - depth).saturating_sub(u32::from(opposed)) as usize;
            self.facts(side).take(own.min(JOINED)).collect::<Vec<_>>()
        });
        let mut point = fork;
        for shared in left.extract_if(.., |fact| right.contains(fact)).collect::<Vec<_>>() {
            right.retain(|&fact| fact != shared);
            point = self.extend(logic, point, shared);
        }
        if !left.is_empty() || !right.is_empty() {
            let (left, right) = (logic.all(left), logic.all(right));
            let either = logic.either(selector, left, right);
            point = self.extend(logic, point, either);
        }
        (point, selector)
    }

    /// The question, then the definitions and facts that bear on it, nearest first.
    pub fn relevant(&self, logic: &Logic, point: Point, question: FormulaId) -> IndexSet<FormulaId> {
        let mut found = IndexSet::from_iter([question]);
        let mut atoms: IndexSet<Atom> = logic.atoms_of(question).iter().rev().copied().collect();
        let mut next = 0;
        while let Some(&atom) = atoms.get_index(next).filter(|_| found.len() < MAX_RELEVANT) {
            next += 1;
            let mentions = self.mentions[atom].iter().copied();
            let holds = |other: &Point| other.index() <= point.index() && self.leads_to(*other, point);
            let newest = mentions.clone().rev().take(NEWEST_SEEN).filter(holds).take(NEWEST_TAKEN);
            let oldest = mentions.take(OLDEST_TAKEN).filter(holds);
            let facts = newest.chain(oldest).map(|other| self.links[other].fact);
            for fact in std::iter::once(logic.atoms[atom].definition).chain(facts) {
                if fact != FormulaId::TRUE && found.insert(fact) {
                    atoms.extend(logic.atoms_of(fact).iter().rev());
                }
            }
        }
        found
    }
}
