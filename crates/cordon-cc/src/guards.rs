//! The guards of one file: the names in `-fcordon=LIST`, how lists combine, and which results link together.

use std::collections::BTreeSet;
use std::fmt;

use crate::spelling::suggest;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Base {
    #[default]
    Memory,
    Declared,
    Pools,
    Strict,
    Pvi,
    Pnvi,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Addition {
    Dependent,
    Compartments,
    Flow,
    /// `-fcordon-policy` has named a user's policy.
    Policy,
}

const BASES: [(&str, Base); 7] = [
    ("memory", Base::Memory),
    ("declared", Base::Declared),
    ("pools", Base::Pools),
    ("strict", Base::Strict),
    ("pvi", Base::Pvi),
    ("pnvi", Base::Pnvi),
    ("none", Base::None),
];

const ADDITIONS: [(&str, Addition); 4] = [
    ("dependent", Addition::Dependent),
    ("compartments", Addition::Compartments),
    ("flow", Addition::Flow),
    ("policy", Addition::Policy),
];

fn by_name<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|row| row.0 == name).map(|row| row.1)
}

fn name_of<T: PartialEq>(table: &[(&'static str, T)], guard: T) -> &'static str {
    table.iter().find(|row| row.1 == guard).map_or("", |row| row.0)
}

/// One `-fcordon=LIST`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct GuardList {
    base: Option<Base>,
    additions: BTreeSet<Addition>,
}

impl GuardList {
    pub fn parse(text: &str) -> Result<GuardList, String> {
        let mut list = GuardList::default();
        for name in text.split(',').map(str::trim) {
            if let Some(base) = by_name(&BASES, name) {
                if let Some(other) = list.base.replace(base).filter(|&other| other != base) {
                    return Err(format!("'{}' and '{name}' are both bases; a file has one", name_of(&BASES, other)));
                }
            } else if let Some(addition) = by_name(&ADDITIONS, name) {
                list.additions.insert(addition);
            } else {
                let names = BASES.iter().map(|row| row.0).chain(ADDITIONS.iter().map(|row| row.0));
                return Err(format!("unknown guard '{name}'{}", suggest(name, names)));
            }
        }
        Ok(list)
    }
}

/// One base and any number of additions.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Guards {
    pub base: Base,
    pub additions: BTreeSet<Addition>,
}

impl Guards {
    /// Applies lists in order: a base replaces the one before, additions accumulate, and `none` starts afresh.
    pub fn combine<'a>(lists: impl IntoIterator<Item = &'a GuardList>) -> Result<Guards, String> {
        let mut guards = Guards::default();
        for list in lists {
            if list.base == Some(Base::None) {
                guards.additions.clear();
            }
            guards.base = list.base.unwrap_or(guards.base);
            guards.additions.extend(&list.additions);
        }
        guards.checked()
    }

    /// Refuses additions that the base does not take.
    pub fn checked(self) -> Result<Guards, String> {
        let guards = self;
        match guards.base {
            Base::None if !guards.additions.is_empty() => Err(format!("in '{guards}': 'none' takes no additions")),
            Base::Pools if guards.uses_tags() => Err(format!("in '{guards}': 'pools' takes no tag policies")),
            _ => Ok(guards),
        }
    }

    pub fn has(&self, addition: Addition) -> bool {
        self.additions.contains(&addition)
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        let additions = self.additions.iter().map(|&addition| name_of(&ADDITIONS, addition));
        std::iter::once(name_of(&BASES, self.base)).chain(additions)
    }

    fn uses_tags(&self) -> bool {
        self.has(Addition::Compartments) || self.has(Addition::Flow) || self.has(Addition::Policy)
    }

    /// Whether any policy is active, as the base or as an addition.
    pub fn keeps_tags(&self) -> bool {
        self.uses_tags() || matches!(self.base, Base::Strict | Base::Pvi | Base::Pnvi)
    }

    /// Whether the code calls into the run-time library. Code that does not links with any other.
    pub fn needs_runtime(&self) -> bool {
        !matches!(self.base, Base::Declared | Base::None) || self.uses_tags()
    }

    /// Why code built with these guards cannot share a program with code built with `other`, if it cannot.
    pub fn conflict_with(&self, other: &Guards) -> Option<&'static str> {
        let policies =
            |guards: &Guards| [Addition::Compartments, Addition::Flow, Addition::Policy].map(|it| guards.has(it));
        if !self.needs_runtime() || !other.needs_runtime() {
            None
        } else if policies(self) != policies(other) {
            Some("a tag policy holds only if all guarded code keeps its tags")
        } else if self.base != other.base && self.base != Base::Declared && other.base != Base::Declared {
            Some("the two bases keep different records of the same memory")
        } else {
            None
        }
    }
}

impl fmt::Display for Guards {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.names().collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn combine(flags: &str) -> Result<Guards, String> {
        Guards::combine(&flags.split_whitespace().map(GuardList::parse).collect::<Result<Vec<_>, _>>()?)
    }

    #[test]
    fn lists_combine() {
        for (flags, expected) in [
            ("", "memory"),
            ("flow", "memory,flow"),
            ("flow,dependent declared", "declared,dependent,flow"),
            ("declared flow", "declared,flow"),
            ("flow none", "none"),
            ("none pvi", "pvi"),
        ] {
            assert_eq!(combine(flags).unwrap().to_string(), expected);
        }
    }

    #[test]
    fn bad_lists_say_why() {
        for (flags, reason) in [
            ("memory,declared", "both bases"),
            ("none,flow", "takes no additions"),
            ("none dependent", "takes no additions"),
            ("pools,flow", "no tag policies"),
            ("memroy", "did you mean 'memory'?"),
            ("memory,", "unknown guard ''"),
        ] {
            assert!(combine(flags).unwrap_err().contains(reason), "{flags}");
        }
    }

    #[test]
    fn mixes_link_or_conflict() {
        for (first, second, links) in [
            ("declared,dependent", "pools", true),
            ("none", "pnvi,flow", true),
            ("memory", "memory,dependent", true),
            ("declared,flow", "memory,flow", true),
            ("memory", "pvi", false),
            ("memory", "memory,flow", false),
        ] {
            let (first, second) = (combine(first).unwrap(), combine(second).unwrap());
            assert_eq!(first.conflict_with(&second).is_none(), links, "{first} with {second}");
            assert_eq!(second.conflict_with(&first).is_none(), links, "{second} with {first}");
        }
    }
}
