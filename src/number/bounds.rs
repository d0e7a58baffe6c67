//! What is known of a number, and how that is rounded for people and for JSON.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::{Rational, Scalar, compare, integer};

/// A number lies in `lower..=upper`. `None` stands for an end that is not known, as in the default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
}

impl Bounds {
    pub fn between(lower: Rational, upper: Rational) -> Self {
        Self { lower: Some(lower), upper: Some(upper) }
    }

    pub fn exactly(value: Rational) -> Self {
        Self::between(value.clone(), value)
    }

    pub fn probability() -> Self {
        Self::between(integer(0), integer(1))
    }

    /// The number itself, if the bounds meet.
    pub fn exact(&self) -> Option<&Rational> {
        let lower = self.lower.as_ref()?;
        self.upper.as_ref().filter(|upper| compare(upper, lower).is_eq())
    }

    pub fn contains(&self, value: &Rational) -> bool {
        self.lower.as_ref().is_none_or(|lower| compare(lower, value).is_le())
            && self.upper.as_ref().is_none_or(|upper| compare(value, upper).is_le())
    }

    /// Whether the two can both hold of one number.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.clone().meet(other.clone()).width().is_none_or(|width| !width.is_negative())
    }

    /// What follows from both.
    pub fn meet(self, other: Self) -> Self {
        Self {
            lower: self.lower.into_iter().chain(other.lower).max_by(compare),
            upper: self.upper.into_iter().chain(other.upper).min_by(compare),
        }
    }

    pub fn negated(self) -> Self {
        Self { lower: self.upper.map(|it| -it), upper: self.lower.map(|it| -it) }
    }

    /// Bounds on the sum of the two numbers.
    pub fn plus(&self, other: &Self) -> Self {
        let sum = |own: &Option<Rational>, its: &Option<Rational>| {
            Some(own.as_ref()?.plus(its.as_ref()?))
        };
        Self { lower: sum(&self.lower, &other.lower), upper: sum(&self.upper, &other.upper) }
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.clone().negated())
    }

    /// Bounds on the product of the two numbers. There are none unless both have both, or one is 0.
    pub fn times(&self, other: &Self) -> Self {
        if [self, other].iter().any(|it| it.exact().is_some_and(Scalar::is_zero)) {
            return Self::exactly(integer(0));
        }
        let ends = |it: &Self| Some([it.lower.clone()?, it.upper.clone()?]);
        let Some((own, its)) = ends(self).zip(ends(other)) else { return Self::default() };
        let products = own.iter().flat_map(|own| its.iter().map(|its| own.times(its)));
        Self { lower: products.clone().min_by(compare), upper: products.max_by(compare) }
    }

    /// Bounds on the square of the number.
    pub fn squared(&self) -> Self {
        let positive = self.lower.as_ref().filter(|it| it.is_positive());
        let nearest = positive.or(self.upper.as_ref().filter(|it| it.is_negative()));
        let lower = nearest.map_or(integer(0), |it| it.times(it));
        Self { lower: Some(lower), upper: self.times(self).upper }
    }

    pub fn width(&self) -> Option<Rational> {
        Some(self.upper.as_ref()?.plus(&-self.lower.clone()?))
    }

    /// Whether the bounds differ by at most `precision` times the one that is nearer to 0. Bounds
    /// on both sides of 0 never do.
    pub fn is_within(&self, precision: f64) -> bool {
        let (Some(lower), Some(upper)) = (&self.lower, &self.upper) else { return false };
        let factor = integer(1) + Rational::from_float(precision).unwrap_or_default();
        match lower.is_negative() {
            true => compare(&upper.times(&factor), lower).is_le(),
            false => compare(upper, &lower.times(&factor)).is_le(),
        }
    }

    /// A double that is at most the lower bound, as is the shortest decimal that stands for it.
    /// `None` if no double is low enough.
    pub fn lower_f64(&self) -> Option<f64> {
        double_below(self.lower.as_ref()?)
    }

    /// The same from above.
    pub fn upper_f64(&self) -> Option<f64> {
        // Adding 0 turns -0 into 0.
        double_below(&-self.upper.clone()?).map(|bound| -bound + 0.0)
    }
}

fn double_below(value: &Rational) -> Option<f64> {
    let mut bound = value.to_f64()?.min(f64::MAX);
    while readings(bound).any(|reading| compare(&reading, value).is_gt()) {
        bound = bound.next_down();
    }
    bound.is_finite().then_some(bound + 0.0)
}

/// What a reader may take a printed double for: its binary value, or its decimal digits.
fn readings(value: f64) -> impl Iterator<Item = Rational> {
    let decimal = format!("{value:e}").split_once('e').and_then(|(digits, exponent)| {
        let places = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
        let digits: BigInt = digits.replace('.', "").parse().ok()?;
        Some(integer(digits).times(&integer(10).pow(exponent.parse::<i32>().ok()? - places)))
    });
    Rational::from_float(value).into_iter().chain(decimal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubles_are_rounded_outward_in_binary_and_in_decimal() {
        let doubles = |value| {
            let bounds = Bounds::exactly(value);
            (bounds.lower_f64().unwrap_or(f64::NEG_INFINITY), bounds.upper_f64())
        };
        assert_eq!(doubles(integer(3) / integer(2)), (1.5, Some(1.5)));
        assert_eq!(doubles(integer(3) / integer(10)), (0.3, Some(0.300_000_000_000_000_04)));
        assert_eq!(doubles(integer(10).pow(-400)), (0.0, Some(5e-324)));
        assert_eq!(doubles(integer(10).pow(400)), (f64::MAX, None));
        assert_eq!(doubles(integer(-3) / integer(10)), (-0.300_000_000_000_000_04, Some(-0.3)));
        assert_eq!(doubles(-integer(10).pow(-400)), (-5e-324, Some(0.0)));
        assert_eq!(doubles(-integer(10).pow(400)), (f64::NEG_INFINITY, Some(f64::MIN)));
        // 2^-70 is a double, but its shortest decimal, 8.470329472543003e-22, lies below it.
        let power = 2_f64.powi(-70);
        assert_eq!(doubles(integer(2).pow(-70)), (power, Some(power.next_up())));
    }
}
