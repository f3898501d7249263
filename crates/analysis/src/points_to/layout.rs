//! The type of a node, as its accesses show it: which field or member lies at each offset.
//!
//! Fields that disagree become one mixed field, and the rest of the node keeps its type. A member stands only while its
//! view fits in it. When a pointer leaves it, as in `container_of`, the view is merged into the host.

use std::mem::take;

use super::graph::{Graph, Task};
use super::node::{Field, Flags, Integers, Member, Part, Room, Span};
use crate::pool_types::{Cell, NodeId, Scalar, ScalarKind};

impl Graph {
    /// Puts a part at a cell that has been found.
    pub(super) fn place(&mut self, cell: Cell, mut part: Part) {
        let node = &self.nodes[cell.node];
        let mut span = Span::at(node.wrap(cell.offset), part.size());
        if node.period != 0 {
            match &mut part {
                Part::Member(member) if span.end > node.period || is_element(member, node.period) => {
                    return self.tasks.push(Task::Unify(cell, member.view));
                }
                // It crosses into the next element, so no two offsets can be told apart.
                Part::Field(field) if span.end > node.period => {
                    self.divide_period(cell.node, 1);
                    *field = Field { scalar: Scalar { size: 1, ..field.scalar }, is_mixed: true, ..*field };
                    span = Span::at(0, 1);
                }
                _ => {}
            }
        }
        let node = &mut self.nodes[cell.node];
        let before_end = node.parts.range(..span.end).rev().map(|(&start, &part)| (Span::at(start, part.size()), part));
        let mut parts: Vec<(Span, Part)> = before_end.take_while(|(known, _)| known.end > span.start).collect();
        if let [(known, Part::Member(member))] = parts[..]
            && known.contains(span)
            && (known != span || matches!(part, Part::Field(_)))
        {
            return self.tasks.push(Task::Place(member.view.plus(span.start - known.start), part));
        }
        for (known, _) in &parts {
            node.parts.remove(&known.start);
        }
        let whole = parts.iter().fold(span, |whole, (known, _)| whole.join(*known));
        let start = Cell { node: cell.node, offset: whole.start };
        match part {
            Part::Member(member) if whole == span && parts.iter().all(|(known, it)| is_within(*known, it, span)) => {
                let moved =
                    parts.iter().map(|&(known, it)| Task::Place(member.view.plus(known.start - span.start), it));
                self.tasks.extend(moved);
                self.insert(start, part);
            }
            _ => {
                parts.push((span, part));
                let part = self.join_members(whole, &parts).unwrap_or_else(|| self.join_fields(start, whole, &parts));
                match part {
                    // It may have grown to the whole period.
                    Part::Member(_) if parts.iter().all(|it| it.0 != whole) => {
                        self.tasks.push(Task::Place(start, part))
                    }
                    _ => self.insert(start, part),
                }
            }
        }
    }

    /// One member in place of parts that overlap, if any of them is a member.
    fn join_members(&mut self, whole: Span, parts: &[(Span, Part)]) -> Option<Part> {
        let members = parts.iter().filter_map(|(span, part)| match part {
            Part::Member(member) => Some((member.view.plus(whole.start - span.start), member.is_array)),
            Part::Field(_) => None,
        });
        let (view, is_array) = members.reduce(|(view, is_array), (other, other_is_array)| {
            self.tasks.push(Task::Unify(view, other));
            (view, is_array || other_is_array)
        })?;
        let fields = parts.iter().filter(|(_, part)| matches!(part, Part::Field(_)));
        self.tasks.extend(fields.map(|&(span, part)| Task::Place(view.plus(span.start - whole.start), part)));
        Some(Part::Member(Member { length: whole.length(), view, is_array }))
    }

    /// One field in place of fields that overlap.
    fn join_fields(&mut self, start: Cell, whole: Span, parts: &[(Span, Part)]) -> Part {
        let is_folded = (1..self.pointer.size).contains(&self.nodes[start.node].period);
        let fields = parts.iter().filter_map(|&(span, part)| {
            let Part::Field(field) = part else { return None };
            let is_spread = field.integers == Integers::AtStart && (is_folded || span.start != whole.start);
            Some(Field {
                scalar: Scalar { size: whole.length(), ..field.scalar },
                is_mixed: field.is_mixed || span != whole,
                integers: if is_spread { Integers::Anywhere } else { field.integers },
                ..field
            })
        });
        let joined = fields.reduce(|a, b| {
            self.tasks.extend(a.target.zip(b.target).map(|(a, b)| Task::Unify(a, b)));
            Field {
                scalar: if b.scalar.kind == ScalarKind::Pointer { b.scalar } else { a.scalar },
                target: a.target.or(b.target),
                is_mixed: a.is_mixed || b.is_mixed || a.scalar != b.scalar,
                integers: a.integers.max(b.integers),
            }
        });
        Part::Field(joined.expect("the new part is a field"))
    }

    /// Puts a part where there is none.
    fn insert(&mut self, Cell { node: id, offset }: Cell, part: Part) {
        let node = &mut self.nodes[id];
        node.parts.insert(offset, part);
        node.touch(Span::at(offset, part.size()));
        self.tasks.extend(part.successor().map(|next| Task::Mark(next.node, part.passes_on(node.flags))));
        if let Part::Member(member) = part {
            let view = self.find(member.view);
            let inner = &mut self.nodes[view.node];
            if inner.hosts.last() != Some(&id) {
                inner.hosts.push(id);
            }
            inner.limit(Room::of(Member { view, ..member }));
            self.tasks.push(Task::Mark(id, inner.flags.only(Flags::INHERITED)));
            self.refit(view.node);
        }
        self.refit(id);
    }

    pub(super) fn divide_period(&mut self, id: NodeId, distance: i64) {
        let node = &mut self.nodes[id];
        let period = cordon_base::gcd(node.period.unsigned_abs(), distance.unsigned_abs()) as i64;
        if period != node.period {
            node.period = period;
            let parts = take(&mut node.parts).into_iter();
            self.tasks.extend(parts.map(|(offset, part)| Task::Place(Cell { node: id, offset }, part)));
            self.refit(id);
        }
    }

    /// Ends each member whose view is this node and no longer fits.
    pub(super) fn refit(&mut self, id: NodeId) {
        if self.nodes[id].room.is_none_or(|room| self.nodes[id].fits(room)) {
            return;
        }
        self.tidy_hosts(id);
        self.nodes[id].room = None;
        for host in take(&mut self.nodes[id].hosts) {
            let members = self.nodes[host].parts.iter().filter_map(|(&offset, part)| match *part {
                Part::Member(member) => Some((offset, Member { view: self.find(member.view), ..member })),
                Part::Field(_) => None,
            });
            for (offset, member) in members.filter(|(_, member)| member.view.node == id).collect::<Vec<_>>() {
                if self.nodes[id].fits(Room::of(member)) {
                    self.nodes[id].limit(Room::of(member));
                    self.nodes[id].hosts.push(host);
                } else {
                    self.nodes[host].parts.remove(&offset);
                    self.tasks.push(Task::Unify(Cell { node: host, offset }, member.view));
                }
            }
        }
    }

    pub(super) fn tidy_hosts(&mut self, id: NodeId) {
        let mut hosts: Vec<NodeId> = self.nodes[id].hosts.iter().map(|&host| self.root(host)).collect();
        hosts.sort_unstable();
        hosts.dedup();
        self.nodes[id].hosts = hosts;
    }
}

/// Whether a member that fills its node's period says nothing that the period does not.
fn is_element(member: &Member, period: i64) -> bool {
    member.length == period && (member.is_array || period == 1)
}

/// Whether a part that a new member covers can go into the member's view.
fn is_within(span: Span, part: &Part, member: Span) -> bool {
    span != member || matches!(part, Part::Field(_))
}
