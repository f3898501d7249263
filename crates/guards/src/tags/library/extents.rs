//! Works out, at run time, how many bytes a function of the C library touches.

use cordon_ir::*;
use cordon_libc::{Extent, Quantity, Returned, Unit, Until, Usage};

use super::LibraryCall;
use crate::shared::library::quantities::{self, Measures, at_least_zero, character_size, product, unit_size};
use crate::shared::library::strings::Search;
use crate::tags::shadow::Range;

impl Measures for LibraryCall<'_, '_, '_> {
    fn edit(&mut self) -> &mut Module {
        self.tagger.module
    }

    fn argument_size(&mut self, position: usize) -> ExprId {
        self.count(self.arguments[position].value)
    }

    fn pointee(&mut self, position: usize) -> ExprId {
        let (value, width) = (self.arguments[position].value, self.item_size(position));
        let arguments = vec![self.tagger.word(value), self.tagger.module.size(width)];
        self.tagger.word_from("__cordon_tags_integer_at", arguments)
    }

    fn length(&mut self, position: usize) -> ExprId {
        let Usage::String { .. } = self.function.parameters[position].usage else { return self.scanned(position) };
        let arguments = self.scan_arguments(position);
        self.tagger.word_from("__cordon_tags_length", arguments)
    }

    fn item_size(&self, position: usize) -> u64 {
        self.tagger.pointee_size(self.arguments[position].value).unwrap_or(1)
    }

    fn variable_product(&mut self, left: ExprId, right: ExprId) -> ExprId {
        self.tagger.word_from("__cordon_tags_product", vec![left, right])
    }
}

impl LibraryCall<'_, '_, '_> {
    pub(super) fn unlimited(&mut self) -> ExprId {
        self.tagger.module.size(u64::MAX)
    }

    /// So many bytes from an argument, or none if it may be null and is.
    pub(super) fn range(&mut self, position: usize, mut size: ExprId) -> Range {
        let argument = self.arguments[position];
        if self.function.parameters.get(position).is_none_or(|parameter| parameter.nullable) {
            let zero = self.tagger.zero();
            size = self.tagger.module.select(argument.value, size, zero);
        }
        let (types, typed) = (&self.tagger.module.types, self.tagger.uncast(argument.value));
        let pointee = types.pointee(self.tagger.module.type_of(typed)).filter(|&it| !types.is_void(it));
        let volatile = pointee.is_some_and(|it| types.qualifiers(it).contains(Qualifiers::VOLATILE));
        Range { volatile, ..Range::new(argument.value, size, argument.tag) }
    }

    pub(super) fn bytes(&mut self, position: usize, extent: &Extent) -> ExprId {
        quantities::bytes(self, position, extent)
    }

    pub(super) fn quantity(&mut self, quantity: &Quantity) -> ExprId {
        quantities::quantity(self, quantity)
    }

    /// A value as a size. A negative one is zero.
    pub(super) fn count(&mut self, value: ExprId) -> ExprId {
        match self.tagger.module.types.is_signed(self.tagger.module.type_of(value)) {
            true => at_least_zero(self.tagger.module, value),
            false => self.tagger.word(value),
        }
    }

    /// The start of a string or a searched range, the size of its characters, and their greatest number.
    fn scan_arguments(&mut self, position: usize) -> Vec<ExprId> {
        let (unit, limit) = match &self.function.parameters[position].usage {
            Usage::String { width, limit } => (character_size(*width), limit.as_ref()),
            Usage::Format(_, width) => (character_size(*width), None),
            Usage::Read(extent) => (unit_size(self, position, extent.unit), Some(&extent.count)),
            _ => (1, None),
        };
        let limit = limit.map(|limit| self.quantity(limit)).unwrap_or_else(|| self.unlimited());
        vec![self.tagger.word(self.arguments[position].value), self.tagger.module.size(unit), limit]
    }

    /// The bytes that are read before a terminator, a limit or a search stops the function.
    pub(super) fn scanned(&mut self, position: usize) -> ExprId {
        let (parameter, mut arguments) = (&self.function.parameters[position], self.scan_arguments(position));
        let mut word = |other: usize| self.tagger.word(self.arguments[other].value);
        let (search, operand, is_string) = match parameter.until {
            Some(Until::Char(other)) if matches!(parameter.usage, Usage::Read(_)) => {
                arguments.push(word(other));
                return self.tagger.word_from("__cordon_tags_found", arguments);
            }
            Some(Until::Char(other)) => (Search::Character, word(other), false),
            Some(Until::In(other)) => (Search::In, word(other), true),
            Some(Until::Outside(other)) => (Search::Outside, word(other), true),
            Some(Until::Match(other)) => (Search::Match, word(other), true),
            Some(Until::Differs(other)) => (Search::Difference, word(other), true),
            Some(Until::DiffersFolded(other)) => (Search::FoldedDifference, word(other), true),
            Some(Until::Integer(base)) => (Search::Integer, word(base), false),
            Some(Until::Decimal) => (Search::Integer, self.tagger.module.size(10), false),
            Some(Until::Float) => (Search::Float, self.tagger.zero(), false),
            Some(Until::Character) => (Search::Multibyte, self.tagger.zero(), false),
            Some(Until::Converted(_)) | None => return self.tagger.word_from("__cordon_tags_scanned", arguments),
        };
        arguments.extend([self.tagger.module.size(search as u64), operand, self.tagger.module.size(is_string.into())]);
        self.tagger.word_from("__cordon_tags_searched", arguments)
    }

    /// What a function such as `strcat` adds to a string.
    pub(super) fn appended(&mut self, position: usize, extent: &Extent) -> Range {
        let kept = self.bytes(position, &Extent { count: Quantity::Length(position), unit: extent.unit });
        let (whole, argument) = (self.bytes(position, extent), self.arguments[position]);
        let size = self.tagger.module.binary(BinaryOp::Subtract, whole, kept);
        Range::new(self.tagger.module.byte_offset(argument.value, kept), size, argument.tag)
    }

    /// How much of its limit a call has filled.
    pub(super) fn filled(&mut self, position: usize, limit: ExprId, result: Option<ExprId>) -> ExprId {
        let Usage::Fill(extent) = &self.function.parameters[position].usage else { return limit };
        let (value, zero) = (self.arguments[position].value, self.tagger.zero());
        let unit = extent.as_ref().map_or(1, |extent| unit_size(self, position, extent.unit));
        let size = match (&self.function.result, result, extent) {
            (Returned::Count, Some(result), Some(extent)) => {
                let mut count = self.count(result);
                if let Quantity::Product(each, _) = &extent.count {
                    let each = self.quantity(each);
                    count = product(self, count, each);
                }
                let unit = self.tagger.module.size(unit);
                product(self, count, unit)
            }
            _ if self.tagger.pointee_size(value).is_none()
                || extent.as_ref().is_some_and(|it| it.unit == Unit::Wide) =>
            {
                let unit = self.tagger.module.size(unit);
                let most = self.tagger.module.binary(BinaryOp::Divide, limit, unit);
                let arguments = vec![self.tagger.word(value), unit, most];
                self.tagger.word_from("__cordon_tags_scanned", arguments)
            }
            _ if self.tagger.module.exprs.as_int(limit) == Some(u64::MAX.into()) => zero,
            _ => limit,
        };
        let is_within = self.tagger.module.binary(BinaryOp::Less, size, limit);
        let size = self.tagger.module.select(is_within, size, limit);
        // A null result says that nothing was written.
        result
            .filter(|&result| self.is_pointer(result))
            .map_or(size, |result| self.tagger.module.select(result, size, zero))
    }
}
