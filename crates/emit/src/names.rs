//! Names at file scope. The user's are kept unless two entities that C kept apart would now meet.

use std::borrow::Cow;
use std::fmt::Write;

use cordon_base::{Names, Symbol};
use cordon_ir::reach::Reach;
use cordon_ir::{GlobalId, Linkage, Module, Origin};
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};

/// The host calls these on its own, so a static local that moves to file scope must not take their symbols.
const CALLED_BY_THE_HOST: [&str; 8] = ["memcpy", "memmove", "memset", "memcmp", "bcmp", "strlen", "puts", "putchar"];

/// The kinds of entity that may need a made-up name. The discriminant is the letter that ends it.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Kind {
    Global = b'g',
    Gap = b'p',
    Sites = b's',
    Type = b't',
    Typedef = b'd',
    Record = b'r',
    Enum = b'e',
    Enumerator = b'n',
    Local = b'v',
    Operand = b'o',
    Label = b'l',
    Step = b'c',
}

pub struct FileNames<'m> {
    names: &'m Names,
    /// No name of the user's holds this text before a digit.
    marker: String,
    ordinary: EntitySet<Symbol>,
    tags: EntitySet<Symbol>,
    /// The names of every function's variables, any of which would hide a typedef that a cast needs.
    of_locals: EntitySet<Symbol>,
    keeping_their_names: EntitySet<GlobalId>,
}

impl<'m> FileNames<'m> {
    /// Names the globals at file scope. Those that `homes` puts in a function are named with its locals.
    pub fn new(module: &'m Module, reach: &Reach, homes: &SecondaryMap<GlobalId, Option<GlobalId>>) -> Self {
        let mut names = FileNames {
            names: &module.names,
            marker: unused_marker(&module.names),
            ordinary: EntitySet::new(),
            tags: EntitySet::new(),
            of_locals: EntitySet::new(),
            keeping_their_names: EntitySet::new(),
        };
        let mut claimants = Vec::new();
        for id in reach.globals() {
            let global = &module.globals[id];
            let locals = global.body().into_iter().flat_map(|body| body.locals.values());
            names.of_locals.extend(locals.filter_map(|local| local.name));
            let name = &module.names[global.name];
            match (global.linkage, global.origin) {
                _ if homes[id].is_some() => names.of_locals.extend([global.name]),
                _ if !is_identifier(name) => {}
                (Linkage::External, _) => claimants.push((0, id)),
                (Linkage::Internal, Origin::File) => claimants.push((1, id)),
                (Linkage::Internal, Origin::String) => {}
                (Linkage::Internal, _) if CALLED_BY_THE_HOST.contains(&name) => {}
                (Linkage::Internal, Origin::Local(_)) => claimants.push((2, id)),
                (Linkage::Internal, Origin::Generated) => claimants.push((3, id)),
            }
        }
        claimants.sort_unstable();
        for (_, id) in claimants {
            if names.ordinary.insert(module.globals[id].name) {
                names.keeping_their_names.insert(id);
            }
        }
        names
    }

    pub fn is_kept(&self, id: GlobalId) -> bool {
        self.keeping_their_names.contains(id)
    }

    pub fn user(&self, name: Symbol) -> Cow<'m, str> {
        let name = &self.names[name];
        if name.is_ascii() {
            return name.into();
        }
        // Universal character names mean the same under any `-finput-charset`.
        let mut escaped = String::new();
        for letter in name.chars() {
            if letter.is_ascii() {
                escaped.push(letter);
            } else {
                write!(escaped, "\\U{:08x}", u32::from(letter)).expect("writing to memory cannot fail");
            }
        }
        escaped.into()
    }

    /// A name that nothing else has. It begins with the user's, if there is one.
    pub fn made_up(&self, stem: Option<Symbol>, kind: Kind, number: usize) -> String {
        let stem = stem.filter(|&stem| is_identifier(&self.names[stem])).map(|stem| self.user(stem));
        format!("{}{}{number}{}", stem.unwrap_or_default(), self.marker, char::from(kind as u8))
    }

    /// The user's name if `kept`, and otherwise a made-up one.
    pub fn choose(&self, name: Option<Symbol>, kept: bool, kind: Kind, id: impl EntityRef) -> Cow<'m, str> {
        match name {
            Some(name) if kept => self.user(name),
            _ => self.made_up(name, kind, id.index()).into(),
        }
    }

    pub fn claim_tag(&mut self, tag: Option<Symbol>, kind: Kind, id: impl EntityRef) -> Cow<'m, str> {
        let kept = tag.is_some_and(|tag| self.tags.insert(tag));
        self.choose(tag, kept, kind, id)
    }

    pub fn claim_typedef(&mut self, name: Symbol, id: impl EntityRef) -> Cow<'m, str> {
        let kept = !self.of_locals.contains(name) && self.ordinary.insert(name);
        self.choose(Some(name), kept, Kind::Typedef, id)
    }

    /// No expression names an enumerator, so a local may hide one.
    pub fn claim_enumerator(&mut self, name: Symbol, enumeration: impl EntityRef) -> Cow<'m, str> {
        let kept = self.ordinary.insert(name);
        self.choose(Some(name), kept, Kind::Enumerator, enumeration)
    }
}

pub fn is_identifier(name: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..);
    name.bytes().next().is_some_and(|first| !first.is_ascii_digit()) && name.bytes().all(allowed)
}

/// `_` and a run of `c` that is longer than any that a name has between a `_` and a digit.
fn unused_marker(names: &Names) -> String {
    let run = |part: &str| {
        let rest = part.trim_start_matches('c');
        rest.starts_with(|next: char| next.is_ascii_digit()).then_some(part.len() - rest.len())
    };
    let longest = names.iter().flat_map(|name| name.split('_').skip(1)).filter_map(run).max();
    format!("_{}", "c".repeat(longest.unwrap_or(0) + 1))
}
