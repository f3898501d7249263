//! The first values of static objects, as IR constants that the host will evaluate.

use cordon_ir::{self as ir, ElementRange, Init};

use super::initializer::{Part, Parts};
use super::*;

/// The place of the expression that is not constant.
type Constant<T> = Result<T, Loc>;

impl Typer<'_> {
    pub(super) fn static_data(&mut self, value: &Part, ty: TypeId) -> Init {
        self.static_part(value, ty).unwrap_or_else(|loc| {
            self.error(loc, "the initializer of a static object must be constant");
            Init::Fields(Vec::new())
        })
    }

    /// Notes the value of a `const` number or a `constexpr` object, which the hosts take as a constant.
    pub(super) fn remember_constant(&mut self, local: LocalId, value: &Part, constexpr: bool) {
        let ty = self.function.tree[local].ty;
        if (constexpr || self.types().qualifiers(ty) == Qualifiers::CONST && self.types().is_arithmetic(ty))
            && !matches!(*value, Part::Value(value) if self.depends_on_query(value))
            && let Ok(init) = self.static_part(value, ty)
        {
            self.function.constants.insert(local, init);
        }
    }

    /// Whether running the value could give another answer than folding it does.
    fn depends_on_query(&self, value: ExprId) -> bool {
        self.fold_known(value).is_none() && !self.is_constant_number(value) && self.types().is_integer(self.ty(value))
    }

    fn static_part(&mut self, part: &Part, ty: TypeId) -> Constant<Init> {
        match part {
            Part::Units(bytes) => Ok(Init::Units(bytes.clone())),
            Part::Parts(parts) if self.types().is_aggregate(ty) => recurse(|| self.static_parts(parts, ty)),
            Part::Value(value) if self.types().is_aggregate(ty) && !self.is_invalid(*value) => {
                let ExprKind::Load(place) = *self.kind(*value) else { return Err(self.loc(*value)) };
                match self.contents(place).ok_or(self.loc(*value))? {
                    Contents::Init(init) => Ok(init.clone()),
                    Contents::Integer(_) => self.static_parts(&Parts::default(), ty),
                }
            }
            Part::Value(_) | Part::Parts(_) => {
                let value = self.scalar_value(part, ty, Loc::GENERATED);
                Ok(Init::Scalar(self.static_value(value)?))
            }
        }
    }

    fn static_parts(&mut self, parts: &Parts, ty: TypeId) -> Constant<Init> {
        if let Some(base) = parts.base {
            return Err(self.loc(base));
        }
        if let Some(units) = self.dense_integers(parts, ty) {
            return Ok(Init::Units(units));
        }
        let mut ranges = Vec::with_capacity(parts.ranges.len());
        for (&first, &(last, ref part)) in &parts.ranges {
            let value = self.static_part(part, self.part_type(ty, first).unwrap_or(TypeId::INVALID))?;
            ranges.push(ElementRange { first, last, value });
        }
        Ok(match self.types().is_array(ty) {
            true => Init::Elements(ranges),
            false => Init::Fields(ranges.into_iter().map(|field| (field.first as u32, field.value)).collect()),
        })
    }

    /// The bytes of a table of integer constants that has no gaps.
    fn dense_integers(&self, parts: &Parts, ty: TypeId) -> Option<Box<[u8]>> {
        let TypeKind::Array { element, .. } = *self.types().kind(ty) else { return None };
        if !self.types().is_integer(element) || self.types().size_of(element)? > 8 || parts.ranges.is_empty() {
            return None;
        }
        let integer = |(position, (&first, (last, part))): (usize, (&u64, &(u64, Part)))| match *part {
            Part::Value(value) if first == position as u64 && *last == first => self.as_int(value),
            _ => None,
        };
        let values: Vec<i128> = parts.ranges.iter().enumerate().map(integer).collect::<Option<_>>()?;
        Some(self.encode(values.into_iter(), element))
    }

    fn static_value(&mut self, value: ExprId) -> Constant<ir::ExprId> {
        let tree::Expr { kind, ty, loc } = self.function.tree[value].clone();
        let ty = variable_length::erase(&mut self.module.types, ty);
        let worth_folding = !matches!(kind, ExprKind::Binary(..)) && self.types().is_integer(ty);
        if let Some(constant) = worth_folding.then(|| self.fold(value)).flatten() {
            return Ok(self.module.int(constant, ty));
        }
        let kind = recurse(|| {
            Ok(match kind {
                _ if self.types().is_invalid(ty) => ir::ExprKind::Int(0),
                ExprKind::Int(constant) => ir::ExprKind::Int(constant),
                ExprKind::Float(spelling) => ir::ExprKind::Float(spelling),
                ExprKind::LabelAddress(label) => ir::ExprKind::LabelAddress(label),
                ExprKind::TypeOperand => ir::ExprKind::TypeOperand,
                ExprKind::Unary(op, operand) => ir::ExprKind::Unary(op, self.static_value(operand)?),
                ExprKind::Binary(op, left, right) => {
                    ir::ExprKind::Binary(op, self.static_value(left)?, self.static_value(right)?)
                }
                ExprKind::Distance(left, right) => {
                    ir::ExprKind::Distance(self.static_value(left)?, self.static_value(right)?)
                }
                ExprKind::Compose(parts) => ir::ExprKind::Compose(self.static_values(&parts)?),
                ExprKind::Builtin { name, arguments, pure } if pure || self.is_mathematical(name) => {
                    ir::ExprKind::Builtin(name, self.static_values(&arguments)?)
                }
                ExprKind::Call { callee, arguments } => {
                    let name = self.library_callee(callee).filter(|&name| self.is_mathematical(name)).ok_or(loc)?;
                    let name = self.module.names.intern(&format!("__builtin_{}", &self.module.names[name]));
                    ir::ExprKind::Builtin(name, self.static_values(&arguments)?)
                }
                _ => {
                    let result = self.static_address_or_choice(value)?;
                    let result = self.module.convert(result, ty);
                    self.module.exprs[result].kind.clone()
                }
            })
        })?;
        let result = self.module.exprs.value(kind, ty);
        Ok(self.folded_operation(result))
    }

    /// Folds an integer operation whose operands turned out to be constants.
    fn folded_operation(&mut self, value: ir::ExprId) -> ir::ExprId {
        let ir::Expr { kind: ir::ExprKind::Binary(op, left, right), ty } = self.module.exprs[value] else {
            return value;
        };
        let operands = self.module.exprs.as_int(left).zip(self.module.exprs.as_int(right));
        let narrow = self.types().bits(self.module.type_of(left)).is_some_and(|bits| bits <= 128);
        let result =
            operands.filter(|_| narrow).and_then(|(a, b)| self.arithmetic(op, a, b, self.module.type_of(left)));
        result.map_or(value, |result| self.module.int(result, ty))
    }

    fn static_values(&mut self, values: &[ExprId]) -> Constant<Box<[ir::ExprId]>> {
        values.iter().map(|&value| self.static_value(value)).collect()
    }

    /// The result may still need converting to the value's type.
    fn static_address_or_choice(&mut self, value: ExprId) -> Constant<ir::ExprId> {
        let loc = self.loc(value);
        Ok(match *self.kind(value) {
            ExprKind::Convert(operand) => self.static_value(operand)?,
            ExprKind::AddressOf(place) => {
                let place = self.static_place(place)?;
                self.module.address_of(place)
            }
            ExprKind::Decay(array) => {
                let array = self.static_place(array)?;
                self.module.decay(array)
            }
            ExprKind::Offset { pointer, index, subtract } => {
                let index = self.fold(index).ok_or(loc)?;
                let index = self.module.int(if subtract { index.wrapping_neg() } else { index }, TypeId::PTRDIFF);
                let pointer = self.static_value(pointer)?;
                self.module.offset(pointer, index)
            }
            ExprKind::Conditional { condition, then, otherwise } => match self.fold_truth(condition) {
                Some(truth) => self.static_value(if truth { then } else { otherwise })?,
                None => {
                    let (condition, then) = (self.static_value(condition)?, self.static_value(then)?);
                    let otherwise = self.static_value(otherwise)?;
                    self.module.select(condition, then, otherwise)
                }
            },
            ExprKind::OrElse(first, second) => {
                self.static_value(if self.fold_truth(first).ok_or(loc)? { first } else { second })?
            }
            ExprKind::Load(place) => match self.contents(place).ok_or(loc)? {
                Contents::Init(&Init::Scalar(value)) => value,
                Contents::Init(_) => return Err(loc),
                Contents::Integer(value) => self.module.int(value, TypeId::INT),
            },
            _ => return Err(loc),
        })
    }

    fn static_place(&mut self, place: ExprId) -> Constant<ir::PlaceId> {
        let (ty, loc) = (self.ty(place), self.loc(place));
        recurse(|| {
            Ok(match *self.kind(place) {
                ExprKind::Global(id) if !self.global(id).thread_local => {
                    // So that a later change of the global's type is noticed.
                    if self.module.globals[id].ty != ty {
                        self.module.globals[id].ty = TypeId::INVALID;
                    }
                    self.module.exprs.place(ir::PlaceKind::Global(id), ty)
                }
                ExprKind::Deref(pointer) if !variable_length::has_variable_size(self.types(), ty) => {
                    let pointer = self.static_value(pointer)?;
                    self.module.deref(pointer)
                }
                ExprKind::Field(record, position) => {
                    let record = self.static_place(record)?;
                    self.module.field(record, position)
                }
                ExprKind::Index(array, index) => {
                    let (array, index) = (self.static_place(array)?, self.static_value(index)?);
                    self.module.index(array, index)
                }
                _ => return Err(loc),
            })
        })
    }

    pub(super) fn constant_integer_in(&self, place: ExprId) -> Option<i128> {
        let value = match self.contents(place)? {
            Contents::Integer(value) => value,
            Contents::Init(&Init::Scalar(value)) => self.module.exprs.as_int(value)?,
            Contents::Init(_) => return None,
        };
        let bits = self.field_of(place).and_then(|field| field.bits);
        let spare = bits.map_or(0, |bits| 128u32.saturating_sub(bits));
        Some(if self.types().is_signed(self.ty(place)) {
            value << spare >> spare
        } else {
            ((value as u128) << spare >> spare) as i128
        })
    }

    /// What a part of a literal or of a `const` object holds.
    fn contents(&self, place: ExprId) -> Option<Contents<'_>> {
        if self.types().object_qualifiers(self.ty(place)).intersects(Qualifiers::VOLATILE | Qualifiers::ATOMIC) {
            return None;
        }
        let (whole, position) = match *self.kind(place) {
            ExprKind::Local(local) => return self.function.constants.get(&local).map(Contents::Init),
            ExprKind::Global(id) => return self.constant_global(id).map(Contents::Init),
            ExprKind::Field(whole, position) => (whole, u64::from(position)),
            ExprKind::Index(whole, index) if self.types().is_array(self.ty(whole)) => {
                (whole, u64::try_from(self.fold_known(index)?).ok()?)
            }
            ExprKind::Deref(pointer) if let ExprKind::Decay(whole) = *self.kind(pointer) => (whole, 0),
            _ => return None,
        };
        self.part_type(self.ty(whole), position)?;
        let Contents::Init(init) = recurse(|| self.contents(whole))? else { return Some(Contents::Integer(0)) };
        let found = match init {
            Init::Scalar(_) => return None,
            Init::Units(bytes) => return Some(Contents::Integer(self.decode(bytes, position, self.ty(place)))),
            Init::Elements(ranges) => {
                let range = ranges.get(ranges.partition_point(|range| range.last < position));
                range.filter(|range| range.first <= position).map(|range| &range.value)
            }
            Init::Fields(fields) => match fields.iter().find(|(at, _)| u64::from(*at) == position) {
                None if self.types().record(self.ty(whole))?.is_union => return None,
                field => field.map(|(_, init)| init),
            },
        };
        Some(found.map_or(Contents::Integer(0), Contents::Init))
    }

    fn constant_global(&self, id: GlobalId) -> Option<&Init> {
        let global = self.global(id);
        let unchanging = self.types().object_qualifiers(global.ty).contains(Qualifiers::CONST)
            || global.origin == Origin::String
            || global.origin == Origin::Generated && self.context == Context::Static;
        match &global.definition {
            Definition::Data(init) if unchanging && !self.may_be_absent(id) => Some(init),
            _ => None,
        }
    }
}

enum Contents<'a> {
    Init(&'a Init),
    /// An element of a string or table, or the zero of a part that was left out.
    Integer(i128),
}
