//! Initialisers (C11 6.7.9): resolves designators, elided braces and overriding into a sparse tree of parts.

use std::collections::BTreeMap;

use super::builtin::Wanted;
use super::*;
use crate::tree::{Step, Store};

/// The value of an object or of a part of one.
#[derive(Clone)]
pub(super) enum Part {
    /// Converted to the part's type.
    Value(ExprId),
    /// A string's elements, as the target stores them. The rest of the array is zero.
    Units(Box<[u8]>),
    Parts(Parts),
}

/// Fields or elements. What is left out is zero, or else is as in `base`.
#[derive(Clone, Default)]
pub(super) struct Parts {
    pub base: Option<ExprId>,
    /// By first position: the last position, and the value of each from the one to the other.
    pub ranges: BTreeMap<u64, (u64, Part)>,
}

impl Default for Part {
    fn default() -> Self {
        Part::Parts(Parts::default())
    }
}

impl Part {
    pub fn member(position: u64, value: ExprId) -> Part {
        Part::Parts(Parts { base: None, ranges: BTreeMap::from([(position, (position, Part::Value(value)))]) })
    }
}

impl Parts {
    /// Makes a range begin at `position`, if one runs across it.
    fn split_at(&mut self, position: u64) {
        if let Some((_, (last, part))) =
            self.ranges.range_mut(..position).next_back().filter(|(_, it)| it.0 >= position)
        {
            let rest = (std::mem::replace(last, position - 1), part.clone());
            self.ranges.insert(position, rest);
        }
    }

    /// Gives the parts that exactly cover a range, with zero in its gaps.
    fn cover(&mut self, first: u64, last: u64) -> impl Iterator<Item = &mut Part> {
        if self.ranges.last_key_value().is_none_or(|(_, &(end, _))| end < first) {
            self.ranges.insert(first, (last, Part::default()));
        } else {
            self.split_at(first);
            self.split_at(last + 1);
            let present = self.ranges.range(first..=last).map(|(&start, &(end, _))| (start, end));
            let mut next = first;
            for (start, end) in present.chain([(last + 1, last)]).collect::<Vec<_>>() {
                if next < start {
                    self.ranges.insert(next, (start - 1, Part::default()));
                }
                next = end + 1;
            }
        }
        self.ranges.range_mut(first..=last).map(|(_, (_, part))| part)
    }
}

/// One level of the current object: an aggregate, and the position in it that the next value goes to.
#[derive(Clone, Copy)]
struct Level {
    ty: TypeId,
    first: u64,
    last: u64,
}

/// A string this short goes into a longer automatic array element by element, so that no padded copy is stored.
const SHORT_STRING: usize = 16;

impl Typer<'_> {
    /// Gives the value, and the type as the value completes it.
    pub(super) fn initializer(&mut self, mut ty: TypeId, written: ast::InitializerId) -> (Part, TypeId) {
        let mut length = None;
        let value = match &self.ast[written] {
            ast::Initializer::List { loc, elements } => self.braced(ty, elements, &mut length, *loc),
            ast::Initializer::Expr(expr) => self.string_for(ty, *expr, &mut length).unwrap_or_else(|| {
                let value = self.expression_wanting(*expr, Wanted::Type(ty));
                self.whole_value(value, &mut ty)
            }),
        };
        if variable_length::has_variable_size(self.types(), ty)
            && !matches!(&value, Part::Parts(it) if it.ranges.is_empty())
        {
            let loc = match self.ast[written] {
                ast::Initializer::List { loc, .. } => loc,
                ast::Initializer::Expr(expr) => self.ast[expr].loc,
            };
            return (Part::default(), self.reject_type(loc, "a variable-length array cannot be initialized"));
        }
        if self.types().array_length(ty) == Some(Length::Unknown) {
            let given = match &value {
                Part::Parts(parts) => parts.ranges.last_key_value().map(|(_, &(last, _))| last + 1),
                Part::Value(_) | Part::Units(_) => length,
            };
            ty = self.with_length(ty, given.unwrap_or(0));
        }
        (value, ty)
    }

    pub(super) fn with_length(&mut self, array: TypeId, length: u64) -> TypeId {
        let TypeKind::Array { element, annotation, .. } = *self.types().kind(array) else { return array };
        self.module.types.intern(TypeKind::Array { element, length: Length::Fixed(length), annotation })
    }

    /// One expression for a whole part. An array takes a string that `_Generic` chose or, if static, a compound literal.
    fn whole_value(&mut self, value: ExprId, ty: &mut TypeId) -> Part {
        if !self.types().is_array(*ty) {
            let value = self.value(value);
            return Part::Value(self.convert_as_assigned(value, *ty, Purpose::Initialization));
        }
        if !self.is_whole_array(value, *ty) {
            if !self.is_invalid(value) {
                self.error(self.loc(value), "an array's initializer must be a list in braces, or a string of its kind");
            }
            *ty = TypeId::INVALID;
            return Part::default();
        }
        if let (Some(Length::Unknown), Some(Length::Fixed(length))) =
            (self.types().array_length(*ty), self.types().array_length(self.ty(value)))
        {
            *ty = self.with_length(*ty, length);
        }
        match *self.kind(value) {
            ExprKind::Global(id)
                if let Definition::Data(cordon_ir::Init::Units(bytes)) = &self.global(id).definition =>
            {
                Part::Units(bytes.clone())
            }
            _ => Part::Value(self.node(ExprKind::Load(value), *ty, self.loc(value))),
        }
    }

    fn is_whole_array(&self, value: ExprId, ty: TypeId) -> bool {
        let is_literal = matches!(*self.kind(value), ExprKind::Global(id) if matches!(self.global(id).origin, Origin::String | Origin::Generated));
        is_literal && self.compatible_unqualified(self.ty(value), ty)
    }

    /// The elements of a string literal, if it is one and the type is an array that it can fill.
    fn string_for(&mut self, ty: TypeId, expr: ast::ExprId, length: &mut Option<u64>) -> Option<Part> {
        let ast::ExprKind::String(literal) = &self.ast[expr].kind else { return None };
        let TypeKind::Array { element, length: room, .. } = *self.types().kind(ty) else { return None };
        let (unit, types) = (self.unit_type(literal.encoding), self.types());
        if !types.is_integer(element) || types.bits(element) != types.bits(unit) {
            return None;
        }
        *length = Some(literal.units.len() as u64 + 1);
        let (room, terminator) = match room {
            Length::Fixed(room) => (room as usize, None),
            Length::Unknown | Length::Variable(_) => (usize::MAX, Some(0)),
        };
        Some(Part::Units(self.encode(literal.units.iter().take(room).map(|&it| it.into()).chain(terminator), unit)))
    }

    /// Whether braces round the type hold its parts, rather than the one value of a scalar.
    fn has_parts(&self, ty: TypeId) -> bool {
        self.types().is_aggregate(ty) || self.types().is_vector(ty)
    }

    fn braced(&mut self, ty: TypeId, elements: &[ast::InitializerElement], length: &mut Option<u64>, loc: Loc) -> Part {
        let sole = elements.first().filter(|first| first.designators.is_empty()).map(|first| first.value);
        if let Some(ast::Initializer::Expr(expr)) = sole.map(|sole| &self.ast[sole])
            && let Some(string) = self.string_for(ty, *expr, length)
        {
            return string;
        }
        let is_pair = self.types().is_complex(ty) && elements.len() == 2 && self.host() == Host::Clang;
        if !self.has_parts(ty) && !is_pair {
            if sole.is_none() && !elements.is_empty() && !self.types().is_invalid(ty) {
                self.error(loc, format!("'{}' has no parts to designate", self.spell(ty)));
            }
            return sole.map_or_else(Part::default, |sole| recurse(|| self.initializer(ty, sole).0));
        }
        let (mut value, mut levels) = (Part::default(), vec![self.first_level(ty)]);
        for element in elements {
            if !element.designators.is_empty() {
                match self.designate(ty, &element.designators) {
                    Some(designated) => levels = designated,
                    None => continue,
                }
            }
            if let Some(part) = recurse(|| self.next_part(&mut levels, element.value)) {
                self.put(&mut value, &levels, part);
            }
            self.advance(&mut levels);
        }
        value
    }

    fn first_level(&self, ty: TypeId) -> Level {
        let first = self.next_position(ty, 0);
        Level { ty, first, last: first }
    }

    /// Unnamed bit-fields take no value.
    fn next_position(&self, ty: TypeId, from: u64) -> u64 {
        let rest = self.types().fields(ty).iter().skip(from as usize);
        from + rest.take_while(|field| field.name.is_none() && field.bits.is_some()).count() as u64
    }

    /// The type at a position, if the aggregate has that position.
    pub(super) fn part_type(&self, ty: TypeId, position: u64) -> Option<TypeId> {
        match *self.types().kind(ty) {
            TypeKind::Array { element, length: Length::Fixed(length), .. } => (position < length).then_some(element),
            TypeKind::Array { element, .. } => Some(element),
            TypeKind::Vector { element, lanes } => (position < lanes.into()).then_some(element),
            TypeKind::Complex(part) => (position < 2).then_some(part),
            _ => self.types().fields(ty).get(position as usize).map(|field| field.ty),
        }
    }

    fn advance(&self, levels: &mut Vec<Level>) {
        for level in levels.iter_mut() {
            level.first = level.last;
        }
        while let Some(level) = levels.last_mut() {
            let next = if self.types().is_union(level.ty) {
                self.types().fields(level.ty).len() as u64
            } else {
                level.last + 1
            };
            level.first = self.next_position(level.ty, next);
            level.last = level.first;
            if self.part_type(level.ty, level.first).is_some() || levels.len() == 1 {
                break;
            }
            levels.pop();
        }
    }

    fn designate(&mut self, mut ty: TypeId, designators: &[ast::Designator]) -> Option<Vec<Level>> {
        let mut levels = Vec::new();
        for &designator in designators {
            let (first, last) = match designator {
                ast::Designator::Member(name) => {
                    for position in self.member_path(ty, name)?.into_iter().map(u64::from) {
                        levels.push(Level { ty, first: position, last: position });
                        ty = self.part_type(ty, position)?;
                    }
                    continue;
                }
                ast::Designator::Index(index) => (index, None),
                ast::Designator::Range(first, last) => (first, Some(last)),
            };
            let (loc, first) = (self.ast[first].loc, self.integer_constant(first, "a designator")?);
            let last = last.map_or(Some(first), |last| self.integer_constant(last, "a designator"))?;
            let element = self.types().element(ty).filter(|_| self.has_parts(ty));
            let size = element.and_then(|it| self.types().size_of(it)).unwrap_or(1).max(1);
            let within = 0 <= first && first <= last && last < (self.largest_object() / size).into();
            if element.is_none() || !within || self.part_type(ty, last as u64).is_none() {
                if !self.types().is_invalid(ty) {
                    self.error(loc, format!("the designator is outside '{}'", self.spell(ty)));
                }
                return None;
            }
            levels.push(Level { ty, first: first as u64, last: last as u64 });
            ty = element?;
        }
        Some(levels)
    }

    /// Types one element for the current object, which descends where braces are elided. An excess element, which
    /// the hosts only warn of, gives nothing.
    fn next_part(&mut self, levels: &mut Vec<Level>, written: ast::InitializerId) -> Option<Part> {
        let mut typed = None;
        loop {
            let level = levels.last()?;
            let mut ty = self.part_type(level.ty, level.first)?;
            let expr = match &self.ast[written] {
                ast::Initializer::List { loc, elements } => return Some(self.braced(ty, elements, &mut None, *loc)),
                ast::Initializer::Expr(expr) => *expr,
            };
            if let Some(string) = self.string_for(ty, expr, &mut None) {
                return Some(string);
            }
            let descends = self.has_parts(ty) && matches!(self.ast[expr].kind, ast::ExprKind::String(_));
            if !descends {
                let wanted = if self.types().is_array(ty) { self.types().innermost_element(ty) } else { ty };
                let value = *typed.get_or_insert_with(|| self.expression_wanting(expr, Wanted::Type(wanted)));
                let from = self.ty(value);
                let is_whole = match self.types().is_array(ty) {
                    true => self.is_whole_array(value, ty),
                    false => self.compatible_unqualified(from, ty) || self.are_like_vectors(from, ty),
                };
                if is_whole || !self.has_parts(ty) {
                    return Some(self.whole_value(value, &mut ty));
                }
            }
            levels.push(self.first_level(ty));
        }
    }

    fn put(&mut self, whole: &mut Part, levels: &[Level], value: Part) {
        let Some((level, deeper)) = levels.split_first() else { return *whole = value };
        let mut parts = self.take_apart(std::mem::take(whole), level.ty);
        if self.types().is_union(level.ty) && !parts.ranges.contains_key(&level.first) {
            parts.ranges.clear();
        }
        {
            let mut covered = parts.cover(level.first, level.last);
            let first = covered.next();
            for part in covered {
                recurse(|| self.put(part, deeper, value.clone()));
            }
            if let Some(part) = first {
                recurse(|| self.put(part, deeper, value));
            }
        }
        *whole = Part::Parts(parts);
    }

    /// Opens a part so that some of it can be overridden. gcc then forgets a whole struct's value, and clang keeps it.
    fn take_apart(&mut self, part: Part, ty: TypeId) -> Parts {
        match part {
            Part::Parts(parts) => parts,
            Part::Value(value) => {
                Parts { base: (self.host() == Host::Clang).then_some(value), ranges: BTreeMap::new() }
            }
            Part::Units(bytes) => {
                let element = self.types().element(ty).map_or(TypeId::CHAR, |it| self.module.types.unqualified(it));
                let count = bytes.len() as u64 / self.types().size_of(element).unwrap_or(1);
                let unit = |position| {
                    let value = self.int(self.decode(&bytes, position, element), element, Loc::GENERATED);
                    (position, (position, Part::Value(value)))
                };
                Parts { base: None, ranges: (0..count).map(unit).collect() }
            }
        }
    }

    /// The one value of a scalar or a vector.
    pub(super) fn scalar_value(&mut self, part: &Part, ty: TypeId, loc: Loc) -> ExprId {
        let ty = self.module.types.unqualified(ty);
        let (parts, element) = match (part, self.types().element(ty)) {
            (Part::Value(value), _) => return *value,
            (Part::Parts(parts), Some(element)) => (parts, element),
            _ => return self.zero(ty, loc),
        };
        let mut lanes = vec![self.zero(element, loc); self.types().lanes(ty).unwrap_or(2) as usize];
        for (&first, (last, lane)) in &parts.ranges {
            lanes[first as usize..=*last as usize].fill(self.scalar_value(lane, element, loc));
        }
        self.node(ExprKind::Compose(lanes.into()), ty, loc)
    }

    /// The stores for an automatic object.
    pub(super) fn flatten(&mut self, value: &Part, ty: TypeId, loc: Loc) -> tree::Initializer {
        let mut flat = tree::Initializer::default();
        self.flatten_into(value, ty, &mut Vec::new(), &mut flat, loc);
        flat
    }

    fn flatten_into(&mut self, part: &Part, ty: TypeId, path: &mut Vec<Step>, flat: &mut tree::Initializer, loc: Loc) {
        if self.types().array_length(ty) == Some(Length::Unknown) {
            if !matches!(part, Part::Parts(parts) if parts.ranges.is_empty()) {
                self.error(loc, "only a static object's flexible array member can be initialized");
            }
            return;
        }
        let value = match part {
            Part::Parts(parts) if self.types().is_aggregate(ty) => {
                return self.flatten_parts(parts, ty, path, flat, loc);
            }
            Part::Units(bytes)
                if bytes.len() <= SHORT_STRING && self.types().size_of(ty) > Some(2 * SHORT_STRING as u64) =>
            {
                let parts = self.take_apart(part.clone(), ty);
                return self.flatten_parts(&parts, ty, path, flat, loc);
            }
            Part::Units(bytes) => {
                let string = self.string_object(bytes.clone(), ty, loc);
                self.node(ExprKind::Load(string), ty, loc)
            }
            Part::Value(_) | Part::Parts(_) => self.scalar_value(part, ty, loc),
        };
        flat.stores.push(Store { path: path[..].into(), value });
    }

    fn flatten_parts(
        &mut self,
        parts: &Parts,
        ty: TypeId,
        path: &mut Vec<Step>,
        flat: &mut tree::Initializer,
        loc: Loc,
    ) {
        let given: u64 = parts.ranges.iter().map(|(first, (last, _))| last - first + 1).sum();
        let is_array = self.types().is_array(ty);
        match parts.base {
            Some(value) => flat.stores.push(Store { path: path[..].into(), value }),
            None => flat.zero_first |= self.part_type(ty, given).is_some(),
        }
        for (&first, &(last, ref part)) in &parts.ranges {
            path.push(match is_array {
                true if first == last => Step::Index(first),
                true => Step::Range(first, last),
                false => Step::Field(first as u32),
            });
            let part_type = self.part_type(ty, first).unwrap_or(TypeId::INVALID);
            recurse(|| self.flatten_into(part, part_type, path, flat, loc));
            path.pop();
        }
    }
}
