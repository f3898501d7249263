//! What a policy's text shows of its tags, whatever the program: where they change, and to what.

use crate::syntax::{Expr, ExprKind, Statement};
use crate::{Bound, Point};

const BEGINNINGS: [Point; 3] = [Point::Global, Point::Local, Point::Malloc];

impl Bound {
    /// What the rules for a point assign to a variable, in order, each with whether it always runs.
    fn assigned(&self, point: Point, variable: &str) -> Vec<(&Expr, bool)> {
        let mut found = Vec::new();
        self.policy.rules_for(point).for_each(|rule| collect(&rule.body, variable, true, &mut found));
        found
    }

    fn changes_only_at(&self, variable: &str, points: &[Point]) -> bool {
        Point::ALL.iter().all(|point| points.contains(point) || self.assigned(*point, variable).is_empty())
    }

    /// Whether a function has one value of this program-counter tag between its calls, whatever they do.
    pub fn is_steady(&self, counter: &str) -> bool {
        let restored =
            |&(value, always): &(&Expr, bool)| always && variable(value) == Some(&format!("outer.{counter}"));
        self.changes_only_at(counter, &[Point::Site])
            || (self.changes_only_at(counter, &[Point::Site, Point::Call, Point::Arg, Point::Ret])
                && self.assigned(Point::Ret, counter).last().is_some_and(restored))
    }

    /// Whether an object keeps the location tags that it began with, until it ends.
    pub fn locations_are_fixed(&self) -> bool {
        self.location_names().all(|name| self.assigned(Point::Store, name).is_empty())
    }

    /// Whether any value of this location tag but the default is on one object only, and on all of it.
    pub fn marks_objects(&self, location: &str) -> bool {
        let is_default = |name: &str| self.member(name) == Some(0);
        self.location_names().any(|name| name == location)
            && Point::ALL.iter().all(|&point| {
                let gives = |target, allowed: &dyn Fn(&str) -> bool| {
                    self.assigned(point, target).iter().all(|(value, _)| variable(value).is_some_and(allowed))
                };
                let is_new = |name: &str| name == "fresh" || is_default(name);
                match point {
                    _ if BEGINNINGS.contains(&point) => {
                        gives(location, &|name| is_new(name) || (name == "pt" && gives("pt", &is_new)))
                    }
                    Point::Dealloc | Point::Free => gives(location, &is_default),
                    _ => gives(location, &|_| false),
                }
            })
    }
}

fn variable(value: &Expr) -> Option<&str> {
    if let ExprKind::Variable(word) = &*value.kind { Some(&word.text) } else { None }
}

fn collect<'a>(statements: &'a [Statement], variable: &str, always: bool, found: &mut Vec<(&'a Expr, bool)>) {
    for statement in statements {
        match statement {
            Statement::Assign(name, value) if name.text == variable => found.push((value, always)),
            Statement::If(_, then, otherwise) => {
                collect(then, variable, false, found);
                collect(otherwise, variable, false, found);
            }
            Statement::Assign(..) | Statement::Let(..) | Statement::Fail { .. } | Statement::Retire(_) => {}
        }
    }
}
