//! Intervals of values, and the language's operators on them. Ends are rounded outward.

use num_traits::ToPrimitive;

use crate::cfg::{BinaryOp, Domain, Select, Type, UnaryOp};
use crate::number::{Bounds, Rational};

/// All values lie in `low..=high`. An end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub low: f64,
    pub high: f64,
    /// All values are whole numbers.
    pub whole: bool,
}

const INFINITY: f64 = f64::INFINITY;

/// The sum, rounded down. The error of a sum of doubles can be computed exactly (Knuth's TwoSum).
fn sum_down(left: f64, right: f64) -> f64 {
    let sum = left + right;
    let part = sum - left;
    let error = (left - (sum - part)) + (right - part);
    if error >= 0.0 { sum } else { sum.next_down() }
}

/// The product, rounded down. An infinite end is never attained, so 0 times it is 0.
fn product_down(left: f64, right: f64) -> f64 {
    if left == 0.0 || right == 0.0 {
        return 0.0;
    }
    let product = left * right;
    // The error itself is exact unless it underflows.
    if product.abs() > 1e-280 && left.mul_add(right, -product) >= 0.0 {
        return product;
    }
    let positive = (left > 0.0) == (right > 0.0);
    if positive { product.next_down().max(0.0) } else { product.next_down() }
}

/// The quotient by a divisor that is not negative, rounded down. Neither 0 nor infinity is attained
/// as a divisor, so those give the limit.
fn quotient_down(dividend: f64, divisor: f64) -> f64 {
    if dividend == 0.0 || divisor == INFINITY {
        return 0.0;
    }
    let quotient = dividend / divisor;
    // The remainder is exact unless it underflows.
    if dividend.abs().min(quotient.abs()) > 1e-280 && quotient.mul_add(-divisor, dividend) >= 0.0 {
        return quotient;
    }
    if dividend > 0.0 { quotient.next_down().max(0.0) } else { quotient.next_down() }
}

impl Range {
    pub const ANY: Self = Self { low: -INFINITY, high: INFINITY, whole: false };

    pub const fn whole(low: f64, high: f64) -> Self {
        Self { low, high, whole: true }
    }

    pub fn point(value: &Rational) -> Self {
        let whole = value.is_integer();
        if let Some(small) = value.numer().to_i32().filter(|_| whole) {
            return Self::whole(small.into(), small.into());
        }
        match value.to_f64() {
            Some(near) if Rational::from_float(near).as_ref() == Some(value) => {
                Self { low: near, high: near, whole }
            }
            Some(near) => Self { low: near.next_down(), high: near.next_up(), whole },
            None => Self::ANY,
        }
    }

    pub fn of_type(ty: Type) -> Self {
        match ty {
            Type::Bool => Self::whole(0.0, 1.0),
            Type::Nat => Self::whole(0.0, INFINITY),
            Type::Int => Self::whole(-INFINITY, INFINITY),
            Type::Real => Self::ANY,
        }
    }

    /// The same ends as fractions, moved out to 0 where they are short of it.
    pub fn with_zero(self) -> Bounds {
        Bounds {
            lower: Rational::from_float(self.low.min(0.0)),
            upper: Rational::from_float(self.high.max(0.0)),
        }
    }

    /// How many values there are at most.
    pub fn size(self) -> f64 {
        if self.whole || self.low == self.high { self.high - self.low + 1.0 } else { INFINITY }
    }

    pub fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high && (self.whole || !other.whole)
    }

    pub fn join(self, other: Self) -> Self {
        let whole = self.whole && other.whole;
        Self { low: self.low.min(other.low), high: self.high.max(other.high), whole }
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        let (mut low, mut high) = (self.low.max(other.low), self.high.min(other.high));
        let whole = self.whole || other.whole;
        if whole {
            (low, high) = (low.ceil(), high.floor());
        }
        (low <= high).then_some(Self { low, high, whole })
    }

    /// The part that can stand in the relation `op` to some value of `other`.
    pub fn such_that(self, op: BinaryOp, other: Self) -> Option<Self> {
        let up_to = |high| self.meet(Self { high, ..Self::ANY });
        match op {
            BinaryOp::Eq => self.meet(other),
            BinaryOp::Le => up_to(other.high),
            BinaryOp::Lt if self.low >= other.high => None,
            BinaryOp::Lt if self.whole => up_to(-sum_down(1.0, -other.high.ceil())),
            BinaryOp::Lt => up_to(other.high),
            BinaryOp::Ge => {
                self.negated().such_that(BinaryOp::Le, other.negated()).map(Self::negated)
            }
            BinaryOp::Gt => {
                self.negated().such_that(BinaryOp::Lt, other.negated()).map(Self::negated)
            }
            _ => {
                let sides = [BinaryOp::Lt, BinaryOp::Gt].map(|op| self.such_that(op, other));
                sides.into_iter().flatten().reduce(Self::join)
            }
        }
    }

    pub fn unary(self, op: UnaryOp) -> Self {
        match op {
            UnaryOp::Neg => self.negated(),
            UnaryOp::Not => Self::whole(1.0, 1.0).binary(BinaryOp::Sub, self.truth()),
            UnaryOp::Floor => Self::whole(self.low.floor(), self.high.floor()),
            UnaryOp::Ceil => Self::whole(self.low.ceil(), self.high.ceil()),
            UnaryOp::Abs => {
                let low = self.low.max(-self.high).max(0.0);
                Self { low, high: self.high.max(-self.low), ..self }
            }
        }
    }

    pub fn binary(self, op: BinaryOp, other: Self) -> Self {
        let whole = self.whole && other.whole;
        let both = |f: fn(f64, f64) -> f64| Self {
            low: f(self.low, other.low),
            high: f(self.high, other.high),
            whole,
        };
        match op {
            BinaryOp::Add => {
                let high = -sum_down(-self.high, -other.high);
                Self { low: sum_down(self.low, other.low), high, whole }
            }
            BinaryOp::Sub => self.binary(BinaryOp::Add, other.negated()),
            BinaryOp::Monus => {
                self.binary(BinaryOp::Sub, other).binary(BinaryOp::Max, Self::whole(0.0, 0.0))
            }
            BinaryOp::Mul => self.times(other),
            BinaryOp::Div => self.over(other),
            BinaryOp::Mod => self.modulo(other),
            BinaryOp::Pow => self.power(other),
            BinaryOp::Min => both(f64::min),
            BinaryOp::Max => both(f64::max),
            BinaryOp::And => self.truth().binary(BinaryOp::Min, other.truth()),
            BinaryOp::Or => self.truth().binary(BinaryOp::Max, other.truth()),
            comparison => {
                let possible = |op| f64::from(self.such_that(op, other).is_some());
                Self::whole(1.0 - possible(comparison.negated()), possible(comparison))
            }
        }
    }

    /// The range of the entries that `select` can pick, and whether its indices surely fit. Where
    /// they never do there is no value, and any range is right.
    pub fn picked<D: Domain<Value = Self>>(
        select: &Select,
        domain: &mut D,
    ) -> Result<(Self, bool), D::Error> {
        /// So many numbers are looked at one by one.
        const FEW: usize = 64;
        let (mut windows, mut fits) = (Vec::new(), true);
        for (index, axis) in select.indices.iter().zip(&select.table.axes) {
            let (index, valid) =
                (index.evaluate(domain)?, Self::whole(0.0, axis.size as f64 - 1.0));
            fits &= index.is_within(valid);
            windows
                .push(index.meet(valid).map_or(0..0, |it| it.low as usize..it.high as usize + 1));
        }
        if let Some(hull) = &select.table.hull
            && windows.iter().map(ExactSizeIterator::len).product::<usize>() > FEW
        {
            let range = Self::point(&hull.least).join(Self::point(&hull.greatest));
            return Ok((Self { whole: hull.whole, ..range }, fits));
        }
        let mut all = None::<Self>;
        for offset in select.table.offsets(&windows) {
            let entry = select.table.entries[offset].evaluate(domain)?;
            all = Some(all.map_or(entry, |all| all.join(entry)));
        }
        Ok((all.unwrap_or(Self::whole(0.0, 0.0)), fits))
    }

    pub fn scaled(self, factor: &Rational) -> Self {
        self.times(Self::point(factor))
    }

    fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low, whole: self.whole }
    }

    fn truth(self) -> Self {
        self.binary(BinaryOp::Ne, Self::whole(0.0, 0.0))
    }

    fn times(self, other: Self) -> Self {
        let least = |own: Self| {
            let products = |end| product_down(end, other.low).min(product_down(end, other.high));
            products(own.low).min(products(own.high))
        };
        Self { low: least(self), high: -least(self.negated()), whole: self.whole && other.whole }
    }

    /// Dividing by 0 is an error, so an end at 0 is not attained.
    fn over(self, divisor: Self) -> Self {
        if divisor.low >= 0.0 {
            let least = if divisor.whole { divisor.low.max(1.0) } else { divisor.low.abs() };
            let down = |end| quotient_down(end, least).min(quotient_down(end, divisor.high.abs()));
            Self { low: down(self.low), high: -down(-self.high), whole: false }
        } else if divisor.high <= 0.0 {
            self.negated().over(divisor.negated())
        } else if self.low == 0.0 && self.high == 0.0 {
            Self { whole: false, ..self }
        } else {
            Self::ANY
        }
    }

    fn modulo(self, divisor: Self) -> Self {
        let whole = self.whole && divisor.whole;
        let short_of = |end: f64| if whole { -sum_down(1.0, -end) } else { end }.max(0.0);
        let (low, mut high) = (-short_of(-divisor.low), short_of(divisor.high));
        if self.low >= 0.0 {
            high = high.min(self.high);
        }
        Self { low, high, whole }
    }

    fn power(self, exponent: Self) -> Self {
        const LARGEST_EXPONENT: f64 = 1024.0;
        let size = self.unary(UnaryOp::Abs);
        let even = exponent.low == exponent.high && exponent.low % 2.0 == 0.0;
        let one = Self::whole(1.0, 1.0);
        let raised = |exponent: f64| (0..exponent as usize).fold(one, |power, _| power.times(size));
        let high = if exponent.low < 0.0 {
            if size.low >= 1.0 && exponent.high <= 0.0 { 1.0 } else { INFINITY }
        } else if size.high <= 1.0 {
            1.0
        } else if exponent.high <= LARGEST_EXPONENT {
            raised(exponent.high).high
        } else {
            INFINITY
        };
        let low = if self.low < 0.0 && !even {
            -high
        } else if size.low >= 1.0 && exponent.low >= 0.0 {
            raised(exponent.low.min(LARGEST_EXPONENT)).low
        } else {
            0.0
        };
        Self { low, high, whole: self.whole && exponent.low >= 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};

    use super::*;
    use crate::number::integer;

    fn holds(range: Range, value: &Rational) -> bool {
        let above = Rational::from_float(range.low).map_or(range.low < 0.0, |low| low <= *value);
        let below =
            Rational::from_float(range.high).map_or(range.high > 0.0, |high| *value <= high);
        above && below && (value.is_integer() || !range.whole)
    }

    #[test]
    fn exact_quotients_and_powers_are_not_widened() {
        let ends = |op, left: [f64; 2], right: [f64; 2]| {
            let range = Range::whole(left[0], left[1]).binary(op, Range::whole(right[0], right[1]));
            [range.low, range.high]
        };
        assert_eq!(ends(BinaryOp::Div, [6.0, 9.0], [3.0, 3.0]), [2.0, 3.0]);
        assert_eq!(ends(BinaryOp::Div, [-6.0, 9.0], [-INFINITY, -3.0]), [-3.0, 2.0]);
        assert_eq!(ends(BinaryOp::Pow, [2.0, 3.0], [0.0, 4.0]), [1.0, 81.0]);
    }

    #[test]
    fn every_operator_encloses_its_exact_result() {
        use BinaryOp::*;
        let mut values = [-3, -1, 0, 1, 2, 7, (1_i64 << 54) + 1].map(integer).to_vec();
        values.extend([integer(1) / integer(3), integer(-5) / integer(2), integer(10).pow(400)]);
        values.push(integer(10).pow(-400));
        let around = |value: &Rational| {
            let point = Range::point(value);
            let others =
                [Range::whole(0.0, 0.0), Range::whole(-2.0, 5.0), Range::whole(1.0, INFINITY)];
            others.map(|other| point.join(other)).into_iter().chain([point]).collect_vec()
        };
        let ops = [Add, Sub, Monus, Mul, Div, Mod, Pow, Min, Max, Eq, Ne, Lt, Le, Gt, Ge, And, Or];
        for (op, left, right) in iproduct!(ops, &values, &values) {
            let Ok(exact) = op.apply(left, right) else { continue };
            for (own, other) in iproduct!(around(left), around(right)) {
                let result = own.binary(op, other);
                assert!(holds(result, &exact), "{own:?} {op:?} {other:?} gives {result:?}");
            }
        }
        let ops = [UnaryOp::Neg, UnaryOp::Not, UnaryOp::Floor, UnaryOp::Ceil, UnaryOp::Abs];
        for (op, value) in iproduct!(ops, &values) {
            assert!(around(value).iter().all(|range| holds(range.unary(op), &op.apply(value))));
        }
    }
}
