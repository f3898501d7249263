//! The machine's integer operations, as exact sums.
//!
//! One kind of atom, the quotient of a sum by a constant, expresses wrapping, division, shifts and masks alike:
//! the low `w` bits of `x` are `x - 2^w * floor(x / 2^w)`.

use cordon_ir::BinaryOp;
use rustc_hash::FxHashMap;

use super::linear::{Atom, Interval, Linear};
use super::logic::{FormulaId, Logic};

/// A value with more terms than this is replaced by one unknown.
const MAX_TERMS: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Value {
    pub sum: Linear,
    /// Often tighter than what the atoms' own ranges give.
    pub range: Interval,
}

impl Value {
    pub fn constant(value: i128) -> Value {
        Value { sum: Linear::constant(value), range: Interval::exactly(value) }
    }

    /// `self + other * factor`, with no wrapping.
    pub fn plus(&self, other: &Value, factor: i128) -> Option<Value> {
        let sum = self.sum.combined(1, &other.sum, factor)?;
        let range = self.range.plus(other.range.times(factor)?)?;
        Some(sum.as_constant().map_or(Value { sum, range }, Value::constant))
    }

    pub fn times(&self, factor: i128) -> Option<Value> {
        Value::constant(0).plus(self, factor)
    }
}

/// What a derived atom stands for. Equal operations on equal operands share an atom.
#[derive(PartialEq, Eq, Hash)]
enum Derivation {
    Quotient(Linear, i128),
    Choice(FormulaId, Linear, Linear),
    Opaque(BinaryOp, Linear, Linear, Interval),
}

pub(super) struct Arithmetic {
    pub logic: Logic,
    derived: FxHashMap<Derivation, Atom>,
}

impl Arithmetic {
    pub fn new() -> Arithmetic {
        Arithmetic { logic: Logic::new(), derived: FxHashMap::default() }
    }

    pub fn unknown(&mut self, range: Interval) -> Value {
        Value { sum: Linear::atom(self.logic.atom(range)), range }
    }

    fn derive(&mut self, key: Derivation, range: Interval, define: impl FnOnce(&mut Self, Atom)) -> Value {
        let atom = self.derived.get(&key).copied().unwrap_or_else(|| {
            let atom = self.logic.atom(range);
            self.derived.insert(key, atom);
            define(self, atom);
            atom
        });
        Value { sum: Linear::atom(atom), range }
    }

    pub fn non_zero(&mut self, value: &Value) -> FormulaId {
        if let Some(known) = value.sum.as_atom().and_then(|atom| self.logic.atoms[atom].non_zero) {
            return known;
        }
        let zero = Value::constant(0);
        let sides = [self.less(&zero, value), self.less(value, &zero)];
        self.logic.any(sides)
    }

    pub fn less(&mut self, a: &Value, b: &Value) -> FormulaId {
        if a.range.high < b.range.low {
            FormulaId::TRUE
        } else if a.range.low >= b.range.high {
            FormulaId::FALSE
        } else {
            self.logic.at_most(&a.sum, 1, &b.sum)
        }
    }

    pub fn compare(&mut self, op: BinaryOp, a: &Value, b: &Value) -> FormulaId {
        let (formula, negate) = match op {
            BinaryOp::Less | BinaryOp::GreaterEqual => (self.less(a, b), op == BinaryOp::GreaterEqual),
            BinaryOp::Greater | BinaryOp::LessEqual => (self.less(b, a), op == BinaryOp::LessEqual),
            _ if b.range == Interval::exactly(0) => (self.non_zero(a), op == BinaryOp::Equal),
            _ => {
                let sides = [self.less(a, b), self.less(b, a)];
                (self.logic.any(sides), op == BinaryOp::Equal)
            }
        };
        if negate { self.logic.not(formula) } else { formula }
    }

    /// `condition ? then : otherwise`.
    pub fn choose(&mut self, condition: FormulaId, then: Value, otherwise: Value) -> Value {
        match condition {
            FormulaId::TRUE => return then,
            FormulaId::FALSE => return otherwise,
            _ if then.sum == otherwise.sum => return then,
            _ => {}
        }
        let key = Derivation::Choice(condition, then.sum.clone(), otherwise.sum.clone());
        self.derive(key, then.range.hull(otherwise.range), |this, atom| {
            let [first, second] = [&then, &otherwise].map(|side| this.logic.equal(&Linear::atom(atom), &side.sum));
            this.logic.atoms[atom].definition = this.logic.either(condition, first, second);
            let [first, second] = [&then, &otherwise].map(|side| this.non_zero(side));
            this.logic.atoms[atom].non_zero = Some(this.logic.either(condition, first, second));
        })
    }

    pub fn truth_value(&mut self, condition: FormulaId) -> Value {
        self.choose(condition, Value::constant(1), Value::constant(0))
    }

    /// Rounding down, by a positive divisor.
    pub fn quotient(&mut self, value: &Value, divisor: i128) -> Option<Value> {
        let range = value.range.divided(divisor);
        if let Some(known) = range.single() {
            return Some(Value::constant(known));
        }
        let (whole, rest) = value.sum.split(divisor);
        let rest_range = self.logic.range(&rest)?.divided(divisor);
        let part = match rest_range.single() {
            Some(known) => Linear::constant(known),
            None => {
                let define = |this: &mut Self, atom| {
                    if let Some(remainder) = rest.combined(1, &Linear::atom(atom), -divisor) {
                        let range = Interval { low: 0, high: divisor - 1 };
                        this.logic.atoms[atom].definition = this.logic.within(&remainder, range);
                    }
                };
                self.derive(Derivation::Quotient(rest.clone(), divisor), rest_range, define).sum
            }
        };
        Some(Value { sum: whole.combined(1, &part, 1)?, range })
    }

    /// The non-negative remainder, by a positive modulus.
    fn residue(&mut self, value: &Value, modulus: i128) -> Option<Value> {
        let Value { sum, range } = value.plus(&self.quotient(value, modulus)?, -modulus)?;
        let range = range.meet(Interval { low: 0, high: modulus - 1 });
        Some(Value { range: self.logic.range(&sum).map_or(range, |by_atoms| range.meet(by_atoms)), sum })
    }

    /// The value that is congruent to `value` in the range of a type.
    pub fn wrap(&mut self, value: &Value, ty: Interval) -> Option<Value> {
        if ty.contains(value.range) {
            return Some(value.clone()).filter(|value| value.sum.terms.len() <= MAX_TERMS);
        }
        let low = Value::constant(ty.low);
        let wrapped = self.residue(&value.plus(&low, -1)?, ty.high - ty.low + 1)?.plus(&low, 1)?;
        (wrapped.sum.terms.len() <= MAX_TERMS).then_some(wrapped)
    }

    /// An arithmetic or bitwise operation in the type whose range is `ty`.
    pub fn operate(&mut self, op: BinaryOp, a: &Value, b: &Value, ty: Interval) -> Value {
        let exact = self.exact(op, a, b, ty).and_then(|exact| self.wrap(&exact, ty));
        exact.unwrap_or_else(|| self.opaque(op, a, b, ty))
    }

    /// The result before it wraps, if that is linear.
    pub fn exact(&mut self, op: BinaryOp, a: &Value, b: &Value, ty: Interval) -> Option<Value> {
        use BinaryOp::*;
        let (a, b) = if op.commutes() && a.sum.as_constant().is_some() { (b, a) } else { (a, b) };
        let width = i128::from((ty.high - ty.low + 1).ilog2());
        match (op, b.sum.as_constant()) {
            (Add, _) => a.plus(b, 1),
            (Subtract, _) => a.plus(b, -1),
            (Multiply, Some(factor)) => a.times(factor),
            (ShiftLeft, Some(count)) if (0..width).contains(&count) => a.times(1 << count),
            (ShiftRight, Some(count)) if (0..width).contains(&count) => self.quotient(a, 1 << count),
            (Divide, Some(divisor @ 1..)) => self.truncated_quotient(a, divisor),
            (Remainder, Some(divisor @ 1..)) if a.range.low >= 0 => self.residue(a, divisor),
            (Remainder, Some(divisor @ 1..)) => {
                let sum = a.plus(&self.truncated_quotient(a, divisor)?, -divisor)?.sum;
                Some(Value { sum, range: Interval { low: 1 - divisor, high: divisor - 1 } })
            }
            (BitAnd, Some(mask)) => self.masked(a, mask),
            (BitOr, Some(mask)) => a.plus(b, 1)?.plus(&self.masked(a, mask)?, -1),
            (BitXor, Some(mask)) => a.plus(b, 1)?.plus(&self.masked(a, mask)?, -2),
            _ => None,
        }
    }

    /// As C divides: towards zero.
    pub fn truncated_quotient(&mut self, value: &Value, divisor: i128) -> Option<Value> {
        let down = self.quotient(value, divisor)?;
        if value.range.low >= 0 {
            return Some(down);
        }
        let up = self.quotient(&value.plus(&Value::constant(divisor - 1), 1)?, divisor)?;
        let negative = self.less(value, &Value::constant(0));
        Some(self.choose(negative, up, down))
    }

    /// `value & mask`, where the mask's set bits are adjacent.
    fn masked(&mut self, value: &Value, mask: i128) -> Option<Value> {
        let lowest = mask & -mask;
        let end = mask + lowest;
        let kept = match end {
            _ if mask == 0 => return Some(Value::constant(0)),
            0 => value.clone(),
            1.. if end.count_ones() == 1 => self.residue(value, end)?,
            _ => return None,
        };
        let Value { sum, range } = kept.plus(&self.residue(value, lowest)?, -1)?;
        let rounded = kept.range.divided(lowest).times(lowest)?;
        Some(Value { sum, range: range.meet(rounded) })
    }

    /// An operation that is not linear, with what can be said of its result.
    fn opaque(&mut self, op: BinaryOp, a: &Value, b: &Value, ty: Interval) -> Value {
        let (a, b) = if op.commutes() && a.sum.terms > b.sum.terms { (b, a) } else { (a, b) };
        let key = Derivation::Opaque(op, a.sum.clone(), b.sum.clone(), ty);
        let product = || Some(a.range.times(b.range.low)?.hull(a.range.times(b.range.high)?));
        let size = a.range.high.max(-a.range.low);
        let range = match op {
            BinaryOp::Multiply => product(),
            BinaryOp::Divide => Some(Interval { low: (-size).max(ty.low), high: size }),
            _ => None,
        };
        let range = range.filter(|range| ty.contains(*range));
        self.derive(key, range.unwrap_or(ty), |this, atom| {
            let (result, zero) = (Linear::atom(atom), Linear::default());
            let logic = &mut this.logic;
            // Each is: if the operand is at least the margin, then 0 <= result <= operand - margin.
            let mut limited_by = |operand: &Value, margin, signs: &[&Value]| {
                let mut premises = vec![logic.at_most(&zero, margin, &operand.sum)];
                premises.extend(signs.iter().map(|other| logic.at_most(&zero, 0, &other.sum)));
                let limits = [logic.at_most(&zero, 0, &result), logic.at_most(&result, margin, &operand.sum)];
                let (premise, limits) = (logic.all(premises), logic.all(limits));
                logic.implies(premise, limits)
            };
            let rules = match op {
                BinaryOp::BitAnd => vec![limited_by(a, 0, &[]), limited_by(b, 0, &[])],
                BinaryOp::Remainder => vec![limited_by(b, 1, &[a])],
                BinaryOp::Divide | BinaryOp::ShiftRight => vec![limited_by(a, 0, &[b])],
                _ => Vec::new(),
            };
            logic.atoms[atom].definition = logic.all(rules);
        })
    }
}
