//! Checks strings, and ranges that are read only until something is found.

use cordon_ir::*;
use cordon_libc::{Extent, Quantity, Role, Unit, Until, Usage, Width};

use super::quantities::{character_size, quantity, smaller};
use super::{Caller, LibraryCall};

/// `enum search` of `runtime/library/searches.c`.
#[derive(Clone, Copy)]
pub enum Search {
    Character,
    In,
    Outside,
    Match,
    Difference,
    FoldedDifference,
    Integer,
    Float,
    Multibyte,
}

/// The rest of a string literal, from where a pointer points.
pub struct Literal<'a> {
    /// Its bytes, which may leave out zeroes at the end.
    bytes: &'a [u8],
    character_size: u64,
}

impl<'a> Literal<'a> {
    /// The characters before the terminator, if it is narrow.
    pub fn text(&self) -> Option<&'a [u8]> {
        self.bytes.split(|&byte| byte == 0).next().filter(|_| self.character_size == 1)
    }
}

pub fn literal(module: &Module, pointer: ExprId) -> Option<Literal<'_>> {
    let Address { base: Base::Global(id), offset } = module.split_pointer(pointer) else { return None };
    let Global { origin: Origin::String, definition: Definition::Data(Init::Units(bytes)), ty, .. } =
        &module.globals[id]
    else {
        return None;
    };
    let character_size = module.types.size_of(module.types.element(*ty)?)?;
    let size = module.types.size_of(*ty)?;
    let offset = u64::try_from(offset).ok().filter(|&offset| offset < size && offset % character_size == 0)?;
    Some(Literal { bytes: bytes.get(offset as usize..).unwrap_or_default(), character_size })
}

impl<C: Caller> LibraryCall<'_, C> {
    fn is_literal(&self, pointer: ExprId, width: Width) -> bool {
        literal(self.caller.module(), pointer).is_some_and(|it| it.character_size == character_size(width))
    }

    pub fn check_string_argument(&mut self, position: usize, width: Width, limit: Option<&Quantity>) {
        let string = self.arguments[position];
        if self.is_length_needed(position) {
            self.lengths[position] = Some(self.measure(string, width, limit));
        } else if self.is_literal(string, width) {
            self.caller.mark(Safety::Proved);
        } else {
            self.unless_null(position, |this| this.check_string(position, string, width, limit));
        }
    }

    fn is_length_needed(&self, position: usize) -> bool {
        let is_result = matches!(self.function.role, Some(Role::Length | Role::Duplicate));
        is_result
            || self.function.parameters.iter().any(|parameter| match (&parameter.usage, &parameter.grows_to) {
                (Usage::Write(extent), _) | (_, Some(extent)) => extent.count.needs_length_of(position),
                _ => false,
            })
    }

    fn limit(&mut self, limit: Option<&Quantity>) -> ExprId {
        quantity(self, limit.unwrap_or(&Quantity::Unlimited))
    }

    fn measure_literal(&self, string: ExprId) -> Option<u64> {
        literal(self.caller.module(), string)?.text().map(|text| text.len() as u64)
    }

    /// Checks a string, and gives its length.
    fn measure(&mut self, string: ExprId, width: Width, limit: Option<&Quantity>) -> ExprId {
        let limit = self.limit(limit);
        if let (Some(length), Width::Narrow) = (self.measure_literal(string), width) {
            self.caller.mark(Safety::Proved);
            let length = self.caller.edit().size(length);
            return smaller(self.caller.edit(), length, limit);
        }
        let unit = self.int(character_size(width));
        let arguments = self.check_operands(string, Action::Read, vec![limit, unit]);
        self.caller.runtime_value(TypeId::SIZE, "__cordon_string_length", arguments)
    }

    /// Checks the argument of `%s`, which may be null.
    pub fn check_printed_string(&mut self, string: ExprId, width: Width, limit: Option<ExprId>) {
        if !self.is_literal(string, width) {
            let more = vec![limit.unwrap_or_else(|| self.unlimited()), self.int(character_size(width))];
            self.when(string, |this| this.check_by("__cordon_check_string", string, Action::Read, more));
        }
    }

    /// Checks `string` as the parameter at `position` says, which is that string or points to it.
    pub fn check_string(&mut self, position: usize, string: ExprId, width: Width, limit: Option<&Quantity>) {
        let (mut limit, unit) = (self.limit(limit), self.int(character_size(width)));
        let (search, operand) = match self.function.parameters[position].until {
            Some(Until::Char(character)) => (Search::Character, self.arguments[character]),
            Some(Until::In(set)) => (Search::In, self.arguments[set]),
            Some(Until::Outside(set)) => (Search::Outside, self.arguments[set]),
            Some(Until::Match(needle)) => (Search::Match, self.arguments[needle]),
            Some(until @ (Until::Differs(other) | Until::DiffersFolded(other))) => {
                let folded = matches!(until, Until::DiffersFolded(_));
                if !self.is_literal(self.arguments[other], width) {
                    return self.check_comparison(position, other, limit, unit, folded);
                }
                // No more is read than the literal has, which often settles it without a search.
                let most = self.measure_literal(self.arguments[other]).map_or(u64::MAX, |length| length + 1);
                let most = self.caller.edit().size(most);
                limit = smaller(self.caller.edit(), limit, most);
                (if folded { Search::FoldedDifference } else { Search::Difference }, self.arguments[other])
            }
            Some(Until::Integer(base)) => (Search::Integer, self.arguments[base]),
            Some(Until::Decimal) => (Search::Integer, self.int(10)),
            Some(Until::Float) => (Search::Float, self.int(0)),
            Some(Until::Character) => (Search::Multibyte, self.int(0)),
            until @ (Some(Until::Converted(_)) | None) => {
                // Each character that is written takes at least one that is read, and glibc measures so many first.
                if let Some(Until::Converted(to)) = until
                    && let Usage::Fill(Some(extent)) = &self.function.parameters[to].usage
                {
                    let written = quantity(self, &extent.count);
                    let least = smaller(self.caller.edit(), written, limit);
                    limit = self.caller.edit().select(self.arguments[to], least, limit);
                }
                return self.check_by("__cordon_check_string", string, Action::Read, vec![limit, unit]);
            }
        };
        let more = vec![limit, unit, self.int(search as u8), self.caller.edit().convert(operand, TypeId::SIZE)];
        self.check_by("__cordon_check_search", string, Action::Read, more);
    }

    /// One check serves both strings, so the second has none.
    fn check_comparison(&mut self, position: usize, other: usize, limit: ExprId, unit: ExprId, folded: bool) {
        if position < other {
            let more = self.bounded(self.arguments[other]).into_iter().chain([limit, unit, self.int(folded)]).collect();
            self.check_by("__cordon_check_comparison", self.arguments[position], Action::Read, more);
        }
    }

    /// The range of `memchr` and its kin.
    pub fn check_searched_range(&mut self, position: usize, extent: &Extent) {
        let Some(Until::Char(character)) = self.function.parameters[position].until else { return };
        let width = if extent.unit == Unit::Wide { Width::Wide } else { Width::Narrow };
        let (pointer, limit) = (self.arguments[position], quantity(self, &extent.count));
        let (unit, character) = (self.int(character_size(width)), self.arguments[character]);
        let arguments = self.check_operands(pointer, Action::Read, vec![limit, unit, character]);
        self.lengths[position] = Some(self.caller.runtime_value(TypeId::SIZE, "__cordon_searched_length", arguments));
    }

    /// `strtok` and its kin, whose delimiters and place have been checked.
    pub fn check_token(&mut self) {
        let Usage::String { width, .. } = self.function.parameters[0].usage else { return };
        let null = self.caller.edit().int(0, TypeId::VOID_POINTER);
        let rest = self.function.position("rest").map_or(null, |rest| self.arguments[rest]);
        let more = vec![self.int(character_size(width)), self.arguments[1], rest];
        self.check_by("__cordon_check_token", self.arguments[0], Action::Read, more);
    }
}
